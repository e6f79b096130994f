"""Designs between two of a front: one takes the other's sizes around a place.

Weights lead only to the corners of a front. Districts hardly bear on each other, so such designs fill the
straight stretches between those corners.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from wdn_pymoo.algorithms import Effort
from wdn_pymoo.heuristics._local import LocalSearch
from wdn_pymoo.heuristics._measured import Measured
from wdn_pymoo.heuristics._sized_network import SizedNetwork

_ROUNDS = 24
_MENDABLE = 3.0  # the most violation that is worth mending


def _with_district(
    graph: sparse.csr_array, places: np.ndarray, x: np.ndarray, donor: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """``x`` with some of the donor's sizes: those that are fewest links from one of them."""
    if not len(differing := np.flatnonzero(x != donor)):
        return x
    links = dijkstra(graph, directed=False, indices=places[rng.choice(differing)])[places[differing]]
    taken, x = differing[np.argsort(links, kind="stable")[: 1 + rng.integers(len(differing))]], x.copy()
    x[taken] = donor[taken]
    return x


def swap_districts(
    subject: SizedNetwork, designs: Measured, weights: np.ndarray, found: list[Measured], effort: Effort
) -> None:
    """Give each design districts of its neighbours in cost. One that gains by its weights replaces it."""
    system, rng, count = subject.linear.system, effort.rng, len(designs.X)
    graph = sparse.csr_array(
        (np.ones(len(system.start)), (system.start, system.end)), shape=(len(system.node_ids),) * 2
    )
    places, order = system.start[subject.scale.lead], np.argsort(designs.F @ subject.is_price, kind="stable")
    X, F, weights = designs.X[order], designs.F[order], weights[order]
    for _ in range(_ROUNDS):
        if not effort.take(count):
            break
        donors = count - 1 - np.abs(count - 1 - np.abs(np.arange(count) + rng.choice([-1, 1], count)))
        pairs = zip(X, X[donors], strict=True)
        tried = subject.measure(
            np.array([_with_district(graph, places, x, donor, rng) for x, donor in pairs])
        )
        found.append(tried.plain())
        better = ((tried.F - F) * weights).sum(axis=1) < 0
        for row in np.flatnonzero(better & (tried.violation < _MENDABLE)).tolist():
            mended = LocalSearch(subject, weights[row], found).mend(tried.rows([row]), effort.part(0.3))
            if mended.violation[0] == 0 and (mended.F[0] - F[row]) @ weights[row] < 0:
                X[row], F[row] = mended.X[0], mended.F[0]
