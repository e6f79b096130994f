"""ParetoSearch: its rounds, and its face to pymoo."""

import math
import time
from collections.abc import Callable
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.result import Result

from wdn_pymoo._core.jit import spread, thread_count
from wdn_pymoo._core.pace import Pace
from wdn_pymoo.algorithms._base import BaseAlgorithm
from wdn_pymoo.algorithms._help import help_of, is_guided
from wdn_pymoo.algorithms._pareto_search import _k_walk as walk
from wdn_pymoo.algorithms._pareto_search._archive import Archive
from wdn_pymoo.algorithms._pareto_search._guidance import Guidance, deserved
from wdn_pymoo.algorithms._pareto_search._screening import screened_walk
from wdn_pymoo.algorithms._pareto_search._task import Task
from wdn_pymoo.algorithms._pareto_search._waves import LAST_WAVE_ENDS, N_SCOUTS, Wave
from wdn_pymoo.errors import InputError

_SHOWN = 100  # designs in ``opt`` while the run goes on
_FEWEST_ROUNDS = 300
_ROUND_CELLS = 4e6  # variables in all the designs of a round
_STARTS_SHARE = 0.1  # of a time limit, for the starting designs that are not the problem's own
_FEWEST_GUIDED = 8  # designs of a guided round that are evaluated, however late it is


class _Asked(NamedTuple):
    """What ``tell`` must know of the last ``ask``."""

    began: float
    progress: float
    guided: bool = False
    step: tuple[walk.View, np.ndarray, np.ndarray] | None = None  # the view, the walkers, the rises allowed


