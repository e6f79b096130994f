import json
import subprocess
import sys
import threading

import numpy as np
import pandas as pd
import places
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.algorithm import Algorithm
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.variable import Choice, Integer, Real
from pymoo.problems import get_problem

from wdn_pymoo import cases
from wdn_pymoo.algorithms import Hints, help_of, integer_operators
from wdn_pymoo.compare import _ranks, compare
from wdn_pymoo.compare._identity import fingerprint
from wdn_pymoo.errors import InfeasibleError, InputError

pytestmark = pytest.mark.filterwarnings("ignore:.*no rank test can reach")
SAMPLE = places.SAMPLES / "compare-run-v1.npz"


class Plane(Problem):
    """The objectives are the variables, and their sum must reach a floor."""

    def __init__(self, floor=0, n=2):
        super().__init__(n_var=n, n_obj=n, n_ieq_constr=1, xl=0, xu=10, vtype=int)
        self.floor = floor

    def _evaluate(self, x, out):
        out["F"], out["G"] = x * 1.0, self.floor - x.sum(axis=1)


class Listed(Algorithm):
    """Evaluates given batches inside its steps, and reports only its last design until the end."""

    def __init__(self, *batches, direct=False):
        super().__init__()
        self.batches, self.direct, self.all = list(batches), direct, []

    def next(self):
        X = np.array(self.batches.pop(0))
        out = (
            self.problem.do(X, ["F", "G"])
            if self.direct
            else self.problem.evaluate(X, return_as_dictionary=True)
        )
        self.evaluator.n_eval += len(X)
        self.all += list(Population.new(X=X, **out))
        self.opt = Population(self.all[-1:] if self.batches else self.all)
        self.start_time = 0.0

    def has_next(self):
        return bool(self.batches)


def small(size=20):
    return NSGA2(size, **integer_operators())


def test_indicators_equal_a_hand_calculation():
    result = compare(
        Plane(),
        {"ends": Listed([[0, 10], [10, 0]]), "middle": Listed([[5, 5], [6, 6]])},
        ("n_eval", 2),
        seeds=1,
    )
    whole = 0.11 + 0.11 - 0.01 + 0.25
    assert result.table["hypervolume"].tolist() == pytest.approx([0.21 / whole, 0.36 / whole])
    assert result.table["igd_plus"].tolist() == pytest.approx([0.5 / 3, 1 / 3])
    assert result.table["coverage"].tolist() == pytest.approx([2 / 3, 1 / 3])
    assert result.fronts["Plane"].X.tolist() == [[0, 10], [5, 5], [10, 0]]
    assert result.front(algorithm="middle").X.tolist() == [[5, 5]]


def test_a_given_reference_can_be_beaten():
    row = compare(Plane(), Listed([[0, 0]]), ("n_eval", 1), seeds=1, reference=[[0, 10], [10, 0]]).table.iloc[
        0
    ]
    assert (row.hypervolume, row.igd_plus, row.coverage) == pytest.approx((1.21 / 0.21, 0, 1))


def test_designs_beyond_the_budget_do_not_count():
    result = compare(Plane(), Listed([[9, 9], [8, 8]], [[7, 7], [1, 1]]), ("n_eval", 3), seeds=1)
    assert result.front().X.tolist() == [[7, 7]]
    assert result.history[["evaluations", "best"]].to_numpy().tolist() == [[1, 9], [2, 8], [3, 7]]


@pytest.mark.parametrize("direct", [False, True])
def test_an_algorithm_that_evaluates_inside_its_steps(direct):
    algorithm = Listed([[0, 9], [9, 0]], [[1, 1], [4, 4]], [[2, 6], [6, 2]], direct=direct)
    result = compare(Plane(floor=8), algorithm, ("n_eval", 6), seeds=1)
    assert result.front().X.tolist() == [[0, 9], [2, 6], [4, 4], [6, 2], [9, 0]]
    assert result.history.iloc[-1][["evaluations", "hypervolume"]].tolist() == [6, 1]


