"""A tariff or a carbon intensity from a table. Whatever else in it might count gets a question."""

import re
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from wdn_pymoo._io.columns import PRICE_WORDS, TIME_OF_DAY, Column, has
from wdn_pymoo._io.matching import Match, is_value, titled
from wdn_pymoo._io.numbers import CURRENCY, parts
from wdn_pymoo._io.options import ask
from wdn_pymoo._io.reader import Sheet, read_columns
from wdn_pymoo._io.tables import TableSource
from wdn_pymoo._io.units import ENERGY_PRICE, NUMBER, Kind, Price, words
from wdn_pymoo.errors import InputError, some
from wdn_pymoo.modelling.objectives._tariff_hours import (
    CALENDAR,
    CLOCK,
    MINUTES,
    RANGE,
    WEEKEND,
    Entry,
    no_calendar,
)

CHARGE = r"demand|capacity|peak power|leistungspreis"
_NAMED_CHARGE = r"(?:demand|capacity) (?:charges?|rate|price)|leistungspreis|per k(?:w|va)"
_PER_KW = Price("demand charge", {"kw": 1.0, "mw": 1e3}, ("$/kW",), cents=True)
_INTENSITY = Kind(
    "carbon intensity",
    {"kg per kwh": 1.0, "g per kwh": 1e-3, "kg per mwh": 1e-3, "t per mwh": 1.0},
    ("kg/kWh", "g/kWh"),
)
PRICE = Column(
    "price",
    PRICE_WORDS,
    ENERGY_PRICE,
    unless=_NAMED_CHARGE,
    weak="value|kwh|mwh",
    prefer="kwh|mwh|price",
    unit="kwh",
)
CARBON = Column("carbon", r"carbon|co2\w*|emission\w*|intensity", _INTENSITY, weak="value", unit="kg/kWh")
_OTHER_COLUMNS = (
    Column("demand_charge", f"{_NAMED_CHARGE}|demand money", _PER_KW, required=False, unit="kw", blanks=True),
    Column("from", r"from|start\w*|begin\w*|von|ab|de|debut|desde|inicio|dalle|inizio", required=False),
    Column("to", r"to|until|end\w*|^he$|stop|bis|fin|hasta|ate|fim|alle|fine", required=False, blanks=True),
    replace(
        TIME_OF_DAY,
        names=rf"{TIME_OF_DAY.names}|times|timestamp|zeitraum",
        weak=r"period\w*|band|when",
        kind=None,
        required=False,
    ),
    Column("pump", r"pumps?|pumpe|pompe|bomba|pompa", required=False, blanks=True),
)
_DAYS = r"days|^day$|season|months?|date|datum|fecha|data"
_LABEL = r"^(?:no?|nr|id|index|pos|item|code|year|period\w*|band)$|duration|^$"
_DATE = re.compile(r"^\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[ T]")
_PLAUSIBLE = 5.0  # money or kg for a kWh, above which a value without a unit may be in cents, or for a MWh


class Rates(NamedTuple):
    """What a source gives. Times may be ``ending`` their spans. A currency may stand in ``text``."""

    entries: list[Entry]
    charges: list[Entry]
    text: str
    ending: bool = False


def table_rates(source: TableSource, what: str, name: str, column: Column) -> Rates:
    """``what`` is the table's keyword, ``name`` its name in messages, and ``column`` is of its values."""
    bare = partial(_headers, name=name, value=column.meaning)
    sheet = read_columns(source, what, [column, *_OTHER_COLUMNS], one_of=("time", "from", "to"), bare=bare)
    pumps = set(sheet.cells("pump")) if "pump" in sheet else {""}
    if len(sheet) > (MINUTES + 1) * len(pumps):
        raise no_calendar(f"{sheet.name} has {len(sheet):,} rows, more than the {MINUTES:,} of a day, so it")
    _choose_total(sheet, column.meaning)
    charges = _charge_rows(sheet, column.meaning) + _charge_column(sheet)
    times = [meaning for meaning in ("from" if "from" in sheet else "time", "to") if meaning in sheet]
    whens = [
        "-".join(filter(None, cells)) for cells in zip(*(_times(sheet, one) for one in times), strict=True)
    ]
    owners = sheet.texts("pump") if "pump" in sheet else [""] * len(sheet)
    values = _values(sheet, column)
    _refuse_the_rest(sheet, column.meaning)
    entries = [
        Entry(sheet.place(row), whens[row], values[row], owners[row] or None) for row in range(len(sheet))
    ]
    text = " ".join([sheet.header(column.meaning), *sheet.cells(column.meaning)])
    text = text if CURRENCY.search(text) else " ".join(sheet.body.remarks)
    return Rates(entries, charges, text, times == ["to"])


