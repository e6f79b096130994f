"""New mains as a contractor would lay them, and the sites that they make."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from wdn_pymoo.hydraulics import System
from wdn_pymoo.modelling.works.pipes._k_mains import ALIKE, Streets, count_sites, follow_rules
from wdn_pymoo.modelling.works.pipes._slots import Variable

_Step = tuple[int, int, int]  # a pipe, and the nodes that it leads from and to


def _stretches(system: System, at_node: sparse.csr_array, passes: np.ndarray) -> Iterator[list[_Step]]:
    """The pipes in rows, which run on through each node that ``passes``."""
    start, end, left = system.start.tolist(), system.end.tolist(), system.is_pipe.copy()

    def onwards(link: int, node: int) -> Iterator[_Step]:
        while passes[node]:
            one, other = at_node.indices[at_node.indptr[node] : at_node.indptr[node + 1]].tolist()
            if not left[link := one + other - link]:
                return
            left[link] = False
            yield link, node, (node := start[link] + end[link] - node)

    for link in np.flatnonzero(left).tolist():
        if left[link]:
            left[link] = False
            back = [(pipe, far, near) for pipe, near, far in onwards(link, start[link])]
            yield [*back[::-1], (link, start[link], end[link]), *onwards(link, end[link])]


class Mains:
    """Designs are option indices.

    The rules: the new mains between two branchings have one size, and no row of new mains meets only smaller
    pipes at both its ends. A design is made to follow them by enlarging, so it never carries less.

    Attributes
    ----------
    has_rules, has_fees
        Whether any variable follows the rules, and whether any site has a cost of its own.
    link, stretch
        By variable: its first pipe, and that pipe's stretch between two branchings.
    laid
        By variable and option: the diameter in m of a new main that the rules govern, or 0.
    """

    def __init__(self, system: System, variables: Sequence[Variable]) -> None:
        self.system = system
        links, nodes, pipes = len(system.link_ids), len(system.node_ids), np.flatnonzero(system.is_pipe)
        ends = np.r_[system.start[pipes], system.end[pipes]]
        at_node = sparse.csr_array((np.ones(len(ends)), (ends, np.tile(pipes, 2))), shape=(nodes, links))
        is_fitting = np.arange(nodes) >= system.n_junctions  # a source, or beside a pump or a valve
        is_fitting[np.r_[system.start[~system.is_pipe], system.end[~system.is_pipe]]] = True
        degree = np.diff(at_node.indptr)
        stretches = list(_stretches(system, at_node, (degree == 2) & ~is_fitting))
        order, tails, heads = np.array([step for stretch in stretches for step in stretch]).T.copy()
        lengths = [len(stretch) for stretch in stretches]
        tail, head, stretch = np.zeros((3, links), dtype=int)
        tail[order] = tails
        head[order] = heads
        stretch[order] = np.repeat(np.arange(len(lengths)), lengths)
        self._streets = streets = Streets(
            order=order,
            stretch_at=np.cumsum([0, *lengths]),
            tail=tail,
            head=head,
            node_at=at_node.indptr.astype(int),
            node_link=at_node.indices.astype(int),
            is_end=is_fitting | (degree == 1),
            **_options_by_link(system, variables),
        )
        self.link = np.array([variable.position for variable in variables])
        self.stretch = stretch[self.link]
        self.laid = streets.laid[self.link]
        self.has_rules = bool(self.laid.any())
        self.has_fees = bool(streets.fee.any())

    def _followed(self, X: np.ndarray, extends: bool) -> tuple[np.ndarray, np.ndarray]:
        built, bulges = np.array(X, np.int16, order="C"), np.zeros(len(self.system.link_ids), dtype=bool)
        if self.has_rules:
            follow_rules(self._streets, np.atleast_2d(built), extends, bulges)
        return built, bulges

    def levelled(self, X: np.ndarray) -> np.ndarray:
        """One design or several, with one size between two branchings."""
        return self._followed(X, False)[0]

    def as_built(self, X: np.ndarray) -> np.ndarray:
        """Likewise, and with each bulge carried on along the largest pipe that it meets."""
        return self._followed(X, True)[0] if self.has_rules else X

    def bulges(self, x: np.ndarray) -> np.ndarray:
        """The links that bulge all the same, since their size is on offer for none of their neighbours."""
        return np.flatnonzero(self._followed(x, True)[1])

    def would_bulge(self, x: np.ndarray, variables: np.ndarray) -> np.ndarray:
        """By variable and option: whether that main would be larger than all that meet it in a design."""
        streets, system = self._streets, self.system
        pipes, links = streets.order, self.link[variables]
        size = streets.size[pipes, np.append(x, 0)[streets.variable[pipes]]]
        largest = np.where(streets.is_end, np.inf, 0)
        np.maximum.at(largest, streets.tail[pipes], size)
        np.maximum.at(largest, streets.head[pipes], size)
        around = np.maximum(largest[system.start[links]], largest[system.end[links]])
        return ALIKE * self.laid[variables] > around[:, None]

    def sites(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By design: the number of its sites, which are works that touch, and the sum of their fees."""
        nodes, counts, fees = len(self.system.node_ids), np.empty(len(X)), np.empty(len(X))
        designs = np.ascontiguousarray(X, np.int16)
        count_sites(self._streets, designs, np.empty(nodes, dtype=int), np.empty(nodes), counts, fees)
        return counts, fees


def _options_by_link(system: System, variables: Sequence[Variable]) -> dict[str, np.ndarray]:
    """A pipe that is laid beside another counts under the old one."""
    position = {name: link for link, name in enumerate(system.link_ids)}
    shape = len(position), max(len(variable.shown[0].cost) for variable in variables)
    owner, fee = np.full(len(position), -1), np.zeros(len(position))
    size = np.tile(system.diameter[:, None], shape[1])
    laid, cost = np.zeros((2, *shape))
    is_beside, is_work = np.zeros((2, *shape), dtype=bool)
    for index, variable in enumerate(variables):
        actions, options = np.array(variable.actions, dtype=str), slice(len(variable.shown[0].cost))
        for slot in variable.shown:
            link = position[slot.old or slot.pipe]
            is_twin = slot.old not in (None, slot.pipe)
            owner[link] = index
            fee[link] = variable.site_cost
            size[link, options] = np.maximum(slot.diameter, size[link, options] * is_twin)
            cost[link, options] += slot.cost
            if variable.actions:
                is_work[link, options] = actions != "leave"
                is_beside[link, options] = actions == "parallel"
            if variable.follows_rules:
                laid[link, options] += slot.diameter * (actions == ("parallel" if is_twin else "replace"))
    tables = {"size": size, "laid": laid, "is_beside": is_beside, "is_work": is_work, "cost": cost}
    return {"variable": owner, "fee": fee, **tables}
