"""A decision, a constraint and an objective of your own, beside the built-in ones.

    python problems/own_parts.py

Lining the trunk main lowers its friction, and so the pump's bill. The tank must turn some water over each
day, or it goes stale. All prices are stand-ins.
"""

import os

import numpy as np
from pymoo.optimize import minimize

from wdn_pymoo import Front, cases
from wdn_pymoo.algorithms import ParetoSearch
from wdn_pymoo.decision import young
from wdn_pymoo.network import SetPipe
from wdn_pymoo.problems import Constraint, Decision, NetworkDesign, Objective, PumpLevels, Scenario


class Lining(Decision):
    """Leave each pipe, or line it. `prices` are for a metre, by the C factor that it then has."""

    def __init__(self, pipes, prices):
        self.pipes = pipes
        self.prices = prices

    def options(self, system):
        self.lengths = system.length[system.find("pipe", self.pipes, "Lining")]
        return {f"lining:{pipe}": list(self.prices) for pipe in self.pipes}

    def apply(self, values, levers):  # a batch of designs, for the search
        levers.set("roughness", self.pipes, values)

    def edits(self, values):  # one design, for its file
        return [SetPipe(pipe, roughness=value) for pipe, value in zip(self.pipes, values, strict=True)]

    def cost(self, values):
        return np.vectorize(self.prices.get)(values) * self.lengths


class Turnover(Constraint):
    """Each tank's level moves by at least a metre on an ordinary day."""

    name = "turnover"
    unit = "m"
    place = "tank"
    in_emergencies = False

    def values(self, outcome, system):
        return outcome.level_high - outcome.level_low

    def limits(self, system):
        return 1.0


class FirePressure(Objective):
    """The lowest pressure in the fire."""

    def values(self, batch):
        return batch.outcomes["fire"].lowest.min(axis=1)


def problem():
    return NetworkDesign(
        cases.hill_town().network,
        decisions=[Lining(["Station-A2", "A2-B2", "G4-Tank"], {130: 0, 140: 4, 150: 9}), PumpLevels()],
        scenarios=[
            Scenario("average day"),
            Scenario("fire", hour=18, hours=2, start="period", extra_demand={"G1": "30L/s"}, closed=["Pump"]),
        ],
        objectives=["life_cycle_cost", FirePressure("fire_pressure", maximize=True, unit="m")],
        constraints=[Turnover()],
        min_pressure=20,
        years=20,
        discount_rate=0.04,
    )


if __name__ == "__main__":
    evaluations = 300 if os.environ.get("WDN_PYMOO_QUICK") else 10_000
    front = Front.from_result(minimize(problem(), ParetoSearch(), ("n_eval", evaluations), seed=1))
    choice = young(front.thin(20).verified())
    print(choice, front.problem.works(choice.x), front.problem.scenarios(choice.x), sep="\n\n")
    choice.write_inp("lined.inp")
