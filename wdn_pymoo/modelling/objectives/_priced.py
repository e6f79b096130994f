"""The network with the user's prices for energy, in steps that fit them."""

import math
from dataclasses import replace

import numpy as np

from wdn_pymoo._io.quantities import Quantity, parse_amount
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import DAY, System
from wdn_pymoo.modelling.constraints._findings import named
from wdn_pymoo.modelling.constraints._standard import assumed_period, durations
from wdn_pymoo.modelling.objectives._tariff import DailyLike, Tariff, changes, read_carbon, read_tariff
from wdn_pymoo.network import Edit, Network, SetDemandCharge, SetPattern, SetPrice, SetTime

_HOUR = 3600


class Priced:
    """The network as the file runs it, with the user's prices, in steps that fit them and ``interval``.

    Attributes
    ----------
    system
        The baseline.
    carbon_pattern
        The position of its pattern of kg for a kWh, or None.
    spans
        The durations in s through which a design must hold. Objectives are those of the first.
    """

    def __init__(
        self,
        given: System,
        interval: int,
        tariff: DailyLike | None,
        demand_charge: Quantity | None,
        carbon: DailyLike | None,
    ) -> None:
        rates = Tariff() if tariff is None else read_tariff(tariff)
        if demand_charge is not None:
            rates = replace(rates, demand_charge=parse_amount(demand_charge, "demand_charge"))
        own = given.find("pump", [pump for pump in rates.prices if pump is not None], "tariff")
        intensity = None if carbon is None else read_carbon(carbon)
        daily = [*rates.prices.values(), *([] if intensity is None else [intensity])]
        edges = [int(edge) - given.clock for values in daily for edge in changes(values)]
        step = math.gcd(given.pattern_step, given.pattern_start, interval, DAY, *edges)
        self.spans = durations(given) if given.period else [DAY]
        duration = given.duration if len(self.spans) > 1 else self.spans[0]
        timed = System(_retimed(given, step, duration))
        network, self.carbon_pattern = _priced(timed, rates), None
        if intensity is not None:
            network, self.carbon_pattern = _with_carbon(network, _daily_pattern(timed, intensity))
        self.system, self.currency, self.notes = System(network), rates.currency, rates.describe()
        stated = np.isin(given.pumps, own) | (None in rates.prices)
        factors = np.array([self.system.patterns[pattern].any() for pattern in self.system.price_pattern])
        self.unpriced = given.pumps[~stated & ~((self.system.price > 0) & factors)]
        if not given.duration:
            self.notes.append(f"The file has no duration, so {self.spans[0] / _HOUR:g} h are scheduled.")
        else:
            self.notes += assumed_period(given)
        if self.system.hydraulic_step < given.hydraulic_step:
            self.notes.append(
                f"The hydraulic step falls from {given.hydraulic_step / 60:g} to "
                f"{self.system.hydraulic_step / 60:g} minutes, to fit the intervals and the tariff."
            )

    @property
    def has_prices(self) -> bool:
        """Whether every pump has a price."""
        return not len(self.unpriced)

    def require_prices(self) -> None:
        """Refuse to count the cost of energy that has no price."""
        system = self.system
        if 0 < len(self.unpriced) < len(system.pumps):
            pumps = named("pump", np.array(system.link_ids)[self.unpriced])
            raise InputError(
                f"{system.network.name} has no price for {pumps}, so that energy would count as free. "
                "Give a Global Price or a price for each pump in [ENERGY], or a tariff (--tariff) that "
                "covers them all. A tariff's price may be 0."
            )
        if not self.has_prices:
            raise InputError(
                f"{system.network.name} has no price for energy, so every schedule would cost 0. "
                "Give a tariff (--tariff FILE) with rows such as '22:00-06:00, 0.08', "
                "or minimise the objective 'energy'."
            )


def priced_like(design: System, given: System, duration: int) -> System:
    """A design's file with the prices of a priced network in place of its own, and this duration in s.

    A new pump pays as one with the same ends does, or else as the first.
    """
    step = math.gcd(design.pattern_step, given.pattern_step) if len(given.pumps) else design.pattern_step
    network = _retimed(design, step, duration)
    if not len(given.pumps):
        return System(network)

    def marks(system: System, link: int) -> tuple[str, str, str]:
        return system.link_ids[link], system.node_ids[system.start[link]], system.node_ids[system.end[link]]

    known = [marks(given, link) for link in given.pumps.tolist()]
    edits: list[Edit] = [SetDemandCharge(given.demand_charge)]
    for link, name in zip(design.pumps.tolist(), network.free_pattern_ids("tariff"), strict=False):
        own = marks(design, link)
        pump = max(range(len(known)), key=lambda at: (known[at][0] == own[0], known[at][1:] == own[1:]))
        prices = given.price[pump] * given.patterns[given.price_pattern[pump]]
        edits += [SetPattern(name, prices.repeat(given.pattern_step // step)), SetPrice(1, name, own[0])]
    return System(network.edited(edits))


def _retimed(system: System, step: int, duration: int) -> Network:
    """The network with patterns in steps of ``step`` s, which divides the file's own, and a duration."""
    edits: list[Edit] = []
    if step < system.pattern_step:
        times = system.pattern_step // step
        edits += [
            SetPattern(name, np.repeat(values, times)) for name, values in system.network.patterns.items()
        ]
        edits.append(SetTime("Pattern Timestep", step))
    if system.pattern_start and step % system.report_step:
        # With a pattern start, EPANET passes over a change of pattern unless a report falls due there.
        edits.append(SetTime("Report Timestep", math.gcd(step, system.report_step)))
    if duration != system.duration:
        edits.append(SetTime("Duration", duration))
    return system.network.edited(edits)


def _daily_pattern(system: System, by_minute: np.ndarray) -> np.ndarray:
    """The multipliers that give a value for each minute of the clock."""
    times = np.arange(0, DAY, system.pattern_step) - system.pattern_start + system.clock
    return by_minute[times % DAY // 60]


def _priced(system: System, tariff: Tariff) -> Network:
    """The network with the tariff's prices and demand charge in place of its own."""
    names = system.network.free_pattern_ids("tariff")
    edits: list[Edit] = []
    # The price for all pumps comes first, since it replaces their own.
    for pump in sorted(tariff.prices, key=lambda pump: pump is not None):
        name = next(names)
        edits += [SetPattern(name, _daily_pattern(system, tariff.prices[pump])), SetPrice(1, name, pump)]
    if tariff.demand_charge is not None:
        edits.append(SetDemandCharge(tariff.demand_charge))
    return system.network.edited(edits)


def _with_carbon(network: Network, multipliers: np.ndarray) -> tuple[Network, int]:
    """The network with one more pattern, which EPANET itself does not use, and that pattern's position."""
    name = next(network.free_pattern_ids("carbon"))
    return network.edited([SetPattern(name, multipliers)]), len(network.patterns) + 1
