"""How loading, evaluation and memory grow with the network, and whether memory stays flat over a long run.

    python benchmarks/scale.py

The peer for growth is SciPy's sparse LU on the same network's node matrix.
"""

import os
import time
import tracemalloc
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from wdn_pymoo import cases
from wdn_pymoo.network import Network
from wdn_pymoo.problems import PipeSizing

PRICES = {0.1: 30, 0.15: 45, 0.2: 60, 0.3: 100, 0.4: 150}


def town(pipes: int) -> tuple[str, np.ndarray]:
    """A street grid with a third of its cross streets missing, and a reservoir for every 1,000 pipes."""
    rng, side = np.random.default_rng(1), round((pipes / 1.65) ** 0.5)
    count = side * side
    ends = [(i, i + side) for i in range(count - side)]
    ends += [(i, i + 1) for i in range(count) if (i + 1) % side and (i < side or rng.random() < 0.67)]
    sources = rng.choice(count, max(1, pipes // 1000), replace=False)
    lines = [
        "[JUNCTIONS]",
        *(f"{i} {rng.uniform(0, 10):.1f} {rng.uniform(0, 0.3):.3f}" for i in range(count)),
    ]
    lines += ["[RESERVOIRS]", *(f"R{i} 60" for i in sources), "[PIPES]"]
    for index, (a, b) in enumerate([*ends, *((f"R{i}", i) for i in sources)]):
        lines.append(f"P{index} {a} {b} {rng.uniform(50, 300):.0f} 200 120")
    return "\n".join([*lines, "[OPTIONS]", "UNITS LPS", ""]), np.array(ends)


def seconds(run) -> float:
    times = []
    for _ in range(3):
        began = time.perf_counter()
        run()
        times.append(time.perf_counter() - began)
    return min(times)


def measure(pipes: int) -> dict[str, float]:
    content, ends = town(pipes)

    def load() -> PipeSizing:
        return PipeSizing(Network.from_text(content, "town.inp"), PRICES, 20, threads=1)

    problem = load()
    X = np.random.default_rng(1).integers(0, len(PRICES), (64, problem.n_var))
    problem.prepare()
    tracemalloc.start()
    load().evaluate(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    joined = sparse.coo_array((np.ones(len(ends)), tuple(ends.T)), shape=(ends.max() + 1,) * 2)
    matrix = sparse.csc_matrix(sparse.csgraph.laplacian(joined + joined.T) + sparse.eye_array(ends.max() + 1))
    factor = splu(matrix, "MMD_AT_PLUS_A").L
    return {
        "pipes": problem.n_var,
        "loading, s": seconds(load),
        "compiled, µs a design": seconds(lambda: problem.evaluate(X)) / len(X) * 1e6,
        "EPANET, µs a design": seconds(lambda: problem.verify(X[:8])) / 8 * 1e6,
        "peak memory, MB": peak / 1e6,
        "sparse LU, µs": seconds(lambda: splu(matrix, "MMD_AT_PLUS_A")) * 1e6,
        "sparse LU, operations": float((np.diff(factor.indptr) ** 2).sum()),
        "sparse LU, entries": factor.nnz,
    }


def resident() -> float:
    """This process's memory in MB, on Linux."""
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def drift(engine: str) -> str:
    problem, rng, marks = cases.hanoi(engine=engine, threads=1), np.random.default_rng(1), []
    for _ in range(1000):
        problem.evaluate(rng.integers(0, 6, (1000, problem.n_var)))
        marks.append(resident())
    return f"{engine}: {marks[9]:.1f} MB after 10,000 Hanoi designs, {marks[-1]:.1f} MB after a million"


if __name__ == "__main__":
    small, large = measure(1_000), measure(10_000)
    print("| | small | large | growth |\n| --- | --- | --- | --- |")
    for name in small:
        print(
            f"| {name} | {small[name]:,.2f} | {large[name]:,.2f} | {large[name] / small[name]:.1f}× |",
            flush=True,
        )
    if Path("/proc/self/statm").exists():
        print(drift("compiled"), drift("epanet"), sep="\n")
