"""Shortages in towns with tanks: ``available``, ``max_closures`` and what stands in the way."""

import itertools
import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import places
import pytest
import wntr
from pymoo.optimize import minimize
from random_towns import random_town

from wdn_pymoo import Front, cases
from wdn_pymoo.algorithms import HBMO
from wdn_pymoo.errors import InfeasibleError, InputError
from wdn_pymoo.network import Network, load_network
from wdn_pymoo.problems import IntermittentSupply, Storage

LIBRARY = Path(wntr.__file__).parent / "library" / "networks"
PERIOD = places.SHARED / "period"


def line(extra="", head=50):
    """A reservoir feeds A (10 m³/h) and then B (30 m³/h), both at elevation 0."""
    return Network.from_text(
        f"[JUNCTIONS]\nA 0 10\nB 0 30\n[RESERVOIRS]\nR {head}\n"
        f"[PIPES]\n1 R A 1000 500 100\n2 A B 10 500 100\n[OPTIONS]\nUnits CMH\n{extra}"
    )


def fed_tank(inflow, top=10):
    """A tank of 100 m², with 5 m in it, gets a fixed inflow in m³/h and alone feeds A and B."""
    return Network.from_text(
        f"[JUNCTIONS]\nA 0 10\nB 0 30\nW 0 {-inflow}\n[TANKS]\nT 40 5 0 {top} 11.28379 0\n"
        "[PIPES]\n1 T A 10 500 100\n2 A B 10 500 100\n3 W T 10 500 100\n[OPTIONS]\nUnits CMH\n"
    )


def small(network=None, **settings):
    own = {"available": 0.5, "min_pressure": 20, "period_hours": 4}
    return IntermittentSupply(network or line(), **own | settings)


def solve(problem, evaluations):
    return Front.from_result(minimize(problem, HBMO(), ("n_eval", evaluations), seed=1)).verified()


def every_schedule(problem):
    X = np.array(list(itertools.product([0, 1], repeat=problem.n_var)))
    F, G = problem.evaluate(X)
    return F[~G.any(axis=1)]


def shut(row):
    text = "".join(map(str, row))
    return (text + text[0]).count("10") if "1" in text else 1


def test_available_by_hand():
    problem = small(available="50%")
    assert (problem.available_share, problem.least_share) == (0.5, 0.45)
    assert problem.violations([1, 0, 1, 0, 0, 1, 1, 0]) == []
    x = np.array([1, 1, 1, 0, 0, 1, 1, 0])
    assert problem.violations(x) == [
        "The zones draw 56.2% of the demand, against 50.0% available: 10 m³ too much."
    ]
    assert problem.evaluate(x)[1] == pytest.approx([0] * 8 + [10 / 160])
    assert problem.storage(x).shape == (5, 0)
    assert problem.constant_priority().tolist() == [1, 1, 1, 1, 0, 0, 1, 0]  # 20 m³ an hour


def test_the_summary_by_hand():
    x = [1] * 24 + [0] * 12 + [1] * 12
    assert small(period_hours=24).summary(x) == [
        "Junctions get 50.0% to 100.0% of their demand, in 12 to 24 hours of supply.",
        "The zones draw 62.5% of the demand. The timetable has 1 closure, at most 1 in a zone; "
        "the longest lasts 12 h.",
    ]


def test_the_scarcer_of_a_storage_and_the_allowance_counts():
    problem = small(storage=Storage(500, 40, share=0.75))
    assert problem.least_share == 0.45
    assert -every_schedule(problem).min() == 0.5
    assert small(storage=Storage(500, 40, share=0.25)).least_share == pytest.approx(0.225)


def test_closures_by_hand():
    problem = small(objectives=["closures", "max_closures", "supply"], max_closures=1, justice=0, available=1)
    assert [one.maximize for one in problem.criteria] == [False, False, True]
    for x, counts in (("10100110", [2, 1]), ("11110000", [0, 1]), ("10010110", [1, 1])):
        x = np.array(list(x), dtype=int)
        assert problem.closures(x).tolist() == counts
        assert problem.evaluate(x)[0].tolist() == [sum(counts), max(counts), -0.5]
        assert problem.evaluate(x)[1].any() == (max(counts) > 1)
    assert problem.violations([1, 0, 1, 0, 0, 1, 1, 0]) == [
        "Zone A is shut too often: 2 times in zone A, against 1."
    ]


