"""Saved runs of every release, runs that raise, and the forms of a reference."""

import shutil

import moocore
import numpy as np
import places
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2

from wdn_pymoo import cases
from wdn_pymoo.algorithms import integer_operators
from wdn_pymoo.compare import Comparison, _store, compare
from wdn_pymoo.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore:.*no rank test can reach")
BUDGET = ("n_eval", 120)


class Fragile(NSGA2):
    def _advance(self, infills=None, **kwargs):
        if self.seed > 1:
            raise RuntimeError("crashed")
        return super()._advance(infills, **kwargs)


def small(size=10, kind=NSGA2):
    return kind(size, **integer_operators())


@pytest.fixture(scope="module")
def problem():
    return cases.two_loop()


def test_runs_that_raise_rank_last_and_a_folder_gives_the_same_tables(problem, tmp_path):
    algorithms = {"fragile": small(30, Fragile), "sound": small(4)}
    with pytest.warns(UserWarning, match="3 of 8 runs failed"):
        made = compare({"loop": problem}, algorithms, BUDGET, seeds=4, folder=tmp_path)
    fragile, sound = made.summary.itertuples()
    assert fragile.mean_rank >= (1 + 6 + 7 + 8) / 4 > sound.mean_rank and fragile.hypervolume == 0
    opened = Comparison.from_folder(tmp_path)
    assert opened.summary.equals(made.summary) and opened.history.equals(made.history)
    assert opened.notes == made.notes and opened.front().objectives == made.front().objectives
    assert Comparison.from_folder(tmp_path, problem).front().table.equals(made.front().table)
    with pytest.warns(UserWarning, match="does not score the saved designs"):
        assert Comparison.from_folder(tmp_path, cases.hanoi()).summary.equals(made.summary)


@pytest.mark.parametrize(
    ("version", "X", "taken"),
    [(1, [[0, 9], [4, 4]], ""), (2, [[3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8]], "starts, guidance")],
)
def test_the_runs_of_earlier_releases_open(version, X, taken, tmp_path):
    (tmp_path / "runs").mkdir()
    shutil.copy(places.SAMPLES / f"compare-run-v{version}.npz", tmp_path / "runs")
    opened = Comparison.from_folder(tmp_path)
    assert opened.front().X.tolist() == X
    assert opened.table.loc[0, ["status", "help"]].tolist() == ["done", taken]


def test_the_sample_of_version_3_opens(tmp_path):
    shutil.copy(places.SAMPLES / "compare-run-v3.npz", tmp_path)
    opened = Comparison.from_folder(tmp_path)
    assert opened.problem_help == "own" and opened.front().objectives == ("cost", "pressure_benefit")


def test_runs_on_other_terms_are_kept_apart_and_a_repeat_says_why(problem, tmp_path, monkeypatch):
    def run(size=10, budget=40):
        compare({"loop": problem}, {"ga": small(size)}, ("n_eval", budget), seeds=1, folder=tmp_path)

    with monkeypatch.context() as earlier:
        earlier.setattr(_store, "__version__", "0.0.1")
        run(8)
    with pytest.warns(UserWarning, match="1 saved run in .* must be made again, since .* not 0.0.1"):
        run()
    with pytest.warns(UserWarning, match="must be made again"):
        run(12)
    run(budget=50)
    table = Comparison.from_folder(tmp_path).table
    assert table["algorithm"].tolist() == ["ga", "ga", "ga (2)", "ga"]
    assert table["problem"][0] == "loop (40 evaluations, wdn-pymoo 0.0.1)" and table["problem"].nunique() == 3
    with pytest.raises(InputError, match="holds no saved runs"):
        Comparison.from_folder(tmp_path / "elsewhere")


def test_every_form_of_a_reference_gives_moocore_s_hypervolume(problem):
    front = compare(problem, small(40), ("n_eval", 600), seeds=[9]).front()

    def measured(reference):
        return compare(problem, small(), BUDGET, seeds=1, reference=reference)

    natural = front.table[list(front.objectives)].to_numpy()
    low, high = natural.min(axis=0), natural.max(axis=0)
    corner = [high[0] + 0.1 * (high[0] - low[0]), low[1] - 0.1 * (high[1] - low[1])]
    found = measured(None).front().table[list(front.objectives)].to_numpy()
    ours, whole = (moocore.hypervolume(F, ref=corner, maximise=[False, True]) for F in (found, natural))
    for form in (front, front.F, front.table, front.table.iloc[:, ::-1]):
        assert measured(form).table["hypervolume"][0] == pytest.approx(ours / whole)
    with pytest.raises(InputError, match="has no column 'cost'"):
        measured(front.table.rename(columns={"cost": "price"}))
    with pytest.warns(UserWarning, match="is negated"):
        assert np.isfinite(measured(natural).table["hypervolume"][0])
