"""The pumps that may be added at one station."""

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdn_pymoo._core.words import counted
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import Record, System
from wdn_pymoo.modelling._levers import LeverValues
from wdn_pymoo.modelling.works._changes import Changes
from wdn_pymoo.modelling.works._variables import Variables, Work
from wdn_pymoo.network import CopyOperation, Edit, NewPump, SetPumpCurve, free_id

_NEAR = 2e-3  # a share, by which a file may round a curve


class PumpModel(NamedTuple):
    """A pump on offer. Without ``points`` of flow (m³/s) and head (m), it is like the one that stands."""

    name: str
    points: tuple[tuple[float, float], ...]
    cost: float


class AddedPumps(Variables):
    """One variable, whose options are the sets of pumps that may be added, by rising cost."""

    enables = True

    def __init__(self, system: System, twin: str, models: list[PumpModel], most: int) -> None:
        self.before = system
        self._twin = twin
        self._most = most
        self._models = [model for model in models for _ in range(most)]  # by pump
        self._ids: list[str] = []
        for _ in self._models:
            self._ids.append(free_id(twin, "_new", {*system.link_ids, *self._ids}))
        sets = [
            [chosen.count(model) > copy for model in range(len(models)) for copy in range(most)]
            for size in range(most + 1)
            for chosen in combinations_with_replacement(range(len(models)), size)
        ]
        cost = np.array(sets) @ [model.cost for model in self._models]
        order = np.argsort(cost, kind="stable")
        self._built = np.array(sets)[order]  # by option and pump
        self._cost = cost[order]
        self._column = f"pumps beside {twin}"
        self.added_pumps = dict.fromkeys(self._ids, twin)
        self.counts = np.array([len(sets)])
        self.present = np.zeros(1, dtype=int)

    def absent(self, X: np.ndarray) -> dict[str, np.ndarray]:
        return dict(zip(self._ids, ~self._built[X[:, 0]].T, strict=True))

    def _pumps(self, built: np.ndarray) -> list[Edit]:
        edits: list[Edit] = []
        for at in np.flatnonzero(built):
            pump, points = self._ids[at], self._models[at].points
            edits += [NewPump(pump, self._twin), *([SetPumpCurve(pump, points)] if points else [])]
            edits.append(CopyOperation(pump, self._twin))
        return edits

    def edits(self, x: np.ndarray) -> list[Edit]:
        return self._pumps(self._built[x[0]])

    def offered(self) -> list[Edit]:
        return self._pumps(np.ones(len(self._ids), dtype=bool))

    def apply(self, X: np.ndarray, levers: LeverValues) -> None:
        levers.set("absent", self._ids, ~self._built[X[:, 0]])

    def cost(self, X: np.ndarray) -> np.ndarray:
        return self._cost[X[:, 0]]

    def prices(self) -> np.ndarray:
        return self._cost[None]

    def _work(self, pump: str, model: PumpModel) -> Work:
        details = f"{model.name or 'the same curve'}, beside pump {self._twin}"
        return Work(pump, "add pump", model.cost, (0,), details=details)

    def works(self, x: np.ndarray) -> list[Work]:
        return [self._work(self._ids[at], self._models[at]) for at in np.flatnonzero(self._built[x[0]])]

    def find(self, changes: Changes) -> list[Work]:
        design, works = changes.design, list[Work]()
        offered = [_duty(self.system, pump) for pump in self._ids]
        for pump in changes.added("pump"):
            ends, figures = _duty(design, pump)
            for model, (own_ends, own) in zip(self._models, offered, strict=True):
                is_like = ends == own_ends and len(own) == len(figures) and np.allclose(own, figures, _NEAR)
                if is_like and len(works) < self._most and changes.claim("pump", pump):
                    works.append(self._work(pump, model))
        return works

    def starting_designs(self, given: Record) -> np.ndarray:
        """None, and the cheapest where the pump that stands hardly rests while a tank falls."""
        trace, outcome, system = given.trace, given.outcome, given.system
        runs = trace.is_open[:-1, system.link_ids.index(self._twin)] @ np.diff(trace.time)
        falls = (outcome.level_end[0] < system.level[system.tanks]).any() or not len(system.tanks)
        return np.array([[0], [int(falls and runs >= 0.8 * given.duration)]])

    def _label(self, option: int) -> str:
        names = [self._models[at].name or "same" for at in np.flatnonzero(self._built[option])]
        return " + ".join(names) or "no pump"

    def to_table(self, X: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame({self._column: [self._label(option) for option in X[:, 0]]}, dtype=object)

    def from_table(self, table: pd.DataFrame) -> np.ndarray:
        if self._column not in table.columns:
            raise InputError(f"The table has no column '{self._column}'. Is it of this problem?")
        options = {self._label(option): option for option in range(self.counts[0])}
        for odd in (cell for cell in table[self._column] if str(cell) not in options):
            raise InputError(f"Column '{self._column}' holds '{odd}', which is no option.")
        return np.array([options[str(cell)] for cell in table[self._column]], dtype=int)[:, None]

    def headline(self) -> str:
        return f"up to {counted(self._most, 'pump')} beside {self._twin}"


def _duty(system: System, pump: str) -> tuple[list[str], np.ndarray]:
    """A pump's ends, and the figures of its curves."""
    link = system.link_ids.index(pump)
    efficiency = system.efficiency_curves[system.pumps.searchsorted(link)]
    figures = np.append(system.curves.get(link, system.power[link] * system.power_unit), efficiency)
    return [system.node_ids[ends[link]] for ends in (system.start, system.end)], figures
