"""The network's file for the period of a shortage, and with a schedule as its demand patterns.

The engines solve the first and the export is made from it, so the two cannot drift apart.
"""

from collections.abc import Container, Mapping

import numpy as np

from wdn_pymoo.hydraulics import System
from wdn_pymoo.network import (
    Edit,
    Network,
    RemoveStatistic,
    SetOption,
    SetPattern,
    SetSpeedPattern,
    SetTime,
    StartLater,
    SwapDemandPatterns,
    TankToReservoir,
)
from wdn_pymoo.problems._shortage._timeline import Timeline


def for_period(
    system: System,
    timeline: Timeline,
    offset: int,
    pattern: np.ndarray | None,
    sources: Container[str],
    hydraulic_step: int,
) -> Network:
    """The network with time zero ``offset`` s into the file's own time, and a multiplier for every step.

    ``pattern`` replaces those of all demands. A tank among ``sources`` becomes a reservoir.
    """
    network = system.network
    shift = offset + system.pattern_start
    given = {name: np.array(values) for name, values in network.patterns.items()}
    means = {name: timeline.means(values, system.pattern_step, shift) for name, values in given.items()}
    edits: list[Edit] = [SetPattern(name, values) for name, values in means.items()]
    steps = (shift + timeline.step * np.arange(timeline.n_steps)) // system.pattern_step
    names = network.free_pattern_ids("speed")
    for pump, own in network.speed_patterns.items():
        # The mean of off and on is no speed that the pump runs at, and demands may share its pattern.
        if not np.array_equal(speeds := given[own][steps % len(given[own])], means[own]):
            name = next(names)
            edits += [SetPattern(name, speeds), SetSpeedPattern(pump, name)]
    if pattern is not None:
        name = next(network.free_pattern_ids("demand"))
        edits.append(SetPattern(name, pattern))
        for junction, patterns in network.demand_patterns.items():
            edits.append(SwapDemandPatterns(junction, dict.fromkeys(patterns, name)))
    edits += [
        SetTime("Duration", timeline.period),
        StartLater(offset),
        SetTime("Hydraulic Timestep", hydraulic_step),
        SetTime("Pattern Timestep", timeline.step),
        SetTime("Report Timestep", timeline.step),
        SetTime("Pattern Start", 0),
        SetTime("Report Start", 0),
        SetTime("Start ClockTime", timeline.start),
        RemoveStatistic(),
    ]
    edits += [TankToReservoir(row[0]) for row in network.rows("TANKS") if row[0] in sources]
    return network.edited(edits)


def with_patterns(network: Network, zone_of: Mapping[str, int], on: np.ndarray) -> Network:
    """A network from :func:`for_period`, with a zone's demands at 0 in the steps that it is off (Eq. 11)."""
    names = network.free_pattern_ids("supply")
    made: dict[tuple[int, str], str] = {}
    edits: list[Edit] = []
    for junction, patterns in network.demand_patterns.items():
        if (zone := zone_of.get(junction)) is None:
            continue
        for pattern in patterns:
            if (zone, pattern) not in made:
                made[zone, pattern] = next(names)
                multipliers = on[zone].astype(float) * network.patterns.get(pattern, 1.0)
                edits.append(SetPattern(made[zone, pattern], multipliers))
        edits.append(SwapDemandPatterns(junction, {pattern: made[zone, pattern] for pattern in patterns}))
    # Where little flows, rounding noise can fail EPANET's test of convergence, which must not halt the run.
    return network.edited([*edits, SetOption("Unbalanced", "Continue 10")])
