"""The keywords that describe a shortage, and the checks of its times and caps."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TypeAlias

import numpy as np
import pandas as pd

from wdn_pymoo._core.acceptance import Acceptance
from wdn_pymoo._io.quantities import Quantity
from wdn_pymoo._io.tables import TableSource
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import System
from wdn_pymoo.modelling import PressureLike
from wdn_pymoo.problems._shortage._storage import Storages
from wdn_pymoo.problems._shortage._timeline import DAY, HOUR, Hours, Timeline, seconds
from wdn_pymoo.problems._shortage._zones import Zones

MAX_NODE_STEPS = 5_000_000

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
    justice: float
    k1: float
    k2: float
    max_outage_hours: Hours | None
    max_closures: int | None
    hour_weights: Hourly | None


def longest_outage(hours: Hours | None, timeline: Timeline) -> int | None:
    """The cap in supply intervals, if it can bind."""
    if hours is None:
        return None
    longest = seconds("max_outage_hours", hours)
    if longest < timeline.interval:
        raise InputError(
            f"max_outage_hours ({longest / HOUR:g}) is below supply_hours ({timeline.interval / HOUR:g}), "
            "so nobody could be switched off. Change one."
        )
    return longest // timeline.interval if longest < timeline.period else None


def most_closures(given: object) -> int | None:
    """The checked cap."""
    if given is None:
        return None
    if (
        isinstance(given, bool)
        or not isinstance(given, Real)
        or not 1 <= float(given) <= 1e6
        or float(given) % 1
    ):
        raise InputError(
            f"max_closures is {given!r}. Give how often a zone may be shut: a whole number, 1 or more."
        )
    return int(float(given))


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
