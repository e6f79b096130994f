"""Fire flow in the check, against hand calculations and EPANET's solves of hand-written loadings."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from small_networks import ENGINES, LIBRARY, LINE, hazen_williams, text
from typer.testing import CliRunner

from wdn_pymoo import check
from wdn_pymoo._io.shown_units import Units
from wdn_pymoo.cli import app
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import System
from wdn_pymoo.network import load_network
from wdn_pymoo.plots._verdict import verdict
from wdn_pymoo.problems import FireSolver, fire_table, read_fires

TAGGED = LINE + "[TAGS]\nNODE B hydrant\n"


def fires(network=LINE, **keywords):
    return check(text(network), 5, **{"fire_flow": "40L/s", "fire_pressure": 14} | keywords)


def pressure_at_b(at_a, at_b):
    return 45 - hazen_williams(1000, 0.3, 0.05 + at_a + at_b) - hazen_williams(500, 0.2, 0.03 + at_b)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_line_of_pipes_by_hand(engine):
    table = fires(engine=engine).fire_flow
    assert table["pressure_m"].tolist() == pytest.approx(
        [50 - hazen_williams(1000, 0.3, 0.09), pressure_at_b(0, 0.04)], abs=0.005
    )
    flows = brentq(lambda q: pressure_at_b(q, 0) - 14, 0, 1), brentq(lambda q: pressure_at_b(0, q) - 14, 0, 1)
    assert (table["available_flow_l_s"] / 1000).tolist() == pytest.approx(flows, rel=1e-3)
    assert table["limiting_junction"].tolist() == ["B", "B"] and table["holds"].all()


def test_hydrants_and_flows_in_every_form(tmp_path):
    (tmp_path / "flows.csv").write_text("Hydrant,Fire flow (gpm)\nB,500\n")
    (tmp_path / "ids.csv").write_text("Junction,Street\nB,High Street\n")
    forms = [
        {"hydrants": ["B"], "fire_flow": "500gpm"},
        {"hydrants": "B", "fire_flow": "113.5624 m³/h"},
        {"hydrant_tag": "hydrant", "fire_flow": 0.0315451},
        {"fire_flow": {"B": "31.5451 L/s"}},
        {"fire_flow": tmp_path / "flows.csv"},
        {"hydrants": str(tmp_path / "flows.csv"), "fire_flow": None},
        {"hydrants": tmp_path / "ids.csv", "fire_flow": "500gpm"},
    ]
    for form in forms:
        table = fires(TAGGED, **form).fire_flow
        assert table["pressure_m"].to_dict() == pytest.approx({"B": pressure_at_b(0, 0.0315451)}, abs=0.005)
    assert fires(fire_flow={"B": 0.01, "*": 0.02}).fire_flow["fire_flow_l_s"].tolist() == [20, 10]


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"hydrants": ["Z"]}, "no junction 'Z'"),
        ({"hydrants": ["R"]}, "no junction 'R'"),
        ({"hydrants": []}, "hydrants is empty"),
        ({"hydrant_tag": "hydrnt"}, "Did you mean 'hydrant'"),
        ({"hydrants": ["A"], "hydrant_tag": "hydrant"}, "not by both"),
        ({"fire_flow": None}, "no fire flow. Add --fire-flow"),
        ({"fire_pressure": None}, "Add --fire-pressure"),
        ({"fire_flow": "25"}, "has no unit"),
        ({"fire_flow": 25}, "bare number is in m³/s"),
        ({"fire_flow": "0L/s"}, "no fire flow"),
        ({"fire_flow": {"B": 0.01}, "hydrants": ["A", "B"]}, "no fire flow for hydrant A"),
    ],
)
def test_bad_input(keywords, words):
    with pytest.raises(InputError, match=words):
        fires(TAGGED, **keywords)


def test_a_junction_that_is_too_low_without_a_fire_is_the_cause():
    result = fires(LINE.replace("B 15", "B 46"))
    assert not result.holds and not result.fire_flow["available_flow_l_s"].any()
    assert result.fire_flow["limiting_junction"].tolist() == ["B", "B"]
    assert "Even without a fire, pressure is too low at junction B" in result.failures[-1]


def test_a_fire_is_drawn_in_full_where_demand_is_pressure_driven():
    result = fires(LINE + "Demand Model PDA\nRequired Pressure 30\n", fire_flow="90L/s")
    assert result.fire_flow.loc["B", "pressure_m"] == pytest.approx(pressure_at_b(0, 0.09), abs=0.01)


def test_a_hydrant_on_an_island_gives_nothing():
    island = LINE.replace("[RES", "C 0 0\nD 0 0\n[RES").replace("[OPT", "3 C D 10 300 120\n[OPT")
    table = fires(island, hydrants=["A", "C"]).fire_flow
    assert table["holds"].tolist() == [True, False] and table.loc["C", "available_flow_l_s"] == 0


def test_the_command(tmp_path):
    (tmp_path / "line.inp").write_text(LINE)
    plain = ["check", str(tmp_path / "line.inp"), "--min-pressure", "20", "--out", str(tmp_path / "out")]
    ran = CliRunner().invoke(app, [*plain, "--fire-flow", "120L/s", "--fire-pressure", "20psi"])
    assert ran.exit_code == 3 and "missed at 1 of 2 hydrants" in ran.output
    table = pd.read_csv(tmp_path / "out" / "fire-flow.csv")
    assert list(table.columns[:3]) == ["junction", "pressure_m", "available_flow_l_s"]
    assert np.array_equal(table["available_flow_l_s"] >= 120, [True, False])
    assert "fire-flow.csv" in json.loads((tmp_path / "out" / "check.json").read_text())["files"]
    assert CliRunner().invoke(app, [*plain, "--overwrite"]).exit_code == 0
    assert not (tmp_path / "out" / "fire-flow.csv").exists()


def test_the_report_lists_the_weakest_hydrant_first():
    result = fires()
    assert result.fire_flow.index.tolist() == ["A", "B"]
    assert result.view.tables["Hydrants"].index.tolist() == ["B", "A"]


@pytest.mark.parametrize(("spare", "title"), [(30, "Fire flow"), (0.1, "Lowest pressure")])
def test_the_worst_place_is_where_least_is_to_spare(spare, title):
    result = check(text(LINE), pressure_at_b(0, 0) - spare, fire_flow="40L/s", fire_pressure=14)
    assert result.holds and verdict(result.view, Units.chosen("si", "LPS", 1))["worst"]["title"] == title


def test_no_trickle_comes_from_an_empty_tank_that_epanet_shuts_off():
    """ky4's tank T-2 begins empty. These fires would draw 0.5 L/s from it, and gain 3 cm."""
    system = System(load_network(LIBRARY / "ky4.inp"))
    fires = read_fires(system, "25L/s", "14m", ["J-920", "J-923"], None)
    ours, theirs = (
        fire_table(FireSolver(system, fires, engine=engine, peak_only=True), np.empty(0, int))["pressure_m"]
        for engine in ("compiled", "epanet")
    )
    assert ours.tolist() == pytest.approx(theirs.tolist(), abs=1e-3)