class ParetoSearch(BaseAlgorithm):
    """Annealing chains and local search around an unbounded archive, for integer problems.

    It takes one to three objectives, and paces itself to the termination's
    evaluations or seconds. A seed and a budget in evaluations give one front, whatever the threads.

    A generation is a round of many evaluations, made inside :meth:`next`; with ``ask`` and ``tell`` it is one
    step of each walker.
    During the run ``opt`` holds up to 100 designs of the archive, and the result holds all.

    Parameters
    ----------
    guided
        Whether to use the problem's ``Hints.starts`` and ``Hints.improve``.
    **kwargs
        Those of pymoo's ``Algorithm``, such as ``callback`` and ``seed``.

    Attributes
    ----------
    n_screened
        How many of the evaluations counted got no further than the problem's ``Hints.screen``.
    n_guided
        How many were solves that the problem's own guidance made.

    Notes
    -----
    A move steps one variable, a connected run or a region of equal values; trades between two places; or
    takes a connected patch from a design nearby on the front. A chain's temperature is measured in its own
    typical step. Its penalty on the square root of the violation rises while it is infeasible, and falls
    while it is not. Guidance gets up to nine tenths of a budget that holds few evaluations for each variable,
    almost none of a large one, and less whenever it brings nothing. A design that is screened out counts as
    an evaluation, and the front is the same with a screen as without.

    Examples
    --------
    >>> from pymoo.optimize import minimize
    >>> from wdn_pymoo import cases
    >>> result = minimize(cases.two_loop(), ParetoSearch(), ("n_eval", 100_000), seed=1)
    >>> print(result.F[:, 0].min())  # the least cost in Fallah-Mehdipour and others (2011)
    416000.0
    """

    n_screened: int = 0
    n_guided: int = 0
    archive: Any  # pymoo's, if the caller gives one

    def __init__(self, guided: bool = True, **kwargs: Any) -> None:
        if not isinstance(guided, bool | np.bool_):
            raise InputError(f"guided is {guided!r}. Give True or False.")
        super().__init__(**kwargs)
        self.guided = bool(guided)

    def _setup(self, problem: Problem, **kwargs: Any) -> None:
        self._task = task = Task(problem, help_of(self))
        self._archive = Archive(problem.n_var, problem.n_obj, task.width, task.dtype)
        self._wave, self._rate, self._reported = Wave(), 0.0, -1
        self._guidance, self.n_guided = Guidance(), 0
        self._asked: _Asked | None = None
        # Compile now, before the clock of a time limit starts.
        help_of(self).prepare()
        empty = np.empty((0, 0))
        self._walkers = walk.Walkers(np.empty(0, np.uint64), empty.astype(task.dtype), *[empty] * 4)
        nobody, view, self.n_screened = np.empty(0, dtype=int), self._archive.view(0), 0
        X, values = np.empty((0, problem.n_var), task.dtype), np.empty((0, task.width))
        task.propose(self._walkers, view, nobody, X, np.empty(0))
        walk.judge(self._walkers, view, nobody, X, np.empty(0), values, 0, self._no_finds(0))
        if task.hints.screen is not None:
            walk.sift(self._walkers, view, nobody, np.empty(0), values, np.empty(0, bool))

    def _seconds_left(self, share: float = 1.0) -> float:
        """Until this share of a time limit is spent; infinite without one."""
        return share * self._budget()[1] - (time.time() - self.start_time)

    def next(self) -> None:
        """Make a round. It bypasses ``ask`` and the evaluator, unless that is one of the caller's own."""
        if type(self.evaluator) is not Evaluator or self.evaluator.callback is not None:
            super().next()
            return
        if not self.is_initialized:
            self._initialize()
        self.advance()

    def _first_designs(self) -> tuple[np.ndarray, int]:
        X, n_own = self._task.starts(self.random_state)
        X = X[: int(np.clip(self._evaluations_left(), 1, len(X)))]
        return X, min(n_own, len(X))

    def _initialize_infill(self) -> Population:
        self._asked = _Asked(time.perf_counter(), 0.0)
        return Population.new(X=self._task.variables(self._first_designs()[0].astype(int)))

    def _initialize_advance(self, infills: Population | None = None, **kwargs: Any) -> None:
        if infills is None:
            began, (X, values) = time.perf_counter(), self._evaluate_first_designs()
            self.evaluator.n_eval += len(X)
        else:
            began, (X, values) = self._answered().began, self._task.told(infills)
        self._rate = len(X) / max(time.perf_counter() - began, 1e-6)
        self._keep(X, values)
        self._starts = X[:3], values[:3]

    def _evaluate_first_designs(self) -> tuple[np.ndarray, np.ndarray]:
        (X, n_own), pace = self._first_designs(), Pace()
        if self._budget()[1] == math.inf:
            return X, self._task.evaluate(X)
        parts = [self._task.evaluate(X[rows]) for rows in pace.slices(n_own, self._seconds_left)]
        rest = X[sum(map(len, parts)) :]
        slices = pace.slices(len(rest), lambda: self._seconds_left(_STARTS_SHARE), at_least=not parts)
        values = np.vstack([*parts, *(self._task.evaluate(rest[rows]) for rows in slices)])
        return X[: len(values)], values

    def _keep(self, X: np.ndarray, values: np.ndarray) -> bool:
        """Offer designs to the archive, and pass those that it takes on to the caller's own."""
        kept = self._archive.add(X, values)
        if self.archive is not None and self.off is None and len(kept):
            self.archive = self.archive.add(self._task.population(X[kept], values[kept]))
        return bool(len(kept))

    def _horizon(self) -> tuple[float, float]:
        """The evaluations that the budget is expected to hold, and the share of it that is spent."""
        evaluations, seconds, rounds = self._budget()
        horizon = min(evaluations, seconds * self._rate, rounds * 20 * self.problem.n_var)
        if horizon < math.inf:
            return horizon, self._progress()
        horizon = 1000.0 * self.problem.n_var  # no end is known: plan for one, and then for a later one
        while horizon <= self.evaluator.n_eval:
            horizon *= 4
        return horizon, self.evaluator.n_eval / horizon

    def _infill(self) -> Population:
        """The designs of a guided round, or one step of every walker."""
        task, began, progress = self._task, time.perf_counter(), self._horizon()[1]
        if self._is_guided_next():
            if len(X := self._guided_designs()):
                self._asked = _Asked(began, progress, guided=True)
                return Population.new(X=task.variables(X.astype(int)))
            self._guidance.guided(self._horizon()[1] - progress, gained=False)
        who, _, scouts = self._plan_round()
        X, allowed = np.empty((len(who), self.problem.n_var), task.dtype), np.empty(len(who))
        view = self._archive.view(scouts)
        task.propose(self._walkers, view, who, X, allowed)
        self._asked = _Asked(time.perf_counter(), self._horizon()[1], step=(view, who, allowed))
        return Population.new(X=task.variables(X.astype(int)))

    def _answered(self) -> _Asked:
        asked, self._asked = self._asked or _Asked(time.perf_counter(), self._progress()), None
        return asked

    def _advance(self, infills: Population | None = None, **kwargs: Any) -> None:
        began, progress = time.perf_counter(), self._horizon()[1]
        if infills is not None:
            self._take_told(self._answered(), *self._task.told(infills))
        elif self._is_guided_next():
            X = self._guided_designs()
            self.evaluator.n_eval += len(X)
            gained = self._keep(X, self._task.evaluate(X))
            self._guidance.guided(max(self._horizon()[1] - progress, 0), gained)
        else:
            who, steps, scouts = self._plan_round()
            made = self._round(who, steps, self._archive.view(steps * scouts))
            self.evaluator.n_eval += made
            self._walked(made, began, progress)

    def _take_told(self, asked: _Asked, X: np.ndarray, values: np.ndarray) -> None:
        if asked.step is not None and len(X) == len(asked.step[1]):
            view, who, allowed = asked.step
            walk.judge(self._walkers, view, who, X, allowed, values, 0, self._no_finds(len(X)))
            self._walked(len(X), asked.began, asked.progress)
        gained = self._keep(X, values)
        if asked.guided:
            self._guidance.guided(max(self._horizon()[1] - asked.progress, 0), gained)

    def _walked(self, count: int, began: float, progress: float) -> None:
        self._rate += 0.3 * (count / max(time.perf_counter() - began, 1e-6) - self._rate)
        horizon, now = self._horizon()
        self._guidance.walked(max(now - progress, 0), deserved(self._task, horizon))

    def _is_guided_next(self) -> bool:
        return is_guided(self) and self._guidance.is_due(self._task)

    def _guided_designs(self) -> np.ndarray:
        """Ask the problem for designs, and count its work. Some budget is kept to evaluate them."""
        horizon, seconds = self._horizon()[0], self._budget()[1]
        share = self._guidance.allowance(self._task, horizon)
        evaluations = self._budget()[0] if seconds < math.inf else horizon
        X, spent = self._guidance.propose(
            self._task,
            self._archive,
            min(share * evaluations, 0.9 * self._evaluations_left()),
            min(share * seconds, 0.9 * self._seconds_left()),
            self.random_state,
        )
        self.evaluator.n_eval += spent
        self.n_guided += spent
        in_time = max(self._seconds_left() * self._rate, _FEWEST_GUIDED)
        return X[: int(min(self._evaluations_left(), in_time, len(X)))]

    def _plan_round(self) -> tuple[np.ndarray, int, int]:
        """The walker of each design in a step, the number of steps, and how many are scouts."""
        (horizon, progress), archive, n_var = self._horizon(), self._archive, self.problem.n_var
        if is_guided(self) and self._task.hints.improve is not None:
            horizon *= 1 - self._guidance.trust * deserved(self._task, horizon)
        annealing = progress < LAST_WAVE_ENDS - 0.005 or not len(archive) or not self._wave.number
        if annealing and not self._wave.begin <= progress < self._wave.end:
            self._wave = self._wave.following(progress, horizon, n_var)
            self._walkers = self._wave.launch(archive, self._starts, self.random_state)
        # Under a time limit a round plans for half of what is left, as if the screen would settle nothing.
        unscreened = self._rate * (1 - self.n_screened / max(self.evaluator.n_eval - self.n_guided, 1))
        wave, left = self._wave, min(self._evaluations_left(), self._seconds_left() * unscreened / 2)
        # Merging costs time for each design in the archive, so a large archive makes for long rounds.
        merging = len(archive) * (2 if self.problem.n_obj == 3 else 0.5)
        longest = horizon / min(_FEWEST_ROUNDS, self._budget()[2])
        size = max(min(longest, max(_ROUND_CELLS / n_var, merging)), 16)
        chains = np.arange(wave.chains).repeat(wave.tries if progress < wave.end else 0)
        if len(chains):
            wave.temper(self._walkers, progress)
            scouts = (math.ceil(len(chains) * 1.15 / 16) * 16 - len(chains)) * bool(len(archive))
        else:
            scouts = int(min(size, 1024) // 16 * 16)
        who = np.r_[chains, wave.chains + np.arange(scouts) % N_SCOUTS]
        who = np.sort(who[: int(np.clip(left, 1, len(who)))])
        return who, max(1, int(min(size, left) // len(who))), scouts

    def _round(self, who: np.ndarray, steps: int, view: walk.View) -> int:
        """Share the walkers among the threads, and merge what they find. Returns the evaluations made."""
        hints = self._task.hints
        threads = 1 if hints.evaluate is None else min(thread_count(hints.threads), max(len(who) // 8, 1))
        found: dict[int, list[np.ndarray]] = {}
        made, screened = [0] * threads, [0] * threads
        end = time.time() + self._seconds_left()  # designs can turn out far slower than those before them

        def is_late() -> bool:
            return time.time() > end

        def run(group: int) -> None:
            own = who[who % threads == group]
            finds = self._no_finds(steps * len(own))
            if hints.screen is None:
                made[group] = self._walk(own, steps, view, finds, is_late)
            else:
                made[group], screened[group] = screened_walk(
                    self._task, self._walkers, view, own, steps, finds, is_late
                )
            found[group] = [part[: finds.filled[0]] for part in finds[:3]]

        spread(run, threads, threads)
        self.n_screened += sum(screened)
        X, values, order = (np.concatenate(parts) for parts in zip(*found.values(), strict=True))
        order = np.argsort(order, kind="stable")
        self._keep(X[order], values[order])
        return sum(made)

    def _no_finds(self, room: int) -> walk.Finds:
        X, values = np.empty((room, self.problem.n_var), self._task.dtype), np.empty((room, self._task.width))
        return walk.Finds(X, values, np.empty(room, int), np.zeros(1, int))

    def _walk(
        self, who: np.ndarray, steps: int, view: walk.View, finds: walk.Finds, is_late: Callable[[], bool]
    ) -> int:
        """Take some walkers through a round, in step with each other. Returns the evaluations made."""
        task, walkers, n_var = self._task, self._walkers, self.problem.n_var
        X, allowed = np.empty((len(who), n_var), task.dtype), np.empty(len(who))
        for step in range(steps if len(who) else 0):
            task.propose(walkers, view, who, X, allowed)
            walk.judge(walkers, view, who, X, allowed, task.evaluate(X), step, finds)
            if is_late():
                return (step + 1) * len(who)
        return steps * len(who)

    def _set_optimum(self) -> None:
        places = np.unique(np.linspace(0, len(self._archive) - 1, _SHOWN).astype(int))
        self.opt = self.pop = self._task.population(*self._archive.members(places))

    def result(self) -> Result:
        """The search so far. It may be asked for at any time.

        Returns
        -------
        pymoo.core.result.Result
            With the whole archive in ``X`` and ``F``.
        """
        if self.is_initialized and self._reported != self.evaluator.n_eval:
            self.opt = self.pop = self._task.population(*self._archive.members())
            if len(self._archive.runners_up[0]):
                self.pop = Population.merge(self.opt, self._task.population(*self._archive.runners_up))
            self._reported = self.evaluator.n_eval
        return super().result()

    def _get_state(self) -> dict[str, Any]:
        X, values = self._archive.members()
        state = {"X": X, "values": values, "tries": self._archive.tries, "rate": self._rate}
        state |= {"start_X": self._starts[0], "start_values": self._starts[1], "wave": asdict(self._wave)}
        state["runner_X"], state["runner_values"] = self._archive.runners_up
        state |= {"screened": self.n_screened, "n_guided": self.n_guided}
        state["guidance"] = asdict(self._guidance) if self.guided else None
        state |= {f"walkers_{name}": part for name, part in self._walkers._asdict().items()}
        return {name: part.copy() if isinstance(part, np.ndarray) else part for name, part in state.items()}

    def _set_state(self, state: dict[str, Any]) -> None:
        self._archive.add(state["X"], state["values"])
        self._archive.tries = np.array(state["tries"])
        self._archive.runners_up = state["runner_X"], state["runner_values"]
        self._starts, self._wave = (state["start_X"], state["start_values"]), Wave(**state["wave"])
        self._walkers = walk.Walkers(*(np.array(state[f"walkers_{name}"]) for name in walk.Walkers._fields))
        self._rate, self.is_initialized = state["rate"], True
        self.n_screened = state.get("screened", 0)
        self.n_guided = state.get("n_guided", 0)
        self.guided = state.get("guidance") is not None  # a run that began without guidance goes on without
        self._guidance = Guidance(**state.get("guidance") or {})
        self._set_optimum()
