"""A staged problem's variables and limits as arrays, for its searches."""

import numpy as np

from wdn_pymoo.heuristics import Linearised
from wdn_pymoo.hydraulics import System
from wdn_pymoo.hydraulics._kernels import LANES
from wdn_pymoo.modelling import conveyance
from wdn_pymoo.problems._staged._conditions import Conditions
from wdn_pymoo.problems._staged._growth import Growth
from wdn_pymoo.problems._staged._scoring import Scoring

_TWIN_SIZES = np.array([0.5, 0.8, 1.2])  # of the pipes that it joins
_FEWEST_LINKS = 60  # from which sizing by sensitivities pays
_MANY_VARIABLES = 150


class PlanSpace:
    """``price`` is the account that searches lower.

    Attributes
    ----------
    top, first, pipe, node, is_optional, is_sized, is_old
        By variable. An optional one lays nothing at its first option.
    tie
        By variable: a number that those share which a rigid plan holds equal.
    bare
        The plan with no optional pipe, and all else at its largest.
    follows
        By tree node and tree node: 1 where the second is the first or comes after it.
    stages
        The tree nodes of each that have variables.
    floor, ceiling
        Pressures in m, by tree node, condition and node.
    cells
        The links times the solves of one plan.
    is_steady
        Whether tree nodes can be sized by the sensitivities of their conditions.
    is_large
        Whether blind moves achieve little.
    """

    def __init__(self, scoring: Scoring, growth: Growth, conditions: Conditions, price: str) -> None:
        choices, solver, briefs, count = scoring.choices, scoring.solver, scoring.briefs, len(growth.nodes)
        system = solver.system
        self.scoring = scoring
        self.choices = choices
        self.solver = solver
        self.conditions = conditions
        self.price = price
        self.prices = choices.carbon if price == "carbon" else choices.cost
        self.linear = Linearised(system)
        self._linear_at: dict[int, tuple[Linearised, np.ndarray]] = {}
        self.lanes = LANES if solver.engines[0].name == "compiled" else 1
        limits = [conditions.limits_at(node) for node in range(count)]
        self.floor = np.array([one.min_pressure for one in limits])
        self.ceiling = np.array([one.max_pressure for one in limits])
        self.cells = solver.states * len(system.link_ids)
        if briefs.is_searched:
            self.cells += count * len(system.link_ids) * (1 + 2 * system.period // system.hydraulic_step)

        self.top = np.array([choice.options - 1 for choice in choices.all])
        self.first = np.array([choice.first for choice in choices.all])
        self.pipe = np.array([choice.pipe for choice in choices.all])
        self.node = np.array([choice.node for choice in choices.all])
        ties: dict[tuple[object, ...], int] = {}
        self.tie = np.array([ties.setdefault(choice.tie, len(ties)) for choice in choices.all])
        action = np.array([*(pipe.action for pipe in choices.pipes), ""])[self.pipe]
        self.is_sized = action == "build"
        self.is_old = action == "replace"
        self.is_optional = self.is_old | (action == "parallel")
        self.bare = self.top * ~self.is_optional
        sizes = [
            [*pipe.slot.diameter.searchsorted(np.r_[_TWIN_SIZES, 0.99] * system.diameter[link])]
            for pipe, link in zip(choices.pipes, self._beside(growth), strict=True)
        ]
        likely = np.minimum(np.array([*sizes, [0] * 4])[self.pipe].T, self.top)
        self.likely = np.where(self.is_old, np.minimum([[1], [2], [4]], self.top), likely[:-1])
        self.drawn = np.where(self.is_sized, likely[-1], self.bare)

        self.probability = np.array([node.probability for node in growth.nodes])
        self.variables_at = np.searchsorted(self.node, np.arange(count + 1))
        self.follows = np.eye(count, dtype=int)
        for index in range(count - 1, 0, -1):
            self.follows[growth.nodes[index].parent] += self.follows[index]
        self.stage = np.array([node.stage for node in growth.nodes])
        self.stages = [
            np.intersect1d(np.flatnonzero(self.stage == s), self.node) for s in np.unique(self.stage)
        ]
        ends = np.sort([system.start, system.end], axis=0)
        self.route = np.unique(ends, axis=1, return_inverse=True)[1].ravel()  # by link: its two ends
        with np.errstate(all="ignore"):
            self.capacity = np.nan_to_num(conveyance(system, choices.value, choices.roughness))  # by row
            self.in_file = (
                np.nan_to_num(conveyance(system, system.diameter, system.roughness)) * system.is_pipe
            )
        self.has_period = briefs.has_period and system.varies
        self.is_steady = not (self.has_period or choices.pumps) and len(growth.link_ids) >= _FEWEST_LINKS
        self.is_large = len(self.top) > _MANY_VARIABLES or self.is_steady

    def _beside(self, growth: Growth) -> np.ndarray:
        """By pipe of the choices: the link of the solver's network that it is, or that it doubles."""
        place = {name: link for link, name in enumerate(self.solver.system.link_ids)}
        return np.array([place[growth.link_ids[pipe.link]] for pipe in self.choices.pipes], dtype=int)

    def linear_at(self, node: int, system: System) -> tuple[Linearised, np.ndarray]:
        """The sensitivities of a tree node's own network, and its links in the solver's."""
        if node not in self._linear_at:
            links = self.solver.system.find("link", system.link_ids, "the plan")
            self._linear_at[node] = Linearised(system), links
        return self._linear_at[node]
