"""The examples in the user docs of each release still run, on a small town and small budgets."""

import re
import shlex
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import places
import pytest
from typer.testing import CliRunner

from wdn_pymoo import cases
from wdn_pymoo.cli import app
from wdn_pymoo.plots import plot_delivery

RELEASE = places.SAMPLES / "e83c06f"
PAGES = {
    page.partition("\n")[0]: re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL)
    for page in (RELEASE / "examples.txt").read_text("utf-8").split("\n## ")[1:]
}
# Less work for the same calls.
SMALLER = {
    r'\("(n_eval|time)", [\d_]+\)': '("n_eval", 600)',
    r'\("n_gen", \d+\)': '("n_gen", 2)',
    r"seeds=11": "seeds=2",
    r" --seconds \d+": "",
    r"seeds = 5\nworkers = 2": "seeds = 1",
}
# An example that a later release breaks gets the changelog's upgrade step here, by page: old text, new text.
UPGRADES = {}


def executor_of_threads(n_workers, **_):
    """Stands in for processes, which tests/compare starts."""
    return ThreadPoolExecutor(n_workers)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASE / "inputs", tmp_path / "work"))
    shutil.copy("pipes.csv", "iron.csv")
    pd.DataFrame({"price": [1, 2, 4], "score": [3, 6, 7]}).to_excel("options.xlsx", index=False)
    monkeypatch.setattr("plotly.graph_objects.Figure.show", lambda figure: figure.to_dict())
    monkeypatch.setattr("wdn_pymoo.study._deliver.write_report", lambda *_: "report.html")


def given_names(page):
    """What a page leaves to the reader."""
    if page == "shortage":
        mild, severe = cases.two_loop_shortage(2), cases.two_loop_shortage(6)
        return {"mild": mild, "severe": severe, "y": severe.xu.astype(int), "plot_delivery": plot_delivery}
    return {"diameters": np.full((2, 8), 0.2)}


def command(line):
    arguments = shlex.split(line)[1:]
    budget = ["--evals", "200"] if arguments[0] in ("size", "schedule", "run") else []
    result = CliRunner().invoke(app, [*arguments, *budget], catch_exceptions=False)
    assert result.exit_code == 0, result.output


@pytest.mark.filterwarnings("ignore:.*no rank test")
@pytest.mark.parametrize("page", PAGES)
def test_a_page_of_e83c06f(page, monkeypatch):
    if page == "compare":
        monkeypatch.setattr("distributed.Client", executor_of_threads)
        monkeypatch.setattr("concurrent.futures.ProcessPoolExecutor", executor_of_threads)
    shutil.copy("sizing.toml", "town.toml")
    names = {"__name__": "__main__"} | given_names(page)
    for number, (language, text) in enumerate(PAGES[page]):
        for pattern, smaller in SMALLER.items():
            text = re.sub(pattern, smaller, text)
        for old, new in UPGRADES.get(page, ()):
            text = text.replace(old, new)
        if "capacity" in text:
            text = text.replace("town.inp", "valley.inp")
        if language == "sh":
            for line in text.splitlines():
                command(line)
        elif language == "toml":
            Path("study.toml").write_text(text)
            command(f"wdn-pymoo run study.toml --out study{number}")
        else:
            if text.startswith("plot_delivery"):
                names["x"] = names["mild"].xu.astype(int)
            exec(compile(text, f"{page}.md, example {number + 1}", "exec"), names)
