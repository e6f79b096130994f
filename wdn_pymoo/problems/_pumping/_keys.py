"""Pump scheduling in a study file."""

from typing import Annotated

from wdn_pymoo._io import keys as v
from wdn_pymoo.problems._keys import AcceptanceKeys, Daily, Levels, ModelKeys
from wdn_pymoo.problems._keys_decisions import OperationKeys
from wdn_pymoo.problems._pumping._problem import PumpScheduling


class PumpingKeys(ModelKeys, OperationKeys, AcceptanceKeys):
    problem = PumpScheduling

    objectives: Annotated[list[v.Text], v.ONE_OR_MORE] | None = None
    tariff: Daily | None = None
    demand_charge: v.Money | None = None
    carbon: Daily | None = None
    control: v.Text | None = None
    max_velocity: v.Velocities | None = None
    end_levels: Levels | None = None
    no_full_tanks: v.Flag | None = None
