"""Newton's method on loop flows, for one block of designs.

A lane stops moving once it has converged, and starts from its own design and past alone. A design's
result therefore does not depend on its neighbours in the batch, or on the designs before it.
"""

from wdn_pymoo._core.jit import inlined, subroutine
from wdn_pymoo.hydraulics import _k_layout as at
from wdn_pymoo.hydraulics._k_devices import obey_pressures, ready_devices, switch_devices
from wdn_pymoo.hydraulics._k_lanes import Lanes, get, item, larger, put, size, smaller, some, splat, where
from wdn_pymoo.hydraulics._k_laws import COLD, TRUE, WARM
from wdn_pymoo.hydraulics._k_layout import Physics, Work
from wdn_pymoo.hydraulics._k_leaks import find_feedback, follow_pressures
from wdn_pymoo.hydraulics._k_linear import ENDLESS, factorise, substitute, with_subtree
from wdn_pymoo.hydraulics._k_losses import around, find_losses
from wdn_pymoo.hydraulics._k_regulate import heads_after_step, regulate
from wdn_pymoo.hydraulics._k_unrolled import unrolled
from wdn_pymoo.hydraulics._loops import Graph

_TOLERANCE = 2e-5  # m of head around any loop
# A solve also ends with a step taken from this near: m, a share of the loop's losses, and m at most.
_NEAR_WARM, _NEAR_COLD = (1e-3, 1e-2, 2e-2), (1e-4, 3e-4, 1.0)
_EAGER, _CAUTIOUS, _MOST_STEPS = 10, 30, 150
_QUICK_COLD, _QUICK_WARM = 8, 40  # steps in which the losses may be found to seven digits only
_SLOW = 4  # steps after which a WARM solve finds the leaks' feedback anew in each
_MOST_ROUNDS = 12  # of controls on pressure, which may fight for ever


@unrolled
def _drive(graph: Graph, work: Work) -> None:
    """Sum the sources' heads around each loop."""
    for loop in range(work.loop.shape[1]):
        put(work.loop, at.DRIVE, loop, 0.0)
    for link in graph.source_link:
        fall, segment = splat(0.0), graph.segment[link]
        for node, sign in ((graph.start[link], 1.0), (graph.end[link], -1.0)):
            if node >= graph.n_junctions:
                fall += get(work.node, at.HEAD, node) * (sign * graph.sign[link])
        for member in range(graph.member_at[segment], graph.member_at[segment + 1]):
            loop = graph.member_loop[member]
            put(work.loop, at.DRIVE, loop, get(work.loop, at.DRIVE, loop) + fall * graph.member_sign[member])


@unrolled
def _imbalance(graph: Graph, warm: bool, work: Work) -> tuple[Lanes, Lanes]:
    """Set each loop's RESIDUAL and STEP. Returns by how much any is out of balance, and not yet near it."""
    near, near_share, near_most = _NEAR_WARM if warm else _NEAR_COLD
    excess = far = splat(0.0)
    for loop in range(work.loop.shape[1]):
        residual, lost = around(graph, work, loop)
        put(work.loop, at.RESIDUAL, loop, residual)
        excess = larger(size(residual) - (_TOLERANCE + 1e-9 * lost), excess)
        far = larger(size(residual) - smaller(near + near_share * lost, near_most), far)
        put(work.loop, at.STEP, loop, residual)
    return excess, far


@unrolled
def _longest_step(graph: Graph, physics: Physics, work: Work) -> Lanes:
    """The network's scale of flow. A link that opens onto still water would draw far more in one step."""
    flow = splat(0.01)
    for link in graph.source_link:
        flow += size(get(work.link, at.FLOW, link))
    for device in range(len(physics.device_link)):
        flow += physics.device_data[device, at.FIRST_FLOW]
    return flow


@unrolled
def _end_with_step(work: Work, ends: Lanes) -> None:
    """Stop some lanes, and keep their CORRECTION for :func:`_last_step`."""
    for segment in range(work.segment.shape[1]):
        kept = get(work.segment, at.LAST_CORRECTION, segment)
        put(
            work.segment,
            at.LAST_CORRECTION,
            segment,
            where(ends, get(work.segment, at.CORRECTION, segment), kept),
        )
    put(work.lane, 0, at.LIVE, get(work.lane, 0, at.LIVE) - ends)


