"""pymoo operators for variables that index an ordered list of options."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga3 import comp_by_cv_then_random
from pymoo.core.algorithm import Algorithm
from pymoo.core.crossover import Crossover
from pymoo.core.duplicate import DuplicateElimination
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.sampling import Sampling
from pymoo.operators.selection.tournament import TournamentSelection

from wdn_pymoo._core import pareto
from wdn_pymoo.algorithms._guided import worked_out_starts
from wdn_pymoo.algorithms._help import Help, help_of, is_guided
from wdn_pymoo.algorithms._settings import switch
from wdn_pymoo.errors import InputError

_MOST_MOVED = 1 / 30  # of the variables, on average, in the boldest mutation
_MOST_REDRAWS = 100  # of the samples that repeat another
_OFFERED_SHARE = 0.5  # of mutations are the problem's own move, if it has one
_JUMP_SHARE = 0.2  # of mutations go to any other option; the rest go to the next one up or down


def integer_operators(*, guided: bool | None = None, starts: bool = True) -> dict[str, Any]:
    """The keyword arguments that fit pymoo's genetic algorithms to integer variables.

    They suit ``NSGA2``, ``NSGA3``, ``SMSEMOA``, ``CTAEA`` and ``GA``, on any problem with integer bounds.
    The first population holds the design with every variable at its upper bound: few random designs are
    feasible, and this one often is. With both arguments False nothing is taken from the problem but
    evaluations, which is the algorithm that the name ``"nsga2-plain"`` gives.

    Parameters
    ----------
    guided
        Whether to take the starts and the moves of the problem's hints. By default they are taken, and a
        run that gets any warns, since it is then more than pymoo's algorithm.
    starts
        Whether the first population holds the problem's ``starting_designs()`` and ``present_design``.

    Returns
    -------
    dict
        ``sampling``, ``crossover``, ``mutation`` and ``eliminate_duplicates``. It has ``guided`` too, so
        that Python refuses that keyword beside these: pymoo would drop it.

    Notes
    -----
    Random designs have mean sizes from small to large. Crossover is two-point in half of the matings, and
    uniform in the rest. Mutation changes from one variable to one in 30, each to the next size in four cases
    of five.

    Examples
    --------
    >>> from pymoo.algorithms.moo.nsga2 import NSGA2
    >>> algorithm = NSGA2(pop_size=100, **integer_operators(guided=False))
    """
    guided = None if guided is None else switch("guided", guided)
    return {
        "sampling": StartingSampling(guided, switch("starts", starts)),
        "crossover": MixedCrossover(),
        "mutation": StepMutation(guided=guided is not False),
        "eliminate_duplicates": ExactDuplicates(),
        "guided": guided is not False,
    }


def integer_bounds(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and highest whole value of each variable."""
    if not all(isinstance(b, np.ndarray) and np.isfinite(b).all() for b in (problem.xl, problem.xu)):
        raise InputError("Integer operators need finite bounds. Give the problem arrays 'xl' and 'xu'.")
    return np.ceil(problem.xl).astype(np.int64), np.floor(problem.xu).astype(np.int64)


