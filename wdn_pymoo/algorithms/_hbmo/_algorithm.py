"""The life of the colony."""

import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.selection import Selection

from wdn_pymoo.algorithms._base import BaseAlgorithm
from wdn_pymoo.algorithms._first import SamplingLike, checked_sampling, first_designs
from wdn_pymoo.algorithms._hbmo._mating import BroodCrossover, MatingFlight
from wdn_pymoo.algorithms._hbmo._ranking import Bees, fittest, levels, royal
from wdn_pymoo.algorithms._hbmo._workers import checked_workers, general_workers
from wdn_pymoo.algorithms._help import help_of
from wdn_pymoo.algorithms._operators import graded_designs, integer_bounds, mutate, repaired, seeded_designs
from wdn_pymoo.algorithms._settings import operator, switch, whole
from wdn_pymoo.errors import InputError

_MEMORY = 0.9  # the weight that a worker's record keeps from one flight to the next
_SHARED_EVENLY = 0.3  # of the broods, so that a worker who has failed is still tried
_KEPT = ("X", "F", "G", "H")
_PLAIN: dict[str, Any] = {"sampling": "uniform"}
_PLAIN |= dict.fromkeys(("elitism", "problem_workers", "starts", "guided"), False)


class HBMO(BaseAlgorithm):
    """Honey-bee mating optimisation (Bozorg Haddad and others, 2006), for one or more objectives.

    In each generation a queen flies among the drones, broods are bred from her and the sperm she has stored,
    and a worker tends each brood before it is evaluated. The best broods replace the queen and the drones.
    With several objectives the queens are an archive of designs that none dominates. A feasible design beats
    an infeasible one, and of two infeasible ones the smaller violation wins. Variables are binary, integer
    or real, as the problem's ``vtype`` says. :meth:`plain` leaves out our additions.

    Parameters
    ----------
    n_drones, n_broods
        The size of the colony, and the evaluations in each generation.
    n_queens
        The most designs in the archive, with several objectives.
    flight
        A pymoo ``Selection`` of the parents. By default a :class:`MatingFlight`.
    crossover
        A pymoo ``Crossover``. Its first parent is the queen.
    workers
        pymoo ``Mutation`` or ``Repair`` operators. By default general ones for the type of variable.
    mutation
        One such operator as the only worker.
    repair
        A pymoo ``Repair``, for every design before it is evaluated.
    problem_workers
        Add to the general workers those that the problem's ``workers()`` returns, if it has that method.
    elitism
        Drones stay until better broods push them out. Otherwise each generation's broods are the next drones.
    sampling
        A pymoo ``Sampling``, or rows of variables, to start from. Random designs fill up the colony: of
        whole variables, ones that run from small to large, unless this is ``"uniform"``.
    starts, guided
        Unless ``sampling`` gives designs: start from the problem's ``starting_designs()`` and
        ``present_design``, and from the designs of its hints.

    Attributes
    ----------
    workers, worker_shares
        After ``setup``: the workers, and the share of the next broods that each is to tend.

    Notes
    -----
    The general workers are a step, a transfer between two variables and a difference of two drones; for
    reals, polynomial mutation, normal noise and that difference. 70% of the broods go to workers by their
    recent success, and the rest evenly. A brood that equals the queen replaces her.

    Examples
    --------
    >>> from pymoo.optimize import minimize
    >>> from wdn_pymoo import cases
    >>> result = minimize(cases.two_loop_shortage(1), HBMO(), ("n_eval", 500), seed=1)
    >>> print(-result.F[0].round(3))  # the score in Solgi and others (2015)
    1.0
    """

    def __init__(
        self,
        n_drones: int = 110,
        n_broods: int = 110,
        *,
        n_queens: int = 200,
        flight: Selection | None = None,
        crossover: Crossover | None = None,
        workers: Sequence[Mutation | Repair] | None = None,
        mutation: Mutation | None = None,
        repair: Repair | None = None,
        problem_workers: bool = True,
        elitism: bool = True,
        sampling: SamplingLike = None,
        starts: bool = True,
        guided: bool = True,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.n_drones, self.n_broods = whole("n_drones", n_drones, 2), whole("n_broods", n_broods)
        self.n_queens = whole("n_queens", n_queens)
        self.flight = operator("flight", flight, Selection) or MatingFlight()
        self.crossover = operator("crossover", crossover, Crossover) or BroodCrossover()
        self.repair = operator("repair", repair, Repair)
        if operator("mutation", mutation, Mutation) is not None:
            if workers is not None:
                raise InputError("HBMO: give workers or mutation, not both. A mutation is a single worker.")
            workers = [mutation]
        self._given_workers = None if workers is None else checked_workers(workers)
        self.sampling = checked_sampling(sampling)
        self.problem_workers = switch("problem_workers", problem_workers)
        self.elitism = switch("elitism", elitism)
        self.starts, self.guided = switch("starts", starts), switch("guided", guided)

    @classmethod
    def plain(cls, **settings: Any) -> Self:
        """The original method: a random colony, flights by difference in fitness, and general workers.

        Only the queen outlives a generation, and it takes nothing from the problem but evaluations.
        ``settings`` are those of the class, and can put any one addition back.

        Returns
        -------
        HBMO
            With those settings.
        """
        settings.setdefault("flight", MatingFlight(ranked=False))
        return cls(**_PLAIN | settings)

    def _setup(self, problem: Problem, **kwargs: Any) -> None:
        if getattr(problem, "vars", None):
            raise InputError("HBMO takes variables of one type. Give the problem n_var, xl, xu and vtype.")
        if not all(isinstance(bound, np.ndarray) and np.isfinite(bound).all() for bound in problem.bounds()):
            raise InputError("HBMO needs finite bounds. Give the problem 'xl' and 'xu'.")
        kind = np.dtype(problem.vtype or float).kind
        self._type: type = bool if kind == "b" else np.int64 if kind in "iu" else float
        self._bounds = problem.bounds() if self._type is float else integer_bounds(problem)
        self.workers = list(self._given_workers or general_workers(self._type is not float))
        if help_of(self).for_all or (self.problem_workers and not self._given_workers):
            self.workers += help_of(self).workers()
        self._record = np.zeros((2, len(self.workers)))  # each worker's rewards and broods, fading

    @property
    def worker_shares(self) -> np.ndarray:
        rate = (self._record[0] + 1e-9) / (self._record[1] + 1)
        return _SHARED_EVENLY / len(rate) + (1 - _SHARED_EVENLY) * rate / rate.sum()

    def _valid(self, X: np.ndarray) -> np.ndarray:
        X = np.rint(X) if X.dtype.kind == "f" and self._type is not float else X
        return np.clip(X, *self._bounds).astype(self._type, copy=False)

    def _repaired(self, X: np.ndarray) -> np.ndarray:
        return self._valid(repaired(self, X))

    def _initialize_infill(self) -> Population:
        problem, random = self.problem, self.random_state
        given = first_designs(self, self.n_drones)
        count = int(max(min(self.n_drones, self._evaluations_left()), 1))
        if self._type is float:
            X = random.uniform(*self._bounds, (count, problem.n_var))
        elif isinstance(self.sampling, str):
            X = random.integers(*self._bounds, (count, problem.n_var), endpoint=True)
        elif self.starts:
            X = seeded_designs(problem, count, random, help_of(self).present_design())
        else:
            X = graded_designs(self._bounds[0], self._bounds[1], count, random)
        return Population.new("X", self._repaired(self._valid(np.vstack([*given, X])[:count])))

    def _initialize_advance(self, infills: Population | None = None, **kwargs: Any) -> None:
        bees = Bees.of(infills)
        bees = bees._replace(X=self._valid(bees.X))
        self._select(np.asarray(infills), bees, levels(bees))

    # A generation, by the five stages of Bozorg Haddad and others (2006). Solgi and others (2015) cite them.

    def _infill(self) -> Population:
        count = int(max(min(self.n_broods, self._evaluations_left()), 1))
        # 1. The mating flight: the queen stores the sperm of drones, each with the chance exp(-gap / speed).
        parents = self.flight(
            self.problem,
            self.pop,
            math.ceil(count / self.crossover.n_offsprings),
            n_parents=self.crossover.n_parents,
            random_state=self.random_state,
            algorithm=self,
            queens=self._queens,
            level=self._level,
        )
        # 2. Broods are bred by crossing her genes with theirs.
        broods = self.crossover(self.problem, parents, random_state=self.random_state, algorithm=self)
        # 3. Workers tend the broods.
        return self._tended(self._valid(broods[:count].get("X")))

    def _advance(self, infills: Population | None = None, **kwargs: Any) -> None:
        if infills is None or not len(infills):
            return
        broods = Bees.of(infills)
        bees = broods._replace(X=self._valid(broods.X)).join(self._bees)  # broods first: they win ties
        level = levels(bees)
        # 4. Each worker's fitness follows what it did for its broods.
        self._reward_workers(infills, broods, level)
        # 5. Fitter broods replace the queen, and the others the drones.
        members = np.concatenate([np.asarray(infills), np.asarray(self.pop)])
        if not self.elitism:  # the queens stand first in the colony, and the drones after them die
            alive = np.arange(len(infills) + len(self._queens))
            members, bees, level = members[alive], bees.take(alive), levels(bees.take(alive))
        self._select(members, bees, level)

    def _tended(self, X: np.ndarray) -> Population:
        """The broods after one worker each, drawn by its fitness."""
        random = self.random_state
        tended_by = random.choice(len(self.workers), len(X), p=self.worker_shares)
        for at, worker in enumerate(self.workers):
            if len(rows := np.flatnonzero(tended_by == at)):
                tended = mutate(worker, self.problem, X[rows], random, algorithm=self, drones=self._bees.X)
                X[rows] = self._valid(tended)
        broods = Population.new("X", self._repaired(X))
        for brood, at in zip(broods, tended_by.tolist(), strict=True):
            brood.data["worker"] = at
        return broods

    def _reward_workers(self, infills: Population, broods: Bees, level: np.ndarray) -> None:
        """A worker earns 1 for a new queen, and a little for a brood that is better than the middle drone."""
        count = len(infills)
        known = {row.tobytes() for row in self._bees.F[self._bees.violation == 0]}
        fresh = np.array([row.tobytes() not in known for row in broods.F]) | (broods.violation > 0)
        reward = fresh * ((level[:count] == 0) + 0.1 * (level[:count] < np.median(level[count:])))
        tended_by = np.array([brood.data.get("worker", -1) for brood in infills])
        for at in range(len(self.workers)):
            mine = tended_by == at
            self._record[:, at] = _MEMORY * self._record[:, at] + [reward[mine].sum(), mine.sum()]

    def _select(self, members: np.ndarray, bees: Bees, level: np.ndarray) -> None:
        """Keep the queens, and then the best others as drones."""
        queens, drones = royal(bees, level, self.n_queens), fittest(bees, level, self.n_drones)
        rows = np.concatenate([queens, drones[~np.isin(drones, queens)]])
        self.pop, self._bees = members[rows].view(Population), bees.take(rows)
        self._level, self._queens = level[rows], np.arange(len(queens))

    def _set_optimum(self) -> None:
        self.opt = self.pop[self._queens]

    def _get_state(self) -> dict[str, Any]:
        state = {name: np.array([one.get(name) for one in self.pop]) for name in _KEPT}
        return state | {
            "level": self._level.copy(),
            "queens": self._queens.copy(),
            "record": self._record.copy(),
        }

    def _set_state(self, state: dict[str, Any]) -> None:
        self.pop = Population.new(**{name: np.array(state[name]) for name in _KEPT})
        for one in self.pop:
            one.evaluated.update(_KEPT[1:])
        bees = Bees.of(self.pop)
        self._bees = bees._replace(X=self._valid(bees.X))
        self._level, self._queens, self._record = (
            np.array(state[name]) for name in ("level", "queens", "record")
        )
        self._set_optimum()
