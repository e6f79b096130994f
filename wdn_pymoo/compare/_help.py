"""The help that a run may take from its problem, and the record of what it took."""

from collections.abc import Callable
from dataclasses import fields, replace
from types import MethodType
from typing import Any

import numpy as np
import pandas as pd
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair

from wdn_pymoo.algorithms import Effort, Hints, hints_of, workers_of
from wdn_pymoo.errors import InputError, did_you_mean

POLICIES = {
    "own": "Each algorithm took the help from the problem that it is set up to take.",
    "all": "Every algorithm was offered all the help from the problem that it has a place for.",
    "none": "No algorithm was offered help from the problem.",
}
KINDS = {
    "starts": "starting designs",
    "guidance": "guided designs",
    "moves": "hints for its moves",
    "workers": "the problem's workers",
}
_KIND_OF_HINT = {"starts": "guidance", "improve": "guidance"} | dict.fromkeys(
    ("neighbours", "prices", "move", "screen"), "moves"
)


def read_policy(policy: str) -> str:
    if not isinstance(policy, str) or policy not in POLICIES:
        raise InputError(f"problem_help is {policy!r:.80}.{did_you_mean(policy, POLICIES)}")
    return policy


class Help:
    """What one run has taken.

    Attributes
    ----------
    guided
        The solves that each call of the problem's guidance made. Several threads may append to it.
    uncounted
        The designs that the problem's workers scored on their own, by their ``n_trials``.
    """

    def __init__(self) -> None:
        self._taken: set[str] = set()
        self.guided: list[int] = []
        self.uncounted = 0

    def __deepcopy__(self, memo: dict[int, object]) -> "Help":
        return self

    def note(self, kind: str) -> None:
        self._taken.add(kind)

    @property
    def kinds(self) -> str:
        return ", ".join(kind for kind in KINDS if kind in self._taken)

    def counted(self, guidance: Callable[..., np.ndarray] | None) -> Callable[..., np.ndarray] | None:
        """``Hints.starts`` or ``Hints.improve``, whose last argument is the effort."""
        if guidance is None:
            return None

        def call(*arguments: Any) -> np.ndarray:
            effort: Effort = arguments[-1]
            before, rows = effort.spent, guidance(*arguments)
            self.guided.append(effort.spent - before)
            return rows

        return call


class _WatchedWorker(Mutation):
    def __init__(self, worker: Mutation | Repair, taken: Help) -> None:
        super().__init__()
        self._worker, self._taken, self.prob = worker, taken, getattr(worker, "prob", 1.0)

    def _do(self, problem: Problem, X: np.ndarray, *args: Any, **kwargs: Any) -> np.ndarray:
        before, tended = getattr(self._worker, "n_trials", 0), self._worker._do(problem, X, *args, **kwargs)
        self._taken.uncounted += getattr(self._worker, "n_trials", 0) - before
        self._taken.note("workers")
        return tended


def _watched_hints(hints: Hints, taken: Help) -> Hints:
    class Watched(Hints):
        def __getattribute__(self, name: str) -> object:
            value = super().__getattribute__(name)
            if name in _KIND_OF_HINT and value is not None:
                taken.note(_KIND_OF_HINT[name])
            return value

    hints = replace(hints, starts=taken.counted(hints.starts), improve=taken.counted(hints.improve))
    return Watched(**{field.name: getattr(hints, field.name) for field in fields(Hints)})


def allowed_hints(problem: Problem, policy: str) -> Hints:
    """Without help there remains the quick way to evaluate, which changes no result."""
    hints = hints_of(problem)
    return Hints(evaluate=hints.evaluate, threads=hints.threads) if policy == "none" else hints


def as_offered(problem: Problem, policy: str, hints: Hints, taken: Help) -> Problem:
    """The problem as an algorithm sees it: the same class and ``evaluate``, with its help watched or gone.

    The problem itself stays whole, since it may need what the algorithm must not see.
    """

    def starting_designs() -> np.ndarray:
        designs = np.empty((0, problem.n_var), int) if policy == "none" else problem.starting_designs()
        if len(designs):
            taken.note("starts")
        return designs

    def workers() -> list[Mutation]:
        return [] if policy == "none" else [_WatchedWorker(worker, taken) for worker in workers_of(problem)]

    shown, watched = object.__new__(type(problem)), _watched_hints(hints, taken)
    vars(shown).update(vars(problem), evaluate=problem.evaluate)
    stand_ins = {
        "starting_designs": starting_designs,
        "workers": workers,
        "hints": MethodType(lambda _: watched, shown),
        "prepare": lambda: None,
    }
    vars(shown).update(
        {name: one for name, one in stand_ins.items() if callable(getattr(problem, name, None))}
    )
    if policy == "none" and getattr(problem, "present_design", None) is not None:
        vars(shown)["present_design"] = None
    return shown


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
