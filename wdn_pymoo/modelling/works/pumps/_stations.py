"""Which pumps are decided, at which speeds they may run, and which of them are interchangeable."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TypeAlias, TypeVar, cast

import numpy as np

from wdn_pymoo._io.quantities import Quantity, parse_share
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import System
from wdn_pymoo.hydraulics import codes as en

T = TypeVar("T")
SpeedsLike: TypeAlias = Sequence[Quantity] | Mapping[str, Sequence[Quantity]]

_FASTEST = 2.0  # of the speed for which a pump's curve is given


@dataclass(frozen=True)
class Station:
    """Identical pumps in parallel, or one alone. ``speeds`` rise, and are relative to the curve's."""

    links: tuple[int, ...]
    speeds: tuple[float, ...]


def decided_pumps(system: System, pumps: Iterable[str] | str | None) -> list[int]:
    """Their positions among the links, in the order of the file."""
    if not len(system.pumps):
        raise InputError(f"{system.network.name} has no pump, so there is nothing to schedule.")
    if pumps is None:
        return system.pumps.tolist()
    links = system.find("pump", [pumps] if isinstance(pumps, str | Real) else pumps, "pumps")
    if not len(links):
        raise InputError("pumps is empty. Name at least one, or leave it out to decide all.")
    return sorted(set(links.tolist()))


def with_added(pumps: Iterable[str] | str | None, added: Mapping[str, str]) -> list[str] | None:
    """Some pumps and those that may be ``added`` beside them. None stays all."""
    if pumps is None:
        return None
    ids = [str(pump) for pump in ([pumps] if isinstance(pumps, str | Real) else pumps)]
    return ids + [pump for pump, twin in added.items() if twin in ids]


def as_twins(by_pump: T, added: Mapping[str, str]) -> T:
    """A mapping by pump, in which each ``added`` one has its twin's value. Anything else stays as it is."""
    if not isinstance(by_pump, Mapping):
        return by_pump
    own = {str(pump): value for pump, value in by_pump.items()}
    return cast(T, {pump: own[twin] for pump, twin in added.items() if twin in own} | own)


def own_speed(system: System, link: int) -> float:
    """The highest speed at which the file runs a pump."""
    if pattern := system.speed_pattern[link]:
        return float(system.patterns[pattern].max()) or 1.0
    speeds = [0.0 if system.closed[link] else system.setting[link]]
    for action in (control.action for control in system.controls if control.link == link):
        speeds.append(1.0 if action.startswith("OPEN") else 0.0 if action[0].isalpha() else float(action))
    for rule in system.rules:
        for one in (one for one in (*rule.then, *rule.otherwise) if one.link == link):
            speeds.append(1.0 if one.status == en.R_IS_OPEN else one.setting)
    return float(max(speeds) or system.setting[link] or 1.0)


def _checked_speeds(given: object, name: str) -> tuple[float, ...]:
    values = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    speeds = sorted({parse_share(value, name) for value in values} - {0.0})
    if not speeds or speeds[-1] > _FASTEST:
        raise InputError(
            f"{name} is {given!r}. Give speeds above 0 and up to {_FASTEST:g}, as shares of the speed of "
            "the pump's curve, such as 0.8, 0.9 and 1."
        )
    return tuple(speeds)


def speeds_by_pump(
    system: System, links: list[int], speeds: SpeedsLike | None
) -> dict[int, tuple[float, ...]]:
    """The speeds at which each decided pump may run."""
    if speeds is not None and not isinstance(speeds, Mapping):
        return dict.fromkeys(links, _checked_speeds(speeds, "speeds"))
    found: dict[int, tuple[float, ...]] = {link: (own_speed(system, link),) for link in links}
    for name, given in (speeds or {}).items():
        if (link := int(system.find("pump", [name], "speeds")[0])) not in found:
            raise InputError(f"speeds: pump {name} is not among the pumps to decide. Add it to pumps.")
        found[link] = _checked_speeds(given, f"speeds of pump {name}")
    return found


def links_at_nodes(system: System) -> list[list[int]]:
    """The links that meet at each node."""
    around: list[list[int]] = [[] for _ in system.node_ids]
    for link, ends in enumerate(zip(system.start.tolist(), system.end.tolist(), strict=True)):
        for node in ends:
            around[node].append(link)
    return around


def stations(
    system: System, speeds: Mapping[int, tuple[float, ...]], traits: Mapping[int, Hashable] | None = None
) -> list[Station]:
    """Group the pumps that have the same curves, prices, speeds, ``traits`` and pipes, between two nodes.

    ``system`` has no controls on these pumps any more.
    """
    around, operated = links_at_nodes(system), system.operated_links()
    busy = {
        *system.demand_node[system.demand_base != 0].tolist(),
        *np.flatnonzero(system.has_emitter).tolist(),
    }
    premises = [premise for rule in system.rules for premise in rule.premises]
    watched = {p.place for p in premises if p.variable in (en.R_STATUS, en.R_SETTING, en.R_FLOW)}

    def pipework(link: int, node: int) -> tuple[Hashable, ...]:
        """The pipes that serve one side of a pump alone, and the node at which they end."""
        pieces: list[Hashable] = []
        while node < system.n_junctions and node not in busy and len(around[node]) == 2:
            link = sum(around[node]) - link
            if not system.is_pipe[link] or link in operated or link in watched:
                break
            facing = system.kind[link] == en.CVPIPE and system.start[link] == node
            fields = system.kind, system.closed, system.length, system.diameter, system.roughness
            pieces.append((facing, system.minor_loss[link], *(field[link] for field in fields)))
            node = int(system.start[link] + system.end[link]) - node
        return (*pieces, node)

    groups: dict[Hashable, list[int]] = defaultdict(list)
    for link in speeds:
        pump = int(system.pumps.searchsorted(link))
        likeness = (
            system.curves[link].tobytes() if link in system.curves else system.power[link],
            system.efficiency_curves[pump].tobytes(),
            (system.price[pump] * system.patterns[system.price_pattern[pump]]).tobytes(),
            pipework(link, int(system.start[link])),
            pipework(link, int(system.end[link])),
            speeds[link],
            traits[link] if traits else None,
        )
        groups[link if link in watched else likeness].append(link)
    return [Station(tuple(links), speeds[links[0]]) for links in groups.values()]
