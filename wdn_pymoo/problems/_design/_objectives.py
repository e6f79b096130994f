"""The objectives of a design by name, and what its works and running cost over their life."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from wdn_pymoo.errors import InputError
from wdn_pymoo.modelling import SCORES, YEAR, Batch, Joined, Objective, PipeVariables, Total, require_carbon

LIFE_CYCLE_COST = "life_cycle_cost"
_OF_PUMPING = {"energy": "kWh", "starts": "", "peak_power": "kW"}
_AT_PEAK = ("resilience", "todini", "pressure_benefit", "velocity")
NAMES = ("cost", LIFE_CYCLE_COST, *_OF_PUMPING, *_AT_PEAK, "carbon")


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


@dataclass(frozen=True)
class _Carbon(Objective):
    """Of the pipes that are laid. ``table`` is by variable and option, for their ``part`` of a design."""

    table: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))
    part: slice = field(default_factory=lambda: slice(0))

    def values(self, batch: Batch) -> np.ndarray:
        return self.table[np.arange(len(self.table)), batch.X[:, self.part]].sum(axis=1)


def named_objective(name: str, life: Life, variables: Joined) -> Objective:
    """One of :data:`NAMES`."""
    if name != "carbon":
        return SCORES[name] if name in _AT_PEAK else life.total(name)
    for pipes, part in variables.parts:
        if isinstance(pipes, PipeVariables):
            require_carbon(pipes)
            return _Carbon(name, unit=SCORES[name].unit, table=pipes.prices(in_carbon=True), part=part)
    raise InputError("The objective 'carbon' is that of new pipes. Add a decision on pipes, or leave it out.")


def needs_period(objectives: Iterable[str | Objective]) -> bool:
    """Whether any of them counts what the pumps use."""
    return any(one in (LIFE_CYCLE_COST, *_OF_PUMPING) for one in objectives)
