"""How one schedule stands against each limit, as records and in words."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wdn_pymoo._core.words import counted
from wdn_pymoo.errors import some
from wdn_pymoo.modelling import COLLAPSED, Finding, Standard, Verdict, sentences, verdict_of
from wdn_pymoo.problems._shortage import _score
from wdn_pymoo.problems._shortage._hydraulics import NOISE, Solved
from wdn_pymoo.problems._shortage._model import Model
from wdn_pymoo.problems._shortage._period import pressure_floor
from wdn_pymoo.problems._shortage._timeline import HOUR


def verdict(model: Model, standard: Standard | None, on: np.ndarray, solved: Solved) -> Verdict:
    """A finding for each limit that applies. The town's own come first, since they can cause the others."""
    town = Verdict(scope=f"over {model.timeline.period / HOUR:g} h")
    if standard is not None and solved.run is not None:
        town = verdict_of(standard, solved.run)
    elsewhere = {"undelivered", "tanks_refill"} if model.has_storage else {"undelivered"}
    found = [*_failures(model, solved), *(one for one in town.findings if one.criterion not in elsewhere)]
    found += [_justice(model, solved), *_available(model, solved), *_storage(model, solved)]
    found += [*_dry(model, on, solved), *_pressures(model, standard, solved)]
    found += [*_outage(model, on), *_closures(model, on)]
    return replace(town, failures=tuple(sentences(found)), findings=tuple(found))


def volume(cubic_metres: float) -> str:
    """A volume with its unit."""
    return f"{cubic_metres:,.0f} m³" if cubic_metres >= 100 else f"{cubic_metres:.3g} m³"


def _places(ids: np.ndarray, beyond: np.ndarray) -> tuple[str, ...]:
    """Those beyond a limit, the worst first; or else the nearest to it."""
    order = np.argsort(-beyond, kind="stable")
    return tuple(ids[order[: max((beyond > 0).sum(), 1)]].tolist())


def _failures(model: Model, solved: Solved) -> Iterator[Finding]:
    if len(steps := np.flatnonzero(solved.failed)):
        times = model.timeline.step * steps
        when = some(model.timeline.label(time) for time in times.tolist())
        words = f"The hydraulics fail at {when}: demand is cut off, or the solve does not converge."
        yield Finding("balance", False, 0, len(steps), "steps", (), float(times[0]), words)


def _justice(model: Model, solved: Solved) -> Finding:
    share, ids, least = solved.served.share[0], model.consumer_ids, model.least_share
    beyond, worst = least - share - _score.SHARE_TOLERANCE, share.argmin()
    short, figures = beyond > 0, f"{ids[worst]} gets {share[worst]:.1%} of its demand against {least:.1%}"
    words = f"Justice holds; the closest is that junction {figures}."
    if short.any():
        place, zones = f"at junction {some(ids[short], 5)}", np.array(model.zones)[model.zone_of[short]]
        if (zones != ids[short]).any():
            place = f"in zone {some(dict.fromkeys(zones.tolist()), 5)}, {place}"
        missing = (least - share[worst]) * model.consumer_demand[worst]
        words = f"Justice fails {place}: {figures}, {volume(missing)} too little."
    where = _places(ids, beyond)
    return Finding(
        "justice", not short.any(), 100 * least, 100 * float(share[worst]), "%", where, None, words
    )


def _available(model: Model, solved: Solved) -> Iterator[Finding]:
    if np.isfinite(model.allowance):
        drawn, excess = float(solved.delivered.sum()), _score.overdrawn(model, solved.served)[0]
        words = (
            f"The zones draw {drawn / model.total:.1%} of the demand, "
            f"against {model.allowance / model.total:.1%} available"
        )
        words += f": {volume(excess)} too much." if excess else "."
        yield Finding("available", not excess, model.allowance, drawn, "m³", (), None, words)


def _storage(model: Model, solved: Solved) -> Iterator[Finding]:
    if not model.has_storage:
        return
    stores, timeline = model.stores, model.timeline
    volumes = stores.volumes(solved.served.release)
    dry, overfull, low = (gap[0] for gap in _score.storage_gaps(model, volumes))
    for at, (name, held) in enumerate(zip(stores.names, volumes[0].T, strict=True)):
        place = f"Tank {name}" if stores.is_tank[at] else f"Storage {name}"
        if not stores.is_tank[at]:
            time, words = timeline.step * (int(held.argmin()) + 1), f"{place} does not run dry."
            if dry[at]:
                words = f"{place} runs dry: it is {volume(dry[at])} short by {timeline.label(time)}."
            yield Finding("storage_dry", not dry[at], 0, held.min(), "m³", (name,), time, words)
        if not stores.spill[at]:
            time, words = timeline.step * (int(held.argmax()) + 1), f"{place} does not overflow."
            if overfull[at]:
                words = (
                    f"{place} is {volume(overfull[at])} above its capacity at {timeline.label(time)}. "
                    "Set spill=True if it may overflow."
                )
            most = stores.capacity[at]
            yield Finding("storage_full", not overfull[at], most, held.max(), "m³", (name,), time, words)
        words = f"{place} ends no lower than it began."
        if low[at]:
            words = f"{place} ends {volume(low[at])} below its initial volume."
        least = stores.initial[at]
        yield Finding("storage_end", not low[at], least, held[-1], "m³", (name,), timeline.period, words)


