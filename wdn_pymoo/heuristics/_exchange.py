"""Trade many pipes at once, by adding up what each move does alone."""

import numpy as np

from wdn_pymoo.heuristics import _k_exchange as k
from wdn_pymoo.heuristics._moves import Effects

_CAUTION = 0.02  # by which each effect is taken to be worse than it was found
_FRICTION = 0.005  # likewise each cost, so that no move is made for next to nothing


class Exchange:
    """The moves from the design ``x``, ready to be combined."""

    def __init__(self, x: np.ndarray, moves: Effects, rng: np.random.Generator) -> None:
        self.x, self.moves, self.rng = x, moves, rng
        effects = moves.margins.copy()
        effects.data -= _CAUTION * np.abs(effects.data)
        self._effects, self._by_row = (
            k.Effects(one.indptr.astype(int), one.indices.astype(np.int32), one.data)
            for one in (effects, effects.tocsr())
        )

    def combined(
        self, x: np.ndarray, margin: np.ndarray, share: float = 0.0, trials: float = 0.0
    ) -> np.ndarray:
        """A design that should hold, from one that is made of these moves and has these true margins.

        Any move may mend it. A random ``share`` of them may also save, each in about so many ``trials``.
        """
        moves, rng, count = self.moves, self.rng, len(self.moves.cost)
        is_taken, taken = x[moves.variable] == moves.option, np.full(len(x), -1)
        taken[moves.variable[is_taken]] = np.flatnonzero(is_taken)
        cost = moves.cost + _FRICTION * np.abs(moves.cost)
        basket = k.Basket(
            variable=moves.variable,
            cost=cost,
            sign=np.where(is_taken, -1.0, 1.0),
            taken=taken,
            margin=margin.copy(),
            blocker=np.zeros(count, int),
            blocked_by=np.zeros(count),
            benefit=np.zeros(count),
            trail=np.zeros(2 * count + 64, int),
            short=np.zeros(8 * len(margin) + 1, int),
            touched=np.zeros(count, int),
            turned=np.zeros(count, bool),
        )
        noise = np.exp(0.3 * rng.standard_normal(2 * count))
        order = np.flatnonzero(rng.random(count) < share)
        order = order[np.argsort(-np.abs(cost[order]) * noise[order], kind="stable")]
        tried = rng.choice(order, int(trials * len(order))) if len(order) else order
        k.pack(basket, self._effects, self._by_row, order, tried, noise)
        return np.where(taken >= 0, moves.option[taken], self.x).astype(x.dtype) if count else x
