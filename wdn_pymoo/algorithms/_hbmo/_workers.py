"""The workers that suit any problem, as pymoo mutations."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.operators.mutation.pm import PM

from wdn_pymoo.algorithms._operators import StepMutation, integer_bounds, mutate
from wdn_pymoo.errors import InputError


class Transfer(Mutation):
    """Move one whole variable a step up and another a step down. On bits, that swaps a 0 and a 1."""

    def _do(
        self, problem: Problem, X: np.ndarray, *args: Any, random_state: np.random.Generator, **kwargs: Any
    ) -> np.ndarray:
        low, high = integer_bounds(problem)
        moved, rows = X.astype(np.int64), np.arange(len(X))
        for step, free in ((1, high > X), (-1, low < X)):
            columns = (random_state.random(X.shape) * free).argmax(axis=1)
            moved[rows, columns] += step * free[rows, columns]
        return moved.astype(X.dtype)


class Creep(Mutation):
    """Add normal noise to a few or to all real variables, on a scale from their range down to a millionth."""

    def _do(
        self, problem: Problem, X: np.ndarray, *args: Any, random_state: np.random.Generator, **kwargs: Any
    ) -> np.ndarray:
        scale, breadth = random_state.random((2, len(X), 1))
        draws = random_state.random(X.shape)
        chosen = draws <= np.maximum(draws.min(axis=1, keepdims=True), breadth**3)
        noise = 1e-6**scale * (problem.xu - problem.xl) * random_state.normal(size=X.shape)
        return np.clip(X + chosen * noise, problem.xl, problem.xu)


class Differential(Mutation):
    """Add part of the difference between two drones, or else two broods: a step as wide as the colony."""

    def _do(
        self, problem: Problem, X: np.ndarray, *args: Any, random_state: np.random.Generator, **kwargs: Any
    ) -> np.ndarray:
        colony = kwargs.get("drones", X)
        first, second = colony[random_state.integers(len(colony), size=(2, len(X)))].astype(float)
        step = random_state.uniform(0.3, 1, (len(X), 1)) * (first - second)
        moved = np.clip(X + step, problem.xl, problem.xu)
        return moved if X.dtype.kind == "f" else np.rint(moved).astype(X.dtype)


class WorkerMutation(Mutation):
    """Hand each design to one of several workers, drawn evenly: HBMO's tending, for other algorithms.

    Parameters
    ----------
    workers
        pymoo ``Mutation`` or ``Repair`` operators, such as ``[StepMutation(), *problem.workers()]``.
    """

    def __init__(self, workers: Sequence[Mutation | Repair], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.workers = checked_workers(workers)

    def _do(
        self, problem: Problem, X: np.ndarray, *args: Any, random_state: np.random.Generator, **kwargs: Any
    ) -> np.ndarray:
        tended, tended_by = X.copy(), random_state.integers(len(self.workers), size=len(X))
        for at in np.unique(tended_by):
            moved = mutate(self.workers[at], problem, X[tended_by == at], random_state, **kwargs)
            tended[tended_by == at] = np.rint(moved) if X.dtype.kind in "iub" else moved
        return tended


def checked_workers(workers: Sequence[Mutation | Repair]) -> list[Mutation | Repair]:
    """A ``workers`` argument."""
    if not (
        isinstance(workers, Sequence) and workers and all(isinstance(w, Mutation | Repair) for w in workers)
    ):
        raise InputError("Give workers as a list of one or more pymoo Mutation or Repair operators.")
    return list(workers)


def general_workers(whole: bool) -> list[Mutation]:
    """The workers for whole or for real variables."""
    return [StepMutation(), Transfer(), Differential()] if whole else [PM(prob=1.0), Creep(), Differential()]
