"""Help from the problem, and tests that can or cannot succeed."""

import warnings

import numpy as np
import pytest
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.problems import get_problem

from wdn_pymoo.algorithms import AMOSA, HBMO, Hints, integer_operators
from wdn_pymoo.compare import _ranks, compare
from wdn_pymoo.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore:.*no rank test can reach")
NAMES = ["mofmga", "hbmo", "amosa", "nsga2", "mofmga-plain", "hbmo-plain", "amosa-plain", "paretosearch"]
SECRET = np.array([3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8])


class Idle(Mutation):
    n_trials = 0

    def _do(self, problem, X, **kwargs):
        self.n_trials += 5 * len(X)
        return X


class Needle(Problem):
    """Only one design in 10**12 scores, and only the guidance knows it, at the price of 7 solves."""

    def __init__(self):
        super().__init__(n_var=12, n_obj=1, xl=0, xu=9, vtype=int)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = (x != SECRET).any(axis=1) * 1.0

    def starting_designs(self):
        return np.zeros((1, 12), int)

    def workers(self):
        return [Idle()]

    def hints(self):
        return Hints(starts=lambda effort: SECRET if effort.take(7) else [])


def summary(policy):
    stock = NSGA2(20, repair=RoundingRepair())
    algorithms = dict(zip(NAMES, NAMES, strict=True)) | {"stock": stock}
    result = compare(Needle(), algorithms, ("n_eval", 500), seeds=1, problem_help=policy)
    assert result.table["evaluations"].tolist() == [500] * 9, result.table["error"].tolist()
    return result.summary.set_index("algorithm"), repr(result)


def test_each_takes_its_own_help_and_the_comparison_says_which():
    table, text = summary("own")
    bare = ["mofmga-plain", "hbmo-plain", "amosa-plain", "stock"]
    assert table.index[table["best"] == 1].tolist() == table.index[table["help"] == ""].tolist() == bare
    assert table.loc["nsga2", ["help", "guided", "uncounted"]].tolist() == ["starts, guidance", 7, 0]
    assert table.index[table["uncounted"] > 0].tolist() == ["hbmo"]
    assert "hbmo had starting designs, guided designs, the problem's workers. 7 of" in text
    assert "that the budget does not count" in text


def test_help_for_all():
    table, text = summary("all")
    assert (table["best"] == 0).all() and "Every algorithm was offered" in text
    assert (
        table.loc[["hbmo", "hbmo-plain", "amosa", "amosa-plain", "nsga2", "stock"], "uncounted"] > 0
    ).all()


def test_help_for_none():
    table, text = summary("none")
    assert (table["best"] == 1).all() and (table["help"] == "").all() and "No algorithm was offered" in text


def test_a_saved_run_keeps_its_help_and_serves_only_that_policy(tmp_path):
    def run(policy):
        result = compare(Needle(), "nsga2", ("n_eval", 200), seeds=1, folder=tmp_path, problem_help=policy)
        return result.table.loc[0, ["reused", "help", "guided"]].tolist()

    assert run("own") == [False, "starts, guidance", 7]
    assert run("none") == [False, "", 0]
    assert run("own") == [True, "starts, guidance", 7]
    with pytest.raises(InputError, match="Did you mean 'none'"):
        run("non")


# n runs that all beat n others have the two-sided chance 2 / C(2n, n), and Holm multiplies it by the pairs.
@pytest.mark.parametrize(
    ("algorithms", "seeds", "p", "needed"), [(2, 3, 2 / 20, 4), (5, 5, 20 / 252, 6), (8, 6, 56 / 924, 7)]
)
def test_too_few_seeds(algorithms, seeds, p, needed):
    assert _ranks.least_p(algorithms, seeds) == pytest.approx(p)
    assert f"Give {needed} seeds" in _ranks.power_warning(algorithms, seeds)
    assert _ranks.power_warning(algorithms, needed) is None


def test_the_warning_the_effect_and_ties():
    def run(seeds):
        return compare(Needle(), ["hbmo", "hbmo-plain"], ("n_eval", 100), seeds=seeds)

    with pytest.warns(UserWarning, match="2 algorithms and 3 seeds, no rank test can reach 0.05"):
        result = run(3)
    assert result.summary.loc[1, ["p_value", "effect", "best_iqr"]].tolist() == pytest.approx([0.1, -1, 0])
    with warnings.catch_warnings(action="error"):
        assert run(4).summary.loc[1, "p_value"] == pytest.approx(2 / 70)


@pytest.mark.parametrize("policy", ["none", "all"])
def test_a_seed_gives_every_algorithm_the_same_first_designs(policy):
    problem, runs = Needle(), [[]]
    problem.callback = lambda X, out: runs[-1].extend(np.atleast_2d(X).tolist())
    others = {"small": NSGA2(20, repair=RoundingRepair()), "large": NSGA2(150, **integer_operators())}
    result = compare(
        problem,
        dict(zip(NAMES, NAMES, strict=True)) | others,
        ("n_eval", 220),
        seeds=2,
        problem_help=policy,
        progress=lambda done, total: runs.append([]) if done else None,
    )
    assert (result.table["status"] == "done").all()
    firsts = np.array([run[:100] for run in runs[:-1]])
    assert (firsts[::2] == firsts[0]).all() and (firsts[1::2] == firsts[1]).all()
    assert (firsts[0] != firsts[1]).any()
    assert set(result.table["guided"]) == {7 if policy == "all" else 0}
    assert (SECRET.tolist() in firsts[0].tolist()) == (policy == "all")


def test_real_variables_start_alike_too():
    directions = np.column_stack([np.linspace(0, 1, 12), np.linspace(1, 0, 12)])
    algorithms = [NSGA2(10), MOEAD(directions, 3), AMOSA.plain(), HBMO(10, 10)]
    result = compare(get_problem("zdt1", n_var=3), algorithms, ("n_eval", 200), seeds=1, problem_help="none")
    at_half = result.history.query("evaluations == 100")
    assert len(at_half) == 4 and at_half["hypervolume"].nunique() == 1