def _dry(model: Model, on: np.ndarray, solved: Solved) -> Iterator[Finding]:
    """Demand-driven analysis lets a junction draw at a negative pressure, but no water comes."""
    if solved.run is None or model.system.pressure_driven:
        return
    pressure, times = solved.pressures_in_time(model)
    steps = times[times < model.timeline.period] // model.timeline.step
    drawing = (model.by_step(on[None])[0][:, model.zone_of] & (model.demand > 0))[steps]
    beyond = -pressure[: len(steps), model.consumers] * drawing - NOISE
    if beyond.max() > 0:
        step, node = np.unravel_index(beyond.argmax(), beyond.shape)
        worst, time, ids = float(pressure[step, model.consumers[node]]), int(times[step]), model.consumer_ids
        where = _places(ids, beyond.max(axis=0))
        words = f"Junction {some(where, 5)} gets no water in its hours of supply: "
        words += f"{ids[node]} is cut off" if worst < COLLAPSED else f"{ids[node]} has {worst:.2f} m"
        words += f" at {model.timeline.label(time)}."
        yield Finding("negative_pressure", False, 0.0, worst, "m", where, time, words)


def _pressures(model: Model, standard: Standard | None, solved: Solved) -> Iterator[Finding]:
    pressure, times = solved.pressures_in_time(model)
    pressure, ids = pressure[:, model.watched], np.array(model.system.node_ids)[model.watched]
    floor = pressure_floor(model, standard)
    for criterion, what, limits, beyond in (
        ("negative_pressure", "negative", floor, floor - pressure),
        ("max_pressure", "above its maximum", model.max_pressure, pressure - model.max_pressure),
    ):
        if not np.isfinite(limits).any():
            continue
        step, node = np.unravel_index(beyond.argmax(), beyond.shape)
        by_node, worst, time = beyond.max(axis=0) - NOISE, float(pressure[step, node]), int(times[step])
        places, clock = some(ids[by_node > 0], 5), model.timeline.label(time)
        if by_node.max() <= 0:
            words = f"Pressure is never {what} beyond what is allowed."
        elif worst < COLLAPSED and solved.run is not None:
            words = f"No water reaches junction {places} at {clock}."
        else:
            words = (
                f"Pressure is {what} at junction {places}: by up to {beyond.max():.3g} m, "
                f"with {worst:.2f} m at junction {ids[node]} at {clock}."
            )
        holds, where = bool(by_node.max() <= 0), _places(ids, by_node)
        yield Finding(criterion, holds, float(limits[node]), worst, "m", where, time, words)


def _outage(model: Model, on: np.ndarray) -> Iterator[Finding]:
    if model.longest_outage is None:
        return
    hours, zones = model.timeline.interval / HOUR, np.array(model.zones)
    longest, limit = _score.outages(on) * hours, model.longest_outage * hours
    over = longest - limit
    figures = f"{longest.max():g} h in zone {zones[over.argmax()]}"
    words = f"The longest outage is {figures}."
    if over.max() > 0:
        words = (
            f"The outage is too long in zone {some(zones[over > 0], 5)}: "
            f"by up to {over.max():g} h, with {figures}."
        )
    yield Finding(
        "outage", bool(over.max() <= 0), limit, longest.max(), "h", _places(zones, over), None, words
    )


def _closures(model: Model, on: np.ndarray) -> Iterator[Finding]:
    if model.most_closures is None:
        return
    shut, limit, zones = _score.closures(on), model.most_closures, np.array(model.zones)
    most, where = int(shut.max()), _places(zones, shut - limit)
    words = f"No zone is shut more than {counted(most, 'time')}."
    if most > limit:
        words = (
            f"Zone {some(zones[shut > limit], 5)} is shut too often: "
            f"{counted(most, 'time')} in zone {where[0]}, against {limit}."
        )
    yield Finding("closures", most <= limit, limit, most, "", where, None, words)
