"""Compare the four algorithms and NSGA-II on the two-loop and Hanoi networks, on two processes.

    python compare_algorithms.py [FOLDER]

With a folder, the tables and merged fronts are written there, and a second start reuses the finished runs.
"""

import os
import sys
from pathlib import Path

from pymoo.algorithms.moo.nsga2 import NSGA2

from wdn_pymoo import cases
from wdn_pymoo.algorithms import AMOSA, HBMO, MOFMGA, ParetoSearch, integer_operators
from wdn_pymoo.compare import compare

if __name__ == "__main__":  # each worker process imports this file
    quick = bool(os.environ.get("WDN_PYMOO_QUICK"))
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else None

    result = compare(
        {"two-loop": cases.two_loop(), "hanoi": cases.hanoi()},
        [ParetoSearch(), MOFMGA(), HBMO(), AMOSA(), NSGA2(100, **integer_operators(guided=True))],
        ("n_eval", 300 if quick else 10_000),
        seeds=2 if quick else 10,
        problem_help="all",  # the same first designs and the same help; "none" compares the searches alone
        executor=None if quick else 2,
        folder=folder / "runs" if folder else None,
    )
    print(result)

    if folder:
        result.table.to_csv(folder / "runs.csv", index=False)
        result.summary.to_csv(folder / "summary.csv", index=False)
        for name, front in result.fronts.items():
            front.to_csv(folder / f"front-{name}.csv")
