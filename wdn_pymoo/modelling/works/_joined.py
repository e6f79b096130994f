"""The variables of several decisions, side by side."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from wdn_pymoo.errors import InputError, some
from wdn_pymoo.hydraulics import Outcome, Record, System
from wdn_pymoo.modelling._levers import LeverValues
from wdn_pymoo.modelling.constraints._findings import Finding
from wdn_pymoo.modelling.works._changes import Changes
from wdn_pymoo.modelling.works._decision import Decision
from wdn_pymoo.modelling.works._variables import Variables, Work
from wdn_pymoo.network import Edit, without_links


class Joined(Variables):
    """Each decision is read for the network that those before it offer: first works, then operation.

    Attributes
    ----------
    parts
        Each decision's variables, with their slice of a design.
    """

    def __init__(self, system: System, decisions: Sequence[Decision]) -> None:
        self.before = system
        self.parts: list[tuple[Variables, slice]] = []
        decided: set[tuple[str, str]] = set()
        count = 0
        for decision in sorted(decisions, key=lambda decision: decision.operates):
            variables = decision.variables_after([one for one, _ in self.parts], system)
            own = variables.example().decided()
            if twice := sorted(name for _, name in own & decided):
                raise InputError(
                    f"{some(twice)} is in more than one decision. Name each pipe, pump or valve once."
                )
            decided |= own
            self.parts.append((variables, slice(count, count + len(variables.counts))))
            count += len(variables.counts)
            system = variables.system
        self.system = system
        each = [variables for variables, _ in self.parts]
        self.counts = np.concatenate([np.empty(0, int), *(one.counts for one in each)])
        self.optional = [pipe for one in each for pipe in one.optional]
        self.beside = {twin: old for one in each for twin, old in one.beside.items()}
        self.added_pumps = {pump: twin for one in each for pump, twin in one.added_pumps.items()}
        self.notes = [note for one in each for note in one.notes]
        self.table_names = tuple(dict.fromkeys(name for one in each for name in one.table_names))
        self.currency, *others = [*dict.fromkeys(one.currency for one in each if one.currency)] or [""]
        if others:
            raise InputError(f"The works are priced in {self.currency} and {others[0]}. Use one currency.")
        if len(present := [one.present for one in each if one.present is not None]) == len(each):
            self.present = np.concatenate([np.empty(0, int), *present])
        if any(one.among(LeverValues) is not one for one in each):  # a price that is lacking is found now
            self.cost(np.minimum.outer(np.arange(self.counts.max()), self.counts - 1))

    def absent(self, X: np.ndarray) -> dict[str, np.ndarray]:
        return {pump: mask for one, part in self.parts for pump, mask in one.absent(X[:, part]).items()}

    def _unbuilt(self, x: np.ndarray) -> list[str]:
        return [pump for pump, mask in self.absent(x[None]).items() if mask[0]]

    def _together(self, X: np.ndarray) -> list[tuple[Variables, slice]]:
        """The parts, each as it stands among the others in one design or in many."""

        def levers() -> LeverValues:
            Joined.apply(self, np.atleast_2d(X), values := LeverValues())
            return values

        return [(one.among(levers), part) for one, part in self.parts]

    def _each(self, X: np.ndarray) -> list[tuple[Variables, np.ndarray]]:
        """Each decision with its slice of one design or of many."""
        parts = self._together(X)
        if not self.added_pumps:
            return [(one, X[..., part]) for one, part in parts]
        rows = np.atleast_2d(X)
        absent = self.absent(rows)
        return [(one, one.at_rest(rows[:, part], absent).reshape(X[..., part].shape)) for one, part in parts]

    def as_built(self, X: np.ndarray) -> np.ndarray:
        return np.hstack([X[:, :0], *(one.as_built(X[:, part]) for one, part in self.parts)])

    def edits(self, x: np.ndarray) -> list[Edit]:
        return without_links(
            [edit for one, own in self._each(x) for edit in one.edits(own)], self._unbuilt(x)
        )

    def apply(self, X: np.ndarray, levers: LeverValues) -> None:
        for one, part in self.parts:
            one.apply(X[:, part], levers)

    def example(self) -> LeverValues:
        levers = LeverValues()
        for one, _ in self.parts:
            levers.entries += one.example().entries
        return levers

    def cost(self, X: np.ndarray) -> np.ndarray:
        return sum((one.cost(X[:, part]) for one, part in self._together(X)), np.zeros(len(X)))

    def prices(self) -> np.ndarray | None:
        table = np.zeros((len(self.counts), self.counts.max()))
        for one, part in self.parts:
            if (own := one.prices()) is None:
                return None
            table[part, : own.shape[1]] = own
        return table

    def works(self, x: np.ndarray) -> list[Work]:
        return [
            replace(work, variables=tuple(part.start + at for at in work.variables))
            for one, part in self._together(x)
            for work in one.works(x[part])
        ]

    def find(self, changes: Changes) -> list[Work]:
        return [replace(work, variables=()) for one, _ in self.parts for work in one.find(changes)]

    def starts(self, X: np.ndarray, outcome: Outcome) -> np.ndarray:
        return sum((one.starts(own, outcome) for one, own in self._each(X)), np.zeros(len(X)))

    def excess(self, X: np.ndarray, outcome: Outcome) -> np.ndarray:
        return sum((one.excess(own, outcome) for one, own in self._each(X)), np.zeros(len(X)))

    def findings(self, x: np.ndarray, run: Record) -> Iterator[Finding]:
        for one, own in self._each(x):
            yield from one.findings(own, run)

    def starting_designs(self, given: Record) -> np.ndarray:
        """Each decision's own, with the others at their first and last; all at their last ends it."""
        own = [one.starting_designs(given) for one, _ in self.parts]
        designs = [np.concatenate([rows[0] for rows in own])]
        for end in (0, -1):
            for rows, (_, part) in zip(own, self.parts, strict=True):
                X = np.tile(np.concatenate([others[end] for others in own]), (len(rows), 1))
                X[:, part] = rows
                designs += list(X)
        X = np.array([designs[0], *(x for x in designs if (x != designs[-1]).any()), designs[-1]])
        return X[np.sort(np.unique(X, axis=0, return_index=True)[1])]

    def neighbours(self) -> list[list[int]]:
        return [[part.start + at for at in near] for one, part in self.parts for near in one.neighbours()]

    def to_table(self, X: np.ndarray) -> pd.DataFrame:
        return pd.concat([one.to_table(own) for one, own in self._each(X)], axis=1)

    def from_table(self, table: pd.DataFrame) -> np.ndarray:
        return np.hstack([one.from_table(table) for one, _ in self.parts])

    def headline(self) -> str:
        return "; ".join(one.headline() for one, _ in self.parts)

    def summary(self, x: np.ndarray) -> list[str]:
        unbuilt = tuple(f"Pump {pump}:" for pump in self._unbuilt(x))
        return [
            line for one, own in self._each(x) for line in one.summary(own) if not line.startswith(unbuilt)
        ]

    def tables(self, x: np.ndarray, run: Record) -> dict[str, pd.DataFrame]:
        found: dict[str, pd.DataFrame] = {}
        unbuilt = self._unbuilt(x)
        for one, own in self._each(x):
            for name, whole in one.tables(own, run).items():
                table = whole.drop(index=unbuilt, columns=unbuilt, errors="ignore")
                found[name] = found[name].combine_first(table) if name in found else table
        return found
