"""Time the evaluation of a design study beside a bare in-memory EPANET loop over the same designs.

    python benchmarks/planning.py STUDY.toml ...

It needs the ``bench`` extra. Both run on one thread, and are timed by its CPU time. EPANET gets each design's
own file under each scenario, with only what that design builds, opened before the clock starts. It takes
every step, and nothing is set, read or scored.
"""

import os
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from epanet import toolkit
from period import microseconds
from pymoo.optimize import minimize

from wdn_pymoo.algorithms import ParetoSearch
from wdn_pymoo.hydraulics import System
from wdn_pymoo.problems import NetworkDesign
from wdn_pymoo.study import read_study

DESIGNS, IN_EPANET, SEARCHED = (128, 1024), 8, 600
LONG = 20_000  # µs for a design in EPANET, beyond which both batches have only 16 designs


def as_in_a_search(problem: NetworkDesign) -> np.ndarray:
    """Neighbours of the best design of a short search."""
    found = minimize(problem, ParetoSearch(), ("n_eval", SEARCHED), seed=1, return_least_infeasible=True)
    X = np.atleast_2d(found.X)[:1].repeat(IN_EPANET, axis=0).astype(np.int16)
    return problem._turns._moves.move(X, np.arange(IN_EPANET, dtype=np.uint64))


def opened(problem: NetworkDesign, x: np.ndarray, scratch: Path) -> list[object]:
    """A project for each scenario of one design."""
    design, projects = System(problem.designed_network(x)), []
    for case in problem._brief.cases:
        case.system(design).network.write(scratch / "design.inp")
        projects.append(project := toolkit.createproject())
        toolkit.open(project, str(scratch / "design.inp"), os.devnull, "")
        toolkit.setreport(project, "MESSAGES NO")
        toolkit.setstatusreport(project, toolkit.NO_REPORT)
        toolkit.settimeparam(project, toolkit.DURATION, case.spans[0])
        toolkit.openH(project)
    return projects


def run(projects: list[object]) -> None:
    for project in projects:
        toolkit.initH(project, toolkit.INITFLOW)
        toolkit.runH(project)
        while toolkit.nextH(project) > 0:
            toolkit.runH(project)


def compare(path: Path, scratch: Path) -> str:
    problem = read_study(path).variants[""].problem
    X, evaluate = as_in_a_search(problem), problem._evaluator.evaluate_here
    projects = [project for x in X for project in opened(problem, x, scratch)]
    is_long = microseconds(lambda: run(projects), IN_EPANET) > LONG
    batches = [np.tile(X, (2 if is_long else count // IN_EPANET, 1)) for count in DESIGNS]
    for _ in range(4):  # compiles the kernels, and then the code for this network
        evaluate(batches[1], give_up=False)
    turns = [  # so that a slow spell of the machine meets all alike
        [
            *(microseconds(partial(evaluate, same, give_up=False), len(same)) for same in batches),
            microseconds(lambda: run(projects), IN_EPANET),
        ]
        for _ in range(7)
    ]
    for project in projects:
        toolkit.deleteproject(project)
    ours, in_bulk, theirs = np.median(turns, axis=0)
    return f"| {path.stem} | {ours:,.0f} | {theirs:,.0f} | {theirs / ours:.1f}× | {theirs / in_bulk:.1f}× |"


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # EPANET warns of every negative pressure
    print("| study | compiled, µs | bare EPANET, µs | ratio | 1,024 at once |")
    print("| --- " * 5 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:]:
            print(compare(Path(name), Path(scratch)), flush=True)
