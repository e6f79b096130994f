"""A problem's own guidance, within an algorithm's budget."""

import math
import time

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from wdn_pymoo.algorithms._base import budget_of
from wdn_pymoo.algorithms._help import help_of, is_guided
from wdn_pymoo.algorithms._hints import Effort, Hints
from wdn_pymoo.errors import InputError

_STARTS_SHARE = 0.1
_WITH_NO_END = 2000  # evaluations, where the termination sets none and no time


def checked_options(rows: np.ndarray, problem: Problem, source: str) -> np.ndarray:
    """What a problem's guidance gave, as rows of whole options within the bounds."""
    rows, top = np.asarray(rows), np.asarray(problem.xu, float) - problem.xl
    if not rows.size:
        return np.empty((0, problem.n_var), int)
    rows = np.atleast_2d(rows)
    if rows.shape[1:] != (problem.n_var,) or not ((rows >= 0) & (rows <= top) & (rows % 1 == 0)).all():
        raise InputError(
            f"Hints.{source} of {type(problem).__name__} gave the shape {rows.shape} or a bad value. "
            f"Give rows of {problem.n_var} whole options, each counted from 0 at its variable's lower bound."
        )
    return rows if rows.dtype.kind in "iu" else rows.astype(int)


def guided_starts(algorithm: Algorithm) -> np.ndarray:
    """The designs of the problem's ``Hints.starts``, for an algorithm that is about to make its first ones.

    They take a tenth of its budget at most, which is added to its evaluations and to its ``n_guided``.

    Returns
    -------
    numpy.ndarray
        Rows of variables, the best first. There are none if ``algorithm.guided`` is False.
    """
    hints = help_of(algorithm).hints() if is_guided(algorithm) else Hints()
    return worked_out_starts(algorithm, hints, algorithm.random_state)


def worked_out_starts(algorithm: Algorithm, hints: Hints, random: np.random.Generator) -> np.ndarray:
    """The same from given hints and randomness, whatever the algorithm's settings."""
    problem = algorithm.problem
    if hints.starts is None:
        return np.empty((0, problem.n_var), int)
    evaluations, seconds, _ = budget_of(algorithm.termination)
    seconds -= time.time() - (algorithm.start_time or time.time())
    if min(evaluations, seconds) == math.inf:
        evaluations = _WITH_NO_END / _STARTS_SHARE
    effort = Effort(_STARTS_SHARE * evaluations, _STARTS_SHARE * seconds, random)
    rows = checked_options(hints.starts(effort), problem, "starts")
    algorithm.evaluator.n_eval += effort.spent
    algorithm.n_guided = getattr(algorithm, "n_guided", 0) + effort.spent
    return rows + np.asarray(problem.xl, int)
