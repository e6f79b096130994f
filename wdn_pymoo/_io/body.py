"""Which rows under a header are data, and which are headings, remarks, totals or left out by the user."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from wdn_pymoo._io.layout import Layout
from wdn_pymoo._io.matching import Wanted, is_value, named
from wdn_pymoo._io.numbers import readings
from wdn_pymoo._io.options import settings
from wdn_pymoo._io.tables import TOTAL, Table
from wdn_pymoo._io.units import words
from wdn_pymoo.errors import InputError, did_you_mean, some


@dataclass
class Body:
    """The rows of data, the heading above each, the text around them, and sentences on what was left out."""

    table: Table
    sections: list[str]
    remarks: list[str]
    notes: list[str] = field(default_factory=list)

    def keep(self, rows: Sequence[int]) -> None:
        """Leave the other rows out."""
        table = self.table
        self.table = replace(
            table, rows=[table.rows[at] for at in rows], lines=[table.lines[at] for at in rows]
        )
        self.sections = [self.sections[at] for at in rows]

    def where(self, rows: Sequence[int]) -> str:
        """Such as ``lines 4, 9``."""
        word = "row" if self.table.separator is None else "line"
        return f"{word if len(rows) == 1 else word + 's'} {some((self.table.lines[at] for at in rows), 5)}"


def read_body(layout: Layout, wanted: Wanted, measured: Sequence[int], labels: Sequence[int]) -> Body:
    """``measured`` are the positions of the columns that hold numbers, and ``labels`` of those with ids."""
    table = layout.table
    body = Body(table, [], list(layout.titles))
    section = layout.titles[-1] if layout.titles else ""
    texts: list[int] = []
    totals: list[int] = []
    for at, cells in enumerate(table.rows):
        if TOTAL.search("\n".join([cells[column] for column in labels if cells[column]] or cells)):
            totals.append(at)
        elif not any(is_value(cells[column]) for column in measured):
            filled = [cell for cell in cells if cell]
            if filled in layout.header_rows or filled == table.header:
                texts.append(at)
            elif _is_remark(cells, filled, labels, len(measured)):
                if len(filled) > 1 and wanted.merit(cells) and any(map(is_value, _next_row(table, at))):
                    raise InputError(
                        f"{table.place(at)}: a second table starts here, with other columns. "
                        "Keep one table in the file, or give both the same header."
                    )
                texts.append(at)
                section = " ".join(filled)
                body.remarks.append(section)
        body.sections.append(section)
    if 2 * len(totals) > len(table.rows):  # a name, then
        totals = []
    if not totals and _ends_in_sums(table, measured):
        totals = [len(table.rows) - 1]
    for rows, what in ((texts, "Text between or below the rows"), (totals, "A total")):
        if rows:
            body.notes.append(f"{what} is passed over ({body.where(rows)}).")
    left_out = {*texts, *totals}
    kept = [at for at in range(len(table.rows)) if at not in left_out]
    body.keep(kept)
    _select(body)
    return body


def _next_row(table: Table, at: int) -> list[str]:
    return table.rows[at + 1] if at + 1 < len(table.rows) else []


def _is_remark(cells: list[str], filled: list[str], labels: Sequence[int], measured: int) -> bool:
    """Whether a row without values is a heading or a note, and not a row of data that lacks its values."""
    if any(map(is_value, filled)) or not filled:
        return False
    sentence = " " in filled[0] or filled[0].endswith(":")
    if measured == 1 and not labels and re.fullmatch(r"\w+ \d+", filled[0]):  # "Hour 5", in a series
        return False
    if len(filled) > 1:
        return sentence and measured > 0
    return sentence or (measured > 1 and not any(cells[column] for column in labels))


def _ends_in_sums(table: Table, measured: Sequence[int]) -> bool:
    """Whether the last row lacks a label that all others have, and holds the sums of their values."""
    if len(table.rows) < 3:
        return False
    *rows, last = table.rows
    if not any(not cell and all(row[at] for row in rows) for at, cell in enumerate(last)):
        return False
    for mark in ".,":
        columns = [
            [readings(row[at]).get(mark, math.nan) for row in table.rows] for at in measured if last[at]
        ]
        if columns and all(math.isclose(sum(values[:-1]), values[-1]) for values in columns):
            return True
    return False


def filled_down(cells: Sequence[str]) -> list[str]:
    """The cells of a column in which an empty one stands for the one above, as under merged cells."""
    filled, last = [], ""
    for cell in cells:
        last = cell or last
        filled.append(last)
    return filled


def _select(body: Body) -> None:
    """Keep the rows that the user asks for."""
    for setting in settings("rows", body.table.name):
        table = body.table
        columns = named(table.header, setting.key)
        if columns:
            cells = filled_down(table.texts(columns[0]))
        elif setting.key.lower() == "section" and any(body.sections):
            cells = body.sections
        else:
            hint = did_you_mean(setting.key, filter(None, table.header))
            setting.miss = f"{table.name} has no such column.{hint}"
            continue
        setting.used = True
        for value in setting.values:
            if _plain(value) not in set(map(_plain, set(cells))):
                hint = did_you_mean(value, dict.fromkeys(filter(None, cells)))
                raise InputError(f"rows: {table.name} has no row whose '{setting.key}' is '{value}'.{hint}")
        values = set(map(_plain, setting.values))
        body.keep([at for at, cell in enumerate(cells) if _plain(cell) in values])
        body.notes.append(f"Only the rows whose '{setting.key}' is {' or '.join(setting.values)} are used.")


def _plain(cell: str) -> str:
    return words(cell).replace(" ", "")
