"""Chains that seek the ends of the front.

A chain that is judged against the archive cannot stay behind it for long enough to cross into another
valley, so the first valley that is found tends to win. A scout adds to the archive but is not judged by it:
it follows Metropolis's rule on one objective, with less and less of the others.
"""

import numpy as np

# The weight of the other objectives, each over its range, at the start and at the end. An end of the front
# is more rugged than its middle, so scouts come to it gradually.
_OTHERS = 0.4, 0.15
_NEIGHBOURS = np.array([-2, -1, 1, 2])  # in a party's ring
_TRACKING = 0.1  # the most by which the logarithm of a party's median uphill move shifts in one step


class Scouts:
    """Equal parties among the first chains, one for each objective."""

    def __init__(self, most: int, n_obj: int) -> None:
        self._size = most // n_obj
        self.count = self._size * n_obj
        self._party = np.repeat(np.arange(n_obj), self._size)
        self._own = np.eye(n_obj, dtype=bool)[self._party]

    def score(self, rows: np.ndarray, scaled: np.ndarray, progress: float) -> np.ndarray:
        """What these scouts minimise, from objectives over their ranges."""
        others = _OTHERS[0] * (_OTHERS[1] / _OTHERS[0]) ** progress / max(scaled.shape[1] - 1, 1)
        return (scaled * np.where(self._own[rows], 1, others)).sum(axis=1)

    def peers(self, rows: np.ndarray, draws: np.ndarray) -> np.ndarray:
        """A neighbour in its party's ring for each of these, picked by numbers from 0 to 1.

        What one scout finds then spreads slowly, so that other valleys are explored before they are given up.
        """
        offsets = _NEIGHBOURS[(draws * len(_NEIGHBOURS)).astype(int)]
        return self._party[rows] * self._size + (rows + offsets) % self._size

    def accept(
        self,
        rows: np.ndarray,
        rise: np.ndarray,
        climbs: np.ndarray,
        heat: float,
        random: np.random.Generator,
    ) -> np.ndarray:
        """Which scouts take the rise in their score. ``climbs`` is brought up to date."""
        party = self._party[rows]
        up, of = rise[rise > 0], party[rise > 0]
        unknown = climbs[of] == 0
        climbs[of[unknown]] = up[unknown]
        votes = np.bincount(of, np.sign(up - climbs[of]), len(climbs))
        climbs *= np.exp(_TRACKING * votes / np.maximum(np.bincount(of, minlength=len(climbs)), 1))
        return rise <= heat * climbs[party] * random.standard_exponential(len(rows))
