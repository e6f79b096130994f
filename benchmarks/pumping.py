"""Solve one of the public pump scheduling problems, and write a row of 24 zeros and ones for each pump.

    python benchmarks/pumping.py FOLDER NAME --seconds 30 --seed 1 --out schedule.csv [--peer]

FOLDER holds the networks, and a ``problems.json`` with each problem's rules. With several names or seeds it
prints a line for each run. ``--peer`` also gives pymoo's GA on in-memory EPANET the same time.
"""

import argparse
import json
import time
from pathlib import Path

import numpy as np
from pumping_peer import genetic

from wdn_pymoo.algorithms import ParetoSearch
from wdn_pymoo.network import load_network
from wdn_pymoo.problems import PumpScheduling

TOLERANCE = 0.0009  # m. The rules allow 1 mm on pressures and end levels.


def state(folder: Path, rules: dict) -> PumpScheduling:
    """The rules, which are all in metres, as a problem."""
    network = load_network(folder / rules["network"])
    ends = {row[0]: float(row[2]) for row in network.rows("TANKS")} | rules.get("end_levels", {})
    return PumpScheduling(
        network,
        min_pressure={node: max(limit - TOLERANCE, 0) for node, limit in rules["min_pressure"].items()},
        max_starts=rules["max_starts"],
        end_levels={tank: level - TOLERANCE for tank, level in ends.items()},
        strict_tanks=True,
        tanks_may_empty=True,
        periods=1,
        no_full_tanks=not rules["tanks_may_fill"],
    )


def search(
    problem: PumpScheduling, seconds: float, seed: int, enough: float
) -> tuple[np.ndarray, float, float]:
    """The cheapest design that holds in EPANET, its cost there, and the time at which it was found."""
    algorithm = ParetoSearch().setup(problem, termination=("time", seconds), seed=seed)
    began, tried, best = time.perf_counter(), np.inf, (problem.starting_designs()[0], np.inf, np.inf)
    while algorithm.has_next() and best[1] > enough:
        algorithm.next()
        if (leader := algorithm.opt[0]).feas and leader.F[0] < tried:
            tried, (F, G) = leader.F[0], problem.verify(leader.X)
            if G.max() <= 0 and F[0, 0] < best[1]:
                best = leader.X.copy(), F[0, 0], time.perf_counter() - began
    return best


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="+", metavar="name")
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--seed", type=int, nargs="+", default=[1])
    parser.add_argument("--out", help="a path, in which {name} and {seed} are filled in")
    parser.add_argument("--stop-at", type=float, nargs="+", help="for each name, a cost that ends a run")
    parser.add_argument("--peer", action="store_true")
    asked = parser.parse_args()
    problems = json.loads((asked.folder / "problems.json").read_text())
    if unknown := set(asked.names) - problems.keys():
        parser.error(f"there is no problem '{unknown.pop()}'. Choose from: {', '.join(problems)}")
    for name, enough in zip(asked.names, asked.stop_at or [-np.inf] * len(asked.names), strict=True):
        rules = problems[name]
        problem, money = state(asked.folder, rules), rules.get("money", 1)
        for seed in asked.seed:
            x, cost, when = search(problem, asked.seconds, seed, (enough + 0.005) / money)
            print(f"{name}, seed {seed}: {cost * money:.2f} after {when:.1f} s", flush=True)
            if asked.out:
                path = asked.out.replace("{name}", name).replace("{seed}", str(seed))
                problem.timetable(x).T.astype(int).to_csv(path, header=False)
            if asked.peer:
                _, cost, periods = genetic(problem.designed_network(problem.xu), rules, asked.seconds, seed)
                print(f"  pymoo's GA on EPANET: {cost * money:.2f} in {periods:,} periods", flush=True)


if __name__ == "__main__":
    main()
