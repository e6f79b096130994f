"""What every method returns."""

from dataclasses import dataclass, field
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from wdn_pymoo.errors import InputError


@dataclass(frozen=True, eq=False)
class Choice:
    """One design, and why it won.

    Attributes
    ----------
    row
        Its position, from 0, in the front, the table or ``result.F``.
    method
        The method's name, as the command line spells it.
    objectives
        Its objective values, in natural signs.
    gains
        For each objective, from 0 at the worst on the front to 1 at the best. A constant objective has 1.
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
    _problem: Any = field(repr=False)
    _settings: dict[str, dict[str, float]] = field(repr=False)  # those that are plain numbers, by objective

    def __str__(self) -> str:
        return self.reason

    def write_inp(self, path: str | PathLike[str]) -> None:
        """Write the design as an EPANET file."""
        self._ask("write_inp", path)

    def model(self) -> Any:
        """A new WNTR ``WaterNetworkModel`` of the design."""
        return self._ask("model")

    def to_dict(self) -> dict[str, Any]:
        """The choice as JSON values. Empty cells of the design are None."""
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

    def _ask(self, method: str, *arguments: Any) -> Any:
        if not hasattr(self._problem, method):
            raise InputError(
                f"'{method}' needs the front's water problem. Choose from Front.from_result(result) "
                "or Front.from_csv(path, problem)."
            )
        return getattr(self._problem, method)(self.x, *arguments)


def _plain(cell: Any) -> Any:
    cell = cell.item() if isinstance(cell, np.generic) else cell
    if pd.isna(cell) is True:
        return None
    fits = isinstance(cell, str | int) or (isinstance(cell, float) and np.isfinite(cell))
    return cell if fits else str(cell)
