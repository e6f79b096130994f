"""New valves as variables. The engines solve one at every site, which stands open unless it is built."""

import copy
from collections.abc import Callable
from typing import Self

import numpy as np
import pandas as pd

from wdn_pymoo._core.words import counted
from wdn_pymoo._io.shown_units import figure
from wdn_pymoo.algorithms import Hints
from wdn_pymoo.errors import InputError
from wdn_pymoo.front import numbers
from wdn_pymoo.hydraulics import Record, System
from wdn_pymoo.modelling._levers import LeverValues
from wdn_pymoo.modelling.search._held import Held
from wdn_pymoo.modelling.search._moves import uniform
from wdn_pymoo.modelling.works._changes import Changes
from wdn_pymoo.modelling.works._variables import Work
from wdn_pymoo.modelling.works.new_prv._placing import Placed, built, placed, valves_found
from wdn_pymoo.modelling.works.new_prv._sites import ShortList
from wdn_pymoo.modelling.works.valves._search import ValveSearch
from wdn_pymoo.modelling.works.valves._valves import ROUNDING, Valves, leap
from wdn_pymoo.network import Edit, ValvePrices

_NOWHERE = "no valve"
_MOVED, _REMOVED, _PAIRED = 0.2, 0.05, 0.3  # shares of moves: to another site, away, with a second valve


