"""No way to a front or a choice gives a design that EPANET fails, and none is written unasked."""

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.constraints.from_bounds import ConstraintsFromBounds
from pymoo.decomposition.weighted_sum import WeightedSum
from pymoo.optimize import minimize
from pymoo.problems.multi_to_single import MultiToSingleObjective

from wdn_pymoo import Front
from wdn_pymoo.decision import young
from wdn_pymoo.decision._methods import METHODS, choose
from wdn_pymoo.errors import InfeasibleError, InputWarning
from wdn_pymoo.network import Network
from wdn_pymoo.problems import PipeSizing

# By Hazen and Williams, the sizes leave A with -32.6, 37.1, 47.2 and 49.6 m.
MAIN = "[JUNCTIONS]\nA 0 20\n[RESERVOIRS]\nR 50\n[PIPES]\na R A 750 300 100\n[OPTIONS]\nUnits LPS\n"
PRICES = {0.1: 10, 0.15: 20, 0.2: 30, 0.3: 50}
EVERY = np.arange(4)[:, None]


def main(pressure=30, factor=1, objectives=("cost", "resilience"), kind=PipeSizing):
    prices = {size: factor * price for size, price in PRICES.items()}
    return kind(Network.from_text(MAIN), prices, pressure, objectives)


def test_a_failing_design_is_written_only_on_purpose(tmp_path):
    path, problem = tmp_path / "a.inp", main()
    front = Front(problem, [[0]], [[1, 1]], [[0]])  # a wrong claim that it passes
    for write in (
        lambda **how: problem.write_inp([0], path, **how),
        lambda **how: ConstraintsAsPenalty(problem).write_inp([0], path, **how),
        lambda **how: front.write_inp(0, path, **how),
        lambda **how: young(front).write_inp(path, **how),
    ):
        path.write_text("mine")
        with pytest.raises(InfeasibleError, match=r"(?s)junction A.*allow_failing=True"):
            write()
        assert path.read_text() == "mine"
        write(allow_failing=True)
        assert "[PIPES]" in path.read_text()


def test_a_subclass_s_own_constraint_counts(tmp_path):
    class Narrow(PipeSizing):
        def _evaluate(self, X, out, *args, **kwargs):
            super()._evaluate(X, out, *args, **kwargs)
            out["G"] = np.column_stack([out["G"], X[:, 0] - 2])

    problem = main(kind=Narrow)
    problem.n_ieq_constr += 1
    problem.write_inp([2], tmp_path / "a.inp")
    with pytest.raises(InfeasibleError, match="Constraint 5"):
        problem.write_inp([3], tmp_path / "a.inp")


def test_a_front_of_other_prices_and_limits_gets_this_problem_s(tmp_path):
    path = tmp_path / "front.csv"
    Front(main(), EVERY).to_csv(path)
    with pytest.warns(InputWarning, match="cost.*Row 0 fails"):
        front = Front.from_csv(path, main(45, factor=2))
    assert front.table["cost"].tolist() == [30_000, 45_000, 75_000] and front.failing == (0,)
    for name in METHODS:
        assert choose(front, name, {"budget": 1e6} if name == "within-budget" else {}).row > 0
    assert choose(front, minimize="cost").row == 1
    assert front.merge(front).X.tolist() == [[2], [3]] and front.thin(2).failing == (0,)
    with pytest.warns(InputWarning), pytest.raises(InfeasibleError, match="junction A"):
        young(Front.from_csv(path, main(49.9)))


def test_objectives_alone_do_not_make_a_design_feasible():
    problem = main(objectives=["cost"])
    assert Front(problem, EVERY, problem.evaluate(EVERY)[0]).X.tolist() == [[1]]


@pytest.mark.parametrize(
    ("wrap", "algorithm"),
    [
        (ConstraintsAsObjective, NSGA2),
        (lambda problem: ConstraintsAsPenalty(problem, 1e-6), GA),
        (lambda problem: ConstraintsAsPenalty(ConstraintsFromBounds(problem), 1e-6), GA),
        (lambda problem: MultiToSingleObjective(problem, WeightedSum(), {"weights": np.array([2.0])}), GA),
        (lambda problem: problem, lambda *a, **k: AdaptiveEpsilonConstraintHandling(GA(*a, **k))),
    ],
)
def test_a_wrapper_hides_neither_the_limits_nor_the_cost(wrap, algorithm):
    problem = wrap(main(objectives=["cost"]))
    result = minimize(problem, algorithm(4, sampling=EVERY), ("n_gen", 1), seed=1)
    for source in (result, Front.from_result(result), Front(problem, EVERY)):
        for name in METHODS.keys() - {"young"}:
            choice = choose(source, name, {"budget": 1e6} if name == "within-budget" else {})
            assert choice.objectives == {"cost": 15_000}
    if wrap is ConstraintsAsObjective:
        assert young(result).objectives == {"cost": 15_000}
