"""Time each pipe's burst beside an in-memory EPANET loop, and compare the lowest pressures.

    python benchmarks/bursts.py [NETWORK ...]

A NETWORK is an EPANET file, or the name of one that comes with WNTR. Both sides get one thread, an open
engine and the peak hour, and are told which demand each burst cuts off. EPANET has the file's accuracy. It is
timed twice: read through the toolkit junction by junction, as a user's loop does, and by one compiled call,
starting each burst from the flows of the last. The gap is from EPANET at an accuracy of 1e-6.
"""

import argparse
import ctypes
import os
import time
from collections.abc import Callable
from importlib.resources import files
from pathlib import Path

os.environ["NUMBA_NUM_THREADS"] = "1"

import numpy as np

from wdn_pymoo._core.acceptance import Acceptance
from wdn_pymoo.hydraulics import Loading, SteadySession, System, resolve
from wdn_pymoo.hydraulics import codes as en
from wdn_pymoo.modelling import Bursts, Scenario, Terms, open_pipes, shared_case
from wdn_pymoo.network import load_network


def in_epanet(
    bursts: Bursts, pipes: np.ndarray, served: np.ndarray, accuracy: float, tuned: bool
) -> Callable:
    """A loop that gives each burst's lowest pressure in m."""
    system, engine = bursts.system, bursts.engine
    traces = engine.traces(engine.designs(shut=pipes[:, None]))[1]
    lost = np.array([~trace.connected[0, : system.n_junctions] for trace in traces])
    session = SteadySession(system, pipes[:0], pipes[:0])
    session.freeze(resolve(system, Loading(hour=0)))
    session.free_demands()
    project, value = session.project, ctypes.c_double()
    project.call("setoption", en.ACCURACY, accuracy)
    project.call("openH")
    usual, read, handle = system.demand(0), project.library.EN_getnodevalue, project.handle

    def loop() -> np.ndarray:
        lowest, was_cut = np.empty(len(pipes)), True
        for row, pipe in enumerate(pipes.tolist()):
            if was_cut | (was_cut := lost[row].any()):
                session.set_demand(usual * np.pad(~lost[row], (0, len(usual) - lost.shape[1])))
            project.call("setlinkvalue", pipe + 1, en.INITSTATUS, 0.0)
            project.call("initH", 0 if tuned and row else en.INITFLOW)
            session.run()
            left = served[~lost[row, served]]
            if tuned:
                head = session.get("getnodevalue", en.HEAD, left)
            else:
                head = [
                    read(handle, node + 1, en.HEAD, ctypes.byref(value)) or value.value
                    for node in left.tolist()
                ]
            lowest[row] = np.min(
                np.multiply(head, system.length_unit) - system.elevation[left], initial=np.inf
            )
            project.call("setlinkvalue", pipe + 1, en.INITSTATUS, 1.0)
        return lowest

    return loop


def seconds(work: Callable) -> float:
    times = []
    for _ in range(3):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return min(times)


def compare(name: str) -> str:
    path = Path(name) if Path(name).exists() else Path(str(files("wntr"))) / f"library/networks/{name}.inp"
    system = System(load_network(path))
    case = shared_case(
        Scenario("bursts", burst="each"), Terms(system, [0], Loading(min_pressure=10), Acceptance())
    )
    pipes = open_pipes(system)
    pipes = pipes[system.kind[pipes] == en.PIPE]  # the toolkit does not shut a check valve
    bursts = Bursts(case, system, pipes, 10, "compiled")
    floor = case.service(system).min_pressure[: system.n_junctions]
    served, accuracy = np.flatnonzero(~np.isnan(floor)), float(system.network.option("ACCURACY") or 1e-3)
    table = bursts.pressures(pipes[:, None], floor)
    ours = seconds(lambda: bursts.pressures(pipes[:, None], floor))
    plain, tuned = (seconds(in_epanet(bursts, pipes, served, accuracy, one)) for one in (False, True))
    gap = (table["lowest_pressure_m"] - in_epanet(bursts, pipes, served, 1e-6, False)()).abs().max()
    ratios = " | ".join(f"{1000 * theirs:,.0f} ({theirs / ours:.0f}×)" for theirs in (plain, tuned))
    return f"| {path.stem} | {len(pipes):,} | {1000 * ours:.1f} | {ratios} | {1000 * gap:.2f} mm |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("networks", nargs="*", default=["ky4"])
    print("| network | bursts | compiled, ms | EPANET, plain loop | EPANET, tuned loop | largest gap |")
    print("| --- | --- | --- | --- | --- | --- |")
    for network in parser.parse_args().networks:
        print(compare(network), flush=True)
