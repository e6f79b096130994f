"""Some designs, with what their simulations have shown so far."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from wdn_pymoo.hydraulics import Outcome, Results
from wdn_pymoo.modelling._levers import LeverValues

if TYPE_CHECKING:
    from wdn_pymoo.modelling._evaluator import Evaluator


class Batch:
    """What an objective is worked out from. The first axis of every array is the design.

    Attributes
    ----------
    X
        Option indices.
    outcomes
        By the name of a scenario: pressures, levels and energy over all its steps.
    misses
        By the name of a scenario: how far each design is beyond each of its limits, or 0.
    F
        The objectives, as pymoo minimises them. A simulation may fill in those that it scores on its way.
    """

    def __init__(self, evaluator: "Evaluator", X: np.ndarray) -> None:
        self.evaluator = evaluator
        self.X = X
        self.outcomes: dict[str, Outcome] = {}
        self.misses: dict[str, np.ndarray] = {}
        self.margins: dict[str, np.ndarray] = {}  # of the families that guidance has confined
        self.runs: dict[str, np.ndarray] = {}  # likewise by member, where there is one design
        self.shares: dict[str, np.ndarray] = {}  # of the samples that hold, under uncertain demand
        self.F = np.zeros((len(X), evaluator.n_obj))

    def one(self, row: int) -> "Batch":
        """One of the designs, with its outcomes and misses."""
        rows = slice(row, row + 1)
        one = Batch(self.evaluator, self.X[rows])
        one.outcomes = {name: outcome.rows(rows) for name, outcome in self.outcomes.items()}
        one.misses = {name: misses[rows] for name, misses in self.misses.items()}
        one.F = self.F[rows]
        return one

    @cached_property
    def levers(self) -> LeverValues:
        """What the designs set."""
        values = LeverValues()
        self.evaluator.variables.apply(self.X, values)
        return values

    @property
    def failed(self) -> np.ndarray:
        """Whether each design has broken a limit in the scenarios so far."""
        failed = np.zeros(len(self.X), dtype=bool)
        for miss in self.misses.values():
            failed |= miss.any(axis=1)
        return failed

    @property
    def cost(self) -> np.ndarray:
        """Of the works."""
        return self.evaluator.variables.cost(self.X)

    @property
    def outcome(self) -> Outcome:
        """Of the ordinary period, which stands for the year."""
        return self.outcomes[self.evaluator.ordinary.name]

    @cached_property
    def results(self) -> Results:
        """Heads and flows in the ordinary period, at its peak hour; or under the loadings of pipe sizing."""
        return self.evaluator.simulations[0].results(self)

    @cached_property
    def scores(self) -> np.ndarray:
        """Those of :attr:`results`, by the kernel's field and design."""
        return self.evaluator.scorer.of_results(self.results, self.X)
