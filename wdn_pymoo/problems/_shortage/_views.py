"""A timetable, and the network with every zone on, for the figures and the report."""

from dataclasses import replace

import numpy as np
import pandas as pd

from wdn_pymoo.modelling import Finding, sentences
from wdn_pymoo.problems._shortage import _score, _tables, _timetable
from wdn_pymoo.problems._shortage._hydraulics import Solved
from wdn_pymoo.problems._shortage._model import Model
from wdn_pymoo.problems._shortage._timeline import HOUR
from wdn_pymoo.problems._views import Delivery, Headline, Supply, View, Wording, judged
from wdn_pymoo.problems._views_period import period_view, standing_scene

_WORDING: Wording = {
    "available": ("Water drawn", ""),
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
        return replace(period_view(solved.run, found, least, wording=_WORDING), delivery=delivery)
    scene = standing_scene(model.system, _tables.pressures(model, solved), _tables.velocities(model, solved))
    scope = f"in every interval of {model.timeline.period / HOUR:g} h"
    return View(scope, (scene,), judged(found, _WORDING), tuple(sentences(found)), delivery=delivery)


def _delivery(model: Model, solved: Solved) -> Delivery:
    timeline, consumers = model.timeline, model.consumers
    pressure, times = solved.pressures_in_time(model)
    starts = timeline.step * np.arange(timeline.n_steps)
    pressure, firsts = pressure[:, consumers], np.searchsorted(times, starts, side="right") - 1
    by_interval = {
        "demand_m3": model.demand.sum(axis=1),
        "delivered_m3": solved.delivered.sum(axis=1),
        "lowest_m": np.minimum.reduceat(pressure.min(axis=1), firsts),
        "highest_m": np.maximum.reduceat(pressure.max(axis=1), firsts),
    }
    maximum = model.max_pressure[np.searchsorted(model.watched, consumers)]
    by_junction = {
        "lowest_m": pressure.min(axis=0),
        "mean_m": np.diff(times, append=timeline.period) @ pressure / timeline.period,
        "highest_m": pressure.max(axis=0),
        "minimum_m": model.min_pressure,
        "maximum_m": np.where(np.isinf(maximum), np.nan, maximum),
    }
    return Delivery(
        pd.DataFrame(by_interval, pd.Index((timeline.start + starts) / HOUR, name="hour")),
        pd.DataFrame(by_junction, pd.Index(model.consumer_ids, name="junction")),
        timeline.step / HOUR,
    )


def timetable_view(model: Model, on: np.ndarray, solved: Solved, found: list[Finding]) -> View:
    """:func:`network_view`, with the timetable and what each zone gets."""
    fairness = _tables.fairness(model, on, solved)
    supply = Supply(_tables.schedule(model, on), _tables.storage(model, solved), fairness, model.least_share)
    times = _timetable.timetable(model, on).rename(columns={"hours": "supply_h", "demand (m3)": "demand_m3"})
    headlines = (
        Headline("Demand met", 100 * float(solved.delivered.sum()) / model.total, "%"),
        Headline("Longest outage", float(fairness["longest_outage"].max()), "h"),
        Headline("Valve closures", int(_score.closures(on).sum())),
    )
    return replace(
        network_view(model, solved, found),
        charts=(supply,),
        tables={"Timetable": times, "Zones": _tables.by_zone(model, on, solved)},
        headlines=headlines,
        zones=model.members if len(model.zones) < len(model.consumers) else {},
    )
