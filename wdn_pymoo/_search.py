"""Run an algorithm for a budget, and keep every design that none dominates."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from wdn_pymoo import _pareto
from wdn_pymoo._results import result_designs, stack

_Designs = tuple[np.ndarray, np.ndarray, np.ndarray]  # X, F and the violation
_BATCHES_BETWEEN_SORTS = 20


@dataclass(frozen=True)
class Search:
    """What a search found, and what it took.

    The designs are the feasible ones that none dominated, then the algorithm's last ones, feasible or not.
    """

    X: np.ndarray
    F: np.ndarray
    violation: np.ndarray
    evaluations: int
    seconds: float


def search(
    problem: Any,
    algorithm: Any,
    termination: tuple[str, float],
    seed: int,
    on_progress: Callable[[float, int], None],
) -> Search:
    """Run a pymoo algorithm. ``on_progress`` gets the share of the budget spent and the evaluations made.

    A population forgets good designs when it is full, so each generation is also offered to an archive.
    """
    start = time.perf_counter()
    algorithm.setup(problem, termination=termination, seed=seed)
    archive: list[_Designs] = []
    while algorithm.has_next():
        algorithm.next()
        if algorithm.off is not None and len(algorithm.off):
            X, F, violation = algorithm.off.get("X", "F", "CV")
            archive.append((X, F, violation.ravel()))
        if len(archive) > _BATCHES_BETWEEN_SORTS:
            archive = [_feasible_front(*_join(archive))]
        on_progress(min(1.0, algorithm.termination.perc), algorithm.evaluator.n_eval)
    found = [_feasible_front(*_join(archive))] if archive else []
    designs = _join([*found, result_designs(algorithm.result())])
    return Search(*designs, evaluations=int(algorithm.evaluator.n_eval), seconds=time.perf_counter() - start)


def _join(batches: list[_Designs]) -> _Designs:
    X, F, violation = map(stack, zip(*batches, strict=True))
    return X, F, violation


def _feasible_front(X: np.ndarray, F: np.ndarray, violation: np.ndarray) -> _Designs:
    rows = np.flatnonzero(violation <= 0)
    rows = _pareto.distinct(X, rows[_pareto.nondominated(F[rows])])
    return X[rows], F[rows], violation[rows]
