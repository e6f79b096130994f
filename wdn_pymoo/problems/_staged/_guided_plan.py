"""Staged plans as a local search sees them: a margin for each pressure in the tree, and likely moves."""

from collections.abc import Callable, Iterator

import numpy as np

from wdn_pymoo.heuristics import Linearised, Measured, Moves, Solved
from wdn_pymoo.hydraulics import Results
from wdn_pymoo.hydraulics._kernels import LANES
from wdn_pymoo.problems._staged._choices import Choices
from wdn_pymoo.problems._staged._conditions import Conditions
from wdn_pymoo.problems._staged._growth import Growth
from wdn_pymoo.problems._staged._solver import Solver

_CAPACITY, _EXPONENT = (
    2.63,
    1.85,
)  # powers: of the diameter in a pipe's capacity, of the flow in its loss
_HEAD_STEPS = np.array([1, 2, 4, 9])
_TWIN_SIZES = np.array([0.5, 0.8, 1.2])  # of the pipes that it joins
_WORST = -200.0  # m


class GuidedPlan:
    """A ``Searchable``. ``score`` gives ``F`` and ``G``, and ``worth`` what money is worth at each tree node.

    Attributes
    ----------
    bare
        The plan with no parallel pipe, and all else at its largest.
    accounts
        Gives the expected price and the violation of plans, by tree node.
    follows
        By tree node and tree node: 1 where the second is the first or comes after it.
    stages
        The tree nodes of each that have variables.
    """

    is_linear = False

    def __init__(
        self,
        solver: Solver,
        growth: Growth,
        conditions: Conditions,
        choices: Choices,
        score: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]],
        accounts: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]],
        worth: np.ndarray,
        is_price: np.ndarray,
    ) -> None:
        self.solver, self.choices, self._score = solver, choices, score
        self.accounts = accounts
        self.is_price = self.is_foreseen = is_price
        system, count = solver.system, len(growth.nodes)
        self.linear, self.lanes = Linearised(system), LANES if solver.engines[0].name == "compiled" else 1
        limits = [conditions.limits_at(node) for node in range(count)]
        self.floor = np.array([one.min_pressure for one in limits])  # by tree node, condition and node
        self._ceiling = np.array([one.max_pressure for one in limits])
        self.cells = self.floor[..., 0].size * len(system.link_ids)
        self.top = np.array([choice.options - 1 for choice in choices.all])
        self.first = np.array([choice.first for choice in choices.all])
        self.pipe = np.array([choice.pipe for choice in choices.all])
        self.node = np.array([choice.node for choice in choices.all])
        self.worth, self.variables_at = worth[self.node], np.searchsorted(self.node, np.arange(count + 1))
        self.follows = np.eye(count, dtype=int)
        for index in range(count - 1, 0, -1):
            self.follows[growth.nodes[index].parent] += self.follows[index]
        stage = np.array([node.stage for node in growth.nodes])
        self.stages = [np.intersect1d(np.flatnonzero(stage == one), self.node) for one in np.unique(stage)]
        self.is_twin = np.array([p >= 0 and choices.pipes[p].stage is not None for p in self.pipe.tolist()])
        self.bare = self.top * ~self.is_twin
        ends = np.sort([system.start, system.end], axis=0)
        self.route = np.unique(ends, axis=1, return_inverse=True)[
            1
        ].ravel()  # by link: a number for its two ends
        self.link = system.find("pipe", [pipe.slot.pipe for pipe in choices.pipes], "pipes")

    def solved(self, X: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray, Results]]:
        """Every state of every plan, in batches: their plans, tree nodes, conditions and results."""
        rows, groups = self.choices.rows(X), self.solver._group
        for group in np.unique(groups):
            plan, node, condition = np.nonzero(np.broadcast_to(groups == group, (len(X), *groups.shape)))
            yield plan, node, condition, self.solver.solve(rows, plan, node, condition)

    def measure(self, X: np.ndarray) -> Measured:
        pressure = np.empty((len(X), *self.floor.shape))
        for plan, node, condition, results in self.solved(X):
            pressure[plan, node, condition] = results.pressure[:, 0]
        parts = (pressure - self.floor, self.floor), (self._ceiling - pressure, self._ceiling)
        margins = np.hstack([margin[:, ~np.isnan(limit)] for margin, limit in parts])
        return Measured.of(X, *self._score(X), np.maximum(margins, _WORST))

    def moves(self, base: Measured, reach: int = 1) -> "_PlanMoves":
        return _PlanMoves(self, base, reach)


class _PlanMoves(Moves):
    """Pipes a size up or down, parallel pipes built or left out, and heads in short and long steps."""

    subject: GuidedPlan

    def __init__(self, subject: GuidedPlan, base: Measured, reach: int) -> None:
        x, choices, is_head = base.X[0].astype(int), subject.choices, subject.pipe < 0
        self._states = list(subject.solved(base.X))
        steps = [np.where(is_head, step, min(step, reach)) for step in _HEAD_STEPS]
        targets = [x + sign * step for step in steps for sign in (-1, 1)] + [x * ~subject.is_twin]
        beside = subject.solver.system.diameter[[pipe.link for pipe in choices.pipes]]
        for size in _TWIN_SIZES:
            targets.append(x.copy())
            for twin in np.flatnonzero(subject.is_twin & (x == 0)):
                pipe = subject.pipe[twin]
                targets[-1][twin] = choices.pipes[pipe].slot.diameter.searchsorted(size * beside[pipe])
        options, width = np.clip(targets, 0, subject.top), subject.top.max() + 1
        variable, option = np.divmod(np.unique((np.arange(len(x)) * width + options)[options != x]), width)
        self._old, self._new = subject.first[variable] + x[variable], subject.first[variable] + option
        cost = (choices.cost[self._new] - choices.cost[self._old]) * subject.worth[variable]
        # A head's cost is known only by solving. This guess only orders the moves that are then solved.
        lift = (choices.value[self._new] - choices.value[self._old]) * is_head[variable]
        cost += lift * subject.worth[variable] * 1e-3 * abs(base.F[0] @ subject.is_price)
        super().__init__(subject, base, variable, option, cost)

    def harm(self, worth: np.ndarray) -> np.ndarray:
        subject, choices, pipe = self.subject, self.subject.choices, self.subject.pipe[self.variable]
        load, is_limited = np.zeros(subject.floor.shape), ~np.isnan(subject.floor)
        load[is_limited] = worth[: is_limited.sum()]
        old, new, harm = choices.value[self._old], choices.value[self._new], np.zeros(len(pipe))
        for _, nodes, conditions, results in self._states:
            for row, (node, condition) in enumerate(zip(nodes.tolist(), conditions.tolist(), strict=True)):
                if not load[node, condition].any():
                    continue
                lifts = np.isin(self.variable, choices.head_choice[node, condition])
                harm[lifts] += (old - new)[lifts] * load[node, condition].sum()
                solved = Solved(results.head[row], results.flow[row], results.demand[row])
                price = np.bincount(subject.route, subject.linear.prices(solved, load[None, node, condition]))
                capacity = np.bincount(subject.route, results.diameter[row] ** _CAPACITY)
                stands = np.flatnonzero(np.isin(self.variable, choices.pipe_choice[node]))
                route = subject.route[subject.link[pipe[stands]]]
                gain = (new[stands] ** _CAPACITY - old[stands] ** _CAPACITY) / np.maximum(
                    capacity[route], 1e-12
                )
                harm[stands] += price[route] * (np.maximum(1 + gain, 0.03) ** -_EXPONENT - 1)
        return harm
