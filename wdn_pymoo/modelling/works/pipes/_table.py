"""Pipe designs as the columns of a front, and back."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from wdn_pymoo.errors import InputError, some
from wdn_pymoo.modelling.works.pipes._slots import Variable


def _columns(variable: Variable) -> dict[str, np.ndarray]:
    """Each column of a variable, with its value for every option."""
    columns = {}
    for slot in variable.shown:
        columns[f"pipe:{slot.pipe}"] = np.round(slot.diameter * 1000, 6)
        if variable.actions:
            columns[f"action:{slot.old}"] = np.array(variable.actions, dtype=object)
    return columns


def to_table(variables: Sequence[Variable], X: np.ndarray) -> pd.DataFrame:
    """``pipe:<id>`` in mm, 0 for no pipe, and ``action:<id>`` for an old pipe."""
    return pd.DataFrame(
        {
            name: values[X[:, i]]
            for i, variable in enumerate(variables)
            for name, values in _columns(variable).items()
        }
    )


def from_table(variables: Sequence[Variable], table: pd.DataFrame) -> np.ndarray:
    """The inverse of :func:`to_table`."""
    wanted = [_columns(variable) for variable in variables]
    if missing := [name for columns in wanted for name in columns if name not in table]:
        raise InputError(
            f"The table lacks the column {some(missing)}. Use the problem that it was made with."
        )
    X = np.empty((len(table), len(variables)), dtype=int)
    for index, columns in enumerate(wanted):
        fits = np.array(True)
        for name, values in columns.items():
            if values.dtype == object:
                fits = fits & (table[name].to_numpy(dtype=object)[:, None] == values)
            else:
                given = pd.to_numeric(table[name], errors="coerce").to_numpy(dtype=float)
                fits = fits & (np.abs(given[:, None] - values) < 5e-3)
            if not fits.any(axis=1).all():
                row = int(fits.any(axis=1).argmin())
                raise InputError(
                    f"Row {row}, column '{name}': {table[name].iloc[row]} is no option there. "
                    f"Use one of {some(dict.fromkeys(values), 20)}, the same for all pipes of a group."
                )
        X[:, index] = fits.argmax(axis=1)
    return X
