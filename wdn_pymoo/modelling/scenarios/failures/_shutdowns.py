"""Families whose members shut links: each burst, and each outage."""

import copy
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from wdn_pymoo._core.words import counted
from wdn_pymoo._io.shown_units import figure
from wdn_pymoo.errors import InputError, did_you_mean
from wdn_pymoo.hydraulics import Loading, Outcome, System, Trace
from wdn_pymoo.modelling.constraints._findings import Finding, named
from wdn_pymoo.modelling.constraints._limit_tables import with_tables_read
from wdn_pymoo.modelling.constraints._limits import PressureLike, read_limits
from wdn_pymoo.modelling.constraints._standard import Standard, drawing_junctions
from wdn_pymoo.modelling.constraints._verdict import Verdict
from wdn_pymoo.modelling.scenarios._at_peak import shared_case
from wdn_pymoo.modelling.scenarios._case import Terms
from wdn_pymoo.modelling.scenarios._family import Family, Surveyed
from wdn_pymoo.modelling.scenarios._family_simulation import FamilySimulation
from wdn_pymoo.modelling.scenarios._first_engine import engine_for_bursts
from wdn_pymoo.modelling.scenarios._members import Members
from wdn_pymoo.modelling.scenarios._scenario import EACH, Scenario, listed
from wdn_pymoo.modelling.scenarios.failures._criticality import CRITICALITY, Bursts
from wdn_pymoo.modelling.scenarios.failures._cut_off import Connections, may_carry, open_pipes, padded
from wdn_pymoo.modelling.works._variables import Variables

OUTAGES = "outages.csv"


class _Shutdowns(Family):
    """A design may have other members than the given network, so ``ids`` are found anew for each.

    Of the brief's limits only the minimum pressure applies, and tanks and pumps may do what it takes.
    """

    def __init__(self, scenario: Scenario, terms: Terms) -> None:
        eased = replace(terms, limits=Loading(min_pressure=terms.limits.min_pressure))
        super().__init__(shared_case(scenario, eased), [])
        self._usual = terms.limits.min_pressure
        self._was: dict[str, Outcome | None] = {}  # by id, if it fails today. All copies share this

    def _with(self, ids: list[str]) -> Self:
        other = copy.copy(self)
        other.ids = ids
        return other

    def _failing_today(self) -> dict[int, Outcome]:
        if untried := [name for name in self.ids if name not in self._was]:
            failing = Family._failing_today(self._with(untried))
            self._was.update({name: failing.get(member) for member, name in enumerate(untried)})
        return {member: was for member, name in enumerate(self.ids) if (was := self._was[name]) is not None}

    def relax(self, standard: Standard) -> None:
        free = np.full(len(standard.system.pumps), np.nan)
        standard.set(past_curve=free, lift=free, may_empty=np.ones(len(standard.system.tanks), bool))
        standard.set(suction=np.full(standard.system.n_junctions, np.nan))


