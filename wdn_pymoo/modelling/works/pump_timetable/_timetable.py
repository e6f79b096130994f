"""Pumps on a timetable: how many of each station run in each interval, and how fast."""

import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping

import numpy as np
import pandas as pd

from wdn_pymoo._core.words import counted
from wdn_pymoo.algorithms import Hints
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import DAY, Outcome, Record, System, clock
from wdn_pymoo.modelling._levers import LeverValues
from wdn_pymoo.modelling.constraints._by_name import by_link
from wdn_pymoo.modelling.constraints._findings import named
from wdn_pymoo.modelling.objectives._tariff import hh_mm
from wdn_pymoo.modelling.search._held import Held
from wdn_pymoo.modelling.works._changes import Changes
from wdn_pymoo.modelling.works._facts import OPERATION
from wdn_pymoo.modelling.works._variables import Work
from wdn_pymoo.modelling.works.pump_timetable import _k_timetable as rota
from wdn_pymoo.modelling.works.pump_timetable._bypass import bypasses, timed
from wdn_pymoo.modelling.works.pump_timetable._planner import hints_for
from wdn_pymoo.modelling.works.pumps._command import Command
from wdn_pymoo.modelling.works.pumps._stations import stations
from wdn_pymoo.modelling.works.pumps._switching import Switches, Switching, days
from wdn_pymoo.modelling.works.pumps._takeover import takeover_notes
from wdn_pymoo.network import AddCheckValve, Edit, ReleaseLinks, SetPattern, SetSpeedPattern

_ROUNDING = 5  # s, of a time that a file gives in decimal hours
_SPELL = re.compile(r"(\d+):(\d\d)-(\d+):(\d\d)(?:@([\d.]+))?")


def natural_cycle(system: System) -> int:
    """The fewest whole days, in s, after which the demands, heads and prices of the period repeat."""
    used = {*system.demand_pattern[system.demand_base != 0], *system.head_pattern[system.n_junctions :]}
    used |= {*system.price_pattern, *system.speed_pattern[system.pumps]}
    steps = (np.arange(0, system.period, system.pattern_step) + system.pattern_start) // system.pattern_step
    series = np.array([system.patterns[p][steps % len(system.patterns[p])] for p in used])
    for cycle in range(DAY, system.period, DAY):
        lag, rest = divmod(cycle, system.pattern_step)
        if not rest and np.array_equal(series[:, lag:], series[:, : series.shape[1] - lag]):
            return cycle
    return system.period


