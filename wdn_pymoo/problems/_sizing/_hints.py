"""What pipe sizing can tell an algorithm about its variables."""

import numpy as np

from wdn_pymoo.heuristics import Ladder
from wdn_pymoo.problems._sizing import _k_score as score
from wdn_pymoo.problems._sizing._scorer import Scorer


def ladder_of(scorer: Scorer) -> Ladder:
    """The options by what they carry and cost: in money, unless carbon is the only price minded."""
    objectives = scorer.objectives
    return scorer.variables.ladder(
        in_carbon=objectives.uses(score.CARBON) and not objectives.uses(score.COST)
    )


def prices(scorer: Scorer) -> dict[int, np.ndarray]:
    """The objectives that are sums over the variables, by column: an array (variable, option) for each."""
    summed = (score.COST, score.CARBON)
    fields = scorer.objectives.fields.items()
    return {
        column: scorer.variables.prices(field == score.CARBON) for column, field in fields if field in summed
    }
