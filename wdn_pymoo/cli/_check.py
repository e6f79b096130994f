"""``wdn-pymoo check``."""

import os
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from wdn_pymoo._core.acceptance import takes_acceptance
from wdn_pymoo.cli import _bursts as burst
from wdn_pymoo.cli import _fire as fire
from wdn_pymoo.cli import _options as flags
from wdn_pymoo.cli import _tables as tables
from wdn_pymoo.cli._options import option, switch
from wdn_pymoo.cli._terminal import NOTHING_FEASIBLE, exit_on_error, preload, progress_bar
from wdn_pymoo.errors import InputError, did_you_mean

_WITH_A_STUDY = {"network", "design", "out", "units", "overwrite"}


@takes_acceptance(without=["no_worse"], annotation=flags.acceptance_flag)
def check(
    context: typer.Context,
    network: Annotated[
        str,
        typer.Argument(
            metavar="NETWORK",
            is_eager=True,
            help="An EPANET file, a study (.toml), hill-town, two-loop or hanoi.",
        ),
    ],
    design: Annotated[
        str | None,
        option("Problem", "FILE", "With a study: a design's EPANET file, whose works are found and priced."),
    ] = None,
    works: Annotated[
        str | None, option("Problem", "TABLE", "Build this list of works first, such as a run's works.csv.")
    ] = None,
    catalog: Annotated[str | None, option("Problem", "FILE", "The price list for --works.")] = None,
    job_cost: Annotated[str | None, option("Problem", "COST", "With --works: a cost for each site.")] = None,
    no_worse: Annotated[
        bool,
        switch("--no-worse", "With --works: faults that the network has without them are listed, and pass."),
    ] = False,
    min_pressure: flags.MinPressure = None,
    max_pressure: flags.MaxPressure = None,
    max_velocity: flags.MaxVelocity = None,
    peak_only: Annotated[
        bool, switch("--peak-only", "Judge the peak-demand hour alone, with the tanks at their first levels.")
    ] = False,
    no_worse_than: Annotated[
        str | None,
        option("Problem", "FILE", "Today's network: faults that it has too are listed, and pass."),
    ] = None,
    fire_flow: fire.Flow = None,
    fire_pressure: fire.Pressure = None,
    hydrants: fire.Hydrants = None,
    hydrant_tag: fire.HydrantTag = None,
    bursts: burst.Bursts = False,
    burst_pressure: burst.Pressure = None,
    valves: burst.Valves = None,
    outages: burst.Outages = None,
    engine: Annotated[
        Literal["auto", "compiled", "epanet"],
        option("Fire flow", "NAME", "What solves fires and bursts: compiled, epanet, or auto."),
    ] = "auto",
    column: tables.Columns = None,
    sheet: tables.Sheet = None,
    rows: tables.Rows = None,
    decimal: tables.Decimal = None,
    out: Annotated[Path | None, option("Output", "DIR", "A folder for the tables and the report.")] = None,
    units: flags.Units = None,
    overwrite: flags.Overwrite = False,
    **accepted: Any,
) -> None:
    """Say whether a network meets the design criteria in EPANET, and if not, why.

    With a study in place of the network, it runs each of the study's scenarios.

    Exit status: 0 it passes, 2 bad input, 3 it fails.
    """
    with exit_on_error(), ExitStack() as stack:
        is_study = network.lower().endswith(".toml")
        _refuse_misplaced(context, is_study)
        tables.refuse_oversized(
            design or network, catalog, works, min_pressure, max_pressure, fire_flow, hydrants
        )
        preload("wdn_pymoo._check")
        from wdn_pymoo import _check
        from wdn_pymoo._io.folder import output_folder
        from wdn_pymoo._io.folder_records import REPORT
        from wdn_pymoo._io.record import recording
        from wdn_pymoo._io.shown_units import Units

        inputs: list[Any] = [network, design, no_worse_than, min_pressure, max_pressure, fire_flow, hydrants]
        inputs += [valves, works, catalog]
        if is_study:
            from wdn_pymoo.study import only_problem, read_study

            with progress_bar():
                study = read_study(network, engine="epanet", units=units)
            inputs += [path for variant in study.variants.values() for path in variant.files.values()]
            units = "us" if study.units.us else "si"
        if out is not None:
            folder = stack.enter_context(output_folder(out, filter(None, inputs)))
            folder.check((*_check.FILES, REPORT), overwrite)
        with progress_bar(), recording():  # the result says what was read, so Python need not warn
            if is_study:
                result = _check.check_problem(only_problem(study), design)
            else:
                source, limit = _network_and_limit(network, min_pressure)
                result = _check.check(
                    source,
                    limit,
                    max_pressure=max_pressure,
                    max_velocity=max_velocity,
                    peak_only=peak_only,
                    no_worse_than=source if no_worse else no_worse_than,
                    works=works,
                    catalog=catalog,
                    job_cost=job_cost,
                    **accepted,
                    fire_flow=fire_flow,
                    fire_pressure=fire_pressure,
                    hydrants=fire.listed(hydrants),
                    hydrant_tag=hydrant_tag,
                    bursts=bursts,
                    burst_pressure=burst_pressure,
                    valves=valves,
                    outages=outages,
                    engine=engine,
                    **tables.keys(column, sheet, rows, decimal),
                )
        gravity = result.view.scenes[0].system.gravity
        shown = Units.chosen(units or "auto", result.network.option("UNITS"), gravity)
        print(result._text(shown), flush=True)
        if out is not None:
            from wdn_pymoo.plots import write_report

            with folder.writing() as new:
                write_report(result, new / REPORT, units=units or "auto")
                result._write_files(new)
            print(f"Wrote the tables, check.json and {REPORT} in {folder.path}")
    raise typer.Exit(0 if result.holds else NOTHING_FEASIBLE)


def _refuse_misplaced(context: typer.Context, is_study: bool) -> None:
    given = {name for name, value in context.params.items() if value and value != "auto"}
    if "design" in given and not is_study:
        raise InputError("--design is for a study: wdn-pymoo check STUDY.toml --design FILE.inp.")
    if "no_worse" in given and "works" not in given and not is_study:
        raise InputError(
            "--no-worse is for --works. For a design's own file, give --no-worse-than TODAY.inp."
        )
    for name in sorted(given - _WITH_A_STUDY) if is_study else ():
        raise InputError(
            f"--{name.replace('_', '-')} is for a network. A study states that in its [problem]."
        )


def _network_and_limit(network: str, min_pressure: str | None) -> tuple[Any, str]:
    from wdn_pymoo.cases import GIVEN

    case = None if os.path.isfile(network) else GIVEN.get(network.lower().replace("_", "-"))
    if case is None and network.replace("-", "").isalnum() and not os.path.exists(network):
        raise InputError(f"'{network}' is neither a file nor a case.{did_you_mean(network, GIVEN)}")
    if case is not None:
        return case.network(), min_pressure or str(case.min_pressure)
    if min_pressure is None:
        raise InputError("A pressure limit is needed. Add, for example, --min-pressure 20m or 40psi.")
    return network, min_pressure
