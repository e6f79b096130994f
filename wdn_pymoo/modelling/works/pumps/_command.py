"""What both ways of commanding pumps have in common."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from wdn_pymoo.hydraulics import DAY, Outcome, Record, System
from wdn_pymoo.modelling.constraints._by_name import ids_of, outcome_for
from wdn_pymoo.modelling.constraints._findings import Finding
from wdn_pymoo.modelling.objectives._tariff import hh_mm
from wdn_pymoo.modelling.works._changes import Changes
from wdn_pymoo.modelling.works._facts import OPERATION
from wdn_pymoo.modelling.works._variables import Variables, Work
from wdn_pymoo.modelling.works.pumps._switching import Switches, Switching

TIMETABLE = "timetable.csv"


class Command(Variables):
    """A way of commanding the decided pumps.

    Attributes
    ----------
    ids, pumps
        Of the decided pumps, in the order of the file: their ids, and positions among the system's pumps.
    """

    ids: list[str]
    pumps: np.ndarray
    switching: Switching
    table_names: tuple[str, ...] = (TIMETABLE,)

    def switches(self, X: np.ndarray, outcome: Outcome) -> Switches:
        """Of designs whose ordinary period this is."""
        raise NotImplementedError

    def timetable(self, x: np.ndarray, run: Callable[[], Record]) -> pd.DataFrame:
        """Each pump's speed from each of some hours on. ``run`` gives the design's period in EPANET."""
        raise NotImplementedError

    def describe(self, x: np.ndarray) -> list[str]:
        """What each pump is told to do."""
        raise NotImplementedError

    def objection(self, changes: Changes, pump: str) -> str:
        """What a design's file tells a pump that is not on offer, in a few words; or nothing."""
        raise NotImplementedError

    def find(self, changes: Changes) -> list[Work]:
        design, run = changes.design, changes.run
        ids = [pump for pump in self.ids if pump in ids_of(design, "pump")]
        for pump in ids:
            if changes.claim("pump", pump, *OPERATION) and (why := self.objection(changes, pump)):
                changes.refuse("pump", pump, why)
        if ids:
            pumps = design.pumps.searchsorted(design.find("pump", ids, "pumps"))
            switches = self.switching.observed(run.outcome, pumps, run.duration)
            changes.findings += self.switching.findings(switches, ids, run.duration)
        return []

    def prices(self) -> np.ndarray:
        return np.zeros((len(self.counts), 1))

    def starts(self, X: np.ndarray, outcome: Outcome) -> np.ndarray:
        return self.switches(X, outcome).starts.sum(axis=1)

    def excess(self, X: np.ndarray, outcome: Outcome) -> np.ndarray:
        if self.switching == Switching():
            return np.zeros(len(X))
        return self.switches(X, outcome).excess.sum(axis=1)

    def findings(self, x: np.ndarray, run: Record) -> Iterator[Finding]:
        outcome = outcome_for(run.outcome, run.system, self.before)  # the design may lack an added pump
        return self.switching.findings(self.switches(x[None], outcome), self.ids, run.duration)

    def summary(self, x: np.ndarray) -> list[str]:
        return [f"Pump {pump}: " + words for pump, words in zip(self.ids, self.describe(x), strict=True)]

    def tables(self, x: np.ndarray, run: Record) -> dict[str, pd.DataFrame]:
        timetable = self.timetable(x, lambda: run)
        if timetable.isin([0, 1]).all(axis=None):
            timetable = timetable.astype(int)
        return {TIMETABLE: with_clock(timetable, self.before)}


def with_clock(table: pd.DataFrame, system: System) -> pd.DataFrame:
    """A table by hours from the start, with the time of day as its first column."""
    table = table.copy()
    times = [hh_mm((round(hour * 3600) + system.clock) % DAY) for hour in table.index]
    table.insert(0, "clock", times, allow_duplicates=True)
    return table
