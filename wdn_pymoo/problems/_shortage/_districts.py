"""Districts of like demand that few valves shut, off trunk mains that stay live.

Each node hangs on the path that most of its water takes today. The trunk is the top of that tree, so a
district is fed as it is today whichever others are shut.
"""

import math

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array
from scipy.sparse.csgraph import depth_first_order, dijkstra

from wdn_pymoo._core.progress import doing
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import Record, System
from wdn_pymoo.problems._shortage._valves import (
    LIVE,
    Valves,
    arcs,
    beside_tanks,
    closable,
    in_service,
    sources,
    unclosable_ends,
)

# What a layout costs, counted in valves.
_UNEVEN = 25.0  # for each district's squared miss of the mean demand, as a share of it
_UNSHUT = 200.0  # for the share of all demand that is never shut
_APART = 2.0  # for two branches that follow each other along the trunk, in different districts

_LARGEST = (1.5, 1.25, 1.0, 0.75, 0.5, 0.25)  # of a branch, in mean demands of a district: each is tried
_SMALLEST = 0.003  # the share of all demand that is worth one more valve
_HANDED_OVER = 0.1  # the most of a district's demand that is fed another way than today, at one point
_MOVES = 6000
_PASSES = 3


@doing("Finding districts")
def find_districts(
    run: Record, share: np.ndarray, count: int, critical: np.ndarray, room: float
) -> np.ndarray:
    """The district of each node, or ``LIVE``.

    Parameters
    ----------
    run
        The network's period with every zone on.
    share
        Of all demand, by node.
    room
        The share of all demand that may stay live before justice fails elsewhere.
    """
    tree = _SupplyTree(run, share, critical, count, room)
    layouts = []
    for largest in _LARGEST:
        zone = tree.districts(count, largest, room)
        demand = np.bincount(zone + 1, share, count + 1)
        if demand[1:].all():
            cost = len(Valves.around(run.system, zone).pipes) + _UNSHUT * demand[0]
            cost += _UNEVEN * ((demand[1:] / demand[1:].mean() - 1) ** 2).sum()
            layouts.append((max(demand[0] - 0.75 * room, 0), cost, zone))
    if not layouts:
        raise InputError(
            f"zones: {run.system.network.name} has too few branches with demand for {count} zones off mains "
            "that stay live. Ask for fewer, or list your own zones."
        )
    return min(layouts, key=lambda layout: layout[:2])[2]


