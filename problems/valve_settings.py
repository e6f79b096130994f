"""A model of your own: the settings of pressure-reducing valves, against excess pressure.

    python problems/valve_settings.py

Lower settings mean fewer leaks and bursts; higher ones leave a margin at the worst-served tap.
"""

import os
from pathlib import Path

import numpy as np
from pymoo.optimize import minimize

from wdn_pymoo import Front
from wdn_pymoo.algorithms import ParetoSearch
from wdn_pymoo.decision import young
from wdn_pymoo.hydraulics import Status, open_engine
from wdn_pymoo.plots import write_report
from wdn_pymoo.problems import Criterion, WaterProblem


class PressureZones(WaterProblem):
    """One setting in m for each valve, which must give `min_pressure` at every junction all day."""

    def __init__(self, network, valves, settings, min_pressure):
        super().__init__(
            network,
            criteria=[Criterion("excess_pressure", unit="m"), Criterion("lowest_pressure", True, "m")],
            options={f"valve:{valve}": settings for valve in valves},
            limits=["Minimum pressure (m)", "Supply to all junctions (time steps)"],
        )
        self.min_pressure = min_pressure
        self.engine = open_engine(self.network, "whole", links=valves)
        self.n_junctions = len(self.network.rows("JUNCTIONS"))

    def _evaluate(self, X, out, *args, **kwargs):
        results = self.engine.solve(setting=self.option_values(X))
        pressure = results.pressure[:, :, : self.n_junctions]  # by design, time and junction
        excess = np.maximum(pressure - self.min_pressure, 0).mean(axis=(1, 2))
        lowest = pressure.min(axis=(1, 2))
        out["F"] = [excess, -lowest]  # pymoo minimises
        out["G"] = [self.min_pressure - lowest, (results.status != Status.SOLVED).sum(axis=1)]

    def designed_network(self, x):
        return self.engine.designed_network(setting=self.option_values(x))


if __name__ == "__main__":
    town = Path(__file__).with_name("terraces.inp")
    problem = PressureZones(town, ["Upper", "Middle", "Lower"], range(20, 51), min_pressure=20)
    evaluations = 300 if os.environ.get("WDN_PYMOO_QUICK") else 5000
    front = Front.from_result(minimize(problem, ParetoSearch(), ("n_eval", evaluations), seed=1)).verified()
    choice = young(front)
    print(front.table.round(2).to_string(), choice, sep="\n")
    choice.write_inp("valves.inp")
    write_report(front, "valves.html", choice)
