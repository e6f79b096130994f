"""Random changes to one design."""

import math
from typing import NamedTuple

import numpy as np

from wdn_pymoo._core.compiler import by_reference
from wdn_pymoo._core.jit import inlined, subroutine

# In a cheap design few variables are above their lowest option, and most gains lie with them. The share of
# moves that look for one is this times the share of variables that are at their lowest.
_FOCUS = 0.9

_STEP, _JUMP, _RESET, _MATCH, _FLOOD_STEP, _FLOOD_MATCH, _RUN = range(7)
_SWAP, _TRADE_NEAR_THIRD, _TRADE_ANY_THIRD, _TRADE, _TRADE_RUNS = range(7, 12)  # these change two places
_SHARES = {
    _STEP: 0.22,  # to the next option
    _JUMP: 0.06,  # by any number of options
    _RESET: 0.03,  # to the lowest option, or to any
    _MATCH: 0.07,  # to a neighbour's option
    _FLOOD_STEP: 0.05,  # a region to the next option
    _FLOOD_MATCH: 0.03,  # a region to an option nearby
    _RUN: 0.14,
    _SWAP: 0.06,
    _TRADE_NEAR_THIRD: 0.03,  # one up and one down, and a step next to the second
    _TRADE_ANY_THIRD: 0.03,
    _TRADE: 0.14,
    _TRADE_RUNS: 0.14,
}
_MOVE_BY_PERCENT = np.repeat(list(_SHARES), [round(100 * share) for share in _SHARES.values()])


@by_reference
class Space(NamedTuple):
    """The variables: each one's highest option and, in runs that begin at ``near_at``, its neighbours."""

    top: np.ndarray
    near_at: np.ndarray
    near: np.ndarray
    price: np.ndarray  # variable, option; no rows if no objective is known to be a sum of prices
    priced: int  # that objective
    own_moves: bool  # whether the problem changes the designs


@inlined
def uniform(seed: np.ndarray, who: int) -> float:
    """A number in [0, 1) from one walker's own SplitMix64 stream."""
    seed[who] += np.uint64(0x9E3779B97F4A7C15)
    bits = seed[who]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inlined
def below(seed: np.ndarray, who: int, count: int) -> int:
    return int(uniform(seed, who) * count)


@inlined
def _neighbour(space: Space, variable: int, seed: np.ndarray, who: int) -> int:
    count = space.near_at[variable + 1] - space.near_at[variable]
    return (
        space.near[space.near_at[variable] + below(seed, who, count)]
        if count
        else below(seed, who, len(space.top))
    )


@inlined
def _shift(space: Space, x: np.ndarray, variable: int, step: int) -> None:
    x[variable] = min(max(x[variable] + step, 0), space.top[variable])


@subroutine
def _run(
    space: Space, parent: np.ndarray, x: np.ndarray, first: int, step: int, seed: np.ndarray, who: int
) -> int:
    """Step a connected run of variables, mostly of one value, the same way. Returns the last one."""
    length = 1 + int(-math.log(1.0 - uniform(seed, who)) * (1.5 if uniform(seed, who) < 0.7 else 6.0))
    alike, level = uniform(seed, who) < 0.6, uniform(seed, who) < 0.25
    _shift(space, x, first, step)
    last = first
    for _ in range(length):
        found = False
        for attempt in range(6):
            other = _neighbour(space, last if attempt < 4 else first, seed, who)
            if x[other] == parent[other] and other != last and (not alike or parent[other] == parent[first]):
                found = True
                break
        if not found:
            break
        _shift(space, x, other, x[first] - x[other] if level else step)
        last = other
    return last


