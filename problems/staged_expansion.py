"""Staged design with real options: Table 4 and Fig. 8 of Marques, Cunha and Savić (2015).

    python problems/staged_expansion.py [FOLDER]

The tree and the pump are stand-ins, so the costs are not the paper's. FOLDER gets front.csv, and the
networks of today and of the most demanding future.
"""

import os
import sys
from pathlib import Path

from pymoo.optimize import minimize

from wdn_pymoo import Front, cases
from wdn_pymoo.algorithms import AMOSA

EVALUATIONS = 1000 if os.environ.get("WDN_PYMOO_QUICK") else 250_000
COLUMNS = ["ppe_cost", "carbon_cost", "cost", "pressure_violation"]


def show(title, table):
    print(f"\n{title}\n{table.to_string(float_format='{:,.2f}'.format, na_rep='')}")


problem = cases.staged_expansion()
front = Front.from_result(minimize(problem, AMOSA(), ("n_eval", EVALUATIONS), seed=1)).verified()
show("The front, in $ and m (ppe: pipes, pumps and energy)", problem.breakdown(front)[COLUMNS])

x = front.X[-1]  # the plan with the least violation
plan = problem.plan(x)
show("Build now", plan.build_now[["diameter_mm", "length_m", "price"]])
show("By tree node", plan.nodes[["year", "probability", *COLUMNS]])
show("By scenario", plan.scenarios[["node", "probability", *COLUMNS]])
show("The value of flexibility", problem.value_of_flexibility(x, evaluations=EVALUATIONS).table[COLUMNS])

if len(sys.argv) > 1:
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    front.to_csv(folder / "front.csv")
    problem.write_inp(x, folder / "now.inp")
    problem.write_inp(x, folder / "all-areas-peak.inp", node="A1+A2/A3+A4", condition="peak")
