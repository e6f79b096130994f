"""The lower bound on a run's cost, within what its budget spares."""

import math
from dataclasses import replace

from wdn_pymoo.study._deadline import Deadline
from wdn_pymoo.study._outcome import Run, Solution
from wdn_pymoo.study._settings import Progress

_WORK_AN_EVALUATION, _MOST_WORK = 5, 1_000_000  # the most takes about 5 s
_SHARE_OF_SECONDS = 0.1
_MOST_SECONDS = 30.0  # with a budget in evaluations the work ends it first, so that the run repeats


def with_bound(run: Run, progress: Progress, deadline: Deadline) -> Run:
    """The run with a lower bound, if cost is among its objectives and the model can prove one."""
    if run.interrupted or not isinstance(run.outcome, Solution) or "cost" not in run.outcome.front.objectives:
        return run
    spared = _SHARE_OF_SECONDS * (run.settings.seconds or math.inf)
    if (seconds := min(spared, _MOST_SECONDS, deadline.for_checking() / 2)) <= 0:
        return run
    progress("Proving a lower bound on the cost", None)
    work = min(_WORK_AN_EVALUATION * max(run.evaluations, 1), _MOST_WORK)
    bound = run.problem.lower_bound(run.outcome.front, seconds=seconds, work=work)
    return run if bound.gap is None else replace(run, bound=bound)
