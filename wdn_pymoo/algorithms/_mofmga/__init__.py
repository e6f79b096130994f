"""The multi-objective fast messy genetic algorithm."""

from wdn_pymoo.algorithms._mofmga._algorithm import MOFMGA
from wdn_pymoo.algorithms._mofmga._crossover import CutAndSplice

__all__ = ["MOFMGA", "CutAndSplice"]
