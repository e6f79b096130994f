"""What the hydraulics say of schedules, and how steady states give that, each solved only once."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from itertools import repeat
from typing import NamedTuple

import numpy as np

from wdn_pymoo.hydraulics import FLOWING, PASSING, Loading, Pool, Record, State, Status, open_engine
from wdn_pymoo.modelling import PUMP_FLOW, PUMP_LIFT, SUCTION, Bounds
from wdn_pymoo.problems._shortage._model import Model

NOISE = 1e-6  # m of pressure
_MEMORY = 64_000_000  # bytes for the states that are remembered
_AT_ONCE = 1_000_000  # nodes times states in one call of an engine
_TOGETHER = 400_000  # consumers times steps in a batch


class Served(NamedTuple):
    """What scoring needs. The first axis is the schedule."""

    service: np.ndarray  # by consumer: R of Eq. 6 over the number of steps
    share: np.ndarray  # by consumer: of its demand
    release: np.ndarray  # m³ by step and store; left at 0 in a batch where no storage limits it
    faults: np.ndarray  # pressure too low, pressure too high, and hydraulic failure
    given: np.ndarray  # m³ by reservoir, where the sources are capped
    outage: np.ndarray  # by zone, where valves and a cap make it matter: a junction's longest, in intervals


@dataclass(frozen=True)
class Solved:
    """One schedule in full, in SI, with a row for each step. Pressures and flows hold at its start.

    ``dry`` marks the consumers without water, and ``given`` has the period's m³ by reservoir.
    ``run`` is the whole period, where a step depends on those before it.
    """

    served: Served
    pressure: np.ndarray
    flow: np.ndarray
    delivered: np.ndarray
    failed: np.ndarray
    dry: np.ndarray
    given: np.ndarray
    run: Record | None = None

    def pressures_in_time(self, model: Model) -> tuple[np.ndarray, np.ndarray]:
        """m by solve and node, those between the steps' starts included, and the solves' times in s."""
        if self.run is None:
            return self.pressure, model.timeline.step * np.arange(len(self.pressure))
        return self.run.trace.head - model.system.elevation, self.run.trace.time


class Hydraulics(ABC):
    """Solves schedules that are given as booleans by zone and interval."""

    name: str
    reason: str
    batch: int  # the most schedules to solve together

    @abstractmethod
    def serve(self, on: np.ndarray) -> Served:
        """Solve a batch."""

    @abstractmethod
    def solve(self, on: np.ndarray) -> Solved:
        """Solve one schedule."""


def pressure_index(pressure: np.ndarray, minimum: np.ndarray) -> np.ndarray:
    """The share of supply that counts (Eq. 7)."""
    return np.clip(pressure / np.maximum(minimum, 1e-9), 0, 1)


def leaking(model: Model, pressure: np.ndarray) -> np.ndarray:
    """m³/s through each consumer's emitter, at the consumers' pressures in m. EPANET lets it flow back."""
    system = model.system
    return system.emitter[model.consumers] * np.sign(pressure) * np.abs(pressure) ** system.emitter_exponent


def released(model: Model, drawn: np.ndarray) -> np.ndarray:
    """What each store gives, from what every node draws. Both are on the last axis."""
    release = np.empty((*drawn.shape[:-1], len(model.stores.nodes)))
    for store, nodes in enumerate(model.stores.nodes):
        release[..., store] = -drawn[..., nodes].sum(axis=-1)
    if model.has_storage:  # the solver's noise would add up over the period
        busiest = release.argmax(axis=-1)[..., None] == np.arange(release.shape[-1])
        release += busiest * drawn.sum(axis=-1, keepdims=True)
    return release


class _States(NamedTuple):
    pressure: np.ndarray
    drawn: np.ndarray
    flow: np.ndarray
    failed: np.ndarray


class _Memory:
    """Rows of outcomes by the bytes of their state."""

    def __init__(self, width: int, key_bytes: int) -> None:
        self.rows: dict[bytes, int] = {}
        self.table = np.empty((max(_MEMORY // (8 * width + key_bytes + 120), 1), width))


class SteadyStates(Hydraulics):
    """Each step on its own, through a batch engine. A state that comes again is not solved again.

    ``bounds`` has the limits on pumps and siphons, where the network can have either.
    """

    def __init__(
        self, model: Model, states: list[State], bounds: Bounds | None, engine: str, threads: int | None
    ) -> None:
        self.model = model
        self._bounds = bounds
        self._speeds = np.array([state.setting[model.system.pumps] for state in states])
        sources = slice(model.system.n_junctions, None)
        settings = np.nan_to_num(
            [np.concatenate([s.head[sources], s.closed, s.setting]) for s in states], nan=-1e30
        )
        _, first, loading = np.unique(settings, axis=0, return_index=True, return_inverse=True)
        self._loading = loading.ravel()
        alike = np.column_stack([self._loading, model.wanted, model.fixed])
        _, earliest, kind = np.unique(alike, axis=0, return_index=True, return_inverse=True)
        self._twin = earliest[kind.ravel()]  # the first step with the same demands and settings
        loadings = [Loading(hour=states[step].time / 3600) for step in first]
        self._engine = open_engine(model.system, loadings, pipes=[], engine=engine, threads=threads)
        self.name, self.reason = self._engine.name, self._engine.reason
        self.batch = max(_TOGETHER // model.demand.size, 1)
        self._memories: Pool[_Memory] = Pool()
        self._edges = np.cumsum([len(model.consumers)] * 2 + [len(model.stores.names), 3])

    def solve(self, on: np.ndarray) -> Solved:
        on = self.model.by_step(on[None])[0]
        steps = np.arange(len(on))
        states = self._solve(steps, on)
        table = self._table(steps, on, states)
        delivered = table[:, self._edges[0] : self._edges[1]]
        given = -states.drawn[:, self.model.sources.nodes].sum(axis=0) * self.model.timeline.step
        dry = ~on[:, self.model.zone_of]
        return Solved(
            self._served(table[None]), states.pressure, states.flow, delivered, states.failed, dry, given
        )

    def serve(self, on: np.ndarray) -> Served:
        model, count = self.model, len(on)
        steps, states = np.tile(self._twin, count), model.by_step(on).reshape(-1, on.shape[1])
        packed = np.hstack([steps.astype("<u2")[:, None].view(np.uint8), np.packbits(states, axis=1)])
        keys = np.ascontiguousarray(packed).view(f"V{packed.shape[1]}").ravel().tolist()
        width = int(self._edges[-1])
        with self._memories.borrow(lambda: _Memory(width, packed.shape[1])) as memory:
            if len(memory.rows) + len(keys) > len(memory.table):
                memory.rows.clear()
                if len(keys) > len(memory.table):
                    memory.table = np.empty((len(keys), width))
            rows = memory.rows
            places = np.fromiter(map(rows.get, keys, repeat(-1)), int, len(keys))
            new = np.flatnonzero(places < 0)
            places[new] = [rows.setdefault(keys[at], len(rows)) for at in new.tolist()]
            new = new[np.unique(places[new], return_index=True)[1]]
            size = max(_AT_ONCE // len(model.system.node_ids), 1)
            for part in (new[at : at + size] for at in range(0, len(new), size)):
                state = steps[part], states[part]
                memory.table[places[part]] = self._table(*state, self._solve(*state))
            return self._served(memory.table[places].reshape(count, -1, width))

    def _solve(self, steps: np.ndarray, on: np.ndarray) -> _States:
        model, system, count = self.model, self.model.system, len(steps)
        demand = model.fixed[steps]
        demand[:, model.consumers] += model.wanted[steps] * on[:, model.zone_of]
        pressure, drawn = np.empty((2, count, len(system.node_ids)))
        flow, failed = np.empty((count, len(system.link_ids))), np.empty(count, dtype=bool)
        for loading in np.unique(self._loading[steps]).tolist():
            rows = self._loading[steps] == loading
            results = self._engine.solve(demand=demand[rows, None], loadings=[loading])
            pressure[rows], drawn[rows] = results.pressure[:, 0], results.demand[:, 0]
            flow[rows], failed[rows] = results.flow[:, 0], results.status[:, 0] != Status.SOLVED
        return _States(pressure, drawn, flow, failed)

    def _table(self, steps: np.ndarray, on: np.ndarray, states: _States) -> np.ndarray:
        """A row for each state: service and m³ by consumer, m³ by store, and the three faults."""
        model, seconds = self.model, self.model.timeline.step
        served = on[:, model.zone_of]
        index = pressure_index(states.pressure[:, model.consumers], model.min_pressure)
        taken = model.wanted[steps] * served
        if model.system.pressure_driven:
            drawn = states.drawn[:, model.consumers] - model.fixed[steps][:, model.consumers]
            taken = np.clip(drawn - leaking(model, states.pressure[:, model.consumers]), 0, taken)
        watched = np.ascontiguousarray(states.pressure[:, model.watched])
        beyond = [np.maximum(gap - NOISE, 0).max(axis=1) for gap in (-watched, watched - model.max_pressure)]
        release = released(model, states.drawn) * seconds
        failure = (
            states.failed
            if self._bounds is None
            else states.failed + self._misses(self._bounds, steps, states)
        )
        return np.column_stack([index * served, taken * seconds, release, *beyond, failure])

    def _misses(self, bounds: Bounds, steps: np.ndarray, states: _States) -> np.ndarray:
        """By state: how far pumps are off their curves, and siphons too high."""
        system, pumps = self.model.system, self.model.system.pumps
        misses = np.zeros(len(steps))
        under = SUCTION.miss(states.pressure[:, : system.n_junctions], bounds.suction)
        for node in np.flatnonzero((under > 0).any(axis=0)):
            flows = states.flow[:, (system.start == node) | (system.end == node)]
            misses += under[:, node].clip(0) * (np.abs(flows) > PASSING).any(axis=1)
        if len(pumps):
            flow, head = states.flow[:, pumps], states.pressure + system.elevation
            past = flow / np.fmax(self._speeds[steps], 1e-9) / system.curve_end - 1
            lift = head[:, system.end[pumps]] - head[:, system.start[pumps]]
            for miss in (PUMP_FLOW.miss(past, bounds.past_curve), PUMP_LIFT.miss(lift, bounds.lift)):
                misses += np.fmax(miss, 0).sum(axis=1, where=flow > FLOWING)
        return misses

    def _served(self, table: np.ndarray) -> Served:
        service, delivered, release, faults = np.split(table, self._edges[:-1], axis=-1)
        return Served(
            np.einsum("nsc,s->nc", service, self.model.weight),
            delivered.sum(axis=1) / self.model.consumer_demand,
            release,
            faults.sum(axis=1),
            *np.empty((2, len(table), 0)),
        )