@subroutine
def _flood(
    space: Space, x: np.ndarray, first: int, value: int, queue: np.ndarray, seed: np.ndarray, who: int
) -> None:
    """Give a new value to the variables around ``first`` that share its old one, or to all around it."""
    old, most = x[first], int(math.exp(uniform(seed, who) * math.log(len(x)))) + 2
    alike = uniform(seed, who) < 0.75
    if value == old or not 0 <= value <= space.top[first]:
        return
    x[first], queue[0], size, done = value, first, 1, 0
    while done < size:
        for place in range(space.near_at[queue[done]], space.near_at[queue[done] + 1]):
            other = space.near[place]
            if (
                size < most
                and x[other] != value
                and value <= space.top[other]
                and (x[other] == old or not alike)
            ):
                x[other], queue[size] = value, other
                size += 1
        done += 1


@subroutine
def mutate(
    space: Space, parent: np.ndarray, x: np.ndarray, queue: np.ndarray, seed: np.ndarray, who: int
) -> None:
    """Change ``x``, which equals ``parent``, in one of several local ways. It may stay the same."""
    count = len(x)
    first, move = below(seed, who, count), _MOVE_BY_PERCENT[below(seed, who, 100)]
    focused = x[below(seed, who, count)] == 0 and uniform(seed, who) < _FOCUS
    for _ in range(8 * focused):
        if x[first] > 0:
            break
        first = below(seed, who, count)
    step = 1 if uniform(seed, who) < 0.5 else -1
    if move == _STEP:
        _shift(space, x, first, step)
    elif move == _JUMP:
        _shift(
            space, x, first, step * int(math.exp(uniform(seed, who) * math.log(space.top[first] + 1.0)) + 0.5)
        )
    elif move == _RESET:
        x[first] = 0 if uniform(seed, who) < 0.7 else below(seed, who, space.top[first] + 1)
    elif move == _MATCH:
        _shift(space, x, first, parent[_neighbour(space, first, seed, who)] - x[first])
    elif move in (_FLOOD_STEP, _FLOOD_MATCH):
        value = (
            x[first] + step
            if move == _FLOOD_STEP
            else x[_neighbour(space, _neighbour(space, first, seed, who), seed, who)]
        )
        _flood(space, x, first, value, queue, seed, who)
    elif move == _RUN:
        _run(space, parent, x, first, step, seed, who)
    else:  # a trade between two places, which are near each other or anywhere
        other = first
        if uniform(seed, who) < 0.35:
            other = below(seed, who, count)
        else:
            for _ in range(1 + int(-math.log(1.0 - uniform(seed, who)) * 2.5)):
                other = _neighbour(space, other, seed, who)
        if move == _SWAP:
            _shift(space, x, first, parent[other] - x[first])
            _shift(space, x, other, parent[first] - x[other])
        elif move == _TRADE_RUNS:
            _run(space, parent, x, first, step, seed, who)
            _run(space, parent, x, other, -step, seed, who)
        else:
            _shift(space, x, first, step)
            _shift(space, x, other, -step)
            if move != _TRADE:
                third = (
                    _neighbour(space, other, seed, who)
                    if move == _TRADE_NEAR_THIRD
                    else below(seed, who, count)
                )
                _shift(space, x, third, 1 if uniform(seed, who) < 0.5 else -1)


@subroutine
def borrow(
    space: Space, x: np.ndarray, source: np.ndarray, base: np.ndarray, seed: np.ndarray, who: int
) -> None:
    """Give ``x`` the values of ``source`` where that differs from ``base``: in a patch, or all over."""
    count = len(x)
    differing = 0
    for variable in range(count):
        differing += source[variable] != base[variable]
    if differing == 0:
        return
    if uniform(seed, who) < 0.3:
        share = 1.0 if differing < 8 and uniform(seed, who) < 0.7 else uniform(seed, who)
        for variable in range(count):
            if source[variable] != base[variable] and uniform(seed, who) < share:
                x[variable] = source[variable]
        return
    skip, at = below(seed, who, differing), 0
    while skip or source[at] == base[at]:
        skip -= source[at] != base[at]
        at += 1
    start = at
    for _ in range(int(math.exp(uniform(seed, who) * math.log(4.0 * count)))):
        if source[at] != base[at]:
            x[at] = source[at]
            start = at
        at = _neighbour(space, at if uniform(seed, who) < 0.8 else start, seed, who)
