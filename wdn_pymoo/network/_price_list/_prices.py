"""The price of a metre of each pipe, and its currency."""

import re
from itertools import product

import numpy as np

from wdn_pymoo._io.columns import has
from wdn_pymoo._io.matching import Match, is_value, titled
from wdn_pymoo._io.numbers import CURRENCY, parts, readings
from wdn_pymoo._io.options import ask
from wdn_pymoo._io.reader import Sheet
from wdn_pymoo._io.units import LENGTHS, Kind, bracketed, words
from wdn_pymoo.errors import InputError, some
from wdn_pymoo.network._price_list._columns import PER_RUN, PIECES, RUNS, agreeing, texts_under

_OTHER_WORK = (
    r"clean\w*|(?:re)?lining|repair\w*|maint\w+|rehab\w*|carbon|co2\w*|discount|rabatt|remise|descuento"
    r"|sconto|^(?:vat|tva|iva|mwst|tax)"
)
_A_PART = (
    r"supply|material\w*|install\w*|instal\w+|lay\w*|labou?r|excav\w+|trench\w*|\w*verleg\w+|einbau\w*"
    r"|liefer\w+|fourniture|pose|suministro|obra|fornecimento|assentamento|fornitura|posa"
)
_ADJUSTS = r"discount\w*|rabatt\w*|remise|descuento|desconto|sconto|surcharge|zuschlag|mark ?up"
_COUNT = r"qty|qte|quant\w*|\w*menge|cantidad|cant|anzahl"
_RATE = r"unit\w*|rate|bid|each|p ?u|ep|einheit\w*|einzel\w*"
_QUANTITY = rf"{_COUNT}|length|footage|\w*lae?nge|longueur|longitud"
_LINE_TOTAL = r"(?:sub)?total[ei]?|amount|exten\w+|ext|gesamt\w*|summe|betrag|montant|import[eo]|gp"
_NO_PRICE = (
    r"^(?:n per a|na|n a|n per d|nd|n d|poa|p o a|por|tb[acd]|call|rfq|quote|a a|nc|n c|discontinued"
    r"|.*(?:request|application|anfrage|demande|devis|consult\w*|richiesta|not available|out of stock).*)$"
)
_RUN, _ACROSS = "|".join(RUNS), r"(?:dia\w* )?(in|inch|mm|cm)(?: (?:of |de )?(?:dia\w*|dn|ø))?"
_BY_DIAMETER = (
    re.compile(rf"\bper (?:linear )?(?P<run>{_RUN}) (?:per |and |x )?{_ACROSS}$"),
    re.compile(rf"\bper {_ACROSS} (?:per |and |x )?(?:linear )?(?P<run>{_RUN})\b"),
)
_SCALE = r"k|m|mn|mio|thousands?|millions?|10+|000s?|ct|cents?|tsd|mil|miles|lakhs?|crores?"


def choose_prices(sheet: Sheet) -> None:
    """Settle which column has the price, and leave out the sizes that have none."""
    matches = sheet.candidates("cost")
    if not matches[0].chosen:
        matches = _unit_prices(sheet, matches)
        sheet.assign("cost", matches)
    several = len(matches) > 1 or matches[0].chosen
    if len(matches) > 1:
        sheet.assign("cost", _narrowed(sheet, matches))
    if not sheet.match("cost").chosen:
        _refuse_other_money(sheet, matches)
    cells = sheet.cells("cost")
    unpriced = [
        row
        for row, cell in enumerate(cells)
        if (cell or several) and not is_value(cell) and (has(cell, _NO_PRICE) or not cell.strip("-–— "))
    ]
    if 0 < len(unpriced) < len(cells):
        sheet.drop(unpriced, "Sizes without a price are left out")


def _numbers(sheet: Sheet, at: int) -> np.ndarray:
    """By row, a cell's number under each decimal mark, or NaN."""
    found = [readings(one.number) if (one := parts(cell)) else {} for cell in sheet.table.texts(at)]
    return np.array([[min(one.values(), default=np.nan), max(one.values(), default=np.nan)] for one in found])


