"""What pipe sizing can tell an algorithm about its variables."""

import numpy as np

from wdn_pymoo.heuristics import Ladder, Slots
from wdn_pymoo.problems._sizing import _k_score as score
from wdn_pymoo.problems._sizing._scorer import Scorer

_FARTHEST = 12  # links to cross in search of a neighbour


def neighbours(scorer: Scorer) -> list[list[int]]:
    """For each variable, those whose pipes meet its own; or, where fewer than two do, the nearest ones."""
    system, plan = scorer.system, scorer.plan
    around: list[set[int]] = [set() for _ in system.node_ids]
    for a, b in zip(system.start.tolist(), system.end.tolist(), strict=True):
        around[a].add(b)
        around[b].add(a)
    at_node: list[set[int]] = [set() for _ in system.node_ids]
    ends: list[set[int]] = [set() for _ in scorer.counts]
    for link, variable in zip(plan.slot_link, plan.slot_variable.tolist(), strict=True):
        for node in (int(system.start[link]), int(system.end[link])):
            at_node[node].add(variable)
            ends[variable].add(node)
    result = []
    for variable, rim in enumerate(ends):
        seen, found = set(rim), set()
        for _ in range(_FARTHEST):
            found |= {other for node in rim for other in at_node[node]} - {variable}
            if len(found) >= 2:
                break
            rim = {other for node in rim for other in around[node]} - seen
            seen |= rim
        result.append(sorted(found))
    return result


def ladder_of(scorer: Scorer) -> Ladder:
    """The options by what they carry and cost: in money, unless carbon is the only price minded."""
    plan, objectives = scorer.plan, scorer.objectives
    in_carbon = objectives.uses(score.CARBON) and not objectives.uses(score.COST)
    price = plan.table[score.OPTION_CARBON if in_carbon else score.OPTION_COST]
    link, variable, at = (part.astype(int) for part in (plan.slot_link, plan.slot_variable, plan.slot_at))
    slots = Slots(link, variable, at, scorer.diameter, scorer.roughness, price)
    return Ladder(scorer.system, slots, scorer.counts)


def prices(scorer: Scorer) -> dict[int, np.ndarray]:
    """The objectives that are sums over the variables, by column: an array (variable, option) for each."""
    plan, found = scorer.plan, {}
    for column, field in scorer.objectives.fields.items():
        if field in (score.COST, score.CARBON):
            row = plan.table[score.OPTION_COST if field == score.COST else score.OPTION_CARBON]
            found[column] = table = np.zeros((len(scorer.counts), scorer.counts.max()))
            for variable, first in zip(plan.slot_variable, plan.slot_at, strict=True):
                table[variable, : scorer.counts[variable]] += row[first : first + scorer.counts[variable]]
    return found
