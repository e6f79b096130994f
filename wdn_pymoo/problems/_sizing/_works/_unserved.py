"""Hydrants that no pipe on offer can help. They are named with their causes, and left out."""

from dataclasses import replace

import numpy as np

from wdn_pymoo._io.shown_units import against
from wdn_pymoo.algorithms import Effort
from wdn_pymoo.modelling import NO_WATER, FireSolver, named, worst_moments
from wdn_pymoo.problems._sizing._works._fire_needs import Watch
from wdn_pymoo.problems._sizing._works._menu import Menu
from wdn_pymoo.problems._sizing._works._planner import Planner

_TRIED_ALONE, _EVALUATIONS = 12, 300  # hydrants that get a search of their own, and its length


def sort_out(solver: FireSolver, menu: Menu, present: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """The hydrants to serve, the worst of today first, and sentences on the others.

    The solver stops watching junctions that lack the fire pressure in every design even without a fire.
    """
    system, fires = solver.system, solver.fires
    ids, trials = np.array(system.node_ids), menu.trials(present)
    at_rest = np.max([_lowest_heads(solver, x) for x in trials], axis=0) - system.elevation
    low = (at_rest < fires.pressure) | (at_rest == 0)
    solver.fires = replace(fires, watched=fires.watched[~low[fires.watched]])
    too_high = (at_rest[fires.nodes] < fires.residuals) | (at_rest[fires.nodes] == 0)
    today, limit = _worst(solver, present, np.arange(len(fires)))
    best = today.copy()
    for x in trials[1:]:
        left = np.flatnonzero(best < 0)
        margin, limiting = _worst(solver, x, left)
        better = margin > best[left]
        best[left[better]], limit[left[better]] = margin[better], limiting[better]
    closest = np.argsort(-best, kind="stable")
    for hydrant in closest[(best[closest] < 0) & ~too_high[closest]][:_TRIED_ALONE]:
        planner = Planner(menu, None, Watch(solver, np.array([hydrant])), Effort(_EVALUATIONS))
        if planner.can_serve(trials[0]):
            best[hydrant] = 0

    sentences, lost, nodes = [], best < 0, fires.nodes
    dry, high = too_high & (best <= NO_WATER), too_high & (best > NO_WATER)
    if (group := np.flatnonzero(lost & dry)).size:
        sentences.append(_left_out(ids[nodes[group]], "no open link leads there from a source"))
    if (group := np.flatnonzero(lost & high)).size:
        worst = group[at_rest[nodes[group]].argmin()]
        node = nodes[worst]
        cause = f"the ground is too high for the sources' head. Even without a fire, junction {ids[node]} has"
        figures = " at most " + against(at_rest[node], fires.residuals[worst], "pressure")
        sentences.append(_left_out(ids[nodes[group]], cause + figures))
    if (group := np.flatnonzero(lost & ~too_high)).size:
        worst = group[best[group].argmin()]
        cause = "the hydraulics do not converge in the fire"
        if best[worst] > NO_WATER:
            needed = fires.residuals[worst] if limit[worst] == nodes[worst] else fires.pressure
            cause = (
                "sources, pumps, valves or pipes that are not chosen set the limit. With the largest works "
                f"on offer, a fire at {ids[nodes[worst]]} leaves junction {ids[limit[worst]]} "
                + against(needed + best[worst], needed, "pressure")
            )
        sentences.append(_left_out(ids[nodes[group]], cause))
    if len(excused := fires.watched[low[fires.watched]]):
        sentences.append(
            f"No pipe on offer gives {named('junction', ids[excused])} the fire pressure even without a "
            "fire. Designs keep it everywhere else, but no hydrant can pass until that is remedied."
        )
    order = np.argsort(today, kind="stable")
    return order[~lost[order]], sentences


def _lowest_heads(solver: FireSolver, x: np.ndarray) -> np.ndarray:
    """By node, over one design's period without a fire."""
    return solver.at_rest(x, np.concatenate(solver.states.groups(solver.states.of(x)))).head.min(axis=0)


def _worst(solver: FireSolver, x: np.ndarray, hydrants: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each hydrant's margin at its worst moment, and where it fails, the junction that has it."""
    margin, states = worst_moments(solver, x, solver.fires.only(hydrants), 0.0)
    limit = solver.fires.nodes[hydrants]
    if len(failing := np.flatnonzero(margin < 0)):
        limit[failing] = solver.each(x, hydrants[failing], states[failing]).limit
    return margin, limit


def _left_out(ids: np.ndarray, cause: str) -> str:
    return f"No pipe on offer can serve {named('hydrant', ids)}: " + cause + ". Designs serve the others."
