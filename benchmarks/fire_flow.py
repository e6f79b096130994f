"""Time the table of ``fire-flow.csv`` beside the same from an in-memory EPANET loop, and compare the two.

    python benchmarks/fire_flow.py [NETWORK ...] [--flow 25L/s] [--pressure 14m]

A NETWORK is an EPANET file, or the name of one that comes with WNTR. Both sides get one thread and the same
root finder, and are timed from opening their engine. EPANET starts each fire from the flows of the last.
Fires are at the peak hour alone. The compiled side's time includes EPANET's confirmation of each hydrant.
"""

import argparse
import time
from dataclasses import replace
from functools import partialmethod
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd

from wdn_pymoo.hydraulics import System
from wdn_pymoo.modelling.scenarios.fires import worst_moments
from wdn_pymoo.network import load_network
from wdn_pymoo.problems import Fires, FireSolver, fire_table, read_fires

AS_GIVEN = np.empty(0, dtype=int)


class WarmSolver(FireSolver):
    solve = partialmethod(FireSolver.solve, roughly=True)


def seconds(kind: type[FireSolver], system: System, fires: Fires, engine: str) -> float:
    began = time.process_time()
    fire_table(kind(system, fires, engine=engine, threads=1, peak_only=True), AS_GIVEN)
    return time.process_time() - began


def gaps(table: pd.DataFrame, system: System, fires: Fires) -> tuple[float, float]:
    """The largest gaps from EPANET, each fire solved from the start: in mm, and as a share of the flow."""
    theirs = fire_table(FireSolver(system, fires, engine="epanet", peak_only=True), AS_GIVEN)
    share = (table["available_flow_l_s"] / theirs["available_flow_l_s"] - 1).abs().max()
    return 1000 * (table["pressure_m"] - theirs["pressure_m"]).abs().max(), share


def straddled(table: pd.DataFrame, system: System, fires: Fires) -> int:
    """The hydrants that hold in EPANET at 0.1% under their flow and fail at 0.1% over. No root finder."""
    solver = FireSolver(system, fires, engine="epanet", peak_only=True)
    flows = table["available_flow_l_s"].to_numpy() / 1000
    under, over = (
        worst_moments(solver, AS_GIVEN, replace(fires, flows=flows * by), 0.0).margin for by in (0.999, 1.001)
    )
    return int((((under >= 0) | (flows == 0)) & (over < 0)).sum())


def compare(name: str, flow: str, pressure: str) -> str:
    path = Path(name) if Path(name).exists() else Path(str(files("wntr"))) / f"library/networks/{name}.inp"
    system = System(load_network(path))
    fires = read_fires(system, flow, pressure, None, None)
    table = fire_table(FireSolver(system, fires, engine="compiled", peak_only=True), AS_GIVEN)
    sides = (FireSolver, "compiled"), (WarmSolver, "epanet")
    ours, theirs = np.min(
        [[seconds(kind, system, fires, engine) for kind, engine in sides] for _ in range(2)], 0
    )
    millimetres, share = gaps(table, system, fires)
    times = f"{ours:.3f} | {theirs:.2f} | {theirs / ours:.0f}×"
    agreement = f"{millimetres:.3f} mm | {share:.4%} | {straddled(table, system, fires):,}"
    return f"| {path.stem} | {len(fires):,} | {times} | {agreement} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("networks", nargs="*", default=["ky4"])
    parser.add_argument("--flow", default="25L/s")
    parser.add_argument("--pressure", default="14m")
    given = parser.parse_args()
    print("| network | hydrants | compiled, s | EPANET, s | ratio | pressure | flow | within 0.1% |")
    print("| --- " * 8 + "|")
    for network in given.networks:
        print(compare(network, given.flow, given.pressure), flush=True)
