"""What release e83c06f wrote, from the inputs beside it, opens whole. Its reports are too large to keep."""

import json
import shutil
from pathlib import Path

import pandas as pd
import places
import pytest
from typer.testing import CliRunner

from wdn_pymoo import Front
from wdn_pymoo._io.folder_records import names_in, written_files
from wdn_pymoo.cli import app
from wdn_pymoo.compare import Comparison
from wdn_pymoo.study import load_problem

RELEASE = places.SAMPLES / "e83c06f"
MODELS = ["sizing", "pumping", "shortage", "staged"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASE / "inputs", tmp_path / "work"))
    shutil.copytree(RELEASE / "written", "written")
    monkeypatch.setattr("wdn_pymoo.study._deliver.write_report", lambda *_: "report.html")


def call(line):
    result = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


@pytest.mark.filterwarnings("ignore:.*staged.*Its cost is replaced")
@pytest.mark.parametrize("model", MODELS)
def test_a_front_has_its_rows_and_values(model):
    file = f"written/{model}/front.csv"
    stored, front = pd.read_csv(file), Front.from_csv(file, load_problem(f"{model}.toml"))
    corrected = ["cost"] if model == "staged" else []  # that release left out the file's price of pumping
    for table, other in ((Front.from_csv(file).table, []), (front.table, corrected)):
        kept = stored.drop(columns=other)
        pd.testing.assert_frame_equal(table[kept.columns], kept, check_dtype=False, rtol=1e-4)


@pytest.mark.parametrize("model", MODELS)
def test_a_finished_run_is_known_as_its_studys(model):
    assert "finished already" in call(f"run {model}.toml --out written/{model} --resume")


@pytest.mark.parametrize("name", [*MODELS, "check", "comparison"])
def test_every_file_is_known_as_a_runs(name):
    folder = Path("written", name)
    assert written_files(folder) == {file for file in names_in(folder) if not file.startswith("runs/")}


def test_its_report_is_replaced_and_a_users_page_is_not():
    page = Path("written/sizing/report.html")
    page.write_text("<p>Notes on wdn-pymoo</p>")
    assert page.name not in written_files(page.parent)
    page.write_text("<footer><p>Written by wdn-pymoo 0.1.0.</p></footer>")
    assert page.name in written_files(page.parent)


@pytest.mark.parametrize("algorithm", ["paretosearch", "mofmga", "hbmo", "amosa", "nsga2"])
def test_a_checkpoint_resumes(algorithm):
    out = Path(f"written/broken-off-{algorithm}")
    assert "Resumed" in call(f"size two-loop --evals 1500 --algorithm {algorithm} --out {out} --resume")
    record = json.loads((out / "run.json").read_text())
    assert record["status"] == "done" and record["search"]["evaluations"] >= 1500


def test_a_checkpoint_of_version_3_resumes():
    Path("out").mkdir()
    shutil.copy(places.SAMPLES / "checkpoint-v3.npz", "out/checkpoint.npz")
    assert "Resumed" in call("size two-loop --evals 600 --algorithm amosa-plain --out out --resume")


def test_a_comparison_has_its_runs_and_their_figures():
    columns = ["algorithm", "seed", "status", "hypervolume", "igd_plus", "designs", "evaluations", "guided"]
    tables = (
        pd.read_csv("written/comparison/comparison.csv"),
        Comparison.from_folder("written/comparison").table,
    )
    then, now = (table[columns].sort_values(columns[:2], ignore_index=True) for table in tables)
    pd.testing.assert_frame_equal(now, then, check_dtype=False)


def test_a_check_has_all_that_it_had():
    call("check town.inp --min-pressure 20 --fire-flow 10L/s --fire-pressure 14m --out now")
    then, now = (json.loads(Path(folder, "check.json").read_text()) for folder in ("written/check", "now"))
    assert now.keys() >= then.keys()
    for name in then["files"]:
        assert set(pd.read_csv(f"now/{name}").columns) >= set(pd.read_csv(f"written/check/{name}").columns)


def test_version_1_of_a_comparisons_record_vouches_for_its_files():
    folder = shutil.copytree(places.SAMPLES / "comparison-v1", Path("comparison"))
    assert written_files(folder) == set(names_in(folder)) > {"comparison.json", "comparison-pairs.csv"}
    (folder / "comparison-pairs.csv").write_text("a user's edit")
    assert set(names_in(folder)) - written_files(folder) == {"comparison-pairs.csv"}
