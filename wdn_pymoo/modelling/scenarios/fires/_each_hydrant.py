"""A fire at each hydrant in turn, as a family of scenarios, and the storage that it takes."""

from dataclasses import replace

import numpy as np
import pandas as pd

from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import Loading, System, record
from wdn_pymoo.modelling.scenarios._case import Case, Terms
from wdn_pymoo.modelling.scenarios._family import Family, Surveyed
from wdn_pymoo.modelling.scenarios._from_period import AnyMoment, FromPeriod
from wdn_pymoo.modelling.scenarios._members import Members
from wdn_pymoo.modelling.scenarios._scenario import Scenario
from wdn_pymoo.modelling.scenarios.fires._hydrants import read_fires

FIRE_FLOW = "fire-flow.csv"
STORAGE = "storage.csv"


class EachHydrant(Family):
    """The brief's limits are for days without a fire, so only the scenario's own apply."""

    criterion = "fire_flow"
    member = "hydrant"
    event = "a fire at"
    table_names = (FIRE_FLOW, STORAGE)

    def __init__(self, scenario: Scenario, terms: Terms) -> None:
        given = terms.given
        if scenario.min_pressure is not None:
            raise InputError("In a fire, fire_pressure is the minimum pressure. Leave min_pressure out.")
        fires = read_fires(
            given, scenario.fire_flow, scenario.fire_pressure, scenario.hydrants, scenario.hydrant_tag
        )
        assert fires is not None
        self._fires = fires
        kind = FromPeriod if scenario.start == "period" else Case
        if scenario.hour is None and not scenario.hours:
            kind = AnyMoment
        shared = kind(scenario, replace(terms, limits=Loading(min_pressure=fires.pressure)))
        super().__init__(shared, [given.node_ids[node] for node in fires.nodes])

    def members(self, system: System) -> Members:
        nodes = system.find("junction", self.ids, "hydrants")
        kept = np.where(np.isin(self.ids, self._exempt["min_pressure"]), np.nan, self._fires.residuals)
        return Members({"extra_at": nodes[:, None], "extra_flow": self._fires.flows[:, None]}, nodes, kept)

    def tables(self, design: System, surveyed: Surveyed, order: np.ndarray) -> dict[str, pd.DataFrame]:
        table = surveyed.table.rename_axis("junction")
        table.insert(0, "pressure_m", surveyed.own_pressure)
        table.insert(0, "fire_flow_l_s", 1000 * self._fires.flows)
        return {FIRE_FLOW: table.iloc[order]} | (
            {STORAGE: self._storage(design, surveyed)} if len(design.tanks) else {}
        )

    def _storage(self, design: System, surveyed: Surveyed) -> pd.DataFrame:
        """Balancing is a tank's deepest fall in the period, at this demand and with no fire or outage.

        For fire it is the most that the tank falls while one burns. One that runs empty would have gone on
        falling at the same rate.
        """
        system = System(design.network.edited(self.demand_edits()))
        run = record(system, self.terms.spans[0])
        tanks, lasts = system.tanks, self.spans[0]
        held = _volume(system, run.trace.head[:, tanks] - system.elevation[tanks])
        balancing = (np.maximum.accumulate(held) - held).max(axis=0)
        start = _volume(system, surveyed.level_start)
        drawn = (
            (start - _volume(system, surveyed.level_low)) * lasts / surveyed.empty_after.clip(1, lasts or 1)
        )
        fire = drawn.max(axis=0)
        capacity = _volume(system, system.max_level[tanks][None])[0]
        empty_at = np.vstack([run.outcome.empty_at, surveyed.empty_after])
        is_dry = ((empty_at > 0) & (empty_at < np.inf)).any(axis=0)
        columns = {
            "balancing_m3": balancing,
            "fire_m3": fire if lasts else np.nan,
            "needed_m3": balancing + fire,
            "capacity_m3": capacity,
            "at_fire_start_m3": start.min(axis=0),
            "hydrant": np.where(fire > 0, np.array(self.ids)[drawn.argmax(axis=0)], ""),
            "holds": (balancing + fire <= capacity) & ~is_dry,
        }
        return pd.DataFrame(columns, pd.Index(np.array(system.node_ids)[tanks], name="tank"))


def _volume(system: System, levels: np.ndarray) -> np.ndarray:
    """m³ above the least level, by row and tank."""
    levels = np.vstack([system.min_level[system.tanks], levels])
    volumes = levels * system.tank_area[system.tanks]
    for node, curve in system.volume_curves.items():
        tank = system.tanks.searchsorted(node)
        volumes[:, tank] = np.interp(levels[:, tank], *curve.T)
    return volumes[1:] - volumes[0]
