"""Leakage, new valves, valve settings and levels of other links: levers, file and audit tell one story."""

import numpy as np
import pytest
from pymoo.optimize import minimize
from small_networks import LIBRARY

from wdn_pymoo.algorithms import Effort, ParetoSearch
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import System
from wdn_pymoo.network import Network, Option, SetStatus
from wdn_pymoo.problems import Cleaning, NetworkDesign, NewPRV, PumpLevels, Scenario, Upgrade, ValveSettings

# Wide pipes lose next to nothing, so every pressure is the head less the ground. Low1 to Low3 are a zone
# with two feeds, and Spare has no demand.
VALLEY = """
[JUNCTIONS]
High1 70 1
High2 70 1
Spare 95 0
Low1 20 1
Low2 20 1
Low3 25 1
[RESERVOIRS]
R 100
[PIPES]
main R High1 1000 500 130
ridge High1 High2 1000 500 130
stub High2 Spare 200 500 130
west High1 Low1 1000 300 130
east High2 Low2 1000 300 130
a Low1 Low3 4000 300 130
b Low3 Low2 4000 300 130
[OPTIONS]
Units LPS
[COORDINATES]
High1 0 10
Low1 0 0
"""
TOWN = """
[JUNCTIONS]
A 5 0
B 8 8 day
C 14 6 day
D 0 0
E 0 2 day
F 10 0
G 10 3 day
[RESERVOIRS]
Well 10
[TANKS]
T 48 3 0 6 14 0
U 36 2 0 4 8 0
[PIPES]
1 A B 600 200 90
2 B C 900 150 90
3 B T 700 200 90
4 B D 300 100 90
5 F G 100 100 90
6 G U 100 100 90
[PUMPS]
P Well A HEAD big
[VALVES]
V D E 100 PRV 40 0
Fill B F 100 TCV 20 0
[CURVES]
big 32 45
[PATTERNS]
day 0.4 0.4 1.0 1.7 1.5 1.0
[CONTROLS]
LINK P CLOSED IF NODE T ABOVE 5.5
LINK P OPEN IF NODE T BELOW 4
LINK Fill OPEN IF NODE U BELOW 2
LINK Fill CLOSED IF NODE U ABOVE 3.5
[ENERGY]
Global Price 0.2
[TIMES]
Duration 24
Pattern Timestep 4
[OPTIONS]
Units LPS
Accuracy 0.00001
"""
LAW = {"coefficient": 1e-8, "exponent": 1, "new_coefficient": 2e-9}
PRICES = {0.1: 300, 0.2: 800, 0.3: 1900, 0.5: 4500}


def valley(*decisions, text=VALLEY, **keywords):
    settings = {"objectives": "leakage", "leakage": LAW, "min_pressure": 20}
    return NetworkDesign(Network.from_text(text), decisions, **settings | keywords)


def test_a_zone_gets_valves_on_both_feeds_and_leaks_as_by_hand():
    problem = valley(NewPRV(most=2, setting=(10, 60), prices=PRICES))
    x = minimize(problem, ParetoSearch(), ("n_eval", 600), seed=1).opt[0].X
    assert sorted(problem.works(x).index) == ["PRV_east", "PRV_west"]
    assert problem.works(x)["cost"].sum() == 2 * 1900
    # Metres of pipe at each pressure. The reservoir's half of the main is lost to no junction.
    high = 2600 * 30 + 100 * 5
    today, planned = high + 5000 * 80 + 4000 * 75, high + 1000 * 80 + 4000 * 25 + 4000 * 20
    leakage = problem.facts(x)["leakage"]
    assert leakage["today"] == pytest.approx(1e-8 * 86400 * today, rel=1e-3)
    assert leakage["design"] == pytest.approx(1e-8 * 86400 * planned, rel=5e-3)
    assert not problem.violations(x)  # Spare leaks at 5 m, and has no claim to 20
    places = problem.designed_network(x).coordinates
    assert places["PRV_west_node"] == (0, 3)


def test_a_files_own_emitters_are_leaks_and_cost_water():
    text = VALLEY + "[EMITTERS]\nSpare 0.5\n"
    keywords = {"objectives": "life_cycle_cost", "water_price": 2, "years": 2, "discount_rate": 0.1}
    problem = valley(NewPRV("west", setting=50, prices=PRICES), text=text, leakage=None, **keywords)
    yearly = 2 * 0.0005 * 5**0.5 * 365 * 86400
    assert problem.costs([0, 0])["water"] == pytest.approx(yearly * (1 / 1.1 + 1 / 1.21), rel=1e-3)
    assert not problem.violations([0, 0])


