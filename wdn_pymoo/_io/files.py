"""Reading users' files whatever their encoding, and writing ours whole or not at all."""

import codecs
import contextlib
import errno
import hashlib
import os
import secrets
import shutil
from collections.abc import Mapping
from pathlib import Path

import chardet

from wdn_pymoo.errors import InputError, did_you_mean

FilePath = str | os.PathLike[str]

MAX_BYTES = 100_000_000

# Latin-1 takes the bytes that Windows-1252 lacks, so that any file can be written back as it came.
_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "latin-1")
_READ: set[tuple[str, str, str]] = set()  # the name, real path and checksum of each file that has been read


def read_bytes(path: FilePath, most: int = MAX_BYTES, remedy: str = "") -> bytes:
    """The content of a file of at most ``most`` bytes. ``remedy`` ends the message for a larger one."""
    file = Path(os.path.expanduser(path))
    try:
        if file.is_dir():
            raise InputError(f"{file} is a folder. Give the path of a file.")
        with file.open("rb") as stream:
            size = os.fstat(stream.fileno()).st_size
            data = b"" if size > most else stream.read(most + 1)
    except InputError:
        raise
    except FileNotFoundError:
        beside = [other.name for other in file.parent.glob("*") if other.suffix == file.suffix]
        raise InputError(f"{file} does not exist.{did_you_mean(file.name, beside)}") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{str(file)[:200]!r} cannot be read: {reason}.") from None
    if max(size, len(data)) > most:
        raise InputError(f"{file} is larger than the limit of {most // 10**6} MB. {remedy}".strip())
    _READ.add((file.name, os.path.realpath(file), hashlib.sha256(data).hexdigest()))
    return data


def refuse_input(path: FilePath, inputs: Mapping[str, str | None]) -> None:
    """Refuse to write over a file that was read under one of these names, with its checksum if one is given.

    The places are kept here and not in a problem, which is the same problem wherever its files lie.
    """
    target = os.path.expanduser(path)
    for name, source, checksum in tuple(_READ):
        if name in inputs and inputs[name] in (None, checksum):
            with contextlib.suppress(OSError):
                if os.path.samefile(source, target):
                    raise InputError(f"{path} is an input of this problem, and is kept. Choose another name.")


def decode(data: bytes, name: str) -> tuple[str, str]:
    """The text of a file and its encoding.

    Bytes that are not Unicode are read in a Western code page. That may show another alphabet wrongly,
    but encoding the text again always gives the same bytes.
    """
    found = chardet.detect(data, include_encodings=_ENCODINGS, max_bytes=len(data) + 1)["encoding"]
    encoding = codecs.lookup(found or "latin-1").name.replace("iso8859-1", "latin-1")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        raise InputError(f"{name} is damaged at byte {error.start}. Save it again as UTF-8.") from None
    return text, encoding if encoding.startswith("utf") or not text.isascii() else "utf-8"


def unix_lines(text: str) -> str:
    """The text with a line feed for every kind of line end."""
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def write_atomic(path: FilePath, data: bytes) -> None:
    """Write a file so that a crash leaves the old content or the new, never a part."""
    target = Path(os.path.realpath(os.path.expanduser(path)))
    scratch = target.parent / f".{secrets.token_hex(6)}.tmp"
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"{path} cannot be written: it is a folder or a device. Give a file's name.")
        with scratch.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        with contextlib.suppress(OSError):
            shutil.copymode(target, scratch)
        os.replace(scratch, target)
    except OSError as error:
        remedy = (
            "Create its folder first."
            if isinstance(error, FileNotFoundError)
            else "Close it if another program has it open, or choose another place."
        )
        if error.errno in (errno.ENOSPC, errno.EFBIG):
            remedy = "Make room for it, or choose another place."
        raise InputError(f"{path} cannot be written: {error.strerror}. {remedy}") from None
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()
