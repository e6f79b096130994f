"""The loadings, the period and the fires of a sizing problem, as simulations of one evaluator."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from wdn_pymoo._core.acceptance import Acceptance
from wdn_pymoo._io.quantities import Quantity
from wdn_pymoo.errors import InputError, did_you_mean
from wdn_pymoo.heuristics import Margins, SizeScale, Solved
from wdn_pymoo.hydraulics import Loading
from wdn_pymoo.modelling import (
    MISSING_FIRE_FLOW,
    SHORT_JUNCTIONS,
    SITES,
    Batch,
    Evaluator,
    Fires,
    FireSolver,
    Objective,
    PipeOptions,
    PipeVariables,
    ScoredObjectives,
    Scorer,
    Simulation,
    Sites,
    SteadySimulation,
    read_levels,
)
from wdn_pymoo.problems._sizing._fires import SizedFires
from wdn_pymoo.problems._sizing._limits import SizingLimits
from wdn_pymoo.problems._sizing._period import SizedPeriod

_PERIODS = ("auto", "peak", "whole")


def _graded(batch: Batch) -> np.ndarray:
    """The misses of the loadings and the period add up, and those of the fires have a column."""
    if len(batch.misses) == 1:
        return next(iter(batch.misses.values()))
    G = np.sum([miss for name, miss in batch.misses.items() if name != SizedFires.name], axis=0)
    return np.hstack([G, batch.misses[SizedFires.name]]) if SizedFires.name in batch.misses else G


@dataclass(frozen=True)
class _ShortJunctions(Objective):
    """How many fall under the user's ``floor``: m by loading and node, or by junction over a period."""

    floor: np.ndarray | float = np.nan

    def values(self, batch: Batch) -> np.ndarray:
        if batch.outcomes:
            return (batch.outcome.lowest < self.floor).sum(axis=1)
        return (batch.results.pressure < self.floor).any(axis=1).sum(axis=1)


