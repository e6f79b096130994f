"""Each hydrant's worst moment in a design's period: quickly for a search, and as EPANET confirms it.

The states come from EPANET's period, and the compiled engine solves their fires. EPANET then solves each
hydrant at its worst step and every close call, and all fires if the two disagree. In a large network without
control valves or controls on pressure, it solves the weakest hydrants and a sample of the rest.
"""

from typing import NamedTuple

import numpy as np

from wdn_pymoo.modelling.scenarios._added_flow import has_one_solution
from wdn_pymoo.modelling.scenarios.fires._bound import is_worth_bounding, least_margins
from wdn_pymoo.modelling.scenarios.fires._hydrants import Fires
from wdn_pymoo.modelling.scenarios.fires._k_fire import NO_WATER
from wdn_pymoo.modelling.scenarios.fires._solver import FireSolver

_SAME = 1e-4  # m, within which the earlier of two states counts as the worst
_CLOSE = 0.5  # m of margin, within which EPANET decides in every state
_APART, _APART_SHARE = 0.1, 0.01  # m, and of a margin: past these the engines have found different solutions
_FEW_CELLS = 3e4  # links times fires, that EPANET solves in no time
# Where a fire has one solution only, the engines differ by millimetres, and a sample shows that they do.
_CLOSE_IF_UNIQUE = 0.05  # m
_SAMPLE_CELLS, _LEAST_SAMPLE = 3e5, 32  # links times hydrants, and hydrants


class Worst(NamedTuple):
    """By hydrant."""

    margin: np.ndarray  # m, as in SolvedFires
    state: np.ndarray


class HydrantMargins(NamedTuple):
    """The worst that EPANET's own period holds for each hydrant."""

    margin: np.ndarray  # m, as in SolvedFires. Its sign is EPANET's
    state: np.ndarray
    period: np.ndarray  # all the design's states
    solver: FireSolver  # the fastest that agrees with EPANET on this design


def _fill(
    margins: np.ndarray,
    wanted: np.ndarray,
    solver: FireSolver,
    x: np.ndarray,
    fires: Fires,
    states: np.ndarray,
    roughly: bool = False,
    below: float = np.inf,
) -> None:
    """Solve the fires that are ``wanted``, by state and hydrant. A bound will do if it is not ``below``."""
    wanted = wanted.copy()
    for row in range(len(states) if below < np.inf else 0):
        if is_worth_bounding(solver, wanted[row].sum()):
            least = least_margins(solver, x, states[row], fires)
            cleared = wanted[row] & (least >= below)
            margins[row, cleared], wanted[row, cleared] = least[cleared], False
    state, hydrant = np.nonzero(wanted)
    if len(state):
        cases = state, fires.nodes[hydrant], fires.flows[hydrant]
        margins[wanted] = solver.solve(x[None], 0, states, *cases, roughly=roughly).margin


def _worst(margins: np.ndarray, states: np.ndarray) -> Worst:
    least = margins.min(axis=0, initial=np.inf)
    tied = (margins <= least + _SAME) & ((margins < 0) == (least < 0))
    return Worst(least, states[np.where(tied, states[:, :1], np.inf).argmin(axis=0)])


def worst_moments(
    solver: FireSolver,
    x: np.ndarray,
    fires: Fires,
    below: float = np.inf,
    *,
    hastily: bool = False,
    period: np.ndarray | None = None,
) -> Worst:
    """The least margin of each fire over one design's states, and the state that has it.

    Parameters
    ----------
    below
        m. A margin that is not under this may be given too low, with any state.
    hastily
        Take the first state in which a fire fails for its worst.
    period
        The states, in place of those from the solver's own engine.
    """
    groups = solver.states.groups(solver.states.of(x) if period is None else period)
    states = np.concatenate(groups)
    sizes = np.array([len(group) for group in groups])
    firsts = np.cumsum(sizes) - sizes
    margins = np.full((len(states), len(fires)), np.inf)
    wanted = np.ones(margins.shape, dtype=bool)
    if below < np.inf and not solver.states.has_pressure_controls:
        bounds = np.empty((len(groups), len(fires)))
        weakest = np.array([solver.states.bound(group) for group in groups])
        _fill(bounds, np.ones(bounds.shape, dtype=bool), solver, x, fires, weakest, below=below)
        if len(groups) == len(states):
            return _worst(bounds, states)
        known = (bounds >= below) | (sizes == 1)[:, None]
        margins[firsts] = np.where(known, bounds, np.inf)
        wanted = np.repeat(~known, sizes, axis=0)
    if hastily:
        first = wanted & np.isin(np.arange(len(states)), firsts)[:, None]
        _fill(margins, first, solver, x, fires, states, below=below)
        wanted &= ~first & (margins.min(axis=0) >= 0)
    _fill(margins, wanted, solver, x, fires, states, below=below)
    return _worst(margins, states)


