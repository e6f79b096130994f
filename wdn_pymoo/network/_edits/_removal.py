"""Edits that take nodes and links out, with whatever refers to them."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from wdn_pymoo.network._document import LINKS, NODES, Line
from wdn_pymoo.network._edits._draft import Draft, Edit

_BY_NODE = (*NODES, "DEMANDS", "EMITTERS", "QUALITY", "SOURCES", "MIXING", "COORDINATES")
_BY_LINK = (*LINKS, "STATUS", "VERTICES", "LEAKAGE")
_NODE_WORDS = ("NODE", "JUNC", "RESER", "TANK")
_LINK_WORDS = ("LINK", "PIPE", "PUMP", "VALVE", "BULK", "WALL")


def _names(line: Line, at: int, nodes: Collection[str], links: Collection[str]) -> bool:
    """Whether the tokens from ``at`` read like ``TANK 7``, for one of these nodes or links."""
    word = line.word(at)
    ids = nodes if word.startswith(_NODE_WORDS) else links if word.startswith(_LINK_WORDS) else ()
    return len(line.tokens) > at + 1 and line.tokens[at + 1] in ids


@contextmanager
def without_unused_curves(draft: Draft) -> Iterator[None]:
    """Comment out the curves that lose their use meanwhile, about which WNTR would warn."""

    def used() -> set[str]:
        return {
            token for line in draft.rows("PUMPS", "VALVES", "TANKS", "ENERGY") for token in line.tokens[3:]
        }

    before = used()
    yield
    for curve in before - used():
        for line in draft.about("CURVES", curve):
            line.disable()


@dataclass(frozen=True)
class RemoveOperation(Edit):
    """Take out the controls and the whole rules that mention these nodes or links."""

    nodes: Collection[str] = ()
    links: Collection[str] = ()

    def apply(self, draft: Draft) -> None:
        for line in draft.rows("CONTROLS"):
            if line.tokens[1] in self.links or (line.word(3) == "IF" and line.tokens[5] in self.nodes):
                line.disable()
        for rule in draft.rules():
            if any(_names(line, 1, self.nodes, self.links) for line in rule[1:]):
                for line in rule:
                    line.disable()


@dataclass(frozen=True)
class RemoveElements(Edit):
    """Take out every line about these nodes and links."""

    nodes: Collection[str] = ()
    links: Collection[str] = ()

    def apply(self, draft: Draft) -> None:
        nodes = set(self.nodes)
        links = set(self.links)
        RemoveOperation(nodes, links).apply(draft)
        with without_unused_curves(draft):
            for sections, ids in ((_BY_NODE, nodes), (_BY_LINK, links)):
                for line in draft.rows(*sections):
                    if line.tokens[0] in ids:
                        line.disable()
            for line in draft.rows("TAGS", "ENERGY", "REACTIONS"):
                if _names(line, 0, nodes, links):
                    line.disable()
        for line in draft.rows("REPORT"):
            gone = {"NODE": nodes, "LINK": links}.get(line.word(0)[:4], set())
            if (kept := [token for token in line.tokens[1:] if token not in gone]) != line.tokens[1:]:
                line.put(1, " ".join(kept) or "NONE", to_end=True)
        for line, at in draft.option_lines("QUALITY"):
            if line.word(at) == "TRACE" and line.tokens[-1] in nodes:
                line.put(at, "NONE", to_end=True)
        for line in draft.rows("LABELS"):
            if len(line.tokens) == 4 and line.tokens[3] in nodes:
                line.disable()
