"""Batches of designs under the same samples of demand."""

import copy
from dataclasses import dataclass
from typing import Self

import numpy as np

from wdn_pymoo.heuristics import Margins, Solved
from wdn_pymoo.modelling._batch import Batch
from wdn_pymoo.modelling._levers import Keywords
from wdn_pymoo.modelling.objectives._objective import Objective
from wdn_pymoo.modelling.scenarios._family_simulation import FamilySimulation
from wdn_pymoo.modelling.scenarios._members import MemberRuns

RELIABILITY = "reliability"
_FIRST_SHARE = 16  # one in so many samples stands for all, in guidance and for a hopeless design
_DOUBT = 2  # standard errors of random samples, past which a design is hopeless
_WORST = -200.0  # m


class SampleSimulation(FamilySimulation):
    """Its miss is the m by which pressures fall short, in the last sample that must hold to reach ``aim``."""

    def __init__(self, runs: MemberRuns, aim: float) -> None:
        self.name = runs.simulation.name
        self.system = system = runs.simulation.system
        floor = runs.stated(0).min_pressure[None]
        self.margins = Margins(system, floor, floor * np.nan, np.full((1, len(system.link_ids)), np.nan))
        self._aim = aim
        self._count = len(runs.members)
        self._first = max(self._count // _FIRST_SHARE, 64)
        self.cells = runs.simulation.cells * self._count
        self._offset: float | None = None  # m from what the first samples show to what all do
        self._use(runs)

    def in_epanet(self) -> Self:
        """EPANET takes the closest calls, since it would take seconds for all of one design's samples."""
        other = copy.copy(self)
        other._use(self._runs.confirmed())
        return other

    def _starts(self, batch: Batch) -> Keywords:
        """With every pipe whose roughness varies."""
        starts, pipes = super()._starts(batch), self._runs.engine.levers.pipes
        for name in ("diameter", "roughness"):
            own = starts.get(name, np.empty((len(batch.X), 0)))
            others = getattr(self.system, name)[pipes[own.shape[1] :]]
            starts[name] = np.hstack([own, np.tile(others, (len(own), 1))])
        return starts

    def _spare(self, starts: Keywords, design: int, samples: np.ndarray) -> np.ndarray:
        """m above the minimum, by sample and junction."""
        low, parts = self.margins.low, []
        for _, _, outcome, _ in self._runs.solved(starts, np.full(len(samples), design), samples):
            spare = np.maximum(outcome.lowest[:, low] - self.margins.floor[0, low], _WORST)
            parts.append(np.where(outcome.unbalanced[:, None] > 0, _WORST, spare))
        return np.vstack(parts)

    def _last_that_holds(self, spare: np.ndarray) -> np.ndarray:
        """By column: the value that the share ``aim`` of the samples reach."""
        allowed = int(np.clip((1 - self._aim) * len(spare), 0, len(spare) - 1))
        return np.partition(spare, allowed, axis=0)[allowed]

    def _of_design(self, starts: Keywords, design: int, give_up: bool) -> np.ndarray:
        """Twice as many samples at each stage, until all are solved or the design is hopeless."""
        spare = self._spare(starts, design, np.arange(self._first))
        if self._offset is not None:
            return spare + self._offset
        while (done := len(spare)) < self._count:
            error = np.sqrt(self._aim * (1 - self._aim) / done)
            if give_up and (spare >= 0).all(axis=1).mean() < self._aim - _DOUBT * error:
                break
            end = min(2 * done, self._count) if give_up and self._aim else self._count
            spare = np.vstack([spare, self._spare(starts, design, np.arange(done, end))])
        return spare

    def violation(self, batch: Batch, give_up: bool) -> np.ndarray:
        starts, count = self._starts(batch), len(batch.X)
        margins = batch.margins[self.name] = np.empty((count, self.margins.count))
        shares = batch.shares[self.name] = np.empty(count)
        for design in range(count):
            spare = self._of_design(starts, design, give_up)
            least = spare.min(axis=1, initial=np.inf)
            shares[design] = (least >= 0).mean()
            # Each junction's own margin, moved so that the least is that of all junctions together.
            own = self._last_that_holds(spare)
            margins[design] = own - own.min(initial=np.inf) + self._last_that_holds(least)
        return np.log1p(-margins.min(axis=1, initial=0, keepdims=True)) * (self._aim > 0)

    def failure(self, batch: Batch) -> str:
        return "pressure falls short too often"

    def margins_in(self, batch: Batch) -> np.ndarray:
        margins = batch.margins[self.name]
        return margins if self._aim else np.abs(margins) - _WORST

    def binding(self, batch: Batch) -> Self:
        """Confined to the first samples, corrected for one design; itself, if that judges it rightly."""
        least = self._spare(self._starts(batch), 0, np.arange(self._count)).min(axis=1, initial=99)
        whole, part = (float(self._last_that_holds(one)) for one in (least, least[: self._first]))
        if self._offset is not None and (whole >= 0 or part + self._offset < 0 or not self._aim):
            return self
        other = copy.copy(self)
        other._offset = whole - part if self._aim else 0.0
        other.cells = self.cells * self._first // self._count
        return other

    def observe(self, batch: Batch) -> list[tuple[Solved, np.ndarray | float]]:
        """A sample that is near the edge."""
        starts = self._starts(batch)
        least = self._spare(starts, 0, np.arange(self._first)).min(axis=1, initial=99)
        sample = np.flatnonzero(least == self._last_that_holds(least))[:1]
        trace = self._runs.engine.trace(self._runs.designs(starts, 0 * sample, sample))
        return [(Solved(trace.head, trace.flow, trace.demand), 1.0)]

    def solutions(self, batch: Batch, rows: np.ndarray) -> list[Solved]:
        return [self.observe(batch)[0][0]]


@dataclass(frozen=True)
class Reliability(Objective):
    """The share of samples in which every junction keeps its pressure; of several scenarios, the least."""

    name: str = RELIABILITY
    maximize: bool = True

    def values(self, batch: Batch) -> np.ndarray:
        return np.min(list(batch.shares.values()), axis=0)
