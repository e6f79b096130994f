"""Plans without the pipes that do nothing."""

from collections.abc import Sequence

import numpy as np

from wdn_pymoo.algorithms import Effort
from wdn_pymoo.modelling import without_idle_works
from wdn_pymoo.problems._staged._space import PlanSpace

_NO_GAIN = 1e-3  # m of pressure violation


def trimmed(space: PlanSpace, x: np.ndarray, objectives: Sequence[str], effort: Effort) -> np.ndarray:
    """A plan that passes, less each pipe without which it still does and is no worse in any objective."""
    scoring, lays = space.scoring, space.choices.lays
    F, G = scoring.score(x[None], objectives)
    worst = F[0] + np.where([name.endswith("violation") for name in objectives], _NO_GAIN, 1e-9 * abs(F[0]))

    def is_as_good(X: np.ndarray) -> np.ndarray:
        F, G = scoring.score(X, objectives)
        return ~G.any(axis=1) & (worst >= F).all(axis=1)

    def works_of(x: np.ndarray) -> list[np.ndarray]:
        built = np.flatnonzero(~lays[space.first] & lays[space.first + x])
        built = built[np.argsort(-space.choices.cost[space.first + x][built], kind="stable")]
        # All of a tree node's at once, since there may be hundreds that are idle; then each alone.
        groups = [built[space.node[built] == node] for node in np.unique(space.node[built])]
        return [group for group in groups if len(group) > 1] + list(built[:, None])

    return x if G.any() else without_idle_works(x, works_of, is_as_good, effort)
