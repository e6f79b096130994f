"""Tables 3 to 5 of Solgi and others (2015): HBMO (method 1) against constant priority (method 2).

    python problems/two_loop_shortage.py

The demand pattern is a stand-in, and so is the order of priority (that of the file), so the figures differ
from the printed ones.
"""

import os

import pandas as pd
from pymoo.optimize import minimize

from wdn_pymoo import Front, cases
from wdn_pymoo.algorithms import HBMO

EVALUATIONS = 1500 if os.environ.get("WDN_PYMOO_QUICK") else 22_000
# table: scenarios, thresholds (%)
TABLES = {
    3: ([2, 3, 4, 11], [100, 70, 60]),
    4: ([5, 6, 7, 12], [100, 50, 40]),
    5: ([8, 9, 10, 13], [100, 30, 20]),
}


def column(problem, x, thresholds):
    at = {threshold: 100 * problem.efficiency(x, threshold / 100) for threshold in thresholds}
    rows = {
        "score (UCOF)": f"{at[100]['score'] / 100:.3f}",
        "COV x 100": f"{100 - at[100]['equanimity']:.1f}",
    }
    for name in (
        "time_reliability",
        "node_time_reliability",
        "resiliency",
        "node_resiliency",
        "node_volume_reliability",
    ):
        for threshold in [100] if name in ("node_time_reliability", "node_resiliency") else thresholds:
            rows[f"{name} at {threshold}%"] = f"{at[threshold][name]:.1f}"
    return rows | {"volume_reliability": f"{at[100]['volume_reliability']:.1f}"}


for number, (scenarios, thresholds) in TABLES.items():
    columns = {}
    for scenario in scenarios:
        problem = cases.two_loop_shortage(scenario)
        front = Front.from_result(minimize(problem, HBMO(), ("n_eval", EVALUATIONS), seed=1))
        columns[scenario, 1] = column(problem, front.X[0], thresholds)
        if scenario <= 10:
            columns[scenario, 2] = column(problem, problem.constant_priority(), thresholds)
    print(f"\nTable {number}, on a stand-in demand pattern")
    print(pd.DataFrame(columns).rename_axis(columns=["scenario", "method"]).to_string())
