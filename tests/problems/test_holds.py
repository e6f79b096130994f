"""What it means for a design to hold, on small networks whose answers can be worked out by hand."""

import pickle
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import places
import pytest
from random_towns import random_town
from small_networks import ENGINES, LIBRARY, LINE, hazen_williams, text

from wdn_pymoo.compare._identity import fingerprint
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics._epanet_period import EpanetPeriod, record
from wdn_pymoo.hydraulics._period import Levers
from wdn_pymoo.hydraulics._system import System
from wdn_pymoo.modelling import Batch
from wdn_pymoo.network import load_network
from wdn_pymoo.network._toolkit import Project
from wdn_pymoo.problems import Loading, Parallel, PipeSizing

JUDGES = places.SHARED / "period"
SIZES = {0.05: 5, 0.075: 8, 0.1: 10, 0.15: 20, 0.25: 40}
ALL = np.arange(5)[:, None]
# The main feeds a village and its tank, which holds 100 m³ for each metre.
VILLAGE = """[JUNCTIONS]
V 0 15
[RESERVOIRS]
R 55
[TANKS]
T 40 3 0 6 11.283792 0
[PIPES]
M R V 1500 {main} 130
RISER T V 50 250 130
[TIMES]
DURATION {hours}
[OPTIONS]
UNITS LPS
"""
TAP = "[JUNCTIONS]\nJ 0 12\n[RESERVOIRS]\nR 45\n[PIPES]\nM R J 900 {main} 130\n[OPTIONS]\nUNITS LPS\n"
PUMPED = """[JUNCTIONS]
A 0 0
V 0 10
[RESERVOIRS]
R 5
[TANKS]
T 40 3 0 9 11.283792 0
[PIPES]
M A V 500 200 130
RISER T V 50 250 130
[PUMPS]
U R A HEAD c PATTERN on
[CURVES]
c 25 40
[PATTERNS]
on 1 1 1 1 1 1
[ENERGY]
GLOBAL PRICE 0.2
[TIMES]
DURATION 6
[OPTIONS]
UNITS LPS
"""


def village(main=150, hours=6, addition="", limit=20, **settings):
    network = text(VILLAGE.format(main=main, hours=hours) + addition)
    return PipeSizing(network, SIZES, limit, ["cost"], **{"pipes": ["M"]} | settings)


def tap(addition="", limit=20, main=150, **settings):
    network = text(TAP.format(main=main) + addition)
    return PipeSizing(network, SIZES, limit, ["cost"], **{"pipes": ["M"]} | settings)


def holding(problem):
    found, checked = problem.evaluate(ALL)[1], problem.verify(ALL)[1]
    assert (found >= 0).all()
    holds = (~found.any(axis=1)).tolist()
    assert holds == (~checked.any(axis=1)).tolist() == [not problem.violations(x) for x in ALL]
    return holds


def test_a_tank_must_refill():
    # With 12 m to spend, 100 mm carries about 6.5 of the 15 L/s and 150 mm about 19.
    assert holding(village()) == [False, False, False, True, True]
    assert holding(village(period="peak")) == [True] * 5
    assert village().violations([2])[0].startswith("Tank T does not refill: tank T starts at 3.00 m")
    assert village(period="peak").period_violations([2]) == village().violations([2])


def test_the_objectives_are_those_of_the_peak():
    pattern = "[PATTERNS]\n1 0.5 1.4 1\n"
    auto, peak = (
        PipeSizing(text(VILLAGE.format(main=150, hours=6) + pattern), SIZES, 20, pipes=["M"], period=period)
        for period in ("auto", "peak")
    )
    assert np.array_equal(auto.evaluate(ALL)[0], peak.evaluate(ALL)[0])
    assert np.array_equal(auto.hints().screen(ALL.astype(np.int16)), peak.evaluate(ALL)[0])
    assert peak.hints().screen is None and peak.has_period and not auto.has_period


def test_the_violation_leads_back_and_names_the_cause_first():
    problem = village(hours=24)
    total = problem.evaluate(ALL)[1].sum(axis=1)
    assert total[0] > total[1] > total[2] > 0 and total[0] < 1000
    early = problem.hints().evaluate(ALL.astype(np.int16))[1].sum(axis=1)
    assert early[0] > early[1] > early[2] > total.max() and not early[3:].any()
    sentences = problem.violations([0])
    assert sentences[0].startswith("Tank T runs empty at 5:5")  # 300 m³ at 15 less 1.07 L/s
    assert "Pressure then collapses at junction V." in sentences


