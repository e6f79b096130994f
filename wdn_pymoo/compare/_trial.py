"""One run's budget and what it found."""

from copy import deepcopy
from dataclasses import dataclass, field

import moocore
import numpy as np
from pymoo.core.problem import Problem

Label = tuple[str, str, int]  # the problem, the algorithm and the seed
WRAPPED = "__object__"  # where pymoo's wrappers keep their problem
# The shares of the budget at which the front is noted: even on a logarithmic axis and on a linear one.
_SHARES = np.concatenate([np.geomspace(0.001, 0.05, 10, endpoint=False), np.linspace(0.05, 1, 20)])


@dataclass(frozen=True)
class Budget:
    """An amount of ``n_eval`` (evaluations) or ``time`` (seconds)."""

    kind: str
    amount: float

    def marks(self) -> list[float]:
        marks = self.amount * _SHARES
        return (marks if self.kind == "time" else np.unique(np.maximum(np.rint(marks), 1))).tolist()


def _nothing() -> np.ndarray:
    return np.empty((0, 0))


@dataclass(frozen=True)
class Trial:
    """What a run found.

    ``X`` and ``F`` are its front. ``entries`` has the objectives of the designs that were new on the front
    at each mark, in order. A row of ``marks`` is the evaluations, the seconds, and the entries so far.
    ``help`` lists what it took from the problem. ``guided`` of its evaluations were solves of the problem's
    guidance, and ``uncounted`` designs were scored outside the budget. ``raised`` tells an ``error`` of the
    run itself from one of its worker.
    """

    X: np.ndarray = field(default_factory=_nothing)
    F: np.ndarray = field(default_factory=_nothing)
    entries: np.ndarray = field(default_factory=_nothing)
    marks: np.ndarray = field(default_factory=_nothing)
    error: str = ""
    reused: bool = False
    help: str = ""
    guided: int = 0
    uncounted: int = 0
    raised: bool = False

    @classmethod
    def failed(cls, error: BaseException, raised: bool = False) -> "Trial":
        return cls(error=f"{type(error).__name__}: {error}", raised=raised)


def best_rows(F: np.ndarray) -> np.ndarray:
    """The rows that no other dominates, and only one of equal rows."""
    if len(F) < 2:
        return np.arange(len(F))
    return F.argmin(axis=0) if F.shape[1] == 1 else np.flatnonzero(moocore.is_nondominated(F))


def wrapped_by(problem: Problem) -> Problem | None:
    """The problem within one of pymoo's wrappers, such as ``ConstraintsAsPenalty``."""
    return vars(problem).get(WRAPPED)


def own_copy(problem: Problem) -> Problem:
    """A copy, so that no run gains from what another has cached. What cannot be copied is shared."""
    twin, shared = object.__new__(type(problem)), {"callback", *(problem.exclude_from_serialization or ())}
    memo: dict[int, object] = {id(problem): twin}
    layer: Problem | None = problem
    while layer is not None:  # a copy of a runner has lost its pool
        memo[id(layer.elementwise_runner)] = layer.elementwise_runner
        layer = wrapped_by(layer)
    try:
        state = deepcopy({k: v for k, v in vars(problem).items() if k not in shared}, memo)
    except Exception:
        state = {}
    vars(twin).update(vars(problem) | state)
    return twin
