"""Edits to the network's file: its times, its prices, and who commands the pumps.

The engines solve the same text that is exported, so the two cannot drift apart.
"""

import math
from collections import Counter
from collections.abc import Collection, Mapping

import numpy as np

from wdn_pymoo.hydraulics import DAY, System
from wdn_pymoo.modelling.constraints._findings import named
from wdn_pymoo.modelling.objectives._tariff import Tariff
from wdn_pymoo.network import (
    Edit,
    Network,
    ReleaseLinks,
    SetDemandCharge,
    SetPattern,
    SetPrice,
    SetSpeedPattern,
    SetTime,
)


def retimed(system: System, step: int, duration: int) -> Network:
    """The network with patterns in steps of ``step`` s, which divides the file's own, and a duration."""
    edits: list[Edit] = []
    if step < system.pattern_step:
        times = system.pattern_step // step
        edits += [
            SetPattern(name, np.repeat(values, times)) for name, values in system.network.patterns.items()
        ]
        edits.append(SetTime("Pattern Timestep", step))
    if system.pattern_start and step % system.report_step:
        # With a pattern start, EPANET passes over a change of pattern unless a report falls due there.
        edits.append(SetTime("Report Timestep", math.gcd(step, system.report_step)))
    if duration != system.duration:
        edits.append(SetTime("Duration", duration))
    return system.network.edited(edits)


def daily_pattern(system: System, by_minute: np.ndarray) -> np.ndarray:
    """The multipliers that give a value for each minute of the clock."""
    times = np.arange(0, DAY, system.pattern_step) - system.pattern_start + system.clock
    return by_minute[times % DAY // 60]


def priced(system: System, tariff: Tariff) -> Network:
    """The network with the tariff's prices and demand charge in place of its own."""
    names = system.network.free_pattern_ids("tariff")
    edits: list[Edit] = []
    # The price for all pumps comes first, since it replaces their own.
    for pump in sorted(tariff.prices, key=lambda pump: pump is not None):
        name = next(names)
        edits += [SetPattern(name, daily_pattern(system, tariff.prices[pump])), SetPrice(1, name, pump)]
    if tariff.demand_charge is not None:
        edits.append(SetDemandCharge(tariff.demand_charge))
    return system.network.edited(edits)


def with_carbon(network: Network, multipliers: np.ndarray) -> tuple[Network, int]:
    """The network with one more pattern, which EPANET itself does not use, and that pattern's position."""
    name = next(network.free_pattern_ids("carbon"))
    return network.edited([SetPattern(name, multipliers)]), len(network.patterns) + 1


def taken_over(network: Network, pumps: Collection[str]) -> tuple[Network, dict[str, str]]:
    """The network with nothing that commands these pumps, and by pump what did, in words."""
    controls = Counter(row[1] for row in network.rows("CONTROLS"))
    taken = {}
    for pump in (row[0] for row in network.rows("PUMPS") if row[0] in pumps):
        parts = []
        if controls[pump]:
            parts.append("1 control" if controls[pump] == 1 else f"{controls[pump]} controls")
        if rules := network.rules_on(pump):
            parts.append(named("rule", rules))
        if pump in network.speed_patterns:
            parts.append(f"pattern {network.speed_patterns[pump]}")
        if parts:
            taken[pump] = ", ".join(parts)
    return network.edited([ReleaseLinks(pumps)]), taken


def with_patterns(network: Network, speeds: Mapping[str, np.ndarray]) -> Network:
    """A network from :func:`taken_over`, with a pattern of speeds for each of these pumps."""
    pumps = (row[0] for row in network.rows("PUMPS") if row[0] in speeds)
    edits: list[Edit] = []
    for pump, name in zip(pumps, network.free_pattern_ids("timetable"), strict=False):
        edits += [SetPattern(name, speeds[pump]), SetSpeedPattern(pump, name)]
    return network.edited(edits)
