"""Steps in the sizes of pipes, judged by where each scenario loses its head."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, cast

import numpy as np

from wdn_pymoo.algorithms import Hints
from wdn_pymoo.heuristics import (
    Linearised,
    Margins,
    Measured,
    Moves,
    PipeMoves,
    SizedNetwork,
    SizeScale,
    Solved,
)
from wdn_pymoo.modelling.search._held import Held, Stepped

if TYPE_CHECKING:
    from wdn_pymoo.modelling.works.pipes._variables import PipeVariables


def hints_for(variables: "PipeVariables", held: Held) -> Hints:
    """A local search that repairs a design, sheds what it does not need, and trades pipes."""

    def lasting() -> tuple[SizeScale, list[Linearised]]:
        return variables.scale(held.evaluator.ordinary.system), [
            Linearised(one.system) for one in held.periods
        ]

    scale, linear = held.kept(lasting)
    return Hints(improve=partial(held.stepwise, subject_of=lambda held: _Pipes(held, scale, linear)))


class _Pipes(Stepped):
    def __init__(self, held: Held, scale: SizeScale, linear: list[Linearised]) -> None:
        super().__init__(held)
        self.scale = scale
        self.linear = linear
        self.knows_harm = True

    def moves(self, base: Measured, reach: int = 1) -> Moves:
        return _ScenarioMoves(self, base, reach)


@dataclass
class _Solution:
    """One design under one scenario: as much of a ``SizedNetwork`` as its moves read."""

    scale: SizeScale
    linear: Linearised
    margins: Margins
    solved: Solved

    def observe(self, diameter: np.ndarray, roughness: np.ndarray) -> tuple[list[Solved], None]:
        return [self.solved], None


class _ScenarioMoves(Moves):
    """The harm of a move is the sum of that in each scenario."""

    def __init__(self, subject: _Pipes, base: Measured, reach: int) -> None:
        held = subject.held
        batch = held.batch_of(base.X)
        self._parts: list[tuple[PipeMoves, slice, np.ndarray | float]] = []
        first = 0
        for simulation, linear in zip(held.periods, subject.linear, strict=True):
            rows = slice(first, first := first + simulation.margins.count)
            own = base._replace(margins=base.margins[:, rows])
            for solved, mask in simulation.observe(batch):
                solution = cast(SizedNetwork, _Solution(subject.scale, linear, simulation.margins, solved))
                self._parts.append((PipeMoves(solution, own, reach), rows, mask))
        any_one = self._parts[0][0]
        super().__init__(subject, base, any_one.variable, any_one.option, any_one.cost)
        self.is_blind = any_one.is_blind

    def critical(self) -> np.ndarray:
        one_each = {rows.start: moves for moves, rows, _ in self._parts}  # of the scenarios
        return np.concatenate([first + moves.critical() for first, moves in one_each.items()])

    def harm(self, worth: np.ndarray) -> np.ndarray:
        return np.sum([moves.harm(worth[rows] * mask) for moves, rows, mask in self._parts], axis=0)
