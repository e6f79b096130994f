"""Fewer sites: lay the pipes between two, where they cost less than a site does."""

import numpy as np
from scipy import sparse

from wdn_pymoo.problems._sizing._works._menu import Menu


def joined(menu: Menu, x: np.ndarray) -> np.ndarray:
    """A draft with the cheapest ways between its sites laid, as far as that pays. ``x`` if none does."""
    has_work = menu.optional & (x > 0)
    cost = np.where(has_work, 0, menu.cost[menu.rows, menu.smallest]) + 1e-9
    usable = np.flatnonzero(menu.optional & (cost < menu.site_cost))
    if not has_work.any():
        return x
    usable = usable[np.argsort(cost[usable], kind="stable")]
    pairs, first = np.unique(np.sort(menu.ends[usable], axis=1), axis=0, return_index=True)
    usable, nodes = usable[first], len(menu.mains.system.node_ids)
    between = dict(zip(map(tuple, pairs.tolist()), usable.tolist(), strict=True))
    graph = sparse.csr_array((cost[usable], pairs.T.astype(np.int32)), shape=(nodes, nodes))
    away, before, origin = sparse.csgraph.dijkstra(
        graph, False, np.unique(menu.ends[has_work]), True, limit=menu.site_cost, min_only=True
    )
    length = away[pairs].sum(axis=1) + cost[usable]
    meet = np.flatnonzero((length < menu.site_cost) & ~has_work[usable] & np.not_equal(*origin[pairs].T))
    price = menu.built_price(x)
    for row in meet[np.argsort(length[meet], kind="stable")]:
        way = [usable[row]]
        for node in pairs[row].tolist():
            while (last := int(before[node])) >= 0:
                way.append(between[min(node, last), max(node, last)])
                node = last
        y = x.copy()
        y[way] = np.where(x[way] > 0, x[way], menu.smallest[way])
        y = menu.mains.levelled(y)
        if (lower := menu.built_price(y)) < price:
            x, price = y, lower
    return x
