"""An output folder, which has one writer at a time, and holds one run's files or is left as it was.

The folder itself is never renamed, since it may be the working directory or hold the user's other files. A
run's files are written in a hidden folder within it, and change places with the earlier run's once all are
there. The earlier record leaves first and the new one comes last, so no record ever vouches for a mix.
"""

import json
import os
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from filelock import FileLock, Timeout

from wdn_pymoo._io.files import FilePath, write_atomic
from wdn_pymoo._io.folder_records import CHECKPOINT, RECORDS, inside, names_in, written_files
from wdn_pymoo.errors import InputError, some

_LOCK, _WORK, _PLAN = ".wdn-pymoo.lock", ".wdn-pymoo", "swap.json"
_ELSEWHERE = "choose another output folder"


@dataclass(frozen=True)
class OutputFolder:
    """A folder that this process has to itself. :func:`output_folder` opens one."""

    path: Path
    inputs: tuple[Path, ...] = ()

    def check(self, names: Iterable[str], overwrite: bool) -> set[str]:
        """Refuse a folder that cannot take files of these names. Returns the earlier run's files."""
        names, earlier = list(names), written_files(self.path)
        present = [name for name in names if os.path.lexists(self.path / name)]
        at_stake = [self.path / name for name in (*present, *earlier) if (self.path / name).exists()]
        for path in self.inputs:
            if os.path.exists(path) and any(map(path.samefile, at_stake)):
                raise InputError(f"The run would replace its own input {path}. Choose another output folder.")
        parents = {Path(name).parent for name in names}
        present += [
            str(p) for p in parents if os.path.lexists(self.path / p) and not (self.path / p).is_dir()
        ]
        if others := [name for name in present if name not in earlier]:
            raise InputError(
                f"{self.path} holds {some(others)}, which no run wrote or which has been changed since. "
                f"Such a file is never replaced: move it, or {_ELSEWHERE}."
            )
        if CHECKPOINT in earlier and not overwrite:
            raise InputError(
                f"{self.path} holds an unfinished run. Add --resume to go on, or --overwrite to replace it."
            )
        if earlier and not overwrite:
            raise InputError(
                f"{self.path} holds an earlier run ({some(sorted(earlier))}). "
                "Choose another folder, or add --overwrite."
            )
        for name in earlier:
            with _replacing(self.path / name):
                (self.path / name).open("ab").close()
        return earlier

    @contextmanager
    def writing(self, keep: Collection[str] = ()) -> Iterator[Path]:
        """An empty folder to write a run in. Its files then replace all the earlier run's but ``keep``."""
        work = self.path / _WORK
        new = work / "new"
        new.mkdir(parents=True)
        try:
            try:
                yield new
            except InputError as error:
                text = str(error).replace(str(new), str(self.path))
                raise type(error)(f"{text} Nothing in {self.path} was replaced.") from None
            coming = sorted(names_in(new), key=_records_last)
            leaving = sorted(self.check(coming, overwrite=True) - set(keep), key=_records_last)[::-1]
            write_atomic(work / _PLAN, json.dumps([leaving, coming]).encode())
            _swap(self.path, leaving, coming)
        finally:
            if not (work / _PLAN).exists():  # or else the swap is half made, and the next writer finishes it
                shutil.rmtree(work, ignore_errors=True)


@contextmanager
def output_folder(path: FilePath, inputs: Iterable[FilePath] = ()) -> Iterator[OutputFolder]:
    """Make a folder and lock it. ``inputs`` must not be replaced. A new one that stays empty is removed."""
    folder = Path(os.path.expanduser(path))
    missing = list(takewhile(lambda one: not os.path.lexists(one), (folder, *folder.absolute().parents)))
    with ExitStack() as stack:
        stack.callback(_remove_empty, missing)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(_locked(folder / _LOCK))
            _finish_broken_swap(folder)
        except Timeout:
            raise InputError(f"Another run is writing in {folder}. Wait for it, or {_ELSEWHERE}.") from None
        except (FileExistsError, NotADirectoryError):
            raise InputError(f"{folder} is not a folder. Choose another output folder.") from None
        except OSError as error:
            cause = error.strerror or error
            raise InputError(f"Cannot write in {folder}: {cause}. Choose another output folder.") from None
        yield OutputFolder(folder, tuple(Path(os.path.expanduser(one)) for one in inputs))


@contextmanager
def _locked(file: Path) -> Iterator[None]:
    """The system drops the lock of a process that dies, so a file that is left behind stops nobody."""
    with FileLock(file, blocking=False):
        try:
            yield
        finally:
            if os.name != "nt":  # while it is ours; filelock sees that a file which it opened is gone
                file.unlink(missing_ok=True)
    if os.name == "nt":  # which removes no file that anybody has open
        with suppress(OSError):
            file.unlink()


def _records_last(name: str) -> tuple[int, int]:
    path = Path(name)
    return (RECORDS.index(path.name) if path.name in RECORDS else -1), -len(path.parts)


def _swap(folder: Path, leaving: list[str], coming: list[str]) -> None:
    """Make each move that is not made yet. If one fails, take them back."""
    old, new = folder / _WORK / "old", folder / _WORK / "new"
    moves = [(folder / name, old / name) for name in leaving] + [
        (new / name, folder / name) for name in coming
    ]
    try:
        for source, target in moves:
            _move(source, target)
    except BaseException:
        for source, target in reversed(moves):
            _move(target, source)
        (folder / _WORK / _PLAN).unlink()
        raise
    (folder / _WORK / _PLAN).unlink()
    _remove_empty((folder / name).parent for name in leaving if "/" in name)


def _move(source: Path, target: Path) -> None:
    if source.exists() and not os.path.lexists(target):
        with _replacing(source):
            target.parent.mkdir(parents=True, exist_ok=True)
            os.rename(source, target)


def _finish_broken_swap(folder: Path) -> None:
    """After a kill: a run whose files were all written takes its place, and any other is dropped."""
    if (plan := folder / _WORK / _PLAN).exists():
        _swap(folder, *map(inside, json.loads(plan.read_bytes())))
    shutil.rmtree(folder / _WORK, ignore_errors=True)


def _remove_empty(folders: Iterable[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()


@contextmanager
def _replacing(file: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot replace {file}: {error.strerror}. Close the program that has it open, or {_ELSEWHERE}."
        ) from None
