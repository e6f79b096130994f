"""Water that runs too fast in a fire, although no limit is set on that."""

import numpy as np
import pandas as pd

from wdn_pymoo._io.shown_units import figure
from wdn_pymoo.modelling.constraints._findings import named
from wdn_pymoo.modelling.scenarios.fires._solver import FireSolver
from wdn_pymoo.modelling.scenarios.fires._states import TIME

_FAST = 3.048  # m/s: 10 ft/s, a usual limit in fires
_AT_ONCE = 128  # fires whose flows are held
_CELLS = {"compiled": 3e6, "epanet": 2e5}  # links times fires, at most


def fast_water(table: pd.DataFrame, solver: FireSolver, x: np.ndarray) -> tuple[str, ...]:
    """A warning on the hydrants of a :func:`fire_table` that give their flow, each at its worst moment.

    In a large network, only those with the least pipe to feed them are tried.
    """
    system, fires = solver.system, solver.fires
    area = np.where(system.is_pipe, np.pi / 4 * solver.pipes_of(x)[0] ** 2, 0)
    feed = np.bincount(np.r_[system.start, system.end], np.tile(area, 2))[fires.nodes]
    hydrants = np.argsort(feed / fires.flows, kind="stable")
    hydrants = hydrants[table["holds"].to_numpy()[hydrants]][: int(_CELLS[solver.name] / len(area)) + 1]
    period, times = solver.states.of(x), 3600 * table["time_h"].to_numpy()
    fastest, cause = np.zeros(len(area)), np.zeros(len(area), dtype=int)
    for first in range(0, len(hydrants), _AT_ONCE):
        rows = hydrants[first : first + _AT_ONCE]
        states = np.abs(period[:, TIME] - times[rows, None]).argmin(axis=1)
        flow = solver.solve(x[None], 0, period, states, fires.nodes[rows], fires.flows[rows], keep=True).flow
        velocity = np.nan_to_num(np.abs(flow)) / np.where(area > 0, area, np.inf)
        cause = np.where(velocity.max(axis=0) > fastest, rows[velocity.argmax(axis=0)], cause)
        fastest = np.maximum(fastest, velocity.max(axis=0))
    pipes = np.argsort(-fastest, kind="stable")[: np.count_nonzero(fastest > _FAST)]
    if not len(pipes):
        return ()
    return (
        "Warning: in fires, water runs at over "
        + figure(_FAST, "m/s", ".1f")
        + f" in {named('pipe', np.array(system.link_ids)[pipes])}, and at up to "
        + figure(fastest[pipes[0]], "m/s", ".1f")
        + f" with hydrant {table.index[cause[pipes[0]]]} open.",
    )
