"""The head lost in each link and each segment, and how far each loop is from balance."""

from wdn_pymoo._core.jit import inlined, subroutine
from wdn_pymoo.hydraulics import _k_layout as at
from wdn_pymoo.hydraulics._k_lanes import (
    Lanes,
    bundle,
    double,
    get,
    item,
    larger,
    less_product,
    put,
    single,
    size,
    some,
    splat,
    sqrt,
    where,
)
from wdn_pymoo.hydraulics._k_laws import (
    COLD,
    LEAST_SLOPE,
    TRUE,
    WARM,
    device_loss,
    guessed_slope,
    pipe_loss,
    quick_loss,
)
from wdn_pymoo.hydraulics._k_layout import Physics, Work
from wdn_pymoo.hydraulics._k_unrolled import unrolled, when
from wdn_pymoo.hydraulics._loops import Graph

_STILL = 1e-6  # m³/s


@unrolled
def _sum_pipes(graph: Graph, work: Work) -> None:
    """Sum the LOSS and SLOPE of each segment's plain pipes."""
    for segment in range(len(graph.segment_at) - 4, -1, -1):  # the last are still in the processor's cache
        total, slope = splat(0.0), splat(0.0)
        for place in range(item(graph.segment_at, segment), item(graph.segment_at, segment + 1)):
            link = item(graph.segment_link, place)
            total += get(work.link, at.LOSS, link) * item(graph.sign, link)
            slope += get(work.link, at.SLOPE, link)
        put(work.segment, at.SEGMENT_LOSS, segment, total)
        put(work.segment, at.SEGMENT_SLOPE, segment, larger(slope, LEAST_SLOPE))


@inlined
def _guess_pipes(graph: Graph, physics: Physics, work: Work) -> None:
    for row in range(graph.n_looped):
        pipes = bundle(graph.bundle_link, row)
        slope = double(guessed_slope(physics, single(get(work.link, at.RESISTANCE, pipes))))
        put(work.link, at.LOSS, pipes, slope * get(work.link, at.FLOW, pipes))
        put(work.link, at.SLOPE, pipes, slope)


@subroutine
def _quick_pipes(graph: Graph, physics: Physics, work: Work, first: int, end: int) -> None:
    """Step the flows of some bundles, and find their losses: anew, in a lane that is not LIVE."""
    links, live = work.link, get(work.lane, 0, at.LIVE)
    for row in range(first, end):
        pipes = bundle(graph.bundle_link, row)
        step = where(live, get(work.segment, at.CORRECTION, bundle(graph.bundle_segment, row)), 0.0)
        flow = less_product(get(links, at.FLOW, pipes), step, bundle(graph.bundle_against, row))
        put(links, at.FLOW, pipes, flow)
        loss, slope = quick_loss(physics, work, pipes, flow)
        put(links, at.LOSS, pipes, loss)
        put(links, at.SLOPE, pipes, slope)


@inlined
def _keep(physics: Physics, work: Work, link: int, flow: Lanes, loss: Lanes, slope: Lanes) -> None:
    """Store a link's state in the LIVE lanes. An absent link is a shut one."""
    links, live, built = work.link, get(work.lane, 0, at.LIVE), get(work.link, at.RESISTANCE, link)
    loss, slope = where(built, loss, flow * physics.shut_slope), where(built, slope, physics.shut_slope)
    put(links, at.FLOW, link, flow)
    put(links, at.LOSS, link, where(live, loss, get(links, at.LOSS, link)))
    put(links, at.SLOPE, link, where(live, slope, get(links, at.SLOPE, link)))


@inlined
def _pipes(graph: Graph, physics: Physics, work: Work, first: int, end: int) -> None:
    """Step the flows of some of the segments' plain pipes, and find their losses exactly."""
    live = get(work.lane, 0, at.LIVE)
    for place in range(first, end):
        link = item(graph.segment_link, place)
        step = where(live, get(work.segment, at.CORRECTION, item(graph.segment, link)), 0.0)
        flow = get(work.link, at.FLOW, link) + step * item(graph.sign, link)
        loss, slope = pipe_loss(physics, work, link, flow, False)
        _keep(physics, work, link, flow, loss, slope)


@inlined
def _device(physics: Physics, work: Work, link: int, device: int, flow: Lanes, how: int) -> None:
    """Find and keep the loss of a device, and mark the lanes in which it has just OPENED."""
    live, built = get(work.lane, 0, at.LIVE) > 0.0, get(work.link, at.RESISTANCE, link) > 0.0
    point = get(work.device, at.LAST_FLOW, device) if how == WARM else flow
    loss, slope = device_loss(physics, work, device, point, how)
    was_shut = (get(work.link, at.SLOPE, link) == physics.shut_slope) * (size(point) < _STILL)
    opens = live * built * was_shut * (slope < physics.shut_slope)
    released = where(opens, size(point * physics.shut_slope - loss), 0.0)
    put(work.device, at.RELEASED, device, released)
    put(work.lane, 0, at.OPENED, get(work.lane, 0, at.OPENED) + released)
    if how == WARM:
        loss += slope * (flow - point)
    _keep(physics, work, link, flow, loss, slope)


