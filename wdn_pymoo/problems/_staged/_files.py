"""Edits that turn the file of the whole future network into that of one tree node."""

from collections.abc import Collection, Iterator, Mapping
from itertools import count

import numpy as np

from wdn_pymoo.hydraulics import DAY, System
from wdn_pymoo.network import LINKS, MAX_ID, NODES, Document, Line, Network, figure, put_rows
from wdn_pymoo.problems._later_start import shift_timers, to_the_second

_BY_NODE = (*NODES, "DEMANDS", "EMITTERS", "QUALITY", "SOURCES", "MIXING", "COORDINATES")
_BY_LINK = (*LINKS, "STATUS", "VERTICES")
_NODE_WORDS = ("NODE", "JUNC", "RESER", "TANK")
_LINK_WORDS = ("LINK", "PIPE", "PUMP", "VALVE", "BULK", "WALL")


def free_id(stem: str, suffix: str, taken: Collection[str]) -> str:
    """An id that EPANET accepts and that is not taken."""
    endings = (f"{suffix}_{n}" if n else suffix for n in count())
    ids = (stem.encode()[: MAX_ID - len(end)].decode(errors="ignore") + end for end in endings)
    return next(name for name in ids if name not in taken)


def _names(line: Line, at: int, nodes: Collection[str], links: Collection[str]) -> bool:
    """Whether the tokens from ``at`` read like ``TANK 7``, for one of these nodes or links."""
    word = line.word(at)
    ids = nodes if word.startswith(_NODE_WORDS) else links if word.startswith(_LINK_WORDS) else ()
    return len(line.tokens) > at + 1 and line.tokens[at + 1] in ids


def _rules(document: Document) -> Iterator[list[Line]]:
    rule: list[Line] = []
    for line in document.rows("RULES"):
        if line.word(0) == "RULE" and rule:
            yield rule
            rule = []
        rule.append(line)
    yield rule


def _drop_operation(document: Document, nodes: Collection[str], links: Collection[str]) -> None:
    """Comment out the controls and rules that mention these nodes or links."""
    for line in document.rows("CONTROLS"):
        if line.tokens[1] in links or (line.word(3) == "IF" and line.tokens[5] in nodes):
            line.disable()
    for rule in _rules(document):
        if any(_names(line, 1, nodes, links) for line in rule[1:]):
            for line in rule:
                line.disable()


def _curves(document: Document) -> set[str]:
    """Every word that may name a curve."""
    return {
        token for line in document.rows("PUMPS", "VALVES", "TANKS", "ENERGY") for token in line.tokens[3:]
    }


def _drop_curves(document: Document, before: set[str]) -> None:
    """Comment out the curves that have lost their use, about which WNTR would warn."""
    unused = before - _curves(document)
    for line in document.rows("CURVES"):
        if line.tokens[0] in unused:
            line.disable()


def without(network: Network, nodes: Collection[str], links: Collection[str]) -> Network:
    """A copy in which every line about these nodes and links is a comment."""
    document = Document(network.text, network.name)
    curves = _curves(document)
    _drop_operation(document, nodes, links)
    for sections, ids in ((_BY_NODE, nodes), (_BY_LINK, links)):
        for line in document.rows(*sections):
            if line.tokens[0] in ids:
                line.disable()
    for line in document.rows("TAGS", "ENERGY", "REACTIONS"):
        if _names(line, 0, nodes, links):
            line.disable()
    for line in document.rows("REPORT"):
        gone = nodes if line.word(0).startswith("NODE") else links if line.word(0).startswith("LINK") else ()
        if (kept := [token for token in line.tokens[1:] if token not in gone]) != line.tokens[1:]:
            line.put(1, " ".join(kept) or "NONE", to_end=True)
    for line, at in document.option_lines("QUALITY"):
        if line.word(at) == "TRACE" and line.tokens[-1] in nodes:
            line.put(at, "NONE", to_end=True)
    for line in document.rows("LABELS"):
        if len(line.tokens) == 4 and line.tokens[3] in nodes:
            line.disable()
    _drop_curves(document, curves)
    return network._derived(document)


