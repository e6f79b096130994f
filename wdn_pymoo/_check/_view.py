"""A check for the figures and the report."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from wdn_pymoo.hydraulics import Record, System
from wdn_pymoo.problems import Headline, Verdict, View, by_link, period_view


def check_view(
    given: System,
    run: Record,
    adrift: np.ndarray,
    min_pressure: np.ndarray,
    verdict: Verdict,
    tables: Mapping[str, pd.DataFrame | None],
) -> View:
    """The map is of the given network, without the stand-in sources of its islands."""
    view = period_view(run, verdict.findings, min_pressure).judged_by(verdict)
    scene, power = view.scenes[0], run.outcome
    pressure = np.where(adrift[: given.n_junctions], np.nan, scene.pressure)
    velocity = by_link(np.where(adrift[run.system.start], np.nan, scene.velocity), run.system, given, np.nan)
    totals = (
        Headline("Pump energy", float(power.energy.sum()), "kWh"),
        Headline("Energy cost, at the file's prices", float(power.energy_cost.sum())),
    )
    return replace(
        view,
        scenes=(replace(scene, system=given, pressure=pressure, velocity=velocity, diameter=given.diameter),),
        tables={title: table for title, table in tables.items() if table is not None and len(table)},
        headlines=tuple(total for total in totals if total.value > 0),
    )
