"""Ten merged runs of the fast messy GA on each network: Tables 3 and 4 of Fallah-Mehdipour and others (2011).

    python problems/messy_ga_fronts.py [FOLDER]

FOLDER gets two_loop.csv and hanoi.csv, which decision/young_tables.py can read.
"""

import os
import sys
from pathlib import Path

from pymoo.optimize import minimize

from wdn_pymoo import Front, cases
from wdn_pymoo.algorithms import MOFMGA

RUNS, EVALUATIONS = (2, 1000) if os.environ.get("WDN_PYMOO_QUICK") else (10, 100_000)

for number, case in (3, cases.two_loop), (4, cases.hanoi):
    problem = case()
    results = [minimize(problem, MOFMGA(), ("n_eval", EVALUATIONS), seed=seed + 1) for seed in range(RUNS)]
    front = Front.from_result(results).verified()
    print(f"\nTable {number}: diameters (mm) over the {len(front)} designs of {problem.network.name}")
    print(front.pipe_statistics().to_string(float_format="{:.4g}".format))
    if len(sys.argv) > 1:
        Path(sys.argv[1]).mkdir(parents=True, exist_ok=True)
        front.to_csv(Path(sys.argv[1], f"{case.__name__}.csv"))
