"""A period started again from the state that it left, until the tanks stop falling.

A longer duration would not do, since ``AT TIME`` controls do not repeat.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from wdn_pymoo._core.acceptance import MOST_PERIODS
from wdn_pymoo.hydraulics import DAY, EpanetPeriod, Levers, Outcome, PeriodEngine, Record, System

_FALL = 0.05  # m in a period, or in a day if the period is shorter
_SAME = 1e-4  # m
_LONGEST = 30 * DAY


def carried_links(system: System) -> np.ndarray:
    """Those that a level, a pressure or a rule switches: they start a period as they ended the last."""
    links = {control.link for control in system.controls if control.node >= 0}
    links |= {action.link for rule in system.rules for action in (*rule.then, *rule.otherwise)}
    return np.array(sorted(links), dtype=int)


def restarting(
    engine: PeriodEngine, links: np.ndarray | None = None, levers: Levers | None = None
) -> PeriodEngine:
    """An engine like this one, whose designs also say how ``links`` start: by default the carried ones."""
    links = carried_links(engine.system) if links is None else links
    levers = levers or engine.levers
    levers = replace(levers, links=np.r_[links, levers.links[~np.isin(levers.links, links)]])
    return type(engine)(engine.system, levers, engine.duration, engine.threads)


def with_start(
    designs: Mapping[str, np.ndarray], own: np.ndarray, start: Mapping[str, np.ndarray], links: np.ndarray
) -> dict[str, np.ndarray]:
    """Keywords for :func:`restarting`: designs that set their ``own`` links, and a start of ``links``."""
    others = ~np.isin(own, links)
    both = [name for name in ("closed", "setting") if name in designs]
    return {**designs, **start} | {name: np.hstack([start[name], designs[name][:, others]]) for name in both}


def some_rows(outcome: Outcome, rows: np.ndarray) -> Outcome:
    """A copy of some designs' outcome."""
    return replace(outcome, **{one.name: getattr(outcome, one.name)[rows] for one in fields(outcome)})


class Repeats:
    """Which designs of a batch need another period, and how they start it.

    Without a number of ``periods``, they run the ``fewest``, and then for as long as a tank falls.

    Attributes
    ----------
    rows
        The designs that go on.
    start
        Their ``level``, ``closed`` and ``setting``, for an engine from :func:`restarting`.
    done
        How many periods they have run.
    """

    def __init__(
        self, system: System, duration: int, periods: int | None, count: int, fewest: int = 2
    ) -> None:
        links = carried_links(system)
        self._links = np.searchsorted(system.switched, links)
        self._duration = duration
        self._fewest = periods or fewest
        self._most = periods or min(max(2, -(-_LONGEST // max(duration, 1))), MOST_PERIODS)
        self._fall = _FALL * min(duration / DAY, 1)
        first = {
            "level": system.level[system.tanks],
            "closed": system.closed[links],
            "setting": system.si_setting[links],
        }
        self.start = {name: np.tile(values, (count, 1)) for name, values in first.items()}
        self.rows = np.arange(count)
        self.done = 0
        self._lowest = self.start["level"]

    def enter(self, outcome: Outcome, goes_on: np.ndarray | np.bool_ = np.True_) -> None:
        """Take the period that :attr:`rows` have just run."""
        self.done += 1
        began, level = self.start["level"], outcome.level_end
        left = {
            "level": level,
            "closed": outcome.closed_end[:, self._links] > 0,
            "setting": outcome.setting_end[:, self._links],
        }
        alike = [np.isclose(left[name], self.start[name], 0, _SAME, equal_nan=True) for name in left]
        goes_on = goes_on & ~np.hstack(alike).all(axis=1) & (outcome.reached >= self._duration)
        if self.done >= self._fewest:
            # A tank that the file starts low can drain all period long, and still end above that level.
            drains = (outcome.level_high < began + _SAME) & (level < began - self._fall)
            goes_on &= (drains | (level < self._lowest - self._fall)).any(axis=1)
        goes_on &= self.done < self._most and self._duration > 0
        self.rows = self.rows[goes_on]
        self.start = {name: values[goes_on] for name, values in left.items()}
        self._lowest = np.minimum(self._lowest, level)[goes_on]


def later_runs(
    system: System, duration: int, first: Outcome, periods: int | None, fewest: int = 2
) -> Iterator[Record]:
    """A network's second period in EPANET, and those after it. Each counts its times from 0."""
    repeats = Repeats(system, duration, periods, 1, fewest)
    repeats.enter(first)
    if len(repeats.rows):
        engine = EpanetPeriod(system, Levers(links=carried_links(system)), duration)
    while len(repeats.rows):
        run = engine.record(engine.designs(**repeats.start))
        yield run
        repeats.enter(run.outcome)


@dataclass(frozen=True)
class Repeated:
    """A network's first period in EPANET. Those that follow are run when they are first asked for."""

    first: Record
    periods: int | None

    @cached_property
    def outcome(self) -> Outcome:
        """A row for each period."""
        first = self.first
        runs = later_runs(first.system, first.duration, first.outcome, self.periods)
        outcomes = [first.outcome.arrays(), *(run.outcome.arrays() for run in runs)]
        return Outcome(*map(np.concatenate, zip(*outcomes, strict=True)))
