"""An emergency that takes over from the period, with the levels and statuses that this has left."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from wdn_pymoo.hydraulics import EpanetPeriod, Levers, PeriodEngine, Record, System, moments, open_period
from wdn_pymoo.modelling._levers import Keywords, Wiring
from wdn_pymoo.modelling.constraints._repeats import restarting, with_start
from wdn_pymoo.modelling.constraints._standard import Standard
from wdn_pymoo.modelling.scenarios._case import Case
from wdn_pymoo.modelling.scenarios._simulation import PeriodSimulation
from wdn_pymoo.modelling.scenarios.fires._states import TIME, PipeOptions, States
from wdn_pymoo.modelling.works._variables import Variables
from wdn_pymoo.network import Edit


def _state_left(engine: PeriodEngine, own: Keywords) -> Keywords:
    """At the end of the engine's duration. An extra demand of nothing makes it take a step just then."""
    before = engine.run_here(engine.designs(**own, extra_at=[0], extra_from=[engine.duration]))
    return {
        "elapsed": np.full(len(before.reached), engine.duration),
        "level": before.level_end,
        "closed": before.closed_end,
        "setting": before.setting_end,
    }


class FromPeriod(Case):
    """Extra demands and held links are levers here, since they begin only with the emergency."""

    def edits(self) -> list[Edit]:
        return self.demand_edits()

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
        state = _state_left(EpanetPeriod(system, Levers(), self.time), {})
        engine = EpanetPeriod(system, Levers(links=system.switched, held=self.held(system)), duration)
        return engine.record(engine.designs(**state, **self.conditions(system)))

    def standards(self, system: System, is_design: bool = True) -> list[Standard]:
        (standard,) = super().standards(system, is_design)
        end = self.time + standard.duration
        standard.set(duration=end, must_reach=end)
        return [standard]

    def wiring(self, system: System, variables: Variables) -> Wiring:
        return Wiring(system, variables.example(), optional=variables.optional)

    def open(self, system: System, wiring: Wiring, engine: str, threads: int | None) -> PeriodSimulation:
        return _LaterSimulation(self, system, wiring, self.time, engine, threads)


class AnyMoment(FromPeriod):
    """For a family: one moment, which is each step of the period that can be a member's worst.

    The state of tanks and pumps is the period's own concern, so only pressures and velocities count.
    """

    @property
    def scope(self) -> str:
        return "at its worst moment"

    def standards(self, system: System, is_design: bool = True) -> list[Standard]:
        (standard,) = super().standards(system, is_design)
        free = np.full(len(system.pumps), np.nan)
        standard.set(duration=0, must_reach=0, past_curve=free, lift=free)
        standard.set(may_empty=np.ones(len(system.tanks), bool), suction=np.full(system.n_junctions, np.nan))
        return [standard]

    def open(self, system: System, wiring: Wiring, engine: str, threads: int | None) -> PeriodSimulation:
        return _MomentsSimulation(self, system, wiring, self.terms.spans[0], engine, threads)


class _LaterSimulation(PeriodSimulation):
    def __init__(
        self, case: FromPeriod, system: System, wiring: Wiring, before: int, engine: str, threads: int | None
    ) -> None:
        self._time = before
        self._conditions = case.conditions(system)
        self._held = np.union1d(case.held(system), wiring.levers.held)
        super().__init__(case.name, case.standards(system), wiring, engine, threads)
        self.cells += len(system.link_ids) * before // system.hydraulic_step

    def _open(self, engine: str) -> None:
        super()._open(engine)
        levers = self.wiring.levers
        self._before = open_period(self.system, levers, engine=self.engine_name, duration=self._time)
        self.engines = [restarting(self.engines[0], self.system.switched, replace(levers, held=self._held))]

    def _states(self, own: Keywords) -> tuple[np.ndarray, Keywords]:
        state = _state_left(self._before, own)
        return np.arange(len(state["elapsed"])), state

    def starts(self, own: Keywords) -> tuple[np.ndarray, Keywords]:
        design, state = self._states(own)
        own = {name: values[design] for name, values in own.items()}
        conditions = {name: np.tile(values, (len(design), 1)) for name, values in self._conditions.items()}
        return design, with_start(own, self.wiring.levers.links, state, self.system.switched) | conditions


class _MomentsSimulation(_LaterSimulation):
    @cached_property
    def _ranking(self) -> States:
        return States(self.system, PipeOptions(), self.engine_name, peak_only=False)

    def _states(self, own: Keywords) -> tuple[np.ndarray, Keywords]:
        system, ranking, parts = self.system, self._ranking, []
        for design, period in enumerate(moments(self._before, self._before.designs(**own))):
            steps = period.time.searchsorted(np.concatenate(ranking.groups(ranking.during(period)))[:, TIME])
            parts.append([np.full(len(steps), design), *(values[steps] for values in period)])
        designs, time, head, closed, setting = map(np.concatenate, zip(*parts, strict=True))
        bottom = self._before.designs(**own).tank_elevation[designs]
        level = head[:, system.tanks - system.n_junctions] - bottom
        return designs, {"elapsed": time, "level": level, "closed": closed, "setting": setting}

    def weakest(self, design: np.ndarray, starts: Keywords) -> tuple[np.ndarray, Keywords]:
        """Of steps with like statuses, that with the most demand stands for all, at their least levels."""
        system, standard = self.system, self.standards[0]
        upper = np.r_[standard.stated.max_pressure, standard.stated.max_velocity]
        rows, weak = np.arange(len(design)), starts | {"level": starts["level"].copy()}
        others = standard.constraints or not np.isnan(upper).all()
        if others or self._ranking.has_pressure_controls or system.head_pattern[system.n_junctions :].any():
            return rows, starts
        statuses = np.column_stack([design, starts["closed"], np.nan_to_num(starts["setting"], nan=-1)])
        group = np.unique(statuses, axis=0, return_inverse=True)[1].ravel()
        demand = self._ranking.factors(starts["elapsed"])
        for alike in (np.flatnonzero(group == one) for one in np.unique(group)):
            most = alike[demand[alike].sum(axis=1).argmax()]
            covered = alike[(demand[alike] <= demand[most]).all(axis=1)]
            rows[covered] = most
            weak["level"][most] = starts["level"][covered].min(axis=0)
        return rows, weak
