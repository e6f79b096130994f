"""What a run with works hands over beside its tables: projects by year, a workbook and layers."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wdn_pymoo._io.tables import write_csv
from wdn_pymoo.errors import InputError
from wdn_pymoo.problems import PLAN_TABLES, Plan, WaterProblem

_WORKBOOK, _LAYERS = "plan.xlsx", "plan.gpkg"


@dataclass(frozen=True)
class Handover:
    """The money of a year, and the system of the network's coordinates. Neither changes the search."""

    yearly_budget: float | None = None
    crs: str | None = None

    def check(self, problem: WaterProblem) -> tuple[str, ...]:
        """Refuse what can be seen before the search. Returns the names of the files known by then."""
        for name in (
            name for name, value in vars(self).items() if value is not None and not problem.has_works
        ):
            raise InputError(
                f"{name} is for works on an existing network. Add --replace or --parallel, or in a study "
                "a decision that builds something."
            )
        if self.yearly_budget is not None and not self.yearly_budget > 0:
            raise InputError(f"The yearly budget is {self.yearly_budget:g}. Give an amount above 0.")
        if self.crs is not None:
            from wdn_pymoo.plots import check_crs

            check_crs(self.crs)
        return (*PLAN_TABLES, _WORKBOOK, _LAYERS) if problem.has_works else ()

    def plan(self, problem: WaterProblem, x: np.ndarray) -> tuple[Plan, list[str]]:
        """With its years; or, so that the search is not lost, without them and with the reason."""
        try:
            return problem.phased(x, self.yearly_budget), []
        except InputError as error:
            if self.yearly_budget is None:
                raise
            return problem.phased(x), [f"Error: {error} The plan is written without years."]

    def write(self, plan: Plan, folder: Path, units: str) -> list[str]:
        """Write the plan's files, and return their names."""
        from wdn_pymoo import plots

        for name, table in plan.tables().items():
            write_csv(table.reset_index(), folder / name)
        years = {f"year-{year}.inp": network for year, network in plan.networks.items()}
        for name, network in years.items():
            network.write(folder / name)
        plots.write_workbook(plan, folder / _WORKBOOK, units)
        written = [*plan.tables(), *years, _WORKBOOK]
        if plots.can_write_layers() and plan.view.scenes[0].system.network.coordinates:
            plots.write_layers(plan, folder / _LAYERS, self.crs, units)
            written.append(_LAYERS)
        return written
