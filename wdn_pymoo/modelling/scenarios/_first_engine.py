"""The engine for a check's fires and bursts. "auto" takes EPANET where that is done before a compiler is."""

from wdn_pymoo._core.jit import is_ready
from wdn_pymoo.hydraulics import System, run_batch
from wdn_pymoo.modelling.scenarios.fires._k_fire import solve_fires

_COMPILING = 6.0  # s, at least
_A_SOLVE, _A_LINK = 1.5e-4, 1.2e-6  # s in EPANET
_TO_FIND_A_FLOW = 8  # solves


def engine_for_fires(engine: str, system: System, hydrants: int, steps: int) -> str:
    """For so many hydrants, at each of so many steps."""
    is_compiled = is_ready(solve_fires) and (steps == 1 or is_ready(run_batch))
    return engine if is_compiled else _before_compiling(engine, system, hydrants * (steps + _TO_FIND_A_FLOW))


def engine_for_bursts(engine: str, system: System) -> str:
    """For a burst in each pipe, and perhaps again with pressure-driven demand."""
    return engine if is_ready(run_batch) else _before_compiling(engine, system, 2 * len(system.link_ids))


def _before_compiling(engine: str, system: System, solves: int) -> str:
    is_small = solves * (_A_SOLVE + _A_LINK * len(system.link_ids)) < _COMPILING
    return "epanet" if engine == "auto" and is_small else engine
