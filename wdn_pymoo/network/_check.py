"""Checking that EPANET opens a file, and saying where and why if it does not."""

import re

from wdn_pymoo.errors import InputError, WdnError, did_you_mean, some
from wdn_pymoo.network._document import (
    FREE_TEXT,
    LINKS,
    MAX_ID,
    MAX_TOKENS,
    NODES,
    SECTIONS,
    Document,
    Line,
    is_number,
    rank,
)
from wdn_pymoo.network._libraries import library
from wdn_pymoo.network._limits import check_limits
from wdn_pymoo.network._newer import newer_features
from wdn_pymoo.network._toolkit import FOR_EPANET_23, EpanetError, Project

# The values that a line must have after its id, then those that it may have. Names with "#" are numbers.
_FIELDS = {
    "JUNCTIONS": (["#elevation"], ["#demand"]),
    "RESERVOIRS": (["#head"], []),
    "TANKS": (["#elevation", "#initial level", "#minimum level", "#maximum level", "#diameter"], ["#volume"]),
    "PIPES": (["start node", "end node", "#length", "#diameter", "#roughness"], ["#minor loss"]),
    "PUMPS": (["start node", "end node", "keyword HEAD or POWER", "curve or power"], []),
    "VALVES": (["start node", "end node", "#diameter", "type", "setting"], ["#minor loss"]),
    "DEMANDS": (["#demand"], []),
    "EMITTERS": (["#coefficient"], []),
    "LEAKAGE": (["#leak area", "#leak expansion"], []),
    "STATUS": (["status"], []),
    "CURVES": (["#x value", "#y value"], []),
    "PATTERNS": (["#multiplier"], ["#multiplier"] * MAX_TOKENS),
}
_DEFINED_IN = {203: NODES, 204: LINKS, 205: ("PATTERNS",), 206: ("CURVES",), 216: ("PUMPS",)}
_WATER_QUALITY = ("QUALITY", "SOURCES", "REACTIONS", "MIXING")
_REMEDIES = {
    207: "A pipe with a check valve cannot be given a status or be controlled.",
    208: "The required pressure must exceed the minimum pressure by 0.1 or more.",
    219: "Put a short pipe between the valve and the tank or reservoir.",
    220: "Put a short pipe between the two valves.",
    225: "The initial level must lie between the minimum and the maximum, and a volume curve must span them.",
    226: "Give it HEAD and a curve's id, or POWER and a value.",
    227: "Its head must fall as its flow rises.",
}


def for_toolkit(document: Document) -> str:
    """The text without the lines that make EPANET read or write another file."""
    files = {line for line in document.rows("OPTIONS") if line.word(0).startswith(("HYDR", "MAP", "VERI"))}
    files |= {line for line in document.rows("REPORT") if line.word(0).startswith("FILE")}
    text = "".join(("" if line in files else line.text) + "\n" for line in document.lines())
    return FOR_EPANET_23 + text if document.version == "2.3" else "\n" * text.startswith(FOR_EPANET_23) + text


def check(document: Document, encoding: str, *, repair: bool = False) -> None:
    """Raise `InputError` unless EPANET opens the document.

    ``repair`` lets sections move for that, and lines on water quality go.
    """
    _sizes(document, encoding)
    _values(document)
    check_limits(document)
    _topology(document, encoding)
    _installed(document)
    error = _open(document, encoding)
    for remedy in (_reorder, _drop_water_quality) if repair else ():
        if error is not None and remedy(document, error, encoding):
            error = _open(document, encoding)
    if error is not None:
        _explain(document, error, encoding)


def _installed(document: Document) -> None:
    if document.version == "2.3":
        try:
            library("2.3")
        except WdnError as error:
            feature, line = next(iter(newer_features(document).items()), ("this file", Line("")))
            document.refuse(line, f"{feature} needs EPANET 2.3. {error}.")


def _reorder(document: Document, error: EpanetError, encoding: str) -> bool:
    ordered = sorted(document.blocks, key=lambda block: rank(block.name))
    if ordered == document.blocks:
        return False
    document.blocks = ordered
    document.note("Moved the sections of nodes and links ahead of those that refer to them")
    return True


def _drop_water_quality(document: Document, error: EpanetError, encoding: str) -> bool:
    """Other programs add keywords of their own there, and the hydraulics do not depend on them."""
    report = error.report.encode("latin-1").decode(encoding, errors="replace")
    echoes = re.findall(rf"\[(?:{'|'.join(_WATER_QUALITY)})\] section:\s*\n([^\r\n]*)", report)
    refused = {tuple(Line(echo).tokens) for echo in echoes}
    lines = [line for line in document.rows(*_WATER_QUALITY) if tuple(line.tokens) in refused]
    for line in lines:
        document.drop(line, "water quality data that EPANET cannot read")
    return bool(lines)


def _open(document: Document, encoding: str) -> EpanetError | None:
    try:
        Project(for_toolkit(document).encode(encoding)).close()
    except EpanetError as error:
        return error
    return None


def _sizes(document: Document, encoding: str) -> None:
    """Refuse what EPANET would cut short in silence, or overrun a buffer with."""
    for line in document.rows(*(set(SECTIONS) - set(FREE_TEXT))):
        if len(line.tokens) > MAX_TOKENS:
            document.refuse(line, f"EPANET reads only {MAX_TOKENS} values on a line. Split this one.")
        if len(line.text) > 25 and line.word(0) not in ("MAP", "HYDRAULICS", "FILE"):
            longest = max(line.tokens, key=len)
            if len(longest) > 25 and len(longest.encode(encoding)) > 100:
                document.refuse(line, f"a word is far longer than the {MAX_ID} characters that EPANET takes.")
        if len(line.text) > 250 and len(line.text.encode(encoding)) > 1020:
            document.refuse(line, "the line is longer than the 1,020 characters that EPANET reads. Split it.")


