"""A run's report: of its front or, where nothing is feasible, of the closest design."""

import contextlib
import hashlib
from pathlib import Path
from typing import Any

import numpy as np

from wdn_pymoo._io.files import read_bytes
from wdn_pymoo._io.folder_records import REPORT, RUN, read_record
from wdn_pymoo._io.tables import read_frame
from wdn_pymoo.cases import CASES
from wdn_pymoo.decision import Choice
from wdn_pymoo.errors import InputError, some
from wdn_pymoo.front import designs_from_table
from wdn_pymoo.problems import Plan, models
from wdn_pymoo.study._check_study import only_problem
from wdn_pymoo.study._defaults import Defaults
from wdn_pymoo.study._destination import FRONT
from wdn_pymoo.study._flags import study_of_flags
from wdn_pymoo.study._outcome import Run, Solution
from wdn_pymoo.study._read import Study, read_study
from wdn_pymoo.study._settings import Settings
from wdn_pymoo.study._source import Source
from wdn_pymoo.study._summary import method_lines, warning_lines

_NOTHING = "The search found no feasible design. This one came closest, and is no plan to build."


def write_report(folder: Path, run: Run, source: Source, seconds: float, plan: Plan | None = None) -> str:
    """Write it in ``folder``, and return its name."""
    from wdn_pymoo import plots

    outcome = run.outcome
    design: Choice | np.ndarray
    if isinstance(outcome, Solution):
        subject, design, notes, advice = outcome.front, outcome.choice, warning_lines(outcome), []
    else:
        subject, design, notes = run.problem, outcome.closest, [_NOTHING]
        advice = [*outcome.obstacles, *outcome.remedy.splitlines()[-1:]]
    units = "us" if source.units.us else "si"
    plots.write_report(
        subject,
        folder / REPORT,
        design,
        title=source.title,
        notes=notes,
        method=[_settings_line(source), *method_lines(run)],
        units=units,
        seconds=seconds,
        command=f"wdn-pymoo report . --units {units} --row {{row}}",
        advice=advice,
        plan=plan,
    )
    return REPORT


def report_row(folder: Path, row: int, path: Path, units: str = "auto") -> None:
    """Write the whole report of one design of a finished run. Its inputs must be as they were."""
    from wdn_pymoo import plots

    record = read_record(folder / RUN)
    if "front" not in record:
        raise InputError(f"{folder} has no {RUN} of a run with a front. Give the folder that was its --out.")
    with contextlib.chdir(_starting_folder(record, folder)):
        study = _study_of(record, folder)
    problem, table = only_problem(study), read_frame(folder / FRONT)
    if not 0 <= row < len(table):
        raise InputError(f"{folder / FRONT} has no row {row}. Give 0 to {len(table) - 1}.")
    x = problem.rounded(designs_from_table(problem, table, str(folder / FRONT)))[row]
    title = f"{study.title or problem.network.name}, row {row}"
    plan = study.handover.plan(problem, x)[0] if problem.has_works else None
    plots.write_report(problem, path, x, title=title, units=units, plan=plan)


def _starting_folder(record: dict[str, Any], folder: Path) -> Path:
    """The one from which a run's paths lead to its inputs: where it was started, or else the present one."""
    paths = [one["path"] for one in record["inputs"].values() if "path" in one]
    for start in (folder / record.get("started_in", Path.cwd()), Path.cwd()):
        if start.is_dir() and all((start / path).is_file() for path in paths):
            return start
    raise InputError(
        f"The run in {folder} read {some(paths)}, which are no longer all there. Put them back, or give this "
        "command in a folder from which those paths lead to them."
    )


def _study_of(record: dict[str, Any], folder: Path) -> Study:
    inputs, defaults = record["inputs"], Defaults.stored_in(record, record.get("peak_by_default", False))
    for one in (one for one in inputs.values() if "path" in one):
        if hashlib.sha256(read_bytes(one["path"])).hexdigest() != one["sha256"]:
            raise InputError(f"{one['path']} has changed since the run in {folder}. Restore it.")
    if "study" in inputs:
        return read_study(inputs["study"]["path"], defaults)
    model = next(name for name, keys in models().items() if keys.problem.__name__ == record["problem"])
    name = inputs["network"].get("case", "")  # that of the case's network, with which its own begins
    cases = [case for case in sorted(CASES) if CASES[case].model == model and case.startswith(name)]
    network = inputs["network"].get("path") or [*cases, name][0]
    keys = {key: value for key, value in record["settings"].items() if key in models()[model].model_fields}
    return study_of_flags(model, network, keys, Settings(None), "auto", defaults)


def _settings_line(source: Source) -> str:
    """Files go by their names alone, since a report leaves the machine. Nested settings are in run.json."""
    stated = source.stated | {role: path.name for role, path in source.files.items()}
    flat = {key: ", ".join(map(str, v)) if _is_short_list(v) else v for key, v in stated.items()}
    listed = [f"{key} = {value}" for key, value in flat.items() if isinstance(value, str | int | float)]
    return f"Settings, as they were given: {'; '.join(listed) or 'none'}. run.json has them in full."


def _is_short_list(value: object) -> bool:
    return isinstance(value, list | tuple) and 0 < len(value) < 9 and all(isinstance(v, str) for v in value)
