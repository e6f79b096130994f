"""Pumps, valves and one-way pipes: their head losses, and when they open, throttle and shut.

A pressure valve that regulates has an extra, unknown head loss, which each Newton step finds from a
small dense system beside the sparse one.
"""

from typing import Any

from wdn_pymoo._jit import inlined, subroutine
from wdn_pymoo.hydraulics import _k_layout as at
from wdn_pymoo.hydraulics._k_lanes import LANES, exp2, get, larger, log2, put, size, some, splat, where
from wdn_pymoo.hydraulics._k_layout import Physics, Work
from wdn_pymoo.hydraulics._k_linear import substitute
from wdn_pymoo.hydraulics._loops import Graph

HEAD_MARGIN, FLOW_MARGIN = 1.5e-4, 2.8e-6  # m and m³/s: EPANET's defaults for a change of status
LEAST_SLOPE = 1e-6
_LEAST_PUMP_FLOW = 1e-7


@subroutine
def reset_devices(physics: Physics, loading: int, work: Work) -> None:
    for device in range(len(physics.device_link)):
        kind = physics.device_kind[loading, device]
        put(work.device, at.MODE, device, at.ACTIVE if kind == at.PRV or kind == at.FCV else at.OPEN)
        if kind == at.FIXED_HEAD:
            put(
                work.device, at.MODE, device, where(get(work.device, at.HELD, device) > 0.0, at.OPEN, at.SHUT)
            )
        else:
            first = physics.device_data[loading, device, at.FIRST_FLOW]
            put(work.device, at.HELD, device, first if kind == at.CONSTANT_POWER else 0.0)


@subroutine
def device_loss(physics: Physics, loading: int, device: int, guess: bool, work: Work) -> None:
    """Turn the LOSS and SLOPE that the link has as a plain pipe into the device's own."""
    link, kind = physics.device_link[device], physics.device_kind[loading, device]
    data = physics.device_data
    a, b, c = data[loading, device, at.A], data[loading, device, at.B], data[loading, device, at.C]
    flow, mode, held = (
        get(work.link, at.FLOW, link),
        get(work.device, at.MODE, device),
        get(work.device, at.HELD, device),
    )
    loss, slope = get(work.link, at.LOSS, link), get(work.link, at.SLOPE, link)
    point = splat(data[loading, device, at.FIRST_FLOW]) if guess else flow
    if kind == at.POWER_LAW:  # gain = a - b q^c
        ratio = b * exp2((c - 1.0) * log2(larger(size(point), 1e-9)))
        slope = c * ratio
        loss = ratio * point - a + slope * (flow - point)
    elif kind == at.PIECEWISE:  # at speed a
        for row in range(physics.curve_at[device], physics.curve_at[device + 1] - 1):
            x, y = physics.curve[row, 0] * a, physics.curve[row, 1] * a * a
            fall = (y - physics.curve[row + 1, 1] * a * a) / (physics.curve[row + 1, 0] * a - x)
            on = splat(1.0) if row == physics.curve_at[device] else point > x
            loss, slope = where(on, fall * (flow - x) - y, loss), where(on, fall, slope)
    elif kind == at.CONSTANT_POWER:  # gain = a / q
        slope = a / (held * held)
        loss = slope * (flow - held - held)
    elif kind == at.FIXED_HEAD:
        loss, slope = 0.0 - held, splat(0.0)
    elif kind != at.ONE_WAY:  # a valve, whose loss when open is b q²
        ratio = splat(b**0.5) if guess else b * size(flow)
        loss, slope = ratio * flow + held, ratio * (1.0 if guess else 2.0)
        if kind == at.FCV:
            loss = where(mode == at.ACTIVE, (flow - a) * physics.shut_slope, loss)
            slope = where(mode == at.ACTIVE, physics.shut_slope, slope)
    put(work.link, at.LOSS, link, where(mode == at.SHUT, flow * physics.shut_slope, loss))
    put(work.link, at.SLOPE, link, where(mode == at.SHUT, physics.shut_slope, larger(slope, LEAST_SLOPE)))


