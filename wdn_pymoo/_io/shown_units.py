"""SI values and sentences in the units that their reader works in. Stored files stay in SI."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, SupportsFloat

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
# In the name of a column or a criterion
_PRESSURE = re.compile(r"(?i)pressure|siphon|short|deficit|bursts|critical|dead.end|overfilling")
_LENGTH = re.compile(r"(?i)tank|level|length")


class _Figure(NamedTuple):
    value: float
    unit: str
    form: str  # a format, or empty for three significant digits
    is_pressure: bool
    is_bare: bool

    def __str__(self) -> str:
        digits = format(self.value, self.form) if self.form else _three_digits(self.value)
        return digits if self.is_bare else f"{digits} {self.unit}".strip()


class Sentence(str):
    """Text in SI that keeps its figures unrounded, so that they are rounded once in any units.

    Join it to other text with ``+`` or :func:`joined`. An f-string keeps the text alone.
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


def figure(value: SupportsFloat, unit: str, digits: str = ".2f", bare: bool = False) -> str:
    """A value in an SI unit, or ``"pressure"`` for one in m. ``bare`` leaves the unit unsaid.

    ``digits`` is a format, or empty for three significant digits.
    """
    is_pressure = unit == "pressure"
    return Sentence(_Figure(float(value), "m" if is_pressure else unit, digits, is_pressure, bare))


def against(value: float, limit: float, unit: str, digits: str = ".2f") -> str:
    """Such as ``28.10 against 30.00 m``."""
    return figure(value, unit, digits, bare=True) + " against " + figure(limit, unit, digits)


def joined(separator: str, sentences: Iterable[str]) -> str:
    """As ``separator.join(sentences)``, with their figures kept."""
    return Sentence(*[part for one in sentences for part in (separator, one)][1:])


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

        Metres become psi if ``about`` names a pressure and no length. Feet are right for both.
        """
        if not self.us or unit not in _US:
            return unit, 1.0
        if unit == "m" and _PRESSURE.search(about) and not _LENGTH.search(about):
            return "psi", self.gravity / PSI
        name, size = _US[unit]
        return name, 1 / size

    def text(self, line: str) -> str:
        """With the figures of a :class:`Sentence` in the reader's units. Plain text stays as it is."""
        if not self.us or not isinstance(line, Sentence):
            return str(line)
        return "".join(one if isinstance(one, str) else self._figure(one) for one in line.parts)

    def _figure(self, one: _Figure) -> str:
        unit, factor = self.of(one.unit, "pressure" if one.is_pressure else "")
        if unit == one.unit:
            return str(one)
        value = one.value * factor
        form = "z.2f" if one.form == ".2f" and abs(value) < 1000 else ",.0f" if abs(value) >= 100 else ""
        return str(one._replace(value=value, unit=unit, form=form))


def _three_digits(value: float) -> str:
    return np.format_float_positional(value, 3, fractional=False, trim="-")
