"""HBMO on the shortage cases: scores against the paper and the exact optima, and speed against EPANET.

    python benchmarks/shortage.py two-loop [--plain]
    python benchmarks/shortage.py tehran [--seeds N] [--no-rules]
    python benchmarks/shortage.py towns [--seeds N]
    python benchmarks/shortage.py speed

``--no-rules`` starts from random schedules, and ``--plain`` also leaves out the problem's workers.
``speed`` needs the ``bench`` extra. The cases use a stand-in demand pattern, and Tehran a stand-in layout.
"""

import argparse
import os
import tempfile
import time
import warnings
from pathlib import Path
from types import ModuleType

import numpy as np
import wntr
from pymoo.operators.sampling.rnd import BinaryRandomSampling

from wdn_pymoo import Front, cases
from wdn_pymoo.algorithms import HBMO
from wdn_pymoo.algorithms._hbmo._workers import general_workers
from wdn_pymoo.network import load_network
from wdn_pymoo.problems import IntermittentSupply

# The optima of Eq. 4 on the stand-in pattern, by mixed-integer programming; the paper's scores on its own.
OPTIMA = [1, 0.7525, 0.7649, 0.7649, 0.5833, 0.5929, 0.5929, 0.375, 0.4167, 0.4167, 0.7649, 0.625, 0.4167]
PAPER = [1, 0.708, 0.75, 0.708, 0.542, 0.5, 0.542, 0.292, 0.333, 0.333, 0.708, 0.542, 0.333]
TEHRAN_PAPER = [0.611, 0.409, 0.194]
TWO_LOOP_BUDGET, TEHRAN_BUDGET = 200_000, 165_000
TOWNS, TOWN_BUDGET = ["Net1", "Net2", "Net3", "ky4"], 10_000


def search(
    problem: IntermittentSupply, settings: dict, budget: int, seed: int, enough: float = np.inf
) -> tuple[float, int]:
    """The best score as EPANET finds it, or NaN if none is feasible, and the evaluations made."""
    algorithm = HBMO(**settings).setup(problem, termination=("n_eval", budget), seed=seed)
    while algorithm.has_next():
        algorithm.next()
        if algorithm.opt[0].feas and -algorithm.opt[0].F[0] >= enough:
            break
    F, G = problem.verify(algorithm.opt[0].X)
    return np.nan if G.any() else -F[0, 0], algorithm.evaluator.n_eval


def two_loop(settings: dict, seeds: int) -> None:
    """A run stops at the optimum, since it could not improve."""
    print("scenario  paper  optimum  median  seeds at optimum  median evaluations")
    for scenario, (paper, optimum) in enumerate(zip(PAPER, OPTIMA, strict=True), 1):
        problem, enough = cases.two_loop_shortage(scenario), optimum - 5e-5
        runs = [search(problem, settings, TWO_LOOP_BUDGET, seed, enough) for seed in range(1, seeds + 1)]
        scores, used = np.nan_to_num(runs, nan=-np.inf).T
        figures = f"{np.median(scores):7.4f} {(scores >= enough).sum():17} {np.median(used):19,.0f}"
        print(f"{scenario:8} {paper:6.3f} {optimum:8.4f} {figures}", flush=True)


def tehran(settings: dict, seeds: int) -> None:
    print("scenario  paper   bound  scores")
    for scenario, paper in enumerate(TEHRAN_PAPER, 1):
        problem = cases.tehran_like_shortage(scenario)
        scores = [search(problem, settings, TEHRAN_BUDGET, seed)[0] for seed in range(1, seeds + 1)]
        bound = problem.upper_bound(5).score
        print(f"{scenario:8} {paper:6.3f} {bound:7.4f} ", *(f"{score:.4f}" for score in scores), flush=True)


def town(name: str) -> IntermittentSupply:
    """One of WNTR's networks, in six zones of as many junctions from west to east."""
    network = load_network(Path(wntr.__file__).parent / "library" / "networks" / f"{name}.inp")
    junctions = sorted((row[0] for row in network.rows("JUNCTIONS")), key=network.coordinates.get)
    zones = [part.tolist() for part in np.array_split(junctions, 6)]
    settings = {"supply_hours": 2, "available": 0.7, "max_closures": 2, "threads": 1}
    periods = 1 if name == "Net2" else None  # its fixed inflow overfills the tank on a second day
    return IntermittentSupply(
        network, min_pressure=20, zones=zones, shut="demands", periods=periods, **settings
    )


