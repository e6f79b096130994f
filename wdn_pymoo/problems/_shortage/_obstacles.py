"""What stands in the way, where a search finds no feasible schedule."""

from typing import NamedTuple

import numpy as np

from wdn_pymoo._io.shown_units import figure
from wdn_pymoo.hydraulics import EMPTY
from wdn_pymoo.modelling import COLLAPSED, named
from wdn_pymoo.problems._shortage import _score
from wdn_pymoo.problems._shortage._bound import no_room
from wdn_pymoo.problems._shortage._hydraulics import NOISE
from wdn_pymoo.problems._shortage._model import Model
from wdn_pymoo.problems._shortage._period import Doubted, Periods
from wdn_pymoo.problems._shortage._solvers import Solvers
from wdn_pymoo.problems._shortage._violations import volume
from wdn_pymoo.problems._shortage._workers import Mender

_PROOF_SECONDS, _MOST_PROVED = 1.0, 5_000  # variables
_WORK = {"compiled": 6_000_000, "epanet": 100_000}  # links times steps for the trials: about half a second
_FEWEST_TRIALS, _MOST_TRIALS = 4, 200
_MOST_NAMED = 3
_TRAPPED = 1e4  # m: such a pressure says that an inflow has nowhere to go
_TOO_HIGH = "lies above the water all day"
_THIRSTY = "gets less than its fair share"
_OVER_CAP = "passes its cap"
_FILLS = "fills up and leaves an inflow nowhere to go"


class _Place(NamedTuple):
    kind: str
    name: str
    fault: str
    unit: str  # of a miss; none where it is only yes or no


