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
from wdn_pymoo.network import Edit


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
            variables = decision.variables(system)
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
        self.notes = [note for one in each for note in one.notes]
        self.table_names = tuple(dict.fromkeys(name for one in each for name in one.table_names))
        self.currency = next((one.currency for one in each if one.currency), "")
        if len(present := [one.present for one in each if one.present is not None]) == len(each):
            self.present = np.concatenate([np.empty(0, int), *present])

    def edits(self, x: np.ndarray) -> list[Edit]:
        return [edit for one, part in self.parts for edit in one.edits(x[part])]

    def apply(self, X: np.ndarray, levers: LeverValues) -> None:
        for one, part in self.parts:
            one.apply(X[:, part], levers)

    def example(self) -> LeverValues:
        levers = LeverValues()
        for one, _ in self.parts:
            levers.entries += one.example().entries
        return levers

    def cost(self, X: np.ndarray) -> np.ndarray:
        return sum((one.cost(X[:, part]) for one, part in self.parts), np.zeros(len(X)))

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
            for one, part in self.parts
            for work in one.works(x[part])
        ]

    def find(self, changes: Changes) -> list[Work]:
        return [replace(work, variables=()) for one, _ in self.parts for work in one.find(changes)]

    def starts(self, X: np.ndarray, outcome: Outcome) -> np.ndarray:
        return sum((one.starts(X[:, part], outcome) for one, part in self.parts), np.zeros(len(X)))

    def excess(self, X: np.ndarray, outcome: Outcome) -> np.ndarray:
        return sum((one.excess(X[:, part], outcome) for one, part in self.parts), np.zeros(len(X)))

    def findings(self, x: np.ndarray, run: Record) -> Iterator[Finding]:
        for one, part in self.parts:
            yield from one.findings(x[part], run)

    def starting_designs(self, given: Record) -> np.ndarray:
        """Each decision's own, with the others at their first and at their last."""
        own = [one.starting_designs(given) for one, _ in self.parts]
        designs = [np.concatenate([rows[0] for rows in own])]
        for end in (0, -1):
            for rows, (_, part) in zip(own, self.parts, strict=True):
                X = np.tile(np.concatenate([others[end] for others in own]), (len(rows), 1))
                X[:, part] = rows
                designs += list(X)
        X = np.array(designs)
        return X[np.sort(np.unique(X, axis=0, return_index=True)[1])]

    def neighbours(self) -> list[list[int]]:
        return [[part.start + at for at in near] for one, part in self.parts for near in one.neighbours()]

    def to_table(self, X: np.ndarray) -> pd.DataFrame:
        return pd.concat([one.to_table(X[:, part]) for one, part in self.parts], axis=1)

    def from_table(self, table: pd.DataFrame) -> np.ndarray:
        return np.hstack([one.from_table(table) for one, _ in self.parts])

    def headline(self) -> str:
        return "; ".join(one.headline() for one, _ in self.parts)

    def summary(self, x: np.ndarray) -> list[str]:
        return [line for one, part in self.parts for line in one.summary(x[part])]

    def tables(self, x: np.ndarray, run: Record) -> dict[str, pd.DataFrame]:
        found: dict[str, pd.DataFrame] = {}
        for one, part in self.parts:
            for name, table in one.tables(x[part], run).items():
                found[name] = found[name].combine_first(table) if name in found else table
        return found
