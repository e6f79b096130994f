"""One step of many walkers: propose designs, then judge them once they are evaluated.

A walker is an annealing chain or a scout, which tries changes to designs of the archive. Each has
its own random stream and sees only the archive as the round began, so the outcome does not depend
on how walkers are shared among threads.
"""

import math
from typing import NamedTuple

import numpy as np

from wdn_pymoo._core.compiler import by_reference
from wdn_pymoo._core.jit import inlined, kernel
from wdn_pymoo.algorithms._pareto_search._k_moves import Space, borrow, mutate, uniform

# Walkers.state. The temperature is HEAT times the size of a typical step, whose logarithm LOG_STEP follows.
VIOLATION, PENALTY, LOG_STEP, FIRST_HEAT, HEAT, COOLING, PACE, SLACK, BORROWING = range(9)
# VIOLATION is the square root of the violation: one narrow main can starve hundreds of places, and a penalty
# that grows with their sum walls the chain in.
N_STATES = 9
_TETHER = 0.5


@by_reference
class Walkers(NamedTuple):
    """The chains come first; the other seeds are scouts'."""

    seed: np.ndarray
    x: np.ndarray
    f: np.ndarray
    weight: np.ndarray
    anchor: np.ndarray
    state: np.ndarray


@by_reference
class View(NamedTuple):
    """The archive, by rising first objective. ``chance`` is cumulative."""

    pool: np.ndarray
    row: np.ndarray
    f: np.ndarray
    first: np.ndarray
    chance: np.ndarray
    closest: float  # while it is empty: the least violation so far


@by_reference
class Finds(NamedTuple):
    """Designs that the archive does not dominate. ``order`` ranks them whatever the threads."""

    x: np.ndarray
    values: np.ndarray
    order: np.ndarray
    filled: np.ndarray


@inlined
def _energy(walkers: Walkers, chain: int, f: np.ndarray, row: int) -> float:
    """The weighted sum, plus a pull back once the chain strays along the front from its anchor."""
    total, most = 0.0, -np.inf
    n_obj = walkers.f.shape[1]
    for objective in range(n_obj):
        term = walkers.weight[chain, objective] * (f[row, objective] - walkers.anchor[chain, objective])
        total, most = total + term, max(most, term)
    return total + _TETHER * max(0.0, most - total / n_obj - walkers.state[chain, SLACK])


@inlined
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for variable in range(len(source)):
        target[variable] = source[variable]


@inlined
def _same(a: np.ndarray, b: np.ndarray) -> bool:
    differing = 0
    for variable in range(len(a)):
        differing |= a[variable] ^ b[variable]
    return differing == 0


@inlined
def _rank(values: np.ndarray, value: float) -> int:
    """How many of the sorted values are at most ``value``."""
    low, high = 0, len(values)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if values[middle] <= value else (low, middle)
    return low


@inlined
def _nearby(view: View, place: int, seed: np.ndarray, who: int) -> int:
    distance = int(math.exp(uniform(seed, who) * math.log(len(view.row) / 4 + 2.0)))
    return min(max(place + (distance if uniform(seed, who) < 0.5 else -distance), 0), len(view.row) - 1)


@inlined
def _recombine(
    space: Space, view: View, place: int, parent: np.ndarray, x: np.ndarray, seed: np.ndarray, who: int
) -> None:
    """Take a part of a nearby design, or repeat the step between two others."""
    other = _nearby(view, place, seed, who)
    base = parent if uniform(seed, who) < 0.6 else view.pool[view.row[_nearby(view, other, seed, who)]]
    borrow(space, x, view.pool[view.row[other]], base, seed, who)


@inlined
def _too_dear(space: Space, walkers: Walkers, chain: int, x: np.ndarray, allowance: float) -> bool:
    """Whether a chain that minds only a price would refuse ``x`` for its price alone, feasible or not."""
    weight, rise = walkers.weight[chain, space.priced], 0.0
    if len(space.price) == 0 or weight != walkers.weight[chain].sum():
        return False
    for variable in range(len(x)):
        if x[variable] != walkers.x[chain, variable]:
            rise += space.price[variable, x[variable]] - space.price[variable, walkers.x[chain, variable]]
    return rise * weight > allowance + walkers.state[chain, PENALTY] * walkers.state[chain, VIOLATION]


