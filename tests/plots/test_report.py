"""report.html, opened as a local file in headless Chromium."""

import numpy as np
import pandas as pd
import pytest
from plot_cases import ODD_IDS, hanoi_front, odd_front, plain_front, shortage_front, staged_front
from report_pages import ROWS, cells, drawn, point_at, saved, shown

from wdn_pymoo import Front, cases, decision
from wdn_pymoo._io.tables import read_frame
from wdn_pymoo.decision._methods import choose
from wdn_pymoo.errors import InputError
from wdn_pymoo.plots import _report, write_report


def test_a_click_redraws_the_network_and_the_tables(report):
    front = hanoi_front()
    page = report(front)
    assert shown(page) == decision.young(front).row
    lines, table = drawn(page), page.eval_on_selector_all("#table tr", ROWS)
    page.mouse.click(*point_at(page, "#front", 0, 0))
    page.wait_for_function("() => document.getElementById('shown').dataset.row === '0'")
    assert drawn(page) != lines and page.eval_on_selector_all("#table tr", ROWS) != table

    pipes, expected = pd.read_csv(saved(page, "Pipes")), front.table.iloc[0]
    assert list(pipes["Diameter (mm)"]) == [expected[f"pipe:{pipe}"] for pipe in pipes["Pipe"]]
    assert pd.read_csv(saved(page, "Works"))["Cost ($)"].sum() == pytest.approx(expected["cost"], abs=0.5)
    assert np.allclose(pipes["Highest velocity (m/s)"], front.velocities(0).iloc[:, 0], atol=0.006)
    in_epanet = front.pressures(0).iloc[:, 0]
    assert np.allclose(pd.read_csv(saved(page, "Junctions"))["Lowest pressure (m)"], in_epanet, atol=0.011)
    traces = page.eval_on_selector("#network", "gd => gd.data")
    assert np.allclose(traces[-1]["marker"]["color"], in_epanet, atol=0.011)
    counts = {t["name"]: t["x"].count(None) for t in traces if t.get("name", "").endswith(" mm") and t["x"]}
    assert counts == {f"{mm:g} mm": n for mm, n in pipes["Diameter (mm)"].value_counts().items()}


@pytest.mark.parametrize("count", [2, 4])
def test_the_pages_choice_is_pythons(report, count):
    front, random = plain_front(count, 120), np.random.default_rng(count)
    page, rows = report(front), set()
    weights = [*random.integers(1, 100, (2, count)) / 100, np.eye(count)[-1]]
    trials = [(m, "weights", w) for m in ("weighted-sum", "tchebycheff", "nash") for w in weights]
    trials += [("knee", None, []), ("kalai-smorodinsky", None, [])]
    trials += [("within-budget", "budget", [limit]) for limit in (0.3, 0.6)]
    if count == 2:
        trials += [("young", "utilities", pair) for pair in ([1, 1], [1, 2.5], [10, 1], [7.3, 10])]
    for method, key, values in trials:
        page.evaluate(
            """([method, values]) => {
                const set = (id, value, event) =>
                    Object.assign(document.getElementById(id), {value}).dispatchEvent(new Event(event));
                set("method", method, "change");
                values.forEach((value, k) => set(`setting-${k}`, value, "input"));
            }""",
            [method, list(map(float, values))],
        )
        settings = {key: dict(zip(front.objectives, values, strict=False))} if key else {}
        assert shown(page) == choose(front, method, settings).row, (method, values)
        rows.add(shown(page))
    assert len(rows) > 5


def test_it_opens_on_the_choice_and_a_slider_moves_it(report):
    front = hanoi_front()
    choice = decision.young(front, {"cost": 2.5})
    page = report(front, choice, notes=["It holds all day."])
    assert shown(page) == choice.row and choice.reason in page.inner_text("#about")
    assert f"Its cost is {choice.objectives['cost']:,.0f}," in page.inner_text("#reason")
    assert [page.input_value(f"#{c}") for c in ("method", "setting-0", "setting-1")] == ["young", "2.5", "1"]
    assert page.inner_text("#notes") == "It holds all day."
    page.locator("#slider-1").fill("10")
    assert shown(page) == decision.young(front, [2.5, 10]).row != choice.row
    page.select_option("#method", "within-budget")
    page.fill("#setting-0", "1")
    assert "No design" in page.inner_text("#reason") and page.inner_text("#shown") == "No design"
    page.click("#reset")
    assert shown(page) == choice.row


def test_settings_without_controls_are_kept_as_they_were(report):
    front = hanoi_front()
    choice = decision.young(front, [np.sqrt, 1])
    page = report(front, choice)
    assert (shown(page), page.input_value("#method")) == (choice.row, "")


