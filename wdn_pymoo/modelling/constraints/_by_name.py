"""Values of one form of a network for another, which may have more elements or another order."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from wdn_pymoo.hydraulics import Outcome, System
from wdn_pymoo.modelling.constraints._findings import Bounds

PLACES = ("junction", "link", "tank", "pump")

# By field: its kind of place, and the value for a place that the source lacks.
_OF_OUTCOME = {
    "lowest": ("junction", np.inf),
    "highest": ("junction", -np.inf),
    "suction": ("junction", 0.0),
    "fastest": ("link", 0.0),
    "level_end": ("tank", np.inf),
    "empty_at": ("tank", np.inf),
    "starts": ("pump", 0.0),
    "shortest_run": ("pump", np.inf),
    "shortest_rest": ("pump", np.inf),
    "past_curve": ("pump", 0.0),
    "least_lift": ("pump", np.inf),
}
_OF_BOUNDS = {
    "min_pressure": ("junction", np.nan),
    "max_pressure": ("junction", np.nan),
    "suction": ("junction", np.nan),
    "max_velocity": ("link", np.nan),
    "may_empty": ("tank", False),
    "end_level": ("tank", np.nan),
    "past_curve": ("pump", np.nan),
    "lift": ("pump", -np.inf),
}


def ids_of(system: System, place: str) -> tuple[str, ...]:
    """Those of one of the ``PLACES``."""
    if place == "tank":
        return tuple(system.node_ids[node] for node in system.tanks)
    if place == "pump":
        return tuple(system.link_ids[link] for link in system.pumps)
    return system.link_ids if place == "link" else system.node_ids[: system.n_junctions]


def by_name(values: np.ndarray, source: System, target: System, place: str, missing: float) -> np.ndarray:
    """Values by place, on the last axis, in the order of ``target``."""
    padded = np.concatenate([values, np.full((*values.shape[:-1], 1), missing)], axis=-1)
    return padded[..., _positions(ids_of(source, place), ids_of(target, place))]


@lru_cache(maxsize=2 * len(PLACES))  # each member of a family asks again
def _positions(source: tuple[str, ...], target: tuple[str, ...]) -> np.ndarray:
    position = {name: at for at, name in enumerate(source)}
    return np.array([position.get(name, -1) for name in target], dtype=int)


def by_link(values: np.ndarray, source: System, target: System, missing: float) -> np.ndarray:
    """As :func:`by_name`, for links."""
    return by_name(values, source, target, "link", missing)


def outcome_for(outcome: Outcome, source: System, target: System) -> Outcome:
    """The fields that limits follow, in the order of ``target``. A new element excuses nothing."""
    moved = {name: by_name(getattr(outcome, name), source, target, *how) for name, how in _OF_OUTCOME.items()}
    return replace(outcome, **moved)


def bounds_for(bounds: Bounds, source: System, target: System) -> Bounds:
    """In the order of ``target``, but for the constraints' own."""
    moved = {name: by_name(getattr(bounds, name), source, target, *how) for name, how in _OF_BOUNDS.items()}
    return bounds._replace(**moved)  # type: ignore[arg-type]
