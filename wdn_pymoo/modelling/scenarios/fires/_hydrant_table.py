"""A list of hydrants from a table: what each must give, as against what a test or a model found there."""

import os
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdn_pymoo._io.columns import FLOW_UNIT_WORDS, FLOW_WORDS, MINIMUM, NODE, PRESSURE_WORDS, Column, has
from wdn_pymoo._io.matching import Match, is_value, named, titled
from wdn_pymoo._io.options import ask, settings
from wdn_pymoo._io.reader import Sheet, read_columns
from wdn_pymoo._io.units import FLOW, PRESSURE, bracketed, pressure_of
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import System

LARGEST = 2.0  # m³/s: more than any code asks of one fire, so the unit is wrong
_ASKED = r"needed|req|requ\w+|design|target|[nr]ff|erforderlich\w*|soll\w*|richiest\w|exig\w+"
_FIRE = rf"{_ASKED}|fire\w*|\w*loe?sch\w*|\w*incendi\w*"
_FOUND = (
    r"avail\w*|test\w*|measured|observed|actual|pitot|rated|capacity|calc\w*|computed|static\w*|statique"
    r"|estatic[ao]|gemessen\w*|ruhedruck|mesuree?|medid[ao]|misurat[ao]|disponib\w+|essai"
)
_NO_FIRE = (
    rf"^(?!.*\b(?:{_ASKED})\b).*\b(?:{_FOUND})|available|base|average|domestic"
    r"|^demand\w*(?!.* (?:fire|incendi))"
)
_PRESSURE = rf"{PRESSURE_WORDS}|residual\w*|psi|bar|kpa"
_FLOW = Column(
    "fire_flow",
    rf"{FLOW_WORDS}|[nr]ff",
    replace(FLOW, span=(0.001, LARGEST)),
    required=False,
    unless=f"{_NO_FIRE}|duration|(?<!at )(?:{PRESSURE_WORDS})",
    weak=FLOW_UNIT_WORDS,
    prefer=_FIRE,
    blanks=True,
)
_DURATION = Column(
    "duration", r"duration|\w*dauer|duree|duracion|duracao|durata", required=False, blanks=True
)
_STATUS = Column(
    "status",
    r"status|condition|(?:in|out of) service|active|operable|zustand|etat|statut|estado|stato",
    required=False,
    blanks=True,
)
_IN_SERVICE = r"^(?:in service|in use|active|existing|operational|working|ok|good|open)$"


class Hydrant(NamedTuple):
    """A row: the junction's id, m³/s and m of residual pressure, which are NaN if it has none."""

    junction: str
    flow: float
    residual: float


def read_hydrants(system: System, source: object, other_flows: bool = False) -> list[Hydrant]:
    """The rows of a table. ``other_flows`` tells that the user gives fire flows elsewhere too."""
    assert isinstance(source, str | os.PathLike | pd.DataFrame)
    ids = set(system.node_ids)
    node = replace(
        NODE,
        weak=rf"{NODE.weak}|\w*h[iy]drant\w*|idrant\w*|poteau\w*",
        fits=lambda cells: 2 * sum(cell in ids for cell in cells) > len(cells),
    )
    pressure = Column(
        "fire_pressure",
        _PRESSURE,
        pressure_of(system.gravity),
        required=False,
        unless=f"{_FOUND}|zone|class",
        prefer=f"{MINIMUM}|{_ASKED}",
        blanks=True,
    )

    def bare(rows: list[list[str]]) -> list[str] | None:
        return ["node", "fire flow"][: len(rows[0])] if rows[0][0] in ids and len(rows[0]) < 3 else None

    sheet = read_columns(source, "hydrants", [node, _FLOW, pressure, _DURATION, _STATUS], bare=bare)
    _choose_junctions(sheet, node)
    tested = any(has(title, r"stati\w+|estatic\w|ruhedruck|test\w*|pitot") for title in sheet.table.header)
    flows, residuals = _flows(sheet, tested or other_flows), _residuals(sheet, tested)
    if "duration" in sheet and any(map(is_value, sheet.cells("duration"))):
        raise InputError(
            f"{sheet.name}: '{sheet.header('duration')}' says how long a fire lasts, but a fire is tried at "
            f"a moment, and does not drain the tanks. To accept that, give {ask('column', 'duration=none')}."
        )
    _ask_about_status(sheet)
    names = sheet.texts("node")
    for row, name in enumerate(names):
        system.find("junction", [name], sheet.place(row, "node"))
    if len(set(names)) < len(names):
        sheet.note("Where hydrants share a junction, the largest flow and pressure count.")
    return [Hydrant(*row) for row in zip(names, flows.tolist(), residuals.tolist(), strict=True)]


