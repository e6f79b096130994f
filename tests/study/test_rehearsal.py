"""The second process, which compiles ahead of a first run."""

import io
import pickle
import subprocess
from functools import partial
from types import SimpleNamespace

import numba
import pytest

from wdn_pymoo.algorithms import make_algorithm
from wdn_pymoo.cli._studies import _of_file
from wdn_pymoo.errors import InputError
from wdn_pymoo.study import _rehearsal, compiling_ahead

STUDY = 'version = 2\n[problem]\ncase = "two-loop"\n[budget]\nevals = 100\n'


@pytest.fixture
def make(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "study.toml").write_text(STUDY)
    return partial(_of_file, tmp_path / "study.toml", {}, None, rehearsal=True)


@pytest.mark.parametrize(("threads", "is_kept", "count"), [(2, True, 1), (1, True, 0), (2, False, 0)])
def test_it_starts_once_where_it_can_help_and_ends_with_the_run(make, monkeypatch, threads, is_kept, count):
    started, start = [], subprocess.Popen
    monkeypatch.setattr("subprocess.Popen", lambda *a, **k: started.append(start(*a, **k)) or started[-1])
    monkeypatch.setattr(_rehearsal, "thread_count", lambda asked: threads)
    monkeypatch.setattr(_rehearsal, "is_kept", lambda kernel: is_kept)
    with compiling_ahead(make):
        assert not started
        for _ in range(2):
            numba.njit(lambda: 1)()
        assert [one.poll() for one in started] == [None] * count
    assert all(one.poll() is not None for one in started)


def test_it_searches_on_epanet_and_writes_nothing(make, tmp_path, monkeypatch):
    algorithm = make_algorithm("nsga2", 2, {})
    monkeypatch.setattr(_rehearsal, "make_algorithm", lambda *_: algorithm)
    monkeypatch.setattr(_rehearsal, "_SEARCH_SECONDS", 0.01)
    monkeypatch.setattr("sys.stdin", SimpleNamespace(buffer=io.BytesIO(pickle.dumps(make))))
    monkeypatch.setattr("threading.Timer", lambda *_: SimpleNamespace(start=lambda: None))
    _rehearsal.main()
    assert algorithm.problem.engine_name == "epanet" and algorithm.evaluator.n_eval
    assert [path.name for path in tmp_path.iterdir()] == ["study.toml"]


def test_it_does_not_run_a_users_code(make, tmp_path):
    (tmp_path / "own.py").write_text("open('ran', 'w').close()")
    (tmp_path / "study.toml").write_text('[problem]\nmodel = "own.py:Own"\n')
    with pytest.raises(InputError, match="not run here"):
        make()
    assert not (tmp_path / "ran").exists()
