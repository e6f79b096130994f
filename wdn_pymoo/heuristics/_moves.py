"""Changes of one variable, and what each does alone."""

from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from wdn_pymoo.algorithms import Effort
from wdn_pymoo.heuristics._k_exchange import LEAST_CHANGE, LEAST_SHARE
from wdn_pymoo.heuristics._measured import Measured

_CELLS = 1_000_000  # designs times links, at one time


class Effects(NamedTuple):
    """Moves, with what each does alone to the weighted sum and, by row and move, to the margins."""

    variable: np.ndarray
    option: np.ndarray
    cost: np.ndarray
    margins: sparse.csc_array


class Searchable(Protocol):
    """What a local search needs of a model. All calls stay on the caller's thread.

    Attributes
    ----------
    lanes
        How many designs it solves in the time of one.
    cells
        The links times the loadings or steps of one design.
    is_linear
        Whether moves should be judged by :meth:`Moves.linear`, and not by solving each.
    is_price, is_foreseen
        By objective: whether it follows the moves' cost, and whether :meth:`Moves.weighted` knows it.
    """

    lanes: int
    cells: int
    is_linear: bool
    is_price: np.ndarray
    is_foreseen: np.ndarray

    def measure(self, X: np.ndarray) -> Measured:
        """Evaluate designs."""
        ...

    def moves(self, base: Measured, reach: int = 1) -> "Moves":
        """The steps from one design, by up to about so many options. It counts as one evaluation."""
        ...


class Moves:
    """The steps from one design to its neighbours.

    Attributes
    ----------
    variable, option, cost
        By move. The cost may be an estimate.
    is_blind
        By move: whether :meth:`harm` knows nothing of it.
    """

    def __init__(
        self, subject: Searchable, base: Measured, variable: np.ndarray, option: np.ndarray, cost: np.ndarray
    ) -> None:
        self.subject, self.base, self.variable, self.option, self.cost = subject, base, variable, option, cost
        self.is_blind = np.zeros(len(cost), bool)

    def critical(self) -> np.ndarray:
        """The margins that stand for the others."""
        return np.arange(self.base.margins.shape[1])

    def harm(self, worth: np.ndarray) -> np.ndarray:
        """What each move should take from the margins, weighted by ``worth``."""
        raise NotImplementedError

    def weighted(self, weights: np.ndarray) -> np.ndarray:
        """What each move should add to the weighted sum of the objectives that are foreseen."""
        return self.cost * (weights @ self.subject.is_price)

    def linear(self, chosen: np.ndarray, cost: np.ndarray, effort: Effort) -> Effects:
        """What the chosen moves do to the margins, without solving them. ``cost`` is by move."""
        raise NotImplementedError

    def measured(self, chosen: np.ndarray, weights: np.ndarray, effort: Effort) -> Effects:
        """Evaluate the chosen moves in their order, for as long as the effort lasts."""
        subject, base, margin = self.subject, self.base, self.base.margins[0]
        size = int(min(_CELLS / subject.cells, 128, effort.evaluations / 4)) // subject.lanes
        size = max(size, 1) * subject.lanes
        costs, effects = [np.empty(0)], [sparse.csc_array((len(margin), 0))]
        for part in (chosen[first : first + size] for first in range(0, len(chosen), size)):
            if not effort.take(len(part)):
                break
            X = base.X.repeat(len(part), axis=0)
            X[np.arange(len(X)), self.variable[part]] = self.option[part]
            found = subject.measure(X)
            change = found.margins - margin
            change[np.abs(change) <= LEAST_CHANGE + LEAST_SHARE * np.maximum(margin, 0)] = 0
            costs.append((found.F - base.F) @ weights)
            effects.append(sparse.csr_array(change).T)
        cost = np.concatenate(costs)
        chosen = chosen[: len(cost)]
        return Effects(self.variable[chosen], self.option[chosen], cost, sparse.hstack(effects, format="csc"))
