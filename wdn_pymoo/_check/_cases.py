"""The one scenario of a network that is checked without a study."""

from dataclasses import replace

import numpy as np

from wdn_pymoo.hydraulics import EpanetPeriod, Levers, Loading, Record, System, resolve
from wdn_pymoo.modelling import (
    PERIOD,
    Case,
    Scenario,
    Service,
    Terms,
    Verdict,
    drawing_junctions,
    read_limits,
)


class WholePeriod(Case):
    """The limits apply wherever the file draws water, but not on islands, which ``adrift`` marks."""

    def __init__(self, terms: Terms, adrift: np.ndarray) -> None:
        self._adrift = adrift
        super().__init__(Scenario(PERIOD), terms)

    def service(self, system: System) -> Service:
        limits, adrift = (
            read_limits(system, [Loading()], self._limits, drawing_junctions(system)),
            self._adrift,
        )
        return Service(
            np.where(adrift, np.nan, limits.min_pressure[0]),
            np.where(adrift, np.nan, limits.max_pressure[0]),
            np.where(adrift[system.start], np.nan, limits.max_velocity[0]),
        )


class PeakHour(WholePeriod):
    """The hour of peak demand alone, with the tanks at their first levels."""

    def record(self, system: System, duration: int) -> Record:
        state, links = resolve(system, Loading()), system.switched
        engine = EpanetPeriod(system, Levers(links=links), 0)
        setting = (state.setting * system.setting_unit)[links]
        return engine.record(engine.designs(elapsed=state.time, closed=state.closed[links], setting=setting))

    def verdict(self, design: System | None) -> Verdict:
        return replace(super().verdict(design), scope="at its peak hour")
