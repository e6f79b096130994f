"""An EPANET input file as lines that can be changed one token at a time."""

import re
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator
from itertools import count
from typing import NoReturn

from wdn_pymoo._core.words import plural
from wdn_pymoo.errors import InputError, some

NODES = ("JUNCTIONS", "RESERVOIRS", "TANKS")
LINKS = ("PIPES", "PUMPS", "VALVES")
SECTIONS = (
    *("TITLE", *NODES, *LINKS, "TAGS", "DEMANDS", "STATUS", "PATTERNS", "CURVES", "CONTROLS", "RULES"),
    *("ENERGY", "EMITTERS", "QUALITY", "SOURCES", "REACTIONS", "MIXING", "TIMES", "REPORT", "OPTIONS"),
    *("COORDINATES", "VERTICES", "LABELS", "BACKDROP", "ROUGHNESS", "LEAKAGE"),
)
FREE_TEXT = ("TITLE", "LABELS", "BACKDROP", "TAGS", "ROUGHNESS")  # EPANET 2.2 skips their lines
US_FLOWS = ("CFS", "GPM", "MGD", "IMGD", "AFD")
MAX_ID = 31  # bytes
MAX_TOKENS = 40  # EPANET drops the rest of a line without a word

_TOKEN = re.compile(r'"[^"]*"|[^ \t]+')
_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_TWO_WORDS = {"DEMAND", "SPECIFIC", "EMITTER", "MINIMUM", "REQUIRED"}


def is_number(token: str) -> bool:
    """Whether a token is a finite decimal number."""
    return _NUMBER.fullmatch(token) is not None and abs(float(token)) < 1e300


def figure(value: float) -> str:
    """A number for the file, exact but for the noise of converting units."""
    return f"{value:.12g}"


def free_id(stem: str, suffix: str, taken: Container[str]) -> str:
    """An id that EPANET accepts and that is not taken."""
    endings = (f"{suffix}_{n}" if n else suffix for n in count())
    ids = (stem.encode()[: MAX_ID - len(end)].decode(errors="ignore") + end for end in endings)
    return next(name for name in ids if name not in taken)


def spelt_out(token: str, words: Iterable[str]) -> str | None:
    """The keyword that EPANET takes a token for. The capitals of each word are what it looks for."""
    upper = token.upper()
    return next((w.upper() for w in words if upper.startswith(w.rstrip("abcdefghijklmnopqrstuvwxyz"))), None)


class Line:
    """One line. ``number`` is its place in the user's file, or 0 if it was added.

    ``given`` is its text before any change.
    """

    __slots__ = ("given", "number", "text", "tokens")

    def __init__(self, text: str, number: int = 0) -> None:
        self.number, self.given = number, text
        self.rewrite(text)

    def rewrite(self, text: str) -> None:
        """Replace the whole line."""
        self.text = text
        data = text.partition(";")[0]
        self.tokens: list[str] = _TOKEN.findall(data)
        if '"' in data:
            self.tokens = [t[1:-1] if len(t) > 1 and t[0] == t[-1] == '"' else t for t in self.tokens]

    def word(self, at: int) -> str:
        """A token in upper case, or nothing if the line is shorter."""
        return self.tokens[at].upper() if -len(self.tokens) <= at < len(self.tokens) else ""

    def put(self, at: int, token: str, *, to_end: bool = False) -> None:
        """Replace a token, or all from there on, or add one at the end. The layout and comment stay."""
        spans = [match.span() for match in _TOKEN.finditer(self.text.partition(";")[0])]
        if at >= len(spans):
            start = stop = spans[-1][1]
            token = "  " + token
        else:
            start, stop = spans[at][0], spans[-1 if to_end else at][1]
        spare = len(self.text[stop:]) - len(self.text[stop:].lstrip(" ")) - 1
        if spare > 0 and stop > start:  # keep the columns in line
            token = token.ljust(stop - start)
            stop += min(spare, len(token) - (stop - start))
        self.rewrite(self.text[:start] + token + self.text[stop:])

    def disable(self) -> None:
        """Turn the line into a comment."""
        self.rewrite(";" + self.text)


class Block:
    """A section's heading and the lines under it. ``name`` is empty before the first heading."""

    def __init__(self, name: str, heading: Line | None = None) -> None:
        self.name, self.heading = name, heading
        self.lines: list[Line] = []


def rule_branches(rule: list[Line]) -> list[list[Line]]:
    """A rule's actions: the lines of its THEN, and of its ELSE if it has one."""
    branches: list[list[Line]] = []
    for line in rule:
        if line.word(0) in ("THEN", "ELSE"):
            branches.append([line])
        elif branches and line.word(0) == "AND":
            branches[-1].append(line)
    return branches


def rank(section: str) -> int:
    """EPANET must meet nodes before links, and both before whatever refers to them."""
    return 0 if section in ("", "TITLE", *NODES) else 1 if section in LINKS else 3 if section == "END" else 2


