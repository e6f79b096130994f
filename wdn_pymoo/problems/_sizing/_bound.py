"""A sizing problem as the plain data from which a lower bound on its cost is proven."""

import numpy as np
from pymoo.core.problem import Problem

from wdn_pymoo._lower_bound import PipeChoices, SteadySizing
from wdn_pymoo.errors import InputError
from wdn_pymoo.front import Front
from wdn_pymoo.modelling import option_indices
from wdn_pymoo.problems._sizing._scenarios import SizingScenarios


def steady_sizing(scenarios: SizingScenarios) -> SteadySizing:
    variables, loadings = scenarios.variables, scenarios.loadings
    limits = scenarios.limits.enforced(scenarios.limits.own)
    pipes = [
        PipeChoices(link, variable, slot.diameter, slot.roughness, slot.cost)
        for link, (variable, slot) in zip(variables.links.tolist(), variables.slots, strict=True)
    ]
    bounds = limits.min_pressure, limits.max_pressure, limits.max_velocity
    fixed_cost = scenarios.scorer.plan.fixed_cost
    return SteadySizing(
        scenarios.system, loadings.engine.states, pipes, *bounds, fixed_cost, not loadings.binds
    )


def least_cost(problem: Problem, scenarios: SizingScenarios, front: Front | None) -> float | None:
    """That of the front's cheapest design that is feasible in the problem, if there is one."""
    if front is None:
        return None
    if not isinstance(front, Front) or front.X.shape[1] != problem.n_var:
        raise InputError("lower_bound takes a Front of this problem, such as Front.from_result(result).")
    X = scenarios.variables.as_built(option_indices(front.X, problem.xu + 1))
    costs = scenarios.variables.cost(X) + scenarios.scorer.plan.fixed_cost
    passing = (row for row in np.argsort(costs) if (problem.verify(X[row])[1] <= 0).all())
    return next((float(costs[row]) for row in passing), None)
