"""Steady states, each solved from the design alone."""

import numpy as np

from wdn_pymoo._core.jit import inlined, kernel, subroutine
from wdn_pymoo.hydraulics import _k_layout as at
from wdn_pymoo.hydraulics._k_devices import reset_devices
from wdn_pymoo.hydraulics._k_lanes import LANES, get, put, size, some, where
from wdn_pymoo.hydraulics._k_laws import COLD
from wdn_pymoo.hydraulics._k_layout import Physics, Work
from wdn_pymoo.hydraulics._k_solve import balance, fill_tree, is_open, mark_fed
from wdn_pymoo.hydraulics._loops import Graph


@subroutine
def solve_block(graph: Graph, physics: Physics, loading: int, work: Work) -> None:
    """Solve the designs in ``work``, whose links' design fields and junctions' DEMAND are set.

    A junction that is cut off gets its elevation as its head, and the demand that it asked for.
    """
    nodes, links = work.node, work.link
    fill_tree(graph, work)
    for node in range(graph.n_junctions, nodes.shape[1]):
        put(nodes, at.HEAD, node, physics.head[loading, node])
    reset_devices(physics, loading, work)
    put(work.lane, 0, at.LIVE, 1.0)
    balance(graph, physics, loading, COLD, work)
    status = get(work.lane, 0, at.STATUS)
    if mark_fed(graph, physics, loading, work) and not some(status):
        return
    for link in range(physics.n_links, len(graph.start)):
        node = graph.end[link]
        lost = (1.0 - get(nodes, at.FED, node)) * get(links, at.FLOW, link)
        asked = get(nodes, at.DEMAND, node) + lost
        put(nodes, at.DEMAND, node, where((size(asked) > 1e-15) * (size(asked) < 1e30), asked, 0.0))
    for node in graph.tree_node:
        fed, head = get(nodes, at.FED, node), get(nodes, at.HEAD, node)
        put(nodes, at.HEAD, node, where(fed * (size(head) < 1e30), head, physics.elevation[node]))
        status = where((1.0 - fed) * get(nodes, at.DEMAND, node), at.CUT_OFF, status)
    for node in range(graph.n_junctions, nodes.shape[1]):
        put(
            nodes,
            at.DEMAND,
            node,
            where(size(get(nodes, at.DEMAND, node)) < 1e30, get(nodes, at.DEMAND, node), 0.0),
        )
    for link in range(physics.n_links):
        flow = get(links, at.FLOW, link)
        put(
            links,
            at.FLOW,
            link,
            where(is_open(physics, loading, work, link) * (size(flow) < 1e30), flow, 0.0),
        )
    put(work.lane, 0, at.STATUS, status)


@inlined
def load_designs(
    physics: Physics, work: Work, pipes: np.ndarray, design: np.ndarray, operation: np.ndarray, first: int
) -> None:
    """Fill the lanes from row ``first`` on of ``design`` (field, row, pipe) and ``operation`` (likewise).

    The last row of each stands for all after it.
    """
    for lane in range(LANES):
        row = min(first + lane, design.shape[1] - 1)
        for field in range(len(design)):
            for pipe in range(len(pipes)):
                work.link[field, pipes[pipe], lane] = design[field, row, pipe]
        row = min(first + lane, operation.shape[1] - 1)
        for place in range(len(physics.operated)):
            work.device[at.OWN_MODE, physics.operated[place], lane] = operation[at.MODE, row, place]
            work.device[at.OWN_SETTING, physics.operated[place], lane] = operation[at.SETTING, row, place]


@kernel
def solve_batch(
    graph: Graph,
    physics: Physics,
    work: Work,
    loadings: np.ndarray,
    pipes: np.ndarray,
    design: np.ndarray,
    operation: np.ndarray,
    pumps: np.ndarray,
    pump_head: np.ndarray,
    demand: np.ndarray,
    out: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray],
) -> None:
    """Solve designs, as :func:`load_designs` takes them. An empty ``demand`` means the loadings' own."""
    head, flow, drawn, fed, status = out
    count = len(status)
    for first in range(0, count, LANES):
        load_designs(physics, work, pipes, design, operation, first)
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
                carried = get(work.link, at.FLOW, link) * is_open(physics, loading, work, link)
                put(work.link, at.FLOW, link, carried)
            for lane in range(min(LANES, count - first)):
                row = first + lane
                status[row, place] = work.lane[0, at.STATUS, lane]
                for node in range(head.shape[2]):
                    head[row, place, node] = work.node[at.HEAD, node, lane]
                    drawn[row, place, node] = work.node[at.DEMAND, node, lane]
                    fed[row, place, node] = work.node[at.FED, node, lane] != 0
                for link in range(flow.shape[2]):
                    flow[row, place, link] = work.link[at.FLOW, link, lane]
