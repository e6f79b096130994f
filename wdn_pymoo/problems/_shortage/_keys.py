"""A shortage in a study file."""

from typing import Annotated, Any

from wdn_pymoo._io import keys as v
from wdn_pymoo._io.keys import Table, expect
from wdn_pymoo.errors import InputError
from wdn_pymoo.problems._keys import ModelKeys
from wdn_pymoo.problems._shortage._problem import IntermittentSupply

_WITH_VALVES = {"critical", "household_hours", "source_cap", "pumps", "max_valve_turns", "crew_hours"}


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
    source_cap: (
        Annotated[float | str | dict[str, float | str], expect("a share, or flows by reservoir")] | None
    ) = None
    pumps: v.IdsOrWord | None = None
    shut: v.Text | None = None
    critical: v.Ids | None = None
    household_hours: v.Hours | None = None
    max_closures: (
        Annotated[v.Count | dict[str, v.Count], expect("a whole number above 0, or one for each zone")] | None
    ) = None
    max_valve_turns: v.Count | None = None
    crew_hours: Annotated[list[v.Text], v.ONE_OR_MORE] | None = None
    strict_tanks: v.Flag | None = None
    tanks_may_empty: v.Flag | None = None
    periods: v.Count | None = None
    pattern: v.Hourly | None = None
    start_hour: v.Hours | None = None
    period_hours: v.Hours | None = None
    supply_hours: v.Hours | None = None
    hydraulic_hours: v.Hours | None = None
    max_outage_hours: Annotated[v.Hours | dict[str, v.Hours], expect("hours, or hours by zone")] | None = None
    zones: (
        Annotated[
            int | str | dict[str, v.Ids],
            expect('a number, ids by zone, a file\'s path or "tags"'),
            v.MAYBE_FILE,
        ]
        | None
    ) = None
    justice: Annotated[float | dict[str, float], expect("a number, or one for each zone")] | None = None
    k1: v.Number | None = None
    k2: v.Number | None = None
    hour_weights: v.Hourly | None = None

    @classmethod
    def from_version_1(cls, stated: dict[str, Any]) -> dict[str, Any]:
        """Zones were shut by their demands. A study with a setting that came with valves is no old one."""
        is_new = isinstance(stated.get("zones"), int) or stated.keys() & _WITH_VALVES
        return stated if is_new or "zones" not in stated else {"shut": "demands"} | stated

    def repeats_period(self) -> bool:
        return self.zones is not None

    def keywords(self) -> dict[str, Any]:
        if self.case is not None and self.scenario is None:
            raise InputError("This case needs a scenario. Add, for example, scenario = 1.")
        return super().keywords()
