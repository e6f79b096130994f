"""A study from the checks of its folder to its last file. Every command that searches comes here."""

from collections.abc import Callable
from dataclasses import asdict

from wdn_pymoo._io.folder_records import CHECKPOINT
from wdn_pymoo.study._checkpoint import Checkpoint
from wdn_pymoo.study._comparison import run_comparison
from wdn_pymoo.study._deadline import Deadline
from wdn_pymoo.study._deliver import EXIT_STATUS, Ending, deliver
from wdn_pymoo.study._destination import FILES, Destination
from wdn_pymoo.study._interrupt import Interrupt
from wdn_pymoo.study._optimise import optimise
from wdn_pymoo.study._read import Study
from wdn_pymoo.study._settings import Progress
from wdn_pymoo.study._source import Source

_PEAK_BY_DEFAULT = (
    "This run began as a peak-hour search, the default of an earlier version, and stays one. "
    "To size for the whole period, start again with --overwrite in place of --resume."
)
_UNCHECKED = "Interrupted, with a checkpoint and no results. To go on, repeat the command with --resume."


def run_study(
    study: Study, to: Destination, progress: Progress, deadline: Deadline, announce: Callable[[str], None]
) -> Ending:
    """Search as the study says, or go on doing so, and write the results. ``announce`` prints at once."""
    if study.defaults.peak_by_default and any(one.problem.has_period for one in study.variants.values()):
        announce(_PEAK_BY_DEFAULT)
    if study.compare is not None:
        return run_comparison(study, study.compare, to, progress)
    return _run_once(study, to, progress, deadline, announce)


def _run_once(
    study: Study, to: Destination, progress: Progress, deadline: Deadline, announce: Callable[[str], None]
) -> Ending:
    problem, source = study.variants[""].problem, Source.of(study)
    settings, names = (
        study.settings.for_problem(problem),
        (*FILES, *problem.table_names, *study.handover.check(problem)),
    )
    deadline.keep_back(study.variants[""].judging)
    checkpoint = Checkpoint(to.folder, source.identity() | {"settings": asdict(settings)}, source.defaults)
    with Interrupt() as interrupt, to.open(source.files.values(), names, checkpoint) as folder:
        if status := to.finished(checkpoint):
            return Ending(
                [f"The run in {to.folder} has finished already ({status})."], [], EXIT_STATUS[status]
            )
        if checkpoint.is_outdated:
            announce(
                "The checkpoint is from a version that checked the period less strictly. Its designs are "
                "checked again, and the search goes on from them with the rest of its budget."
            )
        try:
            finished = optimise(problem, settings, progress, checkpoint, interrupt, deadline, announce)
            with folder.writing(keep=[CHECKPOINT]) as new:
                ending = deliver(finished, source, new, to.folder, progress, checkpoint.fingerprint, deadline)
        except KeyboardInterrupt:
            if not checkpoint.path.exists():
                raise
            return Ending([], [_UNCHECKED], EXIT_STATUS["interrupted"])
        if not finished.interrupted:
            checkpoint.remove()
    if to.resume:
        resumed = checkpoint.state is not None
        ending.lines.insert(
            0, "Resumed from the checkpoint." if resumed else "There was no checkpoint to resume."
        )
    if finished.interrupted and checkpoint.failure:
        ending.complaints.append(f"Interrupted, and the last checkpoint is lost: {checkpoint.failure}")
    elif finished.interrupted:
        ending.complaints.append("Interrupted. To go on, repeat the command with --resume.")
    return ending
