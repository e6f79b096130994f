"""A list of works on pipes: a run's ``works.csv``, or an engineer's own."""

from dataclasses import dataclass, replace

import numpy as np

from wdn_pymoo._io.columns import Column, has
from wdn_pymoo._io.reader import Sheet, read_columns
from wdn_pymoo._io.tables import TableSource
from wdn_pymoo._io.units import LENGTH, NUMBER
from wdn_pymoo.errors import InputError, did_you_mean
from wdn_pymoo.hydraulics import System
from wdn_pymoo.hydraulics import codes as en

_ACTIONS = {
    "parallel": r"parallel\w*|twin\w*|duplicat\w*|doubl\w*",
    "clean": r"clean\w*|^line$|relin\w+|lined|lining",
    "replace": r"replac\w*|renew\w*|upsiz\w*|relay|upgrad\w*",
    "size": "^size$|^new(?: pipe| main)?$",
    "leave": r"leave|keep|none|nothing",
}
_OLD = "old|existing|present|current|today|before|from"
_COLUMNS = (
    Column(
        "pipe",
        r"pipes?|links?|mains?",
        weak="id|name|label|asset",
        unless="diam\\w*|size|length|cost|material",
    ),
    Column("action", r"action|works?|job|method|treatment", required=False, blanks=True),
    Column(
        "new_diameter",
        r"diam\w*|size|dn|bore",
        replace(LENGTH, name="diameter", usual=("mm", "in"), span=(0.01, 10)),
        required=False,
        unless=_OLD,
        prefer="new|proposed|design",
        blanks=True,
    ),
    Column("new_roughness", r"rough\w*|c ?factor|hazen\w*", NUMBER, required=False, unless=_OLD, blanks=True),
    Column("work_cost", r"cost|price|amount", NUMBER, required=False, unless="unit|per|running", blanks=True),
)


@dataclass(frozen=True)
class ListedWork:
    """One row. ``diameter`` (m), ``roughness`` and ``cost`` are NaN where it gives none.

    Attributes
    ----------
    place
        The file and the line, to start a message.
    action
        ``replace``, ``parallel``, ``clean`` or ``size``.
    """

    place: str
    pipe: str
    action: str
    diameter: float
    roughness: float
    cost: float


def read_works(source: TableSource, system: System) -> list[ListedWork]:
    """From a table of pipes, with their new diameters or actions. Those to leave are left out."""
    sheet = read_columns(
        source, "list of works", _COLUMNS, one_of=("new_diameter", "action"), may_be_empty=True
    )
    if not len(sheet):
        sheet.note("It lists no works, so the network is checked as it is.")
        return []
    pipes = {name for name, is_pipe in zip(system.link_ids, system.is_pipe, strict=True) if is_pipe}
    actions = _actions(sheet)
    is_height = system.formula == en.DARCY_WEISBACH
    numbers = zip(
        _values(sheet, "new_diameter"),
        _values(sheet, "new_roughness", is_height),
        _values(sheet, "work_cost"),
        strict=True,
    )
    works: dict[tuple[str, bool], ListedWork] = {}
    for row, (pipe, words, values) in enumerate(zip(sheet.texts("pipe"), actions, numbers, strict=True)):
        place = sheet.place(row)
        meant = [name for name, pattern in _ACTIONS.items() if has(words, pattern)]
        action = meant[0] if len(meant) == 1 else None
        if action is None or (pipe not in pipes and action != "leave"):
            raise InputError(f"{place}: {_fault(system, pipe, words, pipes)}")
        work = ListedWork(place, pipe, action, *values)
        if action not in ("clean", "leave") and not work.diameter >= 0:
            raise InputError(f"{place}: pipe {pipe} has no new diameter. Give one, or delete the row.")
        if action != "leave" and works.setdefault((pipe, action == "parallel"), work) is not work:
            raise InputError(f"{place}: pipe {pipe} is listed twice. Keep one row for it.")
    return list(works.values())


def _actions(sheet: Sheet) -> list[str]:
    if "action" in sheet:
        return sheet.texts("action")
    for at in sheet.spare():
        if any(has(cell, f"{_ACTIONS['parallel']}|{_ACTIONS['clean']}") for cell in sheet.table.texts(at)):
            raise sheet.missing("action")
    sheet.note("No column has actions, so each pipe is replaced.")
    return ["replace"] * len(sheet)


def _values(sheet: Sheet, meaning: str, in_metres: bool = False) -> list[float]:
    if meaning not in sheet:
        return [np.nan] * len(sheet)
    return (sheet.values(meaning, kind=LENGTH, unit="m") if in_metres else sheet.values(meaning)).tolist()


def _fault(system: System, pipe: str, action: str, pipes: set[str]) -> str:
    if pipe in pipes:
        return f"'{action}' is not one work on a pipe. Give replace, parallel, clean or leave."
    if action and not any(has(action, pattern) for pattern in _ACTIONS.values()):
        return (
            f"'{action}' at {pipe} is no work on a pipe. For tanks, pumps and valves, check the design's own "
            "file: wdn-pymoo check STUDY.toml --design FILE.inp."
        )
    return f"{system.network.name} has no pipe '{pipe}'.{did_you_mean(pipe, pipes)}"
