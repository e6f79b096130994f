"""Compiled kernels on disk: what each depends on, and a cache whose faults cost only a compilation."""

import ast
import functools
import hashlib
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from filelock import FileLock
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

_PACKAGE = Path(__file__).parents[1]
_LOCK_SECONDS = 5
# Parsing whole files would slow every start.
_IMPORT = re.compile(
    rb"^(?:from [\w.]+ import (?:\([^)]*\)|\w.*)|import [\w.]+(?: as \w+)?(?=\s*(?:#|$)))", re.M
)
_NO_SOURCE = Path(__file__).with_name("jit.py")  # it holds no code that is compiled


class KernelCache(FunctionCache):
    """numba's cache, but a damaged entry is compiled again, and one that cannot be saved is not."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            rtsys.initialize(target_context)  # numba would also import all that it needs to compile
            return self._load_overload(sig, target_context)
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        # Saving reads the index first, which may be damaged and read-only. Two processes that saved at once
        # could give one file's name to different signatures.
        with suppress(Exception), FileLock(Path(self.cache_path, "kernels.lock"), timeout=_LOCK_SECONDS):
            super().save_overload(sig, data)

    def has_entries(self) -> bool:
        with suppress(Exception):
            return bool(self._cache_file._load_index())
        return False


@functools.cache
def fingerprint(file: Path) -> str:
    """A hash of a kernel file's :func:`sources`, since numba looks for changes in that file alone."""
    return hashlib.sha256(b"".join(one.read_bytes() for one in sorted(sources(file)))).hexdigest()[:8]


def sources(file: Path, package: Path = _PACKAGE) -> set[Path]:
    """A kernel file, and each file of the package that defines a name which it imports.

    Kernel files among those bring their own. A door that only hands a name on does not count.
    """
    found, waiting = {file}, [file]
    while waiting:
        for name in _imports(waiting.pop(), package).values():
            if (home := _home(name, package)) not in found and home != _NO_SOURCE:
                found.add(home)
                if home.name.startswith("_k_") or home == _file(name, package):
                    waiting.append(home)
    return found


@functools.cache
def _imports(file: Path, package: Path) -> dict[str, str]:
    """The full name of all that a file imports from the package, by the name that it has there."""
    names: dict[str, str] = {}
    for node in ast.parse(b"\n".join(_IMPORT.findall(file.read_bytes()))).body:
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names |= {one.asname or one.name: prefix + one.name for one in node.names}
    return {alias: name for alias, name in names.items() if name.startswith(f"{package.name}.")}


def _file(module: str, package: Path) -> Path:
    path = package.parent.joinpath(*module.split("."))
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


def _home(name: str, package: Path) -> Path:
    """The file of a module, or the one that defines a module's member."""
    module, _, member = name.rpartition(".")
    file = _file(module, package)
    if (handed_on := _imports(file, package).get(member, name)) != name:
        return _home(handed_on, package)
    own = _file(name, package)
    return own if file.name == "__init__.py" and own.is_file() else file
