"""Plans without the pipes that do nothing."""

from collections.abc import Sequence

import numpy as np

from wdn_pymoo.algorithms import Effort
from wdn_pymoo.problems._staged._space import PlanSpace

_NO_GAIN = 1e-3  # m of pressure violation
_AT_ONCE = 16


def trimmed(space: PlanSpace, x: np.ndarray, objectives: Sequence[str], effort: Effort) -> np.ndarray:
    """A plan that passes, less each pipe without which it still does and is no worse in any objective."""
    scoring, lays = space.scoring, space.choices.lays
    F, G = scoring.score(x[None], objectives)
    worst = F[0] + np.where([name.endswith("violation") for name in objectives], _NO_GAIN, 1e-9 * abs(F[0]))

    def is_as_good(X: np.ndarray) -> np.ndarray:
        F, G = scoring.score(X, objectives)
        return ~G.any(axis=1) & (worst >= F).all(axis=1)

    def without(groups: Sequence[np.ndarray]) -> np.ndarray:
        X = np.tile(x, (len(groups), 1))
        for row, group in zip(X, groups, strict=True):
            row[group] = 0
        return X

    is_changed = not G.any()
    while is_changed:
        built = np.flatnonzero(~lays[space.first] & lays[space.first + x])
        built = built[np.argsort(-space.choices.cost[space.first + x][built], kind="stable")]
        # All of a tree node's at once, since there may be hundreds that are idle; then each alone.
        groups = [built[space.node[built] == node] for node in np.unique(space.node[built])]
        groups = [group for group in groups if len(group) > 1] + list(built[:, None])
        is_changed = False
        while groups := [group for group in groups if x[group].any()]:
            some, groups = groups[:_AT_ONCE], groups[_AT_ONCE:]
            if not effort.take(len(some)):
                return x
            for at in np.flatnonzero(is_as_good(without(some))):
                if is_as_good(lean := without([some[at]]))[0]:
                    x, is_changed = lean[0], True
    return x
