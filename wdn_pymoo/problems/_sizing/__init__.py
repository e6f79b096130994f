"""Pipe sizing: cost against service."""

from wdn_pymoo.problems._sizing._problem import PipeSizing

__all__ = ["PipeSizing"]
