"""Tanks, patterns and simple controls, and the length of a step, as in EPANET 2.2."""

import numpy as np

from wdn_pymoo._core.jit import inlined
from wdn_pymoo.hydraulics import _k_layout as at
from wdn_pymoo.hydraulics import _k_period_layout as on
from wdn_pymoo.hydraulics._k_devices import SAME_SETTING
from wdn_pymoo.hydraulics._k_lanes import (
    LANES,
    Lanes,
    floor,
    get,
    item,
    lane_numbers,
    larger,
    look_up,
    put,
    size,
    some,
    splat,
    where,
)
from wdn_pymoo.hydraulics._k_layout import Work
from wdn_pymoo.hydraulics._k_period_layout import Ledger, Operation
from wdn_pymoo.hydraulics._k_unrolled import unrolled

DAY = 86400
NO_FLOW = 2.8317e-8  # m³/s


@inlined
def interpolate(table: np.ndarray, first: int, end: int, column: int, value: Lanes) -> Lanes:
    """The other column of some rows at a value of ``column``. It is level beyond their ends."""
    found = splat(table[first, 1 - column])
    for row in range(first + 1, end):
        x, y, before = table[row, column], table[row, 1 - column], table[row - 1, column]
        rise = (y - table[row - 1, 1 - column]) / max(x - before, 1e-30)
        found = where(value > before, y - larger(x - value, 0.0) * rise, found)
    return found


@inlined
def volume_at(plan: Operation, ledger: Ledger, tank: int, head: Lanes) -> Lanes:
    if plan.tank[tank, on.AREA] > 0:
        return (head - get(ledger.size, on.LOW_HEAD, tank)) * get(ledger.size, on.AREA, tank)
    return interpolate(plan.shape, plan.shape_at[tank], plan.shape_at[tank + 1], 0, head)


@unrolled
def fill_tanks(plan: Operation, work: Work, ledger: Ledger, seconds: Lanes) -> None:
    """Let the tanks' inflows run, in lanes with ``seconds``. One that is a second from full is so at once."""
    for tank in range(len(plan.tank)):
        node, low = int(plan.tank[tank, on.NODE]), plan.tank[tank, on.LOW_VOLUME]
        inflow, high = get(work.node, at.DEMAND, node), get(ledger.size, on.HIGH_VOLUME, tank)
        before = get(ledger.tank, on.VOLUME, tank)
        volume = before + inflow * seconds
        volume = where(volume + inflow < high, where(volume - inflow > low, volume, low), high)
        put(ledger.tank, on.VOLUME, tank, where(seconds, volume, before))
        if plan.tank[tank, on.AREA] > 0:
            head = get(ledger.size, on.LOW_HEAD, tank) + volume / get(ledger.size, on.AREA, tank)
        else:
            head = interpolate(plan.shape, plan.shape_at[tank], plan.shape_at[tank + 1], 1, volume)
        put(work.node, at.HEAD, node, where(seconds, head, get(work.node, at.HEAD, node)))


@inlined
def status(devices: np.ndarray, device: int) -> Lanes:
    """The MODE that a rule sees. EPANET shuts an IDLE pump too if its tank is full or empty."""
    mode = get(devices, at.MODE, device)
    return where(mode == at.IDLE, where(get(devices, at.BAR_FORWARD, device), at.SHUT, at.OPEN), mode)


@inlined
def set_speed(devices: np.ndarray, device: int, lanes: Lanes, speed: Lanes) -> None:
    """In some lanes. A pump that the flow has shut is not turned OFF by a speed of 0."""
    mode = where(speed > 0.0, at.OPEN, where(status(devices, device) == at.SHUT, at.IDLE, at.OFF))
    put(devices, at.MODE, device, where(lanes, mode, get(devices, at.MODE, device)))
    put(devices, at.SETTING, device, where(lanes, speed, get(devices, at.SETTING, device)))


