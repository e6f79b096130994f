"""Leakage that follows the pressure, by the length of pipe, and less in pipes that a design lays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields

import numpy as np
from scipy import sparse

from wdn_pymoo._core.keywords import check_number, refuse_unknown
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import System
from wdn_pymoo.modelling._levers import LeverValues
from wdn_pymoo.modelling.constraints._by_name import by_link
from wdn_pymoo.modelling.works._changes import Changes
from wdn_pymoo.modelling.works._decision import Decision
from wdn_pymoo.modelling.works._joined import Joined
from wdn_pymoo.modelling.works._variables import Work
from wdn_pymoo.modelling.works.pipes._variables import PipeVariables
from wdn_pymoo.network import Edit, SetEmitter, SetOption

_NEAR = 2e-3  # a share, by which a file may round a size or a roughness
_MOST = 1e-4  # m³/s from a metre of pipe at 1 m: a thousand times a very leaky one


@dataclass(frozen=True)
class Leakage:
    """A pipe leaks ``coefficient`` times its length times the pressure to the ``exponent``, in m³/s and m.

    Half of that is an emitter at each of its ends. A pipe that a design lays has the ``new_coefficient``.
    """

    coefficient: float
    exponent: float
    new_coefficient: float

    @classmethod
    def read(cls, given: Mapping[str, float]) -> "Leakage":
        """From a study's keys."""
        if not isinstance(given, Mapping) or not given.keys() >= {"coefficient", "exponent"}:
            raise InputError("leakage needs a coefficient and an exponent, such as 1e-8 and 1.15.")
        refuse_unknown("leakage", given, [one.name for one in fields(cls)])
        values = {"new_coefficient": given["coefficient"], **given}
        for name, value in values.items():
            check_number(f"leakage's {name}", value, positive=name != "new_coefficient")
            if name != "exponent" and value > _MOST:
                raise InputError(
                    f"leakage's {name} is {value:g}. Give m³/s from a metre of pipe at 1 m, such as 1e-8."
                )
        if not 0.3 <= values["exponent"] <= 2.8:
            raise InputError(f"leakage's exponent is {values['exponent']:g}. Give one from 0.3 to 2.8.")
        return cls(**values)

    def by_link(self, diameter: np.ndarray, is_new: np.ndarray) -> np.ndarray:
        """The coefficient of each pipe."""
        return np.where(is_new, self.new_coefficient, self.coefficient) * (diameter > 0)

    def edits(self, system: System, is_new: np.ndarray | bool = False) -> list[Edit]:
        """Those that make a file's emitters these leaks. ``is_new`` is by link."""
        leaks = _halves(system) @ self.by_link(system.diameter, np.asarray(is_new))
        is_same = np.isclose(leaks, system.emitter[: len(leaks)], rtol=1e-6, atol=0)
        edits: list[Edit] = []
        if not np.isclose(system.emitter_exponent, self.exponent):
            edits.append(SetOption("Emitter Exponent", self.exponent))
            is_same &= leaks == 0
        return edits + [SetEmitter(system.node_ids[at], leaks[at]) for at in np.flatnonzero(~is_same)]


def _halves(system: System) -> sparse.csr_array:
    """By junction and link: half the length of each open pipe that ends there."""
    half = np.tile(system.length * (system.is_pipe & ~system.closed) / 2, 2)
    places = np.r_[system.start, system.end], np.tile(np.arange(len(system.start)), 2)
    return sparse.csr_array((half, places), (len(system.node_ids), len(system.start)))[: system.n_junctions]


class LeakyWorks(Joined):
    """Decisions in a network that has the emitters of ``law``. Each design's follow from its own pipes."""

    def __init__(self, system: System, decisions: Sequence[Decision], law: Leakage) -> None:
        super().__init__(system, decisions)
        self._law = law
        self._halves = _halves(self.system)
        self._position = {name: link for link, name in enumerate(self.system.link_ids)}
        # By link of the given network: what a pipe that stays in the ground may be like.
        self._old_diameter = system.diameter.copy()
        self._cleaned = np.full(len(system.link_ids), np.nan)
        for pipes in (one for one, _ in self.parts if isinstance(one, PipeVariables)):
            for index, slot in pipes.slots:
                if slot.pipe in system.link_ids:
                    link = system.link_ids.index(slot.pipe)
                    actions = pipes.all[index].actions
                    if not actions or slot.pipe in pipes.beside:
                        self._old_diameter[link] = np.nan
                    elif "clean" in actions:
                        self._cleaned[link] = slot.roughness[actions.index("clean")]
        self._old = self._old_pipes(self.system)

    def _old_pipes(self, design: System) -> np.ndarray:
        """By link of any form of the network: the old diameter, roughness and cleaned roughness, or NaN."""
        old = np.array([self._old_diameter, self.before.roughness, self._cleaned])
        return by_link(old, self.before, design, np.nan)

    def _leak_edits(self, design: System) -> list[Edit]:
        return self._law.edits(design, _is_new(self._old_pipes(design), design.diameter, design.roughness))

    def _set_leaks(self, levers: LeverValues, count: int) -> None:
        system = self.system
        own = {name: np.tile(getattr(system, name), (count, 1)) for name in ("diameter", "roughness")}
        for entry in (entry for entry in levers.entries if entry.lever in own):
            own[entry.lever][:, [self._position[name] for name in entry.ids]] = entry.values
        coefficients = self._law.by_link(own["diameter"], _is_new(self._old, *own.values()))
        levers.set("leak", system.node_ids[: system.n_junctions], (self._halves @ coefficients.T).T)

    def apply(self, X: np.ndarray, levers: LeverValues) -> None:
        super().apply(X, levers)
        self._set_leaks(levers, len(X))

    def example(self) -> LeverValues:
        self._set_leaks(levers := super().example(), 1)
        return levers

    def edits(self, x: np.ndarray) -> list[Edit]:
        edits = super().edits(x)
        return edits + self._leak_edits(System(self.before.network.edited(edits)))

    def as_judged(self, design: System) -> System:
        return System(design.network.edited(self._leak_edits(design)))

    def find(self, changes: Changes) -> list[Work]:
        for junction in self.before.node_ids[: self.before.n_junctions]:
            changes.claim("junction", junction, "emitter")
        return super().find(changes)


def _is_new(old: np.ndarray, diameter: np.ndarray, roughness: np.ndarray) -> np.ndarray:
    def near(one: np.ndarray, other: np.ndarray) -> np.ndarray:
        return np.abs(one - other) <= _NEAR * other

    return ~(near(diameter, old[0]) & (near(roughness, old[1]) | near(roughness, old[2])))
