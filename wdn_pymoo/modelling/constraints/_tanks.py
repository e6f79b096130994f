"""What a schedule must keep to: it holds through the period, and minds the user's limits on tanks."""

from collections.abc import Iterator, Mapping

import numpy as np

from wdn_pymoo._core.acceptance import Acceptance
from wdn_pymoo._io.quantities import Quantity, parse_length
from wdn_pymoo.errors import InputError, did_you_mean
from wdn_pymoo.hydraulics import EMPTY, Outcome, Record, System, clock
from wdn_pymoo.modelling.constraints._findings import Finding, named
from wdn_pymoo.modelling.constraints._standard import CONJURED, Service, Standard
from wdn_pymoo.modelling.works.pumps._switching import Switches

N_CONSTRAINTS = 6
_DROP = 0.005  # m³


def read_end_levels(system: System, end_levels: Mapping[str, Quantity] | None) -> np.ndarray:
    """m by tank; NaN where the user names none."""
    ids, levels = [system.node_ids[node] for node in system.tanks], np.full(len(system.tanks), np.nan)
    if end_levels is not None and not hasattr(end_levels, "items"):
        raise InputError(f"end_levels is {end_levels!r}. Give levels by tank, such as {{'T1': 3.5}}.")
    for tank, level in () if end_levels is None else end_levels.items():
        if str(tank) not in ids:
            raise InputError(
                f"end_levels: {system.network.name} has no tank '{tank}'.{did_you_mean(tank, ids)}"
            )
        at = ids.index(str(tank))
        levels[at], top = (
            parse_length(level, f"end_levels of tank {tank}"),
            system.max_level[system.tanks[at]],
        )
        if levels[at] > top + 1e-9:
            raise InputError(
                f"end_levels: tank {tank} is full at {top:.2f} m, so it cannot end at {levels[at]:.2f} m. "
                "Give its level above the bottom."
            )
    return levels


class PumpLimits:
    """One span's limits. ``given`` is the user's own file, run through it."""

    def __init__(
        self,
        system: System,
        service: Service,
        given: Record,
        end_levels: np.ndarray,
        acceptance: Acceptance,
        no_full_tanks: bool,
    ) -> None:
        self.standard = standard = Standard(system, service, given, acceptance)
        standard.set(end_level=np.where(np.isnan(end_levels), standard.bounds.end_level, end_levels))
        if acceptance.tanks_may_empty:  # but then not a drop may be conjured
            standard.bounds = standard.bounds._replace(conjured=standard.bounds.conjured - CONJURED + _DROP)
        self._ids = np.array(system.node_ids)[system.tanks]
        self._brim = system.max_level[system.tanks] - EMPTY if no_full_tanks else None
        if self._brim is not None and (full := system.level[system.tanks] > self._brim).any():
            raise InputError(
                f"no_full_tanks: {system.network.name} begins with {named('tank', self._ids[full])} full. "
                "Lower the initial level, or leave this limit out."
            )

    def filled(self, outcome: Outcome) -> np.ndarray:
        """By design, how many tanks fill that may not."""
        return (
            np.zeros(len(outcome.steps))
            if self._brim is None
            else (outcome.level_high > self._brim).sum(axis=1)
        )

    def violation(self, outcome: Outcome, switches: Switches) -> np.ndarray:
        """``G`` by design: the standard's four columns, full tanks, and switching."""
        return np.column_stack(
            [self.standard.violation(outcome), self.filled(outcome), switches.excess.sum(axis=1)]
        )

    def full_tanks(self, run: Record) -> Iterator[Finding]:
        """How near the tanks come to full, if they may not be."""
        if self._brim is None or not len(self._brim):
            return
        high = run.outcome.level_high[0]
        tank, full = int((high - self._brim).argmax()), tuple(self._ids[high > self._brim].tolist())
        when = float(run.trace.time[run.trace.head[:, run.system.tanks[tank]].argmax()])
        words = (
            f"Water reaches the top of {named('tank', full)}, at {clock(when)}." if full else "No tank fills."
        )
        where = full or (str(self._ids[tank]),)
        yield Finding(
            "tanks_full", not full, float(self._brim[tank]), float(high[tank]), "m", where, when, words
        )
