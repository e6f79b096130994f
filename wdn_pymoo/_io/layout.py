"""Finding the table in a file by the words of its header, among titles, headings, totals and other sheets."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, takewhile, zip_longest
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from wdn_pymoo._io.bounds import SMALLER_TABLE, Bounds
from wdn_pymoo._io.cells import Grid, Rows, read_grids
from wdn_pymoo._io.matching import Wanted, is_value
from wdn_pymoo._io.options import ask, settings
from wdn_pymoo._io.tables import Table, TableSource, are_units, arrange, frame_table, squared, tidy
from wdn_pymoo.errors import InputError, did_you_mean, some

Bare: TypeAlias = Callable[[list[list[str]]], Sequence[str] | None]

_TOP = 100  # the rows in which a header is looked for
_WIDEST = 300


@dataclass(frozen=True)
class Layout:
    """A table, with the lines of text above it and the sheet that it is on."""

    table: Table
    titles: list[str] = field(default_factory=list)
    sheet: str | None = None
    header_rows: list[list[str]] = field(default_factory=list)
    turned: bool = False


def locate(source: TableSource, wanted: Wanted, bounds: Bounds, bare: Bare | None) -> Layout:
    """The table whose header has the wanted columns, or else the one that its shape shows."""
    if isinstance(source, pd.DataFrame):
        if len(source) > bounds.rows or source.size > bounds.cells:
            raise InputError(
                f"The DataFrame has more than the limit of {bounds.rows:,} rows or {bounds.cells:,} cells."
            )
        return Layout(frame_table(source))
    grids = read_grids(source, bounds)
    first, name = next(grids), Path(source).name
    if first.sheet is not None:
        first = _sheet(name, [first, *grids], wanted)
    tried, refusals = [], []
    for grid in chain([first], grids):
        tried.append((grid, rows := tidy(grid)))
        try:
            if layout := _by_words(name, rows, grid, wanted):
                return layout
        except InputError as error:
            refusals.append(error)
            if grid.separator != ",":
                break
    if refusals:
        raise refusals[0]
    for grid, rows in tried:
        layout = _headless(name, rows, grid, bare) if bare else None
        if layout := layout or _turned(name, rows, grid, wanted):
            return layout
    return Layout(arrange(name, tried[0][1], first.separator), sheet=first.sheet)


def _headless(name: str, rows: Rows, grid: Grid, bare: Bare) -> Layout | None:
    """A table without a header, whose reader knows the columns by their cells."""
    titles = list(takewhile(lambda row: len(row[1]) == 1 < len(rows[-1][1]), rows))
    titles = list(takewhile(lambda row: not re.match(r"\d\d?:\d\d", row[1][0]), titles))  # a time is data
    rows = rows[len(titles) :]
    if not rows or not (meanings := bare([cells for _, cells in rows])):
        return None
    if len(meanings) == len(rows) == 1:  # one column, written across
        rows = [(rows[0][0], [cell]) for cell in rows[0][1]]
    return Layout(
        squared(name, list(meanings), rows, grid.separator), [row[0] for _, row in titles], grid.sheet
    )


def _sheet(name: str, sheets: list[Grid], wanted: Wanted) -> Grid:
    by_title = {str(grid.sheet).strip().lower(): grid for grid in sheets}
    fitting = [grid for grid in sheets if _header(tidy(replace(grid, rows=grid.rows[:_TOP])), wanted)]
    for one in reversed(settings("sheet", name)):
        grid = by_title.get(one.values[0].lower())
        if grid is not None and (one.file or not fitting or any(grid is other for other in fitting)):
            one.used = True
            return grid
        hint = did_you_mean(one.values[0], (str(grid.sheet) for grid in fitting or sheets))
        one.miss = f"{name} has no such sheet with a {wanted.what}.{hint}"
    found = (
        fitting
        or [grid for grid in sheets if any(is_value(c) for _, row in grid.rows for c in row)]
        or sheets
    )
    if len(found) > 1:
        raise InputError(
            f"{name} has several sheets that may hold the {wanted.what}: "
            f"{some(grid.sheet for grid in found)}. Choose one with {ask('sheet', str(found[0].sheet))}."
        )
    return found[0]


def _merged(rows: Sequence[list[str]]) -> list[str]:
    """One header from several rows. A name spreads to the right over the columns that it groups."""
    header = rows[0][:_WIDEST]
    for below in rows[1:]:
        units, group, joined = are_units(below), "", []
        for above, cell in zip_longest(header, below[:_WIDEST], fillvalue=""):
            group = above or (group if cell else "")
            if not cell.strip("-–()[] "):
                joined.append(above)
            else:
                joined.append(f"{group} ({cell.strip('()[]')})" if units else f"{group} {cell}".strip())
        header = joined
    return header


def _interlock(above: list[str], below: list[str]) -> bool:
    """Whether each row has a gap where the other has text, as merged cells of a header leave them."""
    return {(True, False), (False, True)} <= {(bool(a), bool(b)) for a, b in zip_longest(above, below)}


def _header(rows: Rows, wanted: Wanted) -> tuple[int, int] | None:
    """The first row of the header and the row after its last."""
    top = [cells for _, cells in rows[:_TOP]]
    data = [wanted.is_data(cells[:_WIDEST]) for cells in top] + [True]
    best: tuple[tuple[int, ...], int, int] | None = None
    for start in range(len(top)):
        is_row = data[start] and len(top[start]) >= min(2, len(top[best[1]]) if best else 0)
        if best and (is_row or (not wanted.measures and start > best[1] + 1)):
            break
        for stop in range(start + 1, start + (4 if wanted.measures else 2)):
            if data[stop - 1]:
                break
            units = stop > start + 1 and are_units(top[stop - 1])
            if stop > start + 1 and not units and sum(map(bool, top[stop - 1])) < 2:
                break
            header = _merged(top[start:stop])
            belongs = units or (stop > start + 1 and _interlock(top[stop - 2], top[stop - 1]))
            below = [len(cells) for cells in top[stop : stop + 3]]
            if (len(header) > 1 or max(below, default=1) == 1) and (merit := wanted.merit(header)):
                brevity = start if wanted.measures else -len(" ".join(header).split())
                rank = (*merit, 2 * belongs - (stop - start), brevity)
                if best is None or rank > best[0]:
                    best = rank, start, stop
    return best and best[1:]


def _by_words(name: str, rows: Rows, grid: Grid, wanted: Wanted) -> Layout | None:
    if (span := _header(rows, wanted)) is None:
        return None
    start, stop = span
    header_rows = [cells for _, cells in rows[start:stop]]
    header, body = _merged(header_rows), rows[stop:]
    width = len(header)
    widest = max((len(cells) for _, cells in body), default=width)
    if (grid.separator == " " and widest < width) or widest == 1 < width - 1:
        return None  # split in the wrong way
    for line, cells in rows[start:]:
        if len(cells) > _WIDEST:
            raise InputError(f"{name}, line {line}: the limit is {_WIDEST} columns. {SMALLER_TABLE}")
    for _, cells in body:
        if len(cells) > width and _are_asides(cells, width, grid.separator):
            header = header + [""] * (len(cells) - len(header))
    table = squared(name, header, body, grid.separator)
    titles = [" ".join(filter(None, cells)) for _, cells in rows[:start]]
    return Layout(table, titles, grid.sheet, [[cell for cell in row if cell] for row in header_rows])


def _are_asides(cells: list[str], width: int, separator: str | None) -> bool:
    """Whether cells beyond the header are remarks, and not the sign of a number split at its comma."""
    if separator is None or not any(map(is_value, cells)) or not cells[width]:
        return True
    if any(map(is_value, cells[width:])):
        return False
    return separator not in ", " or not re.search(r"\d\n\d+(?:\n|$)", "\n".join(cells[:width])) or width <= 2


def _turned(name: str, rows: Rows, grid: Grid, wanted: Wanted) -> Layout | None:
    """A table whose names run down its first column."""
    across = [(line, cells) for line, cells in rows[:_TOP] if len(cells) > 2]
    header = [cells[0] for _, cells in across]
    if len(header) < 2 or wanted.is_data(header) or not wanted.merit(header):
        return None
    columns = zip_longest(*(cells[1:] for _, cells in across), fillvalue="")
    body = [(at, list(cells)) for at, cells in enumerate(columns, 2)]
    return Layout(squared(name, header, body, grid.separator), sheet=grid.sheet, turned=True)
