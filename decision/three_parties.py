"""Investor, consumers and operator bargain over cost, pressure and velocity on the two-loop network.

Young's method takes two parties only. Fallah-Mehdipour and others (2011) leave three as an open question.
"""

import os

import pandas as pd
from pymoo.optimize import minimize

from wdn_pymoo import Front, cases
from wdn_pymoo.algorithms import MOFMGA
from wdn_pymoo.decision import kalai_smorodinsky, knee, nash, weighted_sum, within_budget

EVALUATIONS = 1000 if os.environ.get("WDN_PYMOO_QUICK") else 100_000

problem = cases.two_loop(objectives=["cost", "pressure_benefit", "velocity"])
front = Front.from_result(minimize(problem, MOFMGA(), ("n_eval", EVALUATIONS), seed=1)).verified()
choices = [method(front) for method in (nash, kalai_smorodinsky, weighted_sum, knee)]
choices.append(within_budget(front, front.table["cost"].median(), best="velocity"))

print(pd.DataFrame({c.method: c.objectives for c in choices}).T.to_string(float_format="{:,.2f}".format))
print(*choices, sep="\n")
