"""Splitting a CSV file or a workbook into rows of text cells."""

import csv
import datetime
import io
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path

from wdn_pymoo._io.bounds import (
    SMALLER_TABLE,
    ZIP,
    Bounds,
    check_text,
    check_workbook,
    too_many,
    without_empty_end,
)
from wdn_pymoo._io.files import FilePath, decode, read_bytes, unix_lines
from wdn_pymoo._io.numbers import Exact
from wdn_pymoo.errors import InputError

Rows = list[tuple[int, list[str]]]  # each with its line in the file

_SAMPLE = 20_000  # characters from which the separator is told
_ALIGNED = "  "  # columns lined up with two or more spaces, whose names may have one


@dataclass(frozen=True)
class Grid:
    """Rows of cells, from a text file with a separator or from a sheet of a workbook."""

    rows: Rows
    separator: str | None = None
    sheet: str | None = None


def cell_text(value: object) -> str:
    """A stored value as text. A whole number has no decimals, since it may be an id."""
    if isinstance(value, datetime.datetime) and value.year <= 1900:  # a spreadsheet's 24:00
        value = value - datetime.datetime(1899, 12, 31)
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, bool) or not isinstance(value, Real):
        return "" if value is None else str(value)
    if isinstance(value, Integral):
        return Exact(value)
    return "" if value != value else Exact(repr(float(value)).removesuffix(".0"))


def read_grids(path: FilePath, bounds: Bounds) -> Iterator[Grid]:
    """Each visible sheet of a workbook, or a text file split in each way that it allows, likeliest first."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"A table must be a path or a DataFrame, not {type(path).__name__}.")
    data, name = read_bytes(path, bounds.megabytes * 10**6, SMALLER_TABLE), Path(path).name
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or password-protected Excel file. Save it as plain xlsx or CSV.")
    if data.startswith(ZIP):
        yield from _sheets(data, name, bounds)
        return
    text = _text(data, name, bounds)
    if declared := re.match(r'(?i)"?sep=(.)"?[^\w\r\n]*(?=[\r\n])', text):
        yield _split(text[declared.end() :], declared[1], name)
        return
    likeliest = _separator(text)
    yield _split(text, likeliest, name)
    for other in ("\t", ";", "|", ",", _ALIGNED, " "):
        spaces_count = not likeliest.strip() or other.strip() or other == "\t"
        if other != likeliest and spaces_count and other in text[:5000] and len(text) < 10**6:
            with suppress(InputError):
                yield _split(text, other, name)
    if likeliest == "," and "," not in text.partition("\n")[0]:  # one column with decimal commas
        yield _split(text, "", name)


def _sheets(data: bytes, name: str, bounds: Bounds) -> list[Grid]:
    grids = []
    try:
        check_workbook(data, name, bounds)
        import openpyxl

        with warnings.catch_warnings(action="ignore"):  # about styles that openpyxl lacks
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            spanned = 0
            for sheet in (sheet for sheet in book.worksheets if sheet.sheet_state == "visible"):
                sheet.reset_dimensions()
                rows: Rows = []
                for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
                    spanned += len(values) + 1
                    if spanned > 20 * bounds.cells:
                        raise too_many(name, bounds.cells, "cells")
                    if values.count(None) < len(values):
                        rows.append((line, [cell_text(value) for value in values]))
                if rows:
                    grids.append(Grid(rows, None, sheet.title))
    except InputError:
        raise
    except Exception as error:  # openpyxl lets the errors of its zip and XML readers through
        raise InputError(f"{name} is not a readable workbook ({error}). Save it as xlsx or CSV.") from None
    return grids or [Grid([])]


def _text(data: bytes, name: str, bounds: Bounds) -> str:
    text = decode(data, name)[0].rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{name} is not a text file. Save the table as CSV or xlsx.")
    if '"' not in text or "\r\r\n" in text:  # otherwise a line end may be part of a cell
        text = unix_lines(text)
    text = without_empty_end(text)
    check_text(text, name, bounds)
    return text


def _split(text: str, separator: str, name: str) -> Grid:
    """The separator is empty for a single column."""
    if separator in (" ", _ALIGNED):  # a unit in brackets belongs to the name before it
        bare = r"\S+(?: \S+)*" if separator == _ALIGNED else r"\S+(?: [(\[][^)\]]{0,80}[)\]])?"
        cell = re.compile(rf'"([^"]*)"|({bare})')
        lines = enumerate(unix_lines(text).split("\n"), 1)
        return Grid([(n, [a or b for a, b in cell.findall(line)]) for n, line in lines if line], " ")
    rows: Rows = []
    start = 1
    try:
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator or "\0", skipinitialspace=True)
        for cells in reader:
            if any(cells):
                rows.append((start, cells))
            start = reader.line_num + 1
    except (csv.Error, ValueError) as error:
        raise InputError(f"{name}, line {start}: {error}. Look for a quote that is not closed.") from None
    if rows and text.count('"') % 2 and re.search(r"[\r\n]", rows[-1][1][-1]):
        raise InputError(f"{name}, line {rows[-1][0]}: a quote is not closed.")
    return Grid(rows, separator)


def _separator(text: str) -> str:
    """The likeliest separator, or none for a single column. What stands in quotes has no say."""
    import clevercsv  # slow to import, and many commands read no table

    unquoted = re.sub(r'(?<![0-9¼½¾])"[^"]*"', "0", text[:1_000_000])  # not the mark for inches
    sample = "\n".join(unix_lines(unquoted).split("\n")[:40])[:_SAMPLE]
    marks = (
        "\t;|, " if " " in sample.strip().rpartition("\n")[2] else "\t;|,"
    )  # a header's words are one name
    dialect = clevercsv.Detector().detect(re.sub("[\"']", "", sample), delimiters=marks)
    return (dialect.delimiter or "") if dialect else ""
