"""An emergency that takes over from the period, with the levels and statuses that this has left."""

from dataclasses import replace

import numpy as np

from wdn_pymoo.hydraulics import EpanetPeriod, Levers, Outcome, PeriodEngine, Record, System, open_period
from wdn_pymoo.modelling._batch import Batch
from wdn_pymoo.modelling._levers import Keywords, Wiring
from wdn_pymoo.modelling.constraints._repeats import restarting, with_start
from wdn_pymoo.modelling.constraints._standard import Standard
from wdn_pymoo.modelling.scenarios._case import Case
from wdn_pymoo.modelling.scenarios._simulation import PeriodSimulation
from wdn_pymoo.modelling.works._variables import Variables
from wdn_pymoo.network import Edit


def _state_left(before: Outcome) -> Keywords:
    return {
        "elapsed": before.reached,
        "level": before.level_end,
        "closed": before.closed_end,
        "setting": before.setting_end,
    }


class FromPeriod(Case):
    """Extra demands and held links are levers here, since they begin only with the emergency."""

    def edits(self) -> list[Edit]:
        return self._demand_edits()

    def conditions(self, system: System) -> Keywords:
        """The emergency, as a period engine's keywords."""
        return {
            "extra_at": system.find("junction", self.extra, "extra_demand"),
            "extra_flow": np.array(list(self.extra.values())),
            "shut": system.find("link", self.closed, "closed"),
            "running": system.find("link", self.running, "running"),
        }

    def held(self, system: System) -> np.ndarray:
        """The links that it holds."""
        return system.find("link", [*self.closed, *self.running], "links")

    def record(self, system: System, duration: int) -> Record:
        before = EpanetPeriod(system, Levers(), self.time)
        state = _state_left(before.run_here(before.designs()))
        engine = EpanetPeriod(system, Levers(links=system.switched, held=self.held(system)), duration)
        return engine.record(engine.designs(**state, **self.conditions(system)))

    def standards(self, system: System, is_design: bool = True) -> list[Standard]:
        (standard,) = super().standards(system, is_design)
        end = self.time + standard.duration
        standard.set(duration=end, must_reach=end)
        return [standard]

    def simulation(self, variables: Variables, engine: str, threads: int | None) -> PeriodSimulation:
        system = self.system(variables.system)
        wiring = Wiring(system, variables.example(), optional=variables.optional)
        return _LaterSimulation(self, system, wiring, engine, threads)


class _LaterSimulation(PeriodSimulation):
    def __init__(
        self, case: FromPeriod, system: System, wiring: Wiring, engine: str, threads: int | None
    ) -> None:
        self._time = case.time
        self._conditions = case.conditions(system)
        self._held = case.held(system)
        super().__init__(case.name, case.standards(system), wiring, engine, threads)
        self.cells += len(system.link_ids) * case.time // system.hydraulic_step

    def _open(self, engine: str) -> None:
        super()._open(engine)
        levers = self.wiring.levers
        self._before: PeriodEngine = open_period(
            self.system, levers, engine=self.engine_name, duration=self._time
        )
        self.engines = [restarting(self.engines[0], self.system.switched, replace(levers, held=self._held))]

    def keywords(self, batch: Batch) -> Keywords:
        own = super().keywords(batch)
        state = _state_left(self._before.run_here(self._before.designs(**own)))
        return with_start(own, self.wiring.levers.links, state, self.system.switched) | self._conditions
