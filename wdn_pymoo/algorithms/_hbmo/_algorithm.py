"""The life of the colony."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.sampling import Sampling
from pymoo.core.variable import get

from wdn_pymoo.algorithms._base import BaseAlgorithm
from wdn_pymoo.algorithms._hbmo._mating import BroodCrossover, MatingFlight, whole_number
from wdn_pymoo.algorithms._hbmo._ranking import Bees, fittest, levels, royal
from wdn_pymoo.algorithms._hbmo._workers import general_workers
from wdn_pymoo.algorithms._operators import SeededSampling, integer_bounds
from wdn_pymoo.errors import InputError

_MEMORY = 0.9  # the weight that a worker's record keeps from one flight to the next
_SHARED_EVENLY = 0.3  # of the broods, so that a worker who has failed is still tried
_BROODS_PER_QUEEN = 10
_KEPT = ("X", "F", "G", "H")


class HBMO(BaseAlgorithm):
    """Honey-bee mating optimisation (Bozorg Haddad and others, 2006), for one or more objectives.

    In each generation a queen flies among the drones, broods are bred from her and the sperm she has stored,
    and a worker tends each brood before it is evaluated. The best broods replace the queen and the drones.
    With several objectives the queens are an archive of designs that none dominates. A feasible design beats
    an infeasible one, and of two infeasible ones the smaller violation wins. Variables are binary, integer
    or real, as the problem's ``vtype`` says.

    Parameters
    ----------
    n_drones, n_broods
        The size of the colony, and the evaluations in each generation.
    n_queens
        The most designs in the archive, with several objectives.
    flight
        A :class:`MatingFlight`.
    crossover
        A pymoo ``Crossover``. Its first parent is the queen.
    workers
        pymoo ``Mutation`` or ``Repair`` operators. By default general ones for the type of variable, and
        those that the problem's ``workers()`` returns, if it has that method.
    sampling
        A pymoo ``Sampling``, or rows of variables to start from. By default the problem's
        ``starting_designs()``, if it has that method. Random designs fill up the colony.

    Attributes
    ----------
    workers, worker_shares
        After ``setup``: the workers, and the share of the next broods that each is to tend.
    """

    def __init__(
        self,
        n_drones: int = 110,
        n_broods: int = 110,
        *,
        n_queens: int = 200,
        flight: MatingFlight | None = None,
        crossover: Crossover | None = None,
        workers: Sequence[Mutation | Repair] | None = None,
        sampling: Any = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.n_drones, self.n_broods = (
            whole_number("n_drones", n_drones, 2),
            whole_number("n_broods", n_broods),
        )
        self.n_queens = whole_number("n_queens", n_queens)
        self.flight, self.crossover = flight or MatingFlight(), crossover or BroodCrossover()
        if not isinstance(self.flight, MatingFlight) or not isinstance(self.crossover, Crossover):
            raise InputError("HBMO: give a MatingFlight as flight, and a pymoo Crossover as crossover.")
        listed = isinstance(workers, Sequence) and all(isinstance(one, Mutation | Repair) for one in workers)
        if workers is not None and not (listed and workers):
            raise InputError(
                "HBMO: give workers as a list of one or more pymoo Mutation or Repair operators."
            )
        self._given_workers, self.sampling = workers, sampling

    def _setup(self, problem: Problem, **kwargs: Any) -> None:
        if getattr(problem, "vars", None):
            raise InputError("HBMO takes variables of one type. Give the problem n_var, xl, xu and vtype.")
        if not all(isinstance(bound, np.ndarray) and np.isfinite(bound).all() for bound in problem.bounds()):
            raise InputError("HBMO needs finite bounds. Give the problem 'xl' and 'xu'.")
        kind = np.dtype(problem.vtype or float).kind
        self._type: type = bool if kind == "b" else np.int64 if kind in "iu" else float
        self._bounds = problem.bounds() if self._type is float else integer_bounds(problem)
        own = problem.workers() if callable(getattr(problem, "workers", None)) else []
        self.workers = list(self._given_workers or [*general_workers(self._type is not float), *own])
        self._record = np.zeros((2, len(self.workers)))  # each worker's rewards and broods, fading

    @property
    def worker_shares(self) -> np.ndarray:
        rate = (self._record[0] + 1e-9) / (self._record[1] + 1)
        return _SHARED_EVENLY / len(rate) + (1 - _SHARED_EVENLY) * rate / rate.sum()

    def _valid(self, X: np.ndarray) -> np.ndarray:
        X = np.rint(X) if X.dtype.kind == "f" and self._type is not float else X
        return np.clip(X, *self._bounds).astype(self._type, copy=False)

    def _initialize_infill(self) -> Population:
        problem, random = self.problem, self.random_state
        count, given = int(max(min(self.n_drones, self._evaluations_left()), 1)), self.sampling
        if isinstance(given, Sampling):
            given = given.do(problem, count, random_state=random)
        elif given is None and hasattr(problem, "starting_designs"):
            given = problem.starting_designs()
        if self._type is float:
            X = random.uniform(*self._bounds, (count, problem.n_var))
        else:
            X = SeededSampling()._do(problem, count, random_state=random)
        if given is not None and len(given):
            rows = np.atleast_2d(given.get("X") if isinstance(given, Population) else given)
            if rows.shape[1:] != (problem.n_var,):
                raise InputError(
                    f"sampling has the shape {rows.shape}. Give rows of {problem.n_var} variables."
                )
            X = np.vstack([rows, X])[:count]
        return Population.new("X", self._valid(X))

    def _initialize_advance(self, infills: Population | None = None, **kwargs: Any) -> None:
        bees = Bees.of(infills)
        bees = bees._replace(X=self._valid(bees.X))
        self._select(np.asarray(infills), bees, levels(bees))

    def _infill(self) -> Population:
        random, count = self.random_state, int(max(min(self.n_broods, self._evaluations_left()), 1))
        flights = min(len(self._queens), -(-count // _BROODS_PER_QUEEN))
        queens = random.choice(self._queens, flights, replace=False)
        shape = (-(-count // flights), self.crossover.n_parents - 1)
        fathers = np.vstack([self.flight.mates(self._level, shape, random) for _ in queens])[:count]
        mothers = np.repeat(queens, shape[0])[:count]
        X = self._breed(self._bees.X[np.vstack([mothers, fathers.T])])
        tended_by = random.choice(len(self.workers), count, p=self.worker_shares)
        for at, worker in enumerate(self.workers):
            if len(rows := np.flatnonzero(tended_by == at)):
                X[rows] = self._tend(worker, X[rows])
        broods = Population.new("X", X)
        for brood, at in zip(broods, tended_by.tolist(), strict=True):
            brood.data["worker"] = at
        return broods

    def _breed(self, parents: np.ndarray) -> np.ndarray:
        """One brood of each mating. Operators get arrays, which costs far less than populations."""
        random, count = self.random_state, parents.shape[1]
        given = parents.astype(self.crossover.vtype or parents.dtype)
        children = self.crossover._do(self.problem, given, random_state=random, algorithm=self)
        X = self._valid(children[random.integers(len(children), size=count), np.arange(count)])
        uncrossed = random.random(count) >= get(self.crossover.prob, size=count)
        X[uncrossed] = parents[0, uncrossed]
        return X

    def _tend(self, worker: Mutation | Repair, X: np.ndarray) -> np.ndarray:
        random = self.random_state
        tended = worker._do(self.problem, X.copy(), random_state=random, algorithm=self, drones=self._bees.X)
        acts = random.random(len(X)) <= get(getattr(worker, "prob", 1.0), size=len(X))
        return np.where(acts[:, None], self._valid(np.asarray(tended)), X)

    def _advance(self, infills: Population | None = None, **kwargs: Any) -> None:
        if infills is None or not len(infills):
            return
        broods = Bees.of(infills)
        bees = broods._replace(X=self._valid(broods.X)).join(self._bees)  # broods first: they win ties
        level, count = levels(bees), len(infills)
        known = {row.tobytes() for row in self._bees.F[self._bees.violation == 0]}
        fresh = np.array([row.tobytes() not in known for row in broods.F]) | (broods.violation > 0)
        # A worker earns 1 for a new queen, and a little for a brood that is better than the middle drone.
        reward = fresh * ((level[:count] == 0) + 0.1 * (level[:count] < np.median(level[count:])))
        tended_by = np.array([brood.data.get("worker", -1) for brood in infills])
        for at in range(len(self.workers)):
            mine = tended_by == at
            self._record[:, at] = _MEMORY * self._record[:, at] + [reward[mine].sum(), mine.sum()]
        self._select(np.concatenate([np.asarray(infills), np.asarray(self.pop)]), bees, level)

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
