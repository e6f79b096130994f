"""The objectives of a design by name, and what its works and running cost over their life."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeAlias

from numpy.typing import ArrayLike

from wdn_pymoo.errors import InputError, did_you_mean
from wdn_pymoo.hydraulics import Results
from wdn_pymoo.modelling import YEAR, Objective, Total

ObjectiveLike: TypeAlias = str | Objective | Callable[[Results], ArrayLike]

LIFE_CYCLE_COST = "life_cycle_cost"
_OF_PUMPING = {"energy": "kWh", "starts": "", "peak_power": "kW"}
NAMES = ("cost", LIFE_CYCLE_COST, *_OF_PUMPING)


@dataclass(frozen=True)
class Life:
    """How one ordinary period counts over the life of the works.

    Attributes
    ----------
    annuity
        What 1 a year is worth today.
    period
        s.
    demand_charge
        The price of each kW of a period's peak.
    """

    annuity: float
    period: int
    demand_charge: float
    currency: str

    def total(self, name: str) -> Total:
        """The objective of this name."""
        if name in _OF_PUMPING:
            return Total(name, unit=_OF_PUMPING[name], rates={name: 1.0})
        rates = {"works": 1.0}
        if name == LIFE_CYCLE_COST and self.period:
            times = self.annuity * YEAR / self.period
            rates |= {"energy_cost": times, "peak_power": times * self.demand_charge}
        return Total(name, unit=self.currency, rates=rates)


def listed_objectives(objectives: ObjectiveLike | Iterable[ObjectiveLike]) -> list[str | Objective]:
    """Checked names, and the user's own objectives."""
    if isinstance(objectives, str):
        objectives = [name.strip() for name in objectives.split(",")]
    found: list[str | Objective] = []
    for column, item in enumerate(objectives if isinstance(objectives, Iterable) else [objectives], 1):
        if callable(item):
            name = getattr(item, "__name__", "")
            item = Objective(name if name.isidentifier() else f"objective_{column}", item)
        elif not isinstance(item, Objective) and item not in NAMES:
            raise InputError(f"There is no objective '{item}'.{did_you_mean(item, NAMES)}")
        found.append(item)
    names = [item if isinstance(item, str) else item.name for item in found]
    if not names or len(set(names)) < len(names):
        raise InputError(f"objectives is {names}. Name one or more, each once, such as '{LIFE_CYCLE_COST}'.")
    return found


def needs_period(objectives: Iterable[str | Objective]) -> bool:
    """Whether any of them counts what the pumps use."""
    return any(isinstance(one, str) and one != "cost" for one in objectives)
