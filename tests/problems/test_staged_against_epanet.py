"""The staged model against EPANET on the files that it writes."""

import pickle

import numpy as np
import pytest
import wntr
from pymoo.optimize import minimize

from wdn_pymoo import Front, check
from wdn_pymoo.algorithms import AMOSA
from wdn_pymoo.errors import InputError
from wdn_pymoo.network import Network
from wdn_pymoo.problems import RealOptionsDesign

ENGINES = ["compiled", "epanet"]
SIZES = {0.075: 15, 0.1: 25, 0.15: 45, 0.2: 70, 0.3: 130}
GROWTH = {"stages": [10, 10], "branches": [{"probability": 0.5, "demand": 1.2}, {"probability": 0.5}]}
SUBURB = {
    "stages": [10, 10],
    "areas": {"suburb": ["S"]},
    "branches": [{"probability": 0.5, "add": "suburb"}, {"probability": 0.5}],
}
UNITS = "[OPTIONS]\nUnits LPS\n"
# The suburb's tower, once it is built, starts a booster.
BOOSTED = """
[JUNCTIONS]
A 0 25
[RESERVOIRS]
R 45
[TANKS]
S 30 1 0 6 12 0
[PIPES]
main R A 900 150 120
spur A S 100 100 120
[PUMPS]
boost R A HEAD lift
[CURVES]
lift 50 12
[STATUS]
boost Closed
[CONTROLS]
LINK boost OPEN IF NODE S BELOW 2
"""
# The suburb draws most at 0:00, and the town at 12:00, when the source is low and a timer has shut a main.
SHIFTS = """
[JUNCTIONS]
A 0 10 town
S 0 40 night
[RESERVOIRS]
R 50 tide
[PIPES]
main R A 800 150 120
old R A 800 100 120
spur R S 50 200 120
[PATTERNS]
town 0.5 1 2.5 1
night 1 0 0 0
tide 1 1 0.9 1
[CONTROLS]
LINK old CLOSED AT TIME 7
LINK old OPEN AT CLOCKTIME 11 PM
[TIMES]
Duration 24:00
Pattern Timestep 6:00
Start ClockTime 2 AM
"""
PUMPED = """
[JUNCTIONS]
P 0 0
A 10 20
[RESERVOIRS]
R 0
[PIPES]
main P A 500 200 120
[PUMPS]
p R P HEAD lift
[CURVES]
lift 20 60
[ENERGY]
"""


def staged(text, tree=GROWTH, **settings):
    usual = {"catalog": SIZES, "min_pressure": 20, "objectives": ["cost"], "tree": tree}
    return RealOptionsDesign(Network.from_text(text + UNITS), **usual | settings)


def in_wntr(problem, x, folder, *where):
    """The pressures of a written file, by time in s and node."""
    problem.write_inp(x, folder / "a.inp", *where, allow_failing=True)
    model = wntr.network.WaterNetworkModel(str(folder / "a.inp"))
    return wntr.sim.EpanetSimulator(model).run_sim(str(folder / "run")).node["pressure"]


@pytest.mark.parametrize("engine", ENGINES)
def test_a_tank_that_is_not_built_starts_no_pump(engine, tmp_path):
    problem = staged(BOOSTED, SUBURB, existing="all", min_pressure=35, energy_price=0, engine=engine)
    written = in_wntr(problem, problem.xu, tmp_path).loc[0, "A"]
    assert written < 35
    assert problem.pressures(problem.xu).loc["A"].item() == pytest.approx(written, abs=0.01)
    assert problem.evaluate(problem.xu)[1][0] >= 2 * (35 - written) - 0.02  # now, and with no suburb


def test_each_tree_node_has_its_own_peak(tmp_path):
    problem = staged(SHIFTS, SUBURB)
    x = np.full(problem.n_var, 2)
    for node, time in {"now": 12 * 3600, "suburb": 0}.items():
        written = in_wntr(problem, x, tmp_path, node).loc[time, "A"]
        assert problem.pressures(x, node).loc["A", "peak"] == pytest.approx(written, abs=0.01)


def test_a_condition_s_file_is_at_its_hour(tmp_path):
    conditions = [{"name": str(hour), "hour": hour} for hour in (3, 13, 21.5)]
    problem = staged(SHIFTS, SUBURB, conditions=[*conditions, {"name": "fire", "extra_demand": {"A": 0.005}}])
    x = np.full(problem.n_var, 2)
    pressures = problem.pressures(x).loc["A"]
    assert pressures.nunique() == 4
    for condition, expected in pressures.items():
        assert in_wntr(problem, x, tmp_path, "now", condition)["A"].item() == pytest.approx(
            expected, abs=0.01
        )
    assert len(in_wntr(problem, x, tmp_path, "now", "period")) == 25


