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
    bundle,
    double,
    exp2,
    get,
    item,
    larger,
    log2,
    put,
    single,
    size,
    smaller,
    some,
    splat,
    where,
)
from wdn_pymoo.hydraulics._k_layout import Physics, Work
from wdn_pymoo.hydraulics._k_linear import ENDLESS, substitute, with_subtree
from wdn_pymoo.hydraulics._k_unrolled import unrolled
from wdn_pymoo.hydraulics._loops import Graph

_USUAL = 30.0  # m of pressure, at which leaks are first guessed
_LINEAR = 1e-3  # m, below which a leak is in proportion to the pressure
_TOLERANCE = 1e-3  # m by which a head may be off, since leaks lag behind it
_LEAST_WEIGHT = 0.05  # of the lag itself, where it hardly moves the head
_CUT_OFF = 100.0  # a FEEDBACK above which the leaks alone fix a part's head
_PATIENT = 20  # steps after which it is enough that the leaks stand still


@unrolled
def _carry(graph: Graph, work: Work) -> None:
    """Send the changes of flow in SHIFT down the tree."""
    for place in range(len(graph.tree_node) - 1, -1, -1):
        node = item(graph.tree_node, place)
        link, change = item(graph.up_link, node), get(work.leak, at.SHIFT, node)
        change = with_subtree(graph, work.leak, at.BEYOND, node, change) * item(graph.up_sign, node)
        put(work.link, at.FLOW, link, get(work.link, at.FLOW, link) + change)


@subroutine
def _draw(graph: Graph, physics: Physics, work: Work, moves: Lanes) -> None:
    """Add SHIFT to each leak's PRESSURE in some lanes, and let the flows follow."""
    leaks, power = work.leak, physics.leak_exponent - 1.0
    for row in range(len(graph.bundle_junction)):
        nodes = bundle(graph.bundle_junction, row)
        pressure = get(leaks, at.PRESSURE, nodes) + where(moves, get(leaks, at.SHIFT, nodes), 0.0)
        ratio = double(exp2(power * log2(larger(size(single(pressure)), _LINEAR))))
        ratio, before = ratio * get(leaks, at.COEFFICIENT, nodes), get(leaks, at.LEAKING, nodes)
        put(leaks, at.PRESSURE, nodes, pressure)
        put(leaks, at.PER_METRE, nodes, ratio)
        put(leaks, at.LEAKING, nodes, ratio * pressure)
        put(leaks, at.SHIFT, nodes, ratio * pressure - before)
    _carry(graph, work)


@inlined
def guess_leaks(graph: Graph, physics: Physics, work: Work) -> None:
    """Add the leaks to the flows of a COLD start."""
    for node in range(graph.n_junctions):
        for field, value in ((at.PRESSURE, 0.0), (at.LEAKING, 0.0), (at.SHIFT, _USUAL)):
            put(work.leak, field, node, value)
    _draw(graph, physics, work, splat(1.0))


@unrolled
def _drive_leaks(graph: Graph, physics: Physics, work: Work) -> None:
    """If all leaks ran at one metre more: put in SHIFT what the tree would carry, and set the loops' STEP."""
    leaks, segments = work.leak, work.segment
    steepness = max(physics.leak_exponent, 1.0)  # of a tangent or a chord, whichever damps more
    for segment in range(segments.shape[1]):
        put(segments, at.SEGMENT_LOSS, segment, 0.0)
    for place in range(len(graph.tree_node) - 1, -1, -1):
        node = item(graph.tree_node, place)
        drawn = with_subtree(graph, leaks, at.BEYOND, node, get(leaks, at.PER_METRE, node) * steepness)
        put(leaks, at.SHIFT, node, drawn)
        link = item(graph.up_link, node)
        segment = item(graph.segment, link)
        loss = get(work.link, at.SLOPE, link) * drawn * (item(graph.up_sign, node) * item(graph.sign, link))
        put(segments, at.SEGMENT_LOSS, segment, get(segments, at.SEGMENT_LOSS, segment) + loss)
    for loop in range(work.loop.shape[1]):
        total = splat(0.0)
        for part in range(item(graph.part_at, loop), item(graph.part_at, loop + 1)):
            loss = get(segments, at.SEGMENT_LOSS, item(graph.part_segment, part))
            total -= loss * item(graph.part_sign, part)
        put(work.loop, at.STEP, loop, total)


@unrolled
def _sum_feedback(graph: Graph, work: Work, stale: Lanes) -> None:
    leaks, stale = work.leak, stale > 0.0
    for node in graph.tree_node:
        link = item(graph.up_link, node)
        around = get(work.segment, at.CORRECTION, item(graph.segment, link))
        drawn = get(leaks, at.SHIFT, node) + around * (item(graph.up_sign, node) * item(graph.sign, link))
        fall = get(leaks, at.FEEDBACK, item(graph.parent, node)) + get(work.link, at.SLOPE, link) * drawn
        put(leaks, at.FEEDBACK, node, where(stale, fall, get(leaks, at.FEEDBACK, node)))
    for loop in range(work.loop.shape[1]):
        put(work.loop, at.STEP, loop, get(work.loop, at.RESIDUAL, loop))


@inlined
def find_feedback(graph: Graph, physics: Physics, work: Work, stale: Lanes) -> None:
    """Set FEEDBACK in some lanes, between factorising and the step's own substitution."""
    _drive_leaks(graph, physics, work)
    substitute(graph, work, splat(ENDLESS))
    _sum_feedback(graph, work, stale)


@subroutine
def follow_pressures(graph: Graph, physics: Physics, work: Work, step: int) -> None:
    """Move the leaks to the heads after the step, in lanes where they lag. Those become UNSETTLED."""
    leaks, nodes = work.leak, work.node
    worst = splat(0.0)
    for node in graph.tree_node:
        parent, head = item(graph.parent, node), get(nodes, at.HEAD, node)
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
