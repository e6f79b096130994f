"""Whole periods on the compiled engine."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from wdn_pymoo._core.progress import doing
from wdn_pymoo.hydraulics import _k_layout as at
from wdn_pymoo.hydraulics._devices import starts
from wdn_pymoo.hydraulics._engine import Pool
from wdn_pymoo.hydraulics._k_batch import run_batch
from wdn_pymoo.hydraulics._k_lanes import LANES
from wdn_pymoo.hydraulics._k_period_layout import Batch, Intervals, Ledger, Patience, Steps, Stretch
from wdn_pymoo.hydraulics._loading import Loading
from wdn_pymoo.hydraulics._operation import new_ledger, operation, switched_links, tank_sizes, timed_controls
from wdn_pymoo.hydraulics._period import Designs, GiveUp, Levers, Outcome, PeriodEngine, Trace, trace_room
from wdn_pymoo.hydraulics._physics import design_fields, new_work, prepare
from wdn_pymoo.hydraulics._state import resolve
from wdn_pymoo.hydraulics._system import System
from wdn_pymoo.hydraulics._unroll import unroll

_NO_INTERVALS = Intervals(1, np.empty(0, np.int64), np.empty(0, np.int64), *np.empty((2, 0, 0, 0)))
_WHOLE = Stretch(0, *np.empty((2, 0, 0)))


def _blank_steps(system: System, count: int, length: int) -> Steps:
    nodes, links = (count, length, len(system.node_ids)), (count, length, len(system.link_ids))
    return Steps(
        time=np.full((count, length), -1, dtype=np.int64),
        head=np.empty(nodes),
        demand=np.empty(nodes),
        connected=np.empty(nodes, dtype=bool),
        flow=np.empty(links),
        is_open=np.empty(links, dtype=bool),
        closed=np.empty((count, length, len(system.switched)), dtype=bool),
        setting=np.empty((count, length, len(system.switched))),
        power=np.empty((count, length, len(system.pumps))),
        balanced=np.ones((count, length), dtype=bool),
    )


def _once(*levers: np.ndarray) -> tuple[np.ndarray, ...]:
    """Only the first row, if all designs set these levers alike."""
    are_alike = all(rows[1:].tobytes() == rows[:-1].tobytes() for rows in levers)
    return tuple(rows[:1] for rows in levers) if are_alike else levers


def as_tables(outcome: Outcome) -> tuple[np.ndarray, ...]:
    """Views of an outcome's arrays, as the kernels take them."""
    return tuple(array if array.ndim == 2 else array.reshape(-1, 1) for array in outcome.arrays())


