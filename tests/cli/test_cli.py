import contextlib
import hashlib
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import places
import pytest
import wntr
from typer.testing import CliRunner

from wdn_pymoo import cases
from wdn_pymoo.cli import app
from wdn_pymoo.errors import InputError
from wdn_pymoo.study import load_problem
from wdn_pymoo.study._optimise import optimise
from wdn_pymoo.study._settings import Settings

SAMPLE = places.SAMPLES / "run-v1.json"
NETWORK = """[JUNCTIONS]
A 0 10 day
Bé 5 20 day
[RESERVOIRS]
R 50
[PIPES]
p1 R A 800 300 130
p2 A Bé 1000 300 130
[TAGS]
LINK p2 new
[PATTERNS]
day 0.1 1 0.5
[TIMES]
Duration 2:00
[OPTIONS]
Units LPS
[END]
"""
TOWN = ["town.inp", "--catalog", "pipes.csv", "--min-pressure", "20"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("town.inp").write_text(NETWORK, encoding="utf-8")
    Path("pipes.csv").write_text("Diameter (mm),Cost (€/m)\n100,10\n150,20\n200,35\n300,70\n", "utf-8")


def size(*arguments, status=0):
    defaults = {"--out": "out"} | ({} if "--seconds" in arguments else {"--evals": "300"})
    extra = [word for flag, value in defaults.items() if flag not in arguments for word in (flag, value)]
    result = CliRunner().invoke(app, ["size", *arguments, *extra], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def record():
    return json.loads(Path("out/run.json").read_text())


def test_sizes_hanoi():
    output = size("hanoi", "--evals", "2000", "--max-designs", "10")
    front, row = pd.read_csv("out/front.csv"), record()["chosen"]["row"]
    assert list(front) == ["cost", "pressure_benefit", *(f"pipe:{i}" for i in range(1, 35))]
    assert len(front) == 10 and "thinned from" in output
    scaled = (front - front.min()) / (front.max() - front.min())
    investor = (1 - scaled["cost"]) / (1 - scaled["cost"] + scaled["pressure_benefit"])
    assert row == (investor - 0.5).abs().idxmin() and record()["chosen"]["method"] == "young"
    assert f"{front['cost'][row]:,.0f}" in output

    model = wntr.network.WaterNetworkModel("out/chosen.inp")
    np.testing.assert_allclose([1000 * pipe.diameter for _, pipe in model.pipes()], front.iloc[row, 2:])
    pressure = wntr.sim.EpanetSimulator(model).run_sim().node["pressure"][model.junction_name_list]
    assert pressure.min().min() >= 30
    benefit = 1.5 * np.sqrt((pressure.to_numpy() - 30) / 30).sum()
    assert front["pressure_benefit"][row] == pytest.approx(benefit, rel=1e-4)


def test_hill_towns_design_holds_in_wntrs_own_run():
    assert "The chosen design meets the design criteria over 24 h" in size(
        "hill-town", "--evals", "3000", "--max-designs", "10"
    )
    model = wntr.network.WaterNetworkModel("out/chosen.inp")
    pressure = wntr.sim.EpanetSimulator(model).run_sim().node["pressure"]
    served = [name for name, junction in model.junctions() if junction.base_demand > 0]
    assert pressure[served].min().min() >= 20 and pressure.index[-1] == 24 * 3600
    assert pressure["Tank"].min() > 0.5 and pressure["Tank"].iloc[-1] >= 3 - 0.05


def test_any_row_of_a_front_gets_its_own_report():
    size(*TOWN)
    with contextlib.chdir("out"):  # as the page says, and not where the run was started
        assert CliRunner().invoke(app, ["report", ".", "--row", "0"]).exit_code == 0
    report = ["report", "out", "--row"]
    assert CliRunner().invoke(app, [*report, "1"]).exit_code == 0
    assert "<title>town.inp, row 1</title>" in Path("out-row-1.html").read_text(encoding="utf-8")
    assert "has no row 99" in CliRunner().invoke(app, [*report, "99"]).output
    Path("pipes.csv").write_text("Diameter (mm),Cost\n100,1\n")
    refused = CliRunner().invoke(app, [*report, "0"])
    assert refused.exit_code == 2 and "pipes.csv has changed" in refused.output


def test_least_cost_of_a_users_network():
    # 25 m is spare. By Hazen-Williams 150 mm loses 16.2 m in p1 and 9.6 m in p2, so one must be 200 mm.
    output = size(*TOWN, "--objectives", "cost", "--algorithm", "ga")
    assert pd.read_csv("out/front.csv").to_dict("records") == [
        {"cost": 48000, "pipe:p1": 200, "pipe:p2": 150}
    ]
    assert "Row 0 is chosen, with cost (€): 48,000" in output
    assert "peak" in output and "The chosen design meets the design criteria over 2 h." in output
    assert (
        record()["inputs"]["catalog"]["sha256"] == hashlib.sha256(Path("pipes.csv").read_bytes()).hexdigest()
    )
    assert sorted(os.listdir()) == ["out", "pipes.csv", "town.inp"]


def test_a_violation_off_peak_is_reported_and_can_be_optimised_away(monkeypatch):
    reported = {}
    monkeypatch.setattr("wdn_pymoo.plots.write_report", lambda *_, **given: reported.update(given))
    # At night p1 loses 0.06 m if it is 200 mm, and 0.23 m if it is 150 mm.
    limit = ["--max-pressure", "49.9", "--objectives", "cost"]
    assert "!!!\nWARNING: over the whole period" in size(*TOWN, *limit, "--peak-only")
    assert "not for the whole period" in reported["notes"][0]
    assert record()["chosen"]["period_violations"] and record()["chosen"]["scope"] == "under its loading"
    assert "breaks the limits" not in size(*TOWN, *limit, "--overwrite")
    assert record()["chosen"]["holds"] and record()["chosen"]["period_violations"] == []
    assert pd.read_csv("out/front.csv").iloc[0].tolist() == [51000, 150, 200]


@pytest.mark.parametrize("flags", [["--pipes", "p2"], ["--tag", "new"]])
def test_sizes_some_pipes(flags):
    size(*TOWN, *flags, "--max-velocity", "1", "--engine", "epanet", "--objectives", "cost")
    assert pd.read_csv("out/front.csv").to_dict("records") == [{"cost": 35000, "pipe:p2": 200}]
    assert record()["engine"]["name"] == "epanet" and "asked for" in record()["engine"]["why"]


def test_the_default_algorithm_suits_the_objectives():
    assert "(paretosearch, seed 1)" in size("two-loop", "--objectives", "cost,todini,velocity")
    assert "(nsga3," in size("two-loop", "--objectives", "cost,todini,velocity,resilience", "--overwrite")
    assert record()["search"]["evaluations"] == 300 and Path("out/report.html").exists()


def test_record_has_all_that_version_1_had():
    def paths(node, prefix=""):
        items = node.items() if isinstance(node, dict) else []
        return {prefix} | {path for key, value in items for path in paths(value, f"{prefix}/{key}")}

    size("two-loop", "--seconds", "0.2", "--seed", "7")
    sample = json.loads(SAMPLE.read_text())
    assert paths(sample) <= paths(record())
    assert (record()["format_version"], record()["seed"]) == (sample["format_version"], 7)
    assert record()["engine"]["name"] == "compiled" and record()["engine"]["why"]


def test_earlier_output_is_replaced_only_when_asked():
    size("two-loop")
    first = Path("out/front.csv").read_bytes()
    assert "--overwrite" in size("two-loop", "--seed", "2", status=2)
    assert Path("out/front.csv").read_bytes() == first
    size("two-loop", "--seed", "2", "--overwrite")
    assert Path("out/front.csv").read_bytes() != first
    size("two-loop", "--overwrite")
    assert Path("out/front.csv").read_bytes() == first
    assert "own input" in size("out/chosen.inp", *TOWN[1:], "--overwrite", status=2)


def test_nothing_feasible_reports_the_closest_design():
    size(*TOWN)
    output = size(*TOWN, "--min-pressure", "44.5", "--overwrite", status=3)
    assert "closest" in output and "Bé" in output
    assert sorted(os.listdir("out")) == ["closest.inp", "report.html", "run.json"]
    assert record()["status"] == "infeasible" and "Bé" in record()["closest"]["violations"][0]


def test_size_and_decide_choose_alike():
    for flags in (["--utility", "cost=u3"], ["--method", "nash", "--weight", "cost=9,pressure_benefit=1"]):
        size("two-loop", *flags, "--overwrite")
        again = json.loads(CliRunner().invoke(app, ["decide", "out/front.csv", *flags, "--json"]).output)
        assert (again["row"], again["reason"]) == (record()["chosen"]["row"], record()["chosen"]["reason"])
    assert record()["settings"]["method_settings"] == {"weights": {"cost": 9, "pressure_benefit": 1}}


def test_a_budget_out_of_reach_keeps_the_front():
    size(*TOWN, "--budget", "65000")
    assert 48000 < record()["chosen"]["objectives"]["cost"] <= 65000
    assert "cost 48,000" in size(*TOWN, "--budget", "40000", "--overwrite", status=3)
    assert sorted(os.listdir("out")) == ["closest.inp", "front.csv", "report.html", "run.json"]
    assert (record()["status"], record()["closest"]["row"]) == ("infeasible", 0)


def test_a_runner_up_stands_in_when_epanet_rejects_the_best(monkeypatch):
    problem = cases.two_loop(objectives=["cost"])
    best = optimise(problem, Settings(evals=500)).outcome.front.F[0, 0]
    verify = problem.verify

    def stricter(X):
        F, G = verify(X)
        return F, np.where(best >= F, 1.0, G)

    monkeypatch.setattr(problem, "verify", stricter)
    assert optimise(problem, Settings(evals=500)).outcome.front.F[0, 0] > best


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["hanio"], "Did you mean 'hanoi'"),
        (["gone.inp", *TOWN[1:]], "gone.inp"),
        (["town.inp", "--min-pressure", "20"], "--catalog"),
        (["town.inp", "--catalog", "pipes.csv"], "--min-pressure"),
        ([*TOWN, "--catalog", "gone.csv"], "gone.csv"),
        ([*TOWN, "--min-pressure", "high"], "high"),
        ([*TOWN, "--pipes", "p9"], "p9"),
        ([*TOWN, "--pipes", ","], "--pipes is empty"),
        ([*TOWN, "--objectives", "cost,resilence"], "resilience"),
        ([*TOWN, "--algorithm", "nsga"], "Did you mean"),
        ([*TOWN, "--algorithm", "ga"], "cannot take 2 objectives"),
        ([*TOWN, "--seconds", "1", "--evals", "5"], "only one"),
        ([*TOWN, "--peak-only", "--whole-period"], "contradict"),
        ([*TOWN, "--seconds", "nan"], "not a time"),
        ([*TOWN, "--max-designs", "0"], "above 0"),
        ([*TOWN, "--seed", "-1"], "seed"),
        ([*TOWN, "--method", "nsah"], "Did you mean 'nash'"),
        ([*TOWN, "--objectives", "cost,todini,velocity", "--method", "young"], "two objectives"),
        ([*TOWN, "--weight", "cost=1", "--weight", "todini=2"], "no objective 'todini'"),
        ([*TOWN, "--out", "pipes.csv/out"], "not a folder"),
    ],
)
def test_bad_input(arguments, message):
    assert message in size(*arguments, status=2)
    assert not Path("out").exists()


