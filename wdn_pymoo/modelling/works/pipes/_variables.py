"""The variables of all the decisions about pipes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from wdn_pymoo._core.words import counted
from wdn_pymoo.algorithms import Hints
from wdn_pymoo.errors import InputError, some
from wdn_pymoo.heuristics import SizeScale, Slots
from wdn_pymoo.hydraulics import Record, System
from wdn_pymoo.modelling._levers import LeverValues
from wdn_pymoo.modelling.search._held import Held
from wdn_pymoo.modelling.works._changes import Changes
from wdn_pymoo.modelling.works._decision import Decision
from wdn_pymoo.modelling.works._projects import sites
from wdn_pymoo.modelling.works._variables import Variables, Work
from wdn_pymoo.modelling.works.pipes._decisions import CatalogLike, PipeDecision
from wdn_pymoo.modelling.works.pipes._edits import edits_of
from wdn_pymoo.modelling.works.pipes._found import options_found
from wdn_pymoo.modelling.works.pipes._guidance import hints_for
from wdn_pymoo.modelling.works.pipes._listed import ListedWork
from wdn_pymoo.modelling.works.pipes._mains import Mains
from wdn_pymoo.modelling.works.pipes._neighbours import neighbours
from wdn_pymoo.modelling.works.pipes._offers import Offers
from wdn_pymoo.modelling.works.pipes._table import from_table, to_table
from wdn_pymoo.network import Edit, SetPipe


class PipeVariables(Offers, Variables):
    """An option is an index from 0, by what the pipes carry.

    Attributes
    ----------
    slot_variable, slot_at
        By slot: its variable, and where its options begin in :meth:`by_option`.
    """

    def __init__(
        self,
        system: System,
        decisions: Sequence[PipeDecision],
        catalog: CatalogLike | None,
        fixed: Sequence[ListedWork] = (),
    ) -> None:
        super().__init__(system, decisions, catalog, fixed)
        self.before = system
        self._ids = tuple(slot.pipe for _, slot in self.slots)
        self.optional = [slot.pipe for _, slot in self.slots if not slot.diameter.all()]
        self.beside = {slot.pipe: slot.old for _, slot in self.slots if slot.old and slot.old != slot.pipe}
        self.slot_variable = np.array([index for index, _ in self.slots])
        self.slot_at = np.cumsum([0, *(len(slot.diameter) for _, slot in self.slots)])[:-1]
        self._diameter = self.by_option("diameter")
        self._roughness = self.by_option("roughness")
        self._cost = self.by_option("cost")
        self._has_rules = any(variable.follows_rules for variable in self.all)
        self._has_fees = any(variable.site_cost for variable in self.all)
        nearest, is_exact = self.nearest()
        self.present = nearest if is_exact and not fixed else None

    def by_option(self, name: str) -> np.ndarray:
        """The ``diameter``, ``roughness``, ``cost`` or ``carbon`` of one slot's options after another's."""
        return np.concatenate([getattr(slot, name) for _, slot in self.slots])

    @cached_property
    def links(self) -> np.ndarray:
        """By slot, in :attr:`system`."""
        return self.system.find("pipe", self._ids, "pipes")

    @cached_property
    def mains(self) -> Mains:
        """The rules for new mains, and their sites."""
        return Mains(self.before, self.all)

    def as_built(self, X: np.ndarray) -> np.ndarray:
        return self.mains.as_built(X) if self._has_rules else X

    def edits(self, x: np.ndarray) -> list[Edit]:
        return edits_of(self.before, self, x)

    def offered(self) -> list[Edit]:
        return [*(SetPipe(pipe, closed=False) for pipe in self.candidates), *self.added]

    def apply(self, X: np.ndarray, levers: LeverValues) -> None:
        options = self.slot_at + X[:, self.slot_variable]
        levers.set("diameter", self._ids, self._diameter[options])
        levers.set("roughness", self._ids, self._roughness[options])

    def cost(self, X: np.ndarray) -> np.ndarray:
        return self._cost[self.slot_at + X[:, self.slot_variable]].sum(axis=1) + self.site_costs(X)

    def site_costs(self, X: np.ndarray) -> np.ndarray | float:
        """The part of the cost that is paid once for each site."""
        return self.mains.sites(X)[1] if self._has_fees else 0.0

    def prices(self, in_carbon: bool = False) -> np.ndarray:
        table = np.zeros((len(self.counts), self.counts.max()))
        for index, slot in self.slots:
            table[index, : len(slot.cost)] += np.nan_to_num(slot.carbon) if in_carbon else slot.cost
        return table

    def works(self, x: np.ndarray) -> list[Work]:
        """A pipe that is laid beside another counts under the old one's id."""
        return self._works(enumerate(x.tolist()))

    def find(self, changes: Changes) -> list[Work]:
        return self._works(options_found(self, changes))

    def _works(self, options: Iterable[tuple[int, int]]) -> list[Work]:
        system, found = self.before, []
        for index, option in options:
            variable = self.all[index]
            action = variable.actions[option] if variable.actions else "size"
            if action == "leave":
                continue
            cost: dict[str, float] = {}
            size: dict[str, float] = {}
            roughness: dict[str, float] = {}
            for slot in (*variable.hidden, *variable.shown):
                pipe = slot.old or slot.pipe
                cost[pipe] = cost.get(pipe, 0.0) + slot.cost[option]
                if (slot.pipe != pipe) == (action == "parallel"):
                    size[pipe] = slot.diameter[option]
                    roughness[pipe] = slot.roughness[option]
            for pipe, link in zip(cost, system.find("pipe", cost, "pipes"), strict=True):
                old = 0.0 if pipe in self.candidates else system.diameter[link]
                if variable.actions or cost[pipe] or size[pipe] != old:
                    found.append(
                        Work(
                            pipe,
                            action,
                            cost[pipe],
                            (index,),
                            old,
                            size[pipe],
                            system.length[link],
                            roughness[pipe],
                        )
                    )
        return self._with_site_costs(found) if self._has_fees and found else found

    def _with_site_costs(self, works: list[Work]) -> list[Work]:
        """The dearest work of a site bears its cost."""
        jobs = np.flatnonzero([bool(self.all[work.variables[0]].actions) for work in works])
        site = sites(self.before, [works[row].id for row in jobs])
        for rows in (jobs[site == one].tolist() for one in np.unique(site)):
            fee = max(self.all[works[row].variables[0]].site_cost for row in rows)
            dearest = max(rows, key=lambda row: works[row].cost)
            works[dearest] = replace(works[dearest], cost=works[dearest].cost + fee)
        return works

    def summary(self, x: np.ndarray) -> list[str]:
        if not self._has_rules or not len(links := self.mains.bulges(x)):
            return []
        ids = some(self.before.link_ids[link] for link in links)
        return [f"The new main {ids} lies between smaller pipes, for which its size is not on offer."]

    def scale(self, system: System | None = None, in_carbon: bool = False) -> SizeScale:
        """The options by what they carry and cost, in :attr:`system` or a later form of it."""
        system = system or self.system
        price = np.nan_to_num(self.by_option("carbon")) if in_carbon else self._cost
        links = system.find("pipe", self._ids, "pipes")
        slots = Slots(links, self.slot_variable, self.slot_at, self._diameter, self._roughness, price)
        return SizeScale(system, slots, self.counts)

    def starting_designs(self, given: Record) -> np.ndarray:
        """The pipes as they stand, and ever larger ones."""
        levels = np.ceil(np.outer([0, 1 / 8, 1 / 4, 1, 1 / 2], self.counts - 1))
        return np.maximum(self.rounded_up(), levels).astype(int)

    def nearest_to(self, design: System) -> np.ndarray:
        """The options that come closest to the pipes of a design's file. One that it lacks is not laid."""
        position = {name: link for link, name in enumerate(design.link_ids)}
        if strange := [pipe for pipe in self._ids if pipe not in position and pipe not in self.beside]:
            raise InputError(
                f"{design.network.name} has no pipe {some(strange)}. Start from a run on the same network."
            )
        gaps = np.where(np.arange(self.counts.max()) < self.counts[:, None], 0.0, np.inf)
        for index, slot in self.slots:
            link = position.get(slot.pipe)
            is_laid = link is not None and (slot.diameter.all() or not design.closed[link])
            gap = np.abs(slot.diameter - (design.diameter[link] if is_laid else 0))
            if is_laid:
                gap += 1e-3 * np.abs(slot.roughness / design.roughness[link] - 1)
            gaps[index, : len(gap)] += gap
        return gaps.argmin(axis=1)

    def neighbours(self) -> list[list[int]]:
        return neighbours(self.system, self.links, self.slot_variable)

    def hints(self, held: Held) -> Hints:
        """Steps that follow where head is lost, in every scenario."""
        return hints_for(self, held)

    def to_table(self, X: np.ndarray) -> pd.DataFrame:
        return to_table(self.all, X)

    def from_table(self, table: pd.DataFrame) -> np.ndarray:
        return from_table(self.all, table)

    def headline(self) -> str:
        old = [bool(variable.actions) for variable in self.all]
        verb = "leave or upgrade" if all(old) else "size or upgrade" if any(old) else "size"
        return f"{counted(len(self.counts), 'pipe')} to {verb}"


@dataclass(frozen=True)
class Pipes(Decision):
    """All the decisions about pipes. They share one list of variables, in the order of the file."""

    decisions: Sequence[PipeDecision]
    catalog: CatalogLike | None

    def variables(self, system: System) -> PipeVariables:
        return PipeVariables(system, self.decisions, self.catalog)
