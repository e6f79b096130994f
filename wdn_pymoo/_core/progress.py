"""Work that lasts over two seconds says what it is doing, on standard error.

Wrap it in :func:`doing`. A thread watches the clock, so the work needs no loop of its own and a short step
costs microseconds. Steps that follow each other closely, such as a search's batches, are timed as one.
``WDN_PYMOO_PROGRESS=0`` in the environment turns it off, and worker processes say nothing.
"""

import multiprocessing
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

_TICK = 0.25  # s between looks at the work
_PATIENCE = 2.0  # s before the first line, and at least between two
_LONGEST_SILENCE = 30.0  # s

Display = Callable[[str, float | None], None]


@dataclass(eq=False)
class Step:
    """What is being done. In ``text``, what follows a colon is detail, which may change at any rate."""

    text: str
    share: float | None = None
    began: float = field(default_factory=time.monotonic)

    def show(self, text: str, share: float | None = None) -> None:
        """Say how far it is, such as ``"Running EPANET: 6:00 of 24:00"`` and 0.25. This only takes a note."""
        self.text = text
        self.share = share


class _Lines:
    """Prints a line when the work is of a new kind, and otherwise ever less often."""

    def __init__(self, began: float) -> None:
        self._began = began
        self._last = began
        self._silence = _PATIENCE
        self._kinds: set[str] = set()

    def __call__(self, text: str, share: float | None) -> None:
        now = time.monotonic()
        kind = text.partition(":")[0]
        if now - self._last < (self._silence if kind in self._kinds else _PATIENCE):
            return
        self._silence = min(2 * (self._silence if kind in self._kinds else _PATIENCE), _LONGEST_SILENCE)
        self._last = now
        self._kinds.add(kind)
        done = "" if share is None else f" ({share:.0%})"
        with suppress(OSError, ValueError, AttributeError):  # standard error is closed, or there is none
            sys.stderr.write(f"[{now - self._began:.0f} s] {text}{done}\n")
            sys.stderr.flush()


class _Watcher:
    """The steps under way in any thread, and the thread that reports them for as long as there are some."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.display: Display | None = None
        self.refreshers: list[Callable[[], None]] = []
        self._fresh = False  # whether a step began since the last look
        self._watching = False
        self._lock = threading.Lock()

    def begin(self, step: Step) -> None:
        with self._lock:
            self.steps.append(step)
            self._fresh = True
            if not self._watching:
                self._watching = True
                threading.Thread(target=self._watch, args=[step.began], daemon=True).start()

    def _watch(self, began: float) -> None:
        lines = _Lines(began)
        while True:
            time.sleep(_TICK)
            with self._lock:
                steps = list(self.steps)
                if not steps and not self._fresh:
                    self._watching = False
                    return
                self._fresh = False
            if not steps:
                continue
            for refresh in list(self.refreshers):
                refresh()
            # The innermost step that is slow in itself is the one that the user waits for.
            slow = [step for step in steps if time.monotonic() - step.began >= _PATIENCE / 2]
            step = slow[-1] if slow else steps[0]
            (self.display or lines)(step.text, step.share)


_watchers: dict[int, _Watcher] = {}  # by process, since threads and locks do not survive a fork


def _watcher() -> _Watcher:
    return _watchers.get(os.getpid()) or _watchers.setdefault(os.getpid(), _Watcher())


def is_on() -> bool:
    """Whether this process shows progress."""
    return os.environ.get("WDN_PYMOO_PROGRESS") != "0" and multiprocessing.parent_process() is None


@contextmanager
def doing(text: str) -> Iterator[Step]:
    """Name some work, such as ``"Reading town.inp"``, as a context or as a decorator. Steps may nest."""
    step = Step(text)
    if not is_on():
        yield step
        return
    watcher = _watcher()
    try:
        watcher.begin(step)
        yield step
    finally:
        with suppress(ValueError):  # Ctrl-C came before it began
            watcher.steps.remove(step)


@contextmanager
def refreshed_by(refresh: Callable[[], None]) -> Iterator[None]:
    """Have the watching thread call ``refresh`` before each look, for work that cannot report by itself."""
    refreshers = _watcher().refreshers
    refreshers.append(refresh)
    try:
        yield
    finally:
        refreshers.remove(refresh)


@contextmanager
def shown_by(display: Display) -> Iterator[None]:
    """Hand the text and the share done to ``display`` several times a second, instead of printing lines."""
    watcher = _watcher()
    before = watcher.display
    watcher.display = display
    try:
        yield
    finally:
        watcher.display = before
