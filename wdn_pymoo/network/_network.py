"""A water network, held as the text of its EPANET file."""

import hashlib
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from wdn_pymoo._core.progress import doing
from wdn_pymoo._io.bounds import NETWORK_BYTES, SMALLER_NETWORK, check_network
from wdn_pymoo._io.files import FilePath, decode, read_bytes, unix_lines, write_atomic
from wdn_pymoo.errors import InputError
from wdn_pymoo.network._check import check, for_toolkit
from wdn_pymoo.network._document import Document, rule_branches
from wdn_pymoo.network._edits import Draft, Edit, demand_patterns, put_rows, section_name
from wdn_pymoo.network._mend import mend
from wdn_pymoo.network._units import FileUnits, file_units
from wdn_pymoo.network._wntr import model_text, to_model

if TYPE_CHECKING:
    from wntr.network import WaterNetworkModel

NetworkLike: TypeAlias = "FilePath | WaterNetworkModel | Network"


@dataclass(frozen=True)
class Network:
    """A network that EPANET opens. Make one with `load_network` or `Network.from_text`.

    Attributes
    ----------
    name : str
        The file's name, for messages.
    text : str
        The user's file with its comments, units and layout, repaired, with a line feed ending each line.
    notes : tuple of str
        What was repaired, a sentence for each kind of repair.
    sha256 : str
        The checksum of the bytes that were loaded. An edited network keeps it.
    epanet_encoding : str
        The encoding of `epanet_bytes` and `write`, and so of the ids that EPANET returns.
    epanet_version : str
        The EPANET that solves it: ``"2.2"``, or ``"2.3"`` if the file needs that.
    """

    name: str
    text: str = field(repr=False)
    notes: tuple[str, ...] = ()
    sha256: str = field(default="", repr=False)
    epanet_encoding: str = field(default="utf-8", repr=False)
    _newline: str = field(default="\n", repr=False)
    _checked: bool = field(default=False, repr=False, compare=False)
    epanet_version: str = field(default="2.2", repr=False)

    @classmethod
    def from_text(cls, text: str, name: str = "network.inp") -> "Network":
        """Load the content of an EPANET input file.

        Returns
        -------
        Network
            As from :func:`load_network`.
        """
        if len(text) > NETWORK_BYTES:
            raise InputError(
                f"{name} is larger than the limit of {NETWORK_BYTES // 10**6} MB. {SMALLER_NETWORK}"
            )
        return _from_bytes(text.encode(errors="replace"), name)

    def __getstate__(self) -> dict[str, object]:
        return {item.name: getattr(self, item.name) for item in fields(self)}  # without the caches

    @cached_property
    def _document(self) -> Document:
        return Document(self.text, self.name, self.epanet_version)

    @cached_property
    def units(self) -> FileUnits:
        """The size in SI of each of the file's units."""
        return file_units(self._document)

    def option(self, keyword: str) -> str | None:
        """Look up an option, such as ``"UNITS"`` or ``"DEMAND MODEL"``.

        Returns
        -------
        str or None
            Its value in upper case, if it is set.
        """
        return self._document.option(keyword)

    def rows(self, section: str) -> list[list[str]]:
        """Read a section, such as ``"PIPES"``.

        Returns
        -------
        list of list of str
            The tokens of each data line, in the file's units.
        """
        return [list(line.tokens) for line in self._document.rows(section_name(section))]

    @cached_property
    def patterns(self) -> dict[str, tuple[float, ...]]:
        """The multipliers of each pattern, by id, in the order of the file."""
        values: dict[str, list[float]] = {}
        for name, *tokens in self.rows("PATTERNS"):
            values.setdefault(name, []).extend(map(float, tokens))
        return {name: tuple(multipliers or [1.0]) for name, multipliers in values.items()}

    def free_pattern_ids(self, stem: str) -> Iterator[str]:
        """Numbered ids that no pattern has, in any letter case."""
        taken = {name.lower() for name in self.patterns}
        return (name for number in count(1) if (name := f"{stem}{number}").lower() not in taken)

    @cached_property
    def demand_patterns(self) -> dict[str, list[str]]:
        """The patterns of the demands of each junction that draws water. The default one may be undefined."""
        return demand_patterns(self._document)

    @cached_property
    def speed_patterns(self) -> dict[str, str]:
        """The pattern of each pump that has one, by id."""
        return self._document.speed_patterns()

    def rules_on(self, link: str) -> list[str]:
        """The names of the rules that act on a link."""
        return [
            rule[0].tokens[-1]
            for rule in self._document.rules()
            if any(line.tokens[2] == link for branch in rule_branches(rule) for line in branch)
        ]

    def _tags(self, kind: str) -> dict[str, str]:
        return {row[1]: row[2] for row in self.rows("TAGS") if len(row) > 2 and row[0].upper() == kind}

    @cached_property
    def link_tags(self) -> dict[str, str]:
        """The tag of each link that has one, by id."""
        return self._tags("LINK")

    @cached_property
    def node_tags(self) -> dict[str, str]:
        """The tag of each node that has one, by id."""
        return self._tags("NODE")

    @cached_property
    def coordinates(self) -> dict[str, tuple[float, float]]:
        """The (x, y) of each node that is on the map, by id."""
        return {row[0]: (float(row[1]), float(row[2])) for row in self.rows("COORDINATES")}

    @cached_property
    def vertices(self) -> dict[str, list[tuple[float, float]]]:
        """The (x, y) of the bends of each link that has any, by id, from its start to its end."""
        bends: dict[str, list[tuple[float, float]]] = {}
        for row in self.rows("VERTICES"):
            bends.setdefault(row[0], []).append((float(row[1]), float(row[2])))
        return bends

    def _verify(self) -> None:
        """Check an edited network when it is first used, since the steps towards it need not be valid."""
        if not self._checked:
            check(Document(self.text, f"{self.name} (edited)", self.epanet_version), self.epanet_encoding)
            object.__setattr__(self, "_checked", True)

    def epanet_bytes(self) -> bytes:
        """The file for the EPANET toolkit, without the lines that would read or write another file."""
        self._verify()
        return for_toolkit(self._document).encode(self.epanet_encoding)

    def model(self) -> "WaterNetworkModel":
        """A WNTR model with the same hydraulics.

        EPANET runs both, and their heads must agree to 0.05 m or ft. The comparison ends after 20,000 steps
        or 2 million heads, where EPANET cannot solve the file, or where 0.01% more demand changes the file's
        own heads as much.

        Returns
        -------
        wntr.network.WaterNetworkModel
            A new one, in SI.

        Raises
        ------
        InputError
            If WNTR cannot hold the network as it is.
        """
        self._verify()
        return to_model(self.text, self.name)

    def write(self, path: FilePath) -> None:
        """Save as an EPANET input file, atomically, in the user's encoding and line ends."""
        self._verify()
        write_atomic(path, self.text.replace("\n", self._newline).encode(self.epanet_encoding))

    def edited(self, edits: Iterable[Edit]) -> "Network":
        """A copy in which only the lines that these edits concern differ.

        Parameters
        ----------
        edits : iterable of Edit
            Such as ``SetPipe("P1", diameter=0.3)``, in SI. They are made in order, so a new node or pattern
            comes before what uses it. New elements follow the file's own of their kind.

        Returns
        -------
        Network
            It is checked in EPANET when it is first solved or written.
        """
        draft = Draft(self.text, self.name, self.epanet_version)
        for edit in edits:
            edit.apply(draft)
        return self._derived(draft)

    def with_rows(self, section: str, rows: Iterable[Sequence[object]], replace: bool = False) -> "Network":
        """A copy with more lines in a section, which is created if it is absent.

        Calls can come in any order: the result is checked when it is first solved or written.

        Parameters
        ----------
        section : str
            Such as ``"PATTERNS"``.
        rows : iterable of sequences
            The tokens of each line, as text or numbers in the file's units. A pattern may be of any length.
        replace : bool
            Remove the section's data lines first.

        Returns
        -------
        Network
            The copy.
        """
        document = Document(self.text, self.name, self.epanet_version)
        put_rows(document, section_name(section), rows, replace)
        return self._derived(document)

    def _derived(self, document: Document) -> "Network":
        text, encoding = document.text(), self.epanet_encoding
        try:
            text.encode(encoding)
        except UnicodeEncodeError:  # a new id from another alphabet
            encoding = "utf-8"
        return replace(self, text=text, epanet_encoding=encoding, _checked=False)


