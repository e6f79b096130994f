"""What is handed over: the crew's list of valve turns, and a notice for the residents of each zone."""

import numpy as np
import pandas as pd

from wdn_pymoo.problems._shortage._hydraulics import Solved
from wdn_pymoo.problems._shortage._model import Model
from wdn_pymoo.problems._shortage._timeline import DAY, Timeline

_WEAK = 0.8  # the share of its demand under which a junction's pressure is worth a notice


def valve_turns(model: Model, on: np.ndarray) -> pd.DataFrame:
    """A row for each turn, in time order. At one time, valves are opened before others are closed."""
    turns, rows = [], []
    if (valves := model.valves) is not None:
        is_open, clock = valves.is_open(on), model.timeline.labels(model.timeline.interval)
        for pipe, at in np.argwhere(is_open != np.roll(is_open, 1, axis=1)).tolist():
            opens = bool(is_open[pipe, at])
            zones = [zone for zone in valves.sides[pipe].tolist() if on[zone, at] != on[zone, at - 1]]
            turns.append((at, not opens, min(zones), pipe))
        rows = [
            (
                clock[at],
                model.system.link_ids[valves.pipes[pipe]],
                "close" if shuts else "open",
                model.zones[zone],
            )
            for at, shuts, zone, pipe in sorted(turns)
        ]
    return pd.DataFrame(rows, columns=["time", "pipe", "action", "zone"])


def pump_hours(model: Model, rota: np.ndarray) -> pd.DataFrame:
    """A row for each run of a decided pump."""
    rows = [
        (model.system.link_ids[pump], *span)
        for pump, runs in zip(model.pumps, rota[len(model.zones) :], strict=True)
        for span in ([("always",) * 2] if runs.all() else _spells(model.timeline, runs) or [("never",) * 2])
    ]
    return pd.DataFrame(rows, columns=["pump", "start", "stop"])


def notices(model: Model, solved: Solved) -> pd.DataFrame:
    """When each zone has no water, or too little pressure, as the hydraulics have it."""
    timeline, rows = model.timeline, []
    dry = timeline.by_interval(solved.dry) > 0
    weak = timeline.by_interval(solved.delivered) < _WEAK * timeline.by_interval(model.demand)
    served = np.ones(len(model.consumers), dtype=bool)
    if model.valves is not None:  # a street whose pressure is low today needs no notice of it
        served = model.today.outcome.lowest[0, model.consumers] >= _WEAK**2 * model.min_pressure
    order = np.argsort(model.zone_of, kind="stable")
    for name, members in zip(model.zones, np.split(order, np.bincount(model.zone_of).cumsum()), strict=False):
        none = np.asarray(dry[:, members].all(axis=1))
        some = (dry[:, members] & served[members]).any(axis=1)
        low = (weak[:, members] & served[members]).any(axis=1)
        parts = (
            ("No water", none),
            ("Some streets have no water", some & ~none),
            ("Some streets have low pressure", low & ~some & ~none),
        )
        words = [f"{what} {_when(timeline, times)}." for what, times in parts if times.any()]
        if not none.all():
            words.append("Water as usual at all other times." if words else "Water as usual, at all times.")
        rows.append((name, " ".join(words)))
    return pd.DataFrame(rows, columns=["zone", "notice"])


def _spells(timeline: Timeline, marked: np.ndarray) -> list[tuple[str, str]]:
    """The clock at the ends of each run of marked intervals. One across the period's end is whole."""
    clock = timeline.labels(timeline.interval)
    if timeline.period % DAY:
        edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    else:
        edges = np.flatnonzero(marked != np.roll(marked, 1))
        edges = np.roll(edges, -int(marked[-1]))
    return [(clock[first], clock[end]) for first, end in edges.reshape(-1, 2).tolist()]


def _when(timeline: Timeline, marked: np.ndarray) -> str:
    if marked.all():
        return "at any time"
    words = " and ".join(f"from {first} to {end}" for first, end in sorted(_spells(timeline, marked)))
    return f"{words}, every day" if timeline.period == DAY else words
