"""Whatever is picked on a report's page, the page shows that design, that time and that place."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from plot_cases import SMALL_TOWN, TOWN_SIZES, chain
from report_pages import cells, shown, tiles, traces

from wdn_pymoo import Front, check
from wdn_pymoo._check import check_problem
from wdn_pymoo._io.shown_units import Units
from wdn_pymoo.decision._methods import choose
from wdn_pymoo.network import Network
from wdn_pymoo.plots import _report, write_report
from wdn_pymoo.problems import NetworkDesign, NewTank, PipeSizing, Replace, Scenario, Upgrade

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
    assert page.inner_text("#today-caption").startswith("Today, fire")  # it opens on what fails
    assert page.inner_text("#today-failures").startswith("Under 'fire': Pressure is below its minimum")
    page.select_option("#scene", label="day")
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


def master_plan():
    """Pipe 2 is too small for the fire, and each hydrant's too."""
    fires = Scenario("fires", hour=8, hours=1, fire_flow="200gpm", fire_pressure=10)
    network = Network.from_text(SMALL_TOWN.replace("Duration 24", "Duration 24\nStart ClockTime 6 am"))
    tank = NewTank(
        ["a"], prices={10: 1000, 5000: 9000}, floor=35, top=45, diameter=10, reserve=5, riser={"length": 30}
    )
    decisions = [Replace(["2"]), tank]
    return NetworkDesign(network, decisions, [Scenario("day"), fires], catalog=TOWN_SIZES, min_pressure=5)


def test_a_master_plan_prints_in_order_and_wholly_in_the_readers_units(report):
    problem = master_plan()
    x = problem.xu.astype(int)
    page = report(problem, x, units="us", plan=problem.phased(x))
    assert "1 new tank" in page.inner_text("#brief") and "1 main replaced (1,640 ft)" in page.inner_text(
        "#brief"
    )
    assert "from 14:00 (8:00 from the start)" in page.inner_text("#assumptions")
    assert page.eval_on_selector("#time .plot", "gd => gd.layout.xaxis.ticktext[0]") == "6:00"
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    titles = [one.inner_text() for one in page.locator("h2:visible").all()]
    order = ["Design criteria", "Map", "Projects", "Works", "Tanks", "Pumps", "Assumptions"]
    assert [title for title in titles if title in order] == order
    text = page.inner_text("main")
    assert "32.8 ft across" in text and "floor at 114.83 ft" in text
    assert not re.search(r"[\d(] ?(m|mm|m³|L/s|m/s)\b", text)


def test_a_work_names_the_place_and_the_failure_that_it_removes():
    problem = planned().problem
    x = planned().X[planned().F[:, 0].argmin()]
    without = problem.scenarios(x * [0, 1]).set_index(["scenario", "constraint"]).loc["fire", "min_pressure"]
    pattern = r"pressure falls short at junctions? (\w+).*, by up to (.+) m \(scenario 'fire'\)"
    where, miss = re.fullmatch(pattern, problem.works(x).loc["2", "without_it"]).groups()
    assert where == without["where"] and float(miss) == pytest.approx(10 - without["worst"], rel=0.01)
    fires = master_plan()  # c is the farthest hydrant
    assert "with a fire at c (scenario 'fires')" in fires.works(fires.xu.astype(int)).loc["2", "without_it"]


def test_a_junction_above_its_tank_is_not_promised_larger_mains(report):
    problem = PipeSizing(Network.from_text(SMALL_TOWN), TOWN_SIZES, 25, pipes=["4"])
    high = PipeSizing(problem.network, TOWN_SIZES, 60, pipes=["4"])
    assert "Offer larger mains" in report(problem, problem.xu.astype(int)).inner_text("#advice")
    (cause,) = high.obstacles(high.xu.astype(int))
    assert "under the water in tank T" in cause and cause in report(high, high.xu.astype(int)).inner_text(
        "#advice"
    )


def test_the_check_of_a_plans_file_has_all_its_works_in_the_readers_units(report):
    problem = master_plan()
    x = problem.xu.astype(int)
    result = check_problem(problem, problem.designed_network(x))
    page = report(result, units="us")
    assert f"{problem.costs(x)['works']:,.0f}" in page.inner_text("#table tfoot")
    assert "floor at 114.83 ft" in result._text(Units(us=True))
