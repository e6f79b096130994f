"""Which hydraulics a shortage needs."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from wdn_pymoo.hydraulics import Loading, State, depends_on_design, resolve
from wdn_pymoo.hydraulics import codes as en
from wdn_pymoo.modelling import Standard, check_supply, verdict_of
from wdn_pymoo.problems._shortage._hydraulics import Hydraulics, Solved, SteadyStates
from wdn_pymoo.problems._shortage._model import Model
from wdn_pymoo.problems._shortage._period import Doubted, Periods
from wdn_pymoo.problems._shortage._standard import TownStandard, check_critical
from wdn_pymoo.problems._shortage._week import Week


class Solvers:
    """The hydraulics that the search uses, and EPANET's for checking and for results.

    Attributes
    ----------
    periods
        The search's engine for whole periods. None where each step stands alone.
    town
        What the town must hold to. Where each step stands alone, only its pumps and siphons count.
    """

    def __init__(self, model: Model, engine: str, threads: int | None) -> None:
        self._model, self._threads = model, threads
        times = range(0, model.timeline.period, model.timeline.step)
        self._states = [resolve(model.system, Loading(hour=time / 3600)) for time in times]
        if len(model.critical):
            check_critical(model)
        _check_reach(model, self._states)
        self._last: tuple[bytes, Solved] | None = None
        self._last_week: tuple[Solved, Week] | None = None
        self.periods: Periods | None = None
        self.notes: list[str] = []
        self.search: Hydraulics
        self.town: Standard | None = None
        if not _steps_are_linked(model):
            if len(model.system.pumps) or len(model.watched) < model.system.n_junctions:
                self.town = TownStandard(model)
            self.search = self._steady(engine)
            return
        self.town = standard = TownStandard(model)
        # Less demand seldom drains a town that lasts with every zone on, so that is left to the last check.
        repeats = model.has_timers or model.steps_held > 0 or not verdict_of(standard, model.today).holds
        self.search = self.periods = Periods(model, standard, engine, threads, repeats)
        self.notes += standard.notes
        if self.search.name == "compiled" and engine == "auto":
            epanet = Periods(model, standard, "epanet", threads, repeats)
            if (doubted := Doubted(self.periods, epanet)).is_needed():
                self.search = doubted
                which = "" if model.valves is not None else " that shuts every zone at once"
                self.notes.append(
                    "EPANET may not balance this network while nothing flows, "
                    f"so it checks each timetable{which}."
                )

    @property
    def standard(self) -> Standard | None:
        """What the town must hold to through the period."""
        return None if self.periods is None else self.periods.standard

    @cached_property
    def reference(self) -> Hydraulics:
        if self.standard is not None:
            return Periods(self._model, self.standard, "epanet", self._threads, repeats=True)
        if self.search.name == "epanet":
            return self.search
        return self._steady("epanet")

    def _steady(self, engine: str) -> SteadyStates:
        bounds = None if self.town is None else self.town.bounds
        return SteadyStates(self._model, self._states, bounds, engine, self._threads)

    def solve(self, on: np.ndarray) -> Solved:
        """One schedule in EPANET. The last is kept, since every table of results asks for it."""
        last = self._last
        if last is None or last[0] != on.tobytes():
            self._last = last = on.tobytes(), self.reference.solve(on)
        return last[1]

    def week(self, on: np.ndarray) -> Week:
        """That schedule, repeated."""
        solved, last = self.solve(on), self._last_week
        if last is None or last[0] is not solved:
            self._last_week = last = solved, Week.of(self._model, solved)
        return last[1]


def _steps_are_linked(model: Model) -> bool:
    """Whether there are tanks, rules, controls on pressure or controls that act inside a step.

    Valves, households, caps and critical junctions take whole periods too.
    """
    system = model.system
    if len(system.tanks) or system.n_rules or model.has_timers or model.steps_held:
        return True
    if model.sources.is_capped or len(model.critical):
        return True
    for control in system.controls:
        time = control.level - system.clock if control.kind == en.TIMEOFDAY else control.level
        if depends_on_design(system, control) or (control.node < 0 and time % model.timeline.step):
            return True
    return False


def _check_reach(model: Model, states: list[State]) -> None:
    """Refuse demand that is cut off, or a pressure that no source gives, even at the best of times."""
    system = model.system
    floor, drawing = np.full(len(system.node_ids), np.nan), np.zeros(len(system.node_ids))
    drawing[: system.n_junctions] = model.fixed.min(axis=0)
    floor[model.consumers], drawing[model.consumers] = model.min_pressure, 1
    if model.valves is not None:  # a junction then gets what its pressure gives
        floor[:] = np.nan
    closed = states[0].closed.copy()
    closed[[*system.operated_links(), *np.flatnonzero(system.speed_pattern)]] = False
    head = np.max([state.head for state in states], axis=0)
    best = replace(states[0], name="any hour", demand=drawing, head=head, closed=closed)
    check_supply(system, [best], np.zeros(0, dtype=int), floor[None])
