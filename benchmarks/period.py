"""Time ``problem.evaluate`` with ``period="whole"``, run once, beside a bare in-memory EPANET period.

    python benchmarks/period.py [NETWORK ...]

A NETWORK is an EPANET file, or the name of one that comes with WNTR. It needs the ``bench`` extra.
Both run on one thread, and are timed by its CPU time, after a first run that compiles. The same
1,024 designs are evaluated in batches of 128, and all at once.
"""

import os
import sys
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable
from importlib.resources import files
from pathlib import Path

import numpy as np
from epanet import toolkit

from wdn_pymoo.problems import PipeSizing

MILLIMETRES = (50, 75, 100, 150, 200, 250, 300, 350, 400, 450, 500, 600, 750, 900, 1200)
STAND_IN_PRICES = {size / 1000: 10 + size**1.4 / 25 for size in MILLIMETRES}


def microseconds(run: Callable[[], object], count: int) -> float:
    """The CPU time of one run, for each of ``count`` designs."""
    start = time.thread_time()
    run()
    return (time.thread_time() - start) / count * 1e6


def near_the_given(problem: PipeSizing, count: int, seed: int) -> np.ndarray:
    """The given design, with a tenth of the pipes one size up or down."""
    steps = np.random.default_rng(seed).choice([-1, 0, 1], (count, problem.n_var), p=[0.05, 0.9, 0.05])
    return np.clip(problem.starting_designs()[0] + steps, 0, problem.xu).astype(int)


def bare_epanet(problem: PipeSizing, X: np.ndarray, path: Path) -> float:
    """Set the diameters and take every step. Nothing is read, and no objective or limit is computed."""
    problem.network.write(path)
    project = toolkit.createproject()
    toolkit.open(project, str(path), os.devnull, "")
    toolkit.setreport(project, "MESSAGES NO")
    toolkit.setstatusreport(project, toolkit.NO_REPORT)
    if not toolkit.gettimeparam(project, toolkit.DURATION):  # which the problem takes for a day
        toolkit.settimeparam(project, toolkit.DURATION, 24 * 3600)
    table = problem.design_table(X)
    every = range(1, toolkit.getcount(project, toolkit.LINKCOUNT) + 1)
    links = [link for link in every if toolkit.getlinktype(project, link) <= toolkit.PIPE]
    designs = (table / (25.4 if toolkit.getflowunits(project) < toolkit.LPS else 1)).to_numpy().tolist()
    toolkit.openH(project)

    def run() -> None:
        for design in designs:
            for link, diameter in zip(links, design, strict=True):
                toolkit.setlinkvalue(project, link, toolkit.DIAMETER, diameter)
            toolkit.initH(project, toolkit.INITFLOW)
            toolkit.runH(project)
            while toolkit.nextH(project) > 0:
                toolkit.runH(project)

    each = microseconds(run, len(X))
    toolkit.deleteproject(project)
    return each


def extra_megabytes(problem: PipeSizing, X: np.ndarray) -> float:
    """Kernels allocate nothing, so numpy's arrays are all there is to trace."""
    X = X.astype(np.int16)
    tracemalloc.start()
    F, G = problem.evaluate(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return (peak - F.nbytes - G.nbytes) / 1e6


def compare(name: str, scratch: Path) -> str:
    path = Path(name) if Path(name).exists() else Path(str(files("wntr"))) / f"library/networks/{name}.inp"
    problem = PipeSizing(path, STAND_IN_PRICES, 20, period="whole", periods=1, engine="compiled", threads=1)
    many = near_the_given(problem, 1024, seed=11)
    problem.evaluate(many)  # compiles the kernels, and then the code for this network
    turns = [  # so that a slow spell of the machine meets all alike
        [
            microseconds(lambda: [problem.evaluate(part) for part in np.split(many, 8)], len(many)),
            microseconds(lambda: problem.evaluate(many), len(many)),
            bare_epanet(problem, many[:64], scratch / "a.inp"),
        ]
        for _ in range(7)
    ]
    ours, in_bulk, theirs = np.median(turns, axis=0)
    memory = " and ".join(f"{extra_megabytes(problem, np.tile(many[:128], (n, 1))):.1f}" for n in (2, 20))
    ratios = f"{theirs / ours:.1f}× | {theirs / in_bulk:.1f}×"
    return f"| {path.stem} | {ours:,.0f} | {theirs:,.0f} | {ratios} | {memory} |"


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # EPANET warns of every negative pressure
    print(
        "| network | compiled, µs | bare EPANET, µs | ratio | 1,024 at once | MB for 256 and 2,560 designs |"
    )
    print("| --- " * 6 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or ["Net3", "ky4"]:
            print(compare(name, Path(scratch)), flush=True)