@pytest.mark.parametrize("seed", range(4))
def test_bound_and_search_meet_the_best_of_every_schedule(seed):
    rng = np.random.default_rng(seed)
    problem = small(
        available=rng.uniform(0.6, 0.8),
        pattern=rng.uniform(0.3, 1, 24),
        period_hours=6,
        justice=0.7,
        max_closures=1 + seed % 2,
        max_outage_hours=2 if seed > 1 else None,
    )
    best, bound = -every_schedule(problem).min(), problem.upper_bound()
    assert bound.converged and bound.score == pytest.approx(best, abs=1e-4)
    assert solve(problem, 600).table["score"][0] == pytest.approx(best)


def test_the_front_of_score_and_closures_is_the_exact_one():
    pattern = [1, 0.2, 1, 0.2, 1, 0.2] * 4
    problem = small(
        objectives=["score", "closures"], pattern=pattern, period_hours=6, available=0.45, justice=0.3
    )
    F = np.unique(every_schedule(problem), axis=0)
    exact = [row for row in F.tolist() if (row >= F).all(axis=1).sum() == 1]
    assert len(exact) > 1 and np.unique(solve(problem, 1500).F, axis=0).tolist() == exact


@pytest.mark.parametrize("most, hours", [(1, 1), (2, 0.5), (3, 2)])
def test_workers_keep_to_the_closures_and_count_their_trials(most, hours):
    problem = cases.two_loop_shortage(11, max_closures=most, supply_hours=hours)
    rng = np.random.default_rng(most)
    X = rng.integers(0, 2, (20, problem.n_var))
    for worker in problem.workers():
        tended = worker._do(problem, X, random_state=rng).reshape(120, -1)
        assert max(map(shut, tended)) <= most and worker.n_trials >= 20
    assert (tended.sum(axis=1) == X.reshape(120, -1).sum(axis=1)).all()  # the last only moves spells


def test_the_tightest_scenario_reaches_its_optimum():
    assert solve(cases.two_loop_shortage(10), 5000).table["score"][0] == pytest.approx(10 / 24)


def test_tanks_are_held_to_where_the_given_network_leaves_them():
    x = [1, 0, 1, 0, 0, 1, 1, 0]  # draws 80 m³; with every zone on it is 160, and 40 flow in
    problem = small(fed_tank(10), periods=1)
    assert problem.engine_name == "compiled" and problem.violations(x) == []
    assert problem.storage(x)["T"].tolist() == pytest.approx([500, 500, 480, 450, 460], abs=0.01)
    (sentence,) = small(fed_tank(10), strict_tanks=True).violations(x)
    assert "tank T starts at 5.00 m and ends at 4.60 m" in sentence