def test_designs_that_go_through_a_problems_hints_are_seen():
    class Hinting(Plane):
        def hints(self):
            return Hints(evaluate=lambda X: (X + 1.0, 8.0 - (X + 1).sum(axis=1, keepdims=True)))

    class Hinted(Listed):
        def next(self):
            X = np.array(self.batches.pop(0), dtype=np.int16) - 1
            help_of(self).hints().evaluate(X)
            self.evaluator.n_eval += len(X)

    problem = Hinting()
    problem.xl += 1
    result = compare(
        problem, Hinted([[1, 9], [9, 1]], [[1, 1], [4, 4]], [[2, 6], [6, 2]]), ("n_eval", 5), seeds=1
    )
    assert result.front().X.tolist() == [[1, 9], [4, 4], [9, 1]]
    assert result.history[["evaluations", "designs"]].to_numpy().T.tolist() == [
        [1, 2, 3, 4, 5],
        [0, 2, 2, 3, 3],
    ]


@pytest.mark.parametrize("n", [2, 3, 5])
def test_the_front_and_history_are_those_of_all_evaluated_designs(n):
    X = np.random.default_rng(n).integers(0, 11, (300, n))
    result = compare(Plane(4 * n, n), Listed(*np.split(X, 10)), ("n_eval", 290), seeds=1)
    for count, designs in result.history[["evaluations", "designs"]].to_numpy():
        ok = {tuple(x) for x in X[:count] if x.sum() >= 4 * n}
        front = {a for a in ok if not any(b != a and all(map(np.less_equal, b, a)) for b in ok)}
        assert designs == len(front)
    assert count == 290 and set(map(tuple, result.front().X)) == front


def test_a_water_problem_with_names_and_objects():
    problem = cases.two_loop()
    result = compare([problem], ["NSGA-II", small()], ("n_eval", 450), seeds=[3, 7])
    assert result.table["algorithm"].tolist() == ["NSGA-II", "NSGA-II", "NSGA2", "NSGA2"]
    assert (result.table["evaluations"] == 450).all() and problem.callback is None
    front = result.front()
    assert front.table["cost"].min() == result.table["least_cost"].min() >= 400_000
    assert front.verified().dropped == 0
    for _, run in result.history.groupby(["algorithm", "seed"]):
        assert run["hypervolume"].is_monotonic_increasing and run["seconds"].is_monotonic_increasing
    last = result.history.groupby(["algorithm", "seed"], sort=False)["hypervolume"].last()
    assert last.tolist() == pytest.approx(result.table["hypervolume"].tolist())


def test_infeasible_and_failed_runs_are_rows(tmp_path):
    algorithms = {"good": Listed([[5, 5]]), "poor": Listed([[1, 1]]), "broken": Listed([[1]]), "ga": "ga"}
    with pytest.warns(UserWarning, match="8 of 16 runs failed.*Input dimension"):
        result = compare({"a": Plane(8), "b": Plane(99)}, algorithms, ("n_eval", 1), seeds=2, folder=tmp_path)
    assert result.table["status"][:8:2].tolist() == ["done", "infeasible", "failed", "failed"]
    assert result.summary["mean_rank"][:4].fillna(0).tolist() == [1.5, 3.5, 5.5, 0]  # ga was never run
    assert result.summary["failed"].tolist() == [0, 0, 2, 2] * 2
    assert list(result.fronts) == ["a"] and len(list(tmp_path.iterdir())) == 12
    assert "poor" in repr(result) and len(result.history) == 8
    with pytest.raises(InfeasibleError):
        result.front("b")
    with pytest.raises(InputError, match="Did you mean 'good'"):
        result.front("a", "god")


def test_runs_without_a_hypervolume_are_ranked_by_distance():
    algorithms = {"far": Listed([[9, 9]]), "near": Listed([[5, 5]]), "best": Listed([[0, 1], [1, 0]])}
    summary = compare(Plane(), algorithms, ("n_eval", 2), seeds=1).summary
    assert summary[["hypervolume", "mean_rank"]].to_numpy().tolist() == [[0, 3], [0, 2], [1, 1]]


