"""``wdn-pymoo decide``."""

import json
from pathlib import Path
from typing import Annotated

import typer

from wdn_pymoo.cli import _options as flags
from wdn_pymoo.cli._options import option
from wdn_pymoo.cli._terminal import exit_on_error, preload
from wdn_pymoo.errors import InputError


def decide(
    front: Annotated[Path, typer.Argument(metavar="FRONT", help="A table with a row for each design.")],
    minimize: Annotated[
        list[str] | None,
        option("Objectives", "COLUMN", "A column in which less is better. Not needed for our own fronts."),
    ] = None,
    maximize: Annotated[
        list[str] | None, option("Objectives", "COLUMN", "A column in which more is better.")
    ] = None,
    method: flags.Method = None,
    utility: flags.Utility = None,
    weight: flags.Weight = None,
    disagreement: flags.Disagreement = None,
    budget: flags.Budget = None,
    best: flags.Best = None,
    ranges: flags.Range = None,
    vary: Annotated[
        str | None, option("Output", "SETTING", "Sweep this in place of the method's main setting: ranges.")
    ] = None,
    sweep: Annotated[
        bool,
        typer.Option(
            "--sweep",
            help="Show the choice for many utilities, weights or budgets.",
            rich_help_panel="Output",
        ),
    ] = False,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print JSON. Its 'row' counts from 0.", rich_help_panel="Output")
    ] = False,
) -> None:
    """Choose one design from a front.

    Exit status: 0 done, 2 bad input, 3 no design within the budget or the disagreement point.
    """
    with exit_on_error():
        preload("wdn_pymoo.decision")
        from wdn_pymoo import decision
        from wdn_pymoo.decision import alternatives, choice_lines, choose, read_flags, robustness

        settings = read_flags(utility, weight, disagreement, budget, best, ranges)
        try:
            found = alternatives(front, minimize or (), maximize or ())
        except InputError as error:
            in_python = "minimize=[...] and maximize=[...], or pass the problem"
            raise InputError(str(error).replace(in_python, "--minimize and --maximize")) from None
        if sweep or vary:
            table = decision.sweep(found, method or "young", vary=vary, **settings)
            text = table.to_string(
                index=False, float_format=lambda x: f"{x:,.0f}" if abs(x) >= 1e4 else f"{x:.4g}"
            )
            print(json.dumps(table.to_dict("records"), indent=2) if as_json else text)
        elif as_json:
            print(json.dumps(choose(found, method, settings).to_dict(), indent=2))
        else:
            heading = (
                f"{front}: {len(found.rows):,} of {len(found.F):,} rows are not dominated. Rows count from 0."
            )
            choice = choose(found, method, settings)
            lines = choice_lines(found, choice)
            if moves := robustness(found, choice, settings):
                lines += ["", *moves, "See --sweep and --vary ranges; --range NAME=LOW:HIGH fixes a range."]
            print(heading, *lines, sep="\n")
