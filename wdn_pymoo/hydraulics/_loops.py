"""A network's graph, prepared once for Newton's method on loop flows.

All reservoirs and tanks count as one root. A spanning tree carries the demands, and each link
outside it closes one short loop. Links that lie on the same loops form a segment and share one flow
correction. The loop matrix is ordered and factorised symbolically here; kernels fill in the numbers.
"""

import heapq
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from wdn_pymoo._core.compiler import by_reference
from wdn_pymoo.hydraulics._k_lanes import BUNDLE

_LONG_LOOP = 20
_FEW_LOOPS = 300  # whose factor stays in the processor's cache in any order
OUTLET = 4  # the frailty of a link from the ground, whose neighbours close their loops through it
MERGED = 5  # of a pipe that is solved as a part of its twin, and so carries nothing itself

Loop = list[tuple[int, int]]  # links, each with +1 if the loop runs along it and -1 if against


@by_reference
class Graph(NamedTuple):
    """Index arrays. Each ``*_at`` array holds where the runs of the arrays that follow it begin."""

    n_junctions: int
    start: np.ndarray
    end: np.ndarray
    tree_node: np.ndarray  # junctions, parents first
    parent: np.ndarray  # by node
    last_child: np.ndarray  # by node: the last in tree_node whose parent it is, or -1
    up_link: np.ndarray  # by node: the link to its parent
    up_sign: np.ndarray  # by node: +1 if that link points at the node
    source_link: np.ndarray  # the links at reservoirs and tanks
    other_link: np.ndarray  # those that are no plain pipes
    segment_at: np.ndarray  # its plain pipes. The last two lie on no loop, and only the very last has any
    segment_link: np.ndarray
    segment: np.ndarray  # by link
    sign: np.ndarray  # by link: its direction in its segment
    member_at: np.ndarray  # by segment: its loops
    member_loop: np.ndarray
    member_sign: np.ndarray
    part_at: np.ndarray  # by loop: its segments
    part_segment: np.ndarray
    part_sign: np.ndarray
    term_at: np.ndarray  # by entry of the matrix: the segments whose gradients it sums
    term_segment: np.ndarray
    term_sign: np.ndarray
    column_at: np.ndarray  # the factor's columns, diagonal first
    entry_row: np.ndarray
    update_at: np.ndarray  # by column: the entries in its row, left of the diagonal
    update_entry: np.ndarray
    update_column: np.ndarray
    bundle_link: np.ndarray  # rows of BUNDLE plain pipes, in which the last may be repeated
    bundle_segment: np.ndarray
    bundle_against: np.ndarray  # the opposite of the sign
    bundle_junction: np.ndarray  # likewise of junctions
    n_looped: int  # the rows of pipes that lie on loops, which come first


