"""Algorithms by name, set up for integer problems."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from inspect import signature
from itertools import count
from math import comb, inf
from typing import Any

from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.algorithm import Algorithm
from pymoo.operators.selection.tournament import TournamentSelection
from pymoo.util.ref_dirs import get_reference_directions

from wdn_pymoo.algorithms._amosa import AMOSA
from wdn_pymoo.algorithms._hbmo import HBMO, MatingFlight
from wdn_pymoo.algorithms._mofmga import MOFMGA, CutAndSplice
from wdn_pymoo.algorithms._operators import integer_operators, less_violation
from wdn_pymoo.algorithms._pareto_search import ParetoSearch
from wdn_pymoo.algorithms._settings import switch
from wdn_pymoo.errors import InputError, did_you_mean, some

_POPULATION = 100
_HELP = ("guided", "starts")
_LARGEST_POPULATION = 10_000
# The arguments that a study file cannot state.
_OBJECTS = ("self", "kwargs", "crossover", "workers", "mutation", "repair", "acceptance")


@dataclass(frozen=True)
class _Entry:
    """How to build an algorithm from the number of objectives and plain settings, and how many it takes."""

    build: Callable[[int, dict[str, Any]], Algorithm]
    fewest: int = 1
    most: float = inf

    def takes(self, n_obj: int) -> bool:
        return self.fewest <= n_obj <= self.most

    def unhelped(self) -> "_Entry":
        """One of pymoo's algorithms, set to take nothing from the problem but evaluations."""
        without = dict.fromkeys(_HELP, False)
        return replace(self, build=lambda n_obj, settings: self.build(n_obj, without | settings))


def _check_keys(owner: str, settings: Mapping[str, Any], known: Sequence[str]) -> None:
    for key in settings:
        if key not in known:
            raise InputError(
                f"{owner} has no setting '{key}'.{did_you_mean(key, known) or ' It takes none.'}"
            )


def _sizes(owner: str, settings: dict[str, Any]) -> dict[str, Any]:
    """The checked settings of one of pymoo's genetic algorithms, with the operators for integers."""
    _check_keys(owner, settings, ("pop_size", "n_offsprings", *_HELP))
    taken = {key: switch(key, settings.get(key, True)) for key in _HELP}
    settings = {key: value for key, value in settings.items() if key not in _HELP}
    for key, value in settings.items():
        if type(value) is not int or not 2 <= value <= _LARGEST_POPULATION:
            raise InputError(f"{key} is {value!r}. Give a whole number from 2 to {_LARGEST_POPULATION:,}.")
    return {"pop_size": _POPULATION} | settings | integer_operators(**taken)


def _nsga3(n_obj: int, settings: dict[str, Any]) -> Algorithm:
    given = _sizes("NSGA-III", settings)
    # The finest even grid of directions that the population can fill.
    partitions = next(p for p in count(1) if comb(n_obj + p, p + 1) > given["pop_size"])
    directions = get_reference_directions("das-dennis", n_obj, n_partitions=partitions)
    given["pop_size"] = max(given["pop_size"], len(directions))
    return NSGA3(directions, selection=TournamentSelection(less_violation), **given)


def _arguments(kind: type, settings: object, parts: Mapping[str, type]) -> dict[str, Any]:
    """A study's settings as keywords of one of our classes. ``parts`` has the classes of its inner tables."""
    if not isinstance(settings, Mapping):
        raise InputError(f"The settings of {kind.__name__} are {settings!r}. Give a table of them.")
    known = [key for key in signature(kind).parameters if key in parts or key not in _OBJECTS]
    _check_keys(kind.__name__, settings, known)
    return {k: parts[k](**_arguments(parts[k], v, {})) if k in parts else v for k, v in settings.items()}


def _ours(kind: type[Algorithm], **parts: type) -> Callable[[int, dict[str, Any]], Algorithm]:
    return lambda _, settings: kind(**_arguments(kind, settings, parts))


def _plain(kind: type[Algorithm], **parts: type) -> Callable[[int, dict[str, Any]], Algorithm]:
    return lambda _, settings: kind.plain(**_arguments(kind, settings, parts))


def _plain_hbmo(n_obj: int, settings: dict[str, Any]) -> Algorithm:
    if isinstance(settings.get("flight"), Mapping):
        settings = settings | {"flight": {"ranked": False, **settings["flight"]}}
    return _plain(HBMO, flight=MatingFlight)(n_obj, settings)


ALGORITHMS = {
    "paretosearch": _Entry(_ours(ParetoSearch), most=3),
    "mofmga": _Entry(_ours(MOFMGA, crossover=CutAndSplice)),
    "hbmo": _Entry(_ours(HBMO, flight=MatingFlight)),
    "amosa": _Entry(_ours(AMOSA)),
    "nsga2": _Entry(lambda _, settings: NSGA2(**_sizes("NSGA-II", settings))),
    "nsga3": _Entry(_nsga3, fewest=2),
    "smsemoa": _Entry(lambda _, settings: SMSEMOA(**_sizes("SMS-EMOA", settings)), fewest=2),
    "ga": _Entry(lambda _, settings: GA(**_sizes("GA", settings)), most=1),
    "mofmga-plain": _Entry(_plain(MOFMGA, crossover=CutAndSplice)),
    "hbmo-plain": _Entry(_plain_hbmo),
    "amosa-plain": _Entry(_plain(AMOSA)),
}
ALGORITHMS |= {f"{name}-plain": ALGORITHMS[name].unhelped() for name in ("nsga2", "nsga3", "smsemoa", "ga")}


def algorithm_name(name: str | None, n_obj: int = 2) -> str:
    """The registered spelling of a name such as ``NSGA-II``; for None, the default for so many objectives."""
    if name is None:
        return "paretosearch" if ALGORITHMS["paretosearch"].takes(n_obj) else "nsga3"
    key = name.strip().lower().replace("-", "").replace("_", "").replace("iii", "3").replace("ii", "2")
    if "plain" in key:
        key = key.replace("plain", "").strip(" .()") + "-plain"
    if key not in ALGORITHMS:
        raise InputError(f"There is no algorithm '{name}'.{did_you_mean(key, ALGORITHMS)}")
    return key


def make_algorithm(name: str | None, n_obj: int, settings: Mapping[str, Any] | None = None) -> Algorithm:
    """A new algorithm for a problem with ``n_obj`` objectives. ``settings`` are plain values."""
    name = algorithm_name(name, n_obj)
    if not ALGORITHMS[name].takes(n_obj):
        fit = some((other for other, entry in ALGORITHMS.items() if entry.takes(n_obj)), len(ALGORITHMS))
        objectives = "one objective" if n_obj == 1 else f"{n_obj} objectives"
        raise InputError(f"The algorithm '{name}' cannot take {objectives}. Choose from: {fit}.")
    algorithm = ALGORITHMS[name].build(n_obj, settings := dict(settings or {}))
    algorithm._stated = frozenset(settings)
    return algorithm
