"""Schedules as an operator reads them, and back."""

import re

import numpy as np
import pandas as pd

from wdn_pymoo.errors import InputError, some
from wdn_pymoo.problems._shortage._model import Model
from wdn_pymoo.problems._shortage._timeline import HOUR

_NEVER, _ALWAYS = "never", "always"


def _spans(on: np.ndarray) -> list[list[int]]:
    """The first interval of each run of supply, and the one after its last."""
    return np.flatnonzero(np.diff(on, prepend=False, append=False)).reshape(-1, 2).tolist()


def timetable(model: Model, on: np.ndarray) -> pd.DataFrame:
    """A row for each spell of supply, zone after zone. One that is never shut reads ``always``."""
    timeline = model.timeline
    clock, demand = timeline.labels(timeline.interval), timeline.by_interval(model.zone_demand)
    rows: list[tuple[str, str, str, float, float]] = []
    for at, zone in enumerate(model.zones):
        times = [_ALWAYS] * len(clock) if on[at].all() else clock
        rows += [
            (zone, times[a], times[b], (b - a) * timeline.interval / HOUR, round(demand[a:b, at].sum(), 3))
            for a, b in _spans(on[at])
        ] or [(zone, _NEVER, _NEVER, 0.0, 0.0)]
    return pd.DataFrame(rows, columns=["zone", "open", "close", "hours", "demand (m3)"])


def _columns(model: Model) -> list[str]:
    zones = [f"supply:{zone}" for zone in model.zones[: model.n_switched]]
    return zones + [f"pump:{model.system.link_ids[pump]}" for pump in model.pumps]


def to_table(model: Model, on: np.ndarray) -> pd.DataFrame:
    """``supply:<zone>`` and ``pump:<id>`` for each rota, such as ``01:00-07:00 22:00-01:00``."""
    clock = model.timeline.labels(model.timeline.interval)

    def cell(zone: np.ndarray) -> str:
        return (
            _ALWAYS if zone.all() else " ".join(f"{clock[a]}-{clock[b]}" for a, b in _spans(zone)) or _NEVER
        )

    decided = model.variables(on).reshape(len(on), len(_columns(model)), model.shape[1])
    cells = [[cell(zone) for zone in one] for one in decided > 0]
    return pd.DataFrame(cells, columns=_columns(model))


def from_table(model: Model, table: pd.DataFrame) -> np.ndarray:
    """The inverse of :func:`to_table`, as rows of variables."""
    names, timeline = _columns(model), model.timeline
    if missing := [name for name in names if name not in table]:
        raise InputError(
            f"The table lacks the column {some(missing)}. Use the problem that it was made with."
        )
    clock = timeline.labels(timeline.interval)
    opens = {label: at for at, label in enumerate(clock[:-1])}
    closes = {label: at for at, label in enumerate(clock[1:], 1)}
    time = r"((?:day \d+ )?\d\d:\d\d)"
    span = re.compile(rf"{time} ?[-–] ?{time}")
    on = np.zeros((len(table), len(names), timeline.n_intervals), dtype=int)
    for zone, name in enumerate(names):
        for row, cell in enumerate(table[name]):
            text = " ".join(str(cell).lower().split())
            text = f"{clock[0]}-{clock[-1]}" if text == _ALWAYS else text
            spans = [(opens.get(a, len(clock)), closes.get(b, 0)) for a, b in span.findall(text)]
            if text != _NEVER and (
                not spans or span.sub("", text).strip(" ,;") or any(a >= b for a, b in spans)
            ):
                raise InputError(
                    f"Row {row}, column '{name}': '{cell}' is no timetable of this problem. "
                    f"Write '{_NEVER}', or "
                    f"spells such as {clock[0]}-{clock[1]} that follow the supply intervals within the "
                    "period."
                )
            for a, b in spans:
                on[row, zone, a:b] = 1
    return on.reshape(len(table), len(names) * timeline.n_intervals)
