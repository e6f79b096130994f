"""Every flow and head loss that a link can have, as a union of convex curves and rectangles.

Each option of a pipe gives a curve for each direction of flow. A rectangle stands for what is not convex
or not known: a shut link, a valve, and Darcy-Weisbach flow that is not yet turbulent. Each loading has its
own copy of the network's nodes and links.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from wdn_pymoo._lower_bound._sizing import PipeChoices, SteadySizing
from wdn_pymoo.hydraulics import ABSENT, System, design_fields, unreachable
from wdn_pymoo.hydraulics import codes as en
from wdn_pymoo.hydraulics._kernels import layout as at

# What is allowed for EPANET's tolerances.
PRESSURE_TOLERANCE = 0.01  # m, on each limit
VELOCITY_TOLERANCE = 1e-3  # as a share of the limit
LOSS_TOLERANCE = 2e-4  # m, on each link: EPANET's own is 0.0005 ft
FLOW_TOLERANCE = 3e-6  # m³/s through a link that is shut: EPANET's own is 0.0001 ft³/s
BALANCE_TOLERANCE = 1e-8  # m³/s at each junction

_TURBULENT = 4000.0  # the Reynolds number from which EPANET uses Swamee and Jain's formula
_HUGE = 1e4  # m³/s or m: beyond any flow or loss
_MOST_LOADINGS = 3  # leaving a loading out only lowers the bound


@dataclass
class Ranges:
    """What is still possible: rows of least and most. Flows and losses are in each piece's direction."""

    piece: np.ndarray  # positions in Pieces, rising
    flow: np.ndarray  # m³/s by piece
    loss: np.ndarray  # m by piece
    head: np.ndarray  # m by node

    def only(self, kept: np.ndarray) -> "Ranges":
        return Ranges(self.piece[kept], self.flow[:, kept], self.loss[:, kept], self.head.copy())


