"""From the user's network to the one that is solved: priced, and with its pumps under a design's command."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from wdn_pymoo._io.quantities import Quantity, parse_amount, parse_time
from wdn_pymoo.errors import InputError, did_you_mean
from wdn_pymoo.hydraulics import DAY, System
from wdn_pymoo.modelling.constraints._findings import named
from wdn_pymoo.modelling.constraints._standard import assumed_period, durations
from wdn_pymoo.modelling.objectives._tariff import DailyLike, Tariff, changes, read_carbon, read_tariff
from wdn_pymoo.modelling.works.pump_levels._triggers import Triggers, watched_tanks
from wdn_pymoo.modelling.works.pump_timetable._timetable import Timetable, natural_cycle
from wdn_pymoo.modelling.works.pumps import _edits as inp
from wdn_pymoo.modelling.works.pumps._stations import SpeedsLike, decided_pumps, speeds_by_pump
from wdn_pymoo.modelling.works.pumps._switching import Command, Switching
from wdn_pymoo.network import ReleaseLinks
from wdn_pymoo.problems._pumping._bypass import bypasses

_CONTROLS = ("timetable", "levels")
_HOUR = 3600


def read_interval(interval: Quantity | None) -> int:
    """In s; an hour by default."""
    seconds = _HOUR if interval is None else round(parse_time(interval, "interval", "h"))
    if seconds < 300 or seconds % 60 or DAY % seconds:
        raise InputError(
            f"interval is {interval!r}. Give 5 minutes or more, and a time that divides a day, such as "
            "'30min' or 2 (hours)."
        )
    return seconds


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
        timed = System(inp.retimed(given, step, duration))
        network, self.carbon_pattern = inp.priced(timed, rates), None
        if intensity is not None:
            network, self.carbon_pattern = inp.with_carbon(network, inp.daily_pattern(timed, intensity))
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


def check_control(control: str, **keywords: object) -> None:
    """Refuse an unknown way of control, and the keywords that belong to the other one."""
    if control not in _CONTROLS:
        raise InputError(f"There is no control '{control}'.{did_you_mean(control, _CONTROLS)}")
    for name, value in keywords.items():
        if value is not None and (needs := "levels" if name == "tanks" else "timetable") != control:
            raise InputError(
                f"{name} goes with the control '{needs}', not '{control}'. Leave one of them out."
            )


def _freed(system: System, links: Iterable[int]) -> tuple[System, list[str]]:
    """The network without the file's commands to these pumps, and sentences on what went and what stays."""
    names = [system.link_ids[link] for link in links]
    network, taken = inp.taken_over(system.network, names)
    free, notes = System(network), []
    if taken:
        listed = [f"{pump} ({what})" for pump, what in taken.items()]
        notes.append(f"The schedule takes over from the file at {named('pump', listed, 12)}.")
    others = free.operated_links() | set(free.pumps[free.speed_pattern[free.pumps] > 0].tolist())
    if left := [free.link_ids[link] for link in sorted(others) if free.link_ids[link] not in names]:
        notes.append(f"The file's controls, rules and patterns stay in force on {named('link', left)}.")
    return free, notes


def on_timetable(
    system: System,
    pumps: Iterable[str] | None,
    speeds: SpeedsLike | None,
    switching: Switching,
    interval: int,
    repeat: Quantity | None,
) -> Command:
    """Put pumps on a timetable."""
    links = decided_pumps(system, pumps)
    options = speeds_by_pump(system, links, speeds)
    following = bypasses(system, links)
    if following:
        system = System(system.network.edited([ReleaseLinks([one.pipe for one in following])]))
    free, notes = _freed(system, links)
    notes += [
        f"Pipe {one.pipe} is the bypass of pump {one.pump}, so the timetable shuts it while that pump runs."
        for one in following
    ]
    cycle = natural_cycle(free) if repeat is None else round(parse_time(repeat, "repeat", "h"))
    if repeat is not None and (not cycle or cycle % interval):
        raise InputError(f"repeat is {repeat!r}. Give a whole number of intervals, such as 24 (hours).")
    command = Timetable(free, options, switching, interval, min(cycle, free.period), following)
    if command.cycle < free.period:
        notes.append(f"The timetable repeats every {cycle / _HOUR:g} h, for {free.period / _HOUR:g} h.")
    command.notes[:0] = notes
    return command


def on_levels(
    system: System, pumps: Iterable[str] | None, tanks: Mapping[str, str] | None, switching: Switching
) -> Command:
    """Put pumps on level controls. By default, those that fill no tank stay as they are."""
    links = decided_pumps(system, pumps)
    if not len(system.tanks):
        raise InputError(f"{system.network.name} has no tank, so no level can start a pump. Use a timetable.")
    watched = watched_tanks(system, links, tanks)
    lost = [system.link_ids[link] for link in links if link not in watched]
    if lost and (pumps is not None or not watched):
        raise InputError(
            f"No tank was found for {named('pump', lost)}. Name one in tanks (--tank PUMP=TANK)."
        )
    free, notes = _freed(system, watched)
    command = Triggers(free, system, speeds_by_pump(system, list(watched), None), watched, switching)
    if lost:
        notes.append(f"No tank was found for {named('pump', lost)}, which the schedule leaves alone.")
    command.notes[:0] = notes
    return command
