"""``wdn-pymoo schedule``."""

import os
from typing import Annotated, Any

import typer

from wdn_pymoo._core.acceptance import takes_acceptance
from wdn_pymoo.cli import _options as flags
from wdn_pymoo.cli import _tables as tables
from wdn_pymoo.cli._options import option, split, switch
from wdn_pymoo.cli._studies import ChoiceFlags, OutputFlags, SearchFlags, run_model
from wdn_pymoo.cli._terminal import exit_on_error
from wdn_pymoo.errors import InputError


def _by_id(entries: list[str] | None, flag: str, example: str) -> dict[str, str] | None:
    """The values of a repeated flag such as ``--tank P1=T1``."""
    pairs = [entry.rpartition("=") for entry in entries or []]
    for entry, (name, _, value) in zip(entries or [], pairs, strict=True):
        if not name.strip() or not value.strip():
            raise InputError(f"{flag} is '{entry}'. Write it like {flag} {example}, and repeat it for more.")
    return {name.strip(): value.strip() for name, _, value in pairs} or None


def _speeds(entries: list[str] | None) -> object:
    if entries and len(entries) == 1 and "=" not in entries[0]:
        return split(entries[0], "--speeds")
    by_pump = _by_id(entries, "--speeds", "P1=0.8,0.9,1")
    return by_pump and {pump: split(text, "--speeds") for pump, text in by_pump.items()}


@takes_acceptance(annotation=flags.acceptance_flag)
def schedule(
    network: Annotated[
        str, typer.Argument(metavar="NETWORK", is_eager=True, help="An EPANET file, or hill-town-pumping.")
    ],
    out: flags.Out,
    min_pressure: flags.MinPressure = None,
    tariff: Annotated[
        str | None,
        option("Prices", "TABLE", "Rows such as '22:00-06:00, 0.08', or one price. Default: the file's."),
    ] = None,
    demand_charge: Annotated[
        str | None, option("Prices", "V", "The price of each kW of the peak. Default: the file's.")
    ] = None,
    carbon: Annotated[str | None, option("Prices", "KG", "kg for a kWh, or a table like the tariff.")] = None,
    objectives: Annotated[
        str | None,
        option("Problem", "A,B", "Any of cost, energy, starts, peak_power, carbon. Default: cost."),
    ] = None,
    pumps: Annotated[str | None, option("Problem", "ID,ID", "Decide only these pumps.")] = None,
    control: Annotated[
        str | None,
        option("Problem", "HOW", "timetable (the default), or levels: the tank levels to start and stop at."),
    ] = None,
    interval: Annotated[
        str | None, option("Problem", "T", "A timetable's step, such as 30min. Default: 1h.")
    ] = None,
    repeat: Annotated[
        str | None,
        option("Problem", "T", "A timetable's length. Default: the days after which demands repeat."),
    ] = None,
    speeds: Annotated[
        list[str] | None,
        option("Problem", "[PUMP=]S,S", "Speeds to choose from, such as 0.8,0.9,1. Repeat it by pump."),
    ] = None,
    tank: Annotated[
        list[str] | None,
        option(
            "Problem", "PUMP=TANK", "For levels: a pump's tank. Default: as its controls, or the nearest."
        ),
    ] = None,
    max_starts: Annotated[int | None, option("Problem", "N", "The most starts of a pump in a day.")] = None,
    min_run: Annotated[str | None, option("Problem", "T", "A pump's shortest run, such as 2h.")] = None,
    min_rest: Annotated[str | None, option("Problem", "T", "A pump's shortest rest.")] = None,
    max_pressure: flags.MaxPressure = None,
    max_velocity: flags.MaxVelocity = None,
    end_level: Annotated[
        list[str] | None, option("Problem", "TANK=L", "A tank's least level at the end, in m or with a unit.")
    ] = None,
    no_full_tanks: Annotated[bool, switch("--no-full-tanks", "No tank may reach its top.")] = False,
    column: tables.Columns = None,
    sheet: tables.Sheet = None,
    rows: tables.Rows = None,
    decimal: tables.Decimal = None,
    algorithm: flags.Algorithm = None,
    seconds: flags.Seconds = None,
    evals: flags.Evals = None,
    seed: flags.Seed = 1,
    engine: flags.Engine = "auto",
    method: flags.Method = None,
    utility: flags.Utility = None,
    weight: flags.Weight = None,
    disagreement: flags.Disagreement = None,
    budget: flags.Budget = None,
    best: flags.Best = None,
    ranges: flags.Range = None,
    max_designs: flags.MaxDesigns = 2000,
    overwrite: flags.Overwrite = False,
    resume: flags.Resume = False,
    units: flags.Units = None,
    **accepted: Any,
) -> None:
    """Schedule a network's pumps: the cheapest timetable, or tank levels, with which it holds.

    Exit status: 0 done, 2 bad input, 3 nothing feasible found, 130 interrupted.
    """
    with exit_on_error():
        if os.path.isfile(network) and min_pressure is None:
            raise InputError("A pressure limit is needed. Add, for example, --min-pressure 20m or 40psi.")
        keys = {
            "min_pressure": min_pressure,
            "objectives": split(objectives, "--objectives"),
            "tariff": tariff,
            "demand_charge": demand_charge,
            "carbon": carbon,
            "pumps": split(pumps, "--pumps"),
            "control": control,
            "interval": interval,
            "repeat": repeat,
            "speeds": _speeds(speeds),
            "tanks": _by_id(tank, "--tank", "P1=T1"),
            "max_starts": max_starts,
            "min_run": min_run,
            "min_rest": min_rest,
            "max_pressure": max_pressure,
            "max_velocity": max_velocity,
            "end_levels": _by_id(end_level, "--end-level", "T1=3.5"),
            **flags.given(accepted),
            "no_full_tanks": no_full_tanks or None,
            "engine": engine,
            **tables.keys(column, sheet, rows, decimal),
        }
        run_model(
            "pumping",
            network,
            keys,
            SearchFlags(algorithm, seconds, evals, seed, max_designs),
            ChoiceFlags(method, utility, weight, disagreement, budget, best, ranges),
            OutputFlags(out, overwrite, resume, units),
        )
