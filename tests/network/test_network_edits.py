"""Typed edits. The expected text is written by hand, and SI values are read back by EPANET."""

import numpy as np
import pytest

from wdn_pymoo import network as n
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import System, record

TOWN = """\
[JUNCTIONS]
 a  10  4  day  ; school
 b  12  6
[RESERVOIRS]
 r  20
[TANKS]
 t  50  3  1  6  20  0
[PIPES]
 1  a  b  800  200  110
 2  b  t  300  200  110
[PUMPS]
 p  r  a  HEAD k  SPEED 0.9  PATTERN day
[CURVES]
 k  30  50
[PATTERNS]
 day  1  0.9  ; metered
 day  1.1
 1  2
[CONTROLS]
 LINK p CLOSED IF NODE t ABOVE 5
 LINK 1 CLOSED AT TIME 2
 LINK 1 OPEN AT TIME 5
[RULES]
RULE night
IF TANK t LEVEL < 2
THEN PUMP p STATUS IS OPEN
AND PIPE 2 STATUS IS OPEN
[ENERGY]
 Pump p Price 0.2
[TIMES]
 Duration 6
[OPTIONS]
 Units LPS
"""


def town(units="LPS"):
    return n.Network.from_text(TOWN.replace("LPS", units))


@pytest.mark.parametrize("units", ["LPS", "CMD\n Pressure kPa", "GPM\n Specific Gravity 1.2", "AFD"])
def test_new_works_have_their_si_values_in_any_units(units):
    network = town(units).edited(
        [
            n.NewJunction("c", 11, at=(1, 2)),
            n.SetEnds("1", end="c"),
            n.NewValve("v", "c", "b", "PRV", 0.2, 31),
            n.AddTank("u", 40, 2, 7, 9, at=(3, 4)),
            n.NewPipe("riser", "u", "b", 30, 0.15, 120),
            n.NewPump("q", beside="p"),
            n.SetTank("t", level=1.5, diameter=12),
            n.SetStatus("v", 28.0),
            n.SetEmitter("b", 2e-4),
            n.SetDemand("b", 0.003),
            n.NewControl("q", "OPEN", node="u", below=1.25),
            n.NewControl("v", 20.0, node="a", above=44),
            n.NewControl("q", 0.8, clock=12 * 3600 + 60),
            n.SetControlLevel(0, 1.7),
            n.RemoveControls([1, 2]),
            n.SetOption("Demand Model", "PDA"),
            n.SetOption("Required Pressure", 14),
            n.SetTime("Duration", 5400),
        ]
    )
    system = System(network)
    node, link = system.node_ids.index, system.link_ids.index
    assert system.elevation[[node("c"), node("u")]] == pytest.approx([11, 40])
    assert system.level[[node("t"), node("u")]] == pytest.approx([1.5, 2])
    assert system.tank_area[[node("t"), node("u")]] == pytest.approx([np.pi * 36, np.pi * 20.25])
    assert system.end[link("1")] == system.start[link("v")] == node("c")
    assert (system.diameter[link("v")], system.si_setting[link("v")]) == pytest.approx((0.2, 28))
    assert system.curves[link("q")] == pytest.approx(system.curves[link("p")])
    assert (system.price.tolist(), system.speed_pattern[link("q")]) == ([0.2, 0.2], 0)
    assert (system.emitter[node("b")], system.demand(0)[node("b")]) == pytest.approx((2e-4, 0.003))
    assert [control.level for control in system.controls] == pytest.approx([1.7, 1.25, 44, 43260], abs=1e-6)
    assert (system.demand_pressures[1], system.duration) == pytest.approx((14, 5400))
    assert network.coordinates == {"c": (1, 2), "u": (3, 4)}


def test_a_new_valve_holds_its_pressure_in_epanet():
    edits = [n.NewJunction("c", 0), n.NewValve("v", "b", "c", "PRV", 0.2, 7), n.SetDemand("c", 0.001)]
    system = System(town("GPM").edited(edits))
    assert record(system, 0).trace.head[0, system.node_ids.index("c")] == pytest.approx(7, abs=1e-3)


def test_an_added_demand_keeps_the_junctions_own():
    system = System(town().edited([n.AddDemand("a", 0.03), n.AddDemand("b", 0.01, "day")]))
    assert system.demand(3600)[:2] == pytest.approx([0.004 * 0.9 + 0.03, 0.006 * 2 + 0.01 * 0.9])


def test_a_pattern_keeps_its_place_and_its_comment():
    edited = town().edited([n.SetPattern("day", [9]), n.SetPattern("day", [0.5, 2])])
    assert edited.text == TOWN.replace(" day  1  0.9  ; metered\n day  1.1\n", "; metered\n day  0.5  2\n")


def test_a_released_pump_leaves_the_rest_of_its_rule():
    expected = (
        TOWN.replace("PATTERN day", "")
        .replace(" LINK p", "; LINK p")
        .replace("THEN PUMP", ";THEN PUMP")
        .replace("AND PIPE", "THEN PIPE")
    )
    assert town().edited([n.ReleaseLinks(["p"])]).text == expected


def test_a_later_start_is_the_rest_of_the_period():
    system = System(town().edited([n.StartLater(3 * 3600)]))
    assert (system.clock, system.pattern_start) == (10800, 10800)
    assert [(c.action, c.level) for c in system.controls if c.node < 0] == [("CLOSED", 0), ("OPEN", 7200)]


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (n.SetStatus("1", 0.5), "no valve '1'"),
        (n.SetStatus("p", "on"), "must be 'OPEN'"),
        (n.NewJunction("t", 1), "already has a node 't'"),
        (n.AddTank("u", 1, 1, 2, 0), "diameter of 'u' must be above 0"),
        (n.SetSpeedPattern("p", "dai"), "Did you mean 'day'"),
        (n.NewControl("p", "OPEN"), "needs one of"),
        (n.SetControlLevel(1, 2.0), "line 21: .*no level"),
        (n.RemoveControls([-1]), "no control at position -1"),
        (n.SetOption("Units", "GPM"), "cannot be set"),
        (n.SetPattern("x", [float("nan")]), "finite number"),
        (n.SetTank("t", level=9), "initial level must lie"),
    ],
)
def test_a_wrong_edit_is_named(edit, cause):
    with pytest.raises(InputError, match=cause):
        town().edited([edit]).epanet_bytes()
