"""What EPANET makes of a sized network: under the loadings, and as it runs the design's own file."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from wdn_pymoo.modelling import MISSING_FIRE_FLOW, Verdict, written_verdict
from wdn_pymoo.problems._disagreements import AGREED
from wdn_pymoo.problems._sizing._scenarios import SizingScenarios
from wdn_pymoo.problems._sizing._views import loadings_scope

if TYPE_CHECKING:
    from wdn_pymoo.problems._sizing._works import Account


def of_file(scenarios: SizingScenarios, x: np.ndarray) -> Verdict:
    """On one design's file, opened afresh."""
    variables, standards = scenarios.variables, scenarios.limits.standards
    if scenarios.as_written and not (scenarios.period or scenarios.limits.no_worse):
        # The loading has been judged exactly, and the file's own accuracy is coarser.
        standards = [standard.within(AGREED) for standard in standards]
    return written_verdict(standards, variables.before.network.edited(variables.edits(x)))


def of_loadings(scenarios: SizingScenarios, x: np.ndarray) -> Verdict:
    """On one design in the steady states."""
    limits, results = scenarios.limits, scenarios.loadings_in_epanet.solve(x)
    broken = tuple(limits.describe(results, limits.steady))
    excused = tuple(limits.describe(results, limits.own)) if limits.no_worse and not broken else ()
    return Verdict(broken, excused=excused, scope=loadings_scope(len(results.loadings)))


def joined(loadings: Verdict, period: Verdict) -> Verdict:
    """Where the loadings come on top of the period."""
    return replace(
        period,
        failures=(*loadings.failures, *period.failures),
        excused=(*loadings.excused, *period.excused),
        scope=f"{loadings.scope} and {period.scope}",
    )


def with_fires(verdict: Verdict, scenarios: SizingScenarios, account: "Account", x: np.ndarray) -> Verdict:
    """And the hydrants, where the fire flow is a limit."""
    if scenarios.fires is None or MISSING_FIRE_FLOW in scenarios.objectives.apart:
        return verdict
    verdict = replace(verdict, warnings=(*verdict.warnings, *account.fast_water(x)))
    if missed := scenarios.fires.violations(x):
        return replace(verdict, failures=(*verdict.failures, *missed))
    # What is left to fail are the hydrants that no pipe on offer can serve.
    if (finding := account.fire_finding(x)) is None or finding.holds:
        return verdict
    if scenarios.limits.no_worse:
        return verdict.adding([replace(finding, holds=True, excused=True)])
    return replace(verdict.adding([finding]), is_unavoidable=verdict.holds)
