"""Pipe sizing over the period: from option indices to outcomes, and to ``G``."""

import numpy as np

from wdn_pymoo._core.jit import spread, thread_count
from wdn_pymoo.hydraulics import (
    CompiledPeriod,
    GiveUp,
    Levers,
    Outcome,
    PeriodEngine,
    as_tables,
    open_period,
)
from wdn_pymoo.hydraulics._kernels import aligned
from wdn_pymoo.modelling import COLLAPSED, LaterPeriods, Standard, named
from wdn_pymoo.problems._sizing._k_score import N_SCORES, NO_LIMIT
from wdn_pymoo.problems._sizing._k_score_period import run_and_score
from wdn_pymoo.problems._sizing._scorer import N_CONSTRAINTS, Scorer, in_blocks

AGREED = 0.01  # m


class SizedPeriod:
    """Runs checked option indices through each standard's period, on one kind of engine.

    ``min_pressure`` is the user's, by node, also where the standards leave it out.
    """

    def __init__(
        self,
        scorer: Scorer,
        standards: list[Standard],
        min_pressure: np.ndarray,
        levers: Levers,
        engine: str,
        threads: int | None,
    ) -> None:
        self.scorer, self.standards, self._threads = scorer, standards, threads
        self.min_pressure = min_pressure[: scorer.system.n_junctions]
        self.engines = [
            open_period(scorer.system, levers, engine=engine, duration=standard.duration, threads=threads)
            for standard in standards
        ]
        self._later = LaterPeriods(self.engines[0], standards[0])
        self.name, self.reason = self.engines[0].name, self.engines[0].reason

    @property
    def scores(self) -> bool:
        """Whether a run can also give each objective at its worst."""
        return self.name == "compiled" and not self.scorer.objectives.own

    def run(
        self, engine: PeriodEngine, X: np.ndarray, give_up: GiveUp | None = None, F: np.ndarray | None = None
    ) -> Outcome:
        """Run designs on this thread. ``F``, if given, gets their objectives at the worst of the period."""
        scorer = self.scorer
        if not isinstance(engine, CompiledPeriod):
            return engine.run_here(engine.designs(**self._pipes(X)), give_up)
        (blocks, out), outcome = in_blocks(X), Outcome.blank(scorer.system, len(X))
        with engine.memory() as (work, ledger):
            network = engine.graph, engine.physics, engine.plan, work, ledger, engine.patience(give_up)
            scratch = aligned(*work.node.shape[:2]), aligned(N_SCORES + 1, 1)
            run_and_score(*network, scorer.plan, blocks, as_tables(outcome), scratch, F is not None, out)
        if F is not None:
            scorer.read(np.nan_to_num(out, nan=0, posinf=NO_LIMIT, neginf=-NO_LIMIT), F.T)
        return outcome

    def _pipes(self, X: np.ndarray) -> dict[str, np.ndarray]:
        scorer = self.scorer
        options = scorer.plan.slot_at + X[:, scorer.plan.slot_variable]
        return {"diameter": scorer.diameter[options], "roughness": scorer.roughness[options]}

    def judged(
        self, X: np.ndarray, give_up: bool = False, F: np.ndarray | None = None
    ) -> tuple[np.ndarray, Outcome]:
        """``G`` on this thread, and the period's outcome, worsened by what its repeats miss."""
        standard, *others = self.standards
        outcome = self.run(self.engines[0], X, standard.give_up if give_up else None, F)
        self._later.add_to(outcome, lambda: self._pipes(X), give_up)
        G = standard.violation(outcome)
        for engine, other in zip(self.engines[1:], others, strict=True):
            G = np.maximum(G, other.violation(self.run(engine, X, other.give_up if give_up else None)))
        return G, outcome

    def violation_here(
        self,
        X: np.ndarray,
        give_up: bool = False,
        F: np.ndarray | None = None,
        short: np.ndarray | None = None,
    ) -> np.ndarray:
        """``G`` on this thread, a few designs at a time.

        ``F`` is as for :meth:`run`. ``short``, if given, is raised to the count of junctions that fall short.
        """
        G, rows = np.zeros((len(X), N_CONSTRAINTS)), max(self.engines[0].rows_per_task(len(X)), 16)
        for part in (slice(first, first + rows) for first in range(0, len(X), rows)):
            G[part], outcome = self.judged(X[part], give_up, None if F is None else F[part])
            if short is not None:
                short[part] = np.maximum(short[part], (outcome.lowest < self.min_pressure).sum(axis=1))
        return G

    def violation(
        self, X: np.ndarray, F: np.ndarray | None = None, short: np.ndarray | None = None
    ) -> np.ndarray:
        """As :meth:`violation_here`, but on all threads and with no early stop."""
        G, rows = np.empty((len(X), N_CONSTRAINTS)), self.engines[0].rows_per_task(len(X))

        def task(index: int) -> None:
            part = slice(index * rows, (index + 1) * rows)
            G[part] = self.violation_here(X[part], False, *(a if a is None else a[part] for a in (F, short)))

        spread(task, -(-len(X) // rows), thread_count(self._threads))
        return G

    def disagreements(self, x: np.ndarray, written: Outcome) -> list[str]:
        """Where this engine's period differs from EPANET's on the written design."""
        system, ours = self.scorer.system, self.run(self.engines[0], x[None])
        nodes, limited = np.array(system.node_ids), ~np.isnan(self.standards[0].bounds.min_pressure)
        junctions = np.flatnonzero(limited) if limited.any() else np.arange(system.n_junctions)
        tanks = np.arange(len(system.tanks))
        return [
            sentence
            for what, kind, name, ids, places in (
                ("lowest pressure at", "junction", "lowest", nodes[junctions], junctions),
                ("highest pressure at", "junction", "highest", nodes[junctions], junctions),
                ("lowest level of", "tank", "level_low", nodes[system.tanks], tanks),
                ("last level of", "tank", "level_end", nodes[system.tanks], tanks),
            )
            for sentence in difference(
                what, kind, ids, getattr(ours, name)[0, places], getattr(written, name)[0, places]
            )
        ]


def difference(what: str, kind: str, ids: np.ndarray, ours: np.ndarray, theirs: np.ndarray) -> list[str]:
    """A sentence if values in m, by place on the last axis, differ by more than the engines should."""
    gaps = np.atleast_2d(np.abs(np.maximum(ours, COLLAPSED) - np.maximum(theirs, COLLAPSED))).max(axis=0)
    apart = np.argsort(-gaps, kind="stable")[: (gaps > AGREED).sum()]
    if not len(apart):
        return []
    return [
        f"The compiled engine and EPANET differ by up to {gaps.max():.2f} m on the {what} "
        f"{named(kind, ids[apart])}. EPANET's figures count."
    ]
