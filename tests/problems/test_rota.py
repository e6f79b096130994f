"""Rotas that shut zones with valves, against hand calculations and plain EPANET."""

import json
import pickle
import shutil

import numpy as np
import pandas as pd
import places
import pytest
import wntr
from pymoo.optimize import minimize
from small_networks import LIBRARY
from typer.testing import CliRunner

from wdn_pymoo import Front, cases
from wdn_pymoo.algorithms import HBMO
from wdn_pymoo.cli import app
from wdn_pymoo.errors import InputError
from wdn_pymoo.network import Network
from wdn_pymoo.plots import plot_pressure
from wdn_pymoo.problems import IntermittentSupply
from wdn_pymoo.study import read_study

ZONES = {"a": ["A"], "b": ["B"], "c": ["C"]}


def town(extra="", supply="[RESERVOIRS]\nR 50\n[PIPES]\nm R M 10 500 100\n"):
    """The main M feeds A and C, and B lies behind A. Each draws 10 m³/h, and H on the main 2."""
    return Network.from_text(
        "[JUNCTIONS]\nM 0 0\nA 0 10\nB 0 10\nC 0 10\nH 0 2\n"
        f"{supply}[PIPES]\na M A 10 300 100\nb A B 10 300 100\nc M C 10 300 100\nh M H 10 300 100\n"
        f"[OPTIONS]\nUnits CMH\n{extra}"
    )


def pumped(control=""):
    """A pump of constant power, about 32 m³/h, and a tank of 240 m³ that is half full."""
    supply = "[RESERVOIRS]\nR 0\n[TANKS]\nT 44 6 0 12 5.05 0\n[PUMPS]\nP R M POWER 4.36\n"
    return town(control, f"{supply}[PIPES]\nt M T 10 300 100\n")


def rota(network=None, **settings):
    own = {"zones": ZONES, "available": 0.75, "justice": 0.5, "min_pressure": 20, "supply_hours": 6}
    return IntermittentSupply(network or town(), **own | settings)


def bits(text):
    return np.array(list(text.replace(" ", "")), dtype=int)


def best(problem, evaluations=330):
    return Front.from_result(minimize(problem, HBMO(), ("n_eval", evaluations), seed=1)).verified().X[0]


def test_what_lies_behind_a_shut_zone_is_dry():
    problem, x = rota(), bits("1011 1101 0111")
    assert "Warning: shutting zone a also cuts off zone b." in problem.notes
    assert problem.always_on == ["H"]
    fairness = problem.fairness(x)
    assert fairness["delivered"].tolist() == pytest.approx([180, 120, 180, 48], rel=1e-3)
    assert fairness["longest_outage"].tolist() == [6, 12, 6, 0]
    assert rota(shut="demands").fairness([*x, 1, 1, 1, 1])["delivered"].tolist() == pytest.approx(
        [180, 180, 180, 48]
    )
    assert problem.notices(x)["notice"].tolist()[1::2] == [
        "No water from 06:00 to 18:00, every day. Water as usual at all other times.",
        "Water as usual, at all times.",
    ]
    assert problem.timetable(x).iloc[-1].tolist()[:3] == ["always on", "always", "always"]
    scene = problem.view(x).scenes[0]
    assert scene.without_water[scene.times.searchsorted(7 * 3600)].tolist() == [0, 1, 1, 0, 0]
    (sentence,) = rota(max_outage_hours={"b": 6}).violations(x)
    assert "by up to 6 h, with 12 h in zone b" in sentence


def test_valve_turns_by_hand():
    problem, x = rota(objectives=["score", "valve_turns"], max_valve_turns=5), bits("1011 1101 0111")
    assert problem.valve_turns(x).to_numpy().tolist() == [
        ["00:00", "c", "close", "c"],
        ["06:00", "c", "open", "c"],
        ["06:00", "a", "close", "a"],
        ["06:00", "b", "close", "a"],
        ["12:00", "a", "open", "a"],
        ["18:00", "b", "open", "b"],
    ]
    assert problem.evaluate(x)[0][1] == len(problem.designed_network(x).rows("CONTROLS")) == 6
    assert problem.violations(x) == ["The rota takes 6 valve turns, against at most 5."]
    assert rota(crew_hours="06:00-18:00").violations(x) == ["No crew is at work for zone c, first at 00:00."]


