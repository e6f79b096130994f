"""The engine for a check's fires and bursts: EPANET, where it is done before a compiler would be."""

from wdn_pymoo.hydraulics import System

_COMPILING = 6.0  # s, at least
_A_SOLVE, _A_LINK = 1.5e-4, 1.2e-6  # s in EPANET


def quickest(engine: str, is_compiled: bool, system: System, solves: int) -> str:
    """The ``engine`` that was asked for, unless that is "auto" and so many solves are not worth compiling."""
    is_small = solves * (_A_SOLVE + _A_LINK * len(system.link_ids)) < _COMPILING
    return "epanet" if engine == "auto" and is_small and not is_compiled else engine
