"""A run's report: of its front or, where nothing is feasible, of the closest design."""

from pathlib import Path

import numpy as np

from wdn_pymoo._io.folder_records import REPORT
from wdn_pymoo.decision import Choice
from wdn_pymoo.study._outcome import Run, Solution
from wdn_pymoo.study._source import Source
from wdn_pymoo.study._summary import method_lines, warning_lines

_NOTHING = "The search found no design that meets the limits. This is the one that came closest."


def write_report(folder: Path, run: Run, source: Source, seconds: float) -> str:
    """Write it, and return its name."""
    from wdn_pymoo import plots

    outcome = run.outcome
    design: Choice | np.ndarray
    if isinstance(outcome, Solution):
        subject, design, notes = outcome.front, outcome.choice, warning_lines(outcome)
    else:
        subject, design, notes = run.problem, outcome.closest, [_NOTHING, *outcome.obstacles]
    plots.write_report(
        subject,
        folder / REPORT,
        design,
        title=source.title,
        notes=notes,
        method=[_settings_line(source), *method_lines(run)],
        units="us" if source.units.us else "si",
        seconds=seconds,
    )
    return REPORT


def _settings_line(source: Source) -> str:
    """Files go by their names alone, since a report leaves the machine. Nested settings are in run.json."""
    stated = source.stated | {role: path.name for role, path in source.files.items()}
    flat = {key: ", ".join(map(str, v)) if _is_short_list(v) else v for key, v in stated.items()}
    listed = [f"{key} = {value}" for key, value in flat.items() if isinstance(value, str | int | float)]
    return f"Settings, as they were given: {'; '.join(listed) or 'none'}. run.json has them in full."


def _is_short_list(value: object) -> bool:
    return isinstance(value, list | tuple) and 0 < len(value) < 9 and all(isinstance(v, str) for v in value)
