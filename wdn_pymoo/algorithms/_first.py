"""The designs that a run starts from: the problem's own, and those of a ``sampling`` argument."""

from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.sampling import Sampling

from wdn_pymoo.algorithms._guided import guided_starts
from wdn_pymoo.algorithms._help import help_of
from wdn_pymoo.errors import InputError

SamplingLike: TypeAlias = Sampling | Population | np.ndarray | Sequence[object] | Literal["uniform"] | None


def checked_sampling(sampling: SamplingLike) -> SamplingLike:
    """A ``sampling`` argument, refused now if it is of no use."""
    if isinstance(sampling, str):
        is_known = sampling == "uniform"
    else:
        is_known = sampling is None or isinstance(sampling, Sampling | np.ndarray | Sequence)
    if not is_known:
        raise InputError(
            f"sampling is {sampling!r:.80}. Give a pymoo Sampling object, rows of variables, or 'uniform'."
        )
    return sampling


def first_designs(algorithm: Algorithm, count: int) -> list[np.ndarray]:
    """What one of our algorithms evaluates first. Its own random designs fill up to ``count``.

    A ``sampling`` that gives designs takes the place of the problem's.
    """
    problem, sampling = algorithm.problem, algorithm.sampling
    if sampling is None or isinstance(sampling, str):
        own = help_of(algorithm).starting_designs() if algorithm.starts else []
        return [*own, *guided_starts(algorithm)]
    if isinstance(sampling, Sampling):
        sampling = sampling(problem, count, random_state=algorithm.random_state, algorithm=algorithm)
    rows = np.asarray(sampling.get("X") if isinstance(sampling, Population) else sampling)
    if not rows.size or getattr(problem, "vars", None):
        return list(rows)
    rows = np.atleast_2d(rows)
    if rows.shape[1:] != (problem.n_var,):
        raise InputError(f"sampling has the shape {rows.shape}. Give rows of {problem.n_var} variables.")
    return list(rows)