def _from_bytes(data: bytes, name: str) -> Network:
    with suppress(MemoryError), doing(f"Reading {name}"):
        return _loaded(data, name)
    raise InputError(f"{name} needs more memory than is free, about 20 times its size. {SMALLER_NETWORK}")


def _loaded(data: bytes, name: str) -> Network:
    if b"<EPANET2>" in data[:20]:
        raise InputError(
            f"{name} is an EPANET project. In EPANET, use File > Export > Network to save a .inp."
        )
    raw, encoding = decode(data, name)
    text = unix_lines(raw)
    check_network(text, name)
    notes = []
    if encoding in ("cp1252", "latin-1"):
        notes.append("Read the text, which is not UTF-8, as Western European; it is written back unchanged.")
    elif encoding != "utf-8":
        mark = "with a byte-order mark" if encoding == "utf-8-sig" else encoding[:6].upper()
        notes.append(f"Converted the text ({mark}) to plain UTF-8, which EPANET can read.")
        encoding = "utf-8"
    if (trimmed := text.rstrip("\0\x1a\n")) != text.rstrip("\n"):
        text = trimmed + "\n"
        notes.append("Removed the padding of NUL or end-of-file bytes.")
    document = Document(text, name)
    if "\0" in text and len(document.blocks) > 1:
        for block in (block for block in document.blocks if block.name != "END"):
            for line in (line for line in block.lines if "\0" in line.text.partition(";")[0]):
                document.refuse(line, "there are NUL bytes among the data, so the file is damaged.")
    mend(document)
    check(document, encoding, repair=True)
    newline = "\r\n" if raw.count("\r\n") * 2 > raw.count("\n") else "\n"
    checksum = hashlib.sha256(data).hexdigest()
    notes += document.notes()
    return Network(name, document.text(), tuple(notes), checksum, encoding, newline, True, document.version)


