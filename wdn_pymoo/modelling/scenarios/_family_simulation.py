"""Batches of designs under a family of scenarios."""

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np
from scipy.spatial.distance import cdist

from wdn_pymoo.heuristics import Solved
from wdn_pymoo.modelling._batch import Batch
from wdn_pymoo.modelling._levers import Keywords
from wdn_pymoo.modelling.constraints._clauses import failure_clause
from wdn_pymoo.modelling.constraints._repeats import some_rows
from wdn_pymoo.modelling.constraints._standard import N_STANDARD
from wdn_pymoo.modelling.scenarios._members import MemberRuns
from wdn_pymoo.modelling.scenarios._simulation import Simulation

_FIRST_STAGE, _GROWTH = 8, 4  # members, and how many times more each stage has tried than the last
_MOST_IN_EPANET = 500_000  # links times solves
_ADDED = 16  # members that guidance takes up at a time, at least


class FamilySimulation(Simulation):
    """Its misses are the mean over the members, of each one's worst run.

    Members are taken in stages, in a fixed order: those first that an ``example`` design finds hardest.

    Attributes
    ----------
    chosen
        The members that it is confined to, each from one start; or None. It then notes margins in a batch.
    """

    def __init__(self, runs: MemberRuns, example: Keywords, events: Sequence[str] = ()) -> None:
        self._events = events  # by member, such as "a fire at J-7"
        self.name = runs.simulation.name
        self.system = runs.simulation.system
        self.margins = runs.margins
        self.cells = runs.simulation.cells * len(runs.members)
        self.chosen: np.ndarray | None = None
        self._like = np.empty((0, 0))
        self._example = example
        self._use(runs)

    def _use(self, runs: MemberRuns) -> None:
        self._runs = runs
        self.engine_name = runs.simulation.engine_name
        self.reason = runs.simulation.reason

    def in_epanet(self) -> Self:
        """Of a large family EPANET takes the close calls, and all members only for a design's verdict."""
        other = copy.copy(self)
        other._use(self._runs.on("epanet") if self.cells < _MOST_IN_EPANET else self._runs.confirmed())
        return other

    def rows_per_task(self, count: int) -> int:
        return max(self._runs.simulation.rows_per_task(count) // len(self._runs.members), 1)

    @cached_property
    def _stages(self) -> list[np.ndarray]:
        order = np.argsort(self._each(self._runs.simulation.starts(self._example)[1])[1].min(axis=1))
        return np.split(order, [end for end in _FIRST_STAGE * _GROWTH ** np.arange(8) if end < len(order)])

    def violation(self, batch: Batch, give_up: bool) -> np.ndarray:
        runs, count = self._runs, len(batch.X)
        design, starts = runs.simulation.starts(runs.simulation.own(batch))
        total = np.zeros((count, N_STANDARD + len(runs.simulation.standards[0].constraints)))
        if self.chosen is not None:
            start = np.concatenate(
                [self._nearest(starts, np.flatnonzero(design == row)) for row in range(count)]
            )
            batch.margins[self.name] = least = np.full((count, self.margins.count), np.inf)
            parts = []
            for own, _, outcome, bounds in runs.solved(starts, start, np.tile(self.chosen, count)):
                np.add.at(total, design[own], runs.violation(outcome, bounds) / len(self.chosen))
                margins = runs.margins_of(outcome, bounds)
                parts += [margins] * (count == 1)
                for row in np.unique(design[own]):
                    least[row] = np.minimum(least[row], margins[design[own] == row].min(axis=0))
            if parts:
                batch.runs[self.name] = np.vstack(parts)
            return total
        worst = np.zeros((count, len(runs.members), total.shape[1]))
        tried = np.zeros(count)
        going = np.ones(count, dtype=bool)
        for members in self._stages if give_up else [np.arange(len(runs.members))]:
            for start, member, outcome, bounds in runs.sifted(design, starts, going[design], members):
                np.maximum.at(worst, (design[start], member), runs.violation(outcome, bounds))
            tried += going * len(members)
            going &= ~(worst.any(axis=(1, 2)) | batch.failed)
        return worst.sum(axis=1) / tried[:, None]  # where it gave up, the hardest members stand for all

    def failure(self, batch: Batch) -> str:
        runs, starts = self._runs, self._starts(batch)
        every = np.arange(len(_traits(starts)))
        if self.chosen is None:
            parts = runs.sifted(0 * every, starts, every >= 0, np.arange(len(runs.members)))
        else:
            parts = runs.solved(starts, self._nearest(starts, every), self.chosen)
        most, clause = 0.0, ""
        for _, members, outcome, bounds in parts:
            misses = runs.violation(outcome, bounds).sum(axis=1)
            if misses.max() > most:
                most, member = misses.max(), int(members[misses.argmax()])
                clause = failure_clause(runs.standard(member), some_rows(outcome, misses == most))
                clause = (clause or "the limits are missed") + f", with {self._events[member]}"
        return clause

    # Guidance

    def _each(self, starts: Keywords) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """By member, for one design: whether it fails, its least margins, and the start with the least."""
        runs, count = self._runs, len(self._runs.members)
        design = np.zeros(len(_traits(starts)), dtype=int)
        fails = np.zeros(count, dtype=bool)
        least = np.full((count, self.margins.count), np.inf, dtype=np.float32)
        worst = np.zeros(count, dtype=int)
        for start, member, outcome, bounds in runs.sifted(design, starts, design == 0, np.arange(count)):
            fails[member[runs.violation(outcome, bounds).any(axis=1)]] = True
            for own, one, margins in zip(start, member, runs.margins_of(outcome, bounds), strict=True):
                if margins.min() < least[one].min():
                    worst[one] = own
                np.minimum(least[one], margins, out=least[one])
        return fails, least, worst

    def _starts(self, batch: Batch) -> Keywords:
        return self._runs.simulation.keywords(batch)

    def _nearest(self, starts: Keywords, rows: np.ndarray) -> np.ndarray:
        """For each chosen member, that of some starts which is most like the one that it was chosen for."""
        return rows[cdist(self._like, _traits(starts)[rows], "cityblock").argmin(axis=1)]

    def binding(self, batch: Batch) -> Self:
        """Confined to the members so far and some that bind one design; itself, if no other fails.

        Members that break a limit the most come before those that only break it too.
        """
        starts = self._starts(batch)
        traits = _traits(starts)
        fails, least, worst = self._each(starts)
        known, like = np.empty(0, int), traits[:0]
        is_new = np.ones(len(fails), dtype=bool)
        if self.chosen is not None:
            known, like = self.chosen, self._like
            is_new[known[self._nearest(starts, np.arange(len(traits))) == worst[known]]] = False
            if not (fails & is_new).any():
                return self
        places = self.margins.critical(least.min(axis=0))
        leads = np.isin(np.arange(len(least)), least[:, places].argmin(axis=0))
        order = np.lexsort([least.min(axis=1), ~leads, ~fails])
        added = order[is_new[order]][: max(_ADDED, len(known) // 8, int((fails & leads & is_new).sum()))]
        other = copy.copy(self)
        other.chosen = np.r_[known, added]
        other._like = np.vstack([like, traits[worst[added]]])
        other.cells = len(self.system.link_ids) * len(other.chosen) + self._runs.simulation.cells
        return other

    def margins_in(self, batch: Batch) -> np.ndarray:
        """By design: the least over the chosen members."""
        return batch.margins[self.name]

    def observe(self, batch: Batch) -> list[tuple[Solved, np.ndarray | float]]:
        """The hydraulics behind one design's margins, each with a mask of the margins that it gives."""
        assert self.chosen is not None
        starts = self._starts(batch)
        start = self._nearest(starts, np.arange(len(_traits(starts))))
        parts = self._runs.solved(starts, start, self.chosen)
        gives = np.vstack([self._runs.margins_of(*part[2:]) for part in parts]).argmin(axis=0)
        rows = np.unique(gives)
        return [(solved, gives == row) for row, solved in zip(rows, self.solutions(batch, rows), strict=True)]

    def solutions(self, batch: Batch, rows: np.ndarray) -> list[Solved]:
        """One design's hydraulics under some of the chosen members."""
        assert self.chosen is not None
        starts = self._starts(batch)
        start = self._nearest(starts, np.arange(len(_traits(starts))))
        traces = self._runs.engine.traces(self._runs.designs(starts, start[rows], self.chosen[rows]))[1]
        return [Solved(trace.head, trace.flow, trace.demand, trace.time) for trace in traces]


def _traits(starts: Keywords) -> np.ndarray:
    """By start: what it is compared by. The status of a link counts more than any hours."""
    if "elapsed" not in starts:
        return np.zeros((len(next(iter(starts.values()))), 1))
    return np.column_stack([starts["elapsed"] / 3600, 1e4 * starts["closed"]])
