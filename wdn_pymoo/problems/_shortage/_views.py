"""A timetable, and the network with every zone on, for the figures and the report."""

from dataclasses import replace

import numpy as np
import pandas as pd

from wdn_pymoo.modelling import Finding, sentences
from wdn_pymoo.problems._shortage import _crew, _score, _tables, _timetable
from wdn_pymoo.problems._shortage._hydraulics import Solved
from wdn_pymoo.problems._shortage._model import Model
from wdn_pymoo.problems._shortage._timeline import HOUR
from wdn_pymoo.problems._views import Delivery, Headline, Supply, View, Wording, judged
from wdn_pymoo.problems._views_period import period_view, standing_scene

_WORDING: Wording = {
    "available": ("Water drawn", ""),
    "source_cap": ("Water from the sources", "reservoir"),
    "critical": ("Pressure at critical junctions", "junction"),
    "valve_turns": ("Valve turns", ""),
    "crew_hours": ("Closings and openings without a crew", "zone"),
    "overfilling": ("Highest pressure when repeated for a week", "junction"),
    "dead_end": ("Pressure behind a pump", "junction"),
    "justice": ("Least share of demand", "junction"),
    "closures": ("Most closures", "zone"),
    "outage": ("Longest outage", "zone"),
    "storage_dry": ("Least in storage", "storage"),
    "storage_full": ("Most in storage", "storage"),
    "storage_end": ("In storage at the end", "storage"),
    "negative_pressure": ("Pressure against suction", "junction"),
}


def network_view(model: Model, solved: Solved, found: list[Finding]) -> View:
    """Pressures, velocities and tanks under one schedule, and how it stands against the limits."""
    delivery = _delivery(model, solved)
    if solved.run is not None:
        least = np.full(model.system.n_junctions, np.nan)
        least[model.consumers] = model.min_pressure
        view = period_view(solved.run, found, least, wording=_WORDING)
    else:
        scene = standing_scene(
            model.system, _tables.pressures(model, solved), _tables.velocities(model, solved)
        )
        scope = f"in every interval of {model.timeline.period / HOUR:g} h"
        view = View(scope, (scene,), judged(found, _WORDING), tuple(sentences(found)))
    times, dry = _without_water(model, solved)
    marked = np.zeros((len(times), model.system.n_junctions), dtype=bool)
    marked[:, model.consumers] = dry
    scene = replace(view.scenes[0], times=times, start=model.system.clock, without_water=marked)
    if view.period is not None and model.valves is not None:
        pressure = np.where(dry, np.inf, scene.pressure[:, model.consumers])
        columns = {
            "pressure_m": pressure.min(axis=1),
            "junction": model.consumer_ids[pressure.argmin(axis=1)],
        }
        lowest = pd.DataFrame(columns, view.period.lowest_pressure.index).replace(np.inf, np.nan)
        view = replace(view, period=replace(view.period, lowest_pressure=lowest))
    return replace(view, scenes=(scene,), delivery=delivery)


def _without_water(model: Model, solved: Solved) -> tuple[np.ndarray, np.ndarray]:
    """The time of each solve, and the consumers that have no water then."""
    times = solved.pressures_in_time(model)[1]
    dry = solved.dry[times // model.timeline.step % model.timeline.n_steps]
    if model.valves is not None and solved.run is not None:
        dry |= ~solved.run.trace.connected[:, model.consumers]
    return times, dry


def _delivery(model: Model, solved: Solved) -> Delivery:
    timeline, consumers = model.timeline, model.consumers
    pressure, times = solved.pressures_in_time(model)
    starts = timeline.step * np.arange(timeline.n_steps)
    pressure, firsts = pressure[:, consumers], np.searchsorted(times, starts, side="right") - 1
    wet = pressure
    if model.valves is not None:  # a pipe that is shut off has no pressure to speak of
        wet = np.where(_without_water(model, solved)[1], np.nan, pressure)
    by_interval = {
        "demand_m3": model.demand.sum(axis=1),
        "delivered_m3": solved.delivered.sum(axis=1),
        "lowest_m": np.fmin.reduceat(np.fmin.reduce(wet, axis=1), firsts),
        "highest_m": np.fmax.reduceat(np.fmax.reduce(wet, axis=1), firsts),
    }
    maximum = model.max_pressure[np.searchsorted(model.watched, consumers)]
    by_junction = {
        "lowest_m": np.fmin.reduce(wet),
        "mean_m": np.diff(times, append=timeline.period) @ np.nan_to_num(wet) / timeline.period,
        "highest_m": np.fmax.reduce(wet),
        "minimum_m": model.min_pressure,
        "maximum_m": np.where(np.isinf(maximum), np.nan, maximum),
    }
    return Delivery(
        pd.DataFrame(by_interval, pd.Index((timeline.start + starts) / HOUR, name="hour")),
        pd.DataFrame(by_junction, pd.Index(model.consumer_ids, name="junction")),
        timeline.step / HOUR,
    )


def timetable_view(
    model: Model, rota: np.ndarray, solved: Solved, sources: pd.DataFrame, found: list[Finding]
) -> View:
    """:func:`network_view`, with the timetable and what each zone gets."""
    on, fairness = rota[: len(model.zones)], _tables.fairness(model, solved)
    supply = Supply(_tables.schedule(model, on), _tables.storage(model, solved), fairness, model.least_share)
    times = _timetable.timetable(model, on).rename(columns={"hours": "supply_h", "demand (m3)": "demand_m3"})
    headlines = (
        Headline("Demand met", 100 * float(solved.delivered.sum()) / model.total, "%"),
        Headline("Longest outage", float(fairness["longest_outage"].max()), "h"),
        Headline(
            "From the sources",
            100 * float(sources["given_m3"].sum()) / model.total,
            "%",
            "of the demand; they also fill tanks",
        ),
        Headline("Closures of zones", int(_score.closures(on).sum()))
        if model.valves is None
        else Headline("Valve turns", int(model.valves.turns(on))),
    )
    tables = {"Timetable": times, "Zones": _tables.by_zone(model, on, solved), "Sources": sources}
    if len(model.pumps):
        tables["Pump hours"] = _crew.pump_hours(model, rota)
    notices = _crew.notices(model, solved)
    is_grouped = len(model.zones) < len(model.consumers)
    if model.valves is not None:
        tables["Notices"] = notices
        tables["Valve turns"] = _crew.valve_turns(model, on)
    return replace(
        network_view(model, solved, found),
        charts=(supply,),
        tables=tables,
        headlines=headlines,
        captions={"Sources": "What each gives in the period, and in a mean period of a week of this rota."},
        zones=model.members if is_grouped else {},
        operation=tuple(f"Zone {zone}: {words}" for zone, words in notices.to_numpy()[: model.n_switched]),
        zone_valves=tuple(model.system.link_ids[pipe] for pipe in model.valves.pipes) if model.valves else (),
        assumptions=("'Today' is the network with every zone on, as if there were no shortage.",),
    )
