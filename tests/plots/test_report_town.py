"""The report of a town with a tank and a pump: its numbers against WNTR's own EPANET run."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import wntr
from plot_cases import SMALL_TOWN, TOWN_SIZES
from report_pages import cells, point_at, saved, shown, tiles, traces

from wdn_pymoo import Front, check, plots
from wdn_pymoo.errors import InputError
from wdn_pymoo.network import Network
from wdn_pymoo.problems import PipeSizing, Replace

PSI = 0.3048 / 0.4333


@cache
def mended():
    """Pipe 2 is too small for 25 m at c, today."""
    problem = PipeSizing(Network.from_text(SMALL_TOWN), TOWN_SIZES, 25, decisions=[Replace(["2", "3"])])
    return Front(problem, [[a, b] for a in range(5) for b in range(5)])


def simulated(model, folder):
    """Pressures by hour and node."""
    results = wntr.sim.EpanetSimulator(model).run_sim(str(folder / "run"))
    return results.node["pressure"].rename(lambda seconds: seconds // 3600)


def number(text):
    return float(text.split()[0].replace(",", ""))


def test_another_design_the_slider_and_the_works(report, tmp_path):
    front = mended()
    page, last = report(front), len(front) - 1
    assert shown(page) != last
    page.mouse.click(*point_at(page, "#front", 0, last))
    page.wait_for_function(f"() => document.getElementById('shown').dataset.row === '{last}'")
    design, today = (simulated(m, tmp_path) for m in (front.model(last), front.problem.network.model()))

    assert page.inner_text("#word") == "✓ PASSES"
    assert page.inner_text("#shown") == f"Another design, row {last}: it passes"
    figures = tiles(page)
    assert number(figures["Cost"][0]) == (500 + 400) * 45 == front.table["cost"][last]
    assert page.inner_text("#brief") == "Works: 2 mains replaced (900 m)."
    title, result, limit, worst, where, when, before, was = cells(page, "#criteria")[0]
    assert (title, result, limit, before) == ("Lowest pressure", "✓ Passes", "at least 25.00 m", "✕ Fails")
    assert (where, when) == ("junction c", f"{design['c'].idxmin()}:00")
    assert [number(worst), number(was)] == pytest.approx([design["c"].min(), today["c"].min()], abs=0.01)
    assert figures["Worst place: lowest pressure"][:2] == [worst, f"{where}, {when}"]

    page.locator("#step").fill("10")
    assert page.inner_text("#network-caption") == "This design, at 9:00"
    for plot, expected in (("#network", design), ("#today-network", today)):
        junctions = page.eval_on_selector(plot, "gd => gd.data.at(-1).marker.color")
        assert np.allclose(junctions, expected.loc[9, ["in", "a", "b", "c"]], atol=0.01)
    assert traces(page, "#network")["Works"]["customdata"] == ["2", "3"]
    failing = [len(traces(page, plot)["Junction fails"]["x"]) for plot in ("#network", "#today-network")]
    assert failing == [0, (today.loc[9, ["a", "b", "c"]] < 25).sum()]
    assert np.allclose(traces(page, "#time .plot:nth-child(2)")["Tank T"]["y"], design["T"], atol=0.002)

    assert [row[0] for row in cells(page)] == ["2", "3"]
    for order in (["3", "2"], ["2", "3"]):
        page.click("#table th:has-text('Length') button")
        assert [row[0] for row in cells(page)] == order
    works = pd.read_csv(saved(page, "Works"))[["Work", "Today (mm)", "Design (mm)", "Cost"]]
    assert works.to_numpy().tolist() == [["replace", 100, 200, 22_500], ["replace", 100, 200, 18_000]]
    assert pd.read_csv(saved(page, "Quantities")).to_numpy().tolist() == [["replace", 200, 2, 900, 40_500]]


def test_a_design_that_fails_says_so_first_and_in_the_users_units(report, tmp_path):
    problem = mended().problem
    page, lowest = report(problem, np.zeros(2, int), units="us"), simulated(problem.model([0, 0]), tmp_path)
    assert page.inner_text("#word") == "✕ FAILS"
    assert f"against {25 / PSI:.2f} psi at junction c" in page.inner_text("#failures")
    worst = tiles(page)["Worst place: lowest pressure"][0]
    assert worst.endswith(" psi") and number(worst) == pytest.approx(lowest["c"].min() / PSI, abs=0.02)
    pipes = pd.read_csv(saved(page, "Pipes")).iloc[0]
    assert [pipes["Length (ft)"], pipes["Diameter (in)"]] == pytest.approx([300 / 0.3048, 7.87], abs=0.005)
    assert page.locator("#figures").bounding_box()["y"] < 300


def test_what_is_only_no_worse_is_not_shown_as_met(report):
    problem = PipeSizing(
        Network.from_text(SMALL_TOWN), TOWN_SIZES, 25, decisions=[Replace(["2"])], no_worse=True
    )
    page = report(problem, np.zeros(1, int))
    assert page.inner_text("#word") == "≈ NO WORSE THAN TODAY"
    assert cells(page, "#criteria")[0][1:3] == ["≈ No worse", "at least 25.00 m"]


def test_a_design_for_the_peak_alone_warns_of_its_period(report):
    problem = PipeSizing(
        Network.from_text(SMALL_TOWN), TOWN_SIZES, 5, pipes=["1"], period="peak", max_pressure=43
    )
    assert problem.violations([0]) == [] and problem.period_violations([0])
    page = report(problem, np.zeros(1, int))
    assert "under its loading" in page.inner_text("#line") and "! Warning" in page.inner_text("#criteria")
    page = report(
        PipeSizing(Network.from_text(SMALL_TOWN), TOWN_SIZES, 5, pipes=["1"], max_pressure=43),
        np.zeros(1, int),
    )
    assert page.inner_text("#word") == "✕ FAILS"


def test_a_check_prints_without_its_controls(report):
    page = report(check(Network.from_text(SMALL_TOWN), 25))
    assert page.inner_text("#line").startswith("The network fails 1 of") and page.is_hidden("#today")
    assert 1 <= page.pdf().count(b"/Type /Page\n") <= 4
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.is_hidden("#step") and page.eval_on_selector("#network", "gd => gd._fullLayout.width") == 680


def test_the_figures_over_time(tmp_path):
    front = mended()
    design, today = (simulated(m, tmp_path) for m in (front.model(0), front.problem.network.model()))
    tanks = plots.plot_tanks(front, 0, units="us").data
    assert np.allclose([tanks[0].y, tanks[1].y], [design["T"] / 0.3048, today["T"] / 0.3048], atol=0.005)
    lowest, _, limit = plots.plot_pressure(front, 0).data
    assert np.allclose(lowest.y, design[["a", "b", "c"]].min(axis=1), atol=0.005) and limit.y == (25, 25)
    running = plots.plot_pumps(check(Network.from_text(SMALL_TOWN), 25)).data[0]
    assert (running.base, running.x) == ((0, 12), (8, 12))
    still = Network.from_text("[JUNCTIONS]\na 0 1\n[RESERVOIRS]\nR 50\n[PIPES]\n1 R a 9 9 99\n")
    with pytest.raises(InputError, match="not over a period"):
        plots.plot_tanks(check(still, 20))
