"""The water that bursts may be expected to leave undelivered, as an objective."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from wdn_pymoo._core.keywords import check_number
from wdn_pymoo._io.quantities import Quantity, parse_length, parse_time
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import PeriodEngine
from wdn_pymoo.modelling._batch import Batch
from wdn_pymoo.modelling.objectives._objective import Objective
from wdn_pymoo.modelling.scenarios._at_peak import shared_case
from wdn_pymoo.modelling.scenarios._brief import Brief
from wdn_pymoo.modelling.scenarios._members import on_top
from wdn_pymoo.modelling.scenarios._scenario import EACH, Scenario
from wdn_pymoo.modelling.scenarios.failures._criticality import pressure_driven, undelivered_flow
from wdn_pymoo.modelling.scenarios.failures._cut_off import may_carry
from wdn_pymoo.modelling.scenarios.failures._shutdowns import EachBurst, full_pressure
from wdn_pymoo.modelling.works._variables import Variables

RatesLike: TypeAlias = float | Mapping[Quantity, float]
UNDELIVERED_DEMAND = "undelivered"
_RATES: dict[Quantity, float] = {
    "100 mm": 0.3,
    "300 mm": 0.1,
    "600 mm": 0.03,
}  # stand-ins: bursts a km and year
_REPAIR = 8  # h, likewise
_CELLS = 300_000  # runs times links, at one time


class _Losses:
    """Every pipe's burst under pressure-driven demand, at the moment of the first scenario of bursts."""

    def __init__(
        self, brief: Brief, variables: Variables, rates: RatesLike, repair: float, engine: str
    ) -> None:
        terms = brief.terms
        cases = [one.shared for one in brief.cases if isinstance(one, EachBurst)]
        case = cases[0] if cases else shared_case(Scenario("bursts", burst=EACH), terms)
        full = full_pressure(terms.given, terms.limits.min_pressure)
        self._system = system = pressure_driven(case.system(variables.system), terms.given, full)
        wiring = case.wiring(system, variables)
        self._pipes = np.flatnonzero(system.is_pipe & may_carry(system, wiring.levers.pipes))
        wiring.levers = replace(wiring.levers, held=self._pipes)
        self._simulation = case.open(system, wiring, engine, None)
        self._engine = self._for_a_second(self._simulation.engines[0])
        self._rates = _read_rates(rates)
        self._repair = repair

    def _for_a_second(self, opened: PeriodEngine) -> PeriodEngine:
        return type(opened)(self._system, opened.levers, 1)

    @cached_property
    def _epanet(self) -> PeriodEngine:
        return self._for_a_second(self._simulation.in_epanet().engines[0])

    def expected(self, batch: Batch) -> np.ndarray:
        """m³ a year, by design."""
        system, simulation = self._system, self._simulation
        engine = self._epanet if batch.evaluator.ordinary.engine_name == "epanet" else self._engine
        starts = simulation.keywords(batch)
        diameter = np.tile(system.diameter, (len(batch.X), 1))
        diameter[:, engine.levers.pipes] = engine.designs(**starts).diameter
        design, place = np.nonzero(diameter[:, self._pipes])
        pipe = self._pipes[place]
        seconds = self._repair * np.interp(diameter[design, pipe], *self._rates) * system.length[pipe] / 1000
        total, size = np.zeros(len(batch.X)), max(_CELLS // len(system.link_ids), 8)
        for part in (slice(first, first + size) for first in range(0, len(pipe), size)):
            own = {name: values[design[part]] for name, values in starts.items()}
            lacking = undelivered_flow(engine, on_top(own, {"shut": pipe[part, None]}))
            np.add.at(total, design[part], seconds[part] * lacking)
        return total.round(1)


@dataclass(frozen=True)
class _Undelivered(Objective):
    losses: _Losses | None = field(default=None, repr=False)

    def values(self, batch: Batch) -> np.ndarray:
        assert self.losses is not None
        return self.losses.expected(batch)


def undelivered_objective(
    brief: Brief, variables: Variables, rates: RatesLike | None, repair: Quantity | None, engine: str
) -> tuple[Objective, list[str]]:
    """The objective, and a note if it rests on stand-ins."""
    seconds = parse_time(_REPAIR if repair is None else repair, "repair_hours", "h")
    losses = _Losses(brief, variables, _RATES if rates is None else rates, seconds, engine)
    usual = ", ".join(f"{rate:g} at {size}" for size, rate in _RATES.items())
    notes = [f"The bursts for each km and year are stand-ins: {usual}. Give burst_rate."] * (rates is None)
    notes += [f"A repair takes {_REPAIR} h, as a stand-in. Give repair_hours."] * (repair is None)
    return _Undelivered(UNDELIVERED_DEMAND, unit="m³ a year", losses=losses), notes


def _read_rates(given: RatesLike) -> np.ndarray:
    """Rows of rising diameters in m, and of their rates."""
    rates = given if isinstance(given, Mapping) else {1.0: given}
    found = []
    for size, rate in rates.items():
        check_number("burst_rate", rate)
        found.append((parse_length(size, "burst_rate"), rate))
    if not found or max(found)[0] > 10:
        raise InputError(
            'burst_rate needs diameters with their unit, such as {"100mm" = 0.3, "300mm" = 0.1}.'
        )
    return np.array(sorted(found)).T