def test_low_pressure_counts_in_proportion_over_a_period():
    problem = small(fed_tank(40), min_pressure=90, available=1, objectives="supply")
    x = np.ones(8)  # the tank stays at 45 m
    assert -problem.evaluate(x)[0][0] == pytest.approx(0.5, abs=1e-4)
    assert problem.fairness(x)["supply"].tolist() == pytest.approx([0.5, 0.5], abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_random_towns_agree_with_epanet(seed):
    network = Network.from_text(random_town(seed, tanks=1 + seed % 2))
    water = {"available": 0.7} if seed < 2 else {"storage": Storage(1e5, 5e4, share=0.7)}
    problem = IntermittentSupply(
        network, min_pressure=45, supply_hours=3, objectives=["score", "worst_share"], **water
    )
    X = np.random.default_rng(seed).random((9, problem.n_var)) < 0.7
    (F, G), (their_F, their_G) = problem.evaluate(X), problem.verify(X)
    assert pytest.approx(their_F, abs=1e-3) == F and pytest.approx(their_G, abs=1e-3) == G
    assert -F[0] == pytest.approx(problem.efficiency(X[0])[["score", "worst_share"]].to_numpy(), abs=1e-3)
    assert bool(problem.violations(X[0])) == their_G[0].any()
    assert np.array_equal(pickle.loads(pickle.dumps(problem)).evaluate(X)[1], G)


def test_net3_gets_a_timetable_that_wntr_confirms(tmp_path):
    network = load_network(LIBRARY / "Net3.inp")
    nodes = sorted((row[0] for row in network.rows("JUNCTIONS")), key=network.coordinates.get)
    zones = [part.tolist() for part in np.array_split(nodes, 6)]
    problem = IntermittentSupply(
        network, None, 20, zones=zones, shut="demands", supply_hours=2, available=0.7, max_closures=2
    )
    x = solve(problem, 600).X[0]
    assert max(map(shut, x.reshape(6, 12))) <= 2
    given, rationed = network.model(), problem.model(x)
    given.options.time.duration = 86400
    before, after = (
        wntr.sim.EpanetSimulator(one).run_sim(str(tmp_path / "run")).node for one in (given, rationed)
    )
    served, tanks = list(problem.demands().index), given.tank_name_list
    asked, got = (run["demand"][served].iloc[:-1].sum() for run in (before, after))
    assert 0.68 < got.sum() / asked.sum() <= 0.7 and (got / asked).min() > 0.63 - 1e-6
    assert after["pressure"][served].min().min() > 20
    levels = before["pressure"][tanks].iloc[[0, -1]].min()
    assert (after["pressure"][tanks].iloc[-1] > levels - 0.05).all()


@pytest.mark.skipif(not PERIOD.exists(), reason="needs van Zyl's network and the judge of periods")
def test_a_town_that_epanet_does_not_balance_while_nothing_flows(tmp_path):
    settings = {"min_pressure": 20, "supply_hours": 2, "available": 0.7, "max_closures": 2}
    problem = IntermittentSupply(PERIOD / "van_zyl.inp", **settings)
    problem.write_inp(solve(problem, 330).X[0], tmp_path / "out.inp")
    judge = [sys.executable, PERIOD / "check.py", PERIOD / "van_zyl.inp", tmp_path / "out.inp", "20"]
    assert json.loads(subprocess.run(judge, capture_output=True, text=True).stdout) == {}
    whole = IntermittentSupply(PERIOD / "van_zyl.inp", zones=[["n5", "n6"]], **settings)
    assert "does not balance this network while nothing flows" in whole.obstacles(whole.xu)[0]


@pytest.mark.parametrize(
    "network, settings, message",
    [
        (
            fed_tank(10),  # two hours each take 80 m³, and 40 flow in
            {"strict_tanks": True},
            "Tank T stands in the way: it ends too low in all .* at least 0.351 m. It holds if zone B",
        ),
        (
            line("[TANKS]\nT 40 1 0 5 5 0\n[PIPES]\n3 B T 1000 100 100\n"),  # the reservoir fills the tank
            {"available": None, "storage": Storage(500, 400, share=0.5)},
            "Storage R stands in the way: it ends too low in all .*\n.* give available in place of storage",
        ),
        (fed_tank(40, top=5.5), {}, "Tank T stands in the way: it fills up"),
        (
            fed_tank(30),
            {"max_pressure": {"B": 44}, "zones": {"z": ["A", "B"]}},
            "Junction B in zone z .* too much",
        ),
        (
            line(),  # 54% takes three hours of four
            {"available": 0.6, "zones": {"west": ["A"], "east": ["B"]}},
            "Zone east stands in the way: .* 75.0% of its demand. .* at least 75.0%, against 60.0% available",
        ),
        (
            line(),  # one outage of one hour
            {"max_closures": 1, "max_outage_hours": 1, "justice": 0},
            "Zone B stands in the way: .* raise max_outage_hours, or raise max_closures",
        ),
    ],
)
def test_the_obstacle_is_named(network, settings, message):
    with pytest.raises(InfeasibleError, match=message):
        solve(small(network, **settings), 220)


def test_zones_in_another_language(tmp_path):
    (tmp_path / "zonen.csv").write_text("Bezirk;Knoten\nNord;A\nSüd;B\n", encoding="cp1252")
    assert small(zones=tmp_path / "zonen.csv").zones == {"Nord": ["A"], "Süd": ["B"]}


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"available": None, "max_closures": 2}, "give available"),
        ({"available": 70}, "such as 0.7"),
        ({"available": 0}, "above 0"),
        ({"available": True}, "available: True"),
        ({"available": float("nan")}, "available: .* finite"),
        ({"max_closures": 0}, "1 or more"),
        ({"max_closures": 1.5}, "whole number"),
        ({"max_closures": "two"}, "whole number"),
        ({"strict_tanks": "yes"}, "True or False"),
        ({"objectives": "closure"}, "Did you mean 'closures'"),
    ],
)
def test_bad_input_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        small(**settings)
