"""Pipe sizing as its guidance sees it: margins for its limits, and the gradient of its service."""

import numpy as np

from wdn_pymoo.heuristics import (
    Guide,
    Linearised,
    Measured,
    PipeMoves,
    Reward,
    Solved,
    Uniformity,
)
from wdn_pymoo.hydraulics._kernels import LANES
from wdn_pymoo.problems._sizing._scenarios import SizingScenarios

_MOST_MEASURED = 800  # links; in a larger network it takes too long to solve every move


def guide_of(scenarios: SizingScenarios) -> Guide | None:
    """None without a price to lower, or with objectives that it cannot see. It minds no fires."""
    if scenarios.objectives.apart or not scenarios.objectives.prices():
        return None
    return Guide(GuidedSizing(scenarios))


class GuidedSizing:
    """A ``SizedNetwork`` over the loadings, or over the period if there is one."""

    def __init__(self, scenarios: SizingScenarios) -> None:
        self._scenarios = scenarios
        self._scorer = scenarios.scorer
        system, plan, objectives = scenarios.system, scenarios.scorer.plan, scenarios.objectives
        simulation = scenarios.period or scenarios.loadings
        self.scale = scenarios.scale()
        self.linear = Linearised(system)
        self.uniformity = Uniformity(system, self.scale.slots)
        self.lanes = LANES if simulation.engine_name == "compiled" else 1
        self.margins = scenarios.margins()
        self.given = scenarios.variables.rounded_up()
        self.varies = scenarios.period is not None and system.varies
        steps = len(scenarios.loadings.engine.loadings)
        if scenarios.period:
            steps = 1 + system.period // system.hydraulic_step
        self.cells = len(system.link_ids) * steps
        ends = np.sort([system.start[plan.slot_link], system.end[plan.slot_link]], axis=0)
        alone = np.unique(np.vstack([plan.slot_variable, ends]), axis=1).shape[1] == len(self.given)
        self.is_linear = steps == 1 and alone and not len(self.margins.fast) and self.cells > _MOST_MEASURED
        columns = np.arange(len(objectives.criteria))
        scored = {one.name: column for column, one in objectives.scored.items()}
        self.is_price = np.isin(columns, list(objectives.prices()))
        followed = ("pressure_deficit", "resilience", "todini")
        self.service_column = next((scored[name] for name in followed if name in scored), None)
        self.is_foreseen = self.is_price | (columns == self.service_column)
        self.service_range = 30.0 * system.n_junctions if objectives.uses("pressure_deficit") else 1.0

    def observe(self, diameter: np.ndarray, roughness: np.ndarray) -> tuple[list[Solved], np.ndarray]:
        return self._scenarios.observe(diameter, roughness, self.margins)

    def measure(self, X: np.ndarray) -> Measured:
        evaluator = self._scenarios.without_fires
        batch = evaluator.solve(np.ascontiguousarray(X, np.int16))
        margins = self._scenarios.measured(batch, self.margins)
        return Measured.of(batch.X, batch.F, evaluator.grading(batch), margins)

    def moves(self, base: Measured, reach: int = 1) -> PipeMoves:
        return PipeMoves(self, base, reach)

    def reward(self, solved: Solved, diameter: np.ndarray) -> Reward:
        """At the highest demand: of the deficit if that is an objective, and else of the resilience."""
        system, plan, count = self._scorer.system, self._scorer.plan, self._scorer.system.n_junctions
        step = int(solved.demand[:, :count].sum(axis=1).argmax())
        head, demand, flow = solved.head[step], solved.demand[step], solved.flow[step]
        floor, required = self._scorer.heads(step if solved.time is None else 0)
        load, intake = np.zeros(len(head)), np.zeros(len(head))
        if self._scorer.objectives.uses("pressure_deficit"):
            load[:count] = 0.5 + 0.5 * np.tanh(floor - head[:count])
            return Reward(step, load, intake, np.zeros(len(diameter)), np.zeros(count))
        taken = np.maximum(demand[:count], 0)
        lift = head[system.end[system.pumps]] - head[system.start[system.pumps]]
        power = np.maximum(lift * flow[system.pumps], 0).sum() * plan.pump_weight
        power = max(
            power
            - np.minimum(demand[:count], 0) @ head[:count]
            - demand[count:] @ head[count:]
            - taken @ required,
            1e-9,
        )
        spare = taken * np.maximum(head[:count] - required, 0) / power
        uniformity, widening = np.ones(count), np.zeros(len(diameter))
        if plan.wants_uniformity:
            uniformity, widening = self.uniformity.smoothed(diameter, spare)
        resilience = uniformity @ spare
        load[:count] = (uniformity * taken + resilience * np.minimum(demand[:count], 0)) / power
        intake[count:] = resilience / power * (head[count:] - head[count:].mean())
        return Reward(step, load, intake, widening, spare * plan.wants_uniformity)
