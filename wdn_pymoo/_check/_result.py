"""What a check found, and its files."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from wdn_pymoo import __version__
from wdn_pymoo._check._printed import listing, matrix
from wdn_pymoo._io.files import FilePath
from wdn_pymoo._io.folder import output_folder
from wdn_pymoo._io.folder_records import CHECK, CHECKPOINT, COMPARISON, RUN, write_record, written_files
from wdn_pymoo._io.record import Reading
from wdn_pymoo._io.shown_units import Units
from wdn_pymoo._io.tables import write_csv
from wdn_pymoo.errors import InputError
from wdn_pymoo.modelling import SCENARIOS
from wdn_pymoo.network import Network
from wdn_pymoo.problems import Finding, Verdict, View

FORMAT_VERSION = 1
RISK_TABLES = {  # and their titles in the report
    "criticality": "Bursts",
    "segments": "",
    "new_valves": "New valves",
    "outages": "Outages",
    "reliability": "Reliability",
}
_NAMES = (
    *("junctions", "pipes", "tanks", "pumps", "cut_off"),
    *("tank_levels", "lowest_pressure", "pump_power", "fire_flow", "storage", "works"),
    *RISK_TABLES,
)
_TABLES = {name.replace("_", "-") + ".csv": name for name in _NAMES}
FILES = (*_TABLES, SCENARIOS, CHECK)


@dataclass(frozen=True, repr=False, eq=False)
class CheckResult:
    """How a network stands over its period. Printing it gives the verdict and its reasons.

    Attributes
    ----------
    duration
        s; 0 for a network in which nothing varies.
    verdict
        What :attr:`holds`, :attr:`findings` and :attr:`failures` come from.
    remarks
        Sentences on what holds, and on what an engineer should know all the same.
    junctions, pipes, tanks, pumps, cut_off
        By id. A column's name ends in its unit, and times are hours from the start.
    tank_levels, lowest_pressure, pump_power
        m, m and kW, at each of EPANET's steps.
    view
        What :mod:`wdn_pymoo.plots` draws.
    scenarios
        A row for each scenario and criterion: the limit, the worst value, where, when and the result.
    storage
        Of a study with fires: what each tank must hold, against what it has.
    works, costs
        Of a study: a design's works, the dearest first; and the cost of the ``works``, with the present value
        of the ``energy`` if the study has ``years``.
    fire_flow
        By hydrant, if a fire flow was given: its pressure under that flow, the flow that it can give at the
        fire pressure, and the junction that limits it.
    criticality, outages, reliability
        By pipe or valve segment, by pump, reservoir or tank, and by junction; the worst first.
    segments, new_valves
        With isolation valves: the segment of each link and node, and where one more valve helps most.
    readings
        How each table was read.
    """

    network: Network
    duration: int
    verdict: Verdict
    remarks: tuple[str, ...]
    junctions: pd.DataFrame
    pipes: pd.DataFrame
    tanks: pd.DataFrame
    pumps: pd.DataFrame
    cut_off: pd.DataFrame
    tank_levels: pd.DataFrame
    lowest_pressure: pd.DataFrame
    pump_power: pd.DataFrame
    view: View
    scenarios: pd.DataFrame
    fire_flow: pd.DataFrame | None = None
    storage: pd.DataFrame | None = None
    works: pd.DataFrame | None = None
    costs: pd.Series | None = None
    readings: tuple[Reading, ...] = ()
    criticality: pd.DataFrame | None = None
    segments: pd.DataFrame | None = None
    new_valves: pd.DataFrame | None = None
    outages: pd.DataFrame | None = None
    reliability: pd.DataFrame | None = None

    @property
    def holds(self) -> bool:
        """Whether the network meets every criterion."""
        return self.verdict.holds

    @property
    def findings(self) -> tuple[Finding, ...]:
        """A record for each criterion that applies."""
        return self.verdict.findings

    @property
    def failures(self) -> tuple[str, ...]:
        """A sentence for each criterion that is broken, causes first."""
        return self.verdict.failures

    @property
    def sentences(self) -> tuple[str, ...]:
        """The verdict, the failures and the remarks."""
        return (self.verdict.headline(self.network.name), *self.failures, *self.remarks)

    def __bool__(self) -> bool:
        return self.holds

    def __repr__(self) -> str:
        return self._text(Units())

    def _with_tables(self, tables: Mapping[str, pd.DataFrame]) -> "CheckResult":
        """With some of ``RISK_TABLES``, in its view too."""
        shown = {RISK_TABLES[name]: one for name, one in tables.items() if RISK_TABLES[name] and len(one)}
        own: dict[str, Any] = {name: one.round(4) for name, one in tables.items()}
        return replace(self, view=replace(self.view, tables={**shown, **self.view.tables}), **own)

    def _text(self, units: Units) -> str:
        """The sentences, and for a study its tables."""
        parts = ["\n  ".join(map(units.text, self.sentences))]
        if self.costs is not None:
            parts.append(matrix(self.scenarios, units))
            parts += [
                listing(one, units) for one in (self.storage, self.works) if one is not None and len(one)
            ]
            totals = (f"{one.title}: {one.value:,.0f} {one.unit}".strip() for one in self.view.headlines)
            parts.append("\n".join(totals))
        return "\n\n".join(filter(None, parts))

    def write(self, folder: FilePath) -> None:
        """Write each table as CSV, and ``check.json``, in place of an earlier check's.

        Raises
        ------
        InputError
            If the folder holds a run, or a file of one of these names that no check wrote. It is untouched.
        """
        with output_folder(folder) as out:
            if written_files(out.path) & {RUN, COMPARISON, CHECKPOINT}:
                raise InputError(f"{out.path} holds a run. Write the check in another folder.")
            with out.writing() as new:
                self._write_files(new)

    def _write_files(self, folder: Path) -> None:
        tables = {file: one for file, name in _TABLES.items() if (one := getattr(self, name)) is not None}
        write_csv(self.scenarios, folder / SCENARIOS)
        for file, table in tables.items():
            write_csv(table.reset_index(allow_duplicates=True), folder / file)
        record = {
            "format_version": FORMAT_VERSION,
            "versions": {"wdn-pymoo": __version__},
            "network": {"name": self.network.name, "sha256": self.network.sha256},
            "duration": self.duration,
            **self.verdict.to_json(),
            "remarks": self.remarks,
            "findings": [{key: _plain(v) for key, v in asdict(one).items()} for one in self.findings],
            "tables": [reading.to_json() for reading in self.readings],
            "files": [*tables, SCENARIOS],
        }
        if self.costs is not None:
            record |= {"cost": self.costs.sum(), "costs": self.costs.to_dict()}
        write_record(folder / CHECK, record)


def _plain(value: object) -> object:
    return None if isinstance(value, float) and not math.isfinite(value) else value
