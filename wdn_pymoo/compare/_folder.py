"""A folder of saved runs as one comparison, whichever release made them."""

import warnings
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.problem import Problem

from wdn_pymoo._io.files import FilePath
from wdn_pymoo.compare import _store
from wdn_pymoo.compare._store import SavedRun
from wdn_pymoo.compare._trial import Label, Trial
from wdn_pymoo.errors import InputError, did_you_mean


class _Criterion(NamedTuple):
    name: str
    maximize: bool
    unit: str


class _SavedProblem(Problem):
    """What saved runs tell of their problem: its size and, since version 3, its objectives."""

    def __init__(self, runs: Sequence[SavedRun]) -> None:
        widths = [run.trial.X.shape[1] for run in runs if run.trial.X.ndim == 2]
        super().__init__(n_var=max(widths, default=0), n_obj=runs[0].n_obj)
        self.criteria = [_Criterion(*one) for one in runs[0].header.get("objectives", ())]

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        raise InputError("Saved runs do not hold their problem. Use Comparison.from_folder(folder, problem).")


def read_folder(
    folder: FilePath, given: Mapping[str, Problem] | Problem
) -> tuple[dict[str, Problem], dict[Label, Trial], str]:
    """The problems, the runs, and the ``problem_help`` that all of them state, if there is one."""
    runs = _runs_in(Path(folder).expanduser())
    saved_names = list(dict.fromkeys(run.label[0] for run in runs))
    if isinstance(given, Problem):
        if len(saved_names) > 1:
            raise InputError(f"Give 'problems' as a mapping from the saved names: {', '.join(saved_names)}.")
        given = {saved_names[0]: given}
    for name in given:
        if name not in saved_names:
            raise InputError(f"{folder} has no runs on a problem '{name}'.{did_you_mean(name, saved_names)}")
    problems = {}
    trials: dict[Label, Trial] = {}
    for name, together in _on_equal_terms(runs).items():
        problems[name] = _problem(name, together, given.get(together[0].label[0]))
        for algorithm, own in _by_algorithm(together).items():
            trials |= {(name, algorithm, run.label[2]): run.trial for run in own}
    policies = {run.header.get("problem_help", "") for run in runs}
    return problems, trials, policies.pop() if len(policies) == 1 else ""


def _runs_in(folder: Path) -> list[SavedRun]:
    """The oldest first. A study keeps its runs in ``runs`` within its output folder."""
    paths = _store.files_in(folder / "runs" if (folder / "runs").is_dir() else folder)
    runs = [run for path in paths if (run := _store.load(path, "it is left out")) is not None]
    if not runs:
        raise InputError(f"{folder} holds no saved runs. Give the 'folder' of compare(), or a study's --out.")
    return runs


def _terms(run: SavedRun) -> tuple[str, ...]:
    kind, amount = run.header["budget"]
    return (
        f"{amount:,.10g} {'seconds' if kind == 'time' else 'evaluations'}",
        f"help: {run.header['problem_help']}" if "problem_help" in run.header else "",
        f"wdn-pymoo {run.header['wdn-pymoo']}",
    )


def _on_equal_terms(runs: Sequence[SavedRun]) -> dict[str, list[SavedRun]]:
    """Runs are ranked together only if their problem, budget, help and release are the same."""
    groups: dict[Hashable, list[SavedRun]] = {}
    for run in runs:
        problem = run.label[0], run.header.get("problem_hash"), run.n_obj
        groups.setdefault((problem, _terms(run)), []).append(run)
    names = []
    for first, *_ in groups.values():
        namesakes = [_terms(run) for run in runs if run.label[0] == first.label[0]]
        columns = zip(_terms(first), zip(*namesakes, strict=True), strict=True)
        unlike = [term for term, all_terms in columns if term and len(set(all_terms)) > 1]
        names.append(first.label[0] + (f" ({', '.join(unlike)})" if unlike else ""))
    return dict(zip(_numbered(names), groups.values(), strict=True))


def _by_algorithm(runs: Sequence[SavedRun]) -> dict[str, list[SavedRun]]:
    """Before version 3, only a seed that comes again shows that a name had other settings."""
    groups: dict[Hashable, list[SavedRun]] = {}
    seen: Counter[Label] = Counter()
    for run in runs:
        seen[run.label] += 1
        settings = run.header.get("algorithm_hash", seen[run.label])
        groups.setdefault((run.label[1], settings), []).append(run)
    names = _numbered([own[0].label[1] for own in groups.values()])
    by_seed = (sorted(own, key=lambda run: run.label) for own in groups.values())
    return dict(zip(names, by_seed, strict=True))


def _numbered(names: Sequence[str]) -> list[str]:
    counts = [names[: at + 1].count(name) for at, name in enumerate(names)]
    return [name if count == 1 else f"{name} ({count})" for name, count in zip(names, counts, strict=True)]


def _problem(name: str, runs: Sequence[SavedRun], given: Problem | None) -> Problem:
    if given is None:
        return _SavedProblem(runs)
    if given.n_obj == runs[0].n_obj and all(_store.still_holds(run.trial, given) for run in runs):
        return given
    warnings.warn(
        f"The problem given for '{name}' does not score the saved designs as their runs did, so they are "
        "shown without it.",
        stacklevel=4,
    )
    return _SavedProblem(runs)
