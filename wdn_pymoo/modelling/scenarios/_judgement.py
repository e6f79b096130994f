"""EPANET's verdicts on one network under all the scenarios of a brief."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from wdn_pymoo.hydraulics import Record, System, clock
from wdn_pymoo.modelling.constraints._findings import Finding
from wdn_pymoo.modelling.constraints._verdict import Verdict

SCENARIOS = "scenarios.csv"


@dataclass(frozen=True)
class Judgement:
    """A network in EPANET under each scenario.

    Attributes
    ----------
    system
        The network as it was judged, which is the one to write.
    verdicts
        By the scenarios' names. The first is of the ordinary period.
    """

    system: System
    verdicts: Mapping[str, Verdict]

    @property
    def run(self) -> Record:
        """The ordinary period."""
        run = next(iter(self.verdicts.values())).run
        assert run is not None
        return run

    def table(self) -> pd.DataFrame:
        """A row for each scenario and constraint. Times count from the scenario's start."""
        rows = [
            (name, one.criterion, one.limit, one.worst, one.unit, *_place(one), _result(one))
            for name, verdict in self.verdicts.items()
            for one in verdict.findings
        ]
        columns = ["scenario", "constraint", "limit", "worst", "unit", "where", "when", "result"]
        return pd.DataFrame(rows, columns=columns).round(4)

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Those of the families, by the name of a file. One without a column ``scenario`` gets it first."""
        parts: dict[str, list[pd.DataFrame]] = {}
        for scenario, verdict in self.verdicts.items():
            for name, table in verdict.tables.items():
                own = table.copy()
                if "scenario" not in own:
                    own.insert(0, "scenario", scenario)
                parts.setdefault(name, []).append(own)
        return {name: pd.concat(own).round(4) for name, own in parts.items()}

    @cached_property
    def verdict(self) -> Verdict:
        """All of them in one, whose sentences name their scenario."""
        first, *others = self.verdicts.values()
        if not others:
            return first

        def said(field: str) -> tuple[str, ...]:
            return tuple(
                under(name, words) for name, one in self.verdicts.items() for words in getattr(one, field)
            )

        found = tuple(
            replace(finding, sentence=under(name, finding.sentence), scenario=name)
            for name, one in self.verdicts.items()
            for finding in one.findings
        )
        return Verdict(
            said("failures"),
            found,
            said("warnings"),
            said("excused"),
            scope="under every scenario",
            run=first.run,
        )


def under(scenario: str, sentence: str) -> str:
    return f"Under '{scenario}': " + sentence


def _place(finding: Finding) -> tuple[str, str]:
    when = clock(finding.when) if isinstance(finding.when, float) else finding.when
    return next(iter(finding.where), ""), when or ""


def _result(finding: Finding) -> str:
    return "fail" if not finding.holds else "no worse" if finding.excused else "pass"