def _unit_prices(sheet: Sheet, matches: list[Match]) -> list[Match]:
    """A bid has quantities, unit prices and their products. A unit price takes the place of such a total."""
    header = sheet.table.header
    quantities = [
        at for at, title in enumerate(header) if has(title, _QUANTITY) and not has(title, "money|per")
    ]
    others = [match.at[0] for match in matches] + sheet.spare()
    numbers = {at: _numbers(sheet, at) for at in quantities + others} if quantities else {}
    found: list[Match] = []
    for match in matches:
        rates = []
        for quantity, rate in product(quantities, others):
            if len({quantity, rate, match.at[0]}) == 3 and not _by_length(header[match.at[0]]):
                products = numbers[quantity][:, :, None, None] * numbers[rate][:, None, :, None]
                total = numbers[match.at[0]][:, None, None, :]
                if (np.isclose(products, total, 0.005) & (total > 0)).any(axis=(1, 2, 3)).mean() > 0.5:
                    rates.append(Match((rate,), match.unit))
        if rates:
            sheet.note(f"'{header[match.at[0]]}' is a quantity times its unit price, and is passed over.")
        found += rates or [match]
    return list(dict.fromkeys(found))


def _by_length(title: str) -> bool:
    return not _is_piece(" ".join(PER_RUN.named_in(title).values()) or "per pipe")


def _refuse_other_money(sheet: Sheet, matches: list[Match]) -> None:
    """Ask about what may be a line's total, a further part of the price, or a discount on it."""
    table, match = sheet.table, sheet.match("cost")
    title = titled(table, match.at[0])
    choice = ask("column", f"cost={title}")
    of_parts = sum(has(table.header[one.at[0]], _A_PART) for one in matches) > 1
    in_bid = any(
        has(table.header[at], f"{_COUNT}|{_RATE}") and any(map(is_value, table.texts(at)))
        for at in sheet.spare()
    )
    may_be_total = has(title, _LINE_TOTAL) or (in_bid and not has(title, _RATE))
    if may_be_total and not (
        PER_RUN.named_in(title) or match.unit or of_parts or "/" in sheet.cells("cost")[0]
    ):
        raise InputError(
            f"{sheet.name}: is '{title}' a unit price, or a line's total? Name the column of unit prices, as "
            f"in {choice}."
        )
    for at in (at for at in sheet.spare() if np.nan_to_num(_numbers(sheet, at)).any()):
        other = titled(table, at)
        is_part = has(other, _A_PART) and not has(other, r"width|depth|length|time|days|weeks|grade|code|no")
        is_number = all(not one.unit or one.unit == "%" for one in map(parts, table.texts(at)) if one)
        if is_number and (has(other, _ADJUSTS) or (is_part and not has(title, _LINE_TOTAL))):
            raise InputError(
                f"{sheet.name}: does '{other}' change the price? Work it into '{title}', or pass it over "
                f"with {choice}."
            )
    for text in (text for text in sheet.body.remarks if has(text, _ADJUSTS) and re.search(r"\d ?%", text)):
        raise InputError(
            f"{sheet.name}: does '{text[:60]}' change the prices? Work it into them, or pass it over "
            f"with {choice}."
        )


def _narrowed(sheet: Sheet, matches: list[Match]) -> list[Match]:
    def title(match: Match) -> str:
        return sheet.table.header[match.at[0]]

    matches = [match for match in matches if not has(title(match), _OTHER_WORK)] or matches
    by_length = [match for match in matches if _by_length(title(match))]
    by_volume = [match for match in matches if has(title(match), "per (?:m[23]|kg|t|cy)")]
    if by_length and not any(has(title(match), _A_PART) for match in matches if match not in by_volume):
        matches = by_length
    if len(matches) == 1 or agreeing(sheet, "cost", matches, 0.005):
        return [min(matches, key=lambda match: (1.0 not in PER_RUN.named_in(title(match)), title(match)))]
    if total := sheet.total_of("cost", matches):
        return [total]
    if all(has(title(match), _A_PART) for match in matches):
        titles = [titled(sheet.table, match.at[0]) for match in matches]
        raise InputError(
            f"{sheet.name} has several columns for the cost: {some(map(repr, titles))}. "
            f"Choose one, or add them with {ask('column', 'cost=' + '+'.join(titles))}."
        )
    return matches


