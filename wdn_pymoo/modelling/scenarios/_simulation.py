"""Batches of designs under one scenario, on one kind of engine."""

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np

from wdn_pymoo.heuristics import Margins, Solved
from wdn_pymoo.hydraulics import GiveUp, Outcome, PeriodEngine, Results, Status, System, Trace, open_period
from wdn_pymoo.modelling._batch import Batch
from wdn_pymoo.modelling._levers import Keywords, Wiring
from wdn_pymoo.modelling.constraints._clauses import failure_clause
from wdn_pymoo.modelling.constraints._standard import Standard
from wdn_pymoo.modelling.scenarios._later_periods import LaterPeriods

_NO_LEVEL = -100.0  # m, for a tank that may end at any level


class Simulation:
    """What the evaluator needs of a scenario.

    Attributes
    ----------
    engine_name, reason
        ``"compiled"`` or ``"epanet"``, and a sentence on why.
    cells
        The links times the solves of one design: what it costs.
    """

    name: str
    engine_name: str
    reason: str
    cells: int

    def violation(self, batch: Batch, give_up: bool) -> np.ndarray:
        """By design and kind of limit: 0 where it is kept, and more with the miss. This takes one thread."""
        raise NotImplementedError

    def in_epanet(self) -> "Simulation":
        """The same, solved by EPANET."""
        raise NotImplementedError

    def binding(self, batch: Batch) -> Self:
        """Of a family, the members that bind one design. Any other scenario is all there is."""
        return self

    def failure(self, batch: Batch) -> str:
        """How one design fails, in a clause, if that can be told."""
        return ""

    def rows_per_task(self, count: int) -> int:
        """How many of ``count`` designs to hand to a thread at once."""
        raise NotImplementedError

    def results(self, batch: Batch) -> Results:
        """The heads and flows that objectives are worked out from."""
        raise NotImplementedError


class PeriodSimulation(Simulation):
    """A period, some hours or one moment, judged by a standard for each span that must hold.

    Its misses are those of :meth:`Standard.violation`. The first span is repeated as its standard says.
    """

    def __init__(
        self, name: str, standards: Sequence[Standard], wiring: Wiring, engine: str, threads: int | None
    ) -> None:
        self.name = name
        self.standards = tuple(standards)
        self.system: System = standards[0].system
        self.wiring = wiring
        self._threads = threads
        self.cells = len(self.system.link_ids) * (1 + standards[0].duration // self.system.hydraulic_step)
        self._open(engine)

    def _open(self, engine: str) -> None:
        self.engines = [
            open_period(
                self.system, self.wiring.levers, engine=engine, duration=one.duration, threads=self._threads
            )
            for one in self.standards
        ]
        self.engine_name = self.engines[0].name
        self.reason = self.engines[0].reason
        self._later = LaterPeriods(self.engines[0], self.standards[0])

    def in_epanet(self) -> Self:
        return self.on("epanet")

    def on(self, engine: str) -> Self:
        """The same, on that engine."""
        if self.engine_name == engine:
            return self
        other = copy.copy(self)
        other._open(engine)
        return other

    def going_on(self) -> Self:
        """The same, with failing designs run through the later periods too.

        Otherwise the job that mends one period looks harmful, since it lets the next one's misses count.
        """
        other = copy.copy(self)
        other._later = copy.copy(self._later)
        other._later.despite_misses = True
        return other

    def rows_per_task(self, count: int) -> int:
        return self.engines[0].rows_per_task(count)

    def keywords(self, batch: Batch) -> Keywords:
        """The designs as this scenario's engines take them."""
        return self.starts(self.own(batch))[1]

    def starts(self, own: Keywords) -> tuple[np.ndarray, Keywords]:
        """The runs that some designs take, here one each: whose each is, and the engine's keywords."""
        return np.arange(len(next(iter(own.values())))), own

    def weakest(self, design: np.ndarray, starts: Keywords) -> tuple[np.ndarray, Keywords]:
        """For each start, the row of some others from which nothing passes that would fail from it."""
        return np.arange(len(design)), starts

    def own(self, batch: Batch) -> Keywords:
        """What the designs themselves set."""
        found = self.wiring.keywords(batch.levers, len(batch.X))
        return found or {"demand_factor": np.ones(len(batch.X))}  # designs that set nothing still count

    def run(self, engine: PeriodEngine, batch: Batch, give_up: GiveUp | None) -> Outcome:
        """One span, once."""
        return engine.run_here(engine.designs(**self.keywords(batch)), give_up)

    def once(self, batch: Batch) -> Outcome:
        """The first span, to its end and with no repeats."""
        return self.run(self.engines[0], batch, None)

    def violation(self, batch: Batch, give_up: bool) -> np.ndarray:
        standard, *others = self.standards
        outcome = self.run(self.engines[0], batch, standard.give_up if give_up else None)
        self._later.add_to(outcome, lambda: self.keywords(batch), give_up)
        batch.outcomes[self.name] = outcome
        misses = standard.violation(outcome)
        for engine, other in zip(self.engines[1:], others, strict=True):
            misses = np.maximum(
                misses, other.violation(self.run(engine, batch, other.give_up if give_up else None))
            )
        return misses

    def failure(self, batch: Batch) -> str:
        self.violation(batch, give_up=False)
        return failure_clause(self.standards[0], batch.outcomes[self.name])

    def traces(self, batch: Batch) -> list[Trace]:
        """Every step of each design's first span."""
        return self.engines[0].traces(self.engines[0].designs(**self.keywords(batch)))[1]

    def results(self, batch: Batch) -> Results:
        """Heads and flows at the step that the peak of demand falls in, as one loading."""
        system = self.system
        traces = self.traces(batch)
        steps = [max(trace.time.searchsorted(system.peak_time or 0, "right") - 1, 0) for trace in traces]
        head, demand, connected, flow, balanced = (
            np.array([getattr(trace, name)[[step]] for trace, step in zip(traces, steps, strict=True)])
            for name in ("head", "demand", "connected", "flow", "balanced")
        )
        status = np.where((~connected & (demand != 0)).any(axis=2), Status.CUT_OFF, Status.SOLVED)
        diameter = np.tile(system.diameter, (len(traces), 1))
        diameter[:, self.wiring.levers.pipes] = self.engines[0].designs(**self.keywords(batch)).diameter
        return Results.of(
            system,
            (self.name,),
            np.where(connected, head, system.elevation),
            demand,
            connected,
            flow,
            np.where(balanced, status, Status.UNCONVERGED),
            diameter,
            (system.peak_time or 0,),
        )

    @cached_property
    def margins(self) -> Margins:
        """The limits as guidance follows them."""
        bounds = self.standards[0].bounds
        limits = bounds.min_pressure[None], bounds.max_pressure[None], bounds.max_velocity[None]
        ends = np.nan_to_num(bounds.end_level, nan=_NO_LEVEL)
        return Margins(self.system, *limits, ends, bounds.may_empty, self.standards[0].limit_of("reserve"))

    def margins_in(self, batch: Batch) -> np.ndarray:
        """By design, of a batch that is solved."""
        return self.margins.of_outcome(batch.outcomes[self.name])

    def observe(self, batch: Batch) -> list[tuple[Solved, np.ndarray | float]]:
        """The hydraulics behind one design's margins, each with a mask of the margins that it gives."""
        keywords = self.keywords(batch)
        outcome, traces = self.engines[0].traces(self.engines[0].designs(**keywords))
        self._later.add_to(outcome, lambda: keywords, False, traces)
        return [(Solved.of_periods(traces), 1.0)]
