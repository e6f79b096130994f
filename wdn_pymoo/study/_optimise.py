"""Set an algorithm up within the deadline, search, and conclude. No result is written here."""

from collections.abc import Callable
from contextlib import nullcontext

from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from wdn_pymoo.algorithms import make_algorithm
from wdn_pymoo.decision import check_method
from wdn_pymoo.problems import WaterProblem
from wdn_pymoo.study._bound import with_bound
from wdn_pymoo.study._checkpoint import Checkpoint
from wdn_pymoo.study._conclude import conclude
from wdn_pymoo.study._deadline import Deadline
from wdn_pymoo.study._interrupt import Interrupt
from wdn_pymoo.study._outcome import Run
from wdn_pymoo.study._search import carry_over, search
from wdn_pymoo.study._settings import Progress, Settings
from wdn_pymoo.study._stand_ins import Seeded

_SHORTEST_SEARCH = 1.0  # s


def optimise(
    problem: WaterProblem,
    settings: Settings,
    progress: Progress = lambda step, share: None,
    checkpoint: Checkpoint | None = None,
    interrupt: Interrupt | None = None,
    deadline: Deadline | None = None,
    announce: Callable[[str], None] = lambda sentence: None,
) -> Run:
    """Optimise a water problem. ``announce`` is told at the start if the deadline is too near."""
    settings, deadline = settings.for_problem(problem), deadline or Deadline(settings.seconds)
    check_method(problem, settings.method, settings.method_settings)
    progress("Preparing (slow the first time)", None)

    def set_up(problem: Problem) -> Algorithm:
        algorithm = make_algorithm(settings.algorithm, problem.n_obj, settings.algorithm_settings)
        return algorithm.setup(problem, termination=settings.termination, seed=settings.seed)

    algorithm, carried = set_up(problem), None
    if settings.algorithm != "paretosearch":  # which has done so
        problem.prepare()
    if settings.seconds is not None:
        progress("Timing EPANET on the first design", None)
        deadline.measure(problem)
    if checkpoint is not None and checkpoint.is_outdated:
        progress("Checking the checkpoint's designs again", None)
        kept = 0.0 if settings.seconds is None else deadline.for_searching() / 2
        carried = carry_over(algorithm, checkpoint, lambda: deadline.for_searching() - kept)
        algorithm = set_up(Seeded(problem, carried.starts))
    if settings.seconds is not None:
        spent = 0.0 if checkpoint is None else checkpoint.seconds
        seconds = _search_seconds(settings.seconds - spent, deadline, announce)
        algorithm.termination.max_time = min(settings.seconds, spent + seconds)
    if interrupt is not None:
        interrupt.listen()
    progress("Searching: the starting designs", None)
    searched = search(
        algorithm,
        lambda share, evaluations: progress(f"Searching: {evaluations:,} designs", share),
        checkpoint,
        lambda: interrupt is not None and interrupt.asked,
        carried,
    )
    is_saved = checkpoint is not None and not checkpoint.failure
    with interrupt.after_search() if interrupt is not None and is_saved else nullcontext():
        return with_bound(conclude(problem, settings, searched, progress, deadline), progress, deadline)


def _search_seconds(wanted: float, deadline: Deadline, announce: Callable[[str], None]) -> float:
    """As much of the time wanted as leaves enough for the last check."""
    available = deadline.for_searching()
    cause = (
        f"Loading took {deadline.spent():.0f} s, EPANET takes {deadline.one_solve:.2g} s for one design, "
        "and the result must be checked in it"
    )
    if available < min(wanted, _SHORTEST_SEARCH):
        announce(
            f"Warning: the run may take longer than {deadline.limit:.0f} s, and will hardly search. "
            f"{cause}. Give more seconds."
        )
    elif available < 0.9 * wanted:
        announce(f"{cause}. To end within {deadline.limit:.0f} s, the search gets {available:.0f} s.")
    return min(wanted, max(available, _SHORTEST_SEARCH))
