"""Algorithms by name, set up for integer problems."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from math import comb, inf
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.operators.selection.tournament import TournamentSelection
from pymoo.util.ref_dirs import get_reference_directions

from wdn_pymoo import algorithms
from wdn_pymoo.algorithms._operators import integer_operators
from wdn_pymoo.errors import InputError, did_you_mean, some

_POPULATION = 100


@dataclass(frozen=True)
class _Entry:
    """How to build an algorithm for a number of objectives, and how many it can take."""

    build: Callable[[int], Algorithm]
    fewest: int = 1
    most: float = inf

    def takes(self, n_obj: int) -> bool:
        return self.fewest <= n_obj <= self.most


def _less_violation(pop: Population, pairs: np.ndarray, **kwargs: Any) -> np.ndarray:
    """NSGA-III's tournament. pymoo's own breaks ties without the run's seed; the pairs are random already."""
    return np.take_along_axis(pairs, pop.get("CV")[pairs, 0].argmin(axis=1)[:, None], axis=1)


def _nsga3(n_obj: int) -> Algorithm:
    # The finest even grid of directions that the population can fill.
    partitions = next(p for p in count(1) if comb(n_obj + p, p + 1) > _POPULATION)
    directions = get_reference_directions("das-dennis", n_obj, n_partitions=partitions)
    size = max(_POPULATION, len(directions))
    return NSGA3(directions, size, selection=TournamentSelection(_less_violation), **integer_operators())


def _ours(name: str) -> Callable[[int], Algorithm]:
    """Imported only when it is built, since ParetoSearch brings in numba."""
    return lambda _: getattr(algorithms, name)()


ALGORITHMS = {
    "paretosearch": _Entry(_ours("ParetoSearch"), most=3),
    "mofmga": _Entry(_ours("MOFMGA")),
    "hbmo": _Entry(_ours("HBMO")),
    "amosa": _Entry(_ours("AMOSA")),
    "nsga2": _Entry(lambda _: NSGA2(_POPULATION, **integer_operators())),
    "nsga3": _Entry(_nsga3, fewest=2),
    "smsemoa": _Entry(lambda _: SMSEMOA(_POPULATION, **integer_operators()), fewest=2),
    "ga": _Entry(lambda _: GA(_POPULATION, **integer_operators()), most=1),
}


def algorithm_name(name: str | None) -> str:
    """The registered spelling of a name such as ``NSGA-II``, or the default's name for None."""
    if name is None:
        return "paretosearch"
    key = name.strip().lower().replace("-", "").replace("_", "").replace("iii", "3").replace("ii", "2")
    if key not in ALGORITHMS:
        raise InputError(f"There is no algorithm '{name}'.{did_you_mean(key, ALGORITHMS)}")
    return key


def make_algorithm(name: str | None, n_obj: int) -> Algorithm:
    """A new algorithm for a problem with ``n_obj`` objectives."""
    name = algorithm_name(name)
    if not ALGORITHMS[name].takes(n_obj):
        fit = some(other for other, entry in ALGORITHMS.items() if entry.takes(n_obj))
        objectives = "one objective" if n_obj == 1 else f"{n_obj} objectives"
        raise InputError(f"The algorithm '{name}' cannot take {objectives}. Choose from: {fit}.")
    return ALGORITHMS[name].build(n_obj)
