"""Random neighbours of designs that several decisions share."""

from collections.abc import Sequence

import numpy as np

from wdn_pymoo.modelling.works._variables import Variables

_BOTH = 0.2  # the share of moves in which a second decision moves too
_PAIRED, _FAR, _UNDONE = 0.35, 0.15, 0.1  # of steps: with a neighbour's the other way, to any option, to 0
_MIX = np.array([0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB], dtype=np.uint64)


def _scrambled(seeds: np.ndarray, count: int) -> np.ndarray:
    """``count`` rows of new seeds, by SplitMix64. A column depends on its own seed alone."""
    bits = seeds + _MIX[0] * np.arange(1, count + 1, dtype=np.uint64)[:, None]
    bits = (bits ^ bits >> np.uint64(30)) * _MIX[1]
    bits = (bits ^ bits >> np.uint64(27)) * _MIX[2]
    return bits ^ bits >> np.uint64(31)


def uniform(seeds: np.ndarray, count: int) -> np.ndarray:
    """``count`` rows of numbers from 0 to under 1, with a column for each seed."""
    return (_scrambled(seeds, count) >> np.uint64(11)) / 2.0**53


class _Stepper:
    """The moves of a decision that has none of its own."""

    def __init__(self, variables: Variables) -> None:
        near = [others or [at] for at, others in enumerate(variables.neighbours())]
        self._top = variables.counts - 1
        self._count = np.array([len(others) for others in near])
        self._first = np.cumsum(self._count) - self._count
        self._near = np.concatenate(near)

    def move(self, X: np.ndarray, seeds: np.ndarray) -> np.ndarray:
        which, way, kind, far, paired, partner = uniform(seeds, 6)
        rows, moved = np.arange(len(X)), X.copy()
        variable = (which * len(self._top)).astype(int)
        now, top = X[rows, variable], self._top[variable]
        step = np.where((now == 0) | ((way < 0.5) & (now < top)), 1, -1)
        new = np.where(kind < _FAR, (far * (top + 1)).astype(int), now + step)
        new = np.where((kind > 1 - _UNDONE) & (now > 0), 0, new).clip(0, top)
        other = self._near[self._first[variable] + (partner * self._count[variable]).astype(int)]
        against = np.sign(new - now) * (paired < _PAIRED)
        moved[rows, other] = (X[rows, other] - against).clip(0, self._top[other])
        moved[rows, variable] = new
        return moved


class SliceMoves:
    """Each move is one decision's own, on its slice of the design; now and then two decisions'."""

    def __init__(self, parts: Sequence[tuple[Variables, slice]]) -> None:
        self._moves = [(one.move if one.has_own_moves else _Stepper(one).move, part) for one, part in parts]
        weights = np.sqrt([len(one.counts) for one, _ in parts])
        self._edges = np.cumsum(weights / weights.sum())[:-1]

    def move(self, X: np.ndarray, seeds: np.ndarray) -> np.ndarray:
        """A neighbour of each design, which depends on that row and its seed alone."""
        if len(self._moves) == 1:
            return self._moves[0][0](X, seeds)
        own, *fresh = _scrambled(np.asarray(seeds, dtype=np.uint64), 1 + len(self._moves))
        first, second, both = uniform(own, 3)
        chosen = self._edges.searchsorted([first, np.where(both < _BOTH, second, first)])
        moved = X.copy()
        for index, (move, part) in enumerate(self._moves):
            if len(rows := np.flatnonzero((chosen == index).any(axis=0))):
                moved[rows, part] = move(X[rows, part], fresh[index][rows])
        return moved
