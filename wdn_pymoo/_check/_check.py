"""Running the given network in EPANET, and judging it by the standard that designs must meet."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from wdn_pymoo._check._cases import PeakHour, WholePeriod
from wdn_pymoo._check._failures import Failures
from wdn_pymoo._check._fire import check_fires
from wdn_pymoo._check._islands import find_islands, with_stand_in_sources
from wdn_pymoo._check._of_period import period_result, pumping_remarks, tank_remarks
from wdn_pymoo._check._result import CheckResult
from wdn_pymoo._check._works import build
from wdn_pymoo._core.acceptance import Acceptance, takes_acceptance
from wdn_pymoo._core.keywords import checked_keywords
from wdn_pymoo._core.progress import doing
from wdn_pymoo._io.files import FilePath
from wdn_pymoo._io.quantities import Quantity, parse_amount
from wdn_pymoo._io.reads_tables import reads_tables
from wdn_pymoo._io.record import Reading, sentences_of
from wdn_pymoo._io.shown_units import figure
from wdn_pymoo._io.tables import TableSource
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import Loading, System
from wdn_pymoo.modelling import (
    COLLAPSED,
    CatalogLike,
    Finding,
    FlowsLike,
    HydrantsLike,
    Judgement,
    Terms,
    Verdict,
    assumed_period,
    drawing_junctions,
    durations,
    engine_for_bursts,
    engine_for_fires,
    idle_warnings,
    named,
    read_fires,
)
from wdn_pymoo.network import Network, load_network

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
    bursts: bool = False,
    burst_pressure: Quantity | None = None,
    valves: TableSource | None = None,
    outages: Quantity | None = None,
    works: TableSource | None = None,
    catalog: CatalogLike | None = None,
    job_cost: Quantity | None = None,
    engine: str = "auto",
    **accepted: Any,
) -> CheckResult:
    """Run a network's extended-period simulation in EPANET, repeat it, and say whether it passes.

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
    bursts, burst_pressure
        Shut each pipe in turn at the peak hour. Junctions that are still connected must keep this pressure,
        by default their minimum.
    valves
        A table of isolation valves, with the columns ``link`` and ``node``. A burst then shuts its segment.
    outages
        Hours that each pump, reservoir and tank is out in turn, from the peak. ``burst_pressure`` applies.
    works, catalog, job_cost
        A list of works on pipes to build first, such as a run's ``works.csv``; the price list for them; and
        a cost for each site. Without a price list, the table's own costs count.
    engine
        For fires and bursts, as for :func:`~wdn_pymoo.hydraulics.open_engine`. EPANET always runs the period.
        With ``"auto"`` it also takes a small check for which the solver would first have to be compiled.
    columns, sheet, rows, decimal
        How to read the tables, as for :func:`~wdn_pymoo.network.table_options`.

    Returns
    -------
    CheckResult
        Whether it ``holds``, the ``failures`` as sentences, and tables in m, m/s, L/s, kW and h.

    Examples
    --------
    >>> from wdn_pymoo import cases
    >>> town = cases.hill_town().network
    >>> check(town, min_pressure=20).holds, check(town, min_pressure="40psi").holds
    (True, False)
    """
    given = System(load_network(network))
    if works is None and (catalog is not None or job_cost is not None):
        raise InputError("A price list and a job cost are for a list of works. Add --works TABLE.")
    built = None if works is None else build(given, works, catalog, parse_amount(job_cost or 0, "job_cost"))
    given = System(built.network) if built else given
    islands = find_islands(given)
    system = with_stand_in_sources(given, islands)
    adrift = np.zeros(len(system.node_ids), dtype=bool)
    for island in islands:
        adrift[island] = True
    fires = read_fires(system, fire_flow, fire_pressure, hydrants, hydrant_tag)
    limits = Loading(min_pressure=min_pressure, max_pressure=max_pressure, max_velocity=max_velocity)
    acceptance = Acceptance(no_worse=no_worse_than is not None, **accepted)
    today = None if no_worse_than is None else _today(load_network(no_worse_than), system)
    spans = [0] if peak_only else durations(system, acceptance.no_worse)
    kind = PeakHour if peak_only else WholePeriod
    if today is None or today.node_ids == system.node_ids:
        case = kind(Terms(today or system, spans, limits, acceptance), adrift)
    elif fires is not None or bursts or outages:
        raise InputError(
            "no_worse_than compares fires, bursts and outages only between networks with the same nodes. "
            "Check them without it."
        )
    else:  # areas have been built since
        case = kind(Terms(system, spans, limits, acceptance), adrift)
        terms = Terms(today, spans, Loading(min_pressure=0), acceptance)
        case.compare_with(kind(terms, np.zeros(len(today.node_ids), bool)))
    failures = Failures(given, case.terms, bursts, burst_pressure, valves, outages)
    verdict, service = case.verdict(today and system), case.service(system)
    hydrant_table, asked = None, []
    if fires is not None:
        with doing("Trying the fires"):
            steps = 1 if peak_only or not system.varies else 1 + spans[0] // system.hydraulic_step
            own = engine_for_fires(engine, system, len(fires), steps)
            hydrant_table, finding, warnings = check_fires(system, fires, adrift, own, peak_only, today)
        verdict, asked = verdict.adding([finding]), [*warnings, *fires.describe(system, peak_only)]
    verdict = verdict.adding(
        failures.findings(system, service.min_pressure, engine_for_bursts(engine, system))
    )
    if islands:
        first = Verdict().adding([_stranded(system, adrift)])
        verdict = replace(
            verdict, failures=first.failures + verdict.failures, findings=first.findings + verdict.findings
        )
    result = period_result(given, Judgement(system, {case.name: verdict}), service, adrift, hydrant_table)
    result = result._with_tables(failures.tables)
    found = verdict.findings
    remarks = [
        *idle_warnings(drawing_junctions(system), service),
        *verdict.reasons()[len(verdict.failures) :],
        *(() if peak_only else (*assumed_period(system), *_snapshot(system, result))),
        *(one.sentence for one in found if one.holds and not one.excused and one.criterion in _ALWAYS_SAID),
    ]
    if result.duration:
        remarks += [*tank_remarks(result, acceptance.strict_tanks), *pumping_remarks(result, "file")]
    result = replace(result, remarks=(*remarks, *asked, *given.network.notes))
    return built.added_to(result) if built else result


def _snapshot(system: System, result: CheckResult) -> Iterator[str]:
    """What a file without a duration asks for, where a period is assumed."""
    pressure, junction = result.lowest_pressure.iloc[0]
    if system.period and not system.duration and junction and pressure > COLLAPSED:
        place = named("junction", [junction])
        lowest = figure(pressure, "pressure")
        yield "The file's own snapshot at 0:00 has " + lowest + f" as its lowest pressure, at {place}."


def _today(network: Network, design: System) -> System:
    system = System(network)
    system = with_stand_in_sources(system, find_islands(system))
    if not set(system.node_ids) <= set(design.node_ids) or len(system.pumps) > len(design.pumps):
        raise InputError(
            f"no_worse_than: {network.name} has other nodes or pumps than {design.network.name}. "
            "Give the network that the design was made for."
        )
    return system


def _stranded(system: System, adrift: np.ndarray) -> Finding:
    """Islands fail only if they have demand."""
    ids = tuple(np.array(system.node_ids)[adrift].tolist())
    dry = int(adrift[drawing_junctions(system)].sum())
    words = f"No link joins {named('junction', ids)} to a source"
    words += ", so their demand goes unmet." if dry else "; they have no demand."
    words += " EPANET cannot solve the file until they are joined or deleted. The rest is checked alone."
    return Finding("islands", not dry, 0, dry, "junctions", ids, None, words, noted=not dry)
