"""To and from WNTR's model. WNTR takes seconds to import, so it is imported only here, when called."""

import copy
import tempfile
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from wdn_pymoo._core.progress import doing
from wdn_pymoo.errors import InputError, some
from wdn_pymoo.network._check import for_toolkit
from wdn_pymoo.network._document import LINKS, NODES, Document, Line, is_number
from wdn_pymoo.network._mend import mend
from wdn_pymoo.network._newer import newer_features, pressures, scale
from wdn_pymoo.network._same import first_difference
from wdn_pymoo.network._settings import hours_minutes_seconds, read_time
from wdn_pymoo.network._units import METRES_OF_WATER

if TYPE_CHECKING:
    from wntr.network import WaterNetworkModel

_DAY = 86400
_NOT_HYDRAULIC = ("REPORT", "QUALITY", "SOURCES", "REACTIONS", "MIXING", "ENERGY", "BACKDROP", "LABELS")
# By their first letters in English, Spanish, Portuguese and French, in which EPANET's editor also comes.
_MAP_UNITS = {"FEET": ("FE", "PI", "PÉ", "PE"), "METERS": ("ME", "MÈ"), "DEGREES": ("DE", "GR")}


def model_text(model: "WaterNetworkModel", name: str) -> str:
    """The input file that WNTR would hand to EPANET for a model."""
    from wntr.epanet.io import InpFile

    if leaks := [node_id for node_id, node in model.nodes() if getattr(node, "_leak", False)]:
        raise InputError(
            f"{name} has WNTR leaks, which EPANET lacks, at {some(leaks)}. Use emitters instead."
        )
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder, "network.inp")
        try:
            InpFile().write(str(path), copy.deepcopy(model), force_coordinates=True)
        except Exception as error:  # WNTR's writer raises whatever an odd attribute leads to
            raise InputError(f"WNTR cannot write {name} as an EPANET file: {error!r}.") from error
        text = path.read_text("utf-8", errors="replace")
    # The first lines hold the time of writing, which would give the same model a new checksum.
    return text[max(text.find("[TITLE]"), 0) :]


@doing("Making a WNTR model")
def to_model(text: str, name: str) -> "WaterNetworkModel":
    """A WNTR model with the hydraulics that EPANET gives this text."""
    document = Document(text, name)
    mend(document)
    _refuse_what_wntr_lacks(document)
    given = for_toolkit(document)
    _adapt(document)
    model = _read_hydraulics(document)
    if difference := first_difference(given, for_toolkit(Document(model_text(model, name), name))):
        raise InputError(
            f"A WNTR model cannot hold {name} as it is: {difference}. Look at the controls and rules that "
            "act by then, or use the .inp file."
        )
    return model


def _refuse_what_wntr_lacks(document: Document) -> None:
    if document.version == "2.3":
        feature, line = next(iter(newer_features(document).items()), ("this file", Line("")))
        document.refuse(
            line, f"a WNTR model cannot hold {feature}, which needs EPANET 2.3. Use the .inp file."
        )
    for line in document.rows(*NODES, *LINKS, "PATTERNS", "CURVES"):
        if blank := next((letter for letter in line.tokens[0] if letter.isspace()), None):
            document.refuse(
                line,
                f"WNTR would split the id '{line.tokens[0]}' at its special space (U+{ord(blank):04X}). "
                "Rename it, or use the .inp file.",
            )
    for line in document.rows("RULES"):
        if line.word(1) == "SYSTEM" and line.word(2).startswith("DEMA"):
            document.refuse(line, "a WNTR model cannot hold a rule on SYSTEM DEMAND. Use the .inp file.")


def _read_hydraulics(document: Document) -> "WaterNetworkModel":
    try:
        return _read(document)
    except InputError as error:
        for line in document.rows(*_NOT_HYDRAULIC):
            line.disable()
        model = _read(document)
        warnings.warn(
            f"{error} The model lacks its water quality, energy, report and backdrop data.", stacklevel=5
        )
        return model


