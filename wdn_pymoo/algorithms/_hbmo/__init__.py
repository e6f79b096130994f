"""Honey-bee mating optimisation."""

from wdn_pymoo.algorithms._hbmo._algorithm import HBMO
from wdn_pymoo.algorithms._hbmo._mating import MatingFlight

__all__ = ["HBMO", "MatingFlight"]
