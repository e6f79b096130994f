"""Algorithms by name, set up for integer problems."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from inspect import signature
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
_LARGEST_POPULATION = 10_000
_NOT_PLAIN = ("self", "kwargs", "crossover", "workers", "sampling")  # of our algorithms' parameters


@dataclass(frozen=True)
class _Entry:
    """How to build an algorithm from the number of objectives and plain settings, and how many it takes."""

    build: Callable[[int, dict[str, Any]], Algorithm]
    fewest: int = 1
    most: float = inf

    def takes(self, n_obj: int) -> bool:
        return self.fewest <= n_obj <= self.most


def _check_keys(owner: str, settings: Mapping[str, Any], known: Sequence[str]) -> None:
    for key in settings:
        if key not in known:
            raise InputError(
                f"{owner} has no setting '{key}'.{did_you_mean(key, known) or ' It takes none.'}"
            )


def _sizes(owner: str, settings: dict[str, Any]) -> dict[str, Any]:
    """The checked settings of one of pymoo's genetic algorithms, with the operators for integers."""
    _check_keys(owner, settings, ("pop_size", "n_offsprings"))
    for key, value in settings.items():
        if type(value) is not int or not 2 <= value <= _LARGEST_POPULATION:
            raise InputError(f"{key} is {value!r}. Give a whole number from 2 to {_LARGEST_POPULATION:,}.")
    return {"pop_size": _POPULATION} | settings | integer_operators()


def _less_violation(pop: Population, pairs: np.ndarray, **kwargs: Any) -> np.ndarray:
    """NSGA-III's tournament. pymoo's own breaks ties without the run's seed; the pairs are random already."""
    return np.take_along_axis(pairs, pop.get("CV")[pairs, 0].argmin(axis=1)[:, None], axis=1)


def _nsga3(n_obj: int, settings: dict[str, Any]) -> Algorithm:
    given = _sizes("NSGA-III", settings)
    # The finest even grid of directions that the population can fill.
    partitions = next(p for p in count(1) if comb(n_obj + p, p + 1) > given["pop_size"])
    directions = get_reference_directions("das-dennis", n_obj, n_partitions=partitions)
    given["pop_size"] = max(given["pop_size"], len(directions))
    return NSGA3(directions, selection=TournamentSelection(_less_violation), **given)


def _from_plain(name: str, settings: Any, parts: Mapping[str, str]) -> Any:
    """An object of one of our classes. ``parts`` names the classes of the settings that are tables."""
    kind = getattr(algorithms, name)  # imported only now, since ParetoSearch brings in numba
    if not isinstance(settings, Mapping):
        raise InputError(f"The settings of {name} are {settings!r}. Give a table of them.")
    parameters = signature(kind.__init__).parameters
    known = [key for key in parameters if key in parts or key not in _NOT_PLAIN]
    _check_keys(name, settings, known)
    return kind(**{k: _from_plain(parts[k], v, {}) if k in parts else v for k, v in settings.items()})


def _ours(name: str, **parts: str) -> Callable[[int, dict[str, Any]], Algorithm]:
    return lambda _, settings: _from_plain(name, settings, parts)


ALGORITHMS = {
    "paretosearch": _Entry(_ours("ParetoSearch"), most=3),
    "mofmga": _Entry(_ours("MOFMGA", crossover="CutAndSplice")),
    "hbmo": _Entry(_ours("HBMO", flight="MatingFlight")),
    "amosa": _Entry(_ours("AMOSA")),
    "nsga2": _Entry(lambda _, settings: NSGA2(**_sizes("NSGA-II", settings))),
    "nsga3": _Entry(_nsga3, fewest=2),
    "smsemoa": _Entry(lambda _, settings: SMSEMOA(**_sizes("SMS-EMOA", settings)), fewest=2),
    "ga": _Entry(lambda _, settings: GA(**_sizes("GA", settings)), most=1),
}


def algorithm_name(name: str | None, n_obj: int = 2) -> str:
    """The registered spelling of a name such as ``NSGA-II``; for None, the default for so many objectives."""
    if name is None:
        return "paretosearch" if ALGORITHMS["paretosearch"].takes(n_obj) else "nsga3"
    key = name.strip().lower().replace("-", "").replace("_", "").replace("iii", "3").replace("ii", "2")
    if key not in ALGORITHMS:
        raise InputError(f"There is no algorithm '{name}'.{did_you_mean(key, ALGORITHMS)}")
    return key


def make_algorithm(name: str | None, n_obj: int, settings: Mapping[str, Any] | None = None) -> Algorithm:
    """A new algorithm for a problem with ``n_obj`` objectives. ``settings`` are plain values."""
    name = algorithm_name(name, n_obj)
    if not ALGORITHMS[name].takes(n_obj):
        fit = some(other for other, entry in ALGORITHMS.items() if entry.takes(n_obj))
        objectives = "one objective" if n_obj == 1 else f"{n_obj} objectives"
        raise InputError(f"The algorithm '{name}' cannot take {objectives}. Choose from: {fit}.")
    return ALGORITHMS[name].build(n_obj, dict(settings or {}))
