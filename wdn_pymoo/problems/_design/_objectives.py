"""The objectives of a design by name, and what its works and running cost over their life."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from wdn_pymoo._io.quantities import Quantity
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import DAY
from wdn_pymoo.modelling import (
    RELIABILITY,
    SCORES,
    SITES,
    UNDELIVERED_DEMAND,
    YEAR,
    Batch,
    Brief,
    Case,
    Joined,
    Objective,
    PipeVariables,
    RatesLike,
    Reliability,
    Sites,
    Total,
    WaterAge,
    require_carbon,
    undelivered_objective,
)

LIFE_CYCLE_COST = "life_cycle_cost"
LEAKAGE, WATER_AGE = "leakage", "water_age"
_OF_PUMPING = {"energy": "kWh", "starts": "", "peak_power": "kW"}
_AT_PEAK = ("resilience", "todini", "pressure_benefit", "velocity")
NAMES = (
    "cost",
    LIFE_CYCLE_COST,
    *_OF_PUMPING,
    *_AT_PEAK,
    "carbon",
    SITES,
    LEAKAGE,
    WATER_AGE,
    UNDELIVERED_DEMAND,
    RELIABILITY,
)


@dataclass(frozen=True)
class Life:
    """How one ordinary period counts over the life of the works.

    Attributes
    ----------
    years, annuity
        How long that is, and what 1 a year is worth today.
    period
        s.
    demand_charge, water_price
        The price of each kW of a period's peak, and of each m³ that leaks.
    energy_carbon
        kg of CO2 for each kWh.
    """

    years: int
    annuity: float
    period: int
    demand_charge: float
    water_price: float
    energy_carbon: float
    currency: str

    def running(self) -> dict[str, Total]:
        """The present values of energy and of lost water."""
        times = self.annuity * YEAR / self.period if self.period else 0.0
        return {
            "energy": Total("energy", rates={"energy_cost": times, "peak_power": times * self.demand_charge}),
            "water": Total("water", rates={"leaked": times * self.water_price}),
        }

    def total(self, name: str) -> Total:
        """The objective of this name."""
        if name in _OF_PUMPING:
            return Total(name, unit=_OF_PUMPING[name], rates={name: 1.0})
        if name == LEAKAGE:
            return Total(name, unit="m³/day", rates={"leaked": DAY / self.period})
        rates = {"works": 1.0}
        if name == LIFE_CYCLE_COST and self.period:
            for part in self.running().values():
                rates |= part.rates
        return Total(name, unit=self.currency, rates=rates)


@dataclass(frozen=True)
class _Carbon(Total):
    """Of energy and new pipes. ``table`` is by variable and option, for the pipes' ``part`` of a design."""

    table: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))
    part: slice = field(default_factory=lambda: slice(0))

    def values(self, batch: Batch) -> np.ndarray:
        return super().values(batch) + self.table[np.arange(len(self.table)), batch.X[:, self.part]].sum(
            axis=1
        )


def named_objective(name: str, life: Life, variables: Joined, ordinary: Case) -> Objective:
    """One of :data:`NAMES`."""
    if name == WATER_AGE:
        return WaterAge(name, unit="h", ordinary=ordinary)
    if name == SITES:
        return Sites(name)
    if name != "carbon":
        return SCORES[name] if name in _AT_PEAK else life.total(name)
    tonnes = life.energy_carbon / 1000 * life.years * YEAR / life.period if life.period else 0.0
    carbon = _Carbon(name, unit=SCORES[name].unit, rates={"energy": tonnes})
    for pipes, part in variables.parts:
        if isinstance(pipes, PipeVariables):
            require_carbon(pipes)
            return replace(carbon, table=pipes.prices(in_carbon=True), part=part)
    if not tonnes:
        raise InputError(
            "The objective 'carbon' is that of new pipes and of energy. "
            "Add a decision on pipes or an energy_carbon, or leave it out."
        )
    return carbon


def risk_objectives(
    wanted: Iterable[str | Objective],
    brief: Brief,
    variables: Joined,
    burst_rate: RatesLike | None,
    repair_hours: Quantity | None,
    engine: str,
) -> tuple[dict[str, Objective], list[str]]:
    """Those on bursts and on uncertain demand that are wanted, by name; and notes on their stand-ins."""
    found: dict[str, Objective] = {}
    notes: list[str] = []
    uncertain = [case.scenario for case in brief.cases if case.scenario.is_uncertain]
    if RELIABILITY in wanted:
        if not uncertain:
            raise InputError(f"The objective '{RELIABILITY}' needs a scenario with demand_cv. Add one.")
        found[RELIABILITY] = Reliability()
    else:
        notes += [
            f"Scenario '{one.name}' asks for no reliability, so that is only measured."
            for one in uncertain
            if not one.reliability
        ]
    if UNDELIVERED_DEMAND in wanted:
        found[UNDELIVERED_DEMAND], said = undelivered_objective(
            brief, variables, burst_rate, repair_hours, engine
        )
        notes += said
    elif burst_rate is not None or repair_hours is not None:
        raise InputError(f"burst_rate and repair_hours are for the objective '{UNDELIVERED_DEMAND}'. Add it.")
    return found, notes


def needs_period(objectives: Iterable[str | Objective]) -> bool:
    """Whether any of them counts what the pumps use."""
    return any(one in (LIFE_CYCLE_COST, *_OF_PUMPING) for one in objectives)
