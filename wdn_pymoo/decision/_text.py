"""The methods' settings as they are typed on the command line, and a choice as lines of text."""

import re
from collections.abc import Sequence
from typing import Any

from wdn_pymoo._io.quantities import parse_amount
from wdn_pymoo._io.shown_units import Units
from wdn_pymoo.decision._alternatives import Alternatives
from wdn_pymoo.decision._choice import Choice
from wdn_pymoo.errors import InputError

Flag = Sequence[str] | None


def read_flags(
    utility: Flag, weight: Flag, disagreement: Flag, budget: Flag, best: str | None, ranges: Flag = None
) -> dict[str, Any]:
    """The settings for ``choose``, from repeated flags of the form ``NAME=VALUE`` or ``VALUE``."""
    settings = {
        "utilities": _utilities(utility) if utility else None,
        "weights": _numbers("--weight", weight) if weight else None,
        "disagreement": _numbers("--disagreement", disagreement) if disagreement else None,
        "budget": _numbers("--budget", budget, may_be_bare=True) if budget else None,
        "best": best,
        "ranges": _ranges(ranges) if ranges else None,
    }
    return {key: value for key, value in settings.items() if value is not None}


def _pairs(entries: Sequence[str]) -> list[tuple[str, str]]:
    """The name, which may be empty, and the value of each entry. Commas may join named entries."""
    parts = [p for e in entries for p in (re.split(r",(?=[^,=]+=)", e) if e.count("=") > 1 else [e])]
    return [(name.strip(), value.strip()) for name, _, value in (part.rpartition("=") for part in parts)]


def _utilities(entries: Sequence[str]) -> dict[str, list[float | str]] | float | str:
    members: dict[str, list[float | str]] = {}
    for name, text in _pairs(entries):
        try:
            members.setdefault(name, []).append(float(text))
        except ValueError:
            members[name].append(text)
    if "" not in members:
        return members
    if len(members) > 1 or len(members[""]) > 1:
        raise InputError("Give one --utility for both parties, or name the party of each: --utility cost=2.")
    return members[""][0]


def _numbers(flag: str, entries: Sequence[str], may_be_bare: bool = False) -> dict[str, float] | float:
    pairs, values = _pairs(entries), {}
    for name, text in pairs:
        if not name and not (may_be_bare and len(pairs) == 1):
            raise InputError(f"{flag} {text} names no objective. Write {flag} NAME=NUMBER for each.")
        if name in values:
            raise InputError(f"{flag} names '{name}' twice. Give each once.")
        values[name] = _amount(flag, text)
    return values.get("", values)


def _ranges(entries: Sequence[str]) -> dict[str, list[float]]:
    ranges: dict[str, list[float]] = {}
    for name, text in _pairs(entries):
        if not name or text.count(":") != 1:
            raise InputError(f"--range {text} is no range. Write --range NAME=LOW:HIGH, as in cost=4e5:2e6.")
        if name in ranges:
            raise InputError(f"--range names '{name}' twice. Give each once.")
        ranges[name] = [_amount("--range", end) for end in text.split(":")]
    return ranges


def _amount(flag: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return parse_amount(text, flag)


def number_style(largest: float) -> str:
    """The format for an objective's values: whole numbers from 10,000, and five digits below."""
    return ",.0f" if abs(largest) >= 10_000 else ".5g"


def choice_lines(found: Alternatives, choice: Choice, units: Units | None = None) -> list[str]:
    """Why a design won, and a table of its objectives beside the best and the worst on the front."""
    F, flip = found.F[found.rows], found.objectives.flip
    rows = [["", "chosen", "best", "worst", "share"]]
    for name, stored, *ends in zip(
        found.names, found.objectives.units, flip(F.min(0)), flip(F.max(0)), strict=True
    ):
        unit, factor = (units or Units()).of(stored, name)
        style = number_style(factor * max(map(abs, ends)))
        cells = [format(factor * value, style) for value in (choice.objectives[name], *ends)]
        rows.append([f"{name} ({unit})" if unit else name, *cells, f"{choice.shares[name]:.1%}"])
    first = max(len(row[0]) for row in rows)
    width = max(len(cell) for row in rows for cell in row[1:]) + 3
    table = ["  " + row[0].ljust(first) + "".join(cell.rjust(width) for cell in row[1:]) for row in rows]
    return [choice.reason, "", *table]
