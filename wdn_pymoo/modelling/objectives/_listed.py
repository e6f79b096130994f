"""The one reader of a list of objectives."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from typing import TypeAlias

from numpy.typing import ArrayLike

from wdn_pymoo.errors import InputError, did_you_mean
from wdn_pymoo.hydraulics import Results
from wdn_pymoo.modelling.objectives._objective import Objective
from wdn_pymoo.modelling.objectives._steady import SCORES, PressureBenefit, Resilience

ObjectiveLike: TypeAlias = str | Resilience | PressureBenefit | Objective | Callable[[Results], ArrayLike]


def read_objectives(
    given: ObjectiveLike | Iterable[ObjectiveLike], known: Collection[str]
) -> list[str | Objective]:
    """Names among those that a model has ``known``, and objectives that the user has made or set."""
    if isinstance(given, str):
        given = given.split(",")
    items = given if isinstance(given, Iterable) else [given]
    found = [_read(item, column, known) for column, item in enumerate(items, 1)]
    if not found:
        raise InputError("There is no objective. Name at least one, such as 'cost'.")
    names = [one if isinstance(one, str) else one.name for one in found]
    for name in (name for name in names if names.count(name) > 1):
        raise InputError(f"The objective '{name}' is given twice. Give each once, with a name of its own.")
    return found


def _read(item: object, column: int, known: Collection[str]) -> str | Objective:
    if isinstance(item, Objective):
        return item
    if callable(item) and not isinstance(item, type):
        name = getattr(item, "__name__", "")
        return Objective(name if name.isidentifier() else f"objective_{column}", item)
    settings = item if isinstance(item, Resilience | PressureBenefit) else None
    name = settings.name if settings else str(item).strip().lower().replace("-", "_").replace(" ", "_")
    if name not in known:
        raise InputError(f"There is no objective '{name}'.{did_you_mean(name, known)}")
    return replace(SCORES[name], settings=settings) if settings else name
