"""A design in a study file."""

from typing import Annotated, Any

from wdn_pymoo import modelling
from wdn_pymoo._io import keys as v
from wdn_pymoo._io.keys import Table, expect
from wdn_pymoo.problems._design._problem import NetworkDesign
from wdn_pymoo.problems._keys import AcceptanceKeys, Catalog, Daily, Levels, ModelKeys, ScenarioKeys
from wdn_pymoo.problems._keys_decisions import AnyDecision, Objectives, decisions_from_version_1

_EachOrIds = Annotated[str | list[v.Id], expect('"each", or a list of ids')]
_Rates = Annotated[float | dict[str, float], expect('a number, or a table such as {"100mm" = 0.3}')]
_ByLimit = Annotated[
    list[v.Id] | v.Id | dict[str, list[v.Id] | v.Id],
    expect("a list of ids, or a table of such lists by limit"),
]


class Scenario(ScenarioKeys):
    exempt: _ByLimit | None = None
    exempt_tag: _ByLimit | None = None
    burst: _EachOrIds | None = None
    outage: _EachOrIds | None = None
    demand_cv: v.Share | None = None
    demand_correlation: v.Share | None = None
    roughness_cv: v.Share | None = None
    reliability: v.Share | None = None

    def build(self) -> modelling.Scenario:
        return modelling.Scenario(**self.given())


class Leakage(Table):
    coefficient: v.Number
    exponent: v.Number
    new_coefficient: v.Number | None = None

    def build(self) -> dict[str, float]:
        return self.given()


class NetworkDesignKeys(ModelKeys, AcceptanceKeys):
    problem = NetworkDesign

    decisions: Annotated[list[AnyDecision], v.ONE_OR_MORE] | None = None
    scenarios: Annotated[list[Scenario], v.ONE_OR_MORE] | None = None
    objectives: Objectives | None = None
    catalog: Catalog = None
    max_velocity: v.Velocities | None = None
    reserve: Levels | None = None
    years: v.Count | None = None
    discount_rate: v.Share | None = None
    tariff: Daily | None = None
    demand_charge: v.Money | None = None
    leakage: Leakage | None = None
    water_price: v.Money | None = None
    energy_carbon: v.Number | None = None
    burst_rate: _Rates | None = None
    repair_hours: v.Hours | None = None

    @classmethod
    def from_version_1(cls, stated: dict[str, Any]) -> dict[str, Any]:
        return decisions_from_version_1(stated)