def obstacles(model: Model, mender: Mender, solvers: Solvers, closest: np.ndarray) -> list[str]:
    """A proof from the volumes, or else the places that fail in schedules which the volumes allow.

    ``closest`` has the best schedules that are known, by schedule, zone and interval.
    """
    if (
        closest[0].size <= _MOST_PROVED
        and not model.steps_held
        and (reason := no_room(model, _PROOF_SECONDS))
    ):
        return [reason]
    if (periods := solvers.periods) is None:
        return []
    work = len(model.system.link_ids) * (model.timeline.period // model.system.hydraulic_step)
    count = min(max(_WORK[periods.name] // work, _FEWEST_TRIALS), _MOST_TRIALS)
    trials = _within_the_volumes(model, mender, closest, count)
    if not len(trials):
        return []
    lines = _blame(periods, trials, count)
    if not lines and periods.repeats and periods.later_misses(trials).all():
        return [
            "The trial timetables hold for one period, but not when they are repeated.",
            "Match the pumps and the fixed inflows to the shortage. If it lasts one period, set periods = 1.",
        ]
    if not lines and isinstance(solvers.search, Doubted) and solvers.search.is_unbalanced(trials):
        remedy = "Split the zones, so that one can always draw" if _has_groups(model) else "Keep one zone on"
        return [
            "EPANET stands in the way: it does not balance this network while nothing flows.",
            f"{remedy}, or raise the file's Accuracy to 0.001.",
        ]
    return lines


def _has_groups(model: Model) -> bool:
    """Whether there is a zone to split."""
    return bool(np.bincount(model.zone_of)[: model.n_switched].max() > 1)


def _blame(periods: Periods, trials: np.ndarray, most_runs: int) -> list[str]:
    """The places that fail, the zones whose water would save them, and a remedy."""
    model, (places, misses) = periods.model, _misses(periods, trials)
    in_volume = np.array([place.unit == "m³" for place in places])
    severity = misses.clip(0) * np.where(in_volume, 100 / model.total, 1)  # a percent of the demand as 1 m
    always, nearest = (misses > 0).all(axis=0), int(severity.sum(axis=1).argmin())
    # A place that always fails is an obstacle alone. Otherwise it is those that the best trial leaves.
    failing = np.flatnonzero(always if always.any() else misses[nearest] > 0)
    failing = failing[np.argsort(-severity[nearest, failing], kind="stable")].tolist()
    if not failing:
        return []
    stores = [at for at in failing if places[at].kind != "junction"]
    dry = model.system.tanks[np.isfinite(periods.outcome(trials[[nearest]]).empty_at[0])]
    if not stores and len(dry) and severity[nearest].max() >= -COLLAPSED:
        return [
            f"The water in {named('tank', np.array(model.system.node_ids)[dry])} runs out, with every zone "
            "on and under rationing too.",
            "Look at the controls and patterns of the pumps.",
        ]
    zones = np.argsort(-model.zone_demand.sum(axis=0)[: model.n_switched], kind="stable")[:most_runs]
    without = np.repeat(trials[[nearest]], len(zones) + 1, axis=0)
    without[np.arange(len(zones)), zones] = without[-1, : model.n_switched] = False
    saved, lines = _misses(periods, without)[1] <= 0, []
    for at in (stores or failing)[:_MOST_NAMED]:
        rivals = [model.zones[zone] for zone in zones[saved[:-1, at]]]
        lines.append(_sentence(places[at], misses[:, at]) + _relief(rivals, saved[-1, at]))
    return [*lines, _remedy(model, places[(stores or failing)[0]])]


def _within_the_volumes(model: Model, mender: Mender, closest: np.ndarray, count: int) -> np.ndarray:
    """Some distinct schedules near the given ones that meet the zones' limits and the allowance."""
    on = closest[np.arange(count) % len(closest)]
    random = np.random.default_rng(0)
    mender(on[: len(closest)], random)
    mender(on[len(closest) :], random, stirs=len(model.zones))
    shares, zones = model.shares(on), on[:, : len(model.zones)]
    fit = (shares >= model.owed_each - _score.SHARE_TOLERANCE).all(axis=1) | (model.steps_held > 0)
    fit &= shares @ model.consumer_demand <= model.available * model.total + model.tolerance
    if model.longest_outage is not None:
        fit &= (_score.outages(zones) <= model.longest_outage).all(axis=1)
    distinct = {one.tobytes(): one for one in on[fit]}
    return np.array(list(distinct.values()))


def _misses(periods: Periods, on: np.ndarray) -> tuple[list[_Place], np.ndarray]:
    """Each limit at a storage, a tank or a junction, and by how much each schedule misses it."""
    model, bounds, system = periods.model, periods.standard.bounds, periods.model.system
    outcome = periods.outcome(on)
    tanks = [system.node_ids[tank] for tank in system.tanks]
    junctions = [_with_zone(model, node) for node in model.watched.tolist()]
    end = system.level[system.tanks] - NOISE if model.has_storage else np.nan_to_num(bounds.end_level)
    floor = np.nan_to_num(bounds.min_pressure[model.watched], nan=-NOISE if model.valves is None else -np.inf)
    full = outcome.level_high > system.max_level[system.tanks] - EMPTY
    trapped = (outcome.highest.max(axis=1) > _TRAPPED)[:, None]
    places, misses = [], []
    for kind, names, fault, miss in (
        ("tank", tanks, "runs empty", np.isfinite(outcome.empty_at) & ~bounds.may_empty),
        ("tank", tanks, _FILLS, full & trapped),
        ("tank", tanks, "ends too low", end - outcome.level_end),
        ("junction", junctions, _TOO_HIGH, -outcome.highest[:, model.watched] * (model.valves is None)),
        ("junction", junctions, "has too little pressure", floor - outcome.lowest[:, model.watched]),
        (
            "junction",
            junctions,
            "has too much pressure",
            outcome.highest[:, model.watched] - model.max_pressure,
        ),
    ):
        places += [_Place(kind, name, fault, "" if miss.dtype == bool else "m") for name in names]
        misses.append(np.minimum(miss, -COLLAPSED))
    if model.valves is None and not model.sources.is_capped and not model.has_storage:
        return places, np.hstack(misses)
    served = periods.serve(on)
    if model.valves is not None:
        places += [
            _Place("junction", _with_zone(model, node), _THIRSTY, "") for node in model.consumers.tolist()
        ]
        misses.append(
            (model.owed_each - served.share - _score.SHARE_TOLERANCE) * on[:, model.zone_of].any(axis=2)
        )
    if model.sources.is_capped:
        places += [_Place("source", name, _OVER_CAP, "m³") for name in (*model.sources.ids, "water")]
        misses.append(_score.beyond_caps(model, served))
    if model.has_storage:
        stores, own = model.stores, ~model.stores.is_tank
        gaps = _score.storage_gaps(model, stores.volumes(served.release))
        for fault, gap in zip(("runs dry", "overflows", "ends too low"), gaps, strict=True):
            places += [_Place("storage", name, fault, "m³") for name in np.array(stores.names)[own]]
            misses.append(gap[:, own])
    return places, np.hstack(misses)


def _with_zone(model: Model, node: int) -> str:
    name, at = model.system.node_ids[node], int(np.searchsorted(model.consumers, node))
    if at == len(model.consumers) or model.consumers[at] != node or model.zones[model.zone_of[at]] == name:
        return name
    return f"{name} in zone {model.zones[model.zone_of[at]]}"


def _sentence(place: _Place, misses: np.ndarray) -> str:
    failing = int((misses > 0).sum())
    share = f"all {failing}" if failing == len(misses) else f"{failing} of {len(misses)}"
    words = (
        f"{place.kind.title()} {place.name} stands in the way: it {place.fault} in {share} trial timetables"
    )
    words += " that share the water fairly"
    if place.unit == "m³" and misses.min() > 0:
        words += ", by at least " + volume(misses.min())
    elif place.unit == "m" and 0 < misses.min() < -COLLAPSED:
        words += ", by at least " + figure(misses.min(), "m" if place.kind == "tank" else "pressure", "")
    return words + "."


def _relief(rivals: list[str], saved_by_all: bool) -> str:
    if len(rivals) == 1:
        return f" It holds if zone {rivals[0]} gets no water."
    if rivals:
        return f" It holds if one of {named('zone', rivals)} gets no water."
    return "" if saved_by_all else " It fails with every zone shut too."


def _remedy(model: Model, place: _Place) -> str:
    if place.fault == _TOO_HIGH:
        return "Give that junction a pump, or take its demand out of the file and supply it otherwise."
    if place.fault == _THIRSTY:
        return "Feed its zone from a main that stays live, as a number for zones does, or lower justice."
    if place.fault == _OVER_CAP:
        return "Raise source_cap, or name more pumps whose hours are decided. Tanks and leaks draw on it too."
    if place.kind == "junction":
        further = ", lower justice, or split its zone" if _has_groups(model) else ", or lower justice"
        return f"To make room, change that junction's limit{further}."
    if place.fault == _FILLS:
        return "The file's fixed inflows, its negative demands, go on in the shortage. Lower them too."
    if place.fault == "overflows":
        return "Add capacity, or set spill=True."
    if place.kind == "storage":
        return (
            "The storage also fills the town's tanks, as their controls ask. "
            "To limit only what the zones draw, give available in place of storage."
        )
    if place.fault == "runs empty":
        return "To make room, lower available. If the town does without that tank, set tanks_may_empty."
    if model.has_storage:
        return (
            "Beside a storage, tanks must end as high as they began. "
            "To hold them only to where the given network leaves them, give available in place of storage."
        )
    if model.acceptance.strict_tanks:
        return "To hold tanks only to where the given network leaves them, leave out strict_tanks."
    return "To make room, lower justice, or change the tank's initial level or its pump's controls."
