"""Reading pymoo's results, whose shapes vary with the algorithm and the outcome."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from wdn_pymoo._io.files import FilePath, refuse_input
from wdn_pymoo._io.shown_units import Sentence
from wdn_pymoo.errors import InfeasibleError, InputError

if TYPE_CHECKING:
    from pymoo.core.problem import Problem
    from pymoo.core.result import Result

_MOST_VIOLATIONS = 8


class NothingFeasible(InfeasibleError):
    """No design meets the limits. ``closest`` came nearest, and ``violations`` says what it breaks."""

    closest: np.ndarray
    violations: list[str]
    obstacles: list[str]  # what stands in the way of every design, where the problem can tell
    remedy: str = ""


def nothing_feasible(problem: Problem, X: np.ndarray, violation: np.ndarray) -> NothingFeasible:
    """The error that describes the least infeasible of some designs."""
    row = int(np.argmin(violation))
    broken = list(problem.violations(X[row])) if hasattr(problem, "violations") else []
    closest = _listed(broken) or f"  Its total constraint violation is {violation[row]:.6g}.\n"
    remedy = "Relax the limits, offer more options or search for longer."
    if hasattr(problem, "given_failures") and (given := problem.given_failures()):
        remedy = (
            "The network as given fails too:\n"
            + _listed(given)
            + "To ask only that what fails today gets no worse, add --no-worse (in Python: no_worse=True; "
            f"in a study: no_worse = true). Or {remedy[0].lower()}{remedy[1:]}"
        )
    obstacles = list(problem.obstacles(X[row])) if hasattr(problem, "obstacles") else []
    cause = "\n" + _listed(obstacles) if obstacles else " "
    error = NothingFeasible(
        "No design was found that meets the limits." + cause + "The closest one:\n" + closest + remedy
    )
    error.closest, error.violations, error.obstacles = X[row], broken, obstacles
    error.remedy = remedy
    return error


def refuse_own_input(problem: Problem | None, path: FilePath) -> None:
    """Refuse to write over the network or a table that a water problem was made from."""
    if problem is not None and hasattr(problem, "readings"):
        tables = dict.fromkeys(reading.file for reading in problem.readings)
        refuse_input(path, tables | {problem.network.name: problem.network.sha256})


def require_writable(problem: Problem, x: np.ndarray, path: FilePath, allow_failing: bool) -> None:
    """Refuse to write one design of a water problem over an input, or if EPANET fails it."""
    problem = unwrapped(problem)
    refuse_own_input(problem, path)
    if allow_failing:
        return
    broken = list(problem.violations(x))
    if not broken and (failing := np.flatnonzero(~(problem.verify(x)[1][0] <= 0))).size:
        broken = [f"Constraint {column + 1} is missed." for column in failing]  # those that a subclass adds
    if broken:
        error = NothingFeasible(
            f"{path} was not written, since the design fails in EPANET:\n{_listed(broken)}"
            "Take a design from front.verified(). To write this one all the same, add allow_failing=True."
        )
        error.closest, error.violations, error.obstacles = x, broken, []
        raise error


def unwrapped(problem: Problem) -> Problem:
    """The water problem inside pymoo's wrappers, which change what ``F`` and ``G`` mean. Others stay."""
    while hasattr(problem, "verify") and "__object__" in vars(problem):
        problem = vars(problem)["__object__"]
    return problem


def _listed(sentences: list[str]) -> str:
    lines = sentences[:_MOST_VIOLATIONS]
    if len(sentences) > _MOST_VIOLATIONS:
        lines.append(f"... and {len(sentences) - _MOST_VIOLATIONS} more.")
    return Sentence(*("  " + line + "\n" for line in lines))


def result_designs(result: Result) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """``X``, ``F`` and the violation of a result's optimum, last population and archive, feasible or not."""
    if not hasattr(result, "X") or getattr(result, "problem", None) is None:
        raise InputError(f"Expected the result of pymoo's minimize(), not a {type(result).__name__}.")
    parts = []
    if result.X is not None:
        X, F = np.asarray(result.X), np.reshape(result.F, (-1, result.problem.n_obj))
        # pymoo unwraps the only optimum of a single objective.
        alone = np.ndim(result.F) <= 1 or (X.ndim == 1 and X.dtype != object)
        CV = np.zeros(len(F)) if result.CV is None else result.CV
        parts.append((X[None] if alone else X, F, _strictly(result.problem, CV, result.G)))
    for members in (result.pop, result.archive):
        if members is not None and len(members):
            X, F, CV, G = members.get("X", "F", "CV", "G")
            parts.append((X, F.reshape(len(X), -1), _strictly(result.problem, CV, G)))
    if not parts:
        raise InputError("The result holds no designs. Run the algorithm for at least one generation.")
    Xs, Fs, CVs = zip(*parts, strict=True)
    X = as_evaluated(result.problem, stack(Xs))
    return X, stack(Fs).astype(float), stack(CVs)


def _strictly(problem: Problem, CV: np.ndarray, G: np.ndarray | None) -> np.ndarray:
    """pymoo's violation, without the tolerance that an algorithm may have given a water problem's limits."""
    CV = np.ravel(CV)
    if G is None or not np.size(G) or not hasattr(problem, "verify"):
        return CV
    return np.where(CV > 0, CV, np.maximum(np.reshape(G, (len(CV), -1)).astype(float), 0).sum(axis=1))


def as_evaluated(problem: Problem, X: np.ndarray) -> np.ndarray:
    """Designs as integers, where the problem rounds them or they are whole numbers already."""
    if hasattr(problem, "rounded"):
        return problem.rounded(X)
    is_whole = getattr(problem, "vtype", None) is int and X.dtype.kind == "f" and (np.rint(X) == X).all()
    return X.astype(np.int64) if is_whole else X


def stack(arrays: Sequence[np.ndarray]) -> np.ndarray:
    """The arrays one after another, with no copy if there is only one."""
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)
