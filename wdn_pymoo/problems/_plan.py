"""A design as it is handed over: its works in projects, and the projects in years."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wdn_pymoo._core.progress import doing
from wdn_pymoo._core.words import counted
from wdn_pymoo.errors import InputError
from wdn_pymoo.modelling import PROJECTS, WORKS, Evaluator, Phasing, Work, projects_table, sites
from wdn_pymoo.network import Network
from wdn_pymoo.problems._views import View

YEARS = "years.csv"
PLAN_TABLES = (WORKS, PROJECTS, YEARS)
_MOST_YEARS = 100
_CELLS = {"compiled": 3e8, "epanet": 2e7}  # links times solves, for all the sets of projects that are tried
_MOST_TRIED = 5000
_CAPTIONS = {
    "Projects": "Works that touch are one project. The dearest is #1 on the map. What a project is for is "
    "told of the dearest work that it needs.",
    "Years": "Year 0 is today. The shortfall sums all misses of the design criteria at the year's end, "
    "as an index.",
}


@dataclass(frozen=True, eq=False)
class Plan:
    """One design's works, for :func:`~wdn_pymoo.plots.write_workbook` and ``write_layers``. Tables are in SI.

    Attributes
    ----------
    works
        As ``works.csv``, with each work's ``project`` and ``year``.
    years
        With a yearly budget, from year 0: what is built, its cost, and the ``shortfall`` that EPANET finds
        afterwards. That is the sum of all misses, mostly in m of pressure, and 0 once the brief is met.
    networks
        By year, the network at its end.
    view
        The whole design in EPANET.
    """

    works: pd.DataFrame
    years: pd.DataFrame | None
    networks: Mapping[int, Network]
    view: View

    @property
    def projects(self) -> pd.DataFrame:
        """A row for each set of works that touch: length in m, cost, years, and what fails without it."""
        return projects_table(self.works)

    def tables(self) -> dict[str, pd.DataFrame]:
        """The works, the projects and any years.

        Returns
        -------
        dict of pandas.DataFrame
            By file name, in SI.
        """
        return {WORKS: self.works, PROJECTS: self.projects} | (
            {} if self.years is None else {YEARS: self.years}
        )

    def summary(self) -> list[str]:
        """The plan in words.

        Returns
        -------
        list of str
            The projects in a line, and each year in one.
        """
        lines = [f"The works form {counted(len(self.projects), 'project')}, in {PROJECTS}."] * bool(
            len(self.works)
        )
        if self.years is None or not len(self.works):
            return lines
        left = self.years["shortfall"]
        lines.append(f"Today's shortfall, the sum of all misses, is {left[0]:,.1f}.")
        for year, row in self.years.iloc[1:].iterrows():
            built = f"{counted(int(row['projects']), 'project')} for {row['cost']:,.0f}"
            lines.append(f"  Year {year}: {built}, which leaves {row['shortfall']:,.1f}.")
        if len(worse := left.index[left.diff() > 1e-3 * (1 + left)]):
            lines.append(
                f"Warning: no order was found in which year {worse[0]} is no worse than the one before."
            )
        return lines

    def added_to(self, view: View) -> View:
        """A view of the same design, with the projects and their years."""
        if not len(self.works):
            return view
        projects = self.projects.rename(columns={"pipes": "items"})
        if projects["year"].equals(projects["last_year"]):
            projects = projects.drop(columns=["last_year", *["year"] * (self.years is None)])
        more = {"Projects": projects} | (
            {} if self.years is None else {"Years": self.years.assign(holds=self.years["shortfall"] == 0)}
        )
        tables, captions = {**more, **view.tables}, {**_CAPTIONS, **view.captions}
        return replace(view, works=self.works, tables=tables, captions=captions)


class Stages:
    """The parts of a design that a year's budget can buy: its projects, the dearest ones cut up."""

    def __init__(self, evaluator: Evaluator, x: np.ndarray, table: pd.DataFrame, budget: float) -> None:
        self._evaluator = evaluator
        self._x = x
        self._table = table
        self._budget = budget
        works = sorted(evaluator.variables.works(x), key=lambda work: -work.cost)  # as the table has them
        _refuse(works, table, budget)
        self._stage = np.empty(len(works), int)  # by work
        count = 0
        for rows in table.reset_index().groupby("project").indices.values():
            spent = 0.0
            count += 1
            for row in self._along(works, rows) if table["cost"].iloc[rows].sum() > budget else rows:
                if (spent := spent + works[row].cost) > budget:
                    spent = works[row].cost
                    count += 1
                self._stage[row] = count - 1
        # Works that one variable decides are built together.
        self._stage_of = {
            at: stage for work, stage in zip(works, self._stage, strict=True) for at in work.variables
        }
        self._stage = np.array([self._stage_of[work.variables[0]] for work in works], dtype=int)
        self._costs = np.bincount(self._stage, table["cost"], count)
        if self._costs.max() > budget * (1 + 1e-9):
            pipe = table.index[self._stage == self._costs.argmax()][0]
            raise InputError(
                f"The work at {pipe} costs {self._costs.max():,.0f}, which no year's budget of {budget:,.0f} "
                "can buy. Raise the yearly budget."
            )

    def _along(self, works: list[Work], rows: np.ndarray) -> list[int]:
        """The works of a project, each touching one before it."""
        system = self._evaluator.variables.system
        ordered, waiting = [int(rows[0])], rows[1:].tolist()
        for row in ordered:
            touching = [
                other for other in waiting if not sites(system, [works[row].id, works[other].id]).any()
            ]
            ordered += touching
            waiting = [other for other in waiting if other not in touching]
        return ordered + waiting

    def _designs(self, built: np.ndarray) -> np.ndarray:
        X = np.tile(self._x, (len(built), 1))
        X[:, list(self._stage_of)] *= built[:, list(self._stage_of.values())]
        return X

    def _shortfalls(self, built: np.ndarray) -> np.ndarray:
        return self._evaluator.evaluate(self._designs(built))[1].sum(axis=1)

    @doing("Ordering the projects by year")
    def plan(self, view: View) -> Plan:
        """With the stages in their best order."""
        evaluator, variables = self._evaluator, self._evaluator.variables
        most = _CELLS[evaluator.slowest.engine_name] / sum(one.cells for one in evaluator.simulations)
        years = Phasing(self._costs, self._budget, self._shortfalls, int(min(most, _MOST_TRIED))).years()
        works = self._table.assign(year=years[self._stage])
        X = self._designs(years <= np.arange(years.max() + 1)[:, None])
        by_year = works.groupby("year")
        table = pd.DataFrame({"projects": by_year["project"].nunique(), "works": by_year.size()})
        table = table.assign(length_m=by_year["length_m"].sum(), cost=by_year["cost"].sum())
        table = table.reindex(pd.RangeIndex(len(X), name="year"), fill_value=0)
        table["running_total"] = table["cost"].cumsum()
        table["shortfall"] = evaluator.in_epanet.evaluate(X)[1].sum(axis=1).round(4)
        networks = {
            year: variables.before.network.edited(variables.edits(X[year])) for year in range(1, len(X))
        }
        return Plan(works, table, networks, view)


def _refuse(works: list[Work], table: pd.DataFrame, budget: float) -> None:
    for work in (work for work in works if work.action == "size" or not work.variables):
        raise InputError(
            f"Pipe {work.id} is sized anew, so it cannot wait for a later year. A yearly budget is for works "
            "that may be left out: use --replace or --parallel."
        )
    costs = table.groupby("project")["cost"].sum()
    if budget < costs.min():
        pipes = table.index[table["project"] == costs.idxmin()]
        raise InputError(
            f"The yearly budget of {budget:,.0f} is below the smallest project, number {costs.idxmin()} at "
            f"{pipes[0]}, which costs {costs.min():,.0f}. Raise it."
        )
    if costs.sum() > _MOST_YEARS * budget:
        raise InputError(
            f"At {budget:,.0f} a year, works of {costs.sum():,.0f} take over {_MOST_YEARS} years. Raise the "
            "yearly budget."
        )
