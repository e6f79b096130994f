"""What a timetable's search is guided by: sweeps of the whole town, and of a few stations at a time."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from wdn_pymoo.algorithms import Effort, Hints
from wdn_pymoo.modelling.objectives._totals import weighted_rates
from wdn_pymoo.modelling.search._held import Held
from wdn_pymoo.modelling.works.pump_timetable._sweep import Plan, Sweeper

if TYPE_CHECKING:
    from wdn_pymoo.modelling.works.pump_timetable._timetable import Timetable

_MOST_CHOICES = 16  # in an interval, for the stations of one sweep
_NARROWEST = 24
_AFRESH = 3  # sweeps of a small town that mind no earlier design
_LONGEST_CALL = 40e6  # links times steps: a few seconds, so that a run can report, save and stop
_MOST_CELLS = 10_000_000  # numbers that the partials of one interval may hold


def hints_for(timetable: "Timetable", held: Held) -> Hints:
    """Sweeps, where the compiled engine runs the ordinary period and this timetable has all its patterns."""
    ordinary = held.evaluator.ordinary
    patterns = ordinary.system.speed_pattern[ordinary.system.find("pump", timetable.ids, "pumps")]
    if ordinary.engine_name != "compiled" or set(patterns) != set(ordinary.wiring.levers.patterns):
        return Hints()
    planner = Planner(held.kept(lambda: Sweeper(timetable, ordinary)), held)
    return Hints(starts=planner.starts, improve=planner.improve, share=planner.share)


class Planner:
    """The ``starts`` and ``improve`` of the hints."""

    def __init__(self, sweeper: Sweeper, held: Held) -> None:
        self._sweeper = sweeper
        self._evaluate = held.evaluate
        self._known = held.known
        self._objectives = held.evaluator.objectives
        self._others = held.evaluator.ordinary.keywords(held.batch)
        self._timetable = sweeper.timetable
        self._options, system = self._timetable.tops + 1, sweeper.system
        cells = len(system.link_ids) * system.period / system.hydraulic_step
        self._longest = max(_LONGEST_CALL / cells, 2 * _NARROWEST * max(self._options.max(), _MOST_CHOICES))

    @property
    def is_small(self) -> bool:
        """Whether one sweep can decide every station."""
        return bool(np.log(self._options).sum() <= np.log(_MOST_CHOICES + 0.5)) or len(self._options) == 1

    @property
    def share(self) -> float:
        """Of the budget. Most where a sweep sees all: every station, and a timetable that does not repeat."""
        return 0.7 if self.is_small and self._sweeper.repeats == 1 else 0.1

    def starts(self, effort: Effort) -> np.ndarray:
        """Timetables that are good in the first objective."""
        if not effort.take(len(self._known)):
            return self._known[:0]
        F, G = self._evaluate(self._known)
        best = np.lexsort((F[:, 0], G.sum(axis=1)))[:1]
        return self._search(self._known[best], np.eye(F.shape[1])[:1], effort, afresh=True)

    def improve(self, X: np.ndarray, weights: np.ndarray, effort: Effort) -> np.ndarray:
        """Timetables that may beat these, each by its own weights."""
        return self._search(X, weights, effort, afresh=False)

    def _search(self, X: np.ndarray, weights: np.ndarray, effort: Effort, afresh: bool) -> np.ndarray:
        if not effort.take(len(X)):
            return X[:0]
        held, found, (F, G) = X.astype(np.int16), [X[:0]], self._evaluate(X)
        standing = list(zip(G.sum(axis=1).tolist(), (F * weights).sum(axis=1).tolist(), strict=True))
        sweeps, refills = 0, False
        while plan := self._plan(held[aim := sweeps % len(X)], weights[aim], effort, sweeps, afresh):
            sweeps += 1
            if len(rows := self._sweeper.sweep(replace(plan, refills=refills), effort)) and effort.take(
                len(rows)
            ):
                F, G = self._evaluate(rows)
                best = np.lexsort((F @ weights[aim], G.sum(axis=1)))[0]
                # A sweep sees one period, and a timetable that draws the tanks down may not last.
                refills ^= bool(G[best].any())
                if (merit := (G[best].sum(), F[best] @ weights[aim])) <= standing[aim]:
                    held[aim], standing[aim] = rows[best], merit
                    found.append(rows[[best]])
        newest_first = np.vstack(found[::-1])
        return newest_first[np.sort(np.unique(newest_first, axis=0, return_index=True)[1])]

    def _plan(
        self, x: np.ndarray, weights: np.ndarray, effort: Effort, sweeps: int, afresh: bool
    ) -> Plan | None:
        """The next sweep, or None if the effort has no room for one."""
        rng, done = effort.rng, effort.progress
        free = self._some_stations(rng)
        choices = int(self._options[free].prod())
        left = min(effort.evaluations, self._longest) - effort.spent
        if sweeps:
            left = min(left, effort.spent * (1 - done) / max(done, 1e-9))
        affordable = 0.7 * left * self._sweeper.repeats / choices
        if affordable < _NARROWEST or done >= 1:
            return None
        # Only a narrow sweep shows what a wide one would take of a time limit.
        widest = min(
            affordable, _MOST_CELLS / choices / (len(x) / 4 + 30), _NARROWEST * 8.0 ** min(sweeps, 9)
        )
        rates = weighted_rates((one, weights[column]) for column, one in self._objectives.items())
        design, reach = self._timetable.by_station(x)[0], rng.choice([1, 1, 2, 3, np.inf])
        if not self.is_small:
            return Plan(
                design,
                free,
                rates,
                self._others,
                int(_NARROWEST * (widest / _NARROWEST) ** rng.random() ** 3),
                reach,
            )
        return Plan(
            design, free, rates, self._others, int(widest), np.inf if afresh and sweeps < _AFRESH else reach
        )

    def _some_stations(self, rng: np.random.Generator) -> list[int]:
        """All if they are few, or else one and some others, as many as a sweep can take."""
        if self.is_small:
            return list(range(len(self._options)))
        free, most = list[int](), rng.choice([4, 8, _MOST_CHOICES], p=[0.45, 0.4, 0.15])
        for station in rng.permutation(len(self._options)).tolist():
            if not free or self._options[[*free, station]].prod() <= most:
                free.append(station)
        return sorted(free)