class Document:
    """The sections of a file, the version of EPANET that runs it, and a record of what was mended."""

    def __init__(self, text: str, name: str, version: str = "2.2") -> None:
        self.name = name
        self.version = version
        self.blocks = [Block("")]
        self._mended: dict[str, list[int]] = defaultdict(list)
        block = self.blocks[0]
        for number, content in enumerate(text.removesuffix("\n").split("\n"), 1):
            line = Line(content, number)
            if line.tokens and line.tokens[0].startswith("[") and block.name != "END":
                block = Block(line.word(0)[1:].partition("]")[0] or "?", line)
                self.blocks.append(block)
            else:
                block.lines.append(line)

    def lines(self) -> Iterator[Line]:
        """Every line, headings included."""
        for block in self.blocks:
            if block.heading is not None:
                yield block.heading
            yield from block.lines

    def text(self) -> str:
        """The file as it now stands."""
        return "".join(line.text + "\n" for line in self.lines())

    def rows(self, *sections: str) -> list[Line]:
        """The data lines of these sections, in the file's order."""
        return [line for b in self.blocks if b.name in sections for line in b.lines if line.tokens]

    def ids(self, *sections: str) -> set[str]:
        """The first tokens of these sections' lines."""
        return {line.tokens[0] for line in self.rows(*sections)}

    def option_lines(self, keyword: str) -> list[tuple[Line, int]]:
        """The lines that set an option, each with the position of its value."""
        wanted = keyword.upper().split()
        found = []
        for line in self.rows("OPTIONS"):
            at = 2 if line.word(0) in _TWO_WORDS or line.word(1) == "EXPONENT" else 1
            if [line.word(i) for i in range(at)] == wanted and len(line.tokens) > at:
                found.append((line, at))
        return found

    def option(self, keyword: str) -> str | None:
        """An option's value in upper case. As in EPANET, the last line counts."""
        found = self.option_lines(keyword)
        return found[-1][0].word(found[-1][1]) if found else None

    @property
    def us_units(self) -> bool:
        """Whether lengths are in feet and diameters in inches."""
        return (self.option("UNITS") or "GPM") in US_FLOWS

    def rules(self) -> list[list[Line]]:
        """The lines of each rule."""
        rules: list[list[Line]] = []
        for line in self.rows("RULES"):
            if line.word(0).startswith("RULE") or not rules:
                rules.append([])
            rules[-1].append(line)
        return rules

    def rule_actions(self) -> list[Line]:
        """The lines of rules that act on a link: THEN, ELSE and the ANDs after them."""
        lines = (line for rule in self.rules() for branch in rule_branches(rule) for line in branch)
        return [line for line in lines if len(line.tokens) > 5]

    def speed_patterns(self) -> dict[str, str]:
        """The pattern of each pump that has one."""
        return {
            line.tokens[0]: line.tokens[at + 1]
            for line in self.rows("PUMPS")
            for at in range(3, len(line.tokens) - 1, 2)
            if line.word(at).startswith("PATT")
        }

    def append(self, section: str, texts: Iterable[str]) -> list[Line]:
        """Add lines at the end of a section, which is created where EPANET needs it if it is absent."""
        found = [block for block in self.blocks if block.name == section]
        if found:
            block = found[-1]
        else:
            block = Block(section, Line(f"[{section}]"))
            block.lines.append(Line(""))
            last = max(at for at, other in enumerate(self.blocks) if rank(other.name) <= rank(section))
            self.blocks.insert(last + 1, block)
        end = len(block.lines)
        while end and not block.lines[end - 1].text.strip():
            end -= 1
        block.lines[end:end] = added = [Line(text) for text in texts]
        return added

    def prepend(self, section: str, text: str) -> None:
        """Add a line at the start of a section."""
        self.append(section, [])
        next(block for block in self.blocks if block.name == section).lines.insert(0, Line(text))

    def note(self, sentence: str, line: Line | None = None) -> None:
        """Record a repair. Lines with the same sentence are reported together."""
        numbers = self._mended[sentence]
        if line is not None and line.number and numbers[-1:] != [line.number]:
            numbers.append(line.number)

    def drop(self, line: Line, what: str) -> None:
        """Comment a line out, and record it."""
        line.disable()
        self.note(f"Commented out {what}", line)

    def notes(self) -> tuple[str, ...]:
        """A sentence for each kind of repair."""
        return tuple(
            f"{sentence} ({plural(len(lines), 'line')} {some(lines, 4)})." if lines else f"{sentence}."
            for sentence, lines in self._mended.items()
        )

    def refuse(self, line: Line, cause: str) -> NoReturn:
        """Raise an error that shows the line as the user wrote it."""
        given = " ".join(_TOKEN.findall(line.given.partition(";")[0]))
        shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in given[:100])
        place = f"{self.name}, line {line.number}" if line.number else self.name
        raise InputError(f"{place}: {cause}" + (f" The line reads: {shown}" if shown else ""))
