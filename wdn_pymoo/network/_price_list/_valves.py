"""The prices of valves, by their diameter."""

import os
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from wdn_pymoo._io.columns import PRICE_WORDS, Column
from wdn_pymoo._io.quantities import Quantity, parse_amount, parse_length
from wdn_pymoo._io.reader import read_columns
from wdn_pymoo._io.tables import TableSource
from wdn_pymoo._io.units import NUMBER
from wdn_pymoo.errors import InputError
from wdn_pymoo.network._catalog import MAX_DIAMETER
from wdn_pymoo.network._price_list._columns import COLUMNS
from wdn_pymoo.network._price_list._prices import read_currency

ValvePricesLike: TypeAlias = TableSource | Mapping[Quantity, Quantity]

_COLUMNS = (
    Column("cost", PRICE_WORDS, NUMBER, weak="money"),
    *(one for one in COLUMNS if one.meaning == "diameter"),
)
_FITS = 0.99  # of its pipe's diameter, which a valve must have


class ValvePrices(NamedTuple):
    """Rising diameters in m, and the cost of a valve of each."""

    diameters: np.ndarray
    costs: np.ndarray
    currency: str = ""

    def covers(self, bore: np.ndarray | float) -> np.ndarray:
        """Whether there is a valve for a pipe of this diameter in m."""
        return _FITS * bore <= self.diameters[-1]

    def of(self, bores: np.ndarray, pipes: Sequence[str] | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The diameter and the cost of the valves for some ``pipes``, which are the last axis."""
        if not self.covers(bores).all():
            raise InputError(
                f"The prices of valves end at {1000 * self.diameters[-1]:g} mm, and pipe "
                f"{pipes[int(bores.argmax()) % len(pipes)]} may be {1000 * bores.max():.4g} mm. "
                "Add a row for that size, or name smaller pipes in pipes."
            )
        rows = self.diameters.searchsorted(_FITS * bores)
        return self.diameters[rows], self.costs[rows]


def load_valve_prices(source: ValvePricesLike) -> ValvePrices:
    """From a table with columns such as ``Diameter (mm)`` and ``Cost (€)``, or costs by diameter in m."""
    if isinstance(source, str | os.PathLike | pd.DataFrame):
        sheet = read_columns(source, "price list of valves", _COLUMNS, one_of=("diameter",))
        diameters, costs = sheet.values("diameter"), sheet.values("cost")
        places, currency = [sheet.place(row) for row in range(len(sheet))], read_currency(sheet)
    elif isinstance(source, Mapping) and source:
        diameters = np.array([parse_length(diameter, "prices") for diameter in source])
        costs = np.array([parse_amount(cost, "prices") for cost in source.values()])
        places, currency = [f"prices, at {diameter}" for diameter in source], ""
    else:
        raise InputError(f"prices is {source!r:.60}. Give a table of diameters and the cost of a valve.")
    for row in np.flatnonzero((diameters <= 0) | (diameters > MAX_DIAMETER) | (costs < 0)):
        raise InputError(f"{places[row]}: this is no valve's diameter or cost. Check its unit and its sign.")
    order = np.argsort(diameters, kind="stable")
    for row in order[1:][np.diff(diameters[order]) == 0]:
        raise InputError(f"{places[row]}: this diameter is listed twice. Keep one.")
    return ValvePrices(diameters[order], costs[order], currency)
