"""The options that the pipes of a design's file stand for."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from wdn_pymoo._io.shown_units import figure
from wdn_pymoo.hydraulics import codes as en
from wdn_pymoo.modelling.works._changes import Changes
from wdn_pymoo.modelling.works._facts import MISSING, bores
from wdn_pymoo.modelling.works.pipes._offers import Offers
from wdn_pymoo.modelling.works.pipes._slots import Slot

_NEAR = 2e-3  # a share, by which a file may round a size, a roughness or a length


def _twins(offers: Offers, changes: Changes) -> dict[str, int]:
    """By the id that a parallel pipe has on offer, the design's link with its ends and length."""
    design, between, found = changes.design, defaultdict(list), {}
    for link in design.find("pipe", changes.added("pipe"), "pipes").tolist():
        if design.kind[link] == en.PIPE and link not in design.switched:
            between[frozenset(design.node_ids[end[link]] for end in (design.start, design.end))].append(link)
    for pipe in offers.added:
        links = between[frozenset((pipe.start, pipe.end))]
        alike = [link for link in links if abs(design.length[link] / pipe.length - 1) <= _NEAR]
        if alike:
            found[pipe.id] = link = min(alike, key=lambda link: design.link_ids[link] != pipe.id)
            links.remove(link)
    return found


def options_found(offers: Offers, changes: Changes) -> Iterator[tuple[int, int]]:
    """Each variable, with an option that the design has taken. A pipe may be both mended and doubled."""
    given, design = changes.given, changes.design
    bore = bores(design)
    new = {pipe.id for pipe in offers.added}
    links = {name: link for link, name in enumerate(design.link_ids) if name not in new}
    links |= _twins(offers, changes)
    for name in {*np.array(given.link_ids)[given.closed]} & links.keys() - offers.candidates:
        bore[links[name]] = design.diameter[links[name]]  # it is sized, and stays closed

    def misfit(slot: Slot) -> np.ndarray:
        """By option: how far the design's pipe is from it, or infinity."""
        link = links.get(slot.pipe)
        name = slot.pipe if link is None else design.link_ids[link]
        if link is not None and slot.old not in (None, slot.pipe):
            changes.beside[name] = str(slot.old)
        if link is None or not bore[link]:
            gaps = np.where(slot.diameter == 0, 0, np.inf)
        else:
            gaps = np.abs([slot.diameter / bore[link], slot.roughness / design.roughness[link]] - np.ones(1))
            gaps = np.where(gaps.max(axis=0) <= _NEAR, gaps.max(axis=0).round(5), np.inf)
        own = () if slot.pipe in new else ("diameter", "roughness", MISSING)
        if link is not None or slot.pipe not in new:
            changes.claim("pipe", name, *own)
        if link is None or not bore[link] or name in offers.candidates:
            changes.claim("pipe", name, "status")
        if np.isinf(gaps).all():
            if link is None or not bore[link]:
                changes.refuse("pipe", name, "a closure or removal")
            else:
                size = (
                    figure(1000 * bore[link], "mm", ".5g")
                    + f" with a roughness of {design.roughness[link]:.4g}"
                )
                changes.refuse("pipe", name, size)
        return gaps

    for index, variable in enumerate(offers.all):
        slots = (*variable.hidden, *variable.shown)
        cost = np.sum([slot.cost for slot in slots], axis=0)
        gaps = np.array([misfit(slot) for slot in slots])
        pipes = list(dict.fromkeys(slot.old or slot.pipe for slot in slots))
        fitting = gaps[np.isfinite(gaps).any(axis=1)]
        if np.isfinite(together := gaps.sum(axis=0)).any():
            yield index, int(np.lexsort((cost, together))[0])
        elif len(pipes) == 1:
            yield from ((index, int(np.lexsort((cost, row))[0])) for row in fitting)
        elif len(fitting) == len(gaps):
            for pipe in pipes:
                changes.refuse("pipe", pipe, "unlike works in a group that is decided together")
