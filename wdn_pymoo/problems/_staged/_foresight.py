"""What would be built if one knew more: the scenario, or other probabilities."""

import numpy as np

from wdn_pymoo._core.progress import doing
from wdn_pymoo.algorithms import Effort
from wdn_pymoo.problems._staged._planner import Planner, Tried
from wdn_pymoo.problems._staged._space import PlanSpace

_AT_ONCE = 256  # plans
_OTHERS = 0.01  # what the other branches keep of their probabilities
_WORTH_CHANGING = 0.002  # of the price: a plan that gains less is no reason to build otherwise


def every_design(top: np.ndarray, effort: Effort) -> np.ndarray | None:
    """All the rows from 0 to ``top``, if the effort allows for that many."""
    if np.log(top + 1.0).sum() > np.log(max(effort.evaluations, 1)) or not effort.take(int(np.prod(top + 1))):
        return None
    free = np.flatnonzero(top)
    X = np.zeros((int(np.prod(top + 1)), len(top)), dtype=int)
    X[:, free] = np.indices(top[free].astype(int) + 1).reshape(len(free), len(X)).T
    return X


def _best(
    space: PlanSpace, x: np.ndarray | None, weight: np.ndarray, nodes: np.ndarray, effort: Effort
) -> tuple[Tried, bool]:
    """The best plan for some tree nodes, from ``x`` or afresh, and whether all were tried."""
    planner, variables = Planner(space, weight, nodes), np.flatnonzero(np.isin(space.node, nodes))
    if (designs := every_design(space.top[variables], effort)) is None:
        starts = [] if x is None else [planner.tried(x)]
        if x is None or (space.is_steady and len(nodes) < len(weight)):
            starts.append(planner.first_plan(effort.part(0.6)))
        return planner.improved(min(starts, key=planner.rank).x, effort), False
    best = [] if x is None else [planner.tried(x)]
    for first in range(0, len(designs), _AT_ONCE):
        X = np.tile(space.bare, (len(designs[first : first + _AT_ONCE]), 1))
        X[:, variables] = designs[first : first + _AT_ONCE]
        found = space.scoring.by_node(X, nodes)
        order = np.lexsort([found[space.price][:, nodes] @ weight[nodes], found["miss"].sum(axis=1)])
        best.append(planner.tried(X[order[0]]))
    return min(best, key=planner.rank), True


def foresight(space: PlanSpace, x: np.ndarray | None, effort: Effort) -> tuple[np.ndarray, np.ndarray]:
    """By scenario: the least cost found if it were known from the start, and whether that is exact.

    Its tree nodes keep their limits. The cost is infinite where no plan is found.
    """
    paths, weight = space.scoring.ledger.paths, np.ones(len(space.probability))
    least, is_exact = np.full(len(paths), np.inf), np.zeros(len(paths), dtype=bool)
    with doing("Planning each scenario with foresight"):
        for at, path in enumerate(paths):
            if (part := effort.part(1 / (len(paths) - at), len(weight) / len(path))).take(1):
                plan, is_exact[at] = _best(space, x, weight, path, part)
                least[at] = np.inf if plan.miss.any() else plan.price.sum()
    return least, is_exact


def if_nearly_certain(space: PlanSpace, x: np.ndarray, effort: Effort) -> dict[int, np.ndarray]:
    """By branch of the first stage that has several: the best plan found if it were all but certain.

    Every future must still pass, at the same limits.
    """
    stage = next((s for s in np.unique(space.stage) if np.count_nonzero(space.stage == s) > 1), -1)
    branches, nodes, plans = np.flatnonzero(space.stage == stage), np.arange(len(space.stage)), {}
    with doing("Planning with other probabilities"):
        for at, branch in enumerate(branches.tolist()):
            weight = np.where(space.stage < stage, 1.0, _OTHERS * space.probability)
            after = space.follows[branch] > 0
            weight[after] = (space.probability[after] + 1e-9) / (space.probability[branch] + 1e-9)
            plan = _best(space, x, weight, nodes, effort.part(1 / (len(branches) - at)))[0]
            before = Planner(space, weight).tried(x).price.sum()
            is_better = not plan.miss.any() and plan.price.sum() < (1 - _WORTH_CHANGING) * before
            plans[branch] = plan.x if is_better else x
    return plans
