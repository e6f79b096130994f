"""AMOSA as a pymoo algorithm."""

import math
from copy import deepcopy
from dataclasses import fields
from numbers import Integral, Real
from typing import Any

import numpy as np
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population

from wdn_pymoo.algorithms._amosa._chains import Chains, Settings, State
from wdn_pymoo.algorithms._amosa._space import Space
from wdn_pymoo.algorithms._base import BaseAlgorithm
from wdn_pymoo.errors import InputError

_USUAL_BUDGET = 100_000  # evaluations
_MOST_CHAINS = 128
_STEPS_PER_VARIABLE = 30  # that each chain should have
_MOST = 10_000  # chains, or members of the archive
_EQUALITY_TOLERANCE = 1e-4  # pymoo's


class _OnDemand:
    """A population that is made when it is read, since an ``Individual`` costs more than an evaluation."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, algorithm: Any, owner: type | None = None) -> Any:
        if algorithm is None:
            return self
        if self._name not in algorithm._made:
            algorithm._made[self._name] = algorithm._population(self._name)
        return algorithm._made[self._name]

    def __set__(self, algorithm: Any, value: Any) -> None:
        algorithm._made[self._name] = value


class AMOSA(BaseAlgorithm):
    """Archived multi-objective simulated annealing, as in Marques, Cunha and Savić (2015).

    It takes integer, real and mixed variables, and constraints. The result is the archive, clustered down to
    ``hard_limit``. Without a termination it makes 100,000 evaluations.

    Parameters
    ----------
    hard_limit, soft_limit
        When the archive has more than ``soft_limit`` members, k-means cuts it to ``hard_limit``. The soft
        limit is by default three times the hard one.
    chains
        How many chains share the archive, and so how many designs a step evaluates. By default 1 to 128,
        to suit the budget. One chain is the paper's method.
    scouts
        The share of the chains, rounded down, that seek the ends of the front. They add to the archive, but
        each anneals mainly one objective. With 0 every chain follows the paper's three cases.
    initial_acceptance
        The starting temperature is the one at which the median uphill move has this chance.
    cooling
        By this factor the temperature falls over the budget, relative to the median uphill move.
    normalize
        Divide the differences in Eq. 13 by each objective's range. The paper does not.
    """

    opt: Any = _OnDemand()
    pop: Any = _OnDemand()
    off: Any = _OnDemand()

    def __init__(
        self,
        hard_limit: int = 10,
        soft_limit: int | None = None,
        *,
        chains: int | None = None,
        scouts: float = 0.9,
        initial_acceptance: float = 0.5,
        cooling: float = 0.04,
        normalize: bool = True,
        **kwargs: Any,
    ) -> None:
        self._made: dict[str, Any] = {}
        super().__init__(**kwargs)
        _check_count("hard_limit", hard_limit, 1, _MOST)
        soft_limit = 3 * hard_limit if soft_limit is None else soft_limit
        _check_count("soft_limit", soft_limit, hard_limit, 3 * _MOST)
        _check_count("chains", 1 if chains is None else chains, 1, _MOST)
        for name, share in (("initial_acceptance", initial_acceptance), ("cooling", cooling)):
            if not (isinstance(share, Real) and 0 < float(share) < 1):
                raise InputError(f"AMOSA's {name} is {share!r}. Give a number above 0 and below 1.")
        if not (isinstance(scouts, Real) and 0 <= float(scouts) < 1):
            raise InputError(f"AMOSA's scouts is {scouts!r}. Give a share of the chains, from 0 to below 1.")
        if not isinstance(normalize, bool):
            raise InputError(f"AMOSA's normalize is {normalize!r}. Give true or false.")
        self._settings: Settings = Settings(
            hard_limit, soft_limit, scouts, initial_acceptance, cooling, normalize
        )
        self._n_chains: int | None = chains

    @property
    def temperature(self) -> float:
        """T of Eqs. 17 and 18. It is 0 until enough uphill moves have been seen to find it."""
        return self._chains.state.temperature if self.is_initialized else 0.0

    def setup(self, problem: Any, verbose: bool = False, progress: bool = False, **kwargs: Any) -> Any:
        if kwargs.get("termination") is None:
            kwargs["termination"] = self.termination or ("n_eval", _USUAL_BUDGET)
        return super().setup(problem, verbose, progress, **kwargs)

    def _setup(self, problem: Any, **kwargs: Any) -> None:
        self._space = Space(problem)
        self._columns = np.cumsum(
            [len(self._space.low), problem.n_obj, problem.n_ieq_constr, problem.n_eq_constr]
        )

    def next(self) -> None:
        """One step. Unless something watches the evaluator, designs go to the problem as one array."""
        plain = type(self.evaluator) is Evaluator and self.evaluator.callback is None and self.archive is None
        if not (plain and self.is_initialized):
            return super().next()
        X = self._propose()
        if len(X):
            names = ["F", *"G" * bool(self.problem.n_ieq_constr), *"H" * bool(self.problem.n_eq_constr)]
            out = self.problem.evaluate(
                self._space.decode(X), return_values_of=names, return_as_dictionary=True, algorithm=self
            )
            self.evaluator.n_eval += len(X)
            self._step(self._designs(X, [out[name] for name in names]))
        self._post_advance()
        if self.termination.has_terminated():
            self.finalize()

    def _start(self, state: State) -> None:
        known = self.problem.starting_designs() if hasattr(self.problem, "starting_designs") else []
        starts = np.clip(self._space.encode(known), self._space.low, self._space.high)
        self._chains = Chains(self._space, self.problem.n_obj, self._settings, starts, state)

    def _initialize_infill(self) -> Population | None:
        budget = self._budget()[0] if math.isfinite(self._budget()[0]) else _USUAL_BUDGET
        fitting = max(budget // (_STEPS_PER_VARIABLE * len(self._space.low)), min(budget // 100, 8))
        current = np.zeros((self._n_chains or int(np.clip(fitting, 1, _MOST_CHAINS)), self._columns[-1] + 1))
        self._start(State(current, current[:0], np.ones(self.problem.n_obj), np.zeros(self.problem.n_obj)))
        return self._infill()

    def _initialize_advance(self, infills: Any = None, **kwargs: Any) -> None:
        self._advance(infills)

    def _propose(self) -> np.ndarray:
        return self._chains.propose(np.ceil(self._evaluations_left()), self.random_state)

    def _infill(self) -> Population | None:
        X = self._propose()
        return Population.new(X=self._space.decode(X)) if len(X) else None

    def _advance(self, infills: Any = None, **kwargs: Any) -> None:
        if infills is not None and len(infills):
            self._step(self._told(infills))
            self.off = infills

    def _step(self, designs: np.ndarray) -> None:
        self._fresh = self._chains.take(designs, self.random_state)
        open_ended = math.isinf(min(self._budget()))  # then it cools again and again
        progress = self.evaluator.n_eval / _USUAL_BUDGET % 1 if open_ended else self._progress()
        self._chains.cool(progress, self.random_state)
        self._made = {}

    def _set_optimum(self) -> None:
        self._made.pop("opt", None)

    def _told(self, infills: Population) -> np.ndarray:
        values = [np.reshape(infills.get(name), (len(infills), -1)) for name in "FGH"]
        if [value.shape[1] for value in values] != np.diff(self._columns).tolist():
            raise InputError("AMOSA was told designs without their objectives or constraints. Evaluate them.")
        return self._designs(self._space.encode(infills.get("X")), values)

    def _designs(self, X: np.ndarray, values: list[np.ndarray]) -> np.ndarray:
        """Rows as the chains hold them. A value that is not a number makes the violation infinite."""
        designs = np.concatenate([X, *values, X[:, :1]], axis=1, dtype=float)
        x, f, g, h = self._columns
        violation = np.maximum(designs[:, f:g], 0).sum(axis=1)
        if h > g:
            violation += np.maximum(np.abs(designs[:, g:h]) - _EQUALITY_TOLERANCE, 0).sum(axis=1)
        designs[:, -1] = np.where(np.isfinite(designs[:, x:f].sum(axis=1) + violation), violation, np.inf)
        return designs

    def _population(self, name: str) -> Population:
        """``opt`` and ``pop`` are the result so far. ``off`` is what the last step added to the archive."""
        if name == "pop":
            return self.opt
        X, F, G, H, CV = np.split(
            (self._fresh if name == "off" else self._chains.best()).copy(), self._columns, 1
        )
        if name == "opt":
            X, F, G, H, CV = (values[np.lexsort(F.T[::-1])] for values in (X, F, G, H, CV))
        return Population.new(X=self._space.decode(X), F=F, G=G, H=H, CV=CV) if len(X) else Population.empty()

    def _get_state(self) -> dict[str, Any]:
        return deepcopy(vars(self._chains.state))

    def _set_state(self, state: dict[str, Any]) -> None:
        self._start(State(**{field.name: deepcopy(state[field.name]) for field in fields(State)}))
        self._fresh, self._made, self.is_initialized = self._chains.state.archive[:0], {}, True


def _check_count(name: str, value: Any, least: int, most: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"AMOSA's {name} is {value!r}. Give a whole number from {least} to {most:,}.")
