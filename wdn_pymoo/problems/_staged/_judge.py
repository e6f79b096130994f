"""One plan in EPANET: at each tree node, in each condition and on its own file."""

from dataclasses import dataclass, replace

import numpy as np

from wdn_pymoo._core.progress import doing
from wdn_pymoo.hydraulics import Results
from wdn_pymoo.modelling import Judgement, Limits, Verdict, describe_violations
from wdn_pymoo.problems._staged._briefs import NodeBriefs
from wdn_pymoo.problems._staged._conditions import Conditions
from wdn_pymoo.problems._staged._costs import CONSTRAINTS
from wdn_pymoo.problems._staged._k_states import FLOWS
from wdn_pymoo.problems._staged._solver import Solver, side_by_side
from wdn_pymoo.problems._staged._views import tree_verdict


@dataclass(frozen=True)
class PlanJudge:
    """``rows`` are those that ``Choices.rows`` gives for one plan. ``names`` are the tree nodes'."""

    epanet: Solver
    conditions: Conditions
    briefs: NodeBriefs
    names: list[str]

    def solved(self, rows: np.ndarray, node: int) -> list[Results]:
        """One tree node, condition by condition."""
        return [
            replace(self.epanet.solve(rows, *np.array([[0], [node], [condition]])), loadings=(name,))
            for condition, name in enumerate(self.conditions.names)
        ]

    def with_limits(self, rows: np.ndarray, node: int) -> tuple[Results, Limits]:
        """One tree node under all its conditions, and the limits there."""
        limits = replace(self.conditions.limits_at(node), max_velocity=self.epanet.max_velocity)
        return side_by_side(self.solved(rows, node), self.conditions.names), limits

    def judgements(self, rows: np.ndarray) -> dict[str, Judgement]:
        """By tree node: the verdicts on its file, under each scenario."""
        flows = self.epanet.outcomes(rows)[0, ..., FLOWS:]
        with doing("Checking each tree node in EPANET"):
            return {
                self.names[node]: self.briefs.judge(rows[0], node, flows[node])
                for node in self.briefs.to_judge()
            }

    def verdict(self, rows: np.ndarray, judged: dict[str, Judgement], holds_period: bool) -> Verdict:
        """On every tree node: in each condition, and with its :meth:`judgements`."""
        outcomes, parts = self.epanet.outcomes(rows)[0], {}
        for node, name in enumerate(self.names):
            part = judged[name].verdict if name in judged else Verdict()
            if outcomes[node, :, CONSTRAINTS].any():
                earlier = part.failures if holds_period or self.briefs.scenarios else ()
                part = replace(part, failures=(*earlier, *describe_violations(*self.with_limits(rows, node))))
            parts[name] = part
        return tree_verdict(parts, holds_period)
