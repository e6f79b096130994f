"""The files of a run: its front, its design, its tables and ``run.json``."""

import os
import platform
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

from wdn_pymoo import __version__
from wdn_pymoo._io.folder_records import RUN, write_record
from wdn_pymoo._io.tables import write_csv
from wdn_pymoo.study._destination import CHOSEN, CLOSEST, FRONT
from wdn_pymoo.study._outcome import Run, Solution
from wdn_pymoo.study._source import Source

FORMAT_VERSION = 1
_LIBRARIES = ("pymoo", "wntr", "numba", "numpy", "pandas", "moocore")


def write_designs(folder: Path, run: Run) -> list[str]:
    """Write a run's front, its design and its tables, and return the files' names."""
    outcome = run.outcome
    if isinstance(outcome, Solution):
        outcome.front.to_csv(folder / FRONT)
        written = [FRONT, CLOSEST if outcome.unmet else CHOSEN]
        outcome.choice.write_inp(folder / written[1], allow_failing=True)  # it has been checked
        if not outcome.unmet:
            tables = run.problem.tables(outcome.x) | run.problem.front_tables(outcome.front.X)
            for name, table in tables.items():
                write_csv(table.reset_index(drop=table.index.name is None), folder / name)
            written += tables
    else:
        run.problem.write_inp(outcome.closest, folder / CLOSEST, allow_failing=True)
        written = [CLOSEST]
    return written


def write_run_record(
    folder: Path, run: Run, source: Source, fingerprint: str, designs: list[str], final: Path
) -> None:
    """Write ``run.json``, which comes last since it vouches for the rest, on its way to ``final``."""
    try:
        started_in = Path(os.path.relpath(Path.cwd(), final.resolve()))
    except ValueError:  # on another drive
        started_in = Path.cwd()
    more = {"started_in": started_in.as_posix(), "files": designs, "fingerprint": fingerprint}
    write_record(folder / RUN, _record(run, source) | more)


def _record(run: Run, source: Source) -> dict[str, Any]:
    problem, outcome = run.problem, run.outcome
    settings = asdict(run.settings)
    if run.compared:
        settings |= {"algorithm": None, "algorithm_settings": {}, "seed": None, "compare": run.compared}
    record = {
        "format_version": FORMAT_VERSION,
        "status": run.status,
        "problem": type(problem).__name__,
        "inputs": source.inputs,
        "seed": settings.pop("seed"),
        "settings": {**source.implied, **source.stated, **settings},
        "versions": {"wdn-pymoo": __version__, "python": platform.python_version()}
        | {name: version(name) for name in _LIBRARIES},
        "engine": {"name": problem.engine_name, "why": problem._why_engine},
        "notes": list(problem.notes),
        "tables": [reading.to_json() for reading in problem.readings],
        "objectives": [asdict(criterion) for criterion in problem.criteria],
        "search": {
            "evaluations": run.evaluations,
            "seconds": round(run.seconds, 3),
            "screened": run.screened,
            "guided": run.guided,
            "still_improving": run.was_improving,
        },
        **asdict(source.defaults),
    }
    if not isinstance(outcome, Solution):
        return record | {"closest": {"violations": outcome.violations, "obstacles": outcome.obstacles}}
    if run.bound:
        record["lower_bound"] = {"cost": run.bound.cost, "cheapest": run.bound.cheapest, "gap": run.bound.gap}
    front = outcome.front
    record["front"] = {"found": outcome.found, "dropped": front.dropped, "written": len(front)}
    record["front"] |= {"cut_short": outcome.checked is not None, "fallback": outcome.is_fallback}
    if outcome.unmet:
        return record | {"closest": {"row": outcome.choice.row, "violations": [outcome.unmet]}}
    chosen = outcome.choice.to_dict()
    del chosen["design"]  # it is in the front
    chosen |= outcome.verdict.to_json() | {"period_violations": outcome.period_violations}
    chosen |= {"disagreements": outcome.disagreements, "facts": problem.facts(outcome.x)}
    return record | {"chosen": chosen}
