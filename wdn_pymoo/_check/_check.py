"""Running the given network in EPANET, and judging it by the standard that designs must meet."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from wdn_pymoo._check._fire import check_fires
from wdn_pymoo._check._islands import find_islands, with_stand_in_sources
from wdn_pymoo._check._result import CheckResult
from wdn_pymoo._check._tables import Tables
from wdn_pymoo._check._view import check_view
from wdn_pymoo._core.acceptance import Acceptance, takes_acceptance
from wdn_pymoo._core.keywords import checked_keywords
from wdn_pymoo._core.progress import doing
from wdn_pymoo._io.files import FilePath
from wdn_pymoo._io.quantities import Quantity
from wdn_pymoo._io.reads_tables import reads_tables
from wdn_pymoo._io.record import Reading, sentences_of
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import Loading, System
from wdn_pymoo.network import Network, load_network
from wdn_pymoo.problems import (
    SLACK,
    Finding,
    FlowsLike,
    HydrantsLike,
    Service,
    Verdict,
    assumed_period,
    drawing_junctions,
    idle_warnings,
    judge,
    named,
    over_time,
    read_fires,
    read_limits,
    weakest_first,
)

if TYPE_CHECKING:
    from wntr.network import WaterNetworkModel

PressureLike: TypeAlias = float | FilePath | Mapping[str, float | str] | pd.Series | pd.DataFrame
_ALWAYS_SAID = ("min_pressure", "max_pressure", "max_velocity", "fire_flow")


def _with_readings(result: CheckResult, readings: list[Reading]) -> CheckResult:
    return replace(result, remarks=(*result.remarks, *sentences_of(readings)), readings=tuple(readings))


@checked_keywords
@reads_tables(_with_readings)
@takes_acceptance(without=["no_worse"])
@doing("Checking the network")
def check(
    network: "FilePath | WaterNetworkModel | Network",
    min_pressure: PressureLike,
    *,
    max_pressure: PressureLike | None = None,
    max_velocity: float | Mapping[str, float] | None = None,
    peak_only: bool = False,
    no_worse_than: "FilePath | WaterNetworkModel | Network | None" = None,
    fire_flow: FlowsLike | None = None,
    fire_pressure: Quantity | None = None,
    hydrants: HydrantsLike | None = None,
    hydrant_tag: str | None = None,
    engine: str = "auto",
    **accepted: Any,
) -> CheckResult:
    """Run a network through its period in EPANET, repeat that, and say whether it holds.

    Parameters
    ----------
    network
        An EPANET file, a WNTR model or a :class:`~wdn_pymoo.network.Network`.
    min_pressure, max_pressure
        In m, or text with a unit, for every junction that draws water; or a mapping or table by junction.
    max_velocity
        In m/s, for every pipe or by pipe.
    strict_tanks
        Fail a tank that ends under its starting level.
    tanks_may_empty
        Pass a tank that falls to its least level, as long as service goes on.
    periods
        How many to run, each from the levels and statuses that the last one left. By default at least two,
        until the tanks stop falling or 30 days are over.
    peak_only
        Judge the hour of peak demand alone, with the tanks at their first levels.
    no_worse_than
        Today's network, if this one is a design for it. The faults that it has too are listed, and pass.
    fire_flow, fire_pressure
        The flow that each hydrant in turn must give at every step of the period, and the pressure that must
        remain there and at every junction with demand. A flow is m³/s or text such as ``"25L/s"``, or a
        mapping or table of them by junction.
    hydrants, hydrant_tag
        The hydrants, as ids or a table, or by their tag in the file. By default the junctions with demand.
    engine
        For the fires, as for :func:`~wdn_pymoo.hydraulics.open_engine`. EPANET always runs the period.
    columns, sheet, rows, decimal
        How to read the tables, as for :func:`~wdn_pymoo.network.table_options`.
    """
    given = System(load_network(network))
    islands = find_islands(given)
    system = with_stand_in_sources(given, islands)
    adrift = np.zeros(len(system.node_ids), dtype=bool)
    for island in islands:
        adrift[island] = True
    drawing = drawing_junctions(system)
    fires = read_fires(system, fire_flow, fire_pressure, hydrants, hydrant_tag)
    stated = Loading(min_pressure=min_pressure, max_pressure=max_pressure, max_velocity=max_velocity)
    limits = read_limits(system, [Loading()], stated, drawing)
    service = Service(
        np.where(adrift, np.nan, limits.min_pressure[0]),
        np.where(adrift, np.nan, limits.max_pressure[0]),
        np.where(adrift[system.start], np.nan, limits.max_velocity[0]),
    )
    acceptance = Acceptance(no_worse=no_worse_than is not None, **accepted)
    today = None if no_worse_than is None else _today(load_network(no_worse_than), system)
    verdict = judge(system, service, acceptance, today, peak_only)
    run = verdict.run
    assert run is not None
    hydrant_table, asked = None, []
    if fires is not None:
        with doing("Trying the fires"):
            hydrant_table, finding = check_fires(system, fires, adrift, engine, peak_only, today)
        verdict, asked = verdict.adding([finding]), fires.describe(system, peak_only)
    tables = Tables(run, service, adrift)
    cut_off, tanks, pumps = tables.cut_off(drawing), tables.tanks(), tables.pumps()
    if islands:
        first = Verdict().adding([_stranded(cut_off)])
        verdict = replace(
            verdict, failures=first.failures + verdict.failures, findings=first.findings + verdict.findings
        )
    found = verdict.findings
    remarks = [
        *verdict.reasons()[len(verdict.failures) :],
        *(() if peak_only else assumed_period(system)),
        *(one.sentence for one in found if one.holds and not one.excused and one.criterion in _ALWAYS_SAID),
        *(_remarks(tanks, pumps, acceptance.strict_tanks, verdict.holds) if run.duration else ()),
    ]
    junctions, period = tables.junctions(), over_time(run, service.min_pressure)
    short = junctions[junctions["short_by_m"] > 0].sort_values("short_by_m", ascending=False)
    weakest = None if hydrant_table is None else weakest_first(hydrant_table)
    shown = {"Shortfalls": short.iloc[:, :5], "Hydrants": weakest, "Tanks": tanks, "Pumps": pumps}
    return CheckResult(
        network=given.network,
        duration=run.duration,
        verdict=verdict,
        remarks=(*idle_warnings(drawing, limits), *remarks, *asked, *given.network.notes),
        junctions=junctions,
        pipes=tables.pipes(),
        tanks=tanks,
        pumps=pumps,
        cut_off=cut_off,
        tank_levels=period.tank_levels,
        lowest_pressure=period.lowest_pressure,
        pump_power=period.pump_power[pumps.index.tolist()],
        view=check_view(given, run, adrift, service.min_pressure, verdict, shown | {"Cut off": cut_off}),
        fire_flow=hydrant_table,
    )


def _today(network: Network, design: System) -> System:
    system = System(network)
    system = with_stand_in_sources(system, find_islands(system))
    if system.node_ids != design.node_ids or len(system.pumps) != len(design.pumps):
        raise InputError(
            f"no_worse_than: {network.name} has other nodes or pumps than {design.network.name}. "
            "Give the network that the design was made for."
        )
    return system


def _stranded(cut_off: pd.DataFrame) -> Finding:
    """Islands fail only if they have demand."""
    island = cut_off[cut_off["island"]]
    dry = int(island["has_demand"].sum())
    words = f"No link joins {named('junction', island.index)} to a source"
    words += ", so their demand goes unmet." if dry else "; they have no demand."
    words += " EPANET cannot solve the file until they are joined or deleted. The rest is checked alone."
    return Finding("islands", not dry, 0, dry, "junctions", tuple(island.index), None, words, noted=not dry)


def _remarks(tanks: pd.DataFrame, pumps: pd.DataFrame, strict_tanks: bool, holds: bool) -> Iterator[str]:
    fall = (tanks["start_m"] - tanks["end_m"]).sort_values(ascending=False)
    lower = fall.index[fall > SLACK]
    if len(lower) and not strict_tanks:
        worst = tanks.loc[lower[0]]
        levels = f"from {worst['start_m']:.2f} to {worst['end_m']:.2f} m"
        if len(lower) == 1:
            words = f"Tank {lower[0]} ends lower than it began, {levels}."
        else:
            words = f"The {named('tank', lower)} end lower than they began; {lower[0]} falls most, {levels}."
        yield words + " --strict-tanks (strict_tanks=True) makes that a failure."
    elif len(tanks) and holds and not len(lower):
        yield "Every tank ends at its starting level or above."
    if pumps["energy_kwh"].any():
        cost = f", which costs {pumps['cost'].sum():,.2f} at the file's prices" if pumps["cost"].any() else ""
        yield f"Pumping takes {pumps['energy_kwh'].sum():,.0f} kWh{cost}."
