import copy
import json
import math

import moocore
import numpy as np
import pytest
from pymoo.core.evaluator import Evaluator
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.termination import NoTermination
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from wdn_pymoo import Front, cases
from wdn_pymoo.algorithms import AMOSA
from wdn_pymoo.algorithms._amosa._archive import representatives
from wdn_pymoo.algorithms._amosa._verdict import CANDIDATE, STAY, judge
from wdn_pymoo.errors import InfeasibleError, InputError

ARCHIVE = np.array([[1.0, 4.0], [3.0, 2.0], [8.0, 0.0]])


class Counts(Problem):
    """Whole numbers from 2 to 9 that should be both small and large, with a sum of at least ``least``."""

    def __init__(self, least=20, n_obj=2):
        super().__init__(n_var=6, n_obj=n_obj, n_ieq_constr=1, xl=2, xu=9, vtype=int)
        self.least, self.seen = least, []

    def _evaluate(self, x, out, *args, **kwargs):
        self.seen.append(x)
        out["F"] = np.column_stack([(x**2).sum(axis=1), (1 / x).sum(axis=1)])[:, : self.n_obj]
        out["G"] = self.least - x.sum(axis=1)


# With the archive above, (5, 5) is dominated by its first two members, by 4 × 1 and 2 × 3.
@pytest.mark.parametrize(
    ("current", "candidate", "amount", "then", "otherwise"),
    [
        pytest.param([4, 3], [5, 5], (4 + 6 + 2) / 3, CANDIDATE, STAY, id="case 1, Eq. 14"),
        pytest.param([0, 5], [0.5, 9], 2, CANDIDATE, STAY, id="case 1, the archive does not dominate"),
        pytest.param([0, 5], [0, 8], 3, CANDIDATE, STAY, id="case 1, Eq. 13 skips an equal objective"),
        pytest.param([2, 9], [5, 5], (4 + 6) / 2, CANDIDATE, STAY, id="case 2, Eq. 15"),
        pytest.param([2, 9], [5, 1], 0, CANDIDATE, STAY, id="case 2, the archive does not dominate"),
        pytest.param([6, 6], [5, 5], 4, 0, CANDIDATE, id="case 3, Eq. 16"),
        pytest.param([6, 6], [4, 5], 3, 0, CANDIDATE, id="case 3, a tie"),
        pytest.param([6, 6], [4, 4.5], 1.5, 0, CANDIDATE, id="case 3, nearer"),
        pytest.param([9, 6], [7, 3], 4, 1, CANDIDATE, id="case 3, another member"),
        pytest.param([6, 6], [2, 1], 0, CANDIDATE, STAY, id="case 3, the archive does not dominate"),
    ],
)
def test_each_case_is_accepted_with_its_probability(current, candidate, amount, then, otherwise):
    count, temperature = 40_000, 4.0
    verdict = judge(np.tile(current, (count, 1)), np.tile(candidate, (count, 1)), ARCHIVE, np.ones(2))
    assert verdict.amount[0] == pytest.approx(amount)
    goes = verdict.draw(temperature, np.random.default_rng(0))
    assert set(goes) <= {then, otherwise}
    assert (goes == then).mean() == pytest.approx(math.exp(-amount / temperature), abs=0.01)


def test_differences_are_divided_by_the_ranges():
    verdict = judge(np.array([[4.0, 3]]), np.array([[5.0, 5]]), ARCHIVE, np.array([7.0, 4]))
    assert verdict.amount[0] == pytest.approx(4 / 28)


