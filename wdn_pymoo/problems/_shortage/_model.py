"""A shortage in numbers: demands, zones, stores and limits, checked once."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from wdn_pymoo._core.words import counted
from wdn_pymoo._io.shown_units import figure
from wdn_pymoo.errors import InputError, some
from wdn_pymoo.hydraulics import Record, System, record
from wdn_pymoo.modelling import bypasses, named, pressure_by_node
from wdn_pymoo.network import Edit, Network, load_pattern
from wdn_pymoo.problems._shortage._inp import Timers, for_period, lenient, own_patterns, pressure_driven
from wdn_pymoo.problems._shortage._k_households import add_refills
from wdn_pymoo.problems._shortage._settings import (
    Hourly,
    Settings,
    by_zone,
    crew_at_work,
    for_other_zones,
    how_often,
    longest_outage,
    read_timeline,
)
from wdn_pymoo.problems._shortage._sources import Sources, decided_pumps, read_share, would_overfill
from wdn_pymoo.problems._shortage._storage import Stores, check_hours, read_storages
from wdn_pymoo.problems._shortage._timeline import DAY, HOUR, number, seconds
from wdn_pymoo.problems._shortage._valves import Valves
from wdn_pymoo.problems._shortage._zoning import read_zoning

MAX_VARIABLES = 200_000
JUSTICE = 0.9
_DAILY_CLOSURES = 2  # of a zone that has valves, where nothing else limits them
_TOLERANCE = 1e-6  # of a volume, against the period's demand: the solvers' noise is no violation


class Model:
    """What every part of the problem reads. A consumer is a junction that has demand in the period.

    Attributes
    ----------
    system
        The network for the period: its time zero is the period's start.
    wanted, fixed
        m³/s by step: what each consumer asks for, and each junction's negative demand, never switched.
    demand, consumer_demand
        ``wanted`` in m³, and its sum over the period.
    shape
        Of a schedule: zones and intervals. Only the first ``n_switched`` zones are ever off. A rota is a
        schedule with a further row for each of the decided ``pumps``.
    valves
        None where a zone is shut by taking its demands away.
    steps_held
        The steps of mean demand that households store.
    weight
        By step, summing to 1.
    allowance
        m³ that the zones may draw, or infinity.
    available
        The share of the demand that the inflow and the allowance cover (Eq. 14).
    least_share, owed, owed_each
        The share of its demand that justice owes each consumer (Eq. 13): as a rule, by zone and by consumer.
    longest_outage, most_closures
        By zone, the first in supply intervals; or None.
    crew
        By interval: whether a zone may be shut or opened at its start; or None.
    tolerance
        m³.
    """

    def __init__(self, network: Network, given: Settings) -> None:
        if given.storage is None and given.available is None and given.source_cap is None:
            raise InputError(
                "Say how much water there is: give available or source_cap, such as 0.7 for 70% of the "
                "demand, or a storage with its capacity in m³, such as "
                "{'capacity': 5000, 'initial': 2000, 'share': 0.7}."
            )
        own = System(network)
        storages = [] if given.storage is None else read_storages(given.storage, own)
        self.has_storage = bool(storages)
        self.timeline, offset = read_timeline(own, given)
        pattern = None if given.pattern is None else self._hourly("pattern", given.pattern)
        self.acceptance = given.acceptance
        if self.timeline.period % DAY and (len(own.patterns) > 1 or pattern is not None):
            # A part of a day, such as its peak, does not follow itself.
            self.acceptance = replace(self.acceptance, periods=self.acceptance.periods or 1)
        sources = {one for _, ids in storages for one in ids}
        step = self.timeline.step
        if not storages and given.hydraulic_hours is None and own.hydraulic_step % 60 == 0:
            step = min(step, own.hydraulic_step)  # so that the tanks move as they do in the file
        self.system = System(for_period(own, self.timeline, offset, pattern, sources, step))
        self._read_demands()
        self.notes: list[str] = []
        self.critical = self.system.find("junction", _listed(given.critical), "critical")
        self._read_pressures(given)
        if given.has_valves and not own.pressure_driven:
            required = max(float(np.median(self.min_pressure)), 1)
            self.system = System(pressure_driven(self.system.network, required))
            self.notes.append(
                "Demand is pressure-driven: in proportion to pressure, up to "
                + figure(required, "pressure", "")
                + "."
            )
        self.stores = Stores.of(storages, self.system, self.timeline, self.total)
        self._read_water(given)
        self._read_zones(given)
        self.shape = len(self.zones), self.timeline.n_intervals
        if (count := math.prod(self.shape)) > MAX_VARIABLES:
            raise InputError(
                f"The schedule has {count:,} variables, and the limit is {MAX_VARIABLES:,}. "
                "Group the junctions into zones, or lengthen supply_hours."
            )
        self.tolerance = _TOLERANCE * self.total
        self.k1, self.k2 = number("k1", given.k1), number("k2", given.k2)
        self._read_weights(given.hour_weights)
        self._read_limits(given)
        self._read_pumps(given)
        timed = self.pumps if self.valves is None else np.r_[self.valves.pipes, self.pumps]
        around = bypasses(self.system, self.pumps.tolist())
        pump_ids = [self.system.link_ids[pump] for pump in self.pumps]
        self._bypassed = [pump_ids.index(one.pump) for one in around]
        self.notes += [
            f"Pipe {one.pipe}, the bypass of pump {one.pump}, is shut while that runs." for one in around
        ]
        self.timers = Timers(self.system, timed, self.timeline, [one.pipe for one in around])
        self.has_timers = bool(len(timed))
        self.has_own_patterns = self.valves is None or self.steps_held > 0
        self.n_var = (self.n_switched + len(self.pumps)) * self.shape[1]
        if fixed := [own.node_ids[tank] for tank in own.tanks if own.node_ids[tank] in sources]:
            self.notes.append(f"Tank {some(fixed)} is a storage, so it keeps the head of its initial level.")
        if storages and len(self.system.tanks):
            tanks = some(np.array(self.system.node_ids)[self.system.tanks])
            self.notes.append(f"Tank {tanks} starts at its initial level, and must end no lower.")

    @cached_property
    def today(self) -> Record:
        """The period in EPANET, with every zone on."""
        return record(self.system)

    def _read_zones(self, given: Settings) -> None:
        self.least_share = self._owed("justice", for_other_zones(given.justice, JUSTICE))
        share = np.bincount(self.consumers, self.consumer_demand / self.total, len(self.system.node_ids))
        room = (min(self.available, 1) - self.least_share) / max(1 - self.least_share, 1e-9)
        self.zones, self.n_switched, self.zone_of, self.valves, notes = read_zoning(
            given.zones, given.has_valves, self.system, share, self.critical, lambda: self.today, room
        )
        self.notes = notes + self.notes
        self.live_share = float(share[self.consumers[self.zone_of >= self.n_switched]].sum())
        self.owed = by_zone("justice", given.justice, self.zones, self._owed, JUSTICE)
        self.owed_each = self.owed[self.zone_of]
        if self.valves is not None:
            self._owe_no_more_than_today()
        self.steps_held = (
            seconds("household_hours", given.household_hours or 0, positive=False) / self.timeline.step
        )
        self._check_water(given, share[self.consumers], [note for note in notes if "never shut" in note])

    def _owe_no_more_than_today(self) -> None:
        trace = self.today.trace
        drawn = np.diff(trace.time) @ (trace.demand * trace.connected)[:-1, self.consumers]
        inflow = self.fixed[:, self.consumers].sum(axis=0) * self.timeline.step
        usual = np.clip((drawn - inflow) / self.consumer_demand, 0, 1)
        self.owed_each = self.owed_each * np.where(short := usual < 0.99, usual, 1)
        if short.any():
            self.notes.append(
                f"With every zone on, {named('junction', self.consumer_ids[short])} cannot draw all the "
                "demand. Justice there counts from what is drawn today."
            )

    def _owed(self, name: str, justice: float) -> float:
        return number(name, justice, 1) * self._shared

    def _check_water(self, given: Settings, share: np.ndarray, causes: list[str]) -> None:
        """Refuse limits whose volumes cannot add up, whatever the hours."""
        switched = self.zone_of < self.n_switched
        fair = float(share[switched] @ self.owed_each[switched])
        if fair + self.live_share <= min(self.allowance, self.sources.most) / self.total + 1e-9:
            return
        name = "source_cap" if self.sources.most < self.allowance else "available"
        words = f"{name} is {min(self.allowance, self.sources.most) / self.total:.1%} of the demand, but "
        remedy = f"Raise {name}, or lower justice"
        if self.live_share:
            words += f"junctions that are never shut take {self.live_share:.1%}, and justice owes the rest "
            remedy += ", or draw the zones so that fewer junctions stay on"
        else:
            words += "justice owes the zones "
        raise InputError(" ".join([f"{words}{fair:.1%}.", *causes, f"{remedy}."]))

    def _read_limits(self, given: Settings) -> None:
        timeline, closures = self.timeline, given.max_closures
        longest = by_zone(
            "max_outage_hours", given.max_outage_hours, self.zones, partial(longest_outage, timeline=timeline)
        )
        self.longest_outage = longest if longest.min() < timeline.n_intervals else None
        limits = closures, given.max_valve_turns, given.max_outage_hours
        if self.valves is not None and not given.minds_closures and all(one is None for one in limits):
            closures = _DAILY_CLOSURES * math.ceil(timeline.period / DAY)
            self.notes.append(
                f"Each zone is shut at most {counted(closures, 'time')}. max_closures changes that."
            )
        self.most_closures = (
            None if closures is None else by_zone("max_closures", closures, self.zones, how_often)
        )
        self.most_turns = None
        if given.max_valve_turns is not None:
            self.require_valves("max_valve_turns")
            self.most_turns = how_often("max_valve_turns", given.max_valve_turns)
        self.crew = None if given.crew_hours is None else crew_at_work(given.crew_hours, timeline)

    def _read_pumps(self, given: Settings) -> None:
        self.pumps, why = np.empty(0, dtype=int), ""
        if self.sources.is_capped or given.pumps is not None:
            self.pumps = decided_pumps(given.pumps, self.sources, self.today)
        elif self._overfills():
            self.pumps = decided_pumps(None, self.sources, self.today)
            why = " Those would pump against full tanks within a week. pumps = [] keeps them."
        if len(self.pumps):
            pumps = named("pump", np.array(self.system.link_ids)[self.pumps])
            self.notes.append(f"A timetable takes the place of the file's controls on {pumps}.{why}")

    def _overfills(self) -> bool:
        """Whether the pumps overfill the town if every zone is shut in the heaviest intervals."""
        system = self.system
        if (
            self.valves is None
            or self.acceptance.periods == 1
            or not (len(system.pumps) and len(system.tanks))
        ):
            return False
        demand = self.timeline.by_interval(self.zone_demand[:, : self.n_switched]).sum(axis=1)
        heaviest, on = np.argsort(-demand, kind="stable"), np.ones(self.shape, dtype=bool)
        on[:, heaviest] = np.cumsum(demand[heaviest]) - demand[heaviest] >= (1 - self._shared) * self.total
        turns = Timers(system, self.valves.pipes, self.timeline).written(self.valves.is_open(on))
        return would_overfill(self.today, system.network.edited([*turns, *lenient(system, True)]))

    def require_valves(self, name: str) -> Valves:
        """The valves, for a setting or an objective that needs them."""
        if self.valves is None:
            raise InputError(f"{name} needs valves. Give zones, such as zones = 6, and shut = 'valves'.")
        return self.valves

    def _read_water(self, given: Settings) -> None:
        self.allowance = self.available = math.inf
        demand = " of the period's demand of " + figure(self.total, "m³", ",.0f") + "."
        fixed = float(-self.fixed.sum() * self.timeline.step)
        self.sources = Sources.of(self.system, given.source_cap, self.timeline.period, self.total, fixed)
        if given.available is not None:
            self.available = read_share("available", given.available)
            self.allowance = self.available * self.total
            self.notes.append(f"The zones may draw {self.available:.1%}" + demand)
        if self.has_storage:
            inflow = float(self.stores.inflow.sum() - self.fixed.sum() * self.timeline.step) / self.total
            self.available = min(self.available, inflow)
            self.notes.append(f"The inflow is {inflow:.1%}" + demand)
        most = self.sources.most / self.total
        self._shared = min(self.available if math.isfinite(self.available) else most, 1)
        if math.isinf(min(self.available, most)):
            raise InputError(
                "source_cap leaves a reservoir without a cap, so there is no shortage to share. "
                f"Cap each of {some(self.sources.ids)}, or give available too."
            )
        if math.isfinite(most):
            self.available = min(self.available, most)
            self.notes.append(f"The sources may give {most:.1%}" + demand)

    def _hourly(self, name: str, source: Hourly) -> np.ndarray:
        try:
            values = load_pattern(source)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        check_hours(name, values)
        return self.timeline.means(values, HOUR, self.timeline.start)

    def _read_demands(self) -> None:
        system, timeline = self.system, self.timeline
        factors = np.transpose([np.resize(pattern, timeline.n_steps) for pattern in system.patterns])
        flows, draws = system.demand_base * factors[:, system.demand_pattern], system.demand_base > 0
        wanted, self.fixed = np.zeros((2, timeline.n_steps, system.n_junctions))
        np.add.at(wanted.T, system.demand_node[draws], flows.T[draws])
        np.add.at(self.fixed.T, system.demand_node[~draws], flows.T[~draws])
        if (backward := np.flatnonzero((wanted < 0).any(axis=0))).size:
            raise InputError(
                f"{system.network.name}: the pattern of junction "
                f"{some(system.node_ids[i] for i in backward)} has "
                "negative multipliers. Give an inflow as a negative base demand, or give a pattern."
            )
        self.consumers = np.flatnonzero(wanted.any(axis=0))
        if not self.consumers.size:
            raise InputError(f"{system.network.name}: no junction has demand in the period. Add demands.")
        self.consumer_ids = np.array(system.node_ids)[self.consumers]
        self.wanted = wanted[:, self.consumers]
        self.demand = self.wanted * timeline.step
        self.consumer_demand = self.demand.sum(axis=0)
        self.total = float(self.demand.sum())

    def _read_pressures(self, given: Settings) -> None:
        if given.min_pressure is None:
            raise InputError("There is no minimum pressure. Give min_pressure, such as 30 (m) or '40psi'.")
        low, high = (
            pressure_by_node(self.system, getattr(given, name), self.consumers, name)
            for name in ("min_pressure", "max_pressure")
        )
        ids = np.array(self.system.node_ids)
        if (low > high).any():
            raise InputError(
                f"min_pressure is above max_pressure at junction {some(ids[low > high])}. Change one."
            )
        idle = ~np.isin(np.arange(len(ids)), self.consumers)
        if (unused := idle & ~np.isnan(low) & ~np.isin(np.arange(len(ids)), self.critical)).any():
            self.notes.append(
                f"Junction {some(ids[unused])} has no demand, so its minimum pressure is not used."
            )
        self.min_pressure = np.nan_to_num(low[self.consumers])
        served = np.union1d(self.consumers, self.critical)
        self.critical_pressure = pressure_by_node(self.system, given.min_pressure, served, "min_pressure")[
            self.critical
        ]
        idle[self.critical] = False
        self.watched = np.flatnonzero(~idle | ~np.isnan(high))  # where Eq. 16 holds
        self.max_pressure = np.nan_to_num(high[self.watched], nan=np.inf)

    def _read_weights(self, given: Hourly | None) -> None:
        if isinstance(given, str) and given == "demand":
            weight = self.demand.sum(axis=1)
        else:
            weight = self._hourly("hour_weights", [1.0] if given is None else given)
        if not weight.any():
            raise InputError("hour_weights are 0 throughout the period. Give some hour a weight above 0.")
        self.weight = weight / weight.sum()

    @property
    def members(self) -> dict[str, list[str]]:
        """The consumers of each zone."""
        zones: dict[str, list[str]] = {name: [] for name in self.zones}
        for node, zone in zip(self.consumer_ids.tolist(), self.zone_of, strict=True):
            zones[self.zones[zone]].append(node)
        return zones

    @property
    def most_drawn(self) -> float:
        """m³ that the allowance and the caps on the sources leave the zones, while the tanks keep level."""
        return min(self.allowance, self.sources.most)

    @cached_property
    def zone_demand(self) -> np.ndarray:
        """m³ by step and zone."""
        demand = np.zeros((self.timeline.n_steps, len(self.zones)))
        np.add.at(demand.T, self.zone_of, self.demand.T)
        return demand

    @cached_property
    def pooled_inflow(self) -> np.ndarray:
        """m³ by step that enter the storages and the network. Without a storage, the allowance in parts."""
        if not self.has_storage:
            return np.full(self.timeline.n_steps, self.most_drawn / self.timeline.n_steps)
        return self.stores.inflow.sum(axis=1) - self.fixed.sum(axis=1) * self.timeline.step

    @cached_property
    def kinds(self) -> "Kinds":
        """The consumers, with those as one that share a zone and the shape of their demand."""
        shape = (self.timeline.by_interval(self.demand) / self.consumer_demand).T
        alike = np.column_stack([self.zone_of, shape.round(12)])
        _, first, kind = np.unique(alike, axis=0, return_index=True, return_inverse=True)
        zone, intervals = self.zone_of[first], self.shape[1]
        columns = (zone[:, None] * intervals + np.arange(intervals)).ravel()
        rows = np.repeat(np.arange(len(first)), intervals)
        shares = sparse.csr_array((shape[first].ravel(), (rows, columns)))
        return Kinds(kind.ravel(), zone, shape[first], shares)

    def shares(self, on: np.ndarray) -> np.ndarray:
        """The share of its demand that falls in the hours of supply, by schedule and consumer."""
        return (self.kinds.shares @ on[:, : len(self.zones)].reshape(len(on), -1).T).T[
            :, self.kinds.of_consumer
        ]

    def schedules(self, X: ArrayLike) -> np.ndarray:
        """Rows of variables as booleans by rota, zone or pump, and interval. Reals are rounded."""
        shape, rows = (self.n_switched + len(self.pumps), self.shape[1]), np.atleast_2d(X)
        if rows.ndim != 2 or rows.shape[1] != math.prod(shape) or rows.dtype.kind not in "biufO":
            raise InputError(
                f"Schedules of the shape {rows.shape} were given. "
                f"Each needs {math.prod(shape)} values of 0 or 1: "
                f"{shape[1]} intervals for each of {shape[0]} zones{' and pumps' * bool(len(self.pumps))}."
            )
        if rows.dtype.kind in "fO":
            rows = np.rint(rows.astype(float))
        if rows.size and not 0 <= rows.min() <= rows.max() <= 1:
            row, column = np.argwhere((rows != 0) & (rows != 1))[0]
            raise InputError(f"Variable {column} is {rows[row, column]}. Give 0 for off or 1 for on.")
        on = rows.astype(bool).reshape(len(rows), *shape)
        if unswitched := len(self.zones) - self.n_switched:
            return np.insert(on, [self.n_switched] * unswitched, True, axis=1)
        return on

    def variables(self, rotas: np.ndarray) -> np.ndarray:
        """The inverse of :meth:`schedules`."""
        decided = np.delete(rotas, range(self.n_switched, len(self.zones)), axis=1)
        return decided.reshape(len(rotas), self.n_var).astype(int)

    def by_step(self, on: np.ndarray) -> np.ndarray:
        """Schedules by schedule, step and zone (Eq. 8)."""
        return np.repeat(on.transpose(0, 2, 1), self.timeline.steps_per_interval, axis=1)

    def multipliers(self, on: np.ndarray, given: np.ndarray) -> np.ndarray:
        """Demand patterns by schedule, pattern and step. ``on`` has the zone's row for each pattern."""
        kept = np.repeat(on, self.timeline.steps_per_interval, axis=2) | (self.valves is not None)
        patterns = np.ascontiguousarray(kept * given)
        if self.steps_held:
            add_refills(np.ascontiguousarray(given), np.ascontiguousarray(on), self.steps_held, patterns)
        return patterns

    def is_open(self, rotas: np.ndarray) -> np.ndarray:
        """By rota, link of the ``timers`` and interval."""
        pumps = rotas[:, len(self.zones) :]
        pumps = np.hstack([pumps, ~pumps[:, self._bypassed]])
        return pumps if self.valves is None else np.hstack([self.valves.is_open(rotas), pumps])

    @cached_property
    def switchable(self) -> System:
        """The network with the demand patterns and the timers that an engine sets for each rota."""
        return System(self._edited(np.ones(self.shape, dtype=bool), self.timers.unset()))

    def scheduled(self, rota: np.ndarray) -> Network:
        """The network over the period, under one rota."""
        return self._edited(rota, self.timers.written(self.is_open(rota[None])[0]))

    def _edited(self, on: np.ndarray, controls: list[Edit]) -> Network:
        def multipliers(zone: int, given: np.ndarray) -> np.ndarray:
            return self.multipliers(on[None, [zone]], np.resize(given, (1, self.timeline.n_steps)))[0, 0]

        network = self.system.network
        zone_of = dict(zip(self.consumer_ids.tolist(), self.zone_of.tolist(), strict=True))
        patterns = own_patterns(network, zone_of, multipliers) if self.has_own_patterns else []
        return network.edited([*patterns, *controls, *lenient(self.system, self.has_timers)])


def _listed(ids: Iterable[str] | str | None) -> list[str]:
    if isinstance(ids, Iterable) and not isinstance(ids, str):
        return list(dict.fromkeys(map(str, ids)))
    return [] if ids is None else [str(ids)]


class Kinds(NamedTuple):
    """Kinds of consumer, in the order of their zones."""

    of_consumer: np.ndarray
    zone: np.ndarray
    shape: np.ndarray  # by kind and interval: the share of its demand
    shares: sparse.csr_array  # the same by kind and variable
