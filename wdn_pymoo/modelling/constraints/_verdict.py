"""EPANET's whole verdict on a network as it is written: its period, and that period repeated."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from wdn_pymoo._core.acceptance import Acceptance
from wdn_pymoo._core.progress import doing
from wdn_pymoo.hydraulics import TRIALS, Record, System, record
from wdn_pymoo.modelling.constraints._findings import Finding, sentences
from wdn_pymoo.modelling.constraints._repeats import later_runs
from wdn_pymoo.modelling.constraints._standard import (
    Service,
    Standard,
    durations,
    endless_tanks,
)
from wdn_pymoo.network import Network, SetOption


@dataclass(frozen=True)
class Verdict:
    """Whether a network or a design passes. Exit status, summary, records and report all come from it.

    Attributes
    ----------
    failures
        A sentence for each criterion that is broken, causes first.
    findings
        A record for each criterion that applies.
    warnings
        EPANET's own, as sentences.
    excused
        The faults that pass only because the given network has them too.
    scope
        What was judged, such as "over 24 h".
    periods
        How many periods were run, each from the state that the last one left.
    run
        The first of them, in full.
    is_unavoidable
        Whether it fails only where every design does, so that its works are still worth having.
    tables
        Those of a family of scenarios, by the name of a file.
    """

    failures: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()
    warnings: tuple[str, ...] = ()
    excused: tuple[str, ...] = ()
    scope: str = ""
    periods: int = 1
    run: Record | None = field(default=None, repr=False, compare=False)
    is_unavoidable: bool = False
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict, repr=False, compare=False)

    @property
    def holds(self) -> bool:
        """Whether nothing is broken."""
        return not self.failures

    @property
    def remarks(self) -> tuple[str, ...]:
        """What passes, and what an engineer should know all the same."""
        return tuple(one.sentence for one in self.findings if one.noted and one.sentence not in self.failures)

    def headline(self, subject: str) -> str:
        """The verdict in one sentence, which begins with ``subject``."""
        verb = "is no worse than today" if self.excused else "meets the design criteria"
        words = f"{subject} {verb if self.holds else 'fails the design criteria'} {self.scope}".strip()
        return f"{words}, run {self.periods} times in a row." if self.periods > 1 else f"{words}."

    def reasons(self) -> list[str]:
        """All that follows the headline: failures, excused faults, remarks and EPANET's warnings."""
        excused = ("No worse than today: " + words for words in self.excused if words not in self.failures)
        return [*self.failures, *excused, *self.remarks, *self.warnings]

    def adding(self, found: Sequence[Finding]) -> "Verdict":
        """With more criteria, such as fires."""
        return replace(
            self,
            failures=(*self.failures, *sentences(found)),
            findings=(*self.findings, *found),
            excused=(*self.excused, *(one.sentence for one in found if one.excused)),
        )

    def to_json(self) -> dict[str, Any]:
        """As ``run.json`` and ``check.json`` have it."""
        lists = {name: list(getattr(self, name)) for name in ("failures", "excused", "remarks", "warnings")}
        return {"holds": self.holds, "scope": self.scope, "periods": self.periods} | lists


def judge(system: System, limits: Service, acceptance: Acceptance) -> Verdict:
    """Run a network in EPANET through its period, repeat that, and judge it with no other to compare."""
    runs = [record(system, duration) for duration in durations(system, acceptance.no_worse)]
    return verdict_of([Standard(system, limits, run, acceptance, is_design=False) for run in runs], runs[0])


def verdict_of(standards: Standard | Sequence[Standard], network: System | Record) -> Verdict:
    """A written network, or its first period, by a standard. Of several, the first that it fails counts."""
    standard, *others = [standards] if isinstance(standards, Standard) else standards
    run = network if isinstance(network, Record) else record(network, standard.duration)
    found, periods = standard.findings(run), 1
    if not sentences(found):
        with doing("Repeating the period in EPANET") as step:
            for later in later_runs(
                run.system, run.duration, run.outcome, standard.periods, standard.fewest_periods
            ):
                periods += 1
                step.show(f"Repeating the period in EPANET: {periods} times")
                found = _worse(found, standard.later_findings(later, periods))
                if sentences(found):
                    break
    scope = f"over {run.duration / 3600:g} h" if run.duration else "in its steady state"
    warnings = (*endless_tanks(run.system), *(notice.sentence for notice in run.warnings))
    verdict = Verdict(warnings=warnings, scope=scope, periods=periods, run=run).adding(found)
    if verdict.holds and others and not (other := verdict_of(others, run.system)).holds:
        return replace(other, run=run)
    return verdict


def with_enough_trials(run: Record) -> Network | None:
    """A design's network with the ``Trials`` that it was checked with, if the file's own are too few."""
    network = run.system.network
    if float(network.option("TRIALS") or TRIALS) < run.trials <= TRIALS:
        return network.edited([SetOption("Trials", TRIALS)])
    return None


def written_verdict(standards: Sequence[Standard], network: Network) -> Verdict:
    """The verdict on a design's file. Its run is of the network to write."""
    run = record(System(network), standards[0].duration)
    return verdict_of(standards, System(enough) if (enough := with_enough_trials(run)) else run)


def _worse(earlier: list[Finding], later: list[Finding]) -> list[Finding]:
    """For each criterion, the first finding of the gravest kind."""

    def gravity(one: Finding) -> tuple[bool, bool, bool]:
        return not one.holds, one.excused, one.noted

    found = {one.criterion: one for one in earlier}
    for one in later:
        if one.criterion not in found or gravity(one) > gravity(found[one.criterion]):
            found[one.criterion] = one
    return list(found.values())