def test_one_chain_follows_those_probabilities_through_ask_and_tell():
    problem = Problem(n_var=1, n_obj=2, n_ieq_constr=1, xl=0, xu=1)
    algorithm = AMOSA.plain().setup(problem, termination=NoTermination(), seed=1)

    def tell(F, G=0.0):
        algorithm.tell(algorithm.ask().set("F", np.array([F], dtype=float), "G", np.array([[G]])))
        return algorithm._get_state()["current"][0, 1:3].tolist()

    for F in ARCHIVE:
        tell(F)
    assert tell([0, 0], G=1.0) == [8, 0]
    state, moved = algorithm._get_state() | {"temperature": 4.0}, 0
    state["current"][0, 1:3] = 6, 6
    for _ in range(800):
        algorithm._set_state(state)
        moved += tell([5, 5]) == [1, 4]
    assert moved / 800 == pytest.approx(math.exp(-1), abs=0.05)


def test_clustering_keeps_the_extremes_and_the_middle_of_each_group():
    along = np.array([0, 1, 2, 48, 50, 52, 98, 99, 100.0])
    assert representatives(np.column_stack([along, -along]), 3).tolist() == [0, 4, 8]


@pytest.mark.parametrize("n_obj", [2, 3, 5])
def test_clustering_gives_exactly_the_hard_limit(n_obj):
    random = np.random.default_rng(n_obj)
    for count in range(n_obj, 31):
        F = random.dirichlet(np.full(n_obj, 0.3), 31)
        rows = representatives(F, count)
        assert len(set(rows)) == count and set(F.argmin(axis=0)) <= set(rows)


def true_front(name):
    if name == "zdt1":
        return np.column_stack([f := np.linspace(0, 1, 5000), 1 - np.sqrt(f)])
    x = np.linspace(0, 5, 5000)
    y = np.minimum(x, 3)
    return np.column_stack([4 * x**2 + 4 * y**2, (x - 5) ** 2 + (y - 5) ** 2])


@pytest.mark.parametrize("name", ["zdt1", "bnh"])
def test_it_reaches_98_percent_of_the_true_hypervolume(name):
    result, best = minimize(get_problem(name), AMOSA(100), ("n_eval", 50_000), seed=11), true_front(name)
    volumes = [moocore.hypervolume(F, ref=best.max(axis=0)) for F in (result.F, best)]
    assert len(result.F) == 100 and not result.CV.any()
    assert 0.98 <= volumes[0] / volumes[1] <= 1


def test_the_staged_case_within_the_papers_budget():
    result = minimize(cases.staged_expansion(), AMOSA(), ("n_eval", 250_000), seed=11)
    table = Front.from_result(result).verified().table
    assert len(result.X) == len(table) == 10
    assert table["cost"].min() <= 3.43e6
    assert table.loc[table["pressure_violation"] < 1, "cost"].min() <= 3.55e6


@pytest.mark.parametrize(("chains", "budget"), [(1, 300), (16, 5), (16, 1001), (None, 1), (None, 3000)])
def test_the_budget_is_spent_exactly_on_whole_numbers_within_bounds(chains, budget):
    result = minimize(problem := Counts(), AMOSA(chains=chains), ("n_eval", budget), seed=1)
    seen = np.vstack(problem.seen)
    assert len(seen) == result.algorithm.evaluator.n_eval == budget
    assert seen.dtype.kind == "i" and seen.min() >= 2 and seen.max() <= 9


def test_the_archive_keeps_its_limits_and_the_temperature_falls():
    sizes, temperatures = [], []

    def watch(algorithm):
        sizes.append(len(algorithm._get_state()["archive"]))
        temperatures.append(algorithm.temperature)

    result = minimize(get_problem("bnh"), AMOSA(5, 12, chains=1), ("n_eval", 1200), seed=1, callback=watch)
    assert max(sizes) == 12 and len(result.F) == 5
    assert 0 < temperatures[-1] < next(filter(None, temperatures)) / 10


def test_the_scale_of_an_objective_does_not_matter():
    class Scaled(Counts):
        def _evaluate(self, x, out, *args, **kwargs):
            super()._evaluate(x, out)
            out["F"] = out["F"] * [2.0**20, 2.0**-10]

    plain, scaled = (minimize(kind(), AMOSA(), ("n_eval", 2000), seed=1).X for kind in (Counts, Scaled))
    assert np.array_equal(plain, scaled)


