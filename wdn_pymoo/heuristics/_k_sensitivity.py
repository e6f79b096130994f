"""What heads are worth to each pipe, by the adjoint, and what each pipe does to the heads."""

from typing import NamedTuple

import numpy as np

from wdn_pymoo._core.compiler import by_reference
from wdn_pymoo._core.jit import inlined, kernel
from wdn_pymoo.heuristics._k_exchange import Effects, matters
from wdn_pymoo.heuristics._k_matrix import Factor, Matrix, factorise, solve

_MOST_GAIN = 3.0  # by which a switch may magnify what a tank's level is worth


@by_reference
class Storage(NamedTuple):
    """The tanks, by step and tank. A steady state has none."""

    node: np.ndarray
    rise: np.ndarray  # m that a level gains in the step for each m³/s
    rate: np.ndarray  # m/s
    switch: np.ndarray  # whether the tank's level is what began the step


@by_reference
class Rows(NamedTuple):
    """Margins that are a head, or minus one."""

    place: np.ndarray
    margin: np.ndarray
    sign: np.ndarray
    critical: np.ndarray  # those that every move is checked against
    by_node: np.ndarray  # a junction's other row, or -1; a move is checked against those at its ends


@inlined
def _step_back(storage: Storage, step: int, worth: np.ndarray) -> None:
    """A level that is higher before a switch moves the switch in time, and so every level after it."""
    for tank in range(len(storage.node)):
        before = storage.rate[step - 1, tank]
        if storage.switch[step, tank] and before != 0:
            shift = most = 0.0
            for other in range(len(storage.node)):
                value = worth[storage.node[other]]
                shift += value * (storage.rate[step - 1, other] - storage.rate[step, other]) / before
                most = max(most, _MOST_GAIN * abs(value))
            worth[storage.node[tank]] -= min(max(shift, -most), most)


@kernel
def price_losses(
    matrix: Matrix,
    factor: Factor,
    head: np.ndarray,
    flow: np.ndarray,
    load: np.ndarray,
    intake: np.ndarray,
    storage: Storage,
    scratch: np.ndarray,
    price: np.ndarray,
) -> None:
    """Add to each link's ``price`` how much of a benefit is lost as the logarithm of its resistance rises.

    The benefit is ``load`` times the heads plus ``intake`` times what the sources take in, all by step and
    node. Steps are taken backwards, so that water which reaches a tank is worth what its level does later.
    """
    potential, worth, vector = scratch[0], scratch[1], factor.vector
    worth[:] = 0.0
    for step in range(len(head) - 1, -1, -1):
        busy = False
        for node in range(len(potential)):
            potential[node] = intake[step, node]
            busy |= load[step, node] != 0 or worth[node] != 0 or potential[node] != 0
        if not busy:
            continue
        factorise(matrix, factor, head[step], flow[step])
        for tank, node in enumerate(storage.node):
            potential[node] += worth[node] * storage.rise[step, tank]
        for node in range(len(potential)):
            vector[matrix.place[node]] = load[step, node]
        for link in range(len(price)):
            a, b = matrix.start[link], matrix.end[link]
            vector[matrix.place[a]] += factor.conductance[link] * potential[b]
            vector[matrix.place[b]] += factor.conductance[link] * potential[a]
        solve(matrix, factor)
        most = 0.0
        for node in range(len(potential)):
            if matrix.place[node] >= 0:
                potential[node] = vector[matrix.place[node]]
                most += abs(load[step, node])
            most += abs(worth[node]) + abs(intake[step, node])
        for link in range(len(price)):
            a, b = matrix.start[link], matrix.end[link]
            carried = factor.conductance[link] * (potential[b] - potential[a])
            price[link] += carried * (head[step, a] - head[step, b])
            worth[a] += carried * (matrix.place[a] < 0)
            worth[b] -= carried * (matrix.place[b] < 0)
        for node in range(len(potential)):  # tanks that trade water faster than the steps would blow up
            potential[node], worth[node] = min(max(worth[node], -most), most), 0.0
        for node in storage.node:
            worth[node] = potential[node]
        if step:
            _step_back(storage, step, worth)
        for node in storage.node:
            worth[node] += load[step, node]


