"""Leaks at every junction, which add no loops.

A leak is a demand that follows its junction's pressure from one Newton step to the next. Taken at face
value, that would swing wherever leaks themselves draw the pressure down, and without bound in a part that
is cut off. So each junction's change is divided by one plus its FEEDBACK: the metres that it would lose if
all leaks ran at one metre more. That takes one more substitution in the loops' factors.
"""

from wdn_pymoo._core.jit import inlined, subroutine
from wdn_pymoo.hydraulics import _k_layout as at
from wdn_pymoo.hydraulics._k_lanes import (
    Lanes,
    exp2,
    get,
    item,
    larger,
    log2,
    put,
    size,
    smaller,
    some,
    splat,
    where,
)
from wdn_pymoo.hydraulics._k_layout import Physics, Work
from wdn_pymoo.hydraulics._k_linear import ENDLESS, substitute
from wdn_pymoo.hydraulics._loops import Graph

_USUAL = 30.0  # m of pressure, at which leaks are first guessed
_LINEAR = 1e-3  # m, below which a leak is in proportion to the pressure
_TOLERANCE = 1e-3  # m by which a head may be off, since leaks lag behind it
_LEAST_WEIGHT = 0.05  # of the lag itself, where it hardly moves the head
_CUT_OFF = 100.0  # a FEEDBACK above which the leaks alone fix a part's head
_PATIENT = 20  # steps after which it is enough that the leaks stand still


@subroutine
def _draw(graph: Graph, physics: Physics, work: Work, moves: Lanes) -> None:
    """Add SHIFT to each leak's PRESSURE in some lanes, and send the change of flow down the tree."""
    leaks, links, power = work.leak, work.link, physics.leak_exponent - 1.0
    for place in range(len(graph.tree_node) - 1, -1, -1):
        node = item(graph.tree_node, place)
        pressure = get(leaks, at.PRESSURE, node) + where(moves, get(leaks, at.SHIFT, node), 0.0)
        ratio = get(leaks, at.COEFFICIENT, node) * exp2(power * log2(larger(size(pressure), _LINEAR)))
        flow = where(moves, ratio * pressure, get(leaks, at.LEAKING, node))
        change = get(leaks, at.BEYOND, node) + (flow - get(leaks, at.LEAKING, node))
        put(leaks, at.PRESSURE, node, pressure)
        put(leaks, at.PER_METRE, node, where(moves, ratio, get(leaks, at.PER_METRE, node)))
        put(leaks, at.LEAKING, node, flow)
        put(leaks, at.BEYOND, node, 0.0)
        link, parent = item(graph.up_link, node), item(graph.parent, node)
        if parent < graph.n_junctions:
            put(leaks, at.BEYOND, parent, get(leaks, at.BEYOND, parent) + change)
        put(links, at.FLOW, link, get(links, at.FLOW, link) + change * item(graph.up_sign, node))


@inlined
def guess_leaks(graph: Graph, physics: Physics, work: Work) -> None:
    """Add the leaks to the flows of a COLD start."""
    for node in range(graph.n_junctions):
        for field, value in ((at.PRESSURE, 0.0), (at.LEAKING, 0.0), (at.SHIFT, _USUAL)):
            put(work.leak, field, node, value)
    _draw(graph, physics, work, splat(1.0))


