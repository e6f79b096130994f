"""The variables of a staged design: what each tree node may build, and how hard it pumps."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from wdn_pymoo.errors import InputError, some
from wdn_pymoo.hydraulics import System
from wdn_pymoo.hydraulics import codes as en
from wdn_pymoo.modelling import Offers, Parallel, Replace, Size, Slot, strong_enough
from wdn_pymoo.network import Catalog, CatalogSource, NewPipe, SetPipe, free_id, load_catalog
from wdn_pymoo.problems._staged._growth import ALL, Growth, check_size
from wdn_pymoo.problems._staged._plain import build, flag, is_list, names, number

MAX_VARIABLES = 100_000
MAX_HEADS = 1_000
_COLUMNS = ("diameter", "roughness", "cost", "carbon")
_ROUGHEST_C = 40.0


class Choice(NamedTuple):
    """One decision at one tree node. Choices with the same ``tie`` are equal in a plan without options."""

    node: int
    column: str
    first: int  # its first row in the tables of options
    options: int
    tie: tuple[object, ...]
    pipe: int = -1  # its place in `Choices.pipes`; -1 for a pump's head


class Pipe(NamedTuple):
    """A pipe that may be built. ``link`` is its own place in the file, or that of the pipe it doubles."""

    slot: Slot
    link: int
    stage: int | None  # of a parallel pipe
    is_old: bool = False  # its options come once for each stage: as it is by then, and any new pipes

    @property
    def action(self) -> str:
        """What a choice does about it."""
        return "replace" if self.is_old else "build" if self.stage is None else "parallel"


HeadsLike: TypeAlias = float | Iterable[float] | Mapping[str, float]  # m: one, a list, or a range
LengthsLike: TypeAlias = float | Mapping[str, float]  # m, overall or by pipe


@dataclass(frozen=True)
class _HeadRange:
    min: float
    max: float
    step: float = 1.0
    off: bool = True


def _heads(pump: str, given: HeadsLike) -> np.ndarray:
    where = f"pump_heads of pump {pump}"
    if isinstance(given, Mapping):
        span = build(_HeadRange, where, given)
        low, high, step = (
            number(f"{where}: {k}", getattr(span, k), positive=True) for k in ("min", "max", "step")
        )
        if high < low:
            raise InputError(f"{where}: max is below min. Swap them.")
        if (high - low) / step >= MAX_HEADS:
            raise InputError(f"{where} must hold 1 to {MAX_HEADS:,} heads. Take a longer step.")
        count = int((high - low) / step + 1e-9) + 1
        off = [0.0] if flag(f"{where}: off", span.off) else []
        given = [*off, *(low + step * np.arange(count))]
    heads = np.unique(
        [round(number(f"A head in {where}", v), 6) for v in (given if is_list(given) else [given])]
    )
    if not 1 <= len(heads) <= MAX_HEADS:
        raise InputError(f"{where} must hold 1 to {MAX_HEADS:,} heads. Change the list.")
    return heads


def _only(slot: Slot, options: np.ndarray) -> Slot:
    return replace(slot, **{name: getattr(slot, name)[options] for name in _COLUMNS})


def read_catalog(system: System, catalog: CatalogSource | None) -> Catalog:
    """The sizes that are strong enough for the network."""
    if catalog is None:
        raise InputError("There is no price list. Give a catalog: a table of diameters and unit costs.")
    catalog = load_catalog(catalog, headloss=system.network.option("HEADLOSS") or "H-W")
    if not catalog.options[-1].diameter:
        raise InputError("The price list has no pipe. Add a size above 0.")
    [(_, options)] = strong_enough(system, np.flatnonzero(system.is_pipe), catalog.options, together=True)
    return Catalog(options, catalog.currency, catalog.reading)


def standing(system: System, growth: Growth, existing: str | Iterable[str]) -> np.ndarray:
    """By link: whether it is a pipe that stands already."""
    at_first = growth.has_link[0]
    if existing is True or (isinstance(existing, str) and existing == "all"):
        return system.is_pipe & at_first
    links = system.find("pipe", names("existing", existing if existing is not False else ()), "existing")
    if len(later := links[~at_first[links]]):
        raise InputError(
            f"existing: pipe {some(system.link_ids[k] for k in later)} is in an area that a branch adds. "
            "Take it out of one of the two."
        )
    return np.isin(np.arange(len(at_first)), links)


class Choices:
    """Every decision, tree node by tree node: its pipes in the file's order, then its heads.

    Attributes
    ----------
    value, roughness, cost, carbon
        The tables of options. ``value`` is a diameter or a head in m, and row 0 is "nothing".
    lays
        By row of those tables: whether it is a new pipe.
    pipe_choice, stands
        By tree node and pipe: the column of :meth:`rows` that says what it is there, and whether it is there.
    largest
        The :meth:`rows` of the plan with every option at its last.
    head_choice
        Likewise by tree node, condition and pump.
    twins
        The parallel pipes, which the file lacks.
    opened
        Pipes that are closed in the file because they are not built yet.
    """

    def __init__(
        self,
        system: System,
        growth: Growth,
        conditions: Sequence[str],
        catalog: Catalog,
        *,
        stands: np.ndarray,
        parallel: str | Iterable[str],
        replace: str | Iterable[str],
        ageing: float | Mapping[str, float],
        min_diameter: LengthsLike,
        pump_heads: Mapping[str, HeadsLike] | None,
    ) -> None:
        self._system, self._growth = system, growth
        self.currency = catalog.currency
        self.twins: list[NewPipe] = []
        self.opened: set[str] = set()
        self.notes: list[str] = []
        self._stands = stands
        pipes = [*self._sized(catalog), *self._parallel(catalog, parallel), *self._replaced(catalog, replace)]
        self.pipes = self._aged(self._at_least(pipes, min_diameter), ageing)
        pump_heads = {} if pump_heads is None else pump_heads
        if not isinstance(pump_heads, Mapping):
            raise InputError(
                f"pump_heads is {pump_heads!r}. Give the heads in m by pump id: {{'P1': [0, 40]}}."
            )
        self.pump_links = system.find("pump", pump_heads, "pump_heads")
        self.pumps = [system.link_ids[link] for link in self.pump_links]
        heads = [_heads(pump, given) for pump, given in pump_heads.items()]

        def table(name: str, of_heads: Sequence[np.ndarray]) -> np.ndarray:
            return np.concatenate([[0.0], *(getattr(pipe.slot, name) for pipe in self.pipes), *of_heads])

        self.value, zeros = table("diameter", heads), [0 * row for row in heads]
        self.roughness, self.cost, self.carbon = (table(n, zeros) for n in ("roughness", "cost", "carbon"))
        self.roughness[0] = system.roughness.max()
        self.lays = np.zeros(len(self.value), dtype=bool)
        self._lay_out(conditions, [len(p.slot.diameter) for p in self.pipes] + [len(row) for row in heads])
        self.largest = self.rows(np.array([[choice.options - 1 for choice in self.all]]))[0]

    def _sized(self, catalog: CatalogSource | None) -> list[Pipe]:
        system, has_link = self._system, self._growth.has_link
        links = np.flatnonzero(system.is_pipe & ~self._stands)
        if not len(links):
            return []
        variables = Offers(system, [Size([system.link_ids[k] for k in links])], catalog)
        shut = set(links[system.closed[links]].tolist()) - system.operated_links()
        self.opened = variables.candidates | {system.link_ids[k] for k in shut if not has_link[0, k]}
        if stay := sorted({system.link_ids[k] for k in shut} - self.opened):
            self.notes.append(f"Pipe {some(stay)} is closed in the file: it is paid for, but stays closed.")
        if len(never := links[~has_link[:, links].any(axis=0)]):
            listed = some(system.link_ids[k] for k in never)
            self.notes.append(f"Pipe {listed} is never built: no scenario has both of its ends.")
        return [Pipe(v.shown[0], v.position, None) for v in variables.all]

    def _parallel(self, catalog: CatalogSource | None, parallel: str | Iterable[str]) -> list[Pipe]:
        """One twin for each pipe and stage, since a path through the tree meets each stage once."""
        system, growth = self._system, self._growth
        everywhere = parallel is True or (isinstance(parallel, str) and parallel == "all")
        ids = None if everywhere else names("parallel", () if parallel is False else parallel)
        if ids == []:
            return []
        system.find("pipe", ids or (), "parallel")
        if self.opened:
            system = System(system.network.edited(SetPipe(pipe, closed=False) for pipe in self.opened))
        variables = Offers(system, [Parallel(ids, buildable=False)], catalog)
        self.notes += variables.notes
        stages, taken, pipes = np.array([node.stage for node in growth.nodes]), set(system.link_ids), []
        for variable, twin in zip(variables.all, variables.added, strict=True):
            link = variable.position
            built = stages[growth.has_link[:, link]].min(initial=stages[-1])
            for stage in range(0 if self._stands[link] else built + 1, stages[-1] + 1):
                name = free_id(system.link_ids[link], f"_par{stage + 1}", taken)
                taken.add(name)
                self.twins.append(replace(twin, id=name))
                pipes.append(Pipe(replace(variable.shown[0], pipe=name), link, stage))
        check_size(len(stages), len(taken))
        return pipes

    def _replaced(self, catalog: Catalog, given: str | Iterable[str]) -> list[Pipe]:
        """Existing pipes, each with the sizes that are no smaller than it is."""
        system, links = self._system, np.flatnonzero(self._stands & ~self._system.closed)
        if not (given is True or (isinstance(given, str) and given == "all")):
            links = system.find("pipe", names("replace", () if given is False else given), "replace")
        if len(new := links[~self._stands[links]]):
            raise InputError(
                f"replace: pipe {some(system.link_ids[k] for k in new)} does not stand yet. "
                "Name it in 'existing', or take it out."
            )
        if not len(links):
            return []
        offers = Offers(system, [Replace([system.link_ids[k] for k in links], buildable=False)], catalog)
        slots = [(one.shown[0], one.position) for one in offers.all]
        return [Pipe(_only(s, s.diameter >= 0.99 * s.diameter[0]), link, None, True) for s, link in slots]

    def _aged(self, pipes: list[Pipe], ageing: float | Mapping[str, float]) -> list[Pipe]:
        """With the options of each old pipe once for each stage, at the roughness of its first year."""
        system, growth = self._system, self._growth
        given = ageing if isinstance(ageing, Mapping) else {ALL: ageing}
        yearly = {str(pipe): number("ageing", value) for pipe, value in given.items()}
        rate = np.full(len(system.link_ids), yearly.pop(ALL, 0.0))
        rate[system.find("pipe", yearly, "ageing")] = list(yearly.values())
        rate *= self._stands & ~system.closed & ~np.isin(system.link_ids, growth.built)
        years = growth.elapsed + np.unique([node.year for node in growth.nodes])
        roughness = system.roughness + np.outer(years, rate)
        if system.formula == en.HAZEN_WILLIAMS:
            roughness = np.fmax(2 * system.roughness - roughness, np.fmin(system.roughness, _ROUGHEST_C))
        elif (rate > 1e-2 if system.formula == en.DARCY_WEISBACH else rate > 1e-3).any():
            raise InputError(
                f"ageing is {rate.max():g}. Give what the file's roughness gains in a year: "
                "m for Darcy-Weisbach, such as 0.00005, or Manning's n."
            )
        for link in sorted(set(np.flatnonzero(rate).tolist()) - {p.link for p in pipes if p.is_old}):
            stays = np.array([[system.diameter[link]], [system.roughness[link]], [0.0], [0.0]])
            pipes.append(Pipe(Slot(system.link_ids[link], *stays), link, None, True))
        for place, pipe in enumerate(pipes):
            if pipe.is_old:
                count = len(pipe.slot.diameter)
                pipes[place] = pipe._replace(slot=_only(pipe.slot, np.tile(np.arange(count), len(years))))
                pipes[place].slot.roughness[::count] = roughness[:, pipe.link]
        return pipes

    def _at_least(self, pipes: list[Pipe], min_diameter: LengthsLike) -> list[Pipe]:
        """Eq. 10. It does not force a pipe that may be left out to be built."""
        given = min_diameter if isinstance(min_diameter, Mapping) else {ALL: min_diameter}
        least = {str(pipe): number("min_diameter", value) for pipe, value in given.items()}
        self._system.find("pipe", least.keys() - {ALL}, "min_diameter")
        kept = []
        for pipe in pipes:
            slot, floor = pipe.slot, least.get(self._system.link_ids[pipe.link], least.get(ALL, 0.0))
            if floor > slot.diameter[-1] + 1e-9 and not pipe.is_old:
                raise InputError(
                    f"min_diameter of pipe {slot.pipe} is {floor:g} m, and the largest size is "
                    f"{slot.diameter[-1]:g} m. Give it in metres, or offer a larger size."
                )
            rows = (slot.diameter == 0) | (slot.diameter >= floor - 1e-9)
            rows[0] |= pipe.is_old
            kept.append(pipe._replace(slot=_only(slot, rows)))
        return kept

    def _lay_out(self, conditions: Sequence[str], counts: list[int]) -> None:
        nodes, has_link = self._growth.nodes, self._growth.has_link
        first = np.cumsum([1, *counts]).tolist()
        links = np.array([pipe.link for pipe in self.pipes], dtype=int)
        stage = np.array([-1 if pipe.stage is None else pipe.stage for pipe in self.pipes], dtype=int)
        is_old = np.array([pipe.is_old for pipe in self.pipes], dtype=bool)
        old, stages = np.flatnonzero(is_old), nodes[-1].stage + 1
        each = np.array(counts, dtype=int)[old] // stages
        as_it_is = np.array(first)[old] + np.outer(np.arange(stages), each)  # by stage and old pipe
        self.lays[: first[len(links)]] = self.value[: first[len(links)]] > 0
        self.lays[as_it_is] = False
        renewals: list[list[int]] = []
        self.all: list[Choice] = []
        self.pipe_choice = np.full((len(nodes), len(links)), -1, dtype=np.int32)
        self.head_choice = np.full((len(nodes), len(conditions), len(self.pumps)), -1, dtype=np.int32)
        for index, node in enumerate(nodes):
            at = f"@{node.name}" if index else ""
            before = (has_link[node.parent] if index else self._stands)[links]
            new = np.where(stage < 0, has_link[index, links] & ~before, before & (stage == node.stage))
            self.pipe_choice[index] = self.pipe_choice[node.parent] if index else -1
            for p in np.flatnonzero(new & ~is_old).tolist():
                self.pipe_choice[index, p] = len(self.all)
                self.all.append(
                    Choice(index, f"pipe:{self.pipes[p].slot.pipe}{at}", first[p], counts[p], (p,), p)
                )
            renewals.append(list(range(len(self.all), len(self.all) + np.count_nonzero(each > 1))))
            for p, row, count in zip(old.tolist(), as_it_is[node.stage].tolist(), each.tolist(), strict=True):
                if count > 1:
                    column = f"replace:{self.pipes[p].slot.pipe}{at}"
                    self.all.append(Choice(index, column, row, count, (p, node.stage), p))
            for pump in np.flatnonzero(has_link[index, self.pump_links]).tolist():
                for place, condition in enumerate(conditions):
                    self.head_choice[index, place, pump] = len(self.all)
                    column, p = f"head:{self.pumps[pump]}:{condition}{at}", len(links) + pump
                    self.all.append(Choice(index, column, first[p], counts[p], (p, node.stage, place)))
            if len(self.all) > MAX_VARIABLES:
                raise InputError(
                    f"The plan has more than the limit of {MAX_VARIABLES:,} variables. "
                    "Merge branches, or name fewer pipes in 'parallel' and more in 'existing'."
                )
        if not self.all:
            raise InputError(
                "There is nothing to decide. Add an area, or give 'parallel', 'replace' or 'pump_heads'."
            )
        for table in (self.pipe_choice, self.head_choice):
            table[table < 0] = len(self.all)
        self._first = np.array([choice.first for choice in self.all])
        # Past the choices and "nothing": old pipes that only age, by stage; then the others, by tree node.
        self._ageing = as_it_is[:, each == 1]
        self._renewals = np.array(renewals, dtype=int)
        aged = len(self.all) + 1 + np.arange(self._ageing.size).reshape(self._ageing.shape)
        self._renewed = len(self.all) + 1 + aged.size + np.arange(self._renewals.size)
        self._renewed = self._renewed.reshape(self._renewals.shape)
        self.pipe_choice[:, old[each == 1]] = aged[[node.stage for node in nodes]]
        self.pipe_choice[:, old[each > 1]] = self._renewed
        self.stands = self.pipe_choice != len(self.all)

    def rows(self, X: np.ndarray) -> np.ndarray:
        """By plan, rows in the tables of options: each choice's, "nothing", then those of the old pipes."""
        count, aged = len(self.all), self._ageing.size
        rows = np.zeros((len(X), count + 1 + aged + self._renewals.size), dtype=np.intp)
        np.add(X, self._first, out=rows[:, :count])
        if aged:
            rows[:, count + 1 : count + 1 + aged] = self._ageing.ravel()
        for index, node in enumerate(self._growth.nodes if self._renewals.size else ()):
            own = rows[:, self._renewals[index]]
            before = rows[:, self._renewed[node.parent]] if index else own
            rows[:, self._renewed[index]] = np.where(self.lays[before] & ~self.lays[own], before, own)
        return rows

    def _shown(self, choice: Choice) -> np.ndarray:
        rows = slice(choice.first, choice.first + choice.options)
        return (
            np.round(self.value[rows] * self.lays[rows] * 1000, 6) if choice.pipe >= 0 else self.value[rows]
        )

    def to_table(self, X: np.ndarray) -> pd.DataFrame:
        """Diameters in mm and heads in m."""
        rows, is_pipe = X + self._first, np.array([choice.pipe >= 0 for choice in self.all])
        shown = np.where(is_pipe, np.round(self.value * self.lays * 1000, 6)[rows], self.value[rows])
        return pd.DataFrame(shown, columns=[choice.column for choice in self.all])

    def from_table(self, table: pd.DataFrame) -> np.ndarray:
        """The inverse of :meth:`to_table`."""
        if missing := [choice.column for choice in self.all if choice.column not in table]:
            raise InputError(
                f"The table lacks the column {some(missing)}. Use the problem that it was made with."
            )
        X = np.empty((len(table), len(self.all)), dtype=int)
        for index, choice in enumerate(self.all):
            cells, options = table[choice.column], self._shown(choice)
            gap = np.abs(pd.to_numeric(cells, errors="coerce").to_numpy(dtype=float)[:, None] - options)
            if not (fits := gap.min(axis=1) < 5e-3).all():
                row = int(fits.argmin())
                raise InputError(
                    f"Row {row}, column '{choice.column}': {cells.iloc[row]} is no option there. "
                    f"Use one of {some(options, 20)}."
                )
            X[:, index] = gap.argmin(axis=1)
        return X
