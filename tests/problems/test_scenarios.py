"""Scenarios against plain EPANET, on files that are edited as a user would."""

import numpy as np
import pandas as pd
import pytest
from plain_epanet import pressures
from pumped_town import _TOWN, CONTROLS
from replayed_fires import replayed
from small_networks import ENGINES, text

from wdn_pymoo.algorithms import Effort
from wdn_pymoo.errors import InputError
from wdn_pymoo.problems import NetworkDesign, PumpTimetable, Scenario, Upgrade

TOWN = _TOWN + "[PATTERNS]\nflat 1\n[PIPES]\n6 A B 900 100 120\n[VALVES]\nV Out B 60 TCV 400\n" + CONTROLS
TOWN += "LINK 6 CLOSED AT TIME 3\nLINK V CLOSED AT TIME 4\n"
SERVED = ["A", "B", "C"]
NODES = [*SERVED, "Low", "High"]
DEMANDS = {"A": "A 18 day\n", "B": "B 12 day\n", "C": "C 6 day\n", "Up": ""}
CATALOG = {"diameter_mm": [100, 150, 200, 250, 300, 400], "cost_per_m": [40, 55, 70, 90, 115, 170]}


def without(link, content=TOWN):
    return "\n".join(line for line in content.splitlines() if not line.startswith(f"LINK {link} ")) + "\n"


def emergency(hour, hours, content=TOWN):
    return content + f"[TIMES]\nPattern Start {hour}\nDuration {hours}\n"


def drawing(node, litres, pattern="flat", factor=1):
    own = f"[DEMANDS]\n{DEMANDS[node]}{node} {litres / factor} {pattern}\n"
    return own + f"[OPTIONS]\nDemand Multiplier {factor}\n"


def from_period(node, litres, factor=1):
    """P1 trips at 8:00, as an extra demand begins that lasts to the end, at 11:00."""
    content = without("P1") + "LINK P1 CLOSED AT TIME 8\n[PATTERNS]\nlate 0 0 0 0 1 1\n[TIMES]\nDuration 11\n"
    return content + drawing(node, litres, "late", factor)


def problem_of(scenario, content=TOWN, engine="auto", decisions=None, **keys):
    keys = {"min_pressure": 1, "periods": 1, "catalog": pd.DataFrame(CATALOG)} | keys
    return NetworkDesign(
        text(content), decisions or [Upgrade()], [Scenario("day"), scenario], engine=engine, **keys
    )


def row(problem, constraint="min_pressure"):
    return problem.scenarios().set_index(["scenario", "constraint"]).loc["it", constraint]


def miss(problem):
    """Of the network as it stands, as a search sees it."""
    return problem.evaluate(problem.present_design[None])[1][0, 1]


LATE = {"hour": 8, "hours": 3, "start": "period", "closed": "P1"}
BY_HAND = {
    "factor": ({"demand_factor": 1.3}, TOWN + "[OPTIONS]\nDemand Multiplier 1.3\n"),
    "extra": ({"demand_factor": 1.2, "extra_demand": {"B": "9L/s"}}, TOWN + drawing("B", 9, factor=1.2)),
    "moment": ({"hour": 6, "extra_demand": {"B": "60L/s"}}, emergency(6, 0) + drawing("B", 60)),
    "peak": ({"hours": 2}, emergency(6, 2)),
    "pipe shut": ({"hour": 6, "hours": 2, "closed": "6"}, emergency(6, 2) + "[STATUS]\n6 Closed\n"),
    "pipe open": ({"running": "6"}, without("6")),
    "valve shut": ({"hour": 6, "hours": 2, "closed": "V"}, emergency(6, 2) + "[STATUS]\nV Closed\n"),
    "valve open": ({"running": "V"}, without("V") + "[STATUS]\nV Open\n"),
    "pump out": ({"closed": "P1"}, without("P1") + "[STATUS]\nP1 Closed\n"),
    "pump on": ({"hour": 6, "hours": 3, "running": "P2"}, emergency(6, 3, without("P2"))),
    "period": (LATE | {"demand_factor": 1.1, "extra_demand": {"B": "30L/s"}}, from_period("B", 30, 1.1)),
}


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("name", BY_HAND)
def test_a_scenario_is_the_file_edited_by_hand(name, engine):
    keys, content = BY_HAND[name]
    theirs = pressures(content, NODES).loc[8 * 3600 if name == "period" else 0 :]
    floor = dict(theirs[SERVED].min() + [1, 2, 3])
    town = without("P1") if name == "period" else TOWN
    problem = problem_of(Scenario("it", min_pressure=floor, **keys), town, engine)
    assert row(problem)["worst"] == pytest.approx(theirs["C"].min(), abs=0.01)
    ours = problem._evaluator.solve(problem.present_design[None]).outcomes["it"]
    assert ours.lowest[0, [1, 2, 4]] == pytest.approx(theirs[SERVED].min().to_numpy(), abs=0.01)
    assert ours.level_end[0] == pytest.approx(theirs.iloc[-1, 3:].to_numpy(), abs=0.01)


