"""Schedules through the whole period, where tanks, rules or controls tie a step to those before it."""

import numpy as np

from wdn_pymoo._core.jit import spread, thread_count
from wdn_pymoo.hydraulics import Levers, Outcome, System, Trace, open_period, record
from wdn_pymoo.modelling import LaterPeriods, Standard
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
from wdn_pymoo.problems._shortage._score import outages
from wdn_pymoo.problems._shortage._standard import pressure_floor

_MOST_MISSED = 400.0  # m: an empty tank's -10⁶ m must not drown the other limits
_LATER = 0.01  # a miss in a later period counts for less than most in the first
_WET = 0.01  # m above the pressure at which nothing is drawn
_AT_ONCE = 500_000  # nodes times steps times schedules in one task
_TOGETHER = 1_000_000  # consumers times schedules in a batch


class Periods(Hydraulics):
    """A period engine sets the times of valves and pumps, and each zone's demand patterns, for each rota.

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
        switched = (system.demand_base > 0) & (zone_by_node[system.demand_node] >= 0) & model.has_own_patterns
        patterns, first = np.unique(system.demand_pattern[switched], return_index=True)
        self._zone = zone_by_node[system.demand_node[switched][first]]
        self._multipliers = np.array([system.patterns[pattern] for pattern in patterns])
        levers = Levers(patterns=patterns, controls=model.timers.positions(system))
        self._engine = open_period(system, levers, engine=engine, threads=threads)
        self._later = LaterPeriods(self._engine, standard)
        self.name, self.reason = self._engine.name, self._engine.reason
        self.batch = max(_TOGETHER // len(model.consumers), 64)
        self._floor = pressure_floor(model, standard)
        self._is_metered = system.pressure_driven or model.steps_held > 0
        metered = model.has_storage or model.sources.is_capped or self._is_metered
        self._leaks = self._is_metered and system.has_emitter[model.consumers].any()
        self._metered = np.arange(len(system.node_ids) if metered else 0)

    def outcome(self, on: np.ndarray) -> Outcome:
        """The extremes of each schedule's period."""
        return self._engine.run(self._engine.designs(**self._keywords(on)))

    def _keywords(self, on: np.ndarray) -> dict[str, np.ndarray]:
        model, keywords = self.model, {}
        if model.has_own_patterns:
            keywords["pattern"] = model.multipliers(on[:, self._zone], self._multipliers).reshape(len(on), -1)
        if model.has_timers:
            keywords["trigger"] = model.timers.times(model.is_open(on))
        return keywords

    def serve(self, on: np.ndarray) -> Served:
        model, engine, threads = self.model, self._engine, thread_count(self._threads)
        most = 8 * max(_AT_ONCE // (8 * model.timeline.n_steps * len(model.system.node_ids)), 1)
        rows = min(engine.rows_per_task(len(on)), most)
        parts: dict[int, Served] = {}

        def task(index: int) -> None:
            some = on[index * rows : (index + 1) * rows]
            keywords = self._keywords(some)
            designs = engine.designs(**keywords)
            if self._leaks:  # only the pressure at every step tells an emitter's flow from the demand
                outcome, traces = engine.traces(designs)
                lowest, drawn, leaked = map(np.array, zip(*map(self._by_step, traces), strict=True))
            else:
                outcome, lowest, drawn = engine.sample(
                    designs, model.timeline.step, model.consumers, self._metered
                )
                leaked = np.zeros(1)
                if (
                    model.valves is not None and self.name == "epanet"
                ):  # it has what a cut-off junction asks for
                    drawn[..., model.consumers] *= ~self._dry(some, lowest)
            parts[index] = served = self._served(some, outcome, lowest, drawn, leaked)
            if self.repeats and (sound := ~served.faults.any(axis=1)).any():
                served.faults[sound, -1] = np.log1p(self._later_misses(outcome, keywords)[sound]) / 1000

        spread(task, -(-len(on) // rows), threads)
        return Served(*map(np.concatenate, zip(*(parts[index] for index in sorted(parts)), strict=True)))

    def _later_misses(self, first: Outcome, keywords: dict[str, np.ndarray]) -> np.ndarray:
        periods = self._later.add_to(first, lambda: keywords, give_up=True)
        misses = self.standard.violation(first).sum(axis=1)
        if len(self.model.pumps):  # the longer a timetable lasts, the nearer it is to what the town draws
            return _LATER * (misses > 0) / (periods + 1 / (1 + np.log1p(misses)))
        return misses

    def later_misses(self, on: np.ndarray) -> np.ndarray:
        """By how much each rota that holds for one period fails in a later one."""
        first = self.outcome(on)
        holds = ~self.standard.violation(first).any(axis=1)
        return holds * self._later_misses(first, self._keywords(on))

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
        dry, given = self._dry(on[None], lowest)[0], model.sources.given_in(run)
        return Solved(served, pressure, trace.flow[starts], delivered, np.zeros(count, bool), dry, given, run)

    def _dry(self, on: np.ndarray, lowest: np.ndarray) -> np.ndarray:
        """By rota, step and consumer: whether it is without water."""
        off = ~self.model.by_step(on)[..., self.model.zone_of]
        return (
            off
            if self.model.valves is None
            else off | (lowest < self.model.system.demand_pressures[0] + _WET)
        )

    def _by_step(self, trace: Trace) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """By step: each consumer's least pressure, the m³ that each node draws, and each consumer's leak."""
        model, count = self.model, self.model.timeline.n_steps
        pressure = (trace.head - model.system.elevation)[:, model.consumers]
        demand = trace.demand
        if model.valves is not None:
            pressure = pressure * trace.connected[:, model.consumers]
            demand = demand * np.where(trace.connected, 1, self._seepage(trace))
        step, lasts = trace.time // model.timeline.step, np.diff(trace.time)[:, None]
        lowest = np.full((count + 1, len(model.consumers)), np.inf)
        np.minimum.at(lowest, step, pressure)
        lowest[np.isinf(lowest)] = 0
        drawn = np.zeros((count + 1, trace.demand.shape[1]))
        np.add.at(drawn, step[:-1], demand[:-1] * lasts)
        leaked = np.zeros(lowest.shape)
        np.add.at(leaked, step[:-1], leaking(model, pressure[:-1]) * lasts)
        return lowest[:count], drawn[:count], leaked[:count]

    def _seepage(self, trace: Trace) -> np.ndarray | float:
        """The share of its demand that a cut-off junction draws, as EPANET's closed pipes pass a trickle."""
        system = self.model.system
        if system.has_emitter.any():  # their backflow would count as water
            return 0.0
        least, required = system.demand_pressures
        share = (trace.head - system.elevation - least) / (required - least)
        return share.clip(0, 1) ** system.demand_exponent

    def _delivered(self, on: np.ndarray, drawn: np.ndarray, leaked: np.ndarray) -> np.ndarray:
        """m³ by schedule, step and consumer."""
        model = self.model
        supplied = model.by_step(on)[..., model.zone_of] if model.valves is None else True
        if not self._is_metered:
            return supplied * model.demand
        inflow = model.fixed[:, model.consumers] * model.timeline.step
        most = np.inf if model.steps_held else model.demand
        return supplied * np.clip(drawn[..., model.consumers] - leaked - inflow, 0, most)

    def _served(
        self,
        on: np.ndarray,
        outcome: Outcome,
        lowest: np.ndarray,
        drawn: np.ndarray,
        leaked: np.ndarray,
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
        if self._is_metered:
            share = self._delivered(on, drawn, leaked).sum(axis=1) / model.consumer_demand
        else:
            share = model.shares(on)
        release = np.zeros((len(on), model.timeline.n_steps, len(model.stores.names)))
        given, outage = np.empty((2, len(on), 0))
        if drawn.shape[-1]:
            release = released(model, drawn)
            given = -drawn[..., model.sources.nodes].sum(axis=1)
        if model.valves is not None and model.longest_outage is not None:
            outage = self._outages(on, lowest)
        return Served(service, share, release, self._faults(outcome, dry), given, outage)

    def _outages(self, on: np.ndarray, lowest: np.ndarray) -> np.ndarray:
        """By rota and zone: the most intervals in a row that a junction which has water today is without."""
        model = self.model
        dry = self._dry(on, lowest) & ~self._dry(
            np.ones_like(on[:1]), model.today.outcome.lowest[:, None, model.consumers]
        )
        steps = np.zeros((len(model.zones), len(on)))
        np.maximum.at(steps, model.zone_of, outages(~dry.transpose(2, 0, 1)))
        return steps.T / model.timeline.steps_per_interval

    def _faults(self, outcome: Outcome, dry: np.ndarray) -> np.ndarray:
        """``dry`` is how far under 0 m a junction draws water, which nothing excuses."""
        model, G = self.model, self.standard.violation(outcome)
        lowest, highest = outcome.lowest[:, model.watched], outcome.highest[:, model.watched]
        gaps = np.column_stack([self._floor - lowest, dry]), highest - model.max_pressure
        below, above = (np.clip(gap.max(axis=1) - NOISE, 0, _MOST_MISSED) for gap in gaps)
        # Were these large, the closest schedule would always be one that spares the tanks by starving a zone.
        return np.log1p(np.column_stack([G[:, 0] + below, G[:, 1] + above, G[:, 3]])) / 1000


class Doubted(Hydraulics):
    """The compiled engine, with EPANET's word on sound schedules that shut every zone at once.

    EPANET's test of convergence divides by the total flow, and fails in some towns when nothing flows.
    Under a file's own law of pressure-driven demand it can fail behind any closed valve.
    """

    def __init__(self, compiled: Periods, epanet: Periods) -> None:
        self.compiled, self._epanet = compiled, epanet
        self.name, self.reason, self.batch = compiled.name, compiled.reason, compiled.batch

    def is_needed(self) -> bool:
        """Whether EPANET alone fails when everybody is off for a third of the period."""
        model = self.compiled.model
        off = 3 * np.arange(model.shape[1]) // model.shape[1] == np.arange(3)[:, None]
        on = model.schedules(np.ones((3, model.n_var)))
        on[:, : model.n_switched] = ~off[:, None]
        sound = self.compiled.outcome(on).unbalanced == 0
        return self.compiled.standard.bounds.must_balance and bool(
            self._epanet.outcome(on).unbalanced[sound].any()
        )

    def is_unbalanced(self, on: np.ndarray) -> bool:
        """Whether EPANET fails to balance under each of some rotas."""
        return bool(self._epanet.outcome(on).unbalanced.all())

    def serve(self, on: np.ndarray) -> Served:
        served = self.compiled.serve(on)
        all_off = on[:, : self.compiled.model.n_switched].sum(axis=1) == 0
        doubted = all_off.any(axis=1) | (self.compiled.model.valves is not None)
        if len(rows := np.flatnonzero(doubted & ~served.faults.any(axis=1))):
            for ours, theirs in zip(served, self._epanet.serve(on[rows]), strict=True):
                ours[rows] = theirs
        return served

    def solve(self, on: np.ndarray) -> Solved:
        return self._epanet.solve(on)
