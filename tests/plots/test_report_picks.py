"""Whatever is picked on a report's page, the page shows that design, that time and that place."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from plot_cases import SMALL_TOWN, TOWN_SIZES, chain
from report_pages import cells, shown, tiles, traces

from wdn_pymoo import Front, check
from wdn_pymoo.decision._methods import choose
from wdn_pymoo.network import Network
from wdn_pymoo.plots import _report, write_report
from wdn_pymoo.problems import NetworkDesign, PipeSizing, Replace, Scenario, Upgrade

PRICES = {150: 30, 200: 45, 300: 80}  # by mm
LENGTHS = {"2": 500, "3": 400}
SET = """([id, value, event]) =>
    Object.assign(document.getElementById(id), {value}).dispatchEvent(new Event(event))"""


def every_design(problem):
    return Front(
        problem, [[a, b] for a in range(int(problem.xu[0]) + 1) for b in range(int(problem.xu[1]) + 1)]
    ).verified()


@cache
def sized():
    return every_design(
        PipeSizing(Network.from_text(SMALL_TOWN), TOWN_SIZES, 25, decisions=[Replace(["2", "3"])])
    )


@cache
def planned():
    scenarios = [
        Scenario("day"),
        Scenario("fire", hour=8, hours=1, extra_demand={"c": "200gpm"}, min_pressure=10),
    ]
    decisions, objectives = [Upgrade(["2", "3"])], ["cost", "resilience"]
    network = Network.from_text(SMALL_TOWN)
    return every_design(
        NetworkDesign(network, decisions, scenarios, objectives, catalog=TOWN_SIZES, min_pressure=5)
    )


def assert_shows(page, front, row, is_solved):
    """Against the design's own file and the price list."""
    model, given = front.model(row), front.problem.network.model()
    laid = {p: round(1000 * model.get_link(p).diameter) for p in LENGTHS}
    laid = {p: mm for p, mm in laid.items() if mm != round(1000 * given.get_link(p).diameter)}
    assert shown(page) == row
    assert tiles(page)["Cost"][0] == f"{sum(PRICES[mm] * LENGTHS[p] for p, mm in laid.items()):,}"
    assert {one[0]: int(one[3]) for one in cells(page)} == laid
    assert set(traces(page, "#network")["Works"]["customdata"]) == set(laid)
    assert page.inner_text("#word") == "✓ PASSES" and front.problem.verdict(front.X[row]).holds
    assert page.is_visible("#judging") == is_solved == bool(traces(page, "#network")[None]["x"])
    assert page.is_hidden("#absent") if is_solved else f"front.X[{row}]" in page.inner_text("#absent")


@pytest.mark.parametrize(("make", "seconds"), [(sized, 30), (sized, 0), (planned, 0)])
def test_every_point_rule_and_budget_shows_its_own_design(report, monkeypatch, make, seconds):
    monkeypatch.setattr(_report, "_SOLVING", seconds)
    front = make()
    page = report(front)
    first, costs = shown(page), front.F[:, 0].tolist()
    assert len(front) >= 3
    for row in range(len(front)):
        page.eval_on_selector(
            "#front", "(gd, i) => gd.emit('plotly_click', {points: [{curveNumber: 0, pointIndex: i}]})", row
        )
        assert_shows(page, front, row, bool(seconds) or row == first)
        assert ("You picked it" in page.inner_text("#reason")) == (row != first)
    for rule in ("young", "nash", "kalai-smorodinsky", "weighted-sum", "tchebycheff", "knee"):
        page.evaluate(SET, ["method", rule, "change"])
        assert shown(page) == choose(front, rule, {}).row
    page.evaluate(SET, ["method", "within-budget", "change"])
    for budget in costs:
        page.evaluate(SET, ["setting-0", budget + 1, "input"])
        best = min((row for row, cost in enumerate(costs) if cost <= budget), key=lambda row: front.F[row, 1])
        assert_shows(page, front, best, bool(seconds) or best == first)
        assert f"cost at most {budget + 1:,.0f}" in page.inner_text("#reason")
    page.evaluate(SET, ["setting-0", min(costs) - 1, "input"])
    assert page.inner_text("#word") == "NO DESIGN" and not tiles(page) and page.is_hidden("#maps")


