"""Running designs through the period, and noting only what each step would be started from."""

import numpy as np

from wdn_pymoo._core.jit import kernel
from wdn_pymoo.hydraulics import _k_layout as at
from wdn_pymoo.hydraulics import _k_period_layout as on
from wdn_pymoo.hydraulics._k_lanes import LANES, put
from wdn_pymoo.hydraulics._k_layout import Physics, Work
from wdn_pymoo.hydraulics._k_period import begin, pass_time, solve_step
from wdn_pymoo.hydraulics._k_period_layout import Ledger, Operation, Patience
from wdn_pymoo.hydraulics._k_steady import load_designs
from wdn_pymoo.hydraulics._loops import Graph


@kernel
def note_moments(
    graph: Graph,
    physics: Physics,
    plan: Operation,
    work: Work,
    ledger: Ledger,
    until: Patience,
    designs: tuple[np.ndarray, np.ndarray, np.ndarray],
    devices: np.ndarray,
    out: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray],
) -> None:
    """Fill each design's count of steps, and by step the time, the sources' heads and the devices' state.

    ``designs`` is as for :func:`load_designs`. Steps for which the arrays have no room are only counted.
    """
    pipes, design, operation = designs
    taken, time, head, closed, setting = out
    for first in range(0, len(taken), LANES):
        load_designs(physics, work, pipes, design, operation, first)
        put(ledger.clock, 0, on.KEEP_FLOWS, 0.0)
        begin(physics, plan, work, ledger)
        running = True
        while running:
            solve_step(graph, physics, plan, work, ledger, until)
            for lane in range(min(LANES, len(taken) - first)):
                row = first + lane
                taken[row] = int(ledger.clock[0, on.STEPS, lane])
                step = taken[row] - 1
                if not ledger.clock[0, on.TOOK_STEP, lane] or step >= time.shape[1]:
                    continue
                time[row, step] = ledger.clock[0, on.NOW, lane]
                for source in range(head.shape[2]):
                    head[row, step, source] = work.node[at.HEAD, graph.n_junctions + source, lane]
                for place in range(len(devices)):
                    closed[row, step, place] = work.device[at.MODE, devices[place], lane] == at.OFF
                    value = work.device[at.SETTING, devices[place], lane]
                    setting[row, step, place] = value if value > at.FIXED else np.nan
            running = pass_time(physics, plan, work, ledger)
