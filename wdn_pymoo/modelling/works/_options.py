"""Variables that each pick one of some numbers, and the table of a front that shows those numbers."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from wdn_pymoo.errors import InputError
from wdn_pymoo.front import numbers

_MOST_OPTIONS = np.iinfo(np.int16).max


class Options:
    """The numbers that each variable may stand for, by the name of its column."""

    def __init__(self, options: Mapping[str, Iterable[float]]) -> None:
        if not isinstance(options, Mapping) or not options:
            raise InputError('options needs numbers for each variable, as in {"valve:V1": [20, 30, 40]}.')
        self.columns = {str(name): _checked(name, values) for name, values in options.items()}
        self.counts = np.array([len(values) for values in self.columns.values()])

    def values(self, X: np.ndarray) -> np.ndarray:
        """The numbers that designs pick, in the shape of ``X``."""
        indices = option_indices(X, self.counts).T
        picked = [values[index] for values, index in zip(self.columns.values(), indices, strict=True)]
        return np.column_stack(picked).reshape(np.shape(X))

    def from_table(self, table: pd.DataFrame) -> np.ndarray:
        """The designs whose numbers a table has."""
        X = np.empty((len(table), len(self.columns)), np.int64)
        for variable, (name, values) in enumerate(self.columns.items()):
            cells = numbers(table, [name], "The table")
            X[:, variable] = np.abs(cells - values).argmin(axis=1)
            if not (fits := np.isclose(cells[:, 0], values[X[:, variable]])).all():
                row = int(np.argmin(fits))
                raise InputError(
                    f"'{name}' is {cells[row, 0]:g} in data row {row + 1}, which is none of its options. "
                    "Read the front with the problem that it came from."
                )
        return X


def _checked(name: str, given: Iterable[float]) -> np.ndarray:
    try:
        values = np.array(list(given), dtype=float)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim != 1 or not 0 < len(values) <= _MOST_OPTIONS or not np.isfinite(values).all():
        raise InputError(f"The options of '{name}' must be a list of 1 to {_MOST_OPTIONS:,} finite numbers.")
    return values


def option_indices(X: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Designs as rows of checked indices. Reals are rounded, as pymoo's default operators make them."""
    X = np.atleast_2d(X)
    if X.ndim != 2 or X.shape[1] != len(counts):
        raise InputError(
            f"Designs of the shape {X.shape} were given. Each needs {len(counts)} option indices."
        )
    if X.dtype.kind not in "iub":
        X = np.rint(X.astype(float))
    highest = X.view(X.dtype.str.replace("i", "u"))  # in which a negative index is very high
    if X.dtype.kind == "f" or X.itemsize == 1:
        highest = np.where(X >= 0, X, np.inf)
    if X.size and not highest.max() < counts.min() and not (highest.max(axis=0) < counts).all():
        row, column = np.argwhere(~((X >= 0) & (counts > X)))[0]
        raise InputError(
            f"Variable {column} is {X[row, column]}. Give an option index from 0 to {counts[column] - 1}."
        )
    return X.astype(np.int16, order="C", copy=False)
