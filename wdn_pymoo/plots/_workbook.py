"""A plan as a workbook."""

import io

import pandas as pd

from wdn_pymoo._io.files import FilePath, write_atomic
from wdn_pymoo._io.shown_units import Units
from wdn_pymoo.hydraulics import clock
from wdn_pymoo.plots._tables import page_table
from wdn_pymoo.problems import Plan, titled

_WIDEST = 60  # characters of a column


def plan_units(plan: Plan, units: str) -> Units:
    """Those that a plan is handed over in."""
    system = plan.view.scenes[0].system
    return Units.chosen(units, system.network.option("UNITS"), system.gravity)


def _criteria(plan: Plan, units: Units) -> pd.DataFrame:
    rows = []
    for _, _, one in plan.view.criteria:
        title = titled(one.criterion)
        unit, factor = units.of(one.unit, title)
        when = clock(one.when) if isinstance(one.when, float) else one.when
        result = "fail" if not one.holds else "no worse" if one.excused else "pass"
        figures = one.limit * factor, one.worst * factor
        rows.append((one.scenario or "design", title, result, *figures, unit, ", ".join(one.where[:5]), when))
    return pd.DataFrame(
        rows, columns=["Scenario", "Criterion", "Result", "Limit", "Worst", "Unit", "Where", "When"]
    )


def plan_tables(plan: Plan, units: Units) -> dict[str, pd.DataFrame]:
    """By title, with readable headers and in the reader's units."""
    criteria = _criteria(plan, units)
    matrix = criteria.pivot_table("Result", "Criterion", "Scenario", "first", sort=False)
    tables = {
        "Criteria": criteria,
        "Scenarios": matrix.fillna("").rename(columns=lambda name: f"Under {name}"),
        "Projects": plan.projects,
        "Years": plan.years,
        "Works": plan.works,
        "Hydrants": plan.view.tables.get("Hydrants"),
    }
    shown = (page_table(title, table, units) for title, table in tables.items() if table is not None)
    return {one["name"]: pd.DataFrame(one["rows"], columns=one["columns"]) for one in shown}


def write_workbook(plan: Plan, path: FilePath, units: str = "auto") -> None:
    """Write a plan as an .xlsx file: its criteria, scenarios, projects, years, works and hydrants.

    Parameters
    ----------
    plan
        From a problem's ``phased(x)``.
    units
        ``"si"``, ``"us"``, or ``"auto"`` to follow the network's file.
    """
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font

    book = Workbook()
    book.remove(book.active)
    for title, table in plan_tables(plan, plan_units(plan, units)).items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "B2"
        for column, (header, values) in enumerate(table.items(), 1):
            for row, value in enumerate([header, *values.dropna().reindex(table.index).tolist()], 1):
                cell = sheet.cell(row, column)
                if isinstance(value, str):
                    cell.value = ILLEGAL_CHARACTERS_RE.sub(" ", value)
                    cell.data_type = "s"  # or text that starts with = would be a formula
                elif pd.notna(value):
                    cell.value = value
                    cell.number_format = "#,##0" if abs(value) >= 1000 or value == int(value) else "0.00"
            sheet.cell(1, column).font = Font(bold=True)
            longest = max(len(text) for text in (header, *values) if isinstance(text, str))
            sheet.column_dimensions[sheet.cell(1, column).column_letter].width = min(
                max(longest, 10) + 2, _WIDEST
            )
    book.save(buffer := io.BytesIO())
    write_atomic(path, buffer.getvalue())
