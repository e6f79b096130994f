"""What the commands that search one model share: their flags, and the run."""

import functools
import inspect
import os
from collections.abc import Callable, Collection
from typing import Any, NoReturn

from wdn_pymoo._core.acceptance import takes_acceptance
from wdn_pymoo.cli import _options as flags
from wdn_pymoo.cli import _tables as tables
from wdn_pymoo.cli._studies import ChoiceFlags, OutputFlags, SearchFlags, run_model
from wdn_pymoo.cli._terminal import exit_on_error
from wdn_pymoo.errors import InputError

Keys = dict[str, Any]  # as in a study's [problem]; None where a flag is left out


@takes_acceptance(annotation=flags.acceptance_flag)
def _run(
    model: str,
    network: str,
    own: Keys,
    /,
    *,
    out: flags.Out,
    min_pressure: flags.MinPressure = None,
    max_pressure: flags.MaxPressure = None,
    max_velocity: flags.MaxVelocity = None,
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
    units: flags.Units = None,
    yearly_budget: flags.YearlyBudget = None,
    crs: flags.Crs = None,
    overwrite: flags.Overwrite = False,
    resume: flags.Resume = False,
    **accepted: Any,
) -> NoReturn:
    if os.path.isfile(network) and min_pressure is None:
        raise InputError("A pressure limit is needed. Add, for example, --min-pressure 20m or 40psi.")
    keys = {
        "min_pressure": min_pressure,
        "max_pressure": max_pressure,
        "max_velocity": max_velocity,
        **own,
        **flags.given(accepted),
        "engine": engine,
        **tables.keys(column, sheet, rows, decimal),
    }
    run_model(
        model,
        network,
        keys,
        SearchFlags(algorithm, seconds, evals, seed, max_designs),
        ChoiceFlags(method, utility, weight, disagreement, budget, best, ranges),
        OutputFlags(out, overwrite, resume, units, yearly_budget, crs),
    )


def model_command(
    model: str, without: Collection[str] = ()
) -> Callable[[Callable[..., Keys]], Callable[..., None]]:
    """Make a command of a function that turns ``network`` and a model's own flags into its keys."""

    def decorate(keys_of: Callable[..., Keys]) -> Callable[..., None]:
        keyword = inspect.Parameter.KEYWORD_ONLY
        own = inspect.signature(keys_of).parameters
        shared = [one for one in inspect.signature(_run).parameters.values() if one.kind is keyword]
        shared = [one for one in shared if one.name not in without]

        @functools.wraps(keys_of, assigned=("__module__", "__name__", "__doc__"))
        def command(**given: Any) -> None:
            with exit_on_error():
                keys = keys_of(**{name: given[name] for name in own})
                _run(model, given["network"], keys, **{one.name: given[one.name] for one in shared})

        network, *others = (one.replace(kind=keyword) for one in own.values())
        first = [one for one in shared if one.name in ("out", "min_pressure")]
        listed = [network, *first, *others, *(one for one in shared if one not in first)]
        command.__signature__ = inspect.Signature(listed)  # type: ignore[attr-defined]
        return command

    return decorate
