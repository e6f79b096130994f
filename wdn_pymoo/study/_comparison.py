"""A study that compares algorithms: many runs, and for each problem the front of all together."""

import warnings
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from wdn_pymoo import __version__
from wdn_pymoo._io.folder import OutputFolder
from wdn_pymoo._io.folder_records import CHECKPOINT, COMPARISON, RUN, write_record
from wdn_pymoo._io.tables import write_csv
from wdn_pymoo.algorithms import make_algorithm
from wdn_pymoo.compare import Comparison, RunsMadeAgain, compare
from wdn_pymoo.errors import InfeasibleError, InputError
from wdn_pymoo.problems import WaterProblem
from wdn_pymoo.study._checkpoint import Checkpoint
from wdn_pymoo.study._conclude import conclude
from wdn_pymoo.study._deadline import Deadline
from wdn_pymoo.study._deliver import EXIT_STATUS, Ending, deliver
from wdn_pymoo.study._destination import COMPARISON_TABLES, FILES, Destination
from wdn_pymoo.study._interrupt import Interrupt
from wdn_pymoo.study._read import Study
from wdn_pymoo.study._schema import Compare
from wdn_pymoo.study._search import Search
from wdn_pymoo.study._settings import Progress
from wdn_pymoo.study._source import Source

FORMAT_VERSION = 1
_RUNS = "runs"


def run_comparison(study: Study, asked: Compare, to: Destination, progress: Progress) -> Ending:
    """Make the runs. ``compare`` saves each as it ends, so the checkpoint only says whose they are."""
    sources = {name: Source.of(study, name) for name in study.variants}
    problems = {name: variant.problem for name, variant in study.variants.items()}
    inputs = [path for source in sources.values() for path in source.files.values()]
    plan: dict[str, object] = {"algorithms": study.rivals, "seeds": asked.seeds}
    if asked.problem_help != "own":  # which is what a checkpoint without the key means
        plan["problem_help"] = asked.problem_help
    whole = {"problems": {name: sources[name].identity() for name in problems}}
    checkpoint = Checkpoint(to.folder, whole | {"settings": asdict(study.settings) | plan}, study.defaults)
    names = [*COMPARISON_TABLES, COMPARISON, CHECKPOINT]
    for name, problem in problems.items():
        names += [Path(name, file).as_posix() for file in (*FILES, *problem.table_names)]
    record = Path(next(iter(problems)), RUN).as_posix()
    with Interrupt(), to.open(inputs, names, checkpoint, record) as folder:
        checkpoint.save({})
        ending = _compare(study, asked, folder, progress, plan, sources, checkpoint.fingerprint)
        if ending.status != EXIT_STATUS["interrupted"]:
            checkpoint.remove()
    return ending


def _compare(
    study: Study,
    asked: Compare,
    folder: OutputFolder,
    progress: Progress,
    plan: dict[str, object],
    sources: dict[str, Source],
    fingerprint: str,
) -> Ending:
    problems = {name: variant.problem for name, variant in study.variants.items()}
    labels = {name: name or Path(problem.network.name).stem for name, problem in problems.items()}
    counts = [0, 0]

    def count(done: int, total: int) -> None:
        counts[:] = done, total
        again = " (saved ones must be made again)" if any(w.category is RunsMadeAgain for w in caught) else ""
        progress(f"Comparing{again}: {done} of {total} runs", done / total)

    def builder(name: str, settings: dict[str, Any]) -> Callable[[Problem], Algorithm]:
        return lambda problem: make_algorithm(name, problem.n_obj, settings)

    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            comparison = compare(
                {labels[name]: problem for name, problem in problems.items()},
                {label: builder(*rival) for label, rival in study.rivals.items()},
                study.settings.termination,
                seeds=asked.seeds,
                executor=asked.workers if asked.workers > 1 else None,
                folder=folder.path / _RUNS,
                progress=count,
                problem_help=asked.problem_help,
            )
    except KeyboardInterrupt:
        saved = f"{counts[0]} of {counts[1]} runs are saved in {folder.path / _RUNS}"
        complaint = f"Interrupted: {saved}. To go on, repeat the command with --resume."
        return Ending([], [complaint], EXIT_STATUS["interrupted"])
    lines, status = [repr(comparison), f"Wrote {', '.join(COMPARISON_TABLES)} in {folder.path}"], 0
    complaints = [f"Warning: {one.message}" for one in caught if one.category in (UserWarning, RunsMadeAgain)]
    all_failed = (comparison.table["status"] == "failed").all()
    with folder.writing(keep=[CHECKPOINT]) as new:
        for name, problem in () if all_failed else problems.items():
            merged = _merged(comparison, labels[name], problem)
            deadline = Deadline(study.settings.seconds)  # as if the search had taken no time
            deadline.keep_back(study.variants[name].judging)
            finished = replace(conclude(problem, study.settings, merged, progress, deadline), compared=plan)
            ending = deliver(
                finished, sources[name], new / name, folder.path / name, progress, fingerprint, deadline
            )
            lines += ["", f"{labels[name]}, all runs together:", *ending.lines]
            complaints += [f"{labels[name]}: {complaint}" for complaint in ending.complaints]
            status = ending.status or status
        for file, table in COMPARISON_TABLES.items():
            write_csv(getattr(comparison, table), new / file)
        write_record(
            new / COMPARISON, {"format_version": FORMAT_VERSION, "versions": {"wdn-pymoo": __version__}}
        )
    if all_failed:
        raise InputError(f"Every run of {study.path} failed. The first: {comparison.table['error'][0]}")
    return Ending(lines, complaints, status)


def _merged(comparison: Comparison, label: str, problem: WaterProblem) -> Search:
    """A problem's runs as one search. They keep no infeasible designs, so the starting ones stand in."""
    runs, starts = comparison.table[comparison.table["problem"] == label], problem.starting_designs()
    try:
        front = comparison.front(label)
        X, F, violation = front.X, front.F, np.zeros(len(front))
    except InfeasibleError:
        X, F, violation = starts, np.zeros((len(starts), problem.n_obj)), np.full(len(starts), np.inf)
    return Search(X, F, violation, starts, int(runs["evaluations"].sum()), float(runs["seconds"].sum()))