def _headers(rows: list[list[str]], name: str, value: str) -> list[str] | None:
    """For a table that has none, by what its columns hold."""
    ranged = [{at for at, cell in enumerate(row) if RANGE.fullmatch(cell)} for row in rows]
    timed = any(ranged) or any(re.fullmatch(CLOCK, row[0], re.IGNORECASE) for row in rows)
    if not ranged[0] and not ((timed or len(rows[0]) == 4) and any(map(str.isdigit, rows[0][-1]))):
        return None
    for row in (row for row in rows if RANGE.fullmatch(row[-1])):
        raise InputError(f"{name} has no {value} after {row[-1]}. Write rows such as: 22:00-06:00, 0.08")
    three = ["name", "time", value] if {1} in ranged else ["from", "to", value]
    return {2: ["time", value], 3: three, 4: ["name", "from", "to", value]}.get(max(map(len, rows)))


def _times(sheet: Sheet, meaning: str) -> list[str]:
    """Without a date that they share. A day's last time may be the next one's midnight."""
    cells = sheet.texts(meaning)
    if has(sheet.header(meaning), "pm|p m") and not has(sheet.header(meaning), "am|a m"):
        raise InputError(
            f"{sheet.name}: '{sheet.header(meaning)}' says PM. Say that in the cells, as in 4-9 PM."
        )
    if len({date[0] for cell in cells[:-1] if (date := _DATE.match(cell))}) > 1:
        raise no_calendar(f"{sheet.name}: column '{sheet.header(meaning)}'")
    return [_DATE.sub("", cell) for cell in cells]


def _choose_total(sheet: Sheet, meaning: str) -> None:
    """Where one column is the sum of the other prices, such as those of energy and delivery, it counts."""
    if sheet.candidates(meaning)[0].chosen:
        return
    unit = sheet.candidates(meaning)[0].unit
    matches = sheet.candidates(meaning) + [Match((at,), unit) for at in _spare_numbers(sheet)]
    if total := sheet.total_of(meaning, matches):
        sheet.assign(meaning, [total])


def _spare_numbers(sheet: Sheet) -> list[int]:
    table = sheet.table
    spare = [at for at in sheet.spare() if not has(table.header[at], f"{_DAYS}|{_LABEL}")]
    return [at for at in spare if any(map(is_value, table.texts(at)))]


def refuse_timed_charge(place: str, text: str) -> None:
    """A demand charge counts once, for a kW of the period's peak. ``text`` is what is said of it."""
    if has(text, r"kva|mo|month\w*|years?|yr|annu\w+|days?|monat\w*|jahr\w*|per a|mes|mois|an"):
        raise InputError(
            f"{place}: a demand charge counts once, for each kW of the peak in the simulated period, and "
            f"'{text[:60]}' seems to be another kind. Take it out, and give the period's share of it with "
            "--demand-charge (in Python: demand_charge)."
        )


def _charge_rows(sheet: Sheet, meaning: str) -> list[Entry]:
    """Take the demand charge out of the rows. The unit of their column is not its own."""
    when = next(sheet.cells(one) for one in ("from", "time", "to") if one in sheet)
    pumps = sheet.cells("pump") if "pump" in sheet else [""] * len(sheet)
    rows, charges = [], []
    for row, cells in enumerate(sheet.table.rows):
        if not has(when[row], CHARGE) and not any(has(cell, _NAMED_CHARGE) for cell in cells):
            continue
        place, cell = sheet.place(row), sheet.cells(meaning)[row]
        if re.search(r"\d", when[row]):
            raise _only_some_hours(place)
        said = " ".join(text for text in cells if not has(text, "^all day$"))
        refuse_timed_charge(place, said)
        units = {unit for text in cells for unit in _PER_KW.named_in(text).values()}
        scaled = ENERGY_PRICE.factor(sheet.unit(meaning) or _unit_in_remarks(sheet, PRICE) or "kwh") != 1
        if len(units) > 1 or not parts(cell) or (scaled and not units):
            raise InputError(f"{place}: what is the demand charge's unit? Write: Demand charge ($/kW), 12")
        value = sheet.value_at(meaning, row, _PER_KW, units.pop() if units else "kw")
        rows.append(row)
        charges.append(Entry(place, when[row], value, pumps[row] or None))
    if rows:
        sheet.drop(rows, "The demand charge is read apart from the hours")
    return charges


