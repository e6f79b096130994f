"""An operator that is given is the one that runs, and it is called as pymoo calls it."""

from collections import Counter

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.survival import Survival
from pymoo.operators.crossover.nox import NoCrossover
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.operators.selection.rnd import RandomSelection
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding
from pymoo.optimize import minimize

from wdn_pymoo.algorithms import (
    AMOSA,
    HBMO,
    MOFMGA,
    AnnealingAcceptance,
    AnnealingMove,
    BroodCrossover,
    CutAndSplice,
    Hints,
    MatingFlight,
    StepMutation,
    Transfer,
    get_state,
    integer_operators,
    make_algorithm,
    set_state,
)

SMALL = {AMOSA: {}, HBMO: {"n_drones": 20, "n_broods": 20}, MOFMGA: {"pop_size": 20}}
SHARED = {"sampling": IntegerRandomSampling, "mutation": AnnealingMove, "repair": Repair}
OPERATORS = {
    AMOSA: SHARED | {"acceptance": AnnealingAcceptance},
    HBMO: SHARED | {"flight": MatingFlight, "crossover": BroodCrossover, "workers": Transfer},
    MOFMGA: SHARED | {"crossover": CutAndSplice},
}


class Sizes(Problem):
    def __init__(self, floor=10):
        super().__init__(n_var=6, n_obj=2, n_ieq_constr=1, xl=0, xu=9, vtype=int)
        self.floor, self.seen = floor, []

    def _evaluate(self, x, out, *args, **kwargs):
        self.seen += x.tolist()
        out["F"] = np.column_stack([x @ np.arange(1, 7), (1 / (1 + x)).sum(axis=1)])
        out["G"] = np.minimum(self.floor - x.sum(axis=1), 1)


class FirstIsSeven(Repair):
    def _do(self, problem, X, **kwargs):
        X[:, 0] = 7
        return X


def evaluated(algorithm, problem=None, budget=300):
    problem = problem or Sizes()
    minimize(problem, algorithm, ("n_eval", budget), seed=1)
    return np.array(problem.seen)


def counting(kind, calls):
    class Counting(kind):
        def do(self, *args, **kwargs):
            calls["do"] += 1
            return super().do(*args, **kwargs)

        def _do(self, *args, **kwargs):
            calls["_do"] += 1
            return super()._do(*args, **kwargs)

    return Counting()


@pytest.mark.parametrize("plain", [False, True])
@pytest.mark.parametrize(("kind", "name"), [(kind, name) for kind in OPERATORS for name in OPERATORS[kind]])
def test_a_subclass_of_each_operator_is_called(kind, name, plain):
    def run(operator):
        settings = SMALL[kind] | {name: [operator] if name == "workers" else operator}
        return evaluated((kind.plain if plain else kind)(**settings))

    calls = Counter()
    designs = run(counting(OPERATORS[kind][name], calls))
    assert calls["do"] == calls["_do"] and (calls["do"] == 1 if name == "sampling" else calls["do"] >= 5)
    if not (name == "acceptance" and plain):  # a lone chain draws no number for an infeasible candidate
        assert np.array_equal(designs, run(OPERATORS[kind][name]()))


@pytest.mark.parametrize("kind", OPERATORS)
def test_every_design_is_repaired(kind):
    assert (evaluated(kind(**SMALL[kind], repair=FirstIsSeven()))[:, 0] == 7).all()


@pytest.mark.parametrize(
    "algorithm",
    [
        AMOSA.plain(mutation=StepMutation(repair=FirstIsSeven())),
        HBMO(20, 20, crossover=BroodCrossover(repair=FirstIsSeven()), mutation=StepMutation(prob=0)),
        MOFMGA.plain(pop_size=20, generations=99, crossover=CutAndSplice(repair=FirstIsSeven())),
        MOFMGA.plain(pop_size=20, generations=99, mutation=StepMutation(repair=FirstIsSeven())),
    ],
)
def test_an_operator_s_own_repair_runs(algorithm):
    assert (evaluated(algorithm)[-100:, 0] == 7).all()


def test_what_a_crossover_s_subclass_returns_is_evaluated():
    class Fives(CutAndSplice):
        def _do(self, problem, X, **kwargs):
            return np.full_like(X, 5)

    assert (evaluated(MOFMGA.plain(pop_size=20, generations=99, crossover=Fives()))[-100:] == 5).all()
    operators = integer_operators() | {"crossover": Fives(), "mutation": StepMutation(prob=0)}
    assert (evaluated(NSGA2(20, **operators | {"eliminate_duplicates": False}))[20:] == 5).all()


def test_without_crossover_or_mutation_broods_are_their_parents():
    designs = evaluated(HBMO(20, 20, crossover=NoCrossover(), mutation=StepMutation(prob=0)))
    assert set(map(tuple, designs[20:])) <= set(map(tuple, designs[:20]))


@pytest.mark.parametrize(
    "algorithm",
    [
        HBMO(20, 20, flight=RandomSelection(), crossover=UniformCrossover()),
        MOFMGA(20, crossover=UniformCrossover()),
        MOFMGA(20, crossover=NoCrossover()),
        AMOSA(acceptance=RankAndCrowding()),
    ],
)
def test_ours_take_pymoo_s(algorithm):
    assert len(np.unique(evaluated(algorithm), axis=0)) > 100


def test_amosa_goes_where_its_acceptance_sends_it():
    class Staying(Survival):
        def _do(self, problem, pop, n_survive, **kwargs):
            return pop[:n_survive]

    def farthest(**settings):
        designs = evaluated(AMOSA.plain(**settings), Sizes(floor=0))
        return (designs != designs[0]).sum(axis=1).max()

    assert farthest(acceptance=Staying()) <= 4 < farthest()  # a move changes up to four variables


def test_a_plain_amosa_that_was_saved_normalised_goes_on_so():
    def new(**settings):
        return make_algorithm("amosa-plain", 2, settings).setup(Sizes(), termination=("n_eval", 99), seed=1)

    first, second = new(normalize=True), new()
    first.next()
    state = get_state(first)
    del state["own"]["normalize"]
    assert not second.normalize
    set_state(second, state)
    assert np.array_equal(second.run().F, first.run().F) and second.normalize


def test_nsga3_repeats_with_its_seed_when_violations_tie():
    def run():
        return evaluated(NSGA3(np.eye(2), pop_size=20, **integer_operators()), Sizes(floor=99), 100)

    assert np.array_equal(run(), run())


class Knowing(Sizes):
    def hints(self):
        return Hints(starts=lambda effort: [3, 1, 4, 1, 5, 9], move=lambda X, seeds: X * 0 + 8)


@pytest.mark.filterwarnings("error")
def test_guidance_is_announced_or_stated():
    def helped(algorithm):
        designs = evaluated(algorithm, Knowing()).tolist()
        return [[3, 1, 4, 1, 5, 9] in designs, [8] * 6 in designs[100:]]

    with pytest.warns(UserWarning, match=r"NSGA2 is guided.*integer_operators\(guided=False\)"):
        assert helped(NSGA2(**integer_operators()))[0]
    assert helped(NSGA2(**integer_operators(guided=True)))[0]
    assert helped(NSGA2(**integer_operators(guided=False))) == [False, False]
    assert helped(make_algorithm("NSGA-II-plain", 2)) == [False, False]
    with pytest.raises(TypeError, match="guided"):
        NSGA2(guided=False, **integer_operators())
