"""Periods in which a pipe and its parallel twin are solved as one.

Each twin on offer would add a loop, built or not. Two pipes that lose head by the same power of their flows
share the flow in a fixed ratio, so one resistance stands for both.
"""

from typing import Any

import numpy as np

from wdn_pymoo.hydraulics import _codes as en
from wdn_pymoo.hydraulics import _k_layout as at
from wdn_pymoo.hydraulics._compiled_period import CompiledPeriod
from wdn_pymoo.hydraulics._k_period_layout import Batch, Steps
from wdn_pymoo.hydraulics._operation import switched_links
from wdn_pymoo.hydraulics._period import GiveUp, Levers, Outcome
from wdn_pymoo.hydraulics._system import System


def twins(system: System, levers: Levers) -> np.ndarray:
    """Two rows of places among the levers' pipes: some that are always there, and each one's twin."""
    is_plain = (system.kind == en.PIPE) & ~system.closed & (system.minor_loss == 0)
    is_plain[[*switched_links(system), *levers.links, *levers.held]] = False
    is_optional = np.isin(levers.pipes, levers.optional)
    between: list[dict[tuple[int, int], int]] = [{}, {}]
    for place in np.flatnonzero(is_plain[levers.pipes] & (system.formula != en.DARCY_WEISBACH)).tolist():
        link = levers.pipes[place]
        between[int(is_optional[place])][system.start[link], system.end[link]] = place
    pairs = [(place, between[1][ends]) for ends, place in between[0].items() if ends in between[1]]
    return np.array(pairs, dtype=int).reshape(-1, 2).T


class MergedPeriod(CompiledPeriod):
    """Its graph lacks the twins, so only its own runs may use that."""

    def __init__(
        self, system: System, levers: Levers, duration: int | None = None, threads: int | None = None
    ) -> None:
        self._pairs = twins(system, levers)
        self._links = levers.pipes[self._pairs]
        self.merged = self._links[1]
        super().__init__(system, levers, duration, threads)

    def _solve(
        self, batch: Batch, give_up: GiveUp | None, outcome: Outcome, steps: Steps, *notes: Any
    ) -> None:
        (own, twin), resistance, power = self._links, batch.design[at.RESISTANCE], self.physics.exponent
        first, second = (resistance[:, places] for places in self._pairs)
        share, is_built = np.ones(first.shape), second > 0
        share[is_built] = 1 / (1 + (first[is_built] / second[is_built]) ** (1 / power))  # the first one's
        resistance[:, self._pairs[0]] = first * share**power
        super()._solve(batch, give_up, outcome, steps, *notes)
        own_size, twin_size = (batch.design[at.DIAMETER][:, places] for places in self._pairs)
        widening = own_size / np.where(is_built, twin_size, np.inf)
        fastest = outcome.fastest[:, own]
        outcome.fastest[:, twin], outcome.fastest[:, own] = (
            fastest * ((1 - share) * widening**2),
            fastest * share,
        )
        if len(steps.time):
            with np.errstate(all="ignore"):  # rows past a design's last step hold anything
                steps.flow[..., twin] = steps.flow[..., own] * (1 - share[:, None])
                steps.flow[..., own] *= share[:, None]