def test_a_step_between_reporting_times_counts():
    shut = "[CONTROLS]\nLINK B CLOSED AT TIME 1:10\nLINK B OPEN AT TIME 1:40\n[TIMES]\nDURATION 3\n"
    problem = tap("[PIPES]\nB R J 900 250 130\n" + shut, period="whole")
    assert problem.pressures([1]).min().min() > 40
    short = 20 - (45 - hazen_williams(900, 0.1, 0.012, 130))
    assert problem.verify([[2]])[1][0, 0] == pytest.approx(max(short, 0), abs=0.01)
    assert holding(problem)[:2] == [False, False] and "at 1:10" in problem.violations([1])[0]


def test_tanks_follow_the_given_network_unless_strict():
    eased, strict = village(main=100, periods=1), village(main=100, strict_tanks=True)
    assert holding(eased) == [False, False, True, True, True]
    assert holding(strict) == [False, False, False, True, True]
    assert any("strict_tanks=True" in note for note in eased.notes)
    assert not any("strict_tanks" in note for note in (*strict.notes, *village().notes))


def test_a_long_cycle_holds_to_its_end_and_after_a_day():
    # The tank drains on the first day and fills on the second.
    problem = village(main=250, hours=0, addition="[PATTERNS]\n1 1.5 0.1\n[TIMES]\nPATTERN TIMESTEP 24\n")
    assert [engine.duration for engine in problem._evaluator.ordinary.engines] == [172800, 86400]
    assert holding(problem)[3:] == [False, True]


@pytest.mark.parametrize("make", [tap, village])
@pytest.mark.parametrize("limits", [{"limit": 44.5}, {"max_velocity": 0.5}, {"max_pressure": 30}])
def test_no_worse_excuses_what_the_given_network_misses(make, limits):
    plain, eased = make(**limits), make(no_worse=True, **limits)
    assert plain.given_failures() and not holding(plain)[3]
    assert holding(eased)[3] and not eased.given_failures()
    assert not holding(eased)[4 if "max_pressure" in limits else 2]
    assert any("no worse" in note for note in eased.notes)


def test_no_worse_reaches_where_no_source_does():
    with pytest.raises(InputError, match="no source can give.*--no-worse"):
        tap(limit=50)
    assert holding(tap(limit=50, no_worse=True)) == [False, False, False, True, True]
    fire = [Loading("fire", extra_demand={"J": 0.04})]
    assert holding(tap(no_worse=True, loadings=fire)) == [False, False, False, True, True]
    dry = "[JUNCTIONS]\nK 0 1\n[PIPES]\nS J K 10 100 130 0 CLOSED\n"
    assert holding(tap(dry, no_worse=True))[3:] == [True, True]


def test_the_given_network_has_no_twins():
    problem = village(limit=44.5, no_worse=True, max_velocity=3, pipes=None, decisions=[Parallel("M")])
    assert not problem.verify([[0]])[1].any() and not problem.violations([0])


def test_starting_designs():
    assert village(main=110).starting_designs().tolist() == [[2], [3], [4]]
    assert village(main=110, period="peak").starting_designs().tolist() == [[2], [4]]


def test_limits_apply_at_emitters_and_at_junctions_that_draw_off_peak():
    high = "[JUNCTIONS]\nH 30 {}\n[PIPES]\nS J H 10 100 130\n"
    assert not tap(high.format(0)).violations([4])
    with pytest.raises(InputError, match="junction H"):  # it lies only 15 m under the reservoir
        tap(high.format(0) + "[EMITTERS]\nH 0.01\n")
    night = "[PATTERNS]\n1 1 0.1\nnight 0 1\n[TIMES]\nDURATION 1\n"
    with pytest.raises(InputError, match="junction H"):
        tap(high.format("1 night") + night)


def test_controls_that_fight_do_not_converge():
    fight = (
        "[PIPES]\nB R J 100 250 130\n[CONTROLS]\nLINK B CLOSED IF NODE J ABOVE 44\n"
        "LINK B OPEN IF NODE J BELOW 43\n[JUNCTIONS]\nH 50 0.01\n[PIPES]\nS J H 10 100 130\n"
    )
    for timed in ("", "[PATTERNS]\n1 1 0.9\n"):  # H's negative pressure hides EPANET's warning
        problem = tap(fight + timed, 10, pressure_at=["J"])
        assert holding(problem)[2:] == [False, False, True]
        assert "do not converge" in problem.violations([3])[0]


