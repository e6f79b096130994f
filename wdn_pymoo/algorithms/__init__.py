"""Algorithms and their operators. They know nothing of hydraulics."""

from wdn_pymoo.algorithms._amosa import AMOSA
from wdn_pymoo.algorithms._hbmo import HBMO, MatingFlight
from wdn_pymoo.algorithms._hints import Hints
from wdn_pymoo.algorithms._mofmga import MOFMGA, CutAndSplice
from wdn_pymoo.algorithms._operators import integer_operators
from wdn_pymoo.algorithms._pareto_search import ParetoSearch

__all__ = [
    "AMOSA",
    "HBMO",
    "MOFMGA",
    "CutAndSplice",
    "Hints",
    "MatingFlight",
    "ParetoSearch",
    "integer_operators",
]