def test_help_loads_no_engine():
    command = [sys.executable, "-X", "importtime", "-m", "wdn_pymoo", "size", "--help"]
    done = subprocess.run(command, capture_output=True, check=True)
    imported = {line.split(b"|")[-1].strip() for line in done.stderr.splitlines()}
    assert b"NETWORK" in done.stdout and b"typer" in imported
    assert not imported & {b"wntr", b"numba", b"pandas"}


def test_a_code_page_without_the_currency_sign():
    command = [sys.executable, "-m", "wdn_pymoo", "size", *TOWN, "--evals", "50", "--out", "out"]
    done = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp437"})
    assert (done.returncode, done.stderr) == (0, b"")
    assert b"Wrote front.csv" in done.stdout


def test_no_worse_is_suggested_where_the_given_network_fails_and_then_holds():
    # Bé stands 45 m below the reservoir, and the pipes are as large as any on offer.
    tight = [*TOWN[:-1], "44.9"]
    output = size(*tight, status=3)
    assert "as given fails too" in output and "Bé" in output.split("as given")[1] and "--no-worse" in output
    assert not Path("out/chosen.inp").exists()
    assert "is no worse than today" in size(*tight, "--no-worse", "--strict-tanks", "--overwrite")
    Path("study.toml").write_text(
        '[problem]\nnetwork = "town.inp"\ncatalog = "pipes.csv"\nmin_pressure = 44.9\nno_worse = true\n'
        "strict_tanks = true\npeak_only = false\n[budget]\nevals = 300\n"
    )
    assert CliRunner().invoke(app, ["run", "study.toml", "--out", "study"]).exit_code == 0
    assert Path("study/front.csv").read_bytes() == Path("out/front.csv").read_bytes()


def test_a_study_may_ask_for_the_peak_only():
    study = '[problem]\nnetwork = "town.inp"\ncatalog = "pipes.csv"\nmin_pressure = 20\npeak_only = true\n'
    Path("study.toml").write_text(study)
    assert not load_problem("study.toml").holds_period
    Path("study.toml").write_text(study + 'period = "whole"\n')
    with pytest.raises(InputError, match="contradicts"):
        load_problem("study.toml")
