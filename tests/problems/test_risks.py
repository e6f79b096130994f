"""Designs under each burst, outages and uncertain demand, against enumeration and hand calculations."""

import itertools

import numpy as np
import pandas as pd
import pytest
from pymoo.optimize import minimize
from scipy.optimize import brentq
from scipy.stats import norm
from small_networks import ENGINES, hazen_williams, text
from typer.testing import CliRunner

from wdn_pymoo import cases, check
from wdn_pymoo.algorithms import Effort, ParetoSearch
from wdn_pymoo.cli import app
from wdn_pymoo.errors import InputError
from wdn_pymoo.network import Option
from wdn_pymoo.problems import NetworkDesign, Parallel, Replace, Scenario, Size

TWINS = """[JUNCTIONS]
a 0 20
b 0 5
[RESERVOIRS]
r 40
[PIPES]
one r a 1000 250 120
two r a 1000 130 120
branch a b 500 100 120
[OPTIONS]
Units LPS
"""
MAIN = """[JUNCTIONS]
a 0 20
b 0 20
[RESERVOIRS]
r 40
[PIPES]
main r a 1000 175 120
ab a b 1 999 120
[OPTIONS]
Units LPS
"""
SIZES = [0.1, 0.15, 0.2]
PRICES = [Option(size, 1000 * size) for size in SIZES]
BURSTS = [Scenario("bursts", burst="each")]


@pytest.mark.parametrize("engine", ENGINES)
def test_each_main_must_serve_alone_but_the_branch_is_only_listed(engine):
    problem = NetworkDesign(text(TWINS), [Size()], BURSTS, catalog=PRICES, min_pressure=20, engine=engine)
    X = np.array(list(itertools.product(range(3), repeat=3)))
    sizes = np.array(SIZES)[X]
    lost = hazen_williams(1000, sizes[:, :2].min(axis=1), 0.025) + hazen_williams(500, sizes[:, 2], 0.005)
    assert np.array_equal(problem.evaluate(X, return_values_of=["G"]).sum(axis=1) == 0, lost <= 20)
    assert not problem.verdict([0, 2, 2]).holds
    verdict = problem.verdict([2, 2, 0])
    assert verdict.holds
    assert "branch" in verdict.remarks[0]


def test_leaving_a_main_out_does_not_excuse_the_other_s_burst():
    decision = Size(pipes=["one", "two"], no_pipe=True)
    problem = NetworkDesign(text(TWINS), [decision], BURSTS, catalog=PRICES, min_pressure=20)
    assert problem.evaluate(np.array([[3, 0], [3, 3]]), return_values_of=["G"]).any(axis=1).tolist() == [1, 0]
    assert not problem.verdict([3, 0]).holds


def test_a_parallel_main_ends_the_undelivered_demand_of_a_branch():
    town = text(TWINS.replace("130", "250"))
    keys = {
        "catalog": PRICES,
        "min_pressure": 20,
        "burst_rate": {"100mm": 0.4, "250mm": 0.1},
        "repair_hours": 5,
    }
    decision = Parallel(pipes=["branch"], buildable=False)
    problem = NetworkDesign(town, [decision], BURSTS, ["cost", "undelivered"], **keys)
    for F, G in (
        problem.evaluate(np.array([[0], [1]]), return_values_of=["F", "G"]),
        problem.verify([[0], [1]]),
    ):
        assert F[:, 1] == pytest.approx([0.4 * 0.5 * 5 * 3600 * 0.005, 0], abs=0.11)
        assert not G.any()


def test_the_search_finds_the_optimum_of_two_loop():
    inches = [1, 2, 3, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24]
    costs = [2, 5, 8, 11, 16, 23, 32, 50, 60, 90, 130, 170, 300, 550]
    prices = [Option(0.0254 * size, cost) for size, cost in zip(inches, costs, strict=True)]
    problem = NetworkDesign(cases.two_loop().network, [Size()], BURSTS, catalog=prices, min_pressure=30)
    assert minimize(problem, ParetoSearch(), ("n_eval", 3000), seed=1).F.min() == pytest.approx(870_000)


def test_the_planner_replaces_only_the_mains_that_a_burst_needs():
    """Each of 40 districts hangs on two mains, of which the thin one fails in every second district."""
    rows = [f"j{n} 0 {10 if n % 2 else 1}\nk{n} 0 0" for n in range(40)]
    pipes = [
        f"a{n} r j{n} 1000 150 120\nb{n} r k{n} 1000 80 120\nc{n} k{n} j{n} 1 200 120" for n in range(40)
    ]
    sections = ["[JUNCTIONS]", *rows, "[RESERVOIRS]\nr 40\n[PIPES]", *pipes, "[OPTIONS]\nUnits LPS\n"]
    decision = Replace(buildable=False)
    problem = NetworkDesign(text("\n".join(sections)), [decision], BURSTS, catalog=PRICES, min_pressure=15)
    assert hazen_williams(1000, 0.1, 0.01) < 25 < hazen_williams(1000, 0.08, 0.01)
    works = problem.works(problem.hints().starts(Effort(200))[0])
    assert set(works.index) == {f"b{n}" for n in range(1, 40, 2)}
    assert works["cost"].sum() == pytest.approx(20 * 1000 * 100)
    assert works["without_it"].str.contains("bursts").all()