def towns(settings: dict, seeds: int) -> None:
    """The bound knows no tanks. The times are of the starting schedules, scored on each engine."""
    print("town   bound  solved  compiled ms  EPANET ms  scores")
    for name in TOWNS:
        problem, each = town(name), []
        X = np.resize(problem.starting_designs(), (64, problem.n_var))
        for score in (problem.evaluate, problem.verify):
            score(X[:1])
            start = time.process_time()
            score(X)
            each.append(1000 * (time.process_time() - start) / len(X))
        scores = [search(problem, settings, TOWN_BUDGET, seed)[0] for seed in range(11, seeds + 11)]
        bound = problem.upper_bound(60)
        figures = f"{bound.score:7.4f} {bound.converged!s:>7} {each[0]:12.3f} {each[1]:10.2f} "
        print(f"{name:4}", figures, *(f"{score:.4f}" for score in scores), flush=True)


def epanet_loop(toolkit: ModuleType, problem: IntermittentSupply, X: np.ndarray) -> tuple[float, float]:
    """CPU seconds for each schedule in a loop on one open project, and in EPANET's solves alone.

    The loop sets only the demands that change, solves each hour from the last at the file's accuracy, and
    reads the consumers' pressures. It computes no objective.
    """
    project = toolkit.createproject()
    with tempfile.TemporaryDirectory() as folder:
        problem.write_inp(problem.xu, Path(folder, "network.inp"), allow_failing=True)
        toolkit.open(project, str(Path(folder, "network.inp")), os.devnull, "")
    toolkit.setreport(project, "MESSAGES NO")
    toolkit.openH(project)
    nodes = [toolkit.getnodeindex(project, node) for node in problem.zones]
    base = np.array([toolkit.getnodevalue(project, node, toolkit.BASEDEMAND) for node in nodes])
    now, solving, start = base, 0.0, time.process_time()
    for x in X:
        toolkit.initH(project, 0)
        for demand in np.repeat(x.reshape(len(nodes), -1).T, 2, axis=0) * base:
            for at in np.flatnonzero(demand != now).tolist():
                toolkit.setnodevalue(project, nodes[at], toolkit.BASEDEMAND, demand[at])
            now, before = demand, time.process_time()
            toolkit.runH(project)
            solving += time.process_time() - before
            _ = [toolkit.getnodevalue(project, node, toolkit.PRESSURE) for node in nodes]
            toolkit.nextH(project)
    total = time.process_time() - start
    toolkit.deleteproject(project)
    return total / len(X), solving / len(X)


def speed() -> None:
    """A whole run on one thread, search included, against a sample of its own schedules in EPANET."""
    from epanet import toolkit  # before WNTR's library, whose symbols would clash with its own

    problem, sample = cases.tehran_like_shortage(1, threads=1), []
    problem.prepare()
    start = time.process_time()
    algorithm = HBMO().setup(problem, termination=("n_eval", TEHRAN_BUDGET), seed=1)
    while algorithm.has_next():
        algorithm.next()
        sample.append(algorithm.off[0].X.copy())
    score = Front.from_result(algorithm.result()).verified().table["score"][0]
    ours = time.process_time() - start
    with warnings.catch_warnings(action="ignore"):
        loop, solves = (
            seconds * TEHRAN_BUDGET for seconds in epanet_loop(toolkit, problem, np.array(sample))
        )
    print(f"{TEHRAN_BUDGET:,} evaluations, score {score:.4f}: {ours:.1f} s of CPU")
    print(
        f"EPANET in memory, scaled from {len(sample):,} of them: {loop:.0f} s, "
        f"{loop / ours:.1f} times as long"
    )
    print(f"of which EPANET's solves alone: {solves:.0f} s, {solves / ours:.1f} times as long")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=["two-loop", "tehran", "towns", "speed"])
    parser.add_argument("--seeds", type=int, default=11)
    parser.add_argument("--no-rules", action="store_true")
    parser.add_argument("--plain", action="store_true")
    arguments = parser.parse_args()
    settings: dict = {"workers": general_workers(whole=True)} if arguments.plain else {}
    if arguments.plain or arguments.no_rules:
        settings["sampling"] = BinaryRandomSampling()
    if arguments.what == "speed":
        speed()
    else:
        {"two-loop": two_loop, "tehran": tehran, "towns": towns}[arguments.what](settings, arguments.seeds)


if __name__ == "__main__":
    main()
