"""Schedules through the whole period, where tanks, rules or controls tie a step to those before it."""

import copy
from functools import cached_property

import numpy as np

from wdn_pymoo._core.jit import spread, thread_count
from wdn_pymoo.hydraulics import Levers, Outcome, PeriodEngine, Record, System, Trace, open_period, record
from wdn_pymoo.modelling import Bounds, Repeats, Service, Standard, restarting
from wdn_pymoo.problems._shortage._hydraulics import (
    NOISE,
    Hydraulics,
    Served,
    Solved,
    leaking,
    pressure_index,
    released,
)
from wdn_pymoo.problems._shortage._model import Model

_MOST_MISSED = 400.0  # m: an empty tank's -10⁶ m must not drown the other limits
_AT_ONCE = 500_000  # nodes times steps times schedules in one task
_TOGETHER = 1_000_000  # consumers times schedules in a batch


class TownStandard(Standard):
    """What the town must hold to, beside the shortage's own limits. ``given`` has every zone on.

    A timetable cannot mend the town, so pressures and pumps need only be no worse. But nothing excuses water
    from an empty tank, or equations that do not balance: the volumes delivered would be wrong.
    """

    def __init__(self, model: Model, given: Record) -> None:
        system = model.system
        least, none = np.full((2, len(system.node_ids)), np.nan)
        if not model.has_storage:
            least[model.consumers] = model.min_pressure
        service = Service(least, none, np.full(len(system.link_ids), np.nan))
        super().__init__(system, service, given, model.acceptance)
        own = self.stated
        self.set(
            may_empty=own.may_empty,
            from_empty_tanks=own.from_empty_tanks,
            must_balance=True,
            must_reach=own.must_reach,
        )
        self.set(undelivered=np.inf)  # justice sees to that
        self.notes = [
            note.replace(" (--strict-tanks)", "") for note in self._notes(self.stated, given.outcome)
        ]
        if model.has_storage:  # its balance of water has the tanks' end levels
            self.set(end_level=np.full(len(system.tanks), -np.inf))
            self.notes = []

    def later_bounds(self, period: int) -> tuple[Bounds, Bounds]:
        """A town that runs dry with every zone on does not excuse a timetable under which it does."""
        own, eased = super().later_bounds(period)
        floor = np.maximum(eased.min_pressure, np.minimum(self.bounds.min_pressure, 0))
        return own, eased._replace(
            min_pressure=floor, may_empty=own.may_empty, from_empty_tanks=own.from_empty_tanks
        )


def pressure_floor(model: Model, standard: Standard | None) -> np.ndarray:
    """The least pressure at the watched nodes: 0, or less where the town need only be no worse."""
    if standard is None:
        return np.zeros(len(model.watched))
    return np.fmin(standard.bounds.min_pressure[model.watched], 0)


