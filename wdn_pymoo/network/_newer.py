"""What EPANET 2.3 added. What can be is translated for EPANET 2.2, and a file with more runs on 2.3."""

from collections.abc import Iterator

from wdn_pymoo.network._document import Document, Line, figure, is_number
from wdn_pymoo.network._units import METRES_OF_WATER

Place = tuple[Line, int]  # a line, and the position of a token in it


def mend_newer(document: Document) -> None:
    """Choose the version of EPANET for a file, and translate what that version or this package lacks."""
    only_newer = _only_newer_opens(document)
    needs = newer_features(document)
    gravity = document.option_lines("SPECIFIC GRAVITY")
    in_psi = document.us_units and document.option("PRESSURE") in (None, "PSI")
    if only_newer and not in_psi and float(document.option("SPECIFIC GRAVITY") or 1) != 1:
        needs["a specific gravity that EPANET 2.2 applies differently"] = gravity[-1][0]
    _disabled(document)
    _cubic_metres(document)
    if needs:
        _run_on_newer(document, needs)
    else:
        _drop_idle(document)
        _pressure_units(document, only_newer)


def _backflow_lines(document: Document) -> list[Line]:
    return [
        line
        for line in document.rows("OPTIONS")
        if line.word(0) == "BACKFLOW" or (line.word(0) == "EMITTER" and line.word(1).startswith("BACK"))
    ]


def _only_newer_opens(document: Document) -> bool:
    """Whether EPANET 2.2 refuses the file for something of 2.3's, whose reading of it then counts."""
    return (
        any(block.name == "LEAKAGE" for block in document.blocks)
        or bool(_backflow_lines(document) or newer_features(document))
        or any(line.word(0) == "DISABLED" for line in document.rows("RULES"))
        or document.option("UNITS") == "CMS"
        or document.option("PRESSURE") in ("BAR", "FEET")
    )


def newer_features(document: Document) -> dict[str, Line]:
    """What only EPANET 2.3 can solve, each with its first line."""
    features: dict[str, Line] = {}
    for line in document.rows("LEAKAGE"):
        if not all(is_number(token) and float(token) == 0 for token in line.tokens[1:]):
            features.setdefault("pipe leakage", line)
    for line in document.rows("VALVES"):
        if line.word(4) == "PCV":
            features.setdefault("a positional control valve (PCV)", line)
    if any(is_number(line.word(1)) and float(line.word(1)) for line in document.rows("EMITTERS")):
        for line in _backflow_lines(document)[-1:]:
            if line.word(-1) != "YES":
                features["emitters without backflow"] = line
    return features


def _run_on_newer(document: Document, needs: dict[str, Line]) -> None:
    document.version = "2.3"
    for feature, line in needs.items():
        document.note(f"Solved in EPANET 2.3, since the file has {feature}", line)
    if not _only_newer_opens(document):  # its only sign was translated, and a written copy needs one
        document.append("OPTIONS", [" Backflow Allowed  YES"])
    for line in document.rows("PUMPS"):
        if not document.us_units and "POWER" in (token.upper() for token in line.tokens[3::2]):
            document.note(
                "Gave each constant-power pump its stated kW. EPANET 2.3.5 on its own gives it 1.341 times "
                "that, so expect more lift there, or give the pump a curve",
                line,
            )


def _drop_idle(document: Document) -> None:
    for block in document.blocks:
        if block.name == "LEAKAGE" and block.heading is not None:
            for line in (line for line in (block.heading, *block.lines) if line.tokens):
                document.drop(line, "a [LEAKAGE] section without leaks")
    for line in _backflow_lines(document):
        document.drop(line, "the option BACKFLOW ALLOWED, which changes nothing here")


def _disabled(document: Document) -> None:
    for line in document.rows("CONTROLS"):
        if line.word(-1) == "DISABLED":
            document.drop(line, "disabled controls and rules")
    for rule in document.rules():
        if any(line.word(0) == "DISABLED" for line in rule):
            for line in rule:
                document.drop(line, "disabled controls and rules")


