"""The best set of moves under margins that add up: a knapsack of many dimensions, by chains of ejections."""

from typing import NamedTuple

import numpy as np

from wdn_pymoo._core.compiler import by_reference
from wdn_pymoo._core.jit import inlined, kernel, subroutine

LEAST_CHANGE, LEAST_SHARE = 5e-4, 0.01  # of a margin that is worth keeping: in its unit, and of its size
_LONGEST_REPAIR = 5
_LEAST_HELP = 0.01  # of the worst shortfall, that a repair must make up
_HEEDED_AT_FIRST, _HEEDED = 200, 4  # broken rows by which a repair is chosen
_ONCE = -1  # bars every move that has been turned


@by_reference
class Effects(NamedTuple):
    """A sparse matrix by columns, such as the rows that each move changes."""

    at: np.ndarray
    row: np.ndarray
    change: np.ndarray


@by_reference
class Basket(NamedTuple):
    """The moves, and which of them are taken."""

    variable: np.ndarray
    cost: np.ndarray
    sign: np.ndarray  # 1 if it may be taken, and -1 if it is and may be dropped
    taken: np.ndarray  # by variable: its move, or -1
    margin: np.ndarray  # by row
    blocker: np.ndarray  # by move: the row that last stood in its way
    blocked_by: np.ndarray  # and its change there
    benefit: np.ndarray
    trail: np.ndarray  # the moves that were turned since the trial began, with their count first
    short: np.ndarray  # likewise the rows that may be below 0
    touched: np.ndarray
    turned: np.ndarray  # by move: whether the first mending has used it


@inlined
def matters(change: float, margin: float) -> bool:
    return abs(change) > LEAST_CHANGE + LEAST_SHARE * max(margin, 0.0)


@inlined
def _is_free(basket: Basket, move: int) -> bool:
    taken = basket.taken[basket.variable[move]]
    return taken < 0 or taken == move


@subroutine
def _turn(basket: Basket, effects: Effects, move: int) -> float:
    """Take a move or drop it, and return what that costs."""
    sign = basket.sign[move]
    for at in range(effects.at[move], effects.at[move + 1]):
        row = effects.row[at]
        before = basket.margin[row]
        basket.margin[row] = after = before + sign * effects.change[at]
        if after < -1e-9 <= before and basket.short[0] < len(basket.short) - 1:
            basket.short[0] += 1
            basket.short[basket.short[0]] = row
    basket.sign[move], basket.taken[basket.variable[move]] = -sign, move if sign > 0 else -1
    basket.blocked_by[move] = 0.0
    if basket.trail[0] < len(basket.trail) - 1:
        basket.trail[0] += 1
        basket.trail[basket.trail[0]] = move
    return sign * basket.cost[move]


@subroutine
def _best_repair(
    basket: Basket, by_row: Effects, barred: int, dearest: float, heeded: int, noise: np.ndarray
) -> int:
    """The move that makes up most shortfall for its cost: -1 if there is none, -2 if none is needed."""
    count, touched, short = 0, 0, basket.short
    for at in range(1, short[0] + 1):
        if basket.margin[short[at]] < -1e-9:
            count += 1
            short[count] = short[at]
            if basket.margin[short[count]] < basket.margin[short[1]]:
                short[1], short[count] = short[count], short[1]
    for at in range(1, count + 1, 1 + count // heeded):  # the worst row, and a sample of the others
        row = short[at]
        lacking = -basket.margin[row]
        for entry in range(by_row.at[row], by_row.at[row + 1]):
            move = by_row.row[entry]
            if not basket.benefit[move]:
                basket.touched[touched], basket.benefit[move] = move, 1e-30
                touched += 1
            total = basket.benefit[move] + min(basket.sign[move] * by_row.change[entry], lacking)
            basket.benefit[move] = total if total != 0 else 1e-30  # 0 would mean untouched
    basket.short[0], best, most = count, -1, 0.0
    for at in range(touched):
        move = basket.touched[at]
        cost, benefit = basket.sign[move] * basket.cost[move], basket.benefit[move]
        basket.benefit[move] = 0.0
        is_barred = basket.turned[move] if barred == _ONCE else move == barred
        if (
            benefit > -_LEAST_HELP * basket.margin[short[1]]
            and cost < dearest
            and not is_barred
            and _is_free(basket, move)
        ):
            merit = benefit * noise[move] / max(cost, 0.1 * abs(cost) + 1e-30)
            if merit > most:
                best, most = move, merit
    return best if count else -2


@subroutine
def _trim(basket: Basket, effects: Effects, order: np.ndarray, barred: int) -> float:
    """Turn every move that saves something and fits."""
    total = 0.0
    for move in order:
        sign, change = basket.sign[move], basket.blocked_by[move]
        if sign * basket.cost[move] >= 0 or (change < 0 and basket.margin[basket.blocker[move]] + change < 0):
            continue
        if move == barred or not _is_free(basket, move) or basket.trail[0] >= len(basket.trail) - 1:
            continue
        least = 0.0
        for at in range(effects.at[move], effects.at[move + 1]):
            change = sign * effects.change[at]
            left = basket.margin[effects.row[at]] + change
            if change < 0 and left < least:
                least, basket.blocker[move], basket.blocked_by[move] = left, effects.row[at], change
                if left < 0.5 * change:  # it will not give way soon
                    break
        if least == 0:
            total += _turn(basket, effects, move)
    return total


@kernel
def pack(
    basket: Basket,
    effects: Effects,
    by_row: Effects,
    order: np.ndarray,
    trials: np.ndarray,
    noise: np.ndarray,
) -> None:
    """Mend every margin below 0, take what is free in ``order``, and then try each of ``trials``.

    A trial turns one move, mends what that breaks, and takes what has become free. It stays if it saves.
    ``noise`` is twice as long as the moves, and varies the choice of repairs.
    """
    count, basket.short[0] = len(basket.cost), 0
    for row in range(len(basket.margin)):
        if basket.margin[row] < 0:
            basket.short[0] += 1
            basket.short[basket.short[0]] = row
    for _ in range(count):
        repair = _best_repair(basket, by_row, _ONCE, np.inf, _HEEDED_AT_FIRST, noise)
        if repair < 0:
            break
        _turn(basket, effects, repair)
        basket.turned[repair] = True
    basket.trail[0] = 0
    _trim(basket, effects, order, -1)
    for turn, move in enumerate(trials):
        if not _is_free(basket, move):
            continue
        basket.trail[0] = basket.short[0] = 0
        cost, repair = _turn(basket, effects, move), -1
        stake = abs(cost)
        for _ in range(_LONGEST_REPAIR):
            repair = _best_repair(basket, by_row, move, stake - cost, _HEEDED, noise[turn % count :])
            if repair < 0:
                break
            cost += _turn(basket, effects, repair)
        if repair == -2:
            cost += _trim(basket, effects, order, move)
        if repair != -2 or cost >= -1e-9 * stake:
            for at in range(basket.trail[0], 0, -1):
                _turn(basket, effects, basket.trail[at])
