"""Single steps in the pipes of a large town: where head is lost, and where a work may be too much."""

from dataclasses import replace

import numpy as np

from wdn_pymoo.heuristics import Measured, Moves
from wdn_pymoo.hydraulics import Record
from wdn_pymoo.modelling._batch import Batch
from wdn_pymoo.modelling.search._held import Held
from wdn_pymoo.modelling.works.pipes._guidance import subjects
from wdn_pymoo.modelling.works.pipes._upgrades import conveyance
from wdn_pymoo.modelling.works.pipes._variables import PipeVariables

_BUSY = 0.9  # the quantile of a pipe's loss over the period that counts
_EASED = 3.0  # times less than the limit is the slope of a pipe that is enlarged
_LASTS = 40  # steps for which the pipes' effects on the limits are kept
_NEAR = 0.3  # in a margin's unit: what is added to it before it is inverted into a worth


def _capacities(pipes: PipeVariables) -> np.ndarray:
    """By variable and option: what its pipes carry at a slope, up to a factor."""
    table = np.zeros((len(pipes.counts), pipes.counts.max()))
    for index, slot in pipes.slots:
        table[index, : len(slot.cost)] += conveyance(pipes.before, slot.diameter, slot.roughness)
    return table


def _cheapest(pipes: PipeVariables, capacities: np.ndarray, needed: np.ndarray) -> np.ndarray:
    """By variable: the cheapest option that carries so much, or else the most."""
    suffices = capacities >= np.minimum(needed, capacities.max(axis=1))[:, None]
    return np.where(suffices, pipes.prices(), np.inf).argmin(axis=1)


def steepest_enlarged(pipes: PipeVariables, today: Record, slope: float) -> np.ndarray:
    """The pipes as they stand, but larger where they lose more head than this for their length."""
    system, trace, x = today.system, today.trace, pipes.rounded_up()
    links = [variable.position for variable in pipes.all]
    loss = np.abs(trace.head[:, system.start] - trace.head[:, system.end]) * trace.is_open
    steepness = np.quantile(loss[:, links], _BUSY, axis=0) / system.length[links] / slope
    capacities = _capacities(pipes)
    needed = capacities[np.arange(len(x)), x] * np.sqrt(_EASED * steepness)
    return np.where(steepness > 1, _cheapest(pipes, capacities, needed), x)


class PipeSteps:
    """For one thread."""

    def __init__(self, pipes: PipeVariables, held: Held) -> None:
        self._pipes = pipes
        self._held = held
        self._capacities = _capacities(pipes)
        self._prices = pipes.prices()
        self._taken = 0

    def _rank(self, solved: Batch) -> None:
        """Find what each larger pipe does for the limits that are near or broken, for its price."""
        held = replace(self._held, x=solved.X[0])
        margins = np.hstack([one.margins_in(solved) for one in held.periods])
        base = Measured.of(solved.X[:, held.part], solved.F, held.evaluator.grading(solved), margins)
        self._moves: Moves = subjects(self._pipes, held)[2](held).moves(base, reach=2)
        margin = base.margins[0]
        worth = np.where(margin < 0, 10 / _NEAR, 1 / (np.abs(margin) + _NEAR)) ** 2
        merit = np.maximum(-self._moves.harm(worth), 0) / (np.abs(self._moves.cost) + 1e-9)
        self._merit = (merit * (self._moves.cost > 0)) ** 1.5

    def step(self, x: np.ndarray, solved: Batch, rng: np.random.Generator) -> np.ndarray:
        """One work made smaller or dropped, the dear ones more often; or some larger pipes."""
        x, rows = x.copy(), np.arange(len(x))
        spent = self._prices[rows, x] - self._prices[:, 0]
        if spent.sum() > 0 and rng.random() < (0.3 if solved.failed[0] else 0.7):
            at = rng.choice(len(x), p=spent.clip(0) / spent.clip(0).sum())
            needed = self._capacities[rows, x] * rng.uniform(0, 0.95)
            x[at] = _cheapest(self._pipes, self._capacities, needed)[at]
            return x
        if self._taken % _LASTS == 0:
            self._rank(solved)
        self._taken += 1
        if self._merit.any():
            chosen = rng.choice(len(self._merit), rng.integers(1, 4), p=self._merit / self._merit.sum())
            x[self._moves.variable[chosen]] = self._moves.option[chosen]
        return x
