"""A growth plan: the whole brief at each tree node, its appraisal, trimming, and planning again."""

import itertools
import signal
import time

import numpy as np
import pandas as pd
import pytest
from pymoo.optimize import minimize

from wdn_pymoo import Front, cases, check
from wdn_pymoo.algorithms import AMOSA, Effort
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import System
from wdn_pymoo.network import Network, Option
from wdn_pymoo.problems import Branch, RealOptionsDesign, Scenario, ScenarioTree
from wdn_pymoo.problems._staged._again import read_plan
from wdn_pymoo.problems._staged._appraisal import Appraisal
from wdn_pymoo.study._interrupt import Interrupt

LINE = """
[JUNCTIONS]
A 10 20 {pattern}
B 12 10 {pattern}
[RESERVOIRS]
R 50
[PIPES]
a R A 1000 200 100
b A B 500 150 100
[OPTIONS]
Units LPS
"""
DAY = "[PATTERNS]\nday 0.5 1\n[TIMES]\nDuration 2:00\n"
SIZES = [Option(0.1, 20, 130), Option(0.15, 30, 130), Option(0.2, 50, 130)]
EAST = {"stages": [10, 10], "areas": {"east": ["B"]}}
EAST["branches"] = [Branch(0.25, "east"), Branch(0.75, demand=2, name="dense")]


def loss(flow, length, diameter, roughness):
    return 10.667 * length * (flow / roughness) ** 1.852 / diameter**4.871


def line(varies=False, **settings):
    network = Network.from_text(LINE.format(pattern="day" * varies) + DAY * varies)
    usual = {"catalog": SIZES, "min_pressure": 25, "objectives": ["cost"], "tree": EAST}
    return RealOptionsDesign(network, **usual | settings)


def every_plan(problem):
    return np.array(list(itertools.product(*(range(int(top) + 1) for top in problem.xu))))


def grid(side, **settings):
    places = list(itertools.product(range(side), repeat=2))
    lines = ["[JUNCTIONS]", *(f"J{a}_{b} {a + b} 1.5" for a, b in places), "[RESERVOIRS]", "R 50", "[PIPES]"]
    lines += ["S R J0_0 100 300 120"]
    lines += [f"H{a}_{b} J{a}_{b} J{a}_{b + 1} 200 100 120" for a, b in places if b + 1 < side]
    lines += [f"V{a}_{b} J{a}_{b} J{a + 1}_{b} 200 100 120" for a, b in places if a + 1 < side]
    sizes = {0.05: 45, 0.08: 60, 0.1: 75, 0.15: 105, 0.2: 140, 0.3: 225, 0.4: 330}
    network = Network.from_text("\n".join([*lines, "[OPTIONS]", "Units LPS"]))
    return RealOptionsDesign(network, sizes, 25, ["cost"], **settings)


def test_an_old_pipe_ages_until_it_is_replaced():
    problem = line(existing="all", replace=["a"], ageing=1.5, tree={"stages": [10, 10, 10]}, min_pressure=5)
    columns = ["replace:a", "replace:a@no change", "replace:a@no change/no change"]
    assert list(problem.design_table(problem.xl)) == columns
    x = np.array([0, 0, 1])
    for node, a, b in zip(problem.tree.nodes.index, (100, 85, 130), (100, 85, 70), strict=True):
        expected = 38 - loss(0.03, 1000, 0.2, a) - loss(0.01, 500, 0.15, b)
        assert problem.pressures(x, node).loc["B"].item() == pytest.approx(expected, abs=0.02)
        assert problem.model(x, node).get_link("a").roughness == a
    assert problem.model([1, 0, 0], "no change/no change").get_link("a").roughness == 130
    assert problem.evaluate(x)[0] == pytest.approx([50_000 / 1.04**20])
    assert problem.plan(x).pipes[["year", "pipe", "action"]].to_numpy().tolist() == [[20, "a", "replace"]]
    assert problem.designs_from_table(problem.design_table(x)).tolist() == [x.tolist()]


@pytest.mark.parametrize("varies", [False, True])
def test_each_tree_node_meets_its_fires_as_check_has_them(varies):
    fire = {"fire_flow": "15L/s", "fire_pressure": 20}
    problem = line(varies, existing="all", parallel=["a"], min_pressure=5, **fire)
    X = every_plan(problem)[::17]
    passes = [
        all(check(problem.designed_network(x, node), 5, **fire).holds for node in problem.tree.nodes.index)
        for x in X
    ]
    assert 0 < sum(passes) < len(X)
    assert (~problem.evaluate(X)[1].any(axis=1)).tolist() == passes
    assert [problem.verdict(x).holds for x in X] == passes
    found = Front.from_result(minimize(problem, AMOSA(), ("n_eval", 300), seed=1))
    F, G = problem.evaluate(every_plan(problem))
    assert found.F[0, 0] == pytest.approx(F[~G.any(axis=1)].min())


