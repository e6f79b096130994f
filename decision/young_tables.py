"""Young's bargaining between investor and consumers: Tables 5 and 6 of Fallah-Mehdipour and others (2011).

    python decision/young_tables.py [FOLDER]

FOLDER holds the fronts that problems/messy_ga_fronts.py wrote. Without it, ten runs are made and merged here.
"""

import os
import sys
from pathlib import Path

import pandas as pd
from pymoo.optimize import minimize

from wdn_pymoo import Front, cases
from wdn_pymoo.algorithms import MOFMGA
from wdn_pymoo.decision import young

RUNS, EVALUATIONS = (2, 1000) if os.environ.get("WDN_PYMOO_QUICK") else (10, 100_000)
# The investor's and the consumers' utility at each of the paper's points. By Eq. 3 the more concave party
# gets less, so B and C come out dearer than D, and E and F cheaper: the reverse of the paper.
UTILITIES = {"B": ("u2", "u1"), "C": ("u3", "u2"), "D": ("u2", "u2"), "E": ("u2", "u3"), "F": ("u1", "u2")}

for case in cases.two_loop, cases.hanoi:
    problem = case()
    if len(sys.argv) > 1:
        front = Front.from_csv(Path(sys.argv[1], f"{case.__name__}.csv"), problem)
    else:
        runs = [minimize(problem, MOFMGA(), ("n_eval", EVALUATIONS), seed=seed + 1) for seed in range(RUNS)]
        front = Front.from_result(runs).verified()
    rows = (
        {"A": 0}
        | {point: young(front, pair).row for point, pair in UTILITIES.items()}
        | {"G": len(front) - 1}
    )
    designs = front.table.iloc[list(rows.values())].set_axis(list(rows)).T
    pressures = pd.DataFrame({point: front.pressures(row).iloc[:, 0] for point, row in rows.items()})
    print(f"\n{problem.network.name}: objectives, diameters (mm) and pressures (m)")
    print(
        pd.concat([designs, pressures.add_prefix("node:", axis=0)]).to_string(float_format="{:,.2f}".format)
    )
