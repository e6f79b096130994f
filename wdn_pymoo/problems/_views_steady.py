"""The view of a design under its loadings."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wdn_pymoo.hydraulics import Results, Status, System
from wdn_pymoo.modelling import Finding, Limits, ranked, steady_misses
from wdn_pymoo.problems._views import Scene


def steady_scene(system: System, results: Results, limits: Limits) -> Scene:
    """Of the first design."""
    pressure = np.where(results.connected[0], results.pressure[0], np.nan)[:, : system.n_junctions]
    velocity = np.where(results.diameter[0] > 0, results.velocity[0], np.nan)
    least, most = (one[:, : system.n_junctions] for one in (limits.min_pressure, limits.max_pressure))
    scene = Scene(system, results.loadings, pressure, velocity, results.diameter[0])
    return replace(scene, min_pressure=least, max_pressure=most)


def steady_findings(results: Results, limits: Limits) -> Iterator[Finding]:
    """How the first design stands against each limit. The sentences are left to ``describe_violations``."""
    nodes, links = np.array(results.node_ids), np.array(results.link_ids)
    several = len(results.loadings) > 1
    for side, values, beyond in steady_misses(results, limits):
        if np.isnan(limit := getattr(limits, side.limit)).all():
            continue
        ids, unit = (links, "m/s") if side.limit == "max_velocity" else (nodes, "m")
        place, where, holds = ranked(ids, beyond.max(axis=0))
        at = beyond[:, place].argmax(), place
        when = results.loadings[at[0]] if several else None
        yield Finding(side.limit, holds, float(limit[at]), float(values[at]), unit, where, when, "")
    failed = np.flatnonzero(results.status[0] == Status.UNCONVERGED)
    when = results.loadings[failed[0]] if several and len(failed) else None
    yield Finding("balance", not len(failed), 0, len(failed), "loadings", (), when, "")
