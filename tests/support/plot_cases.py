"""Small fronts for the tests of the figures and the report. None needs a search."""

from functools import cache

import numpy as np
from pymoo.core.problem import Problem

from wdn_pymoo import Front, cases
from wdn_pymoo.network import Catalog, Network, Option
from wdn_pymoo.problems import Objective, PipeSizing

ODD_IDS = ["</script>", "=1+1", "<b>x</b>", "%{x}&lt", "@a,é", "-2"]
SIZES = Catalog((Option(0.1, 10.0), Option(0.2, 30.0), Option(0.3, 70.0)))
TOWN_SIZES = Catalog(
    tuple(Option(mm / 1000, price) for mm, price in [(100, 20), (150, 30), (200, 45), (300, 80)])
)
SMALL_TOWN = """
[JUNCTIONS]
in 0 0
a 10 6 day
b 15 5 day
c 20 4 day
[RESERVOIRS]
R 0
[TANKS]
T 50 3 0 12 20 0
[PIPES]
1 in a 300 200 120
2 a b 500 100 120
3 b c 400 100 120
4 a T 200 200 120
[PUMPS]
P R in HEAD lift
[CURVES]
lift 30 58
[PATTERNS]
day 0.5 0.5 1.5 1 1 0.5
[CONTROLS]
LINK P CLOSED AT TIME 8
LINK P OPEN AT TIME 12
[TIMES]
Duration 24
Pattern Timestep 4
[OPTIONS]
Units LPS
"""


@cache
def hanoi_front():
    random = np.random.default_rng(1)
    smaller = random.integers(0, 4, (4000, 34)) * (random.random((4000, 34)) < random.random((4000, 1)))
    return Front(cases.hanoi(objectives=["cost", "resilience"]), 5 - smaller)


def plain_front(count, designs):
    """Points on a sphere that bulges towards the ideal point."""
    X = np.abs(np.random.default_rng(0).normal(size=(designs, count)))
    return Front(Problem(n_var=count, n_obj=count), X, 1 - X / np.linalg.norm(X, axis=1, keepdims=True))


def chain(ids, more=""):
    """A reservoir and junctions in a row, each fed by a pipe of 100 m and 200 mm with the same id."""
    junctions = "".join(f"{name} 0 2\n" for name in ids)
    pipes = "".join(f"{b} {a} {b} 100 200 130\n" for a, b in zip(["R", *ids], ids, strict=False))
    text = f"[JUNCTIONS]\n{junctions}[RESERVOIRS]\nR 60\n[PIPES]\n{pipes}[OPTIONS]\nUnits LPS\n{more}"
    return Network.from_text(text)


def odd_front():
    head = Objective("<a href='x'>head</a>", lambda results: results.head.min(axis=(1, 2)), maximize=True)
    problem = PipeSizing(chain(ODD_IDS), SIZES, 20, ["cost", head])
    return Front(problem, np.repeat([[0], [1], [2]], len(ODD_IDS), axis=1))


@cache
def shortage_front():
    problem = cases.two_loop_shortage(5, justice=0)
    X = np.random.default_rng(0).random((1, problem.n_var)) < 0.5
    return Front(
        problem, X.astype(int), problem.verify(X.astype(int))[0], np.zeros(len(X))
    )  # feasible or not


@cache
def staged_front():
    problem = cases.staged_expansion()
    return Front(problem, problem.starting_designs())
