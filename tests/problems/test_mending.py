"""Mending a town, against enumeration, hand calculations and checks of the written files."""

import itertools
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from pymoo.optimize import minimize
from small_networks import ENGINES, LINE, hazen_williams, text
from typer.testing import CliRunner

from wdn_pymoo import Front, check
from wdn_pymoo.algorithms import Effort, ParetoSearch
from wdn_pymoo.cases._hill_town import hill_town_network
from wdn_pymoo.cli import app
from wdn_pymoo.errors import InputError
from wdn_pymoo.network import SetPipe
from wdn_pymoo.problems import Cleaning, Loading, PipeSizing, Replace, Size, Upgrade

PRICES = {0.1: 75, 0.15: 105, 0.2: 140, 0.25: 180, 0.3: 225, 0.4: 330}
FIRE = {"fire_flow": "30L/s", "fire_pressure": 14}
RING = """[JUNCTIONS]
A 10 4
B 14 3
C 12 5
D 18 2
E 16 2
[RESERVOIRS]
R 55
[PIPES]
1 R A {} 150 110
2 A B {} 100 110
3 B C {} 100 110
4 A D {} 100 110
5 D C {} 100 110
6 C E {} 100 110
[OPTIONS]
UNITS LPS
"""


def ring(seed=0):
    return text(RING.format(*np.random.default_rng(seed).integers(200, 900, 6)))


def cheapest(problem, evaluations=1500, seed=1):
    return Front.from_result(minimize(problem, ParetoSearch(), ("n_eval", evaluations), seed=seed)).X[0]


def options(problem, pipe):
    """The rows of the design table, and the cost, for each option of the only variable."""
    X = np.arange(int(problem.xu[0]) + 1)[:, None]
    table = problem.design_table(X)
    assert problem.designs_from_table(table).tolist() == X.tolist()
    return table.assign(cost=problem.evaluate(X)[0][:, 0]).set_index(f"action:{pipe}")


def test_replace_offers_no_smaller_size_and_the_released_decision_still_does():
    free = {"replace": True, "buildable": False}
    new = options(PipeSizing(text(LINE), PRICES, 20, pipes=["2"], job_cost="1k", **free), "2")
    assert new["pipe:2"].tolist() == [200, 250, 300, 400]
    assert new["cost"].tolist() == [0, 91_000, 113_500, 166_000]
    smoother = PipeSizing(text(LINE), PRICES, 20, decisions=[Upgrade(["2"], roughness=140)])
    assert options(smoother, "2")["pipe:2"].tolist() == [200, 200, 250, 300, 400]
    released = PipeSizing(text(LINE), PRICES, 20, decisions=[Replace(["2"])])
    assert options(released, "2")["pipe:2"].tolist() == [200, 100, 150, 200, 250, 300, 400]


def test_every_kind_of_job_on_one_pipe_in_the_order_of_what_it_carries():
    problem = PipeSizing(
        text(LINE), PRICES, 20, pipes=["2"], replace=True, parallel=True, cleaning=Cleaning(9, 125)
    )
    table = options(problem, "2")
    assert table.index.value_counts().to_dict() == {"parallel": 6, "replace": 4, "leave": 1, "clean": 1}
    written = [check(problem.designed_network([x]), 20) for x in range(len(table))]
    assert (np.diff([one.junctions.loc["B", "lowest_pressure_m"] for one in written]) > 0).all()
    rows = [problem.works([x]).loc["2"] for x in range(1, len(table))]
    assert [row["cost"] for row in rows] == table["cost"].iloc[1:].tolist()
    assert [(row["action"], row["new_diameter_mm"]) for row in rows[:2]] == [
        ("clean", 200),
        ("replace", 200),
    ]
    assert problem.works([0]).empty


