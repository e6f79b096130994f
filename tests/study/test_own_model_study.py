"""A study that names a user's model, and so runs the user's code."""

import json
import pickle
import shutil
import sys

import cloudpickle
import places
import pytest
from typer.testing import CliRunner

from wdn_pymoo.cli import app
from wdn_pymoo.errors import InputError
from wdn_pymoo.study import load_problem

STUDY = """version = 1
[problem]
model = "valve_settings.py:PressureZones"
network = "terraces.inp"
valves = ["Upper", "Middle", "Lower"]
settings = [20, 30, 40, 50]
min_pressure = 20
[budget]
evals = 60
"""


@pytest.fixture
def study(tmp_path):
    for name in ("valve_settings.py", "terraces.inp"):
        shutil.copy(places.ROOT / "problems" / name, tmp_path)
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path / "study.toml"


def test_it_runs_says_so_and_records_the_code(study):
    out = study.with_name("out")
    result = CliRunner().invoke(app, ["run", str(study), "--out", str(out)], catch_exceptions=False)
    assert result.exit_code == 0 and "is the Python code in" in result.output, result.output
    record = json.loads((out / "run.json").read_text())
    assert record["problem"] == "PressureZones" and set(record["inputs"]) == {"study", "code", "network"}
    assert "valve:Upper" in (out / "front.csv").read_text() and (out / "report.html").exists()


def test_a_worker_needs_no_copy_of_the_file(study, monkeypatch):
    problem = load_problem(study)
    sent = cloudpickle.dumps(problem)
    monkeypatch.delitem(sys.modules, type(problem).__module__)
    assert pickle.loads(sent).evaluate(problem.xu)[0].tolist() == problem.evaluate(problem.xu)[0].tolist()


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("study.toml", ":PressureZones", "", "Give a file and its class"),
        ("study.toml", ":PressureZones", ":PressureZone", "called 'PressureZone'.*PressureZones"),
        ("study.toml", "valve_settings.py", "valve_setting.py", "There is no file"),
        ("study.toml", "min_pressure", "min_presure", "min_presure.*min_pressure"),
        ("study.toml", "min_pressure = 20", "", "missing.*min_pressure"),
        ("study.toml", "terraces.inp", "town.inp", "There is no file .*town.inp"),
        ("valve_settings.py", "= min_pressure\n", "= pressure\n", r"settings.py, line \d+: NameError"),
        ("valve_settings.py", "import os", "import os os", r"SyntaxError.*line \d+"),
    ],
)
def test_a_fault_is_named(study, file, old, new, message):
    path = study.with_name(file)
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(InputError, match=message):
        load_problem(study)
