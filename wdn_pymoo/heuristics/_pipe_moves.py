"""The steps from one design of a network, judged by its factorised matrix."""

from functools import cached_property

import numpy as np

from wdn_pymoo.algorithms import Effort
from wdn_pymoo.heuristics._k_sensitivity import Rows
from wdn_pymoo.heuristics._measured import Measured
from wdn_pymoo.heuristics._moves import Effects, Moves
from wdn_pymoo.heuristics._sized_network import SizedNetwork, link_prices

_LEAST_SHARE = 0.3
_SUBSTITUTIONS_A_SOLVE = 32  # with the factorised matrix, that count as one evaluation


class PipeMoves(Moves):
    """Making this solves the design once."""

    subject: SizedNetwork

    def __init__(self, subject: SizedNetwork, base: Measured, reach: int) -> None:
        scale, x = subject.scale, base.X[0]
        variable, option = scale.moves(x, reach)
        cost = scale.cost[variable, option] - scale.cost[variable, x[variable]]
        super().__init__(subject, base, variable, option, cost)
        (self._solved,), _ = subject.observe(*scale.pipes_of(base.X))
        old, new = scale.capacity[variable, x[variable]], scale.capacity[variable, option]
        self.is_blind = old == 0
        self._capacity = np.divide(new, old, np.full(len(old), np.inf), where=old > 0)

    def critical(self) -> np.ndarray:
        margins, margin = self.subject.margins, self.base.margins[0]
        return np.r_[margins.critical(margin), margins.speeds.start : len(margin)]

    @cached_property
    def _growth(self) -> np.ndarray:
        """By move: the rise in the log of the resistance that would do as much, to first order."""
        scale, solved = self.subject.scale, self._solved
        share = scale.bundles @ self.subject.linear.shares(solved, solved.busiest)[0]
        # Where flows change from step to step, a pipe may matter more than it does at this one.
        share = np.clip(share, 1e-6 if len(solved.head) == 1 else _LEAST_SHARE, 1)[self.variable]
        return (np.maximum(1 + share * (self._capacity - 1), 0.03) ** -scale.exponent - 1) / share

    def harm(self, worth: np.ndarray) -> np.ndarray:
        price = link_prices(self.subject, self._solved, self.base.margins[0], worth)
        return (self.subject.scale.bundles @ price)[self.variable] * self._growth

    def weighted(self, weights: np.ndarray) -> np.ndarray:
        subject, x, cost = self.subject, self.base.X, self.cost * (weights @ self.subject.is_price)
        if subject.service_column is None or not weights[subject.service_column]:
            return cost
        reward = subject.reward(self._solved, subject.scale.pipes_of(x)[0][0]).times(
            weights[subject.service_column]
        )
        margin = self.base.margins[0]
        price = subject.scale.bundles @ link_prices(
            subject, self._solved, margin, np.zeros(len(margin)), reward
        )
        cost += price[self.variable] * self._growth
        return cost + subject.uniformity.losses(x[0], self.variable, self.option, reward.evenness)

    def linear(self, chosen: np.ndarray, cost: np.ndarray, effort: Effort) -> Effects:
        subject, margins, margin = self.subject, self.subject.margins, self.base.margins[0]
        chosen = np.sort(chosen[np.isfinite(self._capacity[chosen])])
        if not effort.take(len(chosen) // _SUBSTITUTIONS_A_SOLVE):
            chosen = chosen[:0]
        place, critical = subject.linear.matrix.place, margins.critical(margin)
        by_node, others = np.full(len(place), -1), np.setdiff1d(np.arange(len(margins.low)), critical)
        by_node[margins.low[others]] = others
        sign = np.repeat([1.0, -1.0], [len(margins.low), len(margins.high)])
        rows = Rows(place[np.r_[margins.low, margins.high]], margin, sign, critical, by_node)
        moves = self.variable[chosen], self._capacity[chosen]
        effects = subject.linear.effects(self._solved, subject.scale.bundles, moves, rows)
        chosen = chosen[: effects.shape[1]]
        return Effects(self.variable[chosen], self.option[chosen], cost[chosen], effects)
