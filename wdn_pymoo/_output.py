"""The output folder of a run: its front, its design and ``run.json``."""

import hashlib
import json
import os
import platform
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

from wdn_pymoo import __version__
from wdn_pymoo._run import Run, Solution
from wdn_pymoo._tables import write_atomic
from wdn_pymoo.errors import InputError, some

FORMAT_VERSION = 1
FRONT, CHOSEN, CLOSEST, RECORD = FILES = ("front.csv", "chosen.inp", "closest.inp", "run.json")
_LIBRARIES = ("pymoo", "wntr", "numba", "numpy", "pandas", "moocore")


def check_folder(folder: Path, overwrite: bool, inputs: Iterable[Path] = ()) -> None:
    """Refuse a folder that cannot take a run's files, before the run is made. Nothing is left behind."""
    try:
        nearest = next(p for p in (folder, *folder.absolute().parents) if os.path.lexists(p))
        if not nearest.is_dir():
            raise InputError(f"{nearest} is not a folder. Choose another output folder.")
        earlier = [folder / name for name in FILES if (folder / name).exists()]
        for path in inputs:
            if any(path.samefile(old) for old in earlier):
                raise InputError(f"The run would replace its own input {path}. Choose another output folder.")
        if earlier and not overwrite:
            raise InputError(
                f"{folder} holds an earlier run ({some(old.name for old in earlier)}). "
                "Choose another folder, or add --overwrite."
            )
        tempfile.TemporaryFile(dir=nearest).close()
    except (OSError, StopIteration) as error:
        cause = getattr(error, "strerror", "no such drive")
        raise InputError(f"Cannot write in {folder}: {cause}. Choose another output folder.") from None
    for old in earlier:
        try:
            old.open("ab").close()
        except OSError as error:
            raise InputError(
                f"Cannot replace {old}: {error.strerror}. Close the program that has it open, "
                "or choose another output folder."
            ) from None


def describe_files(files: Mapping[str, Path]) -> dict[str, dict[str, str]]:
    """The path and hash of each input file, by what it is for."""
    return {
        role: {"path": str(path), "sha256": hashlib.sha256(path.read_bytes()).hexdigest()}
        for role, path in files.items()
    }


def write_run(folder: Path, run: Run, inputs: Mapping[str, Any], stated: Mapping[str, Any]) -> list[str]:
    """Write a run and return its files' names. ``stated`` holds the settings that made the problem."""
    folder.mkdir(parents=True, exist_ok=True)
    outcome = run.outcome
    if isinstance(outcome, Solution):
        outcome.front.to_csv(folder / FRONT)
        written = [FRONT, CLOSEST if outcome.unmet else CHOSEN, RECORD]
        outcome.choice.write_inp(folder / written[1])
    else:
        run.problem.write_inp(outcome.closest, folder / CLOSEST)
        written = [CLOSEST, RECORD]
    text = json.dumps(_record(run, inputs, stated), indent=2, allow_nan=False) + "\n"
    write_atomic(folder / RECORD, text.encode("ascii"))
    for name in set(FILES) - set(written):  # an overwritten run's, which would pass for this one's
        (folder / name).unlink(missing_ok=True)
    return written


def _record(run: Run, inputs: Mapping[str, Any], stated: Mapping[str, Any]) -> dict[str, Any]:
    problem, outcome = run.problem, run.outcome
    settings = asdict(run.settings)
    why = " ".join(note for note in problem.notes if "solves the designs" in note)
    record = {
        "format_version": FORMAT_VERSION,
        "status": "done" if isinstance(outcome, Solution) and not outcome.unmet else "infeasible",
        "problem": type(problem).__name__,
        "inputs": dict(inputs),
        "seed": settings.pop("seed"),
        "settings": {**stated, **settings},
        "versions": {"wdn-pymoo": __version__, "python": platform.python_version()}
        | {name: version(name) for name in _LIBRARIES},
        "engine": {"name": problem.engine_name, "why": why},
        "notes": list(problem.notes),
        "objectives": [asdict(criterion) for criterion in problem.criteria],
        "search": {"evaluations": run.evaluations, "seconds": round(run.seconds, 3)},
    }
    if not isinstance(outcome, Solution):
        return record | {"closest": {"violations": outcome.violations}}
    front = outcome.front
    record["front"] = {"found": outcome.found, "dropped": front.dropped, "written": len(front)}
    if outcome.unmet:
        return record | {"closest": {"row": outcome.choice.row, "violations": [outcome.unmet]}}
    chosen = outcome.choice.to_dict()
    del chosen["design"]  # it is in the front
    return record | {"chosen": chosen | {"period_violations": outcome.period_violations}}