def test_a_front_that_epanet_has_not_checked_gets_no_verdict_on_trust(report, monkeypatch):
    monkeypatch.setattr(_report, "_SOLVING", 0)
    page = report(Front(sized().problem, sized().X))
    page.click("#next")
    assert page.inner_text("#word") == "NO VERDICT HERE"


def test_a_plan_has_a_matrix_and_each_scenario_has_its_own_marks(report):
    front = planned()
    page = report(front, units="us")
    assert [row[:3] for row in cells(page, "#matrix")] == [
        ["day", "✓ Passes", "✓ Passes"],
        ["fire", "✕ Fails", "✓ Passes"],
    ]
    assert "200 gpm more at junction c" in page.inner_text("#assumptions")
    assert page.inner_text("#scenes").startswith("Scenario")
    assert traces(page, "#today-network")["Junction fails"]["x"] == []
    page.select_option("#scene", label="fire")
    page.locator("#step").fill("1")
    assert page.inner_text("#today-caption") == "Today, fire, at 8:00 (0:00 from the start)"
    assert traces(page, "#today-network")["Junction fails"]["x"]


def test_the_marks_follow_the_clock(report):
    network = Network.from_text(SMALL_TOWN.replace("Duration 24", "Duration 24\nStart ClockTime 6 am"))
    result = check(network, 25)
    page, lowest = report(result), result.lowest_pressure["pressure_m"]
    for hour, clock in ((1, "7:00"), (9, "15:00"), (21, "3:00 on day 2")):
        page.locator("#step").fill(str(hour + 1))
        assert page.inner_text("#network-caption") == f"The network, at {clock} ({hour}:00 from the start)"
        assert bool(traces(page, "#network")["Junction fails"]["x"]) == (lowest[hour] < 25) == (hour == 9)


def test_a_row_and_a_search_lead_to_the_map(report):
    ids = [f"n{at}" for at in range(70)]
    result = check(chain(ids), 1)
    bursts = pd.DataFrame({"cut_off_l_s": [140.0, 138.0]}, pd.Index(ids[:2], name="pipe"))
    page = report(replace(result, view=replace(result.view, tables={"Bursts": bursts})))
    assert [row[:2] for row in cells(page, "#critical-table")] == [["1", "n0"], ["2", "n1"]]
    assert traces(page, "#critical-network")["Critical main"]["x"].count(None) == 2
    for pick, name in (
        (lambda: page.click("#table tr[data-id=n1]"), "n1"),
        (lambda: page.fill("#find", "N40"), "n40"),
    ):
        pick()
        found = traces(page, "#network")["Found"]
        low, high = page.eval_on_selector("#network", "gd => gd._fullLayout.xaxis.range")
        assert set(found["text"]) == {name} and low < found["x"][0] < high < low + 0.5
    page.fill("#find", "nowhere")
    assert page.inner_text("#found") == "not on the map"


def test_a_design_that_fails_says_what_binds_and_if_today_is_better(report):
    problem = PipeSizing(Network.from_text(SMALL_TOWN), TOWN_SIZES, 25, pipes=["4"])
    page = report(problem, np.zeros(1, int))
    assert "Lowest pressure is" in page.inner_text("#advice") and "worse than today's" in page.inner_text(
        "#advice"
    )


def test_on_a_phone_it_fits_and_a_swipe_scrolls(browser, tmp_path):
    write_report(planned(), tmp_path / "r.html")
    page = browser.new_page(viewport={"width": 360, "height": 700}, is_mobile=True, has_touch=True)
    page.goto((tmp_path / "r.html").as_uri())
    page.wait_for_selector("main:not([aria-busy]) #figures dd")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.locator("#line").bounding_box()["width"] > 280
    touch = page.context.new_cdp_session(page)
    for plot in ("#front", "#network"):
        page.eval_on_selector(plot, "gd => gd.scrollIntoView({block: 'center'})")
        before = page.evaluate("scrollY")
        for kind, y in (("Start", 350), *(("Move", y) for y in range(330, 200, -20)), ("Cancel", None)):
            points = [] if y is None else [{"x": 180, "y": y}]
            touch.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
        page.wait_for_function("before => scrollY > before + 50", arg=before, timeout=5000)
    page.close()