def unwatched(network: Network, nodes: Collection[str]) -> Network:
    """A copy without the controls and rules that mention these nodes."""
    document = Document(network.text, network.name)
    _drop_operation(document, nodes, ())
    return network._derived(document)


def held(network: Network, closed: Mapping[str, bool]) -> Network:
    """A copy in which these pumps and valves are open or closed, free of controls, rules and speeds."""
    if not closed:
        return network
    document = Document(network.text, network.name)
    _drop_operation(document, (), closed)
    for line in document.rows("STATUS"):
        if line.tokens[0] in closed:
            line.disable()
    for line in document.rows("PUMPS"):
        if line.tokens[0] in closed:
            pairs = zip(line.tokens[3::2], line.tokens[4::2], strict=False)
            kept = [" ".join(pair) for pair in pairs if not pair[0].upper().startswith(("SPEE", "PATT"))]
            line.put(3, " ".join(kept), to_end=True)
    if shut := [f" {link}  Closed" for link in closed if closed[link]]:
        document.append("STATUS", shut)
    return network._derived(document)


def at_moment(system: System, time: int) -> Network:
    """A copy that is one steady state, ``time`` s into the period, with tanks at their initial levels."""
    document = Document(system.network.text, system.network.name)
    for line in document.rows("TIMES"):
        is_start = line.word(0).startswith("STAR") or line.word(1).startswith("STAR")
        if is_start or line.word(0).startswith("DURA"):
            line.disable()
    times: list[list[object]] = [
        ["Duration", "0:00"],
        ["Pattern", "Start", to_the_second(system.pattern_start + time)],
        ["Start", "ClockTime", to_the_second((system.clock + time) % DAY)],
    ]
    put_rows(document, "TIMES", times, replace=False)
    if time:
        shift_timers(document, system, time)
    return system.network._derived(document)


def with_duties(network: Network, system: System, duties: Mapping[str, tuple[float, float]]) -> Network:
    """A copy in which each pump has a one-point curve through its flow (m³/s) and head (m)."""
    document = Document(network.text, network.name)
    taken, curves = document.ids("CURVES"), _curves(document)
    for line in document.rows("PUMPS"):
        if line.tokens[0] in duties:
            flow, head = duties[line.tokens[0]]
            taken.add(curve := free_id(line.tokens[0], "_duty", taken))
            line.put(3, f"HEAD {curve}", to_end=True)
            point = f" {curve}  {figure(flow / system.flow_unit)}  {figure(head / system.length_unit)}"
            document.append("CURVES", [point])
    _drop_curves(document, curves)
    return network._derived(document)


def scaled(network: Network, factors: Mapping[str, float]) -> Network:
    """A copy with these junctions' base demands multiplied. Categories and patterns stay."""
    document = Document(network.text, network.name)
    for section, at in (("JUNCTIONS", 2), ("DEMANDS", 1)):
        for line in document.rows(section):
            if len(line.tokens) > at and factors.get(line.tokens[0], 1) != 1:
                line.put(at, figure(float(line.tokens[at]) * factors[line.tokens[0]]))
    return network._derived(document)


def with_demands(network: Network, system: System, demand: np.ndarray) -> Network:
    """A copy in which each junction has one constant demand, given in m³/s by the system's node."""
    document = Document(network.text, network.name)
    pattern = free_id("constant", "", document.ids("PATTERNS"))
    document.append("PATTERNS", [f" {pattern}  1"])
    for line in document.rows("DEMANDS"):
        line.disable()
    for line, at in document.option_lines("DEMAND MULTIPLIER"):
        line.put(at, "1")
    flows = dict(zip(system.node_ids, demand / system.flow_unit, strict=True))
    for line in document.rows("JUNCTIONS"):
        line.put(2, f"{figure(flows[line.tokens[0]])}  {pattern}", to_end=True)
    return network._derived(document)
