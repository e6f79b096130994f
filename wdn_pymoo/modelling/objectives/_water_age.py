"""The age of the water at the taps, by EPANET's quality solver."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wdn_pymoo.hydraulics import DAY, System
from wdn_pymoo.hydraulics import codes as en
from wdn_pymoo.modelling._batch import Batch
from wdn_pymoo.modelling.objectives._objective import Objective
from wdn_pymoo.modelling.scenarios._case import Case
from wdn_pymoo.network import EpanetError, Network, Project, SetTime

_SETTLING = 14 * DAY  # s through which the period is repeated, since all water starts fresh
_INITQUAL, _QUALITY, _AGE = 4, 12, 2  # the toolkit's codes


def mean_age(system: System) -> float:
    """h, weighted by demand, in the last of the periods that fill a fortnight. NaN if EPANET fails."""
    span = system.period or DAY
    repeats = math.ceil(_SETTLING / span)
    project = Project(_repeated(system, span, repeats).epanet_bytes())
    nodes = range(1, len(system.node_ids) + 1)
    aged = drawn = 0.0
    try:
        project.call("setqualtype", _AGE, b"", b"", b"")
        project.call("setoption", en.UNBALANCED, 10.0)
        for node in nodes:
            project.call("setnodevalue", node, _INITQUAL, 0.0)
        for time, lasts in _steps(project):
            if time >= (repeats - 1) * span:
                water = lasts * np.maximum(system.demand(time), 0)
                aged += water @ [project.get("getnodevalue", node, _QUALITY) for node in nodes]
                drawn += water.sum()
    except EpanetError:
        return math.nan
    finally:
        project.close()
    return aged / drawn if drawn else 0.0


def _repeated(system: System, span: int, repeats: int) -> Network:
    """The file for several periods, in each of which timers act, on links that start as at first."""
    rows = zip(system.controls, system.network.rows("CONTROLS"), strict=True)
    timers = [(one, row) for one, row in rows if one.kind == en.TIMER and one.level < span]
    orders = [
        (system.link_ids[link], "CLOSED" if system.closed[link] else "OPEN", 0.0)
        for link in {one.link for one, _ in timers}
        if system.kind[link] <= en.PUMP
    ]
    orders += [(row[1], row[2], one.level) for one, row in timers]
    later = [
        ["LINK", link, status, "AT", "TIME", (done * span + time) / 3600]
        for done in range(1, repeats)
        for link, status, time in orders
    ]
    return system.network.with_rows("CONTROLS", later).edited([SetTime("Duration", repeats * span)])


def _steps(project: Project) -> Iterator[tuple[int, int]]:
    """The time of each and how long it lasts, in s, once the water has moved to its end."""
    for solver in "HQ":
        project.call(f"open{solver}")
        project.call(f"init{solver}", 0)
    lasts = 1
    while lasts:
        time = project.get("runH", out="l")
        project.get("runQ", out="l")
        lasts = project.get("nextH", out="l")
        project.get("nextQ", out="l")
        yield time, lasts


@dataclass(frozen=True)
class WaterAge(Objective):
    """Of each design's own file, under the ``ordinary`` scenario. A design that fails is not run."""

    ordinary: Case | None = None

    def values(self, batch: Batch) -> np.ndarray:
        assert self.ordinary is not None
        given = self.ordinary.terms.given.network
        ages = np.full(len(batch.X), np.nan)
        for row in np.flatnonzero(~batch.failed):
            edits = [*batch.evaluator.variables.edits(batch.X[row]), *self.ordinary.edits()]
            ages[row] = mean_age(System(given.edited(edits)))
        return ages
