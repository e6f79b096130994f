"""Work on many designs in slices, so that it can show progress and stop on time."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from time import perf_counter

_SLICE_SECONDS = 0.5
_GROWTH = 4
_LEAST_FOR_EXTRAS = 1.0  # s

_extras: ContextVar[Callable[[], float]] = ContextVar("extras", default=lambda: math.inf)


@contextmanager
def extras_within(seconds_left: Callable[[], float]) -> Iterator[None]:
    """Limit the work that only adds to a result, wherever in a model that is done."""
    before = _extras.set(seconds_left)
    try:
        yield
    finally:
        _extras.reset(before)


def time_for_extras(share: float = 1.0) -> Callable[[], float]:
    """The seconds that remain of a share of that time, from now. They are infinite without a limit."""
    end = perf_counter() + max(share * _extras.get()(), _LEAST_FOR_EXTRAS)
    return lambda: end - perf_counter()


class Pace:
    """Learns how long a design takes from the slices that it hands out, which hold up to ``most`` designs.

    Attributes
    ----------
    each
        Seconds for one design, in the last slice. 0 before the first.
    """

    def __init__(self, most: float = math.inf) -> None:
        self.each = 0.0
        self._most = most
        self._size, self._shortest = 1, math.inf

    def slices(self, count: int, seconds_left: Callable[[], float], at_least: int = 1) -> Iterator[slice]:
        """Slices of ``range(count)`` until the next design would be late, but for the first ``at_least``."""
        done = 0
        while done < count:
            fitting = seconds_left() / max(self.each, 1e-9)
            size = int(min(self._size, self._most, count - done, max(fitting, at_least - done, 0)))
            if not size:
                return
            began = perf_counter()
            yield slice(done, done + size)
            took, done = max(perf_counter() - began, 1e-9), done + size
            self.each, self._shortest = took / size, min(self._shortest, took)
            # Lanes and threads solve several designs in the time of one, so a slice may take that of a few.
            aim = max(_SLICE_SECONDS, 2.5 * self._shortest)
            self._size = max(1, min(int(aim / self.each), max(_GROWTH * size, self._size)))
