"""Finished runs on disk: one NumPy archive each, of plain arrays and a JSON header.

``header`` has ``format_version``, ``key``, ``wdn-pymoo``, ``problem``, ``algorithm``, ``seed`` and
``budget``; since version 2 ``help``, ``guided`` and ``uncounted``; since 3 ``problem_help``, ``objectives``,
``problem_hash``, ``algorithm_hash``, ``error`` and ``raised``; and for mixed variables ``X``.
``X`` and ``F`` are the run's front, in pymoo's signs. ``entries`` has the ``F`` that was new on the front at
each mark, and ``marks`` a row for each: evaluations, seconds, and the number of entries so far.
"""

import hashlib
import io
import json
import tempfile
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from wdn_pymoo import __version__
from wdn_pymoo._io.files import FilePath, write_atomic
from wdn_pymoo.compare._trial import Budget, Label, Trial, own_copy
from wdn_pymoo.errors import InputError

FORMAT_VERSION = 3
_OF_THE_TRIAL = ("help", "guided", "uncounted", "error", "raised")  # three since version 2, and all since 3


@dataclass(frozen=True)
class SavedRun:
    """A run as it was read, with the header that says whose it is."""

    header: Mapping[str, Any]
    label: Label
    trial: Trial

    @property
    def n_obj(self) -> int:
        return len(self.header.get("objectives", ())) or self.trial.F.shape[1]


def open_folder(folder: FilePath) -> Path:
    """Make the folder, and refuse it now if no run could be saved in it."""
    try:
        path = Path(folder).expanduser()
        path.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
    except (OSError, TypeError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot save runs in {folder}: {reason}. Choose another folder.") from None
    return path


def run_key(problem: str, algorithm: str, budget: Budget, seed: int, policy: str) -> str:
    """The name of a run, from the fingerprints of its problem and algorithm."""
    text = json.dumps([problem, algorithm, budget.kind, float(budget.amount), seed, policy])
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def save(path: Path, trial: Trial, about: Mapping[str, object]) -> None:
    """Write a run, whole or not at all. ``about`` says whose it is."""
    header = {"format_version": FORMAT_VERSION, "key": path.stem, "wdn-pymoo": __version__, **about}
    header |= {name: getattr(trial, name) for name in _OF_THE_TRIAL}
    arrays: dict[str, Any] = {"F": trial.F, "entries": trial.entries, "marks": trial.marks}
    if trial.X.dtype == object:  # mixed variables
        header["X"] = trial.X.tolist()
    else:
        arrays["X"] = trial.X
    buffer = io.BytesIO()
    np.savez_compressed(buffer, header=json.dumps(header, default=np.generic.item), **arrays)
    write_atomic(path, buffer.getvalue())


def files_in(folder: Path) -> list[Path]:
    """The files that may be runs, the oldest first."""
    paths = (path for path in folder.glob("*.npz") if path.name != "checkpoint.npz")
    return sorted(paths, key=lambda path: (path.stat().st_mtime_ns, path.name))


def load(path: Path, if_damaged: str | None = None) -> SavedRun | None:
    """A saved run, or None if it is damaged. ``if_damaged`` ends the sentence that then warns."""
    try:
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as file:
            header = json.loads(str(file["header"]))
            if header["format_version"] > FORMAT_VERSION:
                raise InputError(f"{path} is from a newer wdn-pymoo. Upgrade, or choose another folder.")
            X = np.array(header["X"], dtype=object) if "X" in header else file["X"]
            stated = {name: header[name] for name in _OF_THE_TRIAL if name in header}
            trial = Trial(X, file["F"], file["entries"], file["marks"], reused=True, **stated)
        if trial.error or (len(X) == len(trial.F) and trial.marks[-1, 2] == len(trial.entries)):
            return SavedRun(header, (header["problem"], header["algorithm"], header["seed"]), trial)
    except InputError:
        raise
    except Exception:  # zipfile, zlib, json and NumPy each have their own
        pass
    if if_damaged is not None:
        warnings.warn(f"{path} is damaged, so {if_damaged}.", stacklevel=5)
    return None


def still_holds(trial: Trial, problem: Problem) -> bool:
    """Whether three of a run's designs score as they did. A problem may read data that no hash sees."""
    if not len(trial.F):
        return True
    rows = np.unique([0, len(trial.F) // 2, len(trial.F) - 1])
    try:
        X = widened(trial.X[rows])
        F = own_copy(problem).evaluate(X, return_values_of=["F", "G", "H"], return_as_dictionary=True)["F"]
        return bool(np.allclose(F, trial.F[rows], rtol=1e-6, atol=1e-6 * np.ptp(trial.F, axis=0)))
    except Exception:
        return False


def widened(X: np.ndarray) -> np.ndarray:
    """Designs in a type that is safe for arithmetic. Runs hold whole numbers in the narrowest one."""
    return X.astype(np.int64) if X.dtype.kind == "i" else X
