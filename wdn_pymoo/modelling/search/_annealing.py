"""All decisions at once: annealing that lets a design fail a little, at a price.

Works only pay together: a tank lets mains be smaller, and needs other hours of pumping. No decision finds
that while the others are held, nor does a search that never leaves the designs that pass.
"""

from collections.abc import Sequence

import numpy as np

from wdn_pymoo._core.progress import doing
from wdn_pymoo.algorithms import Effort
from wdn_pymoo.heuristics import Measured
from wdn_pymoo.modelling._batch import Batch
from wdn_pymoo.modelling._evaluator import Evaluator
from wdn_pymoo.modelling.objectives._totals import weighted_rates
from wdn_pymoo.modelling.scenarios._simulation import PeriodSimulation, Simulation
from wdn_pymoo.modelling.search._moves import SliceMoves
from wdn_pymoo.modelling.works._variables import Variables

_CHAINS, _TRIES = 3, 24  # in a step, each chain takes the best of its tries that is accepted
_JOINED = 6  # of its other accepted tries, which it then tries on top of that one
_SELECTIONS = 12  # times that the worst chain is given up for the best
_HOT, _COLD = 4.0, 0.1  # temperatures, as multiples of what a move usually changes
_DEEP = 600  # tries for each variable, with which the first temperature is half of that
_PENALTIES = 3, 300  # the least and the most for a miss of 1, likewise
_PASSING = 0.7  # the share of the time for which a chain should pass each scenario
_STERNER = 0.1  # how fast a penalty follows that
_FULL_PRICE = 0.6  # the share of the run in which works that enable others rise from free to their price
_UNSCREENED = 0.03  # the share of tries that are solved whatever their price


