"""What a decision becomes in one network: whole-numbered variables, and all that follows from them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from wdn_pymoo._core.words import counted
from wdn_pymoo.algorithms import Hints
from wdn_pymoo.hydraulics import Outcome, Record, System
from wdn_pymoo.modelling._levers import LeverValues
from wdn_pymoo.modelling.constraints._findings import Finding
from wdn_pymoo.modelling.works._changes import Changes
from wdn_pymoo.modelling.works._facts import differences
from wdn_pymoo.network import Edit

if TYPE_CHECKING:
    from wdn_pymoo.modelling.search._held import Held


@dataclass(frozen=True)
class Work:
    """One row of ``works.csv``. Sizes are in m, and NaN where they mean nothing.

    Attributes
    ----------
    id
        Of the pipe, tank, pump or valve.
    variables
        Those that stand for it, among its decision's. With each at 0 it is not built.
    details
        What the columns do not say of it, in words.
    """

    id: str
    action: str
    cost: float
    variables: tuple[int, ...] = ()
    old_diameter: float = np.nan
    new_diameter: float = np.nan
    length: float = np.nan
    roughness: float = np.nan
    details: str = ""


class Variables:
    """A decision's variables. ``X`` has option indices from 0, by design and variable; ``x`` is one row.

    Attributes
    ----------
    before
        The network on which it was decided.
    counts
        The options of each variable.
    optional
        The pipes that designs often leave out.
    beside
        By the id of each pipe that may be laid beside another, that one's.
    added_pumps
        Likewise, for pumps.
    present
        The design that leaves the network as it is, if there is one.
    notes
        Sentences for the user.
    table_names
        The files that :meth:`tables` may give.
    has_own_moves
        Whether :meth:`move` is written.
    enables
        Whether its works mostly pay by what they let other decisions save, as a tank does.
    """

    before: System
    counts: np.ndarray
    optional: Sequence[str] = ()
    beside: Mapping[str, str] = {}
    added_pumps: Mapping[str, str] = {}
    present: np.ndarray | None = None
    notes: list[str] = []
    currency = ""
    table_names: tuple[str, ...] = ()
    has_own_moves = False
    enables = False

    # What it changes

    def as_built(self, X: np.ndarray) -> np.ndarray:
        """The designs that these stand for, where rules tie variables together. Other methods get these."""
        return X

    def edits(self, x: np.ndarray) -> list[Edit]:
        """One design, as edits of the file."""
        raise NotImplementedError

    def offered(self) -> list[Edit]:
        """Edits that give the file all that any design may build, for the engines to solve."""
        return self.edits(self.counts - 1)

    @cached_property
    def system(self) -> System:
        """The network with all that is :meth:`offered`."""
        return System(self.before.network.edited(edits)) if (edits := self.offered()) else self.before

    def apply(self, X: np.ndarray, levers: LeverValues) -> None:
        """Set a batch of designs on the levers of :attr:`system`."""
        raise NotImplementedError

    def absent(self, X: np.ndarray) -> dict[str, np.ndarray]:
        """For each of the :attr:`added_pumps`: the designs that do not build it, as a mask."""
        return {}

    def at_rest(self, X: np.ndarray, absent: Mapping[str, np.ndarray]) -> np.ndarray:
        """The same designs, in which no pump is told to run that another decision leaves ``absent``."""
        return X

    def example(self) -> LeverValues:
        """What one design sets, to learn which levers are used."""
        levers = LeverValues()
        self.apply(self.counts[None] - 1, levers)
        return levers

    # What it costs, and its own limits

    def among(self, levers: Callable[[], LeverValues]) -> "Variables":
        """For the cost, works and edits of some designs, whose other decisions set these levers."""
        return self

    def cost(self, X: np.ndarray) -> np.ndarray:
        """Of the works, by design."""
        return np.zeros(len(X))

    def prices(self) -> np.ndarray | None:
        """By variable and option, if the cost is their sum."""
        return None

    def works(self, x: np.ndarray) -> list[Work]:
        """What one design builds."""
        return []

    def as_judged(self, design: System) -> System:
        """A design's file from any source, with what follows from its works, such as its leaks."""
        return design

    def find(self, changes: Changes) -> list[Work]:
        """The works in a design's file, from any source. It claims the differences that it offers.

        This tries each option of each variable, and keeps those that bring the network nearest to the file.
        """

        def left(x: np.ndarray) -> set[tuple[str, str, str]]:
            return set(differences(System(self.before.network.edited(self.edits(x))), changes.design))

        x = np.zeros_like(self.counts)
        for at, count in enumerate(self.counts):
            X = np.tile(x, (count, 1))
            X[:, at] = range(count)
            x = min(X, key=lambda row: len(left(row)))
        for difference in set(differences(self.before, changes.design)) - left(x):
            changes.claim(*difference)
        return self.works(x)

    def starts(self, X: np.ndarray, outcome: Outcome) -> np.ndarray:
        """By design, how often its decided pumps start in the ordinary period."""
        return np.zeros(len(X))

    def excess(self, X: np.ndarray, outcome: Outcome) -> np.ndarray:
        """By design, how far it breaks the decision's own limits in the ordinary period, or 0."""
        return np.zeros(len(X))

    def findings(self, x: np.ndarray, run: Record) -> Iterable[Finding]:
        """How one design, whose ordinary period this is, stands against those limits."""
        return ()

    # How it is searched

    def starting_designs(self, given: Record) -> np.ndarray:
        """Designs to start from. ``given`` is today's ordinary period."""
        return np.array([np.zeros_like(self.counts), self.counts - 1])

    def neighbours(self) -> list[list[int]]:
        """For each variable, those that interact most with it."""
        count = len(self.counts)
        return [[other for other in (at - 1, at + 1) if 0 <= other < count] for at in range(count)]

    def move(self, X: np.ndarray, seeds: np.ndarray) -> np.ndarray:
        """A random neighbour of each design, which depends on that row and its seed alone."""
        raise NotImplementedError

    def hints(self, held: "Held") -> Hints:
        """The ``starts`` and ``improve`` of its own search, while the other decisions are held."""
        return Hints(improve=held.stepwise)

    # How it is shown

    def to_table(self, X: np.ndarray) -> pd.DataFrame:
        """A row for each design, in words and units."""
        raise NotImplementedError

    def from_table(self, table: pd.DataFrame) -> np.ndarray:
        """The inverse of :meth:`to_table`."""
        raise NotImplementedError

    def headline(self) -> str:
        """What is to be decided."""
        return counted(len(self.counts), "variable")

    def summary(self, x: np.ndarray) -> list[str]:
        """Lines on one design, beside its works."""
        return []

    def tables(self, x: np.ndarray, run: Record) -> dict[str, pd.DataFrame]:
        """One design's own tables, by file name. ``run`` is its ordinary period."""
        return {}
