"""A dynamic programme over a timetable's intervals.

It carries many partials side by side, and extends each by every choice for the next interval. Of those that
leave the tanks and the pumps in much the same state it keeps the cheapest, so no hour is solved twice.
"""

import copy
import itertools
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from wdn_pymoo.algorithms import Effort
from wdn_pymoo.hydraulics import CompiledPeriod, System
from wdn_pymoo.modelling._levers import Keywords
from wdn_pymoo.modelling.constraints._margins import SLACK
from wdn_pymoo.modelling.objectives._totals import Rates, pumping
from wdn_pymoo.modelling.scenarios._simulation import PeriodSimulation
from wdn_pymoo.network import SetPattern

if TYPE_CHECKING:
    from wdn_pymoo.modelling.works.pump_timetable._timetable import Timetable

_CELLS_AT_ONCE = 400_000  # links times rows in one call of the engine
_FINEST = 12  # halvings of a tank's range
_SPARE_STEPS = 10  # that one interval may take beyond its share of the period's
_KEPT = 12  # timetables that a sweep returns


@dataclass(frozen=True)
class Plan:
    """One sweep. It decides the ``free`` stations, and the others follow ``design``.

    Attributes
    ----------
    design
        Options by station and interval.
    rates
        Of the objectives, weighted.
    held
        What the other decisions set, as the engine's keywords for one design.
    width
        The most partials that are carried on.
    reach
        By how many intervals of one pump a station may be ahead of ``design``, or behind it.
    refills
        Whether the tanks must end where they began, even if the limits allow less.
    """

    design: np.ndarray
    free: list[int]
    rates: Rates
    held: Keywords
    width: int
    reach: float = np.inf
    refills: bool = False


class _PartialTimetables(NamedTuple):
    """Timetables up to some interval. The first is the plan's own design, as long as that can be run."""

    options: np.ndarray  # by station and interval
    starts: np.ndarray  # by station
    state: np.ndarray  # the engine's
    level: np.ndarray  # by tank, as a share of its range
    spent: np.ndarray  # the weighted objectives, but for the peak and the starts
    peak: np.ndarray
    fault: np.ndarray

    def rows(self, rows: np.ndarray | slice) -> "_PartialTimetables":
        return _PartialTimetables(*(part[rows] for part in self))