@inlined
def _watched(graph: Graph, physics: Physics, loading: int, device: int) -> int:
    link = physics.device_link[device]
    return graph.end[link] if physics.device_kind[loading, device] == at.PRV else graph.start[link]


@inlined
def _head_after_step(graph: Graph, work: Work, node: int, whole: bool, throttled: int) -> Any:
    """A node's linearised head after the segments' CORRECTION: whole, or only the change.

    The link ``throttled`` loses one more metre.
    """
    head = splat(0.0)
    while node < graph.n_junctions:
        link = graph.up_link[node]
        loss = get(work.link, at.SLOPE, link) * get(work.segment, at.CORRECTION, graph.segment[link])
        loss = loss * graph.sign[link] + (1.0 if link == throttled else 0.0)
        if whole:
            loss += get(work.link, at.LOSS, link)
        head -= loss * graph.up_sign[node]
        node = graph.parent[node]
    return head + get(work.node, at.HEAD, node) if whole else head


@inlined
def _push(graph: Graph, work: Work, link: int, loss: Any) -> None:
    """Add a head loss in one link to the right side."""
    segment = graph.segment[link]
    for member in range(graph.member_at[segment], graph.member_at[segment + 1]):
        loop, sign = graph.member_loop[member], graph.member_sign[member] * graph.sign[link]
        put(work.loop, at.STEP, loop, get(work.loop, at.STEP, loop) - loss * sign)


@subroutine
def regulate(graph: Graph, physics: Physics, loading: int, work: Work) -> None:
    """Amend the step so that each active pressure valve holds its setting."""
    count, system, needed = len(physics.regulator), work.coupling, False
    live = get(work.lane, 0, at.LIVE)
    for i in range(count):
        device = physics.regulator[i]
        active = (get(work.device, at.MODE, device) == at.ACTIVE) * live
        head = _head_after_step(graph, work, _watched(graph, physics, loading, device), True, -1)
        put(system, i, count, where(active, physics.device_data[loading, device, at.A] - head, 0.0))
        needed |= some(active)
    if not needed:
        return
    for j in range(count):
        link = physics.device_link[physics.regulator[j]]
        acts = get(work.device, at.MODE, physics.regulator[j]) == at.ACTIVE
        if some(acts):
            for loop in range(work.loop.shape[1]):
                put(work.loop, at.STEP, loop, 0.0)
            _push(graph, work, link, splat(1.0))
            substitute(graph, work)
        for i in range(count):
            device = physics.regulator[i]
            both = acts * (get(work.device, at.MODE, device) == at.ACTIVE)
            effect = splat(0.0)
            if some(both):
                effect = _head_after_step(graph, work, _watched(graph, physics, loading, device), False, link)
            put(system, i, j, where(both, effect, 1.0 if i == j else 0.0))
    for j in range(count):  # Gauss-Jordan. A valve without effect on its node is pushed to open or shut
        least = -1e-7 if physics.device_kind[loading, physics.regulator[j]] == at.PRV else 1e-7
        pivot = get(system, j, j)
        inverse = 1.0 / where(size(pivot) > 1e-7, pivot, least)
        for column in range(j + 1, count + 1):
            put(system, j, column, get(system, j, column) * inverse)
        for i in range(count):
            factor = get(system, i, j)
            if i != j and some(factor):
                for column in range(j + 1, count + 1):
                    put(system, i, column, get(system, i, column) - factor * get(system, j, column))
    for loop in range(work.loop.shape[1]):
        put(work.loop, at.STEP, loop, get(work.loop, at.RESIDUAL, loop))
    for i in range(count):
        device, change = physics.regulator[i], where(live, get(system, i, count), 0.0)
        link = physics.device_link[device]
        _push(graph, work, link, change)
        put(work.device, at.HELD, device, get(work.device, at.HELD, device) + change)
        put(work.link, at.LOSS, link, get(work.link, at.LOSS, link) + change)
        put(work.lane, 0, at.UNSETTLED, larger(get(work.lane, 0, at.UNSETTLED), size(change) > 1e-3))
    substitute(graph, work)


