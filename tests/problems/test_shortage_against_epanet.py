"""What the shortage model says was delivered, against EPANET's own arithmetic."""

import numpy as np
import pytest

from wdn_pymoo import Front
from wdn_pymoo.errors import InfeasibleError
from wdn_pymoo.network import Network
from wdn_pymoo.problems import IntermittentSupply

ENGINES = ["compiled", "epanet"]
# The pipe loses no head, so A has 16 m, and draws the root of 16/25 of its demand.
LEAKY = """
[JUNCTIONS]
A 24 5
[RESERVOIRS]
R 40
[PIPES]
a R A 1 900 140
[EMITTERS]
A 0.2
[OPTIONS]
Units LPS
Demand Model PDA
Minimum Pressure 0
Required Pressure 25
"""
IDLE_RULE = "[RULES]\nRULE 1\nIF NODE A PRESSURE ABOVE 900\nTHEN LINK a STATUS IS CLOSED\n"
TOWN = """
[JUNCTIONS]
LOW 5 6
TOP {top} 1
[RESERVOIRS]
R 70
[TANKS]
T 40 2 0 8 15 0
[PIPES]
main R LOW 1500 {main} 120
riser T LOW 50 200 120
spur LOW TOP 200 100 120
[TIMES]
Duration 24:00
[OPTIONS]
Units LPS
"""


def supply(text, **settings):
    usual = {"min_pressure": 10, "available": 0.75, "supply_hours": 6}
    return IntermittentSupply(Network.from_text(text), **usual | settings)


@pytest.mark.parametrize("text", [LEAKY, LEAKY + IDLE_RULE], ids=["steady", "period"])
def test_a_leak_is_not_water_delivered(text):
    problem, x = supply(text, objectives="worst_share"), np.array([1, 1, 1, 0])
    assert problem.fairness(x)["share"].item() == pytest.approx(0.75 * 0.8, abs=1e-3)
    assert problem.evaluate(x)[0] == pytest.approx([-0.75 * 0.8], abs=1e-3)
    assert "Justice fails" in problem.violations(x)[0]


@pytest.mark.parametrize("pump", ["HEAD 1", "HEAD 1 PATTERN 1"])
def test_a_demand_pattern_is_averaged_whatever_a_pump_calls_its_own(pump):
    text = LEAKY.partition("[EMITTERS]")[0] + "[OPTIONS]\nUnits LPS\n[PATTERNS]\n1 1 1.4\n[CURVES]\n1 5 20\n"
    text = text.replace("a R A", "a B A").replace("A 24 5", "A 24 5 1\nB 0 0") + f"[PUMPS]\np R B {pump}\n"
    problem = supply(text, hydraulic_hours=2)
    assert problem.demands().to_numpy().sum() == pytest.approx(0.005 * 1.2 * 86400)
    assert problem.pressures(problem.xu).loc["A"].max() < 16 + 20  # at full speed, and not at 1.2


@pytest.mark.parametrize("engine", ENGINES)
def test_a_junction_above_the_water_gets_none(engine):
    problem, x = supply(TOWN.format(top=55, main=100), engine=engine), np.tile([1, 1, 1, 0], 2)
    assert problem.evaluate(x)[1].any()
    with pytest.raises(InfeasibleError, match=r"(?s)TOP stands in the way.*TOP gets no water"):
        Front(problem, [x])
    assert len(Front(supply(TOWN.format(top=25, main=100), engine=engine), [x]).verified()) == 1


def test_a_subclass_may_add_an_objective_and_a_limit():
    class Crews(IntermittentSupply):
        def _evaluate(self, X, out, *args, **kwargs):
            super()._evaluate(X, out, *args, **kwargs)
            out["F"] = np.column_stack([out["F"], X[:, 1]])
            out["G"] = np.column_stack([out["G"], X[:, 0]])

    problem = Crews(Network.from_text(LEAKY), min_pressure=10, available=0.7, supply_hours=6, justice=0.5)
    problem.n_obj += 1
    problem.n_ieq_constr += 1
    front = Front(problem, [[1, 0, 1, 1], [0, 1, 1, 1]]).verified()
    assert front.X.tolist() == [[0, 1, 1, 1]] and front.table["f2"].tolist() == [1]


@pytest.mark.parametrize("engine", ENGINES)
def test_a_timetable_must_last_though_the_town_as_given_does_not(engine):
    # The main brings 3.3 L/s. The zones draw 5.25 L/s in 18 hours a day, and 1.75 L/s in 6.
    text = TOWN.format(top=25, main=65)
    problem, X = supply(text, justice=0, engine=engine), np.tile([[1, 1, 1, 0], [1, 0, 0, 0]], 2)
    for _, G in (problem.evaluate(X), problem.verify(X)):
        assert G.any(axis=1).tolist() == [True, False]
    assert problem.violations(X[0])[0].startswith("In period")
    assert not supply(text, justice=0, engine=engine, periods=1).violations(X[0])


def test_a_tank_that_empties_as_given_must_not_under_the_timetable():
    text = TOWN.format(top=0, main=150).replace("R 70", "R 39").replace("T 40 2 0 8 15", "T 40 0.1 0 8 15")
    text = text.replace("Duration 24:00", "Duration 24:00\nHydraulic Timestep 0:15")
    x = np.tile([1, 1, 1, 0], 2)
    assert "Tank T runs empty" in supply(text).violations(x)[0]
    assert not supply(text, tanks_may_empty=True).violations(x)
