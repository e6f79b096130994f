"""What users may say of their tables: which column is which, the sheet, the rows and the decimal mark."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import PureWindowsPath

from wdn_pymoo._core.keywords import checked_keywords
from wdn_pymoo.errors import InputError, did_you_mean

_MARKS = {".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}


@dataclass
class Setting:
    """One thing that the user said. ``key`` is a meaning, a header or empty; ``file`` is empty for all."""

    option: str
    file: str
    key: str
    values: tuple[str, ...]
    used: bool = False
    miss: str = ""  # why it did not fit the last table that it was tried on


_SETTINGS: ContextVar[tuple[Setting, ...]] = ContextVar("settings", default=())


def settings(option: str, file: str) -> list[Setting]:
    """What was said of a table. What names its file comes last, and counts most."""
    found = [one for one in _SETTINGS.get() if one.option == option and one.file in ("", file.lower())]
    return sorted(found, key=lambda one: bool(one.file))


def ask(option: str, example: str) -> str:
    """How a message names the option that settles its question."""
    keyword = "columns" if option == "column" else option
    return f'--{option} "{example}" (the keyword or study key {keyword})'


def _scoped(text: str) -> tuple[str, str]:
    """``pipes.csv:cost`` gives ``pipes.csv`` and ``cost``."""
    file, _, rest = text.rpartition(":")
    path = PureWindowsPath(file.strip())
    return (path.name.lower(), rest.strip()) if path.suffix[1:].isalpha() else ("", text.strip())


def _by_key(option: str, given: object, example: str) -> Iterator[Setting]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"{option} is {given!r}. Give a mapping, like {example}.")
    for key, value in (given or {}).items():
        values = value if isinstance(value, list | tuple) else [value]
        texts = tuple("none" if one is None else str(one).strip() for one in values)
        if not texts or not all(texts):
            raise InputError(f"{option}: '{key}' has no value. Give it like {example}.")
        yield Setting(option, *_scoped(str(key)), texts)


def _plain(option: str, given: str | Sequence[str] | None) -> Iterator[Setting]:
    for text in given if isinstance(given, list | tuple) else [] if given is None else [given]:
        file, value = _scoped(str(text))
        if option == "decimal" and value.lower() not in _MARKS:
            raise InputError(f"decimal is {text!r}. Give 'point' or 'comma'.")
        yield Setting(option, file, "", (_MARKS[value.lower()] if option == "decimal" else value,))


@checked_keywords
@contextmanager
def table_options(
    columns: Mapping[str, str | float | None] | None = None,
    *,
    sheet: str | Sequence[str] | None = None,
    rows: Mapping[str, str | float | Sequence[str | float]] | None = None,
    decimal: str | Sequence[str] | None = None,
) -> Iterator[None]:
    """Say how to read the tables that are loaded within a ``with`` block.

    A key or a value may start with a file's name, as in ``"pipes.csv:cost"``, to hold for that file alone.

    Parameters
    ----------
    columns : mapping, optional
        The header of each meaning: ``{"diameter": "ID"}``. A unit may follow it or stand alone:
        ``"Pmin (bar)"``, ``"(bar)"``. A number counts columns from 1, ``"Supply+Laying"`` adds two, and
        None passes one over.
    sheet : str or list of str, optional
        The sheet of a workbook.
    rows : mapping, optional
        Use only the rows with these values: ``{"Material": "PVC"}``. ``"section"`` is a row's heading.
    decimal : {"point", "comma"}, optional
        The decimal mark. The other one parts thousands.

    Returns
    -------
    context manager
        For the ``with`` statement.

    Raises
    ------
    InputError
        When the block ends, if an option fitted no table.

    Notes
    -----
    A price list's meanings are ``diameter`` (the bore), ``outside``, ``wall``, ``lining``, ``sdr``, ``cost``,
    ``length``, ``roughness``, ``carbon``, ``material``, ``pressure_class`` and ``description``; ``sdr``,
    ``wall``, ``lining``, ``length`` and ``roughness`` may be one value for all rows. Limits have ``node``,
    ``head``, ``elevation`` and the limit's keyword, such as ``min_pressure``. Hydrants have ``node``,
    ``fire_flow``, ``fire_pressure``, ``duration`` and ``status``. A tariff has ``time``, ``from``, ``to``,
    ``price`` or ``carbon``, ``demand_charge`` and ``pump``. Zones have ``node`` and ``zone``, and patterns
    ``multiplier`` or ``inflow``, and ``time``.
    """
    own = (
        *_by_key("columns", columns, "{'diameter': 'ID'}"),
        *_by_key("rows", rows, "{'Material': 'PVC'}"),
        *_plain("sheet", sheet),
        *_plain("decimal", decimal),
    )
    token = _SETTINGS.set((*_SETTINGS.get(), *own))
    try:
        yield
    finally:
        _SETTINGS.reset(token)
    for one in (one for one in own if not one.used):
        table = f"table named {one.file}" if one.file else "table"
        reason = one.miss or f"No {table} was read that it applies to. Leave it out."
        raise InputError(f"{one.option}: '{one.key or one.values[0]}' fits no table. {reason}")


def chosen_columns(file: str, meanings: Sequence[str]) -> dict[str, Setting]:
    """What the user said of these meanings."""
    chosen = {}
    for one in settings("columns", file):
        meaning = one.key.lower().replace("-", "_").replace(" ", "_")
        if meaning in meanings:
            chosen[meaning] = one
        else:
            one.miss += f"{file} has no such meaning.{did_you_mean(meaning, meanings)} "
    return chosen
