"""From what a search found to a verified front and a chosen design."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from wdn_pymoo._core import pareto
from wdn_pymoo._core.pace import extras_within
from wdn_pymoo.decision import OutOfReach, choose
from wdn_pymoo.front import Front, NothingFeasible, total_violation
from wdn_pymoo.problems import WaterProblem
from wdn_pymoo.study._closest import closest
from wdn_pymoo.study._deadline import Deadline
from wdn_pymoo.study._last_check import LastCheck
from wdn_pymoo.study._outcome import Run, Solution
from wdn_pymoo.study._repair import passes, repair
from wdn_pymoo.study._search import Search
from wdn_pymoo.study._settings import Progress, Settings

_MOST_CHOICES = 10  # from one front, where the chosen designs fail as files
_FEWEST_FALLBACKS = 3  # designs to try in place of a refused front, whatever the time
_FINISHING_SHARE = 0.7  # of the time left, for the model's last improvement
_WORTH_REPAIRING = 0.002  # the share of the first objective that a refusal must have lost


def conclude(
    problem: WaterProblem, settings: Settings, searched: Search, progress: Progress, deadline: Deadline
) -> Run:
    """Verify what a search found, and choose from it."""
    step = "Stopping: checking the front so far" if searched.interrupted else "Checking in EPANET"
    progress(step, None)
    with extras_within(lambda: _FINISHING_SHARE * deadline.for_checking()):
        searched = _with_finished(problem, searched)
    searched = _trimmed(problem, searched, settings.max_designs, deadline)

    def new_check() -> LastCheck:
        return LastCheck(
            problem,
            deadline.for_checking,
            lambda done, of: progress(f"{step}: {done:,} of {of:,}", done / of),
        )

    outcome: Solution | NothingFeasible | None = None
    failed: list[LastCheck] = []
    for check, found in _checks(problem, searched, settings.max_designs, new_check):
        progress("Checking the chosen design", None)
        if outcome := _choose(problem, check, found, settings, deadline):
            outcome = _with_repaired(problem, searched, check, outcome, settings, deadline, progress)
            outcome = replace(outcome, is_fallback=bool(failed))
            break
        failed.append(check)
    if outcome is None:
        X, violation = np.vstack([one.X for one in failed]), np.concatenate([one.violation for one in failed])
        outcome = closest(problem, X[violation > 0], violation[violation > 0], deadline.for_checking)
    costs = searched.evaluations, searched.seconds
    run = Run(
        problem, settings, *costs, outcome, searched.interrupted, None, searched.screened, searched.guided
    )
    return replace(run, late_gain=_late_gain(searched)) if problem.n_obj == 1 else run


def _late_gain(searched: Search) -> float:
    """As a share of the value before. It is 1 if no design had held until then."""
    early, last = searched.before_last_quarter, searched.F[searched.violation <= 0, 0].min(initial=np.inf)
    if not last < early:
        return 0.0
    return 1.0 if np.isinf(early) else float((early - last) / max(abs(early), abs(last)))


def _measurable(problem: WaterProblem, front: Front) -> Front:
    """Without the designs that gain nothing measurable on one that is better in the first objective.

    A design that lacks nothing stays, since it passes where the other fails.
    """
    least = np.array([problem.resolutions.get(name, 0.0) for name in front.objectives])
    if not least.any():
        return front
    kept: list[int] = []
    for row in np.argsort(front.F[:, 0], kind="stable").tolist():
        alike = (front.F[kept] <= front.F[row] + least).all(axis=1)
        if alike.any() and (front.F[row, least > 0] == 0).all():
            kept = [other for other, goes in zip(kept, alike, strict=True) if not goes or other == kept[0]]
        elif alike.any():
            continue
        kept.append(row)
    return front._take(np.sort(kept))


def _with_finished(problem: WaterProblem, searched: Search) -> Search:
    """The search's designs, and what the model makes of the best one in the first objective."""
    if not len(feasible := np.flatnonzero(searched.violation <= 0)):
        return searched
    best = searched.X[feasible[np.argmin(searched.F[feasible, 0])]]
    if np.array_equal(finished := problem.finished(best.copy()), best):
        return searched
    F, G = problem.evaluate(finished[None], return_values_of=["F", "G"])
    return replace(
        searched,
        X=np.vstack([searched.X, finished]),
        F=np.vstack([searched.F, F]),
        violation=np.concatenate([searched.violation, total_violation(F, G)]),
    )


