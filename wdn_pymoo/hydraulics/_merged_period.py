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
from wdn_pymoo.hydraulics._period import Designs, GiveUp, Levers, Outcome
from wdn_pymoo.hydraulics._physics import design_fields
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

    def _shares(self, resistance: np.ndarray) -> np.ndarray:
        """Of the flow of each pair, which its first pipe carries. ``resistance`` is by design, 2 and pair."""
        own, twin = resistance[:, 0], resistance[:, 1]
        ratio = np.divide(own, twin, out=np.zeros(own.shape), where=twin > 0)
        return 1 / (1 + ratio ** (1 / self.physics.exponent))

    def _batch(self, designs: Designs) -> Batch:
        batch = super()._batch(designs)
        resistance = batch.design[at.RESISTANCE]
        resistance[:, self._pairs[0]] *= self._shares(resistance[:, self._pairs]) ** self.physics.exponent
        return batch

    def _run(
        self,
        designs: Designs,
        give_up: GiveUp | None,
        outcome: Outcome,
        steps: Steps | None = None,
        *others: Any,
        **named: Any,
    ) -> None:
        super()._run(designs, give_up, outcome, steps, *others, **named)
        (own, twin), diameter = self._links, designs.diameter[:, self._pairs]
        fields = design_fields(self.system, self._links, diameter, designs.roughness[:, self._pairs])
        share = self._shares(fields[at.RESISTANCE])
        widening = np.divide(diameter[:, 0], diameter[:, 1], out=np.zeros(share.shape), where=share < 1) ** 2
        outcome.fastest[:, twin] = outcome.fastest[:, own] * (1 - share) * widening
        outcome.fastest[:, own] *= share
        if steps is not None:
            with np.errstate(all="ignore"):  # rows past a design's last step hold anything
                steps.flow[..., twin] = steps.flow[..., own] * (1 - share[:, None])
                steps.flow[..., own] *= share[:, None]
