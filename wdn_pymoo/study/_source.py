"""What a problem was made from, as checkpoints and ``run.json`` record it."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wdn_pymoo._io.files import read_bytes
from wdn_pymoo._io.shown_units import Units
from wdn_pymoo.study._defaults import Defaults
from wdn_pymoo.study._handover import Handover
from wdn_pymoo.study._read import Study


@dataclass(frozen=True)
class Source:
    """What a problem was made from: its settings as stated, its files by role, and their hashes."""

    stated: dict[str, Any]
    implied: dict[str, Any]
    files: dict[str, Path]
    inputs: dict[str, dict[str, str]]
    title: str | None
    defaults: Defaults = Defaults()
    units: Units = Units()
    handover: Handover = Handover()

    @classmethod
    def of(cls, study: Study, name: str = "") -> "Source":
        """That of one of a study's problems. Its files are hashed now, since they may be edited later."""
        variant = study.variants[name]
        files = variant.files if study.path is None else {"study": study.path} | variant.files
        title = study.title and (f"{study.title}: {name}" if name else study.title)
        network = variant.problem.network
        inputs = {"network": {"case": network.name, "sha256": network.sha256}}
        for role, path in files.items():
            inputs[role] = {"path": str(path), "sha256": hashlib.sha256(read_bytes(path)).hexdigest()}
        return cls(
            variant.stated, variant.implied, files, inputs, title, study.defaults, study.units, study.handover
        )

    def identity(self) -> dict[str, Any]:
        """What the problem's results depend on. A file counts by its content, wherever it lies."""
        inputs = {role: {"sha256": one["sha256"]} for role, one in self.inputs.items() if role != "study"}
        stated = {key: value for key, value in self.stated.items() if key not in (*self.files, "threads")}
        return {"inputs": inputs, "problem": stated}
