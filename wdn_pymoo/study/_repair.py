"""A design that EPANET refuses, changed as little as possible towards one that it accepts."""

from collections.abc import Callable

import numpy as np

from wdn_pymoo._core.pace import Pace
from wdn_pymoo.front import total_violation
from wdn_pymoo.problems import WaterProblem

_MOST_TRIALS = 120
_MOST_STEPPED, _MOST_NEIGHBOURS = 128, 24  # variables; and the designs from them that EPANET solves


def repair(
    problem: WaterProblem, refused: np.ndarray, safe: np.ndarray, seconds_left: Callable[[], float]
) -> np.ndarray:
    """A design that passes, and that is no worse than ``safe`` in the first objective.

    Single steps from the refused design are tried first: where tanks swing, the least change decides. Then
    ever smaller groups of variables take the refused design's values back, for as long as EPANET agrees.
    One that cannot is then moved as near to its value as it can go.
    """
    best, value, trials = safe, problem.verify(safe)[0][0, 0], 0
    fails_as_file = not total_violation(*problem.verify(refused))[0]

    def takes(group: np.ndarray, values: np.ndarray) -> bool:
        nonlocal best, value, trials
        x = best.copy()
        x[group] = values
        if np.array_equal(x, refused) or trials >= _MOST_TRIALS or seconds_left() < 0:
            return False
        trials += 1
        F, G = problem.verify(x)
        if total_violation(F, G)[0] or F[0, 0] > value or (fails_as_file and not passes(problem, x)):
            return False
        best, value = x, F[0, 0]
        return True

    everything = np.arange(len(refused))
    any(takes(everything, x) for x in _neighbours(problem, refused, seconds_left))
    groups, needed = [np.flatnonzero(best != refused)], []
    while groups:
        if not len(group := groups.pop(0)) or takes(group, refused[group]):
            continue
        if len(group) > 1:
            groups += np.array_split(group, 2)
        else:
            needed.append(group)
    for group in needed if problem.vtype is int else ():
        bad = refused[group]
        while abs(best[group] - bad) > 1:
            if not takes(group, middle := (best[group] + bad) // 2):
                bad = middle
    return best


def _neighbours(problem: WaterProblem, x: np.ndarray, seconds_left: Callable[[], float]) -> np.ndarray:
    """The best designs one step away that pass on the search's engine. Works that stand change first."""
    variables = np.argsort(x == problem.xl, kind="stable")[:_MOST_STEPPED].repeat(2)
    X = np.tile(x, (len(variables), 1))
    X[np.arange(len(X)), variables] += np.resize(np.array([1, -1], x.dtype), len(X))
    X = X[((problem.xl <= X) & (problem.xu >= X)).all(axis=1) & (problem.vtype is int)]
    value = np.full(len(X), np.inf)
    for rows in Pace().slices(len(X), seconds_left, at_least=0):
        F, G = problem.evaluate(X[rows], return_values_of=["F", "G"])
        value[rows] = np.where(total_violation(F, G) > 0, np.inf, F[:, 0])
    return X[np.argsort(value, kind="stable")[: min(_MOST_NEIGHBOURS, np.isfinite(value).sum())]]


def passes(problem: WaterProblem, x: np.ndarray) -> bool:
    """Whether a design's file passes, or fails only where that of every design does."""
    verdict = problem.verdict(x)
    return verdict.holds or verdict.is_unavoidable
