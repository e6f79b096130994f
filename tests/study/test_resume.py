import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import places
import pytest
from typer.testing import CliRunner

from wdn_pymoo import cases
from wdn_pymoo.algorithms._registry import ALGORITHMS, make_algorithm
from wdn_pymoo.cli import app
from wdn_pymoo.errors import InputError
from wdn_pymoo.study import _checkpoint, _deliver, _search

SAMPLES = places.SAMPLES
STUDIES = places.ROOT / "problems"
HANOI = ["size", "hanoi", "--evals", "1500"]


class Killed(BaseException):
    pass


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(_deliver, "write_report", lambda *_: "report.html")


def call(*arguments, out="out", status=0):
    result = CliRunner().invoke(app, [*map(str, arguments), "--out", out], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def record(out="out"):
    return json.loads(Path(out, "run.json").read_text())


def break_off(*arguments, at=0.5, how=None, status=0):
    """Run with a checkpoint after every step. At a share of the budget, do ``how`` or die."""

    def save(self, state, save=_checkpoint.Checkpoint.save):
        save(self, state)
        if state["algorithm"]["progress"] >= at:
            if how is None:
                raise Killed
            how()

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_checkpoint.Checkpoint, "is_due", lambda _: True)
        patch.setattr(_checkpoint.Checkpoint, "save", save)
        if how is not None:
            return call(*arguments, status=status)
        with pytest.raises(Killed):
            call(*arguments)


def assert_same_as_unbroken(*arguments):
    assert "Resumed" in call(*arguments, "--resume")
    call(*arguments, out="unbroken")
    assert Path("out/front.csv").read_bytes() == Path("unbroken/front.csv").read_bytes()
    assert record()["search"]["evaluations"] == record("unbroken")["search"]["evaluations"]
    assert not Path("out/checkpoint.npz").exists()


@pytest.mark.parametrize("name", ALGORITHMS)
def test_size_resumes_exactly(name):
    arguments = [*HANOI, "--algorithm", name, *["--objectives", "cost"] * name.startswith("ga")]
    for share in (0, 0.5, 1):  # after the first step, midway, and while the front is checked
        break_off(*arguments, "--resume", at=share)
    assert_same_as_unbroken(*arguments)


@pytest.mark.parametrize("study", ["two_loop_shortage", "staged_expansion"])
def test_run_resumes_exactly(study):
    arguments = ["run", STUDIES / f"{study}.toml", "--evals", "1000"]
    break_off(*arguments)
    assert_same_as_unbroken(*arguments)


def test_ctrl_c_writes_the_front_so_far():
    handler = signal.getsignal(signal.SIGINT)
    assert "--resume" in break_off(*HANOI, how=lambda: signal.raise_signal(signal.SIGINT), status=130)
    assert record()["status"] == "interrupted" and 750 <= record()["search"]["evaluations"] < 1500
    assert Path("out/front.csv").exists() and Path("out/chosen.inp").exists()
    assert signal.getsignal(signal.SIGINT) is handler
    assert_same_as_unbroken(*HANOI)
    assert "finished already" in call(*HANOI, "--resume")
    assert "--overwrite" in call(*HANOI, "--resume", "--seed", "2", status=2)


def test_a_process_that_is_killed():
    arguments = ["size", "hanoi", "--evals", "300000"]
    with subprocess.Popen([sys.executable, "-m", "wdn_pymoo", *arguments, "--out", "out"]) as process:
        while process.poll() is None and not Path("out/checkpoint.npz").exists():
            time.sleep(0.005)
        process.kill()
    assert_same_as_unbroken(*arguments)


def test_a_time_budget_goes_on_with_the_time_left(monkeypatch):
    clock = [1000.0]

    def progress(algorithm, on_progress, *rest, search=_search.search):
        return search(algorithm, lambda *_: clock.append(clock[-1] + 1), *rest)  # a second for each step

    monkeypatch.setattr(time, "time", lambda: clock[-1])
    monkeypatch.setattr("wdn_pymoo.study._optimise.search", progress)
    arguments = ["size", "hanoi", "--algorithm", "nsga2", "--seconds", "10"]
    break_off(*arguments, at=0.6)
    clock[:] = [5000.0]
    call(*arguments, "--resume")
    assert (clock[-1], record()["search"]["seconds"]) == (5005, 11)


def test_only_the_same_run_is_resumed():
    shutil.copytree(SAMPLES / "study-v1", "in")
    study = ["run", "in/sizing.toml"]
    break_off(*study)
    saved = Path("out/checkpoint.npz").read_bytes()
    assert "Add --resume" in call(*study, status=2)
    assert "seed was 3 and is now 4" in call(*study, "--resume", "--seed", "4", status=2)
    assert "evals was 200" in call(*study, "--resume", "--evals", "300", status=2)
    for name, old, new, message in [
        ("limits.csv", "A,20", "A,21", "the min_pressure file has changed"),
        ("sizing.toml", "fixed_cost = 1000", "", "fixed_cost was 1000 and is now not given"),
    ]:
        Path("in", name).write_text(Path("in", name).read_text("utf-8").replace(old, new), "utf-8")
        assert message in call(*study, "--resume", status=2)
    assert Path("out/checkpoint.npz").read_bytes() == saved
    assert_same_as_unbroken("run", SAMPLES / "study-v1" / "sizing.toml")  # the same files, elsewhere


