"""SI values and sentences in the units that their reader works in. Stored files stay in SI."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wdn_pymoo._io.units import FLOWS, FOOT, INCH, PSI
from wdn_pymoo.errors import InputError, did_you_mean

SYSTEMS = ("auto", "si", "us")
_GPM = FLOWS["gpm"]
_US = {  # what each SI unit becomes, and the size of that in it
    "m": ("ft", FOOT),
    "km": ("mi", 5.28 * FOOT),
    "mm": ("in", 1000 * INCH),
    "m/s": ("ft/s", FOOT),
    "L/s": ("gpm", 1000 * _GPM),
    "m³/s": ("gpm", _GPM),
    "m³/h": ("gpm", 3600 * _GPM),
    "m³/day": ("gal/day", 60 * _GPM),
    "m³": ("gal", 60 * _GPM),
}
_SI_FLOWS = ("LPS", "LPM", "MLD", "CMH", "CMD", "CMS", "SI")
_PRESSURE = re.compile(r"(?i)pressure|siphon|short|deficit|must keep|set to")
_LENGTH = re.compile(r"(?i)tank|level|length|\blong\b|stands at|\d m of (?:pipe|main)")
_NUMBER = r"-?\d+(?:,\d{3})*(?:\.\d+)?"
_UNIT = "|".join(sorted(map(re.escape, _US), key=len, reverse=True))
_NO_ID = "".join(
    f"(?<![{word[0].upper()}{word[0]}]{word[1:]} )" for word in ("junction", "pipe", "tank", "pump")
)
_QUANTITY = re.compile(
    rf"(?<![^\s(])(?:{_NO_ID}(?P<first>{_NUMBER})(?P<join> (?:against|to|of) ))?(?P<last>{_NUMBER}) "
    rf"(?P<unit>{_UNIT})(?![\w/³])"
)


class _Figure(NamedTuple):
    value: float
    unit: str
    digits: str  # as they stand in SI
    is_pressure: bool
    is_bare: bool

    def __str__(self) -> str:
        return self.digits if self.is_bare else f"{self.digits} {self.unit}"


class Sentence(str):
    """Text in SI that keeps its figures unrounded, so that they are rounded once in any units.

    Join it to other text with ``+``. An f-string keeps the text alone.
    """

    parts: tuple[str | _Figure, ...]

    def __new__(cls, *parts: str | _Figure) -> "Sentence":
        sentence = super().__new__(cls, "".join(map(str, parts)))
        sentence.parts = tuple(one for part in parts for one in getattr(part, "parts", [part]) if one)
        return sentence

    def __add__(self, other: str) -> "Sentence":
        return Sentence(self, other)

    def __radd__(self, other: str) -> "Sentence":
        return Sentence(other, self)


def figure(value: float, unit: str, digits: str = ".2f", bare: bool = False) -> str:
    """A value in an SI unit, or ``"pressure"`` for one in m. ``bare`` leaves the unit unsaid.

    ``digits`` is a format, or empty for three significant digits.
    """
    text = format(value, digits) if digits else _three_digits(value)
    is_pressure = unit == "pressure"
    return Sentence(_Figure(float(value), "m" if is_pressure else unit, text, is_pressure, bare))


def against(value: float, limit: float, unit: str, digits: str = ".2f") -> str:
    """Such as ``28.10 against 30.00 m``."""
    return figure(value, unit, digits, bare=True) + " against " + figure(limit, unit, digits)


def continued(opening: str, sentence: str) -> str:
    """A sentence after some opening words, and so without its capital."""
    first, *rest = getattr(sentence, "parts", [sentence])
    if isinstance(first, str) and not first.startswith("EPANET"):
        first = first[:1].lower() + first[1:]
    return Sentence(opening, first, *rest)


@dataclass(frozen=True)
class Units:
    """SI, or US customary units. ``gravity`` is the fluid's specific gravity."""

    us: bool = False
    gravity: float = 1.0

    @classmethod
    def chosen(cls, system: str, flow_units: str | None = "LPS", gravity: float = 1.0) -> "Units":
        """By one of ``SYSTEMS``. ``"auto"`` follows a file's flow units, which are gpm if it names none."""
        name = str(system).lower()
        if name not in SYSTEMS:
            raise InputError(f"There are no units '{system}'.{did_you_mean(name, SYSTEMS)}")
        metric = (flow_units or "GPM").upper().startswith(_SI_FLOWS)
        return cls(name == "us" or (name == "auto" and not metric), gravity)

    def of(self, unit: str, about: str = "") -> tuple[str, float]:
        """The reader's unit for an SI one, and the factor to it.

        Metres become psi only if ``about`` speaks of pressure and of no length. Feet are right for both.
        """
        if not self.us or unit not in _US:
            return unit, 1.0
        if unit == "m" and _PRESSURE.search(about) and not _LENGTH.search(about):
            return "psi", self.gravity / PSI
        name, size = _US[unit]
        return name, 1 / size

    def text(self, line: str) -> str:
        """Sentences in the reader's units. In plain text, each ``3.5 m`` and ``3.5 against 4 m`` is found."""
        if not self.us:
            return str(line)
        if isinstance(line, Sentence):
            return "".join(
                self.text(one) if isinstance(one, str) else self._figure(one) for one in line.parts
            )
        return "\n".join(
            ". ".join(self._sentence(sentence, own) for sentence in own.split(". "))
            for own in line.split("\n")
        )

    def _figure(self, one: _Figure) -> str:
        unit, factor = self.of(one.unit, "pressure" if one.is_pressure else "")
        digits = _like(one.digits, one.value * factor)
        return digits if one.is_bare else f"{digits} {unit}"

    def _sentence(self, sentence: str, line: str) -> str:
        about = sentence if _PRESSURE.search(sentence) or _LENGTH.search(sentence) else line

        def converted(match: re.Match[str]) -> str:
            unit, factor = self.of(match["unit"], about)
            first = _scaled(match["first"], factor) + match["join"] if match["first"] else ""
            return f"{first}{_scaled(match['last'], factor)} {unit}"

        return _QUANTITY.sub(converted, sentence)


def _scaled(number: str, factor: float) -> str:
    """Of a figure that is rounded already: a round one, such as a limit, if that could have given it."""
    value = float(number.replace(",", "")) * factor
    decimals, round_one = len(number.partition(".")[2]), float(f"{2 * value:.2g}") / 2
    is_round = decimals > 0 and abs(round_one - value) <= factor * 0.5 / 10**decimals
    return _like(number, round_one if is_round and abs(value) >= 10 else value)


def _like(number: str, value: float) -> str:
    """With two decimals if ``number`` has as many, and otherwise with three digits."""
    if len(number.partition(".")[2]) >= 2 and 1 <= abs(value) < 1000:
        return f"{value:.2f}"
    return f"{value:,.0f}" if abs(value) >= 100 else _three_digits(value)


def _three_digits(value: float) -> str:
    return np.format_float_positional(value, 3, fractional=False, trim="-")
