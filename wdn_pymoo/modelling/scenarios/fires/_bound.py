"""A bound on what a fire can do to pressures, which clears most hydrants of a large network unsolved.

No junction loses more head than the hydrant does, or than it would if all the fire's water came to it along
any one path from a source.
"""

import numpy as np
from scipy import sparse

from wdn_pymoo.hydraulics import System
from wdn_pymoo.modelling.scenarios._added_flow import can_bound, free_pipes, head_loss, loss_terms
from wdn_pymoo.modelling.scenarios.fires._hydrants import Fires
from wdn_pymoo.modelling.scenarios.fires._k_fire import NO_WATER
from wdn_pymoo.modelling.scenarios.fires._solver import FireSolver

_WORTH_BOUNDING = 1e5  # links times hydrants, which take several times as long to solve as the bound does
_SAFETY = 0.01  # m, for the solver's tolerance


def is_worth_bounding(solver: FireSolver, hydrants: int) -> bool:
    """Whether :func:`least_margins` holds for a network, and is quicker than solving so many fires."""
    system = solver.system
    return hydrants * len(system.link_ids) >= _WORTH_BOUNDING and can_bound(system)


def least_margins(solver: FireSolver, x: np.ndarray, state: np.ndarray, fires: Fires) -> np.ndarray:
    """By hydrant: m that its margin is no less than, in one state of one design."""
    rest, watched = solver.at_rest(x, state[None]), solver.fires.watched
    if rest.margin[0] <= NO_WATER:
        return np.full(len(fires), -np.inf)
    fall = _greatest_falls(solver.system, *solver.pipes_of(x), rest.head[0], rest.flow[0], fires.flows.max())
    spare, own = rest.head[0] - solver.floor, fall[fires.nodes]
    watched = watched[np.argsort(fall[watched])]
    nearer = np.minimum.accumulate(np.append(np.inf, (spare[0] - fall)[watched]))
    further = np.minimum.accumulate(np.append(spare[0, watched], -NO_WATER)[::-1])[::-1]
    place = np.searchsorted(fall[watched], own)
    return np.minimum(nearer[place], np.minimum(further[place], spare[1, fires.nodes]) - own) - _SAFETY


def _greatest_falls(
    system: System,
    diameter: np.ndarray,
    roughness: np.ndarray,
    head: np.ndarray,
    flow: np.ndarray,
    fire: float,
) -> np.ndarray:
    """By node: the head that a further ``fire`` m³/s would lose on its easiest path from a source."""
    start, end, tanks = system.start, system.end, system.tanks
    empty = tanks[head[tanks] < (system.elevation + system.min_level)[tanks] + _SAFETY]
    pipes = free_pipes(system, flow, empty)
    terms = loss_terms(system, pipes, diameter, roughness)
    both_ways = flow[pipes] * [[1], [-1]]
    added = (head_loss(both_ways + fire, *terms) - head_loss(both_ways, *terms)).ravel()
    ends = np.append(start[pipes], end[pipes]), np.append(end[pipes], start[pipes])
    paths = sparse.csr_matrix((added, ends), shape=(len(head), len(head)))  # parallel pipes add up: safe
    return sparse.csgraph.dijkstra(paths, indices=np.arange(system.n_junctions, len(head)), min_only=True)
