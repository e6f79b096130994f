"""The runs of one call of ``compare`` in its folder: which are there already, and where the others go."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import astuple
from pathlib import Path
from typing import Any

from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from wdn_pymoo import __version__
from wdn_pymoo._core.words import counted
from wdn_pymoo._io.files import FilePath
from wdn_pymoo.compare import _store
from wdn_pymoo.compare._identity import fingerprint
from wdn_pymoo.compare._spread import unspread
from wdn_pymoo.compare._trial import Budget, Label, Trial
from wdn_pymoo.errors import InputError
from wdn_pymoo.front import Objectives


class RunsMadeAgain(UserWarning):
    """Runs are in the folder, but other code or settings made them."""


class RunFolder:
    """A file for each run, named by a hash of all that decides its result."""

    def __init__(
        self,
        folder: FilePath,
        problems: Mapping[str, Problem],
        algorithms: Mapping[tuple[str, str], Algorithm | Trial],
        budget: Budget,
        seeds: Sequence[int],
        policy: str,
    ) -> None:
        hashes = {name: fingerprint(unspread(one), f"The problem '{name}'") for name, one in problems.items()}
        self._folder = _store.open_folder(folder)
        self._problems = problems
        self._paths: dict[Label, Path] = {}
        self._headers: dict[Label, dict[str, Any]] = {}
        for (problem, name), algorithm in algorithms.items():
            if isinstance(algorithm, Trial):
                continue
            settings = fingerprint(algorithm, f"The algorithm '{name}'")
            objectives = list(zip(*astuple(Objectives.of(problems[problem])), strict=True))
            for seed in seeds:
                key = _store.run_key(hashes[problem], settings, budget, seed, policy)
                self._paths[problem, name, seed] = self._folder / f"{key}.npz"
                self._headers[problem, name, seed] = {
                    "problem": problem,
                    "algorithm": name,
                    "seed": seed,
                    "budget": [budget.kind, budget.amount],
                    "problem_help": policy,
                    "objectives": objectives,
                    "problem_hash": hashes[problem],
                    "algorithm_hash": settings,
                }

    def reusable(self) -> dict[Label, Trial]:
        """The finished runs that need not be made again. It warns of those that must."""
        trials, outdated = {}, {}
        for label, path in self._paths.items():
            saved = _store.load(path, "its run is made again") if path.exists() else None
            if saved is None or saved.trial.error:
                continue
            if saved.header["key"] == path.stem and _store.still_holds(saved.trial, self._problems[label[0]]):
                trials[label] = saved.trial
            else:
                outdated[label] = saved.header["wdn-pymoo"]
        if missing := self._paths.keys() - trials.keys():
            others = set(_store.files_in(self._folder)) - set(self._paths.values())
            for saved in map(_store.load, sorted(others)):
                if saved is not None and saved.label in missing and self._was_asked_alike(saved):
                    outdated[saved.label] = saved.header["wdn-pymoo"]
        if outdated:
            warnings.warn(self._why_again(list(outdated.values())), RunsMadeAgain, stacklevel=4)
        return trials

    def _was_asked_alike(self, saved: _store.SavedRun) -> bool:
        asked = self._headers[saved.label]
        return all(saved.header.get(key, asked[key]) == asked[key] for key in ("budget", "problem_help"))

    def _why_again(self, versions: Sequence[str]) -> str:
        cause = "the problem, the algorithm or their code has changed"
        if earlier := sorted(set(versions) - {__version__}):
            cause = f"this is wdn-pymoo {__version__}, not {' or '.join(earlier)}"
        return (
            f"{counted(len(versions), 'saved run')} in {self._folder} must be made again, since {cause}. "
            "Comparison.from_folder() opens saved runs as they are."
        )

    def save(self, label: Label, trial: Trial) -> None:
        """Keep a run. One that was lost with its worker says nothing of the algorithm, and is left out."""
        if trial.error and not trial.raised:
            return
        try:
            _store.save(self._paths[label], trial, self._headers[label])
        except (InputError, TypeError) as error:  # a full disk must not cost the runs that are in memory
            warnings.warn(f"A run was not saved: {error}", stacklevel=4)
