"""Algorithms and operators for integer problems. They know nothing of hydraulics."""

from wdn_pymoo.algorithms._operators import integer_operators

__all__ = ["integer_operators"]
