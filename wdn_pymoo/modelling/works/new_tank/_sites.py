"""The junctions at which the search tries new tanks."""

import numpy as np
from scipy import sparse

from wdn_pymoo.hydraulics import System, record

_MOST = 24  # each is a tank and a loop that the engines solve
_OUT_OF_REACH = 10.0  # m between a junction's heads and a tank's, which halve its worth as a site


class Sites:
    """All that are allowed if they are few, or else a short list that is spread over the network.

    The best site is where the day's demand draws the head down most, within the ``heads`` of a tank.

    Attributes
    ----------
    allowed, ids
        Junctions: all at which a tank may stand, and the short list with the best first.
    zone_head
        By site: the first head in m of the nearest tank in its zone, or else about its own highest.
    nearest
        By site: the others, by their distance along the pipes.
    """

    def __init__(self, given: System, junctions: np.ndarray, heads: tuple[float, float]) -> None:
        trace = record(given).trace
        ground = given.elevation[junctions]
        head = np.maximum(trace.head[:, junctions], ground)
        low, high = np.quantile(head, [0.1, 0.9], axis=0)
        beyond = np.maximum(np.maximum(heads[0] - high, low - heads[1]), 0)
        worth = (
            (high - low + 0.1) / (1 + (beyond / _OUT_OF_REACH) ** 4) * np.where(ground < heads[0], 1, 1e-3)
        )
        lengths = np.where(given.is_pipe, given.length, given.length.sum())  # a pump or a valve parts zones
        pipes = sparse.csr_array((lengths, (given.start, given.end)), shape=(len(given.node_ids),) * 2)
        chosen, distances = list[int](), []
        apart = np.full(len(junctions), given.length.sum() / _MOST)
        for _ in range(min(_MOST, len(junctions))):
            chosen.append(int((worth * np.sqrt(apart)).argmax()))
            distances.append(sparse.csgraph.dijkstra(pipes, False, junctions[chosen[-1]]))
            apart = np.minimum(apart, distances[-1][junctions])
        self.allowed = [given.node_ids[node] for node in junctions]
        self.ids = [self.allowed[at] for at in chosen]
        to_tanks = np.array(distances)[:, given.tanks]
        first = given.elevation[given.tanks] + given.level[given.tanks]
        in_zone = np.c_[to_tanks, np.full(len(chosen), given.length.sum())].argmin(axis=1)
        self.zone_head = np.where(in_zone < len(first), np.r_[first, 0][in_zone], high[chosen])
        self.nearest = np.argsort(np.array(distances)[:, junctions[chosen]], axis=1, kind="stable")[:, 1:]


def place_beside(system: System, junction: str) -> tuple[float, float] | None:
    """On the map: a little way off, in the widest gap between the junction's links."""
    places = system.network.coordinates
    if junction not in places:
        return None
    node, here = system.node_ids.index(junction), np.array(places[junction])
    others = np.r_[system.end[system.start == node], system.start[system.end == node]]
    ways = np.array([places.get(system.node_ids[other], here + 1) for other in others]) - here
    angles = np.sort(np.arctan2(ways[:, 1], ways[:, 0]))
    gaps = np.diff(angles, append=angles[0] + 2 * np.pi)
    angle = angles[gaps.argmax()] + gaps.max() / 2
    reach = 0.04 * np.ptp(np.array(list(places.values())), axis=0).max()
    return float(here[0] + reach * np.cos(angle)), float(here[1] + reach * np.sin(angle))
