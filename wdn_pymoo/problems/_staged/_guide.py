"""Guidance for staged plans: a tree node at a time where there is much to decide, and else all at once."""

from collections.abc import Mapping, Sequence

import numpy as np

from wdn_pymoo.algorithms import Effort, Hints
from wdn_pymoo.heuristics import Guide, LocalSearch, Measured, best_designs
from wdn_pymoo.problems._staged._annealing import anneal
from wdn_pymoo.problems._staged._guided_plan import GuidedPlan
from wdn_pymoo.problems._staged._one_node import OneNode
from wdn_pymoo.problems._staged._planner import Planner
from wdn_pymoo.problems._staged._space import PlanSpace

_TRADES = 12  # in a row, at most
_MENDS = 5  # rounds of mending, each of which buys for up to a dozen turns
_FIRST_HEAT, _LATER_HEAT = 0.012, 0.005
_MOSTLY = 0.5  # of the optional pipes
LARGE_SHARE = 0.9  # of the budget, where blind moves achieve little


class StagedGuide:
    """Keeps nothing between calls. ``earlier`` is a plan to start from, if there is one."""

    def __init__(self, space: PlanSpace, objectives: Sequence[str], earlier: np.ndarray | None) -> None:
        self._space = space
        self._names = np.array(objectives)
        self._earlier = earlier
        self._is_price = self._names == space.price
        if not self._is_price.any():
            self._is_price = np.isin(self._names, ["worst_cost", "max_regret"])
        self._by_nodes = space.is_large or space.scoring.briefs.is_searched
        self._is_violation = np.char.endswith(self._names, "violation")

    def hints(self) -> Hints:
        """Its own two methods, and the share of the budget that they deserve."""
        return Hints(starts=self.starts, improve=self.improve, share=LARGE_SHARE if self._by_nodes else None)

    def prepare(self) -> None:
        """Compile the kernels or load them from disk."""
        space = self._space
        if not self._by_nodes:
            subject = self._whole()
            LocalSearch(subject, 1.0 * self._is_price, []).trade(subject.measure(space.bare[None]), Effort(1))
        elif space.is_steady and len(own := np.flatnonzero((space.node == space.node[0]) & ~space.is_old)):
            Guide(OneNode(space, space.bare, own, space.node[0], 0.0)).prepare()  # type: ignore[arg-type]

    def starts(self, effort: Effort) -> np.ndarray:
        """Cheap plans, the cheapest first."""
        space, earlier = self._space, self._earlier
        if not self._by_nodes:
            x = space.bare if earlier is None else earlier
            return self._descend(x, 1.0 * self._is_price, _FIRST_HEAT, effort)
        if not effort.take(1):
            return np.empty((0, 0), int)
        planner, found = Planner(space, space.probability), []
        plans = [] if earlier is None else [planner.mended(earlier, effort.part(0.5))]
        plans.append(planner.first_plan(effort))
        if self._is_violation.any() and plans[-1].violation.any():
            found.append(Planner(space, space.probability, lift=1.0).first_plan(effort.part(0.5)).x)
        return np.array([planner.improved(min(plans, key=planner.rank).x, effort).x, *found])

    def improve(self, X: np.ndarray, weights: np.ndarray, effort: Effort) -> np.ndarray:
        """Descend from one of the plans. The first is taken most often."""
        row = 0 if effort.rng.random() < 0.4 else effort.rng.integers(len(X))
        x, own = X[row].astype(int), weights[row]
        if not self._by_nodes:
            return self._descend(x, own, _LATER_HEAT * effort.rng.random(), effort)
        if not effort.take(1):
            return X[:0]
        space, scoring = self._space, self._space.scoring
        weight = space.probability * (own[self._names == space.price].sum() + 1e-3 * own.max())
        for name in {"worst_cost", "max_regret"} & set(self._names[own > 0]):
            costs = scoring.ledger.by_scenario(scoring.by_node(x[None]))[0]
            worst = (costs - (scoring.foresight() if name == "max_regret" else 0)).argmax()
            weight[scoring.ledger.paths[worst]] += own[self._names == name].sum()
        penalty = own[self._is_violation].sum()
        planner = Planner(space, weight, None, penalty, min(1.3 * effort.rng.random(), 1) * (penalty > 0))
        # A random plan may come closest, and is no place to start.
        is_random = (x[space.is_optional] > 0).sum() > _MOSTLY * space.is_optional.sum()
        if effort.take(1) and (is_random or planner.tried(x).miss[0] > 0):
            x = planner.first_plan(effort).x
        return planner.improved(x, effort).x[None]

    # A small plan, all at once

    def _totals(self, accounts: Mapping[str, np.ndarray]) -> np.ndarray:
        return np.column_stack([self._space.scoring.total(name, accounts) for name in self._names])

    def _whole(self) -> GuidedPlan:
        space = self._space
        everything = np.arange(len(space.top)), np.arange(len(space.probability)), space.probability
        return GuidedPlan(space, space.bare, *everything, totals=self._totals, is_price=self._is_price)

    def _mended(self, search: LocalSearch, X: np.ndarray, effort: Effort) -> Measured | None:
        if not len(X) or not effort.take(len(X)):
            return None
        plans = search.subject.measure(X)
        search.found.append(plans.plain())
        mended = []
        for plan in (plans.rows([row]) for row in range(len(X))):
            for _ in range(_MENDS):
                plan = search.mend(plan, effort.part(0.6))
            mended.append(plan)
        return search.best(*mended)

    def _descend(self, x: np.ndarray, weights: np.ndarray, heat: float, effort: Effort) -> np.ndarray:
        """Buy what the pressures need, shed, anneal and trade."""
        space, search = self._space, LocalSearch(self._whole(), weights, [])
        plan = self._mended(search, x[None], effort)
        if plan and search.priced:
            plan = search.shed(plan, effort.part(0.2))
            # Annealing is blind, and would spend most of its steps on parallel pipes that nobody needs.
            part = effort.part(0.72 * np.mean(~space.is_optional | (plan.X[0] > 0)))
            plan = self._mended(search, anneal(space, plan.X[0], heat, part), effort) or plan
        if plan:
            search.settle(plan, _TRADES, effort)
        return best_designs(search.found)
