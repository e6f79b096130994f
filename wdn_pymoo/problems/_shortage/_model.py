"""A shortage in numbers: demands, zones, stores and limits, checked once."""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from wdn_pymoo._io.quantities import Quantity, parse_share
from wdn_pymoo.errors import InputError, some
from wdn_pymoo.hydraulics import System
from wdn_pymoo.modelling import pressure_by_node
from wdn_pymoo.network import Network, load_pattern
from wdn_pymoo.problems._shortage._inp import for_period, with_patterns
from wdn_pymoo.problems._shortage._settings import (
    Hourly,
    Settings,
    longest_outage,
    most_closures,
    read_timeline,
)
from wdn_pymoo.problems._shortage._storage import Stores, check_hours, read_storages
from wdn_pymoo.problems._shortage._timeline import DAY, HOUR, number
from wdn_pymoo.problems._shortage._zones import read_zones

MAX_VARIABLES = 200_000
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
        Of a schedule: zones and intervals.
    weight
        By step, summing to 1.
    allowance
        m³ that the zones may draw, or infinity.
    available
        The share of the demand that the inflow and the allowance cover (Eq. 14).
    least_share
        The share of its demand that justice owes each consumer (Eq. 13).
    longest_outage, most_closures
        In supply intervals, and for each zone; or None.
    tolerance
        m³.
    """

    def __init__(self, network: Network, given: Settings) -> None:
        if given.storage is None and given.available is None:
            raise InputError(
                "Say how much water there is: give available, such as 0.7 for 70% of the demand, or a "
                "storage with its capacity in m³, such as {'capacity': 5000, 'initial': 2000, 'share': 0.7}."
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
        self.zones, self.zone_of, self.notes = read_zones(given.zones, self.system, self.consumers)
        self.shape = len(self.zones), self.timeline.n_intervals
        if (count := math.prod(self.shape)) > MAX_VARIABLES:
            raise InputError(
                f"The schedule has {count:,} variables, and the limit is {MAX_VARIABLES:,}. "
                "Group the junctions into zones, or lengthen supply_hours."
            )
        self.stores = Stores.of(storages, self.system, self.timeline, self.total)
        self.tolerance = _TOLERANCE * self.total
        self.k1, self.k2 = number("k1", given.k1), number("k2", given.k2)
        self._read_pressures(given)
        self._read_weights(given.hour_weights)
        self._read_water(given.available)
        self.least_share = number("justice", given.justice, 1) * min(self.available, 1)
        self.longest_outage = longest_outage(given.max_outage_hours, self.timeline)
        self.most_closures = most_closures(given.max_closures)
        if fixed := [own.node_ids[tank] for tank in own.tanks if own.node_ids[tank] in sources]:
            self.notes.append(f"Tank {some(fixed)} is a storage, so it keeps the head of its initial level.")
        if storages and len(self.system.tanks):
            tanks = some(np.array(self.system.node_ids)[self.system.tanks])
            self.notes.append(f"Tank {tanks} starts at its initial level, and must end no lower.")

    def _read_water(self, available: Quantity | None) -> None:
        self.allowance = self.available = math.inf
        demand = f"the period's demand of {self.total:,.0f} m³"
        if available is not None:
            self.available = parse_share(available, "available")
            if not 0 < self.available <= 1:
                raise InputError(
                    f"available is {available!r}. Give a share above 0 and up to 1, such as 0.7 or '70%'."
                )
            self.allowance = self.available * self.total
            self.notes.append(f"The zones may draw {self.available:.1%} of {demand}.")
        if self.has_storage:
            inflow = float(self.stores.inflow.sum() - self.fixed.sum() * self.timeline.step) / self.total
            self.available = min(self.available, inflow)
            self.notes.append(f"The inflow is {inflow:.1%} of {demand}.")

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
        if (unused := idle & ~np.isnan(low)).any():
            self.notes.append(
                f"Junction {some(ids[unused])} has no demand, so its minimum pressure is not used."
            )
        self.min_pressure = np.nan_to_num(low[self.consumers])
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
            return np.full(self.timeline.n_steps, self.allowance / self.timeline.n_steps)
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
        return (self.kinds.shares @ on.reshape(len(on), -1).T).T[:, self.kinds.of_consumer]

    def schedules(self, X: ArrayLike) -> np.ndarray:
        """Rows of variables as booleans by schedule, zone and interval. Reals are rounded."""
        shape, rows = self.shape, np.atleast_2d(X)
        if rows.ndim != 2 or rows.shape[1] != math.prod(shape) or rows.dtype.kind not in "biufO":
            raise InputError(
                f"Schedules of the shape {rows.shape} were given. "
                f"Each needs {math.prod(shape)} values of 0 or 1: "
                f"{shape[1]} intervals for each of {shape[0]} zones."
            )
        if rows.dtype.kind in "fO":
            rows = np.rint(rows.astype(float))
        if rows.size and not 0 <= rows.min() <= rows.max() <= 1:
            row, column = np.argwhere((rows != 0) & (rows != 1))[0]
            raise InputError(f"Variable {column} is {rows[row, column]}. Give 0 for off or 1 for on.")
        return rows.astype(bool).reshape(len(rows), *shape)

    def by_step(self, on: np.ndarray) -> np.ndarray:
        """Schedules by schedule, step and zone (Eq. 8)."""
        return np.repeat(on.transpose(0, 2, 1), self.timeline.steps_per_interval, axis=1)

    @cached_property
    def switchable(self) -> System:
        """The network with every zone on, and with demand patterns of its own for each."""
        return System(self.scheduled(np.ones(self.shape, dtype=bool)))

    def scheduled(self, on: np.ndarray) -> Network:
        """The network over the period, with one schedule as its demand patterns."""
        zone_of = dict(zip(self.consumer_ids.tolist(), self.zone_of.tolist(), strict=True))
        return with_patterns(self.system.network, zone_of, self.by_step(on[None])[0].T)


class Kinds(NamedTuple):
    """Kinds of consumer, in the order of their zones."""

    of_consumer: np.ndarray
    zone: np.ndarray
    shape: np.ndarray  # by kind and interval: the share of its demand
    shares: sparse.csr_array  # the same by kind and variable
