"""The scores of steady states, on either engine: by field and design."""

from typing import TYPE_CHECKING

import numpy as np

from wdn_pymoo.errors import InputError, some
from wdn_pymoo.hydraulics import (
    CompiledEngine,
    CompiledPeriod,
    GiveUp,
    Outcome,
    Results,
    System,
    as_tables,
    design_fields,
)
from wdn_pymoo.hydraulics._kernels import LANES, aligned
from wdn_pymoo.hydraulics._kernels import layout as at
from wdn_pymoo.modelling.constraints._failures import Failures
from wdn_pymoo.modelling.constraints._limits import Limits
from wdn_pymoo.modelling.constraints._standard import Standard
from wdn_pymoo.modelling.objectives import _k_score as score
from wdn_pymoo.modelling.objectives._k_score_period import run_and_score
from wdn_pymoo.modelling.objectives._steady import ScoredObjectives

if TYPE_CHECKING:
    from wdn_pymoo.modelling.works.pipes._variables import PipeVariables


def _in_blocks(X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Designs padded to whole blocks, and an array for their scores."""
    blocks = X if len(X) % LANES == 0 else np.concatenate([X, np.repeat(X[-1:], -len(X) % LANES, axis=0)])
    return blocks, np.empty((score.N_SCORES, len(blocks) // LANES, LANES))


def require_carbon(variables: "PipeVariables | None") -> None:
    """Refuse the objective without the figures for it."""
    if variables is None or np.isnan(variables.by_option("carbon")).any():
        raise InputError(
            "The objective 'carbon' needs a price list with a carbon column, in t CO2 for each metre."
        )


class Scorer:
    """Holds the tables that the kernels read. Without ``variables`` it scores results alone, and no price."""

    def __init__(
        self,
        system: System,
        objectives: ScoredObjectives,
        limits: Limits,
        variables: "PipeVariables | None" = None,
        fixed_cost: float = 0.0,
    ) -> None:
        self.system = system
        self.objectives = objectives
        self._variables = variables
        if objectives.uses("carbon"):
            require_carbon(variables)
        slots = variables.slots if variables else []
        links = system.find("pipe", [slot.pipe for _, slot in slots], "pipes")
        sizes = np.array([len(slot.diameter) for _, slot in slots], dtype=int)
        diameter, roughness, cost, carbon = (
            variables.by_option(name) if variables else np.empty(0)
            for name in ("diameter", "roughness", "cost", "carbon")
        )
        self.diameter = diameter
        self.roughness = roughness
        fields = design_fields(system, np.repeat(links, sizes), diameter, roughness)
        self.plan = score.Scoring(
            slot_link=links.astype(np.int32),
            slot_variable=np.array([index for index, _ in slots], dtype=np.int32),
            slot_at=(sizes.cumsum() - sizes).astype(np.int32),
            slot_size=sizes.astype(np.int32),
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
            wants_uniformity=objectives.uses("resilience"),
            wants_carbon=objectives.uses("carbon"),
            benefit_exponent=float(objectives.benefit.exponent),
            benefit_scale=float(objectives.benefit.scale) * objectives.uses("pressure_benefit"),
            benefit_weighted=bool(objectives.benefit.weighted),
        )

    @classmethod
    def at_peak(cls, standard: Standard, objectives: ScoredObjectives) -> "Scorer":
        """For one step of a period. Service counts from the standard's minimum pressure."""
        system, floor = standard.system, standard.stated.min_pressure
        floor = np.pad(floor, (0, len(system.node_ids) - len(floor)), constant_values=np.nan)[None]
        free = np.full((1, len(system.link_ids)), np.nan)
        failures = Failures.none(system, [system.demand(0)])
        return cls(system, objectives, Limits(floor, floor * np.nan, free, np.nan_to_num(floor), failures))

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
        if self.objectives.uses("pressure_benefit") and (low <= 0).any():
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
            system.is_pipe if self.objectives.uses("velocity") else ~np.isnan(limits.max_velocity).all(axis=0)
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

    def pipes_of(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Diameter and roughness, by design and slot."""
        options = self.plan.slot_at + X[:, self.plan.slot_variable]
        return self.diameter[options], self.roughness[options]

    def _by_design(self, out: np.ndarray, X: np.ndarray) -> np.ndarray:
        scores = out.reshape(score.N_SCORES, out.shape[1] * LANES)[:, : len(X)]
        if self._variables:
            scores[score.COST] += self._variables.site_costs(X)
        return scores

    def of_loadings(self, engine: CompiledEngine, X: np.ndarray) -> np.ndarray:
        """Solve checked option indices, on this thread."""
        blocks, out = _in_blocks(X)
        with engine.memory() as work:
            score.solve_and_score(engine.graph, engine.physics, work, self.plan, blocks, out)
        return self._by_design(out, X)

    def of_results(self, results: Results, X: np.ndarray) -> np.ndarray:
        """Of designs that an engine has solved."""
        blocks, out = _in_blocks(np.ascontiguousarray(X, np.int16))
        links = aligned(at.FLOW + 1, len(self.system.link_ids))
        scratch = links, aligned(4, len(self.system.node_ids)), aligned(1, 1)
        solved = (
            results.head,
            results.flow,
            results.demand,
            results.connected,
            results.status,
            results.diameter,
        )
        score.score_results(self.plan, blocks, solved, scratch, out)
        return self._by_design(out, X)

    def over_period(
        self, engine: CompiledPeriod, X: np.ndarray, give_up: GiveUp | None, F: np.ndarray | None
    ) -> Outcome:
        """Run designs on this thread. ``F``, if given, gets their objectives at the worst of the period."""
        blocks, out = _in_blocks(X)
        outcome = Outcome.blank(self.system, len(X))
        with engine.memory() as (work, ledger):
            network = engine.graph, engine.physics, engine.plan, work, ledger, engine.patience(give_up)
            scratch = np.empty(work.node.shape), np.zeros((score.N_SCORES + 1, 1, LANES))
            run_and_score(*network, self.plan, blocks, as_tables(outcome), scratch, F is not None, out)
        if F is not None:
            if not np.isfinite(out).all():
                out = np.nan_to_num(out, nan=0, posinf=score.NO_LIMIT, neginf=-score.NO_LIMIT)
            self.fill(F, self._by_design(out, X))
        return outcome

    def fill(self, F: np.ndarray, scores: np.ndarray) -> None:
        """Write the objectives among the scores into their columns, as pymoo minimises them."""
        for column, one in self.objectives.scored.items():
            F[:, column] = -scores[one.field] if one.maximize else scores[one.field]

    def misses(self, scores: np.ndarray) -> np.ndarray:
        """The limits among the scores, by design."""
        if self.objectives.trades_pressure:
            scores[score.DEFICIT] = 0  # traded off, not forbidden
        return scores[score.DEFICIT :].T

    def heads(self, loading: int) -> tuple[np.ndarray, np.ndarray]:
        """m by junction: the least head, and that from which service counts."""
        limits = self.plan.head[loading, : self.system.n_junctions]
        return limits[:, score.FLOOR], limits[:, score.REQUIRED]