class _SupplyTree:
    """The mains that must stay live, and the ``parent`` from which each other node is fed."""

    def __init__(self, run: Record, share: np.ndarray, critical: np.ndarray, count: int, room: float) -> None:
        self.system = system = run.system
        self.share = share
        graph, widest = _ways(run, share)
        self.core = _mains(system, widest)
        if share[fuller := self.core | _mains(system, graph)].sum() <= room / 2:
            self.core = fuller
        _mark_paths(self.core, _before(graph, np.flatnonzero(self.core)), critical)
        self.parent = _before(graph, np.flatnonzero(self.core))
        self.order = _depth_first(np.where(self.core, _along(graph, self.core, sources(system)), self.parent))
        # The demand of each node and of all that hang on it. One large user is no reason for a live main.
        self.behind = np.minimum(share, min(_LARGEST) / count / 2)
        for node in self.order[::-1].tolist():
            if self.parent[node] >= 0:
                self.behind[self.parent[node]] += self.behind[node]

    def districts(self, count: int, largest: float, room: float) -> np.ndarray:
        """By node. The trunk grows until no branch has more than ``largest`` times a district's demand."""
        live = (self.parent < 0) | (self.behind > largest * (1 - self.share[self.core].sum()) / count)
        while True:
            branch = self._branches(live)
            zone = np.append(self._group(branch, count, room), LIVE)[branch]
            if not len(ends := unclosable_ends(self.system, zone)):
                return self._straightened(zone, count)
            _mark_paths(live, self.parent, ends)

    def _straightened(self, zone: np.ndarray, count: int) -> np.ndarray:
        """Hand small ends of branches to the district beside them, where that saves valves."""
        system, parent, zone = self.system, self.parent.copy(), zone.copy()
        links = np.flatnonzero(in_service(system))
        start, end, is_plain = system.start[links], system.end[links], closable(system)[links]
        mean = self.share[zone != LIVE].sum() / count
        children: list[list[int]] = [[] for _ in zone]
        for node in np.flatnonzero(parent >= 0).tolist():
            children[parent[node]].append(node)
        for _ in range(_PASSES):
            between = (zone[start] != zone[end]) & (zone[start] != LIVE) & (zone[end] != LIVE)
            for link in np.flatnonzero(between).tolist():
                for node, feeder in ((start[link], end[link]), (end[link], start[link])):
                    old, new, moved = zone[node], zone[feeder], [node]
                    for one in moved:
                        moved += children[one]
                    inside = np.zeros(len(zone), dtype=bool)
                    inside[moved] = True
                    edge, size = inside[start] != inside[end], self.share[moved].sum() / mean
                    if old == new or size > _HANDED_OVER or not is_plain[edge].all():
                        continue
                    beside = zone[np.where(inside[start], end, start)[edge]]
                    gap = (self.share[zone == new].sum() - self.share[zone == old].sum()) / mean
                    if (beside == old).sum() - (beside == new).sum() + 2 * _UNEVEN * size * (
                        size + gap
                    ) < -0.1:
                        children[parent[node]].remove(node)
                        children[feeder].append(node)
                        parent[node], zone[moved] = feeder, new
        return zone

    def _branches(self, live: np.ndarray) -> np.ndarray:
        """By node: the branch that it is on, counted along the trunk."""
        branch, count = np.full(len(live), LIVE), 0
        for node in self.order[~live[self.order]].tolist():
            if live[self.parent[node]]:
                branch[node] = count
                count += 1
            else:
                branch[node] = branch[self.parent[node]]
        return branch

    def _group(self, branch: np.ndarray, count: int, room: float) -> np.ndarray:
        """The district of each branch. The smallest stay live, as far as there is room."""
        system, size = self.system, branch.max() + 1
        demand = np.bincount(branch + 1, self.share, size + 1)
        links = in_service(system) & (branch[system.start] != branch[system.end])
        ends = branch[system.start[links]] + 1, branch[system.end[links]] + 1
        pipes = coo_array((np.ones(links.sum()), ends), shape=(size + 1, size + 1)).toarray()
        pipes += pipes.T
        saved = pipes[0, 1:] - pipes[1:, 1:].sum(axis=1)  # valves, if the branch stays live
        small = np.flatnonzero(demand[1:] <= _SMALLEST * saved)
        small = small[np.argsort(demand[1:][small], kind="stable")]
        small = small[np.cumsum(demand[1:][small]) <= max(room / 2 - demand[0], 0)]
        shut = np.setdiff1d(np.arange(size), small)
        district = np.full(size, LIVE)
        if demand[1:][shut].any():
            district[shut] = _anneal(demand[1:][shut], pipes[1:, 1:][np.ix_(shut, shut)], count)
        return district


def _mains(system: System, graph: csr_array) -> np.ndarray:
    """By node: whether it is between the sources and a tank, a pump or a node that a control watches."""
    live = np.zeros(len(system.node_ids), dtype=bool)
    live[system.n_junctions :] = live[sources(system)] = True
    _mark_paths(live, _before(graph, sources(system)), np.r_[system.tanks, system.start[system.pumps]])
    _mark_paths(live, _before(graph.T, system.tanks), system.end[system.pumps])
    watched = [control.node for control in system.controls if control.node >= 0]
    needed = np.r_[system.start[system.pumps], system.end[system.pumps], beside_tanks(system), watched]
    _mark_paths(live, _before(graph, np.flatnonzero(live)), needed.astype(int))
    return live


