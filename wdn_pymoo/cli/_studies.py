"""The one path of every command that searches: make a study, run it, print how it ended."""

import sys
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn

import typer

from wdn_pymoo.cli._tables import refuse_oversized
from wdn_pymoo.cli._terminal import preload, progress_bar

if TYPE_CHECKING:
    from wdn_pymoo.study import Defaults, Study


class SearchFlags(NamedTuple):
    algorithm: str | None
    seconds: float | None
    evals: int | None
    seed: int
    max_designs: int


class ChoiceFlags(NamedTuple):
    method: str | None
    utility: list[str] | None
    weight: list[str] | None
    disagreement: list[str] | None
    budget: list[str] | None
    best: str | None
    ranges: list[str] | None


class OutputFlags(NamedTuple):
    out: Path
    overwrite: bool
    resume: bool
    units: str | None = None
    yearly_budget: float | None = None
    crs: str | None = None


def run_model(
    model: str,
    network: str,
    keys: Mapping[str, object],
    search: SearchFlags,
    choice: ChoiceFlags,
    output: OutputFlags,
) -> NoReturn:
    """Run a model on a file or a case. ``keys`` are as in a study's ``[problem]``, or None if left out."""
    refuse_oversized(network, keys.get("catalog"), *keys.values())

    _run_and_exit(partial(_of_flags, model, network, keys, search, choice, output.units), output)


def run_file(path: Path, changes: Mapping[str, object], output: OutputFlags) -> NoReturn:
    """Run a study file, with some of its settings replaced."""
    _run_and_exit(partial(_of_file, path, {**changes, "units": output.units}), output)


def _of_flags(
    model: str,
    network: str,
    keys: Mapping[str, object],
    search: SearchFlags,
    choice: ChoiceFlags,
    units: str | None,
    resumed: "Defaults | None",
    rehearsal: bool = False,
) -> "Study":
    from wdn_pymoo.decision import read_flags
    from wdn_pymoo.study import Settings, study_of_flags

    settings = Settings(*search, choice.method, read_flags(*choice[1:]))
    keys = {**keys, "engine": "epanet"} if rehearsal else keys
    return study_of_flags(model, network, keys, settings, units or "auto", resumed, _announce)


def _of_file(
    path: Path, changes: dict[str, Any], resumed: "Defaults | None", rehearsal: bool = False
) -> "Study":
    from wdn_pymoo.study import read_study

    engine = "epanet" if rehearsal else None
    return read_study(path, resumed, _announce, runs_code=not rehearsal, engine=engine, **changes)


def _run_and_exit(make: Callable[..., "Study"], output: OutputFlags) -> NoReturn:
    began = time.monotonic()
    with progress_bar() as progress, ExitStack() as stack:
        progress("Loading", None)
        preload("wdn_pymoo.study")
        from wdn_pymoo.study import Deadline, Destination, compiling_ahead, run_study

        to = Destination(output.out, output.overwrite, output.resume)
        make = partial(make, to.resumed_defaults())
        stack.enter_context(compiling_ahead(partial(make, rehearsal=True)))
        study = make()
        given: dict[str, Any] = {"yearly_budget": output.yearly_budget, "crs": output.crs}
        given = {name: value for name, value in given.items() if value is not None}
        study = replace(study, handover=replace(study.handover, **given))
        _introduce(study)
        ending = run_study(study, to, progress, Deadline(study.settings.seconds, began), _announce)
    for lines, stream in ((ending.lines, sys.stdout), (ending.complaints, sys.stderr)):
        for line in lines:
            print(line, file=stream, flush=True)
    raise typer.Exit(ending.status)


def _introduce(study: "Study") -> None:
    said: set[str] = set()
    for name, variant in study.variants.items():
        problem = variant.problem
        notes = [note for note in problem.notes if note not in said]
        print(
            f"{name or problem.network.name}: {problem.headline()}",
            *map(study.units.text, notes),
            sep="\n  ",
            flush=True,
        )
        said.update(notes)


def _announce(sentence: str) -> None:
    print(sentence, flush=True)
