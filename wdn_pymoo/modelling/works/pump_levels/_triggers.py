"""Pumps on level controls: each starts when its tank falls to one level, and stops at another."""

from collections import deque
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wdn_pymoo._core.words import counted
from wdn_pymoo._io.shown_units import figure
from wdn_pymoo.errors import InputError, did_you_mean
from wdn_pymoo.hydraulics import Outcome, Record, System
from wdn_pymoo.hydraulics import codes as en
from wdn_pymoo.modelling._batch import Batch
from wdn_pymoo.modelling._levers import LeverValues
from wdn_pymoo.modelling.constraints._by_name import by_link
from wdn_pymoo.modelling.constraints._findings import named
from wdn_pymoo.modelling.works._changes import Changes
from wdn_pymoo.modelling.works._variables import Work
from wdn_pymoo.modelling.works.pump_timetable._bypass import bypasses
from wdn_pymoo.modelling.works.pumps._command import TIMETABLE, Command
from wdn_pymoo.modelling.works.pumps._stations import links_at_nodes, speeds_by_pump, stations
from wdn_pymoo.modelling.works.pumps._switching import Switches, Switching
from wdn_pymoo.modelling.works.pumps._takeover import takeover_notes
from wdn_pymoo.network import Edit, NewControl, ReleaseLinks

_TRIGGERS = "triggers.csv"
_STEPS = 50  # into which a tank's range is cut
_INSIDE = 0.01  # of the range: the outermost levels keep this far from empty and full


def own_levels(system: System, link: int) -> tuple[int, list[float]] | None:
    """The tank on whose level the file switches a pump, and the levels in m at which it does."""
    found = [(c.node, c.level) for c in system.controls if c.link == link and c.node >= 0]
    for rule in system.rules:
        if any(action.link == link for action in (*rule.then, *rule.otherwise)):
            levels = (premise for premise in rule.premises if premise.variable == en.R_LEVEL)
            found += [(premise.place, premise.value * system.length_unit) for premise in levels]
    found = [(node, level) for node, level in found if system.is_tank[node]]
    return (found[0][0], [level for node, level in found if node == found[0][0]]) if found else None


def _nearest_tank(system: System, link: int) -> int | None:
    """The first tank that a pump's water reaches without passing a pump, a reservoir or an unbuilt pipe."""
    around, queue = links_at_nodes(system), deque([int(system.end[link])])
    seen = {int(system.start[link]), *queue}
    while queue:
        if system.is_tank[node := queue.popleft()]:
            return node
        for other in around[node] if node < system.n_junctions else ():
            forward, kind = system.start[other] == node, system.kind[other]
            passes = system.diameter[other] > 0 and (forward or kind not in (en.CVPIPE, en.PRV, en.PSV))
            if passes and (beyond := int(system.start[other] + system.end[other]) - node) not in seen:
                seen.add(beyond)
                queue.append(beyond)
    return None


def watched_tanks(system: System, links: list[int], tanks: Mapping[str, str] | None) -> dict[int, int]:
    """By pump: the tank that the user names, that the file's controls watch, or that is nearest, if any."""
    known, stated = {system.node_ids[node]: node for node in system.tanks.tolist()}, {}
    for pump, tank in (tanks or {}).items():
        if (link := int(system.find("pump", [pump], "tanks")[0])) not in links:
            raise InputError(f"tanks: pump {pump} is not among the pumps to decide. Add it to pumps.")
        if str(tank) not in known:
            raise InputError(f"tanks: {system.network.name} has no tank '{tank}'.{did_you_mean(tank, known)}")
        stated[link] = known[str(tank)]
    found = {}
    for link in links:
        own = own_levels(system, link)
        if (node := stated.get(link, own[0] if own else _nearest_tank(system, link))) is not None:
            found[link] = node
    return found


class Switch(NamedTuple):
    """The node of a link's tank, and what the link is told below one level of it and above another."""

    tank: int
    below: Any
    above: Any


