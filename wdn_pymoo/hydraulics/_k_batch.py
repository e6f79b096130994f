"""A batch of designs through a period or a stretch of it, and what is noted on the way."""

import numpy as np

from wdn_pymoo._core.jit import inlined, kernel, subroutine
from wdn_pymoo.hydraulics import _k_layout as at
from wdn_pymoo.hydraulics import _k_period_layout as on
from wdn_pymoo.hydraulics._k_lanes import LANES, get, put, size, some, where
from wdn_pymoo.hydraulics._k_layout import Physics, Work
from wdn_pymoo.hydraulics._k_period import (
    begin,
    pass_time,
    solve_step,
    watch_tanks,
    write_commands,
    write_outcome,
)
from wdn_pymoo.hydraulics._k_period_layout import (
    Batch,
    Intervals,
    Ledger,
    Operation,
    Patience,
    Steps,
    Stretch,
)
from wdn_pymoo.hydraulics._k_solve import is_open, mark_fed
from wdn_pymoo.hydraulics._k_steady import load_designs
from wdn_pymoo.hydraulics._loops import Graph

_HUGE = 1e30


@inlined
def _finite(value: float) -> float:
    return value if abs(value) < _HUGE else 0.0


@subroutine
def _note_step(
    graph: Graph,
    physics: Physics,
    plan: Operation,
    work: Work,
    ledger: Ledger,
    first: int,
    steps: Steps,
    every: int,
) -> None:
    """Copy out the solve of each lane that has just taken one.

    With ``every``, it takes the place of those since the last multiple of so many seconds.
    """
    mark_fed(graph, physics, 0, work)
    for link in range(physics.n_links):
        flow, opened = get(work.link, at.FLOW, link), is_open(physics, 0, work, link)
        put(ledger.link, on.IS_OPEN, link, opened)
        put(ledger.link, on.CARRIED, link, where(opened * (size(flow) < _HUGE), flow, 0.0))
    for lane in range(min(LANES, len(steps.time) - first)):
        row, step = first + lane, int(ledger.clock[0, on.STEPS, lane]) - 1
        if every:
            step = (int(ledger.clock[0, on.NOW, lane]) + every - 1) // every
        if not ledger.clock[0, on.TOOK_STEP, lane] or step >= steps.time.shape[1]:
            continue
        steps.time[row, step] = ledger.clock[0, on.NOW, lane]
        steps.balanced[row, step] &= work.lane[0, at.STATUS, lane] == at.SOLVED
        head, demand, connected = steps.head[row, step], steps.demand[row, step], steps.connected[row, step]
        for node in range(len(head)):
            head[node] = _finite(work.node[at.HEAD, node, lane])
            demand[node] = _finite(work.node[at.DEMAND, node, lane])
            connected[node] = work.node[at.FED, node, lane] != 0
        flows, links_open = steps.flow[row, step], steps.is_open[row, step]
        for link in range(len(flows)):
            flows[link] = ledger.link[on.CARRIED, link, lane]
            links_open[link] = ledger.link[on.IS_OPEN, link, lane] != 0
        write_commands(plan, work, lane, steps.closed[row, step], steps.setting[row, step])
        for pump in range(ledger.pump.shape[1]):
            steps.power[row, step, pump] = _finite(ledger.pump[on.POWER, pump, lane])


@subroutine
def _note_pressures(physics: Physics, work: Work, ledger: Ledger, first: int, intervals: Intervals) -> None:
    for lane in range(min(LANES, len(intervals.lowest) - first)):
        interval = int(ledger.clock[0, on.NOW, lane]) // intervals.seconds
        if ledger.clock[0, on.TOOK_STEP, lane] and interval < intervals.lowest.shape[1]:
            lowest = intervals.lowest[first + lane, interval]
            for place in range(len(lowest)):
                node = intervals.watched[place]
                pressure = _finite(work.node[at.HEAD, node, lane] - physics.elevation[node])
                lowest[place] = min(lowest[place], pressure)


@subroutine
def _note_water(work: Work, ledger: Ledger, first: int, intervals: Intervals) -> None:
    for lane in range(min(LANES, len(intervals.drawn) - first)):
        span = ledger.clock[0, on.SPAN, lane]
        interval = int(ledger.clock[0, on.NOW, lane] - span) // intervals.seconds
        if span and interval < intervals.drawn.shape[1]:
            drawn = intervals.drawn[first + lane, interval]
            for place in range(len(drawn)):
                drawn[place] += _finite(work.node[at.DEMAND, intervals.metered[place], lane]) * span


@inlined
def _trade(
    array: np.ndarray, field: int, index: int, lane: int, state: np.ndarray, place: int, save: bool
) -> int:
    """Copy one number to or from a state. Returns the place of the next."""
    if save:
        state[place] = array[field, index, lane]
    else:
        array[field, index, lane] = state[place]
    return place + 1