class Sweeper:
    """Sweeps the ordinary period. It keeps nothing between calls, and several threads may use it at once."""

    def __init__(self, timetable: "Timetable", simulation: PeriodSimulation) -> None:
        self.timetable = timetable
        self.standard = standard = simulation.standards[0]
        network = simulation.system.network
        pumps = [timetable.free.link_ids[link] for link in timetable.links]
        self.system = system = System(
            network.edited(SetPattern(network.speed_patterns[pump], [1]) for pump in pumps)
        )
        patterns = system.speed_pattern[system.find("pump", pumps, "pumps")]
        self.engine = CompiledPeriod(
            system, replace(simulation.wiring.levers, patterns=patterns), standard.duration
        )
        self._low = system.min_level[system.tanks]
        self._range = np.maximum(system.max_level[system.tanks] - self._low, 1e-6)
        self._speeds = [  # by station: each option's speed for each of its pumps
            np.array(
                [
                    [0.0] * size,
                    *([speed] * n + [0.0] * (size - n) for n in range(1, size + 1) for speed in speeds),
                ]
            )
            for size, speeds in ((len(station.links), station.speeds) for station in timetable.stations)
        ]
        give_up, share = standard.give_up, timetable.interval / standard.duration
        self._give_up = replace(give_up, steps=give_up.steps * share + _SPARE_STEPS)
        self.refilled = np.maximum(standard.bounds.end_level, system.level[system.tanks] - SLACK)
        self.repeats = max(standard.duration / timetable.cycle, 1)

    def sweep(self, plan: Plan, effort: Effort) -> np.ndarray:
        """The best timetables found, as rows. There are none if the effort runs out first."""
        timetable, tanks = self.timetable, len(self._low)
        start = np.zeros((1, len(timetable.stations)), np.int16)
        partials = _PartialTimetables(
            plan.design[None].astype(np.int16), start, *np.zeros((2, 1, tanks)), *np.zeros((3, 1))
        )
        choices = np.array(
            list(itertools.product(*(range(timetable.tops[s] + 1) for s in plan.free))), np.int16
        )
        sieve, owed = _Sieve(plan.width, effort.rng), 0.0
        for slot in range(timetable.slots):
            partials = self._branched(partials, plan, choices, slot)
            owed += len(partials.peak) / timetable.slots / self.repeats
            if not effort.take(due := int(np.ceil(owed))):
                return np.empty((0, len(timetable.counts)), int)
            owed -= due
            rows = max(_CELLS_AT_ONCE // len(self.system.link_ids), 64)
            parts = [
                self._extended(partials.rows(slice(at, at + rows)), plan, slot)
                for at in range(0, len(partials.peak), rows)
            ]
            partials = _PartialTimetables(*map(np.concatenate, zip(*parts, strict=True)))
            if slot < timetable.slots - 1:
                partials = self._thinned(partials, plan, slot, sieve)
            if not len(partials.peak):
                return np.empty((0, len(timetable.counts)), int)
        best = np.lexsort((self._score(partials, plan, slot), partials.fault))[: 50 * _KEPT]
        X = partials.options[best].reshape(len(best), -1)
        return X[np.argsort(timetable.speeds(X)[1].excess.sum(axis=1), kind="stable")[:_KEPT]]

    def _running(self, options: np.ndarray) -> np.ndarray:
        """Pumps, from options whose second axis is the station."""
        speeds = self.timetable.rota.n_speeds.astype(np.int16).reshape(-1, *[1] * (options.ndim - 2))
        return options if speeds.max() == 1 else (options + speeds - 1) // speeds

    def _all_starts(self, partials: _PartialTimetables, slot: int) -> np.ndarray:
        """By station: those made, and those needed to get back to the first interval."""
        first, now = (self._running(partials.options[:, :, at]) for at in (0, slot))
        return partials.starts + np.maximum(first - now, 0)

    def _branched(
        self, partials: _PartialTimetables, plan: Plan, choices: np.ndarray, slot: int
    ) -> _PartialTimetables:
        """Each morning with each choice that the limits on switching allow. Alike rows are neighbours."""
        timetable, count = self.timetable, len(partials.peak)
        own = (choices == plan.design[plan.free, slot]).all(axis=1)
        choices = np.r_[choices[own], choices[~own]]
        partials = partials.rows(np.tile(np.arange(count), len(choices)))
        partials.options[:, plan.free, slot] = choices.repeat(count, axis=0)
        rota = timetable.rota
        recent = self._running(
            partials.options[:, :, max(slot - max(rota.least_run, rota.least_rest, 1), 0) : slot + 1]
        )
        steps, now = np.diff(recent, axis=2), recent[:, :, -1]
        partials.starts[:] += np.maximum(steps[:, :, -1:], 0).sum(axis=2, dtype=np.int16)
        allowed = self._all_starts(partials, slot) <= timetable.sizes * rota.most_starts
        if rota.least_run > 1:  # pumps that have just started are still running
            allowed &= np.maximum(steps[:, :, -rota.least_run :], 0).sum(axis=2) <= now
        if rota.least_rest > 1:
            allowed &= np.maximum(-steps[:, :, -rota.least_rest :], 0).sum(axis=2) <= timetable.sizes - now
        kept = allowed[:, plan.free].all(axis=1)
        if plan.reach < np.inf:
            ahead = (partials.options[:, plan.free] - plan.design[plan.free]).sum(axis=2)
            kept &= (np.abs(ahead) <= plan.reach * rota.n_speeds[plan.free]).all(axis=1)
        kept[0] = True
        partials.fault[0] += not allowed[0, plan.free].all()
        return partials.rows(kept)

    def _extended(self, partials: _PartialTimetables, plan: Plan, slot: int) -> _PartialTimetables:
        """The partials one interval later."""
        engine, standard = self.engine, copy.copy(self.standard)
        until = min((slot + 1) * self.timetable.interval, engine.duration)
        speeds = np.hstack([table[partials.options[:, at, slot]] for at, table in enumerate(self._speeds)])
        outcome, state = engine.resume(
            engine.designs(**plan.held | {"pattern": speeds}),
            partials.state if slot else None,
            until,
            self._give_up,
        )
        ends = self.refilled if plan.refills else standard.bounds.end_level
        if slot < self.timetable.slots - 1:
            ends = np.full(len(self._low), np.nan)
        standard.bounds = standard.bounds._replace(end_level=ends, must_reach=0)
        fault = partials.fault + standard.violation(outcome).sum(axis=1)
        return partials._replace(
            state=state,
            level=(outcome.level_end - self._low) / self._range,
            spent=partials.spent + self.repeats * pumping(plan.rates, outcome),
            peak=np.maximum(partials.peak, outcome.peak_power),
            fault=np.where(outcome.reached < until, np.inf, fault),
        )

    def _score(self, partials: _PartialTimetables, plan: Plan, slot: int) -> np.ndarray:
        starts = self._all_starts(partials, slot).sum(axis=1) * self.repeats
        return (
            partials.spent
            + plan.rates.get("peak_power", 0) * partials.peak
            + plan.rates.get("starts", 0) * starts
        )

    def _thinned(
        self, partials: _PartialTimetables, plan: Plan, slot: int, sieve: "_Sieve"
    ) -> _PartialTimetables:
        """The design's own morning, and the best of each kind among those that break least."""
        alive = np.isfinite(partials.fault)
        leads = bool(alive[0])
        if (sound := alive & (partials.fault == 0)).any():
            alive = sound
        elif alive.any():
            alive &= partials.fault <= np.quantile(partials.fault[alive], 0.25)
        alive[0] = leads
        partials = partials.rows(alive)
        if len(partials.peak) <= plan.width:
            return partials
        score, rota = self._score(partials, plan, slot), self.timetable.rota
        # Water in a tank is worth what it costs, at the margin, to have put it there.
        spread = partials.level - partials.level.mean(axis=0)
        worth = np.linalg.solve(
            spread.T @ spread + 1e-6 * len(score) * np.eye(len(self._low)), spread.T @ score
        )
        merit = score - spread @ np.maximum(worth, 0)
        recent = partials.options[
            :, plan.free, max(slot + 1 - max(rota.least_run, rota.least_rest, 1), 0) : slot + 1
        ]
        kinds = [recent.reshape(len(score), -1)]
        if rota.most_starts < self.timetable.slots // 2:
            starts = self._all_starts(partials, slot)[:, plan.free]
            kinds = [
                np.c_[kinds[0], starts.sum(axis=1)],
                np.c_[kinds[0], starts, partials.options[:, plan.free, 0]],
            ]
        kept = sieve.best_of_kinds(merit, partials.level, kinds)
        kept[0] |= leads
        return partials.rows(kept)


class _Sieve:
    """Picks rows that are the best in their cell of a grid, from a coarse grid to ever finer ones."""

    def __init__(self, width: int, rng: np.random.Generator) -> None:
        self._width, self._rng, self._bits = width, rng, min((128 * width).bit_length(), 22)
        self._cells = np.empty(2**self._bits, np.int32)

    def _hashed(self, columns: np.ndarray) -> np.ndarray:
        return columns.astype(np.int64) @ self._rng.integers(2**63, size=columns.shape[1])

    def best_of_kinds(self, merit: np.ndarray, level: np.ndarray, kinds: list[np.ndarray]) -> np.ndarray:
        """A mask of about ``width`` rows. Each of ``kinds`` has columns that part rows into cells further."""
        order = np.argsort(-merit)  # the last row written to a cell stays there
        level, rank = level[order], np.arange(len(order), dtype=np.int32)
        kept, shift = np.zeros(len(order), bool), self._rng.random(level.shape[1])
        for share, kind in enumerate(kinds, 1):
            kind = self._hashed(kind)[order]
            for halvings in range(_FINEST + 1):
                grid = self._hashed((level + shift) * 2.0**halvings * (halvings > 0))
                cell = (kind + grid).view(np.uint64) << np.uint64(1) >> np.uint64(64 - self._bits)
                self._cells[cell] = rank
                new = np.flatnonzero((self._cells[cell] == rank) & ~kept)
                room = self._width * share // len(kinds) - kept.sum()
                kept[new[::-1][:room]] = True
                if len(new) >= room:
                    break
        return kept[np.argsort(order)]
