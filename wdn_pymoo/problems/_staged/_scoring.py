"""From plans to their accounts and their misses, on one kind of engine."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from wdn_pymoo.problems._staged._briefs import NodeBriefs
from wdn_pymoo.problems._staged._choices import Choices
from wdn_pymoo.problems._staged._costs import CONSTRAINTS, N_CONSTRAINTS, Ledger
from wdn_pymoo.problems._staged._k_states import add_constraints
from wdn_pymoo.problems._staged._solver import Solver

_CELLS = 200_000  # plans times their choices and solves, at one time


@dataclass(frozen=True)
class Scoring:
    """``foresight`` gives the least cost of each scenario, if it were known from the start."""

    choices: Choices
    solver: Solver
    briefs: NodeBriefs
    ledger: Ledger
    foresight: Callable[[], np.ndarray]
    in_epanet: bool = False

    def outcomes(self, rows: np.ndarray, nodes: np.ndarray | None = None) -> np.ndarray:
        """As `Solver.outcomes`, with each tree node's scenarios."""
        outcomes = self.solver.outcomes(rows, nodes)
        if self.briefs.is_searched:
            for node in range(outcomes.shape[1]) if nodes is None else nodes.tolist():
                self.briefs.add_to(outcomes, rows, node, self.in_epanet)
        return outcomes

    def accounts(self, rows: np.ndarray, outcomes: np.ndarray) -> dict[str, np.ndarray]:
        """By plan and tree node. ``miss`` is the sum of the constraints there."""
        by_node = self.ledger.by_node(self.solver.sums, rows, outcomes)
        return by_node | {"miss": outcomes[..., CONSTRAINTS].sum(axis=(2, 3))}

    def by_node(self, X: np.ndarray, nodes: np.ndarray | None = None) -> dict[str, np.ndarray]:
        """The :meth:`accounts` of a few plans. Only ``nodes`` are solved, if given."""
        rows = self.choices.rows(X)
        return self.accounts(rows, self.outcomes(rows, nodes))

    def total(self, name: str, by_node: Mapping[str, np.ndarray]) -> np.ndarray:
        """An account of whole plans."""
        if name == "max_regret":
            return (self.ledger.by_scenario(by_node) - self.foresight()).max(axis=1, initial=0)
        return self.ledger.total(name, by_node)

    def score(self, X: np.ndarray, names: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        """These accounts and ``G``, for any number of plans."""
        F, G = np.empty((len(X), len(names))), np.empty((len(X), N_CONSTRAINTS))
        step = max(1, _CELLS // (X.shape[1] + self.solver.states))
        for part in (slice(start, start + step) for start in range(0, len(X), step)):
            rows = self.choices.rows(X[part])
            outcomes = self.outcomes(rows)
            by_node = self.ledger.by_node(self.solver.sums, rows, outcomes)
            for column, name in enumerate(names):
                F[part, column] = self.total(name, by_node)
            add_constraints(outcomes.reshape(len(rows), -1, outcomes.shape[-1]), G[part])
        return F, G
