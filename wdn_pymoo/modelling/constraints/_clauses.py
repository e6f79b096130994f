"""How a design fails, in a clause that says what a work is for."""

import numpy as np

from wdn_pymoo._io.shown_units import figure
from wdn_pymoo.hydraulics import Outcome
from wdn_pymoo.modelling.constraints._findings import COLLAPSED, named, ranked
from wdn_pymoo.modelling.constraints._margins import (
    END_LEVEL,
    MAX_PRESSURE,
    MAX_VELOCITY,
    MIN_PRESSURE,
    PUMP_FLOW,
    PUMP_LIFT,
    SUCTION,
)
from wdn_pymoo.modelling.constraints._standard import Standard

_MOST_NAMED = 3


def failure_clause(standard: Standard, outcome: Outcome) -> str:
    """The first limit that the first design breaks, causes first, and where; or nothing."""
    system, bounds = standard.system, standard.bounds
    nodes, links = np.array(system.node_ids), np.array(system.link_ids)
    ids = {"junction": nodes, "pipe": links, "tank": nodes[system.tanks], "pump": links[system.pumps]}
    empties = np.isfinite(outcome.empty_at[0]) & ~bounds.may_empty
    misses = [("the water runs out in", "tank", ids["tank"], empties * 1.0, "")]
    for side, words, kind, unit in (
        (MIN_PRESSURE, "pressure falls short at", "junction", "pressure"),
        (MAX_PRESSURE, "pressure is too high at", "junction", "pressure"),
        (MAX_VELOCITY, "water runs too fast in", "pipe", "m/s"),
        (END_LEVEL, "the level ends too low in", "tank", "m"),
        (SUCTION, "pressure is negative at", "junction", ""),
        (PUMP_FLOW, "the flow is past the curve of", "pump", ""),
        (PUMP_LIFT, "no water is lifted by", "pump", ""),
    ):
        misses.append((words, kind, ids[kind], side.miss_of(outcome, bounds)[0], unit))
    for one, limits in zip(standard.constraints, bounds.own, strict=True):
        words = f"the {one.name.replace('_', ' ')} is missed at"
        misses.append((words, one.place, one.ids(system), -one.margin(outcome, system, limits)[0], ""))
    for words, kind, places, miss, unit in misses:
        if (miss > 0).any():
            worst, where, _ = ranked(places, miss)
            if words.endswith("short at") and miss[worst] > -COLLAPSED:
                return f"no water reaches {named(kind, where, _MOST_NAMED)}"
            amount = ", by up to " + figure(miss[worst], unit, "") if unit else ""
            return f"{words} {named(kind, where, _MOST_NAMED)}" + amount
    return ""
