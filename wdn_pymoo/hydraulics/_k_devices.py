"""When pumps, valves, outlets and one-way pipes open, throttle and shut."""

import numpy as np

from wdn_pymoo._core.jit import inlined, subroutine
from wdn_pymoo.hydraulics import _k_layout as at
from wdn_pymoo.hydraulics._k_lanes import (
    LANES,
    Lanes,
    exp2,
    get,
    larger,
    log2,
    put,
    smaller,
    splat,
    where,
)
from wdn_pymoo.hydraulics._k_layout import Physics, Work
from wdn_pymoo.hydraulics._k_regulate import watched
from wdn_pymoo.hydraulics._k_unrolled import unrolled, when
from wdn_pymoo.hydraulics._loops import Graph

HEAD_MARGIN, FLOW_MARGIN = 1.524e-4, 2.83e-6  # m and m³/s: EPANET's defaults for a change of status
SAME_SETTING = 1e-12  # the share by which a change of units can alter one
_LEAST_PUMP_FLOW, _LEAST_SHARE = 1e-7, 1e-4


@subroutine
def reset_devices(physics: Physics, loading: int, work: Work) -> None:
    """As the loading or the design starts them. A fixed-head pump's HELD is the caller's to set."""
    devices = work.device
    for device in range(len(physics.device_link)):
        put(devices, at.MODE, device, physics.device_start[loading, device, at.MODE])
        put(devices, at.SETTING, device, physics.device_start[loading, device, at.SETTING])
        if physics.device_kind[device] == at.FIXED_HEAD:
            put(devices, at.MODE, device, where(get(devices, at.HELD, device) > 0.0, at.OPEN, at.OFF))
        else:
            put(devices, at.HELD, device, 0.0)
    for device in physics.operated:
        put(devices, at.MODE, device, get(devices, at.OWN_MODE, device))
        put(devices, at.SETTING, device, get(devices, at.OWN_SETTING, device))


@unrolled
def ready_devices(graph: Graph, physics: Physics, warm: bool, work: Work) -> None:
    """Before a solve: bar the ways that each may not take, given its setting and the tanks' heads."""
    devices, data = work.device, physics.device_data
    for device in range(len(physics.device_link)):
        kind, mode = physics.device_kind[device], get(devices, at.MODE, device)
        setting, held = get(devices, at.SETTING, device), get(devices, at.HELD, device)
        if kind == at.PRESSURE_DRIVEN:
            full = get(work.node, at.DEMAND, graph.end[physics.device_link[device]])
            put(devices, at.SETTING, device, larger(full, 0.0))
            put(devices, at.MODE, device, where(full > 0.0, mode, at.OPEN))
            continue
        forward, backward = splat(at.FREE), splat(data[device, at.ONE_WAY] * at.BY_FLOW)
        if kind == at.PRV or kind == at.PSV:
            backward = (setting > at.FIXED) * at.BY_FLOW
            put(devices, at.HELD, device, where(mode == at.ACTIVE, held, 0.0))
        elif kind == at.CONSTANT_POWER:
            first = data[device, at.FIRST_FLOW] * where(setting > 0.01, setting * setting * setting, 1.0)
            put(devices, at.HELD, device, where((mode == at.OPEN) * (held > 0.0), held, first))
        if data[device, at.TANK] >= 0:
            head = get(work.node, at.HEAD, int(data[device, at.TANK]))
            inward = (head - get(devices, at.TOP_RAISED, device) > data[device, at.FULL]) * at.BY_FLOW
            outward = (head - get(devices, at.BOTTOM_RAISED, device) < data[device, at.EMPTY]) * at.BY_HEAD
            forward = outward if data[device, at.OUTWARD] else inward
            backward = larger(backward, inward if data[device, at.OUTWARD] else outward)
            mode = where((mode == at.SHUT) * (forward + backward == 0.0), at.OPEN, mode)
            if warm:  # a tank that has just filled
                taken = get(devices, at.LAST_FLOW, device) * (1.0 - 2.0 * data[device, at.OUTWARD])
                filled = get(work.lane, 0, at.LIVE) * inward * (taken > FLOW_MARGIN) * (mode == at.OPEN)
                mode = where(filled, at.SHUT, mode)
            put(devices, at.MODE, device, mode)
        put(devices, at.BAR_FORWARD, device, forward)
        put(devices, at.BAR_BACKWARD, device, backward)


