"""A network under its scenarios, for the figures and the report."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from wdn_pymoo.modelling import Judgement, Work
from wdn_pymoo.problems._views import View, judged
from wdn_pymoo.problems._views_period import period_view


def judged_view(judgement: Judgement, stated: np.ndarray) -> View:
    """The ordinary period, with a map for each scenario. ``stated`` is its minimum pressure by junction."""
    view = period_view(judgement.run, (), stated)
    scenes = [
        replace(period_view(verdict.run).scenes[0], name=name if len(judgement.verdicts) > 1 else "")
        for name, verdict in judgement.verdicts.items()
        if verdict.run is not None
    ]
    titled = {
        name.removesuffix(".csv").replace("-", " ").capitalize(): table.reset_index()
        for name, table in judgement.tables.items()
    }
    return replace(
        view,
        scope=view.scope if len(judgement.verdicts) == 1 else judgement.verdict.scope,
        scenes=tuple(scenes),
        criteria=judged(judgement.verdict.findings),
        tables={"Scenarios": judgement.table(), **titled},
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
