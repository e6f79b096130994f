"""Repairs that leave the hydraulics as EPANET has them, so that EPANET 2.2, 2.3 and WNTR read one network."""

import re
from itertools import pairwise, takewhile
from typing import NoReturn

from wdn_pymoo.errors import InputError, did_you_mean
from wdn_pymoo.network._document import (
    FREE_TEXT,
    LINKS,
    MAX_TOKENS,
    NODES,
    SECTIONS,
    Block,
    Document,
    Line,
    figure,
    is_number,
    spelt_out,
)
from wdn_pymoo.network._newer import mend_newer
from wdn_pymoo.network._settings import mend_options, mend_times, spell

_STATUSES = ("CV", "OPEN", "CLOSED")
_VALVES = ("PRV", "PSV", "PBV", "FCV", "TCV", "GPV", "PCV")
_PER_LINE = 12  # values, when a list is split
_COMMENT_WIDTH = 250  # characters, so that a line fits EPANET's 1,023 bytes in any encoding


def mend(document: Document) -> None:
    """Make every repair, in place. What cannot be repaired is refused here or left for the checks."""
    _sections(document)
    _empty_names(document)
    _quotes(document)
    _spaced_ids(document)
    mend_options(document)
    _nodes(document)
    _pipes(document)
    _pumps(document)
    _statuses(document)
    mend_newer(document)
    mend_times(document)
    _demands(document)
    _strays(document)
    _long_lists(document)
    _long_comments(document)


def _sections(document: Document) -> None:
    if not any(block.name in SECTIONS for block in document.blocks):
        raise InputError(
            f"{document.name} is not an EPANET input file: it has no section such as [JUNCTIONS]. "
            "In EPANET, use File > Export > Network to save one."
        )
    previous = ""
    for block in document.blocks:
        heading = block.heading
        if heading is None:
            for line in document.rows(""):
                document.drop(line, "text before the first section")
            continue
        if block.name == "END":
            if later := next((line for line in block.lines if line.word(0).startswith("[")), None):
                document.note("Ignored the sections after [END], as EPANET does", later)
            continue
        name = "".join(heading.tokens).upper()[1:].partition("]")[0]
        known = next((s for s in (name, name + "S", name[:-1]) if s in SECTIONS), None)
        if known is not None:
            block.name = known
            if heading.word(0) != f"[{known}]" or heading.text.split()[0].upper() != f"[{known}]":
                heading.put(0, f"[{known}] ", to_end=True)
                document.note("Corrected the spelling of a section's heading", heading)
        elif not any(line.tokens for line in block.lines):
            document.drop(heading, "an empty section that EPANET 2.2 does not know")
        else:
            hint = did_you_mean(name, SECTIONS) if previous != "TITLE" else " A title cannot start with '['."
            document.refuse(heading, f"EPANET has no such section.{hint}")
        previous = block.name


def _empty_names(document: Document) -> None:
    """Some programs write ``""``, or nothing, where there is no pattern or curve."""
    for line in document.rows("ENERGY", "OPTIONS"):
        named = [token for token in line.tokens if token]
        keyword = {"GLOB": 1, "PUMP": 2, "PATT": 0}.get(line.word(0)[:4])
        if keyword == len(named) - 1 and line.word(keyword).startswith(("PATT", "EFFI")):
            document.drop(line, "a pattern or curve that has no name")
    for section, place in (("JUNCTIONS", 3), ("RESERVOIRS", 2), ("DEMANDS", 2), ("SOURCES", 3)):
        for line in document.rows(section):
            if line.tokens[place:] == [""]:
                line.put(place, "")
                document.note("Removed the empty name of a pattern", line)
    for line in document.rows("PUMPS"):
        for at in reversed(range(3, len(line.tokens) - 1, 2)):
            if line.word(at).startswith("PATT") and not line.tokens[at + 1]:
                line.put(at + 1, "")
                line.put(at, "")
                document.note("Removed the empty name of a pattern", line)


def _quotes(document: Document) -> None:
    """EPANET loses its place in a line after a quoted token, and may read on into an earlier line."""
    for line in document.rows(*(set(SECTIONS) - {*FREE_TEXT, "OPTIONS", "REPORT"})):
        if '"' in line.text.partition(";")[0]:
            before = line.text
            for at, token in enumerate(line.tokens):
                if re.search(r'[ \t]|^"', token):
                    document.refuse(
                        line, "an id has a space or an open quote, which EPANET misreads. Rename it."
                    )
                line.put(at, token or "*")
            if before.count('"') != line.text.count('"'):
                document.note("Took the quotes off ids", line)


