"""The bore of each pipe, from inside, nominal and outside diameters, walls and dimension ratios."""

import re

import numpy as np

from wdn_pymoo._io.columns import has
from wdn_pymoo._io.matching import Match, titled
from wdn_pymoo._io.numbers import parts, readings
from wdn_pymoo._io.options import ask
from wdn_pymoo._io.reader import Sheet
from wdn_pymoo._io.units import INCH, LENGTH, words
from wdn_pymoo.errors import InputError
from wdn_pymoo.network._price_list._columns import (
    DIAMETER,
    INNER,
    NOMINAL,
    SDR_OF_CLASS,
    agreeing,
    stated,
    texts_under,
)

# In mm. Plastic pipes are named by their outside diameter (ISO 161), others roughly by their bore (ISO 6708).
_BOTH = {0, 20, 25, 32, 40, 50, 125, 200, 250, 400, 450, 500, 800, 900, 1000, 1200, 1400, 1600, 1800, 2000}
_PLASTIC = _BOTH | {16, 63, 75, 90, 110, 140, 160, 180, 225, 280, 315, 355, 560, 630, 710}
_BY_BORE = _BOTH | {15, 60, 65, 75, 80, 100, 150, 175, 225, 300, 350, 375, 525, 600, 675, 700, 750}
_BY_BORE |= {1100, 1500}
_POLYMER = r"\b([HM]DPE|PE(?:HD|AD)?|[umo]?PVC|polyethylene)(?![a-z])"

_IN_TEXT = re.compile(
    r"(?i)(?<![\w.,/])(?:\d{2,4} ?(?:mm)? ?[x×] ?\d\d?[.,]\d+(?![\d.,]| ?m\b)|(?:dn|od"
    r"|ø) ?\d{2,4}(?: ?mm)?\b(?! ?[x×])"
    r"|\d{2,4}[ -]?mm\b|(?:\d[ -])?\d\d?(?:/\d|\.\d+)?[ -]?(?:[\"”″]|''|in(?:ch(?:es)?)?\b))"
)
_TIMES_WALL = re.compile(r"(.*\d)\s*(?:mm)?\s*[x×X*]\s*(\d[\d.,]*\s*(?:mm)?)")


def read_bores(sheet: Sheet) -> np.ndarray:
    """In metres."""
    sizes = sheet.candidates("diameter")
    if sizes and sizes[0].chosen:
        return _values(sheet, "diameter")
    if not sizes and "outside" not in sheet:
        return _from_descriptions(sheet)
    sizes = [match for match in sizes if not _is_identifier(sheet, match)]
    inner = [match for match in sizes if _is_inner(_title(sheet, match))]
    by_user = any(match.chosen for match in sheet.candidates("outside"))
    if inner and not by_user:
        return _inside(sheet, inner, [match for match in sizes if match not in inner])
    _split_walls(sheet, sizes)
    if "outside" in sheet and (_has_wall(sheet) or by_user or not sizes):
        return _less_walls(sheet)
    if not sizes:
        raise InputError(
            f"{sheet.name} has no column for the diameter: 'ID' may be a row's id. If it is the inside "
            f"diameter, give its unit with {ask('column', 'diameter=ID (mm)')}."
        )
    _choose(sheet, sizes)
    return _from_size(sheet)


def _from_descriptions(sheet: Sheet) -> np.ndarray:
    """Of a list whose sizes stand in text such as "Ductile iron pipe DN 150"."""
    for match in sheet.candidates("description"):
        found = [_IN_TEXT.findall(cell[:300]) for cell in sheet.table.texts(match.at[0])]
        if all(len(sizes) == 1 for sizes in found):
            pairs = [_TIMES_WALL.fullmatch(sizes[0]) for sizes in found]
            if all(pairs):
                _assign_pairs(sheet, Match(match.at, "mm"), pairs)
                return _less_walls(sheet)
            sheet.assign("diameter", [Match(match.at, "mm")], [sizes[0] for sizes in found])
            return _from_size(sheet)
        if 2 * len(odd := [row for row, sizes in enumerate(found) if len(sizes) != 1]) <= len(found):
            raise InputError(
                f"{sheet.table.place(odd[0], match.at[0])}: '{sheet.table.rows[odd[0]][match.at[0]][:60]}' "
                f"names no size, or several. Keep the pipes' rows alone, as with {ask('rows', 'Unit=LF')}."
            )
    raise sheet.missing("diameter")


