"""``F`` and ``G`` of pipe designs, from their loadings, their period and their fires."""

from dataclasses import dataclass

import numpy as np

from wdn_pymoo.hydraulics import Engine, Outcome
from wdn_pymoo.modelling import Limits, option_indices
from wdn_pymoo.problems._sizing._fires import SizedFires
from wdn_pymoo.problems._sizing._objectives import MISSING_FIRE_FLOW, SHORT_JUNCTIONS
from wdn_pymoo.problems._sizing._period import SizedPeriod
from wdn_pymoo.problems._sizing._scorer import Scorer

_SOLVED_AT_ONCE = 256  # designs whose heads are kept


@dataclass(frozen=True)
class Evaluation:
    """One way to evaluate: the search's, or EPANET's.

    Attributes
    ----------
    period_scores
        Whether the period's run gives the objectives too.
    min_pressure
        The user's, in m by loading and node.
    loadings
        The limits of the loadings, where those come on top of the period.
    """

    scorer: Scorer
    engine: Engine
    period: SizedPeriod | None
    period_scores: bool
    min_pressure: np.ndarray
    fires: SizedFires | None
    loadings: Limits | None = None

    def complete(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """On all threads, and with no early stop."""
        scorer, period = self.scorer, self.period
        if period is None and self.fires is None and not scorer.objectives.apart:
            return scorer.evaluate(self.engine, X)
        X = option_indices(X, scorer.counts)
        F, G = self._blank(X) if self.period_scores else scorer.evaluate(self.engine, X)
        if period:
            G = self._on_top(G) + period.violation(X, F if self.period_scores else None, self._short(F))
        return self._with_the_rest(X, F, G, give_up=False)

    def hopeful(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of checked indices. Periods and fires stop once a design is known to fail."""
        F, G = self._blank(X) if self.period_scores else self.scorer.evaluate_here(self.engine, X)
        if self.period:
            scores = F if self.period_scores else None
            G = self._on_top(G) + self.period.violation_here(X, True, scores, self._short(F))
        return self._with_the_rest(X, F, G, give_up=True)

    def _on_top(self, G: np.ndarray) -> np.ndarray | float:
        return 0.0 if self.loadings is None else G

    def over_period(self, X: np.ndarray, F: np.ndarray | None = None) -> tuple[np.ndarray, Outcome]:
        """``G`` without fires, and an outcome with each junction's least margin in a period or a loading."""
        assert self.period is not None
        G, outcome = self.period.judged(X, F=F)
        if self.loadings is not None:
            floor = self.period.standards[0].bounds.min_pressure
            margins = self.scorer.solve(self.engine, X).pressure - self.loadings.min_pressure
            np.fmin(outcome.lowest, np.fmin.reduce(margins, axis=1)[:, : len(floor)] + floor, outcome.lowest)
            G += self.scorer.evaluate_here(self.engine, X)[1]
        return G, outcome

    def screen(self, X: np.ndarray) -> np.ndarray:
        """``F`` alone, where the loadings give all of it."""
        return self.scorer.evaluate_here(self.engine, X)[0]

    def _blank(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.zeros((len(X), len(self.scorer.objectives.criteria))), np.empty(0)

    def _short(self, F: np.ndarray) -> np.ndarray | None:
        column = self.scorer.objectives.apart.get(SHORT_JUNCTIONS)
        return None if column is None else F[:, column]

    def _with_the_rest(
        self, X: np.ndarray, F: np.ndarray, G: np.ndarray, give_up: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        if self.period is None and (short := self._short(F)) is not None:
            for first in range(0, len(X), _SOLVED_AT_ONCE):
                rows = slice(first, first + _SOLVED_AT_ONCE)
                low = self.scorer.solve(self.engine, X[rows]).pressure < self.min_pressure
                short[rows] = low.any(axis=1).sum(axis=1)
        if self.fires is None:
            return F, G
        failed = G.sum(axis=1) > 0 if give_up else None
        if (column := self.scorer.objectives.apart.get(MISSING_FIRE_FLOW)) is None:
            return F, np.column_stack([G, self.fires.violation(X, failed)])
        F[:, column] = self.fires.missing(X, failed)
        return F, np.column_stack([G, np.zeros(len(X))])
