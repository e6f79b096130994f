"""Optimise water distribution networks with pymoo and WNTR."""

from importlib import import_module
from typing import TYPE_CHECKING

from wdn_pymoo import errors

if TYPE_CHECKING:
    from wdn_pymoo import (
        algorithms,
        cases,
        compare,
        decision,
        front,
        hydraulics,
        modelling,
        network,
        plots,
        problems,
        reproduce,
        study,
    )
    from wdn_pymoo._check import CheckResult, check
    from wdn_pymoo.front import Front

__version__ = "0.2.0"
__all__ = ["CheckResult", "Front", "__version__", "cases", "check", "errors"]


def _subpackages() -> list[str]:
    from pkgutil import iter_modules

    return [one.name for one in iter_modules(__path__) if one.ispkg and not one.name.startswith("_")]


def __getattr__(name: str) -> object:
    # WNTR, numba and pandas take seconds to import, so nothing is loaded until it is asked for.
    if name == "Front":
        return import_module("wdn_pymoo.front").Front
    if name in ("check", "CheckResult"):
        return getattr(import_module("wdn_pymoo._check"), name)
    if name in _subpackages():
        return import_module(f"wdn_pymoo.{name}")
    raise AttributeError(f"module 'wdn_pymoo' has no attribute '{name}'")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__, *_subpackages()})
