"""Which pipes of a price list are strong enough for each place in a network."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from wdn_pymoo._io.options import ask
from wdn_pymoo._io.units import KPA
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import System
from wdn_pymoo.hydraulics import codes as en
from wdn_pymoo.network import Option


def source_heads(system: System) -> list[float]:
    """The highest head of each reservoir and tank, in m."""
    return [
        system.elevation[node] + system.max_level[node]
        if system.is_tank[node]
        else (system.elevation[node] + system.level[node]) * system.patterns[system.head_pattern[node]].max()
        for node in range(system.n_junctions, len(system.node_ids))
    ]


def shutoff_head(curve: np.ndarray) -> float:
    """A pump's lift without flow, in m. A curve of one point starts a third above it."""
    return float(curve[:, 1].max() * (4 / 3 if len(curve) == 1 else 1))


def highest_pressures(system: System) -> np.ndarray:
    """By link, the m of water that it bears without flow, whatever the pipes' sizes.

    Each zone between pumps and pressure-reducing valves has the head of its highest source, of a valve's
    setting, or of a pump at shut-off. Behind a pump of constant power that is infinite.
    """
    parting = np.isin(system.kind, (en.PUMP, en.PRV))
    ends = system.start[~parting], system.end[~parting]
    graph = coo_array((np.ones(len(ends[0])), ends), shape=(len(system.node_ids),) * 2)
    count, zone = connected_components(graph, directed=False)
    top = np.full(count, -np.inf)
    np.maximum.at(top, zone[system.n_junctions :], source_heads(system))
    operated = system.operated_links()
    ways = []  # from a zone to another, with a lift and a highest head
    for link in np.flatnonzero(parting).tolist():
        lift, most = 0.0, np.inf
        if system.kind[link] == en.PUMP:
            speed = max(system.setting[link], 1.0)
            lift = shutoff_head(system.curves[link]) * speed**2 if link in system.curves else np.inf
        elif link not in operated and np.isfinite(system.setting[link]):
            most = system.elevation[system.end[link]] + system.si_setting[link]
        ways.append((zone[system.start[link]], zone[system.end[link]], lift, most))
    inner = np.zeros(count)  # a booster with a bypass lifts part of its own zone
    for before, after, lift, _ in ways:
        if before == after:
            inner[after] = max(inner[after], lift)
    for _ in range(count):
        earlier = top.copy()
        for before, after, lift, most in ways:
            if before != after and earlier[before] > -np.inf:
                top[after] = max(top[after], min(earlier[before] + lift, most))
        if np.array_equal(top, earlier):
            break
    lowest = np.minimum(system.elevation[system.start], system.elevation[system.end])
    heads = np.maximum(top, system.elevation.min()) + inner
    return (heads[zone[system.end]] - lowest) * system.gravity


def strong_enough(
    system: System, links: np.ndarray, options: Sequence[Option], together: bool = False
) -> list[tuple[np.ndarray, list[Option]]]:
    """The links in groups, each with the options whose class bears its pressure. ``together`` makes one."""
    ratings = sorted({option.rating for option in options if option.rating is not None})
    if not ratings or not len(links):
        return [(links, list(options))]
    pressures = highest_pressures(system)[links]
    if (most := pressures.max()) > ratings[-1]:
        bears = (
            f"up to {most / (100 * KPA):.1f} bar" if np.isfinite(most) else "a constant-power pump's pressure"
        )
        raise InputError(
            f"{system.network.name}: without flow, pipe {system.link_ids[links[pressures.argmax()]]} bears "
            f"{bears}, and the price list's strongest class is for {ratings[-1] / (100 * KPA):.1f} bar. Add "
            f"a stronger one or, if it will do, give {ask('column', 'pressure_class=none')}."
        )
    needed = np.searchsorted(ratings, np.full(len(links), most) if together else pressures)
    return [
        (links[needed == at], [one for one in options if one.rating is None or one.rating >= ratings[at]])
        for at in np.unique(needed).tolist()
    ]
