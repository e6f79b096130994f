"""Steps in the sizes of pipes, judged by where each scenario loses its head."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, cast

import numpy as np

from wdn_pymoo.algorithms import Effort, Hints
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
from wdn_pymoo.modelling.scenarios._family_simulation import FamilySimulation
from wdn_pymoo.modelling.scenarios.uncertain._simulation import SampleSimulation
from wdn_pymoo.modelling.search._held import Held, Stepped
from wdn_pymoo.modelling.works.pipes._planner import Planner

if TYPE_CHECKING:
    from wdn_pymoo.modelling.works.pipes._variables import PipeVariables

_FEWEST_PLANNED, _MOST_STEPWISE = 100, 600  # links, under a family of scenarios
_SHARE = 0.95  # of a search's budget, since blind moves find little there


def subjects(
    variables: "PipeVariables", held: Held
) -> tuple[SizeScale, list[Linearised], Callable[[Held], "_Pipes"]]:
    """The sizes, each scenario's sensitivities, and a maker of the pipes as a local search sees them."""

    def lasting() -> tuple[SizeScale, list[Linearised]]:
        return variables.scale(held.evaluator.ordinary.system), [
            Linearised(one.system) for one in held.periods
        ]

    scale, linear = held.kept(lasting)

    def subject_of(own: Held) -> _Pipes:
        names = [one.name for one in own.periods]
        return _Pipes(
            own, scale, [one for one, of in zip(linear, held.periods, strict=True) if of.name in names]
        )

    return scale, linear, subject_of


def hints_for(variables: "PipeVariables", held: Held) -> Hints:
    """A local search that repairs a design, sheds what it does not need, and trades pipes."""
    scale, linear, subject_of = subjects(variables, held)
    stepwise = partial(held.stepwise, subject_of=subject_of)
    links = len(variables.system.link_ids)
    families = [one for one in held.periods if isinstance(one, FamilySimulation)]
    is_price = subject_of(held).is_price
    is_small = links < _FEWEST_PLANNED
    # Samples make each design dear to solve, however small the network.
    is_sampled = is_price.all() and any(isinstance(one, SampleSimulation) for one in families)
    if not families or (is_small and not is_sampled):
        return Hints(improve=stepwise)

    def starts(effort: Effort) -> np.ndarray:
        planner = partial(Planner, held, scale, linear, subject_of)
        X = planner(effort.part(1 if is_price.all() else 0.7)).cheapest(held.known[0].astype(np.int16))
        return X if is_price.all() else np.vstack([X, planner(effort).generous(X[0])])

    def improve(X: np.ndarray, weights: np.ndarray, effort: Effort) -> np.ndarray:
        if links < _MOST_STEPWISE and effort.rng.random() < 0.5:
            return stepwise(X, weights, effort)
        planner = Planner(held, scale, linear, subject_of, effort)
        if is_small and effort.rng.random() < 0.5:  # afresh, since another route may be cheaper
            return planner.cheapest(held.known[0].astype(np.int16))
        return (planner.generous if weights[0, ~is_price].any() else planner.cheapest)(X[0].astype(np.int16))

    return Hints(starts=starts, improve=improve, share=_SHARE)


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
