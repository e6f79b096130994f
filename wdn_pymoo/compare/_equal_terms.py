"""What ``compare`` does between ``ask`` and ``tell``, so that any algorithm starts and is helped alike."""

from collections.abc import Callable
from functools import partial

import numpy as np
from pymoo.algorithms.base.genetic import GeneticAlgorithm
from pymoo.core.algorithm import Algorithm
from pymoo.core.individual import Individual
from pymoo.core.mixed import MixedVariableSampling
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.operators.sampling.rnd import BinaryRandomSampling, FloatRandomSampling
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding

from wdn_pymoo.algorithms import BaseAlgorithm, WorkerMutation, first_population, worked_out_starts
from wdn_pymoo.compare._help import RunHelp
from wdn_pymoo.compare._trial import Budget

_SHARED = 100  # first designs, or half of a smaller budget
_STREAM = 1  # with the seed, it keeps their random numbers apart from the algorithm's


def stepper(algorithm: Algorithm, offer: RunHelp, budget: Budget) -> Callable[[], None]:
    """What makes the next step of a run. Under ``own`` that is the algorithm's ``next``."""
    if offer.policy == "own":
        return algorithm.next
    later = algorithm.next
    takes_workers = isinstance(algorithm, GeneticAlgorithm) and not getattr(algorithm.problem, "vars", None)
    if takes_workers and (workers := offer.workers()):  # ours ask for them; pymoo's cannot
        later = partial(_tended_step, algorithm, WorkerMutation([Mutation(), *workers]))
    first = [partial(_shared_start, algorithm, offer, budget)]
    return lambda: (first.pop() if first else later)()


def _shared_start(algorithm: Algorithm, offer: RunHelp, budget: Budget) -> None:
    """Evaluate the seed's first designs in place of those that the algorithm asks for.

    A larger population gets more of the same sequence. Ours are told all. Others may rely on their
    population's size, so they are told the best that it holds.
    """
    problem, asked = algorithm.problem, algorithm.ask()
    if not isinstance(asked, Population) or not (problem.has_bounds() or problem.vtype is bool):
        offer.note("sampling")
        algorithm.next()
        return
    count = _SHARED if budget.kind == "time" else int(np.clip(budget.amount // 2, 1, _SHARED))
    random = np.random.default_rng([algorithm.seed, _STREAM])
    present, starts, hints = offer.for_first_designs()
    X = _drawn(
        problem, count, random, present, lambda: [*starts, *worked_out_starts(algorithm, hints, random)]
    )
    while len(X) < len(asked):
        X = np.concatenate([X, _drawn(problem, _SHARED, random, None, list)[1:]])  # the largest is there
    X = X[: max(count, len(asked))]
    if asked.get("X").dtype.kind in "fb":  # operators for reals would cut their results to the type
        X = X.astype(asked.get("X").dtype)
    designs = Population.new("X", X)
    designs.set("n_gen", 1, "n_iter", 1)
    algorithm.evaluator.eval(problem, designs, algorithm=algorithm)
    if len(designs) > len(asked) and not isinstance(algorithm, BaseAlgorithm):
        designs = RankAndCrowding().do(problem, designs, n_survive=len(asked), random_state=random)
    algorithm.tell(infills=designs)


def _drawn(
    problem: Problem,
    count: int,
    random: np.random.Generator,
    present: np.ndarray | None,
    offered: Callable[[], list[np.ndarray]],
) -> np.ndarray:
    """Whole variables as ``integer_operators()`` draws them, and others evenly."""
    kind = np.dtype(problem.vtype or float).kind
    if getattr(problem, "vars", None):
        sampling = MixedVariableSampling()
    elif kind in "biu" and problem.has_bounds():
        return first_population(problem, count, random, present, offered)
    else:
        sampling = BinaryRandomSampling() if kind == "b" else FloatRandomSampling()
    drawn = sampling(problem, count, random_state=random).get("X")
    return np.array([*offered()[: count // 2], *drawn][:count])


def _tended_step(algorithm: Algorithm, workers: Mutation) -> None:
    """A generation of one of pymoo's genetic algorithms, whose offspring the workers may tend."""
    if (asked := algorithm.ask()) is not None:
        designs = Population.create(asked) if isinstance(asked, Individual) else asked
        workers(algorithm.problem, designs, random_state=algorithm.random_state, algorithm=algorithm)
        algorithm.evaluator.eval(algorithm.problem, designs, algorithm=algorithm)
    algorithm.tell(infills=asked)
