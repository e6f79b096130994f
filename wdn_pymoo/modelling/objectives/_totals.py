"""Objectives that add up what a design builds and what it uses in energy and water."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from wdn_pymoo.hydraulics import DAY, Outcome
from wdn_pymoo.modelling._batch import Batch
from wdn_pymoo.modelling.objectives._objective import Objective

Rates = Mapping[str, float]

_BY_PUMP = ("energy_cost", "energy", "carbon")  # of an outcome; each grows as the period goes on
YEAR = 365 * DAY


@dataclass(frozen=True)
class Total(Objective):
    """A weighted sum.

    ``rates`` are for any of ``works``, which is their cost, and the ordinary period's ``energy_cost``,
    ``energy``, ``carbon``, ``peak_power``, ``leaked`` m³ and ``starts`` of the decided pumps.
    """

    rates: Rates = field(default_factory=dict)

    def values(self, batch: Batch) -> np.ndarray:
        total = self.rates["works"] * batch.cost if "works" in self.rates else np.zeros(len(batch.X))
        if self.rates.keys() == {"works"}:
            return total
        starts = batch.evaluator.variables.starts(batch.X, batch.outcome) if "starts" in self.rates else 0.0
        return total + self.of_running(batch.outcome, starts)

    def of_running(self, outcome: Outcome, starts: np.ndarray | float) -> np.ndarray:
        """The part that is not works, by design."""
        total = pumping(self.rates, outcome) + self.rates.get("peak_power", 0) * outcome.peak_power
        return np.nan_to_num(total + self.rates.get("starts", 0) * starts)


def pumping(rates: Rates, outcome: Outcome) -> np.ndarray:
    """By design, the part of a total that adds up over the hours of a period."""
    parts = (rates[name] * getattr(outcome, name).sum(axis=1) for name in _BY_PUMP if name in rates)
    return sum(parts, rates["leaked"] * outcome.leaked if "leaked" in rates else np.zeros(len(outcome.steps)))


def weighted_rates(objectives: Iterable[tuple[Objective, float]]) -> Rates:
    """Those of a weighted sum of objectives, as far as these are totals."""
    found: dict[str, float] = {}
    for objective, weight in objectives:
        for name, rate in objective.rates.items() if isinstance(objective, Total) else ():
            found[name] = found.get(name, 0.0) + weight * rate
    return found


def annuity(years: int, discount_rate: float) -> float:
    """What 1 a year is worth today, paid at the end of each year."""
    return float(((1 + discount_rate) ** -np.arange(1.0, years + 1)).sum())
