"""Run the command line on towns, and let a judge that uses EPANET alone say whether each result holds.

    python benchmarks/towns.py FOLDER TASK [TOWN ...] [--seconds S] [--seeds N ...]

FOLDER holds ``check.py`` and ``make_case.py``, and the price list is ``../catalogs/town.csv``. A TOWN is an
EPANET file, or the name of one that comes with WNTR. It needs Linux.

grid      size a street grid for the default objectives. A TOWN is its side, and the seed also draws it
size      size every pipe for the least cost
choke     mend the town, after the seed has shrunk five of its mains to 50 mm
fire      mend the town for a fire at each junction with demand
schedule  schedule the pumps under a day and night tariff
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from importlib.resources import files
from pathlib import Path

import pandas as pd

PRESSURE = 20
CHEAPEST = ["--objectives", "cost"]
FLAGS = {
    "grid": [],
    "size": [*CHEAPEST, "--no-worse"],
    "choke": [*CHEAPEST, "--replace", "--free-sizes"],
    "fire": [*CHEAPEST, "--replace", "--free-sizes", "--fire-flow", "25L/s", "--fire-pressure", "14m"],
    "schedule": ["--no-worse", "--tariff", "22:00-06:00=0.08; other=0.2"],
}


def python(*arguments: object) -> list[str]:
    return [sys.executable, *map(str, arguments)]


def made(folder: Path, task: str, town: str, seed: int, scratch: Path) -> Path:
    """The task's network."""
    path = Path(town) if Path(town).exists() else Path(str(files("wntr"))) / f"library/networks/{town}.inp"
    if task not in ("grid", "choke"):
        return path
    command = python(folder / "make_case.py", task, town if task == "grid" else path, seed, scratch / "a.inp")
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return scratch / "a.inp"


def row(folder: Path, task: str, town: str, seed: int, seconds: float, scratch: Path) -> list[str]:
    given, out = made(folder, task, town, seed, scratch), scratch / "out"
    verb = ["schedule"] if task == "schedule" else ["size", "--catalog", folder.parent / "catalogs/town.csv"]
    flags = ["--min-pressure", PRESSURE, "--seconds", seconds, "--seed", seed, "--out", out, *FLAGS[task]]
    flags += ["--periods", 1]  # as the judge and its baselines have it
    began = time.perf_counter()
    run = subprocess.Popen(python("-m", "wdn_pymoo", *verb, given, *flags), stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(run.pid, 0)
    spent = [f"{time.perf_counter() - began:.0f}", f"{usage.ru_maxrss / 1024:,.0f}"]
    if status:
        return [f"exit status {os.waitstatus_to_exitcode(status)}", "", *spent]
    cost = f"{pd.read_csv(out / 'front.csv', usecols=['cost'])['cost'].min():,.2f}"
    if task == "schedule":
        baseline = json.loads((out / "run.json").read_text())["chosen"]["facts"]["baseline"]
        cost += f", against {baseline['cost']:,.2f}"
    judged = subprocess.run(
        python(folder / "check.py", given, out / "chosen.inp", PRESSURE), capture_output=True
    )
    faults = judged.stdout.decode().strip()
    return [cost, (f"no: {faults}" if faults else "not judged") if judged.returncode else "yes", *spent]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("task", choices=FLAGS)
    parser.add_argument("towns", nargs="+", metavar="town")
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    parser.add_argument("--keep", type=Path, metavar="DIR", help="where to keep each run's files")
    asked = parser.parse_args()
    print(
        "| town | seed | least cost | the chosen design holds | s in all | peak MB |\n" + "| --- " * 6 + "|"
    )
    with tempfile.TemporaryDirectory() as temporary:
        for town in asked.towns:
            for seed in asked.seeds:
                name = Path(town).stem
                scratch = Path(asked.keep or temporary, f"{asked.task}-{name}-{seed}")
                scratch.mkdir(parents=True)
                cells = row(asked.folder.resolve(), asked.task, town, seed, asked.seconds, scratch)
                print(f"| {name} | {seed} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
