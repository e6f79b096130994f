"""Optimise water distribution networks with pymoo and WNTR."""

from importlib import import_module
from typing import TYPE_CHECKING

from wdn_pymoo import errors

if TYPE_CHECKING:
    from wdn_pymoo import cases
    from wdn_pymoo._check import CheckResult, check
    from wdn_pymoo.front import Front

__version__ = "0.2.0"
__all__ = ["CheckResult", "Front", "__version__", "cases", "check", "errors"]


def __getattr__(name: str) -> object:
    # WNTR, numba and pandas take seconds to import, so nothing is loaded until it is asked for.
    if name == "Front":
        return import_module("wdn_pymoo.front").Front
    if name == "cases":
        return import_module("wdn_pymoo.cases")
    if name in ("check", "CheckResult"):
        return getattr(import_module("wdn_pymoo._check"), name)
    raise AttributeError(f"module 'wdn_pymoo' has no attribute '{name}'")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
