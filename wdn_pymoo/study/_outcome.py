"""How a run ended."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wdn_pymoo._lower_bound import LowerBound
from wdn_pymoo.decision import Choice
from wdn_pymoo.front import Front, NothingFeasible
from wdn_pymoo.problems import Verdict, WaterProblem
from wdn_pymoo.study._settings import Settings

_STILL_IMPROVING = 0.01


@dataclass(frozen=True)
class Solution:
    """A verified front and the design chosen from it.

    Attributes
    ----------
    found
        The size of the front before it was thinned and verified.
    choice
        The chosen row of the front, and why it won.
    verdict
        On the chosen design. It fails only where every design does.
    period_violations
        What the chosen design breaks over a period that was left out. None where no check applies.
    unmet
        If no design meets the method's budget or disagreement point, a message that says so. ``choice`` is
        then the design that comes closest.
    disagreements
        Where the search's engine and EPANET differ on the chosen design.
    checked
        How many designs EPANET solved, if the time did not allow all.
    is_fallback
        Whether EPANET refused the search's front, so that these are repaired, starting and earlier designs.
    """

    front: Front
    found: int
    choice: Choice
    verdict: Verdict
    period_violations: list[str] | None
    unmet: str | None = None
    disagreements: list[str] = field(default_factory=list)
    checked: int | None = None
    is_fallback: bool = False

    @property
    def x(self) -> np.ndarray:
        """The chosen design's variables."""
        return self.front.X[self.choice.row]


@dataclass(frozen=True)
class Run:
    """A run that has ended. Its outcome is a solution, or the error that describes the closest design.

    ``compared`` has the ``algorithms`` and ``seeds`` of a comparison, whose runs together count as one.
    ``late_gain`` is the share by which a single objective improved in the last quarter of the budget.
    """

    problem: WaterProblem
    settings: Settings
    evaluations: int
    seconds: float
    outcome: Solution | NothingFeasible
    interrupted: bool = False
    compared: dict[str, Any] | None = None
    screened: int = 0
    guided: int = 0
    bound: LowerBound | None = None
    late_gain: float = 0.0

    @property
    def was_improving(self) -> bool:
        """Whether more time would probably have given a better design."""
        return self.late_gain > _STILL_IMPROVING and not self.interrupted

    @property
    def status(self) -> str:
        """``done``, ``infeasible`` or ``interrupted``."""
        if self.interrupted:
            return "interrupted"
        outcome = self.outcome
        passes = isinstance(outcome, Solution) and not outcome.unmet and outcome.verdict.holds
        return "done" if passes else "infeasible"
