"""``wdn-pymoo reproduce``."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from wdn_pymoo.cli import _options as flags
from wdn_pymoo.cli._options import option
from wdn_pymoo.cli._terminal import exit_on_error, progress_bar

_INTERRUPTED = 130


def reproduce(
    paper: Annotated[str, typer.Argument(metavar="PAPER", help="sizing, shortage or staged.")],
    out: Annotated[
        Path, option("Output", "DIR", "The folder for report.html and a CSV file for each table.")
    ],
    plain: Annotated[bool, typer.Option("--plain", help="Run the published method alone.")] = False,
    quick: Annotated[bool, typer.Option("--quick", help="Take a small budget, to see the output.")] = False,
    seeds: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Runs of each method: 10, or 3 with --quick.")
    ] = None,
    workers: Annotated[int, typer.Option(metavar="N", min=1, help="Processes that make the runs.")] = 1,
    overwrite: flags.Overwrite = False,
) -> None:
    """Write a paper's tables and figures beside those of its published method and of ours.

    sizing: Fallah-Mehdipour and others (2011). shortage: Solgi and others (2015).
    staged: Marques and others (2015).

    Exit status: 0 done, 2 bad input, 130 interrupted.
    """
    try:
        with exit_on_error(), progress_bar():
            from wdn_pymoo.reproduce import reproduce

            result = reproduce(
                paper, out, plain=plain, quick=quick, seeds=seeds, workers=workers, overwrite=overwrite
            )
    except KeyboardInterrupt:
        saved = "" if quick else f" Finished runs are saved in {out}. To go on, repeat the command."
        print(f"Interrupted.{saved}", file=sys.stderr)
        raise typer.Exit(_INTERRUPTED) from None
    print(result)
