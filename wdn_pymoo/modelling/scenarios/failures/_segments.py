"""Isolation valves, and the segments between them."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import sparse

from wdn_pymoo._io.columns import NODE, Column
from wdn_pymoo._io.reader import read_columns
from wdn_pymoo._io.tables import TableSource
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import System
from wdn_pymoo.modelling.scenarios.failures._cut_off import open_pipes, padded

_LINK = Column(
    "link",
    r"links?|pipes?|mains?|\w*leitung|\w*rohr|conduite|troncon|tuberia|tramo|trecho|tubo|condotta",
    unless="type|diam\\w*|length|material",
    prefer=r"id|^\w+$",
)
_NODE = Column("node", NODE.names, unless=NODE.unless, prefer=NODE.prefer)
_ADVISED = 10  # places for one more valve


def read_valves(system: System, source: TableSource) -> np.ndarray:
    """By end (start, then end) and link: whether a valve stands there."""
    sheet = read_columns(source, "isolation valves", [_LINK, _NODE])
    valves = np.zeros((2, len(system.link_ids)), dtype=bool)
    for row, (name, node) in enumerate(zip(sheet.texts("link"), sheet.texts("node"), strict=True)):
        (link,) = system.find("link", [name], sheet.place(row, "link"))
        ends = [system.node_ids[system.start[link]], system.node_ids[system.end[link]]]
        if node not in ends:
            raise InputError(
                f"{sheet.place(row, 'node')}: '{node}' is no end of link {name}. Give {ends[0]} or {ends[1]}."
            )
        valves[ends.index(node), link] = True
    return valves


class Segments:
    """The links and nodes that closing the valves around them takes out together.

    Attributes
    ----------
    of_link, of_node
        Each one's segment, from 0.
    pipes
        By segment, for those that have any: the pipes that can burst.
    """

    def __init__(self, system: System, valves: np.ndarray) -> None:
        self.system = system
        self.valves = valves
        self._ends = np.array([system.start, system.end])
        self.of_link, self.of_node = self._labels(valves)
        pipes = open_pipes(system)
        self.pipes = {int(one): pipes[self.of_link[pipes] == one] for one in np.unique(self.of_link[pipes])}

    def _labels(self, valves: np.ndarray) -> list[np.ndarray]:
        links, size = valves.shape[1], valves.shape[1] + len(self.system.node_ids)
        end, link = np.nonzero(~valves)
        joined = sparse.csr_array((np.ones(len(link)), (link, links + self._ends[end, link])), (size, size))
        return np.split(sparse.csgraph.connected_components(joined, directed=False)[1], [links])

    def _touching(self, of_link: np.ndarray, of_node: np.ndarray, segment: int) -> np.ndarray:
        return np.flatnonzero((of_link == segment) | (of_node[self._ends] == segment).any(axis=0))

    def shut(self) -> np.ndarray:
        """By segment with pipes: the links that carry nothing once it is isolated, filled up with -1."""
        return padded([self._touching(self.of_link, self.of_node, one) for one in self.pipes])

    def table(self) -> pd.DataFrame:
        """By the first pipe of each segment: its number, its pipes, and the valves to close."""
        links, nodes, rows = np.array(self.system.link_ids), self.system.node_ids, {}
        for segment, pipes in self.pipes.items():
            is_edge = (self.of_link == segment) != (self.of_node[self._ends] == segment)
            close = (
                f"{links[link]} at {nodes[self._ends[end, link]]}" for link, end in np.argwhere(is_edge.T)
            )
            rows[links[pipes[0]]] = segment + 1, " ".join(links[pipes]), "; ".join(close)
        return pd.DataFrame.from_dict(rows, orient="index", columns=["segment", "pipes", "close"])

    def listing(self) -> pd.DataFrame:
        """The segment of each link and node."""
        links, nodes = self.system.link_ids, self.system.node_ids
        columns = {
            "kind": ["link"] * len(links) + ["node"] * len(nodes),
            "segment": np.r_[self.of_link, self.of_node] + 1,
        }
        return pd.DataFrame(columns, pd.Index([*links, *nodes], name="id"))

    def new_valves(self, cut_off: Callable[[np.ndarray], np.ndarray]) -> pd.DataFrame:
        """Where one more valve spares most demand, if every metre of pipe is as likely to burst.

        Each row is the best place in its segment. ``cut_off`` gives m³/s for rows of shut links.
        """
        system, rows = self.system, list[tuple[str, str, int, float]]()
        share = np.zeros(len(system.link_ids))
        share[open_pipes(system)] = system.length[open_pipes(system)]
        share /= share.sum()

        def expected(labels: list[np.ndarray], segments: np.ndarray) -> np.ndarray:
            lost = cut_off(padded([self._touching(labels[0], labels[1], one) for one in segments]))
            return 1000 * lost * np.array([share[labels[0] == one].sum() for one in segments])

        segments = np.array(list(self.pipes))
        before = expected([self.of_link, self.of_node], segments)
        for place in np.argsort(-before, kind="stable"):
            if len(rows) == _ADVISED and before[place] <= rows[-1][-1]:
                break
            best = 1e-9 * before[place], 0, 0
            for end, link in np.argwhere(~self.valves & (self.of_link == segments[place])):
                valves = self.valves.copy()
                valves[end, link] = True
                labels = self._labels(valves)
                parts = np.array([labels[0][link], labels[1][self._ends[end, link]]])
                if parts[0] != parts[1]:
                    best = max(best, (before[place] - expected(labels, parts).sum(), end, link))
            spared, end, link = best
            if spared > 1e-9 * before[place]:
                node = system.node_ids[self._ends[end, link]]
                rows.append((system.link_ids[link], node, segments[place] + 1, spared))
                rows = sorted(rows, key=lambda row: -row[-1])[:_ADVISED]
        table = pd.DataFrame(rows, columns=["link", "node", "segment", "spared_l_s"]).set_index("link")
        return table.assign(share=table["spared_l_s"] / before.sum())
