"""Time ``problem.evaluate`` beside the usual ways of calling EPANET, and measure its memory.

    python benchmarks/evaluate.py FOLDER [NAME ...]

FOLDER holds the Exeter problems. The in-memory loop needs the ``bench`` extra.
"""

import os
import sys
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import wntr
from epanet import toolkit
from exeter_problems import Exeter


def microseconds(
    run: Callable[[], object], count: int, clock: Callable[[], float] = time.thread_time
) -> float:
    """The best of three runs, for each of ``count`` designs. By default it is this thread's CPU time."""
    times = []
    for _ in range(3):
        start = clock()
        run()
        times.append(clock() - start)
    return min(times) / count * 1e6


def in_memory(case: Exeter, X: np.ndarray, scratch: Path) -> float:
    """Set the diameters, solve at the file's accuracy and read the pressures. No objective is computed."""
    case.problem.network.write(scratch / "network.inp")
    project = toolkit.createproject()
    toolkit.open(project, str(scratch / "network.inp"), os.devnull, "")
    toolkit.setreport(project, "MESSAGES NO")
    toolkit.openH(project)
    links = [toolkit.getlinkindex(project, pipe) for pipe in case.pipes]
    nodes = range(1, toolkit.getcount(project, toolkit.NODECOUNT) + 1)
    designs = case.problem.design_table(X).to_numpy().tolist()

    def run() -> None:
        for design in designs:
            for link, diameter in zip(links, design, strict=True):
                toolkit.setlinkvalue(project, link, toolkit.DIAMETER, diameter)
            toolkit.initH(project, toolkit.INITFLOW)
            toolkit.runH(project)
            [toolkit.getnodevalue(project, node, toolkit.PRESSURE) for node in nodes]

    each = microseconds(run, len(X))
    toolkit.deleteproject(project)
    return each


def simulator(case: Exeter, X: np.ndarray, scratch: Path) -> float:
    model = case.problem.network.model()

    def run() -> None:
        for design in case.problem.design_table(X).to_numpy():
            for pipe, diameter in zip(case.pipes, design, strict=True):
                model.get_link(pipe).diameter = diameter / 1000
            wntr.sim.EpanetSimulator(model).run_sim(file_prefix=str(scratch / "run"))

    return microseconds(run, len(X))


def compare(folder: Path, name: str, scratch: Path) -> str:
    case, both = Exeter(folder, name, threads=1), Exeter(folder, name, threads=2)
    X = np.random.default_rng(1).integers(
        0, case.problem.xu + 1, (2_000_000 // case.problem.n_var, case.problem.n_var)
    )
    turns = [  # so that a slow spell of the machine meets all alike
        [
            microseconds(lambda: case.problem.evaluate(X), len(X)),
            microseconds(lambda: both.problem.evaluate(X), len(X), time.perf_counter),
            microseconds(lambda: case.problem.verify(X[:200]), 200),
            in_memory(case, X[:200], scratch),
            simulator(case, X[:2], scratch),
        ]
        for _ in range(4)
    ]
    one, two, engine, loop, slow = np.min(turns, axis=0)
    return (
        f"| {name} | {one:.2f} | {engine:.0f} | {loop:.0f} | {slow:,.0f} | "
        f"{loop / one:.0f}× | {slow / one:,.0f}× | {one / two:.2f}× |"
    )


def memory(folder: Path) -> str:
    """Kernels allocate nothing, so numpy's arrays are all there is to trace."""
    problem = Exeter(folder, "MOD").problem
    X = np.random.default_rng(1).integers(0, 13, (1_000_000, problem.n_var), dtype=np.int8)
    tracemalloc.start()
    F, G = problem.evaluate(X)
    extra = tracemalloc.get_traced_memory()[1] - F.nbytes - G.nbytes
    return f"A million Modena designs: {extra / 1e6:.0f} MB beyond the input and output arrays."


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    warnings.simplefilter("ignore")  # EPANET warns of every negative pressure
    print(
        "| µs a design | compiled | EPANET engine | in-memory loop | EpanetSimulator | loop ÷ compiled | ",
        end="",
    )
    print("simulator ÷ compiled | two threads |\n" + "| --- " * 8 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[2:] or ["HAN", "MOD", "BIN"]:
            print(compare(Path(sys.argv[1]), name, Path(scratch)), flush=True)
    print(memory(Path(sys.argv[1])))