def test_a_new_pipe_leaks_less_and_a_cleaned_one_does_not():
    upgrade = Upgrade("a", {0.3: 50}, roughness=150, parallel=True, cleaning=Cleaning(5, 140))
    problem = valley(upgrade)
    X = np.arange(problem.xu[0] + 1)[:, None]
    leaked = dict(zip(problem.design_table(X)["action:a"], problem.evaluate(X)[0][:, 0], strict=True))
    pipe = 86400 * 4000 * 77.5
    more = {"leave": 0, "clean": 0, "replace": -8e-9 * pipe, "parallel": 2e-9 * pipe}
    assert {name: one - leaked["leave"] for name, one in leaked.items()} == pytest.approx(more, 2e-3, 0.01)


def test_levers_file_audit_and_table_agree_on_any_design():
    decisions = [
        Upgrade(["2", "4"], {0.15: 40, 0.2: 60, 0.3: 90}, roughness=130, parallel=True),
        NewPRV(["2", "4"], most=2, setting=(25, 60), prices=PRICES),
        ValveSettings(setting=(20, 50)),
        PumpLevels(),
    ]
    keywords = {"leakage": LAW | {"exponent": 0.9}, "water_price": 1, "years": 1, "periods": 1}
    fire = Scenario("fire", hour=12, extra_demand={"C": 0.004}, min_pressure=10)
    problem = NetworkDesign(
        Network.from_text(TOWN), decisions, [fire], "life_cycle_cost", min_pressure=20, **keywords
    )
    assert "link Fill low (m)" in problem.design_table(problem.xl[None])
    X = np.random.default_rng(3).integers(problem.xu + 1, size=(200, problem.n_var))
    F, G = problem.evaluate(X, return_values_of=["F", "G"])
    assert problem.evaluate(problem.designs_from_table(problem.design_table(X)))[0] == pytest.approx(F)
    rows = np.flatnonzero(~G.any(axis=1))[:4]
    assert len(rows) == 4
    assert problem.verify(X[rows])[0] == pytest.approx(F[rows], rel=1e-3)
    for row in rows:
        audit = problem.audit(problem.designed_network(X[row]))
        assert audit.verdict.holds, audit.verdict.failures
        assert sum(audit.costs.values()) == pytest.approx(F[row, 0], rel=1e-3)
        assert sorted(work.id for work in audit.works) == sorted(problem.works(X[row]).index)


def test_an_audit_refuses_valves_that_are_not_on_offer():
    generous = valley(NewPRV(["west", "east"], most=2, setting=(10, 60), prices=PRICES))
    design = generous.designed_network([1, 300, 2, 300])
    assert generous.audit(design).verdict.holds
    for decision, file, fault in (
        (NewPRV(["west", "east"], setting=(10, 60), prices=PRICES), design, "more than 1 new valve"),
        (NewPRV(["west", "a"], most=2, setting=(10, 60), prices=PRICES), design, "new valve PRV_east"),
        (
            NewPRV(most=2, setting=(10, 60), prices=PRICES),
            design.edited([SetStatus("PRV_east", 61)]),
            "range",
        ),
    ):
        assert fault in " ".join(valley(decision).audit(file).verdict.failures)


def test_a_bypass_keeps_in_step_with_its_pump():
    bypass = "[PIPES]\nround Well A 10 20 100\n[STATUS]\nround Closed\n[CONTROLS]\n"
    bypass += "LINK round OPEN IF NODE T ABOVE 5.5\nLINK round CLOSED IF NODE T BELOW 4\n"
    problem = NetworkDesign(
        Network.from_text(TOWN + bypass), [PumpLevels("P")], None, "energy", min_pressure=5
    )
    x = np.array([26, 30])
    system = System(design := problem.designed_network(x))
    levels = {
        name: {(one.level, one.action) for one in system.controls if system.link_ids[one.link] == name}
        for name in ("P", "round")
    }
    (low, _), (high, _) = sorted(levels["P"])
    assert high < 4 and levels["round"] == {(low, "CLOSED"), (high, "OPEN")}
    assert problem.evaluate(x)[0][0] == pytest.approx(problem.verify(x[None])[0][0, 0], 1e-3)
    assert problem.audit(design).offer[0].holds


def test_water_age_is_the_time_in_the_main():
    text = "[JUNCTIONS]\nJ 0 1\n[RESERVOIRS]\nR 50\n[PIPES]\n1 R J 5000 200 100\n[OPTIONS]\nUnits LPS\n"
    problem = valley(Upgrade("1", {0.3: 50}), text=text, leakage=None, objectives="water_age")
    hours = 5000 * np.pi / 4 * np.array([0.2, 0.3]) ** 2 / 0.001 / 3600
    assert problem.evaluate(np.array([[0], [1]]))[0][:, 0] == pytest.approx(hours, rel=0.03)


