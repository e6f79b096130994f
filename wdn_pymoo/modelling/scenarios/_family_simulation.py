"""Batches of designs under a family of scenarios."""

import copy
from functools import cached_property
from typing import Self

import numpy as np

from wdn_pymoo.heuristics import Solved
from wdn_pymoo.modelling._batch import Batch
from wdn_pymoo.modelling._levers import Keywords
from wdn_pymoo.modelling.constraints._standard import N_STANDARD
from wdn_pymoo.modelling.scenarios._members import MemberRuns
from wdn_pymoo.modelling.scenarios._simulation import Simulation

_FIRST_STAGE, _GROWTH = 8, 4  # members, and how many times more each stage has tried than the last
_ADDED = 16  # members that guidance takes up at a time, at least


class FamilySimulation(Simulation):
    """Its misses are the mean over the members, of each one's worst run.

    Members are taken in stages, in a fixed order: those first that an ``example`` design finds hardest.

    Attributes
    ----------
    chosen
        The members that it is confined to, whose least margins it then notes in each batch; or None.
    """

    def __init__(self, runs: MemberRuns, example: Keywords) -> None:
        self.name = runs.simulation.name
        self.system = runs.simulation.system
        self.margins = runs.margins
        self.cells = runs.simulation.cells * len(runs.members)
        self.chosen: np.ndarray | None = None
        self._example = example
        self._use(runs)

    def _use(self, runs: MemberRuns) -> None:
        self._runs = runs
        self.engine_name = runs.simulation.engine_name
        self.reason = runs.simulation.reason

    def in_epanet(self) -> Self:
        other = copy.copy(self)
        other._use(self._runs.on("epanet"))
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
        if self.chosen is not None:
            stages = [self.chosen]
            batch.margins[self.name] = np.full((count, self.margins.count), np.inf)
        else:
            stages = self._stages if give_up else [np.arange(len(runs.members))]
        total = np.zeros((count, N_STANDARD + len(runs.simulation.standards[0].constraints)))
        tried = np.zeros(count)
        going = np.ones(count, dtype=bool)
        for members in stages:
            start, place = (
                grid.ravel() for grid in np.indices((len(design), len(members)))[:, going[design]]
            )
            worst = np.zeros((count, len(members), total.shape[1]))
            for part in runs.chunks(len(start)):
                outcome = runs.engine.run_here(runs.designs(starts, start[part], members[place[part]]))
                bounds = runs.bounds(members[place[part]])
                np.maximum.at(worst, (design[start[part]], place[part]), runs.violation(outcome, bounds))
                if self.chosen is not None:
                    margins = runs.margins_of(outcome, bounds)
                    np.minimum.at(batch.margins[self.name], design[start[part]], margins)
            total += worst.sum(axis=1)
            tried += going * len(members)
            going &= ~(total.any(axis=1) | batch.failed)
        return total / tried[:, None]  # where it gave up, the hardest members stand for all

    # Guidance

    def _each(self, starts: Keywords, members: np.ndarray | None = None) -> tuple[np.ndarray, ...]:
        """By member, for one design: whether it fails, its least margins, and the start with the least."""
        runs, count = self._runs, len(next(iter(starts.values())))
        members = np.arange(len(runs.members)) if members is None else members
        fails = np.zeros(len(members), dtype=bool)
        least = np.full((len(members), self.margins.count), np.inf, dtype=np.float32)
        worst = np.zeros(len(members), dtype=int)
        for start in range(count):
            for part in runs.chunks(len(members)):
                some = members[part]
                outcome = runs.engine.run_here(runs.designs(starts, np.full(len(some), start), some))
                bounds = runs.bounds(some)
                margins = runs.margins_of(outcome, bounds)
                fails[part] |= runs.violation(outcome, bounds).any(axis=1)
                worst[part][margins.min(axis=1) < least[part].min(axis=1)] = start
                least[part] = np.minimum(least[part], margins)
        return fails, least, worst

    def _starts(self, batch: Batch) -> Keywords:
        return self._runs.simulation.starts(self._runs.simulation.own(batch))[1]

    def binding(self, batch: Batch) -> Self:
        """Confined to the members so far and some that bind one design; itself, if no other fails.

        Members that break a limit the most come before those that only break it too.
        """
        known = np.empty(0, int) if self.chosen is None else self.chosen
        if len(known) == len(self._runs.members):
            return self
        fails, least, _ = self._each(self._starts(batch))
        fails[known] = False
        if len(known) and not fails.any():
            return self
        places = self.margins.critical(least.min(axis=0))
        leads = np.isin(np.arange(len(least)), least[:, places].argmin(axis=0))
        order = np.lexsort([least.min(axis=1), ~leads, ~fails])
        count = max(_ADDED, len(known), int((fails & leads).sum()))
        other = copy.copy(self)
        other.chosen = np.r_[known, order[~np.isin(order, known)][:count]]
        other.cells = self._runs.simulation.cells * len(other.chosen)
        return other

    def margins_in(self, batch: Batch) -> np.ndarray:
        """By design: the least over the chosen members."""
        return batch.margins[self.name]

    def observe(self, batch: Batch) -> list[tuple[Solved, np.ndarray | float]]:
        """The hydraulics behind one design's margins, each with a mask of the margins that it gives."""
        assert self.chosen is not None
        starts = self._starts(batch)
        _, least, start = self._each(starts, self.chosen)
        gives = least.argmin(axis=0)
        rows = np.unique(gives)
        traces = self._runs.engine.traces(self._runs.designs(starts, start[rows], self.chosen[rows]))[1]
        return [
            (Solved(trace.head, trace.flow, trace.demand, trace.time), gives == row)
            for row, trace in zip(rows, traces, strict=True)
        ]
