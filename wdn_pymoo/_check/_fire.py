"""The fire flow that the given network can give."""

from dataclasses import replace

import numpy as np
import pandas as pd

from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import System
from wdn_pymoo.modelling import Finding, Fires, FireSolver, fast_water, fire_finding, fire_table

_AS_GIVEN = np.empty(0, dtype=int)  # a design without variables
_SLACK = 0.01  # the share of today's flow that a hydrant may lose


def check_fires(
    system: System, fires: Fires, adrift: np.ndarray, engine: str, peak_only: bool, today: System | None
) -> tuple[pd.DataFrame, Finding, tuple[str, ...]]:
    """Each hydrant's row, the verdict and any warning. ``adrift`` marks the nodes of islands.

    The verdict excuses hydrants that give no less than they do in ``today``'s network, if that is given.
    """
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
    finding = fire_finding(table, solver, _AS_GIVEN)
    if today is not None and not finding.holds:
        failing = np.flatnonzero(~table["holds"])
        before = check_fires(today, fires, adrift, engine, peak_only, None)[0].iloc[failing]
        now, then = (one["available_flow_l_s"].to_numpy() for one in (table.iloc[failing], before))
        if not before["holds"].any() and (now >= (1 - _SLACK) * then).all():
            finding = replace(finding, holds=True, excused=True)
    return table, finding, fast_water(table, solver, _AS_GIVEN)
