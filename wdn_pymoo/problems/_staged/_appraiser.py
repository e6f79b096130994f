"""The searches behind an appraisal, each with as much effort as the tree's size allows."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from wdn_pymoo._core.pace import time_for_extras
from wdn_pymoo._core.progress import doing
from wdn_pymoo.algorithms import Effort
from wdn_pymoo.errors import InfeasibleError, some
from wdn_pymoo.problems._staged._appraisal import Appraisal, commitment_table, regret_table
from wdn_pymoo.problems._staged._flexibility import flexibility
from wdn_pymoo.problems._staged._foresight import foresight, if_nearly_certain
from wdn_pymoo.problems._staged._space import PlanSpace

if TYPE_CHECKING:
    from wdn_pymoo.problems._staged._problem import RealOptionsDesign

_CELLS, _MOST_EVALUATIONS, _MOST_SECONDS = 1e7, 3000, 3.0  # for each search; cells are links times solves
_FEWEST_TO_REPLAN = 300  # evaluations: with fewer, every work would seem to stand
_FORESIGHT = 10  # times that of an appraisal, for the objective max_regret


class Appraiser:
    """Appraisals are kept: their searches are timed, so a second would not give the same figures."""

    def __init__(self, problem: "RealOptionsDesign", space: PlanSpace, names: list[str]) -> None:
        self._problem = problem
        self._space = space
        self._names = names  # of the tree nodes
        self._evaluations = int(np.clip(_CELLS / space.cells, 8, _MOST_EVALUATIONS))
        self._kept: dict[bytes, Appraisal] = {}

    @cached_property
    def with_foresight(self) -> tuple[np.ndarray, np.ndarray]:
        """By scenario: the least cost of a plan that knows it from the start, and whether that is exact."""
        least, is_exact = foresight(self._space, None, Effort(_FORESIGHT * max(self._evaluations, 300)))
        if np.isinf(least).any():
            lacking = self._problem.tree.scenarios["node"][np.isinf(least)]
            raise InfeasibleError(
                f"max_regret needs the best plan for each scenario, and none was found for {some(lacking)}. "
                "Run for cost alone to see what fails."
            )
        return least, is_exact

    def regrets(self, x: np.ndarray, effort: Effort) -> pd.DataFrame:
        return regret_table(self._problem.plan(x), *foresight(self._space, x, effort))

    def commitments(self, x: np.ndarray, effort: Effort) -> pd.DataFrame:
        plans = if_nearly_certain(self._space, x, effort)
        return commitment_table(self._space, x, {self._names[node]: plan for node, plan in plans.items()})

    def appraisal(self, x: np.ndarray) -> Appraisal:
        if x.tobytes() not in self._kept:
            self._kept[x.tobytes()] = self._appraised(x)
        return self._kept[x.tobytes()]

    def _appraised(self, x: np.ndarray) -> Appraisal:
        problem, count = self._problem, self._evaluations
        seconds = min(_MOST_SECONDS, time_for_extras(0.25)())
        try:
            with doing("Seeking the best rigid plan"):
                flexible = flexibility(problem, self._space, x, Effort(count, seconds), None)
        except InfeasibleError:
            flexible = None
        if any(one.name == "max_regret" for one in problem.criteria):
            regrets = regret_table(problem.plan(x), *self.with_foresight)
        else:
            regrets = self.regrets(x, Effort(count, seconds))
        if count < _FEWEST_TO_REPLAN:
            return Appraisal(flexible, regrets, None)
        return Appraisal(flexible, regrets, self.commitments(x, Effort(count, seconds)))
