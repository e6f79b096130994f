"""The options for tables, and the record of what was read, from flags, keywords and study keys."""

import json
import pickle

import pytest
from typer.testing import CliRunner

from wdn_pymoo.cli import app
from wdn_pymoo.errors import InputError, InputWarning
from wdn_pymoo.problems import PipeSizing
from wdn_pymoo.study import load_problem
from wdn_pymoo.study._read import read_study

FILES = {
    "town.inp": "[JUNCTIONS]\nA 10 5 day\nB 20 5 day\n[RESERVOIRS]\nR 60\n[PATTERNS]\nday 1 2\n"
    "[PIPES]\n1 R A 500 200 130\n2 A B 500 200 130\n[TIMES]\nDuration 2\n[OPTIONS]\nUnits LPS\n",
    "pipes.csv": "N°,OD (mm),Net (€/m),Gross (€/m)\n1,110,30,36\n2,220,25,30\n",
    "limits.csv": "Node,Elevation (m),Pmin\nA,10,2\nB,20,2.5\n",
}
COLUMNS = {"sdr": 11, "cost": "Net", "min_pressure": "(bar)"}
SIZE = ["size", "town.inp", "--catalog", "pipes.csv", "--min-pressure", "limits.csv", "--out", "out"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text, "utf-8")


def test_a_run_shows_what_it_read(tmp_path):
    flags = [part for meaning, header in COLUMNS.items() for part in ("--column", f"{meaning}={header}")]
    result = CliRunner().invoke(
        app, [*SIZE, *flags, "--evals", "1e2", "--max-velocity", "10ft/s", "--budget", "1M"]
    )
    assert result.exit_code == 0, result.output
    record = json.loads((tmp_path / "out" / "run.json").read_text())
    assert (record["settings"]["evals"], record["settings"]["max_velocity"]) == (100, pytest.approx(3.048))
    prices, limits = sorted(record["tables"], key=lambda table: table["what"], reverse=True)
    assert prices["columns"]["cost"] == {"header": "Net (€/m)", "unit": "per m"}
    assert prices["passed_over"] == ["N°", "Gross (€/m)"]
    assert limits["columns"]["min_pressure"] == {"header": "Pmin", "unit": "bar"}
    for text in (result.output, " ".join(record["notes"])):
        assert "Read limits.csv" in text and "falls as the size rises" in text


def test_keywords_and_study_keys_read_alike_and_only_once(tmp_path):
    with pytest.raises(InputError, match="--column"):
        PipeSizing("town.inp", "pipes.csv", min_pressure="limits.csv")
    with pytest.warns(InputWarning, match="falls"):
        problem = PipeSizing(
            "town.inp", "pipes.csv", min_pressure="limits.csv", period="peak", columns=COLUMNS
        )
    (tmp_path / "study.toml").write_text(
        '[problem]\nnetwork = "town.inp"\ncatalog = "pipes.csv"\nmin_pressure = "limits.csv"\n'
        'max_velocity = "10 ft/s"\ncolumns = {sdr = 11, cost = "Net", min_pressure = "(bar)"}\n'
        '[budget]\nseconds = "2m"\n'
    )
    assert load_problem("study.toml").readings == problem.readings
    assert read_study("study.toml").settings.seconds == 120
    (tmp_path / "limits.csv").unlink()
    assert pickle.loads(pickle.dumps(problem)).period_violations(problem.xu) == []


@pytest.mark.parametrize(("flag", "unit"), [("--max-pressure", "psi"), ("--max-velocity", "ft/s")])
def test_a_maximum_needs_its_unit_in_a_us_network(flag, unit, tmp_path):
    (tmp_path / "us.inp").write_text(FILES["town.inp"].replace("LPS", "GPM"))
    asked = CliRunner().invoke(app, ["check", flag, "90", "us.inp"])
    assert (asked.exit_code, f"90{unit}" in asked.output) == (2, True)
    assert (
        CliRunner().invoke(app, ["check", "us.inp", "--min-pressure", "1", flag, f"90{unit}"]).exit_code == 0
    )
