"""Price lists: the pipe sizes on offer."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from numbers import Real

from wdn_pymoo._io.record import Reading
from wdn_pymoo.errors import InputError

MAX_DIAMETER = 15.0  # m; wider than any water tunnel, so the unit is wrong
MIN_DIAMETER = 0.001  # m
MAX_VALUE = 1e12  # of a metre's cost in any currency, and of all else


@dataclass(frozen=True)
class Option:
    """One size of pipe.

    Attributes
    ----------
    diameter : float
        The inner diameter in metres. 0 means no pipe.
    cost : float
        Per metre.
    roughness : float, optional
        A Hazen-Williams C, a Manning n, or a Darcy-Weisbach height in metres. None keeps the pipe's own.
    carbon : float, optional
        Tonnes of CO2 per metre.
    rating : float, optional
        The pressure that its class may bear, in metres of water. It is not offered where there is more.
    """

    diameter: float
    cost: float
    roughness: float | None = None
    carbon: float | None = None
    rating: float | None = None

    def __post_init__(self) -> None:
        for name in ("diameter", "cost", "roughness", "carbon", "rating"):
            value = getattr(self, name)
            if value is None and name in ("roughness", "carbon", "rating"):
                continue
            if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < math.inf:
                raise InputError(
                    f"A pipe's {name} must be a finite number that is not negative, not {value!r}."
                )
            if float(value) > MAX_VALUE:
                raise InputError(
                    f"A pipe's {name} of {value:g} is above the limit of {MAX_VALUE:g}. Correct it."
                )
            object.__setattr__(self, name, float(value))
        if self.diameter > MAX_DIAMETER or 0 < self.diameter < MIN_DIAMETER:
            raise InputError(
                f"A diameter of {self.diameter:g} m is not a pipe's. Check its unit; 0 is no pipe."
            )
        if self.roughness == 0 and self.diameter > 0:
            raise InputError("A pipe's roughness must be above 0.")


@dataclass(frozen=True, init=False)
class Catalog:
    """A price list.

    Attributes
    ----------
    options : tuple of Option
        By rising diameter. No diameter comes twice.
    currency : str
        A label for costs, such as ``"€"``.
    reading : Reading or None
        How its table was read: ``print(*catalog.reading.lines())``.
    """

    options: tuple[Option, ...]
    currency: str
    reading: Reading | None = field(default=None, compare=False, repr=False)

    def __init__(self, options: Iterable[Option], currency: str = "", reading: Reading | None = None) -> None:
        given = list(options)
        if not given:
            raise InputError("A price list needs at least one size of pipe.")
        for option in given:
            if not isinstance(option, Option):
                raise InputError(f"A price list holds Option(diameter, cost) items, not {option!r}.")
        given.sort(key=lambda option: option.diameter)
        for smaller, larger in pairwise(given):
            if math.isclose(smaller.diameter, larger.diameter):
                raise InputError(f"The price list has {larger.diameter * 1000:g} mm twice. Keep one.")
        object.__setattr__(self, "options", tuple(given))
        object.__setattr__(self, "currency", currency)
        object.__setattr__(self, "reading", reading)