def unreachable(n_nodes: int, n_junctions: int, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The junctions that the given links do not join to any reservoir or tank."""
    joined = sparse.coo_array((np.ones(len(start)), (start, end)), shape=(n_nodes, n_nodes))
    part = sparse.csgraph.connected_components(joined, directed=False)[1]
    return np.flatnonzero(~np.isin(part, part[n_junctions:]))


def _spanning_tree(ends: list[tuple[int, int]], root: int, frailty: Sequence[int]) -> dict[int, int]:
    """Each junction's link to its parent, parents first: breadth first, with frail links as a last resort."""
    around = defaultdict(list)
    for link, (a, b) in enumerate(ends):
        around[a].append((b, link))
        around[b].append((a, link))
    tree: dict[int, int] = {}
    waiting = [(0, 0, root, -1)]
    while waiting:
        _, depth, node, link = heapq.heappop(waiting)
        if node not in tree:
            tree[node] = link
            for other, onward in around[node]:
                if other not in tree:
                    heapq.heappush(waiting, (frailty[onward], depth + 1, other, onward))
    del tree[root]
    return tree


def _short_loops(
    ends: list[tuple[int, int]], root: int, tree: dict[int, int], frailty: Sequence[int]
) -> list[Loop]:
    """Close each chord by the shortest way through the tree and the chords before it."""
    around = defaultdict(list)

    def admit(link: int) -> None:
        a, b = ends[link]
        around[a].append((b, link, 1))
        around[b].append((a, link, -1))

    for link in tree.values():
        admit(link)
    rank = {root: 0} | {node: i + 1 for i, node in enumerate(tree)}
    chords = {link for link in range(len(ends)) if frailty[link] != MERGED} - set(tree.values())
    loops = []
    for chord in sorted(chords, key=lambda k: (frailty[k], max(rank[ends[k][0]], rank[ends[k][1]]), k)):
        goal, origin = ends[chord]
        came = {origin: (origin, chord, 1)}
        queue = [origin]
        for node in queue:
            if goal in came:
                break
            for other, link, sign in around[node]:
                if other not in came:
                    came[other] = (node, link, sign)
                    queue.append(other)
        loop = [(chord, 1)]
        while goal != origin:
            goal, link, sign = came[goal]
            loop.append((link, sign))
        loops.append(loop)
        # A frail chord stays on one loop, unless that spares no precision or makes later loops long.
        frailest = max((frailty[link] for link, _ in loop[1:]), default=0)
        if len(loop) > _LONG_LOOP or frailty[chord] <= frailest or frailty[chord] == OUTLET:
            admit(chord)
    return loops


def _ordered(loops: list[Loop], n_links: int) -> list[Loop]:
    """The loops in a minimum-degree order, which keeps the factor sparse."""
    if len(loops) < 3:
        return loops
    rows, links = zip(*((i, link) for i, loop in enumerate(loops) for link, _ in loop), strict=True)
    incidence = sparse.csr_array((np.ones(len(rows)), (rows, links)), shape=(len(loops), n_links))
    matrix = sparse.csc_matrix(incidence @ incidence.T + sparse.eye_array(len(loops)))
    place = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}).perm_c
    loops = [loops[i] for i in np.argsort(place)]
    if len(loops) > _FEW_LOOPS:
        return loops
    height = [0] * len(loops)  # columns of one height do not wait for each other, so they go together
    for column, below in enumerate(_factor_pattern(_memberships(loops, n_links), len(loops))):
        for parent in below[1:2]:
            height[parent] = max(height[parent], height[column] + 1)
    return [loops[i] for i in np.argsort(height, kind="stable")]


def _memberships(loops: list[Loop], n_links: int) -> list[Loop]:
    """Each link's loops, with the way that each runs along it."""
    on: list[Loop] = [[] for _ in range(n_links)]
    for index, loop in enumerate(loops):
        for link, way in loop:
            on[link].append((index, way))
    return on


def _runs(lists: Sequence[Sequence[object]]) -> np.ndarray:
    return np.cumsum([0, *map(len, lists)]).astype(np.int32)


def _flat(lists: Sequence[Sequence[tuple[int, int]]], part: int, dtype: type) -> np.ndarray:
    return np.array([pair[part] for pairs in lists for pair in pairs], dtype=dtype)


def _factor_pattern(members: list[Loop], n_loops: int) -> list[list[int]]:
    """The rows of each column of the Cholesky factor."""
    below: list[set[int]] = [{column} for column in range(n_loops)]
    for loops in members:
        if loops:
            below[loops[0][0]].update(loop for loop, _ in loops)
    columns = []
    for column in range(n_loops):
        columns.append(sorted(below[column]))
        if len(columns[-1]) > 1:
            below[columns[-1][1]].update(columns[-1][1:])
    return columns


def _bundles(links: list[int]) -> np.ndarray:
    return np.array(links + links[-1:] * (-len(links) % BUNDLE), dtype=np.int32).reshape(-1, BUNDLE)


