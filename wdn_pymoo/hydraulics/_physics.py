"""EPANET's head-loss laws and devices as the coefficients that the kernels use.

EPANET computes in feet and ft³/s with rounded constants. The same constants are used here, so that
the two engines solve the same equations.
"""

from collections.abc import Sequence

import numpy as np

from wdn_pymoo.errors import some
from wdn_pymoo.hydraulics import _codes as en
from wdn_pymoo.hydraulics import _k_layout as at
from wdn_pymoo.hydraulics._k_lanes import aligned
from wdn_pymoo.hydraulics._loops import Graph, build_graph, unreachable
from wdn_pymoo.hydraulics._state import State, depends_on_design
from wdn_pymoo.hydraulics._system import ABSENT, FOOT, System

_NO_FRICTION = 1e-30  # a resistance of 0 would mean an absent link
_VALVES = {en.PRV: at.PRV, en.PSV: at.PSV, en.FCV: at.FCV}


def beyond_the_kernel(system: System) -> list[str]:
    """The features of a network that only EPANET solves."""
    links, nodes = np.array(system.link_ids), np.array(system.node_ids)
    adrift = unreachable(len(nodes), system.n_junctions, system.start, system.end)
    found = {
        "emitters at": nodes[system.has_emitter],
        "pressure-breaker valves:": links[system.kind == en.PBV],
        "general-purpose valves:": links[system.kind == en.GPV],
        "controls on the pressure at": sorted(
            {nodes[control.node] for control in system.controls if depends_on_design(system, control)}
        ),
        "junctions that no link joins to a source:": nodes[adrift],
    }
    features = [f"{what} {some(ids, 3)}" for what, ids in found.items() if len(ids)]
    return features + ["pressure-driven demand"] * system.pressure_driven


def epanet_may_stall(system: System) -> bool:
    """Whether EPANET may leave a constant-power pump without flow after a valve has briefly shut."""
    return len(system.curves) < len(system.pumps) and bool(np.isin(system.kind, list(_VALVES)).any())


def _minor(system: System, coefficient: np.ndarray | float, feet: np.ndarray | float) -> np.ndarray | float:
    return 0.02517 * coefficient / feet**4 * FOOT / system.cfs**2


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
        fields[at.MINOR] = _minor(system, system.minor_loss[links], feet)
    return fields


def standing_fields(system: System) -> np.ndarray:
    """The design fields of every link as the file has it. Pumps and valves have no friction."""
    fields = np.zeros((5, len(system.link_ids)))
    fields[at.RESISTANCE], fields[at.ROUGH], fields[at.REYNOLDS] = _NO_FRICTION, 1e-3, 1.0
    pipes = np.flatnonzero(system.is_pipe)
    fields[:, pipes] = design_fields(system, pipes, system.diameter[pipes], system.roughness[pipes])
    return fields


def _pump(system: System, link: int, speed: float, data: np.ndarray) -> int:
    curve = system.curves.get(link)
    if curve is None:
        data[at.A] = 8.814 * system.power[link] * system.power_unit * FOOT * system.cfs * speed**3
        data[at.FIRST_FLOW] = data[at.A] / 50  # the flow at a usual lift
        return at.CONSTANT_POWER
    if len(curve) == 1:
        curve = np.array([[0, 1.33334 * curve[0, 1]], curve[0], [2 * curve[0, 0], 0]])
    data[at.SHUTOFF] = curve[0, 1] * speed**2
    if len(curve) == 3 and curve[0, 0] == 0:
        (_, shutoff), (q1, h1), (q2, h2) = curve
        exponent = np.log((shutoff - h2) / (shutoff - h1)) / np.log(q2 / q1)
        data[at.A], data[at.C], data[at.FIRST_FLOW] = shutoff * speed**2, exponent, q1 * speed
        data[at.B] = (shutoff - h1) / q1**exponent * speed ** (2 - exponent)
        return at.POWER_LAW
    data[at.A], data[at.FIRST_FLOW] = speed, (curve[0, 0] + curve[-1, 0]) / 2 * speed
    return at.PIECEWISE


def _valve(system: System, link: int, setting: float, data: np.ndarray) -> int:
    kind, fixed = system.kind[link], np.isnan(setting)
    coefficient = setting if kind == en.TCV and not fixed else system.minor_loss[link]
    data[at.B] = _minor(system, coefficient, system.diameter[link] / FOOT)
    if fixed or kind == en.TCV:
        return at.THROTTLE
    watched = system.end[link] if kind == en.PRV else system.start[link]
    head = system.elevation[watched] + setting * system.pressure_unit
    data[at.A] = setting * system.flow_unit if kind == en.FCV else head
    return _VALVES[kind]


