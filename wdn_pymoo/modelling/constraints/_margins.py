"""The limits that every network has: which value each holds, on which side, and how ``no_worse`` eases it."""

from typing import Any, NamedTuple

import numpy as np

from wdn_pymoo._core.margins import margin
from wdn_pymoo.hydraulics import Outcome

SLACK = 0.049  # m, on limits that come from the given network
_SHARE = 0.01  # by which a velocity, or a flow past a pump's curve, may pass the given network's


class Side(NamedTuple):
    """One side of a limit. Eased, it lies past the given value by ``slack`` and a ``share`` of that value.

    Attributes
    ----------
    limit, value
        The fields of a period's bounds and of its outcome.
    """

    is_upper: bool
    slack: float = 0.0
    share: float = 0.0
    limit: str = ""
    value: str = ""

    @property
    def sign(self) -> int:
        """1 where more is worse, and else -1."""
        return 1 if self.is_upper else -1

    def miss(self, values: Any, limits: Any) -> np.ndarray:
        """Above 0 where the limit is broken, and NaN where there is none."""
        return margin(values, limits, not self.is_upper)

    def miss_of(self, outcome: Outcome, bounds: Any) -> np.ndarray:
        """The same over a period, by design and place."""
        return self.miss(getattr(outcome, self.value), getattr(bounds, self.limit))

    def worse(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        """Of two values. NaN gives way."""
        return np.fmax(one, other) if self.is_upper else np.fmin(one, other)

    def eased(self, limits: np.ndarray, given: np.ndarray) -> np.ndarray:
        """Limits that the given values keep."""
        spare = self.slack + self.share * given if self.share else self.slack
        return np.where(self.miss(given, limits) > 0, given + self.sign * spare, limits)

    def eased_over(self, limits: np.ndarray, given: np.ndarray) -> np.ndarray:
        """Likewise, for values with a row for each period."""
        return self.eased(limits, given.max(axis=0) if self.is_upper else given.min(axis=0))


MIN_PRESSURE = Side(False, SLACK, limit="min_pressure", value="lowest")
MAX_PRESSURE = Side(True, SLACK, limit="max_pressure", value="highest")
MAX_VELOCITY = Side(True, share=_SHARE, limit="max_velocity", value="fastest")
SUCTION = Side(False, SLACK, limit="suction", value="suction")
END_LEVEL = Side(False, limit="end_level", value="level_end")
PUMP_FLOW = Side(True, _SHARE, _SHARE, limit="past_curve", value="past_curve")
PUMP_LIFT = Side(False, SLACK, limit="lift", value="least_lift")
PUMP_LOSS = Side(True, SLACK)  # in a steady state
EMPTY_OUTFLOW = Side(True, limit="from_empty_tanks", value="conjured")
SHORTFALL = Side(True, limit="undelivered", value="undelivered")
SERVICE = (MIN_PRESSURE, MAX_PRESSURE, MAX_VELOCITY)


def eased_bounds(bounds: Any, given: Outcome, *sides: Side) -> Any:
    """Bounds that the given network keeps on these sides, in each row of its outcome."""
    eased = {
        one.limit: one.eased_over(getattr(bounds, one.limit), getattr(given, one.value)) for one in sides
    }
    return bounds._replace(**eased)
