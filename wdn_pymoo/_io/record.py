"""The record of what was read from users' tables."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import asdict, dataclass, field
from typing import Any

from wdn_pymoo.errors import InputWarning, some

_SHOWN = {"in": "inches", "l/s": "L/s", "l/min": "L/min", "kpa": "kPa", "mpa": "MPa", "kwh": "per kWh"}


@dataclass
class Reading:
    """How a table was read.

    Attributes
    ----------
    what : str
        What the table holds, such as ``"price list"``.
    file : str
        Its name.
    sheet : str or None
        The sheet of a workbook.
    rows : int
        How many rows were used.
    columns : dict
        For each meaning, the ``header`` and the ``unit`` that gave it.
    passed_over : list of str
        The headers of the other columns.
    notes, warnings : list of str
        What was worked out or left out, and what is implausible.
    """

    what: str
    file: str
    sheet: str | None = None
    rows: int = 0
    columns: dict[str, dict[str, str]] = field(default_factory=dict)
    passed_over: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def lines(self) -> list[str]:
        """The record in sentences, without the warnings."""
        columns = []
        for meaning, column in self.columns.items():
            unit = _SHOWN.get(column["unit"], column["unit"]).replace("kwh", "kWh").replace("mwh", "MWh")
            unit = unit if unit.startswith("per ") else f"in {unit}"
            text = f"{meaning.replace('_', ' ')} = '{column['header']}'"
            columns.append(f"{text} {unit}" if column["unit"] else text)
        sheet = f", sheet '{self.sheet}'" if self.sheet else ""
        rows = "1 row" if self.rows == 1 else f"{self.rows:,} rows"
        first = f"Read {self.file}{sheet} ({self.what}, {rows})"
        first += f": {'; '.join(columns)}." if columns else "."
        if self.passed_over and self.rows:
            first += f" Passed over: {some(map(repr, self.passed_over))}."
        return [first, *self.notes]

    def to_json(self) -> dict[str, Any]:
        """As ``run.json`` holds it."""
        return asdict(self)

    def warn(self, text: str) -> None:
        """Keep a warning. Where nothing records readings to show them, Python shows it."""
        self.warnings.append(f"{self.file}: {text}")
        if not is_recording():
            warnings.warn(self.warnings[-1], InputWarning, stacklevel=2)

    def record(self) -> None:
        """Hand this reading to whatever records them."""
        for log in _LOGS.get():
            log.append(self)


_LOGS: ContextVar[tuple[list[Reading], ...]] = ContextVar("logs", default=())


@contextmanager
def recording() -> Iterator[list[Reading]]:
    """Collect the tables that are read within. The list is complete when the block ends."""
    log: list[Reading] = []
    token = _LOGS.set((*_LOGS.get(), log))
    try:
        yield log
    finally:
        _LOGS.reset(token)
        log[:] = {repr(reading): reading for reading in log}.values()  # a table may be read twice


def is_recording() -> bool:
    """Whether something collects readings, and so will show their warnings."""
    return bool(_LOGS.get())


def sentences_of(readings: Iterable[Reading]) -> list[str]:
    """What was read from each table, and its warnings."""
    return [text for one in readings for text in (*one.lines(), *(f"Warning: {w}" for w in one.warnings))]
