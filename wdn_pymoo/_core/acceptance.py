"""How strictly a network is judged. Keywords, study keys and flags all derive from this one declaration."""

import inspect
from collections.abc import Callable, Collection
from dataclasses import Field, dataclass, field, fields
from numbers import Integral
from typing import Any, TypeVar

from wdn_pymoo.errors import InputError

F = TypeVar("F", bound=Callable[..., Any])
MOST_PERIODS = 720  # 30 days of a period of an hour


def _option(default: object, text: str) -> Any:
    return field(default=default, metadata={"help": text})


@dataclass(frozen=True)
class Acceptance:
    """What passes, beside the limits on pressure and velocity."""

    no_worse: bool = _option(
        False, "Where the given network misses a limit, that place need only be no worse."
    )
    strict_tanks: bool = _option(
        False, "Every tank must end at its starting level, even if the given network leaves it lower."
    )
    tanks_may_empty: bool = _option(False, "A tank may fall to its least level, if service goes on.")
    periods: int | None = _option(
        None,
        "Run this many periods, each from the levels that the last one left. "
        "Default: until the tanks stop falling, up to 30 days.",
    )

    def __post_init__(self) -> None:
        for one in fields(self):
            value = getattr(self, one.name)
            if one.type is bool and type(value).__name__ not in ("bool", "bool_"):  # NumPy's too
                raise InputError(f"{one.name} is {value!r}. Give True or False.")
        count = self.periods
        is_whole = isinstance(count, Integral) and not isinstance(count, bool)
        if count is not None and not (is_whole and 1 <= count <= MOST_PERIODS):
            raise InputError(f"periods is {count!r}. Give a whole number from 1 to {MOST_PERIODS}.")


def takes_acceptance(
    without: Collection[str] = (), annotation: Callable[[Field[Any]], object] = lambda one: one.type
) -> Callable[[F], F]:
    """Show a function's ``**keywords`` in its signature as the fields of :class:`Acceptance`."""

    def decorate(function: F) -> F:
        signature = inspect.signature(function)
        own = [one for one in signature.parameters.values() if one.kind is not one.VAR_KEYWORD]
        kind = inspect.Parameter.KEYWORD_ONLY
        more = [
            inspect.Parameter(one.name, kind, default=one.default, annotation=annotation(one))
            for one in fields(Acceptance)
            if one.name not in without
        ]
        function.__signature__ = signature.replace(parameters=[*own, *more])  # type: ignore[attr-defined]
        return function

    return decorate
