"""``reproduce``, on budgets below even the quick ones."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import places
import pytest
from typer.testing import CliRunner

from wdn_pymoo import Front, cases
from wdn_pymoo._io.folder_records import listed_files, read_record
from wdn_pymoo.cli import app
from wdn_pymoo.reproduce import PAPERS, _reproduce, reproduce
from wdn_pymoo.reproduce._parts import beside

TABLES = {
    "sizing": {"figure-4", "table-3", "table-4", "table-5", "table-5-designs", "table-6"},
    "shortage": {"scores", "table-2", "table-3", "table-4", "table-5", "table-7"},
    "staged": {"table-4", "figures-6-7"},
}


def shorten(patch, name, evaluations):
    paper = PAPERS[name]

    def short():
        return [g._replace(evaluations=evaluations, quick_evaluations=evaluations) for g in paper.cases()]

    patch.setitem(PAPERS, name, replace(paper, cases=short))


def made(name, evaluations, seeds, folder):
    with pytest.MonkeyPatch.context() as patch:
        shorten(patch, name, evaluations)
        result = reproduce(name, folder, quick=True, seeds=seeds)
    assert set(result.tables) == TABLES[name]
    page = (folder / "report.html").read_text("utf-8")
    assert "Published method" in page and "Our method" in page and "QUICK" in page and "stand-in" in page
    for table in TABLES[name]:
        stored = pd.read_csv(folder / f"{table}.csv")
        assert stored["paper"].notna().any()
        found = stored.query("ours_runs > 0")
        assert len(found) and found["ours_median"].between(found["ours_min"], found["ours_max"]).all()
        assert (stored["plain_median"].isna() == (stored["plain_runs"] == 0)).all()
    return result


def test_the_spread_is_over_the_runs_that_have_a_value():
    runs = {"plain": [], "ours": [{("a",): 1, ("b",): 5}, {("a",): 9}, {("a",): 2}]}
    table = beside(["row"], {("a",): 3, ("b",): 4}, runs).set_index("row")
    assert table.filter(like="ours").to_numpy().tolist() == [[2, 1, 9, 3], [5, 5, 5, 1]]
    assert table["paper"].tolist() == [3, 4]
    assert table["plain_runs"].tolist() == [0, 0] and table["plain_median"].isna().all()


def test_sizing(tmp_path):
    result = made("sizing", 400, 2, tmp_path)
    points = result.tables["table-5"].set_index(["network", "point", "quantity"])
    assert points.loc[("hanoi", "D", "cost"), "paper"] == 6_800_132
    costs = points.xs("cost", level="quantity").dropna(subset="paper_in_epanet")
    assert len(costs) == 9
    assert costs["paper_in_epanet"].to_numpy() == pytest.approx(costs["paper"], rel=3e-5)
    for table, metres in ("table-5-designs", 0.05), ("table-6", 1.7):  # so the printed rows line up
        assert result.tables[table].eval("paper - paper_in_epanet").abs().max() < metres
    front = Front.from_csv(tmp_path / "fronts" / "hanoi-ours.csv", cases.hanoi())
    assert not len(front.failing)
    assert points.loc[("hanoi", "A", "cost"), "ours_merged"] == pytest.approx(front.F[:, 0].min())
    mean = result.tables["table-4"].query("pipe == '16' and statistic == 'mean'").iloc[0]
    assert (mean["paper"], mean["ours_merged"]) == pytest.approx(
        (0.699, front.table["pipe:16"].mean() / 1000)
    )


def test_shortage(tmp_path):
    result = made("shortage", 330, 1, tmp_path)
    water = result.tables["table-2"]
    assert water["ours_median"].to_numpy() == pytest.approx(water["paper"], abs=1)
    table = result.tables["table-3"].set_index(["scenario", "supply rule", "criterion"])
    assert table.loc[(3, "2: constant priority", "resiliency at 70%"), "paper"] == 16.7
    assert table.loc[(11, "1: search", "resiliency at 70%"), "paper"] == 55.6
    optima = [0.7525, 0.7649, 0.7649, 0.5833, 0.5929, 0.5929, 0.375, 0.4167, 0.4167, 0.7649, 0.625, 0.4167]
    gaps = np.array(optima) - result.tables["scores"]["ours_median"]
    assert gaps.count() >= 8 and gaps.dropna().between(-1e-4, 0.15).all()
    assert "found nothing feasible" in repr(result)  # random schedules do not share Tehran's water fairly


def test_staged(tmp_path):
    result = made("staged", 400, 1, tmp_path)
    table = result.tables["table-4"].pivot(index="solution", columns="quantity")
    for column in "paper", "ours_median":
        parts = table[column]["pipes, pumps and energy ($)"] + table[column]["carbon ($)"]
        assert parts.to_numpy() == pytest.approx(table[column]["total cost ($)"], abs=1001)
    F = result.fronts["staged-expansion"]["ours"][1].F
    ends = table["ours_median"].loc[[10, 1], ["total cost ($)", "pressure violation (m)"]]
    assert ends.to_numpy() == pytest.approx(F[[F[:, 0].argmin(), F[:, 0].argmax()]], rel=1e-4, abs=1e-3)


def command(*arguments):
    return CliRunner().invoke(app, ["reproduce", *map(str, arguments)], catch_exceptions=False)


def test_plain_runs_the_published_method_alone_and_goes_on_after_an_interrupt(tmp_path, monkeypatch):
    shorten(monkeypatch, "staged", 50)
    arguments = "staged", "--plain", "--seeds", 1, "--out", tmp_path

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(_reproduce, "page", interrupt)
        assert command(*arguments).exit_code == 130
    assert [path.name for path in tmp_path.iterdir()] == ["runs"]
    result = command(*arguments)
    assert result.exit_code == 0 and "Our method" not in result.output and "QUICK" not in result.output
    runs = pd.read_csv(tmp_path / "runs.csv")
    assert runs["algorithm"].tolist() == ["plain"] and runs["reused"].all() and runs["help"].isna().all()
    assert json.loads((tmp_path / "reproduction.json").read_text())["algorithms"] == {"plain": "amosa-plain"}
    again = command(*arguments)
    assert again.exit_code == 2 and "--overwrite" in again.output
    assert command(*arguments, "--overwrite").exit_code == 0


def test_bad_input_leaves_everything_as_it_was(tmp_path):
    result = command("hanoi", "--out", tmp_path / "out")
    assert result.exit_code == 2 and "sizing, shortage" in result.output
    (tmp_path / "report.html").write_text("mine")
    assert command("sizing", "--out", tmp_path, "--overwrite").exit_code == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_the_first_format_of_the_record_opens():
    record = read_record(places.ROOT / "tests" / "samples" / "reproduction-v1.json")
    assert (record["format_version"], record["paper"]) == (1, "staged")
    assert {"report.html", "table-4.csv"} <= set(listed_files(record))
