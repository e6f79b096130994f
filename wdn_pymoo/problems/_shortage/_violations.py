"""How one schedule stands against each limit, as records and in words."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wdn_pymoo._core.words import counted
from wdn_pymoo._io.shown_units import figure
from wdn_pymoo.errors import some
from wdn_pymoo.hydraulics import System, record
from wdn_pymoo.modelling import COLLAPSED, Finding, Standard, Verdict, named, sentences, verdict_of
from wdn_pymoo.problems._shortage import _score
from wdn_pymoo.problems._shortage._hydraulics import NOISE, Solved
from wdn_pymoo.problems._shortage._model import Model
from wdn_pymoo.problems._shortage._standard import pressure_floor
from wdn_pymoo.problems._shortage._timeline import HOUR


def verdict(model: Model, standard: Standard | None, rota: np.ndarray, solved: Solved) -> Verdict:
    """A finding for each limit that applies. The town's own come first, since they can cause the others."""
    town, on = Verdict(scope=f"over {model.timeline.period / HOUR:g} h"), rota[: len(model.zones)]
    if standard is not None and solved.run is not None:
        town = _without(verdict_of(standard, solved.run), _judged_elsewhere(model))
    elif standard is not None:
        in_steps = standard.findings(record(System(model.scheduled(rota))))
        town = town.adding([one for one in in_steps if one.criterion in ("runout", "lift", "siphon")])
        standard = None
    found = [*_failures(model, solved), *town.findings]
    found += [
        _justice(model, solved),
        *_available(model, solved),
        *_sources(model, solved),
        *_storage(model, solved),
    ]
    found += [*_dry(model, on, solved), *_pressures(model, standard, solved)]
    found += [*_outage(model, on, solved), *_closures(model, on), *_turns(model, on), *_crew(model, on)]
    return replace(town, failures=tuple(sentences(found)), findings=tuple(found))


def _judged_elsewhere(model: Model) -> set[str]:
    criteria = {"undelivered"} | ({"tanks_refill"} if model.has_storage else set())
    return criteria if model.valves is None else criteria | {"cut_off"}


def _without(town: Verdict, criteria: set[str]) -> Verdict:
    """The town's verdict in a shortage's terms: some criteria are its own, and a shut zone is no warning."""
    found = [one for one in town.findings if one.criterion not in criteria]
    if "cut_off" not in criteria or town.run is None:
        return replace(town, findings=tuple(found))
    found = [
        replace(one, criterion="critical") if one.criterion == "min_pressure" else one
        for one in found
        if not (one.criterion in ("max_pressure", "siphon") and one.holds and not one.excused)
    ]
    found = [
        replace(
            one,
            criterion="dead_end",
            sentence="A pump runs against shut valves or a full tank. " + one.sentence,
        )
        if one.criterion == "max_pressure"
        else one
        for one in found
    ]
    meant = {one.sentence for one in town.run.warnings if one.kind in ("negative_pressure", "disconnected")}
    return replace(
        town, findings=tuple(found), warnings=tuple(one for one in town.warnings if one not in meant)
    )


def volume(cubic_metres: float) -> str:
    """A volume with its unit."""
    return figure(cubic_metres, "m³", ",.0f" if cubic_metres >= 100 else "")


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
    share, ids = solved.served.share[0], model.consumer_ids
    beyond = model.owed_each - share - _score.SHARE_TOLERANCE
    worst = beyond.argmax()
    least = float(model.owed_each[worst])
    short, figures = beyond > 0, f"{ids[worst]} gets {share[worst]:.1%} of its demand against {least:.1%}"
    words = f"Justice holds; the closest is that junction {figures}."
    if short.any():
        place, zones = f"at junction {some(ids[short], 5)}", np.array(model.zones)[model.zone_of[short]]
        if (zones != ids[short]).any():
            place = f"in zone {some(dict.fromkeys(zones.tolist()), 5)}, {place}"
        missing = (least - share[worst]) * model.consumer_demand[worst]
        words = f"Justice fails {place}: {figures}, " + volume(missing) + " too little."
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
        words += ": " + volume(excess) + " too much." if excess else "."
        yield Finding("available", not excess, model.allowance, drawn, "m³", (), None, words)


