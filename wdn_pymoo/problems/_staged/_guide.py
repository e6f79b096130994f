"""Guidance for staged plans: begin with no parallel pipe, buy what the pressures need, anneal and trade."""

import numpy as np

from wdn_pymoo.algorithms import Effort
from wdn_pymoo.heuristics import LocalSearch, Measured, best_designs
from wdn_pymoo.problems._staged._annealing import anneal
from wdn_pymoo.problems._staged._guided_plan import GuidedPlan

_TRADES = 12  # in a row, at most
_MENDS = 5  # rounds of mending, each of which buys for up to a dozen turns
_FIRST_HEAT, _LATER_HEAT = 0.012, 0.005


class StagedGuide:
    """Keeps nothing between calls."""

    def __init__(self, subject: GuidedPlan) -> None:
        self._subject = subject

    def _mended(self, search: LocalSearch, X: np.ndarray, effort: Effort) -> Measured | None:
        if not len(X) or not effort.take(len(X)):
            return None
        plans = self._subject.measure(X)
        search.found.append(plans.plain())
        mended = []
        for plan in (plans.rows([row]) for row in range(len(X))):
            for _ in range(_MENDS):
                plan = search.mend(plan, effort.part(0.6))
            mended.append(plan)
        return search.best(*mended)

    def _descend(self, x: np.ndarray, weights: np.ndarray, heat: float, effort: Effort) -> np.ndarray:
        subject = self._subject
        search = LocalSearch(subject, weights, [])
        plan = self._mended(search, x[None], effort)
        if plan and search.priced:
            plan = search.shed(plan, effort.part(0.2))
            # Annealing is blind, and would spend most of its steps on parallel pipes that nobody needs.
            part = effort.part(0.72 * np.mean(~subject.is_twin | (plan.X[0] > 0)))
            plan = self._mended(search, anneal(subject, plan.X[0], heat, part), effort) or plan
        if plan:
            search.settle(plan, _TRADES, effort)
        return best_designs(search.found)

    def prepare(self) -> None:
        """Compile the kernels or load them from disk."""
        subject = self._subject
        LocalSearch(subject, 1.0 * subject.is_price, []).trade(subject.measure(subject.bare[None]), Effort(1))

    def starts(self, effort: Effort) -> np.ndarray:
        """Cheap plans, the cheapest first."""
        return self._descend(self._subject.bare, 1.0 * self._subject.is_price, _FIRST_HEAT, effort)

    def improve(self, X: np.ndarray, weights: np.ndarray, effort: Effort) -> np.ndarray:
        """Descend from one of the plans. The first is taken most often."""
        row = 0 if effort.rng.random() < 0.4 else effort.rng.integers(len(X))
        return self._descend(X[row].astype(int), weights[row], _LATER_HEAT * effort.rng.random(), effort)
