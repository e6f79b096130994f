"""Keeping a period's steps in bounded memory."""

import numpy as np

from wdn_pymoo.hydraulics._epanet_run import Step
from wdn_pymoo.hydraulics._period import trace_room
from wdn_pymoo.hydraulics._system import System


class KeptSteps:
    """Every step while there is room. Past that, evenly spaced ones and those that hold an extreme."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.room = trace_room(system)
        self.steps: list[Step] = []

    def add(self, step: Step) -> Step:
        """Keep and return the next step. Drop up to half of the earlier ones if there are too many."""
        self.steps.append(step)
        if len(self.steps) > self.room:
            self.steps = [self.steps[index] for index in sorted(self._worth_keeping())]
        return step

    def _worth_keeping(self) -> set[int]:
        steps, count = self.steps, self.room // 4
        times = np.array([step.time for step in steps])
        kept = times.searchsorted(np.linspace(times[0], times[-1], count), side="right") - 1
        pressure = np.array([step.head for step in steps]) - self.system.elevation
        flow = np.abs([step.flow for step in steps])
        holders = np.concatenate([pressure.argmin(axis=0), pressure.argmax(axis=0), flow.argmax(axis=0)])
        held = np.bincount(holders, minlength=len(steps))
        drawing = pressure[:, self.system.demand_node[self.system.demand_base > 0]]
        telling = (
            drawing.min(axis=1, initial=np.inf).argmin(),
            pressure.max(axis=1).argmax(),
            np.argmax([step.cut_off for step in steps]),
            np.argmin([step.balanced for step in steps]),
        )
        return {*kept, *np.argsort(-held, kind="stable")[:count], *map(int, telling)}