def test_a_written_design_has_the_trials_that_it_needs():
    problem = tap("TRIALS 1\nUNBALANCED STOP\n[PIPES]\nB R J 100 80 130\n")
    assert any("Trials" in note for note in problem.notes)
    for network, warning in ((problem.network, 1), (problem.designed_network([3]), 0)):
        assert Project(network.epanet_bytes()).call("solveH") == warning
    assert "TRIALS" not in tap().designed_network([3]).text.upper()


@pytest.mark.parametrize("timed", ["", "[PATTERNS]\n1 1 0.5\n[TIMES]\nDURATION 2\n"])
def test_undelivered_water_is_a_violation(timed):
    law = "DEMAND MODEL PDA\nMINIMUM PRESSURE 0\nREQUIRED PRESSURE 43\n"
    problem = tap(law + timed, 5)
    assert holding(problem) == [False, False, False, False, True]  # 150 mm loses 3.3 m
    assert "demand" in problem.violations([3])[0]
    assert holding(tap(law + timed, 5, no_worse=True)) == [False, False, False, True, True]
    if not timed:
        delivered = problem.solve([[2]]).demand[0, 0, 0]
        assert problem.evaluate(ALL)[1][2, 3] == pytest.approx(1 - delivered / 0.012, abs=1e-3)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_pump_past_its_curve_fails_and_gives_no_power(engine):
    booster = "[JUNCTIONS]\nK 0 30\n[PUMPS]\nU J K HEAD c\n[CURVES]\nc 12 6\n"
    problem = tap(booster, 5, engine=engine)
    assert problem.evaluate(ALL)[1][4, 3] > 0 and not problem.solve([[4]]).pump_power.any()
    assert "with 30 L/s: 25% too much" in problem.violations([4])[0]  # the curve ends at 2 × 12
    assert holding(tap(booster, 5, main=250, engine=engine, no_worse=True))[4]


def test_psi_bar_and_kpa_follow_the_specific_gravity():
    pressure = 45 - hazen_williams(900, 0.15, 0.012, 130)
    table = pd.DataFrame({"Junction": ["J"], "Pressure (bar)": [3.4]})
    for limit, metres in (("3.4 bar", 34.67 / 0.8), (table, 34.67 / 0.8), ("43 m", 43), (43, 43)):
        G = tap("SPECIFIC GRAVITY 0.8\n", limit).evaluate(ALL)[1]
        assert G[3, 0] == pytest.approx(metres - pressure, abs=0.01)


def test_an_island_is_named_before_the_search():
    with pytest.raises(InputError, match="no link joins junctions X and Y to a source"):
        tap("[JUNCTIONS]\nX 0 0\nY 0 0\n[PIPES]\nS X Y 100 100 130\n")


