"""How far under zero the pressure may fall where water passes a junction."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from wdn_pymoo.hydraulics import System

SIPHON = -10.0  # m: water cannot be drawn over a higher crest


def siphon_limits(system: System) -> np.ndarray:
    """The least pressure in m, by junction.

    No pipe climbs more than its length. A junction that would need one to has a placeholder for its
    elevation, as those inside pumping stations often do, and is held to the highest that it can have.
    """
    count = len(system.node_ids)
    pipes = np.flatnonzero(system.is_pipe)
    pipes = pipes[np.argsort(system.length[pipes], kind="stable")]
    ends = np.sort([system.start[pipes], system.end[pipes]], axis=0)
    ends, shortest = np.unique(ends, axis=1, return_index=True)
    # One more node lies under all the others, by their elevations.
    height = system.elevation - system.elevation.min() + 1
    rises = np.r_[system.length[pipes[shortest]], height]
    joints = np.r_[ends[0], np.arange(count)], np.r_[ends[1], np.full(count, count)]
    graph = coo_array((rises, joints), shape=(count + 1, count + 1))
    highest = dijkstra(graph, directed=False, indices=count)[:count]
    return (SIPHON - (height - highest))[: system.n_junctions]


def beside_new_valves(pressure: np.ndarray, given: System, system: System) -> np.ndarray:
    """Today's m by junction of ``system``. One that a new valve parts from an old one has that one's."""
    is_new = ~np.isin(system.node_ids, given.node_ids)
    valves = np.setdiff1d(np.flatnonzero(~system.is_pipe), system.pumps)
    ends = np.array([system.start[valves], system.end[valves]])
    new, old = np.hstack([ends, ends[::-1]])
    parted = is_new[new] & ~is_new[old] & (np.maximum(new, old) < system.n_junctions)
    pressure = pressure.copy()
    pressure[new[parted]] = pressure[old[parted]]
    return pressure
