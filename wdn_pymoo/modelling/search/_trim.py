"""Designs without the works that do nothing."""

from collections.abc import Callable, Sequence

import numpy as np

from wdn_pymoo.algorithms import Effort

_AT_ONCE = 16


def without_idle_works(
    x: np.ndarray,
    works_of: Callable[[np.ndarray], Sequence[np.ndarray]],
    is_as_good: Callable[[np.ndarray], np.ndarray],
    effort: Effort,
) -> np.ndarray:
    """A design less each work without which it is as good, as far as the effort goes.

    ``works_of`` gives a design's works in the order to try them, each as the variables that undo it at 0.
    """

    def without(works: Sequence[np.ndarray]) -> np.ndarray:
        X = np.tile(x, (len(works), 1))
        for row, work in zip(X, works, strict=True):
            row[work] = 0
        return X

    is_changed = True
    while is_changed:
        works, is_changed = works_of(x), False
        while works := [work for work in works if x[work].any()]:
            some, works = works[:_AT_ONCE], works[_AT_ONCE:]
            if not effort.take(len(some)):
                return x
            for at in np.flatnonzero(is_as_good(without(some))):
                if is_as_good(lean := without([some[at]]))[0]:
                    x, is_changed = lean[0], True
    return x
