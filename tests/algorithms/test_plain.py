"""The papers' own methods: a step of each worked by hand, and that none takes help from the problem."""

import numpy as np
import pytest
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination
from pymoo.optimize import minimize

from wdn_pymoo.algorithms import (
    AMOSA,
    HBMO,
    MOFMGA,
    CutAndSplice,
    MatingFlight,
    StepMutation,
    algorithm_name,
    make_algorithm,
)
from wdn_pymoo.algorithms._hbmo._ranking import Bees, shortfalls


def told(algorithm, F):
    """Give the next designs these objectives, and return the designs."""
    designs = algorithm.ask()
    algorithm.tell(designs.set("F", np.array(F, dtype=float).reshape(len(designs), -1)))
    return designs.get("X")


class Guarded(Problem):
    def __init__(self):
        super().__init__(n_var=8, n_obj=2, n_ieq_constr=1, xl=0, xu=5, vtype=int)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"], out["G"] = np.column_stack([x.sum(axis=1), (1 / (1 + x)).sum(axis=1)]), 2 - x[:, 0]

    def _refuse(self):
        raise RuntimeError("help was asked for")

    hints = workers = starting_designs = _refuse
    present_design = property(_refuse)


@pytest.mark.parametrize("kind", [MOFMGA, HBMO, AMOSA])
def test_only_the_plain_form_does_without_the_problem_s_help(kind):
    by_name = make_algorithm(f"{kind.__name__}-plain", 2)
    fronts = [minimize(Guarded(), one, ("n_eval", 1500), seed=1).F for one in (kind.plain(), by_name)]
    assert np.array_equal(*fronts) and len(fronts[0]) >= 5
    for helped in (kind(), kind.plain(starts=True), kind.plain(guided=True)):
        with pytest.raises(RuntimeError, match="help was asked for"):
            minimize(Guarded(), helped, ("n_eval", 10))


def test_the_names():
    assert {algorithm_name(name) for name in ("AMOSA.plain()", "plain-amosa", "amosa_plain")} == {
        "amosa-plain"
    }
    flight = make_algorithm("hbmo-plain", 1, {"flight": {"energy": 7}}).flight
    assert (flight.energy, flight.ranked) == (7, False)


def test_amosa_s_chain_through_the_three_cases():
    problem = Problem(n_var=3, n_obj=2, xl=0, xu=99, vtype=int)
    algorithm = AMOSA.plain().setup(problem, termination=NoTermination(), seed=1)

    def step(F, temperature):
        algorithm._chains.state.temperature = temperature
        assert len(told(algorithm, F)) == 1
        state = algorithm._chains.state
        return state.current[0, 3:5].tolist(), sorted(state.archive[:, 3:5].tolist())

    told(algorithm, [3, 3])
    cold, hot = 1e-9, 1e9  # at which exp(-Δ/T) is 0 and 1
    assert step([1, 5], cold) == ([1, 5], [[1, 5], [3, 3]])  # case 2, and none dominates it: taken and kept
    assert step([4, 4], cold) == ([1, 5], [[1, 5], [3, 3]])  # case 2, and (3, 3) dominates it: refused
    assert step([6, 7], cold)[0] == [1, 5]  # case 1: refused
    assert step([6, 7], hot)[0] == [6, 7]  # and taken uphill
    assert step([5, 6], cold)[0] == [5, 6]  # case 3, the criterion not met: taken
    assert step([4, 5.5], hot)[0] == [1, 5]  # and met: Δ is 3 × 0.5 to (1, 5) and 1 × 2.5 to (3, 3)
    assert step([1, 2], cold) == ([1, 2], [[1, 2]])  # case 3, and it clears the archive


def test_amosa_cools_geometrically_from_the_median_uphill_move():
    problem = Problem(n_var=3, n_obj=1, xl=0, xu=99, vtype=int)
    algorithm = AMOSA.plain(cooling=0.5**70).setup(problem, termination=("n_gen", 70 * 30), seed=1)
    told(algorithm, 0)
    temperatures = []
    for _ in range(70):
        told(algorithm, 2)
        temperatures.append(algorithm.temperature)
    first = 2 / np.log(2) * 0.5 ** (21 / 30)  # an uphill move of 2 has the chance 0.5, 21 steps into the run
    assert list(dict.fromkeys(temperatures)) == pytest.approx([0, first, first / 2, first / 4])


