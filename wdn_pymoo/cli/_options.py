"""The flags that several commands share."""

import os
from collections.abc import Callable
from dataclasses import Field
from pathlib import Path
from typing import Annotated, Any, Literal

import typer
from typer.models import OptionInfo

from wdn_pymoo._io.numbers import readings
from wdn_pymoo._io.quantities import parse_amount, parse_count, parse_time, parse_velocity
from wdn_pymoo.errors import InputError

PRESSURE = "in m, or with a unit (40psi, 3bar), or a table by node."


def option(panel: str, metavar: str | None, text: str) -> OptionInfo:
    """A flag with a value, listed in a panel of the help."""
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel)


def quantity(panel: str, metavar: str, text: str, parse: Callable[[object], float]) -> OptionInfo:
    """A flag whose value may have a unit, or a suffix such as k."""

    def parser(value: object) -> float:
        try:
            return parse(value)
        except InputError as error:
            raise typer.BadParameter(str(error)) from None

    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel, parser=parser)


def maximum(metavar: str, text: str, si: str, us: str, parse: Callable[[object], object] = str) -> OptionInfo:
    """An upper limit. A network in US units needs its unit, since SI makes it looser than it looks."""

    def checked(context: typer.Context, value: str | None) -> object:
        network = context.params.get("network", "")
        try:
            if value is not None and readings(value) and os.path.isfile(network) and _in_us_units(network):
                raise InputError(
                    f"{network} is in US units, so is {value} in {us}? Write {value}{us} or {value}{si}."
                )
            return None if value is None else parse(value)
        except InputError as error:
            raise typer.BadParameter(str(error)) from None

    return typer.Option(metavar=metavar, help=text, rich_help_panel="Problem", callback=checked, parser=str)


def _in_us_units(path: str) -> bool:
    from wdn_pymoo._io.shown_units import Units
    from wdn_pymoo.network import load_network

    try:
        return Units.chosen("auto", load_network(path).option("UNITS")).us
    except InputError:  # the command reports it
        return False


def switch(flag: str, text: str) -> OptionInfo:
    """A flag of the problem that is on or off."""
    return typer.Option(flag, help=text, rich_help_panel="Problem")


def acceptance_flag(one: Field[Any]) -> object:
    """The flag for a field of ``Acceptance``."""
    text = one.metadata["help"]
    if one.type is bool:
        return Annotated[bool, switch(f"--{one.name.replace('_', '-')}", text)]
    return Annotated[int | None, option("Problem", "N", text)]


def given(accepted: dict[str, Any]) -> dict[str, Any]:
    """Those of these flags that are on the command line."""
    return {name: value for name, value in accepted.items() if value is not None and value is not False}


Method = Annotated[
    str | None,
    option(
        "Choice",
        "NAME",
        "young, nash, kalai-smorodinsky, weighted-sum, tchebycheff, knee or within-budget. Default: the one "
        "that the flags below imply, else young for two objectives and kalai-smorodinsky for more.",
    ),
]
Utility = Annotated[
    list[str] | None,
    option("Choice", "NAME=P", "For young: a party's utility, as a power (1 is linear) or u1, u2 or u3."),
]
Weight = Annotated[
    list[str] | None,
    option("Choice", "NAME=W", "For weighted-sum, tchebycheff and nash. Repeat it for each objective."),
]
Disagreement = Annotated[
    list[str] | None,
    option("Choice", "NAME=V", "For nash and kalai-smorodinsky: what a party has without a deal."),
]
Budget = Annotated[
    list[str] | None, option("Choice", "V", "For within-budget: the most cost, or NAME=V to limit another.")
]
Best = Annotated[
    str | None, option("Choice", "NAME", "For within-budget: the objective to make the most of.")
]
Range = Annotated[
    list[str] | None,
    typer.Option(
        "--range",
        metavar="NAME=LOW:HIGH",
        help="Fix an objective's range, so that the front's ends do not move the choice.",
        rich_help_panel="Choice",
    ),
]
Out = Annotated[
    Path, option("Output", "DIR", "The folder for front.csv, chosen.inp, run.json and report.html.")
]
Evals = Annotated[
    int | None, quantity("Search", "N", "Search this many designs instead, such as 2000 or 50k.", parse_count)
]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace an earlier run in DIR.", rich_help_panel="Output")
]
Resume = Annotated[
    bool, typer.Option("--resume", help="Go on with the unfinished run in DIR.", rich_help_panel="Output")
]
Network = Annotated[
    str,
    typer.Argument(metavar="NETWORK", is_eager=True, help="An EPANET file, hill-town, two-loop or hanoi."),
]
MinPressure = Annotated[str | None, option("Problem", "P", f"The least pressure, {PRESSURE}")]
MaxPressure = Annotated[str | None, maximum("P", f"The most pressure, {PRESSURE}", "m", "psi")]
MaxVelocity = Annotated[
    float | None,
    maximum("V", "The highest velocity, in m/s or with a unit (5ft/s).", "m/s", "ft/s", parse_velocity),
]
Algorithm = Annotated[
    str | None,
    option(
        "Search",
        "NAME",
        "paretosearch (the default), mofmga, hbmo, amosa, nsga2, nsga3, smsemoa or ga. "
        "The papers' own methods are mofmga-plain, hbmo-plain and amosa-plain. nsga2 takes the model's "
        "guidance, and nsga2-plain does not.",
    ),
]
Seconds = Annotated[
    float | None,
    quantity(
        "Search",
        "S",
        "Search for this long (90, 5m, 1h), and end within 10% and 15 s more. Default: 60.",
        parse_time,
    ),
]
Units = Annotated[
    Literal["auto", "si", "us"] | None,
    option("Output", "NAME", "si, us, or auto (the default): as the file. For the summary and the report."),
]
Seed = Annotated[int, option("Search", "N", "The same seed and --evals give the same front.")]
Engine = Annotated[
    Literal["auto", "compiled", "epanet"],
    option("Search", "NAME", "compiled, epanet, or auto: compiled where it covers the network."),
]
MaxDesigns = Annotated[int, quantity("Output", "N", "Thin the front to this many designs.", parse_count)]


def split(text: str | None, flag: str) -> list[str] | None:
    """The names in a flag such as ``--pipes 1,2``."""
    if text is None:
        return None
    if names := [name.strip() for name in text.split(",") if name.strip()]:
        return names
    raise InputError(f"{flag} is empty. List names with commas between them, or leave it out.")


YearlyBudget = Annotated[
    float | None,
    quantity("Output", "MONEY", "Order the projects of the works into years of this much.", parse_amount),
]
Crs = Annotated[
    str | None,
    option("Output", "CODE", "The system of the network's coordinates, such as EPSG:27700, for plan.gpkg."),
]
