"""Make one run, and keep the front of all that it evaluates within its budget."""

import time
from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from wdn_pymoo._core import pareto
from wdn_pymoo.algorithms import Hints
from wdn_pymoo.compare._equal_terms import stepper
from wdn_pymoo.compare._help import RunHelp
from wdn_pymoo.compare._trial import Budget, Trial, best_rows, own_copy
from wdn_pymoo.front import result_designs

_EQUALITY_TOLERANCE = 1e-4  # pymoo's
_FEWEST_TO_SORT = 20_000


class _Recorder:
    """A problem's callback that keeps the front of all that is evaluated. Its own time is not counted."""

    def __init__(self, problem: Problem, budget: Budget, policy: str) -> None:
        self.help = RunHelp(problem, policy, self._tap)
        self._calls_counted = self._screened = 0
        self._next_callback, self._timed, self._due = problem.callback, budget.kind == "time", budget.marks()
        self._n_obj, self._lower = problem.n_obj, problem.xl
        self._tapped: list[tuple[np.ndarray, ...]] = []
        self._X: list[np.ndarray] = []
        self._F: list[np.ndarray] = []
        self._kept = self._unsorted = self._noted = 0  # the first `_noted` rows are among the entries
        self._entries = [np.empty((0, problem.n_obj))]
        self._marks: list[tuple[float, float, int]] = []
        self.count, self.paused, self._start = 0, 0.0, time.perf_counter()

    def __deepcopy__(self, memo: object) -> "_Recorder":
        return self

    def __call__(self, X: np.ndarray, out: dict[str, Any]) -> None:
        if self._next_callback is not None:
            self._next_callback(X, out)
        if out.get("F") is None:
            return
        now, F = self.seconds(), np.reshape(out["F"], (-1, self._n_obj))
        feasible = np.asarray(np.isfinite(F).all(axis=1))
        if out.get("G") is not None and np.size(out["G"]):
            feasible &= (np.reshape(out["G"], (len(F), -1)) <= 0).all(axis=1)
        if out.get("H") is not None and np.size(out["H"]):
            feasible &= (np.abs(np.reshape(out["H"], (len(F), -1))) <= _EQUALITY_TOLERANCE).all(axis=1)
        X = np.asarray([X] if isinstance(X, dict) else X)
        self._pass_time(now)
        self._count_guided(now)
        while len(F) and self._due:
            n = len(F) if self._timed else min(len(F), int(self._due[0]) - self.count)
            self._offer(X[:n], F[:n], feasible[:n])
            X, F, feasible, self.count = X[n:], F[n:], feasible[n:], self.count + n
            if not self._timed and self.count == self._due[0]:
                self._mark(now)
                del self._due[0]
        self.paused += self.seconds() - now

    def _tap(self, hints: Hints) -> Hints:
        """A problem's hints, with their short cut past ``problem.evaluate`` watched too."""
        if (short_cut := hints.evaluate) is None:
            return hints

        def evaluate(X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            F, G = short_cut(X)
            self._tapped.append((X.copy(), F.copy(), G.copy()))
            return F, G

        return replace(hints, evaluate=evaluate)

    def _count_guided(self, now: float) -> None:
        calls = self.help.guided[self._calls_counted :]
        self._calls_counted += len(calls)
        self._count_unseen(sum(calls), now)

    def _count_unseen(self, evaluations: int, now: float) -> None:
        """Count evaluations that gave the algorithm no design to keep."""
        after = self.count + evaluations
        while not self._timed and self._due and self._due[0] <= after:
            self.count = int(self._due.pop(0))
            self._mark(now)
        if self._due:
            self.count = after

    def end_step(self, screened: int) -> None:
        """Count what took the short cut. Threads give it no order, so a step counts whole or not at all.

        ``screened`` is how many designs of the whole run got no further than their objectives.
        """
        self._count_guided(self.seconds())
        self._count_unseen(screened - self._screened, self.seconds())
        self._screened = screened
        if not self._tapped:
            return
        now, (X, F, G) = self.seconds(), map(np.concatenate, zip(*self._tapped, strict=True))
        self._tapped.clear()
        self._pass_time(now)
        after = self.count + len(F)
        while not self._timed and self._due and self._due[0] < after:
            self.count = int(self._due.pop(0))
            self._mark(now)
        if self._due:
            rows = np.flatnonzero(np.isfinite(F).all(axis=1) & (G <= 0).all(axis=1))
            rows = rows[pareto.nondominated(F[rows])]
            rows = rows[np.lexsort(X[rows].T)]
            X = X[rows] + self._lower.astype(np.int64) if self._lower.any() else X[rows]
            self._offer(X, F[rows], np.ones(len(rows), dtype=bool))
            self.count = after
            if not self._timed and after == self._due[0]:
                self._mark(now)
                del self._due[0]
        self.paused += self.seconds() - now

    def seconds(self) -> float:
        return time.perf_counter() - self._start - self.paused

    def is_spent(self) -> bool:
        return not self._due or (self._timed and self.seconds() >= self._due[-1])

    def catch_up(self, algorithm: Algorithm, last: bool) -> None:
        """Take the designs of an algorithm that evaluates without ``problem.evaluate`` from its optimum."""
        now, self.count = self.seconds(), max(self.count, int(algorithm.evaluator.n_eval))
        reached = now if self._timed else self.count
        is_due = bool(self._due) and reached >= self._due[0]
        for members in (algorithm.off, algorithm.opt if is_due or last else None):
            if members is not None and len(members):
                X, F, violation = members.get("X", "F", "CV")
                self._offer(X, F, (violation.ravel() <= 0) & np.isfinite(F).all(axis=1))
        if last and algorithm.opt is not None:
            X, F, violation = result_designs(algorithm.result())
            self._offer(X, F, (violation <= 0) & np.isfinite(F).all(axis=1))
        if last and self._marks and self._marks[-1][0] == self.count:
            self._marks.pop()
        if is_due or last:
            self._due = [] if last else [mark for mark in self._due if mark > reached]
            self._mark(now)
        self.paused += self.seconds() - now

    def trial(self) -> Trial:
        now = self.seconds()
        self._pass_time(now)
        if self._due:  # the algorithm stopped early
            self._mark(now)
        X, F = (self._X[0], self._F[0]) if self._F else (np.empty((0, 0)), np.empty((0, self._n_obj)))
        if X.dtype.kind in "iu" and X.size:
            X = X.astype(np.min_scalar_type(-max(-int(X.min()), int(X.max()) + 1)))
        entries, marks, taken = np.concatenate(self._entries), np.array(self._marks, dtype=float), self.help
        return Trial(
            X, F, entries, marks, help=taken.kinds, guided=sum(taken.guided), uncounted=taken.uncounted
        )

    def _pass_time(self, now: float) -> None:
        while self._timed and self._due and now > self._due[0]:
            self._mark(self._due.pop(0))

    def _offer(self, X: np.ndarray, F: np.ndarray, feasible: np.ndarray) -> None:
        rows = np.flatnonzero(feasible)
        if len(rows):
            self._X.append(X[rows])
            self._F.append(F[rows])
            self._unsorted += len(rows)
        if self._unsorted > max(_FEWEST_TO_SORT, self._kept):
            self._sort()

    def _sort(self) -> None:
        if self._unsorted:
            F = np.concatenate(self._F)
            rows = best_rows(F)
            self._X, self._F = [np.concatenate(self._X)[rows]], [F[rows]]
            self._kept, self._unsorted, self._noted = len(rows), 0, int((rows < self._noted).sum())

    def _mark(self, seconds: float) -> None:
        self._sort()
        if self._F:
            self._entries.append(self._F[0][self._noted :].copy())
            self._noted = self._kept
        if self._marks and not self._timed and self._marks[-1][0] == self.count:
            self._marks.pop()
        self._marks.append((self.count, seconds, sum(map(len, self._entries))))


def run_trial(algorithm: Algorithm, budget: Budget, seed: int, policy: str, problem: Problem) -> Trial:
    """Run a copy of the algorithm on a copy of the problem. A failure is returned, not raised."""
    try:
        if budget.kind == "time":  # loading or compiling an algorithm's kernels must not eat its budget
            rehearsal, step, _ = _set_up(algorithm, problem, Budget("time", budget.amount / 20), seed, policy)
            for _ in range(2):
                if rehearsal.has_next():
                    step()
        algorithm, step, recorder = _set_up(algorithm, problem, budget, seed, policy)
        unseen = False
        while algorithm.has_next() and not recorder.is_spent():
            counted, seen, paused = algorithm.evaluator.n_eval, recorder.count, recorder.paused
            step()
            recorder.end_step(getattr(algorithm, "n_screened", 0))
            if algorithm.evaluator.n_eval - counted > recorder.count - seen and (
                unseen or not recorder.is_spent()
            ):
                unseen = True
                recorder.catch_up(algorithm, last=False)
            if algorithm.start_time is not None:
                algorithm.start_time += recorder.paused - paused
        if unseen:
            recorder.catch_up(algorithm, last=True)
        return recorder.trial()
    except Exception as error:
        return Trial.failed(error, raised=True)


def _set_up(
    algorithm: Algorithm, problem: Problem, budget: Budget, seed: int, policy: str
) -> tuple[Algorithm, Callable[[], None], _Recorder]:
    algorithm = deepcopy(algorithm)
    problem = own_copy(problem)
    if hasattr(problem, "prepare"):
        problem.prepare()
    recorder = _Recorder(
        problem, budget, policy
    )  # first, since a problem with a callback offers no short cut
    problem.callback = recorder
    termination = budget.kind, budget.amount
    algorithm.setup(problem, termination=termination, seed=seed, save_history=False, help=recorder.help)
    return algorithm, stepper(algorithm, recorder.help, budget), recorder
