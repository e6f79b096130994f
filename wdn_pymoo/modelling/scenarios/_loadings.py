"""Batches of pipe designs under steady loadings, solved and scored in one kernel."""

import copy
from collections.abc import Sequence
from typing import Literal, Self

import numpy as np

from wdn_pymoo.hydraulics import CompiledEngine, Engine, Loading, Results, open_engine
from wdn_pymoo.modelling._batch import Batch
from wdn_pymoo.modelling.constraints._standard import N_STANDARD
from wdn_pymoo.modelling.objectives._scorer import Scorer
from wdn_pymoo.modelling.scenarios._simulation import Simulation
from wdn_pymoo.modelling.works.pipes._variables import PipeVariables


class SteadySimulation(Simulation):
    """Its misses have the columns of a period's. It fills in the objectives that its scorer knows.

    Attributes
    ----------
    scorer
        Set once the limits are read, which takes the engine's states.
    binds, scores
        False where a period takes its place: for the limits, and for the objectives.
    """

    name = "loadings"
    scorer: Scorer
    binds = True
    scores = True

    def __init__(
        self,
        variables: PipeVariables,
        loadings: Sequence[Loading] | Literal["whole"],
        engine: str,
        threads: int | None,
    ) -> None:
        self._variables = variables
        self._loadings = loadings
        self._threads = threads
        self.open(engine)

    def open(self, engine: str) -> None:
        """Go on with this kind of engine."""
        variables = self._variables
        self.engine: Engine = open_engine(
            variables.system,
            self._loadings,
            pipes=[slot.pipe for _, slot in variables.slots],
            optional_pipes=variables.optional,
            engine=engine,
            threads=self._threads,
        )
        self.engine_name = self.engine.name
        self.reason = self.engine.reason
        self.cells = len(variables.system.link_ids) * len(self.engine.loadings)

    def in_epanet(self) -> Self:
        other = copy.copy(self)
        other.scores = True
        if self.engine_name != "epanet":
            other.open("epanet")
        return other

    def rows_per_task(self, count: int) -> int:
        return self.engine.rows_per_task(count, len(self.engine.loadings)) if self.scores else count

    def solve(self, X: np.ndarray) -> Results:
        """The hydraulics of checked option indices."""
        return self.engine.solve(*self.scorer.pipes_of(np.atleast_2d(X)))

    def results(self, batch: Batch) -> Results:
        return self.solve(batch.X)

    def violation(self, batch: Batch, give_up: bool) -> np.ndarray:
        scorer = self.scorer
        if self.scores:
            if isinstance(self.engine, CompiledEngine) and not scorer.objectives.own:
                scores = scorer.of_loadings(self.engine, batch.X)
            else:
                scores = scorer.of_results(batch.results, batch.X)
            scorer.fill(batch.F, scores)
            if self.binds:
                return scorer.misses(scores)
        return np.zeros((len(batch.X), N_STANDARD))
