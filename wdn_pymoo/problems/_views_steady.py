"""The view of a design under its loadings."""

from collections.abc import Iterator

import numpy as np

from wdn_pymoo.hydraulics import Results, Status, System
from wdn_pymoo.modelling import Finding, Limits, ranked
from wdn_pymoo.problems._views import Scene


def steady_scene(system: System, results: Results) -> Scene:
    """Of the first design."""
    pressure = np.where(results.connected[0], results.pressure[0], np.nan)[:, : system.n_junctions]
    velocity = np.where(results.diameter[0] > 0, results.velocity[0], np.nan)
    return Scene(system, results.loadings, pressure, velocity, results.diameter[0])


def steady_findings(results: Results, limits: Limits) -> Iterator[Finding]:
    """How the first design stands against each limit. The sentences are left to ``describe_violations``."""
    nodes, links = np.array(results.node_ids), np.array(results.link_ids)
    several, pressure = len(results.loadings) > 1, results.pressure[0]
    for criterion, values, sign, ids, unit in (
        ("min_pressure", pressure, -1, nodes, "m"),
        ("max_pressure", pressure, 1, nodes, "m"),
        ("max_velocity", results.velocity[0], 1, links, "m/s"),
    ):
        limit = getattr(limits, criterion)
        if np.isnan(limit).all():
            continue
        beyond = np.nan_to_num(sign * (values - limit), nan=-np.inf)
        place, where, holds = ranked(ids, beyond.max(axis=0))
        at = beyond[:, place].argmax(), place
        when = results.loadings[at[0]] if several else None
        yield Finding(criterion, holds, float(limit[at]), float(values[at]), unit, where, when, "")
    failed = np.flatnonzero(results.status[0] == Status.UNCONVERGED)
    when = results.loadings[failed[0]] if several and len(failed) else None
    yield Finding("balance", not len(failed), 0, len(failed), "loadings", (), when, "")