class Periods(Hydraulics):
    """Each zone gets demand patterns of its own, which a period engine sets for each schedule.

    With ``repeats``, a schedule that holds is run again from the state that it leaves.
    """

    def __init__(
        self, model: Model, standard: Standard, engine: str, threads: int | None, repeats: bool
    ) -> None:
        self.repeats = repeats and standard.periods != 1
        self.model, self.standard, self._threads = model, standard, threads
        system = model.switchable
        zone_by_node = np.full(system.n_junctions, -1)
        zone_by_node[model.consumers] = model.zone_of
        switched = (system.demand_base > 0) & (zone_by_node[system.demand_node] >= 0)
        patterns, first = np.unique(system.demand_pattern[switched], return_index=True)
        self._zone = zone_by_node[system.demand_node[switched][first]]
        self._multipliers = np.array([system.patterns[pattern] for pattern in patterns])
        self._engine = open_period(system, Levers(patterns=patterns), engine=engine, threads=threads)
        self.name, self.reason = self._engine.name, self._engine.reason
        self.batch = max(_TOGETHER // len(model.consumers), 64)
        self._floor = pressure_floor(model, standard)
        metered = model.has_storage or system.pressure_driven
        self._leaks = system.pressure_driven and system.has_emitter[model.consumers].any()
        self._metered = np.arange(len(system.node_ids) if metered else 0)

    def outcome(self, on: np.ndarray) -> Outcome:
        """The extremes of each schedule's period."""
        return self._engine.run(self._engine.designs(pattern=self._patterns(on)))

    def _patterns(self, on: np.ndarray) -> np.ndarray:
        by_step = np.repeat(on[:, self._zone], self.model.timeline.steps_per_interval, axis=2)
        return (by_step * self._multipliers).reshape(len(on), -1)

    def serve(self, on: np.ndarray) -> Served:
        model, engine, threads = self.model, self._engine, thread_count(self._threads)
        most = 8 * max(_AT_ONCE // (8 * model.timeline.n_steps * len(model.system.node_ids)), 1)
        rows = min(engine.rows_per_task(len(on)), most)
        parts: dict[int, Served] = {}

        def task(index: int) -> None:
            some = on[index * rows : (index + 1) * rows]
            designs = engine.designs(pattern=self._patterns(some))
            if self._leaks:  # only the pressure at every step tells an emitter's flow from the demand
                outcome, traces = engine.traces(designs)
                sampled = map(np.array, zip(*map(self._by_step, traces), strict=True))
                parts[index] = self._served(some, outcome, *sampled)
            else:
                outcome, lowest, drawn = engine.sample(
                    designs, model.timeline.step, model.consumers, self._metered
                )
                parts[index] = self._served(some, outcome, lowest, drawn, 0.0)

        spread(task, -(-len(on) // rows), threads)
        served = Served(*map(np.concatenate, zip(*(parts[index] for index in sorted(parts)), strict=True)))
        if self.repeats and len(sound := np.flatnonzero(~served.faults.any(axis=1))):
            served.faults[sound, -1] = np.log1p(self.later_misses(on[sound])) / 1000
        return served

    @cached_property
    def _restarting(self) -> PeriodEngine:
        return restarting(self._engine)

    def later_misses(self, on: np.ndarray) -> np.ndarray:
        """By how much each schedule fails in a later period. The later that is, the less it counts."""
        engine, patterns, later = self._restarting, self._patterns(on), copy.copy(self.standard)
        repeats = Repeats(engine.system, engine.duration, self.standard.periods, len(on))
        repeats.enter(self.outcome(on))
        misses = np.zeros(len(on))
        while len(rows := repeats.rows):
            outcome = engine.run(engine.designs(pattern=patterns[rows], **repeats.start))
            later.bounds = self.standard.later_bounds(repeats.done + 1)[1]
            misses[rows] = later.violation(outcome).sum(axis=1) / (repeats.done + 1) ** 2
            repeats.enter(outcome, misses[rows] == 0)
        return misses

    def solve(self, on: np.ndarray) -> Solved:
        """EPANET's run of the schedule's own file."""
        model, timeline = self.model, self.model.timeline
        run = record(System(model.scheduled(on)))
        trace, count = run.trace, timeline.n_steps
        lowest, drawn, leaked = (values[None] for values in self._by_step(trace))
        starts = np.searchsorted(trace.time, timeline.step * np.arange(count), side="right") - 1
        served = self._served(on[None], run.outcome, lowest, drawn, leaked)
        delivered = self._delivered(on[None], drawn, leaked)[0]
        pressure = trace.head[starts] - model.system.elevation
        return Solved(served, pressure, trace.flow[starts], delivered, np.zeros(count, bool), run)

    def _by_step(self, trace: Trace) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """By step: each consumer's least pressure, the m³ that each node draws, and each consumer's leak."""
        model, count = self.model, self.model.timeline.n_steps
        pressure = (trace.head - model.system.elevation)[:, model.consumers]
        step, lasts = trace.time // model.timeline.step, np.diff(trace.time)[:, None]
        lowest = np.full((count + 1, len(model.consumers)), np.inf)
        np.minimum.at(lowest, step, pressure)
        lowest[np.isinf(lowest)] = 0
        drawn = np.zeros((count + 1, trace.demand.shape[1]))
        np.add.at(drawn, step[:-1], trace.demand[:-1] * lasts)
        leaked = np.zeros(lowest.shape)
        np.add.at(leaked, step[:-1], leaking(model, pressure[:-1]) * lasts)
        return lowest[:count], drawn[:count], leaked[:count]

    def _delivered(self, on: np.ndarray, drawn: np.ndarray, leaked: np.ndarray | float) -> np.ndarray:
        """m³ by schedule, step and consumer."""
        model = self.model
        asked = model.by_step(on)[..., model.zone_of] * model.demand
        if not model.system.pressure_driven:
            return asked
        inflow = model.fixed[:, model.consumers] * model.timeline.step
        return np.clip(drawn[..., model.consumers] - leaked - inflow, 0, asked)

    def _served(
        self,
        on: np.ndarray,
        outcome: Outcome,
        lowest: np.ndarray,
        drawn: np.ndarray,
        leaked: np.ndarray | float,
    ) -> Served:
        """The arrays are those of :meth:`_by_step`, by schedule."""
        model = self.model
        service = (on @ model.timeline.by_interval(model.weight))[:, model.zone_of]
        weak = np.flatnonzero((outcome.lowest[:, model.consumers] < model.min_pressure).any(axis=0))
        lost = 1 - pressure_index(lowest[..., weak], model.min_pressure[weak])
        supplied = model.by_step(on[:, model.zone_of[weak]])
        lost *= supplied
        drawing = supplied & (model.demand[:, weak] > 0) & (not model.system.pressure_driven)
        dry = (-lowest[..., weak] * drawing).max(axis=(1, 2), initial=0)
        service[:, weak] = np.maximum(service[:, weak] - np.einsum("nsc,s->nc", lost, model.weight), 0)
        if model.system.pressure_driven:
            share = self._delivered(on, drawn, leaked).sum(axis=1) / model.consumer_demand
        else:
            share = model.shares(on)
        release = np.zeros((len(on), model.timeline.n_steps, len(model.stores.names)))
        if drawn.shape[-1]:
            release = released(model, drawn)
        return Served(service, share, release, self._faults(outcome, dry))

    def _faults(self, outcome: Outcome, dry: np.ndarray) -> np.ndarray:
        """``dry`` is how far under 0 m a junction draws water, which nothing excuses."""
        model, G = self.model, self.standard.violation(outcome)
        lowest, highest = outcome.lowest[:, model.watched], outcome.highest[:, model.watched]
        gaps = np.column_stack([self._floor - lowest, dry]), highest - model.max_pressure
        below, above = (np.clip(gap.max(axis=1) - NOISE, 0, _MOST_MISSED) for gap in gaps)
        # Were these large, the closest schedule would always be one that spares the tanks by starving a zone.
        return np.log1p(np.column_stack([G[:, 0] + below, above, G[:, 3]])) / 1000


class Doubted(Hydraulics):
    """The compiled engine, with EPANET's word on sound schedules that shut every zone at once.

    EPANET's test of convergence divides by the total flow, and fails in some towns when nothing flows.
    """

    def __init__(self, compiled: Periods, epanet: Periods) -> None:
        self.compiled, self._epanet = compiled, epanet
        self.name, self.reason, self.batch = compiled.name, compiled.reason, compiled.batch

    def is_needed(self) -> bool:
        """Whether EPANET alone fails when everybody is off for a third of the period."""
        zones, intervals = self.compiled.model.shape
        off = 3 * np.arange(intervals) // intervals == np.arange(3)[:, None]
        on = np.repeat(~off[:, None], zones, axis=1)
        sound = self.compiled.outcome(on).unbalanced == 0
        return self.compiled.standard.bounds.must_balance and bool(
            self._epanet.outcome(on).unbalanced[sound].any()
        )

    def serve(self, on: np.ndarray) -> Served:
        served = self.compiled.serve(on)
        if len(rows := np.flatnonzero(np.any(on.sum(axis=1) == 0, axis=1) & ~served.faults.any(axis=1))):
            for ours, theirs in zip(served, self._epanet.serve(on[rows]), strict=True):
                ours[rows] = theirs
        return served

    def solve(self, on: np.ndarray) -> Solved:
        return self._epanet.solve(on)
