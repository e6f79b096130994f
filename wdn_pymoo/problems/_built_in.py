"""The base of the models that score designs in kernels of their own."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from wdn_pymoo._io.reads_tables import reads_tables
from wdn_pymoo._io.record import Reading, sentences_of
from wdn_pymoo.hydraulics import is_solving_in_epanet, solving_in_epanet
from wdn_pymoo.problems._base import WaterProblem


def _keep_readings(problem: WaterProblem, readings: list[Reading]) -> None:
    problem.readings = tuple(readings)
    problem.notes = (*sentences_of(readings), *problem.notes)


class BuiltInProblem(WaterProblem):
    """A model with one way to evaluate for the search, and another in EPANET.

    Both lie beneath ``_evaluate``, so that what a user's subclass adds there counts in both.
    With ``reads=True`` in a subclass's definition, its constructor also takes
    the keywords of :func:`~wdn_pymoo.network.table_options`.
    """

    def __init_subclass__(cls, reads: bool = False) -> None:
        if reads:
            cls.__init__ = reads_tables(_keep_readings)(cls.__init__)  # type: ignore[method-assign]

    def _evaluate_in_engine(self, x: np.ndarray, out: dict[str, Any]) -> None:
        """Set ``F`` and ``G``, from the search's engine."""
        raise NotImplementedError

    def _verify(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """``F`` and ``G``, from EPANET."""
        raise NotImplementedError

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        if is_solving_in_epanet():
            with solving_in_epanet(False):  # the model picks its engines itself
                out["F"], out["G"] = self._verify(x)
        else:
            self._evaluate_in_engine(x, out)

    @property
    def _may_take_short_cuts(self) -> bool:
        """Whether hints may go past ``evaluate``: not if it is overridden, or watched by a callback."""
        methods = (self.evaluate, Problem.evaluate), (self._evaluate, BuiltInProblem._evaluate)
        return self.callback is None and all(getattr(now, "__func__", None) is own for now, own in methods)
