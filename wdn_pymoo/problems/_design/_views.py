"""A network under its scenarios, for the figures and the report."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from wdn_pymoo._io.shown_units import figure
from wdn_pymoo.hydraulics import DAY, System, clock
from wdn_pymoo.modelling import Brief, Judgement, Work, named
from wdn_pymoo.problems._views import Scene, View, judged
from wdn_pymoo.problems._views_period import period_view

_CAPTIONS = {
    "Storage": "What each tank must hold to balance the day and to feed the worst fire. It is advice, and "
    "no part of the verdict.",
}


def judged_view(judgement: Judgement, stated: np.ndarray) -> View:
    """The ordinary period, with a map for each scenario. ``stated`` is its minimum pressure by junction."""
    view = period_view(judgement.run, (), stated)
    scenes: list[Scene] = []
    ordinary = judgement.run.system
    for name, verdict in judgement.verdicts.items():
        if (run := verdict.run) is not None:  # an emergency is run from time 0, with its patterns moved on
            scene = period_view(run, (), None if scenes else stated).scenes[0]
            start = ordinary.clock + run.system.pattern_start - ordinary.pattern_start
            scenes.append(replace(scene, name=name if len(judgement.verdicts) > 1 else "", start=start))
    titled = {
        name.removesuffix(".csv")
        .replace("-", " ")
        .capitalize()
        .replace("Criticality", "Bursts"): table.reset_index()
        for name, table in judgement.tables.items()
    }
    return replace(
        view,
        scope=view.scope if len(judgement.verdicts) == 1 else judgement.verdict.scope,
        scenes=tuple(scenes),
        criteria=judged(judgement.verdict.findings),
        tables=titled,
        captions=_CAPTIONS,
    )


def with_works(view: View, works: Iterable[Work], beside: Mapping[str, str]) -> View:
    """With each link's action and cost on the maps."""
    twin_of = {old: twin for twin, old in beside.items()}
    built = {twin_of[work.id] if work.action == "parallel" else work.id: work for work in works}
    scenes = []
    for scene in view.scenes:
        own = [built.get(name) for name in scene.system.link_ids]
        action = np.array(
            [work.action if work and work.action != "size" else "" for work in own], dtype=object
        )
        scenes.append(
            replace(scene, action=action, cost=np.array([work.cost if work else np.nan for work in own]))
        )
    return replace(view, scenes=tuple(scenes))


def assumptions(brief: Brief) -> Iterator[str]:
    """A sentence on each scenario."""
    for case in brief.cases:
        scenario = case.scenario
        scope = case.scope
        if start := brief.terms.given.clock:
            hour = clock(case.time)
            scope = scope.replace(f" {hour}", f" {clock((start + case.time) % DAY)} ({hour} from the start)")
        words = f"Scenario '{case.name}': {100 * scenario.demand_factor:g}% of the model's demand, {scope}"
        for node, flow in case.extra.items():
            words += ", with " + figure(1000 * flow, "L/s", "") + f" more at junction {node}"
        for state, links in (("closed", case.closed), ("running", case.running)):
            words += f", with {_by_kind(brief.terms.given, links)} {state}" if links else ""
        fire = scenario.fire_flow
        yield words + (f". The fire flow is {fire}." if isinstance(fire, str) and fire[:1].isdigit() else ".")
    for tank, level in brief.terms.reserve.items():
        yield f"Tank {tank} keeps a reserve of " + figure(level, "m") + " for emergencies."


def _by_kind(system: System, ids: list[str]) -> str:
    """Such as "pumps 1 and 2"."""
    links = system.find("link", ids, "links")
    kind = "pump" if np.isin(links, system.pumps).all() else "pipe" if system.is_pipe[links].all() else "link"
    return named(kind, ids)


def life_in_words(years: int | None, discount_rate: float, water_price: float) -> tuple[str, ...]:
    """How running costs are counted, if they are."""
    words = f"Running costs are a present value over {years} years, discounted at {100 * discount_rate:g}%"
    words += " a year. The first scenario stands for every day, and the works are paid at the start."
    leaks = [f"Water that leaks costs {water_price:g} for each cubic metre."] * bool(water_price)
    return (words, *leaks) if years else ()
