"""The papers' algorithms, plain and with our additions, beside NSGA-II. It prints the tables of the docs.

    python benchmarks/papers.py {table,long,additions,step} [CASE ...] [--seeds N]

``table``: each paper's case, with equal first designs and no help, and then as each algorithm comes. The
cases are hanoi, shortage and staged.
``long``: the staged case at its paper's 250,000 evaluations, with equal first designs and no help.
``additions``: each default algorithm without one addition at a time, at 5,000 evaluations.
``step``: the time of plain AMOSA beside NSGA-II's.
"""

import argparse
import tempfile
import time
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from wdn_pymoo import cases
from wdn_pymoo.algorithms import AMOSA, HBMO, MOFMGA, MatingFlight, make_algorithm
from wdn_pymoo.compare import Comparison, compare

FIRST_SEED = 201  # no default was tuned on this or the next ones
# Solgi and others ran 200 flights of 110 bees. Fallah-Mehdipour and others give no budget.
BUDGETS = {"hanoi": 20_000, "shortage": 22_000, "staged": 20_000}
LONG_BUDGET = 250_000  # that of Marques and others
SHORT_BUDGET = 5_000
CASES = {
    "hanoi": lambda: cases.hanoi(threads=1),
    "shortage": lambda: cases.two_loop_shortage(6, threads=1),
    "staged": lambda: cases.staged_expansion(threads=1),
}
RIVALS = {
    "hanoi": ["mofmga-plain", "mofmga", "nsga2"],
    "shortage": ["hbmo-plain", "hbmo", "nsga2"],
    "staged": ["amosa-plain", "amosa", "nsga2"],
}
# The case, its algorithm, what all of its runs share, and the setting that takes each addition away.
ADDITIONS = {
    "hanoi": (
        MOFMGA,
        {"guided": False},
        {
            "guided": True,
            "starts": False,
            "sampling": "uniform",
            "lean": False,
            "front_templates": 0,
            "scouts": 2,
            "near_strings": False,
            "aims": False,
            "elitism": False,
            "redraws": False,
            "mutation_prob": 0,
        },
    ),
    "shortage": (
        HBMO,
        {},
        {"problem_workers": False, "starts": False, "sampling": "uniform", "elitism": False, "ranked": False},
    ),
    "staged": (
        AMOSA,
        {"guided": False},
        {
            "guided": True,
            "starts": False,
            "chains": 1,
            "scouts": 0.9,
            "grafts": False,
            "regroup": False,
            "adaptive": False,
            "focus": False,
            "crossing": 0,
        },
    ),
}


def measured(
    problem: Problem, algorithms: Mapping[str, Algorithm | str], budget: int, **options: object
) -> tuple[Comparison, pd.Series]:
    """A comparison, and each algorithm's median CPU seconds: its time, less what other programs took."""
    for algorithm in algorithms.values():  # loads the kernels
        compare(problem, algorithm, ("n_eval", 300), seeds=1)
    clocks = []

    def note(done: int, total: int) -> None:
        clocks.append((time.process_time(), time.perf_counter()))

    result = compare(problem, algorithms, ("n_eval", budget), progress=note, **options)
    cpu, wall = np.diff(clocks, axis=0).T
    return result, (result.table["seconds"] * cpu / wall).groupby(result.table["algorithm"]).median()


def with_quartiles(values: pd.Series) -> str:
    low, middle, high = values.quantile([0.25, 0.5, 0.75])
    return "" if np.isnan(middle) else f"{middle:.3f} ({low:.3f} to {high:.3f})"


def show(case: str, result: Comparison, seconds: pd.Series, against: str) -> None:
    """Rows of: the case, the algorithm, its help, its best, hypervolume, seconds, and the effect and p."""
    tests = result.pairs[result.pairs["other"] == against].set_index("algorithm")
    for name, runs in result.table.groupby("algorithm", sort=False):
        best = runs["best"] / (1e6 if runs["least_cost"].notna().any() else 1)
        test = (
            "{:+.2f}, {:.2g}".format(*tests.loc[name, ["effect", "p_value"]]) if name in tests.index else ""
        )
        cells = [case, name, runs["help"].iloc[0] or "none", with_quartiles(best)]
        cells += [with_quartiles(runs["hypervolume"]), f"{seconds[name]:.1f}", test]
        failures = (runs["status"] != "done").sum()
        print("|", " | ".join(cells), "|", f"{failures} runs found nothing" if failures else "")
    print(*(note for note in result.notes if "budget does not count" in note), sep="\n", flush=True)


def table(case: str, seeds: Sequence[int]) -> None:
    """The runs are read back from a folder, to measure all against the front of all."""
    problem, budget = CASES[case](), BUDGETS[case]
    rivals = {name: name for name in RIVALS[case]}
    policies = {"none": rivals, "own": rivals}
    if hasattr(problem, "workers"):
        policies["all"] = {"nsga2": "nsga2"}
    with tempfile.TemporaryDirectory() as folder:
        shared = {"seeds": seeds, "folder": folder}
        made = {
            policy: measured(problem, names, budget, problem_help=policy, **shared)
            for policy, names in policies.items()
        }
        best = np.vstack([result.front().F for result, _ in made.values()])
        for policy, names in policies.items():
            result = compare(
                problem, names, ("n_eval", budget), problem_help=policy, reference=best, **shared
            )
            show(f"{case}, {policy}", result, made[policy][1], "nsga2")


def long(case: str, seeds: Sequence[int]) -> None:
    rivals = {name: name for name in RIVALS[case]}
    show(
        f"{case}, none",
        *measured(CASES[case](), rivals, LONG_BUDGET, seeds=seeds, problem_help="none"),
        "nsga2",
    )


def additions(case: str, seeds: Sequence[int]) -> None:
    kind, shared, changes = ADDITIONS[case]
    algorithms = {"default": kind(**shared)}
    for name, value in changes.items():
        change = {"flight": MatingFlight(ranked=value)} if name == "ranked" else {name: value}
        algorithms[f"{name}={value!r}"] = kind(**shared | change)
    show(case, *measured(CASES[case](), algorithms, SHORT_BUDGET, seeds=seeds), "default")


def step(case: str, seeds: Sequence[int]) -> None:
    seconds: dict[str, list[float]] = {"amosa-plain": [], "nsga2": []}
    for seed, budget in [(0, 300), *((seed, BUDGETS[case]) for seed in seeds[:5])]:
        for name, taken in seconds.items():
            problem, began = CASES[case](), time.process_time()
            minimize(problem, make_algorithm(name, problem.n_obj), ("n_eval", budget), seed=seed)
            taken.append(time.process_time() - began)
    plain, peer = (np.median(taken[1:]) for taken in seconds.values())
    print(f"{case}: plain AMOSA {plain:.2f} s, NSGA-II {peer:.2f} s: {plain / peer:.2f} times as long")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (table, long, additions, step)}
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("cases", nargs="*")
    parser.add_argument("--seeds", type=int, default=11)
    asked = parser.parse_args()
    if not set(asked.cases) <= set(CASES):
        parser.error(f"the cases are {', '.join(CASES)}")
    for name in asked.cases or (["staged"] if asked.part in ("long", "step") else CASES):
        parts[asked.part](name, range(FIRST_SEED, FIRST_SEED + asked.seeds))