def _spaced_ids(document: Document) -> None:
    """Refuse an id of several words, which moves every value after it to the wrong column."""
    nodes = document.ids(*NODES)
    named = {pair for line in document.rows(*LINKS) for pair in pairwise(line.tokens[1:6])}
    for line in document.rows(*NODES):
        first, *rest = line.tokens
        words = list(takewhile(lambda token: not is_number(token), rest))
        if words and len(words) < len(rest) and (first, words[0]) in named:
            _refuse_id(document, line, [first, *words])
    for line in document.rows(*LINKS):
        tokens = line.tokens
        if len(tokens) > 5 and (line.word(8) in _STATUSES or not nodes.issuperset(tokens[1:3])):
            for node in document.rows(*NODES):  # such as "Tank 1"
                if (node.tokens[0], "".join(node.tokens[1:2])) in pairwise(tokens[1:5]) and _shifted(line):
                    _refuse_id(document, node, node.tokens[:2])
            for count in (2, 3, 4):
                if nodes.issuperset(tokens[count : count + 2]) and _shifted(line, count - 1):
                    _refuse_id(document, line, tokens[:count])
            return  # this line is refused in any case


def _shifted(link: Line, extra: int = 1) -> bool:
    """Whether a link's keyword or status is so many words late, or a word stands for a number."""
    late = link.word(3 + extra) in ("HEAD", "POWER") or link.word(4 + extra) in _VALVES
    return late or link.word(7 + extra) in _STATUSES or not is_number(link.word(2 + extra))


def _refuse_id(document: Document, line: Line, words: list[str]) -> NoReturn:
    document.refuse(
        line,
        f"the id '{' '.join(words)}' has a space, which EPANET cannot read. "
        f"Rename it '{'_'.join(words)}' throughout the file.",
    )


def _nodes(document: Document) -> None:
    for line in document.rows("JUNCTIONS"):
        if len(line.tokens) == 1:
            line.put(1, "0")
            document.note("Wrote out the elevation 0 of junctions that had none", line)
    # EPANET tells a tank from a reservoir by its number of values. New headings keep the nodes' order.
    blocks: list[Block] = []
    for block in document.blocks:
        blocks.append(block)
        if block.name in ("TANKS", "RESERVOIRS"):
            lines, block.lines = block.lines, []
            for line in lines:
                count = len(line.tokens)
                kind = "RESERVOIRS" if count in (2, 3) else "TANKS" if count >= 6 else block.name
                if count and kind != blocks[-1].name:
                    blocks.append(Block(kind, Line(f"[{kind}]")))
                if kind != block.name:
                    document.note(f"Listed under [{kind}] what EPANET reads as {kind.lower()}", line)
                blocks[-1].lines.append(line)
    document.blocks = blocks


def _pipes(document: Document) -> None:
    for line in document.rows("PIPES"):
        if len(line.tokens) == 7 and spelt_out(line.tokens[6], _STATUSES):
            line.put(6, f"0  {line.tokens[6]}")
            document.note("Wrote out the minor loss 0 before a pipe's status", line)
        if len(line.tokens) > 7:
            spell(document, line, 7, _STATUSES)
        if len(line.tokens) > 8:
            if line.word(7) != "OPEN" or not is_number(line.tokens[6]) or float(line.tokens[6]):
                document.refuse(
                    line,
                    "a pipe has more than 8 values, so EPANET 2.2 would ignore its minor loss and status. "
                    "Put ';' before the extra ones.",
                )
            line.put(8, ";" + line.tokens[8])
            document.note("Commented out extra values after a pipe's status", line)
    for line in document.rows("VALVES"):
        spell(document, line, 4, _VALVES)