class SizingScenarios:
    """What ``period`` and ``loadings`` come to for one network.

    Attributes
    ----------
    as_written
        Whether a design is judged as EPANET runs its file, since the user has picked no loadings.
    is_whole
        Whether each objective is taken at its worst time.
    steady_limits
        Those from which the loadings are scored.
    wanted
        The user's minimum pressure by loading and junction, also where it is no limit. A period has one row.
    """

    fires: SizedFires | None = None

    def __init__(
        self,
        variables: PipeVariables,
        objectives: ScoredObjectives,
        loadings: Sequence[Loading] | None,
        period: str,
        overall: Loading,
        pressure_at: str | Iterable[str],
        acceptance: Acceptance,
        fixed_cost: float,
        engine: str,
        threads: int | None,
        end_levels: Mapping[str, Quantity] | None = None,
    ) -> None:
        if period not in _PERIODS:
            raise InputError(f"There is no period '{period}'." + did_you_mean(period, _PERIODS))
        if period == "whole" and loadings is not None:
            raise InputError("Give loadings or period='whole', not both.")
        self.variables = variables
        self.objectives = objectives
        self.system = system = variables.system
        self.as_written = period != "peak" and loadings is None
        self.is_whole = period == "whole"
        self._peak_only = period == "peak"
        self._threads = threads
        listed = [Loading()] if loadings is None else loadings
        self.loadings = steady = SteadySimulation(
            variables, "whole" if self.is_whole else listed, engine, threads
        )
        over_period = self.is_whole or (period == "auto" and system.varies)
        if end_levels and not over_period:
            raise InputError("end_levels are those at the end of the period. Leave out them or --peak-only.")
        on_top = over_period and loadings is not None
        self.limits = limits = SizingLimits(
            variables.before,
            system,
            steady.engine.states,
            loadings,
            overall,
            pressure_at,
            emitters=period == "auto" and not over_period,
            traded=objectives.trades_pressure,
            acceptance=acceptance,
            end_levels=read_levels(system, end_levels, "end_levels"),
        )
        if overall.min_pressure is None and any(loading.min_pressure is None for loading in listed):
            raise InputError("There is no minimum pressure. Give min_pressure, such as 30 (m) or '40psi'.")
        self.steady_limits = limits.own if over_period and not on_top else limits.steady
        self.scorer = steady.scorer = Scorer(system, objectives, self.steady_limits, variables, fixed_cost)
        if not self.is_whole:
            limits.check(variables.links, over_period)
        if on_top:
            limits.check(variables.links, over_period=False)
        self.period = None
        self.wanted = limits.own.min_pressure[:, : system.n_junctions]
        if over_period or (self.as_written and limits.needs_outcome()):
            self.period = SizedPeriod(self.variables, self.scorer, limits.standards, engine, threads)
            self.wanted = limits.service.min_pressure[None, : system.n_junctions]
            steady.binds = on_top
            if self.period.engine_name == "compiled":
                self.period.scores = self.is_whole and not objectives.own
                steady.scores = not self.period.scores
                if steady.engine_name != "compiled":
                    steady.open("compiled")  # the period has shown that no pump stalls

    def fire_solver(self, fires: Fires) -> FireSolver:
        """For the designs of this problem."""
        variables, scorer = self.variables, self.scorer
        plan = scorer.plan
        options = PipeOptions(
            plan.slot_link, plan.slot_variable, plan.slot_at, scorer.diameter, scorer.roughness
        )
        engine = self.loadings.engine_name
        return FireSolver(variables.system, fires, options, engine, self._threads, self._peak_only)

    def add_fires(self, solver: FireSolver, asked: Fires, served: np.ndarray) -> None:
        """Before :attr:`evaluator` is asked for."""
        column = self.objectives.apart.get(MISSING_FIRE_FLOW)
        self.fires = SizedFires(solver, asked, served, column, self._evaluator(self.loadings, self.period))

    def _evaluator(
        self, *simulations: Simulation | None, objectives: Mapping[int, Objective] | None = None
    ) -> Evaluator:
        present = [one for one in simulations if one is not None]
        n_obj = len(self.objectives.criteria)
        return Evaluator(self.variables, present, objectives or {}, n_obj, _graded, self._threads)

    @cached_property
    def evaluator(self) -> Evaluator:
        """The problem's."""
        objectives = dict(self.objectives.own)
        if (column := self.objectives.apart.get(SHORT_JUNCTIONS)) is not None:
            floor = self.wanted if self.period else self.limits.own.min_pressure
            objectives[column] = _ShortJunctions(SHORT_JUNCTIONS, floor=floor)
        if (column := self.objectives.apart.get(SITES)) is not None:
            objectives[column] = Sites(SITES)
        return self._evaluator(self.loadings, self.period, self.fires, objectives=objectives)

    @cached_property
    def of_loadings(self) -> Evaluator:
        """For the objectives alone, where the loadings give them."""
        return self._evaluator(self.loadings, objectives=self.objectives.own)

    def screen(self, X: np.ndarray) -> np.ndarray:
        """``F`` from there."""
        return self.of_loadings.evaluate_here(X)[0]

    @cached_property
    def without_fires(self) -> Evaluator:
        """For guidance that follows the objectives."""
        return self._evaluator(self.loadings, self.period, objectives=self.objectives.own).of_drafts

    @cached_property
    def of_limits(self) -> Evaluator:
        """For ``G`` without fires."""
        return self._evaluator(self.loadings if self.loadings.binds else None, self.period).of_drafts

    @cached_property
    def of_limits_going_on(self) -> Evaluator:
        """Likewise, with a design that fails run through the later periods too."""
        assert self.period is not None
        period = self.period.going_on()
        return self._evaluator(self.loadings if self.loadings.binds else None, period).of_drafts

    def of_easier_limits(self, periods: int | None, end_levels: bool = True) -> Evaluator:
        """Likewise over so many periods, and perhaps with the tanks free to end at any level."""
        assert self.period is not None
        standards = [copy.copy(standard) for standard in self.period.standards]
        for standard in standards:
            standard.periods = periods
            if not end_levels:
                standard.set(end_level=np.full(len(self.system.tanks), np.nan))
        period = SizedPeriod(self.variables, self.scorer, standards, self.period.engine_name, self._threads)
        return self._evaluator(self.loadings if self.loadings.binds else None, period).of_drafts

    @property
    def loadings_in_epanet(self) -> SteadySimulation:
        """By which a design is judged and shown."""
        return cast(SteadySimulation, self.evaluator.in_epanet.simulations[0])

    @cached_property
    def period_in_epanet(self) -> Evaluator:
        """Likewise, also where the search leaves the period out."""
        if self.period:
            return self._evaluator(self.evaluator.in_epanet.ordinary)
        return self._evaluator(
            SizedPeriod(self.variables, self.scorer, self.limits.standards, "epanet", self._threads)
        )

    def scale(self) -> SizeScale:
        """The options by what they carry and cost: in money, unless carbon is the only price minded."""
        return self.variables.scale(in_carbon=list(self.objectives.prices().values()) == ["carbon"])

    def observe(
        self, diameter: np.ndarray, roughness: np.ndarray, margins: Margins
    ) -> tuple[list[Solved], np.ndarray]:
        """The hydraulics and the margins of any pipes, by design and slot."""
        if self.period:
            engine = self.period.engines[0]
            outcome, traces = engine.traces(engine.designs(diameter=diameter, roughness=roughness))
            solved = [Solved(trace.head, trace.flow, trace.demand, trace.time) for trace in traces]
            return solved, margins.of_outcome(outcome)
        results = self.loadings.engine.solve(diameter, roughness)
        return list(map(Solved, results.head, results.flow, results.demand)), margins.of_results(results)

    def margins(self, floor: np.ndarray | None = None) -> Margins:
        """The limits of the period or else the loadings, with another ``floor`` if one is given."""
        count, limits = self.system.n_junctions, self.steady_limits
        low, others = limits.min_pressure[:, :count], [limits.max_pressure[:, :count], limits.max_velocity]
        if self.period:
            held = self.period.standards[0].bounds
            low = held.min_pressure[None]
            others = [held.max_pressure[None], held.max_velocity[None], held.end_level, held.may_empty]
        if self.objectives.trades_pressure:
            low = np.full(low.shape, np.nan)
        return Margins(self.system, low if floor is None else floor, *others)

    def measured(self, batch: Batch, margins: Margins) -> np.ndarray:
        """A solved batch's margins. A junction has its least in the period or in a loading that binds."""
        if self.period is None:
            return margins.of_results(batch.results)
        if self.loadings.binds:
            floor, lowest = self.period.standards[0].bounds.min_pressure, batch.outcome.lowest
            spare = batch.results.pressure - self.limits.enforced(self.steady_limits).min_pressure
            np.fmin(lowest, np.fmin.reduce(spare, axis=1)[:, : len(floor)] + floor, lowest)
        return margins.of_outcome(batch.outcome)
