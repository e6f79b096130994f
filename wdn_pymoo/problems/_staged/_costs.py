"""Eqs. 1 to 6: costs, carbon, energy and violations, by tree node and expected."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import astuple, dataclass
from typing import TypeAlias

import numpy as np

from wdn_pymoo.errors import InputError, some
from wdn_pymoo.hydraulics import System
from wdn_pymoo.problems._staged import _k_accounts as accounts
from wdn_pymoo.problems._staged import _k_states as kept
from wdn_pymoo.problems._staged._choices import Choices
from wdn_pymoo.problems._staged._growth import Node
from wdn_pymoo.problems._staged._plain import build, flag, number
from wdn_pymoo.problems._staged._solver import NodeSums

# What can be minimised, with its unit. None is the price list's currency.
OBJECTIVES = {
    "cost": None,
    "pressure_violation": "m",
    "scenario_violation": "m",
    "carbon": "t",
    "energy": "MWh",
    "capital_cost": None,
    "energy_cost": None,
    "carbon_cost": None,
    "worst_cost": None,
    "max_regret": None,
}
StationCost: TypeAlias = Callable[[np.ndarray, np.ndarray], np.ndarray] | Mapping[str, float] | float
PAYING = {"cost", "energy_cost", "worst_cost", "max_regret"}  # for energy
ACCOUNTS = (*accounts.BY_NODE, "scenario_violation", "worst_cost")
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


@dataclass(frozen=True)
class Prices:
    """The arguments of :class:`RealOptionsDesign` that turn a plan into money."""

    discount_rate: float
    energy_price: float
    pump_efficiency: float
    carbon_price: float
    energy_carbon: float
    discount_carbon: bool
    station_cost: StationCost | None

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


def price_in_file(system: System, is_paid: bool, pump_efficiency: float | None) -> float:
    """The file's price of a kWh. If energy ``is_paid``, what one price cannot stand for is refused."""
    by_pump = [
        price * system.patterns[pattern]
        for price, pattern in zip(system.price, system.price_pattern, strict=True)
    ]
    prices = np.concatenate([[], *by_pump])
    if not len(prices):
        return 0.0
    if is_paid and (np.ptp(prices) > 0 or system.demand_charge):
        what = f"prices from {prices.min():g} to {prices.max():g}" if np.ptp(prices) else "a demand charge"
        raise InputError(
            f"{system.network.name}: [ENERGY] has {what}, and a staged design takes one price for every pump "
            "and hour. Give energy_price, the mean for a kWh."
        )
    curved = [pump for pump, curve in zip(system.pumps, system.efficiency_curves, strict=True) if len(curve)]
    if is_paid and prices.any() and curved and pump_efficiency is None:
        raise InputError(
            f"{system.network.name}: pump {some(system.link_ids[pump] for pump in curved)} has an efficiency "
            "curve, and a staged design takes one efficiency. Give pump_efficiency, such as 0.75."
        )
    return float(prices.mean() if np.ptp(prices) else prices[0])


class Ledger:
    """Turns options and solves into accounts. Money is brought to year 0, as in Eq. 4.

    Attributes
    ----------
    paths
        By scenario and stage: the tree node.
    discount
        By tree node: what money that is spent there is worth at year 0.
    """

    def __init__(
        self, prices: Prices, nodes: Sequence[Node], paths: np.ndarray, hours: np.ndarray, choices: Choices
    ) -> None:
        self.paths = paths
        self._prices, self._choices, self._law = prices, choices, None
        if prices.station_cost and not callable(prices.station_cost):
            self._law = np.array(astuple(build(_PowerLaw, "station_cost", prices.station_cost)), dtype=float)
        year, years, probability = np.array([(n.year, n.years, n.probability) for n in nodes], dtype=float).T
        self.discount_rate = rate = prices.discount_rate
        self.discount = discount = (1 + rate) ** -year
        annuity = -np.expm1(-years * np.log1p(rate)) / rate if rate else years
        self._rates = rates = np.empty((accounts.CARBON_PRICE + 1, len(nodes)))
        rates[accounts.DISCOUNT], rates[accounts.ANNUITY] = discount, annuity
        rates[accounts.YEARS], rates[accounts.IS_LATER] = years, year > 0
        rates[accounts.ENERGY_PRICE] = 1000 * prices.energy_price * annuity * discount
        rates[accounts.CARBON_PRICE] = prices.carbon_price * (discount if prices.discount_carbon else 1.0)
        self._yearly = hours * 365 / 1e6 / prices.pump_efficiency
        once = np.ones(len(nodes))
        # Each total: the account by tree node that it adds up, and the weight of each tree node.
        self._totals = {name: (name, probability.copy()) for name in accounts.BY_NODE} | {
            "pressure_violation": ("pressure_violation", once),
            "scenario_violation": ("pressure_violation", _scenarios_through(nodes)),
            "shortfall": ("shortfall", once),
        }

    def _stations(self, rows: np.ndarray, outcomes: np.ndarray) -> np.ndarray:
        """Each pump's station is priced for its dearest condition. One that never runs is not bought."""
        choices, price, stations = self._choices, self._prices.station_cost, np.zeros(outcomes.shape[:2])
        if self._law is not None:
            accounts.price_stations(self._law, choices.value, choices.head_choice, rows, outcomes, stations)
        elif callable(price) and (running := outcomes[..., kept.FLOWS :] > 0).any():
            flow, head = outcomes[..., kept.FLOWS :], choices.value[rows[:, choices.head_choice]]
            cost = np.zeros(flow.shape)
            cost[running] = price(flow[running], head[running])
            if not (cost.min() >= 0 and cost.max() < np.inf):
                raise InputError(
                    "station_cost returned a negative, infinite or NaN cost. Correct the function."
                )
            stations += cost.max(axis=2).sum(axis=2)
        return stations

    def by_node(self, sums: NodeSums, rows: np.ndarray, outcomes: np.ndarray) -> dict[str, np.ndarray]:
        """Each account by plan and tree node, as it stands if that node is reached."""
        out = np.empty((len(accounts.BY_NODE), *outcomes.shape[:2]))
        accounts.settle(
            outcomes,
            sums(self._choices.cost, rows),
            sums(self._choices.carbon, rows),
            self._stations(rows, outcomes),
            self._rates,
            self._yearly,
            float(self._prices.energy_carbon),
            out,
        )
        return dict(zip(accounts.BY_NODE, out, strict=True))

    def by_scenario(self, by_node: Mapping[str, np.ndarray]) -> np.ndarray:
        """The cost, by plan and scenario."""
        return by_node["cost"][:, self.paths].sum(axis=2)

    def total(self, name: str, by_node: Mapping[str, np.ndarray]) -> np.ndarray:
        """An account of whole plans. Metres are summed over the tree; the rest is expected."""
        if name == "worst_cost":
            return self.by_scenario(by_node).max(axis=1)
        account, weights = self._totals[name]
        return np.add.reduce(by_node[account] * weights, axis=1)


def _scenarios_through(nodes: Sequence[Node]) -> np.ndarray:
    """How often Eq. 6 counts each tree node. A parent is listed before its branches."""
    counts = np.zeros(len(nodes))
    for index in reversed(range(len(nodes))):
        counts[index] = counts[index] or 1
        if index:
            counts[nodes[index].parent] += counts[index]
    return counts