@subroutine
def find_feedback(graph: Graph, physics: Physics, work: Work, stale: Lanes) -> None:
    """Set FEEDBACK in some lanes, between factorising and the step's own substitution."""
    leaks, segments = work.leak, work.segment
    steepness = max(physics.leak_exponent, 1.0)  # of a tangent or a chord, whichever damps more
    for segment in range(segments.shape[1]):
        put(segments, at.SEGMENT_LOSS, segment, 0.0)
    for place in range(len(graph.tree_node) - 1, -1, -1):
        node = item(graph.tree_node, place)
        link, parent = item(graph.up_link, node), item(graph.parent, node)
        drawn = get(leaks, at.BEYOND, node) + get(leaks, at.PER_METRE, node) * steepness
        put(leaks, at.BEYOND, node, 0.0)
        put(leaks, at.SHIFT, node, drawn)
        if parent < graph.n_junctions:
            put(leaks, at.BEYOND, parent, get(leaks, at.BEYOND, parent) + drawn)
        segment = item(graph.segment, link)
        loss = get(work.link, at.SLOPE, link) * drawn * (item(graph.up_sign, node) * item(graph.sign, link))
        put(segments, at.SEGMENT_LOSS, segment, get(segments, at.SEGMENT_LOSS, segment) + loss)
    for loop in range(work.loop.shape[1]):
        total = splat(0.0)
        for part in range(item(graph.part_at, loop), item(graph.part_at, loop + 1)):
            total -= get(segments, at.SEGMENT_LOSS, item(graph.part_segment, part)) * item(
                graph.part_sign, part
            )
        put(work.loop, at.STEP, loop, total)
    substitute(graph, work, splat(ENDLESS))
    for node in graph.tree_node:
        link = item(graph.up_link, node)
        around = get(segments, at.CORRECTION, item(graph.segment, link))
        drawn = get(leaks, at.SHIFT, node) + around * (item(graph.up_sign, node) * item(graph.sign, link))
        fall = get(leaks, at.FEEDBACK, item(graph.parent, node)) + get(work.link, at.SLOPE, link) * drawn
        put(leaks, at.FEEDBACK, node, where(stale, fall, get(leaks, at.FEEDBACK, node)))
    for loop in range(work.loop.shape[1]):
        put(work.loop, at.STEP, loop, get(work.loop, at.RESIDUAL, loop))


@subroutine
def follow_pressures(graph: Graph, physics: Physics, work: Work, step: int) -> None:
    """Move the leaks to the heads after the step, in lanes where they lag. Those become UNSETTLED."""
    leaks, nodes, links = work.leak, work.node, work.link
    worst = splat(0.0)
    for node in graph.tree_node:
        link, parent = item(graph.up_link, node), item(graph.parent, node)
        added = get(work.segment, at.CORRECTION, item(graph.segment, link)) * item(graph.sign, link)
        loss = get(links, at.LOSS, link) + get(links, at.SLOPE, link) * added
        head = get(nodes, at.HEAD, parent) - loss * item(graph.up_sign, node)
        put(nodes, at.HEAD, node, head)
        pressure, feedback = get(leaks, at.PRESSURE, node), size(get(leaks, at.FEEDBACK, node))
        lag = head - item(physics.elevation, node) - pressure
        shift = lag / (1.0 + feedback)
        upstream = get(leaks, at.FEEDBACK, parent)
        if some(upstream > _CUT_OFF):  # such a part's heads rise and fall as one, and only that is damped
            above = get(nodes, at.HEAD, parent) - item(physics.elevation, parent)
            own = lag - (above - get(leaks, at.PRESSURE, parent)) + get(leaks, at.SHIFT, parent)
            shift = where((upstream > _CUT_OFF) * (size(feedback - upstream) < 0.5), own, shift)
        most = 2 * _USUAL + size(pressure)
        put(leaks, at.SHIFT, node, smaller(larger(shift, 0.0 - most), most))
        miss = size(lag) * smaller(feedback + _LEAST_WEIGHT, 1.0) if step < _PATIENT else size(shift)
        worst = larger(miss, worst)
    moves = get(work.lane, 0, at.LIVE) * (worst > _TOLERANCE if step else splat(1.0))
    if some(moves):
        _draw(graph, physics, work, moves)
        put(work.lane, 0, at.UNSETTLED, larger(get(work.lane, 0, at.UNSETTLED), moves))


@inlined
def add_leaks(graph: Graph, work: Work) -> Lanes:
    """Add each leak to its junction's DEMAND. Returns the m³/s of those that let water out."""
    total = splat(0.0)
    for node in range(min(graph.n_junctions, work.leak.shape[1])):
        flow = get(work.leak, at.LEAKING, node)
        put(work.node, at.DEMAND, node, get(work.node, at.DEMAND, node) + flow)
        total += larger(flow, 0.0)
    return total
