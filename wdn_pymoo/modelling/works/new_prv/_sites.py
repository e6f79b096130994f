"""The pipes in which the search tries new valves.

The engines solve an open valve at every site, so there are few. Valves often pay only together, on all the
pipes that feed a zone. So a zone is found as a minimum cut: the most leakage saved for the fewest pipes.
The best one's pressure is taken down, and the rest are ranked again.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from wdn_pymoo.hydraulics import EMPTY, Record, System
from wdn_pymoo.hydraulics import codes as en
from wdn_pymoo.modelling.works._facts import bores

_SPARE_SITES = 10  # of zones, beyond the valves that may be built
_MAINS, _FEWEST = 4, 32  # sites on mains at least, and sites in all
_DEPTHS = (2, 4, 7, 10, 14, 19, 25, 32, 40, 50, 65, 80, 100)  # m by which a zone's pressure may fall
_FEEDS = 0.25  # the share of a node's water, from which a pipe to it cannot be shut
_FAILING = 0.1  # the share of steps that do not count, at a junction that fails today
_VALVE, _UNCUT = 10_000, 10**8  # capacities in the cut


class Site(NamedTuple):
    """A valve in a ``pipe`` that lets water through from node ``upstream`` to ``downstream``.

    It stands at the ``node``, which is one of those two. ``pressure`` is the least there today, in m.
    """

    pipe: str
    upstream: str
    downstream: str
    node: str
    pressure: float


class ShortList:
    """From today's ordinary period and the ``floor`` of pressure by junction.

    ``offered`` has all that earlier decisions may build.

    Attributes
    ----------
    allowed
        The pipes that may get a valve.
    sites
        The short list.
    zones
        The best first: a first setting in m for each site that feeds it.
    """

    def __init__(
        self, run: Record, floor: np.ndarray, allowed: np.ndarray, most: int, offered: System
    ) -> None:
        self._system = system = run.system
        self._is_allowed = allowed
        self._most = most
        self.allowed = frozenset(np.array(system.link_ids)[allowed].tolist())
        self.sites: list[Site] = []
        self.zones: list[dict[int, float]] = []
        self._site_of: dict[int, int] = {}
        self._read(run, floor[: system.n_junctions])
        regulates = system.kind == en.PRV
        names, is_valve = np.array(offered.node_ids), np.isin(offered.kind, [en.PRV, en.PSV, en.FCV])
        self._outlets, self._inlets = (
            set(np.flatnonzero(np.isin(system.node_ids, names[nodes])).tolist())
            for nodes in (offered.end[offered.kind == en.PRV], offered.start[is_valve])
        )
        self._valves = {
            link: (int(system.start[link]), int(system.end[link]))
            for link in np.flatnonzero(regulates).tolist()
        }
        self._add_zones()
        self._add_mains(max(_FEWEST, len(self.sites) + _MAINS))

    def _read(self, run: Record, floor: np.ndarray) -> None:
        system, trace, count = self._system, run.trace, self._system.n_junctions
        pressure = trace.head - system.elevation
        floor = np.pad(np.nan_to_num(floor), (0, len(system.node_ids) - count), constant_values=np.inf)
        # A plan will mend what fails today, so those steps tell nothing of the pressure that it will have.
        is_sound = (pressure[:, system.tanks] > system.min_level[system.tanks] + EMPTY).all(axis=1)
        sound = pressure[is_sound] if is_sound.mean() > _FAILING else pressure
        lowest = sound.min(axis=0)
        self._lowest = np.where(lowest < floor, np.quantile(sound, _FAILING, axis=0), lowest)
        self._spare = np.maximum(self._lowest - floor, 0)
        self._spare[np.r_[system.start[system.pumps], system.end[system.pumps]]] = 0
        self._fall = np.zeros(len(floor))  # by the zones so far
        self._weight = system.emitter if system.has_emitter.any() else np.ones(len(floor))
        lasts = np.diff(trace.time, append=trace.time[-1] + 1)
        self._carried = np.array([lasts @ np.maximum(way * trace.flow, 0) for way in (1, -1)])
        self._from = np.array([system.start, system.end])
        self._to = self._from[::-1]
        inflow = np.bincount(self._to.ravel(), self._carried.ravel(), len(floor))
        self._feeds = self._carried > _FEEDS * inflow[self._to]

    def _add_zones(self) -> None:
        worth = self._weight @ self._spare / (4 * self._most)  # that a valve must save
        least = worth / 200
        while len(self.sites) < self._most + _SPARE_SITES and worth > least:
            spare = self._spare_left()
            zones = [
                zone for depth in _DEPTHS if depth <= spare.max() for zone in self._cut(spare, depth, worth)
            ]
            rated = [(self._weight[zone].sum() * spare[zone].min(), zone, self._rim(zone)) for zone in zones]
            rated = [one for one in rated if len(one[2]) <= self._most + 1]
            if not rated:
                worth /= 2
                continue
            _, zone, rim = max(rated, key=lambda one: one[0] / max(len(one[2]), 0.5))
            self._fall[zone] += spare[zone].min()
            added = [self._add(link, bool(zone[self._system.start[link]])) for link in rim]
            if rim and all(added):
                self.zones.append({self._site_of[link]: self._setting(link) for link in rim})

    def _spare_left(self) -> np.ndarray:
        """m by node. A valve's inlet may fall only as far as its outlet can bear."""
        spare = self._spare - self._fall
        head = self._lowest + self._system.elevation - self._fall
        for inlet, outlet in self._valves.values():
            spare[inlet] = min(spare[inlet], spare[outlet] + max(head[inlet] - head[outlet], 0))
        return spare

    def _is_open(self) -> np.ndarray:
        """By link: whether pressure passes through it."""
        is_open = bores(self._system) > 0
        is_open[list(self._valves)] = False
        return is_open

    def _rim(self, zone: np.ndarray) -> list[int]:
        return np.flatnonzero(self._is_open() & (zone[self._system.start] != zone[self._system.end])).tolist()

    def _cut(self, spare: np.ndarray, depth: float, worth: float) -> list[np.ndarray]:
        """Masks of the zones whose fall by ``depth`` saves more than their valves are ``worth``."""
        count, is_open = len(spare), self._is_open()
        nodes, source, sink = np.arange(count), count, count + 1
        gain = np.minimum(_VALVE * self._weight * depth / worth, _UNCUT / 100)
        rims = np.where(self._feeds | ~self._is_allowed, _UNCUT / 10, _VALVE)[:, is_open]
        tails = np.r_[self._from[:, is_open].ravel(), np.full(count, source), nodes]
        heads = np.r_[self._to[:, is_open].ravel(), nodes, np.full(count, sink)]
        capacity = np.r_[rims.ravel(), gain * (spare >= depth), _UNCUT * (spare < depth)].astype(np.int32)
        graph = sparse.csr_array(
            (capacity, (tails.astype(np.int32), heads.astype(np.int32))), (count + 2,) * 2
        )
        left = (graph - sparse.csgraph.maximum_flow(graph, source, sink).flow) > 0
        inside = np.isin(nodes, sparse.csgraph.breadth_first_order(left, source, return_predecessors=False))
        joins = is_open & inside[self._from].all(axis=0)
        pipes = sparse.coo_array((np.ones(joins.sum()), tuple(self._from[:, joins])), shape=(count, count))
        part = sparse.csgraph.connected_components(pipes, directed=False)[1]
        return [part == one for one in np.unique(part[inside])]

    def _add_mains(self, count: int) -> None:
        """The pipes that carry most water, less what they also carry the other way."""
        net = self._carried[0] - self._carried[1]
        worth = np.abs(net) * (1e-3 + (self._spare[np.where(net < 0, *self._from)] > 0))
        for link in np.argsort(-worth, kind="stable").tolist():
            if len(self.sites) < count and link not in self._valves:
                self._add(link, net[link] < 0)

    def _add(self, link: int, is_reversed: bool) -> bool:
        """At its downstream end, which holds the pressure best, unless EPANET refuses it there."""
        system = self._system
        upstream, downstream = self._from[:: -1 if is_reversed else 1, link].tolist()
        self._valves[link] = upstream, downstream
        if not self._is_allowed[link]:
            return False
        if downstream < system.n_junctions and downstream not in self._outlets | self._inlets:
            self._outlets.add(node := downstream)
        elif upstream < system.n_junctions and upstream not in self._outlets:
            self._inlets.add(node := upstream)
        else:
            return False
        self._site_of[link] = len(self.sites)
        above, below, held = (system.node_ids[one] for one in (upstream, downstream, node))
        self.sites.append(Site(system.link_ids[link], above, below, held, float(self._lowest[node])))
        return True

    def _setting(self, link: int) -> float:
        """With the fall of its zone, and a little to spare."""
        return self.sites[self._site_of[link]].pressure - 0.9 * self._fall[self._valves[link][1]]
