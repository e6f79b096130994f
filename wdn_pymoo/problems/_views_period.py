"""The view of one period in EPANET."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from wdn_pymoo.hydraulics import Record, System, clock
from wdn_pymoo.modelling import Finding, drawing_junctions, sentences
from wdn_pymoo.problems._views import Period, Scene, View, Wording, judged


def period_view(
    run: Record,
    found: Iterable[Finding] = (),
    min_pressure: np.ndarray | None = None,
    *,
    diameter: np.ndarray | None = None,
    wording: Wording | None = None,
) -> View:
    """``min_pressure`` is the user's limit by junction. ``diameter`` is by default the file's."""
    system, trace, found = run.system, run.trace, list(found)
    diameter = system.diameter if diameter is None else diameter
    area = np.pi / 4 * diameter**2
    pressure = np.where(trace.connected, trace.head - system.elevation, np.nan)[:, : system.n_junctions]
    velocity = np.divide(np.abs(trace.flow), area, out=np.full(trace.flow.shape, np.nan), where=area > 0)
    scene = Scene(system, tuple(map(clock, trace.time)), pressure, velocity, diameter, trace.time)
    least = None if min_pressure is None else min_pressure[: system.n_junctions]
    scene = replace(scene, min_pressure=least, level=(trace.head - system.elevation)[:, system.tanks])
    return View(
        scope=f"throughout an extended-period simulation of {run.duration / 3600:g} h"
        if run.duration
        else "in its steady state",
        scenes=(scene,),
        criteria=judged(found, wording),
        failures=tuple(sentences(found)),
        period=over_time(run, min_pressure) if run.duration else None,
    )


def over_time(run: Record, min_pressure: np.ndarray | None) -> Period:
    """The lowest pressure is among the junctions with a limit or, if none has one, with demand."""
    system, trace = run.system, run.trace
    hours, above = pd.Index(trace.time / 3600, name="time_h"), trace.head - system.elevation
    nodes, limits = np.array(system.node_ids), np.empty(0) if min_pressure is None else min_pressure
    limited = np.flatnonzero(~np.isnan(limits))
    served = limited if len(limited) else drawing_junctions(system)
    lowest = pd.DataFrame({"pressure_m": np.nan, "junction": ""}, hours)
    if len(served):
        pressure = above[:, served]
        columns = {"pressure_m": pressure.min(axis=1), "junction": nodes[served[pressure.argmin(axis=1)]]}
        lowest = pd.DataFrame(columns, hours)
    leaks = np.maximum(above, 0) ** system.emitter_exponent @ system.emitter
    return Period(
        tank_levels=pd.DataFrame(above[:, system.tanks], hours, nodes[system.tanks]),
        pump_power=pd.DataFrame(trace.power, hours, np.array(system.link_ids)[system.pumps]),
        lowest_pressure=lowest,
        min_pressure=float(limits[limited[0]]) if len(np.unique(limits[limited])) == 1 else None,
        start=system.clock,
        leakage=pd.Series(1000 * leaks, hours, name="leakage") if leaks.any() else None,
    )


def price_table(system: System) -> pd.DataFrame:
    """Of a kWh, by pump, from each hour of the period on."""
    times = np.arange(0, system.period, system.pattern_step)
    prices = np.array([system.factors(time)[system.price_pattern] for time in times]) * system.price
    return pd.DataFrame(
        prices, pd.Index(times / 3600, name="time_h"), np.array(system.link_ids)[system.pumps]
    )


def with_tariff(view: View, run: Record) -> View:
    """With the price of energy. Pumps with tariffs of their own count by the energy that they take."""
    if view.period is None or not len(run.system.pumps) or not run.system.period:
        return view
    prices = price_table(run.system)
    mean = np.average(prices, axis=1, weights=run.outcome.energy[0] + 1e-9).round(10)
    return replace(view, period=replace(view.period, price=pd.Series(mean, prices.index, name="price")))


def standing_scene(system: System, pressure: pd.DataFrame, velocity: pd.DataFrame) -> Scene:
    """From tables with a row for each junction or pipe, and a column for each step."""
    return Scene(
        system,
        tuple(map(str, pressure.columns)),
        pressure.reindex(list(system.node_ids[: system.n_junctions])).to_numpy().T,
        velocity.reindex(list(system.link_ids)).to_numpy().T,
        system.diameter,
    )
