"""AMOSA as a pymoo algorithm."""

import math
from copy import deepcopy
from dataclasses import astuple, fields
from typing import Any, Self

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.meta import Meta
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.survival import Survival

from wdn_pymoo.algorithms._amosa._acceptance import AnnealingAcceptance
from wdn_pymoo.algorithms._amosa._chains import Chains, Settings, State
from wdn_pymoo.algorithms._amosa._rounds import Rounds, aim
from wdn_pymoo.algorithms._amosa._space import AnnealingMove, Space
from wdn_pymoo.algorithms._amosa._verdict import kernels
from wdn_pymoo.algorithms._base import BaseAlgorithm
from wdn_pymoo.algorithms._first import SamplingLike, checked_sampling, first_designs
from wdn_pymoo.algorithms._guided import checked_options
from wdn_pymoo.algorithms._hbmo import WorkerMutation
from wdn_pymoo.algorithms._help import help_of, is_guided
from wdn_pymoo.algorithms._hints import Effort, Hints
from wdn_pymoo.algorithms._operators import mutate, repaired, with_offered_moves
from wdn_pymoo.algorithms._settings import fraction, operator, switch, whole
from wdn_pymoo.errors import InputError

_USUAL_BUDGET = 100_000  # evaluations
_MOST_CHAINS = 128
_SCOUTS, _SCOUTS_FROM = 0.9, 50_000  # their share, and the evaluations from which they pay
_STEPS_PER_VARIABLE = 30  # that each chain should have
_MOST = 10_000  # chains, or members of the archive
_EQUALITY_TOLERANCE = 1e-4  # pymoo's
_GENERATION = 100  # the fewest evaluations between two looks of a termination that is not a budget
_PLAIN: dict[str, Any] = {
    "chains": 1,
    "scouts": 0.0,
    "crossing": 0.0,
    "initial_acceptance": 0.5,
    "cooling": 1e-3,
    "normalize": False,
} | dict.fromkeys(("grafts", "regroup", "adaptive", "focus", "starts", "guided"), False)


