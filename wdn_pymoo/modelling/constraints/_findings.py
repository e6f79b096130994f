"""How one period stands against its limits, as records and in an engineer's words."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from wdn_pymoo._io.shown_units import against, figure
from wdn_pymoo.hydraulics import EMPTY, Record, clock
from wdn_pymoo.modelling.constraints._margins import (
    EMPTY_OUTFLOW,
    END_LEVEL,
    MAX_PRESSURE,
    MAX_VELOCITY,
    MIN_PRESSURE,
    PUMP_FLOW,
    PUMP_LIFT,
    SHORTFALL,
    SUCTION,
    Side,
)
from wdn_pymoo.modelling.constraints._siphons import SIPHON

COLLAPSED = -100.0  # m: a lower pressure only says that no water arrives
_ROUNDING = 1e-3  # a share of a pump's flow


class Bounds(NamedTuple):
    """The limits in force over a period, slack included, in SI. NaN is no limit."""

    duration: int
    min_pressure: np.ndarray  # by junction
    max_pressure: np.ndarray
    max_velocity: np.ndarray  # by link
    suction: np.ndarray  # by junction: the least pressure while water passes, where there is no other limit
    may_empty: np.ndarray  # by tank
    end_level: np.ndarray
    from_empty_tanks: float
    undelivered: float
    past_curve: np.ndarray  # by pump: a share of the flow at the end of its curve
    lift: np.ndarray  # by pump: the least, while it runs
    cut_off: float  # steps
    must_balance: bool
    must_reach: int
    own: tuple[np.ndarray, ...] = ()  # by the standard's constraints, then by place


@dataclass(frozen=True)
class Finding:
    """One criterion of one period.

    Attributes
    ----------
    criterion
        ``tanks_empty``, ``cut_off``, ``balance``, ``conjured``, ``runout``, ``lift``, ``undelivered``,
        ``siphon``, ``min_pressure``, ``max_pressure``, ``max_velocity`` or ``tanks_refill``.
    limit, worst, unit
        At the place that is farthest beyond its limit, or else nearest to it.
    where
        The places that break the limit, the worst first; or else the nearest one.
    when
        s from the start, of the worst value or of the first failure; or a loading's name; or None.
    excused
        Whether it holds only because the given network does the same.
    noted
        Whether it holds, and has something to tell all the same.
    scenario
        Its name, where there are several.
    """

    criterion: str
    holds: bool
    limit: float
    worst: float
    unit: str
    where: tuple[str, ...]
    when: float | str | None
    sentence: str
    excused: bool = False
    noted: bool = False
    scenario: str = ""


def named(kind: str, ids: Iterable[object], most: int = 5) -> str:
    """Such as "tank 1", "tanks 1, 2 and 3" or "junctions 1, 2, 3, 4, 5 and 9 more"."""
    names = [str(name) for name in ids]
    if len(names) == 1:
        return f"{kind} {names[0]}"
    last = names[-1] if len(names) <= most + 1 else f"{len(names) - most} more"
    return f"{kind}s {', '.join(names[: min(most, len(names) - 1)])} and {last}"


def _subject(kind: str, ids: tuple[str, ...], one: str, several: str) -> str:
    words = named(kind, ids)
    return f"{words[0].upper()}{words[1:]} {one if len(ids) == 1 else several}"


def amount(value: float) -> str:
    """A miss to three digits, so that a small one does not read as 0."""
    return np.format_float_positional(value, 3, fractional=False, trim="-")


def sentences(found: Sequence[Finding]) -> list[str]:
    """What is broken. A tank that may run empty is still named where it can be the cause."""
    starved = any(not one.holds and one.criterion in ("cut_off", "conjured", "min_pressure") for one in found)
    return [
        one.sentence
        for one in found
        if not one.holds or (starved and (one.excused or one.noted) and one.criterion == "tanks_empty")
    ]


def excusing(in_force: Iterable[Finding], stated: Iterable[Finding]) -> list[Finding]:
    """Where a limit holds only as it was eased, the finding on the user's own limit, excused."""
    missed = {one.criterion: one for one in stated if not one.holds}
    return [
        replace(missed[one.criterion], holds=True, excused=True)
        if one.holds and one.criterion in missed
        else one
        for one in in_force
    ]


def findings(bounds: Bounds, run: Record) -> list[Finding]:
    """A finding for each criterion that applies, causes first."""
    reader = _Reader(bounds, run)
    causes = [*reader.tanks_empty(), *reader.cut_off(), *reader.balance(), *reader.water()]
    explained = any(one.noted or not one.holds for one in causes)
    siphon = (one for one in reader.siphon() if not (explained and one.worst < COLLAPSED))
    return [*causes, *reader.pumps(), *siphon, *reader.service(explained), *reader.tanks_refill()]


def ranked(ids: np.ndarray, beyond: np.ndarray) -> tuple[int, tuple[str, ...], bool]:
    """The worst place, the places to name, and whether the limit holds."""
    order = np.argsort(-np.nan_to_num(beyond, nan=-np.inf), kind="stable")
    count = int((beyond > 0).sum())
    return int(order[0]), tuple(ids[order[: max(count, 1)]].tolist()), not count


