"""Run exeter.py on many problems and seeds, and print the medians of the benchmark's own score.py.

Designs are kept in the output folder, and a run whose designs are there is not made again.
"""

import argparse
import json
import subprocess
import sys
from pathlib import Path
from statistics import median

from exeter_problems import NAMES


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds score.py and a folder for each problem")
    parser.add_argument("out", type=Path)
    parser.add_argument("--names", nargs="+", default=NAMES)
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
    parser.add_argument("--seconds", type=float, help="by default 60, and 600 for EXN")
    parser.add_argument("--nsga2", action="store_true")
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)

    print("| problem | seconds | hypervolume | covered | cheapest | published cheapest | infeasible |")
    print("| --- " * 7 + "|")
    for name in arguments.names:
        seconds, scores = arguments.seconds or (600 if name == "EXN" else 60), []
        for seed in arguments.seeds:
            designs = arguments.out / f"{name}-{'nsga2-' * arguments.nsga2}{seconds:g}s-{seed}.csv"
            if not designs.exists():
                command = [Path(__file__).with_name("exeter.py"), arguments.folder, name, "--out", designs]
                command += ["--seconds", seconds, "--seed", seed, *["--nsga2"] * arguments.nsga2]
                subprocess.run([sys.executable, *map(str, command)], check=True, stdout=sys.stderr)
            scored = subprocess.check_output([sys.executable, arguments.folder / "score.py", name, designs])
            print(scored.decode(), end="", file=sys.stderr)
            scores.append(json.loads(scored))
        ratio, covered = (
            median(score.get(key, 0) for score in scores) for key in ("hypervolume_ratio", "covered")
        )
        cheapest = median(score.get("cheapest", float("inf")) for score in scores)
        published = max(score.get("cheapest_best_known", 0) for score in scores)
        infeasible = sum(score["infeasible"] for score in scores)
        figures = f"{ratio:.4f} | {covered:.1%} | {cheapest:,.0f} | {published:,} | {infeasible}"
        print(f"| {name} | {seconds:g} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