def _trimmed(problem: WaterProblem, searched: Search, max_designs: int, deadline: Deadline) -> Search:
    """With the front as the model trims it. The designs as they were become spare ones."""
    if type(problem).trimmed is WaterProblem.trimmed or not (searched.violation <= 0).any():
        return searched
    front = Front(problem, searched.X, searched.F, searched.violation).thin(max_designs)
    X = problem.trimmed(front.X, deadline.for_checking() / 2)
    if np.array_equal(X, front.X):
        return searched
    F, G = problem.evaluate(X, return_values_of=["F", "G"])
    return replace(
        searched, X=X, F=F, violation=total_violation(F, G), spare=np.vstack([front.X, searched.spare])
    )


def _with_repaired(
    problem: WaterProblem,
    searched: Search,
    check: LastCheck,
    solution: Solution,
    settings: Settings,
    deadline: Deadline,
    progress: Progress,
) -> Solution:
    """Where EPANET has refused the search's best design in the first objective, add its repair."""
    if not len(feasible := np.flatnonzero(searched.violation <= 0)):
        return solution
    best, front = feasible[np.argmin(searched.F[feasible, 0])], solution.front
    value, safe = front.F[:, 0].min(), front.X[front.F[:, 0].argmin()]
    if (
        value - searched.F[best, 0] <= _WORTH_REPAIRING * abs(value)
        or (searched.X[best] == front.X).all(1).any()
    ):
        return solution
    progress("Repairing the best design, which EPANET refuses", None)
    repaired = repair(problem, searched.X[best], safe, deadline.for_checking)
    if np.array_equal(repaired, safe) or not passes(problem, repaired):
        return solution
    check.solve(repaired[None])
    return _choose(problem, check, solution.found, settings, deadline) or solution


def _checks(
    problem: WaterProblem, searched: Search, max_designs: int, new_check: Callable[[], LastCheck]
) -> Iterator[tuple[LastCheck, int | None]]:
    """Designs solved in EPANET: the search's front with its size, then ever safer ones to fall back on."""
    starts, feasible = problem.starting_designs(), searched.violation <= 0
    if feasible.any():
        whole, check = Front(problem, searched.X, searched.F, searched.violation), new_check()
        check.solve_front(whole.thin(max_designs))
        yield check, len(whole)
    # EPANET has the last word: a runner-up may hold the limits that the best designs miss by a hair.
    near = searched.X[~feasible][np.argsort(searched.violation[~feasible], kind="stable")]
    X, check = np.vstack([near[:1], starts, searched.spare, near[1:], searched.X[feasible]]), new_check()
    check.solve(X[pareto.distinct(X, np.arange(len(X)))], _FEWEST_FALLBACKS)
    yield check, None
    if check.any_holds:
        check = new_check()
        check.solve(starts, _FEWEST_FALLBACKS)
        yield check, None


def _choose(
    problem: WaterProblem, check: LastCheck, found: int | None, settings: Settings, deadline: Deadline
) -> Solution | None:
    """A choice that holds as a file too. None if there is none, or too many fail."""
    for turn in range(_MOST_CHOICES):
        if not check.any_holds or (turn > 1 and deadline.left() < 0):
            break
        whole = _measurable(problem, check.front())
        front = whole.thin(settings.max_designs)
        try:
            choice, unmet = choose(front, settings.method, settings.method_settings), None
        except OutOfReach as error:  # the front is still worth keeping
            choice, unmet = error.closest, str(error)
        x = front.X[choice.row]
        verdict = problem.verdict(x)
        if not (verdict.holds or verdict.is_unavoidable):
            check.refuse(x)
            continue
        period: list[str] | None = [] if problem.holds_period else None
        if problem.has_period:
            period = problem.period_violations(x)
        differences = problem.disagreements(x)
        checked = len(check.X) if check.is_cut_short else None
        return Solution(front, found or len(whole), choice, verdict, period, unmet, differences, checked)
    return None
