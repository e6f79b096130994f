"""What each burst does at one moment: who is cut off, who is short of pressure, and what goes undelivered."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from wdn_pymoo._core.progress import doing
from wdn_pymoo.hydraulics import EMPTY, EpanetPeriod, Outcome, PeriodEngine, System, open_period
from wdn_pymoo.modelling._levers import Keywords, LeverValues, Wiring
from wdn_pymoo.modelling.scenarios._added_flow import can_bound
from wdn_pymoo.modelling.scenarios._case import Case
from wdn_pymoo.modelling.scenarios._members import on_top
from wdn_pymoo.modelling.scenarios.failures._cut_off import Connections, may_carry
from wdn_pymoo.modelling.scenarios.failures._harmless import harmless
from wdn_pymoo.network import SetOption

CRITICALITY = "criticality.csv"
_CELLS = 300_000  # runs times links, at one time
_WORTH_BOUNDING = 4e6  # bursts times links
_CLOSE = 0.05  # m from a limit, within which EPANET decides
_TOLERANCE = 2e-4  # m of loss under which a full or empty tank's pipe may be found open or shut
_LEAST_SPAN = 1.0  # m from no demand to all of it


def pressure_driven(system: System, given: System, full: float) -> System:
    """With the ``given`` file's pressure-driven demand, or else none at 0 m and all at ``full``."""
    edits = [SetOption("Demand Model", "PDA")]
    if not given.pressure_driven:
        edits += [SetOption("Minimum Pressure", 0.0), SetOption("Required Pressure", max(full, _LEAST_SPAN))]
        edits.append(SetOption("Pressure Exponent", 0.5))
    return System(system.network.edited(edits))


def undelivered_flow(engine: PeriodEngine, runs: Keywords) -> np.ndarray:
    """m³/s by run, on an engine whose duration is 1 s: its outcome has the volume of one step."""
    designs = engine.designs(**runs)
    outcome = engine.run(designs)
    return outcome.undelivered / np.maximum(outcome.reached - designs.elapsed, 1)


