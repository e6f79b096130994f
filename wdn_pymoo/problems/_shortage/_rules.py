"""Schedules from simple operating rules. They go by volumes, with all storages as one."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from wdn_pymoo.errors import InputError, did_you_mean, some
from wdn_pymoo.problems._shortage._model import Model


def constant_priority(model: Model, order: Any) -> np.ndarray:
    """In each interval, serve zones in a fixed order up to the first that the water does not cover."""
    ranked, stores, size = _ranking(model, order), model.stores, model.timeline.steps_per_interval
    on = np.zeros((len(ranked), model.timeline.n_intervals), dtype=int)
    held, capacity = stores.initial[~stores.is_tank].sum(), stores.capacity[~stores.is_tank].sum()
    for interval in range(on.shape[1]):
        steps = slice(interval * size, (interval + 1) * size)
        drawn = np.cumsum(np.pad(model.zone_demand[steps][:, ranked], [(0, 0), (1, 0)]), axis=1)
        left, lasts = np.full(len(ranked) + 1, held), np.ones(len(ranked) + 1, dtype=bool)
        for inflow, release in zip(model.pooled_inflow[steps], drawn, strict=True):
            left = np.minimum(left + inflow - release, capacity)
            lasts &= left >= -model.tolerance
        served = int(lasts[1:].sum())
        on[ranked[:served], interval], held = 1, left[served]
    return on.ravel()


def _ranking(model: Model, order: Any) -> list[int]:
    if order is None:
        return list(range(len(model.zones)))
    if isinstance(order, str) or not isinstance(order, Iterable):
        raise InputError(f"order is {order!r}. Give a list of all zones, the first to be served first.")
    names, position = [str(name) for name in order], {name: at for at, name in enumerate(model.zones)}
    for name in names:
        if name not in position:
            raise InputError(f"order: there is no zone '{name}'.{did_you_mean(name, position)}")
    if sorted(names) != sorted(position):
        odd = some(name for name in position if names.count(name) != 1)
        raise InputError(f"order: zone {odd} is missing or repeated. Name each zone once.")
    return [position[name] for name in names]


def simple_schedules(model: Model) -> np.ndarray:
    """Everybody in the cheapest intervals that the inflow covers, a rota, and constant priority."""
    timeline = model.timeline
    demand, worth = timeline.by_interval(model.demand).sum(axis=1), timeline.by_interval(model.weight)
    cheapest = np.argsort(demand / np.maximum(worth, 1e-12), kind="stable")
    together = np.zeros(timeline.n_intervals, dtype=int)
    together[cheapest] = np.cumsum(demand[cheapest]) <= model.pooled_inflow.sum() + model.tolerance
    phase = np.arange(len(model.zones))[:, None] / len(model.zones)
    rota = np.diff(np.floor(phase + min(model.available, 1) * np.arange(timeline.n_intervals + 1))).astype(
        int
    )
    return np.array(
        [np.tile(together, len(model.zones)), rota.clip(0, 1).ravel(), constant_priority(model, None)]
    )
