"""A solved network's linear answer to small changes: its node matrix, factorised as L D Lᵀ."""

import math
from typing import NamedTuple

import numpy as np

from wdn_pymoo._core.compiler import by_reference
from wdn_pymoo._core.jit import subroutine

PLAIN, HOLDS_END, HOLDS_START, HOLDS_FLOW = range(4)  # what a link does while it regulates
_OPEN, _SHUT = 1e3, 1e-9  # m³/s for each m of head: the bounds of a link's conductance
_STILL = 1e-7  # m³/s
_REGULATING = 1.0  # m that a valve must lose to count as well away from opening


@by_reference
class Matrix(NamedTuple):
    """The pattern. Junctions are eliminated in the order of their ``place``; a source's is -1."""

    place: np.ndarray
    start: np.ndarray  # by link, like the next five
    end: np.ndarray
    entry: np.ndarray  # its entry below the diagonal, or -1
    exponent: np.ndarray  # its loss, plus ``shutoff``, grows with this power of the flow
    shutoff: np.ndarray
    role: np.ndarray
    column_at: np.ndarray  # the factor's columns, below the diagonal
    entry_row: np.ndarray
    row_at: np.ndarray  # by row: its entries, and their columns
    row_entry: np.ndarray
    row_column: np.ndarray


@by_reference
class Factor(NamedTuple):
    """The numbers, for one thread."""

    conductance: np.ndarray  # by link
    lower: np.ndarray
    pivot: np.ndarray
    vector: np.ndarray  # by place, with a last element for all sources


@subroutine
def _assemble(matrix: Matrix, factor: Factor, head: np.ndarray, flow: np.ndarray) -> None:
    factor.lower[:] = 0.0
    factor.pivot[:] = _SHUT
    for link in range(len(matrix.start)):
        a, b = matrix.place[matrix.start[link]], matrix.place[matrix.end[link]]
        drop = head[matrix.start[link]] - head[matrix.end[link]]
        if abs(flow[link]) < _STILL:
            conductance = _SHUT if abs(drop) > 1e-4 else 1.0
        else:
            slope = matrix.exponent[link] * abs((drop + matrix.shutoff[link]) / flow[link])
            conductance = max(1 / max(slope, 1 / _OPEN), _SHUT)
            if matrix.role[link] != PLAIN:  # the nearer a valve is to opening, the more gets through it
                passing = math.exp(-abs(drop) / _REGULATING)
                held = b if matrix.role[link] == HOLDS_END else a if matrix.role[link] == HOLDS_START else -1
                if held >= 0:
                    factor.pivot[held] += conductance * (1 - passing) * 10
                conductance = max(conductance * passing, _SHUT)
        factor.conductance[link] = conductance
        factor.pivot[a] += conductance
        factor.pivot[b] += conductance
        if matrix.entry[link] >= 0:
            factor.lower[matrix.entry[link]] -= conductance


@subroutine
def factorise(matrix: Matrix, factor: Factor, head: np.ndarray, flow: np.ndarray) -> None:
    """Linearise every link at a solution, and factorise."""
    _assemble(matrix, factor, head, flow)
    lower, column, rows = factor.lower, factor.vector, matrix.entry_row
    for place in range(len(matrix.column_at) - 1):
        first, last, pivot = matrix.column_at[place], matrix.column_at[place + 1], factor.pivot[place]
        for entry in range(first, last):
            column[rows[entry]] = lower[entry]
        for at in range(matrix.row_at[place], matrix.row_at[place + 1]):
            own, left = matrix.row_entry[at], matrix.row_column[at]
            scaled = lower[own] * factor.pivot[left]
            pivot -= scaled * lower[own]
            for entry in range(own + 1, matrix.column_at[left + 1]):
                column[rows[entry]] -= scaled * lower[entry]
        factor.pivot[place] = pivot = max(pivot, 1e-13 * factor.pivot[place])
        for entry in range(first, last):
            lower[entry] = column[rows[entry]] / pivot


@subroutine
def solve(matrix: Matrix, factor: Factor) -> None:
    """Turn the inflows in ``factor.vector`` into the heads that they raise. Sources stay at 0."""
    vector, lower, rows, count = factor.vector, factor.lower, matrix.entry_row, len(matrix.column_at) - 1
    for place in range(count):
        value = vector[place]
        if value != 0:
            for entry in range(matrix.column_at[place], matrix.column_at[place + 1]):
                vector[rows[entry]] -= lower[entry] * value
            vector[place] = value / factor.pivot[place]
    for place in range(count - 1, -1, -1):
        value = vector[place]
        for entry in range(matrix.column_at[place], matrix.column_at[place + 1]):
            value -= lower[entry] * vector[rows[entry]]
        vector[place] = value
    vector[count] = 0.0