@inlined
def _next_mode(kind: int, mode: float, data: Any, flow: float, held: float, up: float, down: float) -> float:
    way, setting = data[at.WAY], data[at.A]
    shutoff = held if kind == at.FIXED_HEAD else data[at.SHUTOFF]
    push = way * (up - down) + shutoff  # the head that drives flow in the allowed direction
    if mode == at.SHUT:
        if push <= HEAD_MARGIN or (kind == at.FIXED_HEAD and held <= 0):
            return at.SHUT
        if kind == at.PRV:
            return at.SHUT if down > setting - HEAD_MARGIN else at.ACTIVE if up > setting else at.OPEN
        if kind == at.PSV:
            return at.SHUT if up < setting + HEAD_MARGIN else at.ACTIVE if down < setting else at.OPEN
        return at.OPEN
    if kind == at.CONSTANT_POWER:
        return mode
    if way * flow < -FLOW_MARGIN or (way != 0 and mode == at.OPEN and push < -HEAD_MARGIN):
        return at.SHUT
    if mode == at.ACTIVE:
        return at.OPEN if (up - down if kind == at.FCV else held) < -HEAD_MARGIN else at.ACTIVE
    if kind == at.PRV:
        return at.ACTIVE if down > setting + HEAD_MARGIN else at.OPEN
    if kind == at.PSV:
        return at.ACTIVE if up < setting - HEAD_MARGIN else at.OPEN
    return at.ACTIVE if kind == at.FCV and flow > setting else at.OPEN


@subroutine
def switch_devices(graph: Graph, physics: Physics, loading: int, one_at_a_time: bool, work: Work) -> None:
    """Let the devices react to the step, before it is added to the flows. Marks the lanes UNSETTLED."""
    switched = 0
    for device in range(len(physics.device_link)):
        link, kind = physics.device_link[device], physics.device_kind[loading, device]
        if physics.role[loading, link] == at.CLOSED:
            continue
        if kind == at.PRV or kind == at.PSV:
            node = _watched(graph, physics, loading, device)
            put(work.lane, 1, 0, _head_after_step(graph, work, node, True, -1))
        for lane in range(LANES):
            if work.lane[0, at.LIVE, lane] == 0 or work.link[at.RESISTANCE, link, lane] == 0:
                continue
            step = work.segment[at.CORRECTION, graph.segment[link], lane] * graph.sign[link]
            flow, held = work.link[at.FLOW, link, lane] + step, work.device[at.HELD, device, lane]
            if kind == at.CONSTANT_POWER:  # approach from above: the curve has a pole at no flow
                point = max(flow, 0.25 * held, _LEAST_PUMP_FLOW)
                work.device[at.HELD, device, lane] = point
                if point != flow and point != held:
                    work.lane[0, at.UNSETTLED, lane] = 1.0
            if work.lane[0, at.CHECKED, lane] == 0 or (one_at_a_time and switched >> lane & 1):
                continue
            loss = work.link[at.LOSS, link, lane] + work.link[at.SLOPE, link, lane] * step
            down = (
                work.lane[1, 0, lane]
                if kind == at.PRV
                else work.lane[1, 0, lane] - loss
                if kind == at.PSV
                else 0.0
            )
            mode = work.device[at.MODE, device, lane]
            new = _next_mode(kind, mode, physics.device_data[loading, device], flow, held, down + loss, down)
            if new != mode:
                work.device[at.MODE, device, lane] = new
                work.lane[0, at.UNSETTLED, lane] = 1.0
                switched |= 1 << lane
                if kind == at.PRV or kind == at.PSV:
                    work.device[at.HELD, device, lane] = 0.0