class EachBurst(_Shutdowns):
    """A burst may cut demand off only if it does so in the given network too. It is then not judged."""

    criterion = "bursts"
    member = "pipe"
    event = "a burst in"
    table_names = (CRITICALITY,)

    def __init__(self, scenario: Scenario, terms: Terms) -> None:
        super().__init__(scenario, terms)
        self._asked = None if scenario.burst == EACH else listed(scenario.burst or ())
        terms.given.find("pipe", self._asked or (), "burst")

    def _pipes(self, system: System) -> np.ndarray:
        pipes = open_pipes(system)
        return pipes[np.isin(np.array(system.link_ids)[pipes], self._asked)] if self._asked else pipes

    def _bursts(self, design: System) -> tuple[Bursts, np.ndarray, np.ndarray]:
        """With the links that each shuts, and the least pressure by junction."""
        pipes, case = self._pipes(design), self.shared
        full = full_pressure(self.terms.given, self._usual)
        bursts = Bursts(case, design, pipes, full, engine_for_bursts("auto", design))
        return bursts, pipes[:, None], case.service(design).min_pressure[: design.n_junctions]

    def _table(self, design: System) -> pd.DataFrame:
        bursts, shut, floor = self._bursts(design)
        return bursts.table(np.array(design.link_ids)[shut[:, 0]].tolist(), shut, floor)

    @cached_property
    def _cutting_today(self) -> list[str]:
        if not len(self._pipes(self.terms.given)):
            return []
        bursts, shut, floor = self._bursts(self.terms.given)
        is_cutting = bursts.pressures(shut, floor)["cut_off_l_s"] > 0
        return np.array(self.terms.given.link_ids)[shut[is_cutting, 0]].tolist()

    def _may_cut_off(self, ids: list[str]) -> np.ndarray:
        """A new pipe may, where it is the first to reach some demand."""
        given = self.terms.given
        old = [given.link_ids[pipe] for pipe in open_pipes(given)]
        is_whole = Connections(given, may_carry(given)).fed[given.demand_node[given.demand_base > 0]].all()
        return np.where(np.isin(ids, old), np.isin(ids, self._cutting_today), not is_whole)

    def members(self, system: System) -> Members:
        links = {name: link for link, name in enumerate(system.link_ids)}
        shut = np.array([[links.get(name, -1)] for name in self.ids])
        return Members({"shut": shut}, may_cut_off=self._may_cut_off(self.ids))

    def simulation(self, variables: Variables, engine: str, threads: int | None) -> FamilySimulation:
        system = self.shared.system(variables.system)
        passable = may_carry(system, self.shared.wiring(system, variables).levers.pipes)
        is_served = np.isin(system.node_ids[: system.n_junctions], list(self._served))
        is_looped = Connections(system, passable).drawn_behind(is_served) == 0
        ids = np.array(system.link_ids)[system.is_pipe & passable & is_looped].tolist()
        if not (ids := [name for name in ids if not self._asked or name in self._asked]):
            raise InputError(
                f"Every burst in {system.network.name} cuts demand off, so no size helps. "
                "Offer parallel mains, or leave the bursts out."
            )
        return Family.simulation(self._with(ids), variables, engine, threads)

    def verdict(self, design: System | None) -> Verdict:
        if not len(self._pipes(design or self.terms.given)):
            return self.shared.verdict(design)
        table = self._table(design or self.terms.given)
        ids = table.index.tolist()
        listed_only = table.index[(table["cut_off_l_s"] > 0) & self._may_cut_off(ids)]
        if ids := table.index.difference(listed_only, sort=False).tolist():
            verdict = Family.verdict(self._with(ids), design)
            table.loc[ids, "holds"] = verdict.tables[CRITICALITY]["holds"]
        else:
            verdict = Verdict(scope=self.shared.scope)
        verdict = verdict.adding(
            [cut_off_finding(table.loc[listed_only], "pipe")] if len(listed_only) else []
        )
        return replace(verdict, tables={CRITICALITY: table.assign(scenario=self.name)})

    def tables(self, design: System, surveyed: Surveyed, order: np.ndarray) -> dict[str, pd.DataFrame]:
        return {CRITICALITY: surveyed.table}


