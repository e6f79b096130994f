"""The pressure class of each pipe of a price list."""

import re

import numpy as np

from wdn_pymoo._io.body import filled_down
from wdn_pymoo._io.columns import has
from wdn_pymoo._io.numbers import readings
from wdn_pymoo._io.options import ask
from wdn_pymoo._io.reader import Sheet
from wdn_pymoo._io.units import PRESSURE, PRESSURES
from wdn_pymoo.errors import InputError, some
from wdn_pymoo.network._price_list._columns import CLASS, SDR_OF_CLASS, stated, texts_under


def class_names(sheet: Sheet) -> list[str]:
    """What tells each row's class, where the list has that."""
    in_text = stated(sheet, r"\b((?:PN|S?DR) ?\d+)")
    pairs = zip(texts_under(sheet, f"{CLASS}|s?dr"), in_text, strict=True)
    return [re.sub(r"(?<=[A-Z]) (?=\d)", "", (own or text).upper()) for own, text in pairs]


def read_ratings(sheet: Sheet) -> np.ndarray:
    """The m of water that each row may bear; NaN if the list does not tell, or the user sets that aside."""
    ratings = np.full(len(sheet), np.nan)
    if sheet.answered("pressure_class") and "pressure_class" not in sheet:
        return ratings
    grades = stated(sheet, r"\bPE[ -]?(100|80)\b")
    ratios = zip(texts_under(sheet, "^s?dr$"), stated(sheet, r"\bS?DR[ -]?(\d\d?(?:[.,]\d)?)"), strict=True)
    for row, (grade, (cell, text)) in enumerate(zip(grades, ratios, strict=True)):
        fitting = [
            bar for bar, ratio in SDR_OF_CLASS.get(grade, {}).items() if ratio == _number(cell or text)
        ]
        ratings[row] = min(fitting, default=np.nan) * PRESSURES["bar"]
    sources = [(stated(sheet, r"\bPN[ -]?(\d+(?:[.,]\d)?)"), PRESSURES["bar"])]
    sources.append((stated(sheet, r"\b(\d{2,3}) ?psi\b"), PRESSURES["psi"]))
    for match in sheet.candidates("pressure_class"):
        title = sheet.table.header[match.at[0]]
        units = list(PRESSURE.named_in(title)) or [PRESSURES["bar"]] * has(title, "pn|pfa")
        if len(units) == 1:
            sources.append((filled_down(sheet.table.texts(match.at[0])), units[0]))
    sources.append((stated(sheet, r"\b(\d\d?(?:[.,]\d)?) ?bar\b"), PRESSURES["bar"]))
    found = np.array([[_number(cell) * unit for cell in cells] for cells, unit in sources] + [ratings])
    ratings = np.fmin.reduce(found)
    names = sorted(set(class_names(sheet)) - {""})
    if np.isnan(ratings).any() and len(names) > 1 and not sheet.answered("sdr"):
        raise InputError(
            f"{sheet.name} mixes pressure classes ({some(names, 5)}), and does not tell what each may bear. "
            f"Add a column 'PN' or 'Pressure rating (psi)', keep one with {ask('rows', 'HEADER=VALUE')}, "
            f"or, if all will do, give {ask('column', 'pressure_class=none')}."
        )
    if not np.isnan(ratings).all():
        if len(sheet.candidates("pressure_class")) == 1:
            sheet.texts("pressure_class")
        sheet.note("A pipe is offered only where its class bears the pressure without flow.")
    return ratings


def _number(cell: str) -> float:
    return min(readings(cell).values(), default=np.nan)
