"""The rules for new mains, and the sites of works, for batches of designs."""

from typing import NamedTuple

import numpy as np

from wdn_pymoo._core.compiler import by_reference
from wdn_pymoo._core.jit import inlined, kernel, subroutine

ALIKE = 0.995  # a pipe with this share of another's diameter is no smaller


@by_reference
class Streets(NamedTuple):
    """The pipes as they lie, in stretches from one branching to the next. Diameters are in m."""

    order: np.ndarray  # the pipes, stretch after stretch
    stretch_at: np.ndarray  # where each stretch begins in that order
    tail: np.ndarray  # by link: its node towards the beginning of its stretch
    head: np.ndarray
    node_at: np.ndarray  # where each node's pipes begin in the next
    node_link: np.ndarray
    is_end: np.ndarray  # by node: whether a main may end there at any size
    variable: np.ndarray  # by link; -1 for none
    fee: np.ndarray  # by link: what a site with work on it costs
    size: np.ndarray  # by link and option: of the largest pipe there
    laid: np.ndarray  # of a new main that the rules govern, or 0
    is_beside: np.ndarray
    is_work: np.ndarray
    cost: np.ndarray


@inlined
def _option(streets: Streets, x: np.ndarray, link: int) -> int:
    return x[streets.variable[link]] if streets.variable[link] >= 0 else 0


@subroutine
def _option_for(streets: Streets, x: np.ndarray, link: int, diameter: float, is_beside: bool) -> int:
    """The cheapest that lays this size, in the same way if it can; or -1."""
    best, least = -1, np.inf
    if streets.laid[link, _option(streets, x, link)] > 0:
        is_beside = streets.is_beside[link, _option(streets, x, link)]
    for option in range(streets.laid.shape[1]):
        if abs(streets.laid[link, option] - diameter) < 1e-9:
            cost = streets.cost[link, option] + 1e15 * (streets.is_beside[link, option] != is_beside)
            if cost < least:
                best, least = option, cost
    return best


@subroutine
def _level(streets: Streets, x: np.ndarray, first: int, last: int) -> None:
    """Give the new mains of one stretch the size of the largest."""
    largest = 0.0
    for link in streets.order[first:last]:
        largest = max(largest, streets.laid[link, _option(streets, x, link)])
    if largest > 0:
        for link in streets.order[first:last]:
            if 0 < streets.laid[link, _option(streets, x, link)] < largest:
                option = _option_for(streets, x, link, largest, False)
                if option >= 0:
                    x[streets.variable[link]] = option


@subroutine
def _bulge(streets: Streets, x: np.ndarray, first: int, last: int) -> float:
    """The size of a row of new mains, if only smaller pipes meet it at both ends; or else 0."""
    diameter = old = 0.0
    for link in streets.order[first:last]:
        diameter = max(diameter, streets.laid[link, _option(streets, x, link)])
        old = max(old, streets.size[link, 0])
    if old >= ALIKE * diameter:
        return 0.0
    one, other = streets.order[first], streets.order[last - 1]
    for node in (streets.tail[one], streets.head[other]):
        if streets.is_end[node]:
            return 0.0
        for link in streets.node_link[streets.node_at[node] : streets.node_at[node + 1]]:
            is_own = link in (one, other)
            if not is_own and streets.size[link, _option(streets, x, link)] >= ALIKE * diameter:
                return 0.0
    return diameter


@subroutine
def _extend(streets: Streets, x: np.ndarray, one: int, other: int, diameter: float) -> bool:
    """Carry a main on along the largest pipe that meets its ends. False if none can take its size."""
    best, chosen, widest, least = -1, -1, 0.0, np.inf
    is_beside = streets.is_beside[one, _option(streets, x, one)]
    for node in (streets.tail[one], streets.head[other]):
        for link in streets.node_link[streets.node_at[node] : streets.node_at[node + 1]]:
            option = -1 if link in (one, other) else _option_for(streets, x, link, diameter, is_beside)
            if option >= 0:
                now = _option(streets, x, link)
                size, cost = streets.size[link, now], streets.cost[link, option] - streets.cost[link, now]
                if size > widest or (size == widest and cost < least):
                    best, chosen, widest, least = link, option, size, cost
    if best >= 0:
        x[streets.variable[best]] = chosen
    return best >= 0


@kernel
def follow_rules(streets: Streets, X: np.ndarray, extends: bool, bulges: np.ndarray) -> None:
    """Level each stretch and, if it ``extends``, carry bulges on. ``bulges`` marks those that are left."""
    order = streets.order
    for x in X:
        changed = True
        while changed:
            changed = False
            for stretch in range(len(streets.stretch_at) - 1):
                if streets.stretch_at[stretch + 1] - streets.stretch_at[stretch] > 1:
                    _level(streets, x, streets.stretch_at[stretch], streets.stretch_at[stretch + 1])
            if not extends:
                break
            bulges[:] = False
            for stretch in range(len(streets.stretch_at) - 1):
                first, end = streets.stretch_at[stretch], streets.stretch_at[stretch + 1]
                while first < end:
                    last = first
                    while last < end and streets.laid[order[last], _option(streets, x, order[last])] > 0:
                        last += 1
                    diameter = _bulge(streets, x, first, last) if last > first else 0.0
                    if diameter > 0 and _extend(streets, x, order[first], order[last - 1], diameter):
                        changed = True
                    elif diameter > 0:
                        for link in order[first:last]:
                            bulges[link] = True
                    first = last + 1


@inlined
def _root(parent: np.ndarray, node: int) -> int:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


@kernel
def count_sites(
    streets: Streets, X: np.ndarray, parent: np.ndarray, fee: np.ndarray, counts: np.ndarray, fees: np.ndarray
) -> None:
    """By design: its sites, and their fees. ``parent`` and ``fee`` are scratch, by node."""
    for row in range(len(X)):
        for node in range(len(parent)):
            parent[node], fee[node] = node, -1.0
        for link in streets.order:
            if streets.is_work[link, _option(streets, X[row], link)]:
                one, other = _root(parent, streets.tail[link]), _root(parent, streets.head[link])
                most = max(fee[one], fee[other], streets.fee[link])
                parent[other], fee[other] = one, -1.0
                fee[one] = most
        counts[row], fees[row] = 0, 0.0
        for most in fee:
            if most >= 0:
                counts[row] += 1
                fees[row] += most
