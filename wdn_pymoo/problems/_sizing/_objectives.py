"""The objectives of pipe sizing."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from wdn_pymoo._core.keywords import check_number, checked_keywords
from wdn_pymoo.errors import InputError, did_you_mean
from wdn_pymoo.hydraulics import Results
from wdn_pymoo.modelling import Criterion, Objective
from wdn_pymoo.problems._sizing import _k_score as score


@checked_keywords
@dataclass(frozen=True)
class Resilience:
    """Prasad and Park's network resilience. Pumps count as hydraulic power over ``pump_efficiency``."""

    pump_efficiency: float = 1.0

    def __post_init__(self) -> None:
        check_number("pump_efficiency", self.pump_efficiency, positive=True)


@checked_keywords
@dataclass(frozen=True)
class PressureBenefit:
    """``scale * sum(weight * ((P - Pmin) / Pmin) ** exponent)`` over the junctions with a minimum pressure.

    The weight is 1, or with ``weighted`` the junction's share of the demand. The defaults reproduce
    the tables of Fallah-Mehdipour et al. (2011); their Eq. 10 as printed is
    ``PressureBenefit(0.001, 1, True)``.
    """

    exponent: float = 0.5
    scale: float = 1.5
    weighted: bool = False

    def __post_init__(self) -> None:
        check_number("PressureBenefit's exponent", self.exponent, positive=True)
        check_number("PressureBenefit's scale", self.scale, positive=True)


_BUILT_IN = {  # its field in the kernel's scores, whether it is maximised, and its unit
    "cost": (score.COST, False, ""),
    "resilience": (score.RESILIENCE, True, ""),
    "todini": (score.TODINI, True, ""),
    "pressure_benefit": (score.BENEFIT, True, ""),
    "pressure_deficit": (score.DEFICIT, False, "m"),
    "carbon": (score.CARBON, False, "t CO2"),
    "velocity": (score.VELOCITY, False, "m/s"),
}
SHORT_JUNCTIONS, MISSING_FIRE_FLOW = "short_junctions", "missing_fire_flow"
_APART = {SHORT_JUNCTIONS: "", MISSING_FIRE_FLOW: "L/s"}  # those that the kernel does not score; their units

ObjectiveLike: TypeAlias = str | Resilience | PressureBenefit | Objective | Callable[[Results], ArrayLike]


class Objectives:
    """A problem's objectives, checked.

    Attributes
    ----------
    fields
        By column of ``F``: where the kernel leaves it.
    own, apart
        The user's objectives by column, and the columns of those that need a period or fires, by name.
    """

    def __init__(self, objectives: ObjectiveLike | Iterable[ObjectiveLike], currency: str) -> None:
        if isinstance(objectives, str):
            objectives = [name.strip() for name in objectives.split(",")]
        given = list(objectives) if isinstance(objectives, Iterable) else [objectives]
        if not given:
            raise InputError("There is no objective. Name at least one, such as 'cost'.")
        self.resilience = next((item for item in given if isinstance(item, Resilience)), Resilience())
        self.benefit = next((item for item in given if isinstance(item, PressureBenefit)), PressureBenefit())
        self.own: dict[int, Objective] = {}
        self.fields: dict[int, int] = {}
        self.apart: dict[str, int] = {}
        criteria = []
        for column, item in enumerate(given):
            if callable(item) and not isinstance(item, type):
                name = getattr(item, "__name__", "")
                item = Objective(name if name.isidentifier() else f"objective_{column + 1}", item)
            if isinstance(item, Objective):
                if item.function is None:
                    raise InputError(
                        f"The objective '{item.name}' needs a function here. Or use NetworkDesign."
                    )
                self.own[column] = item
                criteria.append(item.criterion)
                continue
            name = {Resilience: "resilience", PressureBenefit: "pressure_benefit"}.get(type(item), str(item))
            if name in _APART:
                self.apart[name] = column
                criteria.append(Criterion(name, False, _APART[name]))
                continue
            if name not in _BUILT_IN:
                raise InputError(f"There is no objective '{name}'." + did_you_mean(name, _BUILT_IN | _APART))
            self.fields[column], maximize, unit = _BUILT_IN[name]
            criteria.append(Criterion(name, maximize, currency if name == "cost" else unit))
        names = [criterion.name for criterion in criteria]
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(
                f"The objective '{twice[0]}' is given twice. Give each once, with a name of its own."
            )
        self.criteria = tuple(criteria)
        self.signs = np.array([-1.0 if criterion.maximize else 1.0 for criterion in criteria])

    @property
    def trades_pressure(self) -> bool:
        """Whether the minimum pressure is an objective, and so no constraint."""
        return self.uses(score.DEFICIT) or SHORT_JUNCTIONS in self.apart

    def uses(self, field: int) -> bool:
        """Whether a field of the kernel's scores is an objective."""
        return field in self.fields.values()
