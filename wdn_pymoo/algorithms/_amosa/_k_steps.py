"""The inner loops of a step. As NumPy calls on so few numbers, they cost more than a quick evaluation."""

import numpy as np

from wdn_pymoo._core.jit import inlined, kernel
from wdn_pymoo.algorithms._amosa._verdict import CANDIDATE, STAY

_CHANGES = 0.4, 0.75, 0.9  # the chances of at most one, two or three variables in a move; else four
_FINEST = 1e-3  # of a real variable's range: the scale of its shortest steps
_NEAR = 6  # places in the list of variables
MOST_CHANGES = len(_CHANGES) + 1
NEGLIGIBLE = 1e-5  # of an objective's range: a smaller change is taken for a solver's noise


@inlined
def _compare(a: np.ndarray, i: int, b: np.ndarray, j: int, ranges: np.ndarray) -> tuple[bool, bool, float]:
    """Whether ``a[i]`` is nowhere worse than ``b[j]``, whether it is nowhere better, and Eq. 13."""
    no_worse, no_better, amount = True, True, 1.0
    for objective in range(len(ranges)):
        gap = b[j, objective] - a[i, objective]
        no_worse, no_better = no_worse & (gap >= 0), no_better & (gap <= 0)
        amount *= abs(gap) / ranges[objective] if gap else 1.0
    return no_worse, no_better, amount


@kernel
def judge_rows(
    current: np.ndarray,
    candidate: np.ndarray,
    archive: np.ndarray,
    ranges: np.ndarray,
    verdict: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
) -> None:
    """The paper's three cases of dominance (its Fig. 3), as the fields of a `Verdict`."""
    amount, then, otherwise, is_new = verdict
    for row in range(len(current)):
        # The members of the archive that dominate the candidate, and by how much (Eq. 13).
        count, total, least, nearest, covered = 0, 0.0, np.inf, 0, False
        for member in range(len(archive)):
            covers, equals, gap = _compare(archive, member, candidate, row, ranges)
            covered |= covers
            if covers and not equals:
                count, total = count + 1, total + gap
                if gap < least:
                    least, nearest = gap, member
        no_worse, no_better, between = _compare(current, row, candidate, row, ranges)
        current_dominates = no_worse and not no_better
        candidate_dominates = no_better and not no_worse
        is_new[row] = not covered
        if current_dominates:  # case 1, Eq. 14: the mean over the current design and those members
            amount[row], then[row], otherwise[row] = (total + between) / (count + 1), CANDIDATE, STAY
        elif not count:  # cases 2 and 3, where no member dominates the candidate: it is taken
            amount[row], then[row], otherwise[row] = 0.0, CANDIDATE, STAY
        elif not candidate_dominates:  # case 2, Eq. 15: the mean over those members
            amount[row], then[row], otherwise[row] = total / count, CANDIDATE, STAY
        else:  # case 3, Eq. 16: the least over them, and the chain may go to that member
            amount[row], then[row], otherwise[row] = least, nearest, CANDIDATE


@kernel
def step_rows(
    X: np.ndarray,
    box: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    draws: np.ndarray,
    moved: np.ndarray,
) -> None:
    """Step a few variables of ``moved``, a copy of ``X``. ``draws`` is by row and change: 4 from 0 to 1."""
    lows, highs, whole, free = box
    near = _NEAR * max(len(free) // X.shape[1], 1)
    for row in range(len(X)):
        lead = int(draws[row, 0, 0] * len(free))
        for change in range(MOST_CHANGES):
            if change and draws[row, 0, 3] < _CHANGES[change - 1]:
                break
            pick, side, scale = draws[row, change, 0], draws[row, change, 1], draws[row, change, 2]
            place = int(pick * len(free))
            # Variables that are listed together tend to interact, so half of the others lie near the first.
            if change and draws[row, change, 3] < 0.5:
                place = (lead + int(pick * 2 * near + 0.5) - near) % len(free)
            column = free[place]
            now, low, high = X[row, column], lows[column], highs[column]
            size = np.floor((high - low + 1) ** scale**3) if whole[column] else (high - low) * _FINEST**scale
            up = now <= low or (side < 0.5 and now < high)
            moved[row, column] = min(max(now + size if up else now - size, low), high)


@kernel
def graft_rows(
    X: np.ndarray, rows: np.ndarray, donors: np.ndarray, draws: np.ndarray, moved: np.ndarray
) -> None:
    """Make these rows of ``moved`` those of ``X`` with a run of each donor's variables, if that differs."""
    size = X.shape[1]
    for index in range(len(rows)):
        row, start = rows[index], int(draws[0, index] * size)
        length, differs = int(np.ceil(size ** draws[1, index])), False
        for place in range(start, start + length):
            differs |= donors[index, place % size] != X[row, place % size]
        if differs:
            for column in range(size):
                moved[row, column] = X[row, column]
            for place in range(start, start + length):
                moved[row, place % size] = donors[index, place % size]


@kernel
def sum_violations(designs: np.ndarray, columns: np.ndarray, tolerance: float) -> None:
    """Fill the last column. ``columns`` has the ends of X, F, G and H. NaN violates infinitely."""
    for row in range(len(designs)):
        objectives, violation = 0.0, 0.0
        for column in range(columns[0], columns[1]):
            objectives += designs[row, column]
        for column in range(columns[1], columns[3]):
            excess = designs[row, column] if column < columns[2] else abs(designs[row, column]) - tolerance
            if not excess <= 0:
                violation += excess
        designs[row, -1] = violation if np.isfinite(objectives + violation) else np.inf


@kernel
def tally_moves(
    current: np.ndarray, candidates: np.ndarray, goes: np.ndarray, ranges: np.ndarray, record: np.ndarray
) -> None:
    """Add up for each variable how far its steps moved a chain's objectives, and count them."""
    size = record.shape[1]
    for row in range(len(candidates)):
        changes, distance = 0, 0.0
        for column in range(size):
            changes += current[row, column] != candidates[row, column]
        if changes > MOST_CHANGES or not np.isfinite(current[row, -1] + candidates[row, -1]):
            continue
        for objective in range(len(ranges) if goes[row] == CANDIDATE else 0):
            column = size + objective
            distance += abs(current[row, column] - candidates[row, column]) / ranges[objective]
        for column in range(size):
            if current[row, column] != candidates[row, column]:
                record[0, column] += distance / changes**2
                record[1, column] += 1 / changes**2
