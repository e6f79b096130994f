"""Projects, phasing, lists of works and the hand-over files."""

import itertools

import numpy as np
import openpyxl
import pandas as pd
import pyogrio
import pytest
from typer.testing import CliRunner

from wdn_pymoo import check
from wdn_pymoo.cli import app
from wdn_pymoo.errors import InputError
from wdn_pymoo.modelling import Phasing

LENGTHS = [900, 500, 700, 1200, 400, 1000, 600, 800]  # ft
DEMANDS = [160, 170, 210, 130, 270, 130, 190, 190]  # gpm
LIMITS = ["--min-pressure", "40psi", "--max-pressure", "100psi"]
PRICES = "Diameter (in),Cost ($/ft)\n6,50\n8,70\n"


def star():
    """Eight spurs of two thin pipes each, off one sound main. The first spur's pipes have awkward ids."""
    junctions, pipes, places = [], [], ["R 0 -100"]
    for at, (length, demand) in enumerate(zip(LENGTHS, DEMANDS, strict=True)):
        junctions += [f"M{at} 0 0", f"A{at} 0 0", f"B{at} 0 {demand}"]
        first, second = ("=1+1", "007") if not at else (f"a{at}", f"b{at}")
        pipes += [f"m{at} {f'M{at - 1}' if at else 'R'} M{at} 100 24 130"]
        pipes += [f"{first} M{at} A{at} {length} 4 100", f"{second} A{at} B{at} {length} 4 100"]
        places += [f"{name}{at} {100 * out} {100 * at}" for out, name in enumerate("MAB")]
    sections = {"JUNCTIONS": junctions, "RESERVOIRS": ["R 105"], "PIPES": pipes, "COORDINATES": places}
    return "".join(f"[{name}]\n" + "\n".join(rows) + "\n" for name, rows in sections.items())


def run(*arguments, status=0):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def size(folder, out, *more, status=0):
    search = ["--replace", "--objectives", "cost", "--evals", 1500, "--out", folder / out]
    return run(
        "size", folder / "town.inp", "--catalog", folder / "pipes.csv", *LIMITS, *search, *more, status=status
    )


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plan")
    (folder / "town.inp").write_text(star())
    (folder / "pipes.csv").write_text(PRICES)
    size(folder, "out", "--yearly-budget", "200k", "--crs", "EPSG:2246")
    return folder


def works_of(folder):
    return pd.read_csv(folder / "out" / "works.csv", dtype={"pipe": str})


def least_total(costs, budget, shortfall):
    """Of all orders, each year taking the next projects for as long as its money lasts."""
    best = np.inf
    for order in itertools.permutations(range(len(costs))):
        total, spent, built = 0.0, 0.0, 0
        for project in order:
            if spent + costs[project] > budget:
                total += shortfall[built]
                spent = 0.0
            spent += costs[project]
            built |= 1 << project
        best = min(best, total)
    return best


def test_each_spur_is_a_project_and_the_years_are_the_best_of_all_orders(folder):
    works, years = works_of(folder), pd.read_csv(folder / "out" / "years.csv")
    assert len(works) == 16 and works.groupby("project").size().tolist() == [2] * 8
    assert works.groupby("year")["cost"].sum().max() <= 200_000 and years["shortfall"].is_monotonic_decreasing
    today = check(folder / "town.inp", "40psi").junctions["short_by_m"].filter(like="B").to_numpy()
    left = [sum(miss for at, miss in enumerate(today) if not built >> at & 1) for built in range(256)]
    assert years["shortfall"][0] == pytest.approx(left[0], rel=0.01)
    assert years["shortfall"][1:].sum() <= 1.02 * least_total([100 * one for one in LENGTHS], 200_000, left)
    for year in years["year"][1:]:
        short = check(folder / "out" / f"year-{year}.inp", "40psi").junctions["short_by_m"].filter(like="B")
        assert (short > 0).sum() == works["project"][works["year"] > year].nunique()


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("most", [100, 5000], ids=["year by year", "every set"])
def test_phasing_keeps_to_the_budget_and_is_near_the_best(seed, most):
    rng = np.random.default_rng(seed)
    costs, gains = rng.uniform(1, 5, (2, 10))

    def shortfalls(built):
        return ~built @ gains + 3 * ~(built[:, 0] & built[:, 1])

    def total(years):
        assert np.bincount(years, costs).max() <= 9
        return shortfalls(years <= np.arange(1, years.max() + 1)[:, None]).sum()

    found = total(Phasing(costs, 9, shortfalls, most).years())
    drawn = rng.integers(1, 5, (20_000, 10))
    drawn = [years for years in drawn if np.bincount(years, costs).max() <= 9]
    assert found <= min(map(total, drawn), default=np.inf) * (1.15 if most == 100 else 1 + 1e-9)


def test_a_project_above_the_budget_takes_two_years_and_one_below_all_is_refused(folder):
    size(folder, "small", "--yearly-budget", "70k")
    works = pd.read_csv(folder / "small" / "works.csv")
    assert works.groupby("year")["cost"].sum().max() <= 70_000
    assert works.groupby("project")["year"].nunique()[1] == 2
    assert "below the smallest project" in size(folder, "tiny", "--yearly-budget", "30k", status=2)
    assert (folder / "tiny" / "chosen.inp").exists()


