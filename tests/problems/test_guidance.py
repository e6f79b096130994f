"""Guidance, against EPANET's finite differences, an exact solver and hand calculations."""

import numpy as np
import pytest
from pymoo.optimize import minimize
from random_networks import random_network
from scipy.optimize import LinearConstraint, milp
from small_networks import LIBRARY, hazen_williams, text

from wdn_pymoo import Front, cases, check
from wdn_pymoo.algorithms import AMOSA, Effort, ParetoSearch
from wdn_pymoo.algorithms._pareto_search._archive import Archive
from wdn_pymoo.algorithms._pareto_search._guidance import _where_concave
from wdn_pymoo.heuristics import Linearised, Measured, Solved
from wdn_pymoo.heuristics._districts import swap_districts
from wdn_pymoo.hydraulics import System, open_engine
from wdn_pymoo.problems import Branch, PipeSizing, RealOptionsDesign, ScenarioTree

PRICES = {0.08: 60, 0.1: 75, 0.15: 105, 0.2: 140, 0.25: 180, 0.3: 225, 0.4: 330, 0.5: 455}


@pytest.mark.parametrize("seed", range(3))
def test_prices_of_head_loss_are_epanet_s_finite_differences(seed):
    network = random_network(seed)
    system, engine = System(network), open_engine(network, engine="epanet")
    pipes, step = np.flatnonzero(system.is_pipe), 0.01
    sizes = system.diameter[pipes] * np.exp(
        -step / 4.871 * np.r_[np.zeros((1, len(pipes))), np.eye(len(pipes))]
    )
    results = engine.solve(sizes)
    worth = np.random.default_rng(seed).random(len(system.node_ids))
    worth[system.n_junctions :] = 0
    lost = (results.head[0, 0] - results.head[1:, 0]) @ worth / step
    solved = Solved(results.head[0], results.flow[0], results.demand[0])
    ours = Linearised(system).prices(solved, worth[None])[pipes]
    assert ours == pytest.approx(lost, abs=0.02 * np.abs(lost).max())


@pytest.mark.parametrize("seed", range(2))
def test_starts_come_within_a_percent_of_the_optimum_of_a_branched_network(seed):
    rng, count, sizes = np.random.default_rng(seed), 60, np.array(list(PRICES))
    parent = [rng.integers(max(node - 6, 0), node + 1) - 1 for node in range(count)]
    demand, length = rng.uniform(0.5, 4, count).round(2), rng.integers(100, 500, count)
    way = np.eye(count)  # by junction: the pipes between it and the source
    for node in np.flatnonzero(np.array(parent) >= 0):
        way[node] += way[parent[node]]
    # The flows are fixed, so a mixed-integer programme is exact.
    loss = hazen_williams(length[:, None], sizes, (demand @ way)[:, None] / 1000)
    one_size = LinearConstraint(np.kron(np.eye(count), np.ones(len(sizes))), 1, 1)
    heads = LinearConstraint((way[:, :, None] * loss).reshape(count, -1), ub=25)
    cost = np.outer(length, list(PRICES.values())).ravel()
    least = milp(cost, constraints=[one_size, heads], integrality=1).fun

    lines = ["[JUNCTIONS]", *(f"{node} 0 {demand[node]}" for node in range(count)), "[RESERVOIRS]", "-1 45"]
    lines += ["[PIPES]", *(f"P{node} {parent[node]} {node} {length[node]} 300 120" for node in range(count))]
    problem = PipeSizing(text("\n".join([*lines, "[OPTIONS]", "UNITS LPS"])), PRICES, 20, ["cost"])
    effort = Effort(5000, seed=seed)
    F, G = problem.verify(problem.hints().starts(effort)[:1])
    assert not G.any() and 0.999 * least <= F[0, 0] <= 1.01 * least and effort.spent <= 5000


def test_a_town_with_a_tank_gets_a_cheap_design_that_holds(tmp_path):
    problem = cases.hill_town(objectives=["cost"])
    guided, blind = (
        Front.from_result(minimize(problem, ParetoSearch(flag), ("n_eval", 4000), seed=1)).verified()
        for flag in (True, False)
    )
    guided.write_inp(0, tmp_path / "a.inp")
    assert check(tmp_path / "a.inp", 20).holds and guided.F[0, 0] < blind.F[0, 0]


def test_a_seed_gives_one_guided_front_on_any_threads():
    fronts = [
        minimize(problem, ParetoSearch(), ("n_eval", 8_000), seed=3)
        for threads in (1, 3)
        for problem in [PipeSizing(random_network(1, side=14), PRICES, 10, threads=threads)]
    ]
    assert fronts[0].algorithm._guidance.rounds > 2 and np.array_equal(fronts[0].X, fronts[1].X)


def test_designs_with_swapped_districts_lie_between_their_parents():
    subject, found = PipeSizing(random_network(1, side=8), PRICES, 1)._guide.subject, []
    parents = subject.measure(np.outer([5, 7], np.ones(len(subject.given), int)))
    swap_districts(subject, parents, np.array([[1.0, 0], [0, 1.0]]), found, Effort(20))
    X = Measured.joined(found).X
    assert set(X.ravel()) == {5, 7} and len(np.unique(X, axis=0)) > 4


def test_aims_span_the_dent_of_a_front():
    x = np.linspace(0, 1, 201)
    y = (1 - x) ** 2 + np.maximum(0.1 - np.abs(x - 0.5), 0) * 0.5  # convex but for 0.4 to 0.6
    archive = Archive(1, 2, 3, np.dtype(np.int16))
    archive.add(np.arange(201, dtype=np.int16)[:, None], np.c_[x, y, 0 * x])
    place, weight = _where_concave(archive, np.random.default_rng(0))
    assert x[place[[0, -1]]] == pytest.approx([0.4, 0.6]) and weight == pytest.approx(0.5)


@pytest.mark.parametrize("kind", [AMOSA, ParetoSearch])
def test_a_staged_plan_is_no_dearer_than_building_nothing(kind):
    futures = ScenarioTree([10, 15], [Branch(0.5, demand=1.2), Branch(0.5)])
    settings = {"tree": futures, "existing": "all", "parallel": "all", "energy_price": 0.1}
    problem = RealOptionsDesign(LIBRARY / "Net3.inp", PRICES, 25, admissible_pressure=20, **settings)
    F, G = problem.verify(problem.xl.astype(int)[None])
    result = minimize(problem, kind(), ("n_eval", 500), seed=1)
    assert not G.any() and Front.from_result(result).verified().F[0, 0] <= F[0, 0] * (1 + 1e-6)


def test_no_share_of_an_endless_effort_is_none():
    assert not Effort().part(0.0).take(1)
