"""How far plans are from the limits on service, and in which pipes the head is lost."""

import copy
from dataclasses import replace

import numpy as np

from wdn_pymoo.heuristics import Linearised, Solved
from wdn_pymoo.modelling import Batch
from wdn_pymoo.problems._sizing._fires import graded_shortfall
from wdn_pymoo.problems._sizing._scenarios import SizingScenarios
from wdn_pymoo.problems._sizing._works._menu import Menu


class ServiceMargins:
    """The limits of the loadings, or of the period if there is one. Threads may share it.

    Attributes
    ----------
    wanted
        The minimum pressure by loading and junction, where that is an objective; or else None.
    is_slow
        Whether designs take a period each.
    """

    def __init__(self, scenarios: SizingScenarios, menu: Menu) -> None:
        self._scenarios = scenarios
        self._menu = menu
        self._linear = Linearised(scenarios.system)
        self._pursues = False
        self.is_slow = scenarios.period is not None or scenarios.loadings.engine_name == "epanet"
        self.wanted = scenarios.wanted if scenarios.objectives.trades_pressure else None
        self.margins = scenarios.margins()
        self._evaluator = self._whole = self._first = scenarios.of_limits
        self._holding: set[bytes] | None = None
        self._last: tuple[object, Solved, np.ndarray] | None = None
        if scenarios.period and len(scenarios.system.tanks) and scenarios.period.standards[0].periods != 1:
            self._first = scenarios.of_easier_limits(periods=1)

    def for_one_search(self) -> "ServiceMargins":
        """The same for one thread. It leaves the later periods out, until :meth:`admit` finds one to fail."""
        other = copy.copy(self)
        other._evaluator = self._first
        other._holding = set()
        other._last = None
        return other

    @property
    def repeats(self) -> bool:
        """Whether later periods are run."""
        return self._evaluator is not self._first

    def admit(self, x: np.ndarray) -> bool:
        """Whether a design fails in periods that have been left out. They count from then on."""
        if self.repeats or self._whole is self._first or not self._whole.evaluate_here(x[None])[1].any():
            return False
        self._evaluator = self._scenarios.of_limits_going_on
        self._holding = set()
        return True

    def without_end_levels(self) -> "ServiceMargins":
        """The same, if tanks may end the period at any level."""
        other, period = copy.copy(self), self._scenarios.period
        assert period is not None
        other._whole = self._scenarios.of_easier_limits(period.standards[0].periods, end_levels=False)
        other._evaluator = other._first = other._whole
        other.margins = replace(self.margins, end_level=np.zeros(len(self.margins.end_level)))
        return other

    def pursuing(self, junctions: np.ndarray | None = None) -> "ServiceMargins":
        """The same, with the ``wanted`` pressure as a limit: at some junctions, or by default at all."""
        if self.wanted is None:
            return self
        other, floor = copy.copy(self), self.wanted
        if junctions is not None:
            floor = np.where(np.isin(np.arange(np.size(floor, 1)), junctions), floor, np.nan)
        other.margins = self._scenarios.margins(floor)
        other._pursues = True
        return other

    def reached(self, X: np.ndarray) -> np.ndarray:
        """The junctions that get the ``wanted`` pressure in at least one of some designs."""
        everywhere = self.pursuing()
        margins = everywhere.margins
        return margins.low[(everywhere.measure(X)[1][:, margins.floors] >= 0).any(axis=0)]

    def measure(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By design: its miss, which is 0 if it holds, and its margins."""
        evaluator = self._evaluator
        batch = evaluator.solve(X)
        margins = self._scenarios.measured(batch, self.margins)
        miss = evaluator.grading(batch).sum(axis=1)
        if self._pursues:
            miss += graded_shortfall(-margins[:, self.margins.floors]).sum(axis=1)
        return miss, margins

    def miss(self, X: np.ndarray) -> np.ndarray:
        """The miss alone."""
        if self._holding is not None and len(X) == 1 and X.tobytes() in self._holding:
            return np.zeros(1)
        if self._pursues:
            miss = self.measure(X)[0]
        else:
            miss = self._evaluator.evaluate_here(X, give_up=False)[1].sum(axis=1)
        if self._holding is not None and not miss.all():  # a repair often begins with one of these
            self._holding = {x.tobytes() for x in X[miss == 0]}
        return miss

    def _observed(self, x: np.ndarray) -> tuple[Solved, np.ndarray]:
        """One design's hydraulics and margins. A repair that stalls asks for the same again."""
        key = x.tobytes(), self.repeats
        if (last := self._last) is None or last[0] != key:
            if self.repeats:
                ((solved, _),) = self._evaluator.ordinary.observe(Batch(self._evaluator, x[None]))
                margin = self.measure(x[None])[1][0]
            else:
                pipes = self._menu.scale.pipes_of(x[None])
                (solved,), (margin,) = self._scenarios.observe(*pipes, self.margins)
            last = key, solved, margin
            self._last = last if self._holding is not None else None
        return last[1:]

    def stake(self, x: np.ndarray, controls: bool) -> tuple[np.ndarray, float]:
        """Each variable's stake in the mean of the margins that one design breaks, and that mean in m."""
        solved, margin = self._observed(x)
        worth = (margin < 0) / max((margin < 0).sum(), 1)
        price = self._linear.prices(solved, self.margins.load(solved, worth), controls=controls)
        price[self.margins.fast] += self.margins.speed_prices(margin, worth)
        return self._menu.by_variable(price), float(-margin @ worth)
