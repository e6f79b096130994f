"""What it means for a design to hold through a period: one meaning for every model, search and check."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wdn_pymoo._core.acceptance import Acceptance
from wdn_pymoo._io.shown_units import continued, figure
from wdn_pymoo.hydraulics import DAY, GiveUp, Outcome, Record, System
from wdn_pymoo.modelling.constraints._by_name import bounds_for, by_name, outcome_for
from wdn_pymoo.modelling.constraints._constraint import MOST_GRADED, Constraint, graded
from wdn_pymoo.modelling.constraints._findings import (
    COLLAPSED,
    Bounds,
    Finding,
    excusing,
    findings,
    named,
    sentences,
)
from wdn_pymoo.modelling.constraints._margins import (
    EMPTY_OUTFLOW,
    END_LEVEL,
    PUMP_FLOW,
    PUMP_LIFT,
    SERVICE,
    SHORTFALL,
    SLACK,
    SUCTION,
    eased_bounds,
)
from wdn_pymoo.modelling.constraints._repeats import Repeated
from wdn_pymoo.modelling.constraints._siphons import beside_new_valves, siphon_limits

RUNOUT = 1e-3  # m that a pump may lose in a loading
PAST_CURVE = 1e-3  # the share by which a pump's flow may pass the end of its curve
LIFT = 0.01  # the share of its head at no flow under which a running pump lifts nothing
UNDELIVERED = 1e-4  # the share of pressure-driven demand that is rounding
FROM_EMPTY_TANKS = 1.0  # m³
N_STANDARD = 4  # columns of G, before those of constraints
_HOPELESS = 10.0  # m under both the limit and the given network
_NO_WORSE = "As given, the network misses {} {}: designs need only be no worse there."


def drawing_junctions(system: System, emitters_leak: bool = False) -> np.ndarray:
    """The junctions that draw water at some time of the period, by a demand or an emitter that is no leak."""
    draws = system.has_emitter & (
        not emitters_leak and not (system.leaks_widely and system.demand_base.any())
    )
    for time in _demand_times(system, system.period + system.hydraulic_step):
        draws |= system.demand(time) > 0
    return np.flatnonzero(draws[: system.n_junctions])


def durations(system: System, no_worse: bool = False) -> list[int]:
    """The spans in s through which a design must hold. A file without a duration must also hold for a day."""
    if not system.duration and system.period > DAY and (len(system.tanks) or no_worse):
        return [system.period, DAY]
    if system.pressure_driven and not system.period:
        return [3600]  # undelivered water is a volume, which takes time
    return [system.period]


def assumed_period(system: System) -> list[str]:
    """A sentence, if the period is not the file's own duration."""
    if system.period == system.duration:
        return []
    hours = f"{system.period / 3600:g} h"
    if system.duration:
        return [f"The file's {system.duration / 3600:g} h miss part of a demand pattern, so {hours} are run."]
    return [f"The file has no duration, so {hours} are assumed. For one moment alone, add --peak-only."]


def endless_tanks(system: System) -> list[str]:
    """A warning, if the file has tanks that EPANET reads as reservoirs."""
    real = {system.node_ids[node] for node in system.tanks}
    if not (ids := [row[0] for row in system.network.rows("TANKS") if len(row) > 5 and row[0] not in real]):
        return []
    return [
        f"Warning: EPANET takes {named('tank', ids)} for an endless source, since the diameter is 0, even "
        "with a volume curve. No result here counts that water. Give a diameter above 0."
    ]


def eased_notes(system: System, stated: Any, eased: Any) -> list[str]:
    """Where limits on pressure and velocity follow the given network, in a period or in any loading."""
    notes = []
    words = ("the minimum pressure at", "the maximum pressure at", "the maximum velocity in")
    for side, what, kind in zip(SERVICE, words, ("junction", "junction", "pipe"), strict=True):
        moved = np.atleast_2d(side.miss(getattr(eased, side.limit), getattr(stated, side.limit)) > 0)
        ids = np.array(system.link_ids if kind == "pipe" else system.node_ids)
        if len(places := np.flatnonzero(moved.any(axis=0))):
            notes.append(_NO_WORSE.format(what, named(kind, ids[places])))
    return notes


def _demand_times(system: System, duration: int) -> list[int]:
    first = system.pattern_step - system.pattern_start % system.pattern_step
    return [0, *range(first, duration + 1, system.pattern_step)]


