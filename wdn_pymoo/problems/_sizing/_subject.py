"""Pipe sizing as its guidance sees it: margins for its limits, and the gradient of its service."""

import numpy as np

from wdn_pymoo.heuristics import (
    Guide,
    Linearised,
    Margins,
    Measured,
    PipeMoves,
    Reward,
    Solved,
    Uniformity,
)
from wdn_pymoo.hydraulics._kernels import LANES
from wdn_pymoo.modelling import Limits
from wdn_pymoo.problems._sizing import _k_score as score
from wdn_pymoo.problems._sizing._evaluation import Evaluation
from wdn_pymoo.problems._sizing._hints import ladder_of

_MOST_MEASURED = 800  # links; in a larger network it takes too long to solve every move


def guide_of(evaluation: Evaluation, limits: Limits, given: np.ndarray) -> Guide | None:
    """None without a price to lower, or with objectives that it cannot see. It minds no fires."""
    objectives = evaluation.scorer.objectives
    if objectives.apart or not (objectives.uses(score.COST) or objectives.uses(score.CARBON)):
        return None
    return Guide(SizingSubject(evaluation, limits, given))


class SizingSubject:
    """A ``Subject`` over the loadings under their ``limits``, or over the period if there is one."""

    def __init__(self, evaluation: Evaluation, limits: Limits, given: np.ndarray) -> None:
        scorer, engine, period = evaluation.scorer, evaluation.engine, evaluation.period
        self._scorer, self._engine, self._period = scorer, engine, period
        self._evaluation = evaluation
        self._period_scores = evaluation.period_scores
        system, plan, objectives = scorer.system, scorer.plan, scorer.objectives
        self.ladder = ladder_of(scorer)
        self.linear, self.uniformity = Linearised(system), Uniformity(system, self.ladder.slots)
        self.lanes = LANES if (period or engine).name == "compiled" else 1
        tanks: tuple[np.ndarray, ...] = ()
        bounds = limits.min_pressure, limits.max_pressure, limits.max_velocity
        if period:
            held = period.standards[0].bounds
            bounds = held.min_pressure[None], held.max_pressure[None], held.max_velocity[None]
            tanks = held.end_level, held.may_empty
        floor, ceiling = (limit[:, : system.n_junctions] for limit in bounds[:2])
        if objectives.trades_pressure:
            floor = np.full(floor.shape, np.nan)
        self.margins = Margins(system, floor, ceiling, bounds[2], *tanks)
        self.given, self.varies = given, period is not None and system.varies
        steps = 1 + system.period // system.hydraulic_step if period else len(engine.loadings)
        self.cells = len(system.link_ids) * steps
        ends = np.sort([system.start[plan.slot_link], system.end[plan.slot_link]], axis=0)
        alone = np.unique(np.vstack([plan.slot_variable, ends]), axis=1).shape[1] == len(scorer.counts)
        self.is_linear = steps == 1 and alone and not len(self.margins.fast) and self.cells > _MOST_MEASURED
        fields = [objectives.fields.get(column, -1) for column in range(len(objectives.criteria))]
        self.is_price = np.isin(fields, [score.COST, score.CARBON])
        followed = (score.DEFICIT, score.RESILIENCE, score.TODINI)
        self.service_column = next((fields.index(field) for field in followed if field in fields), None)
        self.is_foreseen = self.is_price | (np.arange(len(fields)) == self.service_column)
        self.service_range = 30.0 * system.n_junctions if objectives.uses(score.DEFICIT) else 1.0

    def observe(self, diameter: np.ndarray, roughness: np.ndarray) -> tuple[list[Solved], np.ndarray]:
        if self._period:
            engine = self._period.engines[0]
            outcome, traces = engine.traces(engine.designs(diameter=diameter, roughness=roughness))
            solved = [Solved(trace.head, trace.flow, trace.demand, trace.time) for trace in traces]
            return solved, self.margins.of_outcome(outcome)
        results = self._engine.solve(diameter, roughness)
        return list(map(Solved, results.head, results.flow, results.demand)), self.margins.of_results(results)

    def measure(self, X: np.ndarray) -> Measured:
        scorer, period, X = self._scorer, self._period, np.ascontiguousarray(X, np.int16)
        if period:
            F = np.zeros((len(X), len(self.is_price)))
            if not self._period_scores:
                F = scorer.evaluate_here(self._engine, X)[0]
            G, outcome = self._evaluation.over_period(X, F if self._period_scores else None)
            margins = self.margins.of_outcome(outcome)
        else:
            F, G = scorer.evaluate_here(self._engine, X)
            margins = self.margins.of_results(scorer.solve(self._engine, X))
        return Measured.of(X, F, G, margins)

    def moves(self, base: Measured, reach: int = 1) -> PipeMoves:
        return PipeMoves(self, base, reach)

    def reward(self, solved: Solved, diameter: np.ndarray) -> Reward:
        """At the highest demand: of the deficit if that is an objective, and else of the resilience."""
        system, plan, count = self._scorer.system, self._scorer.plan, self._scorer.system.n_junctions
        step = int(solved.demand[:, :count].sum(axis=1).argmax())
        head, demand, flow = solved.head[step], solved.demand[step], solved.flow[step]
        limits = plan.head[step if solved.time is None else 0]
        load, intake = np.zeros(len(head)), np.zeros(len(head))
        if self._scorer.objectives.uses(score.DEFICIT):
            load[:count] = 0.5 + 0.5 * np.tanh(limits[:count, score.FLOOR] - head[:count])
            return Reward(step, load, intake, np.zeros(len(diameter)), np.zeros(count))
        taken, required = np.maximum(demand[:count], 0), limits[:count, score.REQUIRED]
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
