"""The compiled engine."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from wdn_pymoo.hydraulics._devices import starts
from wdn_pymoo.hydraulics._engine import Batch, Choices, Engine, Pool
from wdn_pymoo.hydraulics._epanet import EpanetEngine
from wdn_pymoo.hydraulics._k_layout import Work
from wdn_pymoo.hydraulics._k_steady import solve_batch
from wdn_pymoo.hydraulics._physics import design_fields, new_work, prepare
from wdn_pymoo.hydraulics._state import State
from wdn_pymoo.hydraulics._system import System
from wdn_pymoo.hydraulics._unroll import unroll


class CompiledEngine(Engine):
    """Newton's method on loop flows, with several designs side by side in SIMD lanes."""

    name = "compiled"
    _links_per_task = 12_000

    def __init__(
        self, system: System, states: Sequence[State], choices: Choices, threads: int | None, reason: str
    ) -> None:
        super().__init__(system, states, choices, threads, reason)
        self.graph, self.physics = prepare(
            system, self.states, choices.optional, choices.fixed_head, choices.links
        )
        self._memory: Pool[Work] = Pool()

    @contextmanager
    def memory(self) -> Iterator[Work]:
        """Work arrays for this thread. Whoever borrows them sets every one of the engine's pipes."""
        with self._memory.borrow(lambda: new_work(self.graph, self.physics)) as work:
            unroll(graph=self.graph, physics=self.physics, work=work)
            yield work

    def _in_epanet(self) -> Engine:
        return EpanetEngine(self.system, self.states, self.choices, self.threads, self.reason)

    def _solve(self, batch: Batch, out: tuple[np.ndarray, ...]) -> None:
        design = design_fields(self.system, self.choices.pipes, batch.diameter, batch.roughness)
        controlled = (self.states[loading].controlled[self.choices.links].any() for loading in batch.loadings)
        if not any(controlled):
            self._solve_alike(batch, design, out)
            return
        for place in range(len(batch.loadings)):
            one = slice(place, place + 1)
            pump_head, demand, *part = (a[:, one].copy() for a in (batch.pump_head, batch.demand, *out))
            alone = replace(batch, loadings=batch.loadings[one], pump_head=pump_head, demand=demand)
            self._solve_alike(alone, design, tuple(part))
            for array, solved in zip(out, part, strict=True):
                array[:, one] = solved

    def _solve_alike(self, batch: Batch, design: np.ndarray, out: tuple[np.ndarray, ...]) -> None:
        """Solve loadings in which the designs' links start alike."""
        pipes, _, fixed_head, links = self.choices
        operation = np.empty((2, 0, 0))
        if len(links) and len(batch.loadings):
            operation = starts(self.system, links, *self._operation(batch, batch.loadings[0]))
        pumps = np.searchsorted(self.physics.device_link, fixed_head)
        with self.memory() as work:
            network = self.graph, self.physics, work, batch.loadings
            solve_batch(*network, pipes, design, operation, pumps, batch.pump_head, batch.demand, out)
