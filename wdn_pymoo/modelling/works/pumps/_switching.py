"""Limits on how often pumps switch, and what both ways of commanding pumps have in common."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdn_pymoo._io.quantities import Quantity, parse_time
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import DAY, GiveUp, Levers, Outcome, PeriodEngine, Record, System
from wdn_pymoo.modelling.constraints._findings import Finding, named
from wdn_pymoo.network import Network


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


class Command:
    """A way of commanding the decided pumps, as integer variables.

    Attributes
    ----------
    system
        The network that the engines solve, with ``levers`` for a design to set.
    counts
        The options of each variable.
    ids, pumps
        Of the decided pumps, in the order of the file: their ids, and positions among the system's pumps.
    notes
        Sentences for the user.
    """

    system: System
    levers: Levers
    counts: np.ndarray
    ids: list[str]
    pumps: np.ndarray
    notes: list[str]

    def keywords(self, X: np.ndarray) -> dict[str, np.ndarray]:
        """Checked designs as an engine's ``designs`` takes them."""
        raise NotImplementedError

    def run(
        self, engine: PeriodEngine, X: np.ndarray, give_up: GiveUp | None = None
    ) -> tuple[Outcome, Switches]:
        """Take checked designs through the period, on this thread."""
        raise NotImplementedError

    def switches(self, x: np.ndarray, run: Record) -> Switches:
        """Of one design, whose run this is."""
        raise NotImplementedError

    def network(self, x: np.ndarray) -> Network:
        """The network with one design built in."""
        raise NotImplementedError

    def timetable(self, x: np.ndarray, run: Callable[[], Record]) -> pd.DataFrame:
        """Each pump's speed from each of some hours on. ``run`` gives the design's period in EPANET."""
        raise NotImplementedError

    def neighbours(self) -> list[list[int]]:
        """For each variable, those that interact most with it."""
        raise NotImplementedError

    def starting_designs(self, given: Record) -> np.ndarray:
        """Designs to start from, with the one nearest to the file's own operation first."""
        raise NotImplementedError

    def to_table(self, X: np.ndarray) -> pd.DataFrame:
        """A row for each design, in words and units."""
        raise NotImplementedError

    def from_table(self, table: pd.DataFrame) -> np.ndarray:
        """The inverse of :meth:`to_table`."""
        raise NotImplementedError

    def headline(self) -> str:
        """What is to be decided."""
        raise NotImplementedError

    def describe(self, x: np.ndarray) -> list[str]:
        """What each pump is told to do."""
        raise NotImplementedError
