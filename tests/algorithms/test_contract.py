"""Every algorithm through what pymoo's users expect of one."""

import pickle

import cloudpickle
import numpy as np
import pytest
from pymoo.algorithms.moo.ctaea import CTAEA
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.core.evaluator import Evaluator
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pymoo.termination.default import DefaultMultiObjectiveTermination, DefaultSingleObjectiveTermination
from pymoo.termination.ftol import MultiObjectiveSpaceTermination, SingleObjectiveSpaceTermination
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.robust import RobustTermination
from pymoo.util.archive import MultiObjectiveArchive

from wdn_pymoo.algorithms import get_state, integer_operators, make_algorithm, set_state
from wdn_pymoo.algorithms._registry import ALGORITHMS

SMALL = {
    "mofmga": {"pop_size": 24},
    "hbmo": {"n_drones": 20, "n_broods": 20},
    "amosa": {},
    "paretosearch": {},
}
# The plain forms of pymoo's algorithms differ only on a problem that offers help.
NAMES = [name for name in ALGORITHMS if name.removesuffix("-plain") in (name, *SMALL)]
BUDGET = ("n_eval", 200)


class Counts(Problem):
    """Whole numbers from 1 to 4 that should be both small and large, with a sum of at least 10."""

    def __init__(self, n_obj):
        super().__init__(n_var=5, n_obj=n_obj, n_ieq_constr=1, xl=1, xu=4, vtype=int)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = np.column_stack([(x**2).sum(axis=1), (1 / x).sum(axis=1)])[:, : self.n_obj]
        out["G"] = 10 - x.sum(axis=1)


class Contestant:
    def __init__(self, name):
        self.name, self.n_obj = name, 1 if name == "ga" else 2

    def new(self, n_obj=None):
        n_obj = n_obj or self.n_obj
        if self.name == "ctaea":
            share = np.linspace(0, 1, 20)
            return CTAEA(np.column_stack([share, 1 - share]), **integer_operators())
        return make_algorithm(self.name, n_obj, SMALL.get(self.name.removesuffix("-plain"), {"pop_size": 20}))

    def takes(self, n_obj):
        return n_obj == 2 if self.name == "ctaea" else ALGORITHMS[self.name].takes(n_obj)

    def run(self, termination=BUDGET, seed=1, **options):
        return minimize(Counts(self.n_obj), self.new(), termination, seed=seed, **options)

    def set_up(self):
        return self.new().setup(Counts(self.n_obj), termination=BUDGET, seed=1)

    def assert_sound(self, result):
        F, G = Counts(self.n_obj).evaluate(X := np.atleast_2d(result.X))
        assert X.min() >= 1 and X.max() <= 4 and (X % 1 == 0).all() and (G <= 0).all()
        np.testing.assert_allclose(F, np.atleast_2d(result.F))


def minimize_and_seeds(one):
    def evaluated(seed):
        problem, seen = Counts(one.n_obj), []
        problem.callback = lambda X, out: seen.append(X)
        one.assert_sound(minimize(problem, one.new(), BUDGET, seed=seed))
        return np.vstack(seen).tolist()

    first = evaluated(1)
    assert first == evaluated(1) != evaluated(2) and 200 <= len(first) < 220


def ask_and_tell(one):
    algorithm, problem, asked = one.set_up(), Counts(one.n_obj), 0
    while algorithm.has_next():
        designs = algorithm.ask()
        algorithm.evaluator.eval(problem, designs)
        algorithm.tell(designs)
        asked += len(designs)
    assert 200 <= asked == algorithm.evaluator.n_eval < 220
    one.assert_sound(algorithm.result())


def generations_and_time(one):
    assert one.run(("n_gen", 3)).algorithm.n_gen == 4
    assert one.run(("time", 0.02)).exec_time >= 0.02


def tolerances(one):
    single = one.n_obj == 1
    rule = SingleObjectiveSpaceTermination if single else MultiObjectiveSpaceTermination
    usual = DefaultSingleObjectiveTermination if single else DefaultMultiObjectiveTermination

    def give_up(algorithm):
        assert algorithm.evaluator.n_eval < 50_000

    for termination in (RobustTermination(rule(0.05), period=3), usual(ftol=0.05, period=3)):
        one.assert_sound(one.run(termination, callback=give_up))


def callbacks_and_history(one):
    seen = []
    result = one.run(("n_gen", 3), callback=lambda a: seen.append((a.n_gen, len(a.opt))), save_history=True)
    assert [(past.n_gen, len(past.opt)) for past in result.history] == seen
    assert [generation for generation, _ in seen] == [1, 2, 3]
    assert one.run(("n_gen", 50), callback=lambda a: a.termination.terminate()).algorithm.n_gen <= 3


def an_archive_and_an_evaluator(one):
    counts = []
    evaluator = Evaluator(callback=lambda pop: counts.append(len(pop)))
    result = one.run(evaluator=evaluator, archive=MultiObjectiveArchive())
    assert sum(counts) == evaluator.n_eval >= 200
    assert result.algorithm.archive.get("F")[:, 0].min() <= np.atleast_2d(result.F)[:, 0].min()


def constraint_wrappers(one):
    if one.takes(1):
        result = minimize(ConstraintsAsPenalty(Counts(1), penalty=100), one.new(1), BUDGET, seed=1)
        x = np.atleast_2d(result.X)[0]
        assert np.ravel(result.F)[0] == (x**2).sum() + 100 * max(10 - x.sum(), 0)
    if one.takes(2):
        result = minimize(ConstraintsAsObjective(Counts(1)), one.new(2), BUDGET, seed=1)
        violation, squares = np.maximum(10 - result.X.sum(axis=1), 0), (result.X**2).sum(axis=1)
        assert result.F.tolist() == np.column_stack([violation, squares]).tolist()


def pickles_and_checkpoints(one):
    # Some of pymoo's own operators hold local functions, which only cloudpickle or dill can save.
    dumps = pickle.dumps if one.name.removesuffix("-plain") in SMALL else cloudpickle.dumps
    algorithm = pickle.loads(dumps(one.new())).setup(Counts(one.n_obj), termination=BUDGET, seed=1)
    for _ in range(2):
        algorithm.next()
    copies = [pickle.loads(dumps(algorithm))]
    if one.name in ALGORITHMS:
        copies.append(one.set_up())
        set_state(copies[-1], pickle.loads(pickle.dumps(get_state(algorithm))))
    expected = one.run().X
    assert all(np.array_equal(copy.run().X, expected) for copy in copies)


def a_larger_termination_continues_a_run(one):
    def give_up(algorithm):
        assert algorithm.n_gen < 1000

    algorithm = one.run(callback=give_up).algorithm
    algorithm.termination = MaximumFunctionCallTermination(400)
    one.assert_sound(minimize(algorithm.problem, algorithm, copy_algorithm=False))
    assert 400 <= algorithm.evaluator.n_eval < 420


@pytest.mark.parametrize(
    "clause",
    [
        minimize_and_seeds,
        ask_and_tell,
        generations_and_time,
        tolerances,
        callbacks_and_history,
        an_archive_and_an_evaluator,
        constraint_wrappers,
        pickles_and_checkpoints,
        a_larger_termination_continues_a_run,
    ],
)
@pytest.mark.parametrize("name", [*NAMES, "ctaea"])
def test_pymoo_s_contract(name, clause):
    clause(Contestant(name))
