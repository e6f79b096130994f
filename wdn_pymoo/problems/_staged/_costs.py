"""Eqs. 1 to 6: costs, carbon, energy and violations, by tree node and expected."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wdn_pymoo.errors import InputError
from wdn_pymoo.problems._staged import _k_states as kept
from wdn_pymoo.problems._staged._choices import Choices
from wdn_pymoo.problems._staged._growth import Node
from wdn_pymoo.problems._staged._plain import build, flag, number
from wdn_pymoo.problems._staged._solver import NodeSums

# What can be minimised, with its unit. None is the price list's currency.
OBJECTIVES = {
    "cost": None,
    "pressure_violation": "m",
    "carbon": "t",
    "energy": "MWh",
    "capital_cost": None,
    "energy_cost": None,
    "carbon_cost": None,
}
ACCOUNTS = (
    *("pipe_cost", "station_cost", "capital_cost", "energy_cost", "ppe_cost", "carbon_cost", "cost"),
    *("carbon", "energy", "pressure_violation", "shortfall"),
)
CONSTRAINTS = slice(kept.SHORTFALL, kept.FAILURE + 1)
N_CONSTRAINTS = CONSTRAINTS.stop - CONSTRAINTS.start


@dataclass(frozen=True)
class _PowerLaw:
    coefficient: float
    flow_exponent: float
    head_exponent: float

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            number(f"station_cost: {name}", value)

    def __call__(self, flow: np.ndarray, head: np.ndarray) -> np.ndarray:
        return self.coefficient * flow**self.flow_exponent * head**self.head_exponent


@dataclass(frozen=True)
class Prices:
    """The arguments of :class:`RealOptionsDesign` that turn a plan into money."""

    discount_rate: float
    energy_price: float
    pump_efficiency: float
    carbon_price: float
    energy_carbon: float
    discount_carbon: bool
    station_cost: Any

    def __post_init__(self) -> None:
        for name in ("discount_rate", "energy_price", "pump_efficiency", "carbon_price", "energy_carbon"):
            number(name, getattr(self, name), positive=name == "pump_efficiency")
        if self.discount_rate >= 1:
            raise InputError(f"discount_rate is {self.discount_rate}. Give a fraction: 0.04 for 4% a year.")
        if self.pump_efficiency > 1:
            raise InputError(f"pump_efficiency is {self.pump_efficiency}. Give a fraction: 0.75 for 75%.")
        if self.energy_carbon > 10:
            raise InputError(
                f"energy_carbon is {self.energy_carbon}. Give kg of CO2 for each kWh, such as 0.6."
            )
        flag("discount_carbon", self.discount_carbon)


class Ledger:
    """Turns options and solves into accounts. Money is brought to year 0, as in Eq. 4."""

    def __init__(self, prices: Prices, nodes: Sequence[Node], hours: np.ndarray, choices: Choices) -> None:
        self._prices, self._choices = prices, choices
        given = prices.station_cost
        self._station: Callable[..., Any] | None = (
            given if given is None or callable(given) else build(_PowerLaw, "station_cost", given)
        )
        year, self._years, self._probability = np.array([(n.year, n.years, n.probability) for n in nodes]).T
        rate = prices.discount_rate
        self._discount = (1 + rate) ** -year
        self._annuity = -np.expm1(-self._years * np.log1p(rate)) / rate if rate else self._years
        self._carbon_price = prices.carbon_price * (self._discount if prices.discount_carbon else 1.0)
        self._yearly = hours * 365 / 1e6 / prices.pump_efficiency  # MWh a year for each W, by condition
        self._later = (year > 0).astype(float)

    def _stations(self, flow: np.ndarray, head: np.ndarray) -> np.ndarray:
        """Each pump's station is priced for its dearest condition. One that never runs is not bought."""
        cost, running = np.zeros(flow.shape), flow > 0
        if self._station is not None and running.any():
            cost[running] = self._station(flow[running], head[running])
            if not (cost.min() >= 0 and cost.max() < np.inf):
                raise InputError("station_cost returned a negative, infinite or NaN cost. Mend the function.")
        return _over(np.maximum, cost).sum(axis=2)

    def by_node(self, sums: NodeSums, rows: np.ndarray, outcomes: np.ndarray) -> dict[str, np.ndarray]:
        """Each account by plan and tree node, as it stands if that node is reached."""
        prices, choices = self._prices, self._choices
        pipes = sums(choices.cost, rows) * self._discount
        heads = choices.value[rows[:, choices.head_choice]]
        stations = self._stations(outcomes[..., kept.FLOWS :], heads) * self._discount
        yearly = _over(np.add, outcomes[..., kept.POWER] * self._yearly)
        energy = yearly * (1000 * prices.energy_price * self._annuity * self._discount)
        embodied, emitted = sums(choices.carbon, rows), yearly * prices.energy_carbon  # kg/kWh is t/MWh
        carbon = np.nan_to_num(embodied) if not prices.carbon_price else embodied
        carbon = (carbon + emitted * self._annuity) * self._carbon_price
        capital = pipes + stations
        return {
            "pipe_cost": pipes,
            "station_cost": stations,
            "capital_cost": capital,
            "energy_cost": energy,
            "ppe_cost": capital + energy,
            "carbon_cost": carbon,
            "cost": capital + energy + carbon,
            "carbon": embodied + emitted * self._years,
            "energy": yearly * self._years,
            "pressure_violation": _over(np.add, outcomes[..., kept.VIOLATION]) * self._later,
            "shortfall": _over(np.add, outcomes[..., kept.SHORTFALL]),
        }

    def total(self, name: str, by_node: np.ndarray) -> np.ndarray:
        """An account of whole plans. Metres are summed over the tree nodes; the rest is expected."""
        weighted = by_node if name in ("pressure_violation", "shortfall") else by_node * self._probability
        return np.ascontiguousarray(weighted).sum(axis=1)


def _over(operation: np.ufunc, values: np.ndarray) -> np.ndarray:
    """Reduce over the conditions, in one order whatever the batch; NumPy is slow on so short an axis."""
    result = values[:, :, 0]
    for condition in range(1, values.shape[2]):
        result = operation(result, values[:, :, condition])
    return result
