"""One solved schedule as tables and as a summary."""

import numpy as np
import pandas as pd

from wdn_pymoo._core.words import counted
from wdn_pymoo.problems._shortage import _score
from wdn_pymoo.problems._shortage._hydraulics import Solved
from wdn_pymoo.problems._shortage._model import Model
from wdn_pymoo.problems._shortage._timeline import HOUR


def _over_time(model: Model, values: np.ndarray, ids: np.ndarray, name: str) -> pd.DataFrame:
    clock = model.timeline.labels(model.timeline.step)[:-1]
    return pd.DataFrame(values.T, pd.Index(ids, name=name), clock, copy=True)


def by_consumer(model: Model, values: np.ndarray) -> pd.DataFrame:
    """Values by step and consumer, with a row for each consumer."""
    return _over_time(model, values, model.consumer_ids, "junction")


def schedule(model: Model, on: np.ndarray) -> pd.DataFrame:
    """0 or 1 by zone and interval."""
    clock = model.timeline.labels(model.timeline.interval)[:-1]
    return pd.DataFrame(on.astype(int), pd.Index(model.zones, name="zone"), clock)


def pressures(model: Model, solved: Solved) -> pd.DataFrame:
    """m by junction and step."""
    count = model.system.n_junctions
    return _over_time(model, solved.pressure[:, :count], np.array(model.system.node_ids[:count]), "junction")


def velocities(model: Model, solved: Solved) -> pd.DataFrame:
    """m/s by pipe and step."""
    system = model.system
    flow, area = np.abs(solved.flow[:, system.is_pipe]), np.pi / 4 * system.diameter[system.is_pipe] ** 2
    speed = np.divide(flow, area, out=np.zeros(flow.shape), where=area > 0)
    return _over_time(model, speed, np.array(system.link_ids)[system.is_pipe], "pipe")


def storage(model: Model, solved: Solved) -> pd.DataFrame:
    """m³ by hour and store."""
    stores, timeline = model.stores, model.timeline
    held = np.vstack([stores.initial, stores.volumes(solved.served.release)[0]])
    hours = pd.Index((timeline.start + timeline.step * np.arange(len(held))) / HOUR, name="hour")
    table = pd.DataFrame(held, hours, list(stores.names))
    table.attrs["capacity"] = dict(zip(stores.names, stores.capacity.tolist(), strict=True))
    return table


def fairness(model: Model, solved: Solved) -> pd.DataFrame:
    """A row for each consumer."""
    hours = model.timeline.step / HOUR
    columns = {
        "zone": np.array(model.zones)[model.zone_of],
        "hours": (~solved.dry).sum(axis=0) * hours,
        "supply": solved.served.service[0],
        "demand": model.consumer_demand,
        "delivered": solved.delivered.sum(axis=0),
        "share": solved.served.share[0],
        "longest_outage": _score.outages(~solved.dry.T) * hours,
    }
    return pd.DataFrame(columns, pd.Index(model.consumer_ids, name="junction"))


def by_zone(model: Model, on: np.ndarray, solved: Solved) -> pd.DataFrame:
    """A row for each zone."""
    hours = model.timeline.interval / HOUR
    columns = {
        "junctions": np.bincount(model.zone_of),
        "supply_h": on.sum(axis=1) * hours,
        "closures": _score.closures(on),
        "longest_outage_h": _score.outages(on) * hours,
        "demand_m3": model.zone_demand.sum(axis=0),
        "delivered_m3": np.bincount(model.zone_of, solved.delivered.sum(axis=0)),
    }
    return pd.DataFrame(columns, pd.Index(model.zones, name="zone"))


def summary(model: Model, on: np.ndarray, solved: Solved, sources: pd.DataFrame) -> list[str]:
    """What the junctions get, what that takes, and where the water comes from."""
    each, shut = fairness(model, solved), _score.closures(on)
    share, hours = each["share"], each["hours"]
    span = f"{hours.min():g} to {hours.max():g}" if np.ptp(hours) else f"{hours.min():g}"
    lines = [
        f"Junctions get {share.min():.1%} to {share.max():.1%} of their demand, in {span} hours of supply.",
        f"The zones draw {solved.delivered.sum() / model.total:.1%} of the demand. The timetable has "
        f"{counted(int(shut.sum()), 'closure')}, at most {shut.max()} in a zone; "
        f"the longest lasts {_score.outages(on).max() * model.timeline.interval / HOUR:g} h.",
    ]
    if model.valves is not None:
        pipes = int((~model.valves.is_open(on)).any(axis=1).sum())
        lines.append(
            f"That takes {counted(int(model.valves.turns(on)), 'valve turn')} on {counted(pipes, 'pipe')}."
        )
    first, later = sources[["given_m3", "repeated_m3"]].sum() / model.total
    if model.valves is not None or abs(first - solved.delivered.sum() / model.total) > 5e-4:
        lines.append(f"The sources give {first:.1%} of the demand")
        lines[-1] += (
            f", and {later:.1%} if the rota is repeated for a week." if abs(later - first) > 5e-4 else "."
        )
    return lines
