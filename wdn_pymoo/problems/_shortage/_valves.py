"""The pipes that are closed to shut zones, and what else that cuts off."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from wdn_pymoo.hydraulics import System
from wdn_pymoo.hydraulics import codes as en

LIVE = -1  # the zone of a node that is never shut


def in_service(system: System) -> np.ndarray:
    """By link: whether it can carry water at some time."""
    links = ~system.closed & ~(system.is_pipe & (system.diameter == 0))
    links[system.switched] = links[system.pumps] = True
    return links


def closable(system: System) -> np.ndarray:
    """By link: the plain pipes that nothing else commands. EPANET lets no control close a check valve."""
    links = system.kind == en.PIPE
    links[system.switched] = False
    return links


def arcs(system: System, links: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each way that water can pass the links of a mask: the link, and the nodes before and after."""
    forward = np.flatnonzero(links)
    back = forward[~np.isin(system.kind[forward], [en.CVPIPE, en.PUMP, en.PRV, en.PSV])]
    tails = np.r_[system.start[forward], system.end[back]]
    heads = np.r_[system.end[forward], system.start[back]]
    return np.r_[forward, back], tails, heads


def sources(system: System) -> np.ndarray:
    """The reservoirs, and the junctions with a negative demand."""
    fixed = np.arange(system.n_junctions, len(system.node_ids))
    return np.union1d(fixed[~system.is_tank[fixed]], system.demand_node[system.demand_base < 0])


def reached(system: System, links: np.ndarray, origins: np.ndarray) -> np.ndarray:
    """By node: whether water from the origins can get there through the links of a mask."""
    count = len(system.node_ids)
    _, tails, heads = arcs(system, links)
    ends = np.r_[tails, np.full(len(origins), count)], np.r_[heads, origins]
    graph = coo_array((np.ones(len(ends[0])), ends), shape=(count + 1, count + 1))
    return np.isin(np.arange(count), breadth_first_order(graph.tocsr(), count, return_predecessors=False))


def beside_tanks(system: System) -> np.ndarray:
    """The nodes one link from a tank. EPANET passes over a control on a pipe that a full tank has shut."""
    return np.r_[system.start[system.is_tank[system.end]], system.end[system.is_tank[system.start]]]


def unclosable_ends(system: System, zone: np.ndarray) -> np.ndarray:
    """The nodes of zones whose boundary runs through a pump, a valve or a commanded pipe."""
    links = in_service(system) & ~closable(system) & (zone[system.start] != zone[system.end])
    ends = np.union1d(system.start[links], system.end[links])
    return ends[zone[ends] != LIVE]


def enclosed(system: System, zone: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """Zones by node. Each takes the groups of unlisted nodes that it surrounds, unless one is ``kept``."""
    links, count = in_service(system), len(zone)
    start, end = system.start[links], system.end[links]
    inner = (zone[start] == LIVE) & (zone[end] == LIVE)
    graph = coo_array((np.ones(inner.sum()), (start[inner], end[inner])), shape=(count, count))
    group = connected_components(graph, directed=False)[1]
    near, far = np.r_[start[~inner], end[~inner]], np.r_[end[~inner], start[~inner]]
    lowest, highest = np.full(count, count), np.full(count, LIVE)
    np.minimum.at(lowest, group[near], zone[far])
    np.maximum.at(highest, group[near], zone[far])
    taken = (zone == LIVE) & (lowest == highest)[group] & ~np.isin(group, group[kept])
    return np.where(taken, highest[group], zone)


@dataclass(frozen=True)
class Valves:
    """A valve on each pipe across a zone's boundary. It is closed while the zone on either side is off.

    Attributes
    ----------
    pipes
        Positions among the links.
    sides
        By pipe: the zones at its two ends. Where the other end is live, its one zone stands twice.
    """

    pipes: np.ndarray
    sides: np.ndarray

    @classmethod
    def around(cls, system: System, zone: np.ndarray) -> "Valves":
        """``zone`` is by node."""
        pipes = np.flatnonzero(in_service(system) & (zone[system.start] != zone[system.end]))
        sides = np.column_stack([zone[system.start[pipes]], zone[system.end[pipes]]])
        return cls(pipes, np.where(sides == LIVE, sides.max(axis=1, keepdims=True, initial=0), sides))

    def is_open(self, on: np.ndarray) -> np.ndarray:
        """By pipe and interval, from schedules whose last axes are the zone and the interval."""
        return on[..., self.sides[:, 0], :] & on[..., self.sides[:, 1], :]

    def turns(self, on: np.ndarray) -> np.ndarray:
        """How often a valve is opened or closed in each schedule. The period's end joins its start."""
        is_open = self.is_open(on)
        return (is_open != np.roll(is_open, 1, axis=-1)).sum(axis=(-2, -1))

    def cut_off(self, system: System, off: np.ndarray | int) -> np.ndarray:
        """By node: whether shutting some zones parts it from all water; or a tank, from the sources."""
        links = in_service(system)
        left = links.copy()
        left[self.pipes[np.isin(self.sides, off).any(axis=1)]] = False
        lost = [
            reached(system, links, origins) & ~reached(system, left, origins)
            for origins in (sources(system), np.union1d(sources(system), system.tanks))
        ]
        return np.where(system.is_tank, *lost)
