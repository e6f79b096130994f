"""Decisions in a study file. A table's ``kind`` picks the class that gets its other keys."""

from collections.abc import Callable, Collection
from typing import Annotated, Any, ClassVar

from pydantic import PlainValidator, ValidationInfo

from wdn_pymoo import modelling
from wdn_pymoo._io import keys as v
from wdn_pymoo._io.keys import Table, expect
from wdn_pymoo.errors import InputError, did_you_mean
from wdn_pymoo.problems._keys import Catalog


def call(what: str, function: Any, known: Collection[str], given: dict[str, Any]) -> object:
    """Build something from the keys that it has."""
    for key in given:
        if key not in known:
            raise InputError(f"{what} has no key '{key}'.{did_you_mean(key, known)}")
    return function(**given)


class Cleaning(Table):
    cost: Annotated[float | str, expect("a number, or the path of a table by diameter"), v.MAYBE_FILE]
    roughness: v.Number
    carbon: v.Number | None = None

    def build(self) -> modelling.Cleaning:
        return modelling.Cleaning(**self.given())


class DecisionKeys(Table):
    kinds: ClassVar[dict[str, type]]

    kind: v.Text

    def build(self) -> object:
        kind = self.kinds[self.kind]
        return call(f"A '{self.kind}' decision", kind, vars(kind)["__dataclass_fields__"], self.given("kind"))


Length = Annotated[float | str, expect('metres, or text such as "150mm"')]
MAINS_OF_VERSION_1 = {"buildable": False}
UPGRADES_OF_VERSION_1 = MAINS_OF_VERSION_1 | {"job_cost_per": "pipe"}


def decisions_from_version_1(stated: dict[str, Any]) -> dict[str, Any]:
    """A model's keys, with the defaults that its decisions on mains had in studies of version 1."""
    if "decisions" not in stated:
        return stated
    then: dict[str, Any] = {
        "upgrade": UPGRADES_OF_VERSION_1,
        "replace": MAINS_OF_VERSION_1,
        "parallel": MAINS_OF_VERSION_1,
    }

    def kept(one: object) -> object:
        return then.get(str(one.get("kind")), {}) | one if isinstance(one, dict) else one

    given = stated["decisions"]
    return stated | {"decisions": list(map(kept, given)) if isinstance(given, list) else kept(given)}


class PipeKeys(DecisionKeys):
    kinds = {
        "size": modelling.Size,
        "upgrade": modelling.Upgrade,
        "replace": modelling.Replace,
        "parallel": modelling.Parallel,
    }

    pipes: v.Ids | None = None
    tag: v.Id | None = None
    catalog: Catalog = None
    together: v.Flag | None = None
    roughness: v.Number | None = None
    no_pipe: v.Flag | None = None
    replace: v.Flag | None = None
    parallel: v.Flag | None = None
    cleaning: Cleaning | None = None
    job_cost: v.Money | None = None
    job_cost_per: v.Text | None = None
    buildable: v.Flag | None = None
    exclude: v.Ids | None = None
    min_diameter: Length | None = None
    twins: Annotated[dict[str, v.Id], expect("a table of pipe ids by pipe id")] | None = None


_Speeds = Annotated[
    list[float | str] | dict[str, list[float | str]],
    expect("a list such as [0.8, 0.9, 1], or a table of such lists by pump"),
]


class OperationKeys(Table):
    """Those of a timetable and of level controls, which a pumping study has among its own."""

    pumps: v.Ids | None = None
    interval: v.Hours | None = None
    repeat: v.Hours | None = None
    speeds: _Speeds | None = None
    tanks: Annotated[dict[str, v.Id], expect("a table of tank ids by pump id")] | None = None
    max_starts: v.Whole | None = None
    min_run: v.Hours | None = None
    min_rest: v.Hours | None = None


class PumpKeys(OperationKeys, DecisionKeys):
    kinds = {"pump_timetable": modelling.PumpTimetable, "pump_levels": modelling.PumpLevels}


_Range = Annotated[list[float | str] | float | str, expect('a range such as [60, 75] or ["200ft", "250ft"]')]
_TankPrices = Annotated[
    str | dict[str, float | str], expect("a file's path, or a table of costs by volume"), v.AS_FILE
]


class Riser(Table):
    length: Annotated[float | str, expect('metres, or text such as "100ft"')]
    catalog: Catalog = None
    roughness: v.Number | None = None


class TankKeys(DecisionKeys):
    kinds = {"new_tank": modelling.NewTank, "enlarge_tank": modelling.EnlargeTank}

    at: v.Ids | None = None
    tanks: v.Ids | None = None
    most: v.Count | None = None
    prices: _TankPrices | None = None
    floor: _Range | None = None
    top: _Range | None = None
    diameter: _Range | None = None
    reserve: _Range | None = None
    riser: Riser | None = None


class PumpCurve(Table):
    points: Annotated[list[list[float | str]], expect('pairs of flow and head, such as [["80 L/s", 65]]')]
    cost: v.Money
    name: v.Id | None = None


class AddPumpKeys(DecisionKeys):
    kinds = {"add_pump": modelling.AddPump}

    beside: v.Id | None = None
    most: v.Count | None = None
    cost: v.Money | None = None
    curves: Annotated[list[PumpCurve], v.ONE_OR_MORE] | None = None


class ValveKeys(DecisionKeys):
    kinds = {"new_prv": modelling.NewPRV, "valve_settings": modelling.ValveSettings}

    pipes: v.Ids | None = None
    valves: v.Ids | None = None
    most: v.Count | None = None
    setting: _Range | None = None
    prices: (
        Annotated[str | dict[str, float | str], expect("a file's path, or costs by diameter"), v.AS_FILE]
        | None
    ) = None


def _one_of(*tables: type[DecisionKeys]) -> Callable[[object, ValidationInfo], DecisionKeys]:
    by_kind = {kind: table for table in tables for kind in table.kinds}

    def read(value: object, info: ValidationInfo) -> DecisionKeys:
        if not isinstance(value, dict) or "kind" not in value:
            return tables[0].model_validate(value, context=info.context)  # which says what is missing
        if (kind := str(value["kind"])) not in by_kind:
            kinds = ", ".join(f'"{one}"' for one in by_kind)
            raise InputError(f"Its kind is {v.shown(value['kind'])}. Give one of {kinds}.")
        return by_kind[kind].model_validate(value, context=info.context)

    return read


PipeDecision = Annotated[DecisionKeys, PlainValidator(_one_of(PipeKeys))]
AnyDecision = Annotated[
    DecisionKeys, PlainValidator(_one_of(PipeKeys, TankKeys, AddPumpKeys, ValveKeys, PumpKeys))
]


class Objective(Table):
    name: v.Text
    pump_efficiency: v.Share | None = None
    exponent: v.Number | None = None
    scale: v.Number | None = None
    weighted: v.Flag | None = None

    def build(self) -> object:
        if not (settings := self.given("name")):
            return self.name
        kind = {"resilience": modelling.Resilience, "pressure_benefit": modelling.PressureBenefit}.get(
            self.name
        )
        known = getattr(kind, "__dataclass_fields__", ())
        return call(f"The objective '{self.name}'", kind, known, settings)


Objectives = Annotated[list[Annotated[Objective, v.BY_NAME]], v.ONE_OR_MORE]
