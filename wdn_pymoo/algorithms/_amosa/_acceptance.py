"""AMOSA's acceptance rule, for AMOSA and for pymoo's genetic algorithms."""

from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.survival import Survival
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding

from wdn_pymoo._core import pareto
from wdn_pymoo.algorithms._amosa._verdict import CANDIDATE, STAY, judge
from wdn_pymoo.algorithms._settings import fraction, is_positive
from wdn_pymoo.errors import InputError

_TEMPERATURE = 0.001
_COOLING = 0.9


class AnnealingAcceptance(Survival):
    """AMOSA's three cases of dominance as a pymoo survival, in which each member is an annealing chain.

    :class:`AMOSA` gives it the chains' designs, then a candidate for each, then the archive, with the
    keywords ``temperature`` and ``ranges``. The survivors are the chains' next designs, in their order.

    In a genetic algorithm each offspring is the candidate of the member that is nearest in its objectives,
    and the archive is what none dominates among members and offspring. Objectives are divided by their
    ranges, and an infeasible member gives way to less violation.

    Parameters
    ----------
    temperature, cooling
        T of Eqs. 17 and 18 in the first generation, and the factor on it in each one: by default 0.001
        and 0.9. If neither is given, AMOSA follows its own schedule.

    Notes
    -----
    The amount of domination Δ between two designs is the product of their differences, over the objectives
    that differ (Eq. 13). If the current design dominates the candidate (case 1), or neither dominates (case
    2), the candidate is taken with the probability exp(−Δ/T), where Δ is the mean over all that dominate it.
    If it dominates the current design (case 3), the chain goes with that probability to the member of the
    archive that dominates it least, and else takes it. In cases 2 and 3, a candidate that no member dominates
    is taken and archived.
    """

    def __init__(self, temperature: float | None = None, cooling: float | None = None) -> None:
        super().__init__(filter_infeasible=False)
        self._has_schedule = temperature is not None or cooling is not None
        temperature = _TEMPERATURE if temperature is None else temperature
        if not (temperature == 0 or is_positive(temperature)) or temperature == np.inf:
            raise InputError(f"temperature is {temperature!r}. Give a number, 0 or more.")
        self.temperature = float(temperature)
        self.cooling = fraction("cooling", _COOLING if cooling is None else cooling, zero=False)

    @property
    def is_as_built_in(self) -> bool:
        """Whether it is just the rule that AMOSA applies to arrays, at a fraction of the cost."""
        return type(self) is AnnealingAcceptance and not self._has_schedule

    def _do(
        self,
        problem: Problem,
        pop: Population,
        *args: Any,
        n_survive: int,
        random_state: Any = None,
        **kwargs: Any,
    ) -> Population:
        generation = getattr(kwargs.get("algorithm"), "n_iter", None) or 1
        temperature = self.temperature * self.cooling ** (generation - 1)
        if "ranges" not in kwargs:
            return self._among_offspring(problem, pop, n_survive, temperature, random_state)
        current, candidates, archive = np.split(pop.get("F"), [n_survive, 2 * n_survive])
        verdict = judge(current, candidates, archive, kwargs["ranges"])
        goes = verdict.draw(temperature if self._has_schedule else kwargs["temperature"], random_state)
        chain = np.arange(n_survive)
        places = np.select(
            [goes == STAY, goes == CANDIDATE], [chain, n_survive + chain], 2 * n_survive + goes
        )
        return pop[places]

    def _among_offspring(
        self, problem: Problem, pop: Population, n_survive: int, temperature: float, random_state: Any
    ) -> Population:
        F, violation = pop.get("F"), pop.get("CV")[:, 0]
        violation = np.where(np.isfinite(F).all(axis=1) & ~np.isnan(violation), violation, np.inf)
        feasible = np.flatnonzero(violation <= 0)
        archive = feasible[pareto.nondominated(F[feasible])]
        span = np.ptp(F[feasible], axis=0) if len(feasible) else np.ones(F.shape[1])
        ranges = np.where(span > 0, span, 1.0)
        chains = np.arange(n_survive)
        for candidate in range(n_survive, len(pop)):
            worst = violation[chains].argmax()
            if violation[candidate] < violation[chains[worst]]:
                chains[worst] = candidate
            elif violation[candidate] <= 0:
                chain = np.square((F[chains] - F[candidate]) / ranges).sum(axis=1).argmin()
                verdict = judge(F[chains[[chain]]], F[[candidate]], F[archive], ranges)
                if (goes := verdict.draw(temperature, random_state)[0]) != STAY:
                    chains[chain] = candidate if goes == CANDIDATE else archive[goes]
        # NSGA-II's tournament reads the rank and the crowding of each survivor.
        return RankAndCrowding().do(problem, pop[chains], random_state=random_state)
