"""When a command with a budget in seconds must have ended, and how its time is shared out."""

import math
import time
from typing import NamedTuple

from numba.core import event

from wdn_pymoo.algorithms import Effort
from wdn_pymoo.problems import WaterProblem

_OVERRUN_SHARE, _OVERRUN_SECONDS = 0.1, 15.0  # what a command may take beyond its budget
_MARGIN = 2.5  # for Python's start and exit, and for estimates that are out
_WRITING_SECONDS, _WRITING_A_PIPE = 2.5, 0.0006
_AFTER_STOP = 1.5  # s from the end of guidance after Ctrl-C, for the last check and the report
_SOLVES_TO_WRITE = 5  # in EPANET: the written file, the engines' agreement and the report
_FAMILIES_TO_WRITE = 2.5  # passes through all fires and bursts: for the chosen design and the given network
_SOLVES_TO_CHECK = 5  # the fewest for a front: its ends and some runners-up


class _CompileTime(event.Listener):
    """Adds up the time that numba spends compiling. Loading a kernel from disk does not count."""

    def __init__(self) -> None:
        self.seconds, self._depth, self._began = 0.0, 0, 0.0
        self._spells: list[tuple[float, float]] = []  # when each began, and its seconds

    def before(self, moment: float) -> float:
        """The seconds of it before a ``time.monotonic()``."""
        return sum(seconds for began, seconds in self._spells if began < moment)

    def on_start(self, _: event.Event) -> None:
        if not self._depth:
            self._began = time.monotonic()
        self._depth += 1

    def on_end(self, _: event.Event) -> None:
        self._depth -= 1
        if not self._depth:
            self._spells.append((self._began, time.monotonic() - self._began))
            self.seconds += self._spells[-1][1]


_compiling = _CompileTime()
event.register("numba:compile", _compiling)


class Judging(NamedTuple):
    """The seconds that EPANET is expected to take for one design: its periods, and its fires and bursts."""

    periods: float = 0.0
    families: float = 0.0


class Deadline:
    """The budget plus 10% and 15 s from ``began``, compiling aside. Without a budget there is always time.

    Attributes
    ----------
    one_solve
        Seconds that EPANET takes for one design, once that has been measured.
    """

    def __init__(self, seconds: float | None = None, began: float | None = None) -> None:
        self.limit = math.inf if seconds is None else seconds * (1 + _OVERRUN_SHARE) + _OVERRUN_SECONDS
        before = _compiling.seconds if began is None else _compiling.before(began)
        self._end = (time.monotonic() if began is None else began) + self.limit - before
        self.one_solve = 0.0
        self._files = _WRITING_SECONDS
        self._expected = Judging()

    def keep_back(self, expected: Judging) -> None:
        """Allow for verdicts, which can take far longer than the solve that :meth:`measure` times."""
        self._expected = expected

    @property
    def _writing(self) -> float:
        solves = _SOLVES_TO_WRITE * max(self.one_solve, self._expected.periods)
        return self._files + solves + _FAMILIES_TO_WRITE * self._expected.families

    def measure(self, problem: WaterProblem) -> None:
        """Time EPANET on a starting design, and keep time back for the last steps."""
        before = self.left()
        problem.verify(problem.starting_designs()[:1])
        self.one_solve = before - self.left()
        self._files += _WRITING_A_PIPE * len(problem.network.rows("PIPES"))

    def left(self) -> float:
        """Seconds until the command must end."""
        return min(self._until_end(), Effort.stops_at + _AFTER_STOP - time.perf_counter())

    def _until_end(self) -> float:
        return self._end + _compiling.seconds - _MARGIN - time.monotonic()

    def spent(self) -> float:
        """Seconds since the command began, compiling aside."""
        return self.limit - _MARGIN - self.left()

    def for_checking(self) -> float:
        """Seconds until the last check in EPANET must end."""
        return min(self._until_end() - self._writing, self.left() - _AFTER_STOP / 2)

    def for_extras(self) -> float:
        """Seconds until work must end that only adds to a result, such as what each job is for."""
        return self._until_end() - self._writing / 2

    def for_searching(self) -> float:
        """Seconds until the search must end."""
        return self.for_checking() - 1 - max(_SOLVES_TO_CHECK * self.one_solve, 2 * self._expected.periods)
