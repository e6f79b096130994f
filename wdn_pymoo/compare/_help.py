"""The help that a run may take from its problem, and the record of what it took."""

from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair

from wdn_pymoo.algorithms import Effort, Help, Hints
from wdn_pymoo.errors import InputError, did_you_mean

_ALIKE = " With each seed all began from the same designs, in place of their own sampling."
POLICIES = {
    "own": "Each algorithm took the help from the problem that it is set up to take.",
    "all": "Every algorithm was offered all the help from the problem that it has a place for." + _ALIKE,
    "none": "No algorithm was offered help from the problem." + _ALIKE,
}
KINDS = {
    "starts": "starting designs",
    "guidance": "guided designs",
    "moves": "hints for its moves",
    "workers": "the problem's workers",
    "sampling": "first designs of its own, since it does not ask for them",
}
_KIND_OF_HINT = {"starts": "guidance", "improve": "guidance"} | dict.fromkeys(
    ("neighbours", "prices", "move", "screen"), "moves"
)


def read_policy(policy: str) -> str:
    if not isinstance(policy, str) or policy not in POLICIES:
        raise InputError(f"problem_help is {policy!r:.80}.{did_you_mean(policy, POLICIES)}")
    return policy


class RunHelp(Help):
    """What ``compare`` hands to one run under a policy, and the record of what the run took.

    Under ``all`` the problem's starts are among the shared first designs, and are not offered again.

    Attributes
    ----------
    guided
        The solves that each call of the problem's guidance made. Several threads may append to it.
    """

    def __init__(self, problem: Problem, policy: str, tap: Callable[[Hints], Hints]) -> None:
        """``tap`` lets the run's recorder see what goes through the hints' short cut."""
        super().__init__(problem)
        self.policy = policy
        self.for_all = policy == "all"
        self.guided: list[int] = []
        self._taken: set[str] = set()
        self._workers: list[tuple[Mutation | Repair, int]] = []
        hints = tap(super().hints())
        if policy == "none":  # there remains the quick way to evaluate, which changes no result
            hints = Hints(evaluate=hints.evaluate, threads=hints.threads)
        self._hints = replace(hints, starts=self._counted(hints.starts), improve=self._counted(hints.improve))
        self._watched = _watched(
            replace(self._hints, starts=None) if self.for_all else self._hints, self.note
        )

    def __deepcopy__(self, memo: dict[int, object]) -> "RunHelp":
        return self

    def hints(self) -> Hints:
        return self._watched

    def starting_designs(self) -> list[np.ndarray]:
        return self._noted_starts() if self.policy == "own" else []

    def present_design(self) -> np.ndarray | None:
        return super().present_design() if self.policy == "own" else None

    def workers(self) -> list[Mutation | Repair]:
        workers = [] if self.policy == "none" else super().workers()
        self._workers += [(worker, getattr(worker, "n_trials", 0)) for worker in workers]
        if workers:
            self.note("workers")
        return workers

    def prepare(self) -> None:
        """``compare`` has done that, before its recorder could count the evaluations that it takes."""

    def for_first_designs(self) -> tuple[np.ndarray | None, list[np.ndarray], Hints]:
        """The present design, the starting designs and the hints that go into the shared first designs."""
        if not self.for_all:
            return None, [], Hints()
        return super().present_design(), self._noted_starts(), _watched(self._hints, self.note)

    def _noted_starts(self) -> list[np.ndarray]:
        if designs := super().starting_designs():
            self.note("starts")
        return designs

    def note(self, kind: str) -> None:
        self._taken.add(kind)

    @property
    def kinds(self) -> str:
        return ", ".join(kind for kind in KINDS if kind in self._taken)

    @property
    def uncounted(self) -> int:
        """The designs that the problem's workers scored on their own, by their ``n_trials``."""
        return sum(getattr(worker, "n_trials", 0) - before for worker, before in self._workers)

    def _counted(self, guidance: Callable[..., np.ndarray] | None) -> Callable[..., np.ndarray] | None:
        """``Hints.starts`` or ``Hints.improve``, whose last argument is the effort."""
        if guidance is None:
            return None

        def call(*arguments: Any) -> np.ndarray:
            effort: Effort = arguments[-1]
            before, rows = effort.spent, guidance(*arguments)
            self.guided.append(effort.spent - before)
            return rows

        return call


def _watched(hints: Hints, note: Callable[[str], None]) -> Hints:
    class Watched(Hints):
        def __getattribute__(self, name: str) -> object:
            value = super().__getattribute__(name)
            if name in _KIND_OF_HINT and value is not None:
                note(_KIND_OF_HINT[name])
            return value

    return Watched(**{field.name: getattr(hints, field.name) for field in fields(Hints)})


def describe(policy: str, summary: pd.DataFrame) -> list[str]:
    """Sentences on who had help from the problem, and on the work that the budget does not count."""
    notes = [POLICIES.get(policy, "The saved runs do not state one rule on help from the problem.")]
    for row in summary[summary["help"] != ""].itertuples():
        where = f" on {row.problem}" if summary["problem"].nunique() > 1 else ""
        note = f"{row.algorithm}{where} had {', '.join(KINDS[kind] for kind in row.help.split(', '))}."
        if row.guided:
            note += f" {row.guided:,.0f} of a run's evaluations were solves of the guidance."
        if row.uncounted:
            note += f" The workers scored {row.uncounted:,.0f} designs a run that the budget does not count."
        notes.append(note)
    return notes if len(notes) > 1 or policy in ("none", "") else ["No algorithm took help from the problem."]
