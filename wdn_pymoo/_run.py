"""A whole run on any water problem: optimise, verify in EPANET, and choose a design."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from math import isfinite
from typing import Any

import numpy as np

from wdn_pymoo._checkpoint import Checkpoint
from wdn_pymoo._interrupt import Interrupt
from wdn_pymoo._results import NothingFeasible
from wdn_pymoo._search import Search, search
from wdn_pymoo.algorithms._registry import algorithm_name, make_algorithm
from wdn_pymoo.decision._alternatives import OutOfReach
from wdn_pymoo.decision._choice import Choice
from wdn_pymoo.decision._methods import check_method, choose, method_name
from wdn_pymoo.errors import InputError
from wdn_pymoo.front import Front

DEFAULT_SECONDS = 60.0

# Told what is being done, and the share of it that is done (None where that is not known).
Progress = Callable[[str, float | None], None]


@dataclass
class Settings:
    """How to search and to choose. Defaults are filled in on construction, but for the algorithm.

    The budget is ``seconds`` or ``evals``. ``method`` and ``method_settings`` go to ``choose``.
    """

    algorithm: str | None = None
    seconds: float | None = None
    evals: int | None = None
    seed: int = 1
    max_designs: int = 2000
    method: str | None = None
    method_settings: dict[str, Any] = field(default_factory=dict)
    algorithm_settings: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.seconds is not None and self.evals is not None:
            raise InputError("The budget is given both in seconds and in evaluations. Give only one.")
        for name in ("seconds", "evals", "max_designs"):
            value = getattr(self, name)
            if value is not None and not (value > 0 and isfinite(value)):
                raise InputError(f"'{name.replace('_', '-')}' is {value}. Give a number above 0.")
        if self.seed < 0:
            raise InputError(f"The seed is {self.seed}. Give a whole number of 0 or more.")
        if self.seconds is None and self.evals is None:
            self.seconds = DEFAULT_SECONDS
        self.algorithm = None if self.algorithm is None else algorithm_name(self.algorithm)
        self.method = None if self.method is None else method_name(self.method)

    def for_problem(self, problem: Any) -> "Settings":
        """The settings with the default algorithm for this problem, if they name none."""
        return replace(self, algorithm=algorithm_name(self.algorithm, problem.n_obj))

    @property
    def termination(self) -> tuple[str, Any]:
        """The budget as pymoo takes it."""
        return ("time", self.seconds) if self.evals is None else ("n_eval", self.evals)


@dataclass(frozen=True)
class Solution:
    """A verified front and the design chosen from it.

    Attributes
    ----------
    found
        The size of the front before it was thinned and verified.
    choice
        The chosen row of the front, and why it won.
    period_violations
        The limits that the chosen design breaks over the file's whole period. None where no check applies.
    unmet
        If no design meets the method's budget or disagreement point, a message that says so. ``choice`` is
        then the design that comes closest.
    """

    front: Front
    found: int
    choice: Choice
    period_violations: list[str] | None
    unmet: str | None = None


@dataclass(frozen=True)
class Run:
    """A run that has ended. Its outcome is a solution, or the error that describes the closest design.

    ``compared`` has the ``algorithms`` and ``seeds`` of a comparison, whose runs together count as one.
    """

    problem: Any
    settings: Settings
    evaluations: int
    seconds: float
    outcome: Solution | NothingFeasible
    interrupted: bool = False
    compared: dict[str, Any] | None = None

    @property
    def status(self) -> str:
        """``done``, ``infeasible`` or ``interrupted``."""
        if self.interrupted:
            return "interrupted"
        return "done" if isinstance(self.outcome, Solution) and not self.outcome.unmet else "infeasible"


def run(
    problem: Any,
    settings: Settings,
    progress: Progress = lambda step, share: None,
    checkpoint: Checkpoint | None = None,
    interrupt: Interrupt | None = None,
) -> Run:
    """Optimise a water problem. Compiling and the checks in EPANET are outside the budget."""
    settings = settings.for_problem(problem)
    check_method(problem, settings.method, settings.method_settings)
    progress("Preparing (slow the first time)", None)
    algorithm = make_algorithm(settings.algorithm, problem.n_obj, settings.algorithm_settings)
    if hasattr(problem, "prepare"):
        problem.prepare()
    algorithm.setup(problem, termination=settings.termination, seed=settings.seed)
    if interrupt is not None:
        interrupt.listen()
    searched = search(
        algorithm,
        lambda share, evaluations: progress(f"Searching: {evaluations:,} designs", share),
        checkpoint,
        lambda: interrupt is not None and interrupt.asked,
    )
    return conclude(problem, settings, searched, progress)


def conclude(problem: Any, settings: Settings, searched: Search, progress: Progress) -> Run:
    """Verify what a search found, and choose from it."""
    progress("Stopping: checking the front so far" if searched.interrupted else "Checking in EPANET", None)
    outcome: Solution | NothingFeasible
    try:
        outcome = _solve(problem, searched, settings)
    except NothingFeasible as error:
        outcome = error
    return Run(problem, settings, searched.evaluations, searched.seconds, outcome, searched.interrupted)


def _solve(problem: Any, searched: Search, settings: Settings) -> Solution:
    max_designs = settings.max_designs
    try:
        whole = Front(problem, searched.X, searched.F, searched.violation)
        front, found = whole.thin(max_designs).verified(), len(whole)
    except NothingFeasible:
        # EPANET has the last word: a runner-up may hold the limits that the best designs miss by a hair.
        X = np.vstack([searched.X, searched.spare])
        whole = Front(problem, X, *problem.verify(X))
        front, found = whole.thin(max_designs).verified(), len(whole)
    try:
        choice, unmet = choose(front, settings.method, settings.method_settings), None
    except OutOfReach as error:  # the front is still worth keeping
        choice, unmet = error.closest, str(error)
    period = problem.period_violations(choice.x) if getattr(problem, "has_period", False) else None
    return Solution(front, found, choice, period, unmet)
