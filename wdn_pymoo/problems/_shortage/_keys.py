"""A shortage in a study file."""

from typing import Annotated, Any

from wdn_pymoo._io import keys as v
from wdn_pymoo._io.keys import Table, expect
from wdn_pymoo.errors import InputError
from wdn_pymoo.problems._keys import ModelKeys
from wdn_pymoo.problems._shortage._problem import IntermittentSupply


class Storage(Table):
    capacity: v.Volume
    initial: v.Volume | None = None
    inflow: Annotated[v.Plain, v.MAYBE_FILE] = None
    share: v.Share | None = None
    source: v.Ids | None = None
    spill: v.Flag | None = None


class ShortageKeys(ModelKeys):
    problem = IntermittentSupply
    case_keys = ("scenario",)
    algorithm = "hbmo"

    scenario: v.Count | None = None
    objectives: Annotated[list[v.Text], v.ONE_OR_MORE] | None = None
    storage: Annotated[list[Storage], v.ONE_OR_MORE] | None = None
    available: v.Share | None = None
    max_closures: v.Count | None = None
    strict_tanks: v.Flag | None = None
    tanks_may_empty: v.Flag | None = None
    periods: v.Count | None = None
    pattern: v.Hourly | None = None
    start_hour: v.Hours | None = None
    period_hours: v.Hours | None = None
    supply_hours: v.Hours | None = None
    hydraulic_hours: v.Hours | None = None
    max_outage_hours: v.Hours | None = None
    zones: (
        Annotated[str | dict[str, v.Ids], expect('ids by zone, a file\'s path or "tags"'), v.MAYBE_FILE]
        | None
    ) = None
    justice: v.Number | None = None
    k1: v.Number | None = None
    k2: v.Number | None = None
    hour_weights: v.Hourly | None = None

    def keywords(self) -> dict[str, Any]:
        if self.case is not None and self.scenario is None:
            raise InputError("This case needs a scenario. Add, for example, scenario = 1.")
        return super().keywords()
