import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from plot_cases import SIZES, chain, hanoi_front, odd_front, plain_front, shortage_front, staged_front
from scipy.spatial.distance import pdist

from wdn_pymoo import Front, decision, plots
from wdn_pymoo.decision._alternatives import alternatives
from wdn_pymoo.errors import InputError
from wdn_pymoo.network import Catalog, Option
from wdn_pymoo.plots import _map
from wdn_pymoo.plots._choosing import settings_of
from wdn_pymoo.problems import Parallel, PipeSizing


def traces(figure):
    return {trace.name: trace for trace in figure.data}


def test_plotly_is_imported_only_when_used():
    code = "import sys, wdn_pymoo.plots; sys.exit('plotly' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_fronts_have_natural_signs_units_and_marks():
    front = hanoi_front()
    choice = decision.young(front)
    figure = plots.plot_front({"All": front, "Few": front.thin(3)}, [choice, choice.row, 0])
    drawn = traces(figure)
    assert list(drawn["All"].y) == list(front.table["resilience"]) and len(drawn["Few"].x) == 3
    assert drawn[f"Young, Row {choice.row}"].x[0] == choice.objectives["cost"]
    assert drawn["All"].marker.symbol != drawn["Few"].marker.symbol
    assert figure.layout.xaxis.title.text == "Cost ($), less is better"


@pytest.mark.parametrize(
    ("count", "designs", "kind"), [(1, 5, "scatter"), (2, 20_000, "scattergl"), (3, 50, "scatter3d")]
)
def test_the_kind_of_front(count, designs, kind):
    assert {trace.type for trace in plots.plot_front(plain_front(count, designs), 0).data} == {kind}


def test_parallel_coordinates_have_the_best_on_top():
    front = plain_front(5, 30)
    heights = plots.plot_front(front).data[0].y.reshape(30, 6)[:, :5]
    assert list(heights.argmax(axis=0)) == list(front.F.argmin(axis=0))
    assert np.allclose([heights.min(axis=0), 1 - heights.max(axis=0)], 0)


def test_the_present_design_is_marked_where_the_price_list_has_it():
    assert traces(plots.plot_front(odd_front()))["Present design"].x[0] == 6 * 100 * 30
    other_sizes = PipeSizing(chain(["a"]), Catalog((Option(0.15, 1.0), Option(0.25, 2.0))), 20)
    assert len(plots.plot_front(Front(other_sizes, [[0], [1]])).data) == 1
    assert "Present design (breaks limits)" in traces(plots.plot_front(shortage_front()))


def test_the_network_shows_epanets_pressures_and_every_pipe():
    front = hanoi_front()
    figure = plots.plot_network(front, 0)
    assert np.allclose(figure.data[-1].marker.color, front.pressures(0).iloc[:, 0], atol=0.006)
    counts = {t.name: t.x.count(None) for t in figure.data if (t.name or "").endswith(" mm")}
    assert counts == {f"{mm:g} mm": n for mm, n in front.table.iloc[0, 2:].value_counts().items()}


def test_a_parallel_pipe_is_drawn_beside_the_old_one():
    problem = PipeSizing(chain(["a", "b"]), SIZES, 20, decisions=[Parallel()])
    drawn = traces(plots.plot_network(problem, [3, 0]))
    assert [drawn[name].x.count(None) for name in ("200 mm", "300 mm", "Not built")] == [2, 1, 1]
    assert len(drawn["300 mm"].x) > 3


@pytest.mark.parametrize("refined", [0, 1500])
@pytest.mark.parametrize("placed", ["", "R 0 0\na 0 0\nb 0 0\nc 0 0\n", "R 0 0\na 10 0\nc 30 0\n"])
def test_nodes_without_coordinates_are_laid_out_apart(placed, refined, monkeypatch):
    monkeypatch.setattr(_map, "_MOST_REFINED", refined)
    nodes = plots.plot_network(PipeSizing(chain(list("abcd"), "[COORDINATES]\n" + placed), SIZES, 20)).data[
        -1
    ]
    assert pdist(np.column_stack([nodes.x, nodes.y])).min() > 0.05


