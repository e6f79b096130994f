"""The heights and diameters that a new tank may have, and its price."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from wdn_pymoo._io.quantities import Quantity, parse_quantity
from wdn_pymoo._io.shown_units import figure
from wdn_pymoo._io.units import LENGTH
from wdn_pymoo.errors import InputError
from wdn_pymoo.network import TankPrices

Range: TypeAlias = Quantity | Sequence[Quantity]

FIRST_HEAD, TOP, DIAMETER, RESERVE = range(4)  # a tank's variables
_MOST_STEPS = 120  # of a range
_LEAST_RESERVE = 0.05  # m: with less, a tank would begin empty
_LEAST_DEPTH = 0.3  # m between the reserve and the top
_ROUNDING = 0.01  # m, of a file from elsewhere


class Tank(NamedTuple):
    """In m; of one tank, or arrays of many. ``floor`` and ``top`` are elevations, ``reserve`` a depth."""

    floor: np.ndarray
    top: np.ndarray
    diameter: np.ndarray
    reserve: np.ndarray

    @property
    def volume(self) -> np.ndarray:
        """m³."""
        return np.pi / 4 * self.diameter**2 * (self.top - self.floor)


def _bounds(name: str, given: Range) -> tuple[float, float]:
    pair = list(given) if isinstance(given, list | tuple | np.ndarray) else [given, given]
    if len(pair) != 2:
        raise InputError(f"{name} is {given!r}. Give its least and its greatest value, or one fixed value.")
    low, high = (parse_quantity(one, LENGTH, "m", name, signed=name in ("floor", "top")) for one in pair)
    if low > high:
        raise InputError(f"{name} runs from {pair[0]} down to {pair[1]}. Give the least value first.")
    return low, high


def _steps(low: np.ndarray | float, high: np.ndarray | float, unit: float) -> np.ndarray:
    """Both ends, and between them the multiples of the finest round step that gives few enough."""
    steps = np.outer(10.0 ** np.arange(-1, 300), [1, 2, 5]).ravel() * unit
    step = steps[steps.searchsorted((high - low) / _MOST_STEPS)]
    between = np.arange(np.ceil(low / step), high / step) * step
    return np.unique(np.r_[low, between, high].round(7))


class TankSizes:
    """A tank's variables are the head at which it begins, its top, its diameter and its reserve.

    So a step in one leaves the network's pressures, or else the tank's cost, much as they were. Options that
    do not fit together give the nearest tank that is on offer.

    Attributes
    ----------
    options
        m, by variable.
    heads
        The least and the greatest that a tank may have on an ordinary day.
    """

    def __init__(
        self, floor: Range, top: Range, diameter: Range, reserve: Range, prices: TankPrices, unit: float
    ) -> None:
        given = zip(Tank._fields, (floor, top, diameter, reserve), strict=True)
        self._least, self._most = (Tank(*row) for row in np.array([_bounds(*one) for one in given]).T)
        self.prices = prices
        least, most = (
            self._least._replace(reserve=np.maximum(self._least.reserve, _LEAST_RESERVE)),
            self._most,
        )
        if most.reserve < _LEAST_RESERVE or not least.diameter:
            raise InputError(f"Give a diameter above 0, and a reserve of {_LEAST_RESERVE} m or more.")
        shallowest = least.reserve + _LEAST_DEPTH
        if most.top < least.floor + shallowest:
            raise InputError(
                f"top is at most {most.top:g} m, which leaves no room above a floor at {least.floor:g} m "
                f"and a reserve of {least.reserve:g} m. Give both floor and top as elevations."
            )
        self._deepest = prices.volumes[-1] / (np.pi / 4 * least.diameter**2)
        if (depth := max(shallowest, least.top - most.floor)) > self._deepest:
            raise InputError(
                f"The prices of tanks end at {prices.volumes[-1]:,.0f} m³, and the smallest on offer holds "
                f"{np.pi / 4 * least.diameter**2 * depth:,.0f} m³. Add a larger volume, or lower the ranges."
            )
        tops = max(least.top, least.floor + shallowest), min(most.top, most.floor + self._deepest)
        self.heads = float(least.floor + least.reserve), float(tops[1])
        self.options = [
            _steps(self.heads[0], min(most.floor + most.reserve, tops[1] - _LEAST_DEPTH), unit),
            _steps(*tops, unit),
            _steps(least.diameter, most.diameter, unit),
            _steps(least.reserve, most.reserve, unit),
        ]

    def tanks(self, X: np.ndarray) -> Tank:
        """From options whose last axis is the variable."""
        head, top, diameter, reserve = (values[X[..., at]] for at, values in enumerate(self.options))
        lowest = np.maximum(self._least.floor, top - self._deepest)
        reserve = np.minimum(reserve, top - _LEAST_DEPTH - lowest)
        floor = (head - reserve).clip(lowest, np.minimum(self._most.floor, top - _LEAST_DEPTH - reserve))
        widest = np.sqrt(4 / np.pi * self.prices.volumes[-1] / (top - floor))
        priced = self.options[DIAMETER][self.options[DIAMETER].searchsorted(widest + 1e-6) - 1]
        return Tank(floor, top, np.minimum(diameter, priced), reserve)

    def nearest(self, tank: Tank) -> np.ndarray:
        """The options nearest to some tanks, on a new last axis."""
        values = np.broadcast_arrays(tank.floor + tank.reserve, tank.top, tank.diameter, tank.reserve)
        pairs = zip(values, self.options, strict=True)
        return np.stack([np.abs(own[..., None] - options).argmin(axis=-1) for own, options in pairs], axis=-1)

    def cost(self, tank: Tank) -> np.ndarray:
        """Without the riser."""
        return np.interp(tank.volume, self.prices.volumes, self.prices.costs)

    def objection(self, tank: Tank) -> str:
        """What is not on offer about a tank from any file, in a few words; or nothing."""
        for name, value, low, high in zip(Tank._fields, tank, self._least, self._most, strict=True):
            if not low - _ROUNDING <= value <= high + _ROUNDING:
                return f"a {name} of " + figure(value, "m")
        is_too_large = tank.volume > 1.002 * self.prices.volumes[-1]
        return "a volume of " + figure(tank.volume, "m³", ",.0f") if is_too_large else ""