def verdict(solver: FireSolver, x: np.ndarray, fires: Fires, sign_only: bool = False) -> HydrantMargins:
    """Try each fire in every state of EPANET's period that can be its worst.

    The compiled engine solves them all. EPANET then solves the hydrants of a :func:`_sample` in their worst
    states, each state with its worst hydrant, and every close call. If it finds anything else, it solves
    them all too. With ``sign_only``, a margin that is no close call may be given too low.
    """
    epanet = solver.in_epanet()
    period = epanet.states.of(x)
    groups = epanet.states.groups(period)
    states = np.concatenate(groups)
    ours = np.empty((len(states), len(fires)))
    everything = np.ones(ours.shape, dtype=bool)
    is_large = len(_sample(solver, np.zeros(len(fires)))) < len(fires)
    below = _CLOSE if sign_only and is_large and len(states) == 1 else np.inf
    _fill(ours, everything, solver, x, fires, states, below=below)
    if solver.name == "epanet" or not len(fires):
        return HydrantMargins(*_worst(ours, states), period, solver)

    sample = _sample(solver, ours.min(axis=0))
    _fill(ours, (ours >= below) & np.isin(np.arange(len(fires)), sample), solver, x, fires, states)
    theirs = ours.copy()
    close = _CLOSE if len(sample) == len(fires) else _CLOSE_IF_UNIQUE
    exact = (np.abs(ours) < close) | (ours.size * len(solver.system.link_ids) <= _FEW_CELLS)
    rough = np.zeros(ours.shape, dtype=bool)
    rough[np.arange(len(states)), ours.argmin(axis=1)] = below == np.inf  # or else it may be a bound
    # A fire that can switch links may do so in one engine only, and in any set of statuses.
    ends = (
        np.cumsum([len(group) for group in groups]) if solver.states.has_pressure_controls else [len(states)]
    )
    for rows in np.split(np.arange(len(states)), ends[:-1]):
        rough[rows[ours[rows].argmin(axis=0)][sample], sample] = True
    _fill(theirs, rough & ~exact, epanet, x, fires, states, roughly=True)
    exact |= _apart(ours, theirs)
    _fill(theirs, exact, epanet, x, fires, states)
    # A solve that only one engine completes says nothing of the other hydrants.
    differs = _apart(ours, theirs)
    is_wrong = (differs & (np.minimum(ours, theirs) > NO_WATER)).any()
    again = ~exact & (is_wrong | differs.any(axis=0))
    _fill(theirs, again, epanet, x, fires, states)
    margins = np.where(exact | again, theirs, ours)
    return HydrantMargins(*_worst(margins, states), period, epanet if is_wrong else solver)


def _sample(solver: FireSolver, margin: np.ndarray) -> np.ndarray:
    """All hydrants; but of very many that have one solution each, the weakest and some of every rank."""
    count = max(int(_SAMPLE_CELLS / len(solver.system.link_ids)), _LEAST_SAMPLE)
    if len(margin) <= count or not has_one_solution(solver.system):
        return np.arange(len(margin))
    ranked = np.argsort(margin, kind="stable")
    spread = ranked[np.linspace(0, len(ranked) - 1, count // 2).astype(int)]
    unsolved = np.flatnonzero(margin <= NO_WATER)
    return np.unique(np.concatenate([ranked[: count // 2], spread, unsolved]))


def _apart(ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    return np.abs(ours - theirs) > _APART + _APART_SHARE * np.abs(theirs)
