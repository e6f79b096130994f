"""Which pipes lie next to each other."""

import numpy as np

from wdn_pymoo.hydraulics import System

_FARTHEST = 12  # links to cross in search of a neighbour


def neighbours(system: System, links: np.ndarray, variables: np.ndarray) -> list[list[int]]:
    """For each variable, those whose pipes meet its own; or, where fewer than two do, the nearest ones."""
    around: list[set[int]] = [set() for _ in system.node_ids]
    for a, b in zip(system.start.tolist(), system.end.tolist(), strict=True):
        around[a].add(b)
        around[b].add(a)
    at_node: list[set[int]] = [set() for _ in system.node_ids]
    ends: list[set[int]] = [set() for _ in range(variables.max() + 1)]
    for link, variable in zip(links, variables.tolist(), strict=True):
        for node in (int(system.start[link]), int(system.end[link])):
            at_node[node].add(variable)
            ends[variable].add(node)
    result = []
    for variable, rim in enumerate(ends):
        seen, found = set(rim), set()
        for _ in range(_FARTHEST):
            found |= {other for node in rim for other in at_node[node]} - {variable}
            if len(found) >= 2:
                break
            rim = {other for node in rim for other in around[node]} - seen
            seen |= rim
        result.append(sorted(found))
    return result