@subroutine
def _exchange(plan: Operation, work: Work, ledger: Ledger, lane: int, state: np.ndarray, save: bool) -> None:
    """Save or restore all that a lane's future depends on. Devices take up what is left of the state."""
    place = _trade(ledger.clock, 0, on.NOW, lane, state, 0, save)
    place = _trade(ledger.clock, 0, on.NEXT_REPORT, lane, state, place, save)
    for tank in range(len(plan.tank)):
        node = int(plan.tank[tank, on.NODE])
        place = _trade(ledger.tank, on.VOLUME, tank, lane, state, place, save)
        place = _trade(work.node, at.HEAD, node, lane, state, place, save)
        place = _trade(work.node, at.DEMAND, node, lane, state, place, save)
    for device in range((len(state) - place) // 2):
        place = _trade(work.device, at.MODE, device, lane, state, place, save)
        place = _trade(work.device, at.SETTING, device, lane, state, place, save)


@subroutine
def _pause(plan: Operation, work: Work, ledger: Ledger, first: int, stretch: Stretch) -> bool:
    """Stop the lanes that have come to the stretch's end, and save them. Returns whether any is RUNNING."""
    clock = ledger.clock
    for lane in range(LANES):
        if stretch.until <= clock[0, on.NOW, lane] and stretch.until < plan.duration:
            clock[0, on.RUNNING, lane] = 0.0
        if (
            clock[0, on.TOOK_STEP, lane]
            and not clock[0, on.RUNNING, lane]
            and first + lane < len(stretch.after)
        ):
            _exchange(plan, work, ledger, lane, stretch.after[first + lane], True)
    return some(get(clock, 0, on.RUNNING))


@subroutine
def _load(physics: Physics, work: Work, ledger: Ledger, batch: Batch, first: int) -> None:
    """Fill the lanes with the designs from row ``first`` on."""
    load_designs(physics, work, batch.pipes, batch.design, batch.operation, first)
    for lane in range(LANES):
        row = min(first + lane, len(batch.pattern) - 1)
        for given, lanes in (
            (batch.pattern, ledger.pattern),
            (batch.own, ledger.own),
            (batch.first_head, ledger.first_head),
        ):
            for place in range(given.shape[1]):
                lanes[0, place, lane] = given[row, place]
        for node in range(batch.leak.shape[1]):
            work.leak[at.COEFFICIENT, node, lane] = batch.leak[row, node]
        for place in range(len(batch.controls)):
            ledger.trigger[on.TRIGGER_HEAD, batch.controls[place], lane] = batch.trigger[row, place]
        for field in range(len(batch.size)):
            for tank in range(batch.size.shape[2]):
                ledger.size[field, tank, lane] = batch.size[field, row, tank]
        for field in range(len(batch.extra)):
            for place in range(batch.extra.shape[2]):
                ledger.extra[field, place, lane] = batch.extra[field, row, place]


@subroutine
def _hold(physics: Physics, work: Work, batch: Batch, first: int, is_on: bool) -> None:
    """Hold the designs' links, or let them go. A plain pipe is shut by taking it out."""
    for lane in range(LANES):
        row = min(first + lane, len(batch.pattern) - 1)
        for links, mode in ((batch.running, at.OPEN), (batch.shut, at.OFF)):
            for place in range(links.shape[1]):
                link = links[row, place]
                if link < 0:
                    continue
                device = physics.role[0, link]
                if device >= 0:
                    is_pump = at.POWER_LAW <= physics.device_kind[device] <= at.FIXED_HEAD
                    work.device[at.LOCKED, device, lane] = is_on
                    work.device[at.MODE, device, lane] = mode
                    work.device[at.SETTING, device, lane] = 1.0 * (mode == at.OPEN) if is_pump else at.FIXED
                elif mode == at.OFF:
                    work.link[at.RESISTANCE, link, lane] = 0.0 if is_on else physics.link[at.RESISTANCE, link]


@kernel
def run_batch(
    graph: Graph,
    physics: Physics,
    plan: Operation,
    work: Work,
    ledger: Ledger,
    until: Patience,
    batch: Batch,
    out: tuple[np.ndarray, ...],
    steps: Steps,
    every: int,
    intervals: Intervals,
    stretch: Stretch,
) -> None:
    """Run designs through the period. Steps, intervals and a stretch are left out if they have no rows."""
    count = len(batch.pattern)
    for first in range(0, count, LANES):
        _load(physics, work, ledger, batch, first)
        put(ledger.clock, 0, on.KEEP_FLOWS, 0.0)
        if first and len(stretch.before) and not some(get(ledger.clock, 0, on.UNBALANCED)):
            put(ledger.clock, 0, on.KEEP_FLOWS, 1.0)
        begin(physics, plan, work, ledger)
        _hold(physics, work, batch, first, True)
        for lane in range(LANES if len(stretch.before) else 0):
            _exchange(plan, work, ledger, lane, stretch.before[min(first + lane, count - 1)], False)
        running = True
        while running:
            solve_step(graph, physics, plan, work, ledger, until)
            if len(steps.time):
                _note_step(graph, physics, plan, work, ledger, first, steps, every)
            if len(intervals.lowest):
                _note_pressures(physics, work, ledger, first, intervals)
            running = pass_time(physics, plan, work, ledger)
            if len(intervals.drawn):
                _note_water(work, ledger, first, intervals)
            if len(stretch.after):
                running = _pause(plan, work, ledger, first, stretch)
        if len(stretch.after):
            watch_tanks(plan, work, ledger, until)
            put(ledger.clock, 0, on.REACHED, get(ledger.clock, 0, on.NOW))
        write_outcome(physics, plan, work, ledger, first, out)
        _hold(physics, work, batch, first, False)
    put(ledger.clock, 0, on.KEEP_FLOWS, 0.0)