def _ask_about_status(sheet: Sheet) -> None:
    """A hydrant that is out of service may be left out, or may be due for repair. Only the user knows."""
    table = sheet.table
    selected = [at for one in settings("rows", table.name) for at in named(table.header, one.key)]
    for at in (
        match.at[0] for match in sheet.candidates("status") if match.at and match.at[0] not in selected
    ):
        cells = table.texts(at)
        for row in (row for row, cell in enumerate(cells) if cell and not has(cell, _IN_SERVICE)):
            example = next((cell for cell in cells if has(cell, _IN_SERVICE)), cells[row])
            raise InputError(
                f"{table.place(row, at)}: does a hydrant that is '{cells[row]}' count? Choose those that do "
                f"with {ask('rows', f'{table.header[at]}={example}')}, "
                f"or count all with {ask('column', 'status=none')}."
            )


def _choose_junctions(sheet: Sheet, node: Column) -> None:
    """Without a header such as "Junction", any column of ids may be meant, even hydrants' numbers."""
    table, first = sheet.table, sheet.candidates("node")[0]
    if first.chosen or node.fit(table.header[first.at[0]]) == 2 or node.fits is None:
        return
    spare = [at for at in sheet.spare() if not bracketed(table.header[at]) and node.fits(table.texts(at))]
    sheet.assign("node", sheet.candidates("node") + [Match((at,)) for at in spare])


def _spare_numbers(sheet: Sheet) -> list[str]:
    table = sheet.table
    return [titled(table, at) for at in sheet.spare() if any(map(is_value, table.texts(at)))]


def _flows(sheet: Sheet, in_doubt: bool) -> np.ndarray:
    if "fire_flow" not in sheet:
        return np.full(len(sheet), np.nan)
    table, match = sheet.table, sheet.match("fire_flow")
    title = titled(table, match.at[0])
    choice = ask("column", f"fire_flow={title}")
    if not match.chosen:
        if in_doubt and not has(title, _FIRE):
            raise InputError(
                f"{sheet.name}: is '{title}' what a fire needs, or what was measured? Give {choice} to use "
                'it, or "fire_flow=none" and --fire-flow.'
            )
        for other in _spare_numbers(sheet):
            if (_FLOW.fit(other) and FLOW.named_in(other)) or has(
                other, r"allowance|sprinkler\w*|hose stream"
            ):
                raise InputError(
                    f"{sheet.name}: does '{other}' count towards the fire flow? Give {choice} to pass it "
                    f'over, or "fire_flow={title}+{other}" to add it.'
                )
    flows = sheet.values("fire_flow")
    imperial = any(has(text, r"(?:imp|imperial|uk) (?:gal\w*|gpm)") for text in sheet.body.remarks)
    if imperial and not match.unit and has(sheet.unit("fire_flow"), "^(?:gpm|gal)"):
        raise InputError(
            f"{sheet.name}: is '{title}' in US or imperial gallons? Head it (US gal/min) or (igpm)."
        )
    for row in np.flatnonzero((flows <= 0) | (flows > LARGEST)).tolist():
        raise InputError(
            f"{sheet.place(row, 'fire_flow')}: {flows[row] * 1000:,g} L/s is no fire flow. "
            f"Give above 0 and at most {LARGEST * 1000:,g} L/s."
        )
    return flows


def _residuals(sheet: Sheet, tested: bool) -> np.ndarray:
    """Beside a static pressure, a residual one is what was found, unless it is called a limit."""
    table = sheet.table
    matches = sheet.candidates("fire_pressure")
    asked = [
        one for one in matches if one.chosen or has(table.header[one.at[0]], f"{MINIMUM}|{_ASKED}|limit")
    ]
    doubtful = [] if tested else [titled(table, one.at[0]) for one in matches]
    doubtful += [
        title
        for title in _spare_numbers(sheet)
        if has(title, f"{MINIMUM}|{_ASKED}|limit") and PRESSURE.named_in(title) and not has(title, _FOUND)
    ]
    for title in () if asked or sheet.answered("fire_pressure") else doubtful:
        raise InputError(
            f"{sheet.name}: must each hydrant keep '{title}' as a pressure? If so, give "
            f'{ask("column", f"fire_pressure={title}")}, and otherwise "fire_pressure=none".'
        )
    sheet.assign("fire_pressure", asked)
    residuals = sheet.values("fire_pressure") if asked else np.full(len(sheet), np.nan)
    for row in np.flatnonzero(residuals < 0).tolist():
        raise InputError(f"{sheet.place(row, 'fire_pressure')}: a pressure must not be negative.")
    return residuals