def test_carbon_adds_the_energy_of_the_whole_life_to_the_pipes():
    upgrade = Upgrade("2", [Option(0.2, 60, 130, carbon=0.1)])
    keywords = {"min_pressure": 5, "years": 20, "discount_rate": 0.05, "energy_carbon": 0.5}
    problem = NetworkDesign(Network.from_text(TOWN), [upgrade], None, ["carbon", "energy"], **keywords)
    tonnes, kwh = problem.evaluate(np.array([1]))[0]
    assert tonnes == pytest.approx(900 * 0.1 + kwh * 365 * 20 * 0.0005)


@pytest.mark.parametrize(
    ("decision", "keywords", "words"),
    [
        (NewPRV(setting=(60, 20), prices=PRICES), {}, "from 60 down to 20"),
        (NewPRV("wets", setting=30, prices=PRICES), {}, "no pipe 'wets'"),
        (NewPRV(setting=30, prices={0.3: 1900}), {}, "end at 300 mm, and pipe main"),
        (NewPRV(setting=30), {}, "no prices"),
        (ValveSettings("west", setting=30), {}, "'west' is no valve"),
        (ValveSettings(setting=30), {}, "no valve of"),
        (Upgrade("a", {0.4: 1}), {"leakage": None}, "Nothing leaks"),
        (Upgrade("a", {0.4: 1}), {"leakage": {"coefficient": 1e-8}}, "needs a coefficient and an exponent"),
        (Upgrade("a", {0.4: 1}), {"leakage": LAW | {"coefficient": 2}}, "such as 1e-8"),
    ],
)
def test_bad_input_is_refused_before_the_search(decision, keywords, words):
    with pytest.raises(InputError, match=words):
        valley(decision, **keywords)


def test_the_prices_of_valves_must_cover_a_pipe_that_may_be_enlarged():
    with pytest.raises(InputError, match="pipe west may be 600 mm"):
        valley(Upgrade("west", {0.6: 90}), NewPRV("west", setting=30, prices=PRICES))


def test_the_descent_of_large_towns_mends_a_failing_one_and_then_saves(monkeypatch):
    monkeypatch.setattr("wdn_pymoo.modelling._descent._DEAR", 0)
    decisions = [
        Upgrade(catalog={0.15: 40, 0.2: 60}, roughness=130, parallel=True),
        NewPRV(["2", "4"], setting=(20, 60), prices=PRICES),
        ValveSettings(setting=(20, 50)),
        PumpLevels(),
    ]
    keywords = {"leakage": LAW, "water_price": 1, "years": 10, "periods": 1, "min_pressure": 20}
    town = Network.from_text(TOWN.replace("2 B C 900 150", "2 B C 900 80"))
    problem = NetworkDesign(town, decisions, None, "life_cycle_cost", **keywords)
    assert problem.given_failures()
    hints = problem.hints()
    first = hints.starts(Effort(100, seed=1))[:1]
    (x,) = hints.improve(first, np.ones((1, 1)), Effort(400, seed=1))
    assert not problem.violations(x)
    assert problem.costs(x).sum() < problem.costs(first[0]).sum()
    assert problem.works(x).loc["2", "action"] in ("replace", "parallel")


def test_sites_for_valves_do_not_fail_a_town_that_builds_none():
    """With its pump out Net1 runs dry, and EPANET then does not balance the valves that might be built."""
    outage = Scenario("pump out", outage=["9"], hours=3, min_pressure=8)
    valves = NewPRV(most=2, setting=(15, 60), prices={1.0: 1000})
    problem = NetworkDesign(LIBRARY / "Net1.inp", [valves], [outage], min_pressure=14, no_worse=True)
    assert not problem.verify(np.zeros((1, problem.n_var), int))[1].any()


def test_a_siphon_that_no_worse_excuses_is_excused_at_the_site_of_a_valve_too():
    """The main crosses a crest 15 m above the reservoir."""
    crest = VALLEY.replace("main R High1 1000", "up R Crest 900 500 130\nmain Crest High1 1000")
    crest = Network.from_text(crest.replace("Spare 95 0", "Spare 95 0\nCrest 115 0"))
    valves = NewPRV(pipes=["up"], setting=(15, 60), prices={1.0: 1000})
    problem = NetworkDesign(crest, [valves], min_pressure=14, no_worse=True)
    none = np.zeros((1, problem.n_var), int)
    assert not problem.evaluate(none)[1].any()
    assert NetworkDesign(crest, [valves], min_pressure=14).evaluate(none)[1].any()
