"""A study's check as tables for the terminal."""

import re

import pandas as pd

from wdn_pymoo._io.shown_units import Units
from wdn_pymoo.problems import titled

_WIDTH = 110
_MOST_ROWS = 20
_MEASURED = ("m", "m/s", "L/s", "h", "a day")  # the other criteria only count faults
_SUFFIXES = {"mm": "mm", "m": "m", "m3": "m³"}


def matrix(scenarios: pd.DataFrame, units: Units) -> str:
    """A row for each criterion and a column for each scenario, with the verdict and the worst value."""
    cells: dict[str, dict[str, str]] = {}
    for row in scenarios.itertuples():
        title = titled(row.constraint)
        unit, factor = units.of(row.unit, title)
        figure = (
            f" {row.worst * factor:,.2f} {unit}" if row.unit in _MEASURED and abs(row.worst) < 1e4 else ""
        )
        cells.setdefault(title, {})[row.scenario] = row.result.replace("fail", "FAIL") + figure
    table = pd.DataFrame.from_dict(cells, orient="index").reindex(cells)
    return table[scenarios["scenario"].unique()].fillna("-").to_string(line_width=_WIDTH, col_space=16)


def listing(table: pd.DataFrame, units: Units) -> str:
    """The first rows of a table whose columns' names end in their units."""
    shown = table.reset_index().head(_MOST_ROWS)
    if "details" in shown:
        shown["details"] = [units.text(words) for words in shown["details"]]
    for column in list(shown):
        if (suffix := re.sub(".*_", "", column)) in _SUFFIXES:
            unit, factor = units.of(_SUFFIXES[suffix])
            shown[column] *= factor
            shown = shown.rename(columns={column: f"{column.removesuffix(suffix)}({unit})"})
    shown = shown.rename(columns=lambda column: column.replace("_", " "))
    more = f"\n... and {len(table) - _MOST_ROWS:,} more" if len(table) > _MOST_ROWS else ""
    return shown.to_string(index=False, na_rep="-", float_format=_figure, line_width=_WIDTH) + more


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
