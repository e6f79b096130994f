"""Sentences on where the compiled engine and EPANET differ on one design."""

import numpy as np

from wdn_pymoo._io.shown_units import figure
from wdn_pymoo.hydraulics import Outcome, Record
from wdn_pymoo.modelling import COLLAPSED, Standard, by_name, named

AGREED = 0.01  # m
_AGREED_ENERGY = 0.001  # a share


def _sentence(gap: str) -> str:
    return "The compiled engine and EPANET differ by " + gap + ". EPANET's figures count."


def difference(what: str, kind: str, ids: np.ndarray, ours: np.ndarray, theirs: np.ndarray) -> list[str]:
    """A sentence if values in m, by place on the last axis, differ by more than the engines should."""
    gaps = np.atleast_2d(np.abs(np.maximum(ours, COLLAPSED) - np.maximum(theirs, COLLAPSED))).max(axis=0)
    if not len(apart := np.argsort(-gaps, kind="stable")[: (gaps > AGREED).sum()]):
        return []
    gap = figure(gaps.max(), "m" if kind == "tank" else "pressure")
    return [_sentence("up to " + gap + f" on the {what} {named(kind, ids[apart])}")]


def period_differences(standard: Standard, ours: Outcome, written: Record) -> list[str]:
    """On the pressures that have a minimum, the tanks' levels and the energy. Places go by name."""
    theirs = written.outcome
    system, limited = standard.system, ~np.isnan(standard.bounds.min_pressure)
    nodes = np.array(system.node_ids)
    junctions = np.flatnonzero(limited) if limited.any() else np.arange(system.n_junctions)
    found = []
    for what, kind, name, ids, places in (
        ("lowest pressure at", "junction", "lowest", nodes[junctions], junctions),
        ("highest pressure at", "junction", "highest", nodes[junctions], junctions),
        ("lowest level of", "tank", "level_low", nodes[system.tanks], slice(None)),
        ("last level of", "tank", "level_end", nodes[system.tanks], slice(None)),
    ):
        own, other = getattr(ours, name)[0], getattr(theirs, name)[0]
        if kind == "tank":  # the levels of a new one count from another datum on the levers
            own, other = own - system.level[system.tanks], other - written.system.level[written.system.tanks]
        other = by_name(other, written.system, system, kind, np.nan)
        found += difference(what, kind, ids, own[places], np.where(np.isnan(other), own, other)[places])
    share = abs(ours.energy.sum() - theirs.energy.sum()) / max(theirs.energy.sum(), 1e-9)
    return [*found, _sentence(f"{share:.1%} on the energy")] if share > _AGREED_ENERGY else found
