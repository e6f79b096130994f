"""The one reader of users' tables: columns by meaning, values in SI, and a record of what was read."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from wdn_pymoo._io.body import Body, read_body
from wdn_pymoo._io.bounds import TABLE, Bounds
from wdn_pymoo._io.columns import Column
from wdn_pymoo._io.layout import Bare, locate
from wdn_pymoo._io.matching import Match, Wanted, titled
from wdn_pymoo._io.measure import Measure, empty_cell, own_unit
from wdn_pymoo._io.numbers import parts
from wdn_pymoo._io.options import ask
from wdn_pymoo._io.record import Reading
from wdn_pymoo._io.tables import Table, TableSource
from wdn_pymoo._io.units import NUMBER, Kind
from wdn_pymoo.errors import InputError, some


class Sheet:
    """A table whose columns are known by their meanings. Asking for a column records it as read."""

    def __init__(self, body: Body, wanted: Wanted, found: dict[str, list[Match]], reading: Reading) -> None:
        self.name, self.body, self.reading = body.table.name, body, reading
        self._wanted, self._found = wanted, found
        self._used: set[int] = set()
        self._cells: dict[str, list[str]] = {}
        self._mark_used()

    @property
    def table(self) -> Table:
        """The rows of data, with every column."""
        return self.body.table

    def __len__(self) -> int:
        return len(self.table.rows)

    def __contains__(self, meaning: str) -> bool:
        return meaning in self._found

    def candidates(self, meaning: str) -> list[Match]:
        """The columns that may have a meaning."""
        return self._found.get(meaning, [])

    def assign(self, meaning: str, matches: list[Match], cells: list[str] | None = None) -> None:
        """Say which columns have a meaning after all, and perhaps what its cells are in their place."""
        self._found[meaning] = matches
        if not matches:
            del self._found[meaning]
        if cells is not None:
            self._cells[meaning] = cells

    def match(self, meaning: str) -> Match:
        """The column with a meaning. The user is asked if there are several."""
        matches = self._found[meaning]
        if len(matches) > 1:
            titles = [titled(self.table, match.at[0]) for match in matches]
            names = some(f"'{title}'" if not title.isdigit() else f"column {title}" for title in titles)
            raise InputError(
                f"{self.name} has several columns for the {meaning.replace('_', ' ')}: {names}. "
                f"Choose one with {ask('column', f'{meaning}={titles[0]}')}."
            )
        return matches[0]

    def answered(self, meaning: str) -> bool:
        """Whether the user has said which column has a meaning, that none has, or what its unit is."""
        return meaning in self._wanted.chosen

    def spare(self) -> list[int]:
        """The positions of the columns that have no meaning, and that nothing was read from."""
        taken = self._used.union(self._kinds(), self._wanted.declined(self.table))
        return [at for at in range(len(self.table.header)) if at not in taken]

    def total_of(self, meaning: str, matches: list[Match]) -> Match | None:
        """The one of three or more columns that is the sum of the others, which then count as read."""
        values = [one for match in matches if (one := self.peek(meaning, match)) is not None]
        for match, one in zip(matches, values, strict=True) if len(values) == len(matches) > 2 else ():
            if np.allclose(2 * one, np.sum(values, axis=0), 0.005):
                self.note(f"'{self.table.header[match.at[0]]}' is the sum of the others, so it is used.")
                self._mark_used(*(match.at[0] for match in matches))
                return match
        return None

    def missing(self, meaning: str) -> InputError:
        """The question for a column that the table lacks."""
        return self._wanted.missing(self.table, [(meaning,)])

    def header(self, meaning: str) -> str:
        """The header of a column."""
        match = self.match(meaning)
        return " + ".join(self.table.header[at] or f"column {at + 1}" for at in match.at) or match.constant

    def place(self, row: int, meaning: str | None = None) -> str:
        """The file, line and column of a cell, to start a message."""
        return self.table.place(row, next(iter(self.match(meaning).at), None) if meaning else None)

    def cells(self, meaning: str) -> list[str]:
        """The cells of a column as they stand, without recording it as read."""
        match = self.match(meaning)
        return self._cells.get(meaning) or (
            self.table.texts(match.at[0]) if match.at else [match.constant] * len(self)
        )

    def texts(self, meaning: str) -> list[str]:
        """The cells of a column."""
        cells = [str(cell) for cell in self.cells(meaning)]
        if "" in cells and not self._wanted.columns[meaning].blanks:
            raise empty_cell(self.place(cells.index(""), meaning))
        self._record(meaning, "")
        return cells

    def unit(self, meaning: str, kind: Kind | None = None) -> str:
        """The unit that the user, the header or a cell gives a column. Empty if none does."""
        kind, match = kind or self._wanted.columns[meaning].kind or NUMBER, self.match(meaning)
        if match.unit or len(found := kind.named_in(self.header(meaning))) == 1:
            return match.unit or next(iter(found.values()))
        units = (own_unit(parts(cell)) for cell in self.cells(meaning))
        return next((unit for unit in units if unit and kind.factor(unit)), "")

    def values(
        self, meaning: str, *, kind: Kind | None = None, unit: str = "", rising_with: np.ndarray | None = None
    ) -> np.ndarray:
        """A column in SI.

        Parameters
        ----------
        meaning : str
            Which column.
        kind : Kind, optional
            What it measures, if that is not its column's kind.
        unit : str, optional
            The unit where the table names none, if that is not its column's.
        rising_with : ndarray, optional
            Values with which these should rise, which may settle a cell such as ``8.500``.
        """
        column, match = self._wanted.columns[meaning], self.match(meaning)
        column = replace(column, kind=kind or column.kind, unit=unit or column.unit)
        each: list[tuple[int | None, list[str]]] = [(next(iter(match.at), None), self.cells(meaning))]
        each += [(at, self.table.texts(at)) for at in match.at[1:]]
        total, units = np.zeros(len(self)), []
        for at, cells in each:
            measure = Measure(self.table, column, at, cells)
            total += measure.values(match.unit, self._kinds(), rising_with)
            units += measure.units
            if measure.note:
                self.note(measure.note)
            if measure.unit_column is not None:
                self._mark_used(measure.unit_column)
        self._record(meaning, ", ".join(dict.fromkeys(filter(None, units))))
        return total

    def value_at(self, meaning: str, row: int, kind: Kind, unit: str) -> float:
        """One cell that measures something else than its column, in SI. Its own unit counts first."""
        column, at = replace(self._wanted.columns[meaning], kind=kind), self.match(meaning).at[0]
        table = replace(self.table, rows=[self.table.rows[row]], lines=[self.table.lines[row]])
        return float(Measure(table, column, at, table.texts(at)).values(unit, {}, None)[0])

    def peek(self, meaning: str, match: Match, unit: str = "") -> np.ndarray | None:
        """The values that a column would give, or None if it would be refused. Nothing is recorded."""
        column = self._wanted.columns[meaning]
        column = replace(column, blanks=True, unit=unit or column.unit)
        measure = Measure(self.table, column, match.at[0], self.table.texts(match.at[0]))
        try:
            return measure.values(match.unit, self._kinds(), None)
        except InputError:
            return None

    def drop(self, rows: Sequence[int], why: str) -> None:
        """Leave rows out. ``why`` is a sentence without its full stop, to which their lines are added."""
        self.note(f"{why} ({self.body.where(rows)}).")
        left_out = set(rows)
        kept = [at for at in range(len(self)) if at not in left_out]
        self._cells = {meaning: [cells[at] for at in kept] for meaning, cells in self._cells.items()}
        self.body.keep(kept)
        self.reading.rows = len(self)

    def note(self, text: str) -> None:
        """Add to the record of what was read."""
        if text not in self.reading.notes:
            self.reading.notes.append(text)

    def warn(self, text: str) -> None:
        """Tell the user of something implausible."""
        self.reading.warn(text)

    def _record(self, meaning: str, unit: str) -> None:
        self.reading.columns[meaning] = {"header": self.header(meaning), "unit": unit}
        self._mark_used(*self.match(meaning).at)

    def _mark_used(self, *columns: int) -> None:
        self._used.update(columns)
        others = [(at, title) for at, title in enumerate(self.table.header) if at not in self._used]
        self.reading.passed_over = [title or f"column {at + 1}" for at, title in others]

    def _kinds(self) -> dict[int, Kind | None]:
        """What each known column measures, by position."""
        columns = self._wanted.columns
        return {
            at: columns[name].kind for name, found in self._found.items() for one in found for at in one.at
        }


def read_columns(
    source: TableSource,
    what: str,
    columns: Sequence[Column],
    *,
    one_of: Sequence[str] = (),
    bare: Bare | None = None,
    bounds: Bounds = TABLE,
    may_be_empty: bool = False,
) -> Sheet:
    """Read a CSV file, a workbook or a DataFrame.

    Parameters
    ----------
    source : path or DataFrame
        The table.
    what : str
        What it holds, such as ``"price list"``.
    columns : sequence of Column
        What to look for. A header that fits several goes to the first.
    one_of : sequence of str, optional
        Meanings of which the table must have at least one.
    bare : callable, optional
        For a file without a known header. From its rows of cells, gives each column's header, or None.
    bounds : Bounds, optional
        The most that the file may hold.
    may_be_empty : bool, optional
        Whether a header alone is a table.
    """
    name = Path(source).name if isinstance(source, str | os.PathLike) else "the DataFrame"
    wanted = Wanted(name, what, columns, one_of)
    layout = locate(source, wanted, bounds, bare)
    found = wanted.match(layout.table)
    if missing := [need for need in wanted.needs if not any(meaning in found for meaning in need)]:
        raise wanted.missing(layout.table, missing)
    places = [
        (wanted.columns[meaning], at)
        for meaning, matches in found.items()
        for one in matches
        for at in one.at
    ]
    measured = [at for column, at in places if column.kind]
    body = read_body(
        layout, wanted, measured, [at for column, at in places if column.required and not column.kind]
    )
    if not body.table.rows and not may_be_empty:
        raise InputError(f"{name} has no rows under its header.")
    reading = Reading(what, name, layout.sheet, len(body.table.rows), notes=body.notes)
    if layout.turned:
        reading.notes.append("The table runs across the page, so its rows are read as columns.")
    reading.record()
    return Sheet(body, wanted, found, reading)