def graded_designs(low: np.ndarray, high: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
    """The largest design, then random ones whose mean size runs from small to large.

    Uniform draws of many variables all have much the same mean, so they would start in one spot of the front.
    """
    level = random.random((count, 1))
    scatter = random.random((count, 1)) * random.uniform(-1, 1, (count, len(low)))
    share = 1 - np.abs(1 - np.abs(level + scatter))  # reflected into [0, 1]
    X = np.minimum(low + (share * (high - low + 1)).astype(np.int64), high)
    X[:1] = high
    return X


def seeded_designs(
    problem: Problem, count: int, random: np.random.Generator, present: np.ndarray | None
) -> np.ndarray:
    """The same, after the problem's present design if that is given."""
    low, high = integer_bounds(problem)
    X = graded_designs(low, high, count, random)
    if present is not None:
        X[:2] = [present, high][:count]
    return X


def first_population(
    problem: Problem,
    count: int,
    random: np.random.Generator,
    present: np.ndarray | None,
    offered: Callable[[], list[np.ndarray]],
) -> np.ndarray:
    """Seeded designs, with the offered ones in up to half of the places.

    None comes twice, if there are enough: C-TAEA never ends with a population that lost its duplicates.
    """
    X = seeded_designs(problem, count, random, present)
    starts = np.reshape(offered(), (-1, problem.n_var))[: count // 2]
    starts = starts[~(starts[:, None] == X[:2]).all(axis=2).any(axis=1)]
    X[count - len(starts) :] = starts
    low, high = integer_bounds(problem)
    by_right = np.r_[: min(2, count), count - len(starts) : count, 2:count]
    for _ in range(_MOST_REDRAWS):
        if not len(repeats := np.setdiff1d(by_right, pareto.distinct(X, by_right))):
            break
        X[repeats] = random.integers(low, high + 1, (len(repeats), len(low)))
    return X


class StartingSampling(Sampling):
    """A :func:`first_population`. The settings are those of :func:`integer_operators`."""

    def __init__(self, guided: bool | None = None, starts: bool = True) -> None:
        super().__init__()
        self.guided = guided
        self.starts = starts

    def _do(
        self, problem: Problem, n_samples: int, *args: Any, random_state: np.random.Generator, **kwargs: Any
    ) -> np.ndarray:
        algorithm = kwargs.get("algorithm")
        offer = Help(problem) if algorithm is None else help_of(algorithm)
        _seed_ties(algorithm)

        def offered() -> list[np.ndarray]:
            return [*(offer.starting_designs() if self.starts else ()), *self._guided_starts(algorithm)]

        present = offer.present_design() if self.starts else None
        return first_population(problem, n_samples, random_state, present, offered)

    def _guided_starts(self, algorithm: Algorithm | None) -> list[np.ndarray]:
        if algorithm is None or not is_guided(algorithm, self.guided is not False):
            return []
        hints = help_of(algorithm).hints()
        rows = list(worked_out_starts(algorithm, hints, algorithm.random_state))
        # A caller who hands help over, as compare does, reports it too.
        if self.guided is None and not hasattr(algorithm, "help") and (rows or hints.move is not None):
            warnings.warn(
                f"This {type(algorithm).__name__} is guided: it takes starting designs or moves that "
                f"{type(algorithm.problem).__name__} works out from its hydraulics. Write "
                "integer_operators(guided=False) to do without, or integer_operators(guided=True) to agree.",
                stacklevel=1,
            )
        return rows


def less_violation(pop: Population, pairs: np.ndarray, **kwargs: Any) -> np.ndarray:
    """NSGA-III's tournament. pymoo's own breaks ties without the run's seed; the pairs are random already."""
    return np.take_along_axis(pairs, pop.get("CV")[pairs, 0].argmin(axis=1)[:, None], axis=1)


def _seed_ties(algorithm: Algorithm | None) -> None:
    """Make an NSGA-III with pymoo's own tournament repeat with its seed.

    A ``selection`` among the operators would not do, since it would replace that of NSGA-II too.
    """
    mating: Any = getattr(algorithm, "mating", None)
    if getattr(getattr(mating, "selection", None), "func_comp", None) is comp_by_cv_then_random:
        mating.selection = TournamentSelection(less_violation)


def mutate(
    operator: Mutation | Repair,
    problem: Problem,
    X: np.ndarray,
    random: np.random.Generator,
    **kwargs: object,
) -> np.ndarray:
    """Rows of variables after a mutation or a repair, which is called as pymoo calls it."""
    return operator(problem, Population.new("X", X), random_state=random, **kwargs).get("X")


def repaired(algorithm: Algorithm, X: np.ndarray) -> np.ndarray:
    """Rows of variables after the ``repair`` of one of our algorithms, if it has one."""
    if algorithm.repair is None or not len(X):
        return X
    return mutate(algorithm.repair, algorithm.problem, X, algorithm.random_state, algorithm=algorithm)


def with_offered_moves(
    algorithm: Algorithm | None, X: np.ndarray, moved: np.ndarray, wanted: bool = True
) -> np.ndarray:
    """``moved``, in which some rows are the problem's ``Hints.move`` of ``X``, if the algorithm is guided."""
    if algorithm is None or not is_guided(algorithm, wanted):
        return moved
    problem, random = algorithm.problem, algorithm.random_state
    if "offers_move" not in algorithm.data:  # hints may be slow to make
        algorithm.data["offers_move"] = help_of(algorithm).hints().move is not None
    if algorithm.data["offers_move"] and len(rows := np.flatnonzero(random.random(len(X)) < _OFFERED_SHARE)):
        low, seeds = integer_bounds(problem)[0], random.integers(2**64, size=len(rows), dtype=np.uint64)
        if move := help_of(algorithm).hints().move:
            moved[rows] = move((X[rows] - low).astype(np.int16), seeds) + low
    return moved


class MixedCrossover(Crossover):
    """Swap a run of variables in half of the matings, and scattered variables in the rest.

    Pipes that are near in a file tend to be near in the ground, so a run keeps a district together.
    """

    def __init__(self, prob: float = 0.9, **kwargs: Any) -> None:
        super().__init__(n_parents=2, n_offsprings=2, prob=prob, **kwargs)

    def _do(
        self, problem: Problem, X: np.ndarray, *args: Any, random_state: np.random.Generator, **kwargs: Any
    ) -> np.ndarray:
        _, matings, n_var = X.shape
        cuts = random_state.integers(0, n_var + 1, (2, matings, 1))
        run = (np.arange(n_var) >= cuts[0]) != (np.arange(n_var) >= cuts[1])
        scattered = random_state.random((matings, n_var)) < 0.5
        swap = np.where(random_state.random((matings, 1)) < 0.5, run, scattered)
        return np.where(swap, X[::-1], X)


class StepMutation(Mutation):
    """Move a variable to the next option up or down, and now and then to any other.

    The number moved varies between designs: single moves refine a front, but cross a large space too slowly.
    If it and its algorithm are ``guided``, half of the designs get the move of the problem's hints, if any.
    """

    def __init__(self, *args: Any, guided: bool = True, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.guided = guided

    def _do(
        self, problem: Problem, X: np.ndarray, *args: Any, random_state: np.random.Generator, **kwargs: Any
    ) -> np.ndarray:
        low, high = integer_bounds(problem)
        before = np.rint(X).astype(np.int64)
        X = before.copy()
        moves = max(1.0, _MOST_MOVED * problem.n_var) ** random_state.random((len(X), 1))
        rate = np.minimum(0.5, moves / problem.n_var)
        rows, columns = np.nonzero((random_state.random(X.shape) < rate) & (high > low))
        value, span = X[rows, columns] - low[columns], (high - low)[columns]
        step = random_state.choice([-1, 1], len(rows))
        stepped = np.where((value + step < 0) | (value + step > span), value - step, value + step)
        jumped = (value + random_state.integers(1, span + 1)) % (span + 1)
        jump = random_state.random(len(rows)) < _JUMP_SHARE
        X[rows, columns] = low[columns] + np.where(jump, jumped, stepped)
        return with_offered_moves(kwargs.get("algorithm"), before, X, self.guided)


class ExactDuplicates(DuplicateElimination):
    """Find equal designs by hashing, where pymoo's default measures the distance between every pair."""

    def _do(self, pop: Population, other: Population | None, is_duplicate: np.ndarray) -> np.ndarray:
        seen = set() if other is None else set(_keys(other))
        for row, key in enumerate(_keys(pop)):
            is_duplicate[row] = key in seen
            seen.add(key)
        return is_duplicate


def _keys(pop: Population) -> list[bytes]:
    return [np.asarray(individual.X, dtype=np.int64).tobytes() for individual in pop]