def test_one_objective_under_a_tight_constraint():
    result = minimize(Counts(least=48, n_obj=1), AMOSA(), ("n_eval", 4000), seed=1)
    assert result.X.tolist() == [8] * 6


def test_nothing_feasible_leaves_the_closest_design():
    result = minimize(Counts(least=60), AMOSA(), ("n_eval", 2000), seed=1)
    with pytest.raises(InfeasibleError) as caught:
        Front.from_result(result)
    assert caught.value.closest.tolist() == [9] * 6


def test_mixed_variables_an_equality_and_values_that_are_not_numbers():
    class Mixed(ElementwiseProblem):
        def __init__(self):
            kinds = {"r": Real(bounds=(-1, 4)), "i": Integer(bounds=(0, 9)), "b": Binary()}
            super().__init__(vars=kinds | {"c": Choice(options=["x", "yy"])}, n_obj=1, n_eq_constr=1)

        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = math.nan if x["r"] < 0 else (x["r"] - 2) ** 2 - x["b"] + len(x["c"])
            out["H"] = x["i"] - 3

    best = minimize(Mixed(), AMOSA(), ("n_eval", 2000), seed=1).X
    assert best == {"r": pytest.approx(2, abs=0.05), "i": 3, "b": True, "c": "x"}


def test_ask_and_tell_a_copy_and_a_restored_run_all_end_like_minimize():
    def new():
        return AMOSA(chains=50).setup(Counts(), termination=("n_eval", 6000), seed=5)

    expected = minimize(Counts(), AMOSA(chains=50), ("n_eval", 6000), seed=5).X
    algorithm = new()
    while algorithm.has_next():
        designs = algorithm.ask()
        algorithm.evaluator.eval(algorithm.problem, designs)
        algorithm.tell(designs)
    assert np.array_equal(algorithm.result().X, expected)

    algorithm = new()
    while algorithm.has_next():
        algorithm.next()
        state, restored = algorithm._get_state(), new()
        plain = {name: value for name, value in state.items() if not isinstance(value, np.ndarray)}
        restored._set_state(state | json.loads(json.dumps(plain, allow_nan=False)))
        for name in ("random_state", "n_iter", "start_time", "evaluator", "termination"):
            setattr(restored, name, getattr(algorithm, name))
        algorithm = copy.deepcopy(restored) if algorithm.n_iter == 50 else restored
    assert np.array_equal(algorithm.result().X, expected)


def test_an_evaluator_that_watches_sees_every_design():
    counts = []
    minimize(
        Counts(),
        AMOSA(evaluator=Evaluator(callback=lambda p: counts.append(len(p)))),
        ("n_eval", 500),
        copy_algorithm=False,
    )
    assert sum(counts) == 500


def test_starting_designs_come_first():
    problem = Counts()
    problem.starting_designs = lambda: np.array([[3, 4, 5, 6, 7, 8]])
    assert minimize(problem, AMOSA(), ("n_eval", 1)).X.tolist() == [[3, 4, 5, 6, 7, 8]]


@pytest.mark.parametrize("termination", [("n_gen", 30), ("time", 0.2)])
def test_other_budgets(termination):
    assert not minimize(Counts(), AMOSA(), termination, seed=1).CV.any()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"chain": 1}, "Did you mean 'chains'"),
        ({"chains": 0}, "chains is 0"),
        ({"hard_limit": 2.5}, "hard_limit is 2.5"),
        ({"hard_limit": 40, "soft_limit": 30}, "from 40"),
        ({"cooling": 1}, "cooling is 1"),
        ({"initial_acceptance": math.nan}, "initial_acceptance is nan"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        AMOSA(**settings)


def test_a_problem_without_bounds_is_refused():
    with pytest.raises(InputError, match="finite bounds"):
        minimize(Problem(n_var=2, n_obj=2), AMOSA(), ("n_eval", 10))