def _is_piece(unit: str) -> bool:
    return has(unit, PIECES) and not has(unit, _RUN)


def _stated_unit(sheet: Sheet) -> str:
    """The unit that a line above or below the table gives, as in "Prices in €/m"."""
    remarks = [text for text in sheet.body.remarks if has(text, r"money|pr[ei]\w+|costs?|rates?")]
    units = {unit for text in remarks for unit in PER_RUN.named_in(text).values()}
    return units.pop() if len(units) == 1 else ""


def read_prices(sheet: Sheet, sizes: np.ndarray) -> np.ndarray:
    """For a metre of each pipe. ``sizes`` are the diameters, in metres, by which the pipes are sold."""
    match, header = sheet.match("cost"), sheet.header("cost")
    said = match.unit or header
    for part in [*bracketed(said), said]:
        text = words(CURRENCY.sub(" money ", part))
        if found := _BY_DIAMETER[0].search(text) or _BY_DIAMETER[1].search(text):
            across = next(group for group in found.groups() if group not in RUNS)
            unit = f"per {found['run']} and {across} of diameter"
            sheet.assign("cost", [Match(match.at, unit)])
            kind = Kind("price", {words(unit): 1 / (RUNS[found["run"]] * LENGTHS[across])}, PER_RUN.usual)
            return sheet.values("cost", kind=kind) * sizes
    if any(re.search(r"/.*\b(?:dia\w*|inch|in|mm|ø)\W*$", part) for part in bracketed(said)):
        raise InputError(
            f"{sheet.name}: what is the unit of column '{header}'? Give it like "
            f"{ask('column', 'cost=($/ft)')}, or as ($/ft-in) for a foot of pipe and an inch of diameter."
        )
    prices = sheet.values("cost", unit=_stated_unit(sheet), rising_with=sizes)
    units = sheet.reading.columns["cost"]["unit"].split(", ")
    if not any(map(_is_piece, units)):
        return prices
    if not all(map(_is_piece, units)):
        run = next(unit for unit in units if not _is_piece(unit)).removeprefix("per ")
        raise InputError(
            f"{sheet.name} has prices by length and by the piece: {some(units)}. "
            f"Keep the pipes' rows with {ask('rows', 'Unit=' + run)}."
        )
    if "length" not in sheet:
        if not (length := re.search(r"(?<![\d.,])\d+(?:[.,]\d\d?)? ?(?:m|ft)\b", header)):
            raise InputError(
                f"{sheet.name}: '{header}' is the price of a piece, but how long is one? "
                f"Add a column 'Length (m)', or give {ask('column', 'length=6m')}."
            )
        sheet.assign("length", [Match((), constant=length[0])])
    lengths = sheet.values("length")
    for row in np.flatnonzero(lengths <= 0).tolist():
        raise InputError(f"{sheet.place(row, 'length')}: the length must be above 0.")
    sheet.note("The price of a piece is divided by its length.")
    return prices / lengths


def read_currency(sheet: Sheet) -> str:
    """A label such as ``€``, or ``k€`` for prices in thousands."""
    codes = set(texts_under(sheet, r"^(?:currency|wae?hrung|devise|monnaie|moneda|moeda|valuta)$"))
    if len(codes) > 1:
        raise InputError(f"{sheet.name} mixes currencies: {some(sorted(codes))}. Use one.")
    match = sheet.match("cost")
    header = sheet.table.header[match.at[0]]
    texts = [f"({match.unit})", header] if match.chosen or CURRENCY.search(match.unit) else [header]
    for text in texts:
        if bracket := re.search(r"[(\[]\s*([^/()\[\]]+?)\s*(?:/|\bper\b)", text):
            sign = CURRENCY.search(bracket[1])
            return sign[0] if sign and not has(CURRENCY.sub(" ", bracket[1]), _SCALE) else bracket[1]
    remarks = [text for text in sheet.body.remarks if len(set(CURRENCY.findall(text))) == 1]
    sign = CURRENCY.search(" ".join([header, header.upper(), *sheet.cells("cost"), *codes, *remarks]))
    beside = set(CURRENCY.findall(" ".join(sheet.table.header)))  # as in "Rate, Amount (£)"
    return sign[0] if sign else beside.pop() if len(beside) == 1 else ""
