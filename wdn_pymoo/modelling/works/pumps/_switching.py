"""Limits on how often pumps switch."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import NamedTuple

import numpy as np

from wdn_pymoo._io.quantities import Quantity, parse_time
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import DAY, Outcome
from wdn_pymoo.modelling.constraints._findings import Finding, named


class Switches(NamedTuple):
    """By design and decided pump, over the period. A pump that does not switch has infinite spells."""

    starts: np.ndarray
    shortest_run: np.ndarray  # s
    shortest_rest: np.ndarray
    excess: np.ndarray  # 0 where the pump keeps to the limits


@dataclass(frozen=True)
class Switching:
    """The most starts of a pump in a day, and its shortest run and rest in s."""

    max_starts: float = math.inf
    min_run: float = 0.0
    min_rest: float = 0.0

    @classmethod
    def read(cls, max_starts: int | None, min_run: Quantity | None, min_rest: Quantity | None) -> "Switching":
        """From the user's keywords, whose bare times are hours."""
        if max_starts is not None and (
            isinstance(max_starts, bool) or not isinstance(max_starts, Integral) or max_starts < 0
        ):
            raise InputError(f"max_starts is {max_starts!r}. Give a whole number, 0 or more.")
        return cls(
            math.inf if max_starts is None else max_starts,
            parse_time(min_run or 0, "min_run", "h"),
            parse_time(min_rest or 0, "min_rest", "h"),
        )

    def observed(self, outcome: Outcome, pumps: np.ndarray, duration: int) -> Switches:
        """What the pumps at these positions did in a period."""
        starts, run, rest = (
            a[:, pumps] for a in (outcome.starts, outcome.shortest_run, outcome.shortest_rest)
        )
        excess = np.maximum(starts - self.max_starts * days(duration), 0)
        excess += (np.maximum(self.min_run - run, 0) + np.maximum(self.min_rest - rest, 0)) / 3600
        return Switches(starts, run, rest, excess)

    def findings(self, switches: Switches, ids: Sequence[str], duration: int) -> Iterator[Finding]:
        """How the first design stands against each limit that is set."""
        daily = switches.starts[0] / days(duration)
        for criterion, limit, values, sign, unit, what in (
            ("max_starts", self.max_starts, daily, 1, "a day", "number of starts"),
            ("min_run", self.min_run / 3600, switches.shortest_run[0] / 3600, -1, "h", "shortest run"),
            ("min_rest", self.min_rest / 3600, switches.shortest_rest[0] / 3600, -1, "h", "shortest rest"),
        ):
            if limit == (math.inf if sign > 0 else 0):
                continue
            order = np.argsort(-sign * values, kind="stable")
            broken = [ids[pump] for pump in order if sign * (values[pump] - limit) > 1e-9]
            worst = min(float(values[order[0]]), max(duration / 3600, limit) if sign < 0 else math.inf)
            figures = f"{worst:.3g} against {limit:.3g} {unit} at pump {ids[order[0]]}"
            words = f"The {what} keeps to its limit; the closest is {figures}."
            if broken:
                words = (
                    f"The {what} is {'above' if sign > 0 else 'below'} its limit at {named('pump', broken)}"
                )
                words += f", with {figures}."
            where = tuple(broken) or (ids[order[0]],)
            yield Finding(criterion, not broken, limit, worst, unit, where, None, words)


def days(seconds: int) -> int:
    """The days that a span touches, if it begins with one."""
    return max(math.ceil(seconds / DAY), 1)
