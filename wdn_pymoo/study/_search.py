"""Run an algorithm for a budget, keep every design that none dominates, and save the way there."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from pymoo.core.algorithm import Algorithm

from wdn_pymoo._core import pareto
from wdn_pymoo._core.pace import Pace
from wdn_pymoo._core.progress import refreshed_by
from wdn_pymoo.algorithms import Effort, get_state, held_designs, set_state
from wdn_pymoo.front import stack
from wdn_pymoo.study._checkpoint import Checkpoint
from wdn_pymoo.study._stand_ins import Timed

_Designs = tuple[np.ndarray, np.ndarray, np.ndarray]  # X, F and the violation
_FEWEST_TO_SORT = 2000
_MOST_CARRIED, _MOST_RESTARTED = 500, 8  # of an outdated search's designs: scored again, and started from
_GRACE_SECONDS = 0.5  # past a time limit, for a generation to end whole
_LAST_QUARTER = 0.75
_MOST_TIES = 20  # designs with the same objectives: a plateau may hold millions


@dataclass(frozen=True)
class Search:
    """What a search found, and what it took, before and after any resuming.

    The designs are the feasible ones that none dominated, then the algorithm's last ones, feasible or not.
    ``spare`` has other designs that the algorithm held, now or earlier, whose values are not known.
    ``screened`` is how many of the evaluations got no further than the objectives, and ``guided`` how many
    the model's own guidance made. ``before_last_quarter`` is the least first objective of a design that held
    when that part of the budget began, or NaN if that is not known.
    """

    X: np.ndarray
    F: np.ndarray
    violation: np.ndarray
    spare: np.ndarray
    evaluations: int
    seconds: float
    interrupted: bool = False
    screened: int = 0
    guided: int = 0
    before_last_quarter: float = np.nan


@dataclass(frozen=True)
class Carried:
    """What a new search takes over from an outdated one: designs scored again, and its costs."""

    designs: _Designs
    evaluations: int
    seconds: float

    @property
    def starts(self) -> np.ndarray:
        """A few designs to start from: spread over those that still hold, or else the closest."""
        X, F, violation = self.designs
        if len(holding := np.flatnonzero(violation <= 0)):
            return X[holding[pareto.spread(F[holding], min(_MOST_RESTARTED, len(holding)))]]
        return X[np.argsort(violation, kind="stable")[:_MOST_RESTARTED]]


def search(
    algorithm: Algorithm,
    on_progress: Callable[[float, int], None],
    checkpoint: Checkpoint | None = None,
    should_stop: Callable[[], bool] = lambda: False,
    carried: Carried | None = None,
) -> Search:
    """Run a pymoo algorithm that has been set up, from ``carried`` or from the checkpoint's state if any.

    ``on_progress`` gets the share of the budget spent and the evaluations made. A population forgets good
    designs when it is full, so each generation is also offered to an archive.
    """
    # pymoo's last step builds a result, which for a large archive takes seconds and is not needed.
    algorithm.result = lambda: None
    archive, earlier = (_Archive(), []) if carried else _resume(algorithm, checkpoint)
    if carried:
        archive.offer(*carried.designs)
        most = getattr(algorithm.termination, "n_max_evals", np.inf)
        algorithm.evaluator.n_eval = min(carried.evaluations, most - 1)
    meter = _Meter(algorithm, on_progress)
    timed, stopped = _keep_time(algorithm, meter), False
    early, looked_at = np.nan, 0.0
    with refreshed_by(meter.within_generation):
        while algorithm.has_next() and not stopped:
            if hasattr(algorithm, "n_offsprings") and hasattr(algorithm.termination, "n_max_evals"):
                left = algorithm.termination.n_max_evals - algorithm.evaluator.n_eval
                algorithm.n_offsprings = min(algorithm.n_offsprings, left)  # pymoo would overshoot
            algorithm.next()
            if carried:
                algorithm.start_time, carried = algorithm.start_time - carried.seconds, None
            if timed is not None and timed.unsolved:
                algorithm.evaluator.n_eval -= timed.unsolved
                algorithm.termination.perc = 1.0
            if algorithm.off is not None and len(algorithm.off):
                X, F, violation = algorithm.off.get("X", "F", "CV")
                archive.offer(X, F, violation.ravel())
            if algorithm.termination.perc <= _LAST_QUARTER:
                F, violation = algorithm.opt.get("F", "CV")
                early = np.fmin(early, F[violation.ravel() <= 0, 0].min(initial=np.inf))
                looked_at = algorithm.termination.perc
            if algorithm.n_iter.bit_count() == 1:  # early designs are further from the edge of the limits
                best = algorithm.opt.get("X")
                earlier.append(best[np.unique([0, len(best) // 2, len(best) - 1])])
            stopped = should_stop()
            if checkpoint is not None and (stopped or checkpoint.is_due() or not algorithm.has_next()):
                checkpoint.save(
                    {"algorithm": get_state(algorithm), "archive": archive.designs(), "earlier": earlier}
                )
            meter.after_generation()
    seconds, evaluations = time.time() - algorithm.start_time, int(algorithm.evaluator.n_eval)
    X, F, violation, spare = held_designs(algorithm)
    designs, spare = _join([*archive.designs(), (X, F, violation)]), np.vstack([*earlier[::-1], spare])
    screened, guided = (int(getattr(algorithm, name, 0)) for name in ("n_screened", "n_guided"))
    if looked_at < _LAST_QUARTER / 2:  # one long step of guidance hides when the gain came
        early = np.nan
    return Search(*designs, spare, evaluations, seconds, algorithm.has_next(), screened, guided, early)


def carry_over(algorithm: Algorithm, checkpoint: Checkpoint, seconds_left: Callable[[], float]) -> Carried:
    """Score the best designs of an outdated checkpoint again. This uses the algorithm up."""
    archive, _ = _resume(algorithm, checkpoint)
    seconds = time.time() - algorithm.start_time
    X, F, violation = _join([*archive.designs(), held_designs(algorithm)[:3]])
    rows = pareto.distinct(X, np.flatnonzero(violation <= max(violation.min(), 0)))
    X, parts = X[rows[pareto.farthest_first(F[rows], min(_MOST_CARRIED, len(rows)))]], []
    for part in Pace().slices(len(X), seconds_left):
        F, G = algorithm.problem.evaluate(X[part], return_values_of=["F", "G"])
        parts.append((X[part], F, np.maximum(G, 0).sum(axis=1)))
    return Carried(_join(parts), int(algorithm.evaluator.n_eval), seconds)


class _Meter:
    """Says how far a search is, also while one generation or round of guidance takes long.

    Attributes
    ----------
    solved
        Designs of the generation under way.
    """

    def __init__(self, algorithm: Algorithm, on_progress: Callable[[float, int], None]) -> None:
        self._algorithm = algorithm
        self._on_progress = on_progress
        self._note()

    def _note(self) -> None:
        self._counted = self._algorithm.evaluator.n_eval
        self._guided = Effort.taken
        self.solved = 0

    def seconds(self) -> float:
        return time.time() - (self._algorithm.start_time or time.time())

    def after_generation(self) -> None:
        self._note()
        self._on_progress(min(1.0, self._algorithm.termination.perc), self._counted)

    def within_generation(self) -> None:
        budget = self._algorithm.termination
        if count := self._counted + self.solved + Effort.taken - self._guided:
            by_time = self.seconds() / getattr(budget, "max_time", np.inf)
            self._on_progress(min(1.0, max(by_time, count / getattr(budget, "n_max_evals", np.inf))), count)


def _keep_time(algorithm: Algorithm, meter: _Meter) -> Timed | None:
    """Under a time limit, let a slow generation end early. ParetoSearch sizes its own rounds."""
    limit = getattr(algorithm.termination, "max_time", None)
    if limit is None or type(algorithm).__name__ == "ParetoSearch":
        return None

    def show(solved: int) -> None:
        meter.solved = solved

    algorithm.problem = Timed(algorithm.problem, lambda: limit + _GRACE_SECONDS - meter.seconds(), show)
    return algorithm.problem


def _resume(algorithm: Algorithm, checkpoint: Checkpoint | None) -> tuple["_Archive", list[np.ndarray]]:
    archive = _Archive()
    if checkpoint is None or checkpoint.state is None:
        return archive, []
    try:
        set_state(algorithm, checkpoint.state["algorithm"])
        for designs in checkpoint.state["archive"]:
            archive.offer(*designs)
        return archive, list(checkpoint.state["earlier"])
    except (LookupError, TypeError, ValueError, AttributeError):
        raise checkpoint.damaged() from None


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
            rows = pareto.distinct(X, pareto.nondominated(F))
            surplus = (F[rows[_MOST_TIES:]] == F[rows[:-_MOST_TIES]]).all(axis=1)
            rows = np.delete(rows, _MOST_TIES + np.flatnonzero(surplus))
            self._batches, self._kept, self._unsorted = [(X[rows], F[rows], violation[rows])], len(rows), 0
        return self._batches


def _join(batches: list[_Designs]) -> _Designs:
    X, F, violation = map(stack, zip(*batches, strict=True))
    return X, F, violation
