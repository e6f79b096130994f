"""One tree node's conditions as a problem of pipe sizing, with the rest of a plan held."""

import copy

import numpy as np

from wdn_pymoo.heuristics import Margins, Measured, PipeMoves, SizeScale, Slots, Solved
from wdn_pymoo.hydraulics import Results, Status
from wdn_pymoo.problems._staged._solver import side_by_side
from wdn_pymoo.problems._staged._space import PlanSpace

_MOST_MEASURED = 200  # variables; with more, it takes too long to solve every move


class OneNode:
    """A ``SizedNetwork``. Its ``variables`` set different pipes, on different routes, that stand at ``node``.

    ``lift`` is the share of the way from the required pressures to the desirable ones.
    """

    varies = False
    service_column = None
    service_range = 1.0
    is_price = is_foreseen = np.ones(1, bool)

    def __init__(
        self, space: PlanSpace, x: np.ndarray, variables: np.ndarray, node: int, lift: float
    ) -> None:
        choices, solver, counts = space.choices, space.solver, space.top[variables] + 1
        self._space = space
        self._node = node
        self._pipes = space.pipe[variables]
        self.given = x[variables]
        self.linear = space.linear
        self.lanes = space.lanes
        self.cells = len(space.route) * space.floor.shape[1]

        without = x.copy()
        without[variables] = 0
        held = choices.rows(without[None])[0, choices.pipe_choice[node]]
        self._diameter = choices.value[held]
        self._roughness = choices.roughness[held]
        system = copy.copy(solver.system)
        system.diameter = system.diameter.copy()
        system.roughness = system.roughness.copy()
        system.diameter[solver.links] = self._diameter
        system.roughness[solver.links] = self._roughness
        at = np.cumsum([0, *counts[:-1]])
        rows = np.arange(counts.sum()) + np.repeat(space.first[variables] - at, counts)
        cost = space.prices[rows] * np.repeat(space.scoring.ledger.discount[space.node[variables]], counts)
        rows[at] = held[self._pipes]  # an old pipe that is left is as it has become by then
        sizes = choices.value[rows], choices.roughness[rows]
        self.scale = SizeScale(
            system, Slots(solver.links[self._pipes], np.arange(len(at)), at, *sizes, cost), counts
        )

        floor, count = space.floor[node], system.n_junctions
        floor = floor + lift * (np.minimum(space.conditions.desirable, space.conditions.today) - floor)
        self.margins = Margins(system, floor[:, :count], space.ceiling[node, :, :count], solver.max_velocity)
        self.is_linear = len(floor) == 1 and not len(self.margins.fast) and len(at) > _MOST_MEASURED

    def _solve(self, diameter: np.ndarray, roughness: np.ndarray) -> Results:
        count, names = len(diameter), self._space.conditions.names
        pipes = np.tile(self._diameter, (count, 1)), np.tile(self._roughness, (count, 1))
        pipes[0][:, self._pipes] = diameter
        pipes[1][:, self._pipes] = roughness
        heads, nodes = np.empty((count, 0)), np.full(count, self._node)
        solved = [
            self._space.solver.solve_pipes(*pipes, heads, nodes, np.full(count, condition))
            for condition in range(len(names))
        ]
        return side_by_side(solved, names)

    def observe(self, diameter: np.ndarray, roughness: np.ndarray) -> tuple[list[Solved], np.ndarray]:
        results = self._solve(diameter, roughness)
        return list(map(Solved, results.head, results.flow, results.demand)), self.margins.of_results(results)

    def measure(self, X: np.ndarray) -> Measured:
        results = self._solve(*self.scale.pipes_of(X))
        margins = self.margins.of_results(results)
        G = np.hstack([np.maximum(-margins, 0), results.status != Status.SOLVED])
        return Measured.of(X, self.scale.cost[self.scale.rows, X].sum(axis=1, keepdims=True), G, margins)

    def moves(self, base: Measured, reach: int = 1) -> PipeMoves:
        return PipeMoves(self, base, reach)  # type: ignore[arg-type]
