"""The keywords that describe a shortage, and the checks of its times and caps."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from wdn_pymoo._core.acceptance import Acceptance
from wdn_pymoo._io.quantities import Quantity, parse_clock
from wdn_pymoo._io.tables import TableSource
from wdn_pymoo.errors import InputError, did_you_mean
from wdn_pymoo.hydraulics import System
from wdn_pymoo.modelling import PressureLike
from wdn_pymoo.problems._shortage._sources import SourceCap
from wdn_pymoo.problems._shortage._storage import Storages
from wdn_pymoo.problems._shortage._timeline import DAY, HOUR, Hours, Timeline, seconds
from wdn_pymoo.problems._shortage._zones import Zones

MAX_NODE_STEPS = 5_000_000
_OTHER = "*"
_SHUT = ("valves", "demands")

Hourly: TypeAlias = TableSource | pd.Series | Sequence[float] | np.ndarray


@dataclass(frozen=True)
class Settings:
    """The keywords of ``IntermittentSupply`` that describe the shortage, as the user gave them."""

    storage: Storages | None
    available: Quantity | None
    acceptance: Acceptance
    min_pressure: PressureLike | None
    max_pressure: PressureLike | None
    pattern: Hourly | None
    start_hour: Hours | None
    period_hours: Hours
    supply_hours: Hours
    hydraulic_hours: Hours | None
    zones: Zones | None
    shut: str | None
    critical: Iterable[str] | str | None
    household_hours: Hours | None
    source_cap: SourceCap | None
    pumps: Iterable[str] | str | None
    justice: float | Mapping[str, float]
    k1: float
    k2: float
    max_outage_hours: Hours | Mapping[str, Hours] | None
    max_closures: int | Mapping[str, int] | None
    max_valve_turns: int | None
    crew_hours: str | Sequence[str] | None
    hour_weights: Hourly | None
    minds_closures: bool  # whether they or the valve turns are an objective

    @property
    def has_valves(self) -> bool:
        """Whether zones are shut with valves."""
        if self.shut is None:
            return self.zones is not None
        if self.shut not in _SHUT:
            raise InputError(f"shut is {self.shut!r}.{did_you_mean(self.shut, _SHUT)}")
        return self.shut == "valves"


def for_other_zones(given: Any, default: Any) -> Any:
    """Of a limit that may be given by zone: its value where a zone is not named."""
    return given.get(_OTHER, default) if isinstance(given, Mapping) else given


def by_zone(
    name: str, given: Any, zones: list[str], read: Callable[[str, Any], float], default: Any = None
) -> np.ndarray:
    """A limit for each zone, from one value or from values by zone, where ``*`` stands for the rest."""
    values = np.full(len(zones), read(name, for_other_zones(given, default)))
    for zone, value in given.items() if isinstance(given, Mapping) else ():
        if str(zone) in zones:
            values[zones.index(str(zone))] = read(f"{name} of zone {zone}", value)
        elif zone != _OTHER:
            raise InputError(f"{name}: there is no zone '{zone}'.{did_you_mean(zone, [*zones, _OTHER])}")
    return values


def longest_outage(name: str, hours: Hours | None, timeline: Timeline) -> int:
    """The cap in supply intervals."""
    if hours is None:
        return timeline.n_intervals
    longest = seconds(name, hours)
    if longest < timeline.interval:
        raise InputError(
            f"{name} ({longest / HOUR:g}) is below supply_hours ({timeline.interval / HOUR:g}), "
            "so nobody could be switched off. Change one."
        )
    return min(longest // timeline.interval, timeline.n_intervals)


def how_often(name: str, given: object) -> int:
    """A checked cap on closures or turns. Without one it is beyond reach."""
    if given is None:
        return 10**9
    if (
        isinstance(given, bool)
        or not isinstance(given, Real)
        or not 1 <= float(given) <= 1e6
        or float(given) % 1
    ):
        raise InputError(f"{name} is {given!r}. Give how often at most: a whole number, 1 or more.")
    return int(float(given))


def crew_at_work(given: str | Sequence[str], timeline: Timeline) -> np.ndarray:
    """By interval: whether a crew can turn valves at its start. A shift includes its end."""
    clock = (timeline.start + timeline.interval * np.arange(timeline.n_intervals)) % DAY
    at_work = np.zeros(len(clock), dtype=bool)
    for shift in given if isinstance(given, list | tuple) else str(given).split(","):
        if len(times := re.split(r"-|–| to ", str(shift))) != 2:
            raise InputError(f"crew_hours is {given!r}. Give one or more shifts, such as '06:00-22:00'.")
        first, last = (round(parse_clock(time.strip(), "crew_hours")) for time in times)
        at_work |= (clock - first) % DAY <= ((last - first) % DAY or DAY)
    if at_work.sum() < 2:
        raise InputError(
            f"crew_hours ({given}) hold fewer than two of the times at which a supply interval starts, so no "
            "zone could be shut and opened again. Lengthen them, or shorten supply_hours."
        )
    return at_work


def read_timeline(system: System, given: Settings) -> tuple[Timeline, int]:
    """The timeline, and how many seconds into the file's own time it starts."""
    start = (
        system.clock if given.start_hour is None else seconds("start_hour", given.start_hour, positive=False)
    )
    offset = start - system.clock + (DAY if start < system.clock else 0)
    interval = seconds("supply_hours", given.supply_hours)
    if given.hydraulic_hours is not None:
        step = seconds("hydraulic_hours", given.hydraulic_hours)
    else:
        step = math.gcd(interval, HOUR, start)
        if len(system.patterns) > 1:
            step = math.gcd(step, system.pattern_step, offset + system.pattern_start)
        step = step if step % 60 == 0 else math.gcd(interval, HOUR)
    timeline = Timeline(start, seconds("period_hours", given.period_hours), interval, step)
    if timeline.n_steps * len(system.node_ids) > MAX_NODE_STEPS:
        raise InputError(
            f"{len(system.node_ids):,} nodes times {timeline.n_steps:,} hydraulic intervals is above the "
            f"limit of {MAX_NODE_STEPS:,}. Shorten period_hours or lengthen hydraulic_hours."
        )
    return timeline, offset
