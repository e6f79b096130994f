"""The limits of a pipe sizing problem: in its loadings, and through the period."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from wdn_pymoo._core.acceptance import Acceptance
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import Loading, Results, State, Status, System, open_engine, record, unreachable
from wdn_pymoo.modelling import (
    MAX_PRESSURE,
    MAX_VELOCITY,
    MIN_PRESSURE,
    SIPHON,
    Failures,
    Limits,
    Service,
    Standard,
    by_link,
    by_tank,
    check_supply,
    describe_violations,
    drawing_junctions,
    durations,
    eased_notes,
    limited_nodes,
    named,
    read_limits,
    with_tables_read,
)

_NAMES = ("min_pressure", "max_pressure", "max_velocity")
_OR_NO_WORSE = " To ask only that it gets no worse there, add --no-worse (in Python: no_worse=True)."


class SizingLimits:
    """Reads the user's limits, and eases them to the given network where that is asked for.

    ``standing`` is the user's network, and ``system`` the same with every pipe that a design may build.
    With ``traded``, the minimum pressure is an objective and no constraint.
    """

    def __init__(
        self,
        standing: System,
        system: System,
        states: Sequence[State],
        loadings: Sequence[Loading] | None,
        overall: Loading,
        pressure_at: str | Iterable[str],
        *,
        emitters: bool,
        traded: bool,
        acceptance: Acceptance,
        end_levels: Mapping[str, float],
    ) -> None:
        self._standing, self._system, self._states = standing, system, states
        overall = with_tables_read(system, overall)
        loadings = loadings and [with_tables_read(system, loading) for loading in loadings]
        self._loadings, self._overall = list(loadings or [Loading()]), overall
        self._pressure_at = pressure_at if isinstance(pressure_at, str) else list(pressure_at)
        self._traded = traded
        self._end_levels = end_levels
        self._acceptance = acceptance
        self.no_worse = bool(acceptance.no_worse)
        nodes = limited_nodes(system, states, self._pressure_at)
        if emitters and self._pressure_at == "demand":
            nodes = np.union1d(nodes, np.flatnonzero(system.has_emitter))
        limits = read_limits(system, loadings or [Loading()] * len(states), overall, nodes)
        self.own = replace(limits, failures=Failures.none(system, [state.demand for state in states]))

    @cached_property
    def given(self) -> Results:
        """The user's network under the loadings, in EPANET."""
        return open_engine(self._standing, self._loadings, engine="epanet").solve()

    @cached_property
    def steady(self) -> Limits:
        """The limits in force in each loading."""
        own = self.own
        if not self.no_worse or own.failures is None:
            return own
        given = self.given
        solved = (given.status[0] != Status.UNCONVERGED)[:, None]
        pressure = np.where(solved, given.pressure[0], np.nan)
        fast = by_link(given.velocity[0], self._standing, self._system, 0.0)
        return replace(
            own,
            min_pressure=own.min_pressure if self._traded else MIN_PRESSURE.eased(own.min_pressure, pressure),
            max_pressure=MAX_PRESSURE.eased(own.max_pressure, pressure),
            max_velocity=MAX_VELOCITY.eased(own.max_velocity, fast),
            failures=own.failures.no_worse_than(given),
        )

    def steady_notes(self) -> list[str]:
        """Where the loadings' limits follow the given network."""
        return eased_notes(self._system, self.own, self.steady)

    def steady_failures(self) -> list[str]:
        """Where the given network misses the limits of the loadings."""
        if self.no_worse:
            return []
        fastest = by_link(self.own.max_velocity, self._system, self._standing, np.nan)
        return self.describe(self.given, replace(self.own, max_velocity=fastest))

    def describe(self, results: Results, limits: Limits) -> list[str]:
        """What the first design breaks in the loadings."""
        return describe_violations(results, self.enforced(limits))

    def enforced(self, limits: Limits) -> Limits:
        """Without the minimum pressure, where that is an objective."""
        if self._traded:
            return replace(limits, min_pressure=np.full(limits.min_pressure.shape, np.nan))
        return limits

    @cached_property
    def service(self) -> Service:
        """The user's limits over the period: the overall ones, or else the first loading's."""
        system, overall = self._system, self._overall
        first = {name: getattr(self._loadings[0], name) for name in _NAMES if getattr(overall, name) is None}
        if self._pressure_at == "demand":
            nodes = drawing_junctions(system)
        else:
            nodes = limited_nodes(system, self._states, self._pressure_at)
        limits = read_limits(system, [Loading(**first)], overall, nodes)
        return Service(limits.min_pressure[0], limits.max_pressure[0], limits.max_velocity[0])

    @cached_property
    def standards(self) -> list[Standard]:
        """One for each span that must hold."""
        system, service = self._system, self.service
        if self._traded:
            service = replace(service, min_pressure=np.full(len(system.node_ids), np.nan))
        standards = [
            Standard(system, service, record(self._standing, duration), self._acceptance)
            for duration in durations(system, self.no_worse)
        ]
        ends = by_tank(self._end_levels, system)
        for standard in standards:
            standard.set(end_level=np.where(np.isnan(ends), standard.bounds.end_level, ends))
        return standards

    def needs_outcome(self) -> bool:
        """Whether a network in which nothing varies can fail in ways that a loading's ``G`` does not tell."""
        if self._may_siphon():
            return True
        if not (self.no_worse or len(self._system.pumps)):
            return False
        standard = self.standards[0]
        return bool(standard.bounds.cut_off) or not standard.bounds.must_balance or standard.strains_pumps

    def _may_siphon(self) -> bool:
        """Whether a junction without a minimum lies so high that the limits at the others leave it unsafe."""
        floor = self.enforced(self.own).min_pressure[0, : self._system.n_junctions]
        elevation = self._system.elevation[: len(floor)]
        least_head = np.nanmin(elevation + floor, initial=np.inf)
        return bool((elevation[np.isnan(floor)] + SIPHON > least_head).any())

    def check(self, buildable: np.ndarray, over_period: bool) -> None:
        """Refuse what no design can mend."""
        system, states, floor = self._system, self._states, self.own.min_pressure
        if not self.no_worse:
            if over_period:
                states, floor = [self._best_case()], self.standards[0].bounds.min_pressure
                floor = np.pad(floor, (0, len(system.node_ids) - len(floor)), constant_values=np.nan)[None]
            inflows = over_period and (
                (system.demand_base < 0).any()
                or any(system.patterns[p].min() < 0 for p in set(system.demand_pattern))
            )
            check_supply(system, states, buildable, None if self._traded or inflows else floor, _OR_NO_WORSE)
        adrift = unreachable(len(system.node_ids), system.n_junctions, system.start, system.end)
        if len(adrift) and (self.given.status == Status.UNCONVERGED).any():
            part = named("junction", np.array(system.node_ids)[adrift])
            raise InputError(
                f"{system.network.name}: no link joins {part} to a source, so EPANET cannot solve the "
                "network. Join that part to the rest, or delete it."
            )

    def _best_case(self) -> State:
        """Every source at its highest, and every link open that anything opens."""
        system = self._system
        closed = system.closed.copy()
        closed[[*system.operated_links(), *np.flatnonzero(system.speed_pattern)]] = False
        heads = [
            (system.elevation[node] * system.patterns[pattern]).max()
            for node, pattern in enumerate(system.head_pattern)
        ]
        head = np.array(heads) + system.max_level * system.is_tank
        demand = np.max([state.demand for state in self._states], axis=0)
        return replace(self._states[0], name="any hour", closed=closed, head=head, demand=demand)
