"""A network as the coefficients that the solver's kernels use.

EPANET computes in feet and ft³/s with rounded constants. The same constants are used here, so that
the two engines solve the same equations.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from wdn_pymoo.errors import some
from wdn_pymoo.hydraulics import _codes as en
from wdn_pymoo.hydraulics import _k_layout as at
from wdn_pymoo.hydraulics._devices import control_row, describe_link, describe_outlets, minor_factor, starts
from wdn_pymoo.hydraulics._k_lanes import aligned
from wdn_pymoo.hydraulics._loops import MERGED, OUTLET, Graph, build_graph, unreachable
from wdn_pymoo.hydraulics._state import State, depends_on_design
from wdn_pymoo.hydraulics._system import ABSENT, FOOT, System
from wdn_pymoo.hydraulics._unroll import new_table

_NO_FRICTION = 1e-30  # a resistance of 0 would mean an absent link
_DEVICE, _OPTIONAL, _SHUT = 1, 2, 3  # frailties


def beyond_the_kernel(system: System) -> list[str]:
    """The features of a network that only EPANET solves."""
    nodes = np.array(system.node_ids)
    adrift = unreachable(len(nodes), system.n_junctions, system.start, system.end)
    return [f"junctions that no link joins to a source: {some(nodes[adrift], 3)}"] if len(adrift) else []


def epanet_may_stall(system: System) -> bool:
    """Whether EPANET may leave a constant-power pump without flow after a valve has briefly shut."""
    valves = np.isin(system.kind, [en.PRV, en.PSV, en.FCV])
    return len(system.curves) < len(system.pumps) and bool(valves.any())


def epanet_may_give_up(system: System) -> bool:
    """Whether nothing fixes the head behind a PSV while it regulates. EPANET may then leave it open."""
    is_psv, is_prv = system.kind == en.PSV, system.kind == en.PRV
    if not is_psv.any():
        return False
    joins = ~(is_psv | is_prv | (system.kind == en.FCV))
    fixed = np.concatenate([system.start[is_psv], system.end[is_prv]])  # as good as joined to a source
    start = np.concatenate([system.start[joins], fixed])
    end = np.concatenate([system.end[joins], np.full(len(fixed), system.n_junctions)])
    adrift = unreachable(len(system.node_ids), system.n_junctions, start, end)
    return bool(np.isin(system.end[is_psv], adrift).any())


def design_fields(
    system: System, links: np.ndarray, diameter: np.ndarray, roughness: np.ndarray
) -> np.ndarray:
    """The kernel's five design fields of pipes, on a new first axis. Diameter 0 is an absent pipe."""
    built = diameter >= ABSENT
    feet, length = np.where(built, diameter / FOOT, 1.0), system.length[links] / FOOT
    fields = np.zeros((5, *feet.shape))
    if system.formula == en.HAZEN_WILLIAMS:
        resistance = 4.727 * length / system.cfs**1.852 / roughness**1.852 / feet**4.871
    elif system.formula == en.DARCY_WEISBACH:
        resistance = length / (2 * 32.2 * (np.pi / 4) ** 2 * system.cfs**2) / feet**5
        fields[at.ROUGH] = roughness / (3.7 * FOOT) / feet
        fields[at.REYNOLDS] = 4 / (np.pi * system.viscosity * system.cfs) / feet
    else:
        resistance = (
            (4 * roughness / (1.49 * np.pi * feet**2 * system.cfs)) ** 2 * (feet / 4) ** -1.333 * length
        )
    fields[at.RESISTANCE] = resistance * FOOT * built
    fields[at.DIAMETER] = diameter * built
    if system.minor_loss[links].any():
        fields[at.MINOR] = minor_factor(system, system.minor_loss[links], feet)
    return fields


def _standing_fields(system: System, count: int) -> np.ndarray:
    """The design fields of every link as the file has it. Pumps, valves and outlets have no friction."""
    fields = np.zeros((5, count))
    fields[at.DIAMETER, : len(system.diameter)] = system.diameter
    fields[at.RESISTANCE], fields[at.ROUGH], fields[at.REYNOLDS] = _NO_FRICTION, 1e-3, 1.0
    pipes = np.flatnonzero(system.is_pipe)
    fields[:, pipes] = design_fields(system, pipes, system.diameter[pipes], system.roughness[pipes])
    return fields


def _device_links(system: System, named: Iterable[int]) -> np.ndarray:
    """Those that are named, and those whose status a steady solve may change."""
    is_device = system.kind != en.PIPE
    for ends in (system.start, system.end):
        is_device |= (system.is_empty | system.is_full)[ends]
    is_device[[control.link for control in system.controls if depends_on_design(system, control)]] = True
    is_device[list(named)] = True
    return np.flatnonzero(is_device)


