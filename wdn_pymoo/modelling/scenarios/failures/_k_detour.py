"""The easiest way around each pipe."""

import numpy as np

from wdn_pymoo._core.jit import kernel
from wdn_pymoo.modelling.scenarios._added_flow import head_loss

_MOST_NODES = 100  # that are looked at around one pipe


@kernel
def find_detours(
    first: np.ndarray,
    arcs: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    power: float,
    asked: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    scratch: tuple[np.ndarray, np.ndarray],
    out: np.ndarray,
) -> None:
    """The least head in m that is lost anew where a pipe's flow takes one other path; or infinity.

    ``arcs`` are each pipe both ways, sorted by the node that they leave, whose ``first`` is given: the link,
    the node reached, the flow that way, and the terms of the loss. ``asked`` has the links, the nodes that
    their water leaves and reaches, and their flows. ``scratch`` is infinity by node, and room for nodes.
    """
    arc_link, arc_end, arc_flow, resistance, minor = arcs
    links, upstream, downstream, flows = asked
    lost, seen = scratch
    for row in range(len(links)):
        seen[0], lost[upstream[row]], count = upstream[row], 0.0, 1
        for done in range(_MOST_NODES):  # Dijkstra's method: the nodes before ``done`` are settled
            if done == count:
                break
            nearest = done
            for place in range(done + 1, count):
                if lost[seen[place]] < lost[seen[nearest]]:
                    nearest = place
            node = seen[nearest]
            seen[nearest], seen[done] = seen[done], node
            if node == downstream[row]:
                break
            for arc in range(first[node], first[node + 1]):
                end, flow = arc_end[arc], arc_flow[arc]
                if arc_link[arc] == links[row] or lost[end] <= lost[node]:
                    continue
                more = lost[node] + head_loss(flow + flows[row], resistance[arc], minor[arc], power)
                more -= head_loss(flow, resistance[arc], minor[arc], power)
                if more < lost[end]:
                    if lost[end] == np.inf:
                        seen[count] = end
                        count += 1
                    lost[end] = more
        out[row] = lost[downstream[row]]
        for place in range(count):
            lost[seen[place]] = np.inf