def test_households_draw_again_what_they_missed():
    problem, x = rota(household_hours=3, available=1), bits("1111 1111 0011")
    assert problem.volumes(x).loc["C"].tolist() == pytest.approx([0] * 12 + [12.5] * 12, abs=0.01)
    problem = rota(household_hours=8, available=1, shut="demands")
    assert problem.volumes(bits("1111 1111 1101 1111")).loc["C"].sum() == pytest.approx(240, rel=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_the_engines_and_the_written_file_agree(seed):
    settings = [{}, {"household_hours": 2, "period_hours": 48}, {"source_cap": 0.8, "start_hour": 5}][seed]
    problem = rota(cases.hill_town().network, zones=3, supply_hours=3, periods=1, **settings)
    X = np.random.default_rng(seed).random((4, problem.n_var)) < 0.8
    X[:, 3 * problem.schedule(X[0]).shape[1] :] = True  # any pump runs, so that no tank is empty
    (F, G), (their_F, their_G) = problem.evaluate(X), problem.verify(X)
    assert pytest.approx(their_F, abs=2e-3) == F
    assert pytest.approx(their_G[:, [0, 8]], abs=2e-3) == G[:, [0, 8]]
    assert -F[0, 0] == pytest.approx(problem.efficiency(X[0])["score"], abs=2e-3)
    assert np.array_equal(problem.designs_from_table(problem.design_table(X)), X)
    assert np.array_equal(pickle.loads(pickle.dumps(problem)).evaluate(X)[1], G)


def test_a_study_hands_over_what_plain_epanet_delivers(tmp_path, monkeypatch):
    monkeypatch.setattr("wdn_pymoo.study._deliver.write_report", lambda *_: "report.html")
    shutil.copy(places.SAMPLES / "study-v2" / "rota.toml", tmp_path)
    given = cases.hill_town().network
    given.write(tmp_path / "town.inp")
    out = tmp_path / "out"
    result = CliRunner().invoke(app, ["run", str(tmp_path / "rota.toml"), "--out", str(out)])
    assert result.exit_code == 0, result.output
    assert json.loads((out / "run.json").read_text("utf-8"))["chosen"]["holds"]
    promised = pd.read_csv(out / "fairness.csv", index_col=0)
    turns = pd.read_csv(out / "valve-turns.csv")
    assert turns["time"].is_monotonic_increasing and turns["time"].between("06:00", "22:00").all()
    model = wntr.network.WaterNetworkModel(str(out / "chosen.inp"))
    assert len(model.control_name_list) == len(given.model().control_name_list) + len(turns)
    assert not [name for name in model.pattern_name_list if name not in given.patterns]
    model.options.time.report_timestep = 300
    node = wntr.sim.EpanetSimulator(model).run_sim(str(tmp_path / "run")).node
    delivered = node["demand"][promised.index].iloc[:-1].sum() * 300
    assert delivered.to_numpy() == pytest.approx(promised["delivered"].to_numpy(), rel=0.01)
    assert delivered.sum() <= 0.7501 * promised["demand"].sum()
    assert node["pressure"]["D3"].min() >= 20


@pytest.mark.parametrize("count", [2, 4])
def test_no_district_that_is_found_cuts_off_another(count):
    problem = rota(cases.hill_town().network, zones=count, critical="D3", periods=1)
    assert len(problem.zones) == count and "D3" in problem.always_on
    assert not [note for note in problem.notes if note.startswith("Warning")]
    demand = problem.demands().sum(axis=1)
    sizes = [demand[nodes].sum() for nodes in problem.zones.values()]
    assert max(sizes) < 2 * min(sizes)


def test_a_zone_that_a_critical_junction_needs_is_never_shut():
    problem = rota(critical="B", available=0.9)
    assert list(problem.zones) == ["c"]
    assert "Zone a is never shut, since that would cut off critical junction B." in problem.notes


def test_a_tank_that_a_zone_cuts_off_is_named():
    network = town(
        "[TANKS]\nT 45 5 0 10 10 0\n[PIPES]\nt C T 10 300 100\n[JUNCTIONS]\nX 0 0\n[PIPES]\nx M X 9 99 99\n"
    )
    assert "Warning: shutting zone c also cuts off tank T." in rota(network).notes


def test_a_cap_on_the_sources_decides_the_pump():
    problem = rota(pumped(), source_cap=0.8, supply_hours=3)
    x = best(problem)
    assert problem.violations(x) == []
    hours = 3 * x[-8:].sum()
    assert hours < 24
    full, empty = 3600 * 4.36 / 9.81 / np.array([56, 44])  # m³/h, against the tank's head
    assert full < problem.sources(x)["given_m3"]["R"] / hours < empty
    assert problem.sources(x)["given_m3"]["R"] <= 0.8 * 768
    x[-8:] = 1
    assert any("against a cap of 614 m³" in line for line in problem.violations(x))


def test_a_pump_that_nothing_stops_is_decided():
    assert rota(pumped()).n_var == 16
    assert rota(pumped(), pumps=[]).n_var == 12
    controls = "[CONTROLS]\nLINK P CLOSED IF NODE T ABOVE 11\nLINK P OPEN IF NODE T BELOW 5\n"
    assert rota(pumped(controls)).n_var == 12


def test_a_timetable_that_fills_the_tank_only_after_days_fails():
    """In 18 h the pump brings 515 m³ even against a full tank, and the town draws 498."""
    problem = rota(pumped(), supply_hours=3)
    x = bits("00111111 00011111 00001111 00111111")
    assert problem.fairness(x)["delivered"].sum() == pytest.approx(498, rel=1e-3)
    assert rota(pumped(), supply_hours=3, pumps=["P"], periods=2).violations(x) == []
    assert any("A pump runs against" in line and "In period 3" in line for line in problem.violations(x))
    assert problem.evaluate(x[None])[1].max() > 0


def test_a_bypass_is_shut_while_its_pump_runs(tmp_path):
    problem = rota(LIBRARY / "Net3.inp", zones=3, justice=0.1, source_cap=0.9, available=0.9, supply_hours=3)
    x = np.r_[np.ones(24, int), bits("11111000 11000011")]
    assert np.isfinite(problem.evaluate(problem.starting_designs())[1]).all()
    run = wntr.sim.EpanetSimulator(problem.model(x)).run_sim(str(tmp_path / "run"))
    status = run.link["status"].loc[: 23 * 3600 : 3, ["335", "330"]]
    assert status["335"].tolist() == x[-8:].tolist() == (1 - status["330"]).tolist()


def test_the_lowest_pressure_has_a_gap_while_nobody_has_water():
    problem = rota(zones=ZONES | {"h": ["H"]})
    heights = plot_pressure(problem, bits("1011" * 4)).data[0].y
    assert None in heights and heights[0] == pytest.approx(50, abs=0.1)


def test_limits_by_zone_are_kept():
    problem = rota(
        supply_hours=2, justice={"c": 1, "*": 0.7}, max_closures={"a": 1}, max_outage_hours={"c": 2}
    )
    x = best(problem)
    fairness = problem.fairness(x)
    assert fairness["longest_outage"]["C"] <= 2 and fairness["share"]["C"] >= 0.75
    assert problem.closures(x)["a"] == 1


@pytest.mark.parametrize(
    "supply, words",
    [
        (
            "[RESERVOIRS]\nR 0\nS 50\n[PUMPS]\nP R M HEAD c\n"
            "[CURVES]\nc 0 60\nc 20 55\n[PIPES]\ns M S 9 300 99\n",
            "past the end of its curve",
        ),
        (
            "[RESERVOIRS]\nR 50\n[JUNCTIONS]\nK 70 0\n[PIPES]\nk R K 500 300 100\nm K M 500 300 100\n",
            "no siphon can lift it",
        ),
    ],
)
def test_pumps_and_siphons_are_judged_without_tanks(supply, words):
    problem = rota(town(supply=supply), zones=None, available=1)
    assert any(words in line for line in problem.verdict(problem.xu).excused)


def test_a_siphon_that_only_rationing_breaks_fails():

    supply = "[RESERVOIRS]\nR 50\n[JUNCTIONS]\nK 55 0\n[PIPES]\nk R K 200 100 100\nm K M 100 300 100\n"
    problem = rota(town(supply=supply), zones=None, available=1, household_hours=12)
    assert problem.violations(problem.xu) == []
    x = bits("0011" * 4)
    assert any("no siphon" in line for line in problem.violations(x)) and problem.evaluate(x)[1].any()


def test_a_stored_study_still_shuts_by_demands():
    problem = read_study(places.SAMPLES / "study-v1" / "shortage.toml").variants[""].problem
    assert not problem.designed_network(problem.xu * 0).option("DEMAND MODEL")


@pytest.mark.parametrize(
    "settings, message",
    [
        (
            {"critical": "H", "min_pressure": {"H": 60, "*": 20}},
            "no rota can serve junction H. It falls to 50.0 m",
        ),
        ({"critical": "B"}, "never shut take 68.8%.* cut off critical junction B"),
        ({"critical": ["B", "C"]}, "none can be shut"),
        ({"critical": "Z"}, "no junction 'Z'"),
        ({"source_cap": 0.3}, "source_cap is 30.0% of the demand, but .* justice owes the rest 35.2%"),
        ({"source_cap": {"Q": "1 L/s"}}, "no reservoir 'Q'"),
        ({"shut": "valve"}, "Did you mean 'valves'"),
        ({"shut": "valves", "zones": None}, "needs zones"),
        ({"zones": 0}, "Ask for 1 to"),
        ({"zones": 9}, "too few branches"),
        ({"justice": {"d": 0.5}}, "no zone 'd'"),
        ({"crew_hours": "mornings"}, "such as '06:00-22:00'"),
        ({"crew_hours": "07:00-13:00"}, "fewer than two"),
        ({"household_hours": -1}, "household_hours"),
        ({"shut": "demands", "objectives": "valve_turns"}, "needs valves"),
    ],
)
def test_bad_input_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        rota(**settings)