def nominal_sizes(sheet: Sheet, sizes: list[Match], bores: np.ndarray) -> np.ndarray:
    """The sizes by which pipes are sold, in metres."""
    for match in (match for match in sizes if not _is_inner(_title(sheet, match))):
        if (values := sheet.peek("diameter", match, _implied(sheet, match))) is not None:
            return values
    return bores


def _title(sheet: Sheet, match: Match) -> str:
    return sheet.table.header[match.at[0]] if match.at else ""


def _is_inner(title: str) -> bool:
    return has(title, INNER) or (has(title, "bore") and not has(title, NOMINAL))


def _implied(sheet: Sheet, match: Match) -> str:
    """The unit that DN, NPS and the sizes of plastic pipes have by definition, or that a remark states."""
    title = _title(sheet, match)
    if has(title, "nps"):
        return "in"
    if has(title, "dn|nw|nennweite"):
        return "mm"
    cells = {found.number for found in map(parts, sheet.table.texts(match.at[0])) if found}
    if cells <= set(map(str, _PLASTIC)) and len(cells - set(map(str, _BY_BORE))) > 1:
        return "mm"  # in no other unit are these the sizes of pipes
    remarks = (
        text for text in sheet.body.remarks if has(text, rf"{DIAMETER}|dimens\w+|sizes|masse|medidas|misure")
    )
    units = {unit for text in remarks for unit in re.findall(r"\b(?:in|en|em) (mm|inches)\b", words(text))}
    return units.pop() if len(units) == 1 else ""


def _unit_beside(sheet: Sheet, match: Match, ratios: tuple[float, float]) -> str:
    """The one unit in which a column without a unit is such a share of another diameter in every row."""
    others = [one for one in sheet.candidates("outside") + sheet.candidates("diameter") if one != match]
    found = set()
    for other in others:
        if (sizes := sheet.peek("diameter", other, _implied(sheet, other))) is not None and (sizes > 0).any():
            for unit in ("mm", "in", "m"):
                if (values := sheet.peek("diameter", match, unit)) is not None:
                    shares = values[sizes > 0] / sizes[sizes > 0]
                    if not ((shares < ratios[0]) | (shares > ratios[1])).any():
                        found.add(unit)
    return found.pop() if len(found) == 1 else ""


def _unit(sheet: Sheet, match: Match, ratios: tuple[float, float] = (0.55, 1.5)) -> str:
    if not match.at or sheet.peek("diameter", match) is not None:
        return ""
    return _implied(sheet, match) or _unit_beside(sheet, match, ratios)


def _values(sheet: Sheet, meaning: str) -> np.ndarray:
    match = sheet.match(meaning)
    unit = _unit(sheet, match, (0.005, 0.25)) if meaning == "wall" else _unit(sheet, match)
    values = sheet.values(meaning, unit=unit or (sheet.unit("outside") if meaning == "wall" else ""))
    for row in np.flatnonzero(values < 0).tolist():
        raise InputError(
            f"{sheet.place(row, meaning)}: the {meaning} {sheet.cells(meaning)[row]} is negative."
        )
    return values


def _is_identifier(sheet: Sheet, match: Match) -> bool:
    """Whether a column without a unit, headed "ID" or "Size", only numbers the rows."""
    if sheet.peek("diameter", match) is not None:
        return False
    cells = sheet.table.texts(match.at[0])
    counts = all(cell.isdecimal() and len(cell) < 20 for cell in cells) and {
        *np.diff(sorted(map(float, cells)))
    } <= {1}
    if has(_title(sheet, match), "^(?:pipe )?id$"):
        return (counts and len(cells) > 1) or not _unit_beside(sheet, match, (0.55, 1.5))
    return counts and len(cells) > 1 and len(sheet.candidates("diameter")) > 1


