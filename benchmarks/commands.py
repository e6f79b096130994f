"""Time each command and algorithm on a generated town of 100 pipes, and on one of 1,000.

    python benchmarks/commands.py [NAME ...]

Times are CPU time, with one thread for the engines and everything loaded, as in a notebook. A terminal
adds the start-up that the last line gives. Searches make 500 evaluations, and write all their files.
"""

import contextlib
import io
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numba
from scale import PRICES, town

from wdn_pymoo.cli import app

DAY = """[PATTERNS]
1 0.5 0.4 0.8 1.5 1.2 1.0 1.3 0.8
[TIMES]
DURATION 24
PATTERN TIMESTEP 3
[RESERVOIRS]
W 20
[TANKS]
T 56 3 0 6 20 0
[PIPES]
PT T 7 100 200 120
[PUMPS]
U W 3 HEAD C
[CURVES]
C 10 45
"""
STUDY = """version = 2
[problem]
network = "town.inp"
min_pressure = 20
"""
STUDIES = {
    "design.toml": """model = "design"
catalog = "pipes.csv"
decisions = [{ kind = "upgrade" }, { kind = "pump_timetable" }]
objectives = ["life_cycle_cost"]
years = 20
discount_rate = 0.05
tariff = { other = 0.1 }
""",
    "shortage.toml": 'model = "shortage"\navailable = 0.7\nsupply_hours = 3\n',
}
CHECK, SEARCH = "check town.inp --min-pressure 20m", "--evals 500 --out out --overwrite"
SIZE = f"size town.inp --catalog pipes.csv --min-pressure 20m {SEARCH}"
FIRES = "--fire-flow 25L/s --fire-pressure 14m"
COMMANDS = {
    "check": CHECK,
    "check-fires": f"{CHECK} {FIRES} --engine compiled",
    "check-bursts": f"{CHECK} --bursts --engine compiled",
    "size": SIZE,
    "decide": "decide out/front.csv",
    "report": "report out --row 0",
    "mend": f"{SIZE} --replace {FIRES} --objectives cost",
    "schedule": f"schedule town.inp --min-pressure 20m --tariff 22:00-06:00=0.08;other=0.2 {SEARCH}",
    **{name.removesuffix(".toml"): f"run {name} {SEARCH}" for name in STUDIES},
    **{name: f"{SIZE} --algorithm {name}" for name in ("nsga2", "amosa", "mofmga", "hbmo")},
}
COMMANDS["hbmo"] += " --objectives cost"


def write_inputs(pipes: int) -> None:
    Path("town.inp").write_text(DAY + town(pipes)[0])
    rows = (f"{size * 1000:.0f},{price}\n" for size, price in PRICES.items())
    Path("pipes.csv").write_text("Diameter (mm),Cost ($/m)\n" + "".join(rows))
    for name, keys in STUDIES.items():
        Path(name).write_text(STUDY + keys)


def seconds(command: str) -> float:
    began, said = time.process_time(), io.StringIO()
    with contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
        status = app(command.split(), standalone_mode=False)
    if status not in (None, 0, 3):  # 3: the network does not hold
        sys.exit(f"{command}\n{said.getvalue()}")
    return time.process_time() - began


if __name__ == "__main__":
    numba.set_num_threads(1)
    names, times = sys.argv[1:] or list(COMMANDS), {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for pipes in (30, 100, 1000):  # the first loads what the commands need
            write_inputs(pipes)
            times[pipes] = [seconds(COMMANDS[name]) for name in names]
        write_inputs(30)
        before = os.times()
        subprocess.run([sys.executable, "-m", "wdn_pymoo", *CHECK.split()], capture_output=True)
        start_up = sum(os.times()[2:4]) - sum(before[2:4])
    print("| command | 100 pipes, s | 1,000 pipes, s | growth |\n" + "| --- " * 4 + "|")
    for name, small, large in zip(names, times[100], times[1000], strict=True):
        print(f"| {name} | {small:.2f} | {large:.2f} | {large / small:.1f}× |")
    print(f"Start-up in a terminal: {start_up:.1f} s")
