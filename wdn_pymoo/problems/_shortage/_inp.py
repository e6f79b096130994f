"""The network's file for the period of a shortage, and with a schedule as its controls or demand patterns.

The engines solve the first and the export is made from it, so the two cannot drift apart.
"""

from collections.abc import Callable, Container, Mapping, Sequence
from typing import Any

import numpy as np

from wdn_pymoo.hydraulics import TRIALS, System
from wdn_pymoo.network import (
    Edit,
    Network,
    NewControl,
    ReleaseLinks,
    RemoveStatistic,
    SetOption,
    SetPattern,
    SetSpeedPattern,
    SetStatus,
    SetTime,
    StartLater,
    SwapDemandPatterns,
    TankToReservoir,
)
from wdn_pymoo.problems._shortage._timeline import DAY, Timeline

_NEVER = 10**9  # s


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


def pressure_driven(network: Network, required: float) -> Network:
    """With demand in proportion to pressure up to ``required`` m, as Eq. 7 counts supply.

    With its usual square root, EPANET fails to balance about one step in forty while zones are cut off.
    """
    options: dict[str, float | str] = {
        "Demand Model": "PDA",
        "Minimum Pressure": 0,
        "Required Pressure": required,
        "Pressure Exponent": 1,
    }
    return network.edited([SetOption(*option) for option in options.items()])


def own_patterns(
    network: Network, zone_of: Mapping[str, int], multipliers: Callable[[int, np.ndarray], np.ndarray]
) -> list[Edit]:
    """Demand patterns for each zone of a network from :func:`for_period`, made from the ones that it has."""
    names = network.free_pattern_ids("supply")
    made: dict[tuple[int, str], str] = {}
    edits: list[Edit] = []
    for junction, patterns in network.demand_patterns.items():
        if (zone := zone_of.get(junction)) is None:
            continue
        for pattern in patterns:
            if (zone, pattern) not in made:
                made[zone, pattern] = next(names)
                given = np.array(network.patterns.get(pattern, [1.0]), dtype=float)
                edits.append(SetPattern(made[zone, pattern], multipliers(zone, given)))
        edits.append(SwapDemandPatterns(junction, {pattern: made[zone, pattern] for pattern in patterns}))
    return edits


def lenient(system: System, is_switched: bool) -> list[Edit]:
    """Where little flows, rounding can fail EPANET's test of convergence, which must not halt the run."""
    more = [SetOption("Trials", TRIALS)] if is_switched and system.trials < TRIALS else []
    return [*more, SetOption("Unbalanced", "Continue 10")]


class Timers:
    """Links that a schedule opens and closes: the zones' valves, pumps, and last the pumps' bypasses.

    A written file has a control for each turn. The engines' file has one for every turn that there can be,
    and a design sets their times.
    """

    def __init__(
        self, system: System, links: np.ndarray, timeline: Timeline, bypasses: Sequence[str] = ()
    ) -> None:
        self._timeline = timeline
        self._ids = [*(system.link_ids[link] for link in links), *bypasses]
        self._taken_over = [*(system.link_ids[link] for link in links if not system.is_pipe[link]), *bypasses]
        self._most = timeline.n_intervals // 2 + 1  # turns of one link one way, with that at the start

    def written(self, is_open: np.ndarray) -> list[Edit]:
        """``is_open`` is by link and interval. Over one day, the controls go by the clock and so repeat."""
        timeline, edits = self._timeline, self._released()
        for name, first in zip(self._ids, is_open[:, 0], strict=True):
            if name in self._taken_over or not first:
                edits.append(SetStatus(name, "OPEN" if first else "CLOSED"))
        for at, link in np.argwhere((is_open != np.roll(is_open, 1, axis=1)).T).tolist():
            time = at * timeline.interval
            when: dict[str, Any] = (
                {"clock": timeline.start + time}
                if timeline.period == DAY
                else {"time": time or timeline.period}
            )
            edits.append(NewControl(self._ids[link], "OPEN" if is_open[link, at] else "CLOSED", **when))
        return edits

    def unset(self) -> list[Edit]:
        """The engines' controls, which come last in their file."""
        return self._released() + [
            NewControl(name, status, time=0)
            for name in self._ids
            for status in ("CLOSED", "OPEN")
            for _ in range(self._most)
        ]

    def _released(self) -> list[Edit]:
        return [ReleaseLinks(self._taken_over)] if self._taken_over else []

    def positions(self, system: System) -> np.ndarray:
        """Of the controls of :meth:`unset`."""
        return np.arange(len(system.controls) - 2 * self._most * len(self._ids), len(system.controls))

    def times(self, is_open: np.ndarray) -> np.ndarray:
        """For those controls, from states by design, link and interval."""
        states = np.concatenate([is_open, is_open[..., :1]], axis=-1)
        turns = np.diff(states, prepend=~states[..., :1])
        acts = np.stack([turns & ~states, turns & states], axis=2)
        times = np.where(acts, self._timeline.interval * np.arange(states.shape[-1]), _NEVER)
        return np.sort(times)[..., : self._most].reshape(len(is_open), -1)