class CompiledPeriod(PeriodEngine):
    """Several designs side by side in SIMD lanes, each with its own clock."""

    name = "compiled"
    merged = np.empty(0, dtype=int)  # the pipes that are solved as a part of their twins

    @doing("Preparing the network for the compiled engine")
    def __init__(
        self, system: System, levers: Levers, duration: int | None = None, threads: int | None = None
    ) -> None:
        super().__init__(system, levers, duration, threads)
        # The kernel lets the controls act, so the links start as the file has them.
        start = replace(resolve(system, Loading(hour=0)), closed=system.closed, setting=system.setting)
        switched = switched_links(system) | set(levers.held[system.closed[levers.held]].tolist())
        leaks = levers.leaks or system.leaks_widely
        self.graph, self.physics = prepare(
            system, [start], levers.optional, levers.links[:0], levers.links, switched, leaks, self.merged
        )
        self.plan = operation(system, self.physics, self.duration, levers)
        self._memory: Pool[tuple[at.Work, Ledger]] = Pool()
        self._controls = np.searchsorted(timed_controls(system), levers.controls)
        tanks = [system.controls[index].node for index in levers.controls]
        self._trigger_datum = np.append(system.elevation, 0)[tanks]
        self._endless = Patience(np.full(system.n_junctions, -np.inf), np.zeros(len(system.tanks)), np.inf)
        self._no_steps = _blank_steps(system, 0, 0)
        self._room = 2 * (2 + self.duration // system.hydraulic_step)  # steps that a trace is first given

    @contextmanager
    def memory(self) -> Iterator[tuple[at.Work, Ledger]]:
        """Work arrays for this thread. Whoever borrows them sets every one of the levers."""
        graph, physics, plan = self.graph, self.physics, self.plan
        with self._memory.borrow(lambda: (new_work(graph, physics), new_ledger(physics, plan))) as (
            work,
            ledger,
        ):
            unroll(graph=graph, physics=physics, plan=plan, work=work, ledger=ledger)
            yield work, ledger

    def patience(self, give_up: GiveUp | None) -> Patience:
        """When to give up, as the kernels take it."""
        count = self.system.n_junctions
        if give_up is None:
            return self._endless
        head = self.system.elevation[:count] + give_up.floor[:count] - give_up.depth
        head = np.where(np.isnan(head), -np.inf, head)
        return Patience(head, give_up.tanks.astype(float), float(give_up.steps))

    def traces(self, designs: Designs) -> tuple[Outcome, list[Trace]]:
        designs, count, room = designs.rows(slice(None)), len(designs.diameter), self._room
        outcome = Outcome.blank(self.system, count)
        while True:
            steps = _blank_steps(self.system, count, room)
            self._run(designs, None, outcome, steps=steps)
            taken = outcome.steps.astype(int).tolist()
            if max(taken, default=0) > max(room, trace_room(self.system)):
                return outcome, self._regular_traces(designs)
            if max(taken, default=0) <= room:
                return outcome, [Trace(*(array[row, :n] for array in steps)) for row, n in enumerate(taken)]
            room = max(taken)

    def regular_trace(self, designs: Designs) -> Trace:
        return self._regular_traces(designs.rows(slice(1)))[0]

    def _regular_traces(self, designs: Designs) -> list[Trace]:
        count, every = len(designs.diameter), self.system.hydraulic_step
        steps = _blank_steps(self.system, count, 3 + (int(designs.elapsed.max()) + self.duration) // every)
        self._run(designs, None, Outcome.blank(self.system, count), steps=steps, every=every)
        return [Trace(*(array[row, steps.time[row] >= 0] for array in steps)) for row in range(count)]

    def resume(
        self, designs: Designs, states: np.ndarray | None, until: int, give_up: GiveUp | None = None
    ) -> tuple[Outcome, np.ndarray]:
        """Run a stretch of the period on this thread, and return its outcome and the states after it.

        ``states`` has a row for each design from an earlier call, or is None at time 0. ``until`` is a time
        at which EPANET takes a step anyway. That step is left to the next stretch, unless it is the period's
        last, but the tanks' levels then count in this one. A solve starts from the flows of an earlier row,
        so results depend on the batch within the solver's tolerance, and rows that are alike are faster.
        """
        count, operated = len(designs.diameter), (self.physics.device_link < self.physics.n_links).sum()
        after = np.empty((count, 2 + 3 * len(self.system.tanks) + 2 * operated))
        if states is not None and states.shape != after.shape:
            raise ValueError(f"states has the shape {states.shape}, not {after.shape}.")
        before = after[:0] if states is None else np.array(states, dtype=float, order="C")
        outcome = Outcome.blank(self.system, count)
        self._run(designs.rows(slice(None)), give_up, outcome, stretch=Stretch(int(until), before, after))
        return outcome, after

    def _sample(self, designs: Designs, outcome: Outcome, intervals: Intervals) -> None:
        self._run(designs, None, outcome, intervals=intervals)

    def _run(
        self,
        designs: Designs,
        give_up: GiveUp | None,
        outcome: Outcome,
        steps: Steps | None = None,
        every: int = 0,
        intervals: Intervals = _NO_INTERVALS,
        stretch: Stretch = _WHOLE,
    ) -> None:
        self._solve(
            self._batch(designs), give_up, outcome, steps or self._no_steps, every, intervals, stretch
        )

    def _solve(
        self, batch: Batch, give_up: GiveUp | None, outcome: Outcome, steps: Steps, *notes: Any
    ) -> None:
        with self.memory() as (work, ledger):
            ledger = ledger._replace(  # others who borrow it find the file's own
                own=ledger.own.copy(),
                first_head=ledger.first_head.copy(),
                size=ledger.size.copy(),
                extra=np.empty((len(ledger.extra), batch.extra.shape[2], LANES)),
            )
            network = self.graph, self.physics, self.plan, work, ledger
            run_batch(*network, self.patience(give_up), batch, as_tables(outcome), steps, *notes)

    def _batch(self, designs: Designs) -> Batch:
        system, levers = self.system, self.levers
        closed, setting = _once(designs.closed, designs.setting)
        setting = np.where((closed > 0) & ~system.as_in_file(levers.links, closed, setting), np.nan, setting)
        extra = np.array([designs.extra_at, designs.extra_flow, designs.extra_from, designs.extra_until])
        return Batch(
            pipes=levers.pipes,
            controls=self._controls,
            design=design_fields(system, levers.pipes, *_once(designs.diameter, designs.roughness)),
            operation=starts(system, levers.links, closed, setting),
            pattern=designs.pattern,
            trigger=designs.trigger + self._trigger_datum,
            own=np.column_stack([designs.demand_factor, designs.pattern_start, designs.elapsed]),
            first_head=designs.level + designs.tank_elevation,
            size=tank_sizes(system, self.plan, designs) if levers.sizes_tanks else np.empty((0, 0, 0)),
            extra=np.where(designs.extra_at < 0, 0.0, extra),
            shut=designs.shut,
            running=designs.running,
            leak=designs.leak,
        )
