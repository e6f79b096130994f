"""What pumping costs over the period: in money, energy, starts, peak power and carbon."""

from collections.abc import Iterable

from wdn_pymoo.errors import InputError
from wdn_pymoo.modelling import Priced, Total, read_objectives

_UNITS = {"cost": "", "energy": "kWh", "starts": "", "peak_power": "kW", "carbon": "kg"}


class ScheduleObjectives:
    """The user's choice among them. ``known`` are all that the inputs allow."""

    def __init__(self, names: str | Iterable[str], priced: Priced) -> None:
        wanted = read_objectives(names, _UNITS)
        for own in (one for one in wanted if not isinstance(one, str)):
            raise InputError(f"A schedule takes objectives by name. For '{own.name}', use NetworkDesign.")
        self.names = [str(name) for name in wanted]
        self.units = _UNITS | {"cost": priced.currency}
        lacking = {"cost": not priced.has_prices, "carbon": priced.carbon_pattern is None}
        if "cost" in self.names:
            priced.require_prices()
        if "carbon" in self.names and lacking["carbon"]:
            raise InputError(
                "The objective 'carbon' needs the kg that a kWh emits. Give carbon (--carbon), as a number "
                "such as 0.4 or as a table by the time of day."
            )
        self.known = [name for name in _UNITS if not lacking.get(name)]
        rates = {name: {name: 1.0} for name in _UNITS}
        rates["cost"] = {"energy_cost": 1.0, "peak_power": priced.system.demand_charge}
        self.totals = {name: Total(name, unit=self.units[name], rates=rates[name]) for name in self.known}
        self.chosen = {column: self.totals[name] for column, name in enumerate(self.names)}
