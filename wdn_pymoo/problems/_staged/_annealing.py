"""Annealing on a scenario tree, in which one evaluation tries a change in every branch of a stage.

What a tree node decides bears only on it and on the nodes that follow it. So each of a stage's nodes can
keep or undo its own change, by the cost and the violation of its own subtree.
"""

import numpy as np

from wdn_pymoo.algorithms import Effort
from wdn_pymoo.problems._staged._space import PlanSpace

_STEPS_A_VARIABLE, _MOST_STEPS, _MOST_CHAINS = 80, 20_000, 4
_COOLING = 0.05  # the last temperature over the first
_PENALTY = 0.01  # of a node's cost, for the root of its violation, at first
_PACE = 40  # how many times a penalty can change by a factor e


def _changed(space: PlanSpace, X: np.ndarray, stage: int, rng: np.random.Generator) -> np.ndarray:
    """One or two of each node's variables take a step, and sometimes the heads that follow it too."""
    X, nodes, rows = X.copy(), space.stages[stage], np.arange(len(X))[:, None]
    first, count = space.variables_at[nodes], np.diff(space.variables_at)[nodes]
    shape = len(X), len(nodes)
    sign = rng.choice([-1, 1], shape)
    for chance in (1.0, 0.45):
        variable = first + (rng.random(shape) * count).astype(int)
        top = space.top[variable]
        far = np.where(space.pipe[variable] < 0, 0.2, rng.random(shape) < 0.3) * top
        step = (
            sign * np.rint(np.maximum(far, 1) ** rng.random(shape)).astype(int) * (rng.random(shape) < chance)
        )
        X[rows, variable] = np.where(
            X[rows, variable] + step < 0, X[rows, variable] == 0, X[rows, variable] + step
        )
        sign = -sign
    lift = np.rint(rng.normal(0, 3, shape) * (rng.random(shape) < 0.3)).astype(int)
    X += (lift @ space.follows[nodes][:, space.node]) * (space.pipe < 0)
    return np.clip(X, 0, space.top)


def _accounts(space: PlanSpace, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By plan and tree node: its part in the expected price, and its violation."""
    found = space.scoring.by_node(X)
    return found[space.price] * space.probability, found["miss"]


def anneal(space: PlanSpace, x: np.ndarray, first_heat: float, effort: Effort) -> np.ndarray:
    """Rows of plans that are cheap and that hold, or nearly. The heat is a share of a subtree's cost."""
    rng, follows = effort.rng, space.follows
    steps = int(min(_STEPS_A_VARIABLE * len(x), _MOST_STEPS, effort.evaluations))
    X = np.tile(x, (int(np.clip(effort.evaluations / max(steps, 1), 1, _MOST_CHAINS)), 1))
    if not steps or not effort.take(len(X)):
        return X[:0]
    cost, violation = _accounts(space, X)
    penalty, done = np.full(cost.shape, _PENALTY), 0.0
    busiest = np.array([np.diff(space.variables_at)[nodes].max(initial=0) for nodes in space.stages])
    for step, stage in enumerate(rng.choice(len(busiest), steps, p=busiest / busiest.sum())):
        if not effort.take(len(X)):
            break
        new, nodes = _changed(space, X, stage, rng), space.stages[stage]
        new_cost, new_violation = _accounts(space, new)
        below = follows[nodes].T
        before, done = done, max(step / steps, effort.progress)
        heat, pace = first_heat * _COOLING**done, min(_PACE * (done - before), 0.1)
        rise = (new_cost - cost) @ below / np.maximum(cost @ below, 1e-9)
        weight = penalty * np.maximum(cost, 1e-3 * cost.max())
        rise += (
            (weight * (np.sqrt(new_violation) - np.sqrt(violation))) @ below / np.maximum(cost @ below, 1e-9)
        )
        is_kept = (rise < heat * rng.standard_exponential(rise.shape)) @ below.T > 0
        X = np.where(is_kept[:, space.node], new, X)
        cost, violation = np.where(is_kept, new_cost, cost), np.where(is_kept, new_violation, violation)
        penalty = np.clip(penalty * np.where(violation > 0, 1 + pace, 1 - pace), 1e-4, 10)
    return X