def test_every_run_fails():
    with pytest.warns(UserWarning):
        result = compare(Plane(), Listed([[1]]), ("n_eval", 1), seeds=2)
    assert result.summary["failed"].tolist() == [2] and result.history.empty and not result.fronts


def test_one_objective_is_ranked_by_its_value():
    result = compare(Plane(2, 1), {"a": Listed([[5]]), "b": Listed([[1], [3]])}, ("n_eval", 2), seeds=1)
    assert result.summary[["best", "mean_rank", "coverage"]].to_numpy().tolist() == [[5, 2, 0], [3, 1, 1]]


def test_a_budget_of_seconds():
    result = compare(get_problem("zdt1"), lambda problem: NSGA2(10), ("time", 0.3), seeds=1)
    assert result.table["status"][0] == "done" and result.table["seconds"][0] <= 0.3
    assert result.history["evaluations"].is_monotonic_increasing


def test_rank_tests_equal_the_exact_values():
    table = pd.DataFrame({"problem": "p", "algorithm": np.repeat(["a", "b", "c"], 5)})
    pairs = _ranks.pair_tests(table, pd.Series(np.arange(15.0))).set_index(["algorithm", "other"])
    assert pairs.loc[("c", "a"), "wins"] == 1 and pairs.loc[("a", "c"), "wins"] == 0
    assert pairs["p_value"].tolist() == pytest.approx([3 * 2 / 252] * 6)  # 2 of C(10, 5) orders, 3 tests
    assert _ranks.holm(np.array([0.04, 0.01, 0.03])) == pytest.approx([0.06, 0.03, 0.06])


def test_a_study_that_is_started_again_does_what_is_missing(tmp_path):
    def interrupt(done, total):
        if done == 2:
            raise KeyboardInterrupt

    arguments = cases.two_loop(), small(), ("n_eval", 200)
    with pytest.raises(KeyboardInterrupt):
        compare(*arguments, seeds=3, folder=tmp_path, progress=interrupt)
    resumed, whole = compare(*arguments, seeds=3, folder=tmp_path), compare(*arguments, seeds=3)
    assert resumed.table["reused"].tolist() == [True, True, False]
    assert resumed.history.drop(columns="seconds").equals(whole.history.drop(columns="seconds"))
    assert resumed.front().table.equals(whole.front().table)


@pytest.mark.filterwarnings("ignore:.*must be made again")
def test_only_the_same_run_is_reused(tmp_path):
    def reused(size=20, budget=40, seed=1, **settings):
        arguments = cases.two_loop(**settings), small(size), ("n_eval", budget)
        return compare(*arguments, seeds=[seed], folder=tmp_path).table["reused"][0]

    assert not reused() and reused() and reused(threads=1)
    for change in ({"size": 21}, {"budget": 41}, {"seed": 2}, {"min_pressure": 30.001}, {"max_velocity": 9}):
        assert not reused(**change)


@pytest.mark.filterwarnings("ignore:.*must be made again")
def test_a_problem_whose_file_changed_is_run_again(tmp_path):
    class FromFile(Plane):
        def _evaluate(self, x, out):
            out["F"], out["G"] = x * float((tmp_path / "price").read_text()), -np.ones(len(x))

    seen = []
    for price in "112":
        (tmp_path / "price").write_text(price)
        seen += [*compare(FromFile(), Listed([[1, 2]]), ("n_eval", 1), seeds=1, folder=tmp_path).table.reused]
    assert seen == [False, True, False]


