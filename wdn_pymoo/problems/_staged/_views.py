"""A staged plan for the figures and the report: a map for each tree node."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from wdn_pymoo.hydraulics import Results, System, clock
from wdn_pymoo.modelling import Finding, Limits, Verdict
from wdn_pymoo.problems._staged._plan import StagedPlan
from wdn_pymoo.problems._views import Headline, Tree, View, judged
from wdn_pymoo.problems._views_steady import steady_findings, steady_scene

_ACCOUNTS = [
    "node",
    "probability",
    "capital_cost",
    "energy_cost",
    "carbon_cost",
    "cost",
    "pressure_violation",
]
_HEADERS = {"node": "tree_node", "pressure_violation": "pressure_violation_m"}


def tree_verdict(parts: Mapping[str, Verdict], has_period: bool) -> Verdict:
    """One verdict from those of the tree nodes, by their names."""
    failures, found, warnings = [], [], []
    for name, part in parts.items():
        place = f"Tree node '{name}': "
        failures += [place + sentence for sentence in part.failures]
        warnings += [place + sentence for sentence in part.warnings]
        for one in part.findings:
            when = f"{name}, {clock(one.when)}" if has_period and isinstance(one.when, int | float) else name
            if has_period or one.noted or not one.holds:  # a steady state is among the conditions
                found.append(replace(one, when=when, sentence=one.sentence and place + one.sentence))
    scope = "in every future of the tree"
    if has_period:
        scope = f"{next(iter(parts.values())).scope} {scope}"
    periods = max(part.periods for part in parts.values())
    return Verdict(
        failures=tuple(failures),
        findings=tuple(found),
        warnings=tuple(warnings),
        scope=scope,
        periods=periods,
    )


def plan_view(
    system: System,
    plan: StagedPlan,
    solved: Iterable[tuple[Results, Limits]],
    verdict: Verdict,
    currency: str,
) -> View:
    """``solved`` has each tree node under all its conditions, in the tree's order."""
    scenes, found = [], list(verdict.findings)
    for name, (results, limits) in zip(plan.nodes.index, solved, strict=True):
        built = plan.pipes[plan.pipes["node"] == name]
        cost = np.full(len(system.link_ids), np.nan)
        cost[system.find("pipe", built["pipe"], "the plan")] = built["price"]
        action = np.where(np.isnan(cost), "", "build")
        scenes.append(replace(steady_scene(system, results), name=name, action=action, cost=cost))
        for one in steady_findings(results, limits):
            found.append(replace(one, when=f"{name}, {one.when}" if one.when else name) if one.where else one)
    pipes = plan.pipes if plan.pipes["parallel_to"].any() else plan.pipes.drop(columns="parallel_to")
    tables = {"All stages": pipes, "Pumps": plan.pumps, "Scenarios": plan.scenarios[_ACCOUNTS]}
    return View(
        scope=verdict.scope,
        scenes=tuple(scenes),
        criteria=judged(_worst(found)),
        failures=verdict.failures,
        charts=(Tree(plan.nodes, plan.scenarios, currency),),
        tables={name: table.rename(columns=_HEADERS) for name, table in tables.items() if len(table)},
        headlines=(Headline("Pipes to build now", plan.build_now["price"].sum(), currency),),
        currency=currency,
    )


def _worst(found: list[Finding]) -> list[Finding]:
    """For each criterion, the finding that is farthest beyond its limit, or nearest to it."""
    ordered = sorted(
        found, key=lambda one: (not one.holds, abs(one.worst - one.limit) * (-1 if one.holds else 1))
    )
    return list({one.criterion: one for one in ordered}.values())