def test_energy_has_the_file_s_price_and_efficiency():
    problem = staged(PUMPED + "Global Price 0.15\nGlobal Efficiency 60\n", {"stages": [10]})
    yearly = 9.81 * 0.02 * 60 / 0.6 * 8760 * 0.15
    expected = 500 * 130 + sum(yearly / 1.04**year for year in range(1, 11))
    assert problem.evaluate(problem.xu)[0] == pytest.approx([expected], rel=1e-3)


@pytest.mark.parametrize(
    ("energy", "settings", "message"),
    [
        ("Global Price 0.1\nGlobal Pattern t\n[PATTERNS]\nt 1 2\n", {}, "prices from 0.1 to 0.2"),
        ("Global Price 0.1\nDemand Charge 5\n", {}, "a demand charge"),
        ("Global Price 0.1\nPump p Efficiency e\n[CURVES]\ne 20 50\n", {}, "Give pump_efficiency"),
        ("", {"pump_heads": {"p": [40, 60]}, "station_cost": 0}, "has no price"),
        ("", {}, "pump p has no price"),
    ],
)
def test_energy_that_one_price_cannot_stand_for_gets_a_question(energy, settings, message):
    with pytest.raises(InputError, match=message):
        staged(PUMPED + energy, **settings)
    staged(PUMPED + energy, energy_price=0.1, **settings)


TOWER = """
[JUNCTIONS]
A 5 12 day
[RESERVOIRS]
R 55
[TANKS]
T 42 3 0 5 {width} 0
[PIPES]
main R A 1800 200 120
riser T A 60 200 120
[PATTERNS]
day 0.6 1.3 1.5 0.6
[TIMES]
Duration 24:00
Pattern Timestep 6:00
"""
EVERY_SIZE = np.arange(len(SIZES))[:, None]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("width", "settings", "smallest"),
    [
        (8, {}, 3),
        (8, {"tanks_may_empty": True}, 2),
        (30, {}, 2),
        (30, {"periods": 1}, 0),
        (8, {"peak_only": True}, 0),
    ],
)
def test_the_main_must_refill_the_tank(width, settings, smallest, engine):
    # With the tank empty, 100 mm brings 5 L/s and 150 mm 16. Demand grows to 14 L/s, and 22 at the peak.
    # So with 150 mm the narrow tank empties in the peak, and with less even the wide one does, after days.
    problem = staged(TOWER.format(width=width), existing=["riser"], engine=engine, **settings)
    passes = [size >= smallest for size in range(len(SIZES))]
    assert (~problem.evaluate(EVERY_SIZE)[1].any(axis=1)).tolist() == passes
    assert (~problem.verify(EVERY_SIZE)[1].any(axis=1)).tolist() == passes
    assert [not problem.violations(x) for x in EVERY_SIZE] == passes


def test_a_search_ends_with_a_plan_that_check_passes_at_every_tree_node():
    problem = staged(TOWER.format(width=8).replace("1800 200", "1800 75"), existing="all", parallel=["main"])
    problem = pickle.loads(pickle.dumps(problem))
    x = Front.from_result(minimize(problem, AMOSA(), ("n_eval", 300), seed=1)).verified().X[0]
    assert problem.plan(x).pipes[["node", "diameter_mm"]].to_numpy().tolist() == [["now", 150]]
    assert all(check(problem.designed_network(x, node), 20).holds for node in problem.tree.nodes.index)
    assert "Tree node 'now': Tank T runs empty" in problem.violations(0 * x)[0]


def test_a_designed_pump_must_refill_the_tank_too():
    text = TOWER.format(width=8).replace("main R A", "main P A").replace("R 55", "R 0")
    text += "[JUNCTIONS]\nP 0 0\n[PUMPS]\np R P POWER 9\n"
    problem = staged(
        text, {"stages": [10]}, existing="all", pump_heads={"p": [0, 50]}, energy_price=0.1, station_cost=0
    )
    assert problem.evaluate([[0], [1]])[1].any(axis=1).tolist() == [True, False]


def test_energy_is_that_of_the_period():
    text = PUMPED.replace("A 10 20", "A 10 20 day") + "Global Price 0.1\n[PATTERNS]\nday 1 0.5\n"
    problem = staged(text, {"stages": [1]}, objectives=["energy"])
    kilowatts = 9.81 * (0.02 * 60 + 0.01 * 75) / 2 / 0.75  # the curve is 80 m less 20 m times (Q / 20 L/s)²
    for F, _ in (problem.evaluate(problem.xu[None]), problem.verify(problem.xu)):
        assert F.item() == pytest.approx(kilowatts * 8.76, rel=2e-3)


def test_a_pump_past_its_curve_fails():
    text = PUMPED.replace("lift 20 60", "lift 0 70\nlift 10 65\nlift 18 60\nlift 22 55")
    problem = staged(text, energy_price=0)
    assert problem.evaluate(problem.xu)[1].any() and "demand x1.2" in problem.violations(problem.xu)[0]
