"""The sparse linear algebra of one Newton step, in all lanes at once."""

import numpy as np

from wdn_pymoo._core.jit import inlined
from wdn_pymoo.hydraulics._k_lanes import Lanes, get, item, larger, less_product, put, smaller, splat
from wdn_pymoo.hydraulics._k_layout import COLUMN, CORRECTION, PIVOT, SEGMENT_SLOPE, STEP, Work
from wdn_pymoo.hydraulics._k_unrolled import unrolled
from wdn_pymoo.hydraulics._loops import Graph

ENDLESS = 1e300


@inlined
def with_subtree(graph: Graph, sums: np.ndarray, field: int, node: int, own: Lanes) -> Lanes:
    """A junction's ``own`` plus that of all beyond it. Walk the tree backwards; ``field`` is scratch."""
    parent = item(graph.parent, node)
    if item(graph.last_child, node) >= 0:
        own += get(sums, field, node)
    if parent < graph.n_junctions:
        put(
            sums,
            field,
            parent,
            own if item(graph.last_child, parent) == node else get(sums, field, parent) + own,
        )
    return own


@inlined
def _assembled(graph: Graph, work: Work, entry: int) -> Lanes:
    value = splat(0.0)
    for term in range(item(graph.term_at, entry), item(graph.term_at, entry + 1)):
        value += get(work.segment, SEGMENT_SLOPE, item(graph.term_segment, term)) * item(
            graph.term_sign, term
        )
    return value


@unrolled
def factorise(graph: Graph, work: Work) -> None:
    """Assemble the loop matrix from the segments' slopes, and factorise it as L D Lᵀ.

    The matrix keeps L D below its diagonal, and PIVOT the inverse of D.
    """
    matrix, loop, column_at, entry_row = work.matrix, work.loop, graph.column_at, graph.entry_row
    for column in range(len(column_at) - 1):
        first, last = item(column_at, column), item(column_at, column + 1)
        pivot = diagonal = _assembled(graph, work, first)
        for entry in range(first + 1, last):
            put(loop, COLUMN, item(entry_row, entry), _assembled(graph, work, entry))
        for update in range(item(graph.update_at, column), item(graph.update_at, column + 1)):
            at, left = item(graph.update_entry, update), item(graph.update_column, update)
            value = get(matrix, 0, at)
            factor = value * get(loop, PIVOT, left)
            pivot = less_product(pivot, factor, value)
            for entry in range(at + 1, item(column_at, left + 1)):
                row = item(entry_row, entry)
                put(loop, COLUMN, row, less_product(get(loop, COLUMN, row), factor, get(matrix, 0, entry)))
        for entry in range(first + 1, last):
            put(matrix, 0, entry, get(loop, COLUMN, item(entry_row, entry)))
        put(loop, PIVOT, column, 1.0 / larger(pivot, diagonal * 1e-14))  # rounding must not turn it negative


@unrolled
def substitute(graph: Graph, work: Work, longest: Lanes) -> None:
    """Solve in place for the right side in STEP, and sum the loops' steps into each segment's CORRECTION.

    No loop's own part of the step is longer than ``longest``.
    """
    matrix, loop, column_at, entry_row = work.matrix, work.loop, graph.column_at, graph.entry_row
    count, back = len(column_at) - 1, 0.0 - longest
    for column in range(count):
        factor = smaller(longest, larger(back, get(loop, STEP, column) * get(loop, PIVOT, column)))
        put(loop, STEP, column, factor)
        for entry in range(item(column_at, column) + 1, item(column_at, column + 1)):
            row = item(entry_row, entry)
            put(loop, STEP, row, less_product(get(loop, STEP, row), factor, get(matrix, 0, entry)))
    for column in range(count - 1, -1, -1):
        value = splat(0.0)
        for entry in range(item(column_at, column + 1) - 1, item(column_at, column), -1):
            value = less_product(value, get(matrix, 0, entry), get(loop, STEP, item(entry_row, entry)))
        put(loop, STEP, column, get(loop, STEP, column) + value * get(loop, PIVOT, column))
    for segment in range(len(graph.member_at) - 3):
        total = splat(0.0)
        for member in range(item(graph.member_at, segment), item(graph.member_at, segment + 1)):
            total += get(loop, STEP, item(graph.member_loop, member)) * item(graph.member_sign, member)
        put(work.segment, CORRECTION, segment, total)