class Pieces:
    """Arrays by piece, in the order of the links, and the network that they belong to."""

    def __init__(self, sizing: SteadySizing) -> None:
        system = sizing.system
        totals = np.array([state.demand.sum() for state in sizing.states])
        loadings = np.argsort(-totals, kind="stable")[: 1 if sizing.over_period else _MOST_LOADINGS]
        shift = len(system.node_ids) * np.arange(len(loadings))[:, None]
        self.start = (system.start + shift).ravel()
        self.end = (system.end + shift).ravel()
        self.demand = np.concatenate([sizing.states[index].demand for index in loadings])
        self.is_junction = np.tile(np.arange(len(system.node_ids)) < system.n_junctions, len(loadings))
        self.is_darcy = system.formula == en.DARCY_WEISBACH
        self.exponent = 1.852 if system.formula == en.HAZEN_WILLIAMS else 2.0

        options = _Options(system, sizing.pipes)
        self.variable = np.tile(options.variable, len(loadings))  # by link; -1 for none
        parts = [
            (option, options.link[option] + copy * len(system.link_ids), *rest)
            for copy, index in enumerate(loadings)
            for option, *rest in _pieces(sizing, index, options)
        ]
        option, link, sign, is_curve, flow, loss = (
            np.concatenate(one, axis=-1) for one in zip(*parts, strict=True)
        )
        order = np.argsort(link, kind="stable")
        option = option[order]
        self.link = link[order]
        self.sign = sign[order]
        self.is_curve = is_curve[order]
        self.choice = options.choice[option]
        self.cost = options.cost[option] / len(loadings)
        self.fields = options.fields[:, option]
        head = np.hstack([_heads(sizing, index, options) for index in loadings])
        self.whole = Ranges(np.arange(len(order)), flow[:, order], loss[:, order], head)

    def curve(self, piece: np.ndarray, flow: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The head loss in m at flows of 0 or more, and its slope, by EPANET's formulas."""
        fields = self.fields[:, piece]
        friction = fields[at.RESISTANCE] * flow ** (self.exponent - 1)
        exponent = np.array(self.exponent)
        if self.is_darcy:
            factor, exponent = _swamee_jain(fields, flow)
            friction = friction * factor
        minor = fields[at.MINOR] * flow
        return (friction + minor) * flow, exponent * friction + 2 * minor


def _swamee_jain(fields: np.ndarray, flow: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The friction factor, and the power of the flow with which the loss rises there."""
    smooth = 5.74 / np.maximum(fields[at.REYNOLDS] * flow, _TURBULENT) ** 0.9
    total = fields[at.ROUGH] + smooth
    return 0.25 / np.log10(total) ** 2, 2 + 1.8 * smooth / (total * np.log(total))


class _Options:
    """Arrays by option. A link that is not sized has one option, which is free."""

    def __init__(self, system: System, pipes: Sequence[PipeChoices]) -> None:
        sized = {pipe.link: pipe for pipe in pipes}
        links = [
            sized.get(k) or PipeChoices(k, -1, system.diameter[[k]], system.roughness[[k]], np.zeros(1))
            for k in range(len(system.link_ids))
        ]
        self.variable = np.array([one.variable for one in links])  # by link
        self.link = np.repeat(np.arange(len(links)), [len(one.cost) for one in links])
        self.choice = np.concatenate([np.arange(len(one.cost)) for one in links])
        self.cost = np.concatenate([one.cost for one in links])
        self.diameter = np.concatenate([one.diameter for one in links])
        self.is_valve = ~system.is_pipe[self.link]
        self.is_built = ~self.is_valve & (self.diameter >= ABSENT)
        roughness = np.concatenate([one.roughness for one in links])
        built = self.is_built
        self.fields = np.zeros((5, len(built)))
        self.fields[:, built] = design_fields(
            system, self.link[built], self.diameter[built], roughness[built]
        )
        # By link: whether the solve may open or shut it.
        at_limit = system.is_empty | system.is_full
        self.may_switch = at_limit[system.start] | at_limit[system.end]
        self.may_switch[list(system.operated_links())] = True


def _pieces(sizing: SteadySizing, index: int, options: _Options) -> Iterator[tuple[np.ndarray, ...]]:
    """One loading's pieces, a kind at a time: options, direction, whether curves, flows and losses."""
    system, state, link = sizing.system, sizing.states[index], options.link

    def kind(
        where: np.ndarray, sign: int, is_curve: bool, *ends: float | np.ndarray
    ) -> tuple[np.ndarray, ...]:
        ranges = np.array([np.broadcast_to(end, where.shape)[where] for end in ends], dtype=float)
        count = where.sum()
        return np.flatnonzero(where), np.full(count, sign), np.full(count, is_curve), ranges[:2], ranges[2:]

    may_switch = options.may_switch[link]
    is_check_valve = system.kind[link] == en.CVPIPE
    may_flow = options.is_built & (~state.closed[link] | may_switch | is_check_valve)
    is_shut = ~options.is_built | state.closed[link] | may_switch
    yield kind(is_shut, 1, False, -FLOW_TOLERANCE, FLOW_TOLERANCE, -_HUGE, _HUGE)
    yield kind(is_check_valve & ~is_shut, 1, False, -FLOW_TOLERANCE, FLOW_TOLERANCE, -_HUGE, 0.0)

    # With no pump no water circles, so from one source no link carries more than is drawn.
    has_one_source = len(system.node_ids) - system.n_junctions == 1
    most = state.demand.sum() + 2 * FLOW_TOLERANCE * len(system.link_ids) if has_one_source else _HUGE
    area = np.pi / 4 * options.diameter**2
    fastest = np.fmin(most, sizing.max_velocity[index, link] * area * (1 + VELOCITY_TOLERANCE))
    slowest = np.zeros(len(link))
    if system.formula == en.DARCY_WEISBACH:
        slowest[may_flow] = _TURBULENT / options.fields[at.REYNOLDS, may_flow]
    for sign, where in ((1, may_flow), (-1, may_flow & ~is_check_valve)):
        yield kind(where, sign, True, slowest, fastest, 0.0, _HUGE)
        yield kind(options.is_valve, sign, False, 0.0, most, 0.0, _HUGE)
        if system.formula == en.DARCY_WEISBACH:
            friction = options.fields[at.RESISTANCE] * _swamee_jain(options.fields, slowest)[0]
            loss = (friction + options.fields[at.MINOR]) * slowest**2
            yield kind(where, sign, False, 0.0, slowest, 0.0, loss)


def _heads(sizing: SteadySizing, index: int, options: _Options) -> np.ndarray:
    """The least and the most head at each node. None is above every source, or below every outflow."""
    system, state = sizing.system, sizing.states[index]
    count = system.n_junctions
    least = system.elevation + sizing.min_pressure[index] - PRESSURE_TOLERANCE
    most = system.elevation + sizing.max_pressure[index] + PRESSURE_TOLERANCE

    # A junction without demand that a design cuts off has no pressure to limit.
    is_open = (system.kind == en.PIPE) & ~state.closed & ~options.may_switch
    is_open[options.link[~options.is_built]] = False
    adrift = unreachable(len(least), count, system.start[is_open], system.end[is_open])
    idle = adrift[state.demand[adrift] == 0]
    least[idle] = most[idle] = np.nan

    least[count:] = most[count:] = state.head[count:]
    lowest = np.nanmin(least) - PRESSURE_TOLERANCE
    highest = state.head[count:].max() + PRESSURE_TOLERANCE
    return np.array([np.fmax(least, lowest), np.fmin(most, highest)])
