"""What every check tells of the ordinary period."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from wdn_pymoo._check._result import CheckResult
from wdn_pymoo._check._tables import Tables
from wdn_pymoo._check._view import check_view
from wdn_pymoo._io.shown_units import figure
from wdn_pymoo.hydraulics import System
from wdn_pymoo.modelling import SLACK, Judgement, Service, drawing_junctions, named, weakest_first
from wdn_pymoo.problems import over_time


def period_result(
    given: System,
    judgement: Judgement,
    service: Service,
    adrift: np.ndarray,
    hydrants: pd.DataFrame | None = None,
) -> CheckResult:
    """The tables and the view, with no remarks yet. ``adrift`` marks the nodes of islands."""
    run, verdict = judgement.run, judgement.verdict
    tables, period = Tables(run, service, adrift), over_time(run, service.min_pressure)
    junctions, tanks, pumps = tables.junctions(), tables.tanks(), tables.pumps()
    cut_off = tables.cut_off(drawing_junctions(run.system))
    short = junctions[junctions["short_by_m"] > 0].sort_values("short_by_m", ascending=False)
    weakest = None if hydrants is None else weakest_first(hydrants)
    shown = {"Shortfalls": short.iloc[:, :5], "Hydrants": weakest, "Tanks": tanks, "Pumps": pumps}
    return CheckResult(
        network=given.network,
        duration=run.duration,
        verdict=verdict,
        remarks=(),
        junctions=junctions,
        pipes=tables.pipes(),
        tanks=tanks,
        pumps=pumps,
        cut_off=cut_off,
        tank_levels=period.tank_levels,
        lowest_pressure=period.lowest_pressure,
        pump_power=period.pump_power[pumps.index.tolist()],
        view=check_view(given, run, adrift, service.min_pressure, verdict, shown | {"Cut off": cut_off}),
        scenarios=judgement.table(),
        fire_flow=hydrants,
    )


def tank_remarks(result: CheckResult, strict_tanks: bool) -> Iterator[str]:
    """On how the tanks end."""
    tanks = result.tanks
    fall = (tanks["start_m"] - tanks["end_m"]).sort_values(ascending=False)
    lower = fall.index[fall > SLACK]
    if len(lower) and not strict_tanks:
        worst = tanks.loc[lower[0]]
        levels = "from " + figure(worst["start_m"], "m", bare=True) + " to " + figure(worst["end_m"], "m")
        if len(lower) == 1:
            words = f"Tank {lower[0]} ends lower than it began, "
        else:
            words = f"The {named('tank', lower)} end lower than they began; {lower[0]} falls most, "
        yield words + levels + ". --strict-tanks (strict_tanks=True) makes that a failure."
    elif len(tanks) and result.holds and not len(lower):
        yield "Every tank ends at its starting level or above."


def pumping_remarks(result: CheckResult, priced_by: str) -> Iterator[str]:
    """On the period's energy, at the prices of the ``"file"`` or the ``"study"``."""
    energy, cost = result.pumps["energy_kwh"].sum(), result.pumps["cost"].sum()
    if energy:
        priced = f", which costs {cost:,.2f} at the {priced_by}'s prices" if cost else ""
        yield f"Pumping takes {energy:,.0f} kWh{priced}."
