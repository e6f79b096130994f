"""Fires side by side: each lane has its own design, state and hydrant."""

import numpy as np

from wdn_pymoo._core.jit import inlined, kernel
from wdn_pymoo.hydraulics import Graph
from wdn_pymoo.hydraulics._kernels import (
    COLD,
    LANES,
    Physics,
    Work,
    balance,
    fill_tree,
    get,
    is_open,
    mark_fed,
    put,
    reset_devices,
    size,
    smaller,
    some,
    splat,
    where,
)
from wdn_pymoo.hydraulics._kernels import layout as at

NO_WATER = -1e9  # the margin of a junction that is cut off, or of a solve that fails
PRESSURE, MARGIN, LIMIT = range(3)  # the fields of a result
_SPARE = 3  # the field of the nodes that the solver leaves alone
_HUGE = 1e30


@inlined
def _load(options: tuple[np.ndarray, ...], x: np.ndarray, lane: int, work: Work) -> None:
    links, variables, first, table, fields = options
    for field in fields:
        for slot in range(len(links)):
            work.link[field, links[slot], lane] = table[field, first[slot] + x[variables[slot]]]


@inlined
def _start(graph: Graph, devices: np.ndarray, classes: int, state: np.ndarray, lane: int, work: Work) -> None:
    """Give a lane the heads and the links of a state."""
    heads = len(state) - 2 * len(devices) - 1 - classes
    for source in range(heads):
        work.node[at.HEAD, graph.n_junctions + source, lane] = state[1 + classes + source]
    for place in range(len(devices)):
        work.device[at.MODE, devices[place], lane] = state[1 + classes + heads + place]
        work.device[at.SETTING, devices[place], lane] = state[1 + classes + heads + len(devices) + place]


@kernel
def solve_fires(
    graph: Graph,
    physics: Physics,
    work: Work,
    options: tuple[np.ndarray, ...],
    X: np.ndarray,
    states: tuple[np.ndarray, np.ndarray, np.ndarray],
    demands: tuple[np.ndarray, np.ndarray, np.ndarray],
    cases: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    limits: tuple[np.ndarray, np.ndarray, np.ndarray],
    out: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> None:
    """Solve cases: a row of ``X``, a state, and flows drawn at junctions, of which the first is the hydrant.

    ``states`` are the rows and the devices that ``States`` describes, and room for each lane's factors.
    ``demands`` has each one's junction, class and m³/s. ``limits`` are the watched junctions, and the least
    head and the weight of its margin: by node, and again for a node that is the hydrant.
    Heads and flows are kept only if their arrays in ``out`` have columns.
    """
    table, devices, factors = states
    demand_node, demand_class, demand_base = demands
    design, state, node_of, drawn = cases
    watched, floor, weight = limits
    result, heads, flows = out
    nodes, count, classes = work.node, len(design), factors.shape[1] - 1
    for first in range(0, count, LANES):
        for node in range(graph.n_junctions):
            put(nodes, at.DEMAND, node, 0.0)
        for node in range(graph.n_junctions, nodes.shape[1]):
            put(nodes, at.HEAD, node, physics.head[0, node])
        reset_devices(physics, 0, work)
        for lane in range(LANES):
            case = min(first + lane, count - 1)
            if first == 0 or design[case] != design[first + lane - LANES]:
                _load(options, X[design[case]], lane, work)
            _start(graph, devices, classes, table[state[case]], lane, work)
            for place in range(classes):
                factors[0, place, lane] = table[state[case], 1 + place]
            factors[0, classes, lane] = node_of[case, 0]
            for place in range(node_of.shape[1]):
                if node_of[case, place] >= 0:
                    nodes[at.DEMAND, node_of[case, place], lane] += drawn[case, place]
        for row in range(len(demand_node)):
            part = get(factors, 0, demand_class[row]) * demand_base[row]
            put(nodes, at.DEMAND, demand_node[row], get(nodes, at.DEMAND, demand_node[row]) + part)
        fill_tree(graph, work)
        put(work.lane, 0, at.LIVE, 1.0)
        balance(graph, physics, 0, COLD, work)
        if not mark_fed(graph, physics, 0, work) or some(get(work.lane, 0, at.STATUS)):
            for node in range(graph.n_junctions):
                level = get(nodes, at.HEAD, node)
                is_wet = get(nodes, at.FED, node) * (size(level) < _HUGE)
                put(nodes, at.HEAD, node, where(is_wet, level, physics.elevation[node]))
        for link in range(flows.shape[1]):
            flow = get(work.link, at.FLOW, link)
            put(
                work.link,
                at.FLOW,
                link,
                where(is_open(physics, 0, work, link) * (size(flow) < _HUGE), flow, 0.0),
            )
        least, limit, burning = splat(-NO_WATER), splat(-1.0), get(factors, 0, classes)
        for node in watched:
            margin = (get(nodes, at.HEAD, node) - floor[0, node]) * weight[0, node]
            margin = where(get(nodes, at.FED, node), margin, NO_WATER)
            margin = where(burning == float(node), -NO_WATER, margin)
            least, limit = smaller(margin, least), where(margin < least, float(node), limit)
        put(nodes, _SPARE, 0, least)
        put(nodes, _SPARE, 1, limit)
        for lane in range(min(LANES, count - first)):
            case, hydrant = first + lane, node_of[first + lane, 0]
            result[PRESSURE, case] = np.nan
            result[MARGIN, case], result[LIMIT, case] = nodes[_SPARE, 0, lane], nodes[_SPARE, 1, lane]
            if work.lane[0, at.STATUS, lane] == at.UNCONVERGED:
                result[MARGIN, case], result[LIMIT, case] = NO_WATER, hydrant
            elif hydrant >= 0:
                head = nodes[at.HEAD, hydrant, lane]
                own = (head - floor[1, hydrant]) * weight[1, hydrant]
                own = own if nodes[at.FED, hydrant, lane] else NO_WATER
                result[PRESSURE, case] = head - physics.elevation[hydrant]
                if own <= result[MARGIN, case]:
                    result[MARGIN, case], result[LIMIT, case] = own, hydrant
            for node in range(heads.shape[1]):
                heads[case, node] = nodes[at.HEAD, node, lane]
            for link in range(flows.shape[1]):
                flows[case, link] = work.link[at.FLOW, link, lane]
