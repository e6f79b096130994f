"""New tanks, larger tanks and added pumps: the levers, the written file and its audit tell one story."""

import numpy as np
import pytest
from pymoo.optimize import minimize

from wdn_pymoo import cases
from wdn_pymoo.algorithms import ParetoSearch
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import System
from wdn_pymoo.network import AddTank, Network, NewPipe, NewPump, SetTank
from wdn_pymoo.problems import (
    AddPump,
    EnlargeTank,
    NetworkDesign,
    NewTank,
    PumpLevels,
    PumpTimetable,
    Scenario,
)

TEXT = """
[JUNCTIONS]
A 5 0
B 8 12 day
C 14 10 day
[RESERVOIRS]
Well 10
[TANKS]
T 48 3 0 6 14 0
[PIPES]
1 A B 600 200 120
2 B C 900 150 120
3 B T 700 200 120
[PUMPS]
P Well A HEAD big
[CURVES]
big 24 45
[PATTERNS]
day 0.4 0.4 1.0 1.7 1.5 1.0
[ENERGY]
Global Price 0.2
[TIMES]
Duration 24
Hydraulic Timestep 1
Pattern Timestep 4
[OPTIONS]
Units LPS
Accuracy 0.00001
[COORDINATES]
Well 0 0
A 100 0
B 700 0
C 1600 0
T 700 700
"""
CONTROLS = "[CONTROLS]\nLINK P CLOSED IF NODE T ABOVE 5.5\nLINK P OPEN IF NODE T BELOW 4\n"
RULES = "[RULES]\nRULE 1\nIF TANK T LEVEL > 4\nTHEN PUMP P STATUS IS CLOSED\nELSE PUMP P STATUS IS OPEN\n"
TOWN = Network.from_text(TEXT + CONTROLS)
PRICES = {100: 50_000, 500: 130_000}
TANK = {
    "prices": PRICES,
    "floor": (42, 50),
    "top": (48, 55),
    "diameter": (4, 14),
    "reserve": (0.5, 3),
    "riser": {"length": 20},
}
SMALL = {"points": [("10 L/s", 44)], "cost": 7000, "name": "small"}


def design(*decisions, network=TOWN, **keywords):
    settings = {"catalog": {0.1: 60, 0.2: 110}, "min_pressure": 20, "periods": 1, "years": 1}
    return NetworkDesign(network, decisions, objectives="life_cycle_cost", **settings | keywords)


@pytest.mark.parametrize(
    "operation", [(), (PumpTimetable("P", interval=4),), (PumpLevels("P", max_starts=4),)]
)
def test_levers_file_audit_and_table_agree_on_any_design(operation):
    works = (
        NewTank(most=2, **TANK),
        EnlargeTank(prices=PRICES),
        AddPump("P", most=2, cost=9000, curves=[SMALL]),
    )
    fire = Scenario("fire", hour=12, hours=1, extra_demand={"C": 0.01}, min_pressure=10)
    problem = design(*works, *operation, scenarios=[Scenario("day"), fire])
    X = np.random.default_rng(3).integers(problem.xu + 1, size=(400, problem.n_var))
    F, G = problem.evaluate(X, return_values_of=["F", "G"])
    passes = ~G.any(axis=1)
    rows = [*np.flatnonzero(passes)[:3], *np.flatnonzero(~passes)[:2]]
    assert passes[rows].tolist() == [True] * 3 + [False] * 2
    for row in rows:
        found = problem.audit(problem.designed_network(X[row]))
        assert found.offer[0].holds, found.offer[0].sentence
        assert found.verdict.holds == passes[row]
        assert found.costs["works"] == pytest.approx(problem.works(X[row])["cost"].sum())
        assert not passes[row] or sum(found.costs.values()) == pytest.approx(F[row, 0], rel=1e-4)
    assert problem.verify(X[rows[:3]])[0] == pytest.approx(F[rows[:3]], rel=1e-4)
    assert not problem.disagreements(X[rows[0]])
    assert problem.tables(X[rows[0]])
    again = problem.designs_from_table(problem.design_table(X))
    assert problem.evaluate(again, return_values_of=["F"]) == pytest.approx(F)


def test_a_new_tank_is_priced_between_the_listed_volumes_and_stands_on_the_map():
    fixed = {"floor": 46, "top": 52, "diameter": 8, "reserve": 1}
    problem = design(NewTank("C", **TANK | fixed))
    x = [1, 0, 0, 0, 0, 1]
    volume = np.pi * 4**2 * 6
    assert problem.works(x)["cost"].to_dict() == pytest.approx(
        {"C_tank": 50_000 + 200 * (volume - 100), "C_riser": 20 * 110}
    )
    written = problem.designed_network(x)
    assert written.rows("TANKS")[1] == ["C_tank", "46", "1", "0", "6", "8", "0"]
    assert written.coordinates["C_tank"] == pytest.approx((1664, 0))


