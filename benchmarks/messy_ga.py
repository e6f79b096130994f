"""MOFMGA against the paper's points, on a deceptive function, and beside pymoo's algorithms.

python benchmarks/messy_ga.py [paper] [trap] [time]
"""

import sys
import time
from itertools import product

import moocore
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.operators.crossover.pntx import SinglePointCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.sampling.rnd import BinaryRandomSampling
from pymoo.optimize import minimize

from wdn_pymoo import Front, cases
from wdn_pymoo.algorithms import MOFMGA, integer_operators

SEEDS = range(1, 12)
TRAP_BUDGET = 50_000
# A block's score by its number of right bits. The first is the usual one. The others are fully deceptive:
# on average a wrong bit, or pair of bits, scores more than a right one.
TRAPS = {"plain": (2, 1, 0, 3), "fully deceptive": (18, 9, 0, 20), "hard": (28, 22, 0, 30)}

# Fallah-Mehdipour and others (2011): cost and pressure benefit from Table 5, option indices from Table 6.
TWO_LOOP = {
    "A": (416_000, 3.68),
    "B": (445_000, 4.26),
    "C": (537_000, 5.64),
    "D": (695_000, 6.59),
    "E": (972_000, 6.99),
    "F": (1_802_000, 7.24),
    "G": (1_890_000, 7.26),
}
HANOI = {
    "C": "5555555444331013444521544111100112",
    "D": "5555555544420225555520420234210112",
    "E": "5555555544430325555530520434320124",
    "F": "5555555555431325555550531555525224",
    "G": "5555555555431545555552552245452253",
}
HANOI_X = np.array([[int(option) for option in design] for design in HANOI.values()])


class Trap(Problem):
    """Ten traps of order 3 on scattered loci. ``F`` is 0 at a random optimum."""

    def __init__(self, seed: int, scores: tuple[int, ...]) -> None:
        super().__init__(n_var=30, n_obj=1, xl=0, xu=1, vtype=bool)
        self.losses = max(scores) - np.array(scores, dtype=float)
        random = np.random.default_rng([seed, 30])
        self.blocks, self.optimum = random.permutation(30).reshape(10, 3), random.random(30) < 0.5

    def _evaluate(self, X: np.ndarray, out: dict, *args: object, **kwargs: object) -> None:
        right = (self.optimum == X)[:, self.blocks].sum(axis=2)
        out["F"] = self.losses[right].sum(axis=1)


def solve_trap(algorithm: object, seed: int, scores: tuple[int, ...]) -> tuple[float, int]:
    """The best value found, and the evaluations made until the optimum or the end of the budget."""
    algorithm.setup(Trap(seed, scores), termination=("n_eval", TRAP_BUDGET), seed=seed)
    while algorithm.has_next() and (algorithm.opt is None or algorithm.opt[0].F[0] > 0):
        algorithm.next()
    return algorithm.opt[0].F[0], algorithm.evaluator.n_eval


def trap() -> None:
    def ga(size: int) -> GA:
        return GA(size, BinaryRandomSampling(), crossover=SinglePointCrossover(), mutation=BitflipMutation())

    makers = {"MOFMGA": MOFMGA, "GA(100)": lambda: ga(100), "GA(200)": lambda: ga(200)}
    for (kind, scores), (name, make) in product(TRAPS.items(), makers.items()):
        best, spent = np.array([solve_trap(make(), seed, scores) for seed in SEEDS]).T
        print(
            f"{kind} trap, {name}: the optimum in {(best == 0).sum()} of {len(best)} seeds; "
            f"evaluations: median {np.median(spent):,.0f}, most {spent.max():,.0f}"
        )


def paper() -> None:
    two_loop, hanoi = cases.two_loop(), cases.hanoi()
    printed = np.array(list(TWO_LOOP.values())) * [1, -1] + [0.5, 0.005]  # with their rounding
    solved = hanoi.verify(HANOI_X)[0] + 1e-6
    for problem, names, points in (two_loop, TWO_LOOP, printed), (hanoi, HANOI, solved):
        results = (minimize(problem, MOFMGA(), ("n_eval", 100_000), seed=seed) for seed in SEEDS)
        fronts = [Front.from_result(result).verified() for result in results]
        merged = fronts[0].merge(*fronts[1:])
        print(f"{problem.network.name}: {len(merged)} designs, the cheapest {merged.F[0, 0]:,.0f}")
        for name, point in zip(names, points, strict=True):
            runs = sum((point >= front.F).all(axis=1).any() for front in fronts)
            benefit = -merged.F[merged.F[:, 0] <= point[0], 1].min(initial=0)
            print(
                f"  {name} ({point[0]:,.0f}, {-point[1]:.3f}): ours {benefit:.3f}; met by {runs} single runs"
            )


def timing() -> None:
    problem = cases.hanoi()
    problem.prepare()
    makers = {"MOFMGA": MOFMGA, "NSGA-II": lambda: NSGA2(100, **integer_operators(guided=True))}
    measured: dict[str, list] = {name: [] for name in makers}
    for seed in SEEDS[:3]:
        for name, make in makers.items():
            start = time.process_time()
            result = minimize(problem, make(), ("n_eval", 30_000), seed=seed)
            each = (time.process_time() - start) / result.algorithm.evaluator.n_eval
            measured[name].append((each * 1e6, moocore.hypervolume(result.F, ref=[11e6, 0]) / 1e8))
    medians = {name: np.median(values, axis=0) for name, values in measured.items()}
    for name, (each, volume) in medians.items():
        print(f"{name}: {each:.0f} microseconds an evaluation, hypervolume {volume:.3f}e8")
    print(f"MOFMGA takes {medians['MOFMGA'][0] / medians['NSGA-II'][0]:.2f} of NSGA-II's time")


if __name__ == "__main__":
    parts = {"paper": paper, "trap": trap, "time": timing}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    for part in sys.argv[1:] or parts:
        parts[part]()
