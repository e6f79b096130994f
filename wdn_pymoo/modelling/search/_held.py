"""One decision's variables while the others are held, so that its own search sees a problem of its own."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from wdn_pymoo.algorithms import Effort
from wdn_pymoo.heuristics import LocalSearch, Measured, Moves, best_designs
from wdn_pymoo.hydraulics._kernels import LANES
from wdn_pymoo.modelling._batch import Batch
from wdn_pymoo.modelling._evaluator import Evaluator
from wdn_pymoo.modelling.objectives._totals import Total
from wdn_pymoo.modelling.scenarios._family_simulation import FamilySimulation
from wdn_pymoo.modelling.scenarios._simulation import PeriodSimulation
from wdn_pymoo.modelling.works._variables import Variables

T = TypeVar("T")
_TRADES = 6  # in a row, at most


@dataclass(frozen=True)
class Held:
    """Rows here are designs of one decision alone.

    Attributes
    ----------
    part
        Where its ``variables`` stand in a whole design.
    x
        The whole design from which the others' come.
    known
        Rows to start from.
    memory
        What :meth:`kept` has made for this decision.
    """

    evaluator: Evaluator
    variables: Variables
    part: slice
    x: np.ndarray
    known: np.ndarray
    memory: list[Any]

    def whole(self, X: np.ndarray) -> np.ndarray:
        """Whole designs with these rows in them."""
        designs = np.tile(self.x.astype(np.int16), (len(X), 1))
        designs[:, self.part] = np.reshape(X, (len(X), len(self.variables.counts)))
        return designs

    def evaluate(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """``F`` and ``G`` under every scenario, on this thread."""
        return self.evaluator.evaluate_here(self.whole(X))

    def batch_of(self, X: np.ndarray) -> Batch:
        """Not yet solved."""
        return Batch(self.evaluator, self.whole(X))

    @cached_property
    def batch(self) -> Batch:
        """Of :attr:`x` alone."""
        return Batch(self.evaluator, self.x[None])

    @property
    def periods(self) -> list[PeriodSimulation | FamilySimulation]:
        """The simulations that give margins."""
        return [
            one for one in self.evaluator.simulations if isinstance(one, PeriodSimulation | FamilySimulation)
        ]

    def binding(self, x: np.ndarray) -> "Held":
        """With each family confined to the members that bind this row; itself, if no other member fails."""
        evaluator = self.evaluator.binding(self.whole(x[None])[0])
        return self if evaluator is self.evaluator else replace(self, evaluator=evaluator)

    def kept(self, make: Callable[[], T]) -> T:
        """Something that is dear to make and the same whatever is held, made once."""
        if not self.memory:
            self.memory.append(make())
        return self.memory[0]

    def stepwise(
        self,
        X: np.ndarray,
        weights: np.ndarray,
        effort: Effort,
        subject_of: "Callable[[Held], Stepped] | None" = None,
    ) -> np.ndarray:
        """An ``improve`` for any decision: find what single steps do, and take the best set of them.

        It minds the members of a family that bind, and takes up the others as they come to fail.
        """
        found: list[Measured] = []
        held, x, trades = self.binding(X[0]), X[0], True
        while effort.take(1):
            subject = (subject_of or Stepped)(held)
            search = LocalSearch(subject, weights[0], found if held is self else [])
            share = effort if held is self else effort.part(0.6)
            base = search.mend(subject.measure(x[None]), share.part(0.7))
            # Savings wait until no other member fails, or they would have to be bought back.
            if (wider := held.binding(base.X[0]) if (x != base.X).any() else held) is held and trades:
                if held is not self:
                    found.append(base.plain())
                if search.priced and subject.knows_harm:
                    base = search.shed(base, share.part(0.4))
                base = search.settle(base, _TRADES, share)
                wider, trades = held.binding(base.X[0]), False
            if wider is held:
                return best_designs(found if held is self else [*found, base.plain()])
            held, x = wider, base.X[0]
        return best_designs(found) if found or held is self else x[None]


class Stepped:
    """A held decision as the local search sees it, with the margins of all scenarios side by side."""

    is_linear = False
    knows_harm = False

    def __init__(self, held: Held) -> None:
        evaluator = held.evaluator
        self.held = held
        self.lanes = LANES if evaluator.slowest.engine_name == "compiled" else 1
        self.cells = sum(one.cells for one in evaluator.simulations)
        objectives = [evaluator.objectives.get(column) for column in range(evaluator.n_obj)]
        self.is_price = np.array([isinstance(one, Total) and "works" in one.rates for one in objectives])
        self.is_foreseen = self.is_price

    def measure(self, X: np.ndarray) -> Measured:
        evaluator = self.held.evaluator
        batch = evaluator.solve(self.held.whole(X))
        margins = [one.margins_in(batch) for one in self.held.periods]
        return Measured.of(X.astype(np.int16), batch.F, evaluator.grading(batch), np.hstack(margins))

    def moves(self, base: Measured, reach: int = 1) -> Moves:
        return _Steps(self, base, reach)


class _Steps(Moves):
    """To the next options, and to some farther ones. Nothing is known of them until they are solved."""

    def __init__(self, subject: Stepped, base: Measured, reach: int) -> None:
        variables, x = subject.held.variables, base.X[0]
        far = np.maximum(variables.counts // 8, 1) * reach
        targets = np.clip([x - 1, x + 1, x - far, x + far], 0, variables.counts - 1)
        width = variables.counts.max()
        variable, option = np.divmod(np.unique((np.arange(len(x)) * width + targets)[targets != x]), width)
        X = base.X.repeat(len(variable), axis=0)
        X[np.arange(len(X)), variable] = option
        super().__init__(subject, base, variable, option, variables.cost(X) - variables.cost(base.X))

    def harm(self, worth: np.ndarray) -> np.ndarray:
        return -np.abs(self.cost) - 1e-9  # as much for its price as any other
