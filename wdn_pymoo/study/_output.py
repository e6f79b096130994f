"""The files of a run: its front, its design, its tables and ``run.json``."""

import json
import os
import platform
import re
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

from wdn_pymoo import __version__
from wdn_pymoo._io.files import write_atomic
from wdn_pymoo._io.tables import write_csv
from wdn_pymoo.study._destination import (
    CHOSEN,
    CLOSEST,
    COMPARISON_TABLES,
    FRONT,
    RECORD,
    REPORT,
    earlier_record,
)
from wdn_pymoo.study._outcome import Run, Solution
from wdn_pymoo.study._source import Source

FORMAT_VERSION = 1
_TABLE = re.compile(r"[\w-]+\.csv")  # and no path, so that nothing outside the folder is removed
_LIBRARIES = ("pymoo", "wntr", "numba", "numpy", "pandas", "moocore")


def write_run(folder: Path, run: Run, source: Source, fingerprint: str) -> list[str]:
    """Write all of a run but its report, and return the files' names."""
    folder.mkdir(parents=True, exist_ok=True)
    outcome, stale = run.outcome, _replaced_files(folder, run)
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
    for name in stale - set(written):  # an overwritten run's, which would pass for this one's
        if not any(os.path.realpath(folder / name) == os.path.realpath(p) for p in source.files.values()):
            (folder / name).unlink(missing_ok=True)
    record = _record(run, source) | {"files": written, "fingerprint": fingerprint}
    write_atomic(folder / RECORD, (json.dumps(record, indent=2, allow_nan=False) + "\n").encode("ascii"))
    return [*written, RECORD]


def _replaced_files(folder: Path, run: Run) -> set[str]:
    """The files of an earlier run. A table counts only if that run's record says that it wrote it."""
    record, names = earlier_record(folder), {FRONT, CHOSEN, CLOSEST, REPORT}
    if isinstance(record.get("files"), list):
        names.update(name for name in record["files"] if _TABLE.fullmatch(str(name)))
    if isinstance(record.get("settings"), dict) and "compare" in record["settings"] and not run.compared:
        names.update(COMPARISON_TABLES)
    return names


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
        },
        "peak_by_default": source.peak_by_default,
    }
    if not isinstance(outcome, Solution):
        return record | {"closest": {"violations": outcome.violations, "obstacles": outcome.obstacles}}
    front = outcome.front
    record["front"] = {"found": outcome.found, "dropped": front.dropped, "written": len(front)}
    record["front"] |= {"cut_short": outcome.checked is not None, "fallback": outcome.is_fallback}
    if outcome.unmet:
        return record | {"closest": {"row": outcome.choice.row, "violations": [outcome.unmet]}}
    chosen = outcome.choice.to_dict()
    del chosen["design"]  # it is in the front
    chosen |= {"holds": not outcome.period_violations, "period_violations": outcome.period_violations}
    chosen |= {"disagreements": outcome.disagreements, "facts": problem.facts(outcome.x)}
    return record | {"chosen": chosen}
