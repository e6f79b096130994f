"""``wdn-pymoo schedule``."""

from typing import Annotated

import typer

from wdn_pymoo.cli._model_command import Keys, model_command
from wdn_pymoo.cli._options import option, split, switch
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


@model_command("pumping", without=["yearly_budget", "crs"])
def schedule(
    network: Annotated[
        str, typer.Argument(metavar="NETWORK", is_eager=True, help="An EPANET file, or hill-town-pumping.")
    ],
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
    end_level: Annotated[
        list[str] | None, option("Problem", "TANK=L", "A tank's least level at the end, in m or with a unit.")
    ] = None,
    no_full_tanks: Annotated[bool, switch("--no-full-tanks", "No tank may reach its top.")] = False,
) -> Keys:
    """Schedule a network's pumps: the cheapest timetable, or tank levels, with which it passes.

    Exit status: 0 done, 2 bad input, 3 nothing feasible found, 130 interrupted.
    """
    return {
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
        "end_levels": _by_id(end_level, "--end-level", "T1=3.5"),
        "no_full_tanks": no_full_tanks or None,
    }
