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


def _compare(a: np.ndarray, b: np.ndarray, ranges: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Whether ``a`` is nowhere worse than ``b``, whether it is nowhere better, and Eq. 13."""
    no_worse, no_better, amount = np.True_, np.True_, 1.0
    for objective, span in enumerate(ranges):
        gap = (b[..., objective] - a[..., objective]) / span
        no_worse, no_better = no_worse & (gap >= 0), no_better & (gap <= 0)
        amount = amount * (np.abs(gap) + (gap == 0))
    return np.asarray(no_worse), np.asarray(no_better), np.asarray(amount)


def judge(current: np.ndarray, candidate: np.ndarray, archive: np.ndarray, ranges: np.ndarray) -> Verdict:
    """Compare feasible designs by their objectives. Each difference is divided by its ``ranges`` entry."""
    no_worse, no_better, between = _compare(current, candidate, ranges)
    first, third = no_worse & ~no_better, no_better & ~no_worse
    covers, equals, amounts = _compare(archive, candidate[:, None], ranges)
    dominates = covers & ~equals
    count = dominates.sum(axis=1)
    mean = ((amounts * dominates).sum(axis=1) + between * first) / np.maximum(count + first, 1)  # Eqs. 14, 15
    then, otherwise = np.full(len(count), CANDIDATE), np.full(len(count), STAY)
    if len(rows := np.flatnonzero(third & (count > 0))):
        nearest = np.where(dominates[rows], amounts[rows], np.inf).argmin(axis=1)
        mean[rows], then[rows], otherwise[rows] = amounts[rows, nearest], nearest, CANDIDATE  # Eq. 16
    return Verdict(mean, then, otherwise, covers.sum(axis=1) == 0)