def test_the_fingerprint_sees_code_closures_and_globals():
    def of(source):
        space = {"__name__": "notebook"}
        exec(source, space)
        return fingerprint(space["f"], "f")

    sources = [
        "k = {}\nf = lambda x: [k * v for v in x]",
        "f = lambda x: x + {}",
        "f = (lambda k: lambda x: k * x)({})",
        "class A:\n  def g(self): return super().g() + {}\nf = A()",
        "from dataclasses import make_dataclass\nf = make_dataclass('A', ['k'])({})",
        "import numpy as np\nf = np.zeros(5000)\nf[2500] = {}",
        "import numba\n@numba.njit\ndef f(x): return x * {}",
    ]
    for source in sources:
        assert of(source.format(1)) == of(source.format(1)) != of(source.format(2))


def test_the_fingerprint_is_the_same_in_another_process_and_after_use():
    code = (
        "from wdn_pymoo import cases; from wdn_pymoo.compare._identity import fingerprint\n"
        "from wdn_pymoo.algorithms._registry import make_algorithm\n"
        "p = cases.hanoi(); p.evaluate(p.xu); p.pressures(p.xu); p.model(p.xu)\n"
        "print(fingerprint([p, make_algorithm('nsga2', 2)], ''))\n"
    )
    codes = code, code.replace("; p.evaluate(p.xu); p.pressures(p.xu); p.model(p.xu)", "")
    children = [subprocess.Popen([sys.executable, "-c", c], stdout=subprocess.PIPE) for c in codes]
    used, fresh = (child.communicate()[0].strip() for child in children)
    assert used == fresh and len(used) == 64


class Mixed(ElementwiseProblem):
    def __init__(self):
        super().__init__(
            vars={"a": Real(bounds=(0, 1)), "b": Integer(bounds=(0, 5)), "c": Choice(options=["x", "y"])}
        )

    def _evaluate(self, x, out):
        out["F"] = x["a"] + x["b"] + (x["c"] == "x")


def test_mixed_variables_are_saved(tmp_path):
    first, second = (
        compare(Mixed(), MixedVariableGA(10), ("n_eval", 30), seeds=1, folder=tmp_path) for _ in "12"
    )
    assert second.table["reused"][0] and second.front().X[0] == first.front().X[0]


def test_damaged_renamed_and_newer_files(tmp_path):
    def run():
        return compare(Plane(), Listed([[1, 2]]), ("n_eval", 1), seeds=1, folder=tmp_path).table["reused"][0]

    run()
    (file,) = tmp_path.iterdir()
    cut, renamed = file.read_bytes()[:300], SAMPLE.read_bytes()
    for content, message in ((cut, "damaged"), (renamed, "must be made again")):
        file.write_bytes(content)
        with pytest.warns(UserWarning, match=message):
            assert not run()
        assert run()
    np.savez(file, header=json.dumps({"format_version": 99}))
    with pytest.raises(InputError, match="newer"):
        run()


def locked():
    problem = Plane()
    problem.lock = threading.Lock()
    return problem


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"problems": []}, "no problems"),
        ({"problems": "hanoi"}, "not a pymoo problem"),
        ({"problems": [Plane(), Plane()]}, "Two problems"),
        ({"problems": get_problem("zdt1")}, "integer variables"),
        ({"problems": locked(), "executor": 1}, "cannot be sent"),
        ({"algorithms": "nsag2"}, "Did you mean"),
        ({"algorithms": NSGA2}, r"NSGA2\(\)"),
        ({"algorithms": NSGA2().setup(Plane())}, "already"),
        ({"termination": ("n_gen", 5)}, "budget"),
        ({"termination": ("n_eval", 0)}, "budget"),
        ({"seeds": 0}, "seeds"),
        ({"seeds": [1, 1]}, "seeds"),
        ({"executor": "dask"}, "executor"),
        ({"executor": 0}, "executor"),
        ({"folder": __file__}, "Cannot save"),
        ({"reference": [[1, 2, 3]]}, "does not fit"),
        ({"reference": {"plain": [[1, 2]]}}, "Did you mean 'Plane'"),
    ],
)
def test_bad_arguments_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        compare(**{"problems": Plane(), "algorithms": "nsga2", "termination": ("n_eval", 9)} | change)