class Timetable(Command):
    """The variables run through the intervals of one station, and then of the next.

    Parameters
    ----------
    given
        The network. Its pattern step divides ``interval``.
    speeds
        By link, those at which each pump may run.
    interval, cycle
        s. The timetable repeats after ``cycle``; with None, as the demands and prices do.
    added
        The pumps that a design may not build. They take no turns with others.

    Attributes
    ----------
    free
        The network without the file's commands to these pumps, and with their bypasses as check valves: a
        running pump then shuts each by its own lift, as the written design does by the clock.
    """

    has_own_moves = True

    def __init__(
        self,
        given: System,
        speeds: Mapping[int, tuple[float, ...]],
        switching: Switching,
        interval: int,
        cycle: int | None,
        added: Collection[str] = (),
    ) -> None:
        self.before = given
        self.switching = switching
        self._bypasses = bypasses(given, speeds)
        self._release = ReleaseLinks(
            [given.link_ids[link] for link in speeds] + [one.pipe for one in self._bypasses]
        )
        self._check_valves = [AddCheckValve(one.pipe, one.is_reversed) for one in self._bypasses]
        free = System(given.network.edited([self._release, *self._check_valves]))
        cycle = min(cycle or natural_cycle(free), free.period)
        self.free, self.interval, self.slots = free, interval, math.ceil(cycle / interval)
        self.cycle = self.slots * interval
        self.stations = stations(free, speeds, {k: (free.link_ids[k] in added) * (k + 1) for k in speeds})
        self.links = [link for station in self.stations for link in station.links]
        self._by_file = np.argsort(self.links)
        self.ids = [free.link_ids[link] for link in sorted(self.links)]
        self.pumps = free.pumps.searchsorted(sorted(self.links))
        self.sizes = np.array([len(station.links) for station in self.stations])
        n_speeds = np.array([len(station.speeds) for station in self.stations])
        self.rota = rota.Rota(
            first_pump=np.r_[0, self.sizes.cumsum()],
            n_speeds=n_speeds,
            speed=np.array([np.resize(station.speeds, n_speeds.max()) for station in self.stations]),
            most_starts=int(min(switching.max_starts * days(self.cycle), self.slots)),
            least_run=math.ceil(switching.min_run / interval),
            least_rest=math.ceil(switching.min_rest / interval),
        )
        self.tops = self.sizes * n_speeds
        self.counts = (self.tops + 1).repeat(self.slots)
        times = np.arange(0, self.cycle, free.pattern_step) - free.pattern_start
        self._slot_of_step = times % self.cycle // interval
        self._pattern_ids = dict(zip(self.ids, free.network.free_pattern_ids("timetable"), strict=False))
        self.notes = takeover_notes(given, free, {*self.ids} - {*added}) + list(self._remarks())

    def _remarks(self) -> Iterator[str]:
        for one in self._bypasses:
            yield (
                f"Pipe {one.pipe} is the bypass of pump {one.pump}, "
                "so the timetable shuts it while that pump runs."
            )
        if self.cycle < (period := self.free.period):
            yield f"The timetable repeats every {self.cycle / 3600:g} h, for {period / 3600:g} h."
        for station in (station for station in self.stations if len(station.links) > 1):
            yield (
                f"{named('Pump', (self.free.link_ids[link] for link in station.links))} are identical and in "
                "parallel: the search decides how many run, and they take turns."
            )

    def by_station(self, X: np.ndarray) -> np.ndarray:
        """Options by design, station and interval."""
        return np.array(X, dtype=np.int16, order="C").reshape(-1, len(self.stations), self.slots)

    def speeds(self, X: np.ndarray) -> tuple[np.ndarray, Switches]:
        """By design, pump and interval; and how the pumps then switch."""
        options = self.by_station(X)
        speeds = np.empty((len(options), len(self.links), self.slots))
        account = np.empty((len(options), len(self.links), rota.EXCESS + 1), dtype=np.int64)
        rota.share_out(self.rota, options, speeds, account)
        starts, run, rest, excess = account[:, self._by_file].transpose(2, 0, 1)
        run, rest = (np.where(spell == rota.NEVER, np.inf, spell * self.interval) for spell in (run, rest))
        repeats = days(self.free.period) / days(self.cycle)
        return speeds[:, self._by_file], Switches(starts * repeats, run, rest, excess)

    def move(self, X: np.ndarray, seeds: np.ndarray) -> np.ndarray:
        """A neighbour of each design: a switch or a spell moved, or pumping traded between hours or pumps."""
        parents, count = self.by_station(X), len(self.links)
        children = np.empty_like(parents)
        scratch = (
            np.empty((count, self.slots)),
            np.empty((count, rota.EXCESS + 1), np.int64),
            np.empty(rota.DRAWS),
        )
        rota.move(self.rota, parents, np.array(seeds, dtype=np.uint64), children, scratch)
        return children.reshape(X.shape)

    def neighbours(self) -> list[list[int]]:
        """For each variable, its station's intervals before and after."""
        return [
            [first + (slot + step) % self.slots for step in (-1, 1)]
            for first in range(0, len(self.counts), self.slots)
            for slot in range(self.slots)
        ]

    def hints(self, held: Held) -> Hints:
        """A dynamic programme over the hours."""
        return hints_for(self, held)

    def apply(self, X: np.ndarray, levers: LeverValues) -> None:
        levers.set("speeds", self.ids, self.speeds(X)[0][:, :, self._slot_of_step])

    def at_rest(self, X: np.ndarray, absent: Mapping[str, np.ndarray]) -> np.ndarray:
        options = self.by_station(X)
        for at, station in enumerate(self.stations):
            options[absent.get(self.free.link_ids[station.links[0]], []), at] = 0
        return options.reshape(X.shape)

    def switches(self, X: np.ndarray, outcome: Outcome) -> Switches:
        return self.speeds(X)[1]

    def _flat_out(self) -> np.ndarray:
        """The :meth:`speeds` of the last design. It takes no kernel, so that a check compiles none."""
        fastest = np.repeat([station.speeds[-1] for station in self.stations], self.sizes)[self._by_file]
        return np.tile(fastest[:, None], self.slots)

    def example(self) -> LeverValues:
        levers = LeverValues()
        levers.set("speeds", self.ids, self._flat_out()[None, :, self._slot_of_step])
        return levers

    def _patterns(self, by_slot: np.ndarray) -> Iterator[Edit]:
        for pump, speeds in zip(self.ids, by_slot[:, self._slot_of_step], strict=True):
            yield SetPattern(self._pattern_ids[pump], speeds)
            yield SetSpeedPattern(pump, self._pattern_ids[pump])

    def offered(self) -> list[Edit]:
        return [self._release, *self._check_valves, *self._patterns(self._flat_out())]

    def edits(self, x: np.ndarray) -> list[Edit]:
        ids, running = self.free.link_ids, self.by_station(x)[0] > 0
        runs = {ids[link]: row for one, row in zip(self.stations, running, strict=True) for link in one.links}
        shut = timed({one.pipe: runs[one.pump] for one in self._bypasses}, self.interval, self.free.period)
        return [self._release, *self._patterns(self.speeds(x)[0][0]), *shut]

    def find(self, changes: Changes) -> list[Work]:
        for one in self._bypasses:
            changes.claim("pipe", one.pipe, *OPERATION)
        return super().find(changes)

    def objection(self, changes: Changes, pump: str) -> str:
        design, trace = changes.run.system, changes.run.trace
        (link,) = design.find("pump", [pump], "pumps")
        watched = [one.node for one in design.controls if one.link == link]
        watched += [one.place for rule in design.rules if rule.acts_on(link) for one in rule.premises]
        if max(watched, default=-1) >= 0:
            return "controls or rules that are no timetable"
        speed = np.full(len(trace.time), design.setting[link] * ~design.closed[link])
        if link in design.switched:
            column = design.switched.searchsorted(link)
            speed = np.where(trace.closed[:, column], 0, trace.setting[:, column])
        offered = next(
            one.speeds for one in self.stations if pump in [self.free.link_ids[k] for k in one.links]
        )
        for odd in speed[np.abs(speed[:, None] - [0, *offered]).min(axis=1) > 1e-3]:
            return f"a speed of {odd:.3g}"
        times = trace.time[1:][np.diff(speed) != 0]
        for odd in times[(times + _ROUNDING) % self.interval > 2 * _ROUNDING]:
            return f"a switch inside an interval ({clock(odd)})"
        return ""

    def timetable(self, x: np.ndarray, run: Callable[[], Record]) -> pd.DataFrame:
        hours = pd.Index(np.arange(self.slots) * self.interval / 3600, name="time_h")
        return pd.DataFrame(self.speeds(x)[0][0].T, hours, self.ids)

    def starting_designs(self, given: Record) -> np.ndarray:
        """The file's hours of pumping, rounded as they add up; all pumps on; and all on when it is cheap."""
        trace, n_speeds, tops = given.trace, self.rota.n_speeds[:, None], self.tops[:, None]
        edges = np.arange(max(given.duration // self.cycle, 1) * self.slots + 1) * self.interval
        was_open = by_link(trace.is_open, given.system, self.free, False)
        for link in {*self.links} - {*self.free.find("link", given.system.link_ids, "links").tolist()}:
            ends = (self.free.start == self.free.start[link]) & (self.free.end == self.free.end[link])
            was_open[:, link] = was_open[:, ends.argmax()]  # an added pump starts out as its twin runs
        duty = []
        for station in self.stations:
            running = was_open[:-1, list(station.links)].sum(axis=1)
            done = np.interp(edges, trace.time, np.r_[0, np.cumsum(running * np.diff(trace.time))])
            duty.append(np.diff(done).reshape(-1, self.slots).mean(axis=0) / self.interval)
        total = np.cumsum(np.pad(duty, [(0, 0), (1, 0)]), axis=1)
        designs = [np.diff(np.floor(total + bias)) * n_speeds for bias in (0.5, 0.95)]
        designs += [np.ceil(np.round(duty, 6)) * n_speeds, tops.repeat(self.slots, axis=1)]
        price = self._energy_prices()
        for share in (0.5, 0.9):
            cheap = price <= np.quantile(price, share, axis=1, method="lower", keepdims=True)
            designs += [np.where(cheap, tops, designs[0]), np.where(cheap, tops, tops - n_speeds)]
        X = np.clip(designs, 0, tops).reshape(len(designs), -1).astype(int)
        return X[np.sort(np.unique(X, axis=0, return_index=True)[1])]

    def _energy_prices(self) -> np.ndarray:
        """Of a kWh, by station, as each interval begins."""
        system = self.free
        pumps = system.pumps.searchsorted([station.links[0] for station in self.stations])
        factors = np.array([system.factors(slot * self.interval) for slot in range(self.slots)])
        return (factors[:, system.price_pattern[pumps]] * system.price[pumps]).T

    def _label(self, slot: int) -> str:
        """The time of day; in a timetable that is not a day long, counted on past 24:00."""
        seconds = self.free.clock + slot * self.interval
        return hh_mm(seconds % DAY if self.cycle == DAY else seconds)

    def _spells(self, speeds: np.ndarray) -> str:
        """One pump's row as text, such as ``22:00-06:00 13:00-15:00@0.9``."""
        edges = np.flatnonzero(speeds != np.roll(speeds, 1)).tolist()
        if self.cycle == DAY and edges:
            ends = [*edges[1:], edges[0]]
        else:
            edges = sorted({0, *edges})
            ends = [*edges[1:], self.slots]
        spells = []
        for first, end in zip(edges, ends, strict=True):
            whole_day = self.cycle == DAY and end - first == self.slots
            span = "00:00-24:00" if whole_day else f"{self._label(first)}-{self._label(end)}"
            if speeds[first]:
                spells.append(span if speeds[first] == 1 else f"{span}@{speeds[first]:g}")
        return " ".join(spells) or "off"

    def to_table(self, X: np.ndarray) -> pd.DataFrame:
        cells = [[self._spells(row) for row in design] for design in self.speeds(X)[0]]
        return pd.DataFrame(cells, columns=[f"pump {name}" for name in self.ids], dtype=object)

    def _read_spells(self, cell: object, column: str, known: tuple[float, ...]) -> np.ndarray:
        """For each interval 0, or 1 and the position of the pump's speed."""
        slots, row = {self._label(slot): slot for slot in range(self.slots + 1)}, np.zeros(self.slots, int)
        for word in [] if str(cell).strip() == "off" else str(cell).split():
            spell = _SPELL.fullmatch(word)
            if spell and self.cycle == DAY and word.startswith("00:00-24:00"):
                times = [self._label(0)] * 2
            else:
                times = [f"{int(spell[at]):02d}:{spell[at + 1]}" for at in (1, 3)] if spell else [""]
                times = ["00:00" if time == "24:00" and self.cycle == DAY else time for time in times]
            speed = f"{float(spell[5] or 1):g}" if spell and (spell[5] or "").count(".") < 2 else ""
            if not set(times) <= slots.keys() or speed not in (shown := [f"{one:g}" for one in known]):
                raise InputError(
                    f"Column '{column}' holds '{word[:40]}'. Give 'off', or spells such as "
                    f"{self._label(0)}-{self._label(1)}, on this problem's intervals and at its speeds."
                )
            first, end = (slots[time] for time in times)
            row[np.arange(first, end if end > first else end + self.slots) % self.slots] = (
                shown.index(speed) + 1
            )
        return row

    def from_table(self, table: pd.DataFrame) -> np.ndarray:
        X = np.zeros((len(table), len(self.stations), self.slots), dtype=int)
        for at, station in enumerate(self.stations):
            columns = [f"pump {self.free.link_ids[link]}" for link in station.links]
            if missing := [column for column in columns if column not in table.columns]:
                raise InputError(f"The table has no column '{missing[0]}'. Is it of this problem?")
            for row in range(len(table)):
                own = np.array([self._read_spells(table[c].iloc[row], c, station.speeds) for c in columns])
                if ((own > 0) & (own != own.max(axis=0))).any():
                    raise InputError(f"{named('Column', columns)} give identical pumps two speeds at once.")
                X[row, at] = np.maximum((own > 0).sum(axis=0) - 1, 0) * len(station.speeds) + own.max(axis=0)
        return X.reshape(len(table), len(self.counts))

    def headline(self) -> str:
        step = f"{self.interval // 60} min" if self.interval % 3600 else f"{self.interval // 3600} h"
        return f"{counted(len(self.ids), 'pump')} in {counted(self.slots, 'interval')} of {step}"

    def describe(self, x: np.ndarray) -> list[str]:
        return [self._spells(row) for row in self.speeds(x)[0][0]]
