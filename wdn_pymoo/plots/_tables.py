"""A table as the report's page takes it, with readable headers and the reader's units."""

import re

import numpy as np
import pandas as pd

from wdn_pymoo._io.shown_units import Units, figure
from wdn_pymoo.plots._style import Spec, caption

_SUFFIXES = {
    "m_s": "m/s",
    "l_s": "L/s",
    "lps": "L/s",
    "m3s": "m³/s",
    "m3_s": "m³/s",
    "m3": "m³",
    "mm": "mm",
    "m": "m",
    "km": "km",
    "h": "h",
    "kw": "kW",
    "kwh": "kWh",
    "mwh": "MWh",
    "t": "t",
}
_NAME_AND_UNIT = re.compile(rf"(.+?)(?:_({'|'.join(_SUFFIXES)})| \((.+)\))")

_WORKS = {
    "action": "work",
    "old_diameter_mm": "today_mm",
    "new_diameter_mm": "design_mm",
}
_MONEY = re.compile(r".*(cost|regret).*|running_total|price when built")


def works_table(works: pd.DataFrame, currency: str, units: Units) -> Spec:
    """``works.csv`` without the columns that say nothing. ``keys`` are the columns' names in that file."""
    table = works.reset_index().drop(columns="running_total", errors="ignore")
    if (is_tank := table["action"].str.contains("tank")).any():  # its diameter is no size of pipe
        across = (figure(mm / 1000, "m", ".1f") + " across" for mm in table["new_diameter_mm"])
        rows = zip(table["details"], across, is_tank, strict=True)
        table["details"] = [units.text(words + ", " + wide if tank else words) for words, wide, tank in rows]
        table.loc[is_tank, ["old_diameter_mm", "new_diameter_mm"]] = np.nan
    idle = [name for name, cells in table.items() if (cells.isna() | (cells == "")).all()]
    if "year" in table and (table["year"] == 1).all():
        idle.append("year")
    table = table[sorted(table.columns.difference(idle, sort=False), key=lambda name: name == "without_it")]
    titles = _WORKS | ({"pipe": "item"} if works["action"].str.contains("tank|pump|valve").any() else {})
    return page_table("Works", table.rename(columns=titles), units, currency) | {"keys": list(table)}


def page_table(name: str, table: pd.DataFrame, units: Units, currency: str = "") -> Spec:
    """A column's unit is its suffix, as in ``length_m``, or stands in brackets. A named index is a column.

    A header that does not start in lower case may hold an id, and is shown as it is.
    """
    if any(table.index.names):
        table = table.reset_index(allow_duplicates=True)
    headers, columns = [], []
    for column, cells in table.items():
        is_name = str(column)[:1].islower()
        match = _NAME_AND_UNIT.fullmatch(str(column)) if is_name else None
        words, unit = (match[1], match[2] or match[3]) if match else (str(column), "")
        unit, factor = units.of(_SUFFIXES.get(unit, unit), words)
        unit = unit or currency * bool(_MONEY.fullmatch(words))
        if words == "without_it":
            cells = pd.Series([one and "Without it, " + one for one in cells.fillna("")], dtype=object)
        words = {"holds": "passes", "without_it": "what it is for"}.get(words, words)
        headers.append(caption(words, unit) if is_name else words)
        columns.append([_cell(value, factor, units) for value in cells.tolist()])
    return {"name": name, "columns": headers, "rows": list(zip(*columns, strict=True))}


def _cell(value: object, factor: float, units: Units) -> float | str | None:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float | int | np.number):
        return float(f"{float(value) * factor:.10g}") if np.isfinite(value) else None
    return None if value is None else units.text(value if isinstance(value, str) else str(value))