def test_a_scenario_may_name_what_only_some_futures_have():
    works = Scenario("works", hour=0, extra_demand={"B": 0.02}, min_pressure=10)
    problem = line(existing="all", scenarios=[works], min_pressure=5)
    assert all("'east'" in words for words in problem.violations([0])) and problem.violations([0])
    assert not problem.violations([2])


@pytest.mark.parametrize("varies", [False, True])
@pytest.mark.parametrize("fire", [{}, {"fire_flow": 0.03, "hydrants": ["A"], "fire_pressure": 25}])
def test_no_worse_is_than_today_and_excuses_no_new_junction(varies, fire):
    # A has 36.2 m today. B needs a twin of a, and a large pipe of its own.
    least = {"A": 37, "B": 35}
    problem = line(varies, existing="all", parallel=["a"], min_pressure=least, no_worse=True, **fire)
    nothing, enough = [0, 2, 0, 0], [0, 2, 3, 3]
    assert {words.split("'")[1] for words in problem.violations(nothing)} == {"east", "dense"}
    assert any("'east'" in words and "B" in words for words in problem.violations([0, 0, 3, 3]))
    assert problem.evaluate(np.array([nothing, enough]))[1].any(axis=1).tolist() == [True, False]
    assert problem.verdict(enough).holds
    today = problem.designed_network(nothing)
    assert check(problem.designed_network(enough, "east"), least, no_worse_than=today).holds
    assert not check(problem.designed_network(nothing, "east"), least, no_worse_than=today).holds


def test_flexibility_and_regrets_are_those_of_an_enumeration():
    problem = line(parallel=["a"], objectives=["cost", "worst_cost", "max_regret"], discount_rate=0.02)
    X = every_plan(problem)  # a, then b and a's twin in the east, then a's twin in the dense town
    first, twin = np.array([0.1, 0.15, 0.2]), np.array([0, 0.1, 0.15, 0.2])
    main = [(first[X[:, 0]] ** 2.63 + twin[X[:, at]] ** 2.63) ** (1 / 2.63) for at in (2, 3)]
    now = 40 - loss(0.02, 1000, first[X[:, 0]], 130) >= 25
    east = 38 - loss(0.03, 1000, main[0], 130) - loss(0.01, 500, first[X[:, 1]], 130) >= 25
    dense = 40 - loss(0.04, 1000, main[1], 130) >= 25
    price = np.array([0, 20, 30, 50])
    later = np.c_[500 * price[X[:, 1] + 1] + 1000 * price[X[:, 2]], 1000 * price[X[:, 3]]]
    cost = np.where(np.c_[now & east, now & dense], 1000 * price[X[:, :1] + 1] + later / 1.02**10, np.inf)
    expected, regrets = cost @ [0.25, 0.75], cost - cost.min(axis=0)
    passes = np.isfinite(expected)

    F = problem.evaluate(X[passes])[0]
    np.testing.assert_allclose(F, np.c_[expected, cost.max(axis=1), regrets.max(axis=1)][passes], atol=1e-6)
    for row in np.flatnonzero(passes)[::9]:
        table = problem.regrets(X[row])
        assert table["exact"].all() and table["regret"].to_numpy() == pytest.approx(regrets[row], abs=1e-6)
        found = problem.value_of_flexibility(X[row])
        rigid = expected[X[:, 2] == X[:, 3]].min()
        assert found.is_exact and found.value == pytest.approx(max(rigid - expected[row], 0), abs=1e-6)
        assert 0 <= found.value <= found.bound


def test_a_pipe_that_only_pays_for_a_likely_future_hangs_on_the_probabilities():
    # 150 mm serves today, and a twin of 150 mm the growth. 200 mm serves both, for less than the two.
    tree = {"stages": [1, 10], "branches": [Branch(0.5, demand=1.9, name="grows"), Branch(0.5)]}
    sizes = {0.15: 30, 0.2: 45}
    problem = line(tree=tree, catalog=sizes, parallel=["a"], min_pressure={"A": 5}, discount_rate=0)
    table = problem.commitments([0, 0, 1, 0])
    assert table["commitment"].to_dict() == {"a": "hangs on the probabilities", "b": "stands"}
    assert table.loc["a", ["if grows, mm", "if no change, mm"]].tolist() == [200, 150]


def test_trimming_leaves_only_the_pipes_that_are_needed():
    problem = line(existing="all", parallel="all", min_pressure=28)
    x = problem.trimmed(problem.xu[None].astype(int))[0]
    assert not problem.violations(x) and 0 < np.count_nonzero(x) < len(x)
    for at in np.flatnonzero(x * (problem.xu == 3)):
        assert problem.violations(x * (np.arange(len(x)) != at))