def _pumps(document: Document) -> None:
    """EPANET 1 gave a pump as bare numbers: a power, a head and a flow, or three points of a curve."""
    curves, points = document.ids("CURVES"), []
    for line in document.rows("PUMPS"):
        values = line.tokens[3:]
        if not values or not all(map(is_number, values)):
            for at in range(3, len(line.tokens), 2):
                spell(document, line, at, ("POWEr", "HEAD", "PATTern", "SPEEd"))
            if len(values) > 2 and len(values) % 2:
                line.put(len(line.tokens) - 1, ";" + values[-1])
                document.note("Commented out a pump's last word, which has no value", line)
            continue
        if len(values) == 1:
            line.put(3, f"POWER {values[0]}")
            document.note("Added the keyword POWER to a pump given by its power alone", line)
            continue
        if len(values) in (3, 4):
            document.refuse(line, "a pump needs HEAD and a curve's id, or POWER and a value.")
        name = next(f"pump{n}" for n in range(len(curves) + 1, 10**9) if f"pump{n}" not in curves)
        curves.add(name)
        heads_flows = [values] if len(values) == 2 else [[values[0], "0"], values[1:3], values[3:5]]
        points += [f" {name}  {flow}  {head}" for head, flow in heads_flows]
        line.put(3, f"HEAD {name}", to_end=True)
        document.note("Moved a pump's heads and flows to [CURVES]", line)
    if points:
        document.append("CURVES", points)
    for line in document.rows("ENERGY"):
        spell(document, line, 0, ("GLOBal", "PUMP", "DEMAnd"))


def _leading_integer(token: str) -> int:
    digits = re.match(r"[+-]?[0-9]{1,18}", token)
    return int(digits[0]) if digits else 0


def _statuses(document: Document) -> None:
    links = [line.tokens[0] for line in document.rows(*LINKS)]
    pipes = document.ids("PIPES")
    check_valves = {line.tokens[0] for line in document.rows("PIPES") if line.word(7) == "CV"}
    for block in (block for block in document.blocks if block.name == "STATUS"):
        lines = []
        for line in block.lines:
            lines.append(line)
            if len(line.tokens) == 3 and (spelt_out(line.tokens[2], _STATUSES) or is_number(line.tokens[2])):
                first, last, status = line.tokens
                low, high = _leading_integer(first), _leading_integer(last)
                inside = [
                    link
                    for link in links
                    if (
                        low <= _leading_integer(link) <= high if min(low, high) > 0 else first <= link <= last
                    )
                ]
                lines += [
                    Line(f" {link}  {status}", line.number) for link in inside if link not in check_valves
                ]
                line.disable()
                document.note("Wrote out a range of links in [STATUS] one by one", line)
        block.lines = lines
    for line in document.rows("STATUS"):
        if len(line.tokens) > 2:
            document.refuse(line, "a line of [STATUS] must be a link's id and one status or setting.")
        spell(document, line, 1, ("OPEN", "CLOSED", "ACTIVE"))
        if line.tokens[0] in pipes and len(line.tokens) == 2 and is_number(line.tokens[1]):
            document.drop(line, "a number as a pipe's status, which EPANET ignores")
    for line in document.rows("CONTROLS"):
        spell(document, line, 2, ("OPEN", "CLOSED"))
        if is_number(line.word(2)) and line.tokens[1] in pipes and float(line.tokens[2]) >= 0:
            line.put(2, "OPEN" if float(line.tokens[2]) else "CLOSED")
            document.note("Wrote a control's number for a pipe as OPEN or CLOSED", line)


def _demands(document: Document) -> None:
    junctions, sources = document.ids("JUNCTIONS"), document.ids("RESERVOIRS", "TANKS")
    for line in document.rows("DEMANDS"):
        if line.word(0).startswith("MULT") and line.tokens[0] not in junctions and is_number(line.word(1)):
            if all(other.number < line.number for other, _ in document.option_lines("DEMAND MULTIPLIER")):
                document.append("OPTIONS", [f" Demand Multiplier  {figure(float(line.tokens[1]))}"])
            line.disable()
            document.note("Moved the demand multiplier from [DEMANDS] to [OPTIONS]", line)
    for line in document.rows("DEMANDS", "EMITTERS"):
        if line.tokens[0] in sources:
            document.drop(line, "a demand or emitter at a tank or reservoir, which EPANET ignores")
    patterns = document.ids("PATTERNS")
    defaults = document.option_lines("PATTERN")
    if defaults and (name := defaults[-1][0].tokens[1]) not in patterns | {"1"}:
        if "1" in patterns:  # without the option, pattern 1 would take its place
            document.append("PATTERNS", [f" {name}  1"])
            document.note(f"Defined the missing default pattern '{name}' as constant", defaults[-1][0])
        else:
            for line, _ in defaults:
                document.drop(line, f"the default pattern '{name}', which is not defined")


