"""Turns between the problem's guidance and annealing. The one that gains more gets more of the budget."""

import math
from dataclasses import dataclass

import numpy as np

_ROUND, _TO_MEND = 0.1, 0.8  # of the budget; the second while no design is feasible
_SHORTEST, _LONGEST = 0.01, 0.32  # annealing's turn
_AT_THE_END = 0.6  # the share of rounds that aim at the first objective alone


@dataclass
class Rounds:
    """Progress and turns are shares of the budget.

    Attributes
    ----------
    began, best
        The progress at the start of this turn, and the best first objective then.
    gain
        Of the last guided round, for the whole budget at that pace. NaN while one is being evaluated.
    """

    began: float = 0.0
    best: float = math.nan
    gain: float = math.nan
    turn: float = _SHORTEST

    def share_due(self, progress: float, best: float, is_feasible: bool) -> float:
        """What guidance gets now, if anything. Until a design is feasible, ``best`` is the violation."""
        gain = np.nan_to_num((self.best - best) / max(progress - self.began, 1e-9))
        if math.isnan(self.gain):
            self.began, self.best, self.gain = progress, best, gain
            return 0.0
        if progress - self.began < self.turn and is_feasible:
            return 0.0
        if gain != self.gain and is_feasible:
            self.turn = min(max(self.turn * (2 if gain > self.gain else 0.5), _SHORTEST), _LONGEST)
        self.began, self.best, self.gain = progress, best, math.nan
        return min(_ROUND if is_feasible else _TO_MEND, 1 - progress)


def aim(F: np.ndarray, ranges: np.ndarray, random: np.random.Generator) -> tuple[int, np.ndarray]:
    """Weights on the objectives, and the member of the archive that is best by them."""
    weights = np.eye(F.shape[1])[0]
    if random.random() > _AT_THE_END:
        weights = random.dirichlet(np.ones(F.shape[1])) / ranges
    return int((F @ weights).argmin()), weights
