"""Which column of a table has which meaning, by its header, its cells and what the user said."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from wdn_pymoo._io.columns import Column, has
from wdn_pymoo._io.numbers import parts
from wdn_pymoo._io.options import Setting, ask, chosen_columns
from wdn_pymoo._io.tables import Table
from wdn_pymoo._io.units import TIME, words
from wdn_pymoo.errors import InputError, did_you_mean, some

_UNIT_LAST = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]", re.DOTALL)


@dataclass(frozen=True)
class Match:
    """The columns that give a meaning: one, several that are added, or none for a constant."""

    at: tuple[int, ...]
    unit: str = ""  # as the user gave it
    constant: str = ""
    chosen: bool = False


def is_value(cell: str) -> bool:
    """Whether a cell starts with a number, and is no header such as ``2024 price``."""
    found = parts(cell)
    return found is not None and not re.match(r"(?:19|20)\d\d\W+[^\W\d]{4}", cell)


def titled(table: Table, at: int) -> str:
    """A column as the option names it: by its header, or by its number if that is not enough."""
    return table.header[at] if table.header[at] and table.header.count(table.header[at]) == 1 else str(at + 1)


def named(header: Sequence[str], name: str) -> list[int]:
    """The columns with this header. Case, accents and the unit matter only where they tell two apart."""
    plain = words(name)
    bare = [match[1] if (match := _UNIT_LAST.fullmatch(title[:300])) else title for title in header]
    return (
        [at for at, title in enumerate(header) if title == name]
        or [at for at, title in enumerate(header) if plain and words(title) == plain]
        or [at for at, title in enumerate(bare) if plain and words(title) == plain]
    )


class Wanted:
    """The columns that a reader looks for, and what the user said of them."""

    def __init__(self, file: str, what: str, columns: Sequence[Column], one_of: Sequence[str]) -> None:
        self.what = what
        self.columns = {column.meaning: column for column in columns}
        self.needs: list[tuple[str, ...]] = [(column.meaning,) for column in columns if column.required]
        if one_of:
            self.needs.insert(0, tuple(one_of))
        self.measures = any(column.kind for column in columns)
        self.chosen = chosen_columns(file, list(self.columns))

    def declined(self, table: Table) -> list[int]:
        """The columns that would have a meaning which the user gives to none."""
        meanings = [
            meaning for meaning, setting in self.chosen.items() if setting.values[0].lower() == "none"
        ]
        return [at for at, title in enumerate(table.header) if self._meaning(title, 2) in meanings]

    def is_data(self, cells: list[str]) -> bool:
        """Whether a row holds values. A year may head a column."""
        values = [cell for cell in cells if is_value(cell)]
        years = len(cells) - len(values) > 1 and all(re.fullmatch(r"20\d\d", cell) for cell in values)
        return bool(values) and not years and not (values == ["0"] and cells[0] == "" and len(cells) > 2)

    def _meaning(self, title: str, level: int) -> str | None:
        return next((name for name, column in self.columns.items() if column.fit(title) == level), None)

    def merit(self, header: list[str]) -> tuple[int, ...] | None:
        """How well a row serves as the header, or None if it lacks a column that is needed."""
        meanings = [self._meaning(title, 2) or self._meaning(title, 1) for title in header]
        for meaning, setting in self.chosen.items():
            for name in (
                setting.values[0],
                _UNIT_LAST.sub(r"\1", setting.values[0]),
                *setting.values[0].split("+"),
            ):
                for at in named(header, name):
                    meanings[at] = meaning
        found = {meaning for meaning in meanings if meaning}
        if not found or not all(found.intersection(need) for need in self.needs):
            return None
        kinds = [
            (self.columns[meaning].kind, title)
            for meaning, title in zip(meanings, header, strict=True)
            if meaning
        ]
        units = sum(bool(kind and kind.named_in(title)) for kind, title in kinds)
        return len(found), units, len(set(filter(None, header))) - len(header)

    def match(self, table: Table) -> dict[str, list[Match]]:
        """The columns that may give each meaning. A meaning that the user passes over has none."""
        found: dict[str, list[Match]] = {}
        units: dict[str, str] = {}
        for meaning, setting in self.chosen.items():
            choice = self._choice(table, self.columns[meaning], setting)
            if isinstance(choice, str):
                units[meaning] = choice
            elif choice is not None:
                found[meaning] = choice
        taken = {at for matches in found.values() for match in matches for at in match.at}
        free = [at for at in range(len(table.header)) if at not in taken]
        for level in (2, 1):
            columns = [
                column for column in self.columns.values() if level == 2 or column.meaning not in found
            ]
            fitting: dict[str, list[Match]] = {}
            for at in list(free):
                for column in columns:
                    if column.fit(table.header[at]) == level and (level == 2 or _fits(column, table, at)):
                        fitting.setdefault(column.meaning, []).append(
                            Match((at,), units.get(column.meaning, ""))
                        )
                        free.remove(at)
                        break
            found = fitting | found
        for column in (column for column in self.columns.values() if column.meaning not in found):
            if column.required and column.fits and any(table.header):
                unit = units.get(column.meaning, "")
                found[column.meaning] = [Match((at,), unit) for at in free if _fits(column, table, at)]
            elif column.meaning in units:
                raise self.missing(table, [(column.meaning,)])
            else:
                _refuse_misspelt(table, column, free)
        for meaning, matches in found.items():
            needed = any(meaning in need for need in self.needs)
            found[meaning] = _narrowed(table, self.columns[meaning], matches, needed)
        return {meaning: matches for meaning, matches in found.items() if matches}

    def _choice(self, table: Table, column: Column, setting: Setting) -> list[Match] | str | None:
        """The match that the user names, or only its unit, or None if it is meant for another table."""
        text, unit = setting.values[0], ""
        places = [named(table.header, text)]
        split = _UNIT_LAST.fullmatch(text)
        if column.kind and split and column.kind.factor(split[2]) and text not in table.header:
            text, unit = split[1], split[2]
            places = [places[0] or named(table.header, text)]
        was_used, setting.used = setting.used, True
        if not places[0]:
            if text.lower() == "none":
                return []
            if not text or (column.kind and not text[0].isdigit() and column.kind.factor(text)):
                return unit or text
            if column.constant and is_value(text):
                return [Match((), unit, text, True)]
            places = [_numbered(table, name.strip()) for name in text.split("+")]
        if all(len(found) == 1 for found in places):
            return [Match(tuple(found[0] for found in places), unit, "", True)]
        if all(places):
            numbers = some(at + 1 for found in places for at in found)
            raise InputError(f"{table.name} has several columns '{text}'. Give the number of one: {numbers}.")
        setting.used = was_used
        setting.miss = f"{table.name} has no column '{text}'.{did_you_mean(text, filter(None, table.header))}"
        if column.kind not in (None, TIME) or setting.file:  # several tables may have nodes or times
            raise InputError(f"columns: {setting.miss}")
        return None

    def missing(self, table: Table, needs: Sequence[Sequence[str]]) -> InputError:
        """The question for a table without these columns."""
        columns = [self.columns[need[0]] for need in needs]
        names = [column.meaning.replace("_", " ") for column in columns]
        examples = [
            f"'{name.capitalize()}"
            + (f" ({column.kind.usual[0]})'" if column.kind and column.kind.usual else "'")
            for name, column in zip(names, columns, strict=True)
        ]
        has_header = any(table.header)
        lacks = f"Its columns are: {some(table.header, 12)}." if has_header else "It has no header."
        kind = columns[0].kind
        example = "HEADER" if has_header else f"1 ({kind.usual[0]})" if kind and kind.usual else "1"
        return InputError(
            f"{table.name} has no column for the {' or the '.join(names)}. {lacks} It needs a header like "
            f"{' and '.join(examples)}, or name the column with "
            f"{ask('column', f'{columns[0].meaning}={example}')}."
        )


def _numbered(table: Table, name: str) -> list[int]:
    is_number = name.isdecimal() and len(name) < 6 and 0 < int(name) <= len(table.header)
    return named(table.header, name) or ([int(name) - 1] if is_number else [])


def _fits(column: Column, table: Table, at: int) -> bool:
    return column.fits is None or column.fits([cell for cell in table.texts(at) if cell])


def _narrowed(table: Table, column: Column, matches: list[Match], needed: bool) -> list[Match]:
    """Of several columns, those that hold numbers where numbers are wanted, and have the better header."""
    if matches and matches[0].chosen:
        return matches
    if column.kind and column.kind is not TIME:
        numeric = [match for match in matches if any(map(is_value, table.texts(match.at[0])))]
        matches = numeric or (matches if needed else [])
    if len(matches) > 1 and column.required:
        matches = [match for match in matches if _fits(column, table, match.at[0])] or matches
    if len(matches) > 1:
        matches = [match for match in matches if has(table.header[match.at[0]], column.prefer)] or matches
    return matches


def _refuse_misspelt(table: Table, column: Column, free: list[int]) -> None:
    """A slip in a header would otherwise drop an optional column in silence."""
    for at in free if len(column.meaning) > 5 else ():
        close = get_close_matches(column.meaning, words(table.header[at]).split(), cutoff=0.82)
        if close and column.meaning not in close and any(map(is_value, table.texts(at)[:20])):
            raise InputError(
                f"{table.name} has a column '{table.header[at]}'. Did you mean '{column.meaning}'? Correct "
                f"it, or answer with {ask('column', f'{column.meaning}={titled(table, at)}')} or "
                f"{column.meaning}=none."
            )
