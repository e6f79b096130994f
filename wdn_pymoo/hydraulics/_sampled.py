"""A whole period as :class:`Results` at its regular times, from either period engine."""

from collections.abc import Sequence

import numpy as np

from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics._engine import Batch, Choices, Engine, Status
from wdn_pymoo.hydraulics._epanet_period import EpanetPeriod
from wdn_pymoo.hydraulics._period import PeriodEngine
from wdn_pymoo.hydraulics._state import State


class SampledPeriod(Engine):
    """Each loading is a time of the period, and gets the step that is in force then."""

    _links_per_task = 4_000

    def __init__(self, period: PeriodEngine, states: Sequence[State]) -> None:
        levers = period.levers
        choices = Choices(levers.pipes, levers.optional, levers.pipes[:0], levers.links)
        super().__init__(period.system, states, choices, period.threads, period.reason)
        self.name, self.period = period.name, period

    def _in_epanet(self) -> Engine:
        period = EpanetPeriod(self.system, self.period.levers, self.period.duration, self.threads)
        period.reason = self.reason
        return SampledPeriod(period, self.states)

    def _solve(self, batch: Batch, out: tuple[np.ndarray, ...]) -> None:
        if batch.demand.shape[2] or len(batch.loadings) != len(self.states):
            raise InputError(
                "A whole period is solved with the file's own demands, and at every one of its times."
            )
        head, flow, drawn, fed, status = out
        system, times = self.system, np.array([state.time for state in self.states])
        designs = self.period.designs(
            diameter=batch.diameter, roughness=batch.roughness, closed=batch.closed > 0, setting=batch.setting
        )
        for row in range(len(status)):
            trace = self.period.regular_trace(designs.rows(slice(row, row + 1)))
            steps = np.searchsorted(trace.time, times, side="right") - 1
            head[row], flow[row] = trace.head[steps], trace.flow[steps]
            drawn[row], fed[row] = trace.demand[steps], trace.connected[steps]
            # A time fails with any step since the time before it.
            failed = np.diff(np.cumsum(~trace.balanced)[steps], prepend=0) > 0
            failed |= ~trace.balanced[steps] | (times > trace.time[-1])
            flow[row, failed], drawn[row, failed, system.n_junctions :] = 0, 0
            np.copyto(head[row], system.elevation, where=~fed[row] | failed[:, None])
            status[row] = np.where(failed, Status.UNCONVERGED, Status.SOLVED)
            status[row, (~fed[row] & (drawn[row] != 0)).any(axis=1)] = Status.CUT_OFF