def _choose(sheet: Sheet, matches: list[Match]) -> None:
    """Of columns that agree, as sizes in mm and in inches do, the most exact. Others are left to the user."""

    def rank(match: Match) -> tuple[bool, bool, str]:
        title = _title(sheet, match)
        return has(title, f"{NOMINAL}|size"), INCH in LENGTH.named_in(title), title

    known = [Match(match.at, match.unit or _unit(sheet, match)) for match in matches]
    if len(matches) > 1 and agreeing(sheet, "diameter", known, 0.06):
        matches = [min(matches, key=rank)]
    sheet.assign("diameter", matches)


def _inside(sheet: Sheet, inner: list[Match], others: list[Match]) -> np.ndarray:
    inner = [Match(match.at, match.unit or _unit(sheet, match)) for match in inner]
    _choose(sheet, inner)
    bores = _values(sheet, "diameter")
    for match in sheet.candidates("outside") + others:
        sizes = sheet.peek("diameter", match, _implied(sheet, match))
        most = 1.6 if match in others else 1.0
        if sizes is not None and (odd := np.flatnonzero((bores > most * sizes) | (bores < 0.4 * sizes))).size:
            raise InputError(
                f"{sheet.place(int(odd[0]))}: the bore does not go with '{_title(sheet, match)}'. Correct "
                f"it, or name the bore's column with {ask('column', 'diameter=' + sheet.header('diameter'))}."
            )
    return bores


def _split_walls(sheet: Sheet, sizes: list[Match]) -> None:
    """Read cells such as ``110 x 6.6`` as the outside diameter and the wall."""
    for match in sheet.candidates("outside") + sizes:
        found = [_TIMES_WALL.fullmatch(cell[:80]) for cell in sheet.table.texts(match.at[0])]
        if all(found):
            match = Match(match.at, match.unit or ("" if LENGTH.named_in(_title(sheet, match)) else "mm"))
            _assign_pairs(sheet, match, found)
            return


def _assign_pairs(sheet: Sheet, match: Match, pairs: list[re.Match[str] | None]) -> None:
    sheet.assign("outside", [match], [pair[1] for pair in pairs if pair])
    sheet.assign("wall", [match], [pair[2] for pair in pairs if pair])


def _ratios_of_classes(sheet: Sheet) -> list[str]:
    """The SDR of each row, where it is of PE 100 or PE 80 with a known PN."""
    grades = stated(sheet, r"\bPE[ -]?(100|80)\b")
    in_text = stated(sheet, r"\bPN[ -]?(\d+(?:[.,]\d)?)")
    ratios = []
    for grade, text, cell in zip(grades, in_text, texts_under(sheet, r"^pn(?: bar)?$"), strict=True):
        rating = readings(cell) or readings(text)
        ratios.append(str(SDR_OF_CLASS.get(grade, {}).get(min(rating.values(), default=0), "")))
    return ratios


def _has_wall(sheet: Sheet) -> bool:
    """Whether walls are known, if only from an SDR in the descriptions or in a title."""
    if "wall" not in sheet and "sdr" not in sheet:
        ratios = stated(sheet, r"\b(?:S?DR|RDE)[ -]?(\d\d?(?:[.,]\d)?)(?!\d)")
        if all(ratios):
            sheet.assign("sdr", [Match((), constant="the SDR in the text")], ratios)
        elif all(ratios := _ratios_of_classes(sheet)):
            sheet.assign("sdr", [Match((), constant="the grade and PN of the polyethylene")], ratios)
    return "wall" in sheet or "sdr" in sheet


