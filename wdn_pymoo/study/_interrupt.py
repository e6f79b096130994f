"""Ctrl-C as a request to stop at the next safe place."""

import _thread
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

from wdn_pymoo.algorithms import Effort

_CHECK_SECONDS, _LEAST_CHECK = 3.5, 1.5  # from the signal, and from the end of the search
_GRACE_SECONDS = 0.7  # for guidance: a step that ends whole resumes as if it had never stopped
_ECHO_SECONDS = 0.5  # a launcher may pass on a signal that the terminal has sent as well


class Interrupt:
    """After :meth:`listen`, the first Ctrl-C or SIGTERM sets ``asked`` and ends guidance; a later one, all.

    Until then SIGTERM ends the work as Ctrl-C does. Leaving the ``with`` block gives the signals back.
    """

    def __init__(self) -> None:
        self.asked, self._when = False, 0.0
        self._earlier: dict[int, Callable[[int, FrameType | None], object] | int] = {}

    def __enter__(self) -> "Interrupt":
        self._take(signal.SIGTERM, signal.default_int_handler)
        return self

    def __exit__(self, *_: object) -> None:
        Effort.stops_at = math.inf
        for number, handler in self._earlier.items():
            signal.signal(number, handler)

    def listen(self) -> None:
        """Take the signals over."""
        for number in (signal.SIGINT, signal.SIGTERM):
            self._take(number, self._handle)

    @contextmanager
    def after_search(self) -> Iterator[None]:
        """The checkpoint has all now, so a signal ends the work at once, and an earlier one does soon."""
        if not self.asked:
            self.asked, self._when = True, -math.inf
            yield
            return
        seconds = max(self._when + _CHECK_SECONDS - time.monotonic(), _LEAST_CHECK)
        timer = threading.Timer(seconds, _thread.interrupt_main)
        timer.start()
        try:
            yield
        finally:
            timer.cancel()

    def _take(self, number: int, handler: Callable[[int, FrameType | None], object]) -> None:
        if threading.current_thread() is threading.main_thread():  # no other receives any
            self._earlier.setdefault(number, signal.signal(number, handler) or signal.SIG_DFL)

    def _handle(self, number: int, frame: FrameType | None) -> None:
        if not self.asked:
            self.asked, self._when = True, time.monotonic()
            Effort.stops_at = time.perf_counter() + _GRACE_SECONDS
        elif time.monotonic() - self._when > _ECHO_SECONDS:
            raise KeyboardInterrupt
