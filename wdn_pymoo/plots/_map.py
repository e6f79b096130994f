"""Where a network's nodes and links are drawn."""

from collections import Counter

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import spsolve

from wdn_pymoo.hydraulics import System

_PIVOTS = 40
_MOST_REFINED = 1500  # nodes: refining a layout takes their square in memory


class Layout:
    """The nodes and links of several forms of a network, each once.

    A tank that stands at another site, or a link with other ends, counts as another.
    """

    def __init__(self) -> None:
        self.nodes: dict[tuple[str, tuple[float, ...] | None], int] = {}  # by id and coordinates
        self.links: dict[tuple[str, int, int], int] = {}  # by id and ends
        self.length: list[float] = []
        self.vertices: dict[str, list[tuple[float, float]]] = {}
        self._forms: dict[object, tuple[np.ndarray, np.ndarray]] = {}

    def add(self, system: System) -> tuple[np.ndarray, np.ndarray]:
        """The positions here of a network's nodes and of its links."""
        form = system.node_ids, system.link_ids, system.start.tobytes(), system.end.tobytes()
        if form not in self._forms:
            known = system.network.coordinates
            keys = [(node, tuple(known[node]) if node in known else None) for node in system.node_ids]
            nodes = np.array([self.nodes.setdefault(key, len(self.nodes)) for key in keys])
            ends = zip(system.link_ids, nodes[system.start].tolist(), nodes[system.end].tolist(), strict=True)
            links = np.array([self.links.setdefault(key, len(self.links)) for key in ends])
            self.length += system.length[links >= len(self.length)].tolist()
            self.vertices = {**system.network.vertices, **self.vertices}
            self._forms[form] = nodes, links
        return self._forms[form]


def positions(plan: Layout) -> tuple[np.ndarray, int]:
    """The (x, y) of each node, and how many the file does not place."""
    xy = np.array([place or (np.nan, np.nan) for _, place in plan.nodes])
    _, start, end = zip(*plan.links, strict=True)
    placed, count = np.isfinite(xy).all(axis=1), len(xy)
    graph = sparse.csr_array((np.ones(len(start)), (start, end)), (count, count))
    graph = ((graph + graph.T) > 0).astype(float)
    if placed.sum() < count / 2 or not np.ptp(xy[placed], axis=0).any():
        xy, placed = _laid_out(graph), np.zeros(count, dtype=bool)
    elif not placed.all():
        xy[~placed] = _between(graph, xy, placed)
    return xy, int((~placed).sum())


def paths(plan: Layout, xy: np.ndarray, bends: bool) -> list[np.ndarray]:
    """The points of each link, from start to end. Straight links between the same nodes bow apart."""
    vertices = plan.vertices if bends else {}
    seen: Counter[frozenset[int]] = Counter()
    found = []
    for link, start, end in plan.links:
        between = vertices.get(link, [])
        if not between:
            earlier = seen[pair := frozenset((start, end))]
            seen[pair] += 1
            if earlier:
                along = xy[max(pair)] - xy[min(pair)]
                aside = np.array([-along[1], along[0]]) * 0.12 * ((earlier + 1) // 2) * (-1) ** earlier
                between = [xy[start] + (xy[end] - xy[start]) * part + aside for part in (0.2, 0.8)]
        found.append(np.array([xy[start], *between, xy[end]]))
    return found


def _between(graph: sparse.csr_array, xy: np.ndarray, placed: np.ndarray) -> np.ndarray:
    """Nodes without coordinates, each amid its neighbours and a little aside, so that dead ends show."""
    free, fixed = np.flatnonzero(~placed), np.flatnonzero(placed)
    centre, step = xy[fixed].mean(axis=0), np.ptp(xy[fixed], axis=0).max() / np.sqrt(len(xy)) / 3
    laplacian = sparse.csr_array(csgraph.laplacian(graph))[free]
    held = sparse.csc_array(laplacian[:, free] + 1e-6 * sparse.eye_array(len(free)))
    amid = spsolve(held, -laplacian[:, fixed] @ (xy[fixed] - centre)).reshape(-1, 2)
    turn = 2.4 * np.arange(len(free)) + 0.8  # the golden angle, so that no two coincide
    return centre + amid + step * np.column_stack([np.cos(turn), np.sin(turn)])


def _laid_out(graph: sparse.csr_array) -> np.ndarray:
    """Distances on the page follow the count of links between nodes: pivot scaling, then least stress."""
    count = graph.shape[0]
    pivots = np.random.default_rng(0).permutation(count)[:_PIVOTS]
    squares = _hops(graph, pivots).T ** 2
    squares -= squares.mean(axis=0)
    left, weight, _ = np.linalg.svd(squares - squares.mean(axis=1, keepdims=True), full_matrices=False)
    xy = left[:, :2] * np.sqrt(weight[:2])
    if count > _MOST_REFINED:
        return xy
    hops = _hops(graph, np.arange(count)).astype(np.float32)
    xy = xy * hops.max() / np.ptp(xy) + np.random.default_rng(0).normal(0, 0.1, xy.shape)
    np.fill_diagonal(hops, np.inf)
    pull = hops**-2
    inverse = np.linalg.inv(np.diag(pull.sum(axis=1, dtype=float)) - pull + 1 / count)
    for _ in range(40 if count > 300 else 200):
        z = (xy[:, 0] + 1j * xy[:, 1]).astype(np.complex64)
        push = 1 / (hops * np.maximum(np.abs(z[:, None] - z), 1e-3))
        xy = inverse @ (push.sum(axis=1, dtype=float)[:, None] * xy - push @ xy)
    return xy


def _hops(graph: sparse.csr_array, sources: np.ndarray) -> np.ndarray:
    hops = csgraph.shortest_path(graph, "D", unweighted=True, indices=sources)
    apart = np.isinf(hops)
    return np.where(apart, hops[~apart].max() + 1, hops)
