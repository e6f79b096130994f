"""What a chosen plan is worth beside others: rigid ones, those with foresight, and other probabilities."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from wdn_pymoo.problems._staged._flexibility import Flexibility
from wdn_pymoo.problems._staged._plan import StagedPlan
from wdn_pymoo.problems._staged._space import PlanSpace
from wdn_pymoo.problems._views import Headline

_ENGINES_DIFFER = 1e-7  # of a cost
_NEGLIGIBLE = 1e-4  # of a cost: a smaller regret is no headline
STANDS, HANGS = "stands", "hangs on the probabilities"


def regret_table(plan: StagedPlan, least: np.ndarray, is_exact: np.ndarray) -> pd.DataFrame:
    """By scenario. The plan's own path is a plan with foresight too, so no regret is negative."""
    table = plan.scenarios[["node", "probability", "cost"]].copy()
    table["foresight_cost"] = table["cost"].mask(least < (1 - _ENGINES_DIFFER) * table["cost"], least)
    table["regret"] = table["cost"] - table["foresight_cost"]
    table["exact"] = is_exact
    return table


def commitment_table(space: PlanSpace, x: np.ndarray, others: dict[str, np.ndarray]) -> pd.DataFrame:
    """The first stage's pipes in a plan, and in the ``others``, which are by the branch that each favours."""
    choices, own = space.choices, np.flatnonzero((space.node == 0) & (space.pipe >= 0))
    rows = space.first[own] + np.array([x, *others.values()])[:, own]
    sizes = np.round(1000 * choices.value[rows] * choices.lays[rows], 6).T
    ids = pd.Index([choices.pipes[pipe].slot.pipe for pipe in space.pipe[own]], name="pipe")
    table = pd.DataFrame(sizes, ids, ["diameter_mm", *(f"if {name}, mm" for name in others)])
    table.insert(1, "commitment", np.where(np.ptp(sizes, axis=1) > 0, HANGS, STANDS))
    return table[sizes.any(axis=1)]


@dataclass(frozen=True)
class Appraisal:
    """What a run says of its chosen plan. A part is None where its search found nothing, or had no time."""

    flexibility: Flexibility | None
    regrets: pd.DataFrame
    commitments: pd.DataFrame | None

    def headlines(self, currency: str) -> list[Headline]:
        """All are discounted to year 0."""
        regrets, found = self.regrets, []
        if (flexible := self.flexibility) is not None:
            remark = "exact" if flexible.is_exact else "at most"
            found.append(Headline("Value of flexibility, discounted", flexible.value, currency, remark))
        worst, most = (regrets.loc[regrets[column].idxmax()] for column in ("cost", "regret"))
        found.append(
            Headline(
                "Worst scenario's cost, discounted", float(worst["cost"]), currency, f"in '{worst['node']}'"
            )
        )
        regret = float(most["regret"])
        remark = "at least, " * (not regrets["exact"].all()) + f"in '{most['node']}'"
        if regret <= _NEGLIGIBLE * most["cost"]:
            regret, remark = 0.0, f"no plan with foresight was found that saves {_NEGLIGIBLE:.2%}"
        return [*found, Headline("Largest regret, discounted", regret, currency, remark)]

    def lines(self) -> list[str]:
        """For a run's summary."""
        lines = [f"{one.title}: {one.value:,.0f} ({one.remark})." for one in self.headlines("")]
        if self.commitments is not None and len(self.commitments):
            stands = self.commitments.loc[self.commitments["diameter_mm"] > 0, "commitment"] == STANDS
            lines.append(
                f"Pipes to build now that stand whichever branch is likely: {stands.sum():,}; "
                f"that hang on the probabilities: {(~stands).sum():,} (commitments.csv)."
            )
        return lines
