"""A design as edits to the user's file."""

import numpy as np

from wdn_pymoo.hydraulics import System
from wdn_pymoo.modelling.works.pipes._offers import Offers
from wdn_pymoo.network import Edit, NewPipe, SetPipe


def edits_of(system: System, variables: Offers, design: np.ndarray) -> list[Edit]:
    """What one design's checked options change in ``system``, the network as it stands."""
    position = {name: link for link, name in enumerate(system.link_ids)}
    new = {pipe.id: pipe for pipe in variables.added}
    edits: list[Edit] = []
    for index, slot in variables.slots:
        diameter, roughness = float(slot.diameter[design[index]]), float(slot.roughness[design[index]])
        if slot.pipe in new:
            pipe = new[slot.pipe]
            if diameter > 0:
                edits.append(NewPipe(pipe.id, pipe.start, pipe.end, pipe.length, diameter, roughness))
        elif diameter == 0:
            edits.append(SetPipe(slot.pipe, closed=True))
        else:
            link = position[slot.pipe]
            change = SetPipe(
                slot.pipe,
                diameter=None if abs(diameter - system.diameter[link]) < 1e-9 else diameter,
                roughness=None if roughness == system.roughness[link] else roughness,
                closed=False if slot.pipe in variables.candidates else None,
            )
            if change != SetPipe(slot.pipe):
                edits.append(change)
    return edits
