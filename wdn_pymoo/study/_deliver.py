"""Write a finished run's files, and say how it ended."""

from dataclasses import dataclass
from pathlib import Path

from wdn_pymoo._core.pace import extras_within
from wdn_pymoo._io.folder_records import RUN
from wdn_pymoo.problems import Plan
from wdn_pymoo.study._deadline import Deadline
from wdn_pymoo.study._outcome import Run, Solution
from wdn_pymoo.study._output import write_designs, write_run_record
from wdn_pymoo.study._report import write_report
from wdn_pymoo.study._settings import Progress
from wdn_pymoo.study._source import Source
from wdn_pymoo.study._summary import summary

EXIT_STATUS = {"done": 0, "infeasible": 3, "interrupted": 130}
_BAD_INPUT = 2


@dataclass(frozen=True)
class Ending:
    """What to print on standard output and on standard error, and the exit status."""

    lines: list[str]
    complaints: list[str]
    status: int


def deliver(
    finished: Run,
    source: Source,
    new: Path,
    folder: Path,
    progress: Progress,
    fingerprint: str,
    deadline: Deadline,
) -> Ending:
    """Write a run's files in ``new``, on their way to ``folder``. A report that fails loses nothing else."""
    progress("Writing", None)
    new.mkdir(exist_ok=True)
    with extras_within(deadline.for_extras):
        designs = write_designs(new, finished)
        outcome, status = finished.outcome, EXIT_STATUS[finished.status]
        plan: Plan | None = None
        complaints: list[str] = []
        if isinstance(outcome, Solution) and not outcome.unmet and finished.problem.has_works:
            plan, complaints = source.handover.plan(finished.problem, outcome.x)
            status = status or _BAD_INPUT * bool(complaints)
            handed_over = source.handover.write(plan, new, "us" if source.units.us else "si")
            designs = list(dict.fromkeys([*designs, *handed_over]))
        written = [*designs, RUN]
        progress("Writing the report", None)
        try:
            written.append(write_report(new, finished, source, deadline.left(), plan))
        except Exception as error:
            cause = str(error).replace(str(new), str(folder))
            complaints.append(f"Warning: the report was not written. {type(error).__name__}: {cause}")
    write_run_record(new, finished, source, fingerprint, designs, folder)
    if failure := outcome.unmet if isinstance(outcome, Solution) else outcome.args[0]:
        complaints.append(source.units.text(failure))
    lines = [source.units.text(line) for line in summary(finished, source.units)]
    lines += [] if plan is None else plan.summary()
    return Ending([*lines, f"Wrote {', '.join(written)} in {folder}"], complaints, status)
