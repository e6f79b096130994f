"""Everything that users run or copy, on a small budget. Study files are in test_study.py."""

import os
import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path

import nbclient
import nbformat
import pytest
from typer.testing import CliRunner

from wdn_pymoo import cases
from wdn_pymoo.cli import app
from wdn_pymoo.study import load_problem

ROOT = Path(__file__).parents[1]
SCRIPTS = [
    path for folder in ("problems", "algorithms", "decision") for path in sorted((ROOT / folder).glob("*.py"))
]
README = (ROOT / "README.md").read_text(encoding="utf-8")
COMMANDS = re.findall(r"(?:`wdn-pymoo|bin/python -m wdn_pymoo) ([^`\n]+)", README)


@pytest.fixture(autouse=True)
def _quick_and_elsewhere(monkeypatch, tmp_path):
    monkeypatch.setenv("WDN_PYMOO_QUICK", "1")
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def _town(tmp_path):
    cases.hill_town().network.write(tmp_path / "town.inp")
    (tmp_path / "pipes.csv").write_text("Diameter (mm),Cost ($/m)\n100,11\n250,32\n400,90\n500,170\n")


@pytest.mark.parametrize("path", SCRIPTS, ids=lambda path: path.stem)
def test_script(path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [str(path)])
    runpy.run_path(str(path), run_name="__main__")
    assert re.search(r"\d", capsys.readouterr().out)


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_notebook(path, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent) + os.pathsep + os.environ["PATH"])
    notebook = nbclient.execute(nbformat.read(path, as_version=4), cwd=".", timeout=600)
    shown = [
        kind
        for cell in notebook.cells
        for output in cell.get("outputs", [])
        for kind in output.get("data", {})
    ]
    assert "application/vnd.plotly.v1+json" in shown


@pytest.mark.usefixtures("_town")
def test_the_readme_s_python(tmp_path):
    (code,) = re.findall(r"```python\n(.*?)```", README, re.DOTALL)
    exec(code, {})
    assert "[PIPES]" in (tmp_path / "chosen.inp").read_text()


def test_the_readme_has_a_command_for_each_task():
    assert " ".join(command.split()[0] for command in COMMANDS) == "run check size size schedule run run"


@pytest.mark.usefixtures("_town")
@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.rsplit("/")[-1].split()[0])
def test_the_readme_s_command(command, tmp_path):
    shutil.copytree(ROOT / "problems", tmp_path / "problems")
    arguments = shlex.split(re.sub(r"--seconds \d+", "", command))
    budget = [] if arguments[0] == "check" else ["--evals", "2000"]
    result = CliRunner().invoke(app, [*arguments, *budget], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    assert (tmp_path / arguments[arguments.index("--out") + 1] / "report.html").is_file()


def test_the_tutorial_mends_a_town_that_fails(tmp_path):
    page = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL))
    exec(blocks["python"], {})
    (tmp_path / "pipes.csv").write_text(blocks["csv"])
    (tmp_path / "plan.toml").write_text(blocks["toml"])
    commands = re.findall(r"^wdn-pymoo (.*)", page, re.MULTILINE)
    results = [CliRunner().invoke(app, shlex.split(command), catch_exceptions=False) for command in commands]
    assert [result.exit_code for result in results] == [3, 0, 0, 0, 0], [result.output for result in results]
    assert (tmp_path / "out" / "plan" / "plan.xlsx").is_file()


def test_the_manual_s_commands_have_the_flags_that_it_shows():
    pages = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md"))
    commands = re.findall(r"^wdn-pymoo (.*)", pages, re.MULTILINE)
    assert commands
    # An unknown flag is refused before --help is answered.
    assert CliRunner().invoke(app, ["size", "--no-such-flag", "--help"]).exit_code == 2
    assert not [
        line for line in commands if CliRunner().invoke(app, [*shlex.split(line), "--help"]).exit_code
    ]


@pytest.mark.usefixtures("_town")
def test_the_manual_s_studies_of_tanks_and_valves_load(tmp_path):
    (study, tanks, _), (valves,) = (
        re.findall(r"```toml\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL)
        for page in ("design.md", "leakage.md")
    )
    (tmp_path / "tanks.csv").write_text("Volume (m3),Cost ($)\n200,100000\n4000,600000\n")
    (tmp_path / "valves.csv").write_text("Diameter (mm),Cost ($)\n150,3000\n600,9000\n")
    head = '[problem]\nmodel = "design"\nnetwork = "town.inp"\nmin_pressure = 20\n'
    # The town has no valve of its own to set.
    for text in (study, head + tanks, head + re.sub(r".*valve_settings.*", "", valves)):
        (tmp_path / "study.toml").write_text(text, encoding="utf-8")
        assert load_problem("study.toml").n_var > 1


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))], ids=lambda p: p.stem
)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in headings]
