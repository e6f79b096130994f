"""The flow that each hydrant can give at the fire pressure, as a table and in words."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdn_pymoo._core.progress import doing
from wdn_pymoo._core.words import counted
from wdn_pymoo._io.shown_units import against, figure
from wdn_pymoo.hydraulics import FLOWING, clock
from wdn_pymoo.modelling.constraints._findings import Finding, named
from wdn_pymoo.modelling.scenarios._added_flow import has_one_solution
from wdn_pymoo.modelling.scenarios.fires._hydrants import Fires
from wdn_pymoo.modelling.scenarios.fires._solver import FireSolver
from wdn_pymoo.modelling.scenarios.fires._states import TIME
from wdn_pymoo.modelling.scenarios.fires._worst import verdict, worst_moments

_CLOSE = 1e-3  # the relative step at which a flow counts as found; the step is still taken
_NEAR = 3e-3  # likewise among many hydrants, after a short step
_MANY, _FEW = 512, 32  # hydrants
_FIRST_EXPONENT = 1.6  # of the fall in pressure against the fire's flow, on top of other demand
_LONGEST_STEP = np.log(20)
_LEAST, _MOST = np.log(1e-7), np.log(1e3)  # m³/s
_SECANTS, _ROUNDS = 8, 60
_MOVES = 4  # to a state in which a hydrant gives still less
_AT_ONCE = 128  # fires whose heads and flows are held


class _Yield(NamedTuple):
    pressure: np.ndarray  # m under the fire flow
    holds: np.ndarray
    flow: np.ndarray  # m³/s at the fire pressure
    limit: np.ndarray


def _yields_in(solver: FireSolver, x: np.ndarray, fires: Fires, state: np.ndarray) -> _Yield:
    """What hydrants give in one state."""
    rest = solver.at_rest(x, state[None])
    spare = rest.head[0] - solver.floor
    weight = 1 / np.maximum(spare, 1e-6)
    solve = partial(solver.solve, x[None], 0, state[None], 0, weight=weight)
    first = solve(fires.nodes, fires.flows)
    holds, limit = first.margin >= 0, first.limit
    flow = np.where(holds, fires.flows, 0.0)
    own = spare[1, fires.nodes]
    others_low = (rest.margin[0] < 0) & (
        (rest.limit != fires.nodes) | ((spare[0, fires.watched] < 0).sum() > 1)
    )
    dry = ~holds & ((own <= 0) | others_low)
    limit[dry] = np.where((own <= rest.margin[0]) | (rest.limit < 0), fires.nodes, rest.limit)[dry]

    # A weighted margin is 1 less the largest share of its spare pressure that any junction has lost. That
    # share is nearly a power of the flow, so secants on both logarithms find where it is 1 in a few solves.
    wet = np.flatnonzero(~dry)
    start = np.log(fires.flows), np.log(np.maximum(1 - first.margin, 1e-9))

    def find(todo: np.ndarray, exponents: tuple[float, ...]) -> np.ndarray:
        """Set some hydrants' flows and limits, and return the exponents that they end with."""
        at, lost = (part[todo] for part in start)
        low, high = np.full(len(todo), _LEAST), np.full(len(todo), _MOST)
        slope, last = np.full(len(todo), exponents[0]), np.full(len(todo), np.inf)
        ending = []
        for turn in range(_ROUNDS):
            low, high = np.where(lost <= 0, at, low), np.where(lost > 0, at, high)
            step = np.clip(-lost / slope, -_LONGEST_STEP, _LONGEST_STEP)
            found = np.abs(step) < (_CLOSE if turn else _CLOSE / 10)
            if len(exponents) > 1:  # a secant's error goes with the product of its last two steps
                found |= (np.abs(step) < _NEAR) & (np.abs(step) < _CLOSE / np.abs(last))
                slope = np.full(len(todo), exponents[1]) if turn == 1 else slope
                step = np.where(found, step, np.clip(-lost / slope, -_LONGEST_STEP, _LONGEST_STEP))
            flow[todo] = np.exp(np.where(found, at + step, low)) * (found | (low > _LEAST))
            ending.append(slope[found])
            trusted = (at + step > low) & (at + step < high) & (turn < _SECANTS or turn % 2 == 1)
            step = np.where(trusted, step, (low + high) / 2 - at)
            going = ~found & (high - low > _CLOSE / 10)
            todo, at, lost, step, low, high = (part[going] for part in (todo, at, lost, step, low, high))
            if not len(todo):
                break
            at = at + step
            solved = solve(fires.nodes[todo], np.exp(at))
            last = np.where(solved.limit == limit[todo], step, np.inf)
            before, lost = lost, np.log(np.maximum(1 - solved.margin, 1e-9))
            slope, limit[todo] = np.clip((lost - before) / step, 0.02, 4), solved.limit
        return np.concatenate(ending)

    exponents: tuple[float, ...] = (_FIRST_EXPONENT,)
    if len(wet) >= _MANY and has_one_solution(solver.system):  # a few show the others their exponents
        few = wet[:: len(wet) // _FEW]
        wet, ending = np.setdiff1d(wet, few), find(few, exponents)
        rise = np.log(np.maximum(flow[few], 1e-9)) - start[0][few]
        if (moved := np.abs(rise) > _CLOSE).any() and len(ending):
            exponents = np.median(-start[1][few][moved] / rise[moved]).clip(0.02, 4), np.median(ending)
    find(wet, exponents)
    return _Yield(first.pressure, holds, flow, limit)


def _yields(solver: FireSolver, x: np.ndarray, fires: Fires, states: np.ndarray) -> _Yield:
    """What each hydrant gives in its own row of ``states``."""
    found = _Yield(*(np.empty(len(fires), dtype=kind) for kind in (float, bool, float, int)))
    for time in np.unique(states[:, TIME]):
        rows = np.flatnonzero(states[:, TIME] == time)
        for whole, part in zip(found, _yields_in(solver, x, fires.only(rows), states[rows[0]]), strict=True):
            whole[rows] = part
    return found


def _lessen(solver: FireSolver, x: np.ndarray, fires: Fires, found: _Yield, period: np.ndarray) -> None:
    """Lower flows to the least of a period. A state that is worst for one flow need not be for another."""
    rows = np.flatnonzero(found.flow > 0)
    for _ in range(_MOVES if len(period) > 1 else 0):
        nearly = replace(fires.only(rows), flows=found.flow[rows] * (1 - _CLOSE))
        worst = worst_moments(solver, x, nearly, 0.0, period=period)
        rows = rows[worst.margin < 0]
        again = _yields(solver, x, fires.only(rows), worst.state[worst.margin < 0])
        less = again.flow < found.flow[rows]
        found.flow[rows[less]], found.limit[rows[less]] = again.flow[less], again.limit[less]
        if not len(rows := rows[less & (again.flow > 0)]):
            return


def missing_flow(solver: FireSolver, x: np.ndarray) -> float:
    """m³/s that the hydrants of one design lack, summed."""
    worst = worst_moments(solver, x, solver.fires, 0.0, hastily=True)
    failing = np.flatnonzero(worst.margin < 0)
    fires = solver.fires.only(failing)
    found = _yields(solver, x, fires, worst.state[failing])
    _lessen(solver, x, fires, found, solver.states.of(x))
    return float(np.maximum(fires.flows - found.flow, 0).sum())


def _running(solver: FireSolver, x: np.ndarray, fires: Fires, states: np.ndarray) -> list[str]:
    """The ids of the pumps that run in each fire."""
    pumps = solver.system.pumps
    if not len(pumps):
        return [""] * len(fires)
    ids, words = np.array(solver.system.link_ids)[pumps], []
    distinct, state = np.unique(states, axis=0, return_inverse=True)
    for rows in (slice(first, first + _AT_ONCE) for first in range(0, len(fires), _AT_ONCE)):
        solved = solver.solve(
            x[None], 0, distinct, state[rows], fires.nodes[rows], fires.flows[rows], keep=True
        )
        words += [" ".join(ids[runs]) for runs in solved.flow[:, pumps] > FLOWING]
    return words


@doing("Trying a fire at each hydrant")
def fire_table(solver: FireSolver, x: np.ndarray) -> pd.DataFrame:
    """A row for each hydrant of one design, at its worst moment. Whether it holds is EPANET's verdict."""
    fires, ids, epanet = solver.fires, np.array(solver.system.node_ids), solver.in_epanet()
    margin, states, period, solver = verdict(solver, x, fires, sign_only=True)
    found = _yields(solver, x, fires, states)
    holds = margin >= 0
    _lessen(solver, x, fires, found, period)
    doubtful = np.isnan(found.pressure) | (found.holds != holds) | ((found.flow >= fires.flows) != holds)
    rows = np.flatnonzero(doubtful | (np.abs(found.flow / fires.flows - 1) < _CLOSE))
    if solver.name != "epanet" and len(rows):
        theirs = _yields(epanet, x, fires.only(rows), states[rows])
        _lessen(epanet, x, fires.only(rows), theirs, period)
        for whole, part in zip(found, theirs, strict=True):
            whole[rows] = part
    peak = solver.states.peak(period)
    at_peak = found.pressure.copy()
    rows = np.flatnonzero(states[:, TIME] != peak[TIME])
    at_peak[rows] = solver.solve(x[None], 0, peak[None], 0, fires.nodes[rows], fires.flows[rows]).pressure
    columns = {
        "pressure_m": found.pressure,
        "available_flow_l_s": found.flow * 1000,
        "limiting_junction": ids[found.limit],
        "fire_flow_l_s": fires.flows * 1000,
        "holds": holds,
        "time_h": states[:, TIME] / 3600,
        "pumps_running": _running(solver, x, fires, states),
        "pressure_at_peak_m": at_peak,
    }
    return pd.DataFrame(columns, pd.Index(ids[fires.nodes], name="junction"))


def weakest_first(table: pd.DataFrame) -> pd.DataFrame:
    """The hydrants that fail first; then by the share of their fire flow that they give, and by pressure."""
    share = table["available_flow_l_s"] / table["fire_flow_l_s"]
    return table.iloc[np.lexsort([table["pressure_m"], share, table["holds"]])]


def fire_finding(table: pd.DataFrame, solver: FireSolver, x: np.ndarray) -> Finding:
    """How the hydrants of a :func:`fire_table` stand. Its places are those that fail, the worst first."""
    ranked = weakest_first(table)
    worst, failing = ranked.iloc[0], tuple(ranked.index[~ranked["holds"]])
    flow, wanted = float(worst["available_flow_l_s"]), float(worst["fire_flow_l_s"])
    figures = against(flow, wanted, "L/s", ".1f") + f" at hydrant {worst.name}"
    if worst["limiting_junction"] != worst.name:
        figures += f", limited by junction {worst['limiting_junction']}"
    period = solver.in_epanet().states.of(x)
    state = period[np.abs(period[:, TIME] - 3600 * worst["time_h"]).argmin()]
    moment = _moment(solver, worst, state, solver.states.peak(period))
    if not failing:
        words = "Every hydrant gives its fire flow; the closest is " + figures + "." + moment
    else:
        words = (
            f"The fire flow is missed at {len(failing):,} of {counted(len(table), 'hydrant')} "
            f"({named('junction', failing)}), with " + figures + "." + moment
        )
        system, fires = solver.system, solver.fires
        pressure = solver.at_rest(x, state[None]).head[0] - system.elevation
        needed = np.full(len(pressure), -np.inf)
        needed[fires.nodes] = fires.residuals
        needed[fires.watched] = np.maximum(needed[fires.watched], fires.pressure)
        if len(low := np.flatnonzero(pressure < needed)):
            low = low[np.argsort(pressure[low], kind="stable")]
            places = named("junction", np.array(system.node_ids)[low])
            words += (
                f" Even without a fire, pressure is too low at {places}, "
                "with " + against(pressure[low[0]], needed[low[0]], "pressure") + "."
            )
    where = failing or (str(worst.name),)
    return Finding("fire_flow", not failing, wanted, flow, "L/s", where, float(state[TIME]), words)


def _moment(solver: FireSolver, hydrant: pd.Series, state: np.ndarray, peak: np.ndarray) -> str:
    """A sentence on a hydrant's worst fire: when it is, and with which pumps, closures and tank level."""
    system, links = solver.system, solver.states.links
    if not (system.varies or len(system.pumps)):
        return ""
    head, closed, _ = solver.states.parts(state)
    running = hydrant["pumps_running"].split(" ") if hydrant["pumps_running"] else []
    parts = (
        [f"{named('pump', running)} running" if running else "no pump running"] if len(system.pumps) else []
    )
    if len(shut := links[closed & ~np.isin(links, system.pumps) & ~system.closed[links]]):
        parts.append(f"{named('link', np.array(system.link_ids)[shut])} closed")
    if len(tanks := system.tanks):
        levels = head[tanks - system.n_junctions] - system.elevation[tanks]
        lowest = (levels - system.level[tanks]).argmin()
        parts.append(f"tank {system.node_ids[tanks[lowest]]} at " + figure(levels[lowest], "m"))
    when = f"at {clock(state[TIME])} " if system.varies else ""
    words = f" A fire there {when}leaves it " + _pressure(hydrant["pressure_m"])
    for at, part in enumerate(parts):
        words += (" and " if at else ", with ") + part
    if system.peak_time is not None and peak[TIME] != state[TIME]:
        words += f"; at the peak, {clock(peak[TIME])}, " + _pressure(hydrant["pressure_at_peak_m"])
    return words + "."


def _pressure(metres: float) -> str:
    return "no solution that balances" if np.isnan(metres) else figure(metres, "pressure")