def _along(graph: csr_array, live: np.ndarray, origins: np.ndarray) -> np.ndarray:
    """:func:`_before`, through the live nodes alone."""
    among = diags_array(live.astype(float))
    return _before(among @ graph @ among, origins)


def _ways(run: Record, share: np.ndarray) -> tuple[csr_array, csr_array]:
    """Two graphs, of the ways that water takes today and of those that lose least head.

    In the first, a step is short if it brings much of a node's water and passes little demand.
    """
    system, trace, count = run.system, run.trace, len(share)
    links, tails, heads = arcs(system, in_service(system))
    along = np.where(system.start[links] == tails, 1, -1)
    volume = np.diff(trace.time, append=trace.time[-1] + 1) @ np.maximum(trace.flow[:, links] * along, 0)
    pairs, pair = np.unique([tails, heads], axis=1, return_inverse=True)
    volume = np.bincount(pair.ravel(), volume)
    brought = volume / np.maximum(np.bincount(pairs[1], volume, count)[pairs[1]], 1e-9)
    resistance = system.length / np.where(system.is_pipe & (system.diameter > 0), system.diameter, 1) ** 4.871
    loss = np.full(len(volume), np.inf)
    np.minimum.at(loss, pair.ravel(), 1e-6 + resistance[links] / max(np.median(resistance), 1e-9))
    length = 0.01 + 0.02 * np.sqrt(loss) - np.log(np.maximum(brought, 1e-3)) + 20 * share[pairs[1]]
    ends = pairs.astype(np.int32)
    return csr_array((length, ends), shape=(count, count)), csr_array(
        (loss + 20 * share[pairs[1]], ends), shape=(count, count)
    )


def _before(graph: csr_array, origins: np.ndarray) -> np.ndarray:
    """By node: the one before it on the shortest path from any origin, or less than 0."""
    if not len(origins):
        return np.full(graph.shape[0], -1)
    return dijkstra(graph, indices=origins, min_only=True, return_predecessors=True)[1]


def _mark_paths(marked: np.ndarray, following: np.ndarray, nodes: np.ndarray) -> None:
    """Mark some nodes, and the path from each to its end."""
    seen = np.zeros(len(marked), dtype=bool)
    while len(nodes := nodes[nodes >= 0]) and len(nodes := nodes[~seen[nodes]]):
        marked[nodes] = seen[nodes] = True
        nodes = following[nodes]


def _depth_first(parent: np.ndarray) -> np.ndarray:
    count = len(parent)
    ends = np.where(parent < 0, count, parent), np.arange(count)
    graph = coo_array((np.ones(count), ends), shape=(count + 1, count + 1))
    return depth_first_order(graph.tocsr(), count, return_predecessors=False)[1:]


def _anneal(demand: np.ndarray, pipes: np.ndarray, count: int) -> np.ndarray:
    """Group branches, which are in their order along the trunk. ``pipes`` counts those between each two."""
    size = demand * count / demand.sum()
    ties = pipes + _APART * (np.eye(len(size), k=1) + np.eye(len(size), k=-1))
    district = np.minimum(np.cumsum(size) - size / 2, count - 1).astype(int)
    excess = (np.bincount(district, size, count) - 1).tolist()
    near = [[(other, row[other]) for other in np.flatnonzero(row).tolist()] for row in ties]
    now, best, cost, least = district.tolist(), district.tolist(), 0.0, 0.0
    for move, (first, second, chance) in enumerate(np.random.default_rng(0).random((_MOVES, 3)).tolist()):
        branch = int(first * len(size))
        old, new = now[branch], int(second * count)
        if old == new:
            continue
        change = sum(tie * ((now[other] == old) - (now[other] == new)) for other, tie in near[branch])
        change += 2 * _UNEVEN * size[branch] * (size[branch] + excess[new] - excess[old])
        if change <= -(1 - move / _MOVES) * math.log(1 - chance):
            now[branch] = new
            excess[old] -= size[branch]
            excess[new] += size[branch]
            cost += change
            if cost < least - 1e-9:
                best, least = now.copy(), cost
    return np.array(best)