def test_an_emergency_starts_from_the_reserve():
    theirs = pressures(emergency(6, 1).replace("Low 42 3", "Low 42 1.2"), ["B"])
    problem = problem_of(Scenario("it", hour=6, hours=1, min_pressure={"B": 50}), reserve={"Low": 1.2})
    assert row(problem)["worst"] == pytest.approx(theirs["B"].min(), abs=0.01)


@pytest.mark.parametrize("engine", ENGINES)
def test_the_period_is_taken_up_between_its_steps(engine):
    theirs = pressures(TOWN + "[TIMES]\nReport Timestep 8:30\n", NODES).loc[8.5 * 3600]
    problem = problem_of(Scenario("it", hour="8:30", start="period", min_pressure={"B": 40}), engine=engine)
    assert row(problem)["worst"] == pytest.approx(theirs["B"], abs=0.002)
    assert miss(problem) == pytest.approx(40 - theirs["B"], abs=0.01)


KINDS = [
    {"demand_factor": 1.1},
    {"hour": 6},
    {"hour": 6, "hours": 2},
    {"hour": 8, "hours": 2, "start": "period"},
    *({"fire_flow": "5L/s"} | when for when in ({}, {"hour": 6}, {"hours": 2}, LATE)),
]


@pytest.mark.parametrize("keys", KINDS)
def test_exemptions_and_no_worse_work_in_every_kind(keys):
    keys = keys | {"fire_pressure" if "fire_flow" in keys else "min_pressure": 45}
    tagged = TOWN + "[TAGS]\nNODE A high\nNODE B high\nNODE C high\n"
    strict = problem_of(Scenario("it", **keys))
    assert row(strict)["result"] == "fail"
    assert miss(strict) > 0
    some = problem_of(Scenario("it", exempt=["B", "C"], **keys))
    assert row(some)["where"] == "A"
    assert miss(problem_of(Scenario("it", exempt_tag="high", **keys), tagged)) == 0
    eased = problem_of(Scenario("it", **keys), no_worse=True)
    assert row(eased)["result"] == "no worse"
    assert miss(eased) == 0
    thinner = eased._brief.judge(text(TOWN.replace("2 A B 600 200", "2 A B 600 170")))
    assert not thinner.verdicts["it"].holds


@pytest.mark.parametrize("start", ["reserve", "period"])
def test_each_lasting_fire_is_the_file_edited_by_hand(start):
    hydrants = [*SERVED, "Up"]
    fire = {"fire_flow": "22L/s", "fire_pressure": 20, "hydrants": hydrants, "demand_factor": 1.1}
    problem = problem_of(Scenario("it", **LATE | {"start": start}, **fire), without("P1"))
    table = problem.tables(problem.present_design)["fire-flow.csv"]
    lacking = []
    for node in hydrants:
        content = emergency(8, 3, without("P1")) + "[STATUS]\nP1 Closed\n" + drawing(node, 22, factor=1.1)
        theirs = pressures(content if start == "reserve" else from_period(node, 22, 1.1), [*NODES, "Up"])
        theirs = theirs.loc[0 if start == "reserve" else 8 * 3600 :]
        is_dry = (theirs[["Low", "High"]].min() < 0.201).any()
        lacking.append(is_dry or theirs[[*SERVED, node]].min(axis=None) < 20)
        assert table.loc[node, "holds"] != lacking[-1]
        if not is_dry:
            assert table.loc[node, "pressure_m"] == pytest.approx(theirs[node].min(), abs=0.01)
    assert 0 < sum(lacking) < len(hydrants)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_fire_without_an_hour_is_at_its_worst_moment(engine):
    _, lowest = replayed(TOWN + "[PATTERNS]\nfire 1\n", SERVED, 45, SERVED)
    problem = problem_of(Scenario("it", fire_flow="45L/s", fire_pressure=25), engine=engine)
    table = problem.tables(problem.present_design)["fire-flow.csv"].loc[SERVED]
    assert table["lowest_pressure_m"].to_numpy() == pytest.approx(lowest.min(axis=0), abs=0.02)
    assert table["holds"].tolist() == (lowest.min(axis=0) >= 25).tolist()
    assert miss(problem) == pytest.approx(np.maximum(25 - lowest.min(axis=0), 0).mean(), abs=0.02)