def _ways_to_regulators(graph: Graph, links: np.ndarray, is_prv: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """``upstream`` and ``followed``, from the tree's paths to the nodes that some valves watch."""
    upstream, is_passed = np.zeros((len(links), len(links))), np.zeros(len(graph.parent), dtype=bool)
    place = {link: column for column, link in enumerate(links.tolist())}
    for row, node in enumerate(np.where(is_prv, graph.end[links], graph.start[links])):
        while node < graph.n_junctions:
            if graph.up_link[node] in place:
                upstream[row, place[graph.up_link[node]]] = -graph.up_sign[node]
            is_passed[node], node = True, graph.parent[node]
    return upstream, graph.tree_node[is_passed[graph.tree_node]]


def prepare(
    system: System,
    states: Sequence[State],
    optional: np.ndarray,
    fixed_head: np.ndarray,
    operated: np.ndarray,
    switched: Iterable[int] = (),
    leaks: bool = False,
    merged: Sequence[int] | np.ndarray = (),
) -> tuple[Graph, at.Physics]:
    """All that the solver needs.

    ``optional`` pipes may be absent. Designs set the heads of ``fixed_head`` pumps, and the status and
    setting of ``operated`` links. ``switched`` links may open or close as time passes. With ``leaks``,
    designs set every junction's emitter. ``merged`` pipes are left out of the loops.
    """
    n_links, n_nodes = len(system.link_ids), len(system.node_ids)
    links = _device_links(system, [*operated, *switched])
    fed, outlets = describe_outlets(system, emitters=not leaks)
    devices = np.concatenate([links, n_links + np.arange(len(fed))])
    described = [describe_link(system, link, link in fixed_head) for link in links.tolist()] + outlets
    kinds = np.array([device.kind for device in described], dtype=np.int32)
    role = np.full((len(states), n_links + len(fed)), at.PLAIN, dtype=np.int32)
    start = np.tile([at.OPEN, 1.0], (len(states), len(devices), 1))
    for index, state in enumerate(states):
        role[index, :n_links][state.closed] = at.CLOSED
        setting = (state.setting * system.setting_unit)[links]
        start[index, : len(links)] = starts(system, links, state.closed[links], setting).T
    role[:, devices] = np.arange(len(devices))

    frailty = np.zeros(role.shape[1], dtype=int)
    frailty[links] = _DEVICE
    frailty[links[(start[:, : len(links), at.MODE] >= at.OFF).any(0)]] = _SHUT
    frailty[(role == at.CLOSED).any(0)] = _SHUT
    frailty[np.flatnonzero(system.is_pipe & (system.diameter == 0))] = _SHUT
    frailty[fixed_head], frailty[optional], frailty[n_links:] = _DEVICE, _OPTIONAL, OUTLET
    frailty[list(merged)] = MERGED
    ends = np.concatenate([system.start, np.full(len(fed), n_nodes)]), np.concatenate([system.end, fed])
    graph = build_graph(n_nodes + 1, system.n_junctions, *ends, frailty, (role != at.PLAIN).any(0))
    head = np.pad([state.head for state in states], [(0, 0), (0, 1)])
    controls = [  # EPANET 2.2 never lets a control on pressure act on a GPV
        control_row(system, one, role[0])
        for one in system.controls
        if depends_on_design(system, one) and system.kind[one.link] != en.GPV
    ]
    regulator = np.flatnonzero((kinds == at.PRV) | (kinds == at.PSV)).astype(np.int32)
    upstream, followed = _ways_to_regulators(graph, devices[regulator], kinds[regulator] == at.PRV)
    return graph, at.Physics(
        darcy=system.formula == en.DARCY_WEISBACH,
        exponent=1.852 if system.formula == en.HAZEN_WILLIAMS else 2.0,
        has_minor=bool(system.minor_loss[system.is_pipe].any()),
        shut_slope=1e8 * FOOT / system.cfs,
        n_links=n_links,
        link=_standing_fields(system, role.shape[1]),
        elevation=system.elevation,
        demand=np.array([state.demand for state in states]),
        head=head,
        role=role,
        device_link=devices.astype(np.int32),
        device_kind=kinds,
        device_data=np.array([device.data for device in described]).reshape(-1, at.EMPTY + 1),
        device_start=start,
        operated=role[0, operated],
        curve_at=np.cumsum([0, *(len(device.curve) for device in described)]).astype(np.int32),
        curve=np.concatenate([np.empty((0, 2)), *(device.curve for device in described)]),
        regulator=regulator,
        upstream=upstream,
        followed=graph.tree_node if leaks else followed,
        pressure_control=np.array(controls, dtype=float).reshape(-1, at.THRESHOLD + 1),
        leak=np.append(system.emitter, 0.0) if leaks else np.empty(0),
        leak_exponent=float(system.emitter_exponent),
    )


def new_work(graph: Graph, physics: at.Physics) -> at.Work:
    """Memory for one thread, holding the network as it stands."""
    count = len(physics.regulator)
    work = at.Work(
        link=aligned(8, len(graph.start) | 1),  # an odd stride keeps the fields in different cache sets
        node=aligned(4, len(graph.parent)),  # the last field is free for the caller
        segment=aligned(at.SEGMENT_LOSS + 1, len(graph.segment_at) - 1),
        loop=aligned(at.DRIVE + 1, len(graph.column_at) - 1),
        matrix=aligned(1, len(graph.entry_row)),
        device=aligned(at.BOTTOM_RAISED + 1, len(physics.device_link)),
        coupling=aligned(count, count + 1),
        active=np.zeros(count, dtype=np.int32),
        lane=aligned(1, at.SWITCHED + 1),
        leak=aligned(at.BEYOND + 1, len(physics.leak)),
        unrolled=new_table(),
    )
    work.leak[at.COEFFICIENT, : len(physics.leak)] = physics.leak[:, None]
    work.link[:5, : len(graph.start)] = physics.link[:, :, None]
    return work
