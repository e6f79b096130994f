"""In which year to build each project, so that each year's money buys the most."""

import itertools
from collections.abc import Callable

import numpy as np

Shortfalls = Callable[[np.ndarray], np.ndarray]  # by row of a mask of the projects that are built

_MOST_EXACT = 12  # projects whose every subset may be simulated
_CENT = 1e-9  # the share by which a year's cost may pass its budget
_SWAPS = 64  # that are simulated at a time


class Phasing:
    """Makes least the sum of the shortfalls that are left after each year. No year may add to the shortfall.

    Parameters
    ----------
    costs
        By project. None is above ``budget``, of which nothing is carried over.
    most
        About how many sets of projects may be simulated.
    """

    def __init__(self, costs: np.ndarray, budget: float, shortfalls: Shortfalls, most: int) -> None:
        self._costs = costs
        self._budget = budget * (1 + _CENT)
        self._shortfalls = shortfalls
        self._most = most
        self._known: dict[bytes, float] = {}

    def years(self) -> np.ndarray:
        """By project, from 1. They are the best of all where the projects are few."""
        count = len(self._costs)
        if count <= _MOST_EXACT and 2**count <= max(self._most, 256):
            return self._best_of_all()
        return self._swapped(self._year_by_year())

    def _left(self, built: np.ndarray) -> np.ndarray:
        new = {key: row for row in built if (key := row.tobytes()) not in self._known}
        if new:
            self._known |= zip(new, self._shortfalls(np.array(list(new.values()))).tolist(), strict=True)
        return np.array([self._known[row.tobytes()] for row in built])

    def _best_of_all(self) -> np.ndarray:
        """A dynamic programme over the sets of projects, from the whole plan backwards."""
        count = len(self._costs)
        sets = np.arange(2**count)
        built = (sets[:, None] >> np.arange(count) & 1).astype(bool)
        left = self._left(built)
        spent = built @ self._costs
        scale = left.max() + 1
        rest = np.zeros(len(sets))
        following = np.zeros(len(sets), int)
        for now in sets[-2::-1]:
            after = sets[(sets & now == now) & (sets != now) & (spent - spent[now] <= self._budget)]
            # A year counts for a little even when nothing is short, and one that is worse for much.
            totals = rest[after] + left[after] + 1e-9 * scale + count * scale * (left[after] > left[now])
            following[now] = after[totals.argmin()]
            rest[now] = totals.min()
        years = np.ones(count, int)
        now = following[0]
        while now < sets[-1]:
            years += ~built[now]
            now = following[now]
        return years

    def _year_by_year(self) -> np.ndarray:
        """Fill each year with the projects that gain most for their cost."""
        costs, count = self._costs, len(self._costs)
        alone = np.eye(count, dtype=bool)
        years = np.zeros(count, int)
        gains = np.zeros(count)
        calls = 2 * int(costs.sum() / self._budget + 1)
        # Some projects gain only beside others, which shows when they are taken from the whole plan.
        missed = self._left(~alone) if 3 * count <= self._most else np.zeros(count)
        for year in itertools.count(1):
            built = years > 0
            if built.all():
                break
            (before,) = self._left(built[None])
            waiting = np.flatnonzero(~built)
            waiting = waiting[np.argsort(-gains[waiting] / (costs[waiting] + _CENT), kind="stable")]
            fresh = waiting if year == 1 else waiting[: self._most // calls]
            gains[fresh] = before - self._left(built | alone[fresh])
            worth = np.where(gains < 0, gains, np.maximum(gains, missed))
            tried = np.array([built | self._filled(waiting, one) for one in (gains, worth, gains * costs)])
            if (self._left(tried) > before).all():
                harmless = waiting[gains[waiting] >= 0]
                singles = built | alone[waiting[np.argsort(-gains[waiting], kind="stable")[:8]]]
                tried = np.vstack(
                    [tried, singles, *([built | self._filled(harmless, gains)] * bool(len(harmless)))]
                )
            years[tried[self._left(tried).argmin()] & ~built] = year
        return years

    def _filled(self, waiting: np.ndarray, gains: np.ndarray) -> np.ndarray:
        chosen = np.zeros(len(self._costs), bool)
        money = self._budget
        for project in waiting[np.argsort(-gains[waiting] / (self._costs[waiting] + _CENT), kind="stable")]:
            if self._costs[project] <= money:
                chosen[project] = True
                money -= self._costs[project]
        return chosen

    def _swapped(self, years: np.ndarray) -> np.ndarray:
        """Exchange projects between one year and the next, which changes only the first one's end."""
        costs = self._costs
        rng = np.random.default_rng(0)
        idle = 0
        for year in itertools.cycle(range(1, years.max())):
            if len(self._known) >= self._most or idle > 2 * years.max():
                break
            now, later = np.flatnonzero(years == year), np.flatnonzero(years == year + 1)
            out, back = (one.ravel() for one in np.meshgrid(now, later))
            more = costs[back] - costs[out]
            fits = (costs[now].sum() + more <= self._budget) & (costs[later].sum() - more <= self._budget)
            picked = rng.permutation(np.flatnonzero(fits))[:_SWAPS]
            built = np.tile(years <= year, (len(picked) + 1, 1))
            built[np.arange(len(picked)), out[picked]] = False
            built[np.arange(len(picked)), back[picked]] = True
            left = self._left(built)
            (next_year,) = self._left((years <= year + 1)[None])
            better = np.flatnonzero((left < left[-1]) & (left >= next_year))
            idle = 0 if len(better) else idle + 1
            if len(better):
                best = picked[better[left[better].argmin()]]
                years[out[best]], years[back[best]] = year + 1, year
        return years
