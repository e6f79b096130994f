"""Schedules from simple operating rules. They go by volumes, with all storages as one."""

import itertools
from collections.abc import Iterable

import numpy as np

from wdn_pymoo.errors import InputError, did_you_mean, some
from wdn_pymoo.problems._shortage._model import Model
from wdn_pymoo.problems._shortage._sources import running_today
from wdn_pymoo.problems._shortage._timeline import DAY
from wdn_pymoo.problems._shortage._workers import Mender

_TRIES_A_ZONE, _MOST_TRIES = 500, 100_000
_MORE_HOURS = 1.0, 1.2  # a pump gives less against tanks that a rota keeps fuller


def constant_priority(model: Model, order: Iterable[str] | None) -> np.ndarray:
    """In each interval, serve zones in a fixed order up to the first that the water does not cover."""
    ranked, stores, size = _ranking(model, order), model.stores, model.timeline.steps_per_interval
    on, allowance = np.zeros((model.n_switched, model.shape[1]), dtype=int), model.most_drawn
    live = model.zone_demand[:, model.n_switched :].sum(axis=1)
    held = stores.initial[~stores.is_tank].sum()
    capacity = stores.capacity[~stores.is_tank].sum() if model.has_storage else np.inf
    for interval in range(on.shape[1]):
        steps = slice(interval * size, (interval + 1) * size)
        drawn = np.cumsum(np.column_stack([live[steps], model.zone_demand[steps][:, ranked]]), axis=1)
        left, lasts = np.full(len(ranked) + 1, held), drawn.sum(axis=0) <= allowance + model.tolerance
        for inflow, release in zip(model.pooled_inflow[steps], drawn, strict=True):
            left = np.minimum(left + inflow - release, capacity)
            lasts &= left >= -model.tolerance
        served = int(lasts[1:].sum())
        on[ranked[:served], interval], held = 1, left[served]
        allowance -= drawn[:, served].sum()
    return with_pumps(model, on.reshape(1, -1))[0]


def _ranking(model: Model, order: Iterable[str] | None) -> list[int]:
    if order is None:
        return list(range(model.n_switched))
    if isinstance(order, str) or not isinstance(order, Iterable):
        raise InputError(f"order is {order!r}. Give a list of all zones, the first to be served first.")
    names = [str(name) for name in order]
    position = {name: at for at, name in enumerate(model.zones[: model.n_switched])}
    for name in names:
        if name not in position:
            raise InputError(f"order: there is no zone '{name}'.{did_you_mean(name, position)}")
    if sorted(names) != sorted(position):
        odd = some(name for name in position if names.count(name) != 1)
        raise InputError(f"order: zone {odd} is missing or repeated. Name each zone once.")
    return [position[name] for name in names]


def _rationed_share(model: Model) -> float:
    """The share of their demand that is left for the zones that can be shut."""
    return max(min(model.available, 1) - model.live_share, 0) / (1 - model.live_share)


def simple_schedules(model: Model) -> np.ndarray:
    """Everybody in the cheapest intervals that the inflow covers, a rota, and constant priority."""
    timeline, zones, share = model.timeline, model.n_switched, _rationed_share(model)
    demand, worth = timeline.by_interval(model.demand).sum(axis=1), timeline.by_interval(model.weight)
    cheapest = np.argsort(demand / np.maximum(worth, 1e-12), kind="stable")
    together = np.zeros(timeline.n_intervals, dtype=int)
    together[cheapest] = np.cumsum(demand[cheapest]) <= share * model.total + model.tolerance
    phase = np.arange(zones)[:, None] / zones
    rota = np.diff(np.floor(phase + share * np.arange(timeline.n_intervals + 1))).astype(int)
    simple = np.array([np.tile(together, zones), rota.clip(0, 1).ravel()])
    return np.vstack([with_pumps(model, simple), constant_priority(model, None)])


def mended_rotas(model: Model, mender: Mender) -> np.ndarray:
    """Equal hours for all zones, about as many as the water covers, rearranged to meet the limits on volume.

    In half of them the zones take turns, which keeps the town's draw even; in the rest all go off together.
    """
    (zones, intervals), rotas, caps = mender.load.shape, [], []
    most, peak = int(mender.most_closures.max()), mender.load.sum(axis=0).argmax()
    held = model.steps_held / model.timeline.steps_per_interval
    # One outage a day takes the fewest turns, and lets households make up least.
    days = -(-model.timeline.period // DAY)
    for cap in sorted({most, min(most, days)}) if model.valves is not None or held else [most]:
        spells = min(cap, 3 * days)
        middle = round(_rationed_share(model) * intervals - spells * held)
        for count in np.unique(np.clip(middle + np.arange(-1, 3), 1, intervals)):
            off = np.zeros(intervals, dtype=bool)
            for spell, outage in enumerate(np.array_split(np.arange(intervals - count), spells)):
                off[(spell * intervals // spells + np.arange(len(outage))) % intervals] = True
            rotas.append([np.roll(~off, zone * intervals // zones) for zone in range(zones)])
            rotas.append([np.roll(np.arange(intervals) < count, peak + (intervals - count + 1) // 2)] * zones)
            caps += [[cap]] * 2
    on: np.ndarray = np.array(rotas)
    mender(on, np.random.default_rng(0), most=np.array(caps), tries=min(_TRIES_A_ZONE * zones, _MOST_TRIES))
    return with_pumps(model, on.reshape(len(on), -1).astype(int))


def with_pumps(model: Model, X: np.ndarray) -> np.ndarray:
    """The zones' variables, with the decided pumps run for as much of today's hours as there is water for.

    Each design comes with those hours spread as the town draws, and again spread as they are today.
    """
    if not len(model.pumps):
        return X
    today = running_today(model.today, model.pumps, model.timeline)
    most = model.available * model.total
    given = model.sources.given_in(model.today).sum()
    hours = today.sum(axis=1, keepdims=True) * min((most - model.sources.fixed) / max(given, 1e-9), 1)
    demand = model.timeline.by_interval(model.zone_demand).T
    on = X.reshape(len(X), model.n_switched, -1)
    drawn = (on * demand[: model.n_switched]).sum(axis=1) + demand[model.n_switched :].sum(axis=0)
    designs = []
    for spread, more in itertools.product((drawn[:, None], today[None]), _MORE_HOURS):
        due = (
            np.floor(more * hours)
            * np.cumsum(spread, axis=2)
            / np.maximum(spread.sum(axis=2, keepdims=True), 1e-9)
        )
        runs = np.zeros((len(X), *today.shape), dtype=int)
        for at in range(runs.shape[2]):
            runs[..., at] = runs.sum(axis=2) < due[..., at] - 0.4
        designs.append(np.hstack([X, runs.reshape(len(X), -1)]))
    return np.vstack(designs)
