"""The staged model against EPANET on the files that it writes."""

import numpy as np
import pytest
import wntr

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
    problem = staged(BOOSTED, SUBURB, existing="all", min_pressure=35, engine=engine)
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
        ("", {"pump_heads": {"p": [40, 60]}}, "has no price"),
    ],
)
def test_energy_that_one_price_cannot_stand_for_gets_a_question(energy, settings, message):
    with pytest.raises(InputError, match=message):
        staged(PUMPED + energy, **settings)
    staged(PUMPED + energy, energy_price=0.1, **settings)