def load_network(source: NetworkLike) -> Network:
    """Load a network, repair what is harmless, and check that EPANET opens it.

    Parameters
    ----------
    source : path, WaterNetworkModel or Network
        An EPANET input file, or a WNTR model, which is not changed.

    Returns
    -------
    Network
        The file's text, in its own units. Its ``notes`` say what was repaired.

    Raises
    ------
    InputError
        With the line and the cause, if the network cannot be used.

    Notes
    -----
    These are repaired: UTF-16, byte-order marks and NUL padding; a missing ``Units`` (GPM, as EPANET assumes)
    or ``Units SI`` (LPS); short keywords, sections out of order and quoted ids; the old syntax of pumps,
    reservoirs, ``[STATUS]`` and ``[DEMANDS]``; times such as ``2 days``; an undefined default pattern;
    comments that are too long; and ``""`` as a name. Obsolete options, text before the first section and
    lines about things that do not exist become comments.

    Of EPANET 2.3's additions, an idle ``[LEAKAGE]`` or ``BACKFLOW ALLOWED`` and ``DISABLED`` controls become
    comments, ``CMS`` becomes ``LPS``, and pressure units that 2.2 lacks are converted. A file that only 2.3
    opens runs on 2.3 if its specific gravity is not 1, unless it is in US flows and psi.
    """
    if isinstance(source, Network):
        return source
    if isinstance(source, str | os.PathLike):
        return _from_bytes(read_bytes(source, NETWORK_BYTES, SMALLER_NETWORK), Path(source).name)
    wntr = sys.modules.get("wntr")  # whoever holds a model has imported it
    if wntr is not None and isinstance(source, wntr.network.WaterNetworkModel):
        name = Path(str(source.name)).name if source.name else "the WNTR model"
        return Network.from_text(model_text(source, name), name)
    raise InputError(
        f"A network must be the path of an .inp file or a WaterNetworkModel, not {type(source).__name__}."
    )