@kernel
def propose(
    space: Space,
    walkers: Walkers,
    view: View,
    who: np.ndarray,
    X: np.ndarray,
    allowed: np.ndarray,
    queue: np.ndarray,
) -> None:
    """Fill each row of ``X`` for the walker in ``who``, and draw the rise in energy that a chain allows."""
    seed, n_chains = walkers.seed, len(walkers.x)
    for row in range(len(who)):
        walker, x = who[row], X[row]
        if walker < n_chains:
            parent, place = walkers.x[walker], -1
            mixing = walkers.state[walker, BORROWING] if len(view.row) else 0.0
        else:
            place = min(_rank(view.chance, uniform(seed, walker)), len(view.row) - 1)
            parent, mixing = view.pool[view.row[place]], 0.45
        for _ in range(30):
            _copy(parent, x)
            if space.own_moves:
                uniform(seed, walker)  # the stream goes on, since the problem's move takes its seed from it
            elif uniform(seed, walker) < mixing:
                centre = place if place >= 0 else _rank(view.first, walkers.f[walker, 0])
                _recombine(space, view, centre, parent, x, seed, walker)
                if uniform(seed, walker) < 0.15:
                    mutate(space, parent, x, queue, seed, walker)
            else:
                mutate(space, parent, x, queue, seed, walker)
                if place >= 0 and uniform(seed, walker) < 0.15:
                    mutate(space, parent, x, queue, seed, walker)
            if walker < n_chains:
                temperature = walkers.state[walker, HEAT] * math.exp(walkers.state[walker, LOG_STEP])
                allowed[row] = -temperature * math.log(1.0 - uniform(seed, walker))
                if _too_dear(space, walkers, walker, x, allowed[row]):
                    continue
            if space.own_moves or not _same(parent, x):
                break


@inlined
def _is_new(view: View, values: np.ndarray, row: int) -> bool:
    """Whether the archive may lack a design as good. Exact for one or two objectives."""
    n_obj = view.f.shape[1]
    if values[row, n_obj] > 0:
        return len(view.row) == 0 and values[row, n_obj] < view.closest
    place = _rank(view.first, values[row, 0])
    for other in range(place - 1, max(place - (2 if n_obj < 3 else 257), -1), -1):
        covered = True
        for objective in range(1, n_obj):
            covered &= view.f[other, objective] <= values[row, objective]
        if covered:
            return False
    return True


@kernel
def sift(
    walkers: Walkers,
    view: View,
    who: np.ndarray,
    allowed: np.ndarray,
    values: np.ndarray,
    may_be_taken: np.ndarray,
) -> None:
    """Mark the rows that the archive or a chain may take. ``values`` has their objectives, and no violation.

    Before a chain's row is judged, its earlier rows may each raise the penalty by one pace.
    """
    state, penalty = walkers.state, 0.0
    for row in range(len(who)):
        chain = who[row]
        may_be_taken[row] = _is_new(view, values, row)
        if chain < len(walkers.x):
            if row == 0 or who[row - 1] != chain:
                penalty = state[chain, PENALTY]
            penalty = max(penalty * (1.0 + state[chain, PACE]), 1e-9)
            rise = _energy(walkers, chain, values, row) - _energy(walkers, chain, walkers.f, chain)
            may_be_taken[row] |= not rise - penalty * state[chain, VIOLATION] > allowed[row]


@kernel
def judge(
    walkers: Walkers,
    view: View,
    who: np.ndarray,
    X: np.ndarray,
    allowed: np.ndarray,
    values: np.ndarray,
    step: int,
    finds: Finds,
) -> None:
    """Keep the finds, and move each chain to the first of its rows that the Metropolis rule accepts."""
    state, moved, n_obj = walkers.state, -1, view.f.shape[1]
    for row in range(len(who)):
        chain, violation = who[row], math.sqrt(values[row, n_obj])
        if _is_new(view, values, row):
            at = finds.filled[0]
            _copy(X[row], finds.x[at])
            _copy(values[row], finds.values[at])
            finds.order[at] = step * len(walkers.seed) + chain
            finds.filled[0] += 1
        if chain >= len(walkers.x):
            continue
        state[chain, HEAT] *= state[chain, COOLING]
        # The penalty follows the chain, which then spends its time on both sides of the limits.
        pace = state[chain, PACE]
        state[chain, PENALTY] *= 1.0 + pace if state[chain, VIOLATION] > 0 else 1.0 - pace
        state[chain, PENALTY] = min(max(state[chain, PENALTY], 1e-9), 1e12)
        if chain == moved or not violation < np.inf:
            continue
        size = 0.0
        for objective in range(n_obj):
            size += walkers.weight[chain, objective] * abs(
                values[row, objective] - walkers.f[chain, objective]
            )
        if 0 < size < np.inf:
            state[chain, LOG_STEP] += pace * (math.log(size) - state[chain, LOG_STEP])
        rise = _energy(walkers, chain, values, row) - _energy(walkers, chain, walkers.f, chain)
        rise += state[chain, PENALTY] * (violation - state[chain, VIOLATION])
        if not rise > allowed[row]:
            _copy(X[row], walkers.x[chain])
            _copy(values[row, :n_obj], walkers.f[chain])
            state[chain, VIOLATION], moved = violation, chain
