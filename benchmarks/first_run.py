"""The README's first command with an empty cache of kernels, and then with a full one.

python benchmarks/first_run.py
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

STUDY = Path(__file__).parents[1] / "problems" / "hill_town_growth.toml"


def seconds(folder: str) -> float:
    began, settings = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": folder}
    command = [sys.executable, "-m", "wdn_pymoo", "run", STUDY, "--out", "out", "--overwrite"]
    subprocess.run(command, cwd=folder, env=settings, check=True, capture_output=True)
    return time.perf_counter() - began


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        first, second = seconds(folder), seconds(folder)
    print(f"Empty cache: {first:.1f} s. Full: {second:.1f} s. Ratio: {first / second:.2f}.")
