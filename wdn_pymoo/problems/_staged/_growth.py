"""What stands at each tree node of one network, and how much it draws."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from wdn_pymoo.errors import InputError, did_you_mean, some
from wdn_pymoo.hydraulics import System, unreachable

ALL = "*"
MAX_CELLS = 20_000_000  # tree nodes times links


class Node(NamedTuple):
    """One stage of one future. ``chance`` is given the parent, and ``stage`` counts from 0."""

    name: str
    label: str
    parent: int
    stage: int
    year: float
    years: float
    chance: float
    probability: float
    add: tuple[str, ...]
    demand: dict[str, float]


class Area(NamedTuple):
    """Ids of the network's nodes and links."""

    nodes: list[str]
    links: list[str]


def check_size(n_nodes: int, n_links: int) -> None:
    """Refuse a tree and a network that are too large together."""
    if n_nodes * n_links > MAX_CELLS:
        raise InputError(
            f"{n_nodes:,} tree nodes times {n_links:,} links is more than the limit of {MAX_CELLS:,}. "
            "Merge branches, or skeletonise the network."
        )


class Growth:
    """A tree laid on a network, and checked against it.

    Attributes
    ----------
    has_node, has_link
        By tree node, then by the network's node or link: whether it exists.
    factor
        By tree node and the network's node: what multiplies its demand; 0 where it is absent.
    today
        Those three for the network before any work of the first stage.
    elapsed, built
        For a plan that is made again: the years since the file's, and the pipes that were laid in them.
    """

    elapsed = 0.0
    built: tuple[str, ...] = ()

    def __init__(self, system: System, nodes: Sequence[Node], areas: Mapping[str, Area]) -> None:
        check_size(len(nodes), len(system.link_ids))
        self.nodes, self._system = nodes, system
        self.link_ids, self.is_pipe = system.link_ids, system.is_pipe
        self._node_at = {name: i for i, name in enumerate(system.node_ids)}
        self._link_at = {name: k for k, name in enumerate(system.link_ids)}
        self._areas = self._tagged() | {name: self._find(name, area) for name, area in areas.items()}
        self.has_node = np.ones((len(nodes), len(system.node_ids)), dtype=bool)
        self.has_link = np.ones((len(nodes), len(system.link_ids)), dtype=bool)
        self.factor = np.ones(self.has_node.shape)
        for node in nodes:
            for name in node.add:
                if name not in self._areas:
                    hint = did_you_mean(name, self._areas) or " List its nodes under areas, or tag them."
                    raise InputError(f"Branch '{node.name}' adds '{name}', but there is no such area.{hint}")
                self.has_node[0, self._areas[name][0]] = self.has_link[0, self._areas[name][1]] = False
        added: list[set[str]] = [set()]
        for index, node in enumerate(nodes[1:], 1):
            if again := added[node.parent].intersection(node.add):
                raise InputError(
                    f"Branch '{node.name}' adds {some(sorted(again))} a second time. Add it once."
                )
            added.append(added[node.parent].union(node.add))
            self.has_node[index], self.has_link[index] = (
                self.has_node[node.parent],
                self.has_link[node.parent],
            )
            for name in node.add:
                self.has_node[index, self._areas[name][0]] = self.has_link[index, self._areas[name][1]] = True
            self.factor[index] = self.factor[node.parent] * self._factors(node)
        self.has_link &= self.has_node[:, system.start] & self.has_node[:, system.end]
        self.factor *= self.has_node
        self.today = self.has_node[0], self.has_link[0], self.factor[0]
        used = {name for node in nodes for name in (*node.add, *node.demand)}
        self.unused = [name for name in areas if name not in used]
        for index, node in enumerate(nodes):
            if node.add or not index:
                self._check_connected(index)

    def confine(self, kept: list[int], nodes: Sequence[Node], today: int) -> None:
        """Keep only some tree nodes, which become ``nodes``. ``today`` is the last whose works stand."""
        self.today = self.has_node[today], self.has_link[today], self.factor[today]
        self.elapsed = self.nodes[kept[0]].year
        self.nodes = nodes
        self.has_node = self.has_node[kept]
        self.has_link = self.has_link[kept]
        self.factor = self.factor[kept]

    def _tagged(self) -> dict[str, tuple[list[int], list[int]]]:
        network = self._system.network
        areas: dict[str, tuple[list[int], list[int]]] = {}
        for part, tags, known in (
            (0, network.node_tags, self._node_at),
            (1, network.link_tags, self._link_at),
        ):
            for name, tag in tags.items():
                if name in known:
                    areas.setdefault(tag, ([], []))[part].append(known[name])
        return areas

    def _find(self, name: str, area: Area) -> tuple[list[int], list[int]]:
        for what, ids, known in (("node", area.nodes, self._node_at), ("link", area.links, self._link_at)):
            if unknown := [one for one in ids if one not in known]:
                raise InputError(
                    f"Area '{name}': {self._system.network.name} has no {what} {some(map(repr, unknown))}."
                    + did_you_mean(unknown[0], known)
                )
        return [self._node_at[one] for one in area.nodes], [self._link_at[one] for one in area.links]

    def _factors(self, node: Node) -> np.ndarray:
        """A junction's own factor comes before its area's, and that before the overall one."""
        system, where = self._system, f"Branch '{node.name}' changes the demand of"
        factors = np.full(len(system.node_ids), node.demand.get(ALL, 1.0))
        for name in sorted(node.demand, key=lambda name: name not in self._areas):
            is_junction = self._node_at.get(name, system.n_junctions) < system.n_junctions
            if name in self._areas and is_junction:
                raise InputError(f"{where} '{name}', which is both an area and a junction. Rename the area.")
            if name in self._areas:
                if not self._areas[name][0]:
                    raise InputError(f"{where} area '{name}', which has no nodes. List or tag them.")
                factors[self._areas[name][0]] = node.demand[name]
            elif is_junction:
                factors[self._node_at[name]] = node.demand[name]
            elif name != ALL:
                hint = did_you_mean(name, [*self._areas, *system.node_ids[: system.n_junctions]])
                raise InputError(f"{where} '{name}', which is no area or junction.{hint}")
        return factors

    def _check_connected(self, index: int) -> None:
        system, links = self._system, self.has_link[index]
        adrift = unreachable(len(system.node_ids), system.n_junctions, system.start[links], system.end[links])
        if len(adrift := adrift[self.has_node[index, adrift]]):
            raise InputError(
                f"At tree node '{self.nodes[index].name}' no link joins junction "
                f"{some(system.node_ids[i] for i in adrift)} to a source. "
                "Add the area that leads there in the same branch or an earlier one."
            )
