"""Edits of junctions, reservoirs and tanks. Heights and sizes are in metres, and ``at`` is on the map."""

from dataclasses import dataclass

from wdn_pymoo.network._document import figure
from wdn_pymoo.network._edits._draft import Draft, Edit

Point = tuple[float, float]


def _add_node(draft: Draft, section: str, node: str, lengths: dict[str, float], at: Point | None) -> None:
    values = [draft.number(v, draft.units.length, f"the {name} of '{node}'") for name, v in lengths.items()]
    draft.add(section, draft.new_id("node", node), *values)
    if at is not None:
        draft.add("COORDINATES", node, *(draft.number(v, 1, f"a coordinate of '{node}'") for v in at))


@dataclass(frozen=True)
class NewJunction(Edit):
    """Add a junction without demand."""

    id: str
    elevation: float
    at: Point | None = None

    def apply(self, draft: Draft) -> None:
        _add_node(draft, "JUNCTIONS", self.id, {"elevation": self.elevation, "demand": 0}, self.at)


@dataclass(frozen=True)
class NewReservoir(Edit):
    """Add a source of constant head."""

    id: str
    head: float
    at: Point | None = None

    def apply(self, draft: Draft) -> None:
        _add_node(draft, "RESERVOIRS", self.id, {"head": self.head}, self.at)


@dataclass(frozen=True)
class AddTank(Edit):
    """Add a round tank whose floor is at ``elevation``. It starts at ``level``, and is empty at level 0."""

    id: str
    elevation: float
    level: float
    max_level: float
    diameter: float
    at: Point | None = None

    def apply(self, draft: Draft) -> None:
        # EPANET would take a tank without a diameter for an endless source.
        draft.number(self.diameter, 1, f"the diameter of '{self.id}'", positive=True)
        lengths = {
            "elevation": self.elevation,
            "level": self.level,
            "minimum level": 0,
            "maximum level": self.max_level,
            "diameter": self.diameter,
            "minimum volume": 0,
        }
        _add_node(draft, "TANKS", self.id, lengths, self.at)


@dataclass(frozen=True)
class SetTank(Edit):
    """Change a tank's first level or its diameter. None leaves a value as it is."""

    id: str
    level: float | None = None
    diameter: float | None = None

    def apply(self, draft: Draft) -> None:
        line = draft.find("tank", self.id)
        if self.level is not None:
            level = draft.number(self.level, draft.units.length, f"the level of '{self.id}'")
            # A full tank's level may pass its limit by rounding, and EPANET would refuse that.
            limits = (limit for limit in line.tokens[3:5] if abs(float(limit) - float(level)) < 1e-6)
            line.put(2, next(limits, level))
        if self.diameter is not None:
            if line.word(7) not in ("", "*"):
                draft.refuse(line, f"tank '{self.id}' has a volume curve, so a diameter changes nothing.")
            what = f"the diameter of '{self.id}'"
            line.put(5, draft.number(self.diameter, draft.units.length, what, positive=True))


@dataclass(frozen=True)
class TankToReservoir(Edit):
    """Hold a tank at its first level for ever."""

    id: str

    def apply(self, draft: Draft) -> None:
        tank = draft.find("tank", self.id)
        controls = [
            line for line in draft.rows("CONTROLS") if line.word(3) == "IF" and line.tokens[5] == self.id
        ]
        rules = [
            line
            for line in draft.rows("RULES")
            if line.word(1) in ("TANK", "NODE") and line.tokens[2] == self.id
        ]
        for line in controls + rules:
            draft.refuse(
                line,
                f"tank {self.id} is a storage, so its level is fixed. Remove this line, or name a reservoir.",
            )
        for line in draft.rows("MIXING", "REACTIONS"):
            if line.tokens[0] == self.id or (line.word(0) == "TANK" and line.tokens[1] == self.id):
                line.disable()
        head = float(tank.tokens[1]) + float(tank.tokens[2])
        tank.disable()
        draft.add("RESERVOIRS", self.id, figure(head))