def _at_tanks(system: System, head: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Junctions beside an empty or full tank, their pressure at its head, and 1 if it is full or else -1."""
    level = head - system.elevation
    side = system.is_tank * (1 * (system.max_level - level < EMPTY) - (level - system.min_level < EMPTY))
    junction, tank = np.sort([system.start, system.end], axis=0)
    is_beside = (junction < system.n_junctions) & (side[tank] != 0)
    junction, tank = junction[is_beside], tank[is_beside]
    return junction, head[tank] - system.elevation[junction], side[tank]


class Bursts:
    """One network at the first moment of a scenario, with any of some ``links`` shut.

    ``full`` is the pressure in m at which a junction gets all its demand, unless the file says.
    """

    def __init__(self, case: Case, design: System, links: np.ndarray, full: float, engine: str) -> None:
        self.system = system = case.system(design)
        self._given = case.terms.given
        self._full = self._given.demand_pressures[1] if self._given.pressure_driven else full
        wiring = Wiring(system, LeverValues())
        wiring.levers = replace(wiring.levers, held=links)
        simulation = case.open(system, wiring, engine, None)
        self._start = simulation.starts({"demand_factor": np.ones(1)})[1]
        opened = simulation.engines[0]
        self.engine = type(opened)(system, opened.levers, 0) if opened.duration else opened
        intact = self.engine.trace(self.engine.designs(**self._start))
        self._head = intact.head[0]
        self._flow = intact.flow[0] * intact.is_open[0]
        self._intact = intact.connected[0, : system.n_junctions]
        self.demand = np.where(system.has_emitter, 0, intact.demand[0])[: system.n_junctions]
        self.demand += (system.demand(int(intact.time[0])) * system.has_emitter)[: system.n_junctions]
        passable = may_carry(system)
        passable[system.switched] = ~intact.closed[0]
        passable[[one.link for one in system.controls if 0 <= one.node < system.n_junctions]] = True
        self.connections = Connections(system, passable)
        self._at_tanks = _at_tanks(system, intact.head[0])
        self._junctions = np.array([*system.node_ids, ""], dtype=object)
        self._at_once = max(_CELLS // len(system.link_ids), 8)

    def cut_off(self, shut: np.ndarray) -> np.ndarray:
        """m³/s by row of links, by the network's layout alone."""
        return self.connections.lost(shut) @ np.maximum(self.demand, 0)

    def _levers(self, levers: Keywords) -> Keywords:
        return on_top({name: one.repeat(len(levers["shut"]), 0) for name, one in self._start.items()}, levers)

    def _run(self, engine: PeriodEngine, shut: np.ndarray, lost: np.ndarray) -> Outcome:
        """EPANET would force the ``lost`` demand through a shut pipe, so that is taken away."""
        gone = (lost | ~self._intact) & (self.demand != 0)
        row, node = np.divmod(np.flatnonzero(gone), gone.shape[1])
        column = np.arange(len(row)) - row.searchsorted(row)
        at = np.full((len(shut), column.max(initial=-1) + 1), -1)
        at[row, column] = node
        levers = {"shut": shut} | ({"extra_at": at, "extra_flow": -self.demand[at]} if at.size else {})
        return engine.run(engine.designs(**self._levers(levers)))

    def _solve(self, engine: PeriodEngine, shut: np.ndarray, floor: np.ndarray) -> dict[str, np.ndarray]:
        lost = self.connections.lost(shut)
        outcome = self._run(engine, shut, lost)
        pressure, unbalanced = outcome.lowest, outcome.unbalanced
        is_watched = ~np.isnan(floor) & self._intact
        junction, level, side = self._at_tanks
        barred = side * (pressure[:, junction] - level)  # m that drive water the way that it cannot go
        np.copyto(pressure, np.inf, where=lost | ~is_watched)
        # The only way left may be a check valve or a pump that faces away, or an empty tank.
        if len(rows := np.flatnonzero(pressure.min(axis=1) < 0)):
            traces = engine.traces(engine.designs(**self._levers({"shut": shut[rows]})))[1]
            dry = np.array([~trace.connected[0, : len(floor)] for trace in traces]) & self._intact
            if (is_new := (dry & ~lost[rows]).any(axis=1)).any():
                rows = rows[is_new]
                lost[rows] |= dry[is_new]
                again = self._run(engine, shut[rows], lost[rows])
                pressure[rows] = np.where(lost[rows] | ~is_watched, np.inf, again.lowest)
                unbalanced[rows] = again.unbalanced
        pressure[unbalanced > 0] = np.nan
        place = pressure.argmin(axis=1)
        lowest = pressure[np.arange(len(shut)), place]
        pressure -= np.nan_to_num(floor)
        margin = pressure.min(axis=1)
        is_trickling = ((barred > 0) & (barred < _TOLERANCE)).any(axis=1)
        return {
            "cut_off_l_s": 1000 * np.einsum("bj,j->b", lost, np.maximum(self.demand, 0)),
            "lowest_pressure_m": np.where(np.isfinite(lowest), lowest, np.nan),
            "lowest_junction": self._junctions[np.where(np.isfinite(lowest), place, -1)],
            "junctions_short": np.count_nonzero(pressure < 0, axis=1),
            "margin": margin,
            "is_in_doubt": ~(np.abs(margin) > _CLOSE) | is_trickling,
        }

    def pressures(self, shut: np.ndarray, floor: np.ndarray) -> pd.DataFrame:
        """A row for each row of links. ``floor`` is the least pressure in m by junction, or NaN.

        EPANET decides the close calls, and those that do not balance.
        """
        is_harmless = self._harmless(shut, floor)
        # One row that shuts nothing stands for all the harmless ones.
        solved = np.vstack([shut[~is_harmless], np.full((int(is_harmless.any()), shut.shape[1]), -1)])
        rows = np.where(is_harmless, len(solved) - 1, np.cumsum(~is_harmless) - 1)
        return self._each(solved, floor).iloc[rows].reset_index(drop=True)

    def _harmless(self, shut: np.ndarray, floor: np.ndarray) -> np.ndarray:
        """By row of links: whether the intact network's figures will do."""
        system = self.system
        is_large = len(shut) * len(system.link_ids) >= _WORTH_BOUNDING
        is_watched = ~np.isnan(floor) & self._intact
        if (
            shut.shape[1] > 1
            or self.engine.name == "epanet"
            or not (is_large and is_watched.any() and can_bound(system))
        ):
            return np.zeros(len(shut), dtype=bool)
        pressure = np.where(is_watched, (self._head - system.elevation)[: len(floor)], np.inf)
        spare = (pressure - floor)[is_watched].min() - _CLOSE
        return np.append(harmless(system, self._head, self._flow, pressure, spare), False)[shut[:, 0]]

    def _each(self, shut: np.ndarray, floor: np.ndarray) -> pd.DataFrame:
        parts, order = [], np.arange(len(shut))
        if shut.shape[1] == 1:  # those that cut nothing off need no change of demand, so they go together
            order = np.argsort(self.connections.drawn_behind(self.demand != 0)[shut[:, 0]], kind="stable")
        shut = shut[order]
        with doing("Trying each burst") as step:
            for first in range(0, len(shut), self._at_once):
                step.show(f"Trying each burst: {first:,} of {len(shut):,}", first / len(shut))
                parts.append(self._solve(self.engine, shut[first : first + self._at_once], floor))
            found = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
            close = np.flatnonzero(found.pop("is_in_doubt") & (self.engine.name != "epanet"))
            for rows in (
                close[first : first + self._at_once] for first in range(0, len(close), self._at_once)
            ):
                step.show(f"Trying each burst: {len(close):,} close calls in EPANET")
                theirs = self._solve(self._epanet, shut[rows], floor)
                for name, values in found.items():
                    values[rows] = theirs[name]
        return pd.DataFrame(found, order).sort_index()

    @cached_property
    def _epanet(self) -> EpanetPeriod:
        return EpanetPeriod(self.system, self.engine.levers, 0)

    def undelivered(self, shut: np.ndarray) -> np.ndarray:
        """m³/s by row of links, where demand falls with the pressure."""
        system = pressure_driven(self.system, self._given, self._full)
        engine = open_period(system, self.engine.levers, engine=self.engine.name, duration=1)
        parts = np.array_split(shut, -(-len(shut) // self._at_once))
        with doing("Trying the bursts with pressure-driven demand"):
            return np.concatenate([undelivered_flow(engine, self._levers({"shut": part})) for part in parts])

    def table(self, ids: Sequence[str], shut: np.ndarray, floor: np.ndarray) -> pd.DataFrame:
        """The rows of ``criticality.csv``, the worst first."""
        table = self.pressures(shut, floor).set_axis(pd.Index(ids, name="pipe"))
        undelivered = table["cut_off_l_s"].to_numpy(copy=True)
        if len(rows := np.flatnonzero(~(table["lowest_pressure_m"] >= self._full))):
            undelivered[rows] = np.maximum(1000 * self.undelivered(shut[rows]), undelivered[rows])
        table["undelivered_l_s"] = undelivered.round(4)
        table["holds"] = table.pop("margin") >= 0
        return table.sort_values(["undelivered_l_s", "lowest_pressure_m"], ascending=[False, True])
