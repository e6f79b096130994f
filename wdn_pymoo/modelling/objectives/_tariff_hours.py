"""The hours of a tariff as people type them, and a value for each minute of the clock from them."""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from wdn_pymoo._io.columns import has
from wdn_pymoo._io.quantities import parse_clock
from wdn_pymoo.errors import InputError, some

MINUTES = 1440
CLOCK = r"\d\d?(?:\s?[:.h]\s?\d\d){0,2}\s*(?:[ap]\.? ?m\.?|hs?|hrs|uhr)?|midnight|noon"
RANGE = re.compile(rf"(?i)\s*(?:from\s*)?({CLOCK})\s*(?:[-\u2010-\u2015]|to|until|bis|a|à|às)\s*({CLOCK})\s*")
WEEKEND = (
    r"week ?ends?|sat|sun|saturdays?|sundays?|holidays?|wochenend\w*|samstag\w*|sonntag\w*|samedi|dimanche"
    r"|sabados?|domingos?|sabato|domenica|festiv\w+|fin de semana"
)
CALENDAR = (
    rf"{WEEKEND}|(?:week|work|business) ?days?|mon|fri|(?:mon|tues|wednes|thurs|fri)days?|mo fr|sa so"
    r"|werktag\w*|semaine|lun|lunes|lundi|laborables?|feriali|summer|winter|sommer|hiver|ete|verano|invierno|verao|inverno|estate"
    r"|jan\w*|feb\w*|march|apr|april|may|june?|july?|aug|august|sept?|september|o[ck]t|october|nov\w*|dec\w*"
)
_OTHERS = r"others?|otherwise|else|rest|remaining|default|all|always|sonst|autres?|resto|altro"
_HALF_OF_DAY = re.compile(r"(?i)[ap]\.? ?m|noon|midnight")
_EITHER_HALF = re.compile(r"(?:[1-9]|1[0-2])(?:[:.]\d\d)?")  # as a clock of twelve hours shows it


class Entry(NamedTuple):
    """A value, the text that says when it holds, and where it stands, to start a message."""

    place: str
    when: str
    value: float
    pump: str | None = None


def hh_mm(seconds: float) -> str:
    """A time such as 06:30."""
    return f"{int(seconds // 3600):02d}:{int(seconds % 3600 // 60):02d}"


def no_calendar(place: str, remedy: str = "Keep the rows of one kind of day") -> InputError:
    """The error for what tells days or seasons apart."""
    return InputError(
        f"{place} tells days apart, but a period in EPANET has no calendar. "
        f"{remedy}, or give the file a price pattern of a week."
    )


def _minute(text: str, place: str) -> int:
    text = {"midnight": "0", "noon": "12"}.get(text.strip().lower(), text)
    seconds = parse_clock(re.sub(r"^(\s*\d\d?)\.([0-5]\d)\b", r"\1:\2", text), place)
    if seconds > 60 * MINUTES:
        raise InputError(f"{place}: '{text}' is no time of day. Give one from 00:00 to 24:00.")
    return round(seconds / 60)


def _length(first: int, end: int) -> int:
    return (end - first) % MINUTES or MINUTES


def _range(entry: Entry, start: str, stop: str) -> tuple[int, int]:
    """Its first minute and its end. One AM or PM serves both times, for the shorter span: 4-9 PM, 11-2 PM."""
    first, end = _minute(start, entry.place), _minute(stop, entry.place)
    open_start, open_stop = (_EITHER_HALF.fullmatch(text.strip()) for text in (start, stop))
    if open_start and (stop.lower() == "midnight" or (open_stop and end < first)):
        raise InputError(f"{entry.place}: is '{entry.when}' AM or PM? Write it like 9am-5pm or 09:00-17:00.")
    if _length(first, end) > MINUTES // 2:
        if open_start and _HALF_OF_DAY.search(stop):
            first += MINUTES // 2
        elif open_stop and _HALF_OF_DAY.search(start):
            end += MINUTES // 2
    return first, end + (end % 15 == 14)  # 05:59 means up to 06:00


def _between(entries: list[Entry], ending: bool) -> list[tuple[int, int]]:
    """Each time starts a span that lasts until the next, or ends one, as the hours 1 to 24 do."""
    minutes = [_minute(entry.when, entry.place) for entry in entries]
    times = sorted({minute % MINUTES for minute in minutes})
    if ending or (MINUTES in minutes and 0 not in minutes and len(times) > 1):
        earlier = dict(zip(times, times[-1:] + times[:-1], strict=True))
        return [(earlier[minute % MINUTES], minute) for minute in minutes]
    later = dict(zip(times, times[1:] + times[:1], strict=True))
    return [(minute, later[minute % MINUTES]) for minute in minutes]


def by_minute(entries: list[Entry], name: str, ending: bool = False) -> np.ndarray:
    """Entries are ranges, or times at which each starts or is ``ending``; one may stand for the others."""
    others: list[Entry] = []
    timed: list[Entry] = []
    for entry in entries:
        if has(entry.when, CALENDAR):
            raise no_calendar(f"{entry.place}: '{entry.when[:60]}'")
        (others if entry.when.strip() == "*" or has(entry.when, _OTHERS) else timed).append(entry)
    ranges = [RANGE.fullmatch(entry.when) for entry in timed]
    form = RANGE if any(ranges) else re.compile(CLOCK, re.IGNORECASE)
    for entry in [entry for entry in timed if not form.fullmatch(entry.when.strip())] + others[1:]:
        raise InputError(
            f"{entry.place}: '{entry.when[:60]}' cannot be used. Give hours such as 22:00-06:00, "
            "and 'other' at most once."
        )
    spans = [_range(entry, *found.groups()) for entry, found in zip(timed, ranges, strict=True) if found]
    values = np.full(MINUTES, np.nan)
    for entry, (first, end) in zip(timed, spans or _between(timed, ending), strict=True):
        span = np.arange(first, first + _length(first, end)) % MINUTES
        if len(clash := span[~np.isnan(values[span]) & (values[span] != entry.value)]):
            raise InputError(
                f"{entry.place}: {hh_mm(60 * clash[0])} has the value {values[clash[0]]:g} already. "
                "Give each time of day one value."
            )
        values[span] = entry.value
    missing = np.isnan(values)
    for entry in others:
        if not missing.any() and entry.value not in values:
            raise InputError(
                f"{entry.place}: the other rows leave no hours for '{entry.when[:60]}'. "
                "Delete it, or add it to their values."
            )
        return np.where(missing, entry.value, values)
    if missing.any():
        gaps = some(hours_by_value(missing)[True])
        raise InputError(f"{name} has nothing for {gaps}. Add those hours, or a row for 'other'.")
    return values


def changes(by_minute: np.ndarray) -> np.ndarray:
    """The s after midnight at which a value changes."""
    return 60 * np.flatnonzero(by_minute != np.roll(by_minute, 1))


def hours_by_value(by_minute: np.ndarray) -> dict[float, list[str]]:
    """The spans, such as ``22:00-06:00``, through which each value holds."""
    starts = changes(by_minute).tolist() or [0]
    hours = defaultdict(list)
    for start, end in zip(starts, starts[1:] + starts[:1], strict=True):
        hours[by_minute[start // 60].item()].append(f"{hh_mm(start)}-{hh_mm(end or 60 * MINUTES)}")
    return hours
