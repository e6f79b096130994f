"""What bounds a period's steps and a record's memory."""

import numpy as np
import pytest
from small_networks import ENGINES, LIBRARY, text

from wdn_pymoo.hydraulics import DAY, Levers, System, _period, _system, open_period, record
from wdn_pymoo.network import load_network

TOWN = """
[JUNCTIONS]
A 0 0
B 0 8 use
[RESERVOIRS]
R 5
[TANKS]
T 30 2 0 4 8 0
[PIPES]
1 A B 400 200 120
2 B T 200 200 120
[PUMPS]
P R A HEAD C
[CURVES]
C 20 30
[PATTERNS]
use 1 1.2 0.8
[OPTIONS]
Units LPS
"""


def town(controls="", times="Duration 48:00"):
    return System(text(f"{TOWN}[TIMES]\n{times}\n[CONTROLS]\n{controls}\n"))


def outcome(system, engine):
    period = open_period(system, Levers(), engine=engine)
    return period.run(period.designs())


def levels(low, high):
    return f"LINK P OPEN IF NODE T BELOW {low}\nLINK P CLOSED IF NODE T ABOVE {high}"


@pytest.mark.parametrize("engine", ENGINES)
def test_chatter_ends_a_period_and_short_cycles_do_not(engine):
    chattering = outcome(town(levels(2, 2.001)), engine)
    assert chattering.steps[0] < 1100 and chattering.reached[0] < 3 * 3600
    cycling = outcome(town(levels(2, 2.02)), engine)
    assert cycling.steps[0] > 1100 and cycling.reached[0] == 2 * DAY


def test_the_controls_that_fight_are_named():
    run = record(town(levels(2, 2.001)))
    assert "stopped" in run.stopped and "switching P" in run.stopped
    assert all(line in run.warnings[0].sentence for line in levels(2, 2.001).split("\n"))
    calm = record(town(levels(1, 3)))
    assert (calm.stopped, calm.warnings) == ("", ())


def test_the_rules_that_fight_are_named():
    rule = "[RULES]\nRULE flip\nIF PUMP P STATUS IS OPEN\n"
    rule += "THEN PUMP P STATUS IS CLOSED\nELSE PUMP P STATUS IS OPEN"
    run = record(town(rule))
    assert "by rule flip" in run.warnings[0].sentence and not run.stopped


@pytest.mark.parametrize("engine", ENGINES)
def test_steps_that_keep_failing_end_a_period(engine):
    fight = "LINK 1 CLOSED IF NODE B ABOVE 0\nLINK 1 OPEN IF NODE A ABOVE 43\n[TANKS]\nBig 31 2 0 4 90 0\n"
    system = town(fight + "[PIPES]\n3 B Big 100 200 120\n[CONTROLS]", "Duration 200:00")
    found = outcome(system, engine)
    assert found.unbalanced[0] == found.steps[0] == 50
    assert "50 steps in a row" in record(system).stopped


@pytest.mark.parametrize("engine", ENGINES)
def test_a_period_ends_after_so_many_steps(engine, monkeypatch):
    monkeypatch.setattr(_system, "_SPARE_STEPS", 100)
    system = town(levels(2, 2.02))
    assert outcome(system, engine).steps[0] == 4 * 48 + 100
    assert "292 steps" in record(system).stopped


@pytest.mark.parametrize(
    ("times", "days"),
    [("Pattern Timestep 24:00", 3), ("Pattern Timestep 720:00\nHydraulic Timestep 0:01", 1)],
)
def test_a_period_that_no_file_asked_for_is_bounded(times, days):
    run = record(town(levels(1, 3), times))
    assert run.duration == days * DAY
    assert any(one.kind == "cut_short" for one in run.warnings) == (days == 1)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_long_trace_is_thinned_to_steps_of_the_whole(engine, monkeypatch):
    period = open_period(town(levels(2, 2.05)), Levers(), engine=engine)
    whole = period.trace(period.designs())
    monkeypatch.setattr(_period, "_TRACE_CELLS", 0)
    regular = period.regular_trace(period.designs())
    assert regular.time.tolist() == list(range(0, 2 * DAY + 1, 3600))
    for thinned in (period.trace(period.designs()), regular):
        assert len(thinned.time) <= 64 and len(whole.time) > 500
        assert np.array_equal(thinned.head, whole.head[whole.time.searchsorted(thinned.time)])


def test_a_long_record_is_thinned_and_keeps_its_extremes(monkeypatch):
    network = load_network(LIBRARY / "Net3.inp").with_rows("TIMES", [["Duration", "168:00"]])
    system = System(network)
    whole = record(system)
    monkeypatch.setattr(_period, "_TRACE_CELLS", 0)
    thinned = record(system)
    assert len(thinned.trace.time) <= 64 < len(whole.trace.time) == thinned.outcome.steps[0]
    assert thinned.trace.time[[0, -1]].tolist() == [0, 7 * DAY] and (np.diff(thinned.trace.time) > 0).all()
    served = system.demand_node[system.demand_base > 0]
    assert (thinned.trace.head - system.elevation)[:, served].min() == whole.outcome.lowest[0, served].min()
    assert np.array_equal(thinned.outcome.energy, whole.outcome.energy)
