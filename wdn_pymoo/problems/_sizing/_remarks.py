"""What a user should know of how a sizing problem was understood."""

from collections.abc import Iterator, Sequence

import numpy as np

from wdn_pymoo.errors import some
from wdn_pymoo.hydraulics import TRIALS, Loading, State, System, clock
from wdn_pymoo.modelling import assumed_period, idle_warnings
from wdn_pymoo.problems._sizing._limits import SizingLimits
from wdn_pymoo.problems._sizing._scenarios import SizingScenarios

_FEW_TRIALS = 40  # what EPANET's own editor starts with


def remarks(
    scenarios: SizingScenarios, loadings: Sequence[Loading] | None, unserved: list[str]
) -> Iterator[str]:
    """``unserved`` are sentences on the hydrants that cannot be served."""
    system, steady, fires = scenarios.system, scenarios.loadings, scenarios.fires
    if scenarios.period:
        yield from _on_period(system, scenarios.is_whole, steady.binds)
        yield from scenarios.period.standards[0].notes
    if steady.binds:
        yield from scenarios.limits.steady_notes()
        yield from _on_loadings(system, loadings)
    yield from _on_places(system, steady.engine.states, scenarios.limits, scenarios.variables.links)
    if fires:
        yield from fires.asked.describe(system, fires.solver.states.peak_only)
        yield from unserved
    if (trials := float(system.network.option("TRIALS") or TRIALS)) < _FEW_TRIALS:
        yield f"The file sets Trials to {trials:g}. A written design that needs more gets {TRIALS:g}."


def _on_period(system: System, whole: bool, on_top: bool) -> Iterator[str]:
    """Where designs must hold over the period. With ``whole``, it also gives their objectives."""
    span = f"the whole period, 0:00 to {clock(system.period)}"
    yield from assumed_period(system)
    if whole:
        yield f"Designs are solved over {span}."
    elif on_top:
        yield f"Designs must hold over {span}, and under the loadings, which give their objectives."
    elif system.varies:
        hour = "0:00" if system.peak_time is None else f"the peak-demand hour, {clock(system.peak_time)}"
        yield f"Designs must hold over {span}. Their objectives are those at {hour}."


def _on_loadings(system: System, loadings: Sequence[Loading] | None) -> Iterator[str]:
    """Where designs are solved in steady states alone."""
    tanks = ", with tanks at their initial levels" if system.is_tank.any() else ""
    if system.peak_time is not None and any(loading.hour is None for loading in loadings or [Loading()]):
        yield f"Designs are solved at the peak-demand hour, {clock(system.peak_time)}{tanks}."
    elif system.period and loadings is None:
        yield f"Demand is constant, so designs are solved at 0:00{tanks}."
    if system.n_rules:
        yield "Rules act only as time passes: they count over the whole period, not in one loading."


def _on_places(
    system: System, states: Sequence[State], limits: SizingLimits, sized: np.ndarray
) -> Iterator[str]:
    """Junctions without a limit, and pipes among the ``sized`` links that stay closed."""
    drawing = np.any([state.demand > 0 for state in states], axis=0)
    yield from idle_warnings(np.flatnonzero(drawing), limits.own)
    if (free := drawing & np.isnan(limits.own.min_pressure).all(axis=0)).any():
        yield f"Junction {some(np.array(system.node_ids)[free])} has demand but no minimum pressure."
    if shut := [system.link_ids[k] for k in set(sized[system.closed[sized]]) - system.operated_links()]:
        yield f"Pipe {some(sorted(shut))} is closed in the file: it is paid for, but stays closed."
