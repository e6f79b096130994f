"""The batch interface to whole periods that both engines implement."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wdn_pymoo._core.jit import spread, thread_count
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics._engine import broadcast, repeated
from wdn_pymoo.hydraulics._k_lanes import LANES
from wdn_pymoo.hydraulics._k_period_layout import Intervals
from wdn_pymoo.hydraulics._system import System

EMPTY = 1e-3  # m above its least level, below which a tank counts as empty
TANK_SIZES = ("tank_elevation", "tank_diameter", "min_level", "max_level")  # keywords of a batch
_TRACE_CELLS = 10_000_000  # steps times nodes and links: about 130 MB
_NEVER = 1e12  # s
_CELLS_PER_TASK = 200_000  # links times steps times designs that are worth handing to a thread


def _nothing() -> np.ndarray:
    return np.empty(0, dtype=int)


@dataclass(frozen=True)
class Levers:
    """What a design sets, by position in the :class:`System`."""

    pipes: np.ndarray = field(default_factory=_nothing)  # diameter and roughness
    optional: np.ndarray = field(default_factory=_nothing)  # those of them that are often absent
    links: np.ndarray = field(default_factory=_nothing)  # status and setting at the start
    patterns: np.ndarray = field(default_factory=_nothing)  # every value; pattern 0 is the constant
    controls: np.ndarray = field(default_factory=_nothing)  # the tank level or the time at which each acts
    carbon_pattern: int = 0  # no lever: the pattern that weighs each kWh in Outcome.carbon
    held: np.ndarray = field(default_factory=_nothing)  # the links that may be held shut or running
    sizes_tanks: bool = False  # whether designs have tanks of their own height and diameter
    merges: bool = False  # whether the compiled engine may solve a pipe and its optional twin as one
    leaks: bool = False  # every junction's emitter, none of which then adds a loop to the compiled engine

    def standing(self, system: System) -> dict[str, np.ndarray]:
        """Each lever as the file has it, by the keywords of :meth:`PeriodEngine.designs`."""
        return {
            "diameter": system.diameter[self.pipes],
            "roughness": system.roughness[self.pipes],
            "closed": system.closed[self.links].astype(float),
            "setting": system.si_setting[self.links],
            "pattern": np.concatenate([[], *(system.patterns[p] for p in self.patterns)]),
            "trigger": np.array([system.controls[c].level for c in self.controls]),
            "level": system.level[system.tanks],
            "tank_elevation": system.elevation[system.tanks],
            "tank_diameter": system.tank_diameter[system.tanks],
            "min_level": system.min_level[system.tanks],
            "max_level": system.max_level[system.tanks],
            "leak": system.emitter[: system.n_junctions * self.leaks],
            "demand_factor": np.ones(()),
            **dict.fromkeys(("pattern_start", "elapsed"), np.zeros(())),
            **dict.fromkeys(("extra_flow", "extra_from", "extra_until"), np.zeros(0)),
            **dict.fromkeys(("extra_at", "shut", "running"), np.zeros(0, dtype=np.int64)),
        }


class Designs(NamedTuple):
    """A checked batch: arrays by design and lever. See :meth:`PeriodEngine.designs`."""

    diameter: np.ndarray
    roughness: np.ndarray
    closed: np.ndarray
    setting: np.ndarray
    pattern: np.ndarray
    trigger: np.ndarray
    level: np.ndarray
    tank_elevation: np.ndarray
    tank_diameter: np.ndarray
    min_level: np.ndarray
    max_level: np.ndarray
    demand_factor: np.ndarray
    pattern_start: np.ndarray
    elapsed: np.ndarray
    extra_at: np.ndarray
    extra_flow: np.ndarray
    extra_from: np.ndarray
    extra_until: np.ndarray
    shut: np.ndarray
    running: np.ndarray
    leak: np.ndarray

    def rows(self, rows: slice) -> "Designs":
        """Some of the designs, in contiguous arrays."""
        return Designs(*[array[rows].copy() for array in self])


@dataclass(frozen=True)
class GiveUp:
    """When a period may end early: once a junction is ``depth`` m under its ``floor``, which is a
    pressure in m or NaN, a tank of ``tanks`` (a mask over the tanks) runs empty, or it has taken ``steps``.

    Two full tanks can take turns every second or so, for thousands of steps.
    """

    floor: np.ndarray
    depth: float
    tanks: np.ndarray
    steps: float = np.inf


@dataclass(frozen=True)
class Outcome:
    """What happened over all the steps of a period, in SI. The first axis is the design.

    Pressures are as EPANET gives them, so that of a junction whose demand is cut off is hugely negative.

    Attributes
    ----------
    lowest, highest
        Pressure in m, by junction.
    suction
        By junction: the lowest pressure in m while water passes there, or 0 if that is never below 0.
    fastest
        Velocity in m/s, by link; 0 for a pump or an absent pipe.
    level_low, level_high, level_end
        m above the bottom, by tank.
    empty_at
        By tank: the first time in s at which it is within ``EMPTY`` of its least level, or infinity.
    energy, energy_cost
        kWh, and their price by the file's tariffs without the demand charge, by pump.
    carbon
        By pump: the sum of kWh times the value of the levers' ``carbon_pattern``.
    starts
        By pump: how often it goes from standing to running, counting from the last interval to the first.
    shortest_run, shortest_rest
        By pump, in s: of the spells that begin and end inside the period, or infinity.
    least_lift
        By pump: the least head in m that it adds while it carries water, or infinity.
    past_curve
        By pump: the most by which its flow passes the end of its curve at its speed, as a share; or 0.
    closed_end, setting_end
        By the system's ``switched`` links, as :meth:`PeriodEngine.designs` takes them: how controls and
        rules have left each. One that only the flow or a tank has shut is not closed. NaN is no setting.
    peak_power
        kW, of all pumps together, in steps that last.
    conjured
        m³ that left tanks which did not hold them.
    undelivered
        m³ of demand that pressure-driven junctions did not get.
    leaked
        m³ that left through emitters.
    cut_off
        The steps in which a junction with demand is joined to no source.
    unbalanced
        The steps whose equations did not balance. A period that halts counts one.
    reached
        The time in s of the last step: short of the end if the period halted, was stopped or was given up.
    steps
        How many were solved.
    """

    lowest: np.ndarray
    highest: np.ndarray
    suction: np.ndarray
    fastest: np.ndarray
    level_low: np.ndarray
    level_high: np.ndarray
    level_end: np.ndarray
    empty_at: np.ndarray
    energy: np.ndarray
    energy_cost: np.ndarray
    carbon: np.ndarray
    starts: np.ndarray
    shortest_run: np.ndarray
    shortest_rest: np.ndarray
    least_lift: np.ndarray
    past_curve: np.ndarray
    closed_end: np.ndarray
    setting_end: np.ndarray
    peak_power: np.ndarray
    conjured: np.ndarray
    undelivered: np.ndarray
    leaked: np.ndarray
    cut_off: np.ndarray
    unbalanced: np.ndarray
    reached: np.ndarray
    steps: np.ndarray

    @property
    def runout(self) -> np.ndarray:
        """By pump: the most head in m that it loses, past the end of its curve; 0 if it never does."""
        return np.maximum(-self.least_lift, 0)

    @classmethod
    def blank(cls, system: System, count: int) -> "Outcome":
        """Arrays for an engine to fill."""
        widths = [system.n_junctions] * 3 + [len(system.link_ids)]
        widths += [len(system.tanks)] * 4 + [len(system.pumps)] * 8 + [len(system.switched)] * 2
        return cls(*[np.empty((count, width)) for width in widths], *np.empty((8, count)))

    def arrays(self) -> tuple[np.ndarray, ...]:
        """The attributes, in their order."""
        return tuple(vars(self).values())

    def rows(self, rows: slice) -> "Outcome":
        """A view of some of the designs."""
        return Outcome(*(array[rows] for array in self.arrays()))


@dataclass(frozen=True)
class Trace:
    """One design's period, in SI. The first axis is the step, those between reporting times included.

    Past about 130 MB it is thinned, and keeps steps from all parts of the period.

    Attributes
    ----------
    time
        s from the start.
    head, demand, connected
        By node, as in :class:`Results`, but heads are as EPANET gives them also where a node is cut off.
    flow, is_open
        By link. A link that is not open has no flow, and a pump at speed 0 is not open.
    closed, setting
        By the system's ``switched`` links, like an outcome's ``closed_end`` and ``setting_end``.
    power
        kW drawn, by pump.
    balanced
        Whether the step's equations balanced.
    """

    time: np.ndarray
    head: np.ndarray
    demand: np.ndarray
    connected: np.ndarray
    flow: np.ndarray
    is_open: np.ndarray
    closed: np.ndarray
    setting: np.ndarray
    power: np.ndarray
    balanced: np.ndarray


def trace_room(system: System) -> int:
    """How many steps a :class:`Trace` holds before it is thinned."""
    return max(_TRACE_CELLS // (len(system.node_ids) + len(system.link_ids)), 64)


class PeriodEngine:
    """Runs many designs of one network through a period, in the steps that EPANET chooses.

    Attributes
    ----------
    name
        ``"compiled"`` or ``"epanet"``.
    reason
        A sentence on why it is this engine. :func:`open_period` sets it.
    duration
        s. By default the system's period.
    """

    name: str
    reason = ""

    def __init__(
        self, system: System, levers: Levers, duration: int | None = None, threads: int | None = None
    ) -> None:
        self.system, self.levers, self.threads = system, levers, threads
        self.duration = system.period if duration is None else duration

    def designs(self, **given: ArrayLike | None) -> Designs:
        """Check a batch. What is left out stays as in the file, and an axis of length 1 is repeated.

        Parameters
        ----------
        diameter, roughness
            By design and the levers' ``pipes``, as for :meth:`Engine.solve`.
        closed, setting
            By design and the levers' ``links``. A setting is a pump's speed, a pressure valve's m, an FCV's
            m³/s or a TCV's coefficient; NaN leaves a valve fully open.
        pattern
            By design: the values of the levers' ``patterns``, one pattern after another.
        trigger
            By design and the levers' ``controls``: m, or whole s for a timed one.
        level
            m above the bottom at the start, by design and tank. It is kept within the tank's range.
        tank_elevation, tank_diameter, min_level, max_level
            m, by design and tank, if the levers have ``sizes_tanks``. Levels count from the design's own
            elevation. A tank with a volume curve must stay as it is, and so must the elevation of one that a
            control or a rule watches.
        demand_factor
            By design: multiplies the file's demands.
        pattern_start
            By design: s that are added to the patterns' start. The clock and timed controls do not move.
        elapsed
            By design: the time in s at which the run takes up the period, with its patterns, clock, controls
            and rules, for ``duration`` s more. All other times are the period's.
        extra_at, extra_flow, extra_from, extra_until
            By design and any number of extra demands: a junction's position or -1, m³/s, and the s from
            which and until just before which it is drawn; by default all the time.
        shut, running
            By design: any number of the levers' ``held`` links, or -1. Each stays shut, or else open and at
            full speed, whatever its controls, rules and speed pattern say.
        absent
            As ``shut``, and on top of those: the pumps that a design does not build.
        leak
            By design and junction, if the levers have ``leaks``: m³/s at 1 m of pressure, with the file's
            emitter exponent.
        """
        standing = self._standing
        wanted = {name: value for name, value in given.items() if value is not None}
        if wanted.keys() & TANK_SIZES and not self.levers.sizes_tanks:
            raise InputError("These levers leave the tanks as they are. Give Levers(sizes_tanks=True).")
        places = wanted.keys() & {"extra_at", "shut", "running", "absent"}
        standing = standing | {name: np.zeros(np.shape(wanted[name])[-1:] or 1) for name in places}
        if "extra_at" in places:
            zeros = standing["extra_at"]
            standing |= {"extra_flow": zeros, "extra_from": zeros, "extra_until": zeros + _NEVER}
        if "extra_until" in wanted:
            wanted["extra_until"] = np.minimum(wanted["extra_until"], _NEVER)
        checked = broadcast({name: (value, list(standing[name].shape)) for name, value in wanted.items()})
        arrays = dict(zip(wanted, checked, strict=True))
        for name in arrays.keys() & {"pattern_start", "elapsed", "extra_from", "extra_until"}:
            arrays[name] = arrays[name].round()
        for name in places:
            arrays[name] = arrays[name].astype(np.int64)
        count = len(checked[0]) if checked else 1
        for name in standing.keys() - arrays.keys():
            arrays[name] = repeated(standing[name], count)
        if wanted.keys() & {"level", "min_level", "max_level"}:
            arrays["level"] = arrays["level"].clip(arrays["min_level"], arrays["max_level"])
        if "absent" in arrays:
            arrays["shut"] = np.hstack([arrays["shut"], arrays.pop("absent")])
        self._check_places(arrays["extra_at"], arrays["shut"], arrays["running"])
        return Designs(**arrays)

    @cached_property
    def _standing(self) -> dict[str, np.ndarray]:
        return {name: row.copy() for name, row in self.levers.standing(self.system).items()}

    def _check_places(self, extra_at: np.ndarray, shut: np.ndarray, running: np.ndarray) -> None:
        if extra_at.size and not -1 <= extra_at.min() <= extra_at.max() < self.system.n_junctions:
            raise InputError("extra_at holds a position that is no junction's. Give a junction's, or -1.")
        for name, links in (("shut", shut), ("running", running)):
            if links.size and not set(links.ravel().tolist()) <= {-1, *self.levers.held.tolist()}:
                raise InputError(f"{name} holds a link that the levers do not. Name it in Levers(held=...).")
        if running.size and (both := (shut[:, :, None] == running[:, None]).any(axis=2) & (shut >= 0)).any():
            name = self.system.link_ids[shut[both][0]]
            raise InputError(f"Link '{name}' is held both shut and running. Hold it one way.")

    def run(self, designs: Designs, give_up: GiveUp | None = None) -> Outcome:
        """Run a batch on all threads. Memory does not depend on the number of steps."""
        outcome = Outcome.blank(self.system, len(designs.diameter))
        rows = self.rows_per_task(len(designs.diameter))

        def task(index: int) -> None:
            part = slice(index * rows, (index + 1) * rows)
            self._run(designs.rows(part), give_up, outcome.rows(part))

        spread(task, -(-len(designs.diameter) // rows), thread_count(self.threads))
        return outcome

    def run_here(self, designs: Designs, give_up: GiveUp | None = None) -> Outcome:
        """Run a batch on this thread alone."""
        outcome = Outcome.blank(self.system, len(designs.diameter))
        self._run(designs.rows(slice(None)), give_up, outcome)
        return outcome

    def rows_per_task(self, count: int) -> int:
        """How many of ``count`` designs to hand to a thread at once."""
        if self.name == "epanet":
            return max(1, count // (8 * thread_count(self.threads)))
        cells = len(self.system.link_ids) * (1 + self.duration // self.system.hydraulic_step)
        least = max(1, _CELLS_PER_TASK // cells)
        tasks = 4 * thread_count(self.threads) - 3  # so that threads end together
        rows = min(max(least, count // tasks), 16 * least)
        return rows + -rows % LANES

    def trace(self, designs: Designs) -> Trace:
        """Every step of the first design."""
        return self.traces(designs.rows(slice(1)))[1][0]

    def regular_trace(self, designs: Designs) -> Trace:
        """The first design's steps that are in force at the multiples of the hydraulic step.

        One counts as balanced only if those that were left out before it are too.
        """
        raise NotImplementedError

    def traces(self, designs: Designs) -> tuple[Outcome, list[Trace]]:
        """The outcome and every step of each design, on this thread."""
        raise NotImplementedError

    def sample(
        self, designs: Designs, every: int, watched: np.ndarray, metered: np.ndarray
    ) -> tuple[Outcome, np.ndarray, np.ndarray]:
        """The outcome, and two arrays by design, interval of ``every`` s and node, on this thread.

        They are the least pressure in m at the ``watched`` nodes, and the m³ drawn at the ``metered`` ones.
        A step counts for the interval in which it begins, and an interval in which none does has zeros.
        """
        count, intervals = len(designs.diameter), -(-self.duration // every)
        outcome = Outcome.blank(self.system, count)
        lowest = np.full((count, intervals, len(watched)), np.inf)
        drawn = np.zeros((count, intervals, len(metered)))
        watched, metered = np.array(watched, dtype=np.int64), np.array(metered, dtype=np.int64)
        noted = Intervals(int(every), watched, metered, lowest, drawn)
        self._sample(designs.rows(slice(None)), outcome, noted)
        lowest[lowest == np.inf] = 0
        return outcome, lowest, drawn

    def _sample(self, designs: Designs, outcome: Outcome, intervals: Intervals) -> None:
        """Fill the outcome and the intervals' arrays."""
        raise NotImplementedError

    def _run(self, designs: Designs, give_up: GiveUp | None, outcome: Outcome) -> None:
        """Fill every array of the outcome, on this thread."""
        raise NotImplementedError