def test_works_list_each_pipe_of_a_group_and_new_pipes():
    decisions = [Upgrade(["2", "3"], together=True, job_cost=500), Size(["6"])]
    problem, x = PipeSizing(ring(), PRICES, 20, decisions=decisions), [1, 0]
    works = problem.works(x)
    assert works["action"].to_dict() == {"2": "replace", "3": "replace", "6": "size"}
    assert works["running_total"].iloc[-1] == pytest.approx(problem.evaluate(np.array(x))[0][0])
    assert works["cost"].sum() == pytest.approx(
        works["length_m"] @ works["new_diameter_mm"].map({150: 105, 100: 75}) + 500
    )


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"job_cost": 5}, "No work is on offer. Add --replace"),
        ({"replace": True, "catalog": {0.1: 75}}, "largest size"),
        ({"replace": "yes"}, "True or False"),
        ({"replace": True, "decisions": [Size()]}, "either a list of decisions"),
        ({"objectives": "cost,missing_fire_flow"}, "needs fires"),
        ({"fire_pressure": 14}, "no fire flow"),
        ({**FIRE, "hydrants": ["Z"]}, "no junction 'Z'"),
    ],
)
def test_bad_input(keywords, words):
    with pytest.raises(InputError, match=words):
        PipeSizing(text(LINE), **{"catalog": PRICES, "min_pressure": 20} | keywords)


@pytest.mark.parametrize(("seed", "buildable"), [(0, False), (1, True), (2, True), (3, True)])
def test_the_plan_is_the_cheapest_of_all_under_hand_written_fires(seed, buildable):
    prices = dict(list(PRICES.items())[:4])
    problem = PipeSizing(ring(seed), prices, 25, "cost", replace=True, buildable=buildable, **FIRE)
    loadings = [Loading(), *(Loading(extra_demand={name: 0.03}, min_pressure=14) for name in "ABCDE")]
    by_hand = PipeSizing(ring(seed), prices, 25, "cost", replace=True, buildable=buildable, loadings=loadings)
    X = np.array(list(itertools.product(*(range(int(top) + 1) for top in problem.xu))))
    F, G = by_hand.evaluate(X)
    holds = ~G.any(axis=1)
    assert np.array_equal(~problem.evaluate(X[::7])[1].any(axis=1), holds[::7])
    plan = problem.hints().starts(Effort(1000, seed=seed))[0]
    assert problem.evaluate(plan)[0][0] == F[holds].min() > 0 and by_hand.violations(plan) == []


@pytest.mark.parametrize("engine", ENGINES)
def test_the_objectives_by_hand(engine):
    objectives = "cost,short_junctions,missing_fire_flow"
    fire = {"fire_flow": "120L/s", "fire_pressure": 14, "hydrants": ["B"]}
    problem = PipeSizing(text(LINE), PRICES, 41, objectives, replace=True, engine=engine, **fire)
    X = np.array([[0, 0], [1, 3]])
    (F, G), verified = problem.evaluate(X), problem.verify(X)[0]
    assert (
        F[:, 1].tolist() == [1, 0] and F[1, 2] == 0 and not G.any() and pytest.approx(F, abs=0.01) == verified
    )
    flow = 0.12 - F[0, 2] / 1000
    assert hazen_williams(1000, 0.3, 0.05 + flow) + hazen_williams(500, 0.2, 0.03 + flow) == pytest.approx(
        31, abs=0.02
    )
    assert problem.violations(X[0]) == []


def test_hydrants_that_no_pipe_can_help_are_named_and_the_rest_are_served():
    network = ring().with_rows("JUNCTIONS", [["High", 45, 0.1], ["Far", 10, 0], ["Shut", 10, 0]])
    pipes = [
        [7, "E", "High", 50, 100, 110],
        [8, "E", "Far", 5000, 50, 110],
        [9, "E", "Shut", 9, 100, 110, 0, "Closed"],
    ]
    keywords = {"pipes": list("1234567"), "hydrants": ["B", "E", "High", "Far", "Shut"], **FIRE}
    problem = PipeSizing(network.with_rows("PIPES", pipes), PRICES, 2, "cost", replace=True, **keywords)
    notes = " ".join(problem.notes)
    assert "hydrant High: the ground is too high" in notes and "hydrant Shut: no open link" in notes
    assert "hydrant Far: sources, pumps, valves or pipes that are not chosen" in notes
    x = cheapest(problem, 400)
    assert not problem.verdict(x).holds and problem.verdict(x).is_unavoidable
    assert (problem.fire_flow(x).loc[["B", "E"], "pressure_m"] >= 14).all()
    assert problem.fire_flow().loc["E", "pressure_m"] < 14
    assert sorted(problem.facts(x)["fire_flow"]["cannot_be_served"]) == ["Far", "High", "Shut"]


