"""The rows to choose among, whatever they came in, and the settings that are given by objective."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import isfinite
from numbers import Real
from os import PathLike
from sys import float_info
from typing import TYPE_CHECKING, TypeAlias, TypeGuard, TypeVar

import numpy as np
import pandas as pd

from wdn_pymoo._core import pareto
from wdn_pymoo._core.words import plural
from wdn_pymoo._io.tables import read_frame
from wdn_pymoo.decision._choice import Choice
from wdn_pymoo.errors import InfeasibleError, InputError, did_you_mean, some
from wdn_pymoo.front import (
    Front,
    Objectives,
    design_table,
    nothing_feasible,
    numbers,
    result_designs,
    table_objectives,
    unwrapped,
)

if TYPE_CHECKING:
    from pymoo.core.problem import Problem
    from pymoo.core.result import Result

T = TypeVar("T")
Columns = str | Iterable[str]
FrontLike: TypeAlias = "Front | Result | pd.DataFrame | str | PathLike[str] | Alternatives"
ByObjective: TypeAlias = "Mapping[str, T] | Iterable[T]"  # by name, or in the order of the columns
Numbers: TypeAlias = "ByObjective[float]"
Ranges: TypeAlias = "ByObjective[Iterable[float]]"  # both ends, in either order
LARGEST = 1e150  # of a value, so that sums and products of two stay finite
TIE = 1e-12  # scores this close differ by rounding alone


class OutOfReach(InfeasibleError):
    """No design on the front meets a method's limits. ``closest`` comes nearest."""

    closest: Choice


