"""AMOSA as a pymoo algorithm."""

import math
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
    initial_acceptance, final_acceptance
        The share of uphill moves that is accepted at the start and at the end of the budget. Temperatures
        are found from these.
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
        initial_acceptance: float = 0.2,
        final_acceptance: float = 0.002,
        normalize: bool = True,
        **kwargs: Any,
    ) -> None:
        self._made: dict[str, Any] = {}
        super().__init__(**kwargs)
        _check_count("hard_limit", hard_limit, 1, _MOST)
        soft_limit = 3 * hard_limit if soft_limit is None else soft_limit
        _check_count("soft_limit", soft_limit, hard_limit, 3 * _MOST)
        _check_count("chains", 1 if chains is None else chains, 1, _MOST)
        shares: list[Any] = [final_acceptance, initial_acceptance]
        if not (all(isinstance(share, Real) for share in shares) and 0 < shares[0] <= shares[1] < 1):
            raise InputError(
                f"AMOSA's initial_acceptance is {initial_acceptance!r} and its final_acceptance is "
                f"{final_acceptance!r}. Give shares above 0 and below 1, the final one no larger."
            )
        if not isinstance(normalize, bool):
            raise InputError(f"AMOSA's normalize is {normalize!r}. Give true or false.")
        self._settings = Settings(hard_limit, soft_limit, initial_acceptance, final_acceptance, normalize)
        self._n_chains = chains

    @property
    def temperature(self) -> float:
        """T of Eqs. 17 and 18. It is infinite until enough uphill moves have been seen to find it."""
        return self._chains.state.temperature if self.is_initialized else math.inf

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

    def _initialize_infill(self) -> Population:
        budget = self._budget()[0]
        fitting = (_USUAL_BUDGET if math.isinf(budget) else budget) // (
            _STEPS_PER_VARIABLE * len(self._space.low)
        )
        count = self._n_chains or int(np.clip(fitting, 1, _MOST_CHAINS))
        X = self._space.sample(count, self.random_state)
        if hasattr(self.problem, "starting_designs"):
            known = self._space.encode(self.problem.starting_designs())
            X = np.concatenate([known, X])[: max(count, len(known))]
        self._count = count
        return Population.new(X=self._space.decode(X[: int(max(min(len(X), self._evaluations_left()), 1))]))

    def _initialize_advance(self, infills: Any = None, **kwargs: Any) -> None:
        self._fresh = designs = self._told(infills)
        self._start(State(designs.copy(), designs[:0], np.ones(self.problem.n_obj)))
        self._chains.offer(designs)
        if len(designs) > self._count:  # more starting designs than chains: go on from the best
            self._chains.state.current = np.concatenate([self._chains.state.archive, designs])[: self._count]
        self._chains.measure()
        self._made.pop("pop", None)

    def _start(self, state: State) -> None:
        self._chains = Chains(self._space, self.problem.n_obj, self._settings, state)

    def _propose(self) -> np.ndarray:
        count = min(len(self._chains.state.current), self._evaluations_left())
        return self._chains.propose(math.ceil(count), self.random_state)

    def _infill(self) -> Population | None:
        X = self._propose()
        return Population.new(X=self._space.decode(X)) if len(X) else None

    def _advance(self, infills: Any = None, **kwargs: Any) -> None:
        if infills is not None and len(infills):
            self._step(self._told(infills))
            self.off = infills

    def _step(self, designs: np.ndarray) -> None:
        count = len(self._chains.state.current)
        self._fresh = self._chains.decide(designs[:count], self.random_state)
        self._chains.offer(designs[count:])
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
        """Rows as the chains hold them. A design with a value that is not a number is infinitely infeasible."""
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
        state = vars(self._chains.state) | {
            "temperature": np.array([self.temperature])
        }  # JSON has no infinity
        return {
            name: value.copy() if isinstance(value, np.ndarray) else value for name, value in state.items()
        }

    def _set_state(self, state: dict[str, Any]) -> None:
        arrays = [np.array(state[name], dtype=float) for name in ("current", "archive", "ranges", "uphill")]
        current, archive, ranges, uphill = arrays
        self._start(
            State(current, archive, ranges, uphill, float(state["temperature"][0]), int(state["level"]))
        )
        self._fresh, self._made, self.is_initialized = archive[:0], {}, True


def _check_count(name: str, value: Any, least: int, most: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"AMOSA's {name} is {value!r}. Give a whole number from {least} to {most:,}.")