@unrolled
def _last_step(graph: Graph, work: Work) -> None:
    """Add each segment's LAST_CORRECTION along the tangents, and clear it."""
    links = work.link
    for moved in (graph.segment_link[: graph.segment_at[-3]], graph.other_link):
        for link in moved:
            step = get(work.segment, at.LAST_CORRECTION, item(graph.segment, link)) * item(graph.sign, link)
            put(links, at.FLOW, link, get(links, at.FLOW, link) + step)
            put(links, at.LOSS, link, get(links, at.LOSS, link) + get(links, at.SLOPE, link) * step)
    for segment in range(work.segment.shape[1]):
        put(work.segment, at.LAST_CORRECTION, segment, 0.0)


@inlined
def _converge(graph: Graph, physics: Physics, loading: int, start: int, quick: bool, work: Work) -> None:
    """Iterate the LIVE lanes. Those that are still so at the end have not converged."""
    lane, quick_steps = work.lane, (_QUICK_WARM if start == WARM else _QUICK_COLD) if quick else 0
    put(lane, 0, at.UNSETTLED, 1.0)
    for step in range(_MOST_STEPS):
        find_losses(graph, physics, loading, TRUE if step else start, step < quick_steps, work)
        excess, far = _imbalance(graph, start == WARM, work)
        live = get(lane, 0, at.LIVE) * larger(excess > 0.0, get(lane, 0, at.UNSETTLED))
        put(lane, 0, at.LIVE, live)
        if not some(live) or step == _MOST_STEPS - 1:
            break
        factorise(graph, work)
        if len(physics.leak):
            stale = live * get(lane, 0, at.SWITCHED) if start == WARM and 0 < step < _SLOW else live
            if some(stale):
                find_feedback(graph, physics, work, stale)
        longest = _longest_step(graph, physics, work) if start == WARM else splat(ENDLESS)
        substitute(graph, work, longest)
        put(lane, 0, at.UNSETTLED, 0.0)
        if len(physics.device_link):
            # Devices first follow every step; if that has not settled, only converged flows.
            checked = splat(1.0) if step < _EAGER else excess < 1e-3
            put(lane, 0, at.CHECKED, checked)
            put(lane, 0, at.UNSETTLED, splat(1.0) if step == 0 and start == COLD else 1.0 - checked)
        if len(physics.regulator):
            regulate(graph, physics, work, longest)
        if len(physics.followed):
            heads_after_step(graph, physics, work, False)
        if len(physics.device_link):
            switch_devices(graph, physics, step > _CAUTIOUS, work)
        if len(physics.leak):
            follow_pressures(graph, physics, work, step)
        if step > _CAUTIOUS and step % 3 == 0:  # a short step breaks a cycle between a curve's corners
            for segment in range(work.segment.shape[1]):
                put(work.segment, at.CORRECTION, segment, get(work.segment, at.CORRECTION, segment) * 0.5)
        elif step:
            ends = live * (far == 0.0) * (get(lane, 0, at.UNSETTLED) == 0.0)
            if some(ends):
                _end_with_step(work, ends)
            if not some(live - ends):
                break
    _last_step(graph, work)


@inlined
def is_open(physics: Physics, loading: int, work: Work, link: int) -> Lanes:
    role = item(physics.role, loading * physics.role.shape[1] + link)
    if role == at.CLOSED:
        return splat(0.0)
    built = get(work.link, at.RESISTANCE, link) > 0.0
    return built if role == at.PLAIN else built * (get(work.device, at.MODE, role) < at.SHUT)


@unrolled
def keep_device_flows(physics: Physics, work: Work) -> None:
    """Before a WARM start changes the flows."""
    for device in range(len(physics.device_link)):
        put(work.device, at.LAST_FLOW, device, get(work.link, at.FLOW, physics.device_link[device]))


