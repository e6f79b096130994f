"""A file while it is being edited, and what all edits need of it."""

import math
import re
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from numbers import Real

from wdn_pymoo.errors import InputError, did_you_mean
from wdn_pymoo.network._document import LINKS, MAX_ID, NODES, SECTIONS, Document, Line, figure, free_id
from wdn_pymoo.network._units import file_units

_PER_LINE = 12  # multipliers of a pattern
_KINDS = {
    "node": NODES,
    "link": LINKS,
    **{
        kind: (kind.upper() + "S",)
        for kind in ("junction", "tank", "pipe", "pump", "valve", "pattern", "curve")
    },
}


class Edit(ABC):
    """One change to a network, for `Network.edited`."""

    @abstractmethod
    def apply(self, draft: "Draft") -> None:
        """Make the change in place."""


class Draft(Document):
    """A document that finds an element's lines at once, for a design with thousands of edits."""

    def __init__(self, text: str, name: str, version: str) -> None:
        super().__init__(text, name, version)
        self.units = file_units(self)
        self.controls = self.rows("CONTROLS")  # as they stood before any edit
        self._by_id: dict[str, dict[str, list[Line]]] = {}
        self._instead: dict[Line, list[str]] = {}

    def text(self) -> str:
        # A line that one edit added and another took out was never the user's, so it leaves no comment.
        lines = (line for line in self.lines() if line.number or line.tokens or line.text == line.given)
        return "".join(text + "\n" for line in lines for text in self._instead.get(line, [line.text]))

    def about(self, section: str, name: str) -> list[Line]:
        """The data lines of a section that start with this id."""
        if section not in self._by_id:
            self._by_id[section] = defaultdict(list)
            for line in self.rows(section):
                self._by_id[section][line.tokens[0]].append(line)
        return [line for line in self._by_id[section].get(name, ()) if line.tokens]

    def has(self, kind: str, name: str) -> bool:
        """Whether there is such a node, link, junction, tank, pipe, pump, valve, pattern or curve."""
        return any(self.about(section, name) for section in _KINDS[kind])

    def find(self, kind: str, name: str) -> Line:
        """The line that defines an element."""
        for section in _KINDS[kind]:
            if lines := self.about(section, name):
                return lines[0]
        hint = did_you_mean(name, sorted(self.ids(*_KINDS[kind])))
        raise InputError(f"{self.name} has no {kind} {name!r}.{hint}")

    def new_id(self, kind: str, name: str) -> str:
        """The id, if a new element can have it."""
        if self.has(kind, name):
            raise InputError(f"{self.name} already has a {kind} '{name}'. Give the new one another id.")
        if not re.fullmatch(r'[^\s;"\[][^\s;]*', name) or len(name) > MAX_ID:
            raise InputError(f"'{name}' cannot be an id: use 1 to {MAX_ID} characters, and no space or ';'.")
        return name

    def number(self, value: float, unit: float, what: str, *, positive: bool = False) -> str:
        """A value in SI as the file's token. ``what`` names it in an error."""
        if not isinstance(value, Real) or not (0 if positive else -math.inf) < float(value) < math.inf:
            wanted = "above 0" if positive else "a finite number"
            raise InputError(f"{self.name}: {what} must be {wanted}, not {value}.")
        return figure(float(value) / unit)

    def setting(self, link: str, value: float) -> str:
        """A pump's speed or a valve's setting as the file's token."""
        kind = "PUMP" if self.has("pump", link) else self.find("valve", link).word(4)
        return self.valve_setting(link, kind, value)

    def valve_setting(self, link: str, kind: str, value: float) -> str:
        """A pressure in m, a flow in m³/s or a plain number, by the kind of valve."""
        if kind == "GPV":
            raise InputError(f"{self.name}: valve '{link}' follows a curve, and takes no setting.")
        unit = (
            self.units.pressure if kind in ("PRV", "PSV", "PBV") else self.units.flow if kind == "FCV" else 1
        )
        return self.number(value, unit, f"the setting of '{link}'")

    def add(self, section: str, *tokens: str) -> None:
        """Add a line at the end of a section."""
        [line] = self.append(section, [_joined(tokens)])
        if section in self._by_id:
            self._by_id[section][tokens[0]].append(line)

    @cached_property
    def constant_pattern(self) -> str:
        """The id of a new pattern that is always 1."""
        name = free_id("constant", "", self.ids("PATTERNS"))
        self.add("PATTERNS", name, "1")
        return name

    def put_pattern(self, name: str, tokens: Sequence[str]) -> None:
        """Give a pattern these values. It keeps its place, by which the toolkit knows it."""
        if not self.has("pattern", name):
            self.add("PATTERNS", self.new_id("pattern", name))
        lines = self.about("PATTERNS", name)
        for line in lines:
            _, mark, comment = line.text.partition(";")
            self._instead[line] = [mark + comment] if mark else []
        self._instead[lines[0]] += _pattern_lines(name, tokens)


def section_name(section: str) -> str:
    """A section's name in capitals without brackets. An unknown one is refused."""
    name = section.strip("[] ").upper()
    if name not in SECTIONS:
        raise InputError(f"EPANET has no section '{section}'.{did_you_mean(name, SECTIONS)}")
    return name


def put_rows(document: Document, section: str, rows: Iterable[Sequence[object]], replace: bool) -> None:
    """Append rows of tokens to a section in place, or put them instead of its data lines."""
    texts = []
    for row in rows:
        if isinstance(row, str):
            raise InputError(f"A row of [{section}] must be a sequence of tokens, not the text {row!r}.")
        tokens = [figure(float(v)) if isinstance(v, Real) else str(v) for v in row]
        if any(re.search(r"[;\r\n\0]|^\s*\[", token) for token in tokens):
            raise InputError(
                f"A token in [{section}] cannot hold ';' or a line end, or start with '[': {tokens}"
            )
        if section == "PATTERNS" and len(tokens) > 1:
            texts += _pattern_lines(tokens[0], tokens[1:])
        else:
            texts.append(_joined(tokens))
    if replace:
        for block in document.blocks:
            if block.name == section:
                block.lines = [line for line in block.lines if not line.tokens]
    document.append(section, texts)


def _joined(tokens: Iterable[str]) -> str:
    return " " + "  ".join(tokens)


def _pattern_lines(name: str, tokens: Sequence[str]) -> list[str]:
    return [_joined([name, *tokens[at : at + _PER_LINE]]) for at in range(0, len(tokens), _PER_LINE)]
