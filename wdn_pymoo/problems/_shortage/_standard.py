"""What the town must hold to under a rota, beside the shortage's own limits."""

import numpy as np

from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import EpanetPeriod, Levers
from wdn_pymoo.modelling import Bounds, Service, Standard, siphon_limits
from wdn_pymoo.problems._shortage._model import Model
from wdn_pymoo.problems._shortage._sources import dead_end_pressure
from wdn_pymoo.problems._shortage._timeline import WEEK

_FROM_EMPTY = 0.002  # of the period's demand


class TownStandard(Standard):
    """The criteria of every model, against the given network with every zone on.

    A timetable cannot upgrade the town, so pressures and pumps need only be no worse. But nothing excuses
    water from an empty tank, equations that do not balance, or low pressure at a critical junction.
    With valves, a tank may run empty if it does today: pressure-driven demand shows who then goes short.
    """

    def __init__(self, model: Model) -> None:
        system, given = model.system, model.today
        self._model = model
        least, most = np.full((2, len(system.node_ids)), np.nan)
        if not model.has_storage and model.valves is None:
            least[model.consumers] = model.min_pressure
        least[model.critical] = model.critical_pressure
        if model.has_timers and len(system.pumps):
            most = dead_end_pressure(given)
        service = Service(least, most, np.full(len(system.link_ids), np.nan))
        super().__init__(system, service, given, model.acceptance)
        if len(model.pumps):  # a timetable that brings too much takes days to fill the tanks
            self.fewest_periods = max(-(-WEEK // model.timeline.period), 2)
        self.set(suction=np.where(np.isnan(self.stated.min_pressure), siphon_limits(system), np.nan))
        own = self.stated
        self._may_empty = own.may_empty
        if model.valves is not None:
            self._may_empty = own.may_empty | np.isfinite(given.outcome.empty_at[0])
            if self._may_empty.any():  # EPANET lets such a tank give a little
                self.set(
                    from_empty_tanks=own.from_empty_tanks
                    + given.outcome.conjured[0]
                    + _FROM_EMPTY * model.total
                )
                own = self.stated
        self.bounds = self._unexcused(own, self._eased(own, given.outcome))
        self.set(must_balance=True, must_reach=own.must_reach, undelivered=np.inf)  # justice sees to that
        if model.valves is not None:
            self.set(cut_off=np.inf)
        notes = self._notes(self.stated, given.outcome)
        if model.valves is not None and self.periods is None and not model.acceptance.strict_tanks:
            # Valves change which tank feeds whom, so levels settle elsewhere. The repeats show that they do.
            self.set(end_level=np.full(len(system.tanks), np.nan))
            notes = [note for note in notes if "strict_tanks" not in note]
        self.notes = [note.replace(" (--strict-tanks)", "") for note in notes if "not deliver" not in note]
        if model.has_storage:  # its balance of water has the tanks' end levels
            self.set(end_level=np.full(len(system.tanks), -np.inf))
            self.notes = []

    def _unexcused(self, own: Bounds, eased: Bounds) -> Bounds:
        floor = eased.min_pressure.copy()
        floor[self._model.critical] = self._model.critical_pressure
        return eased._replace(
            min_pressure=floor,
            may_empty=self._may_empty,
            from_empty_tanks=own.from_empty_tanks,
            cut_off=max(own.cut_off, eased.cut_off),
        )

    def later_bounds(self, period: int) -> tuple[Bounds, Bounds]:
        """A town that runs dry with every zone on does not excuse a timetable under which it does."""
        own, eased = super().later_bounds(period)
        if not len(self._model.pumps):  # no rota of zones alone can stop a pump that overfills the town
            free = np.full(len(own.max_pressure), np.nan)
            own, eased = (one._replace(max_pressure=free) for one in (own, eased))
        floor = np.maximum(eased.min_pressure, np.minimum(self.bounds.min_pressure, 0))
        return own, self._unexcused(own, eased._replace(min_pressure=floor))


def pressure_floor(model: Model, standard: Standard | None) -> np.ndarray:
    """The least pressure at the watched nodes: 0, less where the town need only be no worse, or none."""
    if model.valves is not None:
        return np.full(len(model.watched), -np.inf)
    if standard is None:
        return np.zeros(len(model.watched))
    return np.fmin(standard.bounds.min_pressure[model.watched], 0)


def check_critical(model: Model) -> None:
    """Refuse a critical junction that lacks its pressure today, and would if nobody drew any water."""
    lowest = model.today.outcome.lowest[0, model.critical]
    if (lowest >= model.critical_pressure).all():
        return
    engine = EpanetPeriod(model.system, Levers())
    best = np.maximum(lowest, engine.run(engine.designs(demand_factor=[1e-3])).lowest[0, model.critical])
    for node, pressure, limit in zip(model.critical, best, model.critical_pressure, strict=True):
        if pressure < limit:
            raise InputError(
                f"critical: no rota can serve junction {model.system.node_ids[node]}. It falls to "
                f"{max(pressure, 0):.1f} m even if nobody draws water, against {limit:.1f} m. "
                "Lower its min_pressure, or give it a pump."
            )
