"""A staged plan for the figures and the report: a map for each tree node."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from wdn_pymoo.hydraulics import Results, System, clock
from wdn_pymoo.modelling import Finding, Limits, Verdict
from wdn_pymoo.problems._staged._appraisal import Appraisal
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
_DISCOUNTED = {name: f"discounted_{name}" for name in _ACCOUNTS if name.endswith("cost")}
_REGRETS = {"foresight_cost": "discounted_cost_with_foresight", "regret": "discounted_regret"}
_AT_THE_TIME = "The works are at their prices when built. Every other cost is discounted to year 0."
_BY_CHANCE = "The less likely a tree node, the nearer its minimum pressure lies to the admissible one."
_CAPTIONS = {
    "Works": "Those of the tree node on the map, at their prices when built.",
    "All stages": "What is built at each tree node, if that future comes.",
    "Pumps": "The duties of those that run.",
    "Commitments": "The pipes to build now, and their sizes if one branch were all but certain.",
}


def tree_verdict(parts: Mapping[str, Verdict], has_period: bool) -> Verdict:
    """One verdict from those of the tree nodes, by their names."""
    failures, found, warnings, excused = [], [], [], []
    for name, part in parts.items():
        place = f"Tree node '{name}': "
        failures += [place + sentence for sentence in part.failures]
        warnings += [place + sentence for sentence in part.warnings]
        excused += [place + sentence for sentence in part.excused]
        for one in part.findings:
            when = name
            if has_period and isinstance(one.when, int | float):
                is_by_the_clock = part.run is None or not (part.run.system.clock or one.scenario)
                when += f", {clock(one.when)}" + " from the start" * (not is_by_the_clock)
            # A steady state is among the conditions.
            if has_period or one.scenario or one.noted or not one.holds:
                found.append(replace(one, when=when, sentence=one.sentence and place + one.sentence))
    scope = "in every future of the tree"
    if has_period:
        scope = f"{next(iter(parts.values())).scope} {scope}"
    periods = max(part.periods for part in parts.values())
    return Verdict(
        failures=tuple(failures),
        findings=tuple(found),
        warnings=tuple(warnings),
        excused=tuple(excused),
        scope=scope,
        periods=periods,
    )


def plan_outline(
    plan: StagedPlan, discount_rate: float, currency: str, appraisal: Appraisal | None = None
) -> View:
    """Its pipes and pumping stations at every tree node, at their prices when built."""
    pipes = plan.pipes.dropna(subset="year").drop(columns="parallel_to")
    pipes = pipes.rename(columns={"diameter_mm": "new_diameter_mm", "price": "cost"})
    pipes.insert(3, "action", pipes.pop("action"))
    duties = plan.pumps[plan.pumps["flow_m3s"] > 0]
    running = duties.groupby("node")["pump"].unique()
    stations = [
        (
            name,
            node.year,
            ", ".join(running[name]),
            "pumping station",
            node.station_cost * (1 + discount_rate) ** node.year,
        )
        for name, node in plan.nodes.iterrows()
        if name in running
    ]
    bought = pd.DataFrame(stations, columns=["node", "year", "pipe", "action", "cost"])
    works = pd.concat([pipes, bought]) if stations else pipes
    works = works.sort_values("year", kind="stable").rename(columns={"node": "tree_node", "pipe": "item"})
    titles = {"action": "work", "new_diameter_mm": "diameter_mm", "cost": "price when built"}
    tables = {
        "All stages": works.rename(columns=titles),
        "Pumps": duties.assign(flow_l_s=1000 * duties["flow_m3s"])
        .drop(columns="flow_m3s")
        .rename(columns=_HEADERS),
        "Scenarios": plan.scenarios[_ACCOUNTS].rename(columns=_HEADERS | _DISCOUNTED),
    }
    if appraisal is not None:
        tables["Regrets"] = appraisal.regrets.drop(columns="exact").rename(
            columns=_HEADERS | _DISCOUNTED | _REGRETS
        )
        if appraisal.commitments is not None:
            tables["Commitments"] = appraisal.commitments.reset_index().rename(
                columns=lambda name: name.replace(", mm", " (mm)")
            )
    now = works.loc[works["year"] == 0, "cost"].sum()
    return View(
        "",
        (),
        tables={name: table for name, table in tables.items() if len(table)},
        headlines=(
            Headline(
                "Cost",
                float(plan.nodes["cost"] @ plan.nodes["probability"]),
                currency,
                "of the whole plan: expected, and discounted to year 0",
            ),
            Headline("Works to build now", now, currency),
            *(appraisal.headlines(currency) if appraisal else ()),
        ),
        currency=currency,
        works=works.set_index("item"),
        assumptions=(f"{_AT_THE_TIME} The rate is {100 * discount_rate:g}% a year.", _BY_CHANCE),
        scene_kind="Tree node",
        captions=_CAPTIONS,
    )


def plan_view(
    system: System,
    plan: StagedPlan,
    solved: Iterable[tuple[Results, Limits]],
    verdict: Verdict,
    outline: View,
) -> View:
    """``solved`` has each tree node under all its conditions, in the tree's order."""
    scenes, found = [], list(verdict.findings)
    for name, (results, limits) in zip(plan.nodes.index, solved, strict=True):
        built = plan.pipes[plan.pipes["node"] == name]
        cost = np.full(len(system.link_ids), np.nan)
        cost[system.find("pipe", built["pipe"], "the plan")] = built["price"]
        action = np.full(len(cost), "", "U8")
        action[system.find("pipe", built["pipe"], "the plan")] = built["action"]
        scenes.append(replace(steady_scene(system, results, limits), name=name, action=action, cost=cost))
        for one in (*steady_findings(results, limits), *_lowest(results, limits)):
            found.append(replace(one, when=f"{name}, {one.when}" if one.when else name) if one.where else one)
    return replace(
        outline,
        scope=verdict.scope,
        scenes=tuple(scenes),
        criteria=judged(_worst(found)),
        failures=verdict.failures,
        charts=(Tree(plan.nodes, plan.scenarios, outline.currency),),
    )


def _lowest(results: Results, limits: Limits) -> Iterable[Finding]:
    """The lowest pressure that keeps its limit. Limits differ, so it may not be the nearest to its own."""
    pressure = np.where(results.pressure[0] >= limits.min_pressure, results.pressure[0], np.inf)
    condition, node = at = np.unravel_index(pressure.argmin(), pressure.shape)
    if np.isfinite(pressure[at]):
        when = results.loadings[condition] if len(pressure) > 1 else None
        limit = float(limits.min_pressure[at])
        yield Finding(
            "min_pressure", True, limit, float(pressure[at]), "m", (results.node_ids[node],), when, ""
        )


def _worst(found: list[Finding]) -> list[Finding]:
    """For each criterion, the finding that is farthest beyond its limit; else the lowest, or the nearest."""

    def gravity(one: Finding) -> tuple[bool, float]:
        if one.holds and one.criterion == "min_pressure":
            return False, -one.worst
        return not one.holds, abs(one.worst - one.limit) * (-1 if one.holds else 1)

    return list({(one.scenario, one.criterion): one for one in sorted(found, key=gravity)}.values())
