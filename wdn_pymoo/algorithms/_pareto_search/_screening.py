"""A round in which only the proposals that their objectives leave a chance are evaluated in full."""

from collections.abc import Callable

import numpy as np

from wdn_pymoo.algorithms._pareto_search import _k_walk as walk
from wdn_pymoo.algorithms._pareto_search._task import Task

_BLOCK = 8  # designs that a problem may solve side by side
_REFUSED = 1e200  # stands in for the violation of a design that no violation would save


def screened_walk(
    task: Task,
    walkers: walk.Walkers,
    view: walk.View,
    who: np.ndarray,
    steps: int,
    finds: walk.Finds,
    is_late: Callable[[], bool],
) -> tuple[int, int]:
    """Take walkers through a round, or until it is late. Returns the proposals made, and those screened out.

    A walker waits while a proposal of its own is in the queue, and the others go on until a block is full.
    Each takes the steps that it would take without a screen, so the finds are the same.
    """
    assert task.hints.screen is not None
    n_var, n_obj, n_walkers = task.problem.n_var, task.problem.n_obj, len(walkers.seed)
    X, allowed = np.empty((len(who), n_var), task.dtype), np.empty(len(who))
    values = np.zeros((len(who), task.width))
    step, waiting = np.zeros(n_walkers, int), np.zeros(n_walkers, bool)
    queue, made, settled = np.empty(0, int), 0, 0
    while len(rows := np.flatnonzero(~waiting[who] & (step[who] < steps))) or len(queue):
        if len(rows):
            new, rise, may_be_taken = X[rows], allowed[rows], np.empty(len(rows), bool)
            task.propose(walkers, view, who[rows], new, rise)
            X[rows], allowed[rows] = new, rise
            values[rows, :n_obj], values[rows, n_obj] = task.hints.screen(new), 0.0
            walk.sift(walkers, view, who[rows], rise, values[rows], may_be_taken)
            values[rows, n_obj], waiting[who[rows]] = _REFUSED, True
            queue = np.concatenate([queue, rows[may_be_taken]])
        # Once nobody can propose, a block is evaluated full or not.
        if count := len(queue) // _BLOCK * _BLOCK if len(rows) else len(queue):
            values[queue[:count]], queue = task.evaluate(X[queue[:count]]), queue[count:]
        ready = waiting.copy()
        ready[who[queue]] = False
        rows, first = np.flatnonzero(ready[who]), finds.filled[0]
        walk.judge(walkers, view, who[rows], X[rows], allowed[rows], values[rows], 0, finds)
        order = finds.order[first : finds.filled[0]]  # as of step 0, which makes it the walker's number
        order += step[order] * n_walkers
        step[ready] += 1
        waiting[ready] = False
        made += len(rows)
        settled += int((values[rows, n_obj] == _REFUSED).sum())
        if is_late():
            break
    return made, settled