def build_graph(
    n_nodes: int,
    n_junctions: int,
    start: np.ndarray,
    end: np.ndarray,
    frailty: np.ndarray,
    device: np.ndarray,
) -> Graph:
    """Prepare a connected graph.

    ``frailty`` is 0 for a link that is always open, and higher the likelier it is to be shut: a shut
    link on two loops costs the matrix its precision. ``device`` marks all but the plain, open pipes.
    """
    root = n_junctions
    ends = list(zip(np.minimum(start, root).tolist(), np.minimum(end, root).tolist(), strict=True))
    tree = _spanning_tree(ends, root, frailty.tolist())
    loops = _ordered(_short_loops(ends, root, tree, frailty.tolist()), len(ends))

    on = _memberships(loops, len(ends))
    sign = [pairs[0][1] if pairs else 1 for pairs in on]
    groups = defaultdict(list)
    for link, pairs in enumerate(on):
        groups[tuple((index, way * sign[link]) for index, way in pairs)].append(link)
    branches = groups.pop((), [])
    keys = sorted(groups, key=lambda key: (len(key), len(groups[key])))  # regular runs are predicted well
    members = [list(key) for key in keys] + [[], []]
    segments = [groups[key] for key in keys]
    segments += [[k for k in branches if device[k]], [k for k in branches if not device[k]]]
    pipes = [[link for link in links if not device[link] and frailty[link] != MERGED] for links in segments]
    segment = np.empty(len(ends), dtype=np.int32)
    for index, links in enumerate(segments):
        segment[links] = index

    columns = _factor_pattern(members, len(loops))
    column_at = _runs(columns)
    entry = [
        dict(zip(rows, range(first, first + len(rows)), strict=True))
        for rows, first in zip(columns, column_at, strict=False)
    ]
    parts: list[Loop] = [[] for _ in loops]
    terms: list[Loop] = [[] for _ in range(column_at[-1])]
    for index, pairs in enumerate(members):
        for i, (a, s) in enumerate(pairs):
            parts[a].append((index, s))
            for b, t in pairs[i:]:
                terms[entry[a][b]].append((index, s * t))
    updates: list[Loop] = [[] for _ in loops]
    for column, rows in enumerate(columns):
        for row in rows[1:]:
            updates[row].append((entry[column][row], column))

    looped = _bundles([link for links in pipes[:-1] for link in links])
    bundles = np.vstack([looped, _bundles(pipes[-1])])
    tree_node = np.array(list(tree), dtype=np.int32)
    up_link = np.zeros(n_nodes, dtype=np.int32)
    up_link[tree_node] = list(tree.values())
    points_at = end[up_link] == np.arange(n_nodes)
    parent = np.where(points_at, start[up_link], end[up_link]).astype(np.int32)
    last_child = np.full(n_nodes, -1, dtype=np.int32)
    last_child[parent[tree_node]] = tree_node
    return Graph(
        n_junctions=n_junctions,
        start=start.astype(np.int32),
        end=end.astype(np.int32),
        tree_node=tree_node,
        parent=parent,
        last_child=last_child,
        up_link=up_link,
        up_sign=np.where(points_at, 1.0, -1.0),
        source_link=np.flatnonzero(np.maximum(start, end) >= root).astype(np.int32),
        other_link=np.flatnonzero(device).astype(np.int32),
        segment_at=_runs(pipes),
        segment_link=np.array([link for links in pipes for link in links], dtype=np.int32),
        segment=segment,
        sign=np.array(sign, dtype=float),
        member_at=_runs(members),
        member_loop=_flat(members, 0, np.int32),
        member_sign=_flat(members, 1, float),
        part_at=_runs(parts),
        part_segment=_flat(parts, 0, np.int32),
        part_sign=_flat(parts, 1, float),
        term_at=_runs(terms),
        term_segment=_flat(terms, 0, np.int32),
        term_sign=_flat(terms, 1, float),
        column_at=column_at,
        entry_row=np.array([row for rows in columns for row in rows], dtype=np.int32),
        update_at=_runs(updates),
        update_entry=_flat(updates, 0, np.int32),
        update_column=_flat(updates, 1, np.int32),
        bundle_link=bundles,
        bundle_segment=segment[bundles],
        bundle_against=-np.array(sign, dtype=float)[bundles],
        bundle_junction=_bundles(list(range(n_junctions))),
        n_looped=len(looped),
    )
