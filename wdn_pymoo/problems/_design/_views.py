"""A network under its scenarios, for the figures and the report."""

from dataclasses import replace

import numpy as np

from wdn_pymoo.modelling import Judgement, Variables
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


def with_works(view: View, variables: Variables, x: np.ndarray) -> View:
    """With each link's action and cost on the maps."""
    works = {work.id: work for work in variables.works(x)}
    twin_of = {old: twin for twin, old in variables.beside.items()}
    built = {twin_of[name] if work.action == "parallel" else name: work for name, work in works.items()}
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