def _sources(model: Model, solved: Solved) -> Iterator[Finding]:
    sources = model.sources
    if not sources.is_capped:
        return
    given, caps = np.r_[solved.given, solved.given.sum() + sources.fixed], np.r_[sources.caps, sources.cap]
    worst = int((given - caps).argmax())
    excess, where = _score.beyond_caps(model, solved.served)[0, worst], sources.ids[worst : worst + 1]
    words = f"Reservoir {where[0]} gives" if where else "The sources give"
    words += " " + volume(given[worst]) + ", against a cap of " + volume(caps[worst])
    words += ": " + volume(excess) + " too much." if excess else "."
    yield Finding("source_cap", not excess, caps[worst], given[worst], "m³", where, None, words)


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
                words = f"{place} runs dry: it is " + volume(dry[at]) + f" short by {timeline.label(time)}."
            yield Finding("storage_dry", not dry[at], 0, held.min(), "m³", (name,), time, words)
        if not stores.spill[at]:
            time, words = timeline.step * (int(held.argmax()) + 1), f"{place} does not overflow."
            if overfull[at]:
                words = (
                    f"{place} is " + volume(overfull[at]) + f" above its capacity at {timeline.label(time)}. "
                    "Set spill=True if it may overflow."
                )
            most = stores.capacity[at]
            yield Finding("storage_full", not overfull[at], most, held.max(), "m³", (name,), time, words)
        words = f"{place} ends no lower than it began."
        if low[at]:
            words = f"{place} ends " + volume(low[at]) + " below its initial volume."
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
        words += str(ids[node]) + (
            " is cut off" if worst < COLLAPSED else " has " + figure(worst, "pressure")
        )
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
                f"Pressure is {what} at junction {places}: by up to "
                + figure(beyond.max(), "pressure", "")
                + ", with "
                + figure(worst, "pressure")
                + f" at junction {ids[node]} at {clock}."
            )
        holds, where = bool(by_node.max() <= 0), _places(ids, by_node)
        yield Finding(criterion, holds, float(limits[node]), worst, "m", where, time, words)


def _outage(model: Model, on: np.ndarray, solved: Solved) -> Iterator[Finding]:
    if model.longest_outage is None:
        return
    hours, zones = model.timeline.interval / HOUR, np.array(model.zones)
    longest, limits = _score.zone_outages(on[None], solved.served)[0] * hours, model.longest_outage * hours
    over = longest - limits
    worst = over.argmax()
    figures = f"{longest[worst]:g} h in zone {zones[worst]}"
    words = f"The longest outage is {figures}."
    if over.max() > 0:
        words = (
            f"The outage is too long in zone {some(zones[over > 0], 5)}: "
            f"by up to {over.max():g} h, with {figures}."
        )
    yield Finding(
        "outage", bool(over.max() <= 0), limits[worst], longest[worst], "h", _places(zones, over), None, words
    )


def _closures(model: Model, on: np.ndarray) -> Iterator[Finding]:
    if model.most_closures is None:
        return
    shut, limits, zones = _score.closures(on), model.most_closures, np.array(model.zones)
    worst, where = (shut - limits).argmax(), _places(zones, shut - limits)
    most, limit = int(shut[worst]), int(limits[worst])
    words = f"No zone is shut more than {counted(int(shut.max()), 'time')}."
    if most > limit:
        words = (
            f"Zone {some(zones[shut > limits], 5)} is shut too often: "
            f"{counted(most, 'time')} in zone {where[0]}, against {limit}."
        )
    yield Finding("closures", most <= limit, limit, most, "", where, None, words)


def _turns(model: Model, on: np.ndarray) -> Iterator[Finding]:
    if model.valves is not None and (limit := model.most_turns) is not None:
        turns = int(model.valves.turns(on))
        words = f"The rota takes {counted(turns, 'valve turn')}, against at most {limit}."
        yield Finding("valve_turns", turns <= limit, limit, turns, "", (), None, words)


def _crew(model: Model, on: np.ndarray) -> Iterator[Finding]:
    if model.crew is None:
        return
    late = _score.without_crew(model, on)
    where, time = tuple(np.array(model.zones)[late.any(axis=1)].tolist()), None
    words = "Zones are shut and opened only within the crew's hours."
    if where:
        time = model.timeline.interval * int(late.any(axis=0).argmax())
        words = f"No crew is at work for {named('zone', where)}, first at {model.timeline.label(time)}."
    yield Finding("crew_hours", not where, 0, int(late.sum()), "", where, time, words)
