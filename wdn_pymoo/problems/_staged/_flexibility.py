"""The value of flexibility: a plan beside the best one that cannot adapt."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from wdn_pymoo.algorithms import AMOSA, Effort, Hints
from wdn_pymoo.errors import InfeasibleError
from wdn_pymoo.front import nothing_feasible, result_designs
from wdn_pymoo.heuristics import LocalSearch, best_designs
from wdn_pymoo.problems._staged._costs import ACCOUNTS, N_CONSTRAINTS
from wdn_pymoo.problems._staged._foresight import every_design
from wdn_pymoo.problems._staged._guide import LARGE_SHARE
from wdn_pymoo.problems._staged._guided_plan import GuidedPlan
from wdn_pymoo.problems._staged._planner import Planner
from wdn_pymoo.problems._staged._scoring import Scoring
from wdn_pymoo.problems._staged._space import PlanSpace

_ENGINES_DIFFER = 1e-3  # m of pressure violation
_TRADES = 12
_RUNNERS_UP = 3  # that EPANET judges


@dataclass(frozen=True, eq=False)
class Flexibility:
    """What it is worth to size pipes and pumps once the future is known.

    Attributes
    ----------
    value
        The rigid plan's expected cost less the flexible plan's, from 0 to ``bound``.
    table
        :meth:`RealOptionsDesign.breakdown`, with the rows ``flexible``, ``rigid`` and ``difference``.
        A rigid plan that is cheaper than the given one is the flexible plan too.
    rigid
        The rigid plan, in the problem's own variables.
    bound
        What it costs more to lay each pipe's largest size in every branch; infinite if that plan fails.
    is_exact
        Whether every rigid plan was tried. If not, a cheaper one may exist, and the value is at most this.
    """

    value: float
    table: pd.DataFrame
    rigid: np.ndarray
    bound: float
    is_exact: bool


class _Rigid(Problem):
    """The least cost with tied choices, at no more than a given pressure violation."""

    def __init__(self, space: PlanSpace, x: np.ndarray, violation: float) -> None:
        self._space = space
        self._violation = violation
        self.first = np.unique(space.tie, return_index=True)[1]
        self.largest = self.covering(x)
        self.starts = self.largest[None]
        xu = space.top[self.first]
        super().__init__(n_var=len(xu), n_obj=1, n_ieq_constr=N_CONSTRAINTS + 1, xl=0 * xu, xu=xu, vtype=int)

    def covering(self, x: np.ndarray) -> np.ndarray:
        """The rigid plan with a plan's largest sizes in every branch."""
        largest = np.zeros(len(self.first), dtype=int)
        np.maximum.at(largest, self._space.tie, x)
        return largest

    def score(self, X: np.ndarray, scoring: Scoring) -> tuple[np.ndarray, np.ndarray]:
        F, G = scoring.score(np.rint(X).astype(int)[:, self._space.tie], ("cost", "pressure_violation"))
        return F[:, :1], np.column_stack([G, np.maximum(F[:, 1] - self._violation, 0)])

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"], out["G"] = self.score(x, self._space.scoring)

    def starting_designs(self) -> np.ndarray:
        return self.starts

    def hints(self) -> Hints:
        def starts(effort: Effort) -> np.ndarray:
            return self.improve(self.starts[:1], np.ones((1, 1)), effort)

        return Hints(starts=starts, improve=self.improve, share=LARGE_SHARE if self._space.is_large else None)

    def improve(self, X: np.ndarray, weights: np.ndarray, effort: Effort) -> np.ndarray:
        space, x = self._space, X[0].astype(int)
        if not effort.take(1):
            return X[:0]
        everything = np.arange(len(space.top)), np.arange(len(space.probability)), space.probability
        subject = GuidedPlan(space, x[space.tie], *everything, is_tied=True, most_violation=self._violation)
        search = LocalSearch(subject, np.ones(1), [])
        plan = search.shed(search.mend(subject.measure(x[None]), effort.part(0.5)), effort.part(0.4))
        search.settle(plan, _TRADES, effort)
        return best_designs(search.found)


def _candidates(
    space: PlanSpace, rigid: _Rigid, effort: Effort, algorithm: Algorithm | None
) -> tuple[np.ndarray, bool]:
    """The best rigid plans, and whether all were tried."""
    if (X := every_design(rigid.xu, effort)) is not None:
        F, G = rigid.evaluate(X)
        return X[np.lexsort([F[:, 0], G.sum(axis=1)])[:_RUNNERS_UP]], True
    if space.is_steady:  # to build for the hardest future at once may cost far less than every later twin
        at_once = Planner(space, space.probability, lift=1.0).first_plan(effort.part(0.5))
        X = np.array([rigid.largest, rigid.covering(at_once.x)])
        F, G = rigid.evaluate(X)
        rigid.starts = X[np.lexsort([F[:, 0], G.sum(axis=1)])]
    if not effort.take(2):
        return rigid.starts, False
    seed, left = int(effort.rng.integers(2**31)), effort.evaluations - effort.spent + 2
    search = (algorithm or AMOSA()).setup(rigid, termination=("n_eval", left), seed=seed)
    search.next()
    while search.has_next() and effort.progress < 1:
        search.next()
    return np.rint(result_designs(search.result())[0][:_RUNNERS_UP]).astype(int), False


def flexibility(
    problem: Problem, space: PlanSpace, x: np.ndarray, effort: Effort, algorithm: Algorithm | None
) -> Flexibility:
    """Search for the rigid plan from the largest sizes of ``x``, and let EPANET judge what is found."""
    reference = problem._in_epanet
    own = pd.Series(reference.score(x[None], ACCOUNTS)[0][0], ACCOUNTS)
    rigid = _Rigid(space, x, own["pressure_violation"] + _ENGINES_DIFFER)
    X, is_exact = _candidates(space, rigid, effort, algorithm)
    X = np.vstack([rigid.largest, X])
    F, G = rigid.score(X, reference)
    row = np.lexsort([F[:, 0], G.sum(axis=1)])[0]
    best = X[row, space.tie]
    if G[row, :-1].any():
        raise nothing_feasible(problem, best[None], G[row].sum(keepdims=True))
    other = pd.Series(reference.score(best[None], ACCOUNTS)[0][0], ACCOUNTS)
    if G[row, -1]:
        raise InfeasibleError(
            f"No rigid plan was found with a violation of at most {own['pressure_violation']:.2f} m; "
            f"the closest has {other['pressure_violation']:.2f} m. There may be none; try more evaluations."
        )
    own = min(own, other, key=lambda plan: plan["cost"])
    table = pd.DataFrame(
        [own, other, other - own], pd.Index(["flexible", "rigid", "difference"], name="plan")
    )
    bound = np.inf if G[0].any() else max(float(F[0, 0] - own["cost"]), 0.0)
    return Flexibility(float(other["cost"] - own["cost"]), table, best, bound, is_exact)
