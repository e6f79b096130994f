"""Bursts, valve segments and outages in a check, against hand calculations, EPANET and WNTR."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import wntr
from random_networks import random_network
from scipy.optimize import brentq
from small_networks import ENGINES, hazen_williams, simulate, text
from typer.testing import CliRunner

from wdn_pymoo import check
from wdn_pymoo.cli import app
from wdn_pymoo.errors import InputError
from wdn_pymoo.network import Network, SetPipe

# Two mains side by side, and a branch behind them.
TWINS = """[JUNCTIONS]
a 0 20
b 0 5
[RESERVOIRS]
r 40
[PIPES]
big r a 1000 250 120
small r a 1000 130 120
branch a b 500 100 120
[OPTIONS]
Units LPS
"""
TANK = """[JUNCTIONS]
a 0 10
[RESERVOIRS]
r 42
[TANKS]
t 40 2 0 2 10
[PIPES]
in r a 10 300 120
out t a 10 300 120
[TIMES]
Duration 24
[OPTIONS]
Units LPS
"""


@pytest.mark.parametrize("engine", ENGINES)
def test_each_burst_by_hand(engine):
    result = check(text(TWINS), 20, bursts=True, engine=engine)
    table = result.criticality
    at_a = 40 - hazen_williams(1000, 0.13, 0.025)
    assert list(table.columns[:2]) == ["cut_off_l_s", "lowest_pressure_m"]
    assert table.loc["big", "lowest_pressure_m"] == pytest.approx(
        at_a - hazen_williams(500, 0.1, 0.005), abs=0.03
    )
    assert table.loc["big", ["cut_off_l_s", "junctions_short", "holds"]].tolist() == [0, 2, False]
    # What is cut off is no longer drawn through the mains.
    share = 1 / (1 + (0.13 / 0.25) ** 2.63)
    rest = 40 - hazen_williams(1000, 0.25, 0.02 * share)
    assert table.loc["branch", ["cut_off_l_s", "lowest_pressure_m"]].tolist() == pytest.approx(
        [5, rest], abs=0.005
    )
    assert table.index.tolist() == ["branch", "big", "small"]
    assert not result.holds
    assert check(text(TWINS), 20, bursts=True, burst_pressure=3, engine=engine).holds


def test_undelivered_demand_follows_the_square_root_of_pressure():
    town = text(TWINS.replace("b 0 5", "b 0 0").replace("130", "110"))
    flow = brentq(lambda q: 40 - hazen_williams(1000, 0.11, q) - 20 * (q / 0.02) ** 2, 0, 0.02)
    table = check(town, 20, bursts=True).criticality
    assert table.loc["big", "undelivered_l_s"] == pytest.approx(20 - 1000 * flow, abs=0.02)


def test_a_check_valve_that_faces_away_is_no_second_way():
    town = text(TWINS.replace("small r a 1000 130 120", "small a r 1000 130 120 0 CV"))
    assert check(town, 20, bursts=True).criticality.loc["big", "cut_off_l_s"] == pytest.approx(25)


def test_a_design_is_excused_the_bursts_that_fail_today():
    town = text(TWINS)
    assert check(town, 20, bursts=True, no_worse_than=town).verdict.excused
    assert not check(
        town.edited([SetPipe("small", diameter=0.12)]), 20, bursts=True, no_worse_than=town
    ).holds


@pytest.mark.parametrize("seed", [1, 2])
def test_a_random_network_agrees_with_epanet_and_wntr(seed, tmp_path):
    town = random_network(seed, side=4)
    town = town if isinstance(town, Network) else text(town)
    model = town.model()
    table = check(town, 5, bursts=True).criticality
    demand = {name: one.base_demand for name, one in model.junctions() if one.base_demand > 0}
    for name in table.index[::3]:
        graph = nx.MultiGraph(
            [(one.start_node_name, one.end_node_name) for key, one in model.links() if key != name]
        )
        graph.add_edges_from(("source", source) for source in model.reservoir_name_list)
        lost = set(demand) - nx.node_connected_component(graph, "source")
        assert (table.loc[name, "cut_off_l_s"] > 0) == bool(lost)
        if not lost:
            pressure = simulate(town.edited([SetPipe(name, closed=True)]), tmp_path).node["pressure"]
            assert table.loc[name, "lowest_pressure_m"] == pytest.approx(
                pressure[list(demand)].min().min(), abs=0.01
            )

    valves = wntr.network.generate_valve_layer(model, "random", 18, seed=seed)
    nodes, links, _ = wntr.metrics.valve_segments(model.to_graph(), valves)
    ours = check(town, 5, valves=valves).segments
    theirs = [(links if kind == "link" else nodes)[name] for name, kind in ours["kind"].items()]
    assert np.array_equal(pd.factorize(ours["segment"])[0], pd.factorize(np.array(theirs))[0])


def test_valves_to_close_and_the_next_one():
    valves = pd.DataFrame({"link": ["big", "small", "big", "small"], "node": ["r", "r", "a", "a"]})
    result = check(text(TWINS), 5, valves=valves)
    worst = result.criticality.loc["branch"]
    assert (worst["cut_off_l_s"], worst["close"]) == (25, "big at a; small at a")
    # A valve at the head of the branch, which is a fifth of all pipe, keeps junction a's 20 L/s.
    assert result.new_valves.reset_index().iloc[0, :4].tolist() == ["branch", "a", 3, pytest.approx(4)]


@pytest.mark.parametrize(
    ("row", "words"), [("bug,a", r"v\.csv.*no link 'bug'.*big"), ("big,b", r"v\.csv.*'b' is no end.*r or a")]
)
def test_a_valve_that_is_nowhere(row, words, tmp_path):
    (path := tmp_path / "v.csv").write_text(f"link,node\nsmall,a\n{row}\n")
    with pytest.raises(InputError, match=words):
        check(text(TWINS), 20, valves=path)


def test_the_town_lasts_as_long_as_its_tank():
    result = check(text(TANK), 20, outages=12)
    hours = np.pi / 4 * 10**2 * 2 / 0.01 / 3600
    assert result.outages["lasts_h"].to_dict() == pytest.approx(
        {"reservoir r": hours, "tank t": 12}, abs=0.02
    )
    assert not result.holds
    assert check(text(TANK), 20, outages=4).holds


def test_the_command_writes_the_table(tmp_path):
    (path := tmp_path / "town.inp").write_text(TWINS)
    flags = ["check", str(path), "--min-pressure", "20", "--burst-pressure", "3"]
    assert CliRunner().invoke(app, flags).exit_code == 2
    assert CliRunner().invoke(app, [*flags, "--bursts", "--out", str(out := tmp_path / "out")]).exit_code == 0
    assert pd.read_csv(out / "criticality.csv").iloc[0, :2].tolist() == ["branch", 5]
    assert "criticality.csv" in json.loads((out / "check.json").read_text())["files"]


def test_a_first_small_check_does_not_compile_the_solver(monkeypatch):
    def refuse(*_):
        raise AssertionError("The compiled engine was opened.")

    monkeypatch.setattr("wdn_pymoo.modelling.scenarios._first_engine.is_ready", lambda kernel: False)
    monkeypatch.setattr("wdn_pymoo.hydraulics.CompiledPeriod.__init__", refuse)
    result = check(text(TANK), 20, bursts=True, fire_flow="5L/s", fire_pressure=14)
    assert len(result.criticality) == 2 and len(result.fire_flow) == 1
    with pytest.raises(AssertionError, match="was opened"):
        check(text(TANK), 20, bursts=True, engine="compiled")
