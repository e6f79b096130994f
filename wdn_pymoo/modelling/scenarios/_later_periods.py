"""A batch of designs through the periods that follow their first, so that ``G`` has those too."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from wdn_pymoo.hydraulics import Outcome, PeriodEngine, Trace
from wdn_pymoo.modelling.constraints._findings import Bounds
from wdn_pymoo.modelling.constraints._margins import (
    EMPTY_OUTFLOW,
    PUMP_FLOW,
    PUMP_LIFT,
    SERVICE,
    SHORTFALL,
    SUCTION,
)
from wdn_pymoo.modelling.constraints._repeats import Repeats, carried_links, restarting, some_rows, with_start
from wdn_pymoo.modelling.constraints._standard import Standard


class LaterPeriods:
    """Those of one standard, on the kind of engine that ran the first.

    Only designs that pass go on; or, with ``despite_misses``, all whose tanks still have water.
    """

    def __init__(self, first: PeriodEngine, standard: Standard) -> None:
        self.despite_misses = False
        self._first = first
        self._standard = standard
        self._carried = carried_links(first.system)

    @cached_property
    def _engine(self) -> PeriodEngine:
        return restarting(self._first)

    @cached_property
    def _bounds(self) -> dict[int, Bounds]:
        """By the periods that are done."""
        return {}

    def _goes_on(self, outcome: Outcome) -> np.ndarray:
        if self.despite_misses:
            return np.isfinite(outcome.empty_at[:, ~self._standard.bounds.may_empty]).sum(axis=1) == 0
        return self._standard.violation(outcome).sum(axis=1) == 0

    def add_to(
        self,
        outcome: Outcome,
        designs: Callable[[], Mapping[str, np.ndarray]],
        give_up: bool,
        traces: list[Trace] | None = None,
    ) -> np.ndarray:
        """Worsen a first period's outcome, in place, by what the later ones miss. This takes one thread.

        ``designs`` gives the engine's keywords for the whole batch. For a single design, ``traces`` takes
        the steps of each later period. The result is how many periods each design has run.
        """
        standard, periods = self._standard, np.ones(len(outcome.steps), int)
        if standard.periods == 1 or not standard.duration:
            return periods
        repeats = Repeats(
            self._first.system,
            standard.duration,
            standard.periods,
            len(outcome.steps),
            standard.fewest_periods,
        )
        repeats.enter(outcome, self._goes_on(outcome))
        keywords = designs() if len(repeats.rows) else {}
        while len(rows := repeats.rows):
            if (bounds := self._bounds.get(repeats.done)) is None:
                bounds = self._bounds[repeats.done] = standard.later_bounds(repeats.done + 1)[1]
            own = {name: values[rows] for name, values in keywords.items()}
            batch = self._engine.designs(
                **with_start(own, self._first.levers.links, repeats.start, self._carried)
            )
            if traces is None:
                later = self._engine.run_here(batch, standard.give_up_under(bounds) if give_up else None)
            else:
                later, steps = self._engine.traces(batch)
                traces += steps
            worst = _worst(some_rows(outcome, rows), standard.bounds, later, bounds, repeats.done)
            passes = ~standard.violation(worst).any(axis=1)
            halted = passes & (later.reached < bounds.must_reach)
            worst.reached[halted] = standard.bounds.must_reach - 1
            for whole, part in zip(outcome.arrays(), worst.arrays(), strict=True):
                whole[rows] = part
            repeats.enter(later, self._goes_on(worst))
            periods[rows] += 1
        return periods


def _worst(first: Outcome, own: Bounds, later: Outcome, bounds: Bounds, done: int) -> Outcome:
    """The worse of two periods, with the later one's margins counted from the first one's limits."""
    worst = {}
    for side in (*SERVICE, SUCTION, PUMP_FLOW, PUMP_LIFT, EMPTY_OUTFLOW, SHORTFALL):
        shift = getattr(own, side.limit) - getattr(bounds, side.limit)  # NaN without a limit
        worst[side.value] = side.worse(getattr(first, side.value), getattr(later, side.value) + shift)
    kept = ~bounds.may_empty
    return replace(
        first,
        **worst,
        cut_off=np.where(later.cut_off > bounds.cut_off, own.cut_off + later.cut_off, first.cut_off),
        level_low=np.where(kept, np.minimum(first.level_low, later.level_low), first.level_low),
        empty_at=np.where(
            kept, np.minimum(first.empty_at, later.empty_at + done * own.duration), first.empty_at
        ),
    )
