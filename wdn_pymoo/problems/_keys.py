"""The keys of a study's ``[problem]`` table that several models share. Each model adds its own."""

from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from pydantic import PlainValidator, TypeAdapter, ValidationInfo, create_model

from wdn_pymoo import hydraulics
from wdn_pymoo._core.acceptance import Acceptance
from wdn_pymoo._io import keys as v
from wdn_pymoo._io.keys import Table, expect
from wdn_pymoo.errors import InputError
from wdn_pymoo.network import Option
from wdn_pymoo.problems._base import WaterProblem


class PipeOption(Table):
    diameter_mm: v.Number
    cost: v.Number
    roughness: v.Number | None = None
    carbon: v.Number | None = None

    def build(self) -> Option:
        return Option(self.diameter_mm / 1000, **self.given("diameter_mm"))


def _catalog(value: object, info: ValidationInfo) -> Path | list[PipeOption]:
    if isinstance(value, list):
        return TypeAdapter(list[PipeOption]).validate_python(value)
    if isinstance(value, str) and info.context:
        return info.context.find(value, "catalog")
    raise InputError(f"It is {v.shown(value)}. Give a file's path, or a list of {{diameter_mm, cost}}.")


Catalog = Annotated[object, PlainValidator(_catalog)]
Daily = Annotated[
    float | str | dict[str, float | str] | list[float],
    v.expect('a file\'s path, a number, or a table such as {"22:00-06:00" = 0.08, other = 0.2}'),
    v.MAYBE_FILE,
]
Levels = Annotated[dict[str, float | str], v.expect("a table of levels by tank id")]


class Loading(Table):
    name: v.Id | None = None
    hour: v.Hours | None = None
    demand_factor: v.Number | None = None
    demand: v.Flows | None = None
    extra_demand: v.Flows | None = None
    min_pressure: v.Pressure | None = None
    max_pressure: v.Pressure | None = None
    max_velocity: v.Velocities | None = None

    def build(self) -> object:
        return hydraulics.Loading(**self.given())


if TYPE_CHECKING:
    AcceptanceKeys = Table
else:
    AcceptanceKeys = create_model(
        "AcceptanceKeys",
        __base__=Table,
        **{one.name: ((v.Flag if one.type is bool else v.Count) | None, None) for one in fields(Acceptance)},
    )


_Flows = Annotated[
    float | str | dict[str, float | str],
    expect('text such as "25L/s", a table of flows by junction, or a file\'s path'),
    v.MAYBE_FILE,
]


class FireKeys(Table):
    fire_flow: _Flows | None = None
    fire_pressure: Annotated[float | str, expect('metres, or text such as "20psi"')] | None = None
    hydrants: Annotated[str | list[v.Id], expect("a list of ids or a file's path"), v.MAYBE_FILE] | None = (
        None
    )
    hydrant_tag: v.Id | None = None


class ModelKeys(Table):
    """A model as studies and the command line know it: a field for each key, None where it is left out.

    Attributes
    ----------
    problem
        The class that gets the keys as its keywords.
    algorithm
        The model's default, where it is not the usual one.
    case_keys
        The keys that only a built-in case takes.
    """

    problem: ClassVar[type[WaterProblem]]
    algorithm: ClassVar[str | None] = None
    case_keys: ClassVar[tuple[str, ...]] = ()

    model: v.Text | None = None
    case: v.Text | None = None
    network: v.File | None = None
    min_pressure: v.Pressure | None = None
    max_pressure: v.Pressure | None = None
    engine: v.Text | None = None
    threads: v.Count | None = None
    columns: Annotated[dict[str, str | int | float], v.expect('a table such as {diameter = "ID"}')] | None = (
        None
    )
    sheet: v.Ids | None = None
    rows: Annotated[dict[str, v.Ids], v.expect('a table such as {Material = "PVC"}')] | None = None
    decimal: v.Ids | None = None

    def keywords(self) -> dict[str, Any]:
        """The arguments of the model or the case."""
        return self.given("model", "case")

    def repeats_period(self) -> bool:
        """Whether a design is run through several periods in a row."""
        return True

    def networks(self) -> int:
        """How many networks make up one design."""
        return 1

    def implied(self) -> dict[str, Any]:
        """Settings that were left out, and that ``run.json`` records all the same."""
        return {}

    @classmethod
    def with_first_defaults(cls, stated: dict[str, Any]) -> dict[str, Any]:
        """The keys of a run that began with a checkpoint of version 1, and so with that time's defaults."""
        return stated

    @classmethod
    def from_version_1(cls, stated: dict[str, Any]) -> dict[str, Any]:
        """The keys of a study of version 1, with the defaults that have changed since written out."""
        return stated


class DesignKeys(ModelKeys):
    """The keys of a model that chooses pipes from a price list."""

    catalog: Catalog = None
    max_velocity: v.Velocities | None = None
    pressure_at: v.IdsOrWord | None = None


class ScenarioKeys(FireKeys):
    """What a scenario has in every model."""

    name: v.Id
    hour: v.Hours | None = None
    hours: v.Hours | None = None
    start: v.Text | None = None
    demand_factor: v.Number | None = None
    extra_demand: v.Flows | None = None
    closed: v.Ids | None = None
    running: v.Ids | None = None
    min_pressure: v.Pressure | None = None
    max_pressure: v.Pressure | None = None
    max_velocity: v.Velocities | None = None
