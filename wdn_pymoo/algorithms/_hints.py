"""What a problem may tell an algorithm about itself. Every algorithm also works without."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from pymoo.core.meta import Meta
from pymoo.core.problem import Problem

from wdn_pymoo.errors import InputError

MOST_GUIDED = 0.95


class Effort:
    """What one call of ``Hints.starts`` or ``Hints.improve`` may spend.

    Parameters
    ----------
    evaluations, seconds
        The allowance. It ends with whichever is spent first.
    seed
        A seed or a NumPy generator.

    Attributes
    ----------
    rng
        The only randomness that the call may use.
    spent
        The evaluations taken so far. They count in the algorithm's budget.
    stops_at
        The ``time.perf_counter()`` at which every effort of this process ends. Ctrl-C in a run sets it.
    taken
        About how many evaluations all efforts of this process have taken, for showing progress.
    """

    stops_at: ClassVar[float] = math.inf
    taken: ClassVar[int] = 0

    def __init__(
        self, evaluations: float = math.inf, seconds: float = math.inf, seed: int | np.random.Generator = 0
    ) -> None:
        self.evaluations, self.seconds, self.spent = evaluations, seconds, 0
        self.rng, self._began = np.random.default_rng(seed), time.perf_counter()
        self._whole: Effort | None = None
        self._per = 1.0

    @property
    def progress(self) -> float:
        """The share of the allowance that is spent, from 0 to 1."""
        now = time.perf_counter()
        if self.evaluations <= 0 or self.seconds <= 0 or now >= Effort.stops_at:
            return 1.0
        return min(max(self.spent / self.evaluations, (now - self._began) / self.seconds), 1)

    def take(self, count: int) -> bool:
        """Ask to solve so many designs.

        Returns
        -------
        bool
            Whether you may. If not, return what you have.
        """
        if self.spent + count > self.evaluations or self.progress >= 1:
            return False
        due = math.ceil((self.spent + count) / self._per) - math.ceil(self.spent / self._per)
        if self._whole is not None and not self._whole.take(due):
            return False
        self.spent += count
        Effort.taken += count if self._whole is None else 0
        return True

    def part(self, share: float, per: float = 1.0) -> "Effort":
        """A share of what is left, for one stage of the work. What it takes is taken from this one too.

        Where it solves only a piece of each design, ``per`` of its evaluations count as one here.

        Returns
        -------
        Effort
            That share.
        """
        seconds = self.seconds - (time.perf_counter() - self._began)
        left = (self.evaluations - self.spent, seconds) if share > 0 else (0, 0)
        part = Effort(share * left[0] * per, share * left[1], self.rng)
        part._whole = self
        part._per = per
        return part


@dataclass(frozen=True)
class Hints:
    """Returned by a problem's ``hints()`` method. Options count from 0 at each variable's lower bound.

    Attributes
    ----------
    neighbours
        For each variable, those that interact most with it. By default the ones before and after it.
    prices
        By objective column: an array (variable, option) that adds up to that objective, less a constant.
    evaluate
        Gives finite ``F``, and ``G`` that is never negative, for int16 rows, on the calling thread alone.
        Several threads may call it at once.
    threads
        How many threads to use, if not numba's count.
    screen
        Gives the same ``F`` as ``evaluate``, without ``G``. Offer it only if it is much cheaper: designs that
        their objectives rule out are then never evaluated in full. Several threads may call it at once.
    starts
        Works out good designs within an :class:`Effort`, and gives them as rows, the best first.
    improve
        Given rows of designs, a row of weights on the columns of ``F`` for each, and an effort, gives
        designs that may be feasible with a lower weighted sum. The algorithm evaluates what this and
        ``starts`` give. Neither may keep anything between calls, and if there is an ``evaluate``, several
        threads may call them at once.
    share
        The part of ParetoSearch's budget that ``starts`` and ``improve`` deserve, from 0 to 0.95. By default
        it is large where the budget holds few evaluations for each variable. With a share, AMOSA too calls
        ``improve``, while that gains most.
    move
        Given rows and a uint64 seed for each, gives a random neighbour of each row that depends on that row
        and its seed alone. ParetoSearch then makes no moves of its own. Several threads may call it at once.
    """

    neighbours: Sequence[Sequence[int]] | None = None
    prices: dict[int, np.ndarray] | None = None
    evaluate: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]] | None = None
    threads: int | None = None
    screen: Callable[[np.ndarray], np.ndarray] | None = None
    starts: Callable[[Effort], np.ndarray] | None = None
    improve: Callable[[np.ndarray, np.ndarray, Effort], np.ndarray] | None = None
    share: float | None = None
    move: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None

    def __post_init__(self) -> None:
        if self.share is not None and not 0 <= self.share <= MOST_GUIDED:
            raise InputError(f"Hints.share is {self.share!r}. Give a number from 0 to {MOST_GUIDED}.")


def hints_of(problem: Problem) -> Hints:
    """A problem's own hints. A wrapper may change the values, so it inherits only the neighbours."""
    if not hasattr(type(problem), "hints"):
        return Hints()
    if isinstance(problem, Meta) and problem.hints.__func__ is getattr(
        type(problem.__object__), "hints", None
    ):
        return Hints(neighbours=hints_of(problem.__object__).neighbours)
    return problem.hints()
