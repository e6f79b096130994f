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
    start = time.perf_counter()
    run()
    return time.perf_counter() - start


def jobs(executor: Any, evaluations: int) -> dict[str, Callable[[], object]]:
    problem, slow = cases.hanoi(threads=1), spread(cases.hanoi(engine="epanet", threads=1), executor)
    X = np.random.default_rng(1).integers(0, 6, (5 * evaluations, slow.n_var), dtype=np.int8)
    compare(problem, "nsga2", ("n_eval", 200), seeds=4, executor=executor)
    return {
        f"8 runs of NSGA-II on Hanoi, {evaluations:,} evaluations each": lambda: (
            compare(problem, "nsga2", ("n_eval", evaluations), seeds=8, executor=executor).summary
        ),
        f"one batch of {len(X):,} Hanoi designs in EPANET": lambda: slow.evaluate(X),
    }


def main() -> None:
    evaluations = int(sys.argv[1]) if len(sys.argv) > 1 else 10_000
    print("| work | executor | one, s | two, s | two against one |\n" + "| --- " * 5 + "|")
    for start in (processes, dask):
        with start(1) as single, start(2) as pair:
            sides = [jobs(executor, evaluations) for executor in (single, pair)]
            for work in sides[0]:
                # In turns, so that a slow spell of the machine meets both.
                one, two = np.min([[seconds(side[work]) for side in sides] for _ in range(4)], axis=0)
                print(f"| {work} | {start.__name__} | {one:.2f} | {two:.2f} | {one / two:.2f}× |", flush=True)


if __name__ == "__main__":
    main()
