"""How far plans are from the limits on service, and in which pipes the head is lost."""

import copy

import numpy as np

from wdn_pymoo.heuristics import Linearised, Margins, Solved
from wdn_pymoo.modelling import Limits
from wdn_pymoo.problems._sizing._evaluation import Evaluation
from wdn_pymoo.problems._sizing._fires import graded
from wdn_pymoo.problems._sizing._works._menu import Menu


class Service:
    """The limits of the loadings, or of the period if there is one. Threads may share it.

    Attributes
    ----------
    wanted
        The minimum pressure by loading and junction, where that is an objective; or else None.
    is_slow
        Whether designs take a period each.
    """

    def __init__(self, evaluation: Evaluation, limits: Limits, menu: Menu) -> None:
        scorer, engine, period = evaluation.scorer, evaluation.engine, evaluation.period
        self._scorer, self._engine, self._period, self._menu = scorer, engine, period, menu
        self._evaluation = evaluation
        self._linear, self._pursues = Linearised(scorer.system), False
        self.is_slow, count = period is not None or engine.name == "epanet", scorer.system.n_junctions
        floor, self.wanted = limits.min_pressure[:, :count], None
        self._others: tuple[np.ndarray, ...] = limits.max_pressure[:, :count], limits.max_velocity
        if period:
            held = period.standards[0].bounds
            floor = (period.min_pressure if scorer.objectives.trades_pressure else held.min_pressure)[None]
            self._others = held.max_pressure[None], held.max_velocity[None], held.end_level, held.may_empty
        if scorer.objectives.trades_pressure:
            floor, self.wanted = np.full(floor.shape, np.nan), floor
        self.margins = Margins(scorer.system, floor, *self._others)

    def pursuing(self, junctions: np.ndarray | None = None) -> "Service":
        """The same, with the ``wanted`` pressure as a limit: at some junctions, or by default at all."""
        if self.wanted is None:
            return self
        other, floor = copy.copy(self), self.wanted
        if junctions is not None:
            floor = np.where(np.isin(np.arange(np.size(floor, 1)), junctions), floor, np.nan)
        other.margins, other._pursues = Margins(self._scorer.system, floor, *self._others), True
        return other

    def reached(self, X: np.ndarray) -> np.ndarray:
        """The junctions that get the ``wanted`` pressure in at least one of some designs."""
        everywhere = self.pursuing()
        margins = everywhere.margins
        return margins.low[(everywhere.measure(X)[1][:, margins.floors] >= 0).any(axis=0)]

    def measure(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By design: its miss, which is 0 if it holds, and its margins."""
        if self._period:
            G, outcome = self._evaluation.over_period(X)
            margins = self.margins.of_outcome(outcome)
        else:
            G = self._scorer.evaluate_here(self._engine, X)[1]
            margins = self.margins.of_results(self._scorer.solve(self._engine, X))
        miss = G.sum(axis=1)
        if self._pursues:
            miss += graded(-margins[:, self.margins.floors]).sum(axis=1)
        return miss, margins

    def miss(self, X: np.ndarray) -> np.ndarray:
        """The miss alone."""
        if self._period or self._pursues:
            return self.measure(X)[0]
        return self._scorer.evaluate_here(self._engine, X)[1].sum(axis=1)

    def stake(self, x: np.ndarray, controls: bool) -> tuple[np.ndarray, float]:
        """Each variable's stake in the mean of the margins that one design breaks, and that mean in m."""
        diameter, roughness = self._menu.ladder.pipes_of(x[None])
        if self._period:
            engine = self._period.engines[0]
            outcome, (trace,) = engine.traces(engine.designs(diameter=diameter, roughness=roughness))
            solved = Solved(trace.head, trace.flow, trace.demand, trace.time)
            margin = self.margins.of_outcome(outcome)[0]
        else:
            results = self._engine.solve(diameter, roughness)
            solved = Solved(results.head[0], results.flow[0], results.demand[0])
            margin = self.margins.of_results(results)[0]
        worth = (margin < 0) / max((margin < 0).sum(), 1)
        price = self._linear.prices(solved, self.margins.load(solved, worth), controls=controls)
        price[self.margins.fast] += self.margins.speed_prices(margin, worth)
        return self._menu.by_variable(price), float(-margin @ worth)
