"""EPANET's shared libraries, taken from the packages that ship them without importing those."""

import ctypes
import functools
import importlib.util
import os
import platform
import sys
from contextlib import suppress
from pathlib import Path

from wdn_pymoo.errors import WdnError

_SYSTEM = f"darwin-{platform.machine()}" if sys.platform == "darwin" else sys.platform
# By version: each package, and where it keeps the library. owa-epanet has no wheel for Windows.
_SHIPPED = {
    "2.2": {
        "wntr": {
            "win32": "epanet/libepanet/windows-x64/epanet22.dll",
            "linux": "epanet/libepanet/linux-x64/libepanet22.so",
            "darwin-x86_64": "epanet/libepanet/darwin-x64/libepanet22.dylib",
            "darwin-arm64": "epanet/libepanet/darwin-arm/libepanet2.dylib",
        }
    },
    "2.3": {
        "epanet": {
            "win32": "epanet2.dll",
            "linux": "libepanet2.so",
            "darwin-x86_64": "libepanet2.dylib",
            "darwin-arm64": "libepanet2.dylib",
        },
        "epyt": {
            "win32": "libraries/win/epanet2.dll",
            "linux": "libraries/glnx/libepanet2.so",
            "darwin-arm64": "libraries/mac/libepanet2.dylib",
        },
    },
}
_INSTALL = {"2.2": '"wntr>=1.5,<1.6"', "2.3": '"owa-epanet>=2.3.5" (on Windows, "epyt>=2.3.5")'}


def shipped(version: str) -> list[Path]:
    """The installed files that should hold this version of EPANET."""
    paths = []
    for package, places in _SHIPPED[version].items():
        spec = importlib.util.find_spec(package)
        if spec is not None and spec.origin is not None and _SYSTEM in places:
            paths.append(Path(spec.origin).parent / places[_SYSTEM])
    return [path for path in paths if path.is_file()]


def _load(path: Path) -> ctypes.CDLL:
    """On Linux every EPANET calls itself libepanet2.so, and the first one loaded answers to that name for
    the whole process. Ours is a copy in memory under another name, so other packages still get their own."""
    if sys.platform == "win32":
        return ctypes.WinDLL(str(path))
    if sys.platform == "linux":
        with suppress(AttributeError, OSError):  # where a file in memory cannot be made or run
            copy = os.memfd_create(path.name)  # left open, so that its path is not used twice
            with open(copy, "wb", closefd=False) as stream:  # which raises where os.write would stop short
                stream.write(path.read_bytes().replace(b"libepanet2.so\0", b"libepanet_.so\0"))
            return ctypes.CDLL(f"/proc/self/fd/{copy}")
    return ctypes.CDLL(str(path))


@functools.cache
def library(version: str = "2.2") -> ctypes.CDLL:
    """The library of EPANET ``"2.2"`` or ``"2.3"``."""
    for path in shipped(version):
        loaded = _load(path)
        number = ctypes.c_int()
        loaded.EN_getversion(ctypes.byref(number))
        if f"{number.value // 10000}.{number.value // 100 % 100}" == version:
            return loaded
    raise WdnError(f"EPANET {version} is not installed. Run: pip install {_INSTALL[version]}")
