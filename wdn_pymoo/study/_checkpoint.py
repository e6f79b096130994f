"""A search on disk: one NumPy archive of plain arrays and a JSON header, written whole or not at all."""

import hashlib
import io
import json
import time
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from wdn_pymoo._io.files import write_atomic
from wdn_pymoo._io.folder_records import CHECKPOINT
from wdn_pymoo.errors import InputError, some
from wdn_pymoo.study._defaults import Defaults

FORMAT_VERSION = 3  # which adds `normalize` to AMOSA's state
_SECONDS_BETWEEN = 5.0
_SEARCH_PER_SAVE = 30  # a large state is saved less often, so that saving takes about 3% of the time
_ARRAY = "$array"
_ENGINE = "engine in use"  # a part of the identity in version 1


class Checkpoint:
    """The saved state of the run in a folder.

    Attributes
    ----------
    identity
        JSON values that tell this run from any other: its inputs' hashes and its settings.
    state
        What :meth:`load` found, or None.
    failure
        Why the last save failed, or None. A full disk must not end a search.
    defaults
        Those that the run began with.
    is_outdated
        Whether :attr:`state` judged whole periods as version 1 did, at reporting times and without tanks.
    """

    def __init__(self, folder: Path, identity: Mapping[str, Any], defaults: Defaults) -> None:
        self.path, self.identity = folder / CHECKPOINT, json.loads(json.dumps(identity))
        self.state: dict[str, Any] | None = None
        self.failure: str | None = None
        self.defaults = defaults
        self.is_outdated = False
        self._next_save = -np.inf

    @property
    def seconds(self) -> float:
        """How long the saved search had run."""
        try:
            return float(self.state["algorithm"]["seconds"]) if self.state else 0.0
        except (LookupError, TypeError, ValueError):
            raise self.damaged() from None

    @property
    def fingerprint(self) -> str:
        """A hash of the identity."""
        return _hash(self.identity)

    def is_of(self, record: Mapping[str, Any]) -> bool:
        """Whether a ``run.json`` is this run's. Those from before version 2 hashed the engine's name too."""
        hashes = [self.fingerprint]
        if isinstance(engine := record.get("engine"), dict) and "problem" in self.identity:
            then, problem = self.identity | {_ENGINE: engine.get("name")}, self.identity["problem"]
            hashes.append(_hash(then))
            if problem.get("period") == "peak":
                hashes.append(_hash(then | {"problem": {k: v for k, v in problem.items() if k != "period"}}))
        return record.get("fingerprint") in hashes

    def is_due(self) -> bool:
        """Whether it is time to save."""
        return time.monotonic() >= self._next_save

    def save(self, state: Mapping[str, Any]) -> None:
        """Write nested dictionaries and lists of numeric arrays and JSON values."""
        began, buffer = time.monotonic(), io.BytesIO()
        arrays: dict[str, Any] = {}

        def plain(value: object) -> object:
            if isinstance(value, np.generic):
                return value.item()
            if not isinstance(value, np.ndarray) or value.dtype.hasobject:
                raise TypeError(f"A checkpoint cannot hold {value!r:.80}")
            arrays[name := f"array_{len(arrays)}"] = value
            return {_ARRAY: name}

        header = {"format_version": FORMAT_VERSION, "identity": self.identity, "state": state}
        header |= asdict(self.defaults)
        text = json.dumps(header, default=plain).encode()
        np.savez(buffer, header=np.frombuffer(text, np.uint8), **arrays)
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            write_atomic(self.path, buffer.getvalue())
            self.failure = None
        except (InputError, OSError) as error:
            self.failure = str(error)
        now = time.monotonic()
        self._next_save = now + max(_SECONDS_BETWEEN, _SEARCH_PER_SAVE * (now - began))

    def load(self) -> None:
        """Read :attr:`state`, and refuse that of a run with other inputs or settings."""
        try:
            header = _read(self.path)
            is_newer = header["format_version"] > FORMAT_VERSION
            identity, state = ({}, {}) if is_newer else (dict(header["identity"]), dict(header["state"]))
            if header["format_version"] == 1:
                self.is_outdated = identity.get("problem", {}).get("period") == "whole"
                identity, state = _migrated(identity, self.identity), state | {"earlier": []}
        except Exception:  # zipfile, json and NumPy each have their own
            raise self.damaged() from None
        if is_newer:
            raise InputError(f"{self.path} is from a newer wdn-pymoo. Upgrade to resume it.")
        if changes := list(_changes(identity, self.identity)):
            raise InputError(
                f"{self.path} is of another run: {some(changes, 4)}. Resume with the same inputs and "
                "settings, or start again with --overwrite in place of --resume."
            )
        self.state = state

    def damaged(self) -> InputError:
        """The error for a file that cannot be continued from."""
        return InputError(f"{self.path} is damaged. Start again, with --overwrite in place of --resume.")

    def remove(self) -> None:
        """Delete the file, once the run's results are written."""
        self.path.unlink(missing_ok=True)


def defaults_of(path: Path) -> Defaults | None:
    """Those that a checkpoint's run began with."""
    try:
        header = _read(path)
        if header["format_version"] == 1:
            return Defaults(1, header["identity"].get("problem", {}).get("period") != "whole")
        return Defaults.stored_in(header, header["peak_by_default"] is True)
    except Exception:  # loading it will say what is wrong
        return None


def _read(path: Path) -> dict[str, Any]:
    with path.open("rb") as stream, np.load(stream, allow_pickle=False) as file:
        return json.loads(
            file["header"].tobytes(),
            object_hook=lambda table: file[table[_ARRAY]] if list(table) == [_ARRAY] else table,
        )


def _migrated(old: dict[str, Any], new: dict[str, Any]) -> dict[str, Any]:
    """An identity of version 1 in today's terms. ``new`` tells which of its problems take a period."""
    if "problems" in old:
        now = new.get("problems", {})
        return old | {
            "problems": {name: _migrated(one, now.get(name, {})) for name, one in old["problems"].items()}
        }
    implied = {"period": "peak"} if "period" in new.get("problem", {}) else {}
    return {key: value for key, value in old.items() if key != _ENGINE} | {
        "problem": implied | old["problem"]
    }


def _hash(identity: Mapping[str, Any]) -> str:
    return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()


def _changes(old: object, new: object, name: str = "") -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            if key != "sha256":
                yield from _changes(old.get(key), new.get(key), key)
            elif old.get(key) != new.get(key):
                yield f"the {name} file has changed"
    elif old != new:
        before, now = ("not given" if value is None else f"{json.dumps(value):.60}" for value in (old, new))
        yield f"{name} was {before} and is now {now}"
