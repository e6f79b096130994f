"""The jobs on offer: what each costs, and how much head it would save."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from wdn_pymoo.heuristics import SizeScale
from wdn_pymoo.hydraulics import System
from wdn_pymoo.modelling import conveyance
from wdn_pymoo.problems._sizing._scenarios import SizingScenarios

_USUAL_WAYS = 0.18  # what the ways around a pipe carry, over what it does, where all pipes are sized anew
_PROJECTIONS = 48


def _alone(system: System, sized: np.ndarray, scale: SizeScale) -> np.ndarray:
    """By link: its share of a flow between its own ends, if flows were in proportion to capacities.

    These are the diagonal of a projection, which random vectors estimate from one factorisation.
    """
    diameter, count = system.diameter.copy(), system.n_junctions
    least = scale.pipes_of(np.zeros((1, len(scale.counts)), dtype=int))[0][0]
    diameter[sized[least == 0]] = 0  # twins and new pipes that are not laid
    pipes, carried = system.is_pipe, np.zeros(len(diameter))
    carried[pipes] = conveyance(system, diameter[pipes], system.roughness[pipes]) / np.sqrt(
        system.length[pipes]
    )
    carried = np.where(pipes, carried, carried.max()) / max(carried.max(), 1e-300)
    carried[np.setdiff1d(np.flatnonzero(system.closed), list(system.operated_links()))] = 0
    root, links = np.sqrt(carried), np.arange(len(carried))
    entries = np.r_[root, -root], (np.r_[links, links], np.r_[system.start, system.end])
    drops = sparse.csc_array(entries, shape=(len(links), len(system.node_ids)))[:, :count]
    factor = splu(sparse.csc_matrix(drops.T @ drops + 1e-12 * sparse.eye_array(count)))
    noise = np.random.default_rng(0).choice([-1.0, 1.0], (len(links), _PROJECTIONS))
    through = drops @ factor.solve(drops.T @ noise)
    own, other = (through**2).sum(axis=1), ((noise - through) ** 2).sum(axis=1)
    return own / (own + other)


class Menu:
    """A variable's *stake* in a pressure is the head gained for each unit that its log resistance falls.

    Attributes
    ----------
    cost, capacity
        By variable and option. The last option repeats to fill a row.
    optional
        By variable: whether option 0 leaves the pipe as it is.
    lower
        By variable and option: the option that carries most among the cheaper and smaller ones, or itself.
    """

    def __init__(self, scenarios: SizingScenarios) -> None:
        optional = np.array([bool(variable.actions) for variable in scenarios.variables.all])
        plan, around, scale = scenarios.scorer.plan, scenarios.variables.neighbours(), scenarios.scale()
        self.scale, self.optional, self.rows = scale, optional, np.arange(len(optional))
        self.cost, self.capacity = cost, capacity = scale.cost, np.maximum(scale.capacity, 1e-12)
        self.lower = np.empty(cost.shape, dtype=np.int16)
        sensible = ~optional[:, None] | (capacity >= capacity[:, :1])
        for option in range(cost.shape[1]):
            less = sensible & (cost < cost[:, [option]]) & (capacity < capacity[:, [option]])
            self.lower[:, option] = np.where(less.any(axis=1), (capacity * less).argmax(axis=1), option)
        self.lower[optional, 1:] *= self.lower[optional, 1:] != np.arange(1, cost.shape[1])
        self._resistance = capacity**-scale.exponent
        alone = np.clip(self.by_variable(_alone(scenarios.system, plan.slot_link, scale)), 1e-6, 1)
        self._around = np.where(optional, capacity[:, 0] * (1 / alone - 1), _USUAL_WAYS)
        self.offered = np.arange(cost.shape[1]) < scale.counts[:, None]
        flat = np.array([other for near in around for other in near], dtype=np.int32)
        runs = np.cumsum([0, *map(len, around)]).astype(np.int32)
        self._graph = sparse.csr_array((np.ones(len(flat)), flat, runs), shape=(len(optional),) * 2)

    def price(self, x: np.ndarray) -> float:
        """What a design costs."""
        return float(self.cost[self.rows, x].sum())

    def jobs(self, x: np.ndarray) -> np.ndarray:
        """The variables that could cost less."""
        return np.flatnonzero(self.lower[self.rows, x] != x)

    def trials(self, x: np.ndarray) -> np.ndarray:
        """A design, and ever smaller raises of all its pipes: with tanks, the largest is not always best."""
        levels = np.ceil(np.outer([0, 1, 1 / 2, 1 / 4, 1 / 8], self.scale.counts - 1))
        return np.maximum(x, levels).astype(np.int16)

    def by_variable(self, by_link: np.ndarray) -> np.ndarray:
        """Stakes by link, on the last axis, summed for each variable."""
        return (self.scale.bundles @ by_link.T).T

    def relief(self, x: np.ndarray, variables: np.ndarray, ways: float = 1.0) -> np.ndarray:
        """By variable and option: the head that a change from ``x`` gains, over the variable's stake.

        A pipe with no way around it keeps its flow, and one with wide ways keeps its loss. ``ways`` scales
        them: with 0 the gain is the least that it can be, and a loss the most.
        """
        now, exponent = self.capacity[variables, x[variables], None], self.scale.exponent
        same_flow = 1 - self._resistance[variables] / self._resistance[variables, x[variables], None]
        same_loss = exponent * (self.capacity[variables] / now - 1)
        around = ways * self._around[variables, None] / np.where(self.optional[variables, None], now, 1)
        return same_flow * same_loss * (1 + around) / (same_loss + around * same_flow + 1e-300)

    def nearest(self, variable: int, among: np.ndarray) -> np.ndarray:
        """Those of some variables that are joined to one, the nearest first."""
        order = sparse.csgraph.breadth_first_order(self._graph, variable, return_predecessors=False)
        wanted = np.zeros(len(self.rows), dtype=bool)
        wanted[among] = True
        return order[wanted[order]]


def changed(x: np.ndarray, variables: np.ndarray, options: np.ndarray | int) -> np.ndarray:
    """A design for each change to one variable."""
    X = np.tile(x, (len(variables), 1))
    X[np.arange(len(variables)), variables] = options
    return X
