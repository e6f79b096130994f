"""A valve in a pipe: as edits of the file, and as it is found in a design's."""

from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from wdn_pymoo.hydraulics import System
from wdn_pymoo.hydraulics import codes as en
from wdn_pymoo.modelling.works._changes import Changes
from wdn_pymoo.modelling.works.new_prv._sites import Site
from wdn_pymoo.modelling.works.valves._valves import ROUNDING
from wdn_pymoo.network import Edit, NewJunction, NewValve, SetEnds, free_id

_ALONG = 0.3  # of the pipe's last stretch on the map, which the valve takes


class Placed(NamedTuple):
    """A site, with the ids of its valve and of the new junction."""

    site: Site
    valve: str
    junction: str


def placed(system: System, sites: Iterable[Site]) -> list[Placed]:
    """With ids that the network does not have."""
    taken, found = {*system.link_ids, *system.node_ids}, []
    for site in sites:
        taken.add(valve := free_id(f"PRV_{site.pipe}", "", taken))
        taken.add(junction := free_id(valve, "_node", taken))
        found.append(Placed(site, valve, junction))
    return found


def built(system: System, one: Placed, diameter: float, setting: float) -> list[Edit]:
    """The pipe then ends at the new junction, which is as high as the old one."""
    site, network = one.site, system.network
    (link,), (node,) = (
        system.find("pipe", [site.pipe], "pipes"),
        system.find("junction", [site.node], "pipes"),
    )
    at_start = system.start[link] == node
    places, at = network.coordinates, None
    if {site.upstream, site.downstream} <= places.keys():
        here, far = (
            np.array(places[site.node]),
            site.upstream if site.node == site.downstream else site.downstream,
        )
        toward = (network.vertices.get(site.pipe) or [places[far]])[0 if at_start else -1]
        at = tuple((here + _ALONG * (toward - here)).tolist())
    ends = (one.junction, site.node) if site.node == site.downstream else (site.node, one.junction)
    return [
        NewJunction(one.junction, float(system.elevation[node]), at),
        SetEnds(site.pipe, **{"start" if at_start else "end": one.junction}),
        NewValve(one.valve, *ends, "PRV", float(diameter), float(setting)),
    ]


def valves_found(changes: Changes, allowed: Collection[str]) -> Iterator[tuple[Placed, float, float]]:
    """Claim each new valve that stands so in an allowed pipe. Gives the pipe's diameter and the setting."""
    given, design, junctions = changes.given, changes.design, changes.added("junction")
    names = design.node_ids
    for link in design.find("link", changes.added("valve"), "valves").tolist():
        inlet, outlet = int(design.start[link]), int(design.end[link])
        new, old = (inlet, outlet) if names[inlet] in junctions else (outlet, inlet)
        others = [
            k for k in np.flatnonzero((design.start == new) | (design.end == new)).tolist() if k != link
        ]
        if names[new] not in junctions or len(others) != 1 or design.link_ids[others[0]] not in allowed:
            continue
        pipe, far = design.link_ids[others[0]], names[design.start[others[0]] + design.end[others[0]] - new]
        was = given.link_ids.index(pipe)
        ends = [given.node_ids[given.start[was]], given.node_ids[given.end[was]]]
        now = [names[old], far] if design.start[others[0]] == new else [far, names[old]]
        is_in_place = now == ends or (now[::-1] == ends and given.kind[was] == en.PIPE)
        is_plain = design.kind[link] == en.PRV and link not in design.switched
        is_bare = not design.demand_base[design.demand_node == new].any()
        if (
            is_in_place
            and is_plain
            and is_bare
            and abs(design.elevation[new] - design.elevation[old]) <= ROUNDING
        ):
            changes.claim("valve", design.link_ids[link])
            changes.claim("junction", names[new])
            changes.claim("pipe", pipe, "position")
            upstream, downstream = (far, names[old]) if new == inlet else (names[old], far)
            site = Site(pipe, upstream, downstream, names[old], np.nan)
            yield (
                Placed(site, design.link_ids[link], names[new]),
                design.diameter[others[0]],
                design.si_setting[link],
            )
