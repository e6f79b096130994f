"""Where a design's file differs from the given network, and which of that no decision offers."""

from collections import defaultdict

from wdn_pymoo._io.shown_units import joined
from wdn_pymoo.hydraulics import Record, System
from wdn_pymoo.modelling.constraints._findings import Finding, named
from wdn_pymoo.modelling.works._facts import MISSING, NEW, bores, differences


class Changes:
    """Each decision claims the differences that it offers. Those that are left fail the design.

    Parameters
    ----------
    run
        The design's ordinary period.

    Attributes
    ----------
    left
        By kind of element and id: the properties that differ and are not claimed, or ``NEW`` or ``MISSING``.
    beside
        By the design's id of each pipe that is laid beside another, that one's.
    findings
        How the design stands against the decisions' own limits.
    """

    def __init__(self, given: System, design: System, run: Record) -> None:
        self.given = given
        self.design = design
        self.run = run
        self.beside: dict[str, str] = {}
        self.findings: list[Finding] = []
        self.left: dict[tuple[str, str], list[str]] = defaultdict(list)
        self._refused: dict[tuple[str, str], list[str]] = defaultdict(list)
        for kind, name, what in differences(given, design):
            self.left[kind, name].append(what)
        if design.hydraulic_step > given.hydraulic_step:
            self.left["file", ""].append("hydraulic time step")
        built = {
            name
            for one in (given, design)
            for name, bore in zip(one.link_ids, bores(one), strict=True)
            if bore
        }
        for kind, name in [(kind, name) for kind, name in self.left if kind == "pipe" and name not in built]:
            self.claim(kind, name)

    def added(self, kind: str) -> list[str]:
        """The ids of the new elements of a kind that are not yet claimed."""
        return [name for (own, name), what in self.left.items() if own == kind and NEW in what]

    def claim(self, kind: str, name: str, *properties: str) -> bool:
        """Accept these differences of an element, or else all. Returns whether it had any of them."""
        had = self.left.pop((kind, name), [])
        if kept := [what for what in had if properties and what not in properties]:
            self.left[kind, name] = kept
        return len(kept) < len(had)

    def refuse(self, kind: str, name: str, why: str) -> None:
        """Fail an element for a reason of the decision's own, such as "a size without a price"."""
        self._refused[kind, why].append(name)

    def finding(self) -> Finding:
        """The verdict on all that is left or refused."""
        groups = defaultdict(list)
        for (kind, name), properties in self.left.items():
            for what in properties:
                groups[kind, what].append(name)
        wording = {NEW: "new {ids}", MISSING: "the removal of {ids}"}
        faults = [
            f"another {what} of the file"
            if kind == "file"
            else wording.get(what, "a change to the {what} of {ids}").format(what=what, ids=named(kind, ids))
            for (kind, what), ids in groups.items()
        ]
        faults += [why + f" at {named(kind, ids)}" for (kind, why), ids in self._refused.items()]
        lists = (*groups.values(), *self._refused.values())
        where = tuple(dict.fromkeys(name for ids in lists for name in ids if name))
        words = "No decision offers " + joined("; ", faults) + "." if faults else "Every change is on offer."
        count = float(sum(map(len, lists)))
        return Finding("on_offer", not faults, 0.0, count, "changes", where, None, words)