class _Reader:
    def __init__(self, bounds: Bounds, run: Record) -> None:
        self.bounds, self.system, self.trace, self.outcome = bounds, run.system, run.trace, run.outcome
        self.stopped = run.stopped
        self.nodes, self.links = np.array(run.system.node_ids), np.array(run.system.link_ids)

    def _at(self, time: float, word: str = "at") -> str:
        return f" {word} {clock(time)}" if self.bounds.duration else ""

    def _miss(self, side: Side) -> np.ndarray:
        return side.miss_of(self.outcome, self.bounds)[0]

    def tanks_empty(self) -> Iterator[Finding]:
        system, at = self.system, self.outcome.empty_at[0]
        if not len(at):
            return
        ids, least, low = self.nodes[system.tanks], system.min_level[system.tanks], self.outcome.level_low[0]
        new = np.isfinite(at) & ~self.bounds.may_empty
        empty = np.flatnonzero(new if new.any() else np.isfinite(at) & (at > 0))
        if len(empty := empty[np.argsort(at[empty], kind="stable")]):
            tank, where = empty[0], tuple(ids[empty].tolist())
            when, together = float(at[tank]), clock(at[tank]) == clock(at[empty[-1]])
            words = _subject("tank", where, "runs", "run") + " empty"
            words += f" at {clock(when)}." if together else f", the first at {clock(when)}."
        else:
            tank = (low - least).argmin()
            where, when = (
                (str(ids[tank]),),
                float(self.trace.time[self.trace.head[:, system.tanks[tank]].argmin()]),
            )
            words = "No tank runs empty."
        holds, limit = not new.any(), float(least[tank] + EMPTY)
        noted = holds and bool(len(empty))
        yield Finding("tanks_empty", holds, limit, float(low[tank]), "m", where, when, words, noted=noted)

    def cut_off(self) -> Iterator[Finding]:
        dry, count = ~self.trace.connected & (self.trace.demand != 0), float(self.outcome.cut_off[0])
        where, when, words = tuple(self.nodes[dry.any(axis=0)].tolist()), None, "No demand is cut off."
        if where:
            when = float(self.trace.time[dry.any(axis=1).argmax()])
            words = f"{_subject('junction', where, 'is', 'are')} cut off from every source{self._at(when)}."
        holds = count <= self.bounds.cut_off
        noted = holds and count > 0
        yield Finding("cut_off", holds, self.bounds.cut_off, count, "steps", where, when, words, noted=noted)

    def balance(self) -> Iterator[Finding]:
        bounds, count, reached = (
            self.bounds,
            float(self.outcome.unbalanced[0]),
            float(self.outcome.reached[0]),
        )
        when, words = None, "The equations balance at every step."
        if reached < bounds.duration:
            when = reached
            words = self.stopped or f"EPANET cannot solve the network beyond {clock(reached)}, and halts."
        elif count:
            when = float(self.trace.time[self.trace.balanced.argmin()])
            more = f", and at {count - 1:.0f} more of the steps" if count > 1 else ""
            words = (
                f"The hydraulics do not converge{self._at(when)}{more}: "
                "look for controls or valves that work against each other."
            )
        holds = reached >= bounds.must_reach and not (count and bounds.must_balance)
        limit = 0.0 if bounds.must_balance else np.inf
        yield Finding("balance", holds, limit, count, "steps", (), when, words, noted=holds and count > 0)

    def water(self) -> Iterator[Finding]:
        """Water from nowhere, and demand that is not met."""
        bounds, system, outcome = self.bounds, self.system, self.outcome
        if len(system.tanks):
            volume = float(outcome.conjured[0])
            holds = bool(self._miss(EMPTY_OUTFLOW) <= 0)
            words = "EPANET draws " + figure(volume, "m³", ",.1f") + " from tanks that do not hold it."
            words = words if volume >= 0.05 else "Tanks give only the water that they hold."
            yield Finding("conjured", holds, bounds.from_empty_tanks, volume, "m³", (), None, words)
        if system.pressure_driven and bounds.duration:
            volume = float(outcome.undelivered[0])
            words = (
                "Junctions lack the pressure to draw " + figure(volume, "m³", ",.1f") + " of their demand."
            )
            holds = bool(self._miss(SHORTFALL) <= 0)
            words = words if volume >= 0.05 or not holds else "All demand is delivered."
            yield Finding("undelivered", holds, bounds.undelivered, volume, "m³", (), None, words)

    def pumps(self) -> Iterator[Finding]:
        """Running pumps that are past the end of their curves, or that lift nothing."""
        bounds, system, trace = self.bounds, self.system, self.trace
        ids, flow = self.links[system.pumps], trace.flow[:, system.pumps]
        past, least = self.outcome.past_curve[0], self.outcome.least_lift[0]
        if not np.isnan(bounds.past_curve).all():
            pump, where, holds = ranked(ids, self._miss(PUMP_FLOW))
            if noted := holds and bool(past.max() > _ROUNDING):
                pump, where, _ = ranked(ids, past - _ROUNDING)
            when, words = None, "No pump runs past the end of its curve."
            if noted or not holds:
                when, most = float(trace.time[flow[:, pump].argmax()]), 1000 * flow[:, pump].max()
                words = (
                    f"{_subject('pump', where, 'runs past the end of its curve', 'run past their curves')}"
                    f"{self._at(when)}, with "
                    + figure(most, "L/s", "")
                    + f": {amount(100 * past[pump])}% too much."
                )
            limit, worst = 100 * float(bounds.past_curve[pump]), 100 * float(past[pump])
            yield Finding("runout", holds, limit, worst, "%", where, when, words, noted=noted)
        if not np.isfinite(least).any():
            return
        pump, where, holds = ranked(ids, self._miss(PUMP_LIFT))
        when, words = None, "Every running pump lifts its water."
        if not holds:
            link = system.pumps[pump]
            lift = trace.head[:, system.end[link]] - trace.head[:, system.start[link]]
            when = float(trace.time[np.where(flow[:, pump] > 0, lift, np.inf).argmin()])
            words = (
                f"{_subject('pump', where, 'runs', 'run')} with no lift{self._at(when)} "
                "("
                + figure(least[pump], "m")
                + "): look for an open bypass, or water that would flow unaided."
            )
        yield Finding("lift", holds, float(bounds.lift[pump]), float(least[pump]), "m", where, when, words)

    def siphon(self) -> Iterator[Finding]:
        """Negative pressures at the junctions that have no minimum."""
        limits, count = self.bounds.suction, self.system.n_junctions
        pressure = np.where(self.trace.connected, self.trace.head - self.system.elevation, 0)[:, :count]
        ids, suction = self.nodes[:count], self.outcome.suction[0]
        place, where, holds = ranked(ids, self._miss(SUCTION))
        worst = float(suction[place])
        if holds:
            place, where, positive = ranked(ids, np.where(np.isnan(limits), 0, -pressure.min(axis=0) - 0.005))
            if positive or (worst := float(pressure[:, place].min())) < COLLAPSED:
                return
        when = float(self.trace.time[pressure[:, place].argmin()])
        words = f"Pressure is negative at {named('junction', where)}, down to "
        words += figure(worst, "pressure") + self._at(when)
        if not holds:
            words += ", while water passes: no siphon can lift it so high."
        elif worst < SIPHON and limits[place] < SIPHON - 1:
            words += f". Check the elevation of {where[0]}: its pipes are too short to climb so high."
        else:
            words += "."
        yield Finding("siphon", holds, float(limits[place]), worst, "m", where, when, words, noted=holds)

    def service(self, explained: bool) -> Iterator[Finding]:
        """Pressures and velocities. ``explained`` says that a cause of collapse has been named."""
        bounds, outcome, trace = self.bounds, self.outcome, self.trace
        junctions, heads = self.nodes[: self.system.n_junctions], trace.head
        for held, what, side, ids, series in (
            (MIN_PRESSURE, "Pressure", "minimum", junctions, heads),
            (MAX_PRESSURE, "Pressure", "maximum", junctions, heads),
            (MAX_VELOCITY, "Velocity", "maximum", self.links, np.abs(trace.flow)),
        ):
            limits = getattr(bounds, held.limit)
            if np.isnan(limits).all():
                continue
            at, kind, unit = ("at", "junction", "m") if what == "Pressure" else ("in", "pipe", "m/s")
            past = "above" if held.is_upper else "below"
            place, where, holds = ranked(ids, self._miss(held))
            worst, limit = float(getattr(outcome, held.value)[0, place]), float(limits[place])
            when = float(trace.time[(held.sign * series[:, place]).argmax()])
            measure = "pressure" if unit == "m" else unit
            figures = against(worst, limit, measure) + f" {at} {kind} {where[0]}{self._at(when)}"
            if holds:
                words = f"{what} keeps to its {side}; the closest is " + figures + "."
            elif explained and worst < COLLAPSED:
                words = f"Pressure then collapses at {named(kind, where)}."
            else:
                words = f"{what} is {past} its {side} {at} {named(kind, where)}: by up to "
                words += figure(abs(worst - limit), measure, "") + ", with " + figures + "."
            yield Finding(held.limit, holds, limit, worst, unit, where, when, words)

    def tanks_refill(self) -> Iterator[Finding]:
        system, end, limits = self.system, self.outcome.level_end[0], self.bounds.end_level
        if np.isnan(limits).all():
            return
        tank, where, holds = ranked(self.nodes[system.tanks], self._miss(END_LEVEL))
        figures = f"tank {where[0]} starts at " + figure(system.level[system.tanks[tank]], "m")
        figures += " and ends at " + figure(end[tank], "m")
        figures += ", against at least " + figure(max(limits[tank], 0), "m")
        words = "Tanks end high enough" if holds else _subject("tank", where, "does", "do") + " not refill"
        level, when = float(end[tank]), float(self.outcome.reached[0])
        yield Finding(
            "tanks_refill", holds, float(limits[tank]), level, "m", where, when, words + ": " + figures + "."
        )