def test_the_workbook_and_the_layers_have_the_totals_in_the_networks_units(folder):
    works = works_of(folder)
    book = openpyxl.load_workbook(folder / "out" / "plan.xlsx")
    assert book.sheetnames == ["Criteria", "Scenarios", "Projects", "Years", "Works"]
    ids = {cell.value: cell.data_type for cell in book["Works"]["A"]}
    assert ids["=1+1"] == ids["007"] == "s"
    sheets = pd.read_excel(folder / "out" / "plan.xlsx", None)
    assert (
        sheets["Works"]["Cost"].sum()
        == sheets["Projects"]["Cost"].sum()
        == pytest.approx(works["cost"].sum())
    )
    assert sheets["Works"]["Length (ft)"].sum() == 2 * sum(LENGTHS)
    assert {40, 100} <= set(sheets["Criteria"]["Limit"])
    for layer in ("works", "projects"):
        shapes = pyogrio.read_dataframe(folder / "out" / "plan.gpkg", layer=layer)
        assert shapes["cost"].sum() == pytest.approx(works["cost"].sum())
        assert shapes.crs.to_epsg() == 2246 and shapes.length.sum() == 1600


def test_the_runs_works_give_its_verdict_and_cost_and_fail_without_a_row(folder):
    works, town = works_of(folder), folder / "town.inp"
    for catalog in (None, folder / "pipes.csv"):
        result = check(town, "40psi", works=folder / "out" / "works.csv", catalog=catalog)
        assert result.holds and result.costs["works"] == pytest.approx(works["cost"].sum())
    works[works["pipe"] != "b3"].to_csv(folder / "fewer.csv", index=False)
    assert "junction B3" in run("check", town, *LIMITS, "--works", folder / "fewer.csv", status=3)


def test_an_engineers_own_list(folder):
    table = folder / "mine.csv"
    table.write_text(
        "Pipe ID;Work;Existing size (in);Proposed size (in)\na1;Upsize;4;8\nb1;twin;4;6\na2;keep;4;\n"
    )
    result = check(folder / "town.inp", 0, works=table, catalog=folder / "pipes.csv", job_cost=1000)
    assert result.costs["works"] == pytest.approx(500 * 70 + 500 * 50 + 1000)
    model = result.network.model()
    assert [model.get_link(pipe).diameter for pipe in ("a1", "b1", "b1_par")] == pytest.approx(
        [0.2032, 0.1016, 0.1524]
    )


@pytest.mark.parametrize(
    "rows, words",
    [
        ("a9,replace,6", "line 2.*no pipe 'a9'"),
        ("a1,replace,10", "line 2.*no size of 254 mm for pipe a1"),
        ("a1,replace,", "pipe a1 has no new diameter"),
        ("a1,paint,6", "'paint' is not one work"),
        ("a1,replace or twin,6", "is not one work"),
        ("a1,replace,6\na1,replace,8", "line 3.*listed twice"),
    ],
)
def test_a_faulty_list_gets_one_clear_error(folder, rows, words):
    (folder / "bad.csv").write_text(f"pipe,action,new diameter (in)\n{rows}\n")
    with pytest.raises(InputError, match=words):
        check(folder / "town.inp", 0, works=folder / "bad.csv", catalog=folder / "pipes.csv")


def test_a_coordinate_system_is_checked_before_the_search(folder):
    assert "no coordinate system" in size(folder, "never", "--crs", "EPSG:0", status=2)
    assert not (folder / "never").exists()


@pytest.mark.parametrize(("flow", "warned"), [("10L/s", []), ("50L/s", ["6.4 m/s"])])
def test_a_check_warns_of_fast_water_in_fires(tmp_path, flow, warned):
    """By hand: 50.1 L/s in a bore of 100 mm run at 6.4 m/s, and 10.1 L/s at 1.3."""
    (tmp_path / "town.inp").write_text(
        "[JUNCTIONS]\nJ 0 0.1\n[RESERVOIRS]\nR 60\n[PIPES]\nP R J 10 100 130\n[OPTIONS]\nUNITS LPS\n"
    )
    result = check(tmp_path / "town.inp", min_pressure=20, fire_flow=flow, fire_pressure=14)
    warnings = [remark for remark in result.remarks if "in fires, water runs" in remark]
    assert result.holds
    assert len(warnings) == len(warned)
    assert all(speed in warning for speed, warning in zip(warned, warnings, strict=True))


def test_a_list_without_works_checks_the_network_as_it_is(folder):
    header = (folder / "out" / "works.csv").read_text(encoding="utf-8").splitlines()[0]
    (folder / "none.csv").write_text(header + "\n")
    result = check(folder / "town.inp", "40psi", works=folder / "none.csv")
    assert result.costs["works"] == 0 and result.failures == check(folder / "town.inp", "40psi").failures
