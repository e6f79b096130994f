"""Long work says what it is doing. The clock is sped up, and a test waits for a line, not for a time."""

import threading
import time

import numba
import pytest

from wdn_pymoo._core import jit, progress  # noqa: F401  (jit listens to numba)
from wdn_pymoo._core.progress import doing, shown_by


@pytest.fixture(autouse=True)
def hurried(monkeypatch):
    monkeypatch.delenv("WDN_PYMOO_PROGRESS")
    monkeypatch.setattr(progress, "_watchers", {})
    monkeypatch.setattr(progress, "_TICK", 0.01)
    monkeypatch.setattr(progress, "_PATIENCE", 0.02)


def test_the_innermost_slow_step_is_shown():
    seen = threading.Event()
    display = shown_by(lambda *shown: shown == ("Running: 6:00", 0.25) and seen.set())
    with display, doing("Checking"), doing("Running") as step:
        step.show("Running: 6:00", 0.25)
        assert seen.wait(30)


def test_lines_come_after_two_seconds_and_ever_more_rarely(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_PATIENCE", 2.0)
    lines = progress._Lines(0.0)
    with monkeypatch.context() as patch:
        for second in range(100):
            patch.setattr(time, "monotonic", lambda second=second: second)
            lines(f"Searching: {second} designs" if second < 70 else "Writing", 0.5)
    out, err = capsys.readouterr()
    assert not out
    assert err.startswith("[2 s] Searching: 2 designs (50%)\n")
    assert [int(line[1:].split()[0]) for line in err.splitlines()] == [2, 6, 14, 30, 60, 70, 74, 82, 98]


def test_it_can_be_turned_off(monkeypatch):
    monkeypatch.setenv("WDN_PYMOO_PROGRESS", "0")
    with doing("Searching"):
        assert not progress._watcher().steps


@pytest.mark.parametrize(("module", "count"), [("wdn_pymoo.kernels", 1), ("a_users_script", 0)])
def test_only_our_own_compiling_is_announced(module, count, monkeypatch):
    begun = []
    monkeypatch.setattr(progress._Watcher, "begin", lambda self, step: begun.append(step.text))

    def function():
        return 1

    function.__module__ = module
    numba.njit(function).compile(())
    assert [text.split()[0] for text in begun] == ["Compiling"] * count
