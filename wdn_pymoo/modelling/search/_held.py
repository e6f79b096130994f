"""One decision's variables while the others are held, so that its own search sees a problem of its own."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from wdn_pymoo.algorithms import Effort
from wdn_pymoo.heuristics import LocalSearch, Measured, Moves, best_designs
from wdn_pymoo.hydraulics._kernels import LANES
from wdn_pymoo.modelling._batch import Batch
from wdn_pymoo.modelling._evaluator import Evaluator
from wdn_pymoo.modelling.objectives._totals import Total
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
    def periods(self) -> list[PeriodSimulation]:
        """The simulations that give margins."""
        return [one for one in self.evaluator.simulations if isinstance(one, PeriodSimulation)]

    def kept(self, make: Callable[[], T]) -> T:
        """Something that is dear to make and the same whatever is held, made once."""
        if not self.memory:
            self.memory.append(make())
        return self.memory[0]

    def stepwise(
        self, X: np.ndarray, weights: np.ndarray, effort: Effort, subject: "Stepped | None" = None
    ) -> np.ndarray:
        """An ``improve`` for any decision: find what single steps do, and take the best set of them."""
        subject = subject or Stepped(self)
        found: list[Measured] = []
        if effort.take(1):
            search = LocalSearch(subject, weights[0], found)
            base = search.mend(subject.measure(X[:1]), effort.part(0.7))
            if search.priced and subject.knows_harm:
                base = search.shed(base, effort.part(0.4))
            search.settle(base, _TRADES, effort)
        return best_designs(found)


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
        margins = [one.margins.of_outcome(batch.outcomes[one.name]) for one in self.held.periods]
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
