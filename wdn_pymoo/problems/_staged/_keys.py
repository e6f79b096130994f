"""A staged design in a study file."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import PlainValidator, ValidationInfo, WrapValidator

from wdn_pymoo._io import keys as v
from wdn_pymoo._io.keys import Table
from wdn_pymoo.errors import InputError
from wdn_pymoo.problems._keys import AcceptanceKeys, DesignKeys, FireKeys, Loading, ScenarioKeys
from wdn_pymoo.problems._staged._again import PLAN_PIPES
from wdn_pymoo.problems._staged._problem import RealOptionsDesign
from wdn_pymoo.problems._staged._tree import ScenarioTree

_PriceOrFile = Annotated[
    v.EnergyPrice, WrapValidator(lambda value, read: value if value == "file" else read(value))
]
_TABLES = (".csv", ".xlsx")


class Condition(Loading):
    hours_per_day: v.Hours | None = None
    admissible_pressure: v.Pressure | None = None

    def build(self) -> object:
        return self.given()


class NodeScenario(ScenarioKeys):
    exempt: v.Ids | None = None

    def build(self) -> object:
        return self.given()


class Tree(Table):
    stages: Annotated[list[v.Number], v.ONE_OR_MORE]
    branches: v.Plain = None
    areas: v.Plain = None


def _earlier_plan(value: object, info: ValidationInfo) -> Path:
    if not isinstance(value, str) or not info.context:
        raise InputError(f"It is {v.shown(value)}. Give an earlier run's folder, or its {PLAN_PIPES}.")
    return info.context.find(
        value if Path(value).suffix in _TABLES else f"{value}/{PLAN_PIPES}", "start_from"
    )


class StagedKeys(DesignKeys, FireKeys, AcceptanceKeys):
    problem = RealOptionsDesign
    algorithm = "amosa"

    objectives: Annotated[list[v.Text], v.ONE_OR_MORE] | None = None
    tree: Tree | None = None
    admissible_pressure: v.Pressure | None = None
    conditions: Annotated[list[Condition], v.ONE_OR_MORE] | None = None
    existing: v.IdsOrWord | None = None
    parallel: v.IdsOrWord | None = None
    replace: v.IdsOrWord | None = None
    ageing: v.Plain = None
    scenarios: Annotated[list[NodeScenario], v.ONE_OR_MORE] | None = None
    start_from: Annotated[object, PlainValidator(_earlier_plan)] = None
    reached: v.Id | None = None
    built: v.Flag | None = None
    min_diameter: v.Lengths | None = None
    pump_heads: v.Plain = None
    station_cost: v.Plain = None
    discount_rate: v.Share | None = None
    energy_price: _PriceOrFile | None = None
    pump_efficiency: v.Share | None = None
    carbon_price: v.Number | None = None
    energy_carbon: v.Number | None = None
    discount_carbon: v.Flag | None = None
    peak_only: v.Flag | None = None

    def networks(self) -> int:
        return len(ScenarioTree(self.tree.stages, self.tree.branches or ())) if self.tree else 1

    @classmethod
    def from_version_1(cls, stated: dict[str, Any]) -> dict[str, Any]:
        """Pumping and stations were free unless they had a price, or the heads were to be chosen."""
        if "case" in stated:
            return stated
        return ({"station_cost": 0} if "pump_heads" in stated else {"energy_price": "file"}) | stated
