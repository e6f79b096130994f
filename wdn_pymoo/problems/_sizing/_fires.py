"""Fire flow in pipe sizing: as a limit, as an objective, and as a table for one design."""

import copy
from functools import cached_property
from typing import Self

import numpy as np

from wdn_pymoo._io.shown_units import figure
from wdn_pymoo.hydraulics import clock
from wdn_pymoo.modelling import (
    TIME,
    Batch,
    Evaluator,
    Fires,
    FireSolver,
    HydrantMargins,
    Simulation,
    is_worth_bounding,
    missing_flow,
    named,
    verdict,
    worst_moments,
)

_LINEAR = 20.0  # m of shortfall, beyond which it counts ever less
_FIRST_STAGES = (8, 40)  # hydrants, after which a design that has failed is given up
_KEPT = 64  # designs whose margins in EPANET are remembered


def graded_shortfall(shortfall: np.ndarray) -> np.ndarray:
    """A shortfall in m as it counts: a dead end at -500 m must not drown the rest."""
    return _LINEAR * np.log1p(np.maximum(shortfall, 0) / _LINEAR)


class SizedFires(Simulation):
    """The fires of a sizing problem: for the search, or as EPANET confirms them.

    Attributes
    ----------
    solver
        It does not watch junctions that lack the fire pressure in every design.
    asked
        The fires as the user gave them, by which the chosen design is judged.
    served
        The hydrants that a design must serve, those likeliest to fail first.
    column
        That of the missing fire flow in ``F``, if it is an objective and so no limit.
    """

    name = "fires"

    def __init__(
        self, solver: FireSolver, asked: Fires, served: np.ndarray, column: int | None, after: Evaluator
    ) -> None:
        self.solver = solver
        self.asked = asked
        self.served = served
        self.column = column
        self.engine_name = after.slowest.engine_name
        self.reason = after.slowest.reason
        self.cells = sum(one.cells for one in after.simulations) + len(solver.system.link_ids) * len(served)
        self._confirms = False

    @cached_property
    def _verdicts(self) -> dict[bytes, HydrantMargins]:
        return {}

    def in_epanet(self) -> Self:
        other = copy.copy(self)
        other._confirms = True
        other._verdicts = self._verdicts
        return other

    def rows_per_task(self, count: int) -> int:
        return count  # the solver spreads the hydrants

    def violation(self, batch: Batch, give_up: bool) -> np.ndarray:
        failed = batch.failed if give_up else None
        if self.column is None:
            return self._shortfalls(batch.X, failed)[:, None]
        batch.F[:, self.column] = self._missing(batch.X, failed)
        return np.zeros((len(batch.X), 1))

    def _verdict(self, x: np.ndarray) -> HydrantMargins:
        if (found := self._verdicts.get(key := x.tobytes())) is None:
            found = verdict(self.solver, x, self.solver.fires.only(self.served))
            if len(self._verdicts) < _KEPT:
                self._verdicts[key] = found
        return found

    def _shortfall(self, X: np.ndarray, hydrants: np.ndarray, hastily: bool = False) -> np.ndarray:
        """By design: graded_shortfall, and summed over some hydrants."""
        solver, fires = self.solver, self.solver.fires.only(hydrants)
        if solver.states.fixed is not None and not is_worth_bounding(solver, len(hydrants)):
            return self._shortfall_at_peak(X, hydrants)
        return np.array(
            [graded_shortfall(-worst_moments(solver, x, fires, 0.0, hastily=hastily).margin).sum() for x in X]
        )

    def _shortfall_at_peak(self, X: np.ndarray, hydrants: np.ndarray) -> np.ndarray:
        """Likewise, without running any period."""
        solver, fires, count = self.solver, self.solver.fires.only(hydrants), len(X)
        cases = np.tile(fires.nodes, count), np.tile(fires.flows, count)
        margin = solver.solve(X, np.arange(count).repeat(len(fires)), solver.states.at_peak, 0, *cases).margin
        return graded_shortfall(-margin).reshape(count, len(fires)).sum(axis=1)

    def _shortfalls(self, X: np.ndarray, failed: np.ndarray | None) -> np.ndarray:
        """The graded shortfalls of each design's fires, summed.

        With ``failed``, a mask of the designs that break other limits, the hydrants are taken in stages, and
        a design that has failed gets no further.
        """
        if self._confirms:
            return np.array([graded_shortfall(-self._verdict(x).margin).sum() for x in X])
        if failed is None:
            return np.array([self._shortfall(x[None], self.served)[0] for x in X])
        stages = [hydrants for hydrants in np.split(self.served, _FIRST_STAGES) if len(hydrants)]
        total = np.zeros(len(X))
        if stages:
            total[failed] = self._shortfall_at_peak(X[failed], stages[0])  # their periods may never end
        for hydrants in stages:
            rows = np.flatnonzero(~failed & (total == 0))
            total[rows] = self._shortfall(X[rows], hydrants, hastily=True)
        return total

    def _missing(self, X: np.ndarray, failed: np.ndarray | None) -> np.ndarray:
        """L/s that each design's hydrants lack. One that has ``failed`` is said to lack it all."""
        solver = self.solver.in_epanet() if self._confirms else self.solver
        flows = np.full(len(X), solver.fires.flows.sum())
        for row in range(len(X)) if failed is None else np.flatnonzero(~failed):
            flows[row] = missing_flow(solver, X[row])
        return 1000 * flows

    def violations(self, x: np.ndarray) -> list[str]:
        """A sentence, if one design fails a hydrant that it must serve."""
        margin, states, _, solver = self._verdict(x)
        failing = np.argsort(margin, kind="stable")[: (margin < 0).sum()]
        if not len(failing):
            return []
        system, fires, state = solver.system, solver.fires.only(self.served[failing]), states[failing[:1]]
        ids = np.array(system.node_ids)
        words = f"The fire flow is missed at {named('hydrant', ids[fires.nodes])}"
        when = f" at {clock(state[0, TIME])}" if system.varies else ""
        if -margin.min() > 1e6:
            return [f"{words}: no water arrives{when}, or the hydraulics do not converge."]
        (limit,) = solver.solve(x[None], 0, state, 0, fires.nodes[:1], fires.flows[:1]).limit
        needed = fires.residuals[0] if limit == fires.nodes[0] else fires.pressure
        miss = figure(-margin.min(), "pressure", "") + " under " + figure(needed, "pressure")
        return [f"{words}: junction {ids[limit]} falls " + miss + f"{when}."]
