"""The base of the models that are made of decisions, scenarios, constraints and objectives."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from wdn_pymoo.algorithms import Hints
from wdn_pymoo.errors import InputError
from wdn_pymoo.modelling import (
    Audit,
    Batch,
    Brief,
    Evaluator,
    Grading,
    Joined,
    Judgement,
    Objective,
    Turns,
    Variables,
    Verdict,
    audit,
    option_indices,
)
from wdn_pymoo.network import Network
from wdn_pymoo.problems._built_in import BuiltInProblem

_AGREED_LEVEL, _AGREED_ENERGY = 0.01, 0.001  # m, and a share


class ModelOfParts(BuiltInProblem):
    """A preset reads its arguments into parts, and hands them to this constructor."""

    holds_period = True

    def __init__(
        self,
        variables: Variables,
        brief: Brief,
        objectives: Sequence[Objective],
        grading: Grading,
        n_constraints: int,
        engine: str,
        threads: int | None,
        notes: Sequence[str] = (),
    ) -> None:
        self._variables = variables
        self._brief = brief
        simulations = [case.simulation(variables, engine, threads) for case in brief.cases]
        self._evaluator = Evaluator(
            variables, simulations, dict(enumerate(objectives)), len(objectives), grading, threads
        )
        self._last: tuple[bytes, Judgement] | None = None
        self.criteria = tuple(objective.criterion for objective in objectives)
        self.no_worse = bool(brief.terms.acceptance.no_worse)
        self.present_design = variables.present
        self.engine_name = self._evaluator.slowest.engine_name
        self._why_engine = self._evaluator.slowest.reason
        remarks = *brief.notes, *notes, *variables.notes, *brief.remarks(simulations)
        self.notes = (*self.network.notes, *remarks, self._why_engine)
        counts = variables.counts
        super().__init__(
            n_var=len(counts),
            n_obj=len(objectives),
            n_ieq_constr=n_constraints,
            xl=np.zeros(len(counts)),
            xu=counts - 1,
            vtype=int,
        )

    # The search

    def _evaluate_in_engine(self, x: np.ndarray, out: dict[str, Any]) -> None:
        out["F"], out["G"] = self._evaluator.evaluate(option_indices(x, self._variables.counts))

    @cached_property
    def _turns(self) -> Turns:
        variables = self._variables
        parts = variables.parts if isinstance(variables, Joined) else [(variables, slice(None))]
        return Turns(self._evaluator, parts, self.starting_designs())

    def prepare(self) -> None:
        self._turns.prepare()

    def starting_designs(self) -> np.ndarray:
        """The nearest to the network as it stands and is run, and more generous ones."""
        return self._variables.starting_designs(self._brief.cases[0].as_given)

    def hints(self) -> Hints:
        """Each decision's own moves and guidance; no short cuts if evaluation is overridden or watched."""
        is_own = not self.xl.any() and self.n_obj == self._evaluator.n_obj
        return self._turns.hints(self._may_take_short_cuts and is_own)

    # EPANET's verdict

    def _verify(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._evaluator.in_epanet.evaluate(option_indices(X, self._variables.counts))

    def _one(self, x: np.ndarray) -> np.ndarray:
        if len(designs := option_indices(x, self._variables.counts)) != 1:
            raise InputError(f"{len(designs)} designs were given. Give one.")
        return designs[0]

    def _judged(self, x: np.ndarray) -> Judgement:
        """What EPANET makes of a design's own file. The last is kept: a run asks several things about it."""
        x, last = self._one(x), self._last
        if last is None or last[0] != x.tobytes():
            judged = self._brief.judge(self._brief.terms.given.network.edited(self._variables.edits(x)))
            name, ordinary = next(iter(judged.verdicts.items()))
            ordinary = ordinary.adding(list(self._variables.findings(x, judged.run)))
            self._last = last = x.tobytes(), replace(judged, verdicts={**judged.verdicts, name: ordinary})
        return last[1]

    @cached_property
    def _today(self) -> Judgement:
        return self._brief.judge()

    @property
    def _stated(self) -> np.ndarray:
        """The minimum pressure of the ordinary period, by junction."""
        return self._evaluator.ordinary.standards[0].stated.min_pressure

    def _verdict(self, x: np.ndarray) -> Verdict:
        return self._judged(x).verdict

    def violations(self, x: np.ndarray) -> list[str]:
        return list(self._verdict(x).failures)

    def period_violations(self, x: np.ndarray) -> list[str]:
        return self.violations(x)

    def given_failures(self) -> list[str]:
        return self._evaluator.ordinary.standards[0].given_failures()

    def disagreements(self, x: np.ndarray) -> list[str]:
        if self._evaluator.ordinary.engine_name == "epanet":
            return []
        ours, theirs = (
            self._evaluator.ordinary.once(Batch(self._evaluator, self._one(x)[None])),
            self._judged(x).run.outcome,
        )
        gaps = np.abs([ours.level_end - theirs.level_end, ours.level_low - theirs.level_low])
        share = abs(ours.energy.sum() - theirs.energy.sum()) / max(theirs.energy.sum(), 1e-9)
        found = []
        if gaps.max(initial=0) > _AGREED_LEVEL:
            found.append(f"up to {gaps.max():.2f} m on the tanks' levels")
        if share > _AGREED_ENERGY:
            found.append(f"{share:.1%} on the energy")
        return [f"The compiled engine and EPANET differ by {what}. EPANET's figures count." for what in found]

    def audit(self, design: Network | None = None) -> Audit:
        """Any file under the scenarios, with its works and their cost; by default the given network."""
        found = audit(self._brief, self._variables, self.network, design)
        costs = self._costs(sum(work.cost for work in found.works), found.judgement)
        return replace(found, costs=costs.to_dict())

    def _costs(self, works: float, judged: Judgement) -> pd.Series:
        return pd.Series({"works": works}, name="cost")

    # One design

    def designed_network(self, x: np.ndarray) -> Network:
        return self._judged(x).system.network

    def design_table(self, X: np.ndarray) -> pd.DataFrame:
        return self._variables.to_table(option_indices(X, self._variables.counts))

    def designs_from_table(self, table: pd.DataFrame) -> np.ndarray:
        return self._variables.from_table(table)

    def headline(self) -> str:
        return self._variables.headline()