def _strays(document: Document) -> None:
    """Drop what the map, the report and water quality say of nodes and links that do not exist."""
    nodes, links = document.ids(*NODES), document.ids(*LINKS)
    for section, known, kind in (("COORDINATES", nodes, "nodes"), ("VERTICES", links, "links")):
        for line in document.rows(section):
            if line.tokens[0] not in known:
                document.drop(line, f"{section.lower()} of {kind} that do not exist")
            elif not (is_number(line.word(1)) and is_number(line.word(2))):
                document.drop(line, f"{section.lower()} that are not two numbers")
    for line in document.rows("TAGS"):
        owners = {"NODE": nodes, "LINK": links}.get(line.word(0), set())
        if len(line.tokens) < 3 or line.tokens[1] not in owners:
            document.drop(line, "tags that are empty or belong to no node or link")
        elif line.tokens[0] != line.word(0):
            line.put(0, line.word(0))
            document.note("Wrote NODE and LINK in [TAGS] in capitals", line)
    ranges = {line for line in document.rows("QUALITY") if len(line.tokens) > 2}
    for line in document.rows("QUALITY", "SOURCES", "MIXING"):
        if line.tokens[0] not in nodes and line not in ranges:
            document.drop(line, "water quality data of nodes that do not exist")
    for line in document.rows("REACTIONS"):
        owners = {"BULK": links, "WALL": links, "TANK": nodes}.get(line.word(0), set())
        if owners and len(line.tokens) == 3 and line.tokens[1] not in owners:
            document.drop(line, "reactions in pipes or tanks that do not exist")
    for line in document.rows("REPORT"):
        owners = {"NODE": nodes, "LINK": links}.get(line.word(0)[:4], set())
        if owners and line.word(-1) not in ("ALL", "NONE") and not owners.issuperset(line.tokens[1:]):
            document.drop(line, "a report on nodes or links that do not exist")
    for line, at in document.option_lines("QUALITY"):
        if line.word(at) == "TRACE" and not nodes.intersection(line.tokens[2:3]):
            document.drop(line, "a trace from a node that does not exist")


def _long_lists(document: Document) -> None:
    """Split patterns, and the report's lists of nodes and links, that outrun what EPANET reads of a line."""
    for block in (block for block in document.blocks if block.name in ("PATTERNS", "REPORT")):
        lines = []
        for line in block.lines:
            lines.append(line)
            listing = block.name == "PATTERNS" or line.word(0).startswith(("NODE", "LINK"))
            too_wide = len(line.tokens) > _PER_LINE + 1 and len(line.text.partition(";")[0]) > 1000
            if listing and (len(line.tokens) > MAX_TOKENS or too_wide):
                name, *values = line.tokens
                first, *rest = (
                    "  ".join(values[at : at + _PER_LINE]) for at in range(0, len(values), _PER_LINE)
                )
                line.put(1, first, to_end=True)
                lines += [Line(f" {name}  {part}", line.number) for part in rest]
                document.note(
                    "Split a line of which EPANET would read only the start, so all of it counts", line
                )
        block.lines = lines


def _long_comments(document: Document) -> None:
    """EPANET reads the end of an overlong comment as data."""
    for block in document.blocks:
        if block.name == "END" or all(len(line.text) <= _COMMENT_WIDTH for line in block.lines):
            continue
        lines = []
        for line in block.lines:
            lines.append(line)
            if len(line.text.encode(errors="replace")) > 1000:
                data, mark, rest = line.text.partition(";")
                if block.name in FREE_TEXT:
                    data, rest = data[:_COMMENT_WIDTH], data[_COMMENT_WIDTH:] + mark + rest
                line.rewrite(re.sub(r"[ \t]+", " ", data))
                starts = range(0, len(rest.rstrip()), _COMMENT_WIDTH)
                lines += [Line(";" + rest[at : at + _COMMENT_WIDTH], line.number) for at in starts]
                document.note("Wrapped a line that is too long for EPANET", line)
        block.lines = lines
