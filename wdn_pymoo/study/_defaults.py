"""The defaults that a study runs under, where releases differ."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from wdn_pymoo.study._schema import FORMAT_VERSION


@dataclass(frozen=True)
class Defaults:
    """A stored study keeps those of its version, and a resumed run those that it began with.

    Attributes
    ----------
    study_version
        That of study files. Flags have the newest.
    peak_by_default
        Whether sizing with no period stated means the peak hour, as in checkpoints of version 1.
    """

    study_version: int = FORMAT_VERSION
    peak_by_default: bool = False

    @classmethod
    def stored_in(cls, record: Mapping[str, Any], peak_by_default: bool) -> "Defaults":
        """Those of a checkpoint's header or a ``run.json``, which state no study version before 2."""
        return cls(FORMAT_VERSION if record.get("study_version") == FORMAT_VERSION else 1, peak_by_default)
