"""The decision to put pumps on a timetable."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass

from wdn_pymoo._core.keywords import checked_keywords
from wdn_pymoo._io.quantities import Quantity, parse_time
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import DAY, System
from wdn_pymoo.modelling.works._decision import Decision
from wdn_pymoo.modelling.works._variables import Variables
from wdn_pymoo.modelling.works.pump_timetable._timetable import Timetable
from wdn_pymoo.modelling.works.pumps._stations import (
    SpeedsLike,
    as_twins,
    decided_pumps,
    speeds_by_pump,
    with_added,
)
from wdn_pymoo.modelling.works.pumps._switching import Switching


@checked_keywords
@dataclass(frozen=True)
class PumpTimetable(Decision):
    """Decide in which intervals pumps run. The file's controls, rules and patterns on them go.

    Parameters
    ----------
    pumps
        Their ids; by default all.
    interval, repeat
        In hours, or as text such as ``"30min"``. By default the timetable has steps of an hour, and repeats
        as often as the demands and prices do, in whole days.
    speeds
        Those at which the pumps may run, such as ``[0.8, 0.9, 1]``, or such lists by pump.
    max_starts
        Of each pump in a day; the mean over the days, where they differ.
    min_run, min_rest
        The shortest spell of a pump, in hours or as text.
    """

    operates = True

    pumps: Iterable[str] | str | None = None
    _: KW_ONLY
    interval: Quantity | None = None
    repeat: Quantity | None = None
    speeds: SpeedsLike | None = None
    max_starts: int | None = None
    min_run: Quantity | None = None
    min_rest: Quantity | None = None

    @property
    def step(self) -> int:
        seconds = 3600 if self.interval is None else round(parse_time(self.interval, "interval", "h"))
        if seconds < 300 or seconds % 60 or DAY % seconds:
            raise InputError(
                f"interval is {self.interval!r}. Give 5 minutes or more, and a time that divides a day, such "
                "as '30min' or 2 (hours)."
            )
        return seconds

    def variables(self, system: System) -> Timetable:
        return self.variables_after((), system)

    def variables_after(self, earlier: Sequence[Variables], system: System) -> Timetable:
        added = {pump: twin for one in earlier for pump, twin in one.added_pumps.items()}
        links = decided_pumps(system, with_added(self.pumps, added))
        speeds = speeds_by_pump(system, links, as_twins(self.speeds, added))
        cycle = None if self.repeat is None else round(parse_time(self.repeat, "repeat", "h"))
        if cycle is not None and (not cycle or cycle % self.step):
            raise InputError(
                f"repeat is {self.repeat!r}. Give a whole number of intervals, such as 24 (hours)."
            )
        switching = Switching.read(self.max_starts, self.min_run, self.min_rest)
        return Timetable(system, speeds, switching, self.step, cycle, added)
