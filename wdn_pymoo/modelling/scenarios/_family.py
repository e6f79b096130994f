"""Many scenarios of one kind, of which few bind. Each is judged in EPANET, and the worst is told in full."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdn_pymoo._core.progress import doing
from wdn_pymoo._core.words import counted
from wdn_pymoo.hydraulics import EpanetPeriod, Outcome, System, clock
from wdn_pymoo.modelling._levers import Keywords, LeverValues, Wiring
from wdn_pymoo.modelling.constraints._findings import Finding, named
from wdn_pymoo.modelling.constraints._repeats import some_rows
from wdn_pymoo.modelling.constraints._standard import Standard
from wdn_pymoo.modelling.constraints._verdict import Verdict, verdict_of
from wdn_pymoo.modelling.scenarios._case import Case
from wdn_pymoo.modelling.scenarios._family_simulation import FamilySimulation
from wdn_pymoo.modelling.scenarios._members import MemberRuns, Members
from wdn_pymoo.modelling.works._variables import Variables

_KINDS = "min_pressure", "max_pressure", "max_velocity", "supply"  # of Standard.violation
_CLOSE = 0.5  # m of margin, within which EPANET decides from every start
_APART = 0.1  # m, past which the engines have found different solutions


class Surveyed(NamedTuple):
    """Each member in its worst run.

    Attributes
    ----------
    table
        ``holds``, ``no_worse``, the limits ``missed`` (``supply`` is any fault of tanks, pumps or balance),
        ``lowest_pressure_m`` and ``limiting_junction`` where the margin is least,
        ``empty_tank``, and ``time_h``, at which it begins.
    own_pressure
        m, at the member's own junction.
    level_start, level_low, empty_after
        By member and tank: m, and the s until it runs empty, or infinity.
    """

    table: pd.DataFrame
    own_pressure: np.ndarray
    level_start: np.ndarray
    level_low: np.ndarray
    empty_after: np.ndarray


class Family(Case):
    """A kind of family writes :meth:`members` and :meth:`tables`, and sets these attributes.

    Attributes
    ----------
    shared
        What all members have in common.
    ids
        Of the members.
    criterion, member, event
        As findings name it, one of them, and what happens at one: "fire_flow", "hydrant", "a fire at".
    """

    criterion: str
    member: str
    event: str

    def __init__(self, shared: Case, ids: list[str]) -> None:
        super().__init__(shared.scenario, shared.terms)
        self.shared = shared
        self.ids = ids

    def members(self, system: System) -> Members:
        """For any form of the network."""
        raise NotImplementedError

    def tables(self, design: System, surveyed: Surveyed, order: np.ndarray) -> dict[str, pd.DataFrame]:
        """By the name of a file. ``order`` has the worst member first."""
        raise NotImplementedError

    def relax(self, standard: Standard) -> None:
        """Lift the limits that do not apply to its members."""

    @property
    def scope(self) -> str:
        members = f"of {counted(len(self.ids), self.member)}" if self.ids else self.member
        return f"with {self.event} each {members}, {self.shared.scope}"

    def _runs(
        self, system: System, wiring: Wiring, engine: str, threads: int | None, eased: bool
    ) -> MemberRuns:
        members = self.members(system)
        wiring.levers = replace(wiring.levers, held=np.union1d(members.held, wiring.levers.held))
        simulation = self.shared.open(system, wiring, engine, threads)
        self.relax(simulation.standards[0])
        return MemberRuns(simulation, members, self._excused if eased else {})

    def simulation(self, variables: Variables, engine: str, threads: int | None) -> FamilySimulation:
        system = self.shared.system(variables.system)
        wiring = self.shared.wiring(system, variables)
        runs = self._runs(system, wiring, engine, threads, eased=True)
        example = wiring.keywords(variables.example(), 1) or {"demand_factor": np.ones(1)}
        return FamilySimulation(runs, example, [f"{self.event} {name}" for name in self.ids])

    # Judging

    def _in_epanet(self, design: System, eased: bool) -> tuple[MemberRuns, Keywords]:
        system = self.shared.system(design)
        runs = self._runs(system, Wiring(system, LeverValues()), "epanet", None, eased)
        return runs, runs.simulation.starts({"demand_factor": np.ones(1)})[1]

    @cached_property
    def _excused(self) -> dict[int, Outcome]:
        """Under ``no_worse``: the extremes of the given network, for each member that it fails."""
        return self._failing_today() if self.terms.acceptance.no_worse else {}

    def _failing_today(self) -> dict[int, Outcome]:
        runs, starts = self._in_epanet(self.terms.given, eased=False)
        found = {}
        for member, outcome in self._outcomes(runs, starts):
            fails = runs.violation(outcome, runs.bounds(member)).any(axis=1)
            for one in np.unique(member[fails]).tolist():
                own = some_rows(outcome, member == one).arrays()
                found[one] = Outcome(*(np.array([part.min(axis=0), part.max(axis=0)]) for part in own))
        return found

    def compare_with(self, earlier: Case | None) -> None:
        """A member that the earlier network lacks is excused nothing."""
        self._excused = {}
        if isinstance(earlier, Family):
            self.shared.compare_with(earlier.shared)
            place = {name: member for member, name in enumerate(self.ids)}
            self._excused = {place[earlier.ids[member]]: was for member, was in earlier._excused.items()}

    def _outcomes(self, epanet: MemberRuns, starts: Keywords) -> Iterator[tuple[np.ndarray, Outcome]]:
        """Some members at a time, each from every start.

        Of several starts, EPANET takes each member's worst and every close call, as the compiled engine finds
        them; and all of them, for a member on which the two differ.
        """
        count = len(next(iter(starts.values())))
        fast = epanet.on("auto") if count > 1 else epanet
        size = max(min(epanet.at_once // count, 128), 1)
        with doing(f"Trying each {self.member}") as step:
            for first in range(0, len(self.ids), size):
                step.show(f"Trying each {self.member}: {first:,} of {len(self.ids):,}", first / len(self.ids))
                members = np.arange(first, min(first + size, len(self.ids)))
                member = members.repeat(count)
                start = np.tile(np.arange(count), len(members))
                outcome = fast.engine.run(fast.designs(starts, start, member))
                if fast.engine.name != "epanet":
                    _confirm(epanet, starts, start, member, outcome)
                yield member, outcome

    def verdict(self, design: System | None) -> Verdict:
        runs, starts = self._in_epanet(design or self.terms.given, eased=True)
        system = runs.simulation.system
        parts = [_worst_runs(runs, starts, *found) for found in self._outcomes(runs, starts)]
        table = pd.concat([part.table for part in parts], ignore_index=True)
        table["time_h"] = table["time_h"].fillna(self.time / 3600)
        order = np.lexsort([table.pop("margin"), -table.pop("miss"), ~table["no_worse"], table["holds"]])
        start = table.pop("start").to_numpy()
        surveyed = Surveyed(
            table.set_axis(self.ids), *map(np.concatenate, list(zip(*parts, strict=True))[1:])
        )
        assert isinstance(runs.engine, EpanetPeriod)
        run = runs.engine.record(runs.designs(starts, start[order[:1]], order[:1]))
        worst = verdict_of(runs.standard(int(order[0])), run)
        ranked = surveyed.table.iloc[order]
        when = f" at {clock(3600 * ranked['time_h'].iloc[0])}" if system.varies and not self.spans[0] else ""
        setting = f"With {self.event} {ranked.index[0]}{when}: "
        found = [replace(one, sentence=setting + one.sentence) for one in worst.findings]
        tables = self.tables(design or self.terms.given, surveyed, order)
        warnings = tuple(setting + words for words in worst.warnings)
        verdict = Verdict(warnings=warnings, scope=self.scope, run=run, tables=tables)
        return verdict.adding([self._finding(ranked), *found])

    def _finding(self, ranked: pd.DataFrame) -> Finding:
        holds = bool(ranked["holds"].all())
        failing = tuple(ranked.index[ranked["no_worse"] if holds else ~ranked["holds"]])
        every = counted(len(ranked), self.member)
        if failing:
            words = f"The limits are missed at {len(failing):,} of {every} ({named(self.member, failing)})."
        else:
            words = f"The limits are kept at each of {every}; the closest is {ranked.index[0]}."
        where = failing or (ranked.index[0],)
        excused = holds and bool(failing)
        return Finding(self.criterion, holds, 0, len(failing), f"{self.member}s", where, None, words, excused)


def _spare(outcome: Outcome, floor: np.ndarray) -> np.ndarray:
    """m above the minimum pressure, by run and junction."""
    return np.nan_to_num(outcome.lowest - floor, nan=1e9)


def _confirm(
    epanet: MemberRuns, starts: Keywords, start: np.ndarray, member: np.ndarray, outcome: Outcome
) -> None:
    """Put EPANET's runs in place of those that could change a member's verdict."""

    def solve(rows: np.ndarray) -> None:
        theirs = epanet.engine.run(epanet.designs(starts, start[rows], member[rows]))
        for whole, part in zip(outcome.arrays(), theirs.arrays(), strict=True):
            whole[rows] = part

    bounds = epanet.bounds(member)
    shape = -1, start.max() + 1
    ours = _spare(outcome, bounds.min_pressure).min(axis=1).reshape(shape)
    fails = epanet.violation(outcome, bounds).any(axis=1).reshape(shape)
    least = ours.min(axis=1, keepdims=True)
    wanted = (least > -_CLOSE) & ((ours < _CLOSE) | fails)
    wanted[np.arange(len(ours)), ours.argmin(axis=1)] = True
    solve(wanted.ravel())
    theirs = _spare(outcome, bounds.min_pressure).min(axis=1).reshape(shape)
    if (again := ~wanted & ~np.isclose(ours, theirs, 0.01, _APART).all(axis=1, keepdims=True)).any():
        solve(again.ravel())


def _worst_runs(runs: MemberRuns, starts: Keywords, member: np.ndarray, outcome: Outcome) -> Surveyed:
    system, bounds = runs.simulation.system, runs.bounds(member)
    count = len(next(iter(starts.values())))
    stated = runs.bounds(member, eased=False)
    by_kind = runs.violation(outcome, stated)
    as_stated = by_kind.sum(axis=1)
    miss = runs.violation(outcome, bounds).sum(axis=1)
    kinds = np.array([*_KINDS, *(one.name for one in runs.simulation.standards[0].constraints)])
    spare = _spare(outcome, stated.min_pressure)
    rows = np.lexsort([spare.min(axis=1), as_stated == 0, miss == 0, member])[::count]
    start = rows % count
    limit = spare[rows].argmin(axis=1)
    began = starts.get("elapsed", np.full(count, np.nan))[start]
    empty_after = outcome.empty_at[rows] - np.nan_to_num(began)[:, None]
    empty_after[empty_after == 0] = np.inf  # it had nothing to give
    ids = np.array(system.node_ids)
    table = {
        "holds": miss[rows] == 0,
        "no_worse": (miss[rows] == 0) & (as_stated[rows] > 0),
        "missed": [" ".join(kinds[own > 0]) for own in by_kind[rows]],
        "lowest_pressure_m": outcome.lowest[rows, limit],
        "limiting_junction": ids[limit],
        "empty_tank": [" ".join(ids[system.tanks[np.isfinite(own)]]) for own in empty_after],
        "time_h": began / 3600,
        "miss": as_stated[rows],
        "margin": spare[rows, limit],
        "start": start,
    }
    junction = runs.members.junction[member[rows]] if len(runs.members.junction) else limit
    level = starts.get("level", np.tile(system.level[system.tanks], (count, 1)))[start]
    return Surveyed(
        pd.DataFrame(table), outcome.lowest[rows, junction], level, outcome.level_low[rows], empty_after
    )
