"""``wdn-pymoo report``."""

from pathlib import Path
from typing import Annotated

import typer

from wdn_pymoo.cli import _options as flags
from wdn_pymoo.cli._terminal import exit_on_error, preload, progress_bar


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The --out of a finished run.")],
    row: Annotated[int, typer.Option(metavar="N", help="The design's row of front.csv, from 0.")],
    units: flags.Units = None,
) -> None:
    """Write DIR-row-N.html beside DIR: the whole report of any design on a run's front.

    It reads the run's input files again. Exit status: 0 done, 2 bad input.
    """
    with exit_on_error(), progress_bar():
        preload("wdn_pymoo.study")
        from wdn_pymoo.study import report_row

        whole = folder.resolve()
        path = whole.parent / f"{whole.name}-row-{row}.html"
        report_row(folder, row, path, units or "auto")
    print(f"Wrote {path}")
