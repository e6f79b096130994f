"""The columns of a price list, as suppliers head them."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wdn_pymoo._io.body import filled_down
from wdn_pymoo._io.columns import Column, has
from wdn_pymoo._io.matching import Match
from wdn_pymoo._io.numbers import parts, readings
from wdn_pymoo._io.reader import Sheet
from wdn_pymoo._io.units import FOOT, LENGTH, LENGTHS, NUMBER, Price

UNIT = rf"(?: (?:in |en |em )?(?:{'|'.join(LENGTHS)}))"
DIAMETER = r"diam\w*|dia|\w*durchmesser|ø|ø[aei]"
INNER = (
    r"inner\w*|inside|intern[aeo]\w*|interi\w+|int|innen\w*|lichte?r?|hydraul\w+|hidraul\w+|idraul\w+"
    rf"|actual|real|utile?|effective|id|i d|dint|øi|^d ?i|d ?i{UNIT}?$"
)
NOMINAL = r"nom|nomin\w*|dn|nps|nb|nd|nw|nenn\w*|comm?ercial\w*|trade"
_OUTER = r"outside|outer|extern\w*|exteri\w+|ext|estern\w|est|aussen|ausserer"
_AVERAGE = r"(?:(?:pipe|avg|average|mean|min|minimum|approx|nominal|nom) )*"

PRODUCT = (
    r"desc\w*|design\w+|name|nom|nombre|nome|producto?|produ[ikt]\w+|prodotto|\w*bezeichnung|libelle|concepto"
    r"|articl\w+|artikel|articul\w+|articol\w|item|type?|tipo|pipe|rohr|tuyau|tubo|tuberia"
)
PIECES = (
    "pipe|piece|pc|pcs|each|ea|stick|joint|length|bar|coil|roll|stuck|stk|stange|rohr|rolle|barre|tube|couronne"
    "|barra|tubo|tira|tramo|rollo|pieza|pza|peca|vara|rolo|pezzo|pz|rotolo"
)
RUNS = {name: size for name, size in LENGTHS.items() if size in (1.0, 1e3, FOOT)}
RUNS |= dict.fromkeys(["lm", "ml", "mt", "mtr", "mts", "lfm", "lfdm", "rm", "rmt", "m1"], 1.0)
RUNS |= {"lf": FOOT, "lft": FOOT, "yd": 3 * FOOT, "yard": 3 * FOOT, "mi": 5280 * FOOT, "mile": 5280 * FOOT}
PER_RUN = Price("price", RUNS | dict.fromkeys(PIECES.split("|"), 1.0), ("€/m", "$/ft"))

CLASS = r"pn|pfa|class[e]?|clase|klasse|\w*druck\w*|press\w+|presion|rating|schedule|sch"
# The SDR of each pressure class, by grade of polyethylene (EN 12201-2)
SDR_OF_CLASS = {
    "100": {4: 41, 5: 33, 6: 26, 6.3: 26, 8: 21, 10: 17, 12.5: 13.6, 16: 11, 20: 9, 25: 7.4},
    "80": {3.2: 41, 4: 33, 5: 26, 6: 21, 6.3: 21, 8: 17, 10: 13.6, 12.5: 11, 16: 9, 20: 7.4},
}

_SIZE = replace(LENGTH, usual=("mm", "in"), span=(0.008, 6.0), beside=False)


def _all_below_one(cells: Sequence[str]) -> bool:
    numbers = [readings(found.number) for found in map(parts, cells) if found]
    return bool(numbers) and all(found and min(found.values()) < 1 for found in numbers)


# A header that fits several goes to the first: "Cost ($/ft-in dia)" is a cost.
COLUMNS = (
    Column(
        "carbon",
        r"carbon(?! steel)[eo]?|[tk]?g?co2\w*|emiss\w+|emision\w*|ghg|gwp",
        replace(PER_RUN, name="carbon", units=RUNS, usual=("t/m", "kg/m"), beside=False),
        required=False,
        unless="money|acier|acero|aco|acciaio",
        blanks=True,
    ),
    Column(
        "roughness",
        r"rough\w*|rugos\w+|\w*rau[hi]\w+|scabr\w+|hazen\w*|williams|darcy\w*|^d w|manning\w*|strickler"
        r"|colebrook|ε|epsilon|ks|kb|c?hwc?|h w|c ?(?:factor|faktor|value|wert|coef\w*)|(?:fa[ck]?tor"
        rf"|facteur|valor|coef\w*) (?:de )?c|^c$|^c (?:new|old|aged|design)$|^k(?: value| wert)?{UNIT}$",
        replace(NUMBER, name="roughness"),
        required=False,
        weak=rf"^n(?: value)?$|^e{UNIT}$",
        blanks=True,
        fits=_all_below_one,
        constant=True,
    ),
    Column(
        "cost",
        r"money|(?:unit|pipe|list|net)?(?:cost|price)\w*|\w*preis\w*|\w*kosten|prix|couts?|precios?"
        r"|precos?|custos?|prezz[oi]|pvp|unit (?:bid|rate)",
        PER_RUN,
        weak=r"rate|tarif\w*|valor|valore|import[eo]|montant|betrag|amount|^p ?u|^ep$",
    ),
    Column(
        "lining",
        r"lining|liner|mortar|auskleidung|revetement|revestimi?ento|rivestimento",
        replace(_SIZE, span=(0.0005, 0.3)),
        required=False,
        unless=rf"{DIAMETER}|bore|id|ext\w*",
        constant=True,
    ),
    Column(
        "wall",
        rf"wall\w*|thick\w*|thk|\w*wand\w*|epaisseur|espesor|espessura|spessore|^(?:w ?t|ep|esp|sp){UNIT}$",
        replace(_SIZE, span=(0.0005, 0.3)),
        required=False,
        unless=rf"lining|liner|coating|mortar|insulation|{DIAMETER}",
        weak=rf"^(?:[est]n?|[est] ?min){UNIT}?$",
        constant=True,
    ),
    Column(
        "sdr", r"s?dr|rde|dimension ratio", NUMBER, required=False, unless=f"{DIAMETER}|od|id", constant=True
    ),
    Column(
        "outside",
        rf"^(?=.*\b(?:{DIAMETER}|d|size)\b).*\b(?:{_OUTER})|^(?:{_OUTER}){UNIT}?$|aussen\w*(?:messer|ø)|od"
        rf"|o d|dext|ø ?[ae]|^(?:dn per )?d ?[aeo]{UNIT}?$|(?:{DIAMETER}) (?:de|da){UNIT}?$",
        _SIZE,
        required=False,
        unless="bell|socket|muffe|flange|coupling",
    ),
    Column(
        "diameter",
        rf"{DIAMETER}|bore|sizes?|dn|nps|nb|nw|nennweite|lichte weite|calibre|bitola|dint|dimension\w*"
        rf"|abmessung\w*|^d(?! w)|^{_AVERAGE}(?:id|i d|di|nd){UNIT}?$|(?:id|i d){UNIT}$|^(?:{INNER}"
        rf"|nominal\w*){UNIT}$",
        _SIZE,
        required=False,
        unless=r"bell|socket|muffe|flange|coupling|coil|pack|lot|batch|bundle|crate|pallet|trench|tolerance|code|index",
        weak=r"taille|tamano|tamanho|misura|medida|groe?sse",
    ),
    Column(
        "length",
        r"length|\w*lae?nge|longueur|longitud|largo|comprimento|lunghezza|^l",
        replace(LENGTH, beside=False),
        required=False,
        constant=True,
    ),
    Column("material", r"materi\w+|werkstoff|matiere|mat", required=False, blanks=True, prefer=r"^\w+$"),
    Column("pressure_class", CLASS, required=False, unless=r"pressure pipe|druckrohr\w*", blanks=True),
    Column("description", PRODUCT, required=False, blanks=True),
)


def agreeing(sheet: Sheet, meaning: str, matches: list[Match], within: float) -> bool:
    """Whether several columns give the same values, as a size in mm and in inches does."""
    values = [sheet.peek(meaning, match) for match in matches]
    known = [one for one in values if one is not None]
    return len(known) == len(values) and all(np.allclose(one, known[0], within, 0, True) for one in known)


def texts_under(sheet: Sheet, pattern: str) -> list[str]:
    """Each row's cells in the columns with such a header, joined. Sizes and prices do not count."""
    table = sheet.table
    taken = {
        at
        for meaning in ("diameter", "outside", "cost")
        for one in sheet.candidates(meaning)
        for at in one.at
    }
    found = [at for at, title in enumerate(table.header) if has(title, pattern) and at not in taken]
    columns = [filled_down(table.texts(at)) for at in found]
    return [" ".join(sorted(cells)) for cells in zip(*columns, strict=True)] or [""] * len(sheet)


def stated(sheet: Sheet, pattern: str) -> list[str]:
    """What a pattern's group finds in each row, or else in its heading, the header or a title."""

    def only(texts: Sequence[str]) -> str:
        found = set(re.findall(pattern, "\n".join(texts), re.IGNORECASE))
        return found.pop() if len(found) == 1 else ""

    prices = [sheet.table.header[at] for one in sheet.candidates("cost") for at in one.at]
    overall = (
        only(prices) or only(sheet.table.header) or only([*sheet.body.remarks, sheet.reading.sheet or ""])
    )
    rows = zip(sheet.table.rows, sheet.body.sections, strict=True)
    return [only(cells) or only([section]) or overall for cells, section in rows]
