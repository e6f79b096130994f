"""From a table to the sizes on offer, with a warning of what is implausible."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import TypeAlias, cast

import numpy as np
import pandas as pd

from wdn_pymoo._core.keywords import checked_keywords
from wdn_pymoo._io.body import filled_down
from wdn_pymoo._io.bounds import PRICE_LIST
from wdn_pymoo._io.columns import has
from wdn_pymoo._io.matching import Match, is_value, titled
from wdn_pymoo._io.options import ask
from wdn_pymoo._io.reader import Sheet, read_columns
from wdn_pymoo._io.reads_tables import reads_tables
from wdn_pymoo._io.tables import TableSource
from wdn_pymoo._io.units import LENGTHS, Kind, words
from wdn_pymoo.errors import InputError, some
from wdn_pymoo.network._catalog import Catalog, Option
from wdn_pymoo.network._price_list._bores import nominal_sizes, read_bores
from wdn_pymoo.network._price_list._classes import class_names, read_ratings
from wdn_pymoo.network._price_list._columns import COLUMNS, PRODUCT, texts_under
from wdn_pymoo.network._price_list._prices import choose_prices, read_currency, read_prices

CatalogSource: TypeAlias = TableSource | Catalog | Mapping[float, float] | Iterable[Option]

_HEIGHT = Kind("roughness", LENGTHS, ("mm", "millifeet"), (1e-7, 0.02), beside=False)
_TONNES = {"t": 1.0, "tonne": 1.0, "tonnes": 1.0, "kg": 1e-3, "g": 1e-6, "lb": 0.45359237e-3}
_NO_NEW_MAIN = (
    r"remov\w+|abandon\w*|demoli\w+|cleaning|flushing|disinfect\w*|testing|sewer|storm|casing|culvert"
)
_MAKER = r"supplier|vendor|manufacturer|brand|lieferant|hersteller|fourni\w+|proveedor|fornecedor|fornitore"


@checked_keywords
@reads_tables()
def load_catalog(source: CatalogSource, *, headloss: str | None = None) -> Catalog:
    """Load a price list.

    Parameters
    ----------
    source : path, DataFrame, Catalog, mapping or sequence of Option
        A CSV file, workbook or DataFrame has its units in the headers, as in ``Diameter (mm)`` and
        ``Cost (€/m)``, or in the cells. It may have columns for roughness and carbon. A mapping gives the
        cost per metre of each diameter in metres.
    headloss : {"H-W", "D-W", "C-M"}, optional
        The network's formula, which picks among several columns of roughness.
    columns, sheet, rows, decimal : optional
        How to read the table where it leaves doubt, as for `table_options`.

    Returns
    -------
    Catalog
        Its ``options`` by rising diameter in m, with their costs for a metre.

    Notes
    -----
    The bore is the first of these that the list has: an inside diameter; an outside diameter less twice the
    wall and any lining, also from cells such as ``110 x 6.6``; an outside diameter with an SDR, or with PE
    100 or PE 80 and a PN; or a nominal size. DN is in mm and NPS in inches. The sizes of plastic pipes, such
    as 110 mm, are outside diameters.

    A cost is in any one currency: per length, per piece with a length, or per length and nominal diameter
    (``$/ft-in``). Of several prices, the one that is the sum of the others is used, or the only one by
    length. A size whose price is ``POA``, ``on request`` or a dash is left out, and a bid's line totals are
    passed over. Roughness has no unit as a C factor, Manning's n or Strickler's K; a Darcy-Weisbach height
    without a unit is in m. Carbon is in t, kg or lb per length. The pressure class comes from a PN, a rating
    with its unit, or the SDR of PE 100 or PE 80.

    Examples
    --------
    >>> import pandas as pd
    >>> (pipe,) = load_catalog(pd.DataFrame({"Diameter (in)": [6], "Cost ($/ft)": [30.48]})).options
    >>> round(pipe.diameter, 4), round(pipe.cost, 2)
    (0.1524, 100.0)
    """
    if isinstance(source, Catalog):
        if source.reading is not None:
            source.reading.record()
        return source
    if isinstance(source, str | os.PathLike | pd.DataFrame):
        sheet = read_columns(
            source, "price list", COLUMNS, one_of=("diameter", "outside", "description"), bounds=PRICE_LIST
        )
        return _from_sheet(sheet, headloss)
    if isinstance(source, Mapping | pd.Series):
        return Catalog(Option(diameter, cost) for diameter, cost in source.items())
    if isinstance(source, Iterable):
        return Catalog(cast("Iterable[Option]", source))
    raise InputError(
        "A price list must be a path, a DataFrame, a mapping of diameter (m) to cost per metre or a list of "
        f"Option, not {type(source).__name__}."
    )


def _from_sheet(sheet: Sheet, headloss: str | None) -> Catalog:
    choose_prices(sheet)
    _refuse_other_work(sheet)
    sizes, currency = sheet.candidates("diameter"), read_currency(sheet)
    bores = read_bores(sheet)
    values = {"diameter": bores, "cost": read_prices(sheet, nominal_sizes(sheet, sizes, bores))}
    if "roughness" in sheet:
        values["roughness"] = _roughness(sheet, headloss)
    elif not sheet.answered("roughness"):
        _refuse_vague_roughness(sheet)
    values["rating"] = read_ratings(sheet)
    if "carbon" in sheet:
        values["carbon"] = _carbon(sheet)
    options = []
    for row in range(len(sheet)):
        given = {name: float(f"{v[row]:.15g}") for name, v in values.items() if not np.isnan(v[row])}
        for name in (name for name, value in given.items() if value < 0):
            raise InputError(f"{sheet.place(row, name)}: the {name} {sheet.cells(name)[row]} is negative.")
        try:
            options.append(Option(**given))
        except InputError as error:
            raise InputError(f"{sheet.place(row)}: {error}") from None
        if options[-1].diameter and not options[-1].cost:
            raise InputError(
                f"{sheet.place(row, 'cost')}: a pipe costs nothing. Give its price, or delete the row."
            )
    ranges = _ranges(sheet, options)
    kept = _one_of_each_size(sheet, options, ranges)
    sheet.reading.rows = len(kept)
    pipes = {row: options[row] for row in kept if options[row].diameter > 0}
    _refuse_implausible(sheet, pipes)
    _warn_of_prices(sheet, pipes, ranges)
    return Catalog((options[row] for row in kept), currency, sheet.reading)


def _refuse_other_work(sheet: Sheet) -> None:
    """A bid also has items with a size and a price by length that are no new water main."""
    for row, text in enumerate(texts_under(sheet, PRODUCT)):
        if has(re.split(r"(?i)\b(?:incl|with\b|complete)", text)[0], _NO_NEW_MAIN):
            raise InputError(
                f"{sheet.place(row)}: '{text[:60]}' seems to be no new main. Delete or reword it."
            )


def _formula(sheet: Sheet, match: Match) -> str:
    """The head loss formula that a column of roughness is for, if its header or unit tells."""
    title = f"{sheet.table.header[match.at[0]] if match.at else ''} {match.unit}"
    if has(title, r"manning\w*|strickler|^n"):
        return "C-M"
    cell = sheet.table.texts(match.at[0])[-1] if match.at else match.constant
    if set(words(re.sub(r"\bin (?=\w)", "", title) + " " + re.sub(r"\d", " ", cell)).split()) & set(LENGTHS):
        return "D-W"
    return "H-W" if has(title, r"hazen\w*|c?hwc?|h w|c") else ""


def _roughness(sheet: Sheet, headloss: str | None) -> np.ndarray:
    matches = sheet.candidates("roughness")
    sheet.assign("roughness", [one for one in matches if _formula(sheet, one) == headloss] or matches)
    if _formula(sheet, sheet.match("roughness")) == "D-W":
        return sheet.values("roughness", kind=_HEIGHT)
    values = sheet.values("roughness")
    if has(sheet.header("roughness"), "strickler") and (values > 1).any():
        sheet.note("Strickler's coefficient is turned into Manning's n.")
        return 1 / np.where(values == 0, np.nan, values)
    return values


def _refuse_vague_roughness(sheet: Sheet) -> None:
    for at, title in enumerate(sheet.table.header):
        vague = has(
            title, r"^[kf]$|^c ?\d+$|[ck]oef\w*|^fa[ck]tor$|friction|frottement|friccion|atrito|attrito"
        )
        if vague and title in sheet.reading.passed_over and any(map(is_value, sheet.table.texts(at))):
            raise InputError(
                f"{sheet.name}: is '{title}' the roughness? Give {ask('column', f'roughness={title}')}, "
                'or else "roughness=none".'
            )


def _carbon(sheet: Sheet) -> np.ndarray:
    said = sheet.match("carbon").unit or sheet.header("carbon")
    masses = {mass for word in words(said).split() if (mass := re.sub(r"co2e?q?$", "", word)) in _TONNES}
    if len(masses) != 1:
        raise InputError(
            f"{sheet.name}: what is the unit of column '{sheet.header('carbon')}'? Put it in the header, "
            f"like (t/m) or (kg/m), or give it with {ask('column', 'carbon=(kg/m)')}."
        )
    mass = masses.pop()
    values = sheet.values("carbon") * _TONNES[mass]
    sheet.reading.columns["carbon"]["unit"] = f"{mass} {sheet.unit('carbon')}"
    return values


def _ranges(sheet: Sheet, options: list[Option]) -> list[str]:
    """The material of each row, or else its heading."""
    if len(sheet.candidates("material")) == 1:
        return filled_down(sheet.texts("material"))
    return sheet.body.sections if len(set(sheet.body.sections)) > 1 else [""] * len(options)


def _one_of_each_size(sheet: Sheet, options: list[Option], ranges: list[str]) -> list[int]:
    """The rows to keep. A design names a pipe by its bore, so of two with one bore the cheaper stays."""
    by_bore = defaultdict(list)
    for row, option in enumerate(options):
        by_bore[option.diameter].append(row)
    products, classes = (
        texts_under(sheet, f"(?!item|artikel|artic)(?:{PRODUCT}|{_MAKER})"),
        class_names(sheet),
    )
    is_bid = any(has(title, "qty|quantity") for title in sheet.table.header)  # its items may add up
    kept, chosen, smoother = [], defaultdict(list), []
    for bore, rows in sorted(by_bore.items()):
        best = min(rows, key=lambda row: (options[row].cost, _friction(options[row]), ranges[row]))
        kept.append(best)
        for row in (row for row in rows if options[row] != options[best]):
            other_make = ranges[row] != ranges[best] or options[row].roughness != options[best].roughness
            alike = is_bid or products[row] == products[best] or classes[row] != classes[best]
            if (alike and not other_make) or (options[row].rating or 0) > (options[best].rating or np.inf):
                raise _twice(sheet, *sorted((row, best)))
            if _friction(options[row]) < _friction(options[best]):
                smoother.append(row)
        if any(options[row] != options[best] for row in rows):
            chosen[ranges[best] or products[best]].append(f"{1000 * bore:g}")
    if chosen:
        which = "; ".join(
            f"{name or 'the cheaper'} at {some(bores)} mm" for name, bores in list(chosen.items())[:8]
        )
        key = (
            sheet.header("material")
            if len(sheet.candidates("material")) == 1
            else "section"
            if any(ranges)
            else "HEADER"
        )
        remedy = f"To use one range alone, give {ask('rows', key + '=' + (ranges[-1] or 'VALUE'))}."
        sheet.note(f"Where a bore is offered more than once, the cheapest is used: {which}. {remedy}")
    if smoother:
        sheet.warn(
            f"smoother but dearer pipes of the same bore are not tried ({sheet.body.where(smoother)})."
        )
    return kept


def _friction(option: Option) -> float:
    """Lower for a smoother pipe. Only a C factor is above 1, and only it falls with friction."""
    roughness = option.roughness or 0.0
    return -roughness if roughness > 1 else roughness


def _twice(sheet: Sheet, first: int, second: int) -> InputError:
    table = sheet.table
    telling = sheet.spare() + [
        match.at[0] for meaning in ("pressure_class", "description") for match in sheet.candidates(meaning)
    ]
    telling = [at for at in telling if table.rows[first][at] != table.rows[second][at]]
    remedy = "Keep one"
    if telling:
        at = min(telling, key=lambda at: len(set(table.texts(at))))
        remedy += f", or choose with {ask('rows', f'{titled(table, at)}={table.rows[first][at]}')}"
    return InputError(f"{sheet.place(second)}: this diameter is also on line {table.lines[first]}. {remedy}.")


def _refuse_implausible(sheet: Sheet, pipes: dict[int, Option]) -> None:
    """``pipes`` are by row, with rising bores. A column that the user has named is believed."""
    for row, pipe in pipes.items():
        if not 0.01 <= pipe.diameter <= 6 and not sheet.answered("diameter"):
            raise InputError(
                f"{sheet.place(row)}: a bore of {1000 * pipe.diameter:g} mm is implausible for a main. "
                f"Write 0 for no pipe, or give the unit, like {ask('column', 'diameter=(in)')}."
            )
        if (
            pipe.roughness
            and (1 < pipe.roughness < 50 or pipe.roughness > 170)
            and not sheet.answered("roughness")
        ):
            raise InputError(
                f"{sheet.place(row, 'roughness')}: {pipe.roughness:g} is implausible as a C factor. "
                f"Correct it, or give {ask('column', 'roughness=' + sheet.header('roughness'))}."
            )
    rows = np.array([(pipe.diameter, pipe.cost) for pipe in pipes.values()]).reshape(-1, 2)
    if (
        len(rows) > 3
        and np.allclose(rows[:-1].sum(axis=0), rows[-1])
        and np.ptp(rows[:, 1] / rows[:, 0]) > 1e-6
    ):
        raise InputError(
            f"{sheet.place([*pipes][-1])}: this size and its price are the sums of the others. Delete the "
            "row if it is a total, or else change its price by a cent."
        )


def _warn_of_prices(sheet: Sheet, pipes: dict[int, Option], ranges: list[str]) -> None:
    families, classes = defaultdict(list), class_names(sheet)
    for row, option in pipes.items():
        families[ranges[row], classes[row]].append(option)
    steps = [pair for family in families.values() for pair in pairwise(family)]
    for what, pairs in (
        ("falls as the size rises", [(a, b) for a, b in steps if b.cost < a.cost]),
        ("leaps", [(a, b) for a, b in steps if b.cost > 8 * a.cost * (b.diameter / a.diameter) ** 2]),
    ):
        if pairs:
            small, large = pairs[0]
            more = f", and at {len(pairs) - 1} more sizes" if len(pairs) > 2 else ""
            sheet.warn(
                f"the price of a metre {what}: from {small.cost:g} at {1000 * small.diameter:g} mm to "
                f"{large.cost:g} at {1000 * large.diameter:g} mm{more}. Check the prices and their decimal "
                "marks."
            )