@unrolled
def _outflows(graph: Graph, physics: Physics, loading: int, work: Work) -> None:
    """Set what the sources take, and add the outlets' flows to the junctions' DEMAND."""
    nodes = work.node
    for node in range(graph.n_junctions, nodes.shape[1]):
        put(nodes, at.DEMAND, node, 0.0)
    for link in graph.source_link:
        flow = get(work.link, at.FLOW, link)
        if link >= physics.n_links:
            put(nodes, at.DEMAND, graph.end[link], get(nodes, at.DEMAND, graph.end[link]) - flow)
            continue
        flow *= is_open(physics, loading, work, link)
        for node, sign in ((graph.start[link], -1.0), (graph.end[link], 1.0)):
            if node >= graph.n_junctions:
                put(nodes, at.DEMAND, node, get(nodes, at.DEMAND, node) + flow * sign)


@unrolled
def _find_heads(graph: Graph, work: Work) -> Lanes:
    """Set each junction's HEAD, and return their sum."""
    total = splat(0.0)
    for node in graph.tree_node:
        loss = get(work.link, at.LOSS, item(graph.up_link, node))
        head = get(work.node, at.HEAD, item(graph.parent, node)) - loss * item(graph.up_sign, node)
        put(work.node, at.HEAD, node, head)
        total += head
    return total


@subroutine
def balance(graph: Graph, physics: Physics, loading: int, start: int, work: Work) -> None:
    """Solve the LIVE lanes, from FLOW that meets each junction's DEMAND and with the sources' HEAD set.

    A WARM ``start`` also takes LOSS and SLOPE. It leaves the nodes' HEAD and DEMAND and the lanes' STATUS.
    """
    nodes, lane = work.node, work.lane
    _drive(graph, work)
    failed = splat(0.0)
    for attempt in range(_MOST_ROUNDS):
        ready_devices(graph, physics, start == WARM, work)
        _converge(graph, physics, loading, WARM if attempt else start, attempt == 0, work)
        put(lane, 0, at.BROKEN, 1.0 - (size(_find_heads(graph, work)) < 1e30))
        failed = larger(larger(get(lane, 0, at.LIVE), get(lane, 0, at.BROKEN)), failed)
        put(lane, 0, at.STATUS, where(failed, at.UNCONVERGED, at.SOLVED))
        put(lane, 0, at.LIVE, 0.0)
        if not len(physics.pressure_control) or not obey_pressures(
            physics.pressure_control, nodes, work.device, lane
        ):
            break
        keep_device_flows(physics, work)
    put(lane, 0, at.STATUS, where(larger(failed, get(lane, 0, at.LIVE)), at.UNCONVERGED, at.SOLVED))
    _outflows(graph, physics, loading, work)


@unrolled
def fill_tree(graph: Graph, work: Work) -> None:
    """The start of a COLD solve: the tree alone carries the junctions' DEMAND."""
    for link in range(len(graph.start)):
        put(work.link, at.FLOW, link, 0.0)
    for place in range(len(graph.tree_node) - 1, -1, -1):
        node = item(graph.tree_node, place)
        drawn = with_subtree(graph, work.node, at.HEAD, node, get(work.node, at.DEMAND, node))
        put(work.link, at.FLOW, item(graph.up_link, node), drawn * item(graph.up_sign, node))


@subroutine
def mark_fed(graph: Graph, physics: Physics, loading: int, work: Work) -> bool:
    """Set each node's FED. Returns whether the tree alone feeds them all."""
    nodes, whole = work.node, splat(1.0)
    for node in range(graph.n_junctions, nodes.shape[1]):
        put(nodes, at.FED, node, 1.0)
    for node in graph.tree_node:
        fed = get(nodes, at.FED, item(graph.parent, node))
        fed *= is_open(physics, loading, work, item(graph.up_link, node))
        put(nodes, at.FED, node, fed)
        whole *= fed
    spreading = broken = some(1.0 - whole)
    while spreading:
        spreading = False
        for link in range(physics.n_links):
            a, b = get(nodes, at.FED, graph.start[link]), get(nodes, at.FED, graph.end[link])
            joins = size(a - b) * is_open(physics, loading, work, link)
            if some(joins):
                spreading = True
                put(nodes, at.FED, graph.start[link], larger(a, joins))
                put(nodes, at.FED, graph.end[link], larger(b, joins))
    return not broken
