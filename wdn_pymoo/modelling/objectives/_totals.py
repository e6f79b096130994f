"""What pumping costs over the period: in money, energy, starts, peak power and carbon."""

from collections.abc import Iterable

import numpy as np

from wdn_pymoo.errors import InputError, did_you_mean
from wdn_pymoo.hydraulics import Outcome
from wdn_pymoo.modelling.constraints._findings import named
from wdn_pymoo.modelling.objectives._criterion import Criterion
from wdn_pymoo.modelling.objectives._priced import Priced

_UNITS = {"cost": "", "energy": "kWh", "starts": "", "peak_power": "kW", "carbon": "kg"}


class Objectives:
    """The user's choice among them. ``known`` are all that the inputs allow."""

    def __init__(self, names: str | Iterable[str], priced: Priced) -> None:
        given = names.split(",") if isinstance(names, str) else list(names)
        self.names = [str(name).strip().lower().replace("-", "_").replace(" ", "_") for name in given]
        self.demand_charge, self.units = priced.system.demand_charge, _UNITS | {"cost": priced.currency}
        for name in (name for name in self.names if name not in _UNITS):
            raise InputError(f"A schedule has no objective '{name}'.{did_you_mean(name, _UNITS)}")
        if not self.names or len(set(self.names)) < len(self.names):
            raise InputError(f"objectives is {given}. Name each of them once, from: {', '.join(_UNITS)}.")
        lacking = {"cost": not priced.has_prices, "carbon": priced.carbon_pattern is None}
        if "cost" in self.names and 0 < len(priced.unpriced) < len(priced.system.pumps):
            pumps = named("pump", np.array(priced.system.link_ids)[priced.unpriced])
            raise InputError(
                f"{priced.system.network.name} has no price for {pumps}, so that energy would count as free. "
                "Give a Global Price or a price for each pump in [ENERGY], or a tariff (--tariff) that "
                "covers them all. A tariff's price may be 0."
            )
        if "cost" in self.names and lacking["cost"]:
            raise InputError(
                f"{priced.system.network.name} has no price for energy, so every schedule would cost 0. "
                "Give a tariff (--tariff FILE) with rows such as '22:00-06:00, 0.08', "
                "or minimise the objective 'energy'."
            )
        if "carbon" in self.names and lacking["carbon"]:
            raise InputError(
                "The objective 'carbon' needs the kg that a kWh emits. Give carbon (--carbon), as a number "
                "such as 0.4 or as a table by the time of day."
            )
        self.known = [name for name in _UNITS if not lacking.get(name)]
        self.criteria = tuple(Criterion(name, unit=self.units[name]) for name in self.names)

    def measure(self, name: str, outcome: Outcome, starts: np.ndarray) -> np.ndarray:
        """One of them by design. ``starts`` are by design and decided pump; the rest count every pump."""
        if name == "cost":
            return outcome.energy_cost.sum(axis=1) + self.demand_charge * outcome.peak_power
        if name == "peak_power":
            return outcome.peak_power
        return {"energy": outcome.energy, "starts": starts, "carbon": outcome.carbon}[name].sum(axis=1)

    def values(self, outcome: Outcome, starts: np.ndarray) -> np.ndarray:
        """``F`` by design."""
        return np.nan_to_num(np.column_stack([self.measure(name, outcome, starts) for name in self.names]))