def _ways(system: System) -> tuple[np.ndarray, np.ndarray]:
    """Whether each link may carry flow forwards, and backwards."""
    # No flow leaves an empty tank or enters a full one. Between two tanks EPANET heeds only the first.
    at_end = system.start < system.n_junctions
    forwards = ~system.is_empty[system.start] & ~(system.is_full[system.end] & at_end)
    backwards = ~system.is_full[system.start] & ~(system.is_empty[system.end] & at_end)
    return forwards, backwards & ~np.isin(system.kind, [en.CVPIPE, en.PUMP])


def prepare(
    system: System, states: Sequence[State], optional: np.ndarray, fixed_head: np.ndarray
) -> tuple[Graph, at.Physics]:
    """All that the kernels need. ``optional`` pipes may be absent; designs set ``fixed_head`` pumps."""
    forwards, backwards = _ways(system)
    is_device = ~system.is_pipe | (forwards != backwards)
    devices = np.flatnonzero(is_device)
    role = np.full((len(states), len(is_device)), at.PLAIN, dtype=np.int32)
    role[:, devices] = np.arange(len(devices))
    kinds = np.full((len(states), len(devices)), at.ONE_WAY, dtype=np.int32)
    data = np.zeros((len(states), len(devices), 6))
    data[:, :, at.WAY] = (forwards.astype(int) - backwards)[devices]
    for index, state in enumerate(states):
        closed = state.closed | ((system.kind == en.PUMP) & (state.setting == 0))
        closed[fixed_head] = False
        closed |= ~forwards & ~backwards
        role[index, closed] = at.CLOSED
        for device, link in enumerate(devices.tolist()):
            if link in fixed_head:
                kinds[index, device] = at.FIXED_HEAD
            elif not closed[link] and not system.is_pipe[link]:
                describe = _pump if system.kind[link] == en.PUMP else _valve
                kinds[index, device] = describe(system, link, state.setting[link], data[index, device])
    regulates = (kinds == at.PRV) | (kinds == at.PSV)
    data[regulates, at.WAY] = 1

    frailty = np.where((role == at.CLOSED).any(0) | (system.is_pipe & (system.diameter == 0)), 3, is_device)
    frailty[optional] = 2
    graph = build_graph(
        len(system.node_ids), system.n_junctions, system.start, system.end, frailty, is_device
    )
    head = np.array([state.head for state in states])
    head[:, : system.n_junctions] = 0
    drive = np.zeros((len(states), len(graph.column_at) - 1))
    for link in graph.source_link:
        members = slice(*graph.member_at[graph.segment[link] :][:2])
        fall = (head[:, system.start[link]] - head[:, system.end[link]]) * graph.sign[link]
        drive[:, graph.member_loop[members]] += np.outer(fall, graph.member_sign[members])
    curves = [system.curves.get(link, np.empty((0, 2))) for link in devices.tolist()]
    return graph, at.Physics(
        darcy=system.formula == en.DARCY_WEISBACH,
        exponent=1.852 if system.formula == en.HAZEN_WILLIAMS else 2.0,
        has_minor=bool(system.minor_loss[system.is_pipe].any()),
        shut_slope=1e8 * FOOT / system.cfs,
        link=standing_fields(system),
        elevation=system.elevation,
        demand=np.array([state.demand for state in states]),
        head=head,
        drive=drive,
        role=role,
        device_link=devices.astype(np.int32),
        device_kind=kinds,
        device_data=data,
        curve_at=np.cumsum([0, *map(len, curves)]).astype(np.int32),
        curve=np.concatenate([np.empty((0, 2)), *curves]),
        regulator=np.flatnonzero(regulates.any(0)).astype(np.int32),
    )


def new_work(graph: Graph, physics: at.Physics) -> at.Work:
    """Memory for one thread, holding the network as it stands."""
    count = len(physics.regulator)
    work = at.Work(
        link=aligned(8, len(graph.start) | 1),  # an odd stride keeps the fields in different cache sets
        node=aligned(4, len(graph.parent)),  # the last field is free for the caller
        segment=aligned(2, len(graph.segment_at) - 1),
        loop=aligned(4, len(graph.column_at) - 1),
        matrix=aligned(1, len(graph.entry_row)),
        device=aligned(2, len(physics.device_link)),
        coupling=aligned(count, count + 1),
        lane=aligned(2, 4),
    )
    work.link[:5, : len(graph.start)] = physics.link[:, :, None]
    return work
