"""What every method returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from wdn_pymoo.errors import InputError

if TYPE_CHECKING:
    from pymoo.core.problem import Problem
    from wntr.network import WaterNetworkModel


@dataclass(frozen=True, eq=False)
class Choice:
    """One design, and why it won.

    Attributes
    ----------
    row
        Its position, from 0, in the front, the table or ``result.F``. For a water problem inside one of
        pymoo's wrappers, it is that in ``Front.from_result(result)``.
    method
        The method's name, as the command line spells it.
    objectives
        Its objective values, in natural signs.
    gains
        For each objective, from 0 at the worst on the front, or of its fixed range, to 1 at the best. A
        constant objective has 1.
    shares
        Each party's gain over the sum of the gains: Young's Z.
    reason
        A sentence on why it won.
    ties
        The later rows that did equally well.
    design
        The other cells of its row, such as ``pipe:<id>`` in mm.
    x
        The problem's variables, or None if the front came without a problem.
    """

    row: int
    method: str
    objectives: dict[str, float]
    gains: dict[str, float]
    shares: dict[str, float]
    reason: str
    ties: tuple[int, ...]
    design: pd.Series = field(repr=False)
    x: np.ndarray | None = field(repr=False)
    _problem: Problem | None = field(repr=False)
    _settings: dict[str, dict[str, float]] = field(repr=False)  # those that are plain numbers, by objective
    _ranges: dict[str, tuple[float, float]] = field(repr=False)  # those that were fixed

    def __str__(self) -> str:
        return self.reason

    def write_inp(self, path: str | PathLike[str], *, allow_failing: bool = False) -> None:
        """Write the design as an EPANET file. One that EPANET fails is refused, unless ``allow_failing``."""
        self._water_problem("write_inp").write_inp(
            self.x, path, **{"allow_failing": True} if allow_failing else {}
        )

    def model(self) -> WaterNetworkModel:
        """The design, for WNTR.

        Returns
        -------
        wntr.network.WaterNetworkModel
            A new one, in SI.
        """
        return self._water_problem("model").model(self.x)

    def to_dict(self) -> dict[str, Any]:
        """The choice as JSON values.

        Returns
        -------
        dict
            As ``decide --json`` prints it. Empty cells of the design are None.
        """
        return {
            "row": self.row,
            "method": self.method,
            "objectives": dict(self.objectives),
            "gains": dict(self.gains),
            "shares": dict(self.shares),
            "reason": self.reason,
            "ties": list(self.ties),
            "design": {str(name): _plain(cell) for name, cell in self.design.items()},
        }

    def _water_problem(self, method: str) -> Problem:
        if self._problem is None or not hasattr(self._problem, method):
            raise InputError(
                f"'{method}' needs the front's water problem. Choose from Front.from_result(result) "
                "or Front.from_csv(path, problem)."
            )
        return self._problem


def _plain(cell: object) -> object:
    cell = cell.item() if isinstance(cell, np.generic) else cell
    if pd.isna(cell) is True:
        return None
    fits = isinstance(cell, str | int) or (isinstance(cell, float) and np.isfinite(cell))
    return cell if fits else str(cell)
