"""Plans made a tree node at a time.

A tree node's works bear only on it and on those that follow. So a plan is made for the hardest future, and
then improved by designing one tree node's works for another future, and adding later what the rest then need.
"""

from typing import NamedTuple

import numpy as np

from wdn_pymoo.algorithms import Effort
from wdn_pymoo.heuristics import Guide, LocalSearch
from wdn_pymoo.problems._staged._guided_plan import GuidedPlan
from wdn_pymoo.problems._staged._one_node import OneNode
from wdn_pymoo.problems._staged._space import PlanSpace

_ONE = np.ones(1)
_MENDS, _TRADES = 4, 3  # rounds, at most
_MOST_NODES = 5  # whose margins a local search follows
_MOST_SOLVES = 6000  # for one tree node's pipes
_FEWEST_TO_RELAX = 20  # variables
_PATIENCE = 25  # changes in a row that bring nothing


class Tried(NamedTuple):
    """A plan. Its price, miss and pressure violation are by tree node; the first is weighted."""

    x: np.ndarray
    price: np.ndarray
    miss: np.ndarray
    violation: np.ndarray


class Planner:
    """Lowers the price of ``nodes``, each at its ``weight``, plus ``penalty`` for each m of violation.

    ``lift`` is as for :class:`OneNode`. Variables at other tree nodes are left alone.
    """

    def __init__(
        self,
        space: PlanSpace,
        weight: np.ndarray,
        nodes: np.ndarray | None = None,
        penalty: float = 0.0,
        lift: float = 0.0,
    ) -> None:
        self._space = space
        self._nodes = np.arange(len(weight)) if nodes is None else nodes
        self._is_in = np.isin(np.arange(len(weight)), self._nodes)
        self._weight = weight * self._is_in
        self._penalty = penalty
        self._lift = lift

    def tried(self, x: np.ndarray) -> Tried:
        """Solve a plan."""
        found = self._space.scoring.by_node(x[None], self._nodes)
        price = found[self._space.price][0] * self._weight
        return Tried(x, price, found["miss"][0], found["pressure_violation"][0])

    def rank(self, plan: Tried) -> tuple[float, float]:
        """Lower is better."""
        return plan.miss.sum(), plan.price.sum() + self._penalty * plan.violation.sum()

    def _below(self, node: int) -> np.ndarray:
        return np.flatnonzero(self._space.follows[node] * self._is_in)

    def _path(self, node: int) -> np.ndarray:
        return np.flatnonzero(self._space.follows[:, node])

    def _variables(self, nodes: np.ndarray | int) -> np.ndarray:
        return np.flatnonzero(np.isin(self._space.node, nodes))

    def _hardest_first(self, x: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        """By the least margin in their conditions."""
        space, least = self._space, np.full(len(nodes), np.inf)
        for _, place, condition, results in space.solver.at(space.choices.rows(x[None]), nodes):
            margin = np.nan_to_num(results.pressure[:, 0] - space.floor[nodes[place], condition], nan=np.inf)
            np.minimum.at(least, place, margin.min(axis=1))
        return nodes[np.argsort(least, kind="stable")]

    # Some variables, for some tree nodes

    def _sized(self, x: np.ndarray, variables: np.ndarray, node: int, how: str, effort: Effort) -> np.ndarray:
        """By the sensitivities of one tree node's conditions. ``how`` is mend, improve or afresh."""
        space, x = self._space, x.copy()
        is_old = space.is_old[variables]
        kinds = [variables[~is_old], variables[is_old]]  # a twin and a replacement may share a route
        for own in (kinds[at] for at in effort.rng.permutation(2) if len(kinds[at])):
            part = effort.part(1, len(self._nodes))
            part.evaluations = min(part.evaluations, _MOST_SOLVES)
            if not part.take(1):
                break
            subject = OneNode(space, x, own, node, self._lift)
            search, guide = LocalSearch(subject, _ONE, []), Guide(subject)  # type: ignore[arg-type]
            plan = subject.measure(x[None, own])
            if how == "mend" and not plan.violation[0]:
                break
            if how != "mend" and len(own) >= _FEWEST_TO_RELAX:
                share = part.part(0.8)
                X = guide.starts(share) if how == "afresh" else guide.improve(plan.X, _ONE[None], share)
                plan = search.best(plan, subject.measure(X[:1])) if len(X) else plan
            for _ in range(_MENDS):
                plan = search.mend(plan, part)
            x[own] = search.settle(plan, _TRADES, part).X[0]
        return x

    def _searched(
        self, x: np.ndarray, variables: np.ndarray, nodes: np.ndarray, saves: bool, effort: Effort
    ) -> np.ndarray:
        """By solving likely moves under every scenario of some tree nodes."""
        part = effort.part(1, len(self._nodes) / len(nodes))
        if not len(variables) or not part.take(1):
            return x
        subject = GuidedPlan(self._space, x, variables, nodes, self._weight + 1e-9)
        design = x[variables]
        while part.take(1):
            search, plan = LocalSearch(subject, _ONE, []), subject.measure(design[None])
            for _ in range(_MENDS):
                before, plan = plan.violation[0], search.mend(plan, part.part(0.8))
                if plan.violation[0] >= before:
                    break
            if subject.bind(design := plan.X[0]):
                continue
            if saves:
                saves = False
                design = search.settle(search.shed(plan, part.part(0.4)), _TRADES, part.part(0.8)).X[0]
                if subject.bind(design):
                    continue
            break
        return subject.whole(design[None])[0]

    def _designed(
        self, x: np.ndarray, variables: np.ndarray, node: int, how: str, effort: Effort
    ) -> np.ndarray:
        if self._space.is_steady:
            return self._sized(x, variables, node, how, effort)
        return self._searched(x, variables, np.array([node]), how != "mend", effort)

    # Whole plans

    def mended(self, x: np.ndarray, effort: Effort, dearest: float = np.inf) -> Tried:
        """Each tree node that fails buys what it needs, or else those before it do; up to some price."""
        space, plan = self._space, self.tried(x)
        for node in self._nodes.tolist():
            own, path = self._variables(node), self._path(node)
            for attempt in range(3):
                lacks = plan.miss[node] > 0 or (attempt == 0 and self._lift and plan.violation[node] > 0)
                if not lacks:
                    break
                if plan.price.sum() > dearest or effort.progress >= 1:
                    return plan
                if attempt == 0 and space.is_steady:
                    x = self._sized(plan.x, own, node, "mend", effort)
                elif attempt == 1:
                    x = self._searched(plan.x, own, np.array([node]), False, effort.part(0.7))
                elif attempt == 2 and len(path) > 1:
                    x = self._searched(plan.x, self._variables(path), path, False, effort.part(0.7))
                else:
                    continue
                if (x != plan.x).any() and effort.take(1):
                    tried = self.tried(x)
                    if not (tried.miss > plan.miss)[path[:-1]].any():  # no earlier node pays for this one
                        plan = tried
        return plan

    def first_plan(self, effort: Effort) -> Tried:
        """Every new pipe is sized for the hardest future in which it stands."""
        space = self._space
        plan = self.mended(space.drawn if space.has_period else space.bare, effort.part(0.9))
        x, left = plan.x, space.is_sized & self._is_in[space.node]
        for node in self._hardest_first(x, self._nodes).tolist():
            own = np.flatnonzero(left & (space.follows[space.node, node] > 0))
            if len(own):
                share = 0.7 * len(own) / np.count_nonzero(left)
                x = self._designed(x, own, node, "afresh", effort.part(share))
                left[own] = False
        return min(plan, self.mended(x, effort), key=self.rank)

    def _changed(self, plan: Tried, effort: Effort) -> Tried:
        """Design one tree node's works again, for itself, for one that follows, or for all of those."""
        space, rng, x = self._space, effort.rng, plan.x.copy()
        decides = np.intersect1d(self._nodes, space.node)
        stake = (plan.price + 0.3 * (space.follows @ plan.price - plan.price))[decides] + 1e-9
        node = int(rng.choice(decides, p=stake / stake.sum()))
        own, below = self._variables(node), self._below(node)
        if rng.random() < (0.15 if space.is_steady else 0.6):
            nodes = np.union1d(self._hardest_first(x, below)[: _MOST_NODES - 1], [node])
            later = self._variables(nodes if rng.random() < 0.5 else node)
            x = self._searched(x, later, nodes, True, effort.part(0.7))
        else:
            later = self._variables(below[1:])
            hardest = self._hardest_first(x, below)
            aim = int(hardest[int(len(hardest) * rng.random() ** 2)])
            how = "afresh" if rng.random() < 0.3 else "improve"
            if rng.random() < 0.7:
                x[later[space.is_optional[later]]] = 0
            if (kick := rng.random()) < 0.6:  # leave some of its optional pipes out, so that others are found
                x[own[space.is_optional[own] & (rng.random(len(own)) < 2 * kick)]] = 0
            x = self._designed(x, own, aim, how, effort.part(0.7))
        return self.mended(x, effort, self.rank(plan)[1] if not plan.miss.any() else np.inf)

    def improved(self, x: np.ndarray, effort: Effort) -> Tried:
        """The best of many changes. The plan is mended first, if it needs that."""
        plan, idle = self.mended(x, effort), 0
        while idle < _PATIENCE and np.isin(self._space.node, self._nodes).any() and effort.take(2):
            changed = self._changed(plan, effort)
            plan, idle = (changed, 0) if self.rank(changed) < self.rank(plan) else (plan, idle + 1)
        return plan