@inlined
def _next_mode(
    graph: Graph, physics: Physics, work: Work, device: int, flow: Lanes, drop: Lanes
) -> tuple[Lanes, Lanes]:
    """For a device that would carry ``flow`` and lose ``drop``; and where that is still in doubt."""
    devices, kind = work.device, physics.device_kind[device]
    mode, setting = get(devices, at.MODE, device), get(devices, at.SETTING, device)
    forward, backward = get(devices, at.BAR_FORWARD, device), get(devices, at.BAR_BACKWARD, device)
    push = drop  # the head that drives the flow forwards
    if kind == at.FIXED_HEAD:
        push += get(devices, at.HELD, device)
    elif at.POWER_LAW <= kind <= at.CONSTANT_POWER:
        push += physics.device_data[device, at.SHUTOFF] * setting * setting
    ahead, astern = push > HEAD_MARGIN, push < -HEAD_MARGIN
    opens = (forward == at.FREE) * larger(ahead, backward == at.FREE) + (backward == at.FREE) * astern
    # A tangent misjudges the heads after a long step, so they must call for shutting before the step as well.
    before = push - drop + get(work.link, at.LOSS, physics.device_link[device])
    is_running = mode < at.SHUT if kind > at.FCV else mode == at.OPEN
    doubt = is_running * larger((forward > 0.0) * ahead, (backward > 0.0) * astern)
    shuts = doubt * larger(ahead * (before > HEAD_MARGIN), astern * (before < -HEAD_MARGIN))
    shuts += (forward == at.BY_FLOW) * (flow > FLOW_MARGIN) + (backward == at.BY_FLOW) * (flow < -FLOW_MARGIN)
    opened, running = splat(at.OPEN), mode
    if kind == at.PRV or kind == at.PSV:
        # How far the valve's own side is beyond its setting, and how far it would be with no loss
        sense = 1.0 if kind == at.PRV else -1.0
        head = get(work.node, at.HEAD, watched(graph, physics, device))
        beyond = (head - physics.device_data[device, at.A] - setting) * sense
        regulates = setting > at.FIXED
        opens *= 1.0 - regulates * (beyond > -HEAD_MARGIN)
        opened = where(regulates * (beyond + drop > 0.0), at.ACTIVE, at.OPEN)
        throttles = where(mode, get(devices, at.HELD, device) > -HEAD_MARGIN, beyond > HEAD_MARGIN)
        running = where(regulates * throttles, at.ACTIVE, at.OPEN)
    elif kind == at.FCV:
        throttles = where(mode, drop > -HEAD_MARGIN, flow > setting)
        running = where((setting > at.FIXED) * throttles, at.ACTIVE, at.OPEN)
    new = where(mode == at.SHUT, where(opens, opened, at.SHUT), where(shuts, at.SHUT, running))
    return where(mode < at.OFF, new, mode), doubt


@inlined
def _follow_share(
    physics: Physics, work: Work, device: int, flow: Lanes, drop: Lanes, checked: Lanes
) -> Lanes:
    """Move a pressure-driven demand along its curve, or on or off it. Returns where it has not settled."""
    devices, data = work.device, physics.device_data
    mode, full, held = (
        get(devices, at.MODE, device),
        get(devices, at.SETTING, device),
        get(devices, at.HELD, device),
    )
    pressure = (0.0 - drop - data[device, at.A]) / data[device, at.B]  # 0 at the least, 1 at the required
    margin, share = HEAD_MARGIN / data[device, at.B], 1.0 - flow / larger(full, 1e-30)
    on_curve = where(share > 1.0, at.OPEN, where(share < 0.0, at.SHUT, at.ACTIVE))
    leaves = where(mode == at.OPEN, pressure < 1.0 - margin, pressure > margin)
    new = where(
        checked * (full > 0.0), where(mode == at.ACTIVE, on_curve, where(leaves, at.ACTIVE, mode)), mode
    )
    allowed = exp2(log2(smaller(larger(pressure, 1e-9), 1.0)) / data[device, at.C])
    point = where(mode == at.ACTIVE, larger(share, 0.25 * held), where(mode == at.OPEN, 1.0, allowed))
    live = get(work.lane, 0, at.LIVE)
    put(devices, at.HELD, device, where(live, smaller(larger(point, _LEAST_SHARE), 1.0), held))
    put(devices, at.MODE, device, new)
    clamped = (mode == at.ACTIVE) * (share < 0.25 * held) * (held > _LEAST_SHARE)
    return larger(1.0 - (new == mode), live * clamped)


