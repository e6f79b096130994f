"""Newton's method on loop flows, for one block of designs.

A lane stops moving once it has converged, and every solve starts from the design alone. A design's
result therefore does not depend on its neighbours in the batch, or on what was solved before.
"""

from typing import Any

import numpy as np

from wdn_pymoo._jit import inlined, kernel, subroutine
from wdn_pymoo.hydraulics import _k_layout as at
from wdn_pymoo.hydraulics._k_devices import LEAST_SLOPE, device_loss, regulate, reset_devices, switch_devices
from wdn_pymoo.hydraulics._k_lanes import LANES, exp2, get, larger, log2, put, size, some, splat, sqrt, where
from wdn_pymoo.hydraulics._k_layout import Physics, Work
from wdn_pymoo.hydraulics._k_linear import factorise, substitute
from wdn_pymoo.hydraulics._loops import Graph

_TOLERANCE = 2e-5  # m of head around any loop
_EAGER, _CAUTIOUS, _MOST_STEPS = 10, 30, 150
_LOG10_2 = 0.3010299956639812


@inlined
def _darcy(resistance: Any, rough: Any, reynolds_per_flow: Any, flow: Any) -> Any:
    """Loss over flow, and slope, with EPANET's friction factor: laminar, Dunlop's cubic, Swamee-Jain."""
    reynolds = reynolds_per_flow * flow
    smooth = 5.74 * exp2(-0.9 * log2(larger(reynolds, 4000.0)))
    inner = rough + smooth
    logarithm = log2(inner) * (2 * _LOG10_2)
    inverse = 1.0 / (logarithm * inner)
    root = inverse * inner
    friction = root * root
    trend = 1.5634601348517066 * inverse * smooth  # d ln(friction) / d ln(Re); 3.6 / ln 10
    ratio = friction * resistance * flow
    slope = ratio * (2.0 + trend)
    slow = reynolds < 4000.0
    if some(slow):
        x, end = reynolds * (1 / 2000), friction * (2.0 + trend)
        c1 = 0.128 - 17.0 * friction + 2.5 * end
        c2 = 13.0 * friction - 0.128 - 2.0 * end
        c3 = 0.032 - 3.0 * friction + 0.5 * end
        cubic = 7.0 * friction - end + x * (c1 + x * (c2 + x * c3))
        rise = x * (c1 + x * (2.0 * c2 + x * 3.0 * c3))
        laminar, linear = reynolds < 2000.0, 64.0 * resistance / reynolds_per_flow
        ratio = where(laminar, linear, where(slow, cubic * resistance * flow, ratio))
        slope = where(laminar, linear, where(slow, (2.0 * cubic + rise) * resistance * flow, slope))
    return ratio, slope


@subroutine
def _losses(graph: Graph, physics: Physics, loading: int, first: bool, work: Work) -> None:
    """Step the flows, then find each link's LOSS and SLOPE and each loop's RESIDUAL.

    The first pass takes the looped links as linear resistances, which splits the flow nearly right.
    """
    links, role, keep = work.link, physics.role[loading], len(physics.regulator) > 0
    n_segments = len(graph.segment_at) - 1
    live = get(work.lane, 0, at.LIVE)
    for loop in range(physics.drive.shape[1]):
        put(work.loop, at.RESIDUAL, loop, physics.drive[loading, loop])
        put(work.loop, at.COLUMN, loop, _TOLERANCE)
    for segment in range(n_segments if first else n_segments - 1):
        guess = first and segment < n_segments - 1
        step = splat(0.0) if first else where(live, get(work.segment, at.CORRECTION, segment), 0.0)
        total, total_slope = splat(0.0), splat(0.0)
        for place in range(graph.segment_at[segment], graph.segment_at[segment + 1]):
            link = graph.segment_link[place]
            sign, resistance = graph.sign[link], get(links, at.RESISTANCE, link)
            flow = get(links, at.FLOW, link) + step * sign
            put(links, at.FLOW, link, flow)
            if guess:
                ratio = slope = sqrt(resistance * (0.01 if physics.darcy else 0.5))
            elif physics.darcy:
                rough, reynolds = get(links, at.ROUGH, link), get(links, at.REYNOLDS, link)
                ratio, slope = _darcy(resistance, rough, reynolds, size(flow))
            else:
                ratio = resistance * exp2((physics.exponent - 1.0) * log2(size(flow) + 1e-20))
                slope = ratio * physics.exponent
            if physics.has_minor and not guess:
                minor = get(links, at.MINOR, link) * size(flow)
                ratio, slope = ratio + minor, slope + minor + minor
            loss = ratio * flow
            if role[link] != at.PLAIN:
                if role[link] == at.CLOSED:
                    resistance = splat(0.0)
                else:
                    put(links, at.LOSS, link, loss)
                    put(links, at.SLOPE, link, slope)
                    device_loss(physics, loading, role[link], guess, work)
                    loss, slope = get(links, at.LOSS, link), get(links, at.SLOPE, link)
            loss = where(resistance, loss, flow * physics.shut_slope)
            slope = where(resistance, slope, physics.shut_slope)
            put(links, at.LOSS, link, loss)
            if keep:
                put(links, at.SLOPE, link, slope)
            total += loss * sign
            total_slope += slope
        put(work.segment, at.SEGMENT_SLOPE, segment, larger(total_slope, LEAST_SLOPE))
        noise = size(total) * 1e-9
        for member in range(graph.member_at[segment], graph.member_at[segment + 1]):
            loop = graph.member_loop[member]
            put(
                work.loop,
                at.RESIDUAL,
                loop,
                get(work.loop, at.RESIDUAL, loop) - total * graph.member_sign[member],
            )
            put(work.loop, at.COLUMN, loop, get(work.loop, at.COLUMN, loop) + noise)


