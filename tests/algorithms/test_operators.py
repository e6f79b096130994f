import numpy as np
import pytest
from pymoo.core.duplicate import DefaultDuplicateElimination
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from wdn_pymoo import Front
from wdn_pymoo.algorithms import integer_operators
from wdn_pymoo.algorithms._registry import ALGORITHMS, algorithm_name, make_algorithm
from wdn_pymoo.errors import InputError

TARGET = np.array([0, 5, 2, 3, 1, 4, 0, 5])


class Distance(Problem):
    """The distance to TARGET, and to TARGET with its first variable raised to 5.

    The front is the six designs between the two. The violation is coarse, so that ties are common.
    """

    def __init__(self, n_obj):
        super().__init__(n_var=8, n_obj=n_obj, n_ieq_constr=1, xl=0, xu=5, vtype=int)

    def _evaluate(self, X, out, *args, **kwargs):
        rest = np.abs(X - TARGET)[:, 1:].sum(axis=1)
        out["F"] = np.column_stack([rest + X[:, 0], rest + 5 - X[:, 0]])[:, : self.n_obj]
        out["G"] = (rest > 8).astype(float)


def solve(name, evals, seed):
    n_obj = 1 if name.startswith("ga") else 2
    return minimize(Distance(n_obj), make_algorithm(name, n_obj), ("n_eval", evals), seed=seed)


@pytest.mark.parametrize("name", ["nsga2", "nsga3", "smsemoa", "ga"])
def test_finds_the_exact_front(name):
    front = Front.from_result(solve(name, 3000, seed=1))
    assert front.X.tolist() == [[first, *TARGET[1:]] for first in range(1 if name == "ga" else 6)]


@pytest.mark.parametrize("name", ALGORITHMS)
def test_a_seed_repeats_its_run(name):
    first, again, other = (solve(name, 300, seed).pop.get("X") for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("seed", range(5))
def test_operators_keep_to_the_bounds(seed):
    rng = np.random.default_rng(seed)
    low = rng.integers(-3, 3, 12)
    high = low + np.arange(12) % 4  # some variables have a single value
    problem, operators = Problem(n_var=12, xl=low, xu=high), integer_operators()
    pop = operators["sampling"](problem, 200, random_state=rng)
    parents = pop.get("X")
    assert np.array_equal(parents.min(axis=0), low) and np.array_equal(parents.max(axis=0), high)

    crossed = operators["crossover"](problem, pop.reshape(100, 2), random_state=rng)
    children = crossed.get("X")
    assert np.array_equal(children[:100] + children[100:], parents[::2] + parents[1::2])
    assert (children[:100] != parents[::2]).any()

    mutants = operators["mutation"](problem, crossed, random_state=rng).get("X")
    assert mutants.dtype.kind == "i" and (low <= mutants).all() and (mutants <= high).all()
    assert 0.5 < (mutants != children).sum() / 200 < 1  # 9 free variables, each with chance 1/12


def test_first_population_holds_the_present_and_the_largest_design():
    problem = Distance(2)
    problem.present_design = TARGET
    sampling = integer_operators()["sampling"]
    assert sampling(problem, 10, to_numpy=True)[:2].tolist() == [TARGET.tolist(), [5] * 8]
    assert sampling(problem, 1, to_numpy=True).tolist() == [TARGET.tolist()]


def test_duplicates_are_those_that_pymoo_finds():
    rng = np.random.default_rng(0)
    pop = Population.new(X=rng.integers(0, 3, (60, 4)))
    other = Population.new(X=rng.integers(0, 3, (30, 4)).astype(float))
    ours = integer_operators()["eliminate_duplicates"].do(pop, other)
    assert np.array_equal(ours.get("X"), DefaultDuplicateElimination().do(pop, other).get("X"))


def test_a_problem_without_bounds_is_refused():
    with pytest.raises(InputError, match="bounds"):
        integer_operators()["sampling"](Problem(n_var=3), 5)


def test_names():
    assert [algorithm_name(n) for n in ("NSGA-II", "nsga-iii", "SMS-EMOA")] == ["nsga2", "nsga3", "smsemoa"]
    with pytest.raises(InputError, match="Did you mean 'smsemoa'"):
        algorithm_name("smsmoa")
    with pytest.raises(InputError, match="'ga' cannot take 2 objectives.*nsga2"):
        make_algorithm("ga", 2)
    assert [len(make_algorithm("nsga3", n).ref_dirs) for n in (2, 3, 4)] == [100, 91, 84]
