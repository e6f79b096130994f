"""Pipe sizing: cost against service."""

from wdn_pymoo.problems._sizing._objectives import PressureBenefit, Resilience
from wdn_pymoo.problems._sizing._problem import PipeSizing

__all__ = ["Objective", "PipeSizing", "PressureBenefit", "Resilience"]
