"""The base of the models that are made of decisions, scenarios, constraints and objectives."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from wdn_pymoo._io.quantities import parse_amount
from wdn_pymoo.algorithms import Hints
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import Record
from wdn_pymoo.modelling import (
    Audit,
    Batch,
    Brief,
    Criterion,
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
from wdn_pymoo.problems._causes import obstacles_in
from wdn_pymoo.problems._disagreements import period_differences
from wdn_pymoo.problems._plan import Plan, Stages

T = TypeVar("T")


class ModelOfParts(BuiltInProblem):
    """A preset reads its arguments into parts, and hands their evaluator to this constructor."""

    def __init__(
        self, evaluator: Evaluator, criteria: Sequence[Criterion], n_constraints: int, notes: Sequence[str]
    ) -> None:
        self._evaluator = evaluator
        self._variables = evaluator.variables
        self.criteria = tuple(criteria)
        self.present_design = self._variables.present
        self.engine_name = evaluator.slowest.engine_name
        self._why_engine = evaluator.slowest.reason
        self.notes = (*self.network.notes, *notes, self._why_engine)
        counts = self._variables.counts
        super().__init__(
            n_var=len(counts),
            n_obj=len(criteria),
            n_ieq_constr=n_constraints,
            xl=np.zeros(len(counts)),
            xu=counts - 1,
            vtype=int,
        )

    def _evaluate_in_engine(self, x: np.ndarray, out: dict[str, Any]) -> None:
        out["F"], out["G"] = self._evaluator.evaluate(x)

    def _verify(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._evaluator.in_epanet.evaluate(option_indices(X, self._variables.counts))

    def _one(self, x: np.ndarray) -> np.ndarray:
        if len(designs := option_indices(x, self._variables.counts)) != 1:
            raise InputError(f"{len(designs)} designs were given. Give one.")
        return self._variables.as_built(designs)[0]

    @cached_property
    def _last(self) -> dict[bytes, Any]:
        return {}

    def _remembered(self, x: np.ndarray, judge: Callable[[np.ndarray], T]) -> T:
        """The last design's is kept: a run asks several things about it."""
        x = self._one(x)
        if (found := self._last.get(x.tobytes())) is None:
            self._last.clear()
            found = self._last[x.tobytes()] = judge(x)
        return found

    def violations(self, x: np.ndarray) -> list[str]:
        return list(self._verdict(x).failures)

    def obstacles(self, x: np.ndarray) -> list[str]:
        return obstacles_in(self.view(x))

    def audit(self, design: Network | None = None) -> Audit:
        """Any file under the scenarios, with its works and their cost; by default the given network."""
        raise NotImplementedError

    def _written(self, x: np.ndarray) -> Record:
        """The ordinary period of a design's own file, in EPANET."""
        raise NotImplementedError

    def disagreements(self, x: np.ndarray) -> list[str]:
        if (period := self._evaluator.ordinary).engine_name == "epanet":
            return []
        ours = period.once(Batch(self._evaluator, self._one(x)[None]))
        return period_differences(period.standards[0], ours, self._written(x))

    def works(self, x: np.ndarray) -> pd.DataFrame:
        """One design's works, as in ``works.csv``."""
        raise NotImplementedError

    def phased(self, x: np.ndarray, yearly_budget: float | None = None) -> Plan:
        if not self.has_works:
            return super().phased(x)
        x = self._one(x)
        view = self.view(x, thorough=True)
        works = self.works(x)
        if yearly_budget is None or not len(works):
            return Plan(works, None, {}, view)
        return Stages(self._evaluator.of_drafts, x, works, parse_amount(yearly_budget, "yearly_budget")).plan(
            view
        )

    def design_table(self, X: np.ndarray) -> pd.DataFrame:
        designs = option_indices(X, self._variables.counts)
        return self._variables.to_table(self._variables.as_built(designs))

    def designs_from_table(self, table: pd.DataFrame) -> np.ndarray:
        return self._variables.from_table(table)

    def headline(self) -> str:
        return self._variables.headline()


class ModelOfBrief(ModelOfParts):
    """One whose scenarios are those of a brief, and whose decisions search in turns."""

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
        self._brief = brief
        simulations = [case.simulation(variables, engine, threads) for case in brief.cases]
        evaluator = Evaluator(
            variables, simulations, dict(enumerate(objectives)), len(objectives), grading, threads
        )
        self.no_worse = bool(brief.terms.acceptance.no_worse)
        criteria = [objective.criterion for objective in objectives]
        remarks = *brief.notes, *notes, *variables.notes, *brief.remarks(simulations)
        super().__init__(evaluator, criteria, n_constraints, remarks)

    # The search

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
        """Each decision's own moves and guidance.

        Returns
        -------
        Hints
            Without short cuts if evaluation is overridden or watched.
        """
        is_own = not self.xl.any() and self.n_obj == self._evaluator.n_obj
        return self._turns.hints(self._may_take_short_cuts and is_own)

    # EPANET's verdict

    def _verify(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where the engines disagree, the design's own file decides.

        Both solve a network with all that any design may build, and EPANET can fail to balance that alone.
        """
        X = option_indices(X, self._variables.counts)
        F, G = super()._verify(X)
        if self.engine_name != "epanet" and len(refused := np.flatnonzero(G.any(axis=1))):
            disputed = refused[~self._evaluator.evaluate(X[refused])[1].any(axis=1)]
            G[[row for row in disputed if self._judged(X[row]).verdict.holds]] = 0
        return F, G

    def _judged(self, x: np.ndarray) -> Judgement:
        """What EPANET makes of a design's own file."""
        return self._remembered(x, self._judge)

    def _judge(self, x: np.ndarray) -> Judgement:
        judged = self._brief.judge(self._brief.terms.given.network.edited(self._variables.edits(x)))
        name, ordinary = next(iter(judged.verdicts.items()))
        ordinary = ordinary.adding(list(self._variables.findings(x, judged.run)))
        return replace(judged, verdicts={**judged.verdicts, name: ordinary})

    @cached_property
    def _today(self) -> Judgement:
        return self._brief.judge()

    @property
    def _stated(self) -> np.ndarray:
        """The minimum pressure of the ordinary period, by junction."""
        return self._evaluator.ordinary.standards[0].stated.min_pressure

    def _verdict(self, x: np.ndarray) -> Verdict:
        return self._judged(x).verdict

    def period_violations(self, x: np.ndarray) -> list[str]:
        return self.violations(x)

    def given_failures(self) -> list[str]:
        return self._evaluator.ordinary.standards[0].given_failures()

    def _written(self, x: np.ndarray) -> Record:
        return self._judged(x).run

    def audit(self, design: Network | None = None) -> Audit:
        found = audit(self._brief, self._variables, self.network, design)
        costs = self._costs(found.costs["works"], found.judgement)
        return replace(found, costs=costs.to_dict())

    def _costs(self, works: float, judged: Judgement) -> pd.Series:
        return pd.Series({"works": works}, name="cost")

    # One design

    def designed_network(self, x: np.ndarray) -> Network:
        return self._judged(x).system.network
