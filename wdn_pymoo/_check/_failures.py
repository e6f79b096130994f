"""What each burst and each outage does to the given network."""

from dataclasses import replace

import numpy as np
import pandas as pd

from wdn_pymoo._core.words import counted
from wdn_pymoo._io.quantities import Quantity, parse_pressure
from wdn_pymoo._io.shown_units import figure
from wdn_pymoo._io.tables import TableSource
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import System
from wdn_pymoo.modelling import (
    COLLAPSED,
    EACH,
    OUTAGES,
    SLACK,
    Bursts,
    EachOutage,
    Finding,
    Scenario,
    Segments,
    Terms,
    cut_off_finding,
    full_pressure,
    named,
    open_pipes,
    read_valves,
    shared_case,
)


class Failures:
    """The bursts and outages that a check asks for. ``given`` is the file without stand-in sources.

    Attributes
    ----------
    tables
        By the name of a result's attribute, once :meth:`findings` has run.
    """

    def __init__(
        self,
        given: System,
        terms: Terms,
        bursts: bool,
        pressure: Quantity | None,
        valves: TableSource | None,
        outages: Quantity | None,
    ) -> None:
        self._given = given
        self._terms = terms
        self._has_bursts = bursts or valves is not None
        if pressure is not None and not self._has_bursts and outages is None:
            raise InputError(
                "--burst-pressure is for bursts or outages. Add --bursts (in Python: bursts=True)."
            )
        self._pressure = (
            None if pressure is None else parse_pressure(pressure, given.gravity, "burst_pressure")
        )
        self._segments = None if valves is None else Segments(given, read_valves(given, valves))
        self._outages = outages
        self.tables: dict[str, pd.DataFrame] = {}

    def findings(self, system: System, floor: np.ndarray, engine: str) -> list[Finding]:
        """``floor`` is the ordinary minimum pressure in m by node, or NaN."""
        floor = floor[: system.n_junctions]
        if self._pressure is not None:
            floor = np.where(np.isnan(floor), np.nan, self._pressure)
        outages = [] if self._outages is None else [self._outage(system, floor)]
        return [*(self._bursts(system, floor, engine) if self._has_bursts else ()), *outages]

    def _bursts(self, system: System, floor: np.ndarray, engine: str) -> list[Finding]:
        given, terms, segments = self._given, self._terms, self._segments
        if not len(pipes := open_pipes(given)):
            raise InputError(f"{given.network.name} has no open pipe that could burst. Leave --bursts out.")
        case = shared_case(Scenario("bursts", burst=EACH), terms)
        full = full_pressure(terms.given, terms.limits.min_pressure)
        links = np.array([*given.link_ids, ""])
        ids = links[pipes].tolist() if segments is None else segments.table().index.tolist()
        shut = links[pipes[:, None] if segments is None else segments.shut()]

        def opened(network: System) -> tuple[Bursts, np.ndarray]:
            place = {name: link for link, name in enumerate(network.link_ids)}
            own = np.reshape([place.get(name, -1) for name in shut.ravel().tolist()], shut.shape)
            return Bursts(case, network, np.unique(own[own >= 0]), full, engine), own

        bursts, own = opened(system)
        table = bursts.table(ids, own, floor)
        kind = "pipe" if segments is None else "segment"
        found = [_pressure_finding(table, kind, case.scope, self._pressure, system, floor)]
        if not found[0].holds and terms.acceptance.no_worse:
            today, own = opened(terms.given)
            before = today.pressures(own, floor).set_axis(ids).loc[table.index]
            is_no_worse = table["lowest_pressure_m"] >= before["lowest_pressure_m"] - SLACK
            if (table["holds"] | (is_no_worse & ~(before["margin"] >= 0))).all():
                found[0] = replace(found[0], holds=True, excused=True)
        if len(cutting := table[table["cut_off_l_s"] > 0]):
            found.append(cut_off_finding(cutting, kind))
        self.tables["criticality"] = table if segments is None else table.join(segments.table())
        if segments is not None:
            same = system.find("link", given.link_ids, "links")
            advice = segments.new_valves(lambda rows: bursts.cut_off(np.append(same, -1)[rows]))
            self.tables |= {"segments": segments.listing(), "new_valves": advice}
            found.append(_valve_finding(self.tables["criticality"], advice))
        return found

    def _outage(self, system: System, floor: np.ndarray) -> Finding:
        given = self._given
        elements = [*given.node_ids[given.n_junctions :], *(given.link_ids[pump] for pump in given.pumps)]
        scenario = Scenario(
            "outages",
            outage=elements,
            hours=self._outages,
            start="period",
            min_pressure=self._pressure,
            exempt=np.array(system.node_ids)[np.flatnonzero(np.isnan(floor))].tolist(),
        )
        case = EachOutage(scenario, self._terms)
        verdict = case.verdict(system if self._terms.acceptance.no_worse else None)
        self.tables["outages"] = table = verdict.tables[OUTAGES]
        finding, out = verdict.findings[0], f"out {case.shared.scope}"
        if finding.holds and not finding.excused:
            words = f"Service goes on with any one pump, reservoir or tank {out}."
        else:
            failing = table[table.index.isin(finding.where)]
            lasts = [f"{hours:.1f} h without {name}" for name, hours in failing["lasts_h"].items()]
            more = f", and fails without {len(lasts) - 5:,} more" if len(lasts) > 5 else ""
            words = f"With one pump, reservoir or tank {out}, the town lasts {', '.join(lasts[:5])}{more}."
        return replace(finding, sentence=words, noted=finding.holds and not finding.excused)


def _pressure_finding(
    table: pd.DataFrame, kind: str, when: str, pressure: float | None, system: System, floor: np.ndarray
) -> Finding:
    ranked = table.sort_values(["holds", "lowest_pressure_m"])
    worst, failing = ranked.iloc[0], tuple(ranked.index[~ranked["holds"]])
    limit = "their minimum pressure" if pressure is None else figure(pressure, "pressure")
    every = counted(len(table), kind)
    if failing:
        words = f"A burst {when} in {len(failing):,} of {every} ({named('pipe', failing)}) leaves junctions "
        words += "that are still connected under " + limit + "."
    else:
        words = f"With a burst {when} in any of {every}, the junctions still connected keep " + limit + "."
    lowest, junction = worst["lowest_pressure_m"], worst["lowest_junction"]
    if lowest > COLLAPSED:
        words += (
            " The lowest is "
            + figure(lowest, "pressure")
            + f", at junction {junction} without pipe {ranked.index[0]}."
        )
    least = floor[system.node_ids.index(junction)] if junction else np.nan
    where = failing or (ranked.index[0],)
    return Finding("bursts", not failing, least, lowest, "m", where, None, words, noted=not failing)


def _valve_finding(table: pd.DataFrame, advice: pd.DataFrame) -> Finding:
    worst = table.iloc[0]
    words = f"The most critical segment is that of pipe {table.index[0]}: "
    words += f"close {worst['close']}." if worst["close"] else "no valve isolates it."
    if len(advice):
        best = advice.iloc[0]
        words += (
            f" One more valve helps most on {advice.index[0]} at {best['node']}: "
            f"bursts then cut off {best['share']:.0%} less demand."
        )
    return Finding(
        "valves", True, np.nan, worst["cut_off_l_s"], "L/s", (table.index[0],), None, words, noted=True
    )