@dataclass(frozen=True)
class Service:
    """The user's own limits, in m by junction and m/s by link. NaN is no limit."""

    min_pressure: np.ndarray
    max_pressure: np.ndarray
    max_velocity: np.ndarray


class Standard:
    """The limits at every step, no tank empty, tanks refilled, pumps on their curves, balanced equations.

    Parameters
    ----------
    system
        The network whose outcomes are judged. It may have more elements than the given one, in any order.
    service
        The user's limits. They have no slack.
    given
        The user's network as it stands, run in EPANET by :func:`~wdn_pymoo.hydraulics._epanet_period.record`.
    is_design
        False if it is the given network itself that is judged.
    constraints
        More limits, each with a column of its own in :meth:`violation`.

    Attributes
    ----------
    stated, bounds
        The limits on the first period before ``no_worse`` eases them, and those in force.
    notes
        Sentences on where the limits follow the given network.
    strains_pumps
        Whether the given network runs a pump past its curve, or with no lift.
    """

    def __init__(
        self,
        system: System,
        service: Service,
        given: Record | Repeated,
        acceptance: Acceptance,
        is_design: bool = True,
        constraints: Sequence[Constraint] = (),
    ) -> None:
        self._repeated = given if isinstance(given, Repeated) else Repeated(given, acceptance.periods)
        given = self._repeated.first
        self.constraints = tuple(one for one in constraints if len(one.ids(system)))
        self.system = system
        self.duration = given.duration
        self.acceptance = acceptance
        self.periods = acceptance.periods
        self.fewest_periods = 2
        self._is_design = is_design
        self._given = given.system
        self._was = was = outcome_for(given.outcome, given.system, system)
        start, wanted = system.level[system.tanks], self._wanted()
        floor = service.min_pressure[: system.n_junctions]
        shutoff = [
            system.curves[pump][0, 1] if pump in system.curves else 1.0 for pump in system.pumps.tolist()
        ]
        self.stated = own = Bounds(
            duration=self.duration,
            min_pressure=floor,
            max_pressure=service.max_pressure[: system.n_junctions],
            max_velocity=service.max_velocity,
            suction=np.where(np.isnan(floor) & ~np.isnan(floor).all(), siphon_limits(system), np.nan),
            may_empty=(was.empty_at[0] == given.trace.time[0]) | acceptance.tanks_may_empty,
            end_level=(start if acceptance.strict_tanks else np.minimum(start, was.level_end[0])) - SLACK,
            from_empty_tanks=FROM_EMPTY_TANKS,
            undelivered=UNDELIVERED * wanted,
            past_curve=np.array([PAST_CURVE if pump in system.curves else np.nan for pump in system.pumps]),
            lift=LIFT * np.array(shutoff),
            cut_off=0,
            must_balance=True,
            must_reach=self.duration,
            own=tuple(np.full(len(one.ids(system)), one.limits(system), float) for one in self.constraints),
        )
        self._volume = max(wanted, 1e-9)
        self._failures = [] if acceptance.no_worse else sentences(self._found(own._replace(own=()), given))
        self.bounds = own
        if acceptance.no_worse:
            self.bounds = self._eased(own, given.outcome)._replace(must_balance=given.converged)
            if given.stopped:
                self.bounds = self.bounds._replace(must_reach=self.duration)
        self.notes = self._notes(own, was)
        self.strains_pumps = any((side.miss_of(was, own) > 0).any() for side in (PUMP_FLOW, PUMP_LIFT))

    def set(self, **limits: Any) -> None:
        """Put a model's own limits in place of some fields of the bounds."""
        self.stated = self.stated._replace(**limits)
        self.bounds = self.bounds._replace(**limits)

    def limit_of(self, name: str) -> np.ndarray | float:
        """The limits in force of the constraint with this name, by place; NaN if there is none."""
        own = zip(self.constraints, self.bounds.own, strict=True)
        return next((limits for one, limits in own if one.name == name), np.nan)

    @property
    def give_up(self) -> GiveUp:
        """When a search may stop the first period early."""
        return self.give_up_under(self.bounds)

    def give_up_under(self, bounds: Bounds) -> GiveUp:
        """Likewise, for a period with these bounds."""
        was = self._was
        floor = np.minimum(bounds.min_pressure, was.lowest[0])
        return GiveUp(floor, _HOPELESS, ~bounds.may_empty, steps=6 * float(was.steps[0]) + 150)

    def _wanted(self) -> float:
        """m³ of pressure-driven demand over the period."""
        if not self.system.pressure_driven:
            return 0.0
        times = _demand_times(self.system, self.duration)
        flows = [np.maximum(self.system.demand(time), 0).sum() for time in times]
        return float(np.diff([*times, self.duration]) @ flows)

    def _eased(self, own: Bounds, given: Outcome) -> Bounds:
        """Limits that the given network keeps in each of these periods."""
        was = outcome_for(given, self._given, self.system)
        suction = beside_new_valves(was.suction.min(axis=0), self._given, self.system)
        suction[suction < COLLAPSED] = np.nan  # no water arrives, so the figure is no limit
        cut_off = float(was.cut_off.max())
        if cut_off and not np.isnan(own.min_pressure).all():
            cut_off = np.inf  # designs take different steps; a junction newly cut off shows in its pressure
        if not self.acceptance.strict_tanks:
            own = self._tanks_eased(own, was)._replace(
                from_empty_tanks=own.from_empty_tanks + float(was.conjured.max())
            )
        return eased_bounds(own, was, *SERVICE, PUMP_FLOW, PUMP_LIFT)._replace(
            suction=np.where(np.isnan(suction), np.nan, SUCTION.eased(own.suction, suction)),
            undelivered=own.undelivered + float(was.undelivered.max()),
            cut_off=cut_off,
            must_reach=min(self.duration, int(was.reached.min())),
            own=tuple(
                self._own_eased(one, limits, given)
                for one, limits in zip(self.constraints, own.own, strict=True)
            ),
        )

    def _own_eased(self, one: Constraint, limits: np.ndarray, given: Outcome) -> np.ndarray:
        today = one.eased(by_name(limits, self.system, self._given, one.place, np.nan), given, self._given)
        eased = by_name(today, self._given, self.system, one.place, np.nan)
        return np.where(np.isnan(eased), limits, eased)

    @staticmethod
    def _tanks_eased(own: Bounds, was: Outcome) -> Bounds:
        return own._replace(may_empty=own.may_empty | np.isfinite(was.empty_at).any(axis=0))

    def later_bounds(self, period: int) -> tuple[Bounds, Bounds]:
        """As :attr:`stated` and :attr:`bounds`, for the second period or a later one.

        It fails on lost service. A tank that only empties, or a pump off its curve, fails a design alone,
        and only where the given network does better.
        """
        own = self.stated._replace(end_level=np.full(len(self.system.tanks), np.nan), must_balance=False)
        repeated = zip(self.constraints, own.own, strict=True)
        own = own._replace(
            own=tuple(np.where(one.in_later_periods, limits, np.nan) for one, limits in repeated)
        )
        if not self._is_design:
            free = np.full(len(self.system.pumps), np.inf)
            own = own._replace(may_empty=np.ones_like(own.may_empty), past_curve=free, lift=-free)
            return own, own
        given = self._repeated.outcome
        was = outcome_for(given, self._given, self.system)
        own = eased_bounds(own, was, PUMP_FLOW, PUMP_LIFT)
        if not self.acceptance.strict_tanks:
            own = self._tanks_eased(own, was)
        if not self.acceptance.no_worse:
            return own, own
        # Cycles shift, so any of the given network's periods counts; but its collapse excuses no earlier one.
        empties = (np.isfinite(was.empty_at) & np.isinf(was.empty_at[0])).any(axis=1)
        if period <= (sound := int(empties.argmax())):
            given = given.rows(slice(sound))
        return own, self._eased(own, given)

    def _notes(self, own: Bounds, was: Outcome) -> list[str]:
        system, bounds, notes = self.system, self.bounds, endless_tanks(self.system)
        nodes, links = np.array(system.node_ids), np.array(system.link_ids)
        tanks = nodes[system.tanks]
        fall = system.level[system.tanks] - was.level_end[0]
        if not self.acceptance.strict_tanks and (fall > SLACK).any():
            notes.append(
                f"As given, the network leaves {named('tank', tanks[fall > SLACK])} up to "
                + figure(fall.max(), "m")
                + " under the starting level, so designs are held to those lower levels. "
                "strict_tanks=True (--strict-tanks) holds them to the starting levels."
            )
        if (dry := bounds.may_empty & ~own.may_empty).any():
            notes.append(f"As given, the network empties {named('tank', tanks[dry])}, so designs may too.")
        notes += eased_notes(system, own, bounds)
        if (off_curve := (bounds.past_curve > own.past_curve) | (bounds.lift < own.lift)).any():
            notes.append(_NO_WORSE.format("the curve of", named("pump", links[system.pumps][off_curve])))
        if bounds.cut_off or bounds.undelivered > 2 * own.undelivered:
            notes.append(
                "As given, the network does not deliver all its demand: designs need only be no worse."
            )
        if not bounds.must_balance:
            notes.append(
                "As given, the network does not balance in EPANET at every step, so designs need not either. "
                "Pressures at such steps cannot be trusted."
            )
        return notes

    def violation(self, outcome: Outcome) -> np.ndarray:
        """``G`` by design: pressure below, pressure above, velocity, hydraulic failure, and each constraint.

        0 holds, and each grows with the miss. A period that ended early is worse than any that did not.
        """
        bounds, G = self.bounds, np.zeros((len(outcome.steps), N_STANDARD + len(self.constraints)))
        for column, side in enumerate(SERVICE):
            if not np.isnan(getattr(bounds, side.limit)).all():
                G[:, column] = graded(side.miss_of(outcome, bounds))
        empty_at = outcome.empty_at[:, ~bounds.may_empty]
        # 11 at the start, 1 at the end of the first period, and ever less after it
        share = empty_at / max(self.duration, 1)
        failure = np.where(share < 1, 11 - 10 * share, 1 / np.maximum(share, 1)).sum(axis=1)
        for side, weight in ((END_LEVEL, 1), (SUCTION, 1), (PUMP_FLOW, 10), (PUMP_LIFT, 1)):
            failure += graded(weight * side.miss_of(outcome, bounds))
        failure += np.log1p(np.maximum(EMPTY_OUTFLOW.miss_of(outcome, bounds), 0))
        failure += np.maximum(SHORTFALL.miss_of(outcome, bounds), 0) / self._volume
        steps = np.maximum(outcome.steps, 1)
        failure += np.where(outcome.cut_off > bounds.cut_off, 1 + outcome.cut_off / steps, 0)
        if bounds.must_balance:
            failure += np.where(outcome.unbalanced > 0, 1 + outcome.unbalanced / steps, 0)
        most = MOST_GRADED * (
            2 * len(self.system.node_ids) + len(self.system.link_ids) + 1
        )  # of a full period
        hours = (bounds.must_reach - outcome.reached) / 3600
        G[:, 3] = failure + np.where(hours > 0, most * (1 + hours), 0)
        for column, (one, limits) in enumerate(zip(self.constraints, bounds.own, strict=True), N_STANDARD):
            G[:, column] = one.violation(one.margin(outcome, self.system, limits))
        return G

    def _found(self, bounds: Bounds, run: Record) -> list[Finding]:
        found = findings(bounds_for(bounds, self.system, run.system), run)
        for one, limits in zip(self.constraints, bounds.own, strict=False):
            limits = by_name(limits, self.system, run.system, one.place, np.nan)
            if not np.isnan(limits).all():
                found.append(one.finding(run, limits))
        return found

    def stated_findings(self, run: Record) -> list[Finding]:
        """How a run stands against the user's own limits, as ``check`` judges a network."""
        return self._found(self.stated, run)

    def findings(self, run: Record) -> list[Finding]:
        """How a first period stands against each criterion that applies, causes first.

        Its network may have other elements than the standard's.
        """
        return excusing(self._found(self.bounds, run), self.stated_findings(run))

    def later_findings(self, run: Record, period: int) -> list[Finding]:
        """As :meth:`findings`, for the second period or a later one. Times count from the first."""
        since, outcome = (period - 1) * self.duration, run.outcome
        outcome = replace(outcome, empty_at=outcome.empty_at + since, reached=outcome.reached + since)
        run = replace(run, outcome=outcome, trace=replace(run.trace, time=run.trace.time + since))
        stated, in_force = (
            self._found(one._replace(duration=one.duration + since, must_reach=one.must_reach + since), run)
            for one in self.later_bounds(period)
        )
        return [
            replace(one, sentence=continued(f"In period {period}, ", one.sentence))
            for one in excusing(in_force, stated)
        ]

    def given_failures(self) -> list[str]:
        """Where the given network misses the limits, which ``no_worse`` would excuse."""
        return list(self._failures)

    def within(self, margin: float) -> "Standard":
        """A copy whose limits on pressure and velocity are easier by ``margin``."""
        eased = copy.copy(self)
        eased.stated, eased.bounds = (
            one._replace(
                min_pressure=one.min_pressure - margin,
                max_pressure=one.max_pressure + margin,
                max_velocity=one.max_velocity + margin,
            )
            for one in (self.stated, self.bounds)
        )
        return eased