def test_storage_is_what_a_hand_calculation_gives():
    scenario = Scenario("it", hour=2, hours=2, closed="Boost", fire_flow="10L/s", fire_pressure=5)
    problem = problem_of(scenario)
    high = problem.tables(problem.present_design)["storage.csv"].loc["High"]
    area = np.pi / 4 * 9**2
    assert high["fire_m3"] == pytest.approx((10 + 6 * 0.4) * 7.2, abs=0.1)
    assert high["balancing_m3"] == pytest.approx((3 - 1.5) * area, abs=0.2)  # between the booster's levels
    assert high["capacity_m3"] == pytest.approx(3.8 * area, abs=0.01)
    assert (high["hydrant"], high["holds"]) == ("C", True)
    assert "Storage" in problem.view(problem.present_design).tables


def grid(size=7):
    names = [[f"J{i}{j}" for j in range(size)] for i in range(size)]
    ends = [(row[j], row[j + 1]) for row in names for j in range(size - 1)]
    ends += [(names[i][j], names[i + 1][j]) for i in range(size - 1) for j in (0, 3)]
    content = "[JUNCTIONS]\n" + "".join(f"{name} 0 0.5\n" for row in names for name in row)
    content += "[RESERVOIRS]\nR 50\n[OPTIONS]\nUnits LPS\n[PIPES]\nmain R J00 100 300 120\n"
    return content + "".join(f"{a}-{b} {a} {b} 150 100 110\n" for a, b in ends)


def test_giving_up_changes_no_verdict_and_nothing_is_kept():
    problem = problem_of(Scenario("it", hour=0, fire_flow="20L/s", fire_pressure=20), grid())
    X = (np.random.default_rng(1).random((60, problem.n_var)) < np.linspace(0, 1, 60)[:, None]) * problem.xu
    whole = problem.evaluate(X)[1][:, 1]
    hasty = problem.hints().evaluate(X.astype(np.int16))[1][:, 1]
    assert 0 < (whole > 0).sum() < len(X)
    assert np.array_equal(hasty > 0, whole > 0)
    assert problem.hints().evaluate(X[::-1].astype(np.int16))[1][::-1, 1] == pytest.approx(hasty, abs=1e-3)


def test_guidance_serves_every_hydrant():
    problem = problem_of(Scenario("it", hour=0, fire_flow="20L/s", fire_pressure=20), grid())
    found = problem.hints().improve(problem.present_design[None], np.ones((1, 1)), Effort(4000))
    assert problem.violations(problem.present_design)
    assert not problem.violations(found[0])


def test_a_timetable_sets_the_moments_of_its_own_fires():
    scenario = Scenario("it", fire_flow="45L/s", fire_pressure=40, hydrants="B", exempt=["A", "C"])
    problem = problem_of(scenario, decisions=[PumpTimetable()], catalog=None)
    for x in problem.starting_designs()[:2]:
        pressure = problem.tables(x)["fire-flow.csv"].loc["B", "pressure_m"]
        assert problem.evaluate(x[None])[1][0, 1] == pytest.approx(40 - pressure, rel=0.1)


def test_a_fire_has_one_minimum_pressure():
    with pytest.raises(InputError, match="Scenario 'it': In a fire, fire_pressure is the minimum"):
        problem_of(Scenario("it", fire_flow="20L/s", min_pressure=14))
