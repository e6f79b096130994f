"""Pump scheduling in a study file."""

from typing import Annotated

from wdn_pymoo._io import keys as v
from wdn_pymoo._io.keys import expect
from wdn_pymoo.problems._keys import AcceptanceKeys, ModelKeys
from wdn_pymoo.problems._pumping._problem import PumpScheduling

_Daily = Annotated[
    float | str | dict[str, float | str] | list[float],
    expect('a file\'s path, a number, or a table such as {"22:00-06:00" = 0.08, other = 0.2}'),
    v.MAYBE_FILE,
]

_Speeds = Annotated[
    list[float | str] | dict[str, list[float | str]],
    expect("a list such as [0.8, 0.9, 1], or a table of such lists by pump"),
]


class PumpingKeys(ModelKeys, AcceptanceKeys):
    problem = PumpScheduling

    objectives: Annotated[list[v.Text], v.ONE_OR_MORE] | None = None
    tariff: _Daily | None = None
    demand_charge: v.Money | None = None
    carbon: _Daily | None = None
    pumps: v.Ids | None = None
    control: v.Text | None = None
    interval: v.Hours | None = None
    repeat: v.Hours | None = None
    speeds: _Speeds | None = None
    tanks: Annotated[dict[str, v.Id], expect("a table of tank ids by pump id")] | None = None
    max_starts: v.Whole | None = None
    min_run: v.Hours | None = None
    min_rest: v.Hours | None = None
    max_velocity: v.Velocities | None = None
    end_levels: Annotated[dict[str, float | str], expect("a table of levels by tank id")] | None = None
    no_full_tanks: v.Flag | None = None
