"""Edits of how links start and what commands them.

A setting is a pump's speed, a valve's pressure in m or flow in m³/s, or a loss coefficient.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

from wdn_pymoo.errors import InputError
from wdn_pymoo.network._document import Line, rule_branches
from wdn_pymoo.network._edits._draft import Draft, Edit
from wdn_pymoo.network._settings import clock_time, hours_minutes_seconds

Status = Literal["OPEN", "CLOSED"] | float


def _status(draft: Draft, link: str, status: Status) -> str:
    draft.find("link", link)
    if not isinstance(status, str):
        return draft.setting(link, status)
    if status not in ("OPEN", "CLOSED"):
        raise InputError(f"The status of '{link}' must be 'OPEN', 'CLOSED' or a setting, not {status!r}.")
    return status


def _level(draft: Draft, node: str, metres: float) -> str:
    draft.find("node", node)
    unit = draft.units.pressure if draft.has("junction", node) else draft.units.length
    return draft.number(metres, unit, f"a control's level at '{node}'")


def _control(draft: Draft, position: int) -> Line:
    if not 0 <= position < len(draft.controls) or not draft.controls[position].tokens:
        raise InputError(f"{draft.name} has no control at position {position}.")
    return draft.controls[position]


@dataclass(frozen=True)
class SetStatus(Edit):
    """Have a link start ``"OPEN"``, ``"CLOSED"`` or at a setting. Its controls and rules stay in force."""

    id: str
    status: Status

    def apply(self, draft: Draft) -> None:
        draft.add(
            "STATUS", self.id, _status(draft, self.id, self.status).capitalize()
        )  # the last line counts


@dataclass(frozen=True)
class SetPattern(Edit):
    """Give a pattern its multipliers. A new one follows the file's own."""

    id: str
    multipliers: Iterable[float]

    def apply(self, draft: Draft) -> None:
        what = f"a multiplier of pattern '{self.id}'"
        draft.put_pattern(self.id, [draft.number(value, 1, what) for value in self.multipliers] or ["1"])


@dataclass(frozen=True)
class SetSpeedPattern(Edit):
    """Give a pump a pattern of speeds, or with None take its pattern away."""

    id: str
    pattern: str | None

    def apply(self, draft: Draft) -> None:
        line = draft.find("pump", self.id)
        for at in reversed(range(3, len(line.tokens) - 1, 2)):
            if line.word(at).startswith("PATT"):
                line.put(at, " ".join(line.tokens[at + 2 :]), to_end=True)
        if self.pattern is not None:
            draft.find("pattern", self.pattern)
            line.put(len(line.tokens), f"PATTERN {self.pattern}")


@dataclass(frozen=True)
class NewControl(Edit):
    """Add a control that gives a link a status or a setting, on one condition.

    Attributes
    ----------
    node, below, above
        A tank and its level, or a junction and its pressure, in m.
    time, clock : int
        Seconds from the start of the period, or from each midnight.
    """

    link: str
    status: Status
    _: KW_ONLY
    node: str = ""
    below: float | None = None
    above: float | None = None
    time: int | None = None
    clock: int | None = None

    def apply(self, draft: Draft) -> None:
        conditions = []
        for word, level in (("BELOW", self.below), ("ABOVE", self.above)):
            if level is not None:
                conditions.append(["IF", "NODE", self.node, word, _level(draft, self.node, level)])
        if self.time is not None:
            conditions.append(["AT", "TIME", hours_minutes_seconds(self.time)])
        if self.clock is not None:
            conditions.append(["AT", "CLOCKTIME", clock_time(self.clock)])
        if len(conditions) != 1:
            raise InputError(f"A control on '{self.link}' needs one of below, above, time and clock.")
        draft.add("CONTROLS", "LINK", self.link, _status(draft, self.link, self.status), *conditions[0])


@dataclass(frozen=True)
class SetControlLevel(Edit):
    """Change the level or pressure, in m, at which a control acts.

    ``position`` counts the controls from 0, as they stood before any of the edits.
    """

    position: int
    level: float

    def apply(self, draft: Draft) -> None:
        line = _control(draft, self.position)
        if line.word(3) != "IF":
            draft.refuse(line, "this control acts at a time, and has no level.")
        line.put(7, _level(draft, line.tokens[5], self.level))


@dataclass(frozen=True)
class RemoveControls(Edit):
    """Take out the controls at these positions, which count as in `SetControlLevel`."""

    positions: Collection[int]

    def apply(self, draft: Draft) -> None:
        for line in {_control(draft, position) for position in self.positions}:
            line.disable()


@dataclass(frozen=True)
class CopyOperation(Edit):
    """Run a new pump as another is run: at its speed, by its status, controls, rules and pattern."""

    id: str
    like: str

    def apply(self, draft: Draft) -> None:
        own, other = draft.find("pump", self.id), draft.find("pump", self.like)
        for keyword, value in zip(other.tokens[3::2], other.tokens[4::2], strict=False):
            if keyword.upper().startswith(("SPEE", "PATT")):
                own.put(len(own.tokens), f"{keyword} {value}")
        for line in draft.about("STATUS", self.like):
            draft.add("STATUS", self.id, line.tokens[-1])
        for line in draft.rows("CONTROLS"):
            if line.tokens[1] == self.like:
                draft.add("CONTROLS", "LINK", self.id, *line.tokens[2:])
        for line in draft.rule_actions():
            if line.tokens[2] == self.like:
                lines = next(block.lines for block in draft.blocks if line in block.lines)
                lines.insert(lines.index(line) + 1, Line(" ".join(["AND PUMP", self.id, *line.tokens[3:]])))


@dataclass(frozen=True)
class ReleaseLinks(Edit):
    """Take out the controls, the actions of rules and the speed patterns that command these links."""

    ids: Collection[str]

    def apply(self, draft: Draft) -> None:
        for link in self.ids:
            draft.find("link", link)
            if draft.has("pump", link):
                SetSpeedPattern(link, None).apply(draft)
        for line in draft.rows("CONTROLS"):
            if line.tokens[1] in self.ids:
                line.disable()
        for rule in draft.rules():
            self._strip(rule)

    def _strip(self, rule: list[Line]) -> None:
        branches = rule_branches(rule)
        kept = [[line for line in branch if line.tokens[2] not in self.ids] for branch in branches]
        if not any(kept):
            for line in rule:
                line.disable()
            return
        if not kept[0]:  # a rule needs a THEN, and this one does nothing
            branches[0][0].put(3, "STATUS IS ACTIVE", to_end=True)
            kept[0] = branches[0][:1]
        for word, branch, own in zip(("THEN", "ELSE"), branches, kept, strict=False):
            if own and own[0] is not branch[0]:
                own[0].put(0, word)
            for line in (line for line in branch if line not in own):
                line.disable()


def without_links(edits: Sequence[Edit], ids: Collection[str]) -> list[Edit]:
    """The edits that are left if these links are not built, so that nothing commands them."""
    patterns = {edit.pattern for edit in edits if isinstance(edit, SetSpeedPattern) and edit.id in ids}
    kept: list[Edit] = []
    for edit in edits:
        match edit:
            case ReleaseLinks(links):
                kept.append(ReleaseLinks([link for link in links if link not in ids]))
            case SetStatus(link) | SetSpeedPattern(link) | NewControl(link) if link in ids:
                pass
            case SetPattern(pattern) if pattern in patterns:
                pass
            case _:
                kept.append(edit)
    return kept
