"""Parts of a network that no link, open or closed, joins to a source. EPANET cannot solve with them."""

from itertools import count

import numpy as np
from scipy import sparse

from wdn_pymoo.hydraulics import System
from wdn_pymoo.network import Edit, NewPipe, NewReservoir


def find_islands(system: System) -> list[np.ndarray]:
    """The junctions of each island."""
    size = len(system.node_ids)
    joined = sparse.coo_array((np.ones(len(system.start)), (system.start, system.end)), shape=(size, size))
    part = sparse.csgraph.connected_components(joined, directed=False)[1]
    return [np.flatnonzero(part == label) for label in np.setdiff1d(part, part[system.n_junctions :])]


def with_stand_in_sources(system: System, islands: list[np.ndarray]) -> System:
    """Give each island a reservoir of its own, whose results mean nothing. Junctions keep their positions.

    Deleting the islands instead would break the controls and rules that name them.
    """
    if not islands:
        return system
    network, taken = system.network, {*system.node_ids, *system.link_ids}
    names = (name for number in count() if (name := f"~island{number}") not in taken)
    roughness = {"D-W": 1e-4, "C-M": 0.011}.get(network.option("HEADLOSS") or "", 130.0)
    edits: list[Edit] = []
    for island, name in zip(islands, names, strict=False):
        edits.append(NewReservoir(name, system.elevation[island].max() + 100))
        edits.append(NewPipe(name, name, system.node_ids[island[0]], 100.0, 0.3, roughness))
    return System(network.edited(edits))