@inlined
def _is_open(physics: Physics, loading: int, work: Work, link: int) -> Any:
    role = physics.role[loading, link]
    if role == at.CLOSED:
        return splat(0.0)
    built = get(work.link, at.RESISTANCE, link) > 0.0
    return built if role == at.PLAIN else built * (get(work.device, at.MODE, role) < at.SHUT)


@subroutine
def _finish(graph: Graph, physics: Physics, loading: int, work: Work) -> None:
    """Find the heads, what the sources give, which nodes are cut off, and each lane's STATUS."""
    nodes, links = work.node, work.link
    whole, checksum = splat(1.0), splat(0.0)
    for node in graph.tree_node:
        link = graph.up_link[node]
        head = get(nodes, at.HEAD, graph.parent[node]) - get(links, at.LOSS, link) * graph.up_sign[node]
        fed = get(nodes, at.FED, graph.parent[node]) * _is_open(physics, loading, work, link)
        put(nodes, at.HEAD, node, head)
        put(nodes, at.FED, node, fed)
        whole, checksum = whole * fed, checksum + head
    failed = larger(get(work.lane, 0, at.LIVE), 1.0 - (size(checksum) < 1e30))
    status = where(failed, at.UNCONVERGED, at.SOLVED)
    if some(failed) or some(1.0 - whole):
        spreading = True
        while spreading:
            spreading = False
            for link in range(len(graph.start)):
                a, b = get(nodes, at.FED, graph.start[link]), get(nodes, at.FED, graph.end[link])
                joins = size(a - b) * _is_open(physics, loading, work, link)
                if some(joins):
                    spreading = True
                    put(nodes, at.FED, graph.start[link], larger(a, joins))
                    put(nodes, at.FED, graph.end[link], larger(b, joins))
        for node in graph.tree_node:
            fed, head = get(nodes, at.FED, node), get(nodes, at.HEAD, node)
            put(nodes, at.HEAD, node, where(fed * (size(head) < 1e30), head, physics.elevation[node]))
            status = where((1.0 - fed) * get(nodes, at.DEMAND, node), at.CUT_OFF, status)
        for link in range(len(graph.start)):
            flow = get(links, at.FLOW, link)
            put(
                links,
                at.FLOW,
                link,
                where(_is_open(physics, loading, work, link) * (size(flow) < 1e30), flow, 0.0),
            )
    put(work.lane, 0, at.STATUS, status)
    for link in graph.source_link:
        flow = get(links, at.FLOW, link) * _is_open(physics, loading, work, link)
        for node, sign in ((graph.start[link], -1.0), (graph.end[link], 1.0)):
            if node >= graph.n_junctions:
                put(nodes, at.DEMAND, node, get(nodes, at.DEMAND, node) + flow * sign)


