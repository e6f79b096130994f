"""What stands in the way of a design that fails, as far as its hydraulics tell."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from wdn_pymoo._io.shown_units import figure
from wdn_pymoo.modelling import COLLAPSED, Finding
from wdn_pymoo.problems._views import Scene, View


def too_high(scene: Scene, finding: Finding) -> str:
    """A sentence, if a junction lacks pressure because the water in its pressure zone stands too low."""
    system = scene.system
    if finding.criterion != "min_pressure" or finding.holds or finding.worst < COLLAPSED:
        return ""
    junction = system.node_ids.index(finding.where[0])
    step = int(np.nan_to_num(scene.pressure[:, junction], nan=np.inf).argmin())
    joins = system.is_pipe & (scene.velocity[step] > 0)
    graph = coo_array((joins[joins], (system.start[joins], system.end[joins])), (len(system.node_ids),) * 2)
    zone = connected_components(graph, directed=False)[1]
    head = system.elevation.copy()
    head[system.tanks] += system.level[system.tanks] if scene.level is None else scene.level[step]
    stores = system.n_junctions + np.flatnonzero(zone[system.n_junctions :] == zone[junction])
    if not len(stores) or (most := head[stores].max() - head[junction]) >= finding.limit:
        return ""
    store = stores[head[stores].argmax()]
    return (
        f"Junction {finding.where[0]} lies only "
        + figure(most, "m")
        + f" under the water in {'tank' if system.is_tank[store] else 'reservoir'} {system.node_ids[store]} "
        "then, which is the highest in its pressure zone. Larger mains gain little there: it needs a "
        "booster pump, a higher water level, or a lower minimum of its own."
    )


def obstacles_in(view: View) -> list[str]:
    """Those of :func:`too_high`, for the first criterion that has one."""
    scenes = {scene.name: scene for scene in view.scenes}
    found = (too_high(scenes.get(one.scenario, view.scenes[0]), one) for _, _, one in view.criteria)
    return [words for words in found if words][:1]