class NewValves(Valves):
    """Two variables for each valve that may be built: its site, of which 0 is none, and its setting.

    Of two at one site, the first counts.
    """

    def __init__(
        self, system: System, short_list: ShortList, most: int, settings: np.ndarray, prices: ValvePrices
    ) -> None:
        self.before = system
        self._list = short_list
        self._most = most
        self._settings = settings
        self._prices = prices
        self.currency = prices.currency
        self._placed = placed(system, short_list.sites)
        self.ids = [one.valve for one in self._placed]
        self._pipes = [site.pipe for site in short_list.sites]
        self._bore = system.diameter[system.find("pipe", self._pipes, "pipes")][None]
        self.counts = np.tile([len(self.ids) + 1, len(settings)], most)
        self.present = np.zeros(len(self.counts), dtype=int)
        self._first = np.array([site.pressure for site in short_list.sites])
        for zone in short_list.zones:
            self._first[list(zone)] = list(zone.values())

    def among(self, levers: Callable[[], LeverValues]) -> Self:
        sized = copy.copy(self)
        for entry in (entry for entry in levers().entries if entry.lever == "diameter"):
            column = {name: at for at, name in enumerate(entry.ids)}
            columns = np.array([column.get(pipe, -1) for pipe in self._pipes])
            sized._bore = np.where(columns < 0, sized._bore, entry.values[:, columns])
        return sized

    def settings(self, X: np.ndarray) -> np.ndarray:
        S = np.full((len(X), len(self.ids) + 1), np.nan)
        for slot in reversed(range(self._most)):
            S[np.arange(len(X)), X[:, 2 * slot]] = self._settings[X[:, 2 * slot + 1]]
        return S[:, 1:]

    def options(self, S: np.ndarray) -> np.ndarray:
        sites = np.argsort(np.isnan(S), axis=1, kind="stable")[:, : self._most]
        own = np.take_along_axis(S, sites, axis=1)
        slots = np.stack([sites + 1, self._option(own)], axis=2) * ~np.isnan(own)[..., None]
        return slots.reshape(len(S), len(self.counts))

    def _option(self, settings: np.ndarray) -> np.ndarray:
        return np.minimum(self._settings.searchsorted(settings - 1e-10), len(self._settings) - 1)

    def _built(self, x: np.ndarray) -> list[tuple[int, float]]:
        (settings,) = self.settings(x[None])
        return [(at, float(settings[at])) for at in np.flatnonzero(~np.isnan(settings)).tolist()]

    def _edits(self, at: int, setting: float) -> list[Edit]:
        size = self._prices.of(self._bore[0, [at]], [self._pipes[at]])[0][0]
        return built(self.before, self._placed[at], size, setting)

    def edits(self, x: np.ndarray) -> list[Edit]:
        return [edit for at, setting in self._built(x) for edit in self._edits(at, setting)]

    def offered(self) -> list[Edit]:
        return [edit for at in range(len(self.ids)) for edit in self._edits(at, self._settings[-1])]

    def cost(self, X: np.ndarray) -> np.ndarray:
        return (self._prices.of(self._bore, self._pipes)[1] * ~np.isnan(self.settings(X))).sum(axis=1)

    def _work(self, one: Placed, bore: float, setting: float, variables: tuple[int, ...] = ()) -> Work:
        (size,), (cost,) = self._prices.of(np.array([bore]), [one.site.pipe])
        words = f"in pipe {one.site.pipe}, from {one.site.upstream} to {one.site.downstream}"
        words += ", set to " + figure(setting, "pressure", ".1f") + f" at junction {one.site.node}"
        return Work(one.valve, "new valve", cost, variables, new_diameter=size, details=words)

    def works(self, x: np.ndarray) -> list[Work]:
        return [
            self._work(self._placed[at], self._bore[0, at], setting, self._slots_at(x, at))
            for at, setting in self._built(x)
        ]

    def _slots_at(self, x: np.ndarray, site: int) -> tuple[int, ...]:
        return tuple((2 * np.flatnonzero(x[::2] == site + 1)).tolist())

    def find(self, changes: Changes) -> list[Work]:
        works = []
        for count, (one, bore, setting) in enumerate(valves_found(changes, self._list.allowed), 1):
            if not self._settings[0] - ROUNDING <= setting <= self._settings[-1] + ROUNDING:
                changes.refuse("valve", one.valve, "a setting outside the range")
            if count > self._most:
                changes.refuse("valve", one.valve, f"more than {counted(self._most, 'new valve')}")
            if self._prices.covers(bore):
                works.append(self._work(one, bore, setting))
            else:
                changes.refuse("valve", one.valve, "a size without a price")
        return works

    # The search

    def _zones(self) -> np.ndarray:
        """Rows of settings: no valve, then the best zone's, and so on. A zone may lack its last valves."""
        rows = [np.full(len(self.ids), np.nan)]
        for zone in self._list.zones:
            if room := self._most - (~np.isnan(rows[-1])).sum():
                rows.append(rows[-1].copy())
                rows[-1][list(zone)[:room]] = list(zone.values())[:room]
        return np.array(rows)

    def starting_designs(self, given: Record) -> np.ndarray:
        return self.options(self._zones()[[0, -1]])

    def neighbours(self) -> list[list[int]]:
        return [[at ^ 1] for at in range(len(self.counts))]

    def move(self, X: np.ndarray, seeds: np.ndarray) -> np.ndarray:
        which, kind, where, way, paired, partner, other_way = uniform(seeds, 7)
        slots, rows = X.reshape(len(X), -1, 2).astype(int), np.arange(len(X))
        slot, other = ((draw * self._most).astype(int) for draw in (which, partner))
        slots[rows, slot, 1] += leap(way)
        slots[rows, other, 1] += leap(other_way) * (paired < _PAIRED)
        site = (where * len(self.ids)).astype(int)
        moves = (kind < _MOVED) | (slots[rows, slot, 0] == 0)
        slots[rows[moves], slot[moves]] = np.transpose([site + 1, self._option(self._first[site])])[moves]
        slots[rows, slot] *= (moves | (kind < 1 - _REMOVED))[:, None]
        return slots.reshape(X.shape).clip(0, self.counts - 1)

    def trials(self, settings: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Valves for one more zone or main, in place of others if need be; or one set otherwise, or gone."""
        trial, standing, kind = settings.copy(), np.flatnonzero(~np.isnan(settings)), rng.random()
        lacking = [list(zone) for zone in self._list.zones if np.isnan(settings[list(zone)]).any()]
        if len(standing) and (kind < 0.35 or len(standing) == len(settings)):
            trial[rng.choice(standing)] += np.nan if kind < 0.1 else rng.normal(0, 2)
            return trial
        new = [rng.choice(np.flatnonzero(np.isnan(settings)))]
        if lacking and kind < 0.7:
            new = rng.permutation(lacking[rng.integers(len(lacking))])[: self._most].tolist()
        others = rng.permutation(np.setdiff1d(standing, new))
        trial[others[self._most - len(new) :]] = np.nan
        trial[new] = np.fmin(trial[new], self._settings[-1])
        return trial

    def hints(self, held: Held) -> Hints:
        zones = self._zones()
        some = np.unique(np.linspace(0, len(zones) - 1, 7).round().astype(int))
        return ValveSearch(self, held).hints(np.vstack([self.settings(held.known[:1]), zones[some]]))

    # Tables

    def _names(self) -> list[str]:
        return [_NOWHERE, *(f"pipe {site.pipe} to {site.downstream}" for site in self._list.sites)]

    def to_table(self, X: np.ndarray) -> pd.DataFrame:
        X, names, columns = self.options(self.settings(X)), np.array(self._names(), object), {}
        for slot, (site, option) in enumerate(zip(X.T[::2], X.T[1::2], strict=True), 1):
            columns[f"new_valve:{slot}"] = names[site]
            columns[f"new_valve_setting:{slot}"] = self._settings[option] * (site > 0)
        return pd.DataFrame(columns)

    def from_table(self, table: pd.DataFrame) -> np.ndarray:
        names, X = pd.Index(self._names()), np.zeros((len(table), self._most, 2), dtype=int)
        for slot in range(self._most):
            if (column := f"new_valve:{slot + 1}") not in table.columns:
                raise InputError(f"The table has no column '{column}'. Is it of this problem?")
            site = names.get_indexer(table[column])
            gaps = np.abs(numbers(table, [f"new_valve_setting:{slot + 1}"], "The table") - self._settings)
            for row in np.flatnonzero((site < 0) | ((site > 0) & (gaps.min(axis=1) > 1e-4))):
                raise InputError(f"New valve {slot + 1} in data row {row + 1} is none that is on offer.")
            X[:, slot] = np.transpose([site, gaps.argmin(axis=1)])
        return X.reshape(len(table), len(self.counts))

    def headline(self) -> str:
        return f"up to {counted(self._most, 'new valve')} at {counted(len(self.ids), 'site')}"

    def summary(self, x: np.ndarray) -> list[str]:
        return [f"Valve {work.id}: " + work.details for work in self.works(x)]
