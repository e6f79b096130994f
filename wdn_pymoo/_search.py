"""Run an algorithm for a budget, keep every design that none dominates, and save the way there."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from wdn_pymoo import _pareto
from wdn_pymoo._checkpoint import Checkpoint
from wdn_pymoo._results import stack
from wdn_pymoo.algorithms._state import get_state, held_designs, set_state

_Designs = tuple[np.ndarray, np.ndarray, np.ndarray]  # X, F and the violation
_FEWEST_TO_SORT = 2000
_MOST_TIES = 20  # designs with the same objectives: a plateau may hold millions


@dataclass(frozen=True)
class Search:
    """What a search found, and what it took, before and after any resuming.

    The designs are the feasible ones that none dominated, then the algorithm's last ones, feasible or not.
    ``spare`` has other designs that the algorithm held, whose values are not known.
    """

    X: np.ndarray
    F: np.ndarray
    violation: np.ndarray
    spare: np.ndarray
    evaluations: int
    seconds: float
    interrupted: bool = False


def search(
    algorithm: Any,
    on_progress: Callable[[float, int], None],
    checkpoint: Checkpoint | None = None,
    should_stop: Callable[[], bool] = lambda: False,
) -> Search:
    """Run a pymoo algorithm that has been set up, from the checkpoint's state if it has one.

    ``on_progress`` gets the share of the budget spent and the evaluations made. A population forgets good
    designs when it is full, so each generation is also offered to an archive.
    """
    # pymoo's last step builds a result, which for a large archive takes seconds and is not needed.
    algorithm.result = lambda: None
    archive = _Archive() if checkpoint is None else _resume(algorithm, checkpoint)
    stopped = False
    while algorithm.has_next() and not stopped:
        if hasattr(algorithm, "n_offsprings") and hasattr(algorithm.termination, "n_max_evals"):
            left = algorithm.termination.n_max_evals - algorithm.evaluator.n_eval
            algorithm.n_offsprings = min(algorithm.n_offsprings, left)  # pymoo would overshoot
        algorithm.next()
        if algorithm.off is not None and len(algorithm.off):
            X, F, violation = algorithm.off.get("X", "F", "CV")
            archive.offer(X, F, violation.ravel())
        stopped = should_stop()
        if checkpoint is not None and (stopped or checkpoint.is_due() or not algorithm.has_next()):
            checkpoint.save({"algorithm": get_state(algorithm), "archive": archive.designs()})
        on_progress(min(1.0, algorithm.termination.perc), algorithm.evaluator.n_eval)
    seconds, evaluations = time.time() - algorithm.start_time, int(algorithm.evaluator.n_eval)
    X, F, violation, spare = held_designs(algorithm)
    designs = _join([*archive.designs(), (X, F, violation)])
    return Search(*designs, spare, evaluations, seconds, interrupted=algorithm.has_next())


def _resume(algorithm: Any, checkpoint: Checkpoint) -> "_Archive":
    archive = _Archive()
    if checkpoint.state is not None:
        try:
            set_state(algorithm, checkpoint.state["algorithm"])
            for designs in checkpoint.state["archive"]:
                archive.offer(*designs)
        except (LookupError, TypeError, ValueError, AttributeError):
            raise checkpoint.damaged() from None
    return archive


class _Archive:
    """The feasible designs that none dominates. What it ends with does not depend on when it is sorted."""

    def __init__(self) -> None:
        self._batches: list[_Designs] = []
        self._kept = self._unsorted = 0

    def offer(self, X: np.ndarray, F: np.ndarray, violation: np.ndarray) -> None:
        rows = np.flatnonzero(violation <= 0)
        if len(rows):
            self._batches.append((X[rows], F[rows], violation[rows]))
            self._unsorted += len(rows)
        if self._unsorted > max(_FEWEST_TO_SORT, self._kept):
            self.designs()

    def designs(self) -> list[_Designs]:
        """One batch, or none."""
        if self._unsorted:
            X, F, violation = _join(self._batches)
            rows = _pareto.distinct(X, _pareto.nondominated(F))
            surplus = (F[rows[_MOST_TIES:]] == F[rows[:-_MOST_TIES]]).all(axis=1)
            rows = np.delete(rows, _MOST_TIES + np.flatnonzero(surplus))
            self._batches, self._kept, self._unsorted = [(X[rows], F[rows], violation[rows])], len(rows), 0
        return self._batches


def _join(batches: list[_Designs]) -> _Designs:
    X, F, violation = map(stack, zip(*batches, strict=True))
    return X, F, violation
