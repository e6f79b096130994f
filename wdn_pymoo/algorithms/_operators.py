"""pymoo operators for variables that index an ordered list of options."""

from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.duplicate import DuplicateElimination
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.sampling import Sampling

from wdn_pymoo.errors import InputError

_MOST_MOVED = 1 / 30  # of the variables, on average, in the boldest mutation
_JUMP_SHARE = 0.2  # of mutations go to any other option; the rest go to the next one up or down


def integer_operators() -> dict[str, Any]:
    """The keyword arguments that fit pymoo's genetic algorithms to integer variables.

    They suit ``NSGA2``, ``NSGA3``, ``SMSEMOA`` and ``GA``, on any problem with integer bounds. The first
    population holds the problem's ``starting_designs()`` and ``present_design``, if it has them, and the
    design with every variable at its upper bound: few random designs are feasible, and these often are.

    Returns
    -------
    dict
        ``sampling``, ``crossover``, ``mutation`` and ``eliminate_duplicates``.

    Examples
    --------
    >>> from pymoo.algorithms.moo.nsga2 import NSGA2
    >>> algorithm = NSGA2(pop_size=100, **integer_operators())
    """
    return {
        "sampling": StartingSampling(),
        "crossover": MixedCrossover(),
        "mutation": StepMutation(),
        "eliminate_duplicates": ExactDuplicates(),
    }


def integer_bounds(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and highest whole value of each variable."""
    if not all(isinstance(b, np.ndarray) and np.isfinite(b).all() for b in (problem.xl, problem.xu)):
        raise InputError("Integer operators need finite bounds. Give the problem arrays 'xl' and 'xu'.")
    return np.ceil(problem.xl).astype(np.int64), np.floor(problem.xu).astype(np.int64)


class SeededSampling(Sampling):
    """The present and the largest design, then random ones whose mean size runs from small to large.

    Uniform draws of many variables all have much the same mean, so they would start in one spot of the front.
    """

    def _do(
        self, problem: Problem, n_samples: int, *args: Any, random_state: Any = None, **kwargs: Any
    ) -> np.ndarray:
        low, high = integer_bounds(problem)
        level = random_state.random((n_samples, 1))
        scatter = random_state.random((n_samples, 1)) * random_state.uniform(-1, 1, (n_samples, len(low)))
        share = 1 - np.abs(1 - np.abs(level + scatter))  # reflected into [0, 1]
        X = np.minimum(low + (share * (high - low + 1)).astype(np.int64), high)
        present = getattr(problem, "present_design", None)
        seeds = [high] if present is None else [present, high]
        X[: len(seeds)] = seeds[:n_samples]
        return X


class StartingSampling(SeededSampling):
    """The same, with the problem's ``starting_designs()`` in up to half of the places."""

    def _do(
        self, problem: Problem, n_samples: int, *args: Any, random_state: Any = None, **kwargs: Any
    ) -> np.ndarray:
        X = super()._do(problem, n_samples, random_state=random_state)
        if hasattr(problem, "starting_designs"):
            starts = np.reshape(problem.starting_designs(), (-1, problem.n_var))[: n_samples // 2]
            starts = starts[~(starts[:, None] == X[:2]).all(axis=2).any(axis=1)]
            X[n_samples - len(starts) :] = starts
        return X


class MixedCrossover(Crossover):
    """Swap a run of variables in half of the matings, and scattered variables in the rest.

    Pipes that are near in a file tend to be near in the ground, so a run keeps a district together.
    """

    def __init__(self) -> None:
        super().__init__(n_parents=2, n_offsprings=2, prob=0.9)

    def _do(
        self, problem: Problem, X: np.ndarray, *args: Any, random_state: Any = None, **kwargs: Any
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
    """

    def _do(
        self, problem: Problem, X: np.ndarray, *args: Any, random_state: Any = None, **kwargs: Any
    ) -> np.ndarray:
        low, high = integer_bounds(problem)
        X = np.rint(X).astype(np.int64)
        moves = max(1.0, _MOST_MOVED * problem.n_var) ** random_state.random((len(X), 1))
        rate = np.minimum(0.5, moves / problem.n_var)
        rows, columns = np.nonzero((random_state.random(X.shape) < rate) & (high > low))
        value, span = X[rows, columns] - low[columns], (high - low)[columns]
        step = random_state.choice([-1, 1], len(rows))
        stepped = np.where((value + step < 0) | (value + step > span), value - step, value + step)
        jumped = (value + random_state.integers(1, span + 1)) % (span + 1)
        jump = random_state.random(len(rows)) < _JUMP_SHARE
        X[rows, columns] = low[columns] + np.where(jump, jumped, stepped)
        return X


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