def test_hbmo_s_gap_is_the_difference_in_fitness():
    bees = Bees(np.zeros((5, 1)), np.array([[10.0], [11], [14], [0], [0]]), np.array([0, 0, 0, 1.0, 4]))
    # Feasible bees lie 0, 1/4 and 1 from the queen; the others 1 + 1/4 and 1 + 1.
    assert shortfalls(bees, 0).tolist() == [0, 0.125, 0.5, 0.625, 1]


def test_hbmo_s_generation():
    problem = Problem(n_var=6, n_obj=1, xl=0, xu=9, vtype=int)
    colony = np.repeat([[1], [4], [7]], 6, axis=1)
    slow = MatingFlight(speed=1e-3, ranked=False)  # exp(-0.01 / 0.001) for the second best; 0 for the third
    algorithm = HBMO.plain(
        n_drones=3, n_broods=2, sampling=colony, flight=slow, mutation=StepMutation(prob=0)
    )
    algorithm.setup(problem, termination=NoTermination(), seed=1)
    told(algorithm, [0, 1, 100])
    assert algorithm.opt.get("X").tolist() == [[1] * 6]
    algorithm.flight.speed, algorithm.flight.decay = 0.03, 1  # now the chances are 0.72 and 3e-15
    bred = np.vstack([algorithm.ask().get("X") for _ in range(30)])
    assert set(bred.ravel()) == {1, 4}

    def generation(X, F):
        algorithm.tell(algorithm.ask().set("X", np.repeat(X, 6, axis=1), "F", np.array(F, dtype=float)))
        return algorithm.pop.get("X")[:, 0].tolist()

    assert generation([[2], [3]], [[60], [50]]) == [1, 3, 2]  # the queen stays, and even a better drone dies
    assert generation([[5], [6]], [[70], [-1]]) == [6, 1, 5]  # a better brood takes her place


def test_mofmga_s_era():
    """Order 1 on three bits: strings of two genes are filtered to one, and then spliced."""
    problem = Problem(n_var=3, n_obj=1, xl=0, xu=1, vtype=int)
    settings = {"pop_size": 40, "generations": 1, "crossover": CutAndSplice(cut_rate=0)}
    algorithm = MOFMGA.plain(sampling=np.zeros((40, 3)), **settings)
    algorithm.setup(problem, termination=NoTermination(), seed=1)

    def batch():
        designs = algorithm.ask()
        X = designs.get("X")
        algorithm.tell(designs.set("F", -X.sum(axis=1, keepdims=True).astype(float)))
        return algorithm._batch.strings, X

    def genes(strings):
        return [
            list(zip(loci[:n], alleles[:n], strict=True))
            for loci, alleles, n in zip(
                strings.loci.tolist(), strings.alleles.tolist(), strings.lengths, strict=True
            )
        ]

    batch()
    drawn, X = batch()
    assert set(drawn.lengths) == {2} and X.sum(axis=1).tolist() == drawn.alleles.sum(axis=1).tolist()
    filtered, X = batch()
    blocks = {string[0] for string in genes(filtered)}
    assert set(filtered.lengths) == {1} and blocks <= {gene for string in genes(drawn) for gene in string}
    assert filtered.alleles.mean() > drawn.alleles.mean()
    spliced, X = batch()
    assert all(len(string) == 2 and set(string) <= blocks for string in genes(spliced))
    for string, x in zip(genes(spliced), X.tolist(), strict=True):
        first_wins = dict(reversed(string))
        assert x == [first_wins.get(locus, 0) for locus in range(3)]
    algorithm.ask()  # the next era reads its strings on the best design so far
    assert algorithm._templates.sum(axis=1).tolist() == [2]
