"""The lower bound on cost, against EPANET's solution of every design of small networks."""

import itertools
import json
from dataclasses import replace

import numpy as np
import pytest
from random_networks import random_network
from typer.testing import CliRunner

from wdn_pymoo import Front, cases
from wdn_pymoo._lower_bound import PipeChoices, SteadySizing, lower_bound
from wdn_pymoo.cli import app
from wdn_pymoo.hydraulics import Loading, Status, System, open_engine
from wdn_pymoo.network import Network
from wdn_pymoo.problems import PipeSizing

KINDS = [
    (),
    ("minor",),
    ("closed", "check"),
    ("tank", "minor"),
    ("PRV",),
    ("FCV", "TCV"),
    ("PSV", "check"),
]


def enumerated(seed):
    """A random problem whose limits a tenth of the designs meet, and the least cost among those."""
    rng = np.random.default_rng(seed)
    units, formula = ("LPS", "GPM")[seed % 2], ("H-W", "D-W", "C-M")[seed % 3]
    system = System(random_network(seed, units, formula, KINDS[seed % len(KINDS)], side=2 + seed % 4 // 3))
    links = rng.choice(np.flatnonzero(system.is_pipe), 5, replace=False)
    sizes = np.array([rng.choice([0, 0.03]), 0.08, 0.15, 0.3])
    variables = [0, 1, 2, 3, rng.choice([0, 4])]  # at times two pipes go together
    pipes = [
        PipeChoices(
            link, variable, sizes, np.full(4, system.roughness[link]), system.length[link] * sizes**1.5
        )
        for link, variable in zip(links, variables, strict=True)
    ]
    X = np.array(list(itertools.product(range(4), repeat=max(variables) + 1)))[:, variables]
    loadings = [
        Loading("peak", demand_factor=rng.uniform(0.5, 2)),
        Loading("fire", extra_demand={"J1": 0.02}),
    ]
    names = [system.link_ids[link] for link in links]
    engine = open_engine(system, loadings[: 1 + seed % 5 // 3], pipes=names, engine="epanet", threads=1)
    solved = engine.solve(sizes[X])
    costs = 100 + sum(pipe.cost[X[:, column]] for column, pipe in enumerate(pipes))

    # The limits are what one design just meets, so that they bind.
    is_solved = (solved.status == Status.SOLVED).all(axis=1)
    drawing = np.any([state.demand > 0 for state in engine.states], axis=0)
    lowest = np.where(is_solved, solved.pressure[:, :, drawing].min(axis=(1, 2), initial=1e3), -np.inf)
    model = np.argsort(-lowest)[rng.integers(len(X) // 5)]
    floor = np.where(drawing, solved.pressure[model], np.nan)
    ceiling = floor + rng.choice([np.nan, 1.0])
    fastest = np.full(solved.flow.shape[1:], solved.velocity[model].max() * rng.choice([np.nan, 1.0]))
    fails = (solved.pressure < floor) | (solved.pressure > ceiling)
    passes = is_solved & ~fails.any(axis=(1, 2)) & ~(solved.velocity > fastest).any(axis=(1, 2))
    sizing = SteadySizing(system, engine.states, pipes, floor, ceiling, fastest, fixed_cost=100)
    return sizing, costs[passes].min()


@pytest.mark.parametrize("seed", range(21))
def test_the_bound_is_never_above_the_optimum_wherever_it_stops(seed):
    sizing, optimum = enumerated(seed)
    bounds = [lower_bound(sizing, 60, work=work).cost for work in (200, 3_000, 40_000)]
    bounds.append(lower_bound(sizing, 60, cheapest=1.05 * optimum, work=40_000).cost)
    assert max(bounds) <= optimum * (1 + 1e-9)
    assert bounds[0] <= bounds[1] <= bounds[2]


@pytest.mark.parametrize("seed", range(12))
def test_a_design_that_just_meets_its_limits_is_never_ruled_out(seed):
    """A larger network with one option a pipe, and limits from both sides: only EPANET's solution is left."""
    units, formula = ("LPS", "GPM")[seed % 2], ("H-W", "D-W", "C-M")[seed % 3]
    system = System(random_network(seed, units, formula, KINDS[seed % len(KINDS)]))
    engine = open_engine(system, engine="epanet", threads=1)
    solved, one = engine.solve(), np.ones(1)
    pipes = [
        PipeChoices(link, link, system.diameter[[link]], system.roughness[[link]], one)
        for link in np.flatnonzero(system.is_pipe)
    ]
    pressure, velocity = solved.pressure[0], solved.velocity[0]
    met = SteadySizing(system, engine.states, pipes, pressure, pressure, velocity)
    assert lower_bound(met, 60, work=10_000).cost == pytest.approx(len(pipes))
    missed = replace(met, min_pressure=pressure + 1, max_pressure=pressure + 1)
    assert lower_bound(missed, 60, work=10_000).cost == np.inf


LOOP = """[JUNCTIONS]
A 10 20 day
B 15 30 day
[RESERVOIRS]
R 60
[PIPES]
1 R A 900 150 80
2 A B 700 100 80
3 R B 1500 100 80
[PATTERNS]
day 0.5 1.4 1
[OPTIONS]
Units LPS
"""
PRICES = {0.1: 40, 0.15: 60, 0.2: 90, 0.3: 160}


def loop(more="", **settings):
    return PipeSizing(Network.from_text(LOOP + more, "loop.inp"), PRICES, 25, ["cost"], **settings)


@pytest.mark.parametrize(
    "settings",
    [
        {"period": "peak", "fixed_cost": 5000, "max_velocity": 1.2},
        {},
        {"replace": True, "parallel": True, "job_cost": 2000, "job_cost_per": "pipe", "buildable": False},
        {"loadings": [Loading(hour=1), Loading(hour=0, extra_demand={"B": 0.05})]},
    ],
)
def test_a_problems_bound_reaches_its_optimum(settings):
    problem = loop(**settings)
    F, G = problem.verify(np.array(list(itertools.product(*(range(int(most) + 1) for most in problem.xu)))))
    assert problem.lower_bound(seconds=60).cost == pytest.approx(F[(G <= 0).all(axis=1)].min())


@pytest.mark.parametrize(("case", "best_known"), [(cases.two_loop, 416_000), (cases.hanoi, 6_081_128)])
def test_the_bound_is_within_a_tenth_of_the_best_known_cost(case, best_known):
    assert 0.9 * best_known < case().lower_bound(seconds=600, work=300_000).cost <= best_known + 1e-3


def test_the_gap_is_to_the_cheapest_design_that_passes():
    problem = loop()
    front = Front(problem, [[0, 0, 0], [3, 3, 3]], F=[[0], [0]], G=[[0], [0]])
    bound = problem.lower_bound(front)
    assert bound.cheapest == pytest.approx(3100 * 160)
    assert bound.gap == pytest.approx(1 - bound.cost / 496_000) and "none saves more than" in str(bound)


class WithOverheads(PipeSizing):
    def _evaluate(self, X, out, *args, **kwargs):
        super()._evaluate(X, out, *args, **kwargs)
        out["F"] *= 0.5


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        (cases.hill_town, "pumps (Pump)"),
        (lambda: loop("[EMITTERS]\nA 1"), "emitters (A)"),
        (lambda: loop("Demand Model PDA\nRequired Pressure 20"), "pressure-driven"),
        (lambda: loop("Accuracy 0.05"), "Accuracy"),
        (lambda: loop(pressure_at=["A"]), "no minimum pressure is enforced (B)"),
        (lambda: loop(no_worse=True), "no_worse"),
        (lambda: WithOverheads(Network.from_text(LOOP, "loop.inp"), PRICES, 25), "overridden"),
    ],
)
def test_where_nothing_is_proven_there_is_a_reason_and_no_number(problem, reason):
    bound = problem().lower_bound()
    assert bound.cost is None and bound.gap is None and reason in bound.reason


def test_a_run_prints_and_stores_its_gap(tmp_path, monkeypatch):
    monkeypatch.setattr("wdn_pymoo.study._deliver.write_report", lambda *_: "report.html")
    line = f"size two-loop --objectives cost --evals 30000 --out {tmp_path.as_posix()}/out"
    output = CliRunner().invoke(app, line.split(), catch_exceptions=False).output
    record = json.loads((tmp_path / "out/run.json").read_text())
    stored = record["lower_bound"]
    assert stored["cheapest"] == pytest.approx(record["chosen"]["objectives"]["cost"])
    assert 400_000 < stored["cost"] <= 416_000 and f"less than {int(stored['cost']):,}" in output
