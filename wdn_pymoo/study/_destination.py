"""The output folder: the names of its files, and what may be done with an earlier run in it."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from wdn_pymoo._io.folder import OutputFolder, output_folder
from wdn_pymoo._io.folder_records import CHECKPOINT, REPORT, RUN, listed_files, read_record
from wdn_pymoo.errors import InputError, some
from wdn_pymoo.study._checkpoint import Checkpoint, defaults_of
from wdn_pymoo.study._defaults import Defaults

FRONT, CHOSEN, CLOSEST = "front.csv", "chosen.inp", "closest.inp"
FILES = (FRONT, CHOSEN, CLOSEST, RUN, REPORT, CHECKPOINT)
COMPARISON_TABLES = {  # and the member of a Comparison that each holds
    "comparison.csv": "table",
    "comparison-summary.csv": "summary",
    "comparison-pairs.csv": "pairs",
    "comparison-history.csv": "history",
}


@dataclass(frozen=True)
class Destination:
    """The output folder, and what may be done with an earlier run in it."""

    folder: Path
    overwrite: bool = False
    resume: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "folder", Path(os.path.expanduser(self.folder)))

    def resumed_defaults(self) -> Defaults | None:
        """Those that the run to be resumed began with, if there is one."""
        if not self.resume:
            return None
        if (self.folder / CHECKPOINT).exists():
            return defaults_of(self.folder / CHECKPOINT)
        record = read_record(self.folder / RUN)
        if not isinstance(settings := record.get("settings"), dict):
            return None
        was_default = record.get("peak_by_default", True) is True  # the key is newer than that default
        return Defaults.stored_in(record, was_default and settings.get("period") != "whole")

    @contextmanager
    def open(
        self, inputs: Iterable[Path], names: Iterable[str], checkpoint: Checkpoint, record: str = RUN
    ) -> Iterator[OutputFolder]:
        """Take the folder for a run that writes these files. With ``resume``, load its checkpoint.

        Without a checkpoint, only a folder whose ``record`` is this same run's counts as resumed.
        """
        with output_folder(self.folder, inputs) as folder:
            is_resumed = self.resume and (
                checkpoint.path.exists() or checkpoint.is_of(read_record(self.folder / record))
            )
            if self.resume and checkpoint.path.exists():
                checkpoint.load()
            folder.check(names, self.overwrite or is_resumed)
            yield folder

    def finished(self, checkpoint: Checkpoint) -> str | None:
        """The status of the run to be resumed, if it has finished already."""
        if not self.resume or checkpoint.state is not None:
            return None
        record = read_record(self.folder / RUN)
        if not checkpoint.is_of(record) or record.get("status") not in ("done", "infeasible"):
            return None
        if missing := [name for name in listed_files(record) if not (self.folder / name).is_file()]:
            if self.overwrite:
                return None
            raise InputError(
                f"The run in {self.folder} has finished, but lacks {some(missing)}. "
                "Make it again, with --overwrite in place of --resume."
            )
        return record["status"]