def _values(document: Document) -> None:
    last_positive = 4 if document.option("HEADLOSS") == "D-W" else 5  # a smooth pipe's roughness height is 0
    for section, (needed, optional) in _FIELDS.items():
        numeric = [(at, field[1:]) for at, field in enumerate(needed + optional, 1) if field[0] == "#"]
        for line in document.rows(section):
            tokens = line.tokens
            if len(tokens) <= len(needed):
                missing = some(field.lstrip("#") for field in needed[len(tokens) - 1 :])
                document.refuse(line, f"this line of [{section}] lacks its {missing}.")
            for at, field in numeric:
                if at >= len(tokens):
                    break
                if not is_number(tokens[at]):
                    hint = " Use a decimal point, and no commas." if "," in tokens[at] else ""
                    document.refuse(line, f"the {field} {tokens[at]!r} in [{section}] is not a number.{hint}")
                if section == "PIPES" and at <= last_positive and float(tokens[at]) <= 0:
                    document.refuse(line, f"the {field} of pipe '{tokens[0]}' must be above 0.")
    settings = [(line, line.word(5)) for line in document.rows("VALVES") if line.word(4) != "GPV"]
    settings += [(line, line.word(-1)) for line in document.rows("STATUS", "CONTROLS")]
    settings += [
        (line, line.word(-1)) for line in document.rows("PUMPS") if line.word(-2) in ("POWER", "SPEED")
    ]
    for line, value in settings:
        if re.fullmatch(r"[+-]?(NAN|INF|INFINITY|[0-9.]+E\+?[0-9]{3,})", value) and not is_number(value):
            document.refuse(line, f"'{value}' is not a finite number.")


def _topology(document: Document, encoding: str) -> None:
    nodes: dict[str, Line] = {}
    for kind, sections, seen in (("node", NODES, nodes), ("link", LINKS, {})):
        for line in document.rows(*sections):
            name = line.tokens[0]
            if name in seen:
                document.refuse(
                    line, f"the {kind} id '{name}' is also on line {seen[name].number}. Rename one."
                )
            seen[name] = line
    for line in document.rows(*NODES, *LINKS, "PATTERNS", "CURVES"):
        if len(line.tokens[0].encode(encoding)) > MAX_ID:
            document.refuse(line, f"the id is longer than EPANET's limit of {MAX_ID} bytes. Shorten it.")
    if not document.rows("JUNCTIONS"):
        raise InputError(f"{document.name} has no junctions. List them under [JUNCTIONS].")
    if not document.rows("RESERVOIRS", "TANKS"):
        raise InputError(f"{document.name} has no reservoir or tank. Add one as the source of water.")
    linked: set[str] = set()
    for line in document.rows(*LINKS):
        for end in line.tokens[1:3]:
            if end not in nodes:
                hint = did_you_mean(end, nodes)
                document.refuse(line, f"link '{line.tokens[0]}' ends at the undefined node '{end}'.{hint}")
            linked.add(end)
    if lone := [line.tokens[0] for line in document.rows("JUNCTIONS") if line.tokens[0] not in linked]:
        document.refuse(
            nodes[lone[0]], f"no link reaches these junctions: {some(lone)}. Connect or delete them."
        )


def _explain(document: Document, error: EpanetError, encoding: str) -> None:
    """Raise the first error in EPANET's report, at the line that it echoes or the element that it names."""
    report = error.report.encode("latin-1").decode(encoding, errors="replace").split("\n")
    for at, entry in enumerate(report):
        match = re.search(r"Error (\d+):\s*(.*)", entry)
        if match is None or match[1] == "200":
            continue
        code, cause = int(match[1]), re.sub(r"^Error \d+:\s*", "", " ".join(match[2].split())).rstrip(":.")
        section = re.search(r"\[(\w+)\]", cause)
        if section or " Rule " in cause or "[RULES]" in cause:
            echo = Line("".join(report[at + 1 : at + 2]).rstrip("\r")).tokens
            rows = document.rows(*SECTIONS) if section else document.rows("RULES")
            label = [n for n, line in enumerate(rows) if line.tokens[1:] == cause.split()[-1:]]
            lines = [line for line in rows[0 if section or not label else label[0] :] if line.tokens == echo]
        else:
            rows = document.rows({225: "TANKS", 226: "PUMPS", 227: "PUMPS"}.get(code, "CURVES"))
            lines = [line for line in rows if line.tokens[0] == cause.split()[-1]]
        remedy = " " + _REMEDIES[code] if code in _REMEDIES else ""
        if code in _DEFINED_IN and (name := re.search(r"undefined (?:time )?\w+ (\S+) in \[", cause)):
            remedy = did_you_mean(name[1], sorted(document.ids(*_DEFINED_IN[code]))) or " Define it."
        message = f"{cause.replace('following line of ', '')} (EPANET error {code}).{remedy}"
        document.refuse(lines[0] if lines else Line(""), message)
    raise InputError(f"{document.name} cannot be opened. {error}. EPANET's own editor may show the cause.")
