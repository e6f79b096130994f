"""Variables that come down to a setting for each of some valves."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from wdn_pymoo._io.quantities import Quantity, parse_amount, parse_flow, parse_pressure
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import System
from wdn_pymoo.hydraulics import codes as en
from wdn_pymoo.modelling._levers import LeverValues
from wdn_pymoo.modelling.works._variables import Variables

SettingRange: TypeAlias = Quantity | Sequence[Quantity]

ROUNDING = 0.01  # m, of a file from elsewhere
_MOST_STEPS = 1000


def setting_options(given: SettingRange | None, kind: int, system: System) -> np.ndarray:
    """In SI: both ends of a range, and between them round figures in the file's units.

    A pressure goes in tenths of those units, or in coarser steps if that would make over a thousand.
    """
    if given is None:
        raise InputError("A decision on valves needs a setting: its least and greatest, such as [20, 60].")
    pair = list(given) if isinstance(given, list | tuple | np.ndarray) else [given, given]
    if len(pair) != 2:
        raise InputError(f"setting is {given!r}. Give its least and its greatest value, such as [20, 60].")
    if kind == en.FCV:
        low, high = (parse_flow(one, "setting") for one in pair)
        unit = system.flow_unit / 1000
    elif kind == en.TCV:
        low, high = (parse_amount(one, "setting") for one in pair)
        unit = 1.0
    else:
        low, high = (parse_pressure(one, system.gravity, "setting") for one in pair)
        unit = system.pressure_unit
    if low > high:
        raise InputError(f"setting runs from {pair[0]} down to {pair[1]}. Give the least value first.")
    steps = np.outer(10.0 ** np.arange(-1, 300), [1, 2, 5]).ravel() * unit
    step = steps[steps.searchsorted((high - low) / _MOST_STEPS)]
    return np.unique(np.r_[low, np.arange(np.ceil(low / step), high / step) * step, high].round(9))


def leap(draw: np.ndarray) -> np.ndarray:
    """From numbers between 0 and 1: steps of 1 to 64 options either way, the short ones more often."""
    return (np.where(draw < 0.5, 1, -1) * 64 ** (2 * draw % 1)).astype(int)


class Valves(Variables):
    """``S`` is by design and valve: the setting in SI, or NaN where the valve is not built.

    Attributes
    ----------
    ids
        Of the valves in :attr:`system`.
    """

    ids: list[str]
    has_own_moves = True

    def settings(self, X: np.ndarray) -> np.ndarray:
        """``S`` of some designs."""
        raise NotImplementedError

    def options(self, S: np.ndarray) -> np.ndarray:
        """The designs with the nearest settings at or above these."""
        raise NotImplementedError

    def trials(self, settings: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A random change to one row of ``S``, that may pay once the valves are turned down."""
        raise NotImplementedError

    def apply(self, X: np.ndarray, levers: LeverValues) -> None:
        levers.set("setting", self.ids, self.settings(X))