def level_switches(system: System) -> dict[int, Switch]:
    """By pipe or valve that two controls on one tank's level command, and nothing else."""
    found, followers = {}, {one.pipe for one in bypasses(system, system.pumps.tolist())}
    for link in np.setdiff1d(system.switched, system.pumps).tolist():
        controls = sorted(one for one in system.controls if one.link == link)
        is_pair = [one.kind for one in controls] == [en.LOWLEVEL, en.HILEVEL]
        if (
            not is_pair
            or system.link_ids[link] in followers
            or any(rule.acts_on(link) for rule in system.rules)
        ):
            continue
        low, high = controls
        if low.node == high.node and system.is_tank[low.node] and "ACTIVE" not in (low.action, high.action):
            found[link] = Switch(
                low.node, _order(system, link, low.action), _order(system, link, high.action)
            )
    return found


def _order(system: System, link: int, action: str) -> str | float:
    """A control's action as a status, or as a valve's setting in SI."""
    if action[0].isalpha():
        return "OPEN" if action.startswith("OPEN") else "CLOSED"
    if system.is_pipe[link]:
        return "OPEN" if float(action) else "CLOSED"
    return float(action) * system.setting_unit[link]


class Triggers(Command):
    """Two variables for each pump: the level at which it starts, and a higher one at which it stops.

    ``tanks`` are the nodes that the pumps watch, by link. ``others`` are pipes and valves, whose two levels
    follow the pumps'. A pump's bypass is shut and opened at the pump's own levels.
    """

    table_names = (TIMETABLE, _TRIGGERS)

    def __init__(
        self, given: System, tanks: Mapping[int, int], switching: Switching, others: Mapping[int, Switch]
    ) -> None:
        self.before = given
        self.switching = switching
        links = sorted(tanks)
        speeds = speeds_by_pump(given, links, None)
        self._ids = [given.link_ids[link] for link in (*links, *others)]
        self._bypasses = {one.pipe: self._ids.index(one.pump) for one in bypasses(given, links)}
        self._release = ReleaseLinks([*self._ids, *self._bypasses])
        self._free = free = System(given.network.edited([self._release]))
        self.ids, self.pumps = [free.link_ids[link] for link in links], free.pumps.searchsorted(links)
        self._speeds = [speeds[link][0] for link in links]
        own = zip(links, self._speeds, strict=True)
        self._switches = [Switch(tanks[k], "OPEN" if speed == 1 else speed, "CLOSED") for k, speed in own]
        self._switches += others.values()
        self._tanks = [one.tank for one in self._switches]
        traits = {link: (tanks[link], free.closed[link]) for link in links}
        groups = [station.links for station in stations(free, speeds, traits)]
        self._twins = [np.searchsorted(links, group) for group in groups if len(group) > 1]
        found = zip((own_levels(given, link) for link in (*links, *others)), self._tanks, strict=True)
        self._own = [levels[1] if levels and levels[0] == tank else [] for levels, tank in found]
        grids = [self._grid(tank) for tank in self._tanks]
        self.counts = np.repeat([len(grid) - 1 for grid in grids], 2)
        self._grids = np.array(
            [np.pad(grid, (0, self.counts.max() + 1 - len(grid)), "edge") for grid in grids]
        )
        self.notes = takeover_notes(given, free, self.ids)
        self.notes += [
            f"Pipe {pipe}, the bypass of pump {self._ids[at]}, is shut while that runs."
            for pipe, at in self._bypasses.items()
        ]
        self.notes += [
            f"{named('Pump', np.array(self.ids)[twins])} are identical and in parallel: the first one leads."
            for twins in self._twins
        ]

    def _grid(self, tank: int) -> np.ndarray:
        """Even steps, rounded to a hundredth of the file's unit, and the levels that the file uses."""
        free = self._free
        low, high = free.min_level[tank], free.max_level[tank]
        even = low + (high - low) * np.linspace(_INSIDE, 1 - _INSIDE, _STEPS)
        own = [
            level for at, levels in zip(self._tanks, self._own, strict=True) if at == tank for level in levels
        ]
        shown = np.r_[np.round(even / free.length_unit, 2), np.round(np.divide(own, free.length_unit), 8)]
        if len(grid := np.unique(shown) * free.length_unit) < 2:
            raise InputError(f"Tank {free.node_ids[tank]} has no range of levels. Name another one in tanks.")
        return grid

    def levels(self, X: np.ndarray) -> np.ndarray:
        """m, by design and pump: where it starts and where it stops."""
        options = np.array(X, dtype=int).reshape(-1, len(self._ids), 2)
        options[:, :, 1] = options.max(axis=2) + 1
        for twins in self._twins:
            order = np.lexsort((-options[:, twins, 1], -options[:, twins, 0]))
            options[:, twins] = np.take_along_axis(options[:, twins], order[:, :, None], axis=1)
        return self._grids[np.arange(len(self._ids))[:, None], options]

    def apply(self, X: np.ndarray, levers: LeverValues) -> None:
        levels = self.levels(X)[:, [*range(len(self._ids)), *self._bypasses.values()]]
        levers.set("below", self._release.ids, levels[:, :, 0])
        levers.set("above", self._release.ids, levels[:, :, 1])

    def switches(self, X: np.ndarray, outcome: Outcome) -> Switches:
        return self.switching.observed(outcome, self.pumps, self._free.period)

    def edits(self, x: np.ndarray) -> list[Edit]:
        levels = self.levels(x)[0]
        controls: list[Edit] = [self._release]
        orders = list(zip(self._ids, self._switches, levels, strict=True))
        orders += [
            (pipe, Switch(self._tanks[at], "CLOSED", "OPEN"), levels[at])
            for pipe, at in self._bypasses.items()
        ]
        for link, (tank, below, above), (low, high) in orders:
            node = self._free.node_ids[tank]
            controls.append(NewControl(link, below, node=node, below=low))
            controls.append(NewControl(link, above, node=node, above=high))
        return controls

    def find(self, changes: Changes) -> list[Work]:
        design = changes.design
        offered = dict(zip(self._ids[len(self.ids) :], self._switches[len(self.ids) :], strict=True))
        for link, (tank, *orders) in level_switches(design).items():
            own = offered.get(name := design.link_ids[link])
            if own and (self._free.node_ids[own.tank], *own[1:]) == (design.node_ids[tank], *orders):
                changes.claim("pipe" if design.is_pipe[link] else "valve", name, "controls")
        for one in bypasses(design, design.pumps.tolist()):
            if one.pipe in self._bypasses:
                changes.claim("pipe", one.pipe, "controls")
        return super().find(changes)

    def objection(self, changes: Changes, pump: str) -> str:
        design, at = changes.design, self.ids.index(pump)
        (link,) = design.find("pump", [pump], "pumps")
        tank = self._free.node_ids[self._tanks[at]]
        controls = [one for one in design.controls if one.link == link]
        rules = [rule for rule in design.rules if rule.acts_on(link)]
        watched = [one.node for one in controls]
        watched += [
            one.place if one.variable == en.R_LEVEL else -1 for rule in rules for one in rule.premises
        ]
        if design.speed_pattern[link] or {design.node_ids[k] if k >= 0 else "" for k in watched} != {tank}:
            return f"other commands than by the level of tank {tank}"
        trace, column = changes.run.trace, changes.run.system.switched == link
        speeds = trace.setting[:, column][trace.is_open[:, link]]
        return next((f"a speed of {odd:.3g}" for odd in speeds[np.abs(speeds - self._speeds[at]) > 1e-3]), "")

    def timetable(self, x: np.ndarray, run: Callable[[], Record]) -> pd.DataFrame:
        record = run()
        trace = record.trace
        speeds = by_link(trace.is_open, record.system, self._free, False)  # the design may lack an added pump
        speeds = speeds[:, self._free.find("link", self.ids, "pumps")] * self._speeds
        news = np.r_[True, np.diff(speeds, axis=0).any(axis=1)]
        return pd.DataFrame(speeds[news], pd.Index(trace.time[news] / 3600, name="time_h"), self.ids)

    def _options(self, levels: np.ndarray) -> np.ndarray:
        """The designs nearest to levels by design, pump, and start or stop."""
        nearest = np.abs(levels[..., None] - self._grids[:, None]).argmin(axis=3) - [0, 1]
        return np.clip(nearest.reshape(len(levels), len(self.counts)), 0, self.counts - 1)

    def starting_designs(self, given: Record) -> np.ndarray:
        """The file's levels, and bands of several widths from the top of each tank down."""
        low, high = self._grids[:, :1], self._grids[:, -1:]
        bands = [low + (high - low) * band for band in ([0.9, 1], [0.7, 1], [0.5, 1], [0.5, 0.8], [0.2, 0.9])]
        own = [[min(own), max(own)] if own else band for own, band in zip(self._own, bands[0], strict=True)]
        return self._options(np.array([own, *bands]))

    def staggered(self) -> np.ndarray:
        """Each tank kept nearly full by its duty pump, which the others join one by one as it falls."""
        tanks, starts = np.array(self._tanks), np.array([min(own, default=0) for own in self._own])
        order = np.argsort(-starts, kind="stable")
        rank = np.empty(len(order))
        rank[order] = [(tanks[order[:at]] == tanks[link]).sum() for at, link in enumerate(order)]
        band = np.maximum([0.8, 1] - 0.1 * rank[:, None], [0.3, 0.5])
        low, high = self._grids[:, :1], self._grids[:, -1:]
        return self._options((low + (high - low) * band)[None])[0]

    def shifted(self, x: np.ndarray, solved: Batch, rng: np.random.Generator) -> np.ndarray:
        """With one level of a pump moved, or both, or those of all the pumps of its tank."""
        absent = solved.evaluator.variables.absent(solved.X)
        at = rng.choice([at for at, name in enumerate(self._ids) if not absent.get(name, [False])[0]])
        options, kind = self._options(self.levels(x)).reshape(-1, 2), rng.random()
        rows = np.flatnonzero(np.equal(self._tanks, self._tanks[at])) if kind < 0.2 else [at]
        options[rows] += rng.choice([[1, 0], [0, 1], [1, 1]]) * rng.choice([-1, 1]) * int(25 ** rng.random())
        return options.ravel().clip(0, self.counts - 1)

    def neighbours(self) -> list[list[int]]:
        """For each variable, the other levels of its tank."""
        tanks = np.repeat(self._tanks, 2)
        return [[int(i) for i in np.flatnonzero(tanks == tank) if i != at] for at, tank in enumerate(tanks)]

    def table(self, x: np.ndarray) -> pd.DataFrame:
        """A row for each pump, then for each other link: its tank, and its two levels."""
        start, stop = self.levels(x)[0].round(6).T
        tanks = [self._free.node_ids[tank] for tank in self._tanks]
        columns = {"tank": tanks, "start_level_m": start, "stop_level_m": stop}
        return pd.DataFrame(columns, pd.Index(self._ids, name="pump"))

    def tables(self, x: np.ndarray, run: Record) -> dict[str, pd.DataFrame]:
        return super().tables(x, run) | {_TRIGGERS: self.table(x)}

    @property
    def _columns(self) -> list[str]:
        pumps = [f"pump {name} {what} (m)" for name in self.ids for what in ("start", "stop")]
        return pumps + [
            f"link {name} {what} (m)" for name in self._ids[len(self.ids) :] for what in ("low", "high")
        ]

    def to_table(self, X: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(self.levels(X).reshape(len(X), len(self.counts)).round(6), columns=self._columns)

    def from_table(self, table: pd.DataFrame) -> np.ndarray:
        if missing := [column for column in self._columns if column not in table.columns]:
            raise InputError(f"The table has no column '{missing[0]}'. Is it of this problem?")
        levels = table[self._columns].apply(pd.to_numeric, errors="coerce").to_numpy(float)
        X = self._options(levels.reshape(len(table), len(self._ids), 2))
        if len(odd := np.argwhere(~(np.abs(self.levels(X).reshape(levels.shape) - levels) < 1e-3))):
            column = self._columns[odd[0, 1]]
            raise InputError(f"Column '{column}' holds {table[column].iloc[odd[0, 0]]}, which is no option.")
        return X

    def headline(self) -> str:
        others = len(self._ids) - len(self.ids)
        more = f" and {counted(others, 'other link')}" if others else ""
        return f"the start and stop levels of {counted(len(self.ids), 'pump')}{more}"

    def describe(self, x: np.ndarray) -> list[str]:
        return [
            f"starts when tank {tank} falls to " + figure(start, "m") + ", stops at " + figure(stop, "m")
            for tank, start, stop in self.table(x)[: len(self.ids)].itertuples(index=False)
        ]

    def summary(self, x: np.ndarray) -> list[str]:
        rows = list(zip(self.table(x).itertuples(), self._switches, strict=True))[len(self.ids) :]
        return super().summary(x) + [
            f"Link {name}: {_words(one.below)} when tank {tank} falls to "
            + figure(low, "m")
            + f", {_words(one.above)} at "
            + figure(high, "m")
            for (name, tank, low, high), one in rows
        ]


def _words(order: str | float) -> str:
    return {"OPEN": "opens", "CLOSED": "closes"}.get(str(order), "takes another setting")
