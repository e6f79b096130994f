"""The ``wdn-pymoo`` command, with a file for each of its commands. Only this package prints.

The rest of wdn-pymoo is imported inside the commands, so that ``--help`` answers at once.
"""

import io
import sys
from typing import Annotated

import typer

from wdn_pymoo import __version__
from wdn_pymoo.cli._check import check
from wdn_pymoo.cli._decide import decide
from wdn_pymoo.cli._report import report
from wdn_pymoo.cli._reproduce import reproduce
from wdn_pymoo.cli._run import run
from wdn_pymoo.cli._schedule import schedule
from wdn_pymoo.cli._size import size

__all__ = ["main"]

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (check, size, schedule, run, decide, report, reproduce):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"wdn-pymoo {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Optimise water distribution networks."""


def main() -> None:
    """Run the command line."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows code page may lack a letter of an id, or "€"
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="wdn-pymoo")