def _less_walls(sheet: Sheet) -> np.ndarray:
    if len(outer := sheet.candidates("outside")) > 1 and agreeing(sheet, "outside", outer, 0.01):
        sheet.assign("outside", [min(outer, key=lambda match: INCH in LENGTH.named_in(_title(sheet, match)))])
    if not _has_wall(sheet):
        title = titled(sheet.table, sheet.match("outside").at[0])
        raise InputError(
            f"{sheet.name} gives the outside diameter, '{title}', but water flows through the bore. Add a "
            f"column for the inside diameter, the wall or the SDR, or give {ask('column', 'sdr=17')}. "
            f'To take it for the bore all the same, give "diameter={title}".'
        )
    outside = _values(sheet, "outside")
    if "wall" in sheet and not any(match.chosen for match in sheet.candidates("sdr")):
        meaning, walls = "wall", _values(sheet, "wall")
        sheet.note("The bore is the outside diameter less twice the wall.")
    else:
        meaning, walls = "sdr", outside / np.maximum(sheet.values("sdr"), 1e-9)
        sheet.note(
            "The bore is the outside diameter less twice the wall, which is that diameter over the SDR."
        )
    for row in np.flatnonzero((walls > outside / 4) | (walls < outside / 300)).tolist():
        raise InputError(
            f"{sheet.place(row, meaning)}: a wall of {1000 * walls[row]:g} mm does not go with an outside "
            f"diameter of {1000 * outside[row]:g} mm. Correct it, or name the columns with "
            f"{ask('column', 'wall=HEADER')}."
        )
    if "lining" in sheet and (sheet.match("lining").chosen or sheet.unit("lining")):
        sheet.note("Twice the lining is taken off as well.")
        walls = walls + _values(sheet, "lining")
    return outside - 2 * walls


def _from_size(sheet: Sheet) -> np.ndarray:
    """The bores of a list whose size is nominal, or is not said to be inside or outside."""
    match = sheet.match("diameter")
    title = titled(sheet.table, match.at[0])
    sizes = _values(sheet, "diameter")
    series = set(np.round(sizes * 1000, 3).tolist())
    plastic = len(series - _BY_BORE) > 0 and series <= _PLASTIC
    in_inches = not (np.round(sizes / INCH * 4, 6) % 1).any()
    prefixes = {found.prefix for found in map(parts, sheet.cells("diameter")) if found}
    is_outside = bool(prefixes & {"od", "da", "de", "dn/od"})
    for other in sheet.candidates("outside"):
        outside = sheet.peek("outside", other, _unit(sheet, other))
        is_outside |= outside is not None and bool((sizes > 0.999 * outside)[sizes > 0].any())
    if _has_wall(sheet) and not is_outside and not in_inches:
        is_outside = plastic or (series <= _PLASTIC and "sdr" in sheet)
        if not is_outside and (series <= _BOTH or not series <= _BY_BORE) and sheet.candidates("wall"):
            raise InputError(
                f"{sheet.name} gives a wall, so is '{title}' the outside diameter or the bore? "
                f'Say which with {ask("column", f"outside={title}")} or "diameter={title}".'
            )
    if is_outside:
        sheet.reading.columns.pop("diameter")
        if "outside" not in sheet:
            sheet.assign("outside", [Match(match.at, match.unit or _unit(sheet, match))])
        return _less_walls(sheet)
    polymer = any(stated(sheet, _POLYMER)) and series <= _PLASTIC
    if plastic or polymer or len(series & _PLASTIC - _BY_BORE) > 1:
        raise InputError(
            f"{sheet.name}: are the sizes in '{title}' bores? Plastic pipes have them as outside diameters, "
            f"and carry far less. Add the inside diameter, or give {ask('column', 'sdr=17')}. "
            f'If they are bores, head them "Bore (mm)", or give "diameter={title}".'
        )
    if has(title, NOMINAL) or "dn" in prefixes or _has_wall(sheet):
        sheet.note("The list gives no inside diameter, so the nominal size is taken as the bore.")
    return sizes
