"""The check of a given network, against WNTR's own run of EPANET and hand calculations."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import places
import pytest
import wntr
from typer.testing import CliRunner

from wdn_pymoo import check
from wdn_pymoo.cases._hill_town import hill_town_network
from wdn_pymoo.cli import app
from wdn_pymoo.network import Network
from wdn_pymoo.problems import PipeSizing, PumpScheduling

# 10 L/s from 100 m² lowers the level by 0.36 m an hour.
DRAINING = """[JUNCTIONS]
a 0 10
[TANKS]
t 20 5 1 6 11.28379
[PIPES]
1 t a 1 500 140
[OPTIONS]
Units LPS
[TIMES]
Duration {}
"""


def command(*arguments):
    return CliRunner().invoke(app, ["check", *map(str, arguments)])


@pytest.mark.parametrize("name", ["Net1", "Net3"])
def test_it_agrees_with_wntr_at_the_reporting_times(name, tmp_path):
    path = Path(wntr.__file__).parent / "library" / "networks" / f"{name}.inp"
    model = wntr.network.WaterNetworkModel(str(path))
    theirs = wntr.sim.EpanetSimulator(model).run_sim(str(tmp_path / "run")).node["pressure"]
    result, hours = check(path, 20), theirs.index / 3600
    levels = result.tank_levels.loc[hours]
    assert levels.to_numpy() == pytest.approx(theirs[levels.columns].to_numpy(), abs=0.01)
    limited = result.junctions["min_pressure_m"].dropna().index
    lowest = result.lowest_pressure.loc[hours, "pressure_m"].to_numpy()
    assert lowest == pytest.approx(theirs[limited].min(axis=1).to_numpy(), abs=0.01)


def test_a_falling_tank_by_hand():
    network = Network.from_text(DRAINING.format(10))
    short = check(network, 23).junctions.loc["a", ["short_by_m", "lowest_at_h", "short_for_h"]]
    assert short.tolist() == pytest.approx([1.6, 10, 4], abs=1e-3)
    assert not check(network, 20).holds  # the tank is empty in the second period
    result = check(network, 20, periods=1)
    assert result.holds and "ends lower than it began, from 5.00 to 1.40 m" in str(result)
    assert result.pipes.loc["1", "highest_velocity_m_s"] == pytest.approx(0.01 / (np.pi / 16), rel=1e-3)
    assert not check(network, 20, strict_tanks=True).holds
    assert not check(network, 20, max_velocity=0.04, periods=1).holds


def test_the_cause_comes_first():
    result = check(Network.from_text(DRAINING.format(24)), 20)
    assert not result.holds and result.failures[0] == "Tank t runs empty at 11:06."
    # EPANET goes on drawing 36 m³/h for the other 12.9 h, and shows a pressure that looks sound.
    assert result.failures[1].startswith("EPANET draws 46") and result.junctions["short_by_m"].max() == 0
    assert result.tanks.loc["t", "empty_at_h"] == pytest.approx(4 / 0.36, abs=1e-3)


@pytest.mark.parametrize("demand", [0, 3])
def test_an_island_is_named_and_the_rest_is_checked(demand):
    island = f"[JUNCTIONS]\nx 90 {demand}\ny 0 0\n[PIPES]\n9 x y 10 100 100\n"
    result = check(Network.from_text(DRAINING.format(10) + island), 20, periods=1)
    assert result.holds == (demand == 0) and "junctions x and y" in result.sentences[1]
    assert list(result.cut_off.index) == ["x", "y"] and list(result.pipes.index) == ["1"]
    assert result.junctions["lowest_pressure_m"].to_dict() == pytest.approx({"a": 21.4}, abs=1e-3)


def test_the_command_writes_the_stored_format(tmp_path):
    assert command("hill-town", "--out", tmp_path).exit_code == 0
    written = json.loads((tmp_path / "check.json").read_text())
    sample = json.loads((places.SAMPLES / "check-v1.json").read_text())
    assert written.keys() >= sample.keys() and written["findings"][0].keys() >= sample["findings"][0].keys()
    assert all((tmp_path / name).exists() for name in sample["files"])
    assert len(pd.read_csv(tmp_path / "pipes.csv")) == len(hill_town_network().rows("PIPES"))
    assert command("hill-town", "--out", tmp_path).exit_code == 2
    assert command("hill-town", "--min-pressure", 30, "--out", tmp_path, "--overwrite").exit_code == 3


@pytest.mark.parametrize("arguments", [["hilltown"], ["none.inp"], ["hanoi", "--min-pressure", "high"]])
def test_bad_input_exits_2(arguments):
    assert command(*arguments).exit_code == 2


@pytest.mark.parametrize("demand", [0, 10])
def test_a_network_without_demand_is_warned_of(demand, tmp_path):
    pumped = "[RESERVOIRS]\nr 0\n[PUMPS]\np r a HEAD c\n[CURVES]\nc 15 30\n"
    (path := tmp_path / "a.inp").write_text(pumped + DRAINING.format(4).replace("a 0 10", f"a 0 {demand}"))
    (prices := tmp_path / "prices.csv").write_text("Diameter (mm),Cost ($/m)\n100,11\n500,170\n")
    sizing, pumping = PipeSizing(path, prices, min_pressure=20), PumpScheduling(path, 20, tariff=0.1)
    for said in check(path, 20).remarks, sizing.notes, pumping.notes:
        assert any(one.startswith("Warning: no junction has demand") for one in said) == (not demand)


def test_a_file_without_a_duration_also_gets_its_own_snapshot():
    said = " ".join(check(Network.from_text(DRAINING.format(0)), 20).remarks)
    assert "snapshot at 0:00 has 25.00 m as its lowest pressure, at junction a" in said