@inlined
def follow_patterns(plan: Operation, work: Work, ledger: Ledger) -> bool:
    """Set the factors, the reservoirs' heads and the pumps' speeds. Returns whether a factor may be new."""
    running, last = get(ledger.clock, 0, on.RUNNING), get(ledger.clock, 0, on.PATTERN_STEP)
    time = get(ledger.clock, 0, on.NOW) + get(ledger.own, 0, on.PATTERN_SHIFT)
    step = where(running, floor((time + plan.pattern_start) / plan.pattern_step), last)
    new = some(step - last)
    if new:
        put(ledger.clock, 0, on.PATTERN_STEP, step)
        for pattern in range(len(plan.own_at)):
            first, own = item(plan.pattern_at, pattern), item(plan.own_at, pattern)
            count = item(plan.pattern_at, pattern + 1) - first
            place = step - floor(step / count) * count
            if own < 0:
                value = look_up(plan.pattern, first, count, place)
            else:
                value = look_up(ledger.pattern, own * LANES, count * LANES, place * LANES + lane_numbers())
            put(ledger.factor, 0, pattern, value)
        for row in range(len(plan.reservoir)):
            head = plan.reservoir[row, 2] * get(ledger.factor, 0, int(plan.reservoir[row, 1]))
            put(work.node, at.HEAD, int(plan.reservoir[row, 0]), head)
    for pump in range(len(plan.pump)):
        pattern, device = int(plan.pump[pump, on.SPEED_PATTERN]), int(plan.pump[pump, on.DEVICE])
        if pattern > 0:
            heeds = running * (1.0 - get(work.device, at.LOCKED, device))
            set_speed(work.device, device, heeds, get(ledger.factor, 0, pattern))
    return new


@inlined
def draw_extras(ledger: Ledger, lane: int) -> None:
    """Set the EXTRA flow of the junctions that have one."""
    extras, now = ledger.extra, ledger.clock[0, on.NOW, lane]
    for extra in range(extras.shape[1]):
        ledger.junction[on.EXTRA, int(extras[on.EXTRA_NODE, extra, lane]), lane] = 0.0
    for extra in range(extras.shape[1]):
        if extras[on.EXTRA_FROM, extra, lane] <= now < extras[on.EXTRA_UNTIL, extra, lane]:
            node = int(extras[on.EXTRA_NODE, extra, lane])
            ledger.junction[on.EXTRA, node, lane] += extras[on.EXTRA_FLOW, extra, lane]


@inlined
def _time_of_day(seconds: Lanes) -> Lanes:
    return seconds - floor(seconds / DAY) * DAY


@unrolled
def obey_controls(plan: Operation, work: Work, ledger: Ledger) -> None:
    """In the RUNNING lanes, let those act whose time has come, or whose level is within a second's flow."""
    now, controls, devices = get(ledger.clock, 0, on.NOW), plan.control, work.device
    for row in range(len(controls)):
        when, acts = controls[row, on.WHEN], get(ledger.clock, 0, on.RUNNING)
        if when == on.ON_LEVEL:
            volume = get(ledger.tank, on.VOLUME, int(controls[row, on.WATCHED_TANK]))
            past = (volume - get(ledger.trigger, on.TRIGGER_VOLUME, row)) * controls[row, at.SENSE]
            acts *= past + size(get(work.node, at.DEMAND, int(controls[row, at.NODE]))) > -1e-9
        elif when == on.AT_TIME:
            acts *= now == get(ledger.trigger, on.TRIGGER_HEAD, row)
        elif when == on.AT_CLOCK_TIME:
            acts *= _time_of_day(now + plan.clock) == get(ledger.trigger, on.TRIGGER_HEAD, row)
        if some(acts):
            device = int(controls[row, at.DEVICE])
            acts *= 1.0 - get(devices, at.LOCKED, device)
            if controls[row, at.NEW_MODE] == at.OFF and controls[row, at.NEW_SETTING] == at.FIXED:
                # EPANET takes a link that a full or empty tank has shut for closed already.
                is_shut = get(devices, at.MODE, device) == at.SHUT
                acts *= 1.0 - is_shut * (get(devices, at.SETTING, device) == at.FIXED)
            for field, new in ((at.MODE, at.NEW_MODE), (at.SETTING, at.NEW_SETTING)):
                put(devices, field, device, where(acts, controls[row, new], get(devices, field, device)))


