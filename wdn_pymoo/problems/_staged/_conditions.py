"""Demand conditions, and the limits that hold in them at each tree node."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from wdn_pymoo._core.keywords import checked_keywords
from wdn_pymoo.errors import InputError, some
from wdn_pymoo.hydraulics import Loading, PressureLike, System, open_engine, resolve
from wdn_pymoo.modelling import (
    SLACK,
    Limits,
    Service,
    drawing_junctions,
    limited_nodes,
    pressure_by_node,
    read_limits,
)
from wdn_pymoo.problems._staged._growth import Growth
from wdn_pymoo.problems._staged._plain import build, is_list, number

MAX_CONDITIONS = 200


@checked_keywords
@dataclass(frozen=True)
class DemandCondition(Loading):
    """A :class:`Loading` of a staged design. A mapping with the same keys does as well.

    Parameters
    ----------
    hours_per_day
        How long it lasts, for the pumps' energy; 0 for a fire. A lone condition lasts 24 by default.
    admissible_pressure
        Replaces the problem's own in this condition, as ``min_pressure`` does.
    """

    hours_per_day: float | None = None
    admissible_pressure: PressureLike | None = None


ConditionLike: TypeAlias = Loading | Mapping[str, object]
ConditionsLike: TypeAlias = ConditionLike | Iterable[ConditionLike] | None


def _read(conditions: ConditionsLike) -> list[DemandCondition]:
    given = list(conditions) if is_list(conditions) else [{} if conditions is None else conditions]
    if not 1 <= len(given) <= MAX_CONDITIONS:
        raise InputError(f"There are {len(given):,} demand conditions. Give 1 to {MAX_CONDITIONS}.")
    read = []
    for place, one in enumerate(given, 1):
        where = f"Demand condition {place}"
        one = build(DemandCondition, where, vars(one) if isinstance(one, Loading) else one)
        for name in ("demand", "extra_demand"):
            if not isinstance(getattr(one, name), Mapping):
                raise InputError(f"{where}: {name} is {getattr(one, name)!r}. Give m³/s by junction id.")
        if one.hours_per_day is not None:
            number(f"{where}: hours_per_day", one.hours_per_day)
        read.append(replace(one, name=str(one.name) or (str(place) if len(given) > 1 else "")))
    return read


def _peak_times(system: System, growth: Growth) -> np.ndarray:
    """By tree node, the first time in s of the highest total demand of what stands there."""
    first = system.pattern_step - system.pattern_start % system.pattern_step
    times = np.array([0, *range(first, system.period + 1, system.pattern_step)])
    drawn = np.zeros((len(system.patterns), len(growth.nodes)))
    flows = np.maximum(system.demand_base, 0) * growth.factor[:, system.demand_node]
    np.add.at(drawn, system.demand_pattern, flows.T)
    totals = np.array([system.factors(time) for time in times.tolist()]) @ drawn
    return times[(totals >= totals.max(axis=0) * (1 - 1e-12)).argmax(axis=0)]


def _pressures(
    system: System,
    given: list[DemandCondition],
    names: list[str],
    overall: DemandCondition,
    nodes: np.ndarray,
) -> tuple[Limits, np.ndarray, np.ndarray]:
    """The limits, and the desirable and the admissible pressure in m, by condition and node."""
    limits = read_limits(system, given, overall, nodes)
    lowest = [
        overall.admissible_pressure if c.admissible_pressure is None else c.admissible_pressure for c in given
    ]
    admissible = np.array([pressure_by_node(system, one, nodes, "admissible_pressure") for one in lowest])
    desirable = np.where(np.isnan(limits.min_pressure), admissible, limits.min_pressure)
    admissible = np.where(np.isnan(admissible), desirable, admissible)
    if (crossed := admissible > desirable).any():
        raise InputError(
            f"admissible_pressure is above min_pressure at junction "
            f"{some(np.array(system.node_ids)[crossed.any(0)])} in condition "
            f"{some(np.array(names)[crossed.any(1)])}. It is the lower of the two: change one."
        )
    return limits, desirable, admissible


class Conditions:
    """The demand conditions as arrays. ``overall`` holds the limits of those that have none of their own.

    Attributes
    ----------
    time
        s by tree node and condition. One without an hour is at the tree node's own peak of demand.
    states, state_of
        A state for each condition and each of its times; and which it is, by tree node and condition.
    columns
        The names in a front's columns, which do not depend on the tree.
    """

    def __init__(
        self,
        system: System,
        growth: Growth,
        conditions: ConditionsLike,
        overall: DemandCondition,
        pressure_at: str | Iterable[str],
    ) -> None:
        self._growth, self.given = growth, _read(conditions)
        usual = [resolve(system, one) for one in self.given]
        peaks = _peak_times(system, growth)
        self.time = np.column_stack(
            [
                peaks if one.hour is None else np.full(len(peaks), state.time)
                for one, state in zip(self.given, usual, strict=True)
            ]
        )
        self.columns = [state.name for state in usual]
        moved = (self.time != [state.time for state in usual]).any(axis=0)
        self.names = [
            one.name or ("peak" if has_moved else name)
            for one, name, has_moved in zip(self.given, self.columns, moved, strict=True)
        ]
        if twice := {name for name in self.names if self.names.count(name) > 1}:
            raise InputError(f"Two demand conditions have the name {some(sorted(twice))}. Rename one.")
        if overall.min_pressure is None and any(one.min_pressure is None for one in self.given):
            raise InputError("There is no minimum pressure. Give min_pressure, such as 30 (m) or '40psi'.")
        hours = [
            24.0 if len(self.given) == 1 and c.hours_per_day is None else c.hours_per_day for c in self.given
        ]
        self.untimed = [name for name, value in zip(self.names, hours, strict=True) if value is None]
        self.hours = np.array([value or 0.0 for value in hours])
        if self.hours.sum() > 24 + 1e-6:
            raise InputError(f"The conditions' hours_per_day sum to {self.hours.sum():g}. Give at most 24.")

        place = np.broadcast_to(np.arange(len(self.given)), self.time.shape)
        pairs, state_of = np.unique([place.ravel(), self.time.ravel()], axis=1, return_inverse=True)
        self.state_of = state_of.reshape(self.time.shape)
        timed = [replace(self.given[c], name=self.names[c], hour=time / 3600) for c, time in pairs.T.tolist()]
        self.states = [resolve(system, one) for one in timed]
        self._scaled = np.array([resolve(system, replace(one, extra_demand={})).demand for one in timed])
        self._extra = (np.array([state.demand for state in self.states]) - self._scaled)[self.state_of[0]]
        nodes = limited_nodes(system, self.states, pressure_at)
        self.limits, self.desirable, self.admissible = _pressures(
            system, self.given, self.names, overall, nodes
        )

        # The period has the problem's own limits. A network that never changes has none but its conditions.
        plain = [one for one, state in zip(self.given, usual, strict=True) if not state.own_demand]
        own = overall if system.varies and overall.min_pressure is not None else [*plain, *self.given][0]
        if system.varies and isinstance(pressure_at, str) and pressure_at == "demand":
            nodes = drawing_junctions(system)
        self._period, desirable, admissible = _pressures(system, [own], ["period"], overall, nodes)
        self.period_desirable = desirable[0]
        self._period_slack = (desirable - admissible)[0]
        self.today = np.full(self.desirable.shape, np.inf)
        self.is_default = conditions is None
        self._probability = np.array([node.probability for node in growth.nodes])

    def ease(self, system: System, today: System) -> None:
        """Where today's network misses a limit in a condition, ask only that plans be no worse there."""

        def present(flows: Mapping[str, object]) -> dict:
            return {node: flow for node, flow in flows.items() if str(node) in today.node_ids}

        loadings = [
            Loading(name, time / 3600, one.demand_factor, present(one.demand), present(one.extra_demand))
            for one, name, time in zip(self.given, self.names, self.time[0].tolist(), strict=True)
        ]
        results, count = open_engine(today, loadings, engine="epanet").solve(), today.n_junctions
        nodes = system.find("junction", today.node_ids[:count], "today")
        links = system.find("link", today.link_ids, "today")
        pressure = np.where(results.connected[0], results.pressure[0], np.nan)[:, :count]
        highest, fastest = self.limits.max_pressure.copy(), self.limits.max_velocity.copy()
        for limit, places, value in ((highest, nodes, pressure), (fastest, links, results.velocity[0])):
            limit[:, places] = np.where(value > limit[:, places], value + SLACK, limit[:, places])
        self.today[:, nodes] = np.where(pressure < self.desirable[:, nodes], pressure - SLACK, np.inf)
        self.limits = replace(self.limits, max_pressure=highest, max_velocity=fastest)

    def demand(self, node: int | np.ndarray, condition: int | slice | np.ndarray) -> np.ndarray:
        """m³/s by the network's node. Branches do not scale an extra demand, such as a fire's."""
        demand = self._scaled[self.state_of[node, condition]] * self._growth.factor[node]
        return demand + self._extra[condition] * self._growth.has_node[node] if self._extra.any() else demand

    def demand_terms(self) -> tuple[np.ndarray, ...]:
        """What :meth:`demand` is made of, for the kernels."""
        return self.state_of, self._scaled, self._extra, self._growth.factor, self._growth.has_node

    def required(self, node: int | np.ndarray, condition: int | slice | np.ndarray) -> np.ndarray:
        """Eq. 7: the least pressure in m, by the network's node; NaN where there is none."""
        slack = (1 - self._probability[node][..., None]) * (self.desirable - self.admissible)[condition]
        least = np.minimum(self.desirable[condition] - slack, self.today[condition])
        return np.where(self._growth.has_node[node], least, np.nan)

    def period_limits(self, node: int) -> Service:
        """The constraints of one tree node through the period, by the whole network's node and link."""
        least = self.period_desirable - (1 - self._probability[node]) * self._period_slack
        return Service(least, self._period.max_pressure[0], self._period.max_velocity[0])

    def limits_at(self, node: int) -> Limits:
        """The constraints of one tree node."""
        highest = np.where(self._growth.has_node[node], self.limits.max_pressure, np.nan)
        return replace(self.limits, min_pressure=self.required(node, slice(None)), max_pressure=highest)
