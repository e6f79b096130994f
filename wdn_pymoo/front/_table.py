"""The table of a front: its objective columns, then the columns of its designs."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from wdn_pymoo.errors import InputError, did_you_mean, some

if TYPE_CHECKING:
    from pymoo.core.problem import Problem

# Whether each built-in objective is maximised. It is known here so that reading a front loads no engine.
MAXIMIZED = {
    "cost": False,
    "resilience": True,
    "todini": True,
    "pressure_benefit": True,
    "pressure_deficit": False,
    "carbon": False,
    "velocity": False,
    **dict.fromkeys(("score", "supply", "equanimity", "worst_share"), True),
    **dict.fromkeys(("pressure_violation", "energy", "capital_cost", "energy_cost", "carbon_cost"), False),
    **dict.fromkeys(("worst_cost", "max_regret"), False),
    **dict.fromkeys(("scenario_violation", "short_junctions", "missing_fire_flow"), False),
    **dict.fromkeys(("closures", "max_closures", "starts", "life_cycle_cost", "peak_power"), False),
    **dict.fromkeys(("leakage", "water_age", "undelivered", "valve_turns", "sites"), False),
    "reliability": True,
}
MAX_OBJECTIVES = 255  # moocore's
_DESIGN_COLUMN = re.compile(r"\w+:.+|x\d+")
_PLAIN_OBJECTIVE = re.compile(r"f\d+")


@dataclass(frozen=True)
class Objectives:
    """The name, sense and unit of each column of ``F``."""

    names: tuple[str, ...]
    maximize: tuple[bool, ...]
    units: tuple[str, ...]

    def __post_init__(self) -> None:
        if len(self.names) > MAX_OBJECTIVES:
            raise InputError(
                f"There are {len(self.names):,} objectives, and the limit is {MAX_OBJECTIVES}. Name fewer."
            )

    @classmethod
    def of(cls, problem: Problem) -> Objectives:
        """A problem's ``criteria``; ``f1``, ``f2``, ... for the columns of ``F`` that have none."""
        named = [(one.name, one.maximize, one.unit) for one in getattr(problem, "criteria", None) or ()]
        plain = [(f"f{i + 1}", False, "") for i in range(len(named), problem.n_obj)]
        return cls(*zip(*named[: problem.n_obj], *plain, strict=True))

    def flip(self, values: np.ndarray) -> np.ndarray:
        """From pymoo's signs to natural ones, or back."""
        return values * np.where(self.maximize, -1.0, 1.0) + 0.0  # adding 0 clears the sign of -0


def design_table(problem: Problem, X: np.ndarray) -> pd.DataFrame:
    """The problem's own columns for some designs, or ``x1``, ``x2``, ... for a plain pymoo problem."""
    if hasattr(problem, "design_table"):
        return problem.design_table(X).reset_index(drop=True)
    if X.ndim == 1:  # mixed variables: a dict for each design
        return pd.DataFrame(list(X))
    return pd.DataFrame(X, columns=[f"x{i + 1}" for i in range(X.shape[1])])


def designs_from_table(problem: Problem, table: pd.DataFrame, source: str) -> np.ndarray:
    """The inverse of :func:`design_table`."""
    if hasattr(problem, "designs_from_table"):
        try:
            return problem.designs_from_table(table)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
    if getattr(problem, "vars", None):
        names = [find_column(table, name, source) for name in problem.vars]
        return np.array(table[names].to_dict("records"))
    return numbers(table, [f"x{i + 1}" for i in range(problem.n_var)], source)


def find_column(table: pd.DataFrame, name: str, source: str) -> str:
    """The column with a name, in any letter case."""
    found = [name] if name in table.columns else [c for c in table.columns if str(c).lower() == name.lower()]
    if len(found) != 1:
        raise InputError(f"{source} has no column '{name}'.{did_you_mean(name, map(str, table.columns))}")
    return found[0]


def numbers(table: pd.DataFrame, names: Iterable[str], source: str) -> np.ndarray:
    """Some columns as an array of finite numbers."""
    columns = []
    for name in names:
        cells = table[find_column(table, name, source)]
        values = pd.to_numeric(cells, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
        if not np.isfinite(values).all():
            row = int(np.argmin(np.isfinite(values)))
            cell = cells.iloc[row]
            found = "has no value" if pd.isna(cell) or cell == "" else f"holds '{cell}'"
            raise InputError(f"{source}: '{name}' {found} in data row {row + 1}. Put a number there.")
        columns.append(values)
    return np.column_stack(columns)


def table_objectives(
    table: pd.DataFrame, minimize: str | Iterable[str], maximize: str | Iterable[str], source: str
) -> Objectives:
    """The objectives of a table: the columns that are named, or else those with our own names."""
    senses: dict[str, bool] = {}
    for names, sense in ((minimize, False), (maximize, True)):
        for name in [names] if isinstance(names, str) else names:
            if senses.setdefault(find_column(table, name, source), sense) != sense:
                raise InputError(f"'{name}' is both minimised and maximised. Choose one.")
    if not senses:
        columns = [c for c in table.columns if c.lower() in MAXIMIZED or _PLAIN_OBJECTIVE.fullmatch(c)]
        others = [c for c in table.columns if c not in columns and not _DESIGN_COLUMN.fullmatch(c.lower())]
        unknown = [c for c in others if pd.to_numeric(table[c], errors="coerce").notna().any()]  # not remarks
        if unknown or not columns:
            raise InputError(
                f"{source}: cannot tell what to do with the columns {some(unknown or table.columns)}. "
                "Name the objectives with minimize=[...] and maximize=[...], or pass the problem."
            )
        senses = {c: MAXIMIZED.get(c.lower(), False) for c in columns}
    ordered = [c for c in table.columns if c in senses]
    return Objectives(tuple(ordered), tuple(senses[c] for c in ordered), ("",) * len(ordered))
