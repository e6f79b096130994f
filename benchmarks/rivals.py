"""The four algorithms beside NSGA-II.

    python benchmarks/rivals.py [equal] [ky4] [least-cost FOLDER]

``equal``: every algorithm on each paper's case, with the same evaluations.
``ky4``: ParetoSearch for 6 s against NSGA-II for 60 s, on WNTR's ky4 with made-up prices.
``least-cost``: how often ParetoSearch finds the least known cost of two Exeter problems in 10 s.
"""

import sys
from importlib.resources import files
from pathlib import Path

import moocore
import numpy as np
from exeter_problems import Exeter
from pymoo.optimize import minimize

from wdn_pymoo import Front, cases
from wdn_pymoo.algorithms import ParetoSearch
from wdn_pymoo.compare import compare
from wdn_pymoo.problems import PipeSizing

PRICES = {0.1: 30, 0.15: 45, 0.2: 60, 0.25: 80, 0.3: 100, 0.4: 150, 0.5: 210}


def equal() -> None:
    problems = {
        "two-loop": cases.two_loop(),
        "Hanoi": cases.hanoi(),
        "shortage 6": cases.two_loop_shortage(6),
        "staged": cases.staged_expansion(),
    }
    names = ["paretosearch", "mofmga", "hbmo", "amosa", "nsga2"]
    summary = compare(problems, names, ("n_eval", 20_000), seeds=5, executor=2).summary
    print(summary.to_string())


def ky4() -> None:
    problem = PipeSizing(Path(str(files("wntr"))) / "library" / "networks" / "ky4.inp", PRICES, "20psi")
    runs = {name: (name, ("time", seconds)) for name, seconds in (("paretosearch", 6), ("nsga2", 60))}
    fronts = {name: compare(problem, *run, seeds=1).front() for name, run in runs.items()}
    both = Front.merge(*fronts.values()).F
    for name, front in fronts.items():
        scaled = (front.F - both.min(axis=0)) / np.ptp(both, axis=0)
        volume = moocore.hypervolume(scaled, ref=[1.1, 1.1])
        print(f"{name}: hypervolume {volume:.3f}, cheapest {front.F[0, 0]:,.0f}, {len(front):,} designs")


def least_cost(folder: Path) -> None:
    for name in ("TLN", "HAN"):
        problem = Exeter(folder, name, objectives=["cost"]).problem
        results = (minimize(problem, ParetoSearch(), ("time", 10), seed=seed) for seed in range(1, 11))
        print(name, [round(Front.from_result(result).verified().F[0, 0]) for result in results], flush=True)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    if "equal" in sys.argv:
        equal()
    if "ky4" in sys.argv:
        ky4()
    if "least-cost" in sys.argv:
        least_cost(Path(sys.argv[-1]))
