"""Prices and carbon by the time of day, as people type them."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import TypeAlias

import numpy as np
import pandas as pd

from wdn_pymoo._io.columns import Column, has
from wdn_pymoo._io.numbers import CURRENCY, readings
from wdn_pymoo._io.quantities import Quantity, parse_quantity
from wdn_pymoo._io.tables import TableSource
from wdn_pymoo._io.units import NUMBER
from wdn_pymoo.errors import InputError, some
from wdn_pymoo.modelling.objectives._tariff_hours import (
    RANGE,
    Entry,
    by_minute,
    changes,
    hh_mm,
    hours_by_value,
)
from wdn_pymoo.modelling.objectives._tariff_table import (
    CARBON,
    CHARGE,
    PRICE,
    Rates,
    refuse_timed_charge,
    table_rates,
)

__all__ = ["DailyLike", "Tariff", "changes", "hh_mm", "read_carbon", "read_tariff"]

DailyLike: TypeAlias = Quantity | TableSource | Mapping[str, Quantity] | Sequence[float] | pd.Series

_LARGEST = 1e9  # for a kWh or a kW, in any currency


@dataclass(frozen=True)
class Tariff:
    """Prices of a kWh for each minute of the clock, by pump id or None for all; and of a kW of the peak."""

    prices: dict[str | None, np.ndarray] = field(default_factory=dict)
    demand_charge: float | None = None
    currency: str = ""

    def describe(self) -> list[str]:
        """The hours and prices as they were read, in sentences."""
        sentences = []
        for pump, prices in self.prices.items():
            hours = [
                f"{self.currency}{price:g} at {some(at, 48)}" for price, at in hours_by_value(prices).items()
            ]
            whose = "" if pump is None else f" of pump {pump}"
            more = f"; and {len(hours) - 24} more prices" if len(hours) > 24 else ""
            sentences.append(f"The tariff{whose}, for a kWh: {'; '.join(hours[:24])}{more}.")
        if self.demand_charge:
            sentences.append(f"Each kW of the period's peak costs {self.currency}{self.demand_charge:g}.")
        return sentences


def _name(source: object, keyword: str) -> str:
    """What a message calls a source: its file's name, or else its keyword."""
    is_file = isinstance(source, str | os.PathLike) and os.path.isfile(source)
    return os.path.basename(str(source)) if is_file else keyword


def _value(given: object, place: str, column: Column) -> float:
    if isinstance(given, str) and readings(given):
        given = CURRENCY.sub("", given)
    return parse_quantity(given, column.kind or NUMBER, column.unit or "", place, signed=column is PRICE)


def _typed(pairs: Iterable[Sequence[object]], name: str, column: Column) -> Rates:
    """From hours and values that stand in no table."""
    entries, charges, texts = [], [], []
    for when, value in pairs:
        place = f"{name} at {when}"
        entry = Entry(place, str(when), _value(value, place, column))
        if has(entry.when, CHARGE):
            refuse_timed_charge(place, entry.when)
            charges.append(entry)
        else:
            entries.append(entry)
        texts.append(str(value))
    return Rates(entries, charges, " ".join(texts))


def _rates(source: DailyLike, name: str, column: Column) -> Rates:
    if isinstance(source, str) and not os.path.isfile(source):
        lines = filter(None, map(str.strip, re.split("[;\n]", source)))
        pairs = [re.split(r"\s*[,=]\s*", line, maxsplit=1) for line in lines]
        if all(len(pair) == 2 for pair in pairs) and any(RANGE.fullmatch(pair[0]) for pair in pairs):
            return _typed(pairs, name, column)
        if re.fullmatch(r"\W{0,2}\d[\d.,]*(?:\s*\S{0,5}/[kM]Wh)?", source.strip()):
            source = {"*": source}
    if isinstance(source, Real):
        source = {"*": source}
    if isinstance(source, Mapping | pd.Series):
        return _typed(source.items(), name, column)
    if isinstance(source, Iterable) and not isinstance(source, str | pd.DataFrame):
        if len(values := list(source)) not in (24, 48, 96):
            raise InputError(
                f"{name} has {len(values)} values. Give 24, 48 or 96 from midnight on, or a table."
            )
        return _typed(((hh_mm(86400 * at // len(values)), v) for at, v in enumerate(values)), name, column)
    return table_rates(source, name, _name(source, name), column)


def _read(source: DailyLike, name: str, column: Column) -> Rates:
    rates = _rates(source, name, column)
    for entry in (entry for entry in rates.entries + rates.charges if abs(entry.value) > _LARGEST):
        raise InputError(f"{entry.place}: {entry.value:g} is above the limit of {_LARGEST:g}. Correct it.")
    return rates


def read_tariff(source: DailyLike) -> Tariff:
    """From a table, a mapping or text of hours and prices, a list from midnight on, or one price."""
    entries, charges, text, ending = _read(source, "tariff", PRICE)
    name = _name(source, "tariff")
    if len(charges) > 1 or any(entry.value < 0 or entry.pump for entry in charges):
        raise InputError(f"{charges[-1].place}: give one demand charge for all pumps, of 0 or more.")
    if not any(entry.value for entry in entries):
        raise InputError(f"{name} has no price but 0. Give the price of a kWh, as in: 22:00-06:00, 0.08")
    prices = {}
    for pump in sorted({entry.pump for entry in entries}, key=lambda pump: pump or ""):
        own = [entry for entry in entries if entry.pump == pump]
        prices[pump] = by_minute(own, name if pump is None else f"{name}, for pump {pump},", ending)
    signs = set(CURRENCY.findall(text))
    return Tariff(prices, charges[0].value if charges else None, signs.pop() if len(signs) == 1 else "")


def read_carbon(source: DailyLike) -> np.ndarray:
    """kg for a kWh in each minute of the clock, from any form that a tariff may have."""
    entries, _, _, ending = _read(source, "carbon", CARBON)
    if odd := [entry for entry in entries if entry.value < 0 or entry.pump]:
        raise InputError(f"{odd[0].place}: give the kg of carbon for a kWh, 0 or more, for all pumps alike.")
    if not entries:
        raise InputError("carbon is empty. Give the kg of carbon for a kWh, such as 0.4.")
    return by_minute(entries, "carbon", ending)
