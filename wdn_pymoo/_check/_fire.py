"""The fire flow that the given network can give."""

from dataclasses import replace

import numpy as np
import pandas as pd

from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import System
from wdn_pymoo.problems import Finding, Fires, FireSolver, fire_finding, fire_table

_AS_GIVEN = np.empty(0, dtype=int)  # a design without variables


def check_fires(
    system: System, fires: Fires, adrift: np.ndarray, engine: str, peak_only: bool = False
) -> tuple[pd.DataFrame, Finding]:
    """Each hydrant's row, and the verdict. ``adrift`` marks the nodes of islands, which have no water."""
    fires = replace(fires, watched=fires.watched[~adrift[fires.watched]])
    if adrift[fires.nodes].all():
        raise InputError(
            f"{system.network.name}: no link joins any of the hydrants to a source. Name others."
        )
    solver = FireSolver(system, fires, engine=engine, peak_only=peak_only)
    table = fire_table(solver, _AS_GIVEN)
    dry = table.index[adrift[fires.nodes]]
    table.loc[dry, ["pressure_m", "available_flow_l_s", "pressure_at_peak_m"]] = 0.0
    table.loc[dry, "limiting_junction"], table.loc[dry, "holds"] = dry, False
    return table, fire_finding(table, solver, _AS_GIVEN)
