"""Time two workers beside one, with one thread each: a comparison, and one large batch.

    python benchmarks/workers.py [EVALUATIONS]

Needs the ``dask`` extra and two idle cores. Workers are started and warmed before the clock runs.
"""

import multiprocessing
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

import numpy as np
from distributed import Client, LocalCluster

from wdn_pymoo import cases
from wdn_pymoo.compare import compare, spread


@contextmanager
def dask(workers: int) -> Iterator[Client]:
    cluster = LocalCluster(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster) as client:
        yield client


def processes(workers: int) -> ProcessPoolExecutor:
    return ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"))


def seconds(run: Callable[[], object]) -> float:
    """The best of three runs."""
    times = []
    for _ in range(3):
        start = time.perf_counter()
        run()
        times.append(time.perf_counter() - start)
    return min(times)


def measure(executor: Any, evaluations: int) -> dict[str, float]:
    problem, slow = cases.hanoi(threads=1), cases.hanoi(engine="epanet", threads=1)
    slow = slow if executor is None else spread(slow, executor)
    X = np.random.default_rng(1).integers(0, 6, (10 * evaluations, slow.n_var), dtype=np.int8)
    compare(problem, "nsga2", ("n_eval", 200), seeds=4, executor=executor)
    return {
        f"8 runs of NSGA-II on Hanoi, {evaluations:,} evaluations each": seconds(
            lambda: compare(problem, "nsga2", ("n_eval", evaluations), seeds=8, executor=executor).summary
        ),
        f"one batch of {len(X):,} Hanoi designs in EPANET": seconds(lambda: slow.evaluate(X)),
    }


def main() -> None:
    evaluations = int(sys.argv[1]) if len(sys.argv) > 1 else 10_000
    serial = measure(None, evaluations)
    print("| work | executor | no workers, s | one, s | two, s | two against one |\n" + "| --- " * 6 + "|")
    for start in (processes, dask):
        times = []
        for workers in (1, 2):
            with start(workers) as executor:
                times.append(measure(executor, evaluations))
        for work in serial:
            one, two = times[0][work], times[1][work]
            cells = f"{serial[work]:.2f} | {one:.2f} | {two:.2f} | {one / two:.2f}"
            print(f"| {work} | {start.__name__} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
