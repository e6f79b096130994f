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


def __getattr__(name: str) -> object:
    import importlib

    for part in "_shortage _staged".split() if not name.startswith("_") else ():
        try:
            module = importlib.import_module(f"{__name__}.{part}")
        except Exception:
            continue
        if name in getattr(module, "__all__", ()):
            return getattr(module, name)
    raise AttributeError(name)