def test_a_large_tree_costs_less_than_the_plan_for_its_worst_future():
    futures = [Branch("1/3", demand=factor) for factor in (0.8, 1.1, 1.5)]
    problem = grid(6, tree=ScenarioTree([15] * 3, [futures] * 2), parallel="all")
    worst = grid(6, tree={"stages": [45]}, conditions={"demand_factor": 1.5**2})
    ours, theirs = (minimize(one, AMOSA(), ("n_eval", 3000), seed=1) for one in (problem, worst))
    assert Front.from_result(ours).verified().F[0, 0] < 0.98 * theirs.F[0]
    assert ours.algorithm.n_guided > 1500 and ours.algorithm.evaluator.n_eval == 3000


def test_a_plan_is_made_again_from_what_has_been_built(tmp_path):
    tree = {"stages": [10, 10, 10], "areas": EAST["areas"]}
    tree["branches"] = [Branch(0.5, "east", 1.2, [Branch(0.4, demand=1.5), Branch(0.6)], "east"), Branch(0.5)]
    first = line(tree=tree, parallel=["a"], min_pressure=5)
    x = np.ones(first.n_var, dtype=int)
    first.plan(x).pipes.to_csv(tmp_path / "plan-pipes.csv", index=False)
    settings = {"tree": tree, "parallel": ["a"], "min_pressure": 5}
    assert line(start_from=tmp_path, **settings).starting_designs()[0].tolist() == x.tolist()

    again = line(start_from=tmp_path, reached="east", **settings)
    y = again.starting_designs()[0]
    assert again.tree.nodes["probability"].tolist() == [1, 0.4, 0.6]
    assert again.evaluate(y)[0] == pytest.approx([500 * 30 + 1000 * 20 * (1 + 1.04**-10)])
    for node in again.tree.nodes.index:
        np.testing.assert_allclose(again.pressures(y, node), first.pressures(x, node), atol=0.01)

    third = line(start_from=again.plan(y), reached="east/no change", **settings)
    assert third.plan([1]).pipes["node"].tolist() == [*["built"] * 3, "east/no change"]
    np.testing.assert_allclose(third.pressures([1]), first.pressures(x, "east/no change"), atol=0.01)
    fixed = line(start_from=first.plan(x), built=True, **settings)
    assert (
        "pipe:a" not in fixed.design_table(fixed.xl) and fixed.model(fixed.xl).get_link("a").diameter == 0.15
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"replace": ["a"]}, "does not stand yet"),
        ({"ageing": -1}, "ageing is -1"),
        ({"reached": "east"}, "Give start_from"),
        ({"start_from": 3}, "a run's folder"),
        ({"scenarios": [Scenario("x", burst="each")]}, "name the links in 'closed'"),
        ({"fire_flow": 0.01, "fire_pressure": 14, "hydrants": ["Z"]}, "Z"),
    ],
)
def test_bad_input_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        line(**settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"station_cost": None}, "Give station_cost"), ({"conditions": {"hours_per_day": 20}}, "sum to 20")],
)
def test_what_would_be_free_gets_a_question(settings, message):
    with pytest.raises(InputError, match=message):
        cases.staged_expansion(**settings)


def test_the_view_has_the_lowest_pressure_and_the_stations():
    problem = cases.staged_expansion()
    x = np.where(problem.xu == 7, 5, 46)
    view, plan = problem.view(x), problem.plan(x)
    lowest = min(problem.pressures(x, node).min().min() for node in problem.tree.nodes.index)
    assert view.criteria[0].finding.worst == pytest.approx(lowest)
    worth = view.works["tree_node"].map(plan.nodes["probability"]) / 1.04 ** view.works["year"]
    assert "pumping station" in set(view.works["action"])
    assert worth @ view.works["cost"] == pytest.approx(problem.breakdown(x)["capital_cost"][0])


def test_ctrl_c_ends_every_effort(monkeypatch):
    effort, now = Effort(), time.perf_counter()
    with Interrupt() as interrupt:
        interrupt.listen()
        signal.raise_signal(signal.SIGINT)
        assert effort.take(1)
        monkeypatch.setattr(time, "perf_counter", lambda: now + 2)
        assert not effort.part(0.5).take(1)
    assert effort.take(1)


@pytest.mark.parametrize(("regret", "shown"), [(3.0, 0), (3000.0, 3000)])
def test_a_regret_of_a_millionth_is_no_headline(regret, shown):
    table = pd.DataFrame({"node": ["dry"], "cost": 3e6, "regret": regret, "exact": False})
    assert Appraisal(None, table, None).headlines("")[-1].value == shown


def test_an_earlier_plan_is_read_as_a_spreadsheet_saves_it(tmp_path):
    system, table = System(line().network), tmp_path / "plan.csv"
    table.write_text("Node;Pipe;Diameter (mm);Action\nnow;a;152,4;Replace\n")
    assert read_plan(table, system) == [("now", "a", "", pytest.approx(0.1524), "replace")]
    table.write_text("node,pipe,diameter_mm,action\nnow,a,150,renew\n")
    with pytest.raises(InputError, match="line 2.*'renew' is no action"):
        read_plan(table, system)
