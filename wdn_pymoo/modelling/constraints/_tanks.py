"""The user's own limits on the levels of tanks."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from wdn_pymoo._io.quantities import Quantity, parse_length
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import EMPTY, Outcome, Record, System, clock
from wdn_pymoo.modelling.constraints._constraint import Constraint
from wdn_pymoo.modelling.constraints._findings import Finding, named
from wdn_pymoo.modelling.constraints._margins import SLACK

Levels = Mapping[str, float]  # m above the bottom, by tank id


def read_levels(system: System, levels: Mapping[str, Quantity] | None, name: str) -> Levels:
    """Checked levels in m. ``name`` is the argument's."""
    if levels is not None and not hasattr(levels, "items"):
        raise InputError(f"{name} is {levels!r}. Give levels by tank, such as {{'T1': 3.5}}.")
    found = {}
    for tank, level in () if levels is None else levels.items():
        top = system.max_level[system.find("tank", [tank], name)[0]]
        found[str(tank)] = metres = parse_length(level, f"{name} of tank {tank}")
        if metres > top + 1e-9:
            raise InputError(
                f"{name}: tank {tank} is full at {top:.2f} m, so it cannot be at {metres:.2f} m. "
                "Give its level above the bottom."
            )
    return found


def by_tank(levels: Levels, system: System) -> np.ndarray:
    """NaN for a tank that is not named."""
    return np.array([levels.get(system.node_ids[node], np.nan) for node in system.tanks])


class _TankLevel(Constraint):
    unit = "m"
    place = "tank"
    in_emergencies = False

    def when(self, run: Record, place: int) -> float:
        head = run.trace.head[:, run.system.tanks[place]]
        return float(run.trace.time[head.argmax() if self.is_upper else head.argmin()])


class Reserve(_TankLevel):
    """The water that ordinary days leave in the tanks, for emergencies.

    A new tank begins at its own, and may fall as little below that as any tank may at the end of a period.
    """

    name = "reserve"
    slack = SLACK
    in_later_periods = True

    def __init__(self, system: System, levels: Levels) -> None:
        self._levels = dict.fromkeys(self.ids(system).tolist(), np.nan) | dict(levels)
        first = system.level[system.tanks]
        if (low := first < self.limits(system)).any():
            tank = int(low.argmax())
            raise InputError(
                f"reserve: tank {self.ids(system)[tank]} begins at {first[tank]:.2f} m, under its reserve. "
                "Raise its initial level, or lower the reserve."
            )

    def values(self, outcome: Outcome, system: System) -> np.ndarray:
        return outcome.level_low

    def limits(self, system: System) -> np.ndarray:
        first = dict(
            zip(self.ids(system).tolist(), (system.level[system.tanks] - SLACK).tolist(), strict=True)
        )
        return by_tank(first | self._levels, system) - 1e-6  # a tank may begin at its reserve, in any unit


class NoFullTanks(_TankLevel):
    """No tank may reach its top."""

    name = "tanks_full"
    is_upper = True

    def __init__(self, system: System) -> None:
        if (full := system.level[system.tanks] > self.limits(system)).any():
            raise InputError(
                f"no_full_tanks: {system.network.name} begins with {named('tank', self.ids(system)[full])} "
                "full. Lower the initial level, or leave this limit out."
            )

    def values(self, outcome: Outcome, system: System) -> np.ndarray:
        return outcome.level_high

    def limits(self, system: System) -> np.ndarray:
        return system.max_level[system.tanks] - EMPTY

    def violation(self, margin: np.ndarray) -> np.ndarray:
        return (margin < 0).sum(axis=1)

    def finding(self, run: Record, limits: np.ndarray) -> Finding:
        found = super().finding(run, limits)
        assert isinstance(found.when, float)
        words = f"Water reaches the top of {named('tank', found.where)}, at {clock(found.when)}."
        return replace(found, sentence="No tank fills." if found.holds else words)