def _settings(document: Document, *kinds: str) -> Iterator[Place]:
    """Wherever a valve of these kinds is given a setting."""
    lines = [line for line in document.rows("VALVES") if line.word(4) in kinds]
    valves = {line.tokens[0] for line in lines}
    yield from ((line, 5) for line in lines)
    yield from ((line, 1) for line in document.rows("STATUS") if line.tokens[0] in valves)
    yield from ((line, 2) for line in document.rows("CONTROLS") if valves.intersection(line.tokens[1:2]))
    for line in document.rows("RULES"):
        if line.word(3) == "SETTING" and line.tokens[2] in valves:
            yield line, 5


def pressures(document: Document) -> list[Place]:
    """Every number that is a pressure and bears on the hydraulics."""
    junctions = document.ids("JUNCTIONS")
    places = list(_settings(document, "PRV", "PSV", "PBV"))
    for line in document.rows("CONTROLS"):
        if line.word(3) == "IF" and junctions.intersection(line.tokens[5:6]):
            places.append((line, 7))
    places += [(line, 5) for line in document.rows("RULES") if line.word(3).startswith("PRES")]
    if document.option("DEMAND MODEL") == "PDA":
        places += document.option_lines("MINIMUM PRESSURE") + document.option_lines("REQUIRED PRESSURE")
    return [(line, at) for line, at in places if is_number(line.word(at))]


def scale(places: list[Place], factor: float) -> None:
    """Multiply the numbers at these places."""
    for line, at in places:
        if is_number(line.word(at)):
            line.put(at, figure(float(line.tokens[at]) * factor))


def _cubic_metres(document: Document) -> None:
    units = document.option_lines("UNITS")
    if document.option("UNITS") == "CMS":
        curves = {
            line.tokens[5] for line in document.rows("VALVES") if line.word(4) == "GPV" and line.word(5)
        }
        for line in document.rows("PUMPS", "ENERGY"):
            pairs = zip(line.tokens[2:], line.tokens[3:], strict=False)
            curves |= {name for key, name in pairs if key.upper()[:4] in ("HEAD", "EFFI")}
        places = [(line, 2) for line in document.rows("JUNCTIONS")]
        places += [(line, 1) for line in document.rows("DEMANDS", "EMITTERS")]
        places += [(line, 1) for line in document.rows("CURVES") if line.tokens[0] in curves]
        for line in document.rows("RULES"):
            at = 2 if line.word(1) == "SYSTEM" else 3
            if line.word(at)[:4] in ("DEMA", "FLOW"):
                places.append((line, at + 2))
        scale([*places, *_settings(document, "FCV"), *document.option_lines("FLOWCHANGE")], 1000)
        document.note("Converted flows from CMS, which EPANET 2.2 lacks, to LPS", units[-1][0])
    for line, at in units:
        if line.word(at) == "CMS":
            line.put(at, "LPS")


def _pressure_units(document: Document, only_newer: bool) -> None:
    """EPANET 2.2 has psi with US flows, and metres or kPa with SI flows. EPANET 2.3 mixes them freely."""
    unit = document.option("PRESSURE")
    usual, name = ("PSI", "psi") if document.us_units else ("METERS", "metres")
    if unit is None or unit == usual:
        return
    # An emitter's coefficient is for a kPa in EPANET 2.2, and for a metre in 2.3.
    if unit == "KPA" and not document.us_units and not (only_newer and document.rows("EMITTERS")):
        return
    lines = [line for line, _ in document.option_lines("PRESSURE")]
    places = pressures(document)
    if places and not only_newer:
        document.refuse(
            lines[-1],
            f"EPANET 2.3 reads pressures, such as that on line {places[0][0].number}, in {unit} but "
            f"EPANET 2.2 reads them in {name}. If they are in {name}, delete this line. If they are in "
            f"{unit}, add the option 'Backflow Allowed YES', which marks a file of EPANET 2.3.",
        )
    scale(places, METRES_OF_WATER[unit] / METRES_OF_WATER[usual])
    if places:
        document.note(
            f"Read pressures in {unit}, as EPANET 2.3 does, and converted them to {name}", lines[-1]
        )
    for line in lines:
        document.drop(line, f"the pressure unit {unit}, which EPANET 2.2 would read differently")