@pytest.fixture(scope="module")
def choked():
    changes = [SetPipe(pipe, diameter=0.08) for pipe in ("G4-Tank", "D1-D2", "F5-G5")]
    return PipeSizing(
        hill_town_network().edited(changes),
        PRICES,
        20,
        "cost",
        replace=True,
        fire_flow="70L/s",
        fire_pressure=14,
    )


def test_a_town_with_a_tank_is_mended_and_no_job_can_be_dropped(choked):
    x = choked.finished(cheapest(choked))
    works = choked.works(x)
    assert len(works) and choked.violations(x) == [] and choked.violations(0 * x)
    assert check(choked.designed_network(x), 20, fire_flow="70L/s", fire_pressure=14).holds
    for job in np.flatnonzero(x):
        without = np.where(np.arange(len(x)) == job, 0, x)
        assert choked.violations(without)
        (pipe,) = works.index.difference(choked.works(without).index)
        failing = check(choked.designed_network(without), 20, fire_flow="70L/s", fire_pressure=14).fire_flow
        assert ("fire flow is missed" in works.loc[pipe, "without_it"]) == (not failing["holds"].all())


def test_needless_jobs_are_named_and_pruned():
    problem = PipeSizing(ring(), PRICES, 20, replace=True, **FIRE)
    largest = problem.xu.astype(int)
    assert problem.works(largest)["without_it"].str.startswith("nothing fails").any()
    pruned = problem.finished(largest)
    assert problem.violations(pruned) == []
    assert not problem.works(pruned)["without_it"].str.startswith("nothing fails").any()


def test_a_seed_gives_one_plan_on_any_threads_and_after_pickling():
    one, two = (
        PipeSizing(ring(5), PRICES, 25, replace=True, parallel=True, threads=n, **FIRE) for n in (1, 2)
    )
    fronts = [minimize(one, ParetoSearch(), ("n_eval", 800), seed=3).X]
    fronts.append(minimize(pickle.loads(pickle.dumps(two)), ParetoSearch(), ("n_eval", 800), seed=3).X)
    assert np.array_equal(*fronts) and pickle.loads(pickle.dumps(one)).violations(fronts[0][0]) == []


def test_a_budget_picks_from_a_town_that_it_cannot_wholly_mend(tmp_path):
    ring().write(tmp_path / "ring.inp")
    rows = "".join(f"{1000 * size:g},{cost}\n" for size, cost in PRICES.items())
    (tmp_path / "prices.csv").write_text("Diameter (mm),Cost ($/m)\n" + rows)
    arguments = ["size", tmp_path / "ring.inp", "--catalog", tmp_path / "prices.csv", "--min-pressure", 20]
    arguments += ["--replace", "--cleaning", "20,130", "--job-cost", 900, "--out", tmp_path / "out"]
    arguments += ["--fire-flow", "30L/s", "--fire-pressure", "14m", "--evals", 1500]
    ran = CliRunner().invoke(
        app, [*map(str, arguments), "--objectives", "cost,missing_fire_flow", "--budget", "100k"]
    )
    assert ran.exit_code == 0, ran.output
    front, works, table = (
        pd.read_csv(tmp_path / "out" / f"{name}.csv") for name in ("front", "works", "fire-flow")
    )
    assert front["cost"].min() == 0 == front["missing_fire_flow"].min()
    best = front[front["cost"] <= 100_000].sort_values("missing_fire_flow").iloc[0]
    assert works["cost"].sum() == pytest.approx(best["cost"]) and best["cost"] > 0
    written = check(tmp_path / "out" / "chosen.inp", 20, **FIRE).fire_flow["available_flow_l_s"]
    assert table["available_flow_l_s"].tolist() == pytest.approx(written.tolist(), rel=1e-3)
    assert (30 - written).clip(lower=0).sum() == pytest.approx(best["missing_fire_flow"], abs=0.05)
    facts = json.loads((tmp_path / "out" / "run.json").read_text())["chosen"]["facts"]
    assert facts["works"]["pipes"] == len(works) and facts["fire_flow"]["failing"]
