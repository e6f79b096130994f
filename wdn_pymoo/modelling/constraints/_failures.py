"""How a steady state fails although it is solved: pumps past their curves, and demand that is not met."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wdn_pymoo._core.margins import pressure_share
from wdn_pymoo._io.shown_units import figure
from wdn_pymoo.hydraulics import FLOWING, Results, Status, System
from wdn_pymoo.modelling.constraints._findings import named
from wdn_pymoo.modelling.constraints._margins import PUMP_LOSS, SHORTFALL
from wdn_pymoo.modelling.constraints._standard import RUNOUT, UNDELIVERED


@dataclass(frozen=True)
class Failures:
    """How much of each failure is allowed. The first axis is the loading."""

    system: System
    demand: np.ndarray  # m³/s asked for, by junction
    pressure_law: np.ndarray  # of pressure-driven demand: m for none of it, m for all, and the exponent
    runout: np.ndarray  # m by pump
    undelivered: np.ndarray  # a share of the demand
    cut_off: np.ndarray  # likewise

    @classmethod
    def none(cls, system: System, demands: Sequence[np.ndarray]) -> "Failures":
        """Nothing beyond rounding. ``demands`` are by loading and node."""
        law, count = np.empty(0), len(demands)
        if system.pressure_driven:
            law = np.array([*system.demand_pressures, system.demand_exponent], dtype=float)
        demand = np.maximum([one[: system.n_junctions] for one in demands], 0)
        runout = np.full((count, len(system.pumps)), RUNOUT)
        return cls(system, demand, law, runout, np.full(count, UNDELIVERED), np.zeros(count))

    def no_worse_than(self, given: Results) -> "Failures":
        """Allow what the given network does."""
        dry = self._dry(given)
        return replace(
            self,
            runout=PUMP_LOSS.eased(self.runout, self._runout(given)),
            undelivered=self.undelivered + self._share(self._lacking(given)),
            cut_off=np.where(dry > 0, dry + UNDELIVERED, 0),
        )

    def may_cut_off(self, results: Results) -> np.ndarray:
        """By loading: whether the first design cuts off no more demand than is allowed."""
        return self._dry(results) < self.cut_off

    def describe(self, results: Results) -> list[str]:
        """What the first design does beyond what is allowed."""
        sentences, when = [], results.loadings
        lost, lacking = self._runout(results), self._lacking(results)
        if (past := PUMP_LOSS.miss(lost, self.runout) > 0).any():
            pumps = named("pump", np.array(results.pump_ids)[past.any(axis=0)])
            sentences.append(
                f"The flow is past the end of the curve of {pumps}: the water loses up to "
                + figure(lost.max(), "m", "")
                + f" there, loading {when[lost.max(axis=1).argmax()]}."
            )
        if (beyond := SHORTFALL.miss(self._share(lacking), self.undelivered)).max() > 0:
            worst = beyond.argmax()
            short = np.argsort(-lacking[worst], kind="stable")[: (lacking[worst] > 0).sum()]
            junctions = named("junction", np.array(results.node_ids)[short])
            sentences.append(
                f"Pressure is too low to deliver the demand at {junctions}: "
                + figure(1000 * lacking[worst].sum(), "L/s", "", bare=True)
                + " of "
                + figure(1000 * self.demand[worst].sum(), "L/s", "")
                + f" are missing, loading {when[worst]}."
            )
        return sentences

    def _dry(self, results: Results) -> np.ndarray:
        drawn = np.maximum(results.demand[0, :, : self.system.n_junctions], 0).sum(axis=1)
        return np.abs(results.demand[0] * ~results.connected[0]).sum(axis=1) / (drawn + 1e-30)

    def _runout(self, results: Results) -> np.ndarray:
        """m by loading and pump. ``results`` may be of a network with other pipes."""
        system, head = self.system, results.head[0]
        links = [results.link_ids.index(name) for name in results.pump_ids]
        lost = head[:, system.start[system.pumps]] - head[:, system.end[system.pumps]]
        return np.maximum(lost, 0) * (results.flow[0][:, links] > FLOWING)

    def _lacking(self, results: Results) -> np.ndarray:
        """m³/s by loading and junction. From the pressure, since emitters hide it in the outflow."""
        if not len(self.pressure_law):
            return np.zeros(self.demand.shape)
        none, full, exponent = self.pressure_law
        met = np.clip(pressure_share(results.pressure[0, :, : self.system.n_junctions], none, full), 0, 1)
        return self.demand * (1 - met**exponent) * (results.status[0] != Status.UNCONVERGED)[:, None]

    def _share(self, flows: np.ndarray) -> np.ndarray:
        return flows.sum(axis=1) / (self.demand.sum(axis=1) + 1e-30)
