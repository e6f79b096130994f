"""How ``check`` grows with the network: fires at every junction, and a burst in every pipe.

    python benchmarks/checks.py

Times are the CPU time of one thread, on street grids of 500 and 5,000 pipes.
"""

import time

import numba
from scale import town

from wdn_pymoo import check
from wdn_pymoo.network import Network

CHECKS = {
    "pressures": {},
    "fires": {"fire_flow": "25L/s", "fire_pressure": "14m"},
    "bursts": {"bursts": True},
}


def seconds(pipes: int, keywords: dict[str, object]) -> float:
    network = Network.from_text(town(pipes)[0], "town.inp")
    began = time.process_time()
    check(network, min_pressure="20m", **keywords)
    return time.process_time() - began


if __name__ == "__main__":
    numba.set_num_threads(1)
    print("| check | 500 pipes, s | 5,000 pipes, s | growth |\n" + "| --- " * 4 + "|")
    for name, keywords in CHECKS.items():
        seconds(30, keywords | {"engine": "compiled"})  # loads the kernels
        small, large = seconds(500, keywords), seconds(5000, keywords)
        print(f"| {name} | {small:.2f} | {large:.2f} | {large / small:.0f}× |", flush=True)
