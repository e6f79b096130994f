"""Each model's ``F`` and ``G`` for some stored designs, reached through documented names alone.

They let code move safely. Record a case again only for a corrected result, and say so in the commit:

    python tests/support/golden.py CASE...

A case keeps its designs. A new one gets the extremes, some at random and some from a short search.
"""

import json
import sys
from importlib.resources import files

import numpy as np
import pandas as pd
import places
from pymoo.optimize import minimize

from wdn_pymoo import cases
from wdn_pymoo.algorithms import ParetoSearch
from wdn_pymoo.problems import (
    Branch,
    Cleaning,
    IntermittentSupply,
    Loading,
    PipeSizing,
    PumpScheduling,
    RealOptionsDesign,
    ScenarioTree,
)

FOLDER = places.SAMPLES / "golden"
TERRACES = FOLDER / "terraces.inp"
NET1, NET3 = (str(files("wntr") / "library" / "networks" / f"{name}.inp") for name in ("Net1", "Net3"))
PRICES = {0.1: 30.0, 0.15: 45.0, 0.2: 65.0, 0.3: 110.0, 0.4: 170.0, 0.5: 240.0}  # made up; m: cost per m
TARIFF = {"22:00-06:00": 0.08, "other": 0.2}
FIRE = {"fire_flow": 0.03, "fire_pressure": 14}
LOADINGS = [Loading("peak"), Loading("fire", extra_demand={"7": 0.05}, min_pressure=14)]


def staged_terraces():
    tree = ScenarioTree([10, 20], [Branch(0.6, demand=1.5), Branch(0.4, demand=0.9)])
    return RealOptionsDesign(TERRACES, PRICES, min_pressure=25, admissible_pressure=15, tree=tree)


CASES = {
    "steady-hanoi": lambda: cases.hanoi(objectives=["cost", "resilience", "pressure_benefit"]),
    "steady-two-loop": lambda: cases.two_loop(objectives=["cost", "pressure_deficit", "velocity"]),
    "steady-net3": lambda: PipeSizing(NET3, PRICES, 20, pipes=["101", "105", "120", "123"], period="peak"),
    "loadings-two-loop": lambda: cases.two_loop(loadings=LOADINGS, max_velocity=2.5),
    "period-hill-town": lambda: cases.hill_town(),
    "period-terraces": lambda: PipeSizing(TERRACES, PRICES, 20, max_pressure=70, max_velocity=2),
    "period-net1": lambda: PipeSizing(NET1, PRICES, 60, no_worse=True),
    "upgrades-hill-town": lambda: cases.hill_town(
        max_velocity=0.9, replace=True, job_cost=500, job_cost_per="pipe", buildable=False
    ),
    "upgrades-net1": lambda: PipeSizing(
        NET1, PRICES, 76, ["cost", "todini"], parallel=True, cleaning=Cleaning(20, 130), buildable=False
    ),
    "fires-terraces": lambda: PipeSizing(TERRACES, PRICES, 20, **FIRE),
    "fires-net1": lambda: PipeSizing(NET1, PRICES, 20, ["cost", "missing_fire_flow"], **FIRE),
    "timetable-hill-town": lambda: cases.hill_town_pumping(objectives=["cost", "energy", "starts"]),
    "timetable-net1": lambda: PumpScheduling(NET1, 20, tariff=TARIFF, max_starts=3, speeds=[0.9, 1]),
    "levels-hill-town": lambda: cases.hill_town_pumping(control="levels", objectives=["cost", "peak_power"]),
    "levels-net1": lambda: PumpScheduling(NET1, 20, tariff=TARIFF, control="levels"),
    "shortage-two-loop": lambda: cases.two_loop_shortage(2),
    "shortage-terraces": lambda: IntermittentSupply(
        TERRACES, min_pressure=20, available=0.7, supply_hours=4, objectives=["supply", "worst_share"]
    ),
    "staged-expansion": lambda: cases.staged_expansion(),
    "staged-terraces": staged_terraces,
}


def stored(name):
    return json.loads((FOLDER / f"{name}.json").read_text("utf-8"))


def scores(problem, designs):
    """What the search and EPANET make of designs, which are given as in a front."""
    X = problem.designs_from_table(pd.DataFrame(designs))
    found = *problem.evaluate(X, return_values_of=["F", "G"]), *problem.verify(X)
    return dict(zip(("F", "G", "F in EPANET", "G in EPANET"), found, strict=True))


def new_designs(problem):
    drawn = np.random.default_rng(1).integers(problem.xl, problem.xu + 1, (2, problem.n_var))
    result = minimize(problem, ParetoSearch(), ("n_eval", 600), seed=1, return_least_infeasible=True)
    found = np.atleast_2d(result.X)
    X = np.vstack([problem.xl, problem.xu, drawn, found[sorted({0, len(found) // 2, len(found) - 1})]])
    return problem.design_table(X.astype(int)).to_dict("records")


def record(name):
    problem, path = CASES[name](), FOLDER / f"{name}.json"
    designs = stored(name)["designs"] if path.exists() else new_designs(problem)
    parts = {key: values.tolist() for key, values in scores(problem, designs).items()} | {"designs": designs}
    lines = (f'"{key}": [\n' + ",\n".join(map(json.dumps, rows)) + "\n]" for key, rows in parts.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


if __name__ == "__main__":
    if not sys.argv[1:] or set(sys.argv[1:]) - set(CASES):
        sys.exit(f"Name the cases to record: {' '.join(CASES)}")
    for case in sys.argv[1:]:
        record(case)
