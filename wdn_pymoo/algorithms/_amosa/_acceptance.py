"""The three cases of dominance: Eqs. 13 to 18 of Marques, Cunha and Savić (2015), for many chains at once."""

from typing import NamedTuple

import numpy as np

STAY, CANDIDATE = -2, -1  # where a chain goes, besides a row of the archive


class Verdict(NamedTuple):
    """For each chain: with probability ``exp(-amount / T)`` it goes to ``then``, or else to ``otherwise``.

    ``is_new`` marks candidates that no member of the archive dominates or equals.
    """

    amount: np.ndarray
    then: np.ndarray
    otherwise: np.ndarray
    is_new: np.ndarray

    def draw(self, temperature: float, random: np.random.Generator) -> np.ndarray:
        """Eqs. 17 and 18."""
        met = self.amount <= temperature * random.standard_exponential(len(self.amount))
        return np.where(met, self.then, self.otherwise)


def judge(current: np.ndarray, candidate: np.ndarray, archive: np.ndarray, ranges: np.ndarray) -> Verdict:
    """Compare feasible designs by their objectives. Each difference is divided by its ``ranges`` entry."""
    from wdn_pymoo.algorithms._amosa._k_steps import judge_rows

    fields = tuple(np.empty(len(current), dtype=kind) for kind in (float, np.intp, np.intp, bool))
    judge_rows(*(np.ascontiguousarray(a, dtype=float) for a in (current, candidate, archive, ranges)), fields)
    return Verdict(*fields)
