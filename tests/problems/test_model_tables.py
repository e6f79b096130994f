"""Hydrants, zones, inflows and tariffs get the same care as price lists."""

import numpy as np
import pytest

from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import System
from wdn_pymoo.modelling.constraints._limits import pressure_by_node
from wdn_pymoo.modelling.objectives._tariff import read_tariff
from wdn_pymoo.modelling.scenarios.fires._hydrants import read_fires
from wdn_pymoo.network import Network, table_options
from wdn_pymoo.problems._shortage._storage import _hourly_inflow
from wdn_pymoo.problems._shortage._zones import read_zones

TOWN = "[JUNCTIONS]\nA 0 1\nB 0 1\n[RESERVOIRS]\nR 50\n[PIPES]\n1 R A 9 9 99\n2 A B 9 9 99\n"


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "t.csv").write_text(text.replace("¶", "\n"), "utf-8")
        return tmp_path / "t.csv"

    return save


@pytest.fixture(scope="module")
def system():
    return System(Network.from_text(TOWN))


@pytest.mark.parametrize(
    "text",
    [
        'Hydrant ID,Nearest junction,Needed fire flow (L/min),Available flow (L/min)¶H-1,A,"1,500",900',
        "Node,Base demand (L/s),NFF (L/s)¶A,2,25",
        "Knoten;Löschwasserbedarf (m³/h)¶A;90",
        "Nodo,Cota (m),Incendio (l/min)¶A,10,1.500",
        "A,25 L/s",
        "Hydrant,Junction,Required (L/s)¶1,A,25¶2,A,10",
        "Name,Static (m),Residual pressure (m),Fire demand (L/s),Hydrant test flow (L/s)¶A,50,30,25,40",
        "Node,Fire flow (imperial gallons per minute)¶A,329.9539",
        "Node,Fire flow (gpm UK)¶A,329.9539",
    ],
)
def test_hydrants(text, saved, system):
    fires = read_fires(system, None, 14, saved(text), None)
    assert (fires.nodes.tolist(), fires.residuals.tolist()) == ([0], [14])
    assert fires.flows == pytest.approx([0.025])


def test_hydrants_are_chosen_by_their_status(saved, system):
    table = saved("Node,Fire flow (L/s),Status¶A,25,Proposed¶B,30,Out of service¶B,20,In service")
    with table_options(rows={"Status": ["Proposed", "In service"]}):
        assert read_fires(system, None, 14, table, None).flows.tolist() == pytest.approx([0.025, 0.02])
    assert (
        len(read_fires(system, None, 14, saved("Node,Fire flow (L/s),Status¶A,25,Active¶B,30,"), None)) == 2
    )


def test_a_hydrant_keeps_its_own_pressure_and_a_tested_flow_is_no_demand(saved, system):
    table = saved("Node,Required residual (m),Measured flow (L/s)¶A,,70¶B,25,80")
    fires = read_fires(system, "10 L/s", 14, table, None)
    assert (fires.flows.tolist(), fires.residuals.tolist(), fires.pressure) == ([0.01, 0.01], [14, 25], 14)


@pytest.mark.parametrize(
    ("text", "question", "answer"),
    [
        ("Hydrant,Fed from,Fire flow (L/s)¶B,A,25", "several columns for the node", {"node": "Fed from"}),
        ("Node,Static (m),Flow (L/s)¶A,50,25", "or what was measured", {"fire_flow": "Flow"}),
        ("Node,Fire flow (L/s),Sprinklers (L/s)¶A,20,5", "count towards", {"fire_flow": "2+3"}),
        ("Node,Fire flow (L/s),Pressure (m)¶A,25,30", "must each hydrant keep", {"fire_pressure": None}),
        ("Node,Fire flow (L/s),Minimum (m)¶A,25,30", "must each hydrant keep", {"fire_pressure": "Minimum"}),
        ("Node,Fire flow (L/s),Duration (h)¶A,25,2", "how long a fire lasts", {"duration": None}),
        ("Node,Fire flow (L/s),Status¶A,25,Out of service", "'Out of service' count", {"status": None}),
    ],
)
def test_a_hydrant_list_in_doubt_gets_a_question(text, question, answer, saved, system):
    with pytest.raises(InputError, match=question):
        read_fires(system, None, 14, saved(text), None)
    with table_options(answer):
        fires = read_fires(system, None, 14, saved(text), None)
    assert (fires.nodes.tolist(), fires.flows.tolist()) == ([0], [pytest.approx(0.025)])


def test_no_junction_with_demand_goes_without_a_minimum(saved, system):
    def minima(limit):
        return pressure_by_node(system, limit, np.arange(2), "min_pressure")[:2].tolist()

    with pytest.raises(InputError, match="t.csv has no min pressure for junction B"):
        minima(saved("Node,Min pressure (m)¶A,20"))
    assert minima(saved("Node,Min pressure (m)¶A,20¶default,10")) == [20, 10]
    assert minima({"A": 20}) == [20, 0]


def test_a_zone_spelt_in_two_ways(saved, system):
    assert read_zones(saved("Node,Zone¶A,Süd¶B,Su\u0308d"), system, np.arange(2))[0] == ["Süd"]
    with pytest.raises(InputError, match="line 3.*'North' and 'NORTH' one zone"):
        read_zones(saved("Node,Zone¶A,North¶B,NORTH"), system, np.arange(2))


def test_inflows_sorted_by_something_else_than_time(saved):
    flows = _hourly_inflow(saved("Caudal (l/s);Hora¶4;3¶3;0¶2;2¶1;1"), "inflow")
    assert flows == pytest.approx([0.003, 0.001, 0.002, 0.004])


@pytest.mark.parametrize(
    "text", ["Time,Price (cents)¶22:00-06:00,8¶other,20", "Winter¶¶22:00-06:00;0,08¶06:00-22:00;0,2"]
)
def test_tariffs(text, saved):
    assert read_tariff(saved(text)).prices[None][[0, 720]] == pytest.approx([0.08, 0.2])
