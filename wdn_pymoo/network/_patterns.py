"""Time patterns."""

import os
from collections.abc import Sequence

import numpy as np
import pandas as pd

from wdn_pymoo._io.columns import Column
from wdn_pymoo._io.matching import is_value
from wdn_pymoo._io.reader import Sheet, read_columns
from wdn_pymoo._io.series import STEP, hourly
from wdn_pymoo._io.tables import TableSource
from wdn_pymoo._io.units import Kind
from wdn_pymoo.errors import InputError

_COLUMNS = (
    Column(
        "multiplier",
        r"mult\w*|moltipl\w+|\w*fa[ck]?tor\w*|facteurs?|fattore|[ck]oef\w*",
        Kind("multiplier", {"": 1.0, "percent": 0.01}, (), (0, 200)),
        weak=r"pattern|\w*ganglinie|courbe|modulation|patron|padrao|curva",
        fits=lambda cells: any(map(is_value, cells)),
    ),
    STEP,
)


def load_pattern(source: TableSource | pd.Series | Sequence[float] | np.ndarray) -> np.ndarray:
    """The multipliers of a time pattern, by the hour from midnight. None is negative.

    Parameters
    ----------
    source : path, DataFrame or sequence
        A table has one column of multipliers, perhaps beside one of times, or a single row of them.
    """
    if isinstance(source, str | os.PathLike | pd.DataFrame):
        return _from_sheet(read_columns(source, "pattern", _COLUMNS, bare=_without_header))
    try:
        values = np.array(source, dtype=float)
    except (TypeError, ValueError):
        raise InputError("A pattern must be a path, a DataFrame or a sequence of numbers.") from None
    if values.ndim != 1 or not values.size:
        raise InputError(f"A pattern must be one row of multipliers, but has the shape {values.shape}.")
    for step in np.flatnonzero(~np.isfinite(values) | (values < 0)).tolist():
        raise InputError(f"Multiplier {step} of the pattern is {values[step]}. It must be finite, from 0 up.")
    return values


def _without_header(rows: list[list[str]]) -> list[str] | None:
    """Numbers alone are multipliers, and so are those beside clock times or a count."""
    if not all(map(is_value, rows[0])):
        return None
    firsts = [row[0] for row in rows]
    counted = len(rows) > 3 and any(
        firsts == [str(at + start) for at in range(len(rows))] for start in (0, 1)
    )
    if all(len(row) == 2 and (counted or ":" in row[0]) for row in rows):
        return ["time", "multiplier"]
    return (
        ["multiplier"]
        if all(len(row) == 1 for row in rows) or (len(rows) == 1 and len(rows[0]) > 2)
        else None
    )


def _from_sheet(sheet: Sheet) -> np.ndarray:
    values = sheet.values("multiplier")
    for row in np.flatnonzero(values < 0).tolist():
        raise InputError(f"{sheet.place(row, 'multiplier')}: the multiplier {values[row]:g} is negative.")
    if (
        "%" in sheet.reading.columns["multiplier"]["unit"]
        and len(values) > 3
        and abs(values.sum() - 1) < 0.02
    ):
        sheet.note("The percentages add up to 100, so each is read as a share of the whole period's demand.")
        values = values * len(values)
    return hourly(sheet, values)
