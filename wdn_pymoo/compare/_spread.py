"""One large batch, evaluated in parts on several workers."""

import time
from contextlib import closing
from functools import partial
from itertools import pairwise
from numbers import Integral
from typing import Any, TypeVar

import numpy as np
from pymoo.core.problem import LoopedElementwiseEvaluation, Problem

from wdn_pymoo.compare._trial import WRAPPED, wrapped_by
from wdn_pymoo.compare._workers import ExecutorLike, Workers
from wdn_pymoo.errors import InputError

P = TypeVar("P")
_HOOKS = ("_evaluate_vectorized", "_evaluate_elementwise")
_PART_SECONDS = 0.25  # of work that is worth a task of its own on a cluster
_MOST_PARTS = 64  # or four for each thread


def spread(problem: P, executor: ExecutorLike, *, min_batch: int = 2) -> P:
    """A copy of a problem whose ``evaluate`` divides each batch between workers.

    The copy has the problem's class and all its methods. Each worker receives the problem once, as it is
    now, and uses one thread. A pickle of the copy evaluates in its own process.

    Parameters
    ----------
    problem
        Any pymoo problem. It is not changed.
    executor
        A ``concurrent.futures`` executor or a Dask ``Client``. The caller closes it.
    min_batch
        A batch with fewer designs is evaluated in this process.

    Returns
    -------
    pymoo.core.problem.Problem
        The copy. A worker keeps its eight most recent problems.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"spread() needs a pymoo problem, not a {type(problem).__name__}.")
    if not isinstance(min_batch, Integral) or min_batch < 1:
        raise InputError(f"min_batch is {min_batch!r}. Give a whole number, 1 or more.")
    workers = Workers(executor)
    shared = layer = unspread(problem)
    while layer is not None:  # a wrapper may evaluate through its own hook or through that of its problem
        name = _HOOKS[bool(layer.elementwise)]
        setattr(layer, name, _Divider(unspread(layer), name, workers, min_batch))
        layer = wrapped_by(layer)
    return shared


def unspread(problem: Problem) -> Problem:
    """A shallow copy of a problem that evaluates on the calling thread, without workers or a runner's."""
    twin = object.__new__(type(problem))
    vars(twin).update({k: v for k, v in vars(problem).items() if not isinstance(v, _Divider)})
    twin.elementwise_runner = LoopedElementwiseEvaluation()
    if (inner := wrapped_by(problem)) is not None:
        vars(twin)[WRAPPED] = vars(twin)["__super__"] = unspread(inner)
    return twin


class _Divider:
    """Stands in for the method by which pymoo evaluates a batch."""

    def __init__(self, problem: Problem, method: str, workers: Workers, min_batch: int) -> None:
        self._problem, self._method, self._workers, self._min_batch = problem, method, workers, min_batch
        self._parcel = workers.pack(problem, "The problem")
        self._seconds_each = _PART_SECONDS  # until a batch has been timed

    def __deepcopy__(self, memo: object) -> "_Divider":
        return self

    def __reduce__(self) -> tuple[object, ...]:
        return getattr, (self._problem, self._method)

    def __call__(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        if len(X) < self._min_batch:
            getattr(self._problem, self._method)(X, out, *args, **kwargs)
            return
        edges = np.linspace(0, len(X), self._parts(len(X)) + 1).astype(int)
        tasks = [
            (self._parcel, partial(_evaluate_part, self._method, X[start:stop], list(out), args, kwargs))
            for start, stop in pairwise(edges)
        ]
        parts, seconds = {}, 0.0
        with closing(self._workers.run(tasks)) as results:
            for index, part in results:
                if isinstance(part, Exception):
                    raise part
                parts[index] = part[0]
                seconds += part[1]
        self._seconds_each = seconds / len(X)
        for name, first in parts[0].items():
            values = [parts[index][name] for index in range(len(parts))]
            out[name] = np.concatenate(values) if np.ndim(first) else first

    def _parts(self, designs: int) -> int:
        """One for each thread. A cluster gets more of a slow batch: it grows only if tasks are waiting."""
        parts = threads = self._workers.count()
        if self._workers.may_grow:
            worthwhile = int(designs * self._seconds_each / _PART_SECONDS)
            parts = max(threads, min(worthwhile, max(_MOST_PARTS, 4 * threads)))
        return min(designs, parts)


def _evaluate_part(
    method: str, X: np.ndarray, names: list[str], args: tuple, kwargs: dict[str, object], problem: Problem
) -> tuple[dict[str, Any], float]:
    out, began = dict.fromkeys(names), time.perf_counter()
    getattr(problem, method)(X, out, *args, **kwargs)
    return problem._format_dict(out, len(X), []), time.perf_counter() - began
