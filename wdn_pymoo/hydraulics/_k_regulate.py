"""Pressure valves that regulate.

Each has an extra, unknown head loss, which a Newton step finds from a small dense system.
"""

from wdn_pymoo._core.jit import inlined, subroutine
from wdn_pymoo.hydraulics import _k_layout as at
from wdn_pymoo.hydraulics._k_lanes import Lanes, get, item, larger, put, size, some, splat, where
from wdn_pymoo.hydraulics._k_layout import Physics, Work
from wdn_pymoo.hydraulics._k_linear import ENDLESS, substitute
from wdn_pymoo.hydraulics._k_unrolled import unrolled
from wdn_pymoo.hydraulics._loops import Graph


@inlined
def watched(graph: Graph, physics: Physics, device: int) -> int:
    link = physics.device_link[device]
    return item(graph.end, link) if physics.device_kind[device] == at.PRV else item(graph.start, link)


@inlined
def _on_a_loop(graph: Graph, link: int) -> bool:
    return item(graph.segment, link) < len(graph.segment_at) - 3


@unrolled
def heads_after_step(graph: Graph, physics: Physics, work: Work, only_gain: bool) -> None:
    """Set the ``followed`` junctions' HEAD after the CORRECTION, along the tangents; or what it gains."""
    for node in physics.followed:
        link, parent = item(graph.up_link, node), item(graph.parent, node)
        loss = splat(0.0) if only_gain else get(work.link, at.LOSS, link)
        if _on_a_loop(graph, link):
            step = get(work.segment, at.CORRECTION, item(graph.segment, link)) * item(graph.sign, link)
            loss += get(work.link, at.SLOPE, link) * step
        above = splat(0.0) if only_gain and parent >= graph.n_junctions else get(work.node, at.HEAD, parent)
        put(work.node, at.HEAD, node, above - loss * item(graph.up_sign, node))


@inlined
def _regulator(physics: Physics, work: Work, row: int) -> int:
    return item(physics.regulator, item(work.active, row))


@inlined
def _push(graph: Graph, work: Work, link: int, loss: Lanes) -> None:
    """Add a head loss in one link to the right side."""
    segment = item(graph.segment, link)
    for member in range(item(graph.member_at, segment), item(graph.member_at, segment + 1)):
        loop, sign = item(graph.member_loop, member), item(graph.member_sign, member) * item(graph.sign, link)
        put(work.loop, at.STEP, loop, get(work.loop, at.STEP, loop) - loss * sign)


@subroutine
def regulate(graph: Graph, physics: Physics, work: Work, longest: Lanes) -> None:
    """Amend the step so that each active pressure valve holds its setting."""
    system, live, count = work.coupling, get(work.lane, 0, at.LIVE), 0
    for place in range(len(physics.regulator)):
        if some((get(work.device, at.MODE, physics.regulator[place]) == at.ACTIVE) * live):
            work.active[count] = place
            count += 1
    if not count:
        return
    heads_after_step(graph, physics, work, False)
    for i in range(count):
        device = _regulator(physics, work, i)
        wanted = physics.device_data[device, at.A] + get(work.device, at.SETTING, device)
        lacking = wanted - get(work.node, at.HEAD, watched(graph, physics, device))
        put(system, i, count, where((get(work.device, at.MODE, device) == at.ACTIVE) * live, lacking, 0.0))
    looped = False
    for j in range(count):
        link = physics.device_link[_regulator(physics, work, j)]
        acts = get(work.device, at.MODE, _regulator(physics, work, j)) == at.ACTIVE
        if _on_a_loop(graph, link):  # what heads gain by the loops' answer to one more metre of loss
            looped = True
            for loop in range(work.loop.shape[1]):
                put(work.loop, at.STEP, loop, 0.0)
            _push(graph, work, link, splat(1.0))
            substitute(graph, work, splat(ENDLESS))
            heads_after_step(graph, physics, work, True)
        for i in range(count):
            device = _regulator(physics, work, i)
            effect = splat(physics.upstream[item(work.active, i), item(work.active, j)])
            if _on_a_loop(graph, link):
                effect += get(work.node, at.HEAD, watched(graph, physics, device))
            both = acts * (get(work.device, at.MODE, device) == at.ACTIVE)
            put(system, i, j, where(both, effect, 1.0 if i == j else 0.0))
    for j in range(count):  # Gauss-Jordan. A valve without effect on its node is pushed to open or shut
        least = -1e-7 if physics.device_kind[_regulator(physics, work, j)] == at.PRV else 1e-7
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
        device, change = _regulator(physics, work, i), where(live, get(system, i, count), 0.0)
        link = physics.device_link[device]
        _push(graph, work, link, change)
        put(work.device, at.HELD, device, get(work.device, at.HELD, device) + change)
        put(work.link, at.LOSS, link, get(work.link, at.LOSS, link) + change)
        put(work.lane, 0, at.UNSETTLED, larger(get(work.lane, 0, at.UNSETTLED), size(change) > 1e-3))
    if looped:
        substitute(graph, work, longest)
