"""Which files in an output folder a run wrote, as its record lists them."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path, PurePath
from typing import Any

from wdn_pymoo._io.files import read_bytes, write_atomic

RECORDS = "run.json", "check.json", "comparison.json", "reproduction.json"
RUN, CHECK, COMPARISON, REPRODUCTION = RECORDS
REPORT, CHECKPOINT = "report.html", "checkpoint.npz"


def read_record(file: Path) -> dict[str, Any]:
    """A record of ours; empty if the file is missing, damaged or somebody else's."""
    with suppress(ValueError, TypeError, LookupError, RecursionError):
        record = dict(json.loads(read_bytes(file)))
        if record["format_version"] and record["versions"]["wdn-pymoo"]:
            return record
    return {}


def write_record(file: Path, record: dict[str, Any]) -> None:
    """Write a record, with the checksum of each file that is beside it or below by now."""
    folder = file.parent
    sums = {name: _checksum(folder / name) for name in names_in(folder)}
    text = json.dumps(
        record | {"checksums": sums}, indent=2, allow_nan=False, default=lambda value: value.item()
    )
    write_atomic(file, (text + "\n").encode("ascii"))


def names_in(folder: Path) -> list[str]:
    """All files in a folder and below it."""
    return sorted(file.relative_to(folder).as_posix() for file in folder.rglob("*") if file.is_file())


def listed_files(record: dict[str, Any]) -> list[str]:
    """The files that a record vouches for."""
    names = record.get("checksums", record.get("files"))
    return inside(names) if isinstance(names, dict | list) else []


def inside(names: Iterable[object]) -> list[str]:
    """Those names that do not lead out of a folder."""
    paths = {name: PurePath(name) for name in names if isinstance(name, str)}
    return [name for name, path in paths.items() if path.name and not path.anchor and ".." not in path.parts]


def written_files(folder: Path) -> set[str]:
    """The files of the runs and checks in a folder that are still as they were written."""
    names = {name for record in RECORDS for name in _of_record(folder, record)}
    if COMPARISON not in names and (folder / "comparison.csv").exists():
        names.update(_of_first_comparisons(folder))
    if _is_checkpoint(folder / CHECKPOINT):
        names.add(CHECKPOINT)
    return {name for name in names if (folder / name).is_file()}


def _of_record(folder: Path, name: str) -> Iterator[str]:
    if not (record := read_record(folder / name)):
        return
    yield name
    if isinstance(sums := record.get("checksums"), dict):
        yield from (one for one in listed_files(record) if _checksum(folder / one) == sums[one])
    else:  # before 0.2.0 there were no checksums, and the report was not listed
        yield from listed_files(record)
        with suppress(ValueError):
            if b"<p>Written by wdn-pymoo " in read_bytes(folder / REPORT):
                yield REPORT


def _of_first_comparisons(folder: Path) -> Iterator[str]:
    """Before 0.2.0 a comparison had no record but that of each problem's merged run."""
    for file in (folder / RUN, *folder.glob(f"*/{RUN}")):
        if isinstance(settings := read_record(file).get("settings"), dict) and "compare" in settings:
            yield from (f"comparison{part}.csv" for part in ("", "-summary", "-pairs", "-history"))
            place = file.parent.relative_to(folder)
            yield from ((place / name).as_posix() for name in _of_record(file.parent, RUN))


def _is_checkpoint(file: Path) -> bool:
    """Ours is a zip archive whose first member is the header. That shows in one that is cut short too."""
    with suppress(OSError), file.open("rb") as stream:
        start = stream.read(40)
        return start.startswith(b"PK") and start.endswith(b"header.npy")
    return False


def _checksum(file: Path) -> str | None:
    if not file.is_file():
        return None
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
