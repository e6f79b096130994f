"""Fires start from the state that the period has then: against hand calculations and replays in EPANET."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from random_towns import random_town
from replayed_fires import differences, replayed
from small_networks import ENGINES, LINE, hazen_williams, text

from wdn_pymoo import check
from wdn_pymoo.algorithms import Effort
from wdn_pymoo.hydraulics import System
from wdn_pymoo.modelling.scenarios.fires import verdict, worst_moments
from wdn_pymoo.problems import FireSolver, PipeSizing, read_fires

FIRE = {"fire_flow": "25L/s", "fire_pressure": 10}
PRICES = {0.1: 30, 0.15: 50, 0.2: 80, 0.3: 140}
TWO_WAYS = """[JUNCTIONS]
A 5 2 shifts
[RESERVOIRS]
R 50
[PIPES]
trunk R A 700 300 120 0 {}
lane R A 700 100 120
[PATTERNS]
shifts 1 2 1 1
[TIMES]
Duration 8
Pattern Timestep 2
[OPTIONS]
Units LPS
"""
PUMPED = """[JUNCTIONS]
A 5 3 shifts
B 8 3 shifts
[RESERVOIRS]
Well 0
[TANKS]
T 30 3 0 6 8 0
[PIPES]
1 A B 400 100 120
2 B T 500 100 120
[PUMPS]
lift Well A HEAD curve
[CURVES]
curve 20 45
[PATTERNS]
shifts 1.5 1 1 1.2
[CONTROLS]
LINK lift OPEN IF NODE T BELOW 1
LINK lift CLOSED IF NODE T ABOVE 4
[TIMES]
Duration 24
Pattern Timestep 6
[OPTIONS]
Units LPS
"""
STANDBY = """[JUNCTIONS]
A 5 2
[RESERVOIRS]
R 50
Well 5
[PIPES]
lane R A 700 100 120
[PUMPS]
spare Well A HEAD curve
[CURVES]
curve 30 40
[STATUS]
spare {}
[CONTROLS]
LINK spare OPEN IF NODE A BELOW 15
[OPTIONS]
Units LPS
"""


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    "shuts",
    [
        "[CONTROLS]\nLINK trunk CLOSED AT TIME 5\nLINK trunk OPEN AT TIME 5:20\n",
        "[RULES]\nRULE a\nIF SYSTEM TIME >= 5\nTHEN PIPE trunk STATUS IS CLOSED\n",
    ],
)
def test_a_main_that_is_shut_away_from_the_peak(shuts, engine):
    result = check(text(TWO_WAYS.format("Open") + shuts), 20, engine=engine, **FIRE)
    row = result.fire_flow.loc["A"]
    assert not result.holds and row["time_h"] == 5 and row["pressure_at_peak_m"] > 44
    assert row["pressure_m"] == pytest.approx(45 - hazen_williams(700, 0.1, 0.027), abs=0.05)
    assert "at 5:00" in result.failures[-1] and "link trunk closed" in result.failures[-1]


def test_a_main_that_a_rule_opens_at_once_needs_no_works():
    network = text(
        TWO_WAYS.format("Closed") + "[RULES]\nRULE a\nIF SYSTEM TIME >= 0\nTHEN PIPE trunk STATUS IS OPEN\n"
    )
    assert check(network, 20, **FIRE).holds
    problem = PipeSizing(network, PRICES, 20, "cost", replace=True, **FIRE)
    nothing = np.zeros(problem.n_var, dtype=int)
    assert not problem.evaluate(nothing)[1].any() and problem.violations(nothing) == []


@pytest.mark.parametrize("engine", ENGINES)
def test_the_worst_moment_has_the_pump_off_and_the_tank_low(engine):
    times, lowest = replayed(PUMPED, ["A"], 25, ["A"])
    result = check(text(PUMPED), 10, hydrants=["A"], engine=engine, **FIRE)
    row = result.fire_flow.loc["A"]
    assert row["pressure_m"] == pytest.approx(lowest.min(), abs=0.02) and row["pumps_running"] == ""
    assert (
        row["time_h"] * 3600 == pytest.approx(times[lowest.argmin()])
        and "no pump running" in result.failures[-1]
    )
    assert row["pressure_at_peak_m"] == pytest.approx(lowest[0, 0], abs=0.02)
    under, over = (
        replayed(PUMPED, ["A"], row["available_flow_l_s"] * by, "AB")[1].min() for by in (0.99, 1.01)
    )
    assert over < 10 < under


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("status", "runs"), [("Closed", ""), ("0", "spare")])
def test_a_pump_that_waits_for_low_pressure_starts_only_where_epanet_starts_it(status, runs, engine):
    content = STANDBY.format(status)
    row = check(text(content), 10, engine=engine, **FIRE).fire_flow.loc["A"]
    assert row["pressure_m"] == pytest.approx(replayed(content, ["A"], 25, [])[1].min(), abs=0.02)
    assert row["pumps_running"] == runs and row["holds"] == bool(runs)


def test_the_search_finds_the_cheapest_plan_that_check_passes():
    problem = PipeSizing(text(PUMPED), PRICES, 10, "cost", replace=True, **FIRE)
    X = np.array(list(itertools.product(*(range(int(top) + 1) for top in problem.xu))))
    F, G = problem.evaluate(X)
    holds = np.array([check(problem.designed_network(x), 10, **FIRE).fire_flow["holds"].all() for x in X])
    assert np.array_equal(G[:, -1] == 0, holds) and np.array_equal(problem.verify(X)[1][:, -1] == 0, holds)
    plan = problem.hints().starts(Effort(300, seed=1))[0]
    assert problem.evaluate(plan)[0][0] == F[~G.any(axis=1)].min() > 0


def test_size_counts_the_hydrants_that_check_counts():
    network = text(TWO_WAYS.format("Open")).with_rows("JUNCTIONS", [["Top", 44, 1]])
    problem = PipeSizing(network.with_rows("PIPES", [["up", "A", "Top", 50, 150, 120]]), PRICES, 2, **FIRE)
    x = problem.xu.astype(int)
    failing = check(problem.designed_network(x), 2, **FIRE).fire_flow.query("not holds").index.tolist()
    assert problem.facts(x)["fire_flow"]["failing"] == failing == ["A", "Top"]


def test_a_hydrant_is_excused_only_if_it_gives_what_it_gives_today():
    today = TWO_WAYS.format("Closed")
    wider, narrower = (today.replace("700 100", f"700 {size}") for size in (105, 95))
    assert not check(text(wider), 20, **FIRE).holds
    assert check(text(wider), 20, no_worse_than=text(today), **FIRE).holds
    assert not check(text(narrower), 20, no_worse_than=text(today), **FIRE).holds


@pytest.mark.parametrize("seed", range(4))
def test_no_step_that_is_passed_over_is_worse(seed):
    system = System(text(random_town(seed, hours=24, pressure_controls=False)))
    solver, x = FireSolver(system, read_fires(system, 0.03, 10, None, None)), np.empty(0, dtype=int)
    fires, states = solver.fires, solver.states.of(x)
    every = [
        solver.solve(x[None], 0, states, row, fires.nodes, fires.flows).margin for row in range(len(states))
    ]
    least = np.min(every, axis=0)
    assert worst_moments(solver, x, fires).margin == pytest.approx(least, abs=1e-3)
    below = np.median(least) + 0.01
    assert np.array_equal(worst_moments(solver, x, fires, below).margin < below, least < below)


@pytest.mark.parametrize("feature", ["fills", "empties", "rules", "speed_pattern", "PRV"])
def test_the_search_sees_the_margins_that_epanet_finds(feature):
    system = System(
        text(random_town(2, hours=24, others=False, patterns=True, level_controls=True, **{feature: True}))
    )
    fires, x = read_fires(system, 0.03, 10, None, None), np.empty(0, dtype=int)
    theirs = verdict(FireSolver(system, fires, engine="epanet"), x, fires).margin
    assert worst_moments(FireSolver(system, fires), x, fires).margin == pytest.approx(theirs, abs=0.02)


def test_a_hydrant_keeps_its_own_pressure_only_while_it_burns():
    system = System(text(LINE))
    fires = replace(read_fires(system, 0.04, 14, None, None), residuals=np.array([60.0, 5.0]))
    at_a = 50 - hazen_williams(1000, 0.3, 0.09)
    at_b = at_a - 5 - hazen_williams(500, 0.2, 0.07)
    for engine in ENGINES:
        margin = worst_moments(FireSolver(system, fires, engine=engine), np.empty(0, dtype=int), fires).margin
        assert margin == pytest.approx([at_a - 60, min(at_b - 5, at_a - 14)], abs=0.01)


@pytest.mark.parametrize("seed", range(6))
def test_random_towns_get_the_verdict_of_a_replay_in_epanet(seed):
    assert differences(seed) == []
