"""A Pareto front as a table of designs, in natural signs and units."""

from __future__ import annotations

import html
import warnings
from collections.abc import Iterable, Sequence
from copy import copy
from functools import cached_property, partial
from numbers import Integral
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wdn_pymoo._core import pareto
from wdn_pymoo._core.words import counted
from wdn_pymoo._io.tables import read_frame, write_csv
from wdn_pymoo.errors import InputError, InputWarning, some
from wdn_pymoo.front import _table
from wdn_pymoo.front._results import (
    as_evaluated,
    nothing_feasible,
    refuse_own_input,
    result_designs,
    stack,
    unwrapped,
)
from wdn_pymoo.front._same import require_same
from wdn_pymoo.front._table import Objectives

if TYPE_CHECKING:
    from pymoo.core.problem import Problem
    from pymoo.core.result import Result
    from wntr.network import WaterNetworkModel
    from wntr.sim import SimulationResults

_SAME = 1e-6  # the share by which a stored value may differ from EPANET's, and stay
_STALE = 0.01  # the share of an objective's largest value beyond which a difference is worth a warning


class Front:
    """The feasible, non-dominated and distinct ones among some designs, best in the first objective first.

    Most fronts come from :meth:`from_result` or :meth:`from_csv`. Methods return a new front and leave this
    one as it is. Rows count from 0.

    Parameters
    ----------
    problem
        Any pymoo problem. On a plain one the objectives are ``f1``, ``f2``, ... and the variables ``x1``, ...
    X
        One design a row.
    F
        Their objectives as pymoo has them, all minimised. Without ``F`` the designs are evaluated.
    G
        Their constraints, where ``G <= 0`` is feasible. With ``F`` alone, a water problem's designs are
        evaluated for them, and any other problem's count as feasible.

    Attributes
    ----------
    problem
        The problem, or None for a front that was read without one.
    F
        The objectives in pymoo's signs, a row for each design. :attr:`table` has the natural signs.
    dropped
        How many designs :meth:`verified` left out because EPANET found them infeasible.
    failing
        The rows that EPANET fails, where :meth:`from_csv` has kept them. No method chooses one.

    Raises
    ------
    InfeasibleError
        If no design is feasible. Its message describes the closest design, and its ``closest`` holds it.

    Examples
    --------
    >>> from wdn_pymoo import cases
    >>> problem = cases.two_loop()
    >>> front = Front(problem, [problem.xu, problem.xl]).verified()  # the largest pipes, and no pipes
    >>> front.table["cost"].tolist()  # 8 km at $550 a metre
    [4400000.0]
    """

    problem: Problem
    F: np.ndarray
    dropped: int = 0
    failing: tuple[int, ...] = ()
    _objectives: Objectives
    _X: np.ndarray  # without a problem: for each row, a number that equal designs share
    _columns: pd.DataFrame | None = None  # without a problem: the design columns as they were read
    _is_verified: bool = False

    def __init__(
        self, problem: Problem, X: ArrayLike, F: ArrayLike | None = None, G: ArrayLike | None = None
    ) -> None:
        X = np.asarray(X)
        if X.ndim == 0 or len(X) == 0 or (X.dtype != object and X.shape[1:] != (problem.n_var,)):
            raise InputError(f"X has shape {X.shape}. Give one row of {problem.n_var} variables a design.")
        if unwrapped(problem) is not problem:
            problem, F = unwrapped(problem), None
        if F is None or (G is None and hasattr(problem, "verify")):
            values, *limits = problem.evaluate(X, return_values_of=["F", "G", "H"])
            F, G = values if F is None else F, constraints(*limits)
        F, G = np.asarray(F, dtype=float), None if G is None else np.asarray(G)
        if F.shape != (len(X), problem.n_obj) or (G is not None and len(G) != len(X)):
            raise InputError(
                f"F has shape {F.shape}. Give F and G a row for each of the {len(X)} designs, "
                f"and F {problem.n_obj} columns."
            )
        violation = total_violation(F, G)
        feasible = np.flatnonzero(violation == 0)
        if not len(feasible):
            raise nothing_feasible(problem, X, violation)
        X = as_evaluated(problem, X)
        rows = _best(X, F, feasible)
        self.problem, self._objectives = problem, Objectives.of(problem)
        self._X, self.F = X[rows], F[rows]

    @classmethod
    def from_result(cls, result: Result | Sequence[Result], *more: Result) -> Front:
        """The front of one or more results of pymoo's ``minimize`` on the same problem.

        It draws on each result's optimum, last population and archive. With one objective it holds the best
        design, and any that tie with it.

        Returns
        -------
        Front
            With the values of the problem's engine.

        Raises
        ------
        InfeasibleError
            If none of the results has a feasible design.
        """
        results: list[Result] = (
            [*result, *more] if isinstance(result, list | tuple) and result else [result, *more]
        )
        X, F, violation = zip(*map(result_designs, results), strict=True)
        for other, designs in zip(results[1:], X[1:], strict=True):
            require_same(unwrapped(results[0].problem), unwrapped(other.problem), designs)
        problem = results[0].problem
        if any(unwrapped(one.problem) is not one.problem for one in results):
            return cls(unwrapped(problem), stack(X))
        return cls(problem, stack(X), stack(F), stack(violation))

    @classmethod
    def from_csv(
        cls,
        path: str | PathLike[str],
        problem: Problem | None = None,
        *,
        minimize: str | Iterable[str] = (),
        maximize: str | Iterable[str] = (),
    ) -> Front:
        """Read a front. Every row is kept, in the file's order.

        With a water problem, EPANET solves every row again, since the file may have been made for other
        prices or limits. The front has EPANET's values and names the :attr:`failing` rows, and an
        ``InputWarning`` says if the file differs. Otherwise the values are the file's.

        Parameters
        ----------
        path
            A table with a column for each objective, as :meth:`to_csv` writes.
        problem
            The problem that the front belongs to. Without it there is no :attr:`X` and no hydraulics.
        minimize, maximize
            The objective columns, where there is no problem. The built-in objectives need not be named.

        Returns
        -------
        Front
            A row for each of the file's.
        """
        table, source = read_frame(path), str(path)
        if table.empty:
            raise InputError(f"{source} holds no designs. Give a front with at least one row.")
        front = cls.__new__(cls)
        front.problem = problem = unwrapped(problem)
        if problem is None:
            front._objectives = _table.table_objectives(table, minimize, maximize, source)
            front._columns = table.drop(columns=list(front.objectives)).reset_index(drop=True)
            front._X = np.arange(len(table))
        elif list(minimize) or list(maximize):
            raise InputError("The problem names its own objectives. Leave out 'minimize' and 'maximize'.")
        else:
            front._objectives = Objectives.of(problem)
            front._X = as_evaluated(problem, _table.designs_from_table(problem, table, source))
        front.F = front._objectives.flip(_table.numbers(table, front.objectives, source))
        if problem is not None and hasattr(problem, "verify"):
            front._solve_again(source)
        return front

    def _solve_again(self, source: str) -> None:
        """Replace stored values by EPANET's, and mark the rows that it fails."""
        stored, (F, G) = self.F, self.problem.verify(self._X)
        self.failing = tuple(np.flatnonzero(total_violation(F, G)).tolist())
        self.F = np.where(np.isclose(stored, F, rtol=_SAME, atol=0) | ~np.isfinite(F), stored, F)
        differs = (np.abs(self.F - stored) > _STALE * np.abs(stored).max(axis=0) + _SAME).any(axis=0)
        remarks = []
        if differs.any():
            remarks.append(f"Its {some(np.array(self.objectives)[differs])} is replaced by EPANET's values.")
        if self.failing:
            remarks.append(f"Row {some(self.failing)} fails the limits, and is never chosen.")
        if remarks:
            cause = "was made for other prices, limits or a different network"
            if not differs.any():
                cause = "has EPANET's values, but is from other limits or a version that checked less"
            message = f"{source} {cause}. "
            warnings.warn(message + " ".join(remarks), InputWarning, stacklevel=3)

    @property
    def X(self) -> np.ndarray:
        """The problem's variables, a row for each design."""
        if self.problem is None:
            raise InputError("This front was read without its problem. Use Front.from_csv(path, problem).")
        return self._X

    @property
    def objectives(self) -> tuple[str, ...]:
        """The names of the objectives: the first columns of :attr:`table`."""
        return self._objectives.names

    @property
    def maximize(self) -> tuple[bool, ...]:
        """For each objective, whether more is better."""
        return self._objectives.maximize

    @property
    def units(self) -> tuple[str, ...]:
        """The unit of each objective, empty where it has none or it is not known."""
        return self._objectives.units

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each design: its objectives in natural signs, then the design (diameters in mm)."""
        return self._build_table()

    def __len__(self) -> int:
        return len(self.F)

    def __repr__(self) -> str:
        return f"<Front of {counted(len(self), 'design')}: {', '.join(self.objectives)}>"

    def _repr_html_(self) -> str:
        senses = ["most" if more else "least" for more in self.maximize]
        aims = [
            f"{sense} {name}" + (f" ({unit})" if unit else "")
            for sense, name, unit in zip(senses, self.objectives, self.units, strict=True)
        ]
        words = f"Front of {counted(len(self), 'design')}: {', '.join(aims)}."
        if self._is_verified:
            words += " Checked in EPANET."
        if self.failing:
            words += f" Row {some(self.failing)} fails the limits."
        table = self.table.to_html(max_rows=10, max_cols=len(aims) + 8, float_format=_shown, border=0)
        return f'<div class="tex2jax_ignore mathjax_ignore"><p>{html.escape(words)}</p>{table}</div>'

    def merge(self, *others: Front) -> Front:
        """Join this front with others, such as runs with other seeds.

        Runs with other objectives, prices or limits are refused.

        Returns
        -------
        Front
            The designs of all that none dominates.
        """
        for other in others:
            if not isinstance(other, Front):
                raise InputError(f"Cannot merge a {type(other).__name__}. Use front.merge(second, third).")
            if (other.problem is None) != (self.problem is None):
                raise InputError("Only one of these fronts has a problem. Use Front.from_csv(path, problem).")
            if self.problem is not None:
                require_same(self.problem, other.problem, other._X)
            elif other.maximize != self.maximize or other._header() != self._header():
                raise InputError("These fronts have different columns or senses. Merge runs of one problem.")
        fronts = (self, *others)
        union = copy(self)
        union.F, union._X = stack([f.F for f in fronts]), stack([f._X for f in fronts])
        union._is_verified, union.dropped = all(f._is_verified for f in fronts), 0
        if self.problem is None:
            union._columns = pd.concat([f._columns for f in fronts], ignore_index=True)
            whole = union._build_table()
            union._X = whole.groupby(list(whole.columns), dropna=False).ngroup().to_numpy()
        passes = np.concatenate([~np.isin(np.arange(len(f)), f.failing) for f in fronts])
        if not passes.any():
            raise nothing_feasible(self.problem, union._X, np.ones(len(union)))
        union.failing = ()
        return union._take(_best(union._X, union.F, np.flatnonzero(passes)))

    def thin(self, n: int) -> Front:
        """Spread fewer designs evenly over the front.

        It takes the best in each objective, and then always the design farthest from those taken.

        Returns
        -------
        Front
            At most ``n`` designs.
        """
        if not isinstance(n, Integral) or n < 1:
            raise InputError(f"Cannot thin a front to {n!r} designs. Give a whole number of at least 1.")
        return self if n >= len(self) else self._take(pareto.spread(self.F, n))

    def verified(self) -> Front:
        """The front with every design solved again by EPANET, and with EPANET's objective values.

        Designs that EPANET finds infeasible are left out and counted in the new front's :attr:`dropped`.
        Those that its values show to be dominated go too. A front that has no water problem, or that has
        been verified already, is returned as it is.

        Returns
        -------
        Front
            The designs that pass in EPANET.
        """
        if self._is_verified or not hasattr(self.problem, "verify"):
            return self
        return self._of_verified(self.problem, self._X, *self.problem.verify(self._X))

    @classmethod
    def _of_verified(cls, problem: Problem, X: np.ndarray, F: np.ndarray, G: np.ndarray) -> Front:
        front = cls(problem, X, F, G)
        front._is_verified, front.dropped = True, int(np.count_nonzero(total_violation(F, G)))
        return front

    def to_csv(self, path: str | PathLike[str]) -> Front:
        """Write the table of the :meth:`verified` front. It warns if EPANET found designs infeasible.

        Returns
        -------
        Front
            That front, whose rows are the file's.
        """
        refuse_own_input(self.problem, path)
        front = self.verified()
        write_csv(front._build_table(), path)
        if front is not self and front.dropped:
            message = f"EPANET finds {front.dropped} of {len(self)} designs infeasible; {path} omits them."
            warnings.warn(message, stacklevel=2)
        return front

    def pipe_statistics(self) -> pd.DataFrame:
        """How each pipe's diameter varies over the front, in mm, with 0 for no pipe.

        Returns
        -------
        pandas.DataFrame
            A row for each pipe: ``min``, ``mean``, ``max``, ``std`` (over n), ``cv`` (``std / mean``, or 0
            for a pipe that is never built), ``median`` and ``mode`` (the smallest of the commonest).
        """
        names = [name for name in self.table.columns if str(name).lower().startswith("pipe:")]
        if not names:
            raise InputError("This front has no 'pipe:<id>' columns. Use the front of a pipe-sizing problem.")
        pipes = pd.Index([name.partition(":")[2] for name in names], name="pipe")
        sizes = pd.DataFrame(_table.numbers(self.table, names, "The front"), columns=pipes)
        mean, std = sizes.mean(), (sizes - sizes.iloc[0]).std(ddof=0)  # exactly 0 if a pipe never changes
        spread = {"min": sizes.min(), "mean": mean, "max": sizes.max(), "std": std}
        cv = (std / mean).fillna(0.0)
        return pd.DataFrame(spread | {"cv": cv, "median": sizes.median(), "mode": sizes.mode().iloc[0]})

    def pressures(self, row: int) -> pd.DataFrame:
        """One design's pressures, from EPANET.

        Returns
        -------
        pandas.DataFrame
            m: a row for each junction, and a column for each loading.
        """
        return self._method("pressures", row)()

    def velocities(self, row: int) -> pd.DataFrame:
        """One design's velocities, from EPANET.

        Returns
        -------
        pandas.DataFrame
            m/s: a row for each pipe, and a column for each loading.
        """
        return self._method("velocities", row)()

    def results(self, row: int) -> SimulationResults:
        """Run one design through its file's period in EPANET.

        Returns
        -------
        wntr.sim.SimulationResults
            DataFrames in SI, by time in s and id: see ``Results.to_wntr``.
        """
        return self._method("results", row)()

    def model(self, row: int) -> WaterNetworkModel:
        """One design, for WNTR.

        Returns
        -------
        wntr.network.WaterNetworkModel
            A new one, in SI.
        """
        return self._method("model", row)()

    def write_inp(self, row: int, path: str | PathLike[str], *, allow_failing: bool = False) -> None:
        """Write one design as an EPANET file. One that EPANET fails is refused, unless ``allow_failing``."""
        refuse_own_input(self.problem, path)
        self._method("write_inp", row)(path, **{"allow_failing": True} if allow_failing else {})

    def _method(self, method: str, row: int) -> partial:
        """A water problem's method, with one design as its first argument."""
        if not isinstance(row, Integral) or not -len(self) <= row < len(self):
            raise InputError(f"The front has no row {row!r}. Its rows are 0 to {len(self) - 1}.")
        x = self.X[row]
        if not hasattr(self.problem, method):
            kind = type(self.problem).__name__
            raise InputError(f"'{method}' needs a water problem, and this one is {kind}.")
        return partial(getattr(self.problem, method), x)

    def _header(self) -> list[str]:
        return [*self.objectives, *(() if self._columns is None else sorted(self._columns.columns))]

    def _build_table(self) -> pd.DataFrame:
        values = pd.DataFrame(self._objectives.flip(self.F), columns=list(self.objectives))
        designs = self._columns if self.problem is None else _table.design_table(self.problem, self._X)
        return pd.concat([values, designs], axis=1)

    def _take(self, rows: np.ndarray) -> Front:
        front = copy(self)
        vars(front).pop("table", None)
        front._X, front.F = self._X[rows], self.F[rows]
        front.failing = tuple(np.flatnonzero(np.isin(rows, self.failing)).tolist())
        if self._columns is not None:
            front._columns = self._columns.iloc[rows].reset_index(drop=True)
        return front


def _shown(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:.5g}"


def _best(X: np.ndarray, F: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return pareto.distinct(X, rows[pareto.nondominated(F[rows])])


def total_violation(F: np.ndarray, G: ArrayLike | None) -> np.ndarray:
    """The total violation of each design. It is infinite where a value is not a number."""
    total = np.zeros(len(F)) if G is None else np.maximum(np.reshape(G, (len(F), -1)), 0).sum(axis=1)
    return np.where(np.isfinite(F).all(axis=1) & ~np.isnan(total), total, np.inf)


def constraints(G: np.ndarray, H: np.ndarray) -> np.ndarray:
    """Inequalities and equalities as one array, where 0 or less is feasible."""
    return np.hstack([G, np.abs(H) - 1e-4])  # pymoo's tolerance on equalities
