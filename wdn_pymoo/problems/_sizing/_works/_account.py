"""One design's works and hydrants: as tables, in a run's summary, and in the report."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from wdn_pymoo._core.words import counted
from wdn_pymoo._io.shown_units import figure
from wdn_pymoo.modelling import (
    WORKS,
    Finding,
    FireSolver,
    fast_water,
    fire_finding,
    fire_table,
    named,
    weakest_first,
    works_table,
)
from wdn_pymoo.problems._sizing._works._purposes import Purposes
from wdn_pymoo.problems._views import View, judged

FIRE_FLOW = "fire-flow.csv"


class Account:
    """Designs are checked option indices. A run asks several things about one, so its tables are kept."""

    def __init__(self, purposes: Purposes) -> None:
        self._purposes = purposes
        self._variables = purposes.scenarios.variables
        self._standing = self._variables.before
        self._fires = purposes.scenarios.fires
        self._objectives = purposes.scenarios.objectives
        self.has_works = bool(purposes.menu.optional.any())

    @cached_property
    def _kept(self) -> dict[str, tuple[bytes, pd.DataFrame]]:
        return {}

    def _table(self, name: str, x: np.ndarray, make: Callable[[np.ndarray], pd.DataFrame]) -> pd.DataFrame:
        if name not in self._kept or self._kept[name][0] != x.tobytes():
            self._kept[name] = x.tobytes(), make(x)
        return self._kept[name][1].copy()

    def works(self, x: np.ndarray) -> pd.DataFrame:
        """A row for each pipe that is worked on, the dearest first."""
        return self._table(WORKS, x, self._works)

    def _works(self, x: np.ndarray) -> pd.DataFrame:
        return works_table(self._variables.works(x), self._purposes.words(x), self._standing)

    def _solver(self, x: np.ndarray | None) -> tuple[FireSolver, np.ndarray]:
        """For a design, or for the network as it stands."""
        assert self._fires is not None
        solver, asked = self._fires.solver, self._fires.asked
        if x is not None:
            return solver.watching(asked.watched), x
        today = FireSolver(self._standing, asked, engine=solver.name, peak_only=solver.states.peak_only)
        return today, np.empty(0, dtype=np.int16)

    def fire_flow(self, x: np.ndarray | None) -> pd.DataFrame | None:
        """A row for each hydrant; None without fires. ``x`` is None for the network as it stands."""
        if self._fires is None:
            return None
        if x is None:
            return self._table("today", np.empty(0), lambda _: fire_table(*self._solver(None)))
        return self._table(FIRE_FLOW, x, lambda x: fire_table(*self._solver(x)))

    def fire_finding(self, x: np.ndarray | None) -> Finding | None:
        """What :func:`~wdn_pymoo.check` finds of the fires, also at hydrants that no design can serve."""
        table = self.fire_flow(x)
        return None if table is None else fire_finding(table, *self._solver(x))

    def fast_water(self, x: np.ndarray) -> tuple[str, ...]:
        """A warning, if water runs too fast in the fires."""
        table = self.fire_flow(x)
        return () if table is None else fast_water(table, *self._solver(x))

    def tables(self, x: np.ndarray) -> dict[str, pd.DataFrame]:
        """By file name."""
        tables = {WORKS: self.works(x) if self.has_works else None, FIRE_FLOW: self.fire_flow(x)}
        return {name: table for name, table in tables.items() if table is not None}

    def summary(self, x: np.ndarray) -> list[str]:
        """The works and the hydrants, each in a line."""
        lines = []
        if self.has_works and len(works := self.works(x)):
            jobs = ", ".join(
                f"{count:,} {action}" for action, count in works["action"].value_counts().items()
            )
            total = figure(works["length_m"].sum(), "m", ",.0f") + f" in all, for {works['cost'].sum():,.0f}"
            lines.append(
                f"Works on {counted(len(works), 'pipe')} ({jobs}): "
                + total
                + f". {WORKS} says what each is for."
            )
            if len(self._objectives.criteria) > 1 and not self._objectives.apart:
                lines.append("For the fewest works that hold, add --objectives cost; to cap them, --budget.")
        elif self.has_works:
            lines.append("The chosen design leaves every pipe as it is.")
        if (table := self.fire_flow(x)) is not None and self._fires is not None:
            if len(left_out := table.index.delete(self._fires.served)):
                lines.append(f"Warning: no pipe on offer can serve {named('hydrant', left_out)}.")
            lines.append(fire_finding(table, *self._solver(x)).sentence)
        return lines

    def facts(self, x: np.ndarray) -> dict[str, dict[str, object]]:
        """The same for ``run.json``."""
        facts: dict[str, dict[str, object]] = {}
        if self.has_works:
            works = self.works(x)
            totals = {name: float(works[name].sum()) for name in ("length_m", "cost")}
            facts["works"] = {"pipes": len(works), **totals}
        if (table := self.fire_flow(x)) is not None and self._fires is not None:
            facts["fire_flow"] = {
                "hydrants": len(table),
                "failing": table.index[~table["holds"]].tolist(),
                "cannot_be_served": table.index.delete(self._fires.served).tolist(),
            }
        return facts

    def added_to(self, view: View, x: np.ndarray | None, thorough: bool) -> View:
        """A view of a design, or of the network as it stands, with its hydrants and its works."""
        if (table := self.fire_flow(x)) is not None:
            finding = fire_finding(table, *self._solver(x))
            view = replace(
                view,
                criteria=(*judged([finding], {"fire_flow": ("Fire flow", "hydrant")}), *view.criteria),
                failures=view.failures if finding.holds else (*view.failures, finding.sentence),
                tables={**view.tables, "Hydrants": weakest_first(table)} if thorough else view.tables,
            )
        return view if x is None else self.with_works(view, x, thorough)

    def with_works(self, view: View, x: np.ndarray, thorough: bool) -> View:
        """Only a ``thorough`` view says what each job is for."""
        if not self.has_works:
            return view
        works = self.works(x) if thorough else works_table(self._variables.works(x), {}, self._standing)
        return replace(view, works=works)
