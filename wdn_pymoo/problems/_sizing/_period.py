"""Pipe sizing over the period, from option indices to outcomes in one kernel."""

from wdn_pymoo.hydraulics import CompiledPeriod, GiveUp, Outcome, PeriodEngine
from wdn_pymoo.modelling import Batch, PeriodSimulation, PipeVariables, Scorer, Standard, Wiring


class SizedPeriod(PeriodSimulation):
    """With ``scores``, a run on the compiled engine also gives each objective at its worst."""

    scores = False

    def __init__(
        self,
        variables: PipeVariables,
        scorer: Scorer,
        standards: list[Standard],
        engine: str,
        threads: int | None,
    ) -> None:
        wiring = Wiring(variables.system, variables.example(), optional=variables.optional, merges=False)
        super().__init__("period", standards, wiring, engine, threads)
        self._scorer = scorer

    def run(self, engine: PeriodEngine, batch: Batch, give_up: GiveUp | None) -> Outcome:
        if not isinstance(engine, CompiledPeriod):
            return super().run(engine, batch, give_up)
        F = batch.F if self.scores and engine is self.engines[0] else None
        return self._scorer.over_period(engine, batch.X, give_up, F)
