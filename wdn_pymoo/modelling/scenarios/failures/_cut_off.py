"""Which nodes lose every way to a reservoir or tank when links are shut."""

from functools import cached_property

import numpy as np
from scipy import sparse

from wdn_pymoo.hydraulics import System


class Connections:
    """A network's graph, of the links that are ``passable``. All sources count as one node, the last.

    Attributes
    ----------
    fed
        By junction: whether it has a source with nothing shut.
    """

    def __init__(self, system: System, passable: np.ndarray) -> None:
        self._root = root = system.n_junctions
        self._passable = passable
        self._ends = np.minimum([system.start, system.end], root)
        self._order, self._parent = sparse.csgraph.depth_first_order(self._graph(passable), root, False)
        self._place = np.full(root + 1, -1)
        self._place[self._order] = np.arange(len(self._order))
        self.fed = self._place[:root] >= 0

    def _graph(self, links: np.ndarray) -> sparse.csr_array:
        ends = self._ends[:, links]
        return sparse.csr_array((np.ones(ends.shape[1]), tuple(ends)), shape=(self._root + 1,) * 2)

    @cached_property
    def _behind(self) -> np.ndarray:
        """By link, and last for none: the span of the nodes that only it feeds, in depth-first order."""
        links = np.flatnonzero(self._passable & (self._place[self._ends[0]] >= 0))
        upper, lower = np.sort(self._place[self._ends[:, links]], axis=0)
        count = len(self._order)
        leaving = (np.bincount(lower, minlength=count) - np.bincount(upper, minlength=count)).tolist()
        size, parent = [1] * count, [0, *self._place[self._parent[self._order[1:]]].tolist()]
        for place in range(count - 1, 0, -1):
            size[parent[place]] += size[place]
            leaving[parent[place]] += leaving[place]
        is_only = np.array(leaving)[lower] == 1  # the one link that leaves a subtree is that to its parent
        is_only &= np.array(parent)[lower] == upper
        found = np.zeros((2, len(self._passable) + 1), dtype=int)
        found[:, links[is_only]] = lower[is_only], (lower + np.array(size)[lower])[is_only]
        return found

    def drawn_behind(self, demand: np.ndarray) -> np.ndarray:
        """By link: the sum of ``demand``, which is by junction, that only it feeds."""
        total = np.r_[0, 0, np.cumsum(demand[self._order[1:]])]
        return np.diff(total[self._behind[:, :-1]], axis=0)[0]

    def lost(self, shut: np.ndarray) -> np.ndarray:
        """By row of links, where -1 is none, and by junction: whether shutting them cuts it off."""
        if shut.shape[1] == 1:
            first, last = self._behind[:, shut]
            return (first <= self._place[:-1]) & (self._place[:-1] < last)
        found = np.empty((len(shut), self._root), dtype=bool)
        for row, links in zip(found, shut, strict=True):
            left = self._passable.copy()
            left[links[links >= 0]] = False
            part = sparse.csgraph.connected_components(self._graph(left), directed=False)[1]
            row[:] = self.fed & (part[:-1] != part[-1])
        return found


def may_carry(system: System, sized: np.ndarray | None = None) -> np.ndarray:
    """By link: all but those closed with nothing to open them, or neither built nor ``sized``."""
    passable = ~system.closed
    passable[system.switched] = True
    is_absent = system.is_pipe & (system.diameter == 0)
    if sized is not None:
        is_absent[sized] = False
    return passable & ~is_absent


def open_pipes(system: System) -> np.ndarray:
    """Those that can burst."""
    return np.flatnonzero(system.is_pipe & may_carry(system))


def padded(groups: list[np.ndarray]) -> np.ndarray:
    """Rows of positions, filled up with -1."""
    rows = np.full((len(groups), max([1, *map(len, groups)])), -1)
    for row, group in zip(rows, groups, strict=True):
        row[: len(group)] = group
    return rows
