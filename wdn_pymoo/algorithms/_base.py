"""What this package's algorithms share: checked keywords, the budget, and state as plain data."""

import inspect
import math
import time
from collections.abc import Callable, Iterator, Mapping
from numbers import Number
from typing import Any, ClassVar

from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination, TerminateIfAny, Termination
from pymoo.termination.collection import TerminationCollection
from pymoo.termination.default import DefaultTermination
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.termination.max_time import TimeBasedTermination
from pymoo.util.display.multi import MultiObjectiveOutput
from pymoo.util.display.single import SingleObjectiveOutput

from wdn_pymoo._core.progress import doing
from wdn_pymoo.errors import InputError, did_you_mean

_BUDGETS = {
    MaximumFunctionCallTermination: "n_max_evals",
    TimeBasedTermination: "max_time",
    MaximumGenerationTermination: "n_max_gen",
}


def _limits(termination: Termination) -> Iterator[Termination]:
    """The terminations of which any one ends the run."""
    if isinstance(termination, TerminationCollection):
        parts = termination.terminations
    elif isinstance(termination, TerminateIfAny | DefaultTermination):
        parts = termination.criteria
    else:
        parts = ()
        yield termination
    for part in parts:
        yield from _limits(part)


def budget_of(termination: Termination) -> tuple[float, float, float]:
    """The most evaluations, seconds and generations that the termination allows; infinite if open."""

    def least(kind: type, name: str) -> float:
        values = (getattr(one, name) for one in _limits(termination) if isinstance(one, kind))
        return min((value for value in values if value is not None), default=math.inf)

    evaluations, seconds, generations = (least(kind, name) for kind, name in _BUDGETS.items())
    return evaluations, seconds, generations


def _keywords(function: Callable[..., object]) -> set[str]:
    parameters = inspect.signature(function).parameters.values()
    return {p.name for p in parameters if p.kind != p.VAR_KEYWORD and p.name != "self"}


def _shown(value: object) -> str:
    """A setting in brief. pymoo's operators have no repr of their own, and show as their class."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_shown, value))}]" if len(value) < 7 else f"[{len(value)} values]"
    if isinstance(value, str | Number):
        return repr(value)
    return getattr(value, "__name__", None) or f"{type(value).__name__}(...)"


class BaseAlgorithm(Algorithm):
    """A pymoo algorithm that refuses unknown keywords and can tell how much of its budget is left."""

    output: Any
    # The first release's value of each setting whose default has changed since. Its checkpoints keep them.
    _FIRST_DEFAULTS: ClassVar[Mapping[str, object]] = {}
    _stated: frozenset[str] = frozenset()  # the settings that a study gave
    _has_first_defaults = False

    def __init__(self, **kwargs: Any) -> None:
        known = _keywords(Algorithm.__init__)
        for name in kwargs.keys() - known:
            hint = did_you_mean(name, sorted(known | _keywords(type(self).__init__)))
            raise InputError(f"{type(self).__name__} has no setting '{name}'.{hint}")
        super().__init__(**kwargs)

    def __repr__(self) -> str:
        """The class with its settings, as they stand."""
        names = inspect.signature(type(self).__init__).parameters
        settings = (
            f"{name}={_shown(vars(self)[name])}" for name in names if vars(self).get(name) is not None
        )
        return f"{type(self).__name__}({', '.join(settings)})"

    def setup(
        self, problem: Problem, verbose: bool = False, progress: bool = False, **kwargs: Any
    ) -> Algorithm:
        if self.output is None:
            self.output = SingleObjectiveOutput() if problem.n_obj == 1 else MultiObjectiveOutput()
        return super().setup(problem, verbose, progress, **kwargs)

    def run(self) -> Any:
        with doing("Searching") as step:
            while self.has_next():
                self.next()
                step.show(f"Searching: {self.evaluator.n_eval:,} designs", min(self.termination.perc, 1.0))
        return self.result()

    def _budget(self) -> tuple[float, float, float]:
        return budget_of(self.termination)

    def _ends_by_budget(self) -> bool:
        """Whether nothing but a budget ends the run: no tolerance, and no rule of the user's."""
        return all(isinstance(one, (NoTermination, *_BUDGETS)) for one in _limits(self.termination))

    def _evaluations_left(self) -> float:
        return max(self._budget()[0] - self.evaluator.n_eval, 0)

    def _progress(self, budget: tuple[float, float, float] | None = None) -> float:
        """The share of the budget that is spent, from 0 to 1. Only a time limit brings in the clock."""
        evaluations, seconds, generations = budget or self._budget()
        elapsed = time.time() - (self.start_time or time.time())
        return min(
            max(self.evaluator.n_eval / evaluations, elapsed / seconds, (self.n_iter or 0) / generations), 1
        )

    def _assign(self, settings: Mapping[str, object]) -> None:
        for name, value in settings.items():
            setattr(self, name, value)

    def _restore_first_defaults(self) -> None:
        """Set up again, with the first release's defaults for the settings that were not stated."""
        self._has_first_defaults = True
        if unstated := {k: v for k, v in self._FIRST_DEFAULTS.items() if k not in self._stated}:
            self._assign(unstated)
            self._setup(self.problem)

    def _get_state(self) -> dict[str, Any]:
        """All that the next steps depend on, as numeric arrays and JSON values, between two steps.

        The caller keeps ``random_state``, ``n_iter``, ``start_time`` and the count of evaluations.
        """
        raise NotImplementedError

    def _set_state(self, state: dict[str, Any]) -> None:
        """Continue from :meth:`_get_state`, after ``setup`` with the same settings. Sets ``opt``."""
        raise NotImplementedError
