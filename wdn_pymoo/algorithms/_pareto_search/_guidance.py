"""Rounds in which the problem's guidance proposes the designs: when they are due, and what they spend."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import isotonic_regression

from wdn_pymoo._core.jit import spread, thread_count
from wdn_pymoo.algorithms._guided import checked_options
from wdn_pymoo.algorithms._hints import Effort
from wdn_pymoo.algorithms._pareto_search._archive import Archive
from wdn_pymoo.algorithms._pareto_search._task import Task
from wdn_pymoo.algorithms._pareto_search._waves import aims

# The more evaluations the budget holds for each variable, the more the walkers achieve on their own.
_SHARE_BY_DEPTH = {30: 0.9, 300: 0.7, 3_000: 0.5, 30_000: 0.06, 300_000: 0.005}
_STARTS, _LATER = 0.4, 0.15  # of the guidance's share, for one round at most
_AIMS = 8  # designs that one call is asked to improve
_CALLS = 2  # in a round, unless a time limit lets the threads decide
_FEWEST_TO_SPLIT = 2000  # evaluations
_AT_CONCAVE = 0.5  # the share of calls that aim where the front is concave
_FEWEST_FOR_CONCAVE = 200  # designs in a front, for that
_LEAST_TRUST = 1 / 64


def deserved(task: Task, horizon: float) -> float:
    """The guidance's share of a budget that is expected to hold so many evaluations."""
    if task.hints.share is not None:
        return task.hints.share
    depths, shares = np.log(list(_SHARE_BY_DEPTH)), np.log(list(_SHARE_BY_DEPTH.values()))
    return math.exp(np.interp(math.log(max(horizon / task.problem.n_var, 1)), depths, shares))


@dataclass
class Guidance:
    """The account of a run's guided rounds.

    Attributes
    ----------
    owed
        The share of the budget that they may still take. It grows as the walkers work.
    trust
        Falls with each round that adds nothing to the archive, and makes the rounds rarer.
    """

    rounds: int = 0
    owed: float = 0.0
    trust: float = 1.0

    def is_due(self, task: Task) -> bool:
        """Whether the next round is a guided one."""
        if not self.rounds and task.hints.starts is not None:
            return True
        return task.hints.improve is not None and self.owed > 0

    def allowance(self, task: Task, horizon: float) -> float:
        """The share of the budget that the next round may take."""
        if self.rounds or task.hints.starts is None:
            return _LATER * deserved(task, horizon)
        return task.hints.share or _STARTS * deserved(task, horizon)

    def walked(self, spent: float, share: float) -> None:
        """Note that the walkers spent a part of the budget, of which the guidance deserves ``share``."""
        share *= self.trust
        self.owed += spent * share / (1 - share)

    def guided(self, spent: float, gained: bool) -> None:
        """Note that a guided round took this share of the budget."""
        self.owed -= spent * bool(self.rounds)
        if not gained:
            self.owed = min(self.owed, 0)
        self.trust = min(2 * self.trust, 1) if gained else max(0.7 * self.trust, _LEAST_TRUST)
        self.rounds += 1

    def propose(
        self, task: Task, archive: Archive, evaluations: float, seconds: float, rng: np.random.Generator
    ) -> tuple[np.ndarray, int]:
        """The designs of one round, and the evaluations that working them out took."""
        hints = task.hints
        threads = 1 if hints.evaluate is None else thread_count(hints.threads)
        calls = _CALLS if evaluations >= _FEWEST_TO_SPLIT and hints.evaluate is not None else 1
        if seconds < math.inf:
            calls = threads
        efforts = [
            Effort(evaluations / calls, seconds, seed) for seed in rng.integers(2**63, size=calls).tolist()
        ]
        found = [np.empty(0)] * calls

        def call(index: int) -> None:
            effort = efforts[index]
            if not self.rounds and hints.starts is not None:
                found[index] = checked_options(hints.starts(effort), task.problem, "starts")
            elif hints.improve is not None:
                rows = hints.improve(*_aimed(archive, effort.rng), effort)
                found[index] = checked_options(rows, task.problem, "improve")

        spread(call, calls, threads)
        rank = np.concatenate([np.arange(len(rows)) for rows in found])
        X = np.vstack(found).astype(task.dtype)[np.argsort(rank, kind="stable")]
        return X, sum(effort.spent for effort in efforts)


def _aimed(archive: Archive, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Designs along the front, each with the weights that push straight at it; or else the closest design."""
    n_obj = archive.f.shape[1]
    if not len(archive):
        return archive.members()[0].copy(), np.eye(n_obj)[:1]
    if n_obj == 1:
        return archive.members()[0], 1 / archive.span()[None]
    place, weight, _ = aims(archive, _AIMS, rng)
    if n_obj == 2 and len(archive) >= _FEWEST_FOR_CONCAVE and rng.random() < _AT_CONCAVE:
        place, weight = _where_concave(archive, rng)
    return archive.members(place)[0], weight / archive.span()


def _where_concave(archive: Archive, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Places and weights across one stretch where the front falls behind its convex hull, by its area."""
    x, y = ((archive.f - archive.f.min(axis=0)) / archive.span()).T
    width = np.maximum(np.diff(x), 1e-12)
    hull = isotonic_regression(np.diff(y) / width, weights=width)  # its slopes
    behind = np.maximum(y[1:] - y[0] - np.cumsum(hull.x * width), 0)
    area = np.add.reduceat(behind * width, hull.blocks[:-1]) + 1e-18
    edge = rng.choice(len(area), p=area / area.sum())
    first, last = hull.blocks[edge : edge + 2]
    along = np.r_[0, (np.arange(_AIMS - 2) + rng.random(_AIMS - 2)) / (_AIMS - 2), 1]
    place = np.clip(np.searchsorted(x, x[first] + along * (x[last] - x[first])), first, last)
    normal = np.array([y[first] - y[last], x[last] - x[first]])
    return place, np.tile(normal / normal.sum(), (_AIMS, 1))
