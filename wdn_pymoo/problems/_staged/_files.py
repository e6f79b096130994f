"""Edits that turn the file of the whole future network into that of one tree node."""

from collections.abc import Collection, Mapping

import numpy as np

from wdn_pymoo.hydraulics import System
from wdn_pymoo.network import (
    Edit,
    Network,
    RemoveElements,
    RemoveOperation,
    ScaleDemands,
    SetDemand,
    SetOption,
    SetPumpCurve,
    SetSpeedPattern,
    SetStatus,
    SetTime,
    StartLater,
)


def without(network: Network, nodes: Collection[str], links: Collection[str]) -> Network:
    """A copy in which every line about these nodes and links is a comment."""
    return network.edited([RemoveElements(nodes, links)])


def unwatched(network: Network, nodes: Collection[str]) -> Network:
    """A copy without the controls and rules that mention these nodes."""
    return network.edited([RemoveOperation(nodes)])


def held(network: Network, closed: Mapping[str, bool]) -> Network:
    """A copy in which these pumps and valves are open or closed, free of controls, rules and speeds."""
    if not closed:
        return network
    edits: list[Edit] = [RemoveOperation(links=closed)]
    edits += [SetSpeedPattern(link, None) for link in closed if link in network.speed_patterns]
    edits += [SetStatus(link, "CLOSED" if shut else "OPEN") for link, shut in closed.items()]
    return network.edited(edits)


def at_moment(system: System, time: int) -> Network:
    """A copy that is one steady state, ``time`` s into the period, with tanks at their initial levels."""
    return system.network.edited([SetTime("Duration", 0), SetTime("Report Start", 0), StartLater(time)])


def with_duties(network: Network, duties: Mapping[str, tuple[float, float]]) -> Network:
    """A copy in which each pump has a one-point curve through its flow (m³/s) and head (m)."""
    return network.edited(SetPumpCurve(pump, [duty]) for pump, duty in duties.items())


def scaled(network: Network, factors: Mapping[str, float]) -> Network:
    """A copy with these junctions' base demands multiplied. Categories and patterns stay."""
    junctions = [row[0] for row in network.rows("JUNCTIONS")]
    return network.edited(ScaleDemands(name, factors[name]) for name in junctions if name in factors)


def with_demands(network: Network, system: System, demand: np.ndarray) -> Network:
    """A copy in which each junction has one constant demand, given in m³/s by the system's node."""
    flows = dict(zip(system.node_ids, demand, strict=True))
    demands = [SetDemand(row[0], flows[row[0]]) for row in network.rows("JUNCTIONS")]
    return network.edited([*demands, SetOption("Demand Multiplier", 1)])