def test_convergence_has_the_median_and_the_range():
    marks = {1: [0.1, 0.5], 2: [0.2, 0.9], 3: [0.6, 0.7]}
    rows = [("p", "a", s, 100 * (k + 1), s + k, v) for s, run in marks.items() for k, v in enumerate(run)]
    columns = ["problem", "algorithm", "seed", "evaluations", "seconds", "hypervolume"]
    band, median, _, timed = plots.plot_convergence(pd.DataFrame(rows, columns=columns)).data
    assert (list(median.x), list(median.y)) == ([100, 200], [0.2, 0.7])
    assert list(band.y) == [0.6, 0.6, 0.9, 0.5, 0.1, 0.1]
    assert (list(timed.x), list(timed.y)) == ([3, 4], [0.6, 0.7])


def test_utilities_and_the_sweep():
    circle, root = plots.plot_utilities({"cost": "u2", "benefit": np.sqrt}).data
    assert np.allclose((circle.x / 100 - 1) ** 2 + circle.y**2, 1) and np.allclose(root.y**2, root.x / 100)
    for method in ("young", "weighted-sum", "within-budget"):
        table = decision.sweep(hanoi_front(), method)
        first, second = plots.plot_sweep(table).data
        assert np.allclose(first.x, 100 * table["share:cost"]) and np.allclose(first.x + second.x, 100)


def test_the_timetable_and_the_tree():
    front = shortage_front()
    assert np.ravel(plots.plot_supply(front).data[0].z).tolist() == front.X[0].tolist()
    front = staged_front()
    tree = front.problem.tree
    costs = plots.plot_tree(front, 0).data[-1].x
    assert np.dot(costs, tree.scenarios["probability"]) == pytest.approx(front.F[0, 0], rel=1e-4)
    assert list(plots.plot_tree(tree).data[1].x) == list(tree.nodes["year"])


def test_labels_are_inert():
    text = (
        plots.plot_network(odd_front(), 0, title="<b>x</b>").to_json()
        + plots.plot_front(odd_front()).to_json()
    )
    text = text.replace("\\u003c", "<").replace("\\u002f", "/")
    assert "&lt;/script&gt;" in text and not any(tag in text for tag in ("</script", "<b>", "<a ", "%{x}&"))


@pytest.mark.parametrize(
    ("method", "key", "value"),
    [
        (decision.young, "utilities", {"cost": 1, "resilience": 3.5}),
        (decision.nash, "weights", {"cost": 0.2, "resilience": 0.8}),
        (decision.weighted_sum, "weights", {"cost": 0.75, "resilience": 0.25}),
        (decision.tchebycheff, "weights", {"cost": 0, "resilience": 1}),
        (decision.within_budget, "budget", {"cost": 9_876_543.5}),
    ],
)
def test_the_report_knows_a_choices_settings(method, key, value):
    choice = method(hanoi_front(), value)
    assert settings_of(choice, alternatives(hanoi_front()), choice.row) == {key: value}


def test_refusals(tmp_path):
    front = hanoi_front()
    for draw, message in [
        (lambda: plots.plot_front({}), "no front"),
        (lambda: plots.plot_front(front, objectives=["cots"]), "cost"),
        (lambda: plots.plot_network(front), "Give a row"),
        (lambda: plots.plot_network(front, len(front)), "no row"),
        (lambda: plots.plot_network(front, 0, node="now"), "tree nodes or scenarios"),
        (lambda: plots.plot_network(staged_front(), 0, node="later"), "no tree node"),
        (lambda: plots.plot_network(plain_front(2, 5), 0), "has no network"),
        (lambda: plots.plot_network(Front.from_csv(tmp_path / "f.csv"), 0), "without its problem"),
        (lambda: plots.plot_supply(front, 0), "no timetable"),
        (lambda: plots.plot_tree(front, 0), "no scenario tree"),
        (lambda: plots.plot_convergence(front), "no comparison"),
        (lambda: plots.plot_sweep(front.table), "no sweep"),
        (lambda: plots.plot_utilities(0.5), "not concave"),
    ]:
        (tmp_path / "f.csv").write_text("cost,resilience\n1,0.1\n")
        with pytest.raises(InputError, match=message):
            draw()
