"""Controls, rules and speeds on both engines, and what a record says of them."""

import random

import numpy as np
import pytest
from random_controls import Case, controlled_town, every_case
from small_networks import ENGINES, hazen_williams, text

from wdn_pymoo.hydraulics import Levers, System, open_engine, open_period, record

AS_IS = ("", "")
# Each case, and some words of what its user is told.
PASSED_OVER = {
    Case("PIPE", "tank", AS_IS, "timer", "CLOSED"): "ignores 'LINK X CLOSED AT TIME 2' at 2:00",
    Case("TCV", "tank", ("", "Open"), "timer", "CLOSED"): "a full or empty tank has shut X",
    Case("PUMP", "feed", ("SPEED 0", ""), "rule", "OPEN"): "Rule 1 does not start pump X",
    Case("PUMP", "feed", ("", "Closed"), "pressure", "OPEN"): "Write 0 for it in [STATUS]",
    Case("PUMP", "feed", ("SPEED 0.9", "Closed"), "pressure", 0.9): "starts closed at that very speed",
    Case("GPV", "feed", ("", "Closed"), "pressure", "OPEN"): "act on a GPV",
}
EMPTIED_THROUGH_A_TCV = Case("TCV", "tank", AS_IS, "timer", 20)
SOURCE = "[JUNCTIONS]\nA {} 0\nB 0 {}\n[RESERVOIRS]\nR 30\n[OPTIONS]\nUnits LPS\n[PIPES]\n2 A B 400 200 120\n"


def outcome(system, engine):
    period = open_period(system, Levers(), engine=engine)
    return period.run(period.designs()), period.name


@pytest.mark.parametrize(
    "case", [*PASSED_OVER, EMPTIED_THROUGH_A_TCV, *random.Random(0).sample(every_case(), 150)], ids=str
)
def test_the_chosen_engine_is_epanet_within_5_cm(case):
    system = System(text(controlled_town(case)))
    ours, theirs = (outcome(system, engine)[0] for engine in ("auto", "epanet"))
    assert bool(ours.unbalanced[0]) == bool(theirs.unbalanced[0])
    if not theirs.unbalanced[0]:
        assert ours.lowest[0, 1:] == pytest.approx(theirs.lowest[0, 1:], abs=0.05)
        assert ours.level_end == pytest.approx(theirs.level_end, abs=0.05)
        assert ours.setting_end == pytest.approx(theirs.setting_end, nan_ok=True)


@pytest.mark.parametrize("case", PASSED_OVER, ids=str)
def test_what_epanet_passes_over_is_copied_and_named(case):
    system = System(text(controlled_town(case)))
    (notice,) = (one for one in record(system).warnings if one.kind == "ignored")
    assert PASSED_OVER[case] in notice.sentence and notice.elements == ("X",)
    assert outcome(system, "auto")[1] == "compiled"


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("case", [case for case in PASSED_OVER if case.kind == "PUMP"], ids=str)
def test_a_lever_that_is_left_alone_starts_a_pump_as_the_file_does(case, engine):
    system = System(text(controlled_town(case)))
    period = open_period(system, Levers(links=system.pumps), engine=engine)
    speed = system.setting[system.pumps]
    designs = period.designs(closed=[[True], system.closed[system.pumps]], setting=[[0], speed])
    stopped, as_in_file = period.run(designs).energy[:, 0]
    assert stopped > 1 and as_in_file == 0


@pytest.mark.parametrize("kind", ["GPV", "PBV"])
def test_a_valve_that_leaks_into_a_full_tank_is_left_to_epanet(kind):
    system = System(text(controlled_town(Case(kind, "tank", AS_IS, "timer", "OPEN"))))
    assert [(one.elements, one.time) for one in record(system).warnings if one.kind == "leak"] == [
        (("X",), 0)
    ]
    assert outcome(system, "auto")[1] == "epanet"


def test_a_control_that_epanet_obeys_early_is_left_to_it():
    assert (
        outcome(System(text(controlled_town(Case("FCV", "feed", AS_IS, "pressure", 9)))), "auto")[1]
        == "epanet"
    )


@pytest.mark.parametrize(("kind", "engine"), [("PRV 30", "epanet"), ("TCV 5", "compiled")])
def test_a_psv_with_no_fixed_head_behind_it_is_left_to_epanet(kind, engine):
    network = text(
        "[JUNCTIONS]\nA 0 0\nB 0 0\nC 0 0\nD 0 2\n[RESERVOIRS]\nHigh 80\nLow 20\n[OPTIONS]\nUnits LPS\n"
        "[PIPES]\n1 High A 800 150 110\n2 B C 600 200 110\n3 D Low 900 150 110\n"
        f"[VALVES]\nSustain A B 150 PSV 77 0\nSecond C D 150 {kind} 0\n"
    )
    assert open_engine(network).name == engine


def test_a_valve_that_cannot_deliver_is_named_with_its_time():
    run = record(System(text(controlled_town(Case("FCV", "feed", AS_IS, "timer", 90)))))
    assert [one[:4] for one in run.warnings] == [("valve", ("X",), 2 * 3600, 8)]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("curve", "speed", "past", "lift"),
    [
        ("C 0 40\nC 5 39\nC 10 37\nC 16 34", 1, 0.5, 30),  # the last piece goes on
        ("C 0 40\nC 5 39\nC 10 37\nC 16 34", 1.2, 0.25, 32 * 1.44),
        ("C 10 30", 1, 0.2, 40 - 10 * 2.4**2),
        ("C 0 40\nC 10 39\nC 20 36", 1, 0, 40 - 2.4**2),
    ],
)
def test_how_far_a_pump_is_past_its_curve(engine, curve, speed, past, lift):
    system = System(text(SOURCE.format(0, 24) + f"[PUMPS]\nP R A HEAD C SPEED {speed}\n[CURVES]\n{curve}\n"))
    found = outcome(system, engine)[0]
    assert (found.past_curve[0, 0], found.least_lift[0, 0]) == pytest.approx((past, lift), abs=2e-3)
    assert any(one.kind == "pump_flow" for one in record(system).warnings) == (past > 0)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_pump_at_speed_0_stands(engine):
    pump = "[PUMPS]\nP R A HEAD C SPEED 0\n[CURVES]\nC 10 30\n"
    beside = outcome(System(text(SOURCE.format(0, 9) + "1 R A 500 100 120\n" + pump)), engine)[0]
    assert (beside.past_curve[0, 0], beside.least_lift[0, 0], beside.runout[0, 0]) == (0, np.inf, 0)
    assert outcome(System(text(SOURCE.format(0, 9) + pump)), engine)[0].cut_off[0] == 1


@pytest.mark.parametrize("engine", ENGINES)
def test_suction_counts_only_where_water_passes(engine):
    hill = "1 R A 500 200 120\n3 B Top 100 100 120\n[JUNCTIONS]\nTop 70 0\n"
    system = System(text(SOURCE.format(45, 20) + hill))
    found = outcome(system, engine)[0]
    assert found.suction[0] == pytest.approx([-15 - hazen_williams(500, 0.2, 0.02), 0, 0], abs=0.005)
    assert found.lowest[0, 2] < -40


@pytest.mark.parametrize(("option", "kinds"), [("STOP", ["halts"]), ("CONTINUE 10", ["unstable"])])
def test_the_files_own_trials_are_heeded(option, kinds):
    ring = f"1 R A 500 200 120\n3 R B 900 80 120\n[OPTIONS]\nTrials 1\nUnbalanced {option}\n"
    run = record(System(text(SOURCE.format(0, 20) + ring)))
    assert [one.kind for one in run.warnings] == kinds and run.converged