@inlined
def _switch(graph: Graph, physics: Physics, work: Work, device: int, one_at_a_time: bool) -> None:
    devices, link, kind = work.device, physics.device_link[device], physics.device_kind[device]
    live = get(work.lane, 0, at.LIVE) > 0.0
    checked, mode = live * (get(work.lane, 0, at.CHECKED) > 0.0), get(devices, at.MODE, device)
    step = get(work.segment, at.CORRECTION, graph.segment[link]) * graph.sign[link]
    flow, held = get(work.link, at.FLOW, link) + step, get(devices, at.HELD, device)
    drop = get(work.link, at.LOSS, link) + get(work.link, at.SLOPE, link) * step
    if kind == at.PRESSURE_DRIVEN:
        unsettled = _follow_share(physics, work, device, flow, drop, checked)
    else:
        may, switched = checked * (get(work.link, at.RESISTANCE, link) > 0.0), get(work.lane, 0, at.SWITCHED)
        if one_at_a_time:
            may *= 1.0 - switched
        new, doubt = _next_mode(graph, physics, work, device, flow, drop)
        changed = may * (1.0 - (new == mode))
        unsettled = larger(may * doubt, changed)
        put(devices, at.MODE, device, where(changed, new, mode))
        put(work.lane, 0, at.SWITCHED, where(changed, 1.0, switched))
        if kind == at.PRV or kind == at.PSV:
            put(devices, at.HELD, device, where(changed, 0.0, held))
        elif kind == at.CONSTANT_POWER:  # approach from above: the curve has a pole at no flow
            point = where(live * (mode == at.OPEN), larger(larger(flow, 0.25 * held), _LEAST_PUMP_FLOW), held)
            put(devices, at.HELD, device, point)
            unsettled = larger(unsettled, (1.0 - (point == flow)) * (1.0 - (point == held)))
    put(work.lane, 0, at.UNSETTLED, where(unsettled, 1.0, get(work.lane, 0, at.UNSETTLED)))


@unrolled
def switch_devices(graph: Graph, physics: Physics, one_at_a_time: bool, work: Work) -> None:
    """Let the devices react to the step, before it is added to the flows. Regulators need its heads.

    Marks the lanes that are UNSETTLED, and those in which one has SWITCHED.
    """
    devices = work.device
    put(work.lane, 0, at.SWITCHED, 0.0)
    for device in range(len(physics.device_link)):
        mode = get(devices, at.MODE, device)
        may = mode < at.OFF
        if physics.device_kind[device] == at.PIPE:
            bars = get(devices, at.BAR_FORWARD, device) + get(devices, at.BAR_BACKWARD, device)
            may *= (mode + bars > 0.0) * (get(work.link, at.RESISTANCE, physics.device_link[device]) > 0.0)
        for _ in when(may, True):
            _switch(graph, physics, work, device, one_at_a_time)


@subroutine
def obey_pressures(controls: np.ndarray, nodes: np.ndarray, devices: np.ndarray, lanes: np.ndarray) -> bool:
    """Let the controls on junctions act on a solution. The lanes that they change become LIVE.

    As in EPANET 2.2, a link that has a speed or a setting is changed only if that differs.
    """
    acted = False
    for lane in range(LANES):
        for row in range(len(controls) if lanes[0, at.STATUS, lane] == at.SOLVED else 0):
            device, head = int(controls[row, at.DEVICE]), nodes[at.HEAD, int(controls[row, at.NODE]), lane]
            mode, setting = controls[row, at.NEW_MODE], controls[row, at.NEW_SETTING]
            is_due = (head - controls[row, at.THRESHOLD]) * controls[row, at.SENSE] >= -HEAD_MARGIN
            differs = abs(devices[at.SETTING, device, lane] - setting) > SAME_SETTING * abs(setting) or (
                setting == at.FIXED and devices[at.MODE, device, lane] != mode
            )
            if is_due and differs and not devices[at.LOCKED, device, lane]:
                devices[at.MODE, device, lane], devices[at.SETTING, device, lane] = mode, setting
                lanes[0, at.LIVE, lane], acted = 1.0, True
    return acted