class Annealing:
    """One run of a few chains, for one row of ``weights``. A design's margins are its misses, by scenario.

    How much worse a try may be is drawn first. Many then fall to their price or to a short scenario, and
    are never run through the period.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        moves: SliceMoves,
        parts: Sequence[tuple[Variables, slice]],
        weights: np.ndarray,
    ) -> None:
        first, *others = evaluator.simulations
        self._short = [one for one in others if 4 * one.cells < first.cells]
        rest = [one for one in evaluator.simulations if one not in self._short]
        self._evaluator = Evaluator(
            evaluator.variables, rest, evaluator.objectives, evaluator.n_obj, evaluator.grading
        )
        self._moves = moves
        self._parts = parts
        self._weights = weights
        rates = weighted_rates((one, weights[column]) for column, one in evaluator.objectives.items())
        self._rate = rates.get("works", 0.0)
        self._gain = np.zeros(len(parts))  # by decision: the most that a move tends to gain beside its price
        self._penalty = np.zeros(len(self._short))  # by scenario, for a miss of 1
        self._usual = 0.0  # what a move changes
        self._rebate = 0.0  # the share of their price that enabling works are let off

    def _prices(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The works' part in the weighted objectives, and how much of that is let off."""
        costs = np.array([one.cost(X[:, part]) for one, part in self._parts]) * self._rate
        return costs.sum(axis=0), self._rebate * costs[[one.enables for one, _ in self._parts]].sum(axis=0)

    def _value(self, designs: Measured, let_off: np.ndarray) -> np.ndarray:
        return designs.F @ self._weights + _felt(designs.margins) @ self._penalty - let_off

    def _solved(self, X: np.ndarray, room: np.ndarray) -> tuple[np.ndarray, Measured]:
        """The rows whose misses in the short scenarios cost less than their ``room``, and those designs."""
        batch, missed = Batch(self._evaluator, X), np.zeros((len(X), len(self._short)))
        for column, simulation in enumerate(self._short):
            missed[:, column] = _short_miss(simulation, batch)
        kept = _felt(missed) @ self._penalty[: len(self._short)] <= room
        kept[0] |= not kept.any()
        F, G = self._evaluator.evaluate_here(X[kept])
        missed = np.hstack([missed[kept], G])
        return np.flatnonzero(kept), Measured(X[kept], F, missed.sum(axis=1), missed)

    def run(self, x: np.ndarray, effort: Effort, heat: float = 1.0) -> list[Measured]:
        """Ever better designs from one. ``heat``, up to 1, says how far the chains may stray from it."""
        if not effort.take(1):
            return []
        best = self._solved(self._evaluator.variables.as_built(x[None]), np.array([np.inf]))[1]
        self._penalty = np.zeros(best.margins.shape[1])
        chains, found, joined = best.rows([0] * _CHAINS), [best.plain()], dict[int, np.ndarray]()
        steps = selections = 0
        with doing("Searching all decisions together") as progress:
            while (done := effort.progress) < 1:
                depth = steps * _CHAINS * _TRIES / max(done, 1e-9) / len(x)
                hot = max(heat * _HOT * depth / (depth + _DEEP), _COLD)
                self._rebate = min(hot, 1) * max(1 - done / _FULL_PRICE, 0)
                if not (tries := self._step(chains, joined, hot * (_COLD / hot) ** done, effort)):
                    break
                both = Measured.joined([best, tries])
                if row := np.lexsort((both.F @ self._weights, both.violation))[0]:
                    best = both.rows([row])
                    found.append(best.plain())
                self._penalty *= np.exp(_STERNER * (_PASSING - (chains.margins == 0).mean(axis=0)))
                self._penalty = self._penalty.clip(*np.multiply(_PENALTIES, self._usual))
                if done * _SELECTIONS > selections + 1:
                    selections += 1
                    order = np.argsort(self._value(chains, self._prices(chains.X)[1]))
                    chains = chains.rows(np.r_[order[:-1], order[0]])
                    joined.clear()
                steps += 1
                progress.show(f"Searching all decisions together: {effort.spent:,} designs", done)
        return found

    def _step(
        self, chains: Measured, joined: dict[int, np.ndarray], heat: float, effort: Effort
    ) -> Measured | None:
        """Move the chains on in place, and return the tries that were solved, or None if there is no time.

        ``joined`` has designs to try, by their row, and is filled afresh.
        """
        rng, owner = effort.rng, np.arange(_CHAINS).repeat(_TRIES)
        parents = chains.rows(owner)
        X = self._moves.move(parents.X, rng.integers(2**63, size=len(owner), dtype=np.uint64))
        while joined:
            row, x = joined.popitem()
            X[row] = x
        X = self._evaluator.variables.as_built(X)
        moved = np.logical_or.reduceat(X != parents.X, [part.start for _, part in self._parts], axis=1)
        price, let_off = self._prices(np.vstack([X, chains.X]))
        dearer = price[: len(X)] - price[len(X) :][owner]
        allowed = self._value(chains, let_off[len(X) :])[owner]
        allowed += heat * self._usual * rng.exponential(size=len(X))
        room = allowed - (parents.F @ self._weights + dearer - let_off[: len(X)] - moved @ self._gain)
        room[(rng.random(len(X)) < _UNSCREENED) | (not self._usual)] = np.inf
        if not len(rows := np.flatnonzero(moved.any(axis=1) & (room >= 0))):
            return chains if effort.take(1) else None
        if not effort.take(len(rows)):
            return None
        kept, tries = self._solved(X[rows], room[rows])
        rows = rows[kept]
        self._learn(parents.rows(rows), tries, dearer[rows], moved[rows])
        value = self._value(tries, let_off[rows])
        accepted = np.argsort(value)
        accepted = accepted[value[accepted] <= allowed[rows[accepted]]]
        for chain in np.unique(owner[rows[accepted]]):
            first, *others = accepted[owner[rows[accepted]] == chain][: _JOINED + 1]
            x = tries.X[first]
            for row, at in enumerate(others, chain * _TRIES):
                joined[row] = x = np.where(tries.X[at] != chains.X[chain], tries.X[at], x)
            for own, new in zip(chains, tries, strict=True):
                own[chain] = new[first]
        return tries

    def _learn(self, parents: Measured, tries: Measured, dearer: np.ndarray, moved: np.ndarray) -> None:
        """Note what moves do. One that breaks the network has no objectives worth the name."""
        change = (tries.F - parents.F) @ self._weights
        is_sound = (tries.violation <= parents.violation + 1) & (np.abs(change) < 1e50)
        gained = moved * np.where(is_sound, dearer - change, 0)[:, None]
        self._gain += 0.1 * (gained.max(axis=0).clip(0) - self._gain)
        if not self._usual and (sizes := np.abs(np.where(is_sound & (dearer == 0), change, dearer))).any():
            self._usual = float(sizes[sizes > 0].mean())
            self._penalty[:] = _PENALTIES[0] * self._usual


def _short_miss(simulation: Simulation, batch: Batch) -> np.ndarray:
    """An emergency in which a tank runs empty misses by the time that was left."""
    miss = simulation.violation(batch, True).sum(axis=1)
    if not isinstance(simulation, PeriodSimulation) or not (standard := simulation.standards[0]).duration:
        return miss
    outcome = batch.outcomes[simulation.name]
    empties = np.isfinite(outcome.empty_at[:, ~standard.bounds.may_empty]).any(axis=1)
    left = np.maximum(standard.bounds.must_reach - outcome.reached, 0) / standard.duration
    return np.where((left > 0) | empties, 0.02 + 20 * left + 1000 * left**4, miss)


def _felt(miss: np.ndarray) -> np.ndarray:
    """A millimetre of a wide tank's level is much water, so a small miss counts by its root."""
    return np.maximum(miss, np.sqrt(miss))