def test_an_interrupted_comparison_keeps_its_runs(monkeypatch):
    from wdn_pymoo.compare import _store

    def interrupt(*arguments, save=_store.save):
        save(*arguments)
        raise KeyboardInterrupt

    study = ["run", SAMPLES / "study-v1" / "comparison.toml"]
    with monkeypatch.context() as patch:
        patch.setattr(_store, "save", interrupt)
        assert "--resume" in call(*study, status=130)
    assert "evals was 300" in call(*study, "--resume", "--evals", "50", status=2)
    call(*study, "--resume")
    assert Path("out/comparison.csv").read_text().count("True") == 1


def test_a_checkpoint_of_version_1_and_damaged_ones():
    arguments = ["size", "two-loop", "--algorithm", "nsga2", "--evals", "400", "--resume"]
    sample, rng = (SAMPLES / "checkpoint-v1.npz").read_bytes(), np.random.default_rng(1)
    os.mkdir("out")
    for at in rng.integers(100, 3000, 5):
        for data in (sample[:at], sample[:at] + bytes([sample[at] ^ 1]) + sample[at + 1 :]):
            Path("out/checkpoint.npz").write_bytes(data)
            assert "damaged" in call(*arguments, status=2)
    Path("out/checkpoint.npz").write_bytes(sample)
    assert "Resumed" in call(*arguments)
    assert record()["search"]["evaluations"] == 400


def test_a_failed_checkpoint_or_report_loses_nothing(monkeypatch):
    def fail(*_):
        raise InputError("The disk is full.")

    monkeypatch.setattr(_checkpoint, "write_atomic", fail)
    monkeypatch.setattr(_deliver, "write_report", fail)
    assert "the report was not written" in call(*HANOI)
    assert sorted(os.listdir("out")) == ["chosen.inp", "front.csv", "run.json"]


def test_the_archive_is_bounded_on_a_plateau_whenever_it_is_sorted():
    X = np.arange(5000)[:, None]
    F = np.column_stack([X % 2, 1 - X % 2]) + (X < 10)
    for size in (7, 5000):
        archive = _search._Archive()
        for at in range(0, len(X), size):
            archive.offer(X[at : at + size], F[at : at + size], np.zeros(len(X[at : at + size])))
        assert sorted(archive.designs()[0][0].ravel()) == list(range(10, 50))


def test_pareto_searchs_archive_is_read_whole():
    first, second = (
        make_algorithm(None, 2).setup(cases.hanoi(), termination=("n_eval", 20_000), seed=1) for _ in "ab"
    )
    found, result = _search.search(first, lambda *_: None), second.run()
    assert len(found.X) > 100 and np.array_equal(found.X, result.X) and np.array_equal(found.F, result.F)


@pytest.mark.parametrize("name", ["nsga2", "nsga3", "smsemoa"])
def test_pymoos_algorithms_start_from_the_problems_designs(name):
    problem = cases.staged_expansion()
    first = make_algorithm(name, 2).setup(problem, seed=1).ask().get("X").tolist()
    assert all(design in first for design in problem.starting_designs().tolist())


TOWN = ["size", "town.inp", "--catalog", "pipes.csv", "--min-pressure", "20", "--evals", "2000"]


def old_checkpoint(name):
    shutil.copytree(SAMPLES / "town-v1", ".", dirs_exist_ok=True)
    os.mkdir("out")
    shutil.copy(f"{name}.npz", "out/checkpoint.npz")


@pytest.mark.parametrize(("name", "arguments"), [("peak", TOWN), ("study", ["run", "study.toml"])])
def test_version_1_without_a_period_stays_a_peak_hour_search(name, arguments):
    old_checkpoint(name)
    break_off(*arguments, "--resume", at=0.7)  # which saves it as version 2
    assert "began as a peak-hour search" in call(*arguments, "--resume")
    assert "finished already" in call(*arguments, "--resume")
    call(*TOWN, "--peak-only", out="unbroken")
    assert Path("out/front.csv").read_bytes() == Path("unbroken/front.csv").read_bytes()


def test_version_1_over_the_whole_period_is_scored_again():
    old_checkpoint("whole")
    assert "checked again" in call(*TOWN, "--whole-period", "--resume")
    assert record()["search"]["evaluations"] == 2000 and record()["front"]["dropped"] == 0
    assert not record()["front"]["fallback"]


def test_a_finished_run_from_before_version_2_is_left_as_it_is():
    shutil.copytree(SAMPLES / "town-v1", ".", dirs_exist_ok=True)
    os.mkdir("out")
    shutil.copy("run.json", "out")
    assert "lacks front.csv, chosen.inp" in call(*TOWN, "--resume", status=2)
    for name in record()["files"]:
        Path("out", name).touch()
    assert "finished already" in call(*TOWN, "--resume")
    assert "--overwrite" in call(*TOWN, "--resume", "--whole-period", status=2)
