"""From option indices to ``F`` and ``G``, on either engine."""

import numpy as np

from wdn_pymoo.errors import InputError, some
from wdn_pymoo.hydraulics import CompiledEngine, Engine, Results, System, design_fields
from wdn_pymoo.hydraulics._kernels import LANES, aligned
from wdn_pymoo.hydraulics._kernels import layout as at
from wdn_pymoo.modelling import Limits, PipeVariables, option_indices
from wdn_pymoo.problems._sizing import _k_score as score
from wdn_pymoo.problems._sizing._objectives import Objectives

N_CONSTRAINTS = score.N_SCORES - score.DEFICIT


def in_blocks(X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Designs padded to whole blocks, and an array for their scores."""
    blocks = X if len(X) % LANES == 0 else np.concatenate([X, np.repeat(X[-1:], -len(X) % LANES, axis=0)])
    return blocks, np.empty((score.N_SCORES, len(blocks) // LANES, LANES))


class Scorer:
    """Holds the tables that the kernels read."""

    def __init__(
        self,
        system: System,
        variables: PipeVariables,
        objectives: Objectives,
        limits: Limits,
        fixed_cost: float,
    ) -> None:
        self.system, self.objectives, self.counts = system, objectives, variables.counts
        self.variables = variables
        slots = [slot for _, slot in variables.slots]
        links = system.find("pipe", [slot.pipe for slot in slots], "pipes")
        sizes = [len(slot.diameter) for slot in slots]
        self.diameter, self.roughness, cost, carbon = (
            np.concatenate([getattr(slot, name) for slot in slots])
            for name in ("diameter", "roughness", "cost", "carbon")
        )
        if objectives.uses(score.CARBON) and np.isnan(carbon).any():
            raise InputError(
                "The objective 'carbon' needs a price list with a carbon column, in t CO2 for each metre."
            )
        fields = design_fields(system, np.repeat(links, sizes), self.diameter, self.roughness)
        self.plan = score.Scoring(
            slot_link=links.astype(np.int32),
            slot_variable=np.array([index for index, _ in variables.slots], dtype=np.int32),
            slot_at=np.cumsum([0, *sizes[:-1]]).astype(np.int32),
            table=np.vstack([fields, cost, np.nan_to_num(carbon)]),
            fields=np.flatnonzero(fields.any(axis=1)).astype(np.int32),
            fixed_cost=float(fixed_cost),
            n_junctions=system.n_junctions,
            elevation=system.elevation,
            start=system.start,
            end=system.end,
            pumps=system.pumps,
            **self._pipes_by_junction(),
            **self._limit_arrays(limits),
            pump_weight=1 / objectives.resilience.pump_efficiency,
            wants_uniformity=objectives.uses(score.RESILIENCE),
            wants_carbon=objectives.uses(score.CARBON),
            benefit_exponent=float(objectives.benefit.exponent),
            benefit_scale=float(objectives.benefit.scale) * objectives.uses(score.BENEFIT),
            benefit_weighted=bool(objectives.benefit.weighted),
        )

    def _pipes_by_junction(self) -> dict[str, np.ndarray]:
        system, pipes = self.system, np.flatnonzero(self.system.is_pipe)
        nodes = np.concatenate([system.start[pipes], system.end[pipes]])
        order = np.argsort(nodes, kind="stable")
        first = np.searchsorted(nodes[order], np.arange(system.n_junctions + 1))
        return {"pipe_at": first.astype(np.int32), "pipe_link": np.tile(pipes, 2)[order].astype(np.int32)}

    def _limit_arrays(self, limits: Limits) -> dict[str, np.ndarray]:
        system, failures = self.system, limits.failures
        assert failures is not None
        low = np.where(np.isnan(limits.min_pressure), np.nan, limits.service_pressure)  # never eased
        if self.objectives.uses(score.BENEFIT) and (low <= 0).any():
            names = some(np.array(system.node_ids)[(low <= 0).any(axis=0)])
            raise InputError(
                f"'pressure_benefit' divides by min_pressure, which is 0 at junction {names}. Raise it."
            )
        head = np.empty((*low.shape, 4))
        head[..., score.FLOOR] = np.nan_to_num(system.elevation + limits.min_pressure, nan=-score.NO_LIMIT)
        head[..., score.CEILING] = np.nan_to_num(system.elevation + limits.max_pressure, nan=score.NO_LIMIT)
        head[..., score.REQUIRED] = system.elevation + limits.service_pressure
        head[..., score.PER_METRE] = np.divide(1, low, out=np.zeros(low.shape), where=low > 0)
        watched = (
            system.is_pipe
            if self.objectives.uses(score.VELOCITY)
            else ~np.isnan(limits.max_velocity).all(axis=0)
        )
        fastest = np.ascontiguousarray(np.nan_to_num(limits.max_velocity[:, watched], nan=score.NO_LIMIT))
        return {
            "head": head,
            "fast_link": np.flatnonzero(watched).astype(np.int32),
            "max_velocity": fastest,
            "demand": failures.demand,
            "pressure_law": failures.pressure_law,
            "runout": failures.runout,
            "undelivered": failures.undelivered,
            "cut_off": failures.cut_off,
        }

    def solve(self, engine: Engine, X: np.ndarray) -> Results:
        """The hydraulics of designs."""
        options = self.plan.slot_at + option_indices(X, self.counts)[:, self.plan.slot_variable]
        return engine.solve(self.diameter[options], self.roughness[options])

    def evaluate(self, engine: Engine, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """``F`` and ``G``, on all of the engine's threads and in bounded memory."""
        X = np.atleast_2d(X)
        F, G = np.empty((len(X), len(self.objectives.criteria))), np.empty((len(X), N_CONSTRAINTS))

        def task(rows: slice) -> None:
            F[rows], G[rows] = self.evaluate_here(engine, option_indices(X[rows], self.counts))

        engine.in_slices(task, len(X), len(engine.loadings))
        return F, G

    def evaluate_here(self, engine: Engine, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """``F`` and ``G`` of checked indices, on this thread."""
        count, objectives = len(X), self.objectives
        blocks, out = in_blocks(X)
        F = np.empty((len(objectives.criteria), count))
        if isinstance(engine, CompiledEngine) and not objectives.own:
            with engine.memory() as work:
                score.solve_and_score(engine.graph, engine.physics, work, self.plan, blocks, out)
        else:
            results = self.solve(engine, X)
            links = aligned(at.FLOW + 1, len(self.system.link_ids))
            links[at.DIAMETER] = self.system.diameter[:, None]
            scratch = links, aligned(4, len(self.system.node_ids)), aligned(1, 1)
            solved = results.head, results.flow, results.demand, results.connected, results.status
            score.score_results(self.plan, blocks, solved, scratch, out)
            for column, objective in objectives.own.items():
                assert objective.function is not None
                F[column] = objective.checked(objective.function(results), count)
        return self.read(out, F)

    def read(self, out: np.ndarray, F: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """``F`` and ``G`` from a kernel's scores. ``F`` comes by objective, with the user's own filled in."""
        objectives, scores = self.objectives, out.reshape(score.N_SCORES, -1)[:, : F.shape[1]]
        for column, field in objectives.fields.items():
            F[column] = scores[field]
        for column in objectives.apart.values():
            F[column] = 0
        F *= objectives.signs[:, None]
        G = scores[score.DEFICIT :]
        if objectives.trades_pressure:
            G[0] = 0  # traded off, not forbidden
        for column, objective in objectives.own.items():
            undefined = ~np.isfinite(F[column])
            if (undefined & ~G.any(axis=0)).any():
                raise InputError(
                    f"The objective '{objective.name}' returned NaN or infinity for a feasible design."
                )
            F[column, undefined] = score.NO_LIMIT
        return F.T, G.T
