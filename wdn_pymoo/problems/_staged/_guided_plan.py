"""Part of a plan as a local search sees it: some variables, and the margins of some tree nodes."""

from collections.abc import Callable, Mapping

import numpy as np

from wdn_pymoo.heuristics import Measured, Moves, Solved
from wdn_pymoo.modelling import Batch, Evaluator
from wdn_pymoo.problems._staged._space import PlanSpace

_EXPONENT = 1.85  # of the flow in a pipe's loss
_HEAD_STEPS = np.array([1, 2, 4, 9])
_WORST = -200.0  # m


class GuidedPlan:
    """A ``Searchable``, whose designs set ``variables`` of the plan ``x`` and are judged at ``nodes``.

    Parameters
    ----------
    weight
        By tree node: what its price counts for.
    is_tied
        Whether the variables that a rigid plan holds equal are one.
    totals
        From accounts by tree node to ``F``, in which ``is_price`` marks the price. By default that alone.
    most_violation
        A limit on the sum of the pressure violation, in m.
    """

    is_linear = False

    def __init__(
        self,
        space: PlanSpace,
        x: np.ndarray,
        variables: np.ndarray,
        nodes: np.ndarray,
        weight: np.ndarray,
        *,
        is_tied: bool = False,
        totals: Callable[[Mapping[str, np.ndarray]], np.ndarray] | None = None,
        is_price: np.ndarray | None = None,
        most_violation: float | None = None,
    ) -> None:
        self.space = space
        self.x = x
        self.variables = variables
        self.nodes = nodes
        self._weight = weight
        self._totals = totals
        self._most_violation = most_violation
        self.is_price = self.is_foreseen = np.ones(1, bool) if is_price is None else is_price
        self.lanes = space.lanes
        self.cells = min(space.cells // len(space.floor), 4 * len(space.route)) * len(nodes)
        names = space.tie[variables] if is_tied else variables
        _, first, self.spread = np.unique(names, return_index=True, return_inverse=True)
        self.lead = variables[first]
        worth = (weight * space.scoring.ledger.discount)[space.node[variables]]
        self.worth = np.bincount(self.spread, worth)
        self.floor = space.floor[nodes]
        self.evaluators: dict[int, Evaluator] = {}
        self._solved: dict[tuple[int, bytes], np.ndarray] = {}
        briefs = space.scoring.briefs
        if briefs.is_searched and not space.choices.pumps:
            self.evaluators = {node: briefs.evaluator(node) for node in nodes.tolist()}
            self.bind(x[self.lead])

    def whole(self, X: np.ndarray) -> np.ndarray:
        """Whole plans with these designs in them."""
        plans = np.tile(self.x, (len(X), 1))
        plans[:, self.variables] = X[:, self.spread]
        return plans

    def batch(self, node: int, rows: np.ndarray) -> Batch:
        """Plans at one tree node, for its scenarios."""
        return Batch(self.evaluators[node], rows[:, self.space.scoring.briefs.places(node)])

    def bind(self, design: np.ndarray) -> bool:
        """Take up the members of families, such as hydrants, that bind a design. False if there is none."""
        rows, before = self.space.choices.rows(self.whole(design[None])), dict(self.evaluators)
        self.evaluators = {node: old.binding(self.batch(node, rows).X[0]) for node, old in before.items()}
        if is_wider := self.evaluators != before:
            self._solved.clear()
        return is_wider

    def _under_scenarios(self, node: int, rows: np.ndarray) -> np.ndarray:
        """By plan: the evaluator's ``G``, then the margins. Most moves leave most tree nodes as they were."""
        evaluator, X = self.evaluators[node], self.batch(node, rows).X
        keys = [(node, row.tobytes()) for row in X.astype(np.int32)]
        if new := {key: plan for plan, key in enumerate(keys) if key not in self._solved}:
            batch = evaluator.solve(X[list(new.values())])
            margins = [one.margins_in(batch) for one in evaluator.simulations]  # type: ignore[attr-defined]
            self._solved.update(zip(new, np.hstack([evaluator.grading(batch), *margins]), strict=True))
        return np.array([self._solved[key] for key in keys])

    def measure(self, X: np.ndarray) -> Measured:
        space, scoring = self.space, self.space.scoring
        rows, ceiling = space.choices.rows(self.whole(X)), space.ceiling[self.nodes]
        pressure = np.empty((len(X), *self.floor.shape))
        for plan, place, condition, results in space.solver.at(rows, self.nodes):
            pressure[plan, place, condition] = results.pressure[:, 0]
        parts = (pressure - self.floor, self.floor), (ceiling - pressure, ceiling)
        margins = [margin[:, ~np.isnan(limit)] for margin, limit in parts]
        outcomes = (space.solver if self.evaluators else scoring).outcomes(rows, self.nodes)
        for node in self.evaluators:
            found = self._under_scenarios(node, rows)
            scoring.briefs.merge(outcomes[:, node, 0], found)
            margins.append(found[:, outcomes.shape[-1] :])
        accounts = scoring.accounts(rows, outcomes)
        G = accounts["miss"]
        if self._most_violation is not None:
            margins.append(self._most_violation - accounts["pressure_violation"].sum(axis=1, keepdims=True))
            G = np.hstack([G, np.maximum(-margins[-1], 0)])
        F = self._totals(accounts) if self._totals else accounts[space.price] @ self._weight[:, None]
        return Measured.of(X, F, G, np.maximum(np.hstack(margins), _WORST))

    def moves(self, base: Measured, reach: int = 1) -> "_PlanMoves":
        return _PlanMoves(self, base, reach)


class _PlanMoves(Moves):
    """Pipes a size up or down, optional pipes built or left out, and heads in short and long steps."""

    subject: GuidedPlan

    def __init__(self, subject: GuidedPlan, base: Measured, reach: int) -> None:
        space, lead, x = subject.space, subject.lead, base.X[0].astype(int)
        is_head, is_optional, top = space.pipe[lead] < 0, space.is_optional[lead], space.top[lead]
        self._rows = space.choices.rows(subject.whole(base.X))
        self._states = list(space.solver.at(self._rows, subject.nodes))
        self._observed = [
            (node, simulation, simulation.observe(subject.batch(node, self._rows)))  # type: ignore[attr-defined]
            for node, evaluator in subject.evaluators.items()
            for simulation in evaluator.simulations
        ]
        steps = [np.where(is_head, step, min(step, reach)) for step in _HEAD_STEPS]
        targets = [x + sign * step for step in steps for sign in (-1, 1)] + [x * ~is_optional]
        targets += list(np.where(is_optional & (x == 0), space.likely[:, lead], x))
        options, width = np.clip(targets, 0, top), top.max() + 1
        variable, option = np.divmod(np.unique((np.arange(len(x)) * width + options)[options != x]), width)
        first, value = space.first[lead[variable]], space.choices.value
        self._old = first + x[variable]
        self._new = first + option
        cost = (space.prices[self._new] - space.prices[self._old]) * subject.worth[variable]
        # A head's cost is known only by solving. This guess only orders the moves that are then solved.
        lift = (value[self._new] - value[self._old]) * is_head[variable]
        cost += lift * subject.worth[variable] * 1e-3 * abs(base.F[0] @ subject.is_price)
        super().__init__(subject, base, variable, option, cost)

    def _among(self, is_marked: np.ndarray) -> np.ndarray:
        """By move: whether it changes one of the marked ``variables``."""
        return np.bincount(self.subject.spread, is_marked)[self.variable] > 0

    def _by_pipes(self, node: int, price: np.ndarray) -> np.ndarray:
        """The harm of each move at a tree node, from the price of each link's resistance there."""
        subject, space = self.subject, self.subject.space
        acts = space.follows[space.node[subject.variables], node] * (space.pipe[subject.variables] >= 0)
        stands, harm = np.flatnonzero(self._among(acts)), np.zeros(len(self.variable))
        capacity = space.in_file.copy()
        capacity[space.solver.links] = space.capacity[self._rows[0, space.choices.pipe_choice[node]]]
        route = space.route[space.solver.links[space.pipe[subject.lead[self.variable[stands]]]]]
        gain = (space.capacity[self._new] - space.capacity[self._old])[stands]
        gain /= np.maximum(np.bincount(space.route, capacity)[route], 1e-12)
        harm[stands] = np.bincount(space.route, price)[route] * (np.maximum(1 + gain, 0.03) ** -_EXPONENT - 1)
        return harm

    def harm(self, worth: np.ndarray) -> np.ndarray:
        subject, space, choices = self.subject, self.subject.space, self.subject.space.choices
        load, is_limited = np.zeros(subject.floor.shape), ~np.isnan(subject.floor)
        load[is_limited] = worth[: is_limited.sum()]
        fall, harm = choices.value[self._old] - choices.value[self._new], np.zeros(len(self.variable))
        for _, places, conditions, results in self._states:
            for row, (place, condition) in enumerate(zip(places.tolist(), conditions.tolist(), strict=True)):
                if not (own := load[place, condition]).any():
                    continue
                node = subject.nodes[place]
                if choices.pumps:
                    lifts = self._among(np.isin(subject.variables, choices.head_choice[node, condition]))
                    harm += lifts * fall * own.sum()
                solved = Solved(results.head[row], results.flow[row], results.demand[row])
                harm += self._by_pipes(node, space.linear.prices(solved, own[None]))
        first = is_limited.sum() + np.count_nonzero(~np.isnan(space.ceiling[subject.nodes]))
        for node, simulation, observed in self._observed:
            margins = simulation.margins  # type: ignore[attr-defined]
            rows = slice(first, first := first + margins.count)
            linear, links = space.linear_at(node, margins.system)
            price = np.zeros(len(space.route))
            for solved, mask in observed if worth[rows].any() else ():
                price[links] += linear.prices(solved, margins.load(solved, worth[rows] * mask))
            harm += self._by_pipes(node, price)
        return harm
