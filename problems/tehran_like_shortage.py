"""Table 7 of Solgi and others (2015), on a stand-in layout and a stand-in demand pattern.

    python problems/tehran_like_shortage.py [FOLDER]

FOLDER gets each scenario's timetable and EPANET file.
"""

import os
import sys
from pathlib import Path

import pandas as pd
from pymoo.optimize import minimize

from wdn_pymoo import Front, cases
from wdn_pymoo.algorithms import HBMO

EVALUATIONS, BOUND_SECONDS = (500, 0) if os.environ.get("WDN_PYMOO_QUICK") else (165_000, 5)

rows = {}
for scenario, published in enumerate([0.611, 0.409, 0.194], 1):
    problem = cases.tehran_like_shortage(scenario)
    x = Front.from_result(minimize(problem, HBMO(), ("n_eval", EVALUATIONS), seed=1)).verified().X[0]
    criteria, available = problem.efficiency(x), problem.available_share * problem.demands().sum().sum()
    rows[scenario] = {
        "score": criteria["score"],
        "paper's": published,
        "bound": problem.upper_bound(BOUND_SECONDS).score,
        "initial (m3)": problem.storage(x).iloc[0, 0],
        "inflow (m3/h)": round(available / 24),
        "available (m3)": round(available),
        "RW (%)": 100 * problem.available_share,
        "COV x 100": 100 * (1 - criteria["equanimity"]),
    }
    if len(sys.argv) > 1:
        folder = Path(sys.argv[1])
        folder.mkdir(parents=True, exist_ok=True)
        problem.write_timetable(x, folder / f"tehran_like_{scenario}.csv")
        problem.write_inp(x, folder / f"tehran_like_{scenario}.inp")

print("Table 7, on a stand-in layout and demand pattern")
print(pd.DataFrame(rows).T.rename_axis("scenario").to_string(float_format="{:.4g}".format))
