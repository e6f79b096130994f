"""Edits of what junctions draw. A flow is in m³/s, before its pattern and the file's demand multiplier."""

from collections.abc import Mapping
from dataclasses import dataclass

from wdn_pymoo.network._document import Document, Line
from wdn_pymoo.network._edits._draft import Draft, Edit

_FLOW_AT = {"JUNCTIONS": 2, "DEMANDS": 1}  # the pattern follows it


def _default_pattern(document: Document) -> str:
    return next((line.tokens[at] for line, at in reversed(document.option_lines("PATTERN"))), "1")


def _pattern_of(line: Line, at: int, default: str) -> str | None:
    """The pattern of a line whose flow is at ``at``; None if it draws no water."""
    if len(line.tokens) <= at or float(line.tokens[at]) <= 0:
        return None
    return line.tokens[at + 1] if len(line.tokens) > at + 1 else default


def demand_patterns(document: Document) -> dict[str, list[str]]:
    """By junction that draws water: the patterns of its demands. The default one need not be defined."""
    default = _default_pattern(document)
    patterns: dict[str, list[str]] = {}
    for section, at in _FLOW_AT.items():
        for line in document.rows(section):
            if (pattern := _pattern_of(line, at, default)) is not None:
                patterns.setdefault(line.tokens[0], []).append(pattern)
    return patterns


def _lines(draft: Draft, junction: str) -> list[tuple[Line, int]]:
    draft.find("junction", junction)
    return [(line, at) for section, at in _FLOW_AT.items() for line in draft.about(section, junction)]


def _demand(draft: Draft, junction: str, flow: float, pattern: str | None) -> tuple[str, str]:
    """A line without a pattern follows the default one, so a constant demand needs a pattern too."""
    if pattern is None:
        pattern = draft.constant_pattern
    draft.find("pattern", pattern)
    return draft.number(flow, draft.units.flow, f"the demand of '{junction}'"), pattern


@dataclass(frozen=True)
class SetDemand(Edit):
    """Give a junction one demand in place of all its own. Without a pattern it is constant."""

    id: str
    flow: float
    pattern: str | None = None

    def apply(self, draft: Draft) -> None:
        demand = _demand(draft, self.id, self.flow, self.pattern)
        draft.find("junction", self.id).put(2, "  ".join(demand), to_end=True)
        for line in draft.about("DEMANDS", self.id):
            line.disable()


@dataclass(frozen=True)
class AddDemand(Edit):
    """Add a demand, such as a fire's, to a junction's own. Without a pattern it is constant."""

    id: str
    flow: float
    pattern: str | None = None

    def apply(self, draft: Draft) -> None:
        own = draft.find("junction", self.id).tokens[2:4]
        if own and float(own[0]) and not draft.about("DEMANDS", self.id):
            draft.add("DEMANDS", self.id, *own)  # EPANET lets [DEMANDS] replace the junction's own
        draft.add("DEMANDS", self.id, *_demand(draft, self.id, self.flow, self.pattern))


@dataclass(frozen=True)
class ScaleDemands(Edit):
    """Multiply a junction's demands. Their categories and patterns stay."""

    id: str
    factor: float

    def apply(self, draft: Draft) -> None:
        for line, at in _lines(draft, self.id):
            if len(line.tokens) > at and self.factor != 1:
                line.put(
                    at, draft.number(float(line.tokens[at]) * self.factor, 1, f"the demand of '{self.id}'")
                )


@dataclass(frozen=True)
class SwapDemandPatterns(Edit):
    """Give a junction's demands other patterns, by the ones that they have. Inflows keep theirs."""

    id: str
    patterns: Mapping[str, str]

    def apply(self, draft: Draft) -> None:
        default = _default_pattern(draft)
        for line, at in _lines(draft, self.id):
            if (pattern := _pattern_of(line, at, default)) is not None and pattern in self.patterns:
                line.put(at + 1, self.patterns[pattern])


@dataclass(frozen=True)
class SetEmitter(Edit):
    """Give a junction an emitter that passes ``flow`` at 1 m of pressure, or with 0 none."""

    id: str
    flow: float

    def apply(self, draft: Draft) -> None:
        draft.find("junction", self.id)
        for line in draft.about("EMITTERS", self.id):
            line.disable()
        if self.flow:
            exponent = float(draft.option("EMITTER EXPONENT") or 0.5)
            unit = draft.units.flow / draft.units.emitter_pressure**exponent
            draft.add(
                "EMITTERS",
                self.id,
                draft.number(self.flow, unit, f"the emitter of '{self.id}'", positive=True),
            )