@dataclass(frozen=True, eq=False)
class Alternatives:
    """A table of designs. ``F`` has every row, minimised; the methods see only the :attr:`rows`.

    ``failing`` rows miss the problem's limits. ``fixed`` has the best and the worst end of some columns of
    ``F``, in place of those of the front.
    """

    table: pd.DataFrame
    objectives: Objectives
    F: np.ndarray
    problem: Problem | None = None
    X: np.ndarray | None = None
    failing: tuple[int, ...] = ()
    fixed: Mapping[int, tuple[float, float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for row, k in np.argwhere(np.abs(self.F) > LARGEST)[:1].tolist():
            raise InputError(
                f"'{self.names[k]}' is {self.objectives.flip(self.F[row])[k]:g} in data row {row + 1}, "
                f"beyond the limit of {LARGEST:g}. Remove a failed design's row, or change the unit."
            )

    @property
    def names(self) -> tuple[str, ...]:
        return self.objectives.names

    @cached_property
    def rows(self) -> np.ndarray:
        """The rows that pass, are no worse than a fixed range, and that no other dominates, in order."""
        allowed = np.ones(len(self.F), dtype=bool)
        allowed[list(self.failing)] = False
        for k, (_, worst) in self.fixed.items():
            allowed &= self.F[:, k] <= worst
        rows = np.flatnonzero(allowed)
        return np.sort(rows[pareto.nondominated(self.F[rows])])

    @cached_property
    def ends(self) -> np.ndarray:
        """The best and the worst value of each objective, as two rows of ``F``."""
        ends = np.array([self.F[self.rows].min(axis=0), self.F[self.rows].max(axis=0)])
        for k, both in self.fixed.items():
            ends[:, k] = both
        return ends

    @cached_property
    def gains(self) -> np.ndarray:
        """For each of :attr:`rows`, each objective from 0 at its worst to 1 at its best (Eqs. 7 and 8)."""
        return gains_between(self.F[self.rows], *self.ends)

    def with_ranges(self, ranges: Ranges | None, method: str) -> Alternatives:
        """The same designs, with the ranges of some objectives fixed."""
        if ranges is None:
            return self
        fixed, worst = {}, np.full(len(self.names), np.inf)
        for k, given in self.by_objective("ranges", ranges).items():
            what, sign = f"range of {self.names[k]}", -1 if self.objectives.maximize[k] else 1
            ends = (
                sorted(sign * number(end, f"An end of the {what}") for end in given) if is_list(given) else []
            )
            if len(ends) != 2 or ends[0] == ends[1] or max(map(abs, ends)) > LARGEST:
                raise InputError(
                    f"The {what} is {given!r}. Give its two different ends, within ±{LARGEST:g}."
                )
            fixed[k], worst[k] = (ends[0], ends[1]), ends[1]
        replace(self, fixed={}).within(worst, method, "ranges")
        return replace(self, fixed=fixed)

    def ranges(self, columns: Iterable[int]) -> dict[str, tuple[float, float]]:
        """The lower and the upper end of some objectives, in natural signs."""
        low, high = np.sort(self.objectives.flip(self.ends), axis=0).tolist()
        return {self.names[k]: (low[k], high[k]) for k in columns}

    def by_objective(self, setting: str, given: ByObjective[T]) -> dict[int, T]:
        """A mapping by name, or a list with an entry for each objective, as a mapping by column."""
        if isinstance(given, Mapping | pd.Series):
            found = {self.column(name, setting): value for name, value in given.items()}
            if len(found) < len(given):
                raise InputError(f"'{setting}' names an objective twice. Give each once.")
            return found
        values = list(given) if is_list(given) else []
        if len(values) != len(self.names):
            raise InputError(
                f"'{setting}' is {given!r}. Give one entry for each of {some(self.names)}, "
                "in that order or by name."
            )
        return dict(enumerate(values))

    def column(self, name: object, setting: str) -> int:
        """The position of an objective, named in any letter case."""
        found = [k for k, own in enumerate(self.names) if own == str(name)]
        found = found or [k for k, own in enumerate(self.names) if own.lower() == str(name).lower()]
        if len(found) != 1:
            raise InputError(f"'{setting}': there is no objective '{name}'.{did_you_mean(name, self.names)}")
        return found[0]

    def weights(self, given: Numbers | None) -> np.ndarray:
        """Weights that add up to 1. None is equal weights."""
        found = self.by_objective("weights", [1] * len(self.names) if given is None else given)
        if missing := [name for k, name in enumerate(self.names) if k not in found]:
            raise InputError(f"There is no weight for {some(missing)}. Give one for every objective.")
        weights = np.array([number(found[k], f"The weight of {name}") for k, name in enumerate(self.names)])
        if weights.min() < 0 or weights.max() == 0:
            raise InputError(f"The weights are {self.listed(weights)}. Give 0 or more, and not all 0.")
        weights /= weights.max()
        return weights / weights.sum()

    def limits(self, setting: str, given: Numbers) -> np.ndarray:
        """Values in natural signs as a row of ``F``, infinite for the objectives that are left out."""
        limits = np.full(len(self.names), np.inf)
        for k, value in self.by_objective(setting, given).items():
            sign = -1 if self.objectives.maximize[k] else 1
            limits[k] = sign * number(value, f"The {setting} for {self.names[k]}")
        return limits

    def within(self, limits: np.ndarray, method: str, setting: str) -> np.ndarray:
        """The positions in :attr:`rows` that meet some limits. There is at least one."""
        F = self.F[self.rows]
        if len(within := np.flatnonzero((limits >= F).all(axis=1))):
            return within
        span = np.ptp(F, axis=0)
        miss = (np.maximum(F - limits, 0) / np.where(span > 0, span, 1.0)).sum(axis=1)
        wanted = self.describe_limits(limits)
        closest = self.choice(method, highest(-miss), f"comes closest to {wanted}")
        has = " and ".join(
            f"{name} {closest.objectives[name]:,.10g}" for name in np.array(self.names)[np.isfinite(limits)]
        )
        error = OutOfReach(
            f"No design on the front has {wanted}. The closest is row {closest.row}, with {has}. "
            f"Relax the {setting}."
        )
        error.closest = closest
        raise error

    def describe_limits(self, limits: np.ndarray) -> str:
        """Such as ``cost at most 500,000``."""
        parts = zip(self.names, self.objectives.maximize, self.objectives.flip(limits), strict=True)
        return " and ".join(
            f"{name} at {'least' if more else 'most'} {value:,.10g}"
            for name, more, value in parts
            if isfinite(value)
        )

    def listed(self, values: np.ndarray, style: str = ".3g") -> str:
        """Such as ``cost 0.7, resilience 0.3``."""
        return ", ".join(f"{name} {value:{style}}" for name, value in zip(self.names, values, strict=True))

    def choice(self, method: str, winners: np.ndarray, why: str, **settings: np.ndarray) -> Choice:
        """The first of ``winners``, which are positions in :attr:`rows`. ``why`` follows "Row 3".

        ``settings`` have a number for each objective, which is not finite where there is none.
        """
        row, *ties = self.rows[winners].tolist()
        gains = self.gains[winners[0]]
        if len(self.F) == 1:
            why = "is the only design"
        elif (self.gains == 1).all():
            why = "is best in every objective, so there is no conflict to settle"
        tied = f"; it ties with {plural(len(ties), 'row')} {some(ties)} and comes first" if ties else ""
        ranges = self.ranges(self.fixed)
        held = " and ".join(
            f"{name} from {low:,.10g} to {high:,.10g}" for name, (low, high) in ranges.items()
        )
        return Choice(
            row,
            method,
            objectives=self._named(self.objectives.flip(self.F[row])),
            gains=self._named(gains),
            shares=self._named(shares(gains)),
            reason=f"Row {row} {why}{tied}." + (f" The ranges are fixed: {held}." if held else ""),
            ties=tuple(ties),
            design=self.table.iloc[[row]].drop(columns=list(self.names)).iloc[0],
            x=None if self.X is None else self.X[row].copy(),
            _problem=self.problem,
            _ranges=ranges,
            _settings={
                key: {name: value for name, value in self._named(values).items() if isfinite(value)}
                for key, values in settings.items()
            },
        )

    def _named(self, values: np.ndarray) -> dict[str, float]:
        return dict(zip(self.names, values.tolist(), strict=True))


def alternatives(source: FrontLike, minimize: Columns = (), maximize: Columns = ()) -> Alternatives:
    """Read a front, a pymoo result, a DataFrame or a path. Named columns replace its own objectives."""
    named = [
        [str(name) for name in (names if is_list(names) else [] if names is None else [names])]
        for names in (minimize, maximize)
    ]
    if isinstance(source, str | PathLike):
        return _of_table(read_frame(source), named, str(source))
    if isinstance(source, pd.DataFrame):
        return _of_table(source.rename(columns=str), named, "The table")
    if not isinstance(source, Front | Alternatives) and hasattr(source, "X"):
        problem = getattr(source, "problem", None)
        if unwrapped(problem) is not problem:  # its F is not the objectives, and it has lost the limits
            source = Front.from_result(source)
    if isinstance(source, Alternatives):
        found = source
    elif isinstance(source, Front):
        objectives = Objectives(source.objectives, source.maximize, source.units)
        X = None if source.problem is None else source.X
        if len(source.failing) == len(source):
            source.verified()  # raises, and says what the closest design misses
        found = Alternatives(source.table, objectives, source.F, source.problem, X, source.failing)
    elif hasattr(source, "X") and getattr(source, "problem", None) is not None:
        found = _of_result(source)
    else:
        raise InputError(
            f"Cannot choose from a {type(source).__name__}. "
            "Give a Front, a result of pymoo's minimize(), a DataFrame or the path of a table."
        )
    if not any(named):
        return found
    return replace(_of_table(found.table, named, "The front", found.problem, found.X), failing=found.failing)


def _of_table(
    table: pd.DataFrame,
    named: list[list[str]],
    place: str,
    problem: Problem | None = None,
    X: np.ndarray | None = None,
) -> Alternatives:
    if table.empty:
        raise InputError(f"{place} holds no designs. Give a front with at least one row.")
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()][0]
        raise InputError(f"{place} has two columns named '{twice}'. Rename one.")
    least, most = (
        [part.strip() for name in names for part in name.split(",") if name not in table]
        + [name for name in names if name in table]
        for names in named
    )
    objectives = table_objectives(table, least, most, place)
    F = objectives.flip(numbers(table, objectives.names, place))
    return Alternatives(table, objectives, F, problem, X)


def _of_result(result: Result) -> Alternatives:
    """The rows of ``result.F``, so that a choice's row indexes the result's own arrays."""
    problem = result.problem
    X, F, violation = result_designs(result)  # the optimum comes first
    count = 0 if result.X is None else np.size(result.F) // problem.n_obj
    if not (violation[:count] <= 0).any():
        raise nothing_feasible(problem, X, violation)
    objectives = Objectives.of(problem)
    values = pd.DataFrame(objectives.flip(F[:count]), columns=list(objectives.names))
    numbers(values, objectives.names, "The result")
    table = pd.concat([values, design_table(problem, X[:count])], axis=1)
    failing = tuple(np.flatnonzero(~(violation[:count] <= 0)).tolist())
    return Alternatives(table, objectives, F[:count], problem, X[:count], failing)


def gains_between(F: np.ndarray, best: np.ndarray, worst: np.ndarray) -> np.ndarray:
    """Each objective from 0 at ``worst`` to 1 at ``best``. Nothing is gained beyond that."""
    return 1.0 - np.maximum(F - best, 0) / np.where(worst > best, worst - best, 1.0)


def shares(gains: np.ndarray) -> np.ndarray:
    """Each gain over their sum (Eqs. 5 and 6). Where all are 0, the shares are equal."""
    gains = np.where(gains.any(axis=-1, keepdims=True), gains, 1.0)
    return gains / gains.sum(axis=-1, keepdims=True)


def highest(*scores: np.ndarray) -> np.ndarray:
    """The positions with the highest first score, then among them the highest second, and so on."""
    winners = np.arange(len(scores[0]))
    for score in scores:
        winners = winners[np.isclose(score[winners], score[winners].max(), rtol=TIE, atol=TIE)]
    return winners


def is_list(value: object) -> TypeGuard[Iterable]:
    """Whether a setting holds several values."""
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def number(value: object, what: str) -> float:
    """A finite number, or an error that starts with ``what``."""
    if isinstance(value, bool) or not isinstance(value, Real) or not abs(value) <= float_info.max:  # type: ignore[operator]
        raise InputError(f"{what} is {value!r}. Give a number.")
    return float(value)
