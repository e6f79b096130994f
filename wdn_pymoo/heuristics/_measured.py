"""Evaluated designs, with their margins."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from wdn_pymoo._core import pareto

_MOST_RETURNED = 128


class Measured(NamedTuple):
    """Evaluated designs. A design holds where its ``violation`` is 0."""

    X: np.ndarray
    F: np.ndarray
    violation: np.ndarray
    margins: np.ndarray

    @staticmethod
    def of(X: np.ndarray, F: np.ndarray, G: np.ndarray, margins: np.ndarray) -> "Measured":
        """A failure that no margin shows, such as a pump past its curve, gets a last margin of its own."""
        violation = G.sum(axis=1)
        other = np.where((margins < 0).any(axis=1), 0, np.minimum(violation, 10))
        return Measured(X, F, violation, np.column_stack([margins, -other]))

    def rows(self, rows: np.ndarray | slice | list[int]) -> "Measured":
        return Measured(*(part[rows] for part in self))

    def plain(self) -> "Measured":
        """Without the margins, which take much memory."""
        return self._replace(margins=np.empty((len(self.X), 0)))

    @staticmethod
    def joined(groups: Iterable["Measured"]) -> "Measured":
        return Measured(*map(np.concatenate, zip(*groups, strict=True)))


def best_designs(found: Sequence[Measured]) -> np.ndarray:
    """Those that hold and that none dominates, by rising first objective; or else the closest."""
    if not found:
        return np.empty((0, 0), int)
    X, F, violation, _ = Measured.joined(found)
    holding = np.flatnonzero(violation == 0)
    if not len(holding):
        return X[[violation.argmin()]]
    rows = pareto.distinct(X, holding[pareto.nondominated(F[holding])])
    return X[rows[pareto.spread(F[rows], min(len(rows), _MOST_RETURNED))]]
