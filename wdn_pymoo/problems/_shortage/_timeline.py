"""The period of a shortage, cut into supply intervals and hydraulic steps."""

import math
import re
from dataclasses import dataclass
from datetime import time
from numbers import Real
from typing import TypeAlias

import numpy as np

from wdn_pymoo.errors import InputError

HOUR, DAY = 3600, 86400
WEEK = 7 * DAY
MAX_STEPS = 10_000

Hours: TypeAlias = float | str | time


def number(name: str, value: object, most: float = 1e12) -> float:
    """A number from 0 to ``most``. True and False are refused."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= most:
        wanted = "0 or more" if most >= 1e12 else f"from 0 to {most:,g}"
        raise InputError(f"{name} is {value!r}. Give a number, {wanted}.")
    return float(value)


def seconds(name: str, hours: object, *, positive: bool = True) -> int:
    """Hours, given as a number, as ``"h:mm"`` or as a time of day, in seconds."""
    if isinstance(hours, time):
        hours = hours.hour + hours.minute / 60 + hours.second / HOUR
    elif isinstance(hours, str) and (match := re.fullmatch(r"([0-9]{1,6}):([0-5][0-9])", hours.strip())):
        hours = int(match[1]) + int(match[2]) / 60
    minutes = number(name, hours, 100_000) * 60
    if abs(minutes - round(minutes)) > 0.01 or (positive and round(minutes) == 0):
        raise InputError(f"{name} is {minutes / 60:g} h. Give whole minutes above 0, such as 1.5 or '1:30'.")
    return 60 * round(minutes)


@dataclass(frozen=True)
class Timeline:
    """Times in s. ``start`` counts from the first day's midnight."""

    start: int
    period: int
    interval: int
    step: int

    def __post_init__(self) -> None:
        for whole, part, outer, inner in (
            (self.period, self.interval, "period_hours", "supply_hours"),
            (self.interval, self.step, "supply_hours", "hydraulic_hours"),
        ):
            if whole % part:
                raise InputError(
                    f"{outer} ({whole / HOUR:g}) is no multiple of {inner} ({part / HOUR:g}). Change one."
                )
        if self.n_steps > MAX_STEPS:
            raise InputError(
                f"The period has {self.n_steps:,} hydraulic intervals, and the limit is {MAX_STEPS:,}. "
                "Shorten period_hours or lengthen hydraulic_hours."
            )

    @property
    def n_steps(self) -> int:
        return self.period // self.step

    @property
    def n_intervals(self) -> int:
        return self.period // self.interval

    @property
    def steps_per_interval(self) -> int:
        return self.interval // self.step

    def label(self, elapsed: int) -> str:
        """The clock some seconds into the period. Periods over a day name the day."""
        day, time = divmod(self.start % DAY + elapsed, DAY)
        clock = f"{time // HOUR:02d}:{time % HOUR // 60:02d}"
        return f"day {day + 1} {clock}" if self.period > DAY else clock

    def labels(self, spacing: int) -> list[str]:
        """The clock at every multiple of ``spacing``, the end included."""
        return [self.label(elapsed) for elapsed in range(0, self.period + 1, spacing)]

    def means(self, values: np.ndarray, length: int, offset: int) -> np.ndarray:
        """Each step's mean of repeating values that last ``length`` s each, from ``offset`` s into them."""
        edges = offset + self.step * np.arange(self.n_steps + 1)
        whole, rest = np.divmod(edges, length)
        cycles, place = np.divmod(whole, len(values))
        if math.gcd(length, offset) % self.step == 0:
            return values[place[:-1]]
        before = np.concatenate([[0], np.cumsum(values)])
        integral = (cycles * before[-1] + before[place]) * length + values[place] * rest
        return np.round(np.diff(integral) / self.step, 10)

    def by_interval(self, by_step: np.ndarray) -> np.ndarray:
        """Sums over each supply interval, along the first axis."""
        return by_step.reshape(self.n_intervals, self.steps_per_interval, *by_step.shape[1:]).sum(axis=1)