@pytest.mark.skipif(sys.platform == "win32", reason="it sets a POSIX limit")
def test_many_loadings_need_few_open_files():
    import resource

    loadings = [Loading(f"{i}", hour=i // 2, demand_factor=1 + i / 1000) for i in range(300)]
    problem, before = (
        PipeSizing(text(LINE), SIZES, 10, loadings=loadings),
        resource.getrlimit(resource.RLIMIT_NOFILE),
    )
    resource.setrlimit(resource.RLIMIT_NOFILE, (256, before[1]))
    try:
        F, _ = problem.verify([[4, 4]])
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, before)
    assert pytest.approx(problem.evaluate(np.array([[4, 4]]))[0], rel=1e-4) == F


def test_a_problem_is_the_same_after_use_and_pickling():
    problem = village(no_worse=True)
    before, G = fingerprint(problem, "it"), problem.evaluate(ALL)[1]
    assert not problem.violations([3]) and not problem.disagreements([3])
    problem.verify(ALL)
    assert fingerprint(problem, "it") == before == fingerprint(village(no_worse=True, threads=1), "it")
    assert before != fingerprint(village(no_worse=True, strict_tanks=True, main=100), "it")
    assert np.array_equal(pickle.loads(pickle.dumps(problem)).evaluate(ALL)[1], G)


def test_a_disagreement_is_named():
    problem = village()
    run = problem._written([3])
    off = replace(run.outcome, level_end=run.outcome.level_end + 0.25)
    problem._written = lambda x: replace(run, outcome=off)
    (sentence,) = problem.disagreements([3])
    assert "0.25 m on the last level of tank T" in sentence


def test_a_schedule_is_counted_and_priced():
    system = System(text(PUMPED))
    engine = EpanetPeriod(system, Levers(patterns=np.array([1])))
    designs = engine.designs(pattern=[[1, 0, 0, 1, 0, 1]])
    outcome, trace = engine.run(designs), engine.trace(designs)
    assert (outcome.starts, outcome.shortest_run, outcome.shortest_rest) == (2, 3600, 3600)
    lift = trace.head[:-1, 0] - 5
    energy = (9.81 * trace.flow[:-1, 2] * lift / 0.75).sum()
    assert outcome.energy == pytest.approx(energy, rel=2e-3)
    assert outcome.energy_cost == pytest.approx(0.2 * energy, rel=2e-3)


@pytest.mark.parametrize("link", ["U", "W"])
def test_each_lever_does_what_editing_the_file_does(link):
    def town(level, speed, setting):
        return text(
            PUMPED.replace(" PATTERN on", f" SPEED {speed}").replace("M A V", "M B V")
            + f"[JUNCTIONS]\nB 0 0\n[VALVES]\nW A B 200 TCV {setting}\n"
            + f"[CONTROLS]\nLINK {link} CLOSED IF NODE T ABOVE {level}\n"
        )

    system = System(town(8, 1, 2))
    engine = EpanetPeriod(system, Levers(links=np.array([2, 3]), controls=np.array([0])))
    designs = engine.designs(closed=[[1, 1], [0, 0]], setting=[[1, np.nan], [1.1, 30]], trigger=[[5], [3.8]])
    ours, edited = engine.run(designs).rows(slice(1, 2)), record(System(town(3.8, 1.1, 30))).outcome
    assert ours.level_high == pytest.approx(3.8, abs=1e-3)
    for mine, theirs in zip(ours.arrays(), edited.arrays(), strict=True):
        assert mine == pytest.approx(theirs, rel=1e-6, abs=1e-6, nan_ok=True)


def test_a_period_does_not_depend_on_the_one_before():
    system = System(load_network(LIBRARY / "Net1.inp"))
    engine = EpanetPeriod(system, Levers(np.flatnonzero(system.is_pipe)), threads=1)
    outcome = engine.run(engine.designs(diameter=np.outer([1, 0.2, 1], system.diameter[system.is_pipe])))
    assert all(np.array_equal(array[0], array[2]) for array in outcome.arrays())


@pytest.mark.skipif(not JUDGES.is_dir() or sys.platform != "linux", reason="the judge is not at hand")
@pytest.mark.parametrize("seed", range(6))
def test_what_holds_passes_an_independent_judge(seed, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(JUDGES)
    from check import Model, faults

    given, written = tmp_path / "given.inp", tmp_path / "design.inp"
    given.write_text(random_town(seed))
    sizes = {mm / 1000: mm for mm in (50, 80, 100, 150, 200, 250, 300, 400)}
    problem, rng = PipeSizing(given, sizes, 30, no_worse=True), np.random.default_rng(seed)
    steps = rng.integers(-2, 2, (12, problem.n_var)) * (rng.random((12, problem.n_var)) < 0.1)
    X = np.clip(problem.starting_designs()[0] + steps * np.arange(12)[:, None].clip(0, 1), 0, problem.xu)
    before, holds = Model(given).run(), ~problem.verify(X)[1].any(axis=1)
    for x in X[holds]:
        problem.write_inp(x, written, allow_failing=True)
        assert not faults(before, Model(written).run(), 30)


def test_guidance_sees_repeated_periods_as_one_long_run():
    """The village's tank falls for days, and nothing goes by the clock, so a longer duration is the same."""
    problem = village(main=100, hours=2, limit=42.5)
    evaluator = problem._scenarios.of_limits_going_on
    ((solved, _),) = evaluator.ordinary.observe(Batch(evaluator, np.array([[2]], np.int16)))
    hours = int(solved.time[-1] // 3600)
    assert hours > 4 and solved.time[solved.ends] == 2 * 3600
    long = record(System(load_network(text(VILLAGE.format(main=100, hours=hours))))).trace
    assert solved.time.tolist() == long.time.tolist()
    assert solved.head[:-1] == pytest.approx(long.head[:-1], abs=1e-3)
