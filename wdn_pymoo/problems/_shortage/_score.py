"""Objectives (Eqs. 4 to 7) and constraints (Eqs. 12 to 19) from solved schedules."""

from collections.abc import Sequence

import numpy as np

from wdn_pymoo.errors import InputError, did_you_mean
from wdn_pymoo.modelling import Criterion
from wdn_pymoo.problems._shortage._hydraulics import Served
from wdn_pymoo.problems._shortage._model import Model

FAIRNESS = ("score", "supply", "equanimity", "worst_share")  # maximised
CLOSURES = ("closures", "max_closures", "valve_turns")  # minimised
_OBJECTIVES = FAIRNESS + CLOSURES
_ALWAYS = ("justice", "empty", "overfull", "final", "low_pressure", "max_pressure", "outage", "failure")
HYDRAULIC = [4, 5, 7]  # the columns of G that volumes do not decide
SHARE_TOLERANCE = 1e-9
_A_TURN = 1e-11  # of an only objective: of equal rotas, that with least pumping and fewest valve turns wins


def read_objectives(given: str | Sequence[str]) -> tuple[Criterion, ...]:
    """The objectives that some names stand for."""
    names = list(given) if isinstance(given, list | tuple) else [given]
    if isinstance(given, str):
        names = [name.strip() for name in given.split(",")]
    for name in names or [""]:
        if not isinstance(name, str) or name not in _OBJECTIVES:
            raise InputError(f"There is no objective '{name}'.{did_you_mean(name, _OBJECTIVES)}")
        if names.count(name) > 1:
            raise InputError(f"The objective '{name}' is given twice. Keep one.")
    return tuple(Criterion(str(name), maximize=name in FAIRNESS) for name in names)


def constraint_names(model: Model) -> tuple[str, ...]:
    """The columns of ``G``."""
    further = {
        "available": np.isfinite(model.allowance),
        "max_closures": model.most_closures is not None,
        "max_valve_turns": model.most_turns is not None,
        "crew_hours": model.crew is not None,
        "source_cap": model.sources.is_capped,
    }
    return (*_ALWAYS, *(name for name, applies in further.items() if applies))


def measures(model: Model, served: Served) -> dict[str, np.ndarray]:
    """The measures of fairness, by schedule. More is better. Rounding keeps equal schedules equal."""
    supply = served.service.mean(axis=1)
    variation = np.divide(served.service.std(axis=1), supply, out=np.zeros(len(supply)), where=supply > 0)
    values = model.k1 * supply - model.k2 * variation, supply, 1 - variation, served.share.min(axis=1)
    return {name: np.round(value, 12) for name, value in zip(FAIRNESS, values, strict=True)}


def objectives(model: Model, criteria: Sequence[Criterion], rotas: np.ndarray, served: Served) -> np.ndarray:
    """``F``, which pymoo minimises."""
    on, pumps = np.split(rotas, [len(model.zones)], axis=1)
    values = {name: -value for name, value in measures(model, served).items()}
    if any(criterion.name in CLOSURES for criterion in criteria):
        shut = closures(on)
        values |= {"closures": shut.sum(axis=1), "max_closures": shut.max(axis=1)}
        if model.valves is not None:
            values["valve_turns"] = model.valves.turns(on)
    elif model.valves is not None and len(criteria) == 1:
        work = model.valves.turns(on) + len(model.valves.pipes) * pumps.sum(axis=(1, 2))
        return (values[criteria[0].name] + _A_TURN * work)[:, None]
    return np.transpose([values[criterion.name] for criterion in criteria])


def closures(on: np.ndarray) -> np.ndarray:
    """How often supply is shut, along the last axis. The period's end joins its start."""
    return (np.roll(on, 1, axis=-1) & ~on).sum(axis=-1) + ~on.any(axis=-1)


def outages(on: np.ndarray) -> np.ndarray:
    """The longest run of intervals that are off, along the last axis. The period's end joins its start."""
    count = on.shape[-1]
    times = np.arange(2 * count, dtype=np.int16)
    last_on = np.maximum.accumulate(np.where(np.concatenate([on, on], axis=-1), times, np.int16(-1)), axis=-1)
    return np.minimum((times - last_on).max(axis=-1), count).astype(int)


def zone_outages(on: np.ndarray, served: Served) -> np.ndarray:
    """:func:`outages` by schedule and zone, with those of junctions that other zones' valves leave dry."""
    return np.maximum(outages(on), served.outage) if served.outage.size else outages(on)


def without_crew(model: Model, on: np.ndarray) -> np.ndarray:
    """By zone and interval: whether it is shut or opened at a time when no crew works."""
    return (on != np.roll(on, 1, axis=-1)) & (model.crew is not None and ~model.crew)


def beyond_caps(model: Model, served: Served) -> np.ndarray:
    """m³ by schedule, for each reservoir and then for all sources."""
    excess = model.sources.excess(served.given)
    return np.where(excess > model.tolerance, excess, 0)


def storage_gaps(model: Model, held: np.ndarray) -> list[np.ndarray]:
    """m³ by schedule and store: below empty, above capacity, and below the initial volume at the end."""
    stores = model.stores
    gaps = (
        -held.min(axis=1) * ~stores.is_tank,
        held.max(axis=1) - stores.capacity,
        stores.initial - held[:, -1],
    )
    return [np.where(gap > model.tolerance, gap, 0) for gap in gaps]


def overdrawn(model: Model, served: Served) -> np.ndarray:
    """m³ by schedule that the zones draw beyond what is available."""
    excess = served.share @ model.consumer_demand - model.allowance
    return np.where(excess > SHARE_TOLERANCE * model.total, excess, 0)


def constraints(model: Model, on: np.ndarray, served: Served) -> np.ndarray:
    """``G``, in the order of :func:`constraint_names`."""
    names, owed = constraint_names(model), model.owed_each - served.share
    G = np.zeros((len(on), len(names)))
    G[:, 0] = np.where(owed > SHARE_TOLERANCE, owed, 0).mean(axis=1)
    if model.has_storage:
        gaps = storage_gaps(model, model.stores.volumes(served.release))
        G[:, 1:4] = np.transpose([gap.sum(axis=1) for gap in gaps]) / model.total
    G[:, HYDRAULIC] = served.faults
    if model.longest_outage is not None:
        G[:, 6] = np.maximum(zone_outages(on, served) - model.longest_outage, 0).mean(axis=1) / on.shape[2]
    if "available" in names:
        G[:, names.index("available")] = overdrawn(model, served) / model.total
    if model.most_closures is not None:
        G[:, names.index("max_closures")] = np.maximum(closures(on) - model.most_closures, 0).mean(axis=1)
    if model.valves is not None and model.most_turns is not None:
        G[:, names.index("max_valve_turns")] = np.maximum(model.valves.turns(on) / model.most_turns - 1, 0)
    if model.crew is not None:
        G[:, names.index("crew_hours")] = without_crew(model, on).mean(axis=(1, 2))
    if model.sources.is_capped:
        G[:, names.index("source_cap")] = beyond_caps(model, served).sum(axis=1) / model.total
    return G
