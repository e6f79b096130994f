"""Problems by algorithms by seeds: what is saved already, what is left to run, and where it runs."""

import warnings
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, closing
from functools import partial
from numbers import Integral

from pymoo.core.problem import Problem

from wdn_pymoo._core.keywords import checked_keywords
from wdn_pymoo._core.progress import doing
from wdn_pymoo._io.files import FilePath
from wdn_pymoo.compare import _arguments, _help, _ranks
from wdn_pymoo.compare._arguments import AlgorithmLike, Named, Reference
from wdn_pymoo.compare._comparison import Comparison
from wdn_pymoo.compare._processes import processes
from wdn_pymoo.compare._recorder import run_trial
from wdn_pymoo.compare._reuse import RunFolder
from wdn_pymoo.compare._spread import unspread
from wdn_pymoo.compare._trial import Trial
from wdn_pymoo.compare._workers import ClientLost, ExecutorLike, Workers
from wdn_pymoo.errors import InputError

_BROKEN = (
    "A worker process died, or could not start. In a script, call compare() under "
    "`if __name__ == '__main__':`."
)


@checked_keywords
def compare(
    problems: Named[Problem],
    algorithms: Named[AlgorithmLike],
    termination: tuple[str, float],
    *,
    seeds: int | Iterable[int] = 10,
    executor: "int | ExecutorLike | None" = None,
    folder: FilePath | None = None,
    reference: Reference | Mapping[str, Reference] | None = None,
    progress: Callable[[int, int], None] | None = None,
    problem_help: str = "own",
) -> Comparison:
    """Run every algorithm on every problem with every seed, at an equal budget.

    A run's front is that of all the feasible designs that it evaluates within the budget, whatever its
    population keeps. A run that finds none, or that fails, is a row of the result; failures also warn.

    Parameters
    ----------
    problems
        pymoo problems: one, a list, or a mapping from names.
    algorithms
        Likewise. Each is a pymoo algorithm, a name such as ``"nsga2"``, or a function that takes a problem
        and returns an algorithm.
    termination
        Each run's budget: ``("n_eval", evaluations)`` or ``("time", seconds)``.
    seeds
        A list of seeds, or a number ``n`` for 1 to ``n``.
    executor
        A ``concurrent.futures`` executor, a Dask ``Client``, or a number of processes to start. By default
        the runs are made one by one in this process.
    folder
        Where each run is saved as it ends. A run that is there already, with the same problem, algorithm
        settings, seed and budget, is not made again.
    reference
        The front to measure against, as a :class:`~wdn_pymoo.Front`, as a DataFrame with a column for each
        objective in its natural sign, or as rows of ``F`` in pymoo's signs; for several problems, a mapping
        from their names. By default the problem's ``pareto_front()``, unless it is one of pymoo's own, and
        without one the merged front of all runs.
    progress
        Called with the number of finished runs and the number of all runs, at first and after each run.
    problem_help
        Who gets a problem's starting designs, hints and workers. With ``"own"`` each algorithm takes what it
        is set up to take; ``"all"`` gives each all that it has a place for; ``"none"`` gives none.
        With these two, a seed gives every algorithm the same first designs.

    Returns
    -------
    Comparison
        A ``table`` of the runs, their ``summary``, ``history`` and rank tests, and their fronts.

    Raises
    ------
    WdnError
        If the Dask client is closed or loses its cluster. The error's ``comparison`` has the finished runs.

    Notes
    -----
    A generation that crosses the budget is cut there. ParetoSearch's steps count from the first mark after
    their end. Any other algorithm that bypasses ``problem.evaluate`` is judged by its offspring, its optimum
    and its result, and ``evaluations`` shows any excess. Under a time budget, two untimed steps on a copy
    first load the algorithm's kernels.

    The shared first designs are 100, or half of a smaller budget. Whole variables run from small to large,
    and others are uniform. Under ``"all"`` the problem's starts take up to half of them. A larger population
    gets more of the same sequence, and a smaller one keeps the best.

    A saved run is reused if all of these are unchanged: the seed, budget and ``problem_help``; the data of
    the problem and the algorithm; the code of your own classes and functions in them, with the closures and
    globals that they name; this package's code and the versions of the libraries whose objects they hold; and
    the objectives of three of its designs, which are evaluated again. Names, the executor and ``threads`` do
    not matter. Failed runs are made again. A problem's ``elementwise_runner`` is used only in a serial run.

    Examples
    --------
    >>> from wdn_pymoo import cases
    >>> result = compare(cases.two_loop(), ["nsga2", "amosa"], ("n_eval", 300), seeds=4)
    >>> result.summary["runs"].tolist()
    [4, 4]
    """
    problems = _arguments.read_problems(problems)
    algorithms = _arguments.read_algorithms(algorithms, problems)
    budget, seeds = _arguments.read_budget(termination), _arguments.read_seeds(seeds)
    references = _arguments.read_references(reference, problems)
    policy = _help.read_policy(problem_help)
    if warning := _ranks.power_warning(len(algorithms) // len(problems), len(seeds)):
        warnings.warn(warning, stacklevel=3)
    labels = [(problem, algorithm, seed) for problem, algorithm in algorithms for seed in seeds]
    trials = {label: algorithms[label[:2]] for label in labels if isinstance(algorithms[label[:2]], Trial)}

    with ExitStack() as stack:
        step = stack.enter_context(doing("Comparing"))

        def count() -> None:
            step.show(f"Comparing: {len(trials)} of {len(labels)} runs", len(trials) / max(len(labels), 1))
            if progress is not None:
                progress(len(trials), len(labels))

        workers = _open_workers(executor, stack)
        saved = None if folder is None else RunFolder(folder, problems, algorithms, budget, seeds, policy)
        if saved is not None:
            trials |= saved.reusable()
        missing = [label for label in labels if label not in trials]
        tasks = [(p, partial(run_trial, algorithms[p, a], budget, seed, policy)) for p, a, seed in missing]
        count()
        try:
            for index, trial in stack.enter_context(closing(_run(tasks, problems, workers))):
                label = missing[index]
                trials[label] = trial
                if saved is not None:
                    saved.save(label, trial)
                count()
        except ClientLost as lost:
            kept = "in this error's 'comparison'"
            if folder is not None:
                kept += f", and in {folder}: call compare() again with that folder to make the rest"
            error = ClientLost(f"{lost} {len(trials)} of {len(labels)} runs had finished. They are {kept}.")
            runs = {label: trials.get(label, Trial.failed(lost)) for label in labels}
            error.comparison = Comparison(problems, runs, references, policy)
            raise error from None

    if failed := [label for label in labels if trials[label].error]:
        problem, algorithm, seed = failed[0]
        warnings.warn(
            f"{len(failed)} of {len(labels)} runs failed; see the table's 'error' column. The first is "
            f"{algorithm} on {problem} with seed {seed}: {trials[failed[0]].error}",
            stacklevel=2,
        )
    return Comparison(problems, {label: trials[label] for label in labels}, references, policy)


def _open_workers(executor: "int | ExecutorLike | None", stack: ExitStack) -> Workers | None:
    if executor is None:
        return None
    if isinstance(executor, int | Integral):
        if isinstance(executor, bool) or int(executor) < 1:
            raise InputError(f"executor is {executor}. Give a number of processes, 1 or more.")
        return Workers(stack.enter_context(processes(int(executor))))
    return Workers(executor)


def _run(
    tasks: Sequence[tuple[str, Callable[[Problem], Trial]]],
    problems: Mapping[str, Problem],
    workers: Workers | None,
) -> Generator[tuple[int, Trial], None, None]:
    if workers is None:
        yield from ((index, run(problems[name])) for index, (name, run) in enumerate(tasks))
        return
    needed = dict.fromkeys(name for name, _ in tasks)
    parcels = {name: workers.pack(unspread(problems[name]), f"The problem '{name}'") for name in needed}
    with closing(workers.run((parcels[name], run) for name, run in tasks)) as results:
        for index, value in results:
            if isinstance(value, BrokenExecutor):
                value = Trial(error=_BROKEN)
            yield index, Trial.failed(value) if isinstance(value, Exception) else value
