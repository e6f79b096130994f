"""The objectives that are scored from steady states."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from wdn_pymoo._core.keywords import check_number, checked_keywords
from wdn_pymoo.modelling._batch import Batch
from wdn_pymoo.modelling.objectives import _k_score as score
from wdn_pymoo.modelling.objectives._objective import Objective


@checked_keywords
@dataclass(frozen=True)
class Resilience:
    """Prasad and Park's network resilience. Pumps count as hydraulic power over ``pump_efficiency``."""

    name: ClassVar[str] = "resilience"
    pump_efficiency: float = 1.0

    def __post_init__(self) -> None:
        check_number("pump_efficiency", self.pump_efficiency, positive=True)


@checked_keywords
@dataclass(frozen=True)
class PressureBenefit:
    """``scale * sum(weight * ((P - Pmin) / Pmin) ** exponent)`` over the junctions with a minimum pressure.

    The weight is 1, or with ``weighted`` the junction's share of the demand. The defaults reproduce
    the tables of Fallah-Mehdipour et al. (2011); their Eq. 10 as printed is
    ``PressureBenefit(0.001, 1, True)``.
    """

    name: ClassVar[str] = "pressure_benefit"
    exponent: float = 0.5
    scale: float = 1.5
    weighted: bool = False

    def __post_init__(self) -> None:
        check_number("PressureBenefit's exponent", self.exponent, positive=True)
        check_number("PressureBenefit's scale", self.scale, positive=True)


@dataclass(frozen=True)
class Score(Objective):
    """One ``field`` of the kernel's scores. With None, a model works it out apart."""

    field: int | None = None
    settings: Resilience | PressureBenefit | None = None

    def values(self, batch: Batch) -> np.ndarray:
        return batch.scores[self.field]


SHORT_JUNCTIONS = "short_junctions"
MISSING_FIRE_FLOW = "missing_fire_flow"
SITES = "sites"
SCORES = {
    one.name: one
    for one in (
        Score("cost", field=score.COST),
        Score("resilience", maximize=True, field=score.RESILIENCE),
        Score("todini", maximize=True, field=score.TODINI),
        Score("pressure_benefit", maximize=True, field=score.BENEFIT),
        Score("pressure_deficit", unit="m", field=score.DEFICIT),
        Score("carbon", unit="t CO2", field=score.CARBON),
        Score("velocity", unit="m/s", field=score.VELOCITY),
        Score(SHORT_JUNCTIONS),
        Score(MISSING_FIRE_FLOW, unit="L/s"),
        Score(SITES),
    )
}


class ScoredObjectives:
    """A problem's objectives, by who works them out.

    Attributes
    ----------
    scored, own
        By column of ``F``: those of the kernel, and the user's.
    apart
        By name, the columns of those that the model works out.
    """

    def __init__(self, objectives: Sequence[Objective]) -> None:
        scores = {column: one for column, one in enumerate(objectives) if isinstance(one, Score)}
        self.criteria = tuple(one.criterion for one in objectives)
        self.own = {column: one for column, one in enumerate(objectives) if column not in scores}
        self.scored = {column: one for column, one in scores.items() if one.field is not None}
        self.apart = {one.name: column for column, one in scores.items() if one.field is None}
        settings = [one.settings for one in scores.values()]
        self.resilience = next((one for one in settings if isinstance(one, Resilience)), Resilience())
        self.benefit = next((one for one in settings if isinstance(one, PressureBenefit)), PressureBenefit())
        self.trades_pressure = self.uses("pressure_deficit") or SHORT_JUNCTIONS in self.apart

    def uses(self, name: str) -> bool:
        """Whether the kernel scores an objective of this name."""
        return any(one.name == name for one in self.scored.values())

    def prices(self) -> dict[int, str]:
        """By column, the names of those that are sums over the pipes."""
        return {column: one.name for column, one in self.scored.items() if one.name in ("cost", "carbon")}
