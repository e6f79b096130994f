"""The jobs on offer: what each costs, and how much head it would save."""

import copy

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from wdn_pymoo.heuristics import SizeScale
from wdn_pymoo.hydraulics import System
from wdn_pymoo.modelling import conveyance
from wdn_pymoo.problems._sizing._scenarios import SizingScenarios

_USUAL_WAYS = 0.18  # what the ways around a pipe carry, over what it does, where all pipes are sized anew
_PROJECTIONS = 48
_FILLER = 3.0  # small jobs, as which one counts that is there only to carry a bulge on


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

    The search works on drafts, in which each stretch has one size but mains may bulge.

    Attributes
    ----------
    site_cost
        The usual one, with any that :meth:`charging` adds.
    cost, capacity
        By variable and option. The last option repeats to fill a row.
    optional
        By variable: whether option 0 leaves the pipe as it is.
    lower
        By variable and option: the option that carries most among the cheaper and smaller ones, or itself.
    """

    def __init__(self, scenarios: SizingScenarios) -> None:
        optional = np.array([variable.actions[:1] == ("leave",) for variable in scenarios.variables.all])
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
        self.mains = mains = scenarios.variables.mains
        self.ends = np.column_stack([mains.system.start[mains.link], mains.system.end[mains.link]])
        self.site_cost = max(variable.site_cost for variable in scenarios.variables.all)
        self._charge = 0.0
        self.smallest = np.where(self.offered & (np.arange(cost.shape[1]) > 0), cost, np.inf).argmin(axis=1)
        self.small_job = float(np.median(cost[self.rows, self.smallest]))

    def charging(self, charge: float) -> "Menu":
        """The same, as if each site cost so much more."""
        other = copy.copy(self)
        other._charge = charge
        other.site_cost += charge
        return other

    def price(self, x: np.ndarray) -> float:
        """What a draft costs."""
        price = self.cost[self.rows, x].sum()
        if self.site_cost:
            (count,), (fees,) = self.mains.sites(x[None])
            price += fees + self._charge * count
        return float(price)

    def built_price(self, x: np.ndarray) -> float:
        """What it costs as built, with a penalty for each job that only the rules ask for."""
        built = self.mains.as_built(x)
        return self.price(built) + _FILLER * self.small_job * np.count_nonzero((built != x) & (x == 0))

    def rules_cost(self, X: np.ndarray) -> np.ndarray:
        """By draft: what the pipes cost that carry its bulges on."""
        return (self.cost[self.rows, self.mains.as_built(X)] - self.cost[self.rows, X]).sum(axis=1)

    def with_each(self, x: np.ndarray, variables: np.ndarray, options: np.ndarray) -> np.ndarray:
        """A draft for each change to one variable, which the other new mains of its stretch follow."""
        X, mains = changed(x, variables, options), self.mains
        if not mains.has_rules:
            return X
        sizes, laid = mains.laid[variables, options], mains.laid[self.rows, x]
        jobs = np.flatnonzero(laid)
        in_stretch = mains.stretch[variables, None] == mains.stretch[jobs]
        follows = (
            in_stretch & (variables[:, None] != jobs) & (sizes[:, None] > 0) & (laid[jobs] > sizes[:, None])
        )
        for row, job in zip(*np.nonzero(follows), strict=True):
            while mains.laid[jobs[job], X[row, jobs[job]]] > sizes[row]:
                X[row, jobs[job]] = self.lower[jobs[job], X[row, jobs[job]]]
        return mains.levelled(X)

    def savings(self, x: np.ndarray, variables: np.ndarray, options: np.ndarray) -> np.ndarray:
        """Likewise for smaller jobs. Where that would leave a neighbour bulging, it shrinks too."""
        X, mains = self.with_each(x, variables, options), self.mains
        if mains.has_rules and len(X):
            built, laid = mains.as_built(x), mains.laid[self.rows, x]
            more = (mains.as_built(X) != X) & (built == x)
            for row in np.flatnonzero(more.any(axis=1) & (options > 0)):
                touching = np.isin(self.ends, self.ends[X[row] != x]).any(axis=1)
                for job in np.flatnonzero(touching & (laid == laid[variables[row]]) & (X[row] == x))[:, None]:
                    X[row] = self.with_each(X[row], job, self.lower[job, x[job]])[0]
        return X

    def saves(self, x: np.ndarray, y: np.ndarray) -> bool:
        """Whether ``y`` is worth having in place of ``x``. A job that nothing needs goes, bulge or not."""
        if not (self.site_cost or self.mains.has_rules):
            return True
        price = self.price if np.count_nonzero(y) < np.count_nonzero(x) else self.built_price
        return price(y) < price(x)

    def is_at_site(self, x: np.ndarray, variables: np.ndarray) -> np.ndarray:
        """By variable: at how many of its two ends a design has work."""
        has_work = np.zeros(len(self.mains.system.node_ids), dtype=bool)
        has_work[self.ends[self.optional & (x > 0)]] = True
        return has_work[self.ends[variables]].sum(axis=1)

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
