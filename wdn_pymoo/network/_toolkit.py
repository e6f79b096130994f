"""EPANET's toolkit, called through ctypes."""

import ctypes
import os
import re
import sys
import tempfile
import threading
import weakref
from pathlib import Path
from typing import Any

from wdn_pymoo.errors import WdnError
from wdn_pymoo.network._document import Document
from wdn_pymoo.network._libraries import library

FOR_EPANET_23 = ";For EPANET 2.3\n"  # the first line of content that Project opens in that version
_PUMP_POWER = 18
_OPENING = threading.Lock()  # EPANET's parser uses strtok, which is not thread-safe


class EpanetError(WdnError):
    """EPANET refused a file or a call. ``report`` holds what it wrote about the cause."""

    def __init__(self, code: int, report: str = "", version: str = "2.2") -> None:
        super().__init__(code, report, version)
        self.code = code
        self.report = report
        self.version = version

    def __str__(self) -> str:
        message = ctypes.create_string_buffer(256)
        library(self.version).EN_geterror(self.code, message, 255)
        return f"EPANET: {message.value.decode(errors='replace')}"


def _native(path: Path) -> bytes:
    """A path in an existing folder as C's fopen takes it. On Windows that is not UTF-8."""
    if sys.platform != "win32":
        return os.fsencode(path)
    short = ctypes.create_unicode_buffer(1024)  # the 8.3 name has no accents, where the drive keeps one
    ctypes.windll.kernel32.GetShortPathNameW(str(path.parent), short, len(short))
    return str(Path(short.value or path.parent, path.name)).encode("mbcs")


def _without_summary(content: bytes) -> bytes:
    """EPANET 2.2 prints a line of its summary to the terminal when a file asks for water age."""
    end = re.search(rb"(?im)^[ \t]*\[END", content)
    return content[: end.start() if end else None] + b"\n[REPORT]\nSUMMARY NO\n[END]\n"


class Project:
    """One network held open in EPANET. Values are in the file's units and indices start at 1."""

    def __init__(self, content: bytes) -> None:
        self.version = "2.3" if content.startswith(FOR_EPANET_23.encode()) else "2.2"
        self.library = library(self.version)
        self.handle = ctypes.c_void_p()
        with _OPENING:
            self.library.EN_createproject(ctypes.byref(self.handle))
            self.close = weakref.finalize(self, self.library.EN_deleteproject, self.handle)
            self._open(content)
        if self.version == "2.3":
            self._restore_powers(content)

    def _open(self, content: bytes) -> None:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            source, report = Path(folder, "network.inp"), Path(folder, "network.rpt")
            source.write_bytes(_without_summary(content))
            code = self.library.EN_open(self.handle, _native(source), os.fsencode(os.devnull), b"")
            if code > 100:
                self.library.EN_close(self.handle)
                self.library.EN_open(self.handle, _native(source), _native(report), b"")
                self.library.EN_close(self.handle)  # flushes the report
                self.close()
                raise EpanetError(code, report.read_text("latin-1") if report.exists() else "", self.version)
        self.call("setreport", b"MESSAGES NO")
        self.call("setstatusreport", 0)

    def _restore_powers(self, content: bytes) -> None:
        """EPANET 2.3.5 converts kW to horsepower twice when it reads them, but not when they are set."""
        for line in Document(content.decode("latin-1"), "").rows("PUMPS"):
            keywords = [token.upper() for token in line.tokens[3::2]]
            if "POWER" in keywords and "HEAD" not in keywords:
                link = self.get("getlinkindex", line.tokens[0].encode("latin-1"), out="i")
                self.call(
                    "setlinkvalue", link, _PUMP_POWER, float(line.tokens[4 + 2 * keywords.index("POWER")])
                )

    def call(self, name: str, *arguments: Any) -> int:
        """Call ``EN_<name>``; floats go as doubles. Returns a warning's code and raises on an error."""
        converted = [ctypes.c_double(a) if isinstance(a, float) else a for a in arguments]
        code = getattr(self.library, "EN_" + name)(self.handle, *converted)
        if code > 100:
            raise EpanetError(code, version=self.version)
        return code

    def get(self, name: str, *arguments: Any, out: str = "d") -> Any:
        """Call a getter whose results are doubles (d), ints (i), longs (l) or ids (s), in this order."""
        kinds: dict[str, Any] = {
            "d": ctypes.c_double,
            "i": ctypes.c_int,
            "l": ctypes.c_long,
            "s": ctypes.c_char * 64,
        }
        results = [kinds[kind]() for kind in out]
        self.call(name, *arguments, *map(ctypes.byref, results))
        return results[0].value if len(results) == 1 else tuple(r.value for r in results)
