"""A pipe is offered only where its class bears the pressure. The heads are worked out by hand."""

import pandas as pd
import pytest

from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import System
from wdn_pymoo.modelling.constraints._pressure_classes import highest_pressures
from wdn_pymoo.network import Network
from wdn_pymoo.problems import PipeSizing

# A source at 100 m feeds a valley at 0 m, a valve set to 30 m, and a booster that lifts 40 m at shut-off.
TOWN = Network.from_text(
    "[JUNCTIONS]\nHIGH 60 1\nLOW 0 1\nV 0 0\nREDUCED 5 1\nP 60 0\nHILL 95 1\n[RESERVOIRS]\nR 100\n"
    "[PIPES]\ntop R HIGH 100 200 130\nvalley HIGH LOW 100 200 130\nbehind V REDUCED 100 200 130\n"
    "rising P HILL 100 200 130\n[PUMPS]\nPU HIGH P HEAD C\n[VALVES]\nPRV LOW V 100 PRV 30\n"
    "[CURVES]\nC 2 30\n[OPTIONS]\nUnits LPS\n"
)
PRICES = pd.DataFrame({"Bore (mm)": [104, 95, 88], "Class": ["PN 6", "PN 10", "PN 16"], "€/m": [10, 15, 20]})


def test_each_zone_has_its_own_highest_pressure():
    assert highest_pressures(System(TOWN))[:4] == pytest.approx([40, 100, 30, 80], abs=0.01)


def test_each_pipe_is_offered_the_classes_that_bear_its_pressure():
    problem = PipeSizing(TOWN, PRICES, 10, objectives=["cost"])
    assert problem.xu.tolist() == [2, 1, 2, 1]
    assert problem.evaluate(problem.xu)[0] == pytest.approx([100 * (10 + 15 + 10 + 15)])


def test_a_list_that_is_too_weak_gets_a_question():
    with pytest.raises(InputError, match="pipe valley bears up to 9.8 bar.*6.0 bar"):
        PipeSizing(TOWN, PRICES[:1], 10)
    assert PipeSizing(TOWN, PRICES, 10, columns={"pressure_class": None}).xu.tolist() == [2, 2, 2, 2]