def _charge_column(sheet: Sheet) -> list[Entry]:
    if "demand_charge" not in sheet or not len(sheet):
        return []
    place = f"{sheet.name}, column '{sheet.header('demand_charge')}'"
    refuse_timed_charge(place, sheet.header("demand_charge"))
    values = np.nan_to_num(sheet.values("demand_charge"))
    if np.ptp(values):
        raise _only_some_hours(place, f"Pass it over with {ask('column', 'demand_charge=none')}")
    return [Entry(place, "", float(values[0]))]


def _only_some_hours(place: str, remedy: str = "Delete the row") -> InputError:
    return InputError(
        f"{place}: the demand charge holds only at some hours, but here it counts for the period's peak, "
        f"whenever that is. {remedy}, and give one for all hours with --demand-charge (in Python: "
        "demand_charge)."
    )


def _unit_in_remarks(sheet: Sheet, column: Column) -> str:
    """The unit that a line above or below the table gives, as in "Prices in $/MWh"."""
    kind = column.kind or NUMBER
    remarks = (re.sub(r"\bin (cents|pence)$", r"(\1)", text.rstrip(". ")) for text in sheet.body.remarks)
    units = {unit for text in remarks for unit in kind.named_in(text).values()}
    if len(units) > 1 and not sheet.unit(column.meaning):
        raise InputError(f"{sheet.name} names several units: {some(sorted(units))}. Put one in the header.")
    return units.pop() if units else ""


def _values(sheet: Sheet, column: Column) -> list[float]:
    meaning, stated = column.meaning, _unit_in_remarks(sheet, column)
    values = sheet.values(meaning, unit=stated)
    read_in = sheet.reading.columns[meaning]["unit"]
    hinted = any(has(text, "cents?|ct|pence|mwh") for text in sheet.body.remarks + sheet.table.header)
    in_doubt = len(values) and (hinted or values.max() > _PLAUSIBLE)
    if in_doubt and read_in == column.unit and not (stated or sheet.unit(meaning)):
        usual = (column.kind or NUMBER).usual
        raise InputError(
            f"{sheet.place(int(values.argmax()), meaning)}: what is the unit of {values.max():g}? Put it in "
            f"the header, like {some(usual)}, or give {ask('column', f'{meaning}=({usual[0]})')}."
        )
    return values.tolist()


def _refuse_the_rest(sheet: Sheet, meaning: str) -> None:
    """Ask about columns and remarks that may change the price."""
    table = sheet.table
    for at in sheet.spare():
        cells, title = table.texts(at), titled(table, at)
        dated = has(table.header[at], _DAYS) or any(has(cell, CALENDAR) for cell in set(cells))
        if dated and len(set(cells)) > 1:
            remedy = f"Keep one kind of day with {ask('rows', f'{title}={cells[0]}')}"
            raise no_calendar(f"{sheet.name}: column '{title}'", remedy)
    match = sheet.match(meaning)
    other = PRICE if meaning == "carbon" else CARBON  # one table may serve for both
    spare = [at for at in _spare_numbers(sheet) if other.fit(table.header[at]) < 2]
    for at in () if match.chosen else spare:
        used, title = titled(table, match.at[0]), titled(table, at)
        alone = ask("column", f"{meaning}={used}")
        if has(title, CALENDAR):
            raise no_calendar(f"{sheet.name}: column '{title}'", f"Choose one kind of day with {alone}")
        raise InputError(
            f"{sheet.name}: does column '{title}' count towards the {meaning}? Give {alone} to pass it over, "
            f'or "{meaning}={used}+{title}" to add it.'
        )
    notes = [cell for at in sheet.spare() for cell in set(table.texts(at)) if not is_value(cell)]
    for text in sheet.body.remarks + notes:
        if text in sheet.body.remarks and has(text, WEEKEND) and text not in sheet.body.sections[:1]:
            raise no_calendar(f"{sheet.name}: '{text[:60]}'", "Delete that line to price a weekday")
        is_money = has(text, f"{CHARGE}|money|kwh|mwh|kw|surcharge|levy|delivery|plus|fee")
        if is_money and re.search(r"\b(?!20\d\d\b)\d", words(text)):
            raise InputError(
                f"{sheet.name}: '{text[:60]}' seems to give a charge, but is no row of the table. Add it to "
                "the prices, write it as a row such as 'demand charge, 12', or delete it."
            )