@unrolled
def _others(graph: Graph, physics: Physics, loading: int, how: int, work: Work) -> None:
    """Likewise for the other links, which add to their segments."""
    links, segments, live = work.link, work.segment, get(work.lane, 0, at.LIVE) > 0.0
    put(work.lane, 0, at.OPENED, 0.0)
    for link in graph.other_link:
        segment, sign, role = item(graph.segment, link), item(graph.sign, link), physics.role[loading, link]
        flow = get(links, at.FLOW, link)
        if how == TRUE:
            flow += where(live, get(segments, at.CORRECTION, segment), 0.0) * sign
        if role == at.PLAIN:  # in this loading
            loss, slope = pipe_loss(physics, work, link, flow, how == COLD)
            _keep(physics, work, link, flow, loss, slope)
        elif role == at.CLOSED:
            _keep(physics, work, link, flow, flow * physics.shut_slope, splat(physics.shut_slope))
        else:
            passes = get(links, at.RESISTANCE, link) > 0.0
            if how != WARM and physics.device_kind[role] != at.PRESSURE_DRIVEN:
                passes *= get(work.device, at.MODE, role) < at.SHUT
            for _ in when(passes, True):
                _device(physics, work, link, role, flow, how)
            for _ in when(passes, False):
                put(work.device, at.RELEASED, role, 0.0)
                _keep(physics, work, link, flow, flow * physics.shut_slope, splat(physics.shut_slope))
        for total, field, factor in ((at.SEGMENT_LOSS, at.LOSS, sign), (at.SEGMENT_SLOPE, at.SLOPE, 1.0)):
            put(segments, total, segment, get(segments, total, segment) + get(links, field, link) * factor)


@inlined
def _still_resistance(graph: Graph, physics: Physics, work: Work, segment: int) -> Lanes:
    """Roughly the loss over the flow squared, of a segment's links in which the water stands still."""
    total, friction = splat(0.0), 0.02 if physics.darcy else 1.5
    for place in range(item(graph.segment_at, segment), item(graph.segment_at, segment + 1)):
        link = item(graph.segment_link, place)
        still = size(get(work.link, at.FLOW, link)) < _STILL
        total += still * get(work.link, at.RESISTANCE, link) * friction
    for device in range(len(physics.device_link)):
        link = item(physics.device_link, device)
        if item(graph.segment, link) == segment:
            own = get(work.link, at.RESISTANCE, link) * friction + physics.device_data[device, at.DROOP]
            total += (size(get(work.link, at.FLOW, link)) < _STILL) * own
    return total


@subroutine
def _ease_openings(graph: Graph, physics: Physics, work: Work) -> None:
    """Give a device that has just opened the slope of the chord to the flow that its loop will take.

    Still water has no slope, so the step would be far too long, and would shut other devices in error.
    """
    for device in range(len(physics.device_link)):
        link, released = physics.device_link[device], get(work.device, at.RELEASED, device)
        segment = graph.segment[link]
        if link < physics.n_links and some(released) and segment < len(graph.segment_at) - 3:
            loop, resistance = graph.member_loop[graph.member_at[segment]], splat(0.0)
            for place in range(graph.part_at[loop], graph.part_at[loop + 1]):
                resistance += _still_resistance(graph, physics, work, graph.part_segment[place])
            chord = where(released, sqrt(released * resistance), 0.0)
            put(work.link, at.SLOPE, link, get(work.link, at.SLOPE, link) + chord)
            put(work.segment, at.SEGMENT_SLOPE, segment, get(work.segment, at.SEGMENT_SLOPE, segment) + chord)


@inlined
def find_losses(graph: Graph, physics: Physics, loading: int, how: int, quick: bool, work: Work) -> None:
    """Step the flows, then find each link's LOSS and SLOPE, and their sums by segment.

    Pipes on no loop are left out after the first pass, since their flows are known, but for leaks.
    """
    if how == COLD:
        _guess_pipes(graph, physics, work)
    skips, branches = how != TRUE, how != TRUE or len(physics.leak) > 0
    if quick:
        end = len(graph.bundle_link) if branches else graph.n_looped
        _quick_pipes(graph, physics, work, graph.n_looped * skips, end)
    else:
        looped = graph.segment_at[-2]
        _pipes(graph, physics, work, looped * skips, len(graph.segment_link) if branches else looped)
    _sum_pipes(graph, work)
    _others(graph, physics, loading, how, work)
    if some(get(work.lane, 0, at.OPENED)) and how != COLD:
        _ease_openings(graph, physics, work)


@inlined
def around(graph: Graph, work: Work, loop: int) -> tuple[Lanes, Lanes]:
    """The head by which a loop is out of balance, and the sum of its segments' losses whichever their way."""
    residual, lost = get(work.loop, at.DRIVE, loop), splat(0.0)
    for place in range(item(graph.part_at, loop), item(graph.part_at, loop + 1)):
        loss = get(work.segment, at.SEGMENT_LOSS, item(graph.part_segment, place))
        residual -= loss * item(graph.part_sign, place)
        lost += size(loss)
    return residual, lost