@kernel
def find_shares(
    matrix: Matrix, factor: Factor, head: np.ndarray, flow: np.ndarray, scratch: np.ndarray, share: np.ndarray
) -> None:
    """Each link's share of the conductance between its ends: 1 on a branch, and little in a strong loop.

    Takahashi's recurrence turns the factor into the same entries of the inverse.
    """
    factorise(matrix, factor, head, flow)
    below, diagonal, rows, count = factor.lower, factor.pivot, matrix.entry_row, len(matrix.column_at) - 1
    column, total = scratch[0], scratch[1]
    for place in range(count - 1, -1, -1):
        first, last = matrix.column_at[place], matrix.column_at[place + 1]
        for entry in range(first, last):
            column[rows[entry]], total[rows[entry]] = below[entry], 0.0
        for entry in range(first, last):
            row = rows[entry]
            total[row] -= diagonal[row] * column[row]
            for other in range(matrix.column_at[row], matrix.column_at[row + 1]):
                total[rows[other]] -= below[other] * column[row]
                total[row] -= below[other] * column[rows[other]]
        diagonal[place] = 1 / diagonal[place]
        for entry in range(first, last):
            diagonal[place] -= below[entry] * total[rows[entry]]
            below[entry], column[rows[entry]] = total[rows[entry]], 0.0
    diagonal[count] = 0.0
    for link in range(len(share)):
        resistance = diagonal[matrix.place[matrix.start[link]]] + diagonal[matrix.place[matrix.end[link]]]
        if matrix.entry[link] >= 0:
            resistance -= 2 * below[matrix.entry[link]]
        share[link] = factor.conductance[link] * resistance


@kernel
def find_effects(
    matrix: Matrix,
    factor: Factor,
    head: np.ndarray,
    flow: np.ndarray,
    bundles: tuple[np.ndarray, np.ndarray],
    moves: tuple[np.ndarray, np.ndarray],
    rows: Rows,
    effects: Effects,
) -> int:
    """Fill in how each move alone changes some margins, and return for how many moves there was room.

    A move is a variable and its new capacity over the old. ``bundles`` has each variable's links, which lie
    side by side.
    """
    (link_at, links), (variables, capacity), count = bundles, moves, len(rows.critical)
    factorise(matrix, factor, head, flow)
    vector, filled = factor.vector, 0
    for move, variable in enumerate(variables):
        if filled + count + 2 > len(effects.row):
            return move
        lead = links[link_at[variable]]
        a, b = matrix.start[lead], matrix.end[lead]
        if not move or variables[move - 1] != variable:
            vector[:] = 0.0
            vector[matrix.place[a]], vector[matrix.place[b]] = 1.0, -1.0
            solve(matrix, factor)
        resistance, conductance = max(vector[matrix.place[a]] - vector[matrix.place[b]], 1e-12), 0.0
        for at in range(link_at[variable], link_at[variable + 1]):
            conductance += factor.conductance[links[at]]
        joint = 1 + min(conductance * resistance, 1.0) * (capacity[move] - 1)  # with the rest of the network
        ratio = max(joint, 1e-3) ** -matrix.exponent[lead]
        inflow = (head[a] - head[b]) * (ratio - 1) / resistance
        for at in range(count + 2):
            row = rows.critical[at] if at < count else rows.by_node[a if at == count else b]
            change = inflow * vector[rows.place[row]] * rows.sign[row]
            if row >= 0 and matters(change, rows.margin[row]):
                effects.row[filled], effects.change[filled] = row, change
                filled += 1
        effects.at[move + 1] = filled
    return len(variables)
