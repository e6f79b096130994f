"""Where nothing is feasible: the design that comes closest, without works that do harm or no good."""

from collections.abc import Callable

import numpy as np

from wdn_pymoo.front import NothingFeasible, nothing_feasible, total_violation
from wdn_pymoo.problems import WaterProblem

_MOST_TRIALS = 400
_NOTICED = 1.01  # times a miss


def closest(
    problem: WaterProblem, X: np.ndarray, violation: np.ndarray, seconds_left: Callable[[], float]
) -> NothingFeasible:
    """The error that describes it, from designs that fail in EPANET by so much."""
    if problem.present_design is not None and problem.given_failures():
        x = _toward_today(problem, X[violation.argmin()], problem.present_design, seconds_left)[None]
        if (own := total_violation(*problem.verify(x)))[0] > 0:
            return nothing_feasible(problem, x, own)
    return nothing_feasible(problem, X, violation)


def _toward_today(
    problem: WaterProblem, x: np.ndarray, today: np.ndarray, seconds_left: Callable[[], float]
) -> np.ndarray:
    """Ever smaller groups of variables take today's values back.

    A group does so if the design is then worse than today by less, or if it misses hardly more.
    """

    def misses(design: np.ndarray) -> np.ndarray:
        return np.maximum(problem.evaluate(design[None], return_values_of=["G"])[0], 0)

    allowed = _NOTICED * misses(today)
    own = misses(x)
    worse, least = np.maximum(own - allowed, 0).sum(), own.sum()
    groups = np.array_split(np.flatnonzero(x != today), 4)
    for _ in range(_MOST_TRIALS):
        if not groups or seconds_left() < 0:
            break
        group, trial = groups.pop(0), x.copy()
        trial[group] = today[group]
        own = misses(trial)
        beyond = np.maximum(own - allowed, 0).sum()
        if _NOTICED * beyond < worse or (beyond <= worse and own.sum() <= _NOTICED * least):
            least = own.sum() if _NOTICED * beyond < worse else least
            x, worse = trial, beyond
        elif len(group) > 1:
            groups += np.array_split(group, 2)
    return today if worse else x
