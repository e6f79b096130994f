"""Steps from one whole design to a better one: mend it, shed what it does not need, and trade."""

import numpy as np

from wdn_pymoo.algorithms import Effort
from wdn_pymoo.heuristics._exchange import Exchange
from wdn_pymoo.heuristics._measured import Measured
from wdn_pymoo.heuristics._moves import Effects, Moves, Searchable

_MEASURED_TO_MEND, _MOST_MEASURED, _MOST_LINEAR = 48, 600, 12_000  # moves
_TRIALS, _MOST_TRIALS = 2.0, 800  # in a trade: for each move, and in all
_PASSES = 4  # in which a trade is solved and mended
_MOST_MENDS = 12
_NEAR = 0.3  # in a margin's unit: what is added to it before it is inverted into a worth


def _noisy_order(merit: np.ndarray, noise: float, rng: np.random.Generator) -> np.ndarray:
    """By falling merit, each times a random factor."""
    return np.argsort(-merit * np.exp(noise * rng.standard_normal(len(merit))), kind="stable")


class LocalSearch:
    """Lowers ``weights`` times the objectives. Every design that it evaluates whole is added to ``found``."""

    def __init__(self, subject: Searchable, weights: np.ndarray, found: list[Measured]) -> None:
        self.subject, self.weights, self.found = subject, weights, found
        self.priced = not weights[~subject.is_price].any()
        self._foreseen = not weights[~subject.is_foreseen].any()
        self._is_linear = subject.is_linear and self._foreseen

    def best(self, *groups: Measured) -> Measured:
        """The design that holds and is lowest, or else the closest; the first of equals."""
        joined = Measured.joined(groups)
        return joined.rows(np.lexsort((joined.F @ self.weights, joined.violation))[:1])

    def _measure(self, X: np.ndarray) -> Measured:
        measured = self.subject.measure(X)
        self.found.append(measured.plain())
        return measured

    def _solved(
        self, exchange: Exchange, designs: list[np.ndarray], passes: int, effort: Effort
    ) -> list[Measured]:
        """Evaluate sets of an exchange's moves, and mend those that fail by the same moves."""
        designs, solved = [x for x in designs if (x != exchange.x).any()], list[Measured]()
        while designs and effort.take(len(designs)):
            solved.append(last := self._measure(np.array(designs)))
            if len(solved) == passes:
                break
            failing = last.rows(last.violation > 0)
            aimed = failing.margins - 0.001 * 3 ** len(solved) * (failing.margins < 0)
            mended = map(exchange.combined, failing.X, aimed)
            designs = [new for old, new in zip(failing.X, mended, strict=True) if (new != old).any()]
        return solved

    def _repairs(self, base: Measured, idle: int, effort: Effort) -> tuple[Effects, list[np.ndarray]]:
        """The moves that may do most for the broken limits, and the margins that they should make up."""
        subject, margin = self.subject, base.margins[0]
        moves = subject.moves(base, reach=1 + idle)
        is_worst = np.isin(np.arange(len(margin)), moves.critical()) & (margin < 0)
        merit = -moves.harm(is_worst + 0.05 * (margin < 0)) / (np.abs(moves.cost) + 1e-9)
        merit[moves.is_blind] = np.quantile(merit, 0.9)  # an absent pipe has no sensitivity
        order = _noisy_order(merit, 0.5 * idle, effort.rng)
        if not subject.is_linear:
            effects = moves.measured(order[: _MEASURED_TO_MEND * (1 + idle)], self.weights, effort.part(0.7))
            beyond = np.linspace(0, 1, subject.lanes) ** 2
            return effects, [margin + (more * margin - 0.002) * (margin < 0) for more in beyond]
        order = order[merit[order] > 0][: 300 + 30 * np.count_nonzero(is_worst)]
        cost = np.abs(moves.weighted(self.weights)) + 0.1 * np.abs(moves.cost) * (
            self.weights @ subject.is_price
        )
        # The moves were chosen for what is broken. What they break in turn is left to the next turn.
        return moves.linear(order, cost, effort), [
            np.where(is_worst, margin - 0.002, np.maximum(margin, 0) + 0.1)
        ]

    def mend(self, base: Measured, effort: Effort) -> Measured:
        """Buy what does most for the broken limits, until the design holds or nothing helps."""
        best, idle, is_linear = base, 0, self.subject.is_linear
        for _ in range(_MOST_MENDS):
            if best.violation[0] == 0 or idle > 2 or not effort.take(1):
                break
            effects, aims = self._repairs(base, idle, effort)
            exchange = Exchange(base.X[0], effects, effort.rng)
            designs = [exchange.combined(base.X[0], margin) for margin in aims]
            tried = self.best(*self._solved(exchange, designs, 1 if is_linear else 2, effort) or [base])
            idle = 0 if tried.violation[0] < 0.8 * best.violation[0] else idle + 1
            best = self.best(best, tried)
            base = tried if is_linear else best
        return best

    def _promising(self, moves: Moves, cost: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """By turns, the savings that do least harm and the expenses that do most good."""
        if not self._foreseen:
            return rng.permutation(len(cost))
        worth = 1 / (np.maximum(moves.base.margins[0], 0) + _NEAR) ** 2
        pays = (np.abs(moves.harm(worth)) + 1e-12) / (np.abs(cost) + 1e-12)
        saving, others, rank = np.flatnonzero(cost < 0), np.flatnonzero(cost >= 0), np.empty(len(cost))
        rank[saving[_noisy_order(1 / pays[saving], 1, rng)]] = np.arange(len(saving))
        rank[others[_noisy_order(pays[others], 1, rng)]] = 1.3 * np.arange(len(others))
        return np.argsort(rank, kind="stable")[: max(2 * len(saving), 200 if self.priced else 400)]

    def trade(self, base: Measured, effort: Effort) -> Measured:
        """Find what the most promising moves do, and take the best set of them."""
        subject, rng = self.subject, effort.rng
        if base.violation[0] > 0 and self._is_linear:
            return self.mend(base, effort)
        if not effort.take(1):
            return base
        moves = subject.moves(base, reach=2 if self._is_linear and not self.priced else 1)
        cost = moves.weighted(self.weights)
        order = self._promising(moves, cost, rng)
        if self._is_linear:
            effects, shares = moves.linear(order[:_MOST_LINEAR], cost, effort), np.array([1, 0.3])
            trials = min(_TRIALS, _MOST_TRIALS / max(len(effects.cost), 1)) * rng.random()
        else:
            effects = moves.measured(order[:_MOST_MEASURED], self.weights, effort.part(0.8))
            shares, trials = 0.65 ** np.arange(8), _TRIALS
        exchange = Exchange(base.X[0], effects, rng)
        designs = [exchange.combined(base.X[0], base.margins[0], share, trials) for share in shares]
        solved = self._solved(exchange, designs, 1 if self._is_linear else _PASSES, effort)
        if solved and self._is_linear:
            lowest = solved[0].rows([int((solved[0].F @ self.weights).argmin())])
            solved.append(self.mend(lowest, effort))
        return self.best(base, *solved)

    def settle(self, base: Measured, most: int, effort: Effort) -> Measured:
        """Trade up to so many times, until that twice in a row brings nothing."""
        idle = 0
        for _ in range(most):
            better = self.trade(base, effort)
            idle, base = 0 if (better.X != base.X).any() else idle + 1, better
            if idle == 2:
                break
        return base

    def shed(self, base: Measured, effort: Effort) -> Measured:
        """Take ever more or fewer of the savings that do least harm, for as long as the design holds."""
        subject, rng, lanes = self.subject, effort.rng, self.subject.lanes
        heed, doubt = np.ones(base.margins.shape[1]), np.ones(len(base.X[0]))
        moves: Moves | None = None
        count, idle = len(doubt) / 8, 0
        while idle < 6 and effort.take(lanes + (moves is None)):
            moves = moves or subject.moves(base)
            saves = np.flatnonzero(moves.cost < 0)
            if not len(saves):
                break
            harm = np.abs(moves.harm(heed / (np.maximum(base.margins[0], 0) + _NEAR)))[saves]
            harm = (harm + 1e-9) * doubt[moves.variable[saves]] / -moves.cost[saves]
            counts = np.ceil(count * 2.0 ** (np.arange(lanes) - lanes // 2)).astype(int)
            X = base.X.repeat(lanes, axis=0)
            for x, size in zip(X, counts, strict=True):
                taken = saves[_noisy_order(1 / harm, 0.5, rng)[:size]]
                x[moves.variable[taken]] = moves.option[taken]
            tried = self._measure(X)
            best, failed = self.best(base, tried), np.flatnonzero(tried.violation > base.violation[0])
            if len(failed):  # the smallest set that failed shows best what is to blame
                heed[tried.margins[failed[0]] < 0] *= 2
                doubt[X[failed[0]] != base.X[0]] *= 1 + 8 / counts[failed[0]]
            if changed := np.count_nonzero(best.X != base.X):
                base, moves, count = best, None, 1.5 * changed
                idle = idle + 1 if changed <= 2 else 0
            else:
                count, idle = max(count / 4, 1), idle + 1
        return base