class EachOutage(_Shutdowns):
    """A source or a tank is out when all its links are shut."""

    criterion = "outages"
    member = "element"
    event = "an outage of"
    table_names = (OUTAGES,)

    def __init__(self, scenario: Scenario, terms: Terms) -> None:
        super().__init__(scenario, terms)
        self._asked = None if scenario.outage == EACH else listed(scenario.outage or ())
        known = [name.split(" ", 1)[1] for name in _elements(terms.given)]
        for name in (name for name in self._asked or () if name not in known):
            raise InputError(
                f"outage: {terms.given.network.name} has no pump, reservoir or tank '{name}'."
                + did_you_mean(name, known)
            )

    def _of(self, system: System) -> Self:
        return self._with(
            [name for name in _elements(system) if not self._asked or name.split(" ", 1)[1] in self._asked]
        )

    def members(self, system: System) -> Members:
        elements = _elements(system)
        running = system.find("link", self.running, "running")
        if np.isin(np.concatenate([elements.get(name, ()) for name in self.ids]), running).any():
            raise InputError("A link cannot be running and out. Name the others as the outage.")
        return Members({"shut": padded([elements.get(name, np.empty(0, int)) for name in self.ids])})

    def simulation(self, variables: Variables, engine: str, threads: int | None) -> FamilySimulation:
        return Family.simulation(self._of(variables.system), variables, engine, threads)

    def verdict(self, design: System | None) -> Verdict:
        return Family.verdict(self._of(design or self.terms.given), design)

    def tables(self, design: System, surveyed: Surveyed, order: np.ndarray) -> dict[str, pd.DataFrame]:
        runs, starts = self._in_epanet(design, eased=False)
        system, floor, rows = runs.simulation.system, runs.stated(0).min_pressure, []
        for member in np.arange(len(self.ids))[:, None]:
            (trace,) = runs.engine.traces(runs.designs(starts, 0 * member, member))[1]
            rows.append(_lasting(system, trace, floor))
        table = pd.DataFrame(rows, pd.Index(self.ids, name="element"))
        table[["empty_tank", "holds"]] = surveyed.table[["empty_tank", "holds"]]
        return {OUTAGES: table.iloc[order].sort_values("lasts_h", kind="stable")}


def _elements(system: System) -> dict[str, np.ndarray]:
    """The links that each outage shuts, by a name such as "pump P1"."""
    found = {f"pump {system.link_ids[pump]}": np.array([pump]) for pump in system.pumps}
    for node in range(system.n_junctions, len(system.node_ids)):
        name = f"{'tank' if system.is_tank[node] else 'reservoir'} {system.node_ids[node]}"
        found[name] = np.flatnonzero((system.start == node) | (system.end == node))
    return found


def _lasting(system: System, trace: Trace, floor: np.ndarray) -> dict[str, object]:
    """The hours until the first junction is short, and how things stand then or else at the worst step."""
    count = system.n_junctions
    pressure = np.where(trace.connected, trace.head - system.elevation, 0)[:, :count]
    spare = np.nan_to_num(np.where(trace.connected[:, :count], pressure, -1e6) - floor, nan=np.inf)
    is_short = (spare < 0).any(axis=1)
    step = is_short.argmax() if is_short.any() else spare.min(axis=1).argmin()
    place = spare[step].argmin()
    return {
        "lasts_h": (trace.time[step if is_short.any() else -1] - trace.time[0]) / 3600,
        "junction": system.node_ids[place],
        "pressure_m": pressure[step, place],
        "junctions_short": np.count_nonzero(spare[step] < 0),
    }


def full_pressure(system: System, min_pressure: PressureLike | None) -> float:
    """m at which a junction gets all its demand: the usual minimum, or its median where it varies."""
    limits = with_tables_read(system, Loading(min_pressure=min_pressure))
    floor = read_limits(system, [Loading()], limits, drawing_junctions(system)).min_pressure[0]
    return float(np.median(floor[~np.isnan(floor)])) if not np.isnan(floor).all() else 0.0


def cut_off_finding(rows: pd.DataFrame, kind: str) -> Finding:
    """Of some rows of ``criticality.csv``, which cut demand off. It is told, and fails nothing."""
    lost = rows["cut_off_l_s"].sort_values(ascending=False, kind="stable")
    words = (
        f"A burst cuts demand off in {counted(len(lost), kind)} ({named('pipe', lost.index)}), up to "
        + figure(lost.iloc[0], "L/s")
        + f". No size helps there; {'a parallel main' if kind == 'pipe' else 'more valves'} can."
    )
    return Finding(
        "burst_cut_off", True, np.nan, lost.iloc[0], "L/s", tuple(lost.index), None, words, noted=True
    )
