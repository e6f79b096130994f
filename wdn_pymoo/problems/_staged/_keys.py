"""A staged design in a study file."""

from typing import Annotated

from wdn_pymoo._io import keys as v
from wdn_pymoo._io.keys import Table
from wdn_pymoo.problems._keys import DesignKeys, Loading
from wdn_pymoo.problems._staged._problem import RealOptionsDesign


class Condition(Loading):
    hours_per_day: v.Hours | None = None
    admissible_pressure: v.Pressure | None = None

    def build(self) -> object:
        return self.given()


class Tree(Table):
    stages: Annotated[list[v.Number], v.ONE_OR_MORE]
    branches: v.Plain = None
    areas: v.Plain = None


class StagedKeys(DesignKeys):
    problem = RealOptionsDesign
    algorithm = "amosa"

    objectives: Annotated[list[v.Text], v.ONE_OR_MORE] | None = None
    tree: Tree | None = None
    admissible_pressure: v.Pressure | None = None
    conditions: Annotated[list[Condition], v.ONE_OR_MORE] | None = None
    existing: v.IdsOrWord | None = None
    parallel: v.IdsOrWord | None = None
    min_diameter: v.Lengths | None = None
    pump_heads: v.Plain = None
    station_cost: v.Plain = None
    discount_rate: v.Share | None = None
    energy_price: v.EnergyPrice | None = None
    pump_efficiency: v.Share | None = None
    carbon_price: v.Number | None = None
    energy_carbon: v.Number | None = None
    discount_carbon: v.Flag | None = None
    peak_only: v.Flag | None = None
    tanks_may_empty: v.Flag | None = None
    periods: v.Count | None = None