def test_a_new_tank_may_not_fall_below_its_reserve():
    problem = design(NewTank("C", **TANK | {"floor": 50, "top": 55, "diameter": 10, "reserve": 3}))
    assert any("reserve" in words and "C_tank" in words for words in problem.violations([1, 0, 0, 0, 0, 0]))


def test_an_enlarged_tank_holds_the_listed_volume_more():
    system = System(design(EnlargeTank(prices=PRICES)).designed_network([2]))
    assert system.tank_area[system.tanks] * 6 == pytest.approx(np.pi * 7**2 * 6 + 500)


@pytest.mark.parametrize("commands", [CONTROLS, RULES])
def test_an_added_pump_that_nothing_decides_runs_as_its_twin(commands):
    problem = design(AddPump("P", cost=1), network=Network.from_text(TEXT + commands))
    run = problem.audit(problem.designed_network([1])).judgement.run
    twin, added = run.trace.is_open[:, run.system.pumps].T
    assert (twin == added).all()
    assert 0 < added.sum() < len(added)


def test_a_pump_that_is_not_built_leaves_no_trace():
    problem = design(AddPump("P", most=2, cost=1), PumpTimetable(interval=12))
    x = [1, 1, 1, 1, 0, 1, 1]
    text = problem.designed_network(x).text
    assert "P_new_1" not in text
    assert text.count("P_new") == 1
    assert problem.tables(x)["timetable.csv"].columns.tolist() == ["clock", "P", "P_new"]


@pytest.mark.parametrize(
    ("edits", "words"),
    [
        ([SetTank("T", diameter=14.2)], "a diameter of 14.20 m at tank T"),
        ([NewPump("X", "P"), NewPump("Y", "P")], "new pump Y"),
        ([AddTank("N", 45, 1, 12, 5), NewPipe("R", "C", "N", 20, 0.1, 120)], "a top of 57.00 m at tank N"),
        ([AddTank("N", 45, 1, 6, 5), NewPipe("R", "C", "N", 9, 0.1, 120)], "a riser of this size"),
        ([AddTank("N", 45, 1, 6, 5), NewPipe("R", "B", "N", 20, 0.1, 120)], "new tank N"),
    ],
)
def test_works_that_are_not_on_offer_fail_a_design(edits, words):
    works = NewTank("C", **TANK), EnlargeTank(prices=PRICES), AddPump("P", cost=1)
    assert words in design(*works, engine="epanet").audit(TOWN.edited(edits)).offer[0].sentence


@pytest.mark.parametrize(
    ("decision", "words"),
    [
        (NewTank("T", **TANK), "at: network.inp has no junction 'T'"),
        (NewTank(**TANK | {"top": (55, 48)}), "top runs from 55 down to 48"),
        (NewTank(**TANK | {"top": (4, 8)}), "leaves no room above a floor at 42 m"),
        (NewTank(**TANK | {"diameter": 40}), "prices of tanks end at 500 m³"),
        (NewTank(**TANK | {"riser": None}), "needs a riser"),
        (NewTank(), "no prices and no floor"),
        (EnlargeTank("B", prices=PRICES), "has no tank 'B'"),
        (EnlargeTank(prices={100: 5, "0.1 ML": 6}), "listed twice"),
        (AddPump("1", cost=1), "has no pump '1'"),
        (AddPump("P"), "has no price"),
        (AddPump("P", curves=[{"points": [(0.01, 40), (0.02, 50)], "cost": 1}]), "the heads fall"),
    ],
)
def test_a_faulty_decision_gets_one_clear_error(decision, words):
    with pytest.raises(InputError, match=words):
        design(decision)


def test_the_search_gives_a_grown_town_a_pump_and_a_plan_that_passes():
    problem = cases.hill_town_growth(objectives="life_cycle_cost")
    assert problem.given_failures()
    x = np.atleast_2d(minimize(problem, ParetoSearch(), ("n_eval", 3000), seed=1).X)[0]
    assert not problem.violations(x)
    assert "add pump" in problem.works(x)["action"].tolist()


def test_a_run_leaves_out_works_that_nothing_needs():
    """The town passes as it is, so for cost alone nothing is built."""
    decisions = [EnlargeTank(prices=PRICES), AddPump("P", cost=9000)]
    problem = NetworkDesign(TOWN, decisions, objectives=["cost"], min_pressure=10)
    generous = np.ones((1, problem.n_var), int)
    assert problem.verdict(0 * generous[0]).holds and problem.verdict(generous[0]).holds
    assert not problem.trimmed(generous).any()
    outage = Scenario("pump out", hours=24, closed=["P"])
    needed = NetworkDesign(TOWN, decisions, [outage], ["cost"], min_pressure=10)
    assert needed.works(needed.trimmed(generous)[0])["action"].tolist() == ["add pump"]