class _OnDemand:
    """A population that is made when it is read, since an ``Individual`` costs more than an evaluation."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, algorithm: "AMOSA | None", owner: type | None = None) -> "Population | _OnDemand":
        if algorithm is None:
            return self
        if self._name not in algorithm._made:
            algorithm._made[self._name] = algorithm._population(self._name)
        return algorithm._made[self._name]

    def __set__(self, algorithm: "AMOSA", value: Population | None) -> None:
        algorithm._made[self._name] = value


class AMOSA(BaseAlgorithm):
    """Archived multi-objective simulated annealing, as in Marques, Cunha and Savić (2015).

    It takes integer, real and mixed variables, and constraints. The result is the archive, clustered down to
    ``hard_limit``. Without a termination it makes 100,000 evaluations.
    :meth:`plain` leaves out our additions.

    Parameters
    ----------
    hard_limit, soft_limit
        When the archive has more than ``soft_limit`` members, k-means cuts it to ``hard_limit``. The soft
        limit is by default three times the hard one.
    chains
        How many chains share the archive, and so how many designs a step evaluates. By default 1 to 128,
        to suit the budget.
    scouts
        The share of the chains, rounded down, that seek the ends of the front. They add to the archive, but
        each anneals mainly one objective. With 0 every chain follows the paper's three cases. By default
        0.9, and 0 under a budget of fewer than 50,000 evaluations or with an ``acceptance`` of your own.
    initial_acceptance
        The starting temperature is the one at which the median uphill move has this chance.
    cooling
        By this factor the temperature falls over the budget.
    normalize
        Divide the differences in Eq. 13 by each objective's range. Its original does; the paper does not.
    adaptive
        Hold the temperature relative to the median uphill move, measured 70 times. Otherwise it is measured
        once, and the temperature falls geometrically.
    focus
        Step those variables more often whose steps have lately moved the objectives farthest.
    crossing
        The share of the chains that should be infeasible, on their way to another valley. A penalty on the
        violation adapts to keep it so. With 0 a feasible chain refuses every infeasible design.
    grafts, regroup
        With several chains: let some moves copy a run of variables from another design, and send some chains
        back to the archive at each temperature.
    sampling
        A pymoo ``Sampling``, or rows of variables, to start from. Uniform draws fill up the chains.
    mutation
        A pymoo ``Mutation`` in place of :class:`AnnealingMove` and ``focus``.
    acceptance
        A pymoo ``Survival`` that picks each chain's next design, once the constraints are checked. By default
        :class:`AnnealingAcceptance`, which says what it is given.
    repair
        A pymoo ``Repair``, for every design before it is evaluated.
    starts, guided
        Without a ``sampling``: start from the problem's ``starting_designs()``, and from those of its hints.
        A guided run also makes the hints' ``move``. If they ask for a ``share``, it calls their ``improve``
        for as long as that gains more than annealing does.

    Notes
    -----
    With ``ask`` and ``tell``, tell the designs in the order in which they were asked. Under a termination
    without a budget, the cooling repeats every 100,000 evaluations. Grafts rise from 5% to 80% of the moves.

    Examples
    --------
    >>> from pymoo.optimize import minimize
    >>> from wdn_pymoo import cases
    >>> result = minimize(cases.two_loop(), AMOSA(hard_limit=5), ("n_eval", 2000), seed=1)
    >>> result.F.shape  # designs by objectives
    (5, 2)
    """

    opt: Population = _OnDemand()
    pop: Population = _OnDemand()
    off: Population = _OnDemand()
    _FIRST_DEFAULTS = {"focus": False, "crossing": 0.0, "scouts": _SCOUTS, "initial_acceptance": 0.5}

    def __init__(
        self,
        hard_limit: int = 10,
        soft_limit: int | None = None,
        *,
        chains: int | None = None,
        scouts: float | None = None,
        initial_acceptance: float = 0.3,
        cooling: float = 0.04,
        normalize: bool = True,
        adaptive: bool = True,
        focus: bool = True,
        crossing: float = 0.2,
        grafts: bool = True,
        regroup: bool = True,
        sampling: SamplingLike = None,
        mutation: Mutation | None = None,
        acceptance: Survival | None = None,
        repair: Repair | None = None,
        starts: bool = True,
        guided: bool = True,
        **kwargs: Any,
    ) -> None:
        self._made: dict[str, Population | None] = {}
        super().__init__(**kwargs)
        self.hard_limit = whole("hard_limit", hard_limit, 1, _MOST)
        soft_limit = 3 * hard_limit if soft_limit is None else soft_limit
        self.soft_limit = whole("soft_limit", soft_limit, hard_limit, 3 * _MOST)
        self.chains = None if chains is None else whole("chains", chains, 1, _MOST)
        self.scouts = None if scouts is None else fraction("scouts", scouts, one=False)
        self.initial_acceptance = fraction("initial_acceptance", initial_acceptance, zero=False, one=False)
        self.cooling = fraction("cooling", cooling, zero=False, one=False)
        self.normalize, self.adaptive = switch("normalize", normalize), switch("adaptive", adaptive)
        self.grafts, self.regroup = switch("grafts", grafts), switch("regroup", regroup)
        self.focus, self.crossing = switch("focus", focus), fraction("crossing", crossing, one=False)
        self.sampling, self.mutation = checked_sampling(sampling), operator("mutation", mutation, Mutation)
        self.acceptance = operator("acceptance", acceptance, Survival) or AnnealingAcceptance()
        self.repair = operator("repair", repair, Repair)
        self.starts, self.guided = switch("starts", starts), switch("guided", guided)

    @classmethod
    def plain(cls, **settings: Any) -> Self:
        """The paper's method: one chain from a random design, the three cases, and geometric cooling.

        Eq. 13 multiplies raw differences, as printed, and nothing is taken from the problem but evaluations.
        ``settings`` are those of the class, and can put any one addition back.

        Returns
        -------
        AMOSA
            With those settings.
        """
        return cls(**_PLAIN | settings)

    @property
    def temperature(self) -> float:
        """T of Eqs. 17 and 18. It is 0 until enough uphill moves have been seen to find it."""
        return self._chains.state.temperature if self.is_initialized else 0.0

    def setup(
        self, problem: Problem, verbose: bool = False, progress: bool = False, **kwargs: Any
    ) -> Algorithm:
        if kwargs.get("termination") is None:
            kwargs["termination"] = self.termination or ("n_eval", _USUAL_BUDGET)
        return super().setup(problem, verbose, progress, **kwargs)

    def _setup(self, problem: Problem, **kwargs: Any) -> None:
        self._space = Space(problem)
        widths = {"F": problem.n_obj, "G": problem.n_ieq_constr, "H": problem.n_eq_constr}
        self._columns = np.cumsum([len(self._space.low), *widths.values()])
        self._values = [name for name, width in widths.items() if width]
        self._asked_for = list(widths) if isinstance(problem, Meta) else self._values  # wrappers need all
        self._mutation = self.mutation
        if help_of(self).for_all and (workers := help_of(self).workers()):
            self._mutation = WorkerMutation([self.mutation or AnnealingMove(), *workers])
        hints = help_of(self).hints() if is_guided(self) and self.sampling is None else Hints()
        self._hints: Any = hints if hints.improve and hints.share else None
        self._has_own_rule = not getattr(self.acceptance, "is_as_built_in", False)

    def next(self) -> None:
        """One generation. Unless something watches the evaluator, designs go to the problem as one array."""
        direct = (
            type(self.evaluator) is Evaluator and self.evaluator.callback is None and self.archive is None
        )
        if not (direct and self.is_initialized):
            return super().next()
        if len(X := self._propose()):
            out = self.problem.evaluate(
                self._space.decode(X),
                return_values_of=self._asked_for,
                return_as_dictionary=True,
                algorithm=self,
            )
            self.evaluator.n_eval += len(X)
            if not self._step(self._designs(X, [out[name] for name in self._values])):
                return
        self._post_advance()
        if self.termination.has_terminated():
            self.finalize()

    def _start(self, state: State) -> None:
        self._read_budget()
        settings = {field.name: getattr(self, field.name) for field in fields(Settings)}
        if self.scouts is None:
            settings["scouts"] = (
                _SCOUTS if self._allowed[0] >= _SCOUTS_FROM and not self._has_own_rule else 0.0
            )
        self._chains = Chains(self._space, self.problem.n_obj, Settings(**settings), state)

    def _read_budget(self) -> None:
        """Reading it at every step would cost as much as a quick evaluation."""
        self._read_from = self.termination
        self._allowed = self._budget()
        self._is_watched = not self._ends_by_budget()

    def _initialize_infill(self) -> Population | None:
        space, n_obj = self._space, self.problem.n_obj
        budget = self._budget()[0] if math.isfinite(self._budget()[0]) else _USUAL_BUDGET
        fitting = max(budget // (_STEPS_PER_VARIABLE * len(space.low)), min(budget // 100, 8))
        count = self.chains or int(np.clip(fitting, 1, _MOST_CHAINS))
        current = np.zeros((count, self._columns[-1] + 1))
        self._start(State(current, current[:0], np.ones(n_obj), np.zeros(n_obj)))
        given = space.within(first_designs(self, count))
        X = np.concatenate([given, space.sample(count, self.random_state)])[: max(count, len(given))]
        return self._offer(self._repaired(X[: math.ceil(min(len(X), self._evaluations_left()))]))

    def _initialize_advance(self, infills: Population | None = None, **kwargs: Any) -> None:
        self._advance(infills)

    # A step of each chain, by Fig. 3 of the paper: _propose, the evaluation, and then _step.

    def _propose(self) -> np.ndarray:
        """A candidate from the neighbourhood of each current design."""
        if self.termination is not self._read_from or self._chains.state.progress == 1:
            self._read_budget()  # pymoo continues a run by giving it a larger termination
            self._chains.state.shown = self._chains.state.archive[:0]
        if self._hints is not None and len(guided := self._guided()):
            return self._repaired(guided[: self._evaluations_to_offer()])
        return self._repaired(
            self._chains.propose(self._evaluations_to_offer(), self._moved, self.random_state)
        )

    def _evaluations_to_offer(self) -> int:
        return math.ceil(max(min(self._allowed[0] - self.evaluator.n_eval, _MOST), 0))

    def _guided(self) -> np.ndarray:
        """The designs of a guided round, if one is due."""
        state, (evaluations, seconds, _) = self._chains.state, self._allowed
        F = state.archive[:, self._columns[0] : self._columns[1]]
        rounds, progress = Rounds(*state.rounds), self._progress(self._allowed)
        share = rounds.share_due(progress, state.archive[0, -1] or F[:, 0].min(), not state.archive[0, -1])
        state.rounds = np.array(astuple(rounds))
        if not share or min(evaluations, seconds) == math.inf:
            return state.archive[:0, : self._columns[0]]
        effort = Effort(
            min(share * evaluations, self._evaluations_left() - 1), share * seconds, self.random_state
        )
        row, weights = aim(F, state.ranges, self.random_state)
        low = np.asarray(self.problem.xl, int)
        x = self._space.decode(state.archive[[row], : self._columns[0]]) - low
        rows = checked_options(self._hints.improve(x, weights[None], effort), self.problem, "improve")
        self.evaluator.n_eval += effort.spent
        self.n_guided = getattr(self, "n_guided", 0) + effort.spent
        return self._space.within(list(rows + low))

    def _step(self, designs: np.ndarray) -> bool:
        """Take the evaluated candidates, and tell whether they end a generation.

        Under a tolerance a generation has several steps, or a few idle ones would pass for convergence.
        """
        chains, spent = self._chains, self.evaluator.n_eval
        # Each chain accepts by the three cases (Eqs. 13 to 18). The archive takes what none of its members
        # dominates, and is clustered down to the hard limit when it passes the soft one.
        self._fresh = chains.take(designs, self._accepted if self._has_own_rule else None, self.random_state)
        self._made = {}
        # The temperature falls, with a number of steps at each level. Without a budget it does so repeatedly.
        progress = (
            spent / _USUAL_BUDGET % 1 if math.isinf(min(self._allowed)) else self._progress(self._allowed)
        )
        chains.cool(progress, self.random_state)
        if not self._is_watched:
            return True
        if ends_generation := spent % _GENERATION < len(designs) or progress == 1:
            chains.steady()
        return ends_generation

    def _moved(self, X: np.ndarray) -> np.ndarray:
        if self._mutation is None:
            moved = self._space.neighbours(X, self._chains.state.lots, self.random_state)
            return with_offered_moves(self, X, moved)
        moved = mutate(self._mutation, self.problem, self._space.decode(X), self.random_state, algorithm=self)
        return self._space.within(moved)

    def _repaired(self, X: np.ndarray) -> np.ndarray:
        return X if self.repair is None else self._space.within(repaired(self, self._space.decode(X)))

    def _accepted(self, designs: np.ndarray, count: int, ranges: np.ndarray) -> np.ndarray:
        """The rows that ``acceptance`` picks from ``count`` chains, their candidates and the archive."""
        rows = self.acceptance.do(
            self.problem,
            self._individuals(designs),
            n_survive=count,
            return_indices=True,
            random_state=self.random_state,
            algorithm=self,
            temperature=self._chains.state.temperature,
            ranges=ranges,
        )
        if len(rows) != count:
            raise InputError(f"acceptance gave {len(rows)} designs for {count} chains. Give one for each.")
        return np.array(rows)

    def _offer(self, X: np.ndarray) -> Population | None:
        return Population.new(X=self._space.decode(X)) if len(X) else None

    def _infill(self) -> Population | None:
        return self._offer(self._propose())

    def _advance(self, infills: Population | None = None, **kwargs: Any) -> bool:
        if infills is None or not len(infills):
            return True
        ends_generation = self._step(self._told(infills))
        self.off = infills
        return ends_generation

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
        kernels().sum_violations(designs, self._columns, _EQUALITY_TOLERANCE)
        return designs

    def _population(self, name: str) -> Population:
        """``opt`` and ``pop`` are the result so far. ``off`` is what the last step added to the archive."""
        if name == "pop":
            return self.opt
        if name == "off":
            return self._individuals(self._fresh)
        best = self._chains.best()
        return self._individuals(best[np.lexsort(best[:, self._columns[0] : self._columns[1]].T[::-1])])

    def _individuals(self, designs: np.ndarray) -> Population:
        X, F, G, H, CV = np.split(designs.copy(), self._columns, 1)
        return Population.new(X=self._space.decode(X), F=F, G=G, H=H, CV=CV) if len(X) else Population.empty()

    def _get_state(self) -> dict[str, Any]:
        return deepcopy(vars(self._chains.state)) | {"normalize": self.normalize}

    def _set_state(self, state: dict[str, Any]) -> None:
        state = deepcopy(state)
        # The temperature is in the units of Eq. 13, and release 0.1 normalised that in the plain form too.
        self.normalize = state.pop("normalize", self.normalize or "normalize" not in self._stated)
        self._start(State(**state))
        self._fresh, self._made, self.is_initialized = self._chains.state.archive[:0], {}, True