def test_text_stays_text(report):
    title, note = "</title></script><script>alert(1)</script> $data", "<img src=x onerror=alert(2)>"
    front = odd_front()
    page = report(front, title=title, notes=[note])
    assert (page.title(), page.inner_text("h1"), page.inner_text("#notes")) == (title, title, note)
    assert sorted(row[0] for row in cells(page)) == sorted(ODD_IDS)
    assert page.text_content("#front .ytitle").startswith(front.objectives[1])
    for at, name in enumerate(ODD_IDS):
        point_at(page, "#network", -1, at)
        label = "name => document.querySelector('#network .hovertext .line')?.textContent === name"
        page.wait_for_function(label, arg=f"Junction {name}")
        point_at(page, "#network", -2, at)
        page.wait_for_function(label, arg=f"Pipe {name}")
    assert page.locator("main img, .main-svg a").count() == 0
    path = saved(page, "Pipes")
    ids = pd.read_csv(path, dtype=str)[["Pipe", "From", "To"]].to_numpy().ravel()
    assert "'=1+1" in ids and not any(cell.startswith(("=", "+", "-", "@")) for cell in ids)
    assert list(read_frame(path)["Pipe"]) == ODD_IDS


def test_a_schedule_has_its_timetable(report):
    front = shortage_front()
    page = report(front)
    heat = page.eval_on_selector("#charts .plot", "gd => gd.data[0].z")
    assert np.ravel(heat).tolist() == front.X[shown(page)].tolist()
    expected = front.problem.timetable(front.X[shown(page)])
    assert list(pd.read_csv(saved(page, "Timetable"))["Open"]) == list(expected["open"])


def test_a_plan_has_a_map_for_each_tree_node(report):
    front = staged_front()
    page = report(front)
    before, x = drawn(page), front.X[shown(page)]
    page.mouse.click(*point_at(page, "#charts .plot", 1, 1))
    page.wait_for_function("() => document.getElementById('scene').value === '1'")
    assert drawn(page) != before
    node = front.problem.tree.nodes.index[1]
    pressures = pd.read_csv(saved(page, "Junctions"))["Lowest pressure (m)"]
    assert np.allclose(pressures, front.problem.pressures(x, node).min(axis=1), atol=0.006)
    lowest = min(front.problem.pressures(x, name).min().min() for name in front.problem.tree.nodes.index)
    assert float(cells(page, "#criteria")[0][3].split()[0]) == pytest.approx(lowest, abs=0.006)
    scenarios = pd.read_csv(saved(page, "Scenarios"))
    assert scenarios["Discounted cost ($)"] @ scenarios["Probability"] == pytest.approx(
        front.F[shown(page), 0], rel=1e-4
    )


def test_one_objective_or_one_design_leaves_nothing_to_choose(report):
    cheapest = Front(cases.hanoi(objectives=["cost"]), hanoi_front().X)
    for front in (cheapest, hanoi_front().thin(1)):
        page = report(front)
        assert page.is_hidden("#controls") and page.is_visible("#network") and shown(page) == 0


def test_a_front_without_its_problem(report, tmp_path):
    (tmp_path / "f.csv").write_text("cost,resilience,name\n1,0.1,a\n5,0.1,worse\n2,0.4,b\n3,0.5,\n")
    page = report(Front.from_csv(tmp_path / "f.csv"))
    page.select_option("#method", "weighted-sum")
    assert shown(page) == 2 and page.is_hidden("#network")
    assert cells(page) == [["name", "b"]]


def test_a_thinned_page_chooses_among_the_whole_front(report, monkeypatch):
    monkeypatch.setattr(_report, "MOST_DESIGNS", 10)
    front = plain_front(2, 500)
    choice = decision.tchebycheff(front, [0.37, 0.63])
    page = report(front, choice)
    assert shown(page) == choice.row and page.input_value("#setting-0") == "0.37"
    page.fill("#setting-0", "0.9")
    assert int(page.get_attribute("#reason", "data-row")) == decision.tchebycheff(front, [0.9, 0.63]).row
    assert "Of 500 designs, the page has 1" in page.inner_text("#about")


def test_the_file_is_thinned_to_its_limit(tmp_path, monkeypatch):
    path, front = tmp_path / "r.html", hanoi_front()
    write_report(front, path)
    monkeypatch.setattr(_report, "MAX_BYTES", limit := path.stat().st_size - 100)
    write_report(front, path)
    assert (size := path.stat().st_size) < limit
    monkeypatch.setattr(_report, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="even when thinned"):
        write_report(front, path)
    assert [file.stat().st_size for file in tmp_path.iterdir()] == [size]


def test_refusals(tmp_path):
    front = hanoi_front()
    for arguments, message in [
        ((front.table, tmp_path / "r.html"), "is no front"),
        ((front, tmp_path / "r.html", 3), "what a method returns"),
        ((front.thin(2), tmp_path / "r.html", decision.young(front)), "not on this front"),
        ((front, tmp_path / "absent" / "r.html"), "Create its folder"),
    ]:
        with pytest.raises(InputError, match=message):
            write_report(*arguments)
