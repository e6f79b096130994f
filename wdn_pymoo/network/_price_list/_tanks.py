"""The prices of tanks, by their volume."""

import os
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from wdn_pymoo._io.columns import PRICE_WORDS, Column
from wdn_pymoo._io.quantities import Quantity, parse_amount, parse_volume
from wdn_pymoo._io.reader import read_columns
from wdn_pymoo._io.tables import TableSource
from wdn_pymoo._io.units import NUMBER, VOLUME, Price
from wdn_pymoo.errors import InputError
from wdn_pymoo.network._price_list._prices import read_currency

TankPricesLike: TypeAlias = TableSource | Mapping[Quantity, Quantity]

_COLUMNS = (
    Column("cost", PRICE_WORDS, NUMBER, weak="money"),
    Column("volume", r"\w*volum\w*|vol|capaci\w+|storage|\w*inhalt", VOLUME, weak="size"),
)
_BY_VOLUME = Price("price", VOLUME.units, ("€/m3",))


class TankPrices(NamedTuple):
    """Rising volumes in m³, and the cost of a whole tank of each."""

    volumes: np.ndarray
    costs: np.ndarray
    currency: str = ""


def load_tank_prices(source: TankPricesLike) -> TankPrices:
    """From a table with columns such as ``Volume (m3)`` and ``Cost (€)``, or a mapping of volume to cost."""
    if isinstance(source, str | os.PathLike | pd.DataFrame):
        sheet = read_columns(source, "price list of tanks", _COLUMNS)
        if _BY_VOLUME.named_in(sheet.header("cost")):
            raise InputError(
                f"{sheet.name}: '{sheet.header('cost')}' is a rate. Give each whole tank's cost."
            )
        volumes, costs = sheet.values("volume"), sheet.values("cost")
        places, currency = [sheet.place(row) for row in range(len(sheet))], read_currency(sheet)
    elif isinstance(source, Mapping) and source:
        volumes = np.array([parse_volume(volume, "prices") for volume in source])
        costs = np.array([parse_amount(cost, "prices") for cost in source.values()])
        places, currency = [f"prices, at {volume}" for volume in source], ""
    else:
        raise InputError(f"prices is {source!r:.60}. Give a table of volumes and costs, or costs by m³.")
    for row in np.flatnonzero((volumes <= 0) | (costs <= 0)):
        raise InputError(f"{places[row]}: a tank's volume and cost must be above 0. Correct or delete it.")
    order = np.argsort(volumes, kind="stable")
    for row in order[1:][np.diff(volumes[order]) == 0]:
        raise InputError(f"{places[row]}: this volume is listed twice. Keep one.")
    return TankPrices(volumes[order], costs[order], currency)
