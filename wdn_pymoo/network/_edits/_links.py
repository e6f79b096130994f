"""Edits of pipes, pumps and valves."""

from collections.abc import Sequence
from dataclasses import dataclass

from wdn_pymoo.errors import InputError
from wdn_pymoo.network._document import free_id
from wdn_pymoo.network._edits._draft import Draft, Edit
from wdn_pymoo.network._edits._removal import without_unused_curves


def _size(draft: Draft, link: str, quantity: str, value: float) -> str:
    if quantity == "roughness" and value == 0 and draft.option("HEADLOSS") == "D-W":
        return "0"
    return draft.number(value, getattr(draft.units, quantity), f"the {quantity} of '{link}'", positive=True)


def _new_link(draft: Draft, link: str, start: str, end: str) -> tuple[str, str, str]:
    draft.find("node", start)
    draft.find("node", end)
    return draft.new_id("link", link), start, end


@dataclass(frozen=True)
class SetPipe(Edit):
    """Change a pipe. None leaves a value as it is.

    Attributes
    ----------
    diameter : float, optional
        In metres.
    roughness : float, optional
        A Hazen-Williams C, a Manning n, or a Darcy-Weisbach height in metres.
    closed : bool, optional
        True closes the pipe for good, overriding its check valve, controls and rules.
        False makes it start open, and leaves those in force.
    """

    id: str
    diameter: float | None = None
    roughness: float | None = None
    closed: bool | None = None

    def apply(self, draft: Draft) -> None:
        line = draft.find("pipe", self.id)
        for at, quantity, value in ((4, "diameter", self.diameter), (5, "roughness", self.roughness)):
            if value is not None:
                token = _size(draft, self.id, quantity, value)
                if float(token) != float(line.tokens[at]):
                    line.put(at, token)
        if self.closed is None:
            return
        status = "Closed" if self.closed else "Open"
        if self.closed != (line.word(7) == "CLOSED"):
            if len(line.tokens) == 6:
                line.put(6, "0")
            line.put(7, status)
        for line in draft.about("STATUS", self.id):
            if self.closed != (line.word(1) == "CLOSED"):
                line.put(1, status)
        if self.closed:
            self._keep_closed(draft)

    def _keep_closed(self, draft: Draft) -> None:
        for line in draft.rows("CONTROLS"):
            if line.word(2) not in ("", "CLOSED") and line.tokens[1] == self.id:
                line.disable()
        for line in draft.rule_actions():  # a rule needs its action, and may act on other links too
            if line.tokens[2] == self.id and line.word(5) != "CLOSED":
                line.put(3, "STATUS IS CLOSED", to_end=True)


@dataclass(frozen=True)
class NewPipe(Edit):
    """Add a pipe between two nodes. The length is in metres; the rest is as in `SetPipe`."""

    id: str
    start: str
    end: str
    length: float
    diameter: float
    roughness: float
    closed: bool = False

    def apply(self, draft: Draft) -> None:
        link = _new_link(draft, self.id, self.start, self.end)
        sizes = [
            _size(draft, self.id, name, getattr(self, name)) for name in ("length", "diameter", "roughness")
        ]
        draft.add("PIPES", *link, *sizes, "0", "Closed" if self.closed else "Open")


@dataclass(frozen=True)
class SetEnds(Edit):
    """Move the start or the end of a link to another node, as when a valve is put into a pipe."""

    id: str
    start: str | None = None
    end: str | None = None

    def apply(self, draft: Draft) -> None:
        for at, node in ((1, self.start), (2, self.end)):
            if node is not None:
                draft.find("node", node)
                draft.find("link", self.id).put(at, node)


@dataclass(frozen=True)
class AddCheckValve(Edit):
    """Let a pipe that nothing commands carry water from its start to its end alone, or the other way."""

    id: str
    reverse: bool = False

    def apply(self, draft: Draft) -> None:
        line = draft.find("pipe", self.id)
        if self.reverse:
            SetEnds(self.id, line.tokens[2], line.tokens[1]).apply(draft)
        if len(line.tokens) == 6 or line.word(6).isalpha():
            line.put(6, "0")
        line.put(7, "CV")
        for status in list(draft.about("STATUS", self.id)):
            status.disable()


@dataclass(frozen=True)
class NewPump(Edit):
    """Add a pump with another's ends, curve or power, efficiency and price, but not its operation."""

    id: str
    beside: str

    def apply(self, draft: Draft) -> None:
        other = draft.find("pump", self.beside)
        pairs = zip(other.tokens[3::2], other.tokens[4::2], strict=False)
        duty = [token for pair in pairs if pair[0].upper() in ("HEAD", "POWER") for token in pair]
        draft.add("PUMPS", *_new_link(draft, self.id, other.tokens[1], other.tokens[2]), *duty)
        for line in draft.rows("ENERGY"):
            if line.word(0) == "PUMP" and line.tokens[1] == self.beside:
                draft.add("ENERGY", "Pump", self.id, *line.tokens[2:])


@dataclass(frozen=True)
class SetPumpCurve(Edit):
    """Give a pump a curve of its own at full speed, by its points of flow (m³/s) and head (m)."""

    id: str
    points: Sequence[tuple[float, float]]

    def apply(self, draft: Draft) -> None:
        curve = free_id(self.id, "_duty", draft.ids("CURVES"))
        with without_unused_curves(draft):
            draft.find("pump", self.id).put(3, f"HEAD {curve}", to_end=True)
        for flow, head in self.points:
            draft.add(
                "CURVES",
                curve,
                draft.number(flow, draft.units.flow, f"a flow of '{self.id}'"),
                draft.number(head, draft.units.length, f"a head of '{self.id}'"),
            )


@dataclass(frozen=True)
class NewValve(Edit):
    """Add a valve between two nodes.

    Attributes
    ----------
    kind : {"PRV", "PSV", "PBV", "FCV", "TCV"}
    diameter : float
        In metres.
    setting : float
        A pressure in metres, a flow in m³/s for an FCV, or a loss coefficient for a TCV.
    """

    id: str
    start: str
    end: str
    kind: str
    diameter: float
    setting: float

    def apply(self, draft: Draft) -> None:
        if self.kind not in ("PRV", "PSV", "PBV", "FCV", "TCV"):
            raise InputError(f"A new valve is a PRV, PSV, PBV, FCV or TCV, not {self.kind!r}.")
        link = _new_link(draft, self.id, self.start, self.end)
        diameter = _size(draft, self.id, "diameter", self.diameter)
        setting = draft.valve_setting(self.id, self.kind, self.setting)
        draft.add("VALVES", *link, diameter, self.kind, setting, "0")
