"""From checked designs to ``F`` and ``G``, on one kind of engine."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from wdn_pymoo._core.jit import spread, thread_count
from wdn_pymoo.algorithms import Hints
from wdn_pymoo.hydraulics import CompiledPeriod, EpanetPeriod, Levers, Outcome, Record, System, open_period
from wdn_pymoo.modelling import (
    N_CONSTRAINTS,
    Command,
    LaterPeriods,
    Objectives,
    Planner,
    PumpLimits,
    Sweeper,
    Switching,
    Timetable,
    verdict_of,
)
from wdn_pymoo.problems._pumping._account import Checked

_AGREED_LEVEL, _AGREED_ENERGY = 0.01, 0.001  # m, and a share


class Scorer:
    """Runs designs through each span of ``limits``. The first gives the objectives."""

    def __init__(
        self,
        command: Command,
        limits: list[PumpLimits],
        objectives: Objectives,
        engine: str,
        threads: int | None,
    ) -> None:
        self.command, self.limits, self.objectives, self.threads = command, limits, objectives, threads
        self.engines = [
            open_period(command.system, command.levers, engine=engine, duration=span, threads=threads)
            for span in (one.standard.duration for one in limits)
        ]
        self._later = LaterPeriods(self.engines[0], limits[0].standard)

    @cached_property
    def in_epanet(self) -> "Scorer":
        """The same, solved by EPANET."""
        if self.engines[0].name == "epanet":
            return self
        return Scorer(self.command, self.limits, self.objectives, "epanet", self.threads)

    def evaluate_here(self, X: np.ndarray, give_up: bool = True) -> tuple[np.ndarray, np.ndarray]:
        """On this thread; by default with periods that stop once they are hopeless."""
        F, G = np.empty((len(X), len(self.objectives.names))), np.zeros((len(X), N_CONSTRAINTS))
        rows = max(self.engines[0].rows_per_task(len(X)), 64)
        for part in (slice(first, first + rows) for first in range(0, len(X), rows)):
            for engine, limits in zip(self.engines[::-1], self.limits[::-1], strict=True):
                outcome, switches = self.command.run(
                    engine, X[part], limits.standard.give_up if give_up else None
                )
                if engine is self.engines[0]:
                    self._repeat(outcome, X[part], give_up)
                G[part] = np.maximum(G[part], limits.violation(outcome, switches))
            F[part] = self.objectives.values(outcome, switches.starts)
        return F, G

    def _repeat(self, outcome: Outcome, X: np.ndarray, give_up: bool) -> None:
        self._later.add_to(outcome, lambda rows: self.command.keywords(X[rows]), give_up)

    def evaluate(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """On all threads, with no early stop."""
        F, G = np.empty((len(X), len(self.objectives.names))), np.empty((len(X), N_CONSTRAINTS))
        rows = self.engines[0].rows_per_task(len(X))

        def task(index: int) -> None:
            part = slice(index * rows, (index + 1) * rows)
            F[part], G[part] = self.evaluate_here(X[part], give_up=False)

        spread(task, -(-len(X) // rows), thread_count(self.threads))
        return F, G

    def prepare(self) -> None:
        """Compile the kernels, or load them."""
        X = self.command.counts[None] - 1
        if isinstance(self.command, Timetable):
            self.command.move(X, np.zeros(1, np.uint64))
        if isinstance(self.engines[0], CompiledPeriod):
            self.evaluate_here(X)

    def hints(self, known: np.ndarray, short_cuts: bool) -> Hints:
        """Without ``short_cuts``, every design goes through the problem's own evaluation."""
        command = self.command
        hints = Hints(command.neighbours(), threads=self.threads)
        if isinstance(command, Timetable):
            hints = replace(hints, move=command.move)
        if not short_cuts:
            return hints
        if self._sweeper is not None:
            planner = Planner(self._sweeper, self.evaluate_here, known)
            hints = replace(hints, starts=planner.starts, improve=planner.improve, share=planner.share)
        return replace(hints, evaluate=self.evaluate_here)

    @cached_property
    def _sweeper(self) -> Sweeper | None:
        if isinstance(self.command, Timetable) and isinstance(self.engines[0], CompiledPeriod):
            return Sweeper(self.command, self.limits[0], self.objectives)
        return None

    def check(self, system: System, x: np.ndarray | None, switching: Switching) -> Checked:
        """Run a file in EPANET: that of the design ``x``, or else the user's own."""
        command, checks = self.command, []
        for limits in self.limits:
            levers, span = Levers(carbon_pattern=command.levers.carbon_pattern), limits.standard.duration
            engine = EpanetPeriod(system, levers, span)
            run = engine.record(engine.designs())
            switches = (
                switching.observed(run.outcome, command.pumps, span)
                if x is None
                else command.switches(x, run)
            )
            found = [*limits.full_tanks(run), *switching.findings(switches, command.ids, span)]
            checks.append(Checked(run, switches, verdict_of(limits.standard, run).adding(found)))
            if not checks[-1].verdict.holds:
                return replace(checks[0], verdict=checks[-1].verdict)
        return checks[0]

    def disagreements(self, x: np.ndarray, written: Record) -> list[str]:
        """Where this engine differs from EPANET on one design's tanks or energy."""
        if self.engines[0].name == "epanet":
            return []
        ours, theirs = self.command.run(self.engines[0], x[None])[0], written.outcome
        gaps = np.abs([ours.level_end - theirs.level_end, ours.level_low - theirs.level_low])
        share, found = abs(ours.energy.sum() - theirs.energy.sum()) / max(theirs.energy.sum(), 1e-9), []
        if gaps.max(initial=0) > _AGREED_LEVEL:
            found.append(f"up to {gaps.max():.2f} m on the tanks' levels")
        if share > _AGREED_ENERGY:
            found.append(f"{share:.1%} on the energy")
        return [f"The compiled engine and EPANET differ by {what}. EPANET's figures count." for what in found]