def _adapt_rule_times(document: Document) -> None:
    """WNTR misreads "8 AM" and "5 HOURS", and writes 24:00 as noon."""
    for line in document.rows("RULES"):
        if line.word(1) == "SYSTEM" and line.word(2) in ("TIME", "CLOCKTIME"):
            seconds = read_time(document, line, 4)
            if line.word(2) == "CLOCKTIME" and seconds >= _DAY:  # which the clock never reaches
                if line.word(3) in ("<", "<=", "BELOW", ">", ">=", "ABOVE"):
                    line.put(3, "<=" if line.word(3) in ("<", "<=", "BELOW") else ">")
                    seconds = _DAY - 1
                else:
                    seconds %= _DAY
            line.put(4, hours_minutes_seconds(seconds), to_end=True)


def _adapt_speeds(document: Document) -> None:
    """In EPANET a pump's line in [STATUS] overrides its SPEED. WNTR loses that if it gives the speed 1."""
    pumps = {line.tokens[0]: line for line in document.rows("PUMPS")}
    for status in document.rows("STATUS"):
        pump = pumps.get(status.tokens[0])
        speed = "1" if status.word(1) == "OPEN" else status.word(1)
        if pump is not None and is_number(speed) and float(speed) > 0:
            for at in range(3, len(pump.tokens) - 1, 2):
                if pump.word(at) == "SPEED":
                    pump.put(at + 1, speed)


def _adapt(document: Document) -> None:
    """Rewrite what WNTR refuses or misreads, but what the user's own file should keep."""
    _adapt_rule_times(document)
    _adapt_speeds(document)
    for line in document.rows("PIPES"):
        if float(line.tokens[5]) == 0:  # WNTR refuses a smooth pipe
            line.put(5, "1e-9")
    for line in document.rows("BACKDROP"):
        if line.word(0) == "UNITS" and line.word(1):
            known = (unit for unit, starts in _MAP_UNITS.items() if line.word(1).startswith(starts))
            line.put(1, next(known, "NONE"))
        elif line.word(0) in ("DIMENSIONS", "OFFSET") and not all(map(is_number, line.tokens[1:])):
            line.disable()
    for line in document.rows("OPTIONS"):
        if line.word(0) in ("HTOL", "QTOL", "RQTOL"):
            line.disable()
        elif (
            line.word(0) == "QUALITY" and line.word(1) != "TRACE" and line.word(2)[:2] not in ("", "MG", "UG")
        ):
            line.put(2, "mg/L", to_end=True)
    document.prepend("OPTIONS", f"Units {document.option('UNITS')}")  # WNTR needs it before any pressure
    for line in document.rows("TIMES"):
        if line.word(1) == "TIMESTEP" and not line.word(2).strip("0:."):  # the default, but to WNTR 1 s
            line.disable()
    for line in document.rows("QUALITY"):
        if len(line.tokens) > 2:
            warnings.warn(
                f"WNTR cannot read a range in [QUALITY]; left out: {line.text.strip()}", stacklevel=5
            )
            line.disable()
    for line in document.rows("ROUGHNESS"):
        line.disable()
    for block in document.blocks:
        if block.name == "ROUGHNESS" and block.heading is not None:
            block.heading.disable()
    for section, most in (("TANKS", 9), ("VALVES", 7), ("VERTICES", 3)):
        for line in document.rows(section):
            if len(line.tokens) > most:
                line.put(most, "", to_end=True)
    if document.option("PRESSURE") == "KPA":  # WNTR takes every pressure of an SI file for metres
        metres = METRES_OF_WATER["KPA"]
        scale(pressures(document), metres)
        exponent = float(document.option("EMITTER EXPONENT") or 0.5)
        scale([(line, 1) for line in document.rows("EMITTERS")], metres**-exponent)
        for line, _ in document.option_lines("PRESSURE"):
            line.disable()


def _read(document: Document) -> "WaterNetworkModel":
    from wntr.epanet.io import InpFile

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder, "network.inp")
        path.write_text(for_toolkit(document), "utf-8")
        try:
            with warnings.catch_warnings(action="ignore"):  # of unused curves, and of every D-W file
                model = InpFile().read(str(path))
        except Exception as error:  # WNTR's reader raises whatever an odd line leads to
            cause = error.__cause__ or error
            raise InputError(f"EPANET reads {document.name}, but WNTR cannot: {cause!r}.") from error
    model.name = document.name
    return model