@unrolled
def count_chatter(plan: Operation, work: Work, ledger: Ledger) -> None:
    """Count a short step after which a link under a control on a level has another status or setting."""
    clock, commands = ledger.clock, splat(0.0)
    for row in range(len(plan.control)):
        if plan.control[row, on.WHEN] == on.ON_LEVEL:
            device = int(plan.control[row, at.DEVICE])
            setting = larger(get(work.device, at.SETTING, device), 0.0)
            commands += where(get(work.device, at.MODE, device) == at.OFF, -1.0, setting) * (row + 1.0)
    span, changed = get(clock, 0, on.SPAN), 1.0 - (commands == get(clock, 0, on.COMMANDS))
    put(clock, 0, on.CHATTER, get(clock, 0, on.CHATTER) + changed * (span > 0.0) * (span < on.SHORT_STEP))
    put(clock, 0, on.COMMANDS, commands)


@inlined
def _sooner(span: Lanes, seconds: Lanes) -> Lanes:
    """The shorter of two, in whole seconds. What is due within half a second is passed over."""
    return where(seconds < 0.5, span, where(seconds < span, floor(seconds + 0.5), span))


@inlined
def longest_span(plan: Operation, ledger: Ledger) -> Lanes:
    """The hydraulic step, or the seconds until an extra flow begins or ends."""
    span, now = splat(plan.hydraulic_step), get(ledger.clock, 0, on.NOW)
    for extra in range(ledger.extra.shape[1]):
        span = _sooner(span, get(ledger.extra, on.EXTRA_FROM, extra) - now)
        span = _sooner(span, get(ledger.extra, on.EXTRA_UNTIL, extra) - now)
    return span


@unrolled
def next_span(plan: Operation, work: Work, ledger: Ledger, span: Lanes) -> Lanes:
    """The seconds until a pattern, a report, a full or empty tank or a control calls for a new solve.

    They are ``span`` at most.
    """
    now, controls = get(ledger.clock, 0, on.NOW), plan.control
    # EPANET leaves the patterns' start out of this time, and so may pass over a change of pattern.
    change = (get(ledger.clock, 0, on.PATTERN_STEP) + 1.0) * plan.pattern_step
    span = _sooner(span, change - now)
    span = _sooner(span, get(ledger.clock, 0, on.NEXT_REPORT) - now)
    elapsed = get(ledger.own, 0, on.ELAPSED)
    span = _sooner(span, where(elapsed, elapsed + plan.duration - now, 0.0))
    for tank in range(len(plan.tank)):
        inflow = get(work.node, at.DEMAND, int(plan.tank[tank, on.NODE]))
        goal = where(inflow > 0.0, get(ledger.size, on.HIGH_VOLUME, tank), plan.tank[tank, on.LOW_VOLUME])
        seconds = (goal - get(ledger.tank, on.VOLUME, tank)) / inflow
        span = _sooner(span, where(size(inflow) > NO_FLOW, seconds, 0.0))
    for row in range(len(controls)):
        device, when, seconds = int(controls[row, at.DEVICE]), controls[row, on.WHEN], splat(0.0)
        if when == on.ON_LEVEL:
            inflow = get(work.node, at.DEMAND, int(controls[row, at.NODE]))
            volume = get(ledger.tank, on.VOLUME, int(controls[row, on.WATCHED_TANK]))
            seconds = (get(ledger.trigger, on.TRIGGER_VOLUME, row) - volume) / inflow
            seconds = where(inflow * controls[row, at.SENSE] > NO_FLOW, seconds, 0.0)
        elif when == on.AT_TIME:
            seconds = get(ledger.trigger, on.TRIGGER_HEAD, row) - now
        elif when == on.AT_CLOCK_TIME:
            seconds = _time_of_day(get(ledger.trigger, on.TRIGGER_HEAD, row) - plan.clock - now)
        setting = controls[row, at.NEW_SETTING]
        resets = size(get(work.device, at.SETTING, device) - setting) > SAME_SETTING * abs(setting)
        same_mode = get(work.device, at.MODE, device) == controls[row, at.NEW_MODE]
        span = _sooner(span, where((same_mode > resets) + get(work.device, at.LOCKED, device), 0.0, seconds))
    return span
