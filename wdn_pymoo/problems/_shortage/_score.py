"""Objectives (Eqs. 4 to 7) and constraints (Eqs. 12 to 19) from solved schedules."""

from typing import Any

import numpy as np

from wdn_pymoo.errors import InputError, did_you_mean
from wdn_pymoo.problems._shortage._hydraulics import Outcome
from wdn_pymoo.problems._shortage._model import Model

OBJECTIVES = ("score", "supply", "equanimity", "worst_share")
CONSTRAINTS = ("justice", "empty", "overfull", "final", "negative", "max_pressure", "outage", "failure")
SHARE_TOLERANCE = 1e-9


def read_objectives(given: Any) -> list[str]:
    """The checked names of the objectives."""
    names = list(given) if isinstance(given, list | tuple) else [given]
    if isinstance(given, str):
        names = [name.strip() for name in given.split(",")]
    for name in names or [""]:
        if not isinstance(name, str) or name not in OBJECTIVES:
            raise InputError(f"There is no objective '{name}'.{did_you_mean(name, OBJECTIVES)}")
        if names.count(name) > 1:
            raise InputError(f"The objective '{name}' is given twice. Keep one.")
    return names


def service_and_share(model: Model, outcome: Outcome) -> tuple[np.ndarray, np.ndarray]:
    """By schedule and consumer: R of Eq. 6 over the number of steps, and the share of demand delivered."""
    service = np.einsum("nsc,s->nc", outcome.service, model.weight)
    return service, outcome.delivered.sum(axis=1) / model.demand.sum(axis=0)


def measures(model: Model, service: np.ndarray, share: np.ndarray) -> dict[str, np.ndarray]:
    """Every objective, by schedule. More is better. Rounding keeps equal schedules equal."""
    supply = service.mean(axis=1)
    variation = np.divide(service.std(axis=1), supply, out=np.zeros(len(supply)), where=supply > 0)
    values = model.k1 * supply - model.k2 * variation, supply, 1 - variation, share.min(axis=1)
    return {name: np.round(value, 12) for name, value in zip(OBJECTIVES, values, strict=True)}


def outages(on: np.ndarray) -> np.ndarray:
    """The longest run of intervals that are off, along the last axis. The period's end joins its start."""
    count = on.shape[-1]
    times = np.arange(2 * count, dtype=np.int16)
    last_on = np.maximum.accumulate(np.where(np.concatenate([on, on], axis=-1), times, np.int16(-1)), axis=-1)
    return np.minimum((times - last_on).max(axis=-1), count)


def storage_gaps(model: Model, held: np.ndarray) -> list[np.ndarray]:
    """m³ by schedule and store: below empty, above capacity, and below the initial volume at the end."""
    stores = model.stores
    gaps = (
        -held.min(axis=1) * ~stores.is_tank,
        held.max(axis=1) - stores.capacity,
        stores.initial - held[:, -1],
    )
    return [np.where(gap > model.tolerance, gap, 0) for gap in gaps]


def constraints(model: Model, on: np.ndarray, outcome: Outcome, share: np.ndarray) -> np.ndarray:
    """``G``, in the order of ``CONSTRAINTS``."""
    owed = model.least_share - share
    gaps = storage_gaps(model, model.stores.volumes(outcome.release))
    G = np.zeros((len(on), len(CONSTRAINTS)))
    G[:, 0] = np.where(owed > SHARE_TOLERANCE, owed, 0).mean(axis=1)
    G[:, 1:4] = np.transpose([gap.sum(axis=1) for gap in gaps]) / model.total
    G[:, [4, 5, 7]] = outcome.faults.sum(axis=1)
    if model.longest_outage is not None:
        G[:, 6] = np.maximum(outages(on) - model.longest_outage, 0).mean(axis=1) / on.shape[2]
    return G
