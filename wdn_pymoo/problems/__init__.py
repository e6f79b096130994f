"""The models, each a pymoo ``Problem``."""

from wdn_pymoo.hydraulics import Loading
from wdn_pymoo.problems._decisions import Cleaning, Parallel, Replace, Size
from wdn_pymoo.problems._objectives import Objective, PressureBenefit, Resilience
from wdn_pymoo.problems._sizing import PipeSizing

__all__ = [
    "Cleaning",
    "Loading",
    "Objective",
    "Parallel",
    "PipeSizing",
    "PressureBenefit",
    "Replace",
    "Resilience",
    "Size",
]