def test_an_outage_of_either_source():
    town = text(TWINS.replace("r 40", "r 40\ns 40").replace("two r", "two s"))
    scenario = Scenario("out", outage="each", hours=2)
    problem = NetworkDesign(town, [Size(pipes=["two"])], [scenario], catalog=PRICES, min_pressure=20)
    assert problem.evaluate(np.array([[0], [2]]), return_values_of=["G"]).any(axis=1).tolist() == [1, 0]
    assert problem.tables([0])["outages.csv"]["lasts_h"].to_dict() == {"reservoir r": 0, "reservoir s": 2}


@pytest.mark.parametrize("correlation", [0, 0.8])
def test_reliability_is_that_of_the_sum_of_two_normal_demands(correlation):
    scenario = Scenario("forecast", demand_cv=0.2, demand_correlation=correlation, reliability=0.9)
    prices = [Option(0.175, 1), Option(0.2, 2)]
    problem = NetworkDesign(
        text(MAIN),
        [Size(pipes=["main"])],
        [scenario],
        ["cost", "reliability"],
        catalog=prices,
        min_pressure=18,
    )
    most = np.array([brentq(lambda q, d=d: hazen_williams(1000, d, q) - 22, 0, 1) for d in (0.175, 0.2)])
    exact = norm.cdf(most, 0.04, 0.2 * 0.02 * np.sqrt(2 + 2 * correlation))
    F, G = problem.evaluate(np.array([[0], [1]]), return_values_of=["F", "G"])
    assert -F[:, 1] == pytest.approx(exact, abs=0.006)
    assert G.any(axis=1).tolist() == (exact < 0.9).tolist() == [True, False]
    if correlation:
        (finding,) = (one for one in problem.verdict([0]).findings if one.criterion == "reliability")
        assert finding.worst == pytest.approx(exact[0], abs=0.012)
        assert not finding.holds
        assert "95% confidence" in finding.sentence


def test_uncertain_roughness_reaches_pipes_that_no_decision_sizes():
    scenario = Scenario("aged", roughness_cv=0.1)
    problem = NetworkDesign(
        text(MAIN), [Size(pipes=["ab"])], [scenario], "reliability", catalog=PRICES, min_pressure=18
    )
    least = brentq(lambda c: hazen_williams(1000, 0.175, 0.04, c) - 22, 50, 200)
    assert -problem.evaluate(np.array([2]), return_values_of=["F"])[0] == pytest.approx(
        norm.sf(least, 120, 12), abs=0.006
    )


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"demand_cv": 0.1, "reliability": 90}, "reliability is 90. Give a share"),
        ({"demand_cv": 0.1, "reliability": -0.1}, "reliability is -0.1"),
        ({"reliability": 0.9}, "Add demand_cv"),
        ({"demand_cv": 0.1, "hours": 2}, "one moment"),
        ({"demand_cv": 0.1, "burst": "each"}, "a scenario of its own"),
        ({"burst": "every"}, "no pipe 'every'"),
        ({"burst": True}, "Give 'each'"),
        ({"outage": "each"}, "needs its length"),
        ({"outage": "a", "hours": 1}, "no pump, reservoir or tank 'a'"),
    ],
)
def test_bad_keys(keys, words):
    with pytest.raises(InputError, match=words):
        NetworkDesign(text(TWINS), [Size()], [Scenario("odd", **keys)], catalog=PRICES, min_pressure=20)


def test_what_size_writes_passes_check(tmp_path):
    (town := tmp_path / "town.inp").write_text(TWINS)
    (prices := tmp_path / "prices.csv").write_text("Diameter (mm),Cost (per m)\n150,100\n200,150\n")
    flags = ["size", town, "--catalog", prices, "--min-pressure", 20, "--replace", "--bursts", "--evals", 50]
    flags += ["--objectives", "cost", "--out", tmp_path / "out"]
    assert "--peak-only" in CliRunner().invoke(app, [*map(str, flags), "--peak-only"]).output
    assert CliRunner().invoke(app, list(map(str, flags))).exit_code == 0
    assert pd.read_csv(tmp_path / "out/works.csv").iloc[:, 0].tolist() == ["two"]
    assert check(tmp_path / "out/chosen.inp", 20, bursts=True).holds
