"""The arguments of ``compare``, checked before anything is run."""

import math
from collections.abc import Callable, Iterable, Mapping
from numbers import Integral, Real
from pathlib import PurePath
from typing import TypeAlias, TypeGuard, TypeVar, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from wdn_pymoo.algorithms import algorithm_name, make_algorithm
from wdn_pymoo.compare._trial import Budget, Trial, wrapped_by
from wdn_pymoo.errors import InputError, did_you_mean
from wdn_pymoo.front import Front, Objectives, numbers

T = TypeVar("T")
Named: TypeAlias = T | Iterable[T] | Mapping[str, T]  # one, several, or several by name
AlgorithmLike: TypeAlias = str | Algorithm | Callable[[Problem], Algorithm]
Reference: TypeAlias = Front | pd.DataFrame | ArrayLike


def _is_whole(value: object) -> TypeGuard[int]:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _named(things: Named[T], kind: str, name_of: Callable[[T], str]) -> dict[str, T]:
    if isinstance(things, Mapping):
        pairs = [(str(name), thing) for name, thing in things.items()]
    else:
        several = isinstance(things, Iterable) and not isinstance(things, str)
        pairs = [(name_of(thing), thing) for thing in cast(Iterable[T], things if several else [things])]
    if not pairs:
        raise InputError(f"There are no {kind}s to compare. Give at least one.")
    names = [name for name, _ in pairs]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"Two {kind}s are called '{name}'. Name them: {{'first': ..., 'second': ...}}.")
    return dict(pairs)


def read_problems(problems: Named[Problem]) -> dict[str, Problem]:
    def name_of(problem: Problem) -> str:
        file = getattr(getattr(problem, "network", None), "name", None)
        return PurePath(file).stem if isinstance(file, str) and file else type(problem).__name__

    named = _named(problems, "problem", name_of)
    for problem in named.values():
        if not isinstance(problem, Problem):
            raise InputError(f"{problem!r:.80} is not a pymoo problem. Give one such as cases.hanoi().")
    return named


def read_algorithms(
    algorithms: Named[AlgorithmLike], problems: Mapping[str, Problem]
) -> dict[tuple[str, str], Algorithm | Trial]:
    """The algorithm for each pair of names, or a failed trial where a name does not fit a problem."""

    def name_of(algorithm: AlgorithmLike) -> str:
        if isinstance(algorithm, str):
            return algorithm
        return getattr(algorithm, "__name__", type(algorithm).__name__)

    named = _named(algorithms, "algorithm", name_of)
    return {(p, a): _algorithm(a, named[a], p, problems[p]) for p in problems for a in named}


def _algorithm(name: str, given: AlgorithmLike, problem_name: str, problem: Problem) -> Algorithm | Trial:
    if isinstance(given, str):
        algorithm_name(given)
        if not (isinstance(problem.vtype, type) and issubclass(problem.vtype, int | np.integer)):
            raise InputError(
                f"'{given}' by name is set up for integer variables, and '{problem_name}' does not have "
                "vtype=int. Give an algorithm object, such as NSGA2()."
            )
        try:
            return make_algorithm(given, problem.n_obj)
        except InputError as error:
            return Trial.failed(error)
    if isinstance(given, type):
        raise InputError(f"The algorithm '{name}' is a class. Give an object: {given.__name__}().")
    algorithm = given(problem) if callable(given) else given
    if not isinstance(algorithm, Algorithm):
        raise InputError(f"{algorithm!r:.80} is not an algorithm. Give a pymoo algorithm or a name.")
    if algorithm.problem is not None:
        raise InputError(f"The algorithm '{name}' has been set up or run already. Give a new one.")
    return algorithm


def read_budget(termination: object) -> Budget:
    if isinstance(termination, tuple | list) and len(termination) == 2:
        kind, amount = termination
        if isinstance(amount, Real) and not isinstance(amount, bool) and 0 < float(amount) < math.inf:
            if kind in ("n_eval", "n_evals") and float(amount).is_integer():
                return Budget("n_eval", round(float(amount)))
            if kind == "time":
                return Budget("time", float(amount))
    raise InputError(
        f"The budget is {termination!r:.80}. Give evaluations, as ('n_eval', 10_000), or seconds, as "
        "('time', 30)."
    )


def read_seeds(seeds: int | Iterable[int]) -> list[int]:
    listed = range(1, seeds + 1) if _is_whole(seeds) else list(seeds) if isinstance(seeds, Iterable) else []
    if not listed or not all(_is_whole(s) and s >= 0 for s in listed) or len(set(listed)) < len(listed):
        raise InputError(
            f"seeds is {seeds!r:.80}. Give a number of runs, or a list of different whole numbers from 0."
        )
    return [int(seed) for seed in listed]


def _known_front(problem: Problem) -> np.ndarray | None:
    """The problem's ``pareto_front()``. pymoo's own problems are not asked, since some download theirs."""
    if wrapped_by(problem) is not None or problem._calc_pareto_front.__module__.startswith("pymoo."):
        return None
    return problem.pareto_front()


def read_references(
    reference: Reference | Mapping[str, Reference] | None, problems: Mapping[str, Problem]
) -> dict[str, np.ndarray]:
    if reference is None:
        reference = {}
    if not isinstance(reference, Mapping):
        if len(problems) > 1:
            raise InputError("Give 'reference' as a mapping from the names of problems to their fronts.")
        reference = dict.fromkeys(problems, reference)
    fronts = {}
    known = {name: _known_front(problem) for name, problem in problems.items() if name not in reference}
    for name, front in ({name: F for name, F in known.items() if F is not None} | dict(reference)).items():
        if name not in problems:
            raise InputError(f"'reference' names no problem '{name}'.{did_you_mean(name, problems)}")
        objectives = Objectives.of(problems[name])
        if isinstance(front, Front):
            senses = dict(zip(front.objectives, front.maximize, strict=True))
            fits = senses == dict(zip(objectives.names, objectives.maximize, strict=True))
            front = front.F[:, [front.objectives.index(n) for n in objectives.names]] if fits else []
        elif isinstance(front, pd.DataFrame) and not isinstance(front.columns, pd.RangeIndex):
            front = objectives.flip(numbers(front, objectives.names, f"The reference for '{name}'"))
        try:
            F = np.array(front, dtype=float, ndmin=2)
        except (TypeError, ValueError):
            F = np.empty(0)
        if F.shape[1:] != (len(objectives.names),) or not F.size or not np.isfinite(F).all():
            raise InputError(
                f"The reference for '{name}' does not fit. Give a Front, a DataFrame, or rows of finite "
                f"numbers in pymoo's signs, with the objectives {', '.join(objectives.names)}."
            )
        fronts[name] = F
    return fronts
