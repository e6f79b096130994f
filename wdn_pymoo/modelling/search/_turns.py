"""Guidance for several decisions: each improves its own variables with the others held, then all together."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wdn_pymoo._core.jit import is_ready
from wdn_pymoo.algorithms import Effort, Hints
from wdn_pymoo.heuristics import Measured, best_designs
from wdn_pymoo.hydraulics import run_batch
from wdn_pymoo.modelling._evaluator import Evaluator
from wdn_pymoo.modelling.scenarios._family_simulation import FamilySimulation
from wdn_pymoo.modelling.search._annealing import Annealing
from wdn_pymoo.modelling.search._held import Held
from wdn_pymoo.modelling.search._moves import SliceMoves
from wdn_pymoo.modelling.works._variables import Variables

_ROUNDS = 3  # in which every decision has a turn, from the starting designs
_KICKED = 0.5  # the share of calls that first move one decision at random, for the others to make up
_SHARE, _SHARE_OF_ONE = 0.6, 0.9  # of a search's budget: for a front, and for one objective by annealing
_DEEP = 2  # times the variables squared: the evaluations with which annealing can shed a generous design
_ANNEALED, _REHEAT = 0.4, 0.3  # the share of later calls that anneal, and their heat at most


class Turns:
    """The hints of a model made of parts. ``known`` are designs to start from, the most generous last."""

    def __init__(
        self, evaluator: Evaluator, parts: Sequence[tuple[Variables, slice]], known: np.ndarray
    ) -> None:
        self._evaluator = evaluator
        self._parts = parts
        self._known = known.astype(np.int16)
        self._moves = SliceMoves(parts)
        self._has_family = any(isinstance(one, FamilySimulation) for one in evaluator.simulations)
        self._anneals = len(parts) > 1 and not self._has_family
        self._memory: list[list[Any]] = [[] for _ in parts]

    def hints(self, short_cuts: bool) -> Hints:
        """Without ``short_cuts``, every design goes through the problem's own evaluation."""
        evaluator = self._evaluator
        moves = self._moves.move if any(one.has_own_moves for one, _ in self._parts) else None
        hints = Hints(evaluator.variables.neighbours(), threads=evaluator.threads, move=moves)
        if not short_cuts:
            return hints
        hints = replace(hints, evaluate=evaluator.evaluate_here)
        if len(self._parts) == 1 and (own := self._own(0, self._known[0])[1]).starts is not None:
            return replace(hints, starts=own.starts, improve=own.improve, share=own.share)
        share = _SHARE_OF_ONE if self._anneals and evaluator.n_obj == 1 else _SHARE
        return replace(hints, starts=self.starts, improve=self.improve, share=share)

    def prepare(self) -> None:
        """Compile the kernels, or load them."""
        if self._evaluator.slowest.engine_name == "compiled":
            if not is_ready(run_batch):  # first, while a second process may be compiling the others
                engine = self._evaluator.ordinary.engines[0]
                engine.run_here(engine.designs())
            self._evaluator.evaluate_here(self._known[:1])
        self._moves.move(self._known[:1], np.zeros(1, np.uint64))

    def _own(self, index: int, x: np.ndarray) -> tuple[Held, Hints]:
        variables, part = self._parts[index]
        known = self._known[:, part] if len(self._parts) == 1 else x[None, part]
        held = Held(self._evaluator, variables, part, x, known, self._memory[index])
        return held, variables.hints(held)

    def _measure(self, X: np.ndarray) -> Measured:
        F, G = self._evaluator.evaluate_here(X, give_up=self._anneals)
        return Measured(X, F, G.sum(axis=1), np.empty((len(X), 0)))

    def _turn(
        self, index: int, base: Measured, weights: np.ndarray, effort: Effort, afresh: bool
    ) -> Measured:
        """What one decision finds, after ``base`` itself."""
        held, own = self._own(index, base.X[0])
        if afresh and own.starts is not None:
            rows = own.starts(effort.part(0.9))
        elif own.improve is not None:
            rows = own.improve(base.X[:, held.part], weights[None], effort.part(0.9))
        else:
            return base
        if not len(rows):
            return base
        effort.take(len(rows))
        return Measured.joined([base, self._measure(held.whole(rows))])

    def _round(
        self,
        order: list[int],
        base: Measured,
        weights: np.ndarray,
        effort: Effort,
        found: list[Measured],
        afresh: bool,
    ) -> Measured:
        for done, index in enumerate(order):
            found.append(self._turn(index, base, weights, effort.part(1 / (len(order) - done)), afresh))
            base = _best(found[-1], weights)
        return base

    def _annealed(self, x: np.ndarray, weights: np.ndarray, effort: Effort, heat: float) -> list[Measured]:
        return Annealing(self._evaluator, self._moves, self._parts, weights).run(x, effort, heat)

    def starts(self, effort: Effort) -> np.ndarray:
        """Designs that are good in the first objective."""
        if not effort.take(len(self._known)):
            return self._known[:0]
        weights = np.eye(self._evaluator.n_obj)[0]
        # Few members of a family bind, so it is quicker to repair the network than to shed a generous design.
        found = [self._measure(self._known[: 1 if self._has_family else None])]
        base = _best(found[0], weights)
        order = list(range(len(self._parts)))[::-1]
        share = 1.0 if len(weights) == 1 else 0.3  # of what is left, for annealing
        if self._anneals:
            base = self._round(order, base, weights, effort.part(0.06), found, afresh=True)
            if share * effort.spent > _DEEP * len(base.X[0]) ** 2 * effort.progress:
                found += self._annealed(self._known[-1], weights, effort.part(share), 1.0)
                return best_designs(found)
        for done in range(_ROUNDS):
            base = self._round(order, base, weights, effort.part(0.5 / (_ROUNDS - done)), found, not done)
        if self._anneals:
            found += self._annealed(base.X[0], weights, effort.part(0.5 * share), _REHEAT)
        return best_designs(found)

    def improve(self, X: np.ndarray, weights: np.ndarray, effort: Effort) -> np.ndarray:
        """Designs that may beat one of these by its weights."""
        rng, found = effort.rng, list[Measured]()
        row = 0 if rng.random() < 0.3 else int(rng.integers(len(X)))
        x, order = X[[row]].astype(np.int16), rng.permutation(len(self._parts)).tolist()
        if self._anneals and rng.random() < _ANNEALED:
            return best_designs(self._annealed(x[0], weights[row], effort, _REHEAT * rng.random()))
        if rng.random() < _KICKED:
            part = self._parts[order[-1]][1]
            for _ in range(1 + rng.integers(3) * len(self._parts)):
                x[:, part] = self._moves.move(x, rng.integers(2**63, size=1, dtype=np.uint64))[:, part]
        if effort.take(1):
            self._round(order, self._measure(x), weights[row], effort, found, afresh=False)
        return best_designs(found)


def _best(designs: Measured, weights: np.ndarray) -> Measured:
    return designs.rows(np.lexsort((designs.F @ weights, designs.violation))[:1])
