"""The zones as they are switched: which can be shut, with which valves, and what stays on."""

from collections.abc import Callable, Iterator
from numbers import Integral
from typing import NamedTuple

import numpy as np

from wdn_pymoo._core.words import counted
from wdn_pymoo.errors import InputError, some
from wdn_pymoo.hydraulics import Record, System
from wdn_pymoo.modelling import named
from wdn_pymoo.problems._shortage._districts import find_districts
from wdn_pymoo.problems._shortage._valves import (
    LIVE,
    Valves,
    beside_tanks,
    enclosed,
    sources,
    unclosable_ends,
)
from wdn_pymoo.problems._shortage._zones import Zones, listed_zones, read_zones

ALWAYS_ON = "always on"
_MOST_DISTRICTS = 200
_MOST_NAMED = 8  # zones that cut others off


class Zoning(NamedTuple):
    """The first ``n_switched`` zones can be shut. ``zone_of`` is by consumer."""

    names: list[str]
    n_switched: int
    zone_of: np.ndarray
    valves: Valves | None
    notes: list[str]


def read_zoning(
    given: Zones | None,
    has_valves: bool,
    system: System,
    share: np.ndarray,
    critical: np.ndarray,
    today: Callable[[], Record],
    room: float,
) -> Zoning:
    """``share`` is that of all demand, by node. ``today`` and ``room`` are for :func:`find_districts`."""
    consumers = np.flatnonzero(share)
    notes: list[str] = []
    if isinstance(given, Integral) and not isinstance(given, bool):
        if not 1 <= (count := int(given)) <= _MOST_DISTRICTS:
            raise InputError(
                f"zones is {given}. Ask for 1 to {_MOST_DISTRICTS}, or list the junctions of each."
            )
        names = [str(number) for number in range(1, count + 1)]
        zone = find_districts(today(), share, count, critical, room)
    elif has_valves:
        names, zone = _closable_zones(given, system, share, critical, notes)
    else:
        zone = np.full(len(share), LIVE)
        names, zone[consumers], notes = read_zones(given, system, consumers)
        zone[critical] = LIVE
    used = np.unique(zone[consumers][zone[consumers] != LIVE]).tolist()
    kept = _kept_on(system, zone, names, used, critical, notes) if has_valves else []
    switched = [at for at in used if at not in kept]
    if not switched:
        raise InputError(
            " ".join(["zones: none can be shut.", *notes, "Give other zones, or a number of them."])
        )
    position = np.full(len(names) + 1, LIVE)
    position[switched] = range(len(switched))
    valves = Valves.around(system, position[zone]) if has_valves else None
    names = [names[at] for at in switched + kept]
    if valves is not None:
        notes.append(f"Valves on {counted(len(valves.pipes), 'pipe')} shut the zones.")
        notes += _cut_off(system, valves, position[zone], share, names)
    position[kept] = range(len(switched), len(names))
    zone_of = position[zone[consumers]]
    if (live := zone_of == LIVE).any():
        if ALWAYS_ON in names:
            raise InputError(
                f"zones: '{ALWAYS_ON}' names the junctions that are never shut. Rename your zone."
            )
        zone_of[live] = len(names)
        names.append(ALWAYS_ON)
        ids = np.array(system.node_ids)[consumers[live]]
        notes.append(
            f"{share[consumers[live]].sum():.1%} of the demand is in no zone that can be shut, "
            f"and is {ALWAYS_ON}: {named('junction', ids)}."
        )
    return Zoning(names, len(switched), zone_of, valves, notes)


def _closable_zones(
    given: Zones | None, system: System, share: np.ndarray, critical: np.ndarray, notes: list[str]
) -> tuple[list[str], np.ndarray]:
    """A user's zones by node, with every boundary on a pipe that can be closed."""
    if given is None:
        raise InputError("shut = 'valves' needs zones. Give their number, such as zones = 6, or list them.")
    listed, where = listed_zones(given, system)
    names = {name: at for at, name in enumerate(dict.fromkeys(listed.values()))}
    zone = np.full(len(share), LIVE)
    zone[system.find("junction", listed, where)] = [names[name] for name in listed.values()]
    fixed = np.arange(system.n_junctions, len(share))
    zone = enclosed(system, zone, np.r_[fixed, np.flatnonzero(share), critical, sources(system)])
    zone[sources(system)] = zone[np.setdiff1d(beside_tanks(system), np.flatnonzero(share))] = LIVE
    while len(ends := unclosable_ends(system, zone)):
        zone[ends] = LIVE
    if idle := [name for name, at in names.items() if not share[zone == at].any()]:
        notes.append(f"Zone {some(idle)} has no demand that valves on pipes can shut, and is left out.")
    return list(names), zone


def _kept_on(
    system: System,
    zone: np.ndarray,
    names: list[str],
    used: list[int],
    critical: np.ndarray,
    notes: list[str],
) -> list[int]:
    """The zones that a critical junction lies in or behind."""
    valves, kept = Valves.around(system, zone), []
    for at in used if len(critical) else ():
        if len(dry := critical[valves.cut_off(system, at)[critical]]):
            kept.append(at)
            ids = named("critical junction", np.array(system.node_ids)[dry])
            notes.append(f"Zone {names[at]} is never shut, since that would cut off {ids}.")
    return kept


def _cut_off(
    system: System, valves: Valves, zone: np.ndarray, share: np.ndarray, names: list[str]
) -> Iterator[str]:
    """Sentences on the zones that leave others or tanks without water, alone or else together."""
    ids, count = np.array(system.node_ids), zone.max() + 1

    def places(lost: np.ndarray) -> str:
        drawing = lost & (share > 0)
        parts = [
            f"{'part of ' * bool(share[(zone == at) & ~lost].any())}zone {names[at]}"
            for at in np.unique(zone[drawing & (zone != LIVE)])
        ]
        for kind, nodes in (("junction", drawing & (zone == LIVE)), ("tank", lost & system.is_tank)):
            parts += [named(kind, ids[nodes])] if nodes.any() else []
        return some(parts)

    told, sentences = np.zeros(len(zone), dtype=bool), []
    for at in range(count):
        lost = valves.cut_off(system, at) & (zone != at)
        if words := places(lost):
            sentences.append(f"Warning: shutting zone {names[at]} also cuts off {words}.")
        told |= lost
    yield from sentences[:_MOST_NAMED]
    if len(sentences) > _MOST_NAMED:
        yield f"Warning: {counted(len(sentences) - _MOST_NAMED, 'more zone')} would cut others off."
    alone = valves.cut_off(system, np.arange(count)) & (zone == LIVE)
    for at in range(count):
        alone |= valves.cut_off(system, np.delete(np.arange(count), at)) & (zone == at)
    if words := places(alone & ~told):
        yield f"Warning: shutting several zones at once can cut off {words}."
