"""A limit on any value of a simulation, beside those that every network must keep."""

import numpy as np
from numpy.typing import ArrayLike

from wdn_pymoo._core.margins import margin
from wdn_pymoo._io.shown_units import against, figure
from wdn_pymoo.errors import InputError, did_you_mean
from wdn_pymoo.hydraulics import Outcome, Record, System
from wdn_pymoo.modelling.constraints._by_name import PLACES, ids_of
from wdn_pymoo.modelling.constraints._findings import Finding, named, ranked
from wdn_pymoo.modelling.constraints._margins import Side

_LINEAR, _CAP = 20.0, 400.0  # a miss counts in full up to the first, then by its logarithm up to the second
MOST_GRADED = _CAP


def graded(miss: np.ndarray) -> np.ndarray:
    """The sum of the misses in each row. NaN is no limit. An empty tank's -10⁶ m must not drown the rest."""
    if (worst := np.fmax.reduce(miss, axis=None, initial=0)) == 0:
        return np.zeros(len(miss))
    miss = np.fmax(miss, 0)
    if worst > _LINEAR:
        large = miss > _LINEAR
        miss[large] = np.minimum(_LINEAR * (1 + np.log(miss[large] / _LINEAR)), _CAP)
    return miss.sum(axis=1)


class Constraint:
    """A limit of your own: a subclass writes :meth:`values` and :meth:`limits`.

    Attributes
    ----------
    name, unit
        As tables and sentences show them.
    place
        What the values are by: ``"junction"``, ``"link"``, ``"tank"`` or ``"pump"``.
    is_upper
        Whether the limit is a maximum.
    slack
        Under ``no_worse``, how much worse than today a place that misses the limit may get. With None the
        limit is never eased.
    in_emergencies, in_later_periods
        Whether it also holds in scenarios that have an ``hour``, and when a period is repeated.
    """

    name = "constraint"
    unit = ""
    place = "junction"
    is_upper = False
    slack: float | None = None
    in_emergencies = True
    in_later_periods = False

    def values(self, outcome: Outcome, system: System) -> np.ndarray:
        """What is limited, from a batch's simulation.

        Returns
        -------
        numpy.ndarray
            By design and place, in ``unit``.
        """
        raise NotImplementedError

    def limits(self, system: System) -> ArrayLike:
        """The limit itself.

        Returns
        -------
        float or numpy.ndarray
            In ``unit``: one limit, or one for each place. NaN is none.
        """
        raise NotImplementedError

    def ids(self, system: System) -> np.ndarray:
        """Those of the places."""
        if self.place not in PLACES:
            raise InputError(
                f"{self.name}: there is no place '{self.place}'.{did_you_mean(self.place, PLACES)}"
            )
        return np.array(ids_of(system, self.place), dtype=str)

    def margin(self, outcome: Outcome, system: System, limits: np.ndarray) -> np.ndarray:
        """By design and place: what is left to the limit, below 0 where it is broken."""
        return margin(self.values(outcome, system), limits, self.is_upper)

    def violation(self, margin: np.ndarray) -> np.ndarray:
        """By design: 0 where it keeps the limit, and more with the miss."""
        return graded(-margin)

    def eased(self, limits: np.ndarray, given: Outcome, system: System) -> np.ndarray:
        """Limits that the given network keeps in each row of its outcome."""
        if self.slack is None:
            return limits
        return Side(self.is_upper, self.slack).eased_over(limits, self.values(given, system))

    def when(self, run: Record, place: int) -> float | None:
        """The s from the start at which a place is at its worst, if that is known."""
        return None

    def finding(self, run: Record, limits: np.ndarray) -> Finding:
        """How one run in EPANET stands against the limits."""
        margin = self.margin(run.outcome, run.system, limits)[0]
        place, where, holds = ranked(self.ids(run.system), -margin)
        worst = float(self.values(run.outcome, run.system)[0, place])
        limit = float(limits[place])
        title = self.name.replace("_", " ")
        unit = "pressure" if self.unit == "m" and "pressure" in title else self.unit
        figures = against(worst, limit, unit) + f" at {self.place} {where[0]}"
        if holds:
            words = f"The {title} is kept; the closest is " + figures + "."
        else:
            words = f"The {title} is missed at {named(self.place, where)}: by up to "
            words += figure(-margin[place], unit, "") + ", with " + figures + "."
        return Finding(self.name, holds, limit, worst, self.unit, where, self.when(run, place), words)
