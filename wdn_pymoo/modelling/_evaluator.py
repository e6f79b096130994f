"""Decisions, scenarios, constraints and objectives joined: from designs to ``F`` and ``G``."""

import copy
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np

from wdn_pymoo._core.jit import spread, thread_count
from wdn_pymoo.errors import InputError
from wdn_pymoo.modelling._batch import Batch
from wdn_pymoo.modelling.objectives._objective import Objective
from wdn_pymoo.modelling.objectives._scorer import Scorer
from wdn_pymoo.modelling.objectives._steady import Score, ScoredObjectives
from wdn_pymoo.modelling.scenarios._simulation import PeriodSimulation, Simulation
from wdn_pymoo.modelling.works._options import option_indices
from wdn_pymoo.modelling.works._variables import Variables

Grading = Callable[[Batch], np.ndarray]
_Values = tuple[np.ndarray, np.ndarray]  # F and G

_FEWEST_ROWS = 64  # that one thread solves at a time
_WORST = 1e100  # an objective that a failing design leaves undefined


class Evaluator:
    """Takes designs through their scenarios, on one kind of engine. Threads may share it.

    Parameters
    ----------
    simulations
        One for each scenario. The first gives the objectives; the cheapest is solved first.
    objectives
        By column of ``F``, which has ``n_obj``. The simulations fill in the other columns.
    grading
        A model's own way from a batch's misses to the columns of its ``G``.
    """

    _takes_drafts = False

    def __init__(
        self,
        variables: Variables,
        simulations: Sequence[Simulation],
        objectives: Mapping[int, Objective],
        n_obj: int,
        grading: Grading,
        threads: int | None = None,
    ) -> None:
        self.variables = variables
        self.simulations = tuple(simulations)
        self.objectives = objectives
        self.n_obj = n_obj
        self.grading = grading
        self.threads = threads
        self._cheapest_first = sorted(simulations, key=lambda simulation: simulation.cells)
        if scores := [one for one in objectives.values() if isinstance(one, Score)]:
            self.scorer = Scorer.at_peak(self.ordinary.standards[0], ScoredObjectives(scores))

    @cached_property
    def in_epanet(self) -> "Evaluator":
        """The same, solved by EPANET."""
        simulations = [simulation.in_epanet() for simulation in self.simulations]
        return Evaluator(self.variables, simulations, self.objectives, self.n_obj, self.grading, self.threads)

    @cached_property
    def of_drafts(self) -> "Evaluator":
        """The same for designs as they come, and not :meth:`Variables.as_built`: such as one less a job."""
        other = copy.copy(self)
        other._takes_drafts = True
        return other

    @cached_property
    def ordinary(self) -> PeriodSimulation:
        """The first simulation of a period."""
        for one in self.simulations:
            if isinstance(one, PeriodSimulation):
                return one
        raise InputError("No period is run here. Work the objective out from batch.results.")

    @property
    def slowest(self) -> Simulation:
        """The simulation whose engine a run names: EPANET, if any scenario needs it."""
        in_epanet = [one for one in self._cheapest_first if one.engine_name == "epanet"]
        return in_epanet[-1] if in_epanet else self.simulations[0]

    def binding(self, x: np.ndarray) -> "Evaluator":
        """With each family confined to the members that bind a design; itself, if no other member fails."""
        batch = Batch(self, x[None])
        simulations = [one.binding(batch) for one in self.simulations]
        if tuple(simulations) == self.simulations:
            return self
        return Evaluator(self.variables, simulations, self.objectives, self.n_obj, self.grading, self.threads)

    def solve(self, X: np.ndarray, give_up: bool = False) -> Batch:
        """Simulate a few designs on this thread. With ``give_up``, a hopeless period ends early."""
        batch = Batch(self, X if self._takes_drafts else self.variables.as_built(X))
        for simulation in self._cheapest_first:
            batch.misses[simulation.name] = simulation.violation(batch, give_up)
        for column, objective in self.objectives.items():
            values = objective.checked_values(batch)
            if not (is_finite := np.isfinite(values)).all() and (~is_finite & ~batch.failed).any():
                raise InputError(
                    f"The objective '{objective.name}' returned NaN or infinity for a feasible design."
                )
            batch.F[:, column] = np.where(is_finite, -values if objective.maximize else values, _WORST)
        return batch

    def evaluate_here(self, X: np.ndarray, give_up: bool = True) -> tuple[np.ndarray, np.ndarray]:
        """``F`` and ``G`` of checked option indices, on this thread and in bounded memory."""
        whole = len(X) * 4 * thread_count(self.threads)  # so that no rows are set aside for other threads
        if len(X) <= _FEWEST_ROWS or len(X) <= (rows := max(self._rows_per_task(whole), _FEWEST_ROWS)):
            return self._graded(X, give_up)
        return _stacked([self._graded(X[at : at + rows], give_up) for at in range(0, len(X), rows)])

    def evaluate(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Likewise on all threads, and with no early stop. It checks the indices, and copies few at once."""
        X, counts = np.atleast_2d(X), self.variables.counts
        if len(X) <= (rows := self._rows_per_task(len(X))):
            return self._graded(option_indices(X, counts), give_up=False)
        count = -(-len(X) // rows)
        parts: dict[int, _Values] = {}

        def task(index: int) -> None:
            part = option_indices(X[index * rows : (index + 1) * rows], counts)
            parts[index] = self._graded(part, give_up=False)

        spread(task, count, thread_count(self.threads))
        return _stacked([parts[index] for index in range(count)])

    def _rows_per_task(self, count: int) -> int:
        return min([simulation.rows_per_task(count) for simulation in self.simulations])

    def _graded(self, X: np.ndarray, give_up: bool) -> _Values:
        batch = self.solve(X, give_up)
        return batch.F, self.grading(batch)


def _stacked(parts: list[_Values]) -> _Values:
    return np.vstack([F for F, _ in parts]), np.vstack([G for _, G in parts])
