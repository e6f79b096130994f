"""``wdn-pymoo run``."""

from pathlib import Path
from typing import Annotated

import typer

from wdn_pymoo._io.quantities import parse_time
from wdn_pymoo.cli import _options as flags
from wdn_pymoo.cli._options import option
from wdn_pymoo.cli._studies import OutputFlags, run_file
from wdn_pymoo.cli._terminal import exit_on_error


def run(
    study: Annotated[Path, typer.Argument(metavar="STUDY", help="A study file in TOML.")],
    out: flags.Out,
    algorithm: Annotated[str | None, option("Search", "NAME", "In place of the study's algorithm.")] = None,
    seconds: Annotated[
        float | None, flags.quantity("Search", "S", "In place of the study's budget.", parse_time)
    ] = None,
    evals: flags.Evals = None,
    seed: Annotated[int | None, option("Search", "N", "In place of the study's seed.")] = None,
    units: flags.Units = None,
    yearly_budget: flags.YearlyBudget = None,
    crs: flags.Crs = None,
    overwrite: flags.Overwrite = False,
    resume: flags.Resume = False,
) -> None:
    """Run a study file: any model, such as a master plan or a shortage, or a comparison of algorithms.

    Exit status: 0 done, 2 bad input, 3 nothing feasible found, 130 interrupted.
    """
    with exit_on_error():
        changes = {"algorithm": algorithm, "seconds": seconds, "evals": evals, "seed": seed}
        run_file(study, changes, OutputFlags(out, overwrite, resume, units, yearly_budget, crs))
