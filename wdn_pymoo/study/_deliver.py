"""Write a finished run's files, and say how it ended."""

from dataclasses import dataclass
from pathlib import Path

from wdn_pymoo._io.folder_records import RUN
from wdn_pymoo.study._deadline import Deadline
from wdn_pymoo.study._outcome import Run, Solution
from wdn_pymoo.study._output import write_designs, write_run_record
from wdn_pymoo.study._report import write_report
from wdn_pymoo.study._settings import Progress
from wdn_pymoo.study._source import Source
from wdn_pymoo.study._summary import summary

EXIT_STATUS = {"done": 0, "infeasible": 3, "interrupted": 130}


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
    designs = write_designs(new, finished)
    written, outcome, complaints = [*designs, RUN], finished.outcome, []
    progress("Writing the report", None)
    try:
        written.append(write_report(new, folder, finished, source, deadline.left()))
    except Exception as error:
        cause = str(error).replace(str(new), str(folder))
        complaints.append(f"Warning: the report was not written. {type(error).__name__}: {cause}")
    write_run_record(new, finished, source, fingerprint, designs)
    if failure := outcome.unmet if isinstance(outcome, Solution) else outcome.args[0]:
        complaints.append(source.units.text(failure))
    lines = [source.units.text(line) for line in summary(finished, source.units)]
    return Ending(
        [*lines, f"Wrote {', '.join(written)} in {folder}"], complaints, EXIT_STATUS[finished.status]
    )