@subroutine
def solve_block(graph: Graph, physics: Physics, loading: int, work: Work) -> None:
    """Solve the designs in ``work``, whose links' design fields and junctions' DEMAND are set."""
    nodes, links, lane = work.node, work.link, work.lane
    for link in range(len(graph.start)):
        put(links, at.FLOW, link, 0.0)
    for node in range(graph.n_junctions):
        put(nodes, at.HEAD, node, get(nodes, at.DEMAND, node))  # until the end, what the subtree draws
    for place in range(len(graph.tree_node) - 1, -1, -1):
        node = graph.tree_node[place]
        drawn = get(nodes, at.HEAD, node)
        put(links, at.FLOW, graph.up_link[node], drawn * graph.up_sign[node])
        put(nodes, at.HEAD, graph.parent[node], get(nodes, at.HEAD, graph.parent[node]) + drawn)
    for node in range(graph.n_junctions, nodes.shape[1]):
        put(nodes, at.HEAD, node, physics.head[loading, node])
        put(nodes, at.DEMAND, node, 0.0)
        put(nodes, at.FED, node, 1.0)
    reset_devices(physics, loading, work)
    put(lane, 0, at.LIVE, 1.0)
    put(lane, 0, at.UNSETTLED, 1.0)
    for step in range(_MOST_STEPS):
        _losses(graph, physics, loading, step == 0, work)
        excess = splat(0.0)
        for loop in range(physics.drive.shape[1]):
            residual = get(work.loop, at.RESIDUAL, loop)
            excess = larger(size(residual) - get(work.loop, at.COLUMN, loop), excess)
            put(work.loop, at.STEP, loop, residual)
        live = get(lane, 0, at.LIVE) * larger(excess > 0.0, get(lane, 0, at.UNSETTLED))
        put(lane, 0, at.LIVE, live)
        if not some(live) or step == _MOST_STEPS - 1:
            break
        factorise(graph, work)
        substitute(graph, work)
        put(lane, 0, at.UNSETTLED, 0.0)
        if len(physics.device_link):
            # Devices first follow every step; if that has not settled, only converged flows.
            checked = splat(1.0) if step < _EAGER else excess < 1e-3
            put(lane, 0, at.CHECKED, checked)
            put(lane, 0, at.UNSETTLED, splat(1.0) if step == 0 else 1.0 - checked)
            regulate(graph, physics, loading, work)
            switch_devices(graph, physics, loading, step > _CAUTIOUS, work)
        if step > _CAUTIOUS and step % 3 == 0:  # a short step breaks a cycle between a curve's corners
            for segment in range(work.segment.shape[1]):
                put(work.segment, at.CORRECTION, segment, get(work.segment, at.CORRECTION, segment) * 0.5)
    _finish(graph, physics, loading, work)


@kernel
def solve_batch(
    graph: Graph,
    physics: Physics,
    work: Work,
    loadings: np.ndarray,
    pipes: np.ndarray,
    design: np.ndarray,
    pumps: np.ndarray,
    pump_head: np.ndarray,
    demand: np.ndarray,
    out: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray],
) -> None:
    """Solve rows of ``design`` (field, row, pipe). An empty ``demand`` means the loadings' own."""
    head, flow, drawn, fed, status = out
    count = len(status)
    for first in range(0, count, LANES):
        for lane in range(LANES):
            row = min(first + lane, count - 1)
            for field in range(len(design)):
                for pipe in range(len(pipes)):
                    work.link[field, pipes[pipe], lane] = design[field, row, pipe]
        for place in range(len(loadings)):
            loading = loadings[place]
            for node in range(graph.n_junctions):
                put(work.node, at.DEMAND, node, physics.demand[loading, node])
            for lane in range(LANES):
                row = min(first + lane, count - 1)
                for pump in range(len(pumps)):
                    work.device[at.HELD, pumps[pump], lane] = pump_head[row, place, pump]
                for node in range(demand.shape[2]):
                    work.node[at.DEMAND, node, lane] = demand[row, place, node]
            solve_block(graph, physics, loading, work)
            for link in range(flow.shape[2]):
                put(
                    work.link,
                    at.FLOW,
                    link,
                    get(work.link, at.FLOW, link) * _is_open(physics, loading, work, link),
                )
            for lane in range(min(LANES, count - first)):
                row = first + lane
                status[row, place] = work.lane[0, at.STATUS, lane]
                for node in range(head.shape[2]):
                    head[row, place, node] = work.node[at.HEAD, node, lane]
                    drawn[row, place, node] = work.node[at.DEMAND, node, lane]
                    fed[row, place, node] = work.node[at.FED, node, lane] != 0
                for link in range(flow.shape[2]):
                    flow[row, place, link] = work.link[at.FLOW, link, lane]
