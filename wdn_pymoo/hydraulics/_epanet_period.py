"""Whole periods in EPANET itself, in the steps that it takes on the file."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace

import numpy as np

from wdn_pymoo._core.progress import doing
from wdn_pymoo.hydraulics._engine import Pool
from wdn_pymoo.hydraulics._epanet_run import Run, Step
from wdn_pymoo.hydraulics._k_layout import FLOWING, PASSING
from wdn_pymoo.hydraulics._k_period_layout import Intervals
from wdn_pymoo.hydraulics._notices import Notice, Notices, halt
from wdn_pymoo.hydraulics._period import EMPTY, Designs, GiveUp, Levers, Outcome, PeriodEngine, Trace
from wdn_pymoo.hydraulics._system import System, clock
from wdn_pymoo.hydraulics._thinning import KeptSteps

_STEPS_AT_ONCE = 64
_SUMMED = [
    "time",
    "head",
    "demand",
    "connected",
    "flow",
    "is_open",
    "power",
    "balanced",
    "cut_off",
    "lacking",
    "leaking",
    "volume",
    "speed",
]


@dataclass(frozen=True)
class _Series:
    """What is kept of every step: nothing by junction or pipe."""

    time: np.ndarray
    level: np.ndarray
    inflow: np.ndarray
    volume: np.ndarray
    running: np.ndarray
    power: np.ndarray
    balanced: np.ndarray
    cut_off: np.ndarray
    lacking: np.ndarray
    leaking: np.ndarray


def _columns(steps: list[Step]) -> dict[str, np.ndarray]:
    columns = dict(zip(Step._fields, zip(*steps, strict=True), strict=True))
    return {name: np.array(columns[name]) for name in _SUMMED}


def _trace(steps: list[Step]) -> Trace:
    trace = Trace(*(np.array([getattr(step, one.name) for step in steps]) for one in fields(Trace)))
    trace.power[np.array([step.speed for step in steps]) == 0] = 0
    return trace


@dataclass(frozen=True)
class Record:
    """One network's period in EPANET.

    Attributes
    ----------
    trace
        Every step, up to about 130 MB. Past that it has evenly spaced steps and those that hold the most
        extremes, and only the ``outcome`` is exact.
    converged
        Whether every step converged, if only once EPANET had frozen links that kept switching.
    trials
        The most that a step took.
    warnings
        EPANET's own, and the controls that fight or that it passes over.
    stopped
        A sentence on why the period was ended early, though EPANET would have gone on; or empty.
    """

    system: System
    duration: int
    outcome: Outcome
    trace: Trace
    converged: bool
    trials: int
    warnings: tuple[Notice, ...] = ()
    stopped: str = ""


def record(system: System, duration: int | None = None) -> Record:
    """Run a network as its file has it, for ``duration`` s; by default for its period."""
    engine = EpanetPeriod(system, Levers(), duration)
    return engine.record(engine.designs())


class EpanetPeriod(PeriodEngine):
    """The reference. The file's own accuracy and times hold, with 200 trials and 10 more if unbalanced."""

    name = "epanet"

    def __init__(
        self, system: System, levers: Levers, duration: int | None = None, threads: int | None = None
    ) -> None:
        super().__init__(system, levers, duration, threads)
        self._runs: Pool[Run] = Pool()

    def _open(self) -> Run:
        return Run(self.system, self.levers, self.duration)

    def regular_trace(self, designs: Designs) -> Trace:
        kept: dict[int, Step] = {}
        with self._runs.borrow(self._open) as run:
            run.set(designs, 0)
            for step in run.steps():
                place = -(-step.time // self.system.hydraulic_step)
                kept[place] = step if kept.get(place, step).balanced else step._replace(balanced=False)
        return _trace(list(kept.values()))

    def each_step(self, designs: Designs, row: int) -> Iterator[Step]:
        """The steps of one design, of which none is kept."""
        with self._runs.borrow(self._open) as run:
            run.set(designs, row)
            yield from run.steps()

    def traces(self, designs: Designs) -> tuple[Outcome, list[Trace]]:
        outcome, traces = Outcome.blank(self.system, len(designs.diameter)), []
        with self._runs.borrow(self._open) as run:
            for row in range(len(designs.diameter)):
                run.set(designs, row)
                kept = KeptSteps(self.system)
                self._fill(run, map(kept.add, run.steps()), designs, outcome, row)
                traces.append(_trace(kept.steps))
        return outcome, traces

    def record(self, designs: Designs) -> Record:
        """The outcome, the steps and the warnings of the first design."""
        system, outcome, kept = self.system, Outcome.blank(self.system, 1), KeptSteps(self.system)
        with self._runs.borrow(self._open) as run:
            run.set(designs, 0)
            notices = Notices(run)
            self._fill(run, self._noted(run, kept, notices), designs, outcome, 0)
            warnings, stopped = notices.found(), notices.stopped()
        if system.halts and notices.trials > system.trials:
            run = self._open()
            run.set(designs, 0)
            if halts := halt(run):
                warnings = *halts, *(one for one in warnings if one.kind != "unstable")
        trace = _trace(kept.steps)
        return Record(
            system, self.duration, outcome, trace, notices.converged, notices.trials, warnings, stopped
        )

    def _noted(self, run: Run, kept: KeptSteps, notices: Notices) -> Iterator[Step]:
        with doing("Running EPANET") as progress:
            for taken, step in enumerate(run.steps()):
                kept.add(step)
                notices.read(step)
                if taken % 8 == 0:
                    done = step.time - kept.steps[0].time
                    words = f"Running EPANET: {clock(done)} of {clock(self.duration)}, in {taken:,} steps"
                    progress.show(words, done / max(self.duration, done, 1))
                yield step

    def _sample(self, designs: Designs, outcome: Outcome, intervals: Intervals) -> None:
        for row in range(len(designs.diameter)):
            with self._runs.borrow(self._open) as run:
                run.set(designs, row)
                self._fill(run, self._sampled(run.steps(), intervals, row), designs, outcome, row)

    def _sampled(self, steps: Iterator[Step], intervals: Intervals, row: int) -> Iterator[Step]:
        seconds, watched, metered, lowest, drawn = intervals
        last = None
        for step in steps:
            if last is not None and (interval := last.time // seconds) < drawn.shape[1]:
                drawn[row, interval] += last.demand[metered] * (step.time - last.time)
            if (interval := step.time // seconds) < lowest.shape[1]:
                pressure = step.head[watched] - self.system.elevation[watched]
                lowest[row, interval] = np.minimum(lowest[row, interval], pressure)
            last = step
            yield step

    def _run(self, designs: Designs, give_up: GiveUp | None, outcome: Outcome) -> None:
        with self._runs.borrow(self._open) as run:
            for row in range(len(designs.diameter)):
                run.set(designs, row)
                self._fill(run, run.steps(give_up), designs, outcome, row)

    def _fill(self, run: Run, steps: Iterator[Step], designs: Designs, outcome: Outcome, row: int) -> None:
        diameter = self.system.diameter.copy()
        diameter[self.levers.pipes] = designs.diameter[row]
        series = self._extremes(steps, np.pi / 4 * diameter**2, outcome, row)
        lowered = self.system.elevation[self.system.tanks] - designs.tank_elevation[row]
        self._totals(replace(series, level=series.level + lowered), designs.min_level[row], outcome, row)
        self._pumping(run, series, outcome, row)

    def _extremes(self, steps: Iterator[Step], area: np.ndarray, outcome: Outcome, row: int) -> _Series:
        """Fill what is by junction and by link, from a few steps at a time."""
        system, kept = self.system, []
        tanks, pumps, count = system.tanks, system.pumps, system.n_junctions
        lowest, highest, most = np.full(count, np.inf), np.full(count, -np.inf), np.zeros(len(area))
        outcome.suction[row], outcome.least_lift[row], outcome.past_curve[row] = 0, np.inf, 0
        while block := list(itertools.islice(steps, _STEPS_AT_ONCE)):
            by = _columns(block)
            outcome.closed_end[row], outcome.setting_end[row] = block[-1].closed, block[-1].setting
            fed = by["head"]
            if system.pressure_driven:  # what flows among junctions that are cut off is the solver's noise
                fed = np.where(by["connected"], fed, system.elevation)
            self._suction(fed, by["flow"], outcome.suction[row])
            self._duty(by, outcome.least_lift[row], outcome.past_curve[row])
            head = by["head"]
            lowest = np.minimum(lowest, head[:, :count].min(axis=0))
            highest = np.maximum(highest, head[:, :count].max(axis=0))
            most = np.maximum(most, np.abs(by["flow"]).max(axis=0))
            kept.append(
                (
                    by["time"],
                    head[:, tanks] - system.elevation[tanks],
                    by["demand"][:, tanks],
                    by["volume"],
                    by["is_open"][:, pumps],
                    np.where(by["speed"] > 0, by["power"], 0.0),
                    *(by[name] for name in ("balanced", "cut_off", "lacking", "leaking")),
                )
            )
        outcome.lowest[row] = lowest - system.elevation[:count]
        outcome.highest[row] = highest - system.elevation[:count]
        outcome.fastest[row] = np.divide(most, area, out=np.zeros(len(area)), where=area > 0)
        return _Series(*map(np.concatenate, zip(*kept, strict=True)))

    def _suction(self, head: np.ndarray, flow: np.ndarray, lowest: np.ndarray) -> None:
        """Enter some steps' pressures under zero, at the junctions that water passes."""
        system = self.system
        is_low = (head < system.elevation).any(axis=0)
        is_low[system.n_junctions :] = False
        for ends in (system.start, system.end) if is_low.any() else ():
            links = np.flatnonzero(is_low[ends])
            pressure = head[:, ends[links]] - system.elevation[ends[links]]
            np.minimum.at(lowest, ends[links], (pressure * (np.abs(flow[:, links]) > PASSING)).min(axis=0))

    def _duty(self, by: dict[str, np.ndarray], least_lift: np.ndarray, past_curve: np.ndarray) -> None:
        """Enter how the pumps work in some steps."""
        system, pumps = self.system, self.system.pumps
        flow = np.abs(by["flow"][:, pumps])
        lift = by["head"][:, system.end[pumps]] - by["head"][:, system.start[pumps]]
        np.minimum(least_lift, lift.min(axis=0, where=flow > FLOWING, initial=np.inf), out=least_lift)
        full_speed = np.divide(flow, by["speed"], out=np.zeros(flow.shape), where=flow > FLOWING)
        np.maximum(past_curve, full_speed.max(axis=0) / system.curve_end - 1, out=past_curve)

    def _totals(self, series: _Series, min_level: np.ndarray, outcome: Outcome, row: int) -> None:
        level, lasts = series.level, np.diff(series.time)
        outcome.level_low[row], outcome.level_high[row] = level.min(axis=0), level.max(axis=0)
        outcome.level_end[row] = level[-1]
        empty = level < min_level + EMPTY
        outcome.empty_at[row] = np.where(empty, series.time[:, None], np.inf).min(axis=0)
        inflow = series.inflow[:-1]
        gained = np.diff(series.volume, axis=0) - inflow * lasts[:, None]
        rounding = np.abs(inflow) * (1.5 + 1e-3 * lasts[:, None])  # steps are whole seconds
        outcome.conjured[row] = np.maximum(gained - rounding, 0).sum()
        outcome.undelivered[row] = series.lacking[:-1] @ lasts
        outcome.leaked[row] = series.leaking[:-1] @ lasts
        outcome.cut_off[row], outcome.unbalanced[row] = series.cut_off.sum(), (~series.balanced).sum()
        outcome.reached[row], outcome.steps[row] = series.time[-1], len(series.time)

    def _pumping(self, run: Run, series: _Series, outcome: Outcome, row: int) -> None:
        time, running, power = series.time[:-1], series.running[:-1], series.power[:-1]
        energy = power * np.diff(series.time)[:, None] / 3600
        outcome.energy[row] = energy.sum(axis=0)
        outcome.carbon[row] = run.factor(self.levers.carbon_pattern, time) @ energy
        outcome.peak_power[row] = power.sum(axis=1).max(initial=0)
        outcome.starts[row] = (running & ~np.roll(running, 1, axis=0)).sum(axis=0)
        for pump, (price, pattern) in enumerate(
            zip(self.system.price, self.system.price_pattern, strict=True)
        ):
            outcome.energy_cost[row, pump] = price * energy[:, pump] @ run.factor(pattern, time)
            switches = np.flatnonzero(running[1:, pump] != running[:-1, pump]) + 1
            spells, on = np.diff(time[switches]).astype(float), running[switches[:-1], pump]
            outcome.shortest_run[row, pump] = spells[on].min(initial=np.inf)
            outcome.shortest_rest[row, pump] = spells[~on].min(initial=np.inf)
