"""Archived multi-objective simulated annealing."""

from wdn_pymoo.algorithms._amosa._algorithm import AMOSA

__all__ = ["AMOSA"]
