"""All decisions at once, in a town whose period is too dear for blind moves.

It starts from an engineer's plan: the steepest mains enlarged, pumps in step with their tanks, and valves on
the zones with pressure to spare. Each further step is one that the design's own hydraulics suggest. A design
may fail on the way, at a price that rises for as long as it does.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from wdn_pymoo.algorithms import Effort
from wdn_pymoo.heuristics import Measured, best_designs
from wdn_pymoo.hydraulics import Record
from wdn_pymoo.hydraulics._kernels import LANES
from wdn_pymoo.modelling._batch import Batch
from wdn_pymoo.modelling._evaluator import Evaluator
from wdn_pymoo.modelling.scenarios._simulation import PeriodSimulation
from wdn_pymoo.modelling.search._held import Held
from wdn_pymoo.modelling.search._moves import SliceMoves
from wdn_pymoo.modelling.works._joined import Joined
from wdn_pymoo.modelling.works.pipes._steps import PipeSteps, steepest_enlarged
from wdn_pymoo.modelling.works.pipes._variables import PipeVariables
from wdn_pymoo.modelling.works.pump_levels._triggers import Triggers
from wdn_pymoo.modelling.works.valves._search import ValveSearch
from wdn_pymoo.modelling.works.valves._valves import Valves

Step = Callable[[np.ndarray, Batch, np.random.Generator], np.ndarray]  # one slice of a solved design, changed

_DEAR = 100_000  # links times steps of a period
_SLOPES = (0.02, 0.008, 0.003)  # of head, beyond which a first plan enlarges a pipe
_PRICE, _STERNER = 2e-3, 1.06  # of a miss of 1, as a share of the objective; and its rise in a step
_RESTLESS = 0.02  # of the objective, for each as many steps as today: much switching is slow, and wears
_FIRST = 0.2  # of the effort for first designs, after which one that passes is enough
_SHARES = {PipeVariables: 3.0, Triggers: 5.0}  # of the steps; of 2 in all, for the other decisions


def is_for_descent(evaluator: Evaluator) -> bool:
    """Whether it has several decisions on a large town with tanks.

    Families of scenarios, timetables and new tanks are left to their own searches.
    """
    variables, periods = evaluator.variables, evaluator.simulations
    is_plain = all(isinstance(one, PeriodSimulation) for one in periods)
    parts = variables.parts if isinstance(variables, Joined) else []
    is_plain &= all(isinstance(one, Valves) or not one.has_own_moves for one, _ in parts)
    return len(parts) > 1 and is_plain and periods[0].cells > _DEAR and len(variables.system.tanks) > 0


class Descent:
    """``today`` is the given network's ordinary period."""

    def __init__(self, evaluator: Evaluator, today: Record) -> None:
        assert isinstance(evaluator.variables, Joined)
        self._evaluator = evaluator
        self._parts = evaluator.variables.parts
        self._today = today
        self._memory: list[list[Any]] = [[] for _ in self._parts]
        shares = np.array(
            [_SHARES.get(type(one), 1 + isinstance(one, Valves) * 3.0) for one, _ in self._parts]
        )
        is_other = np.array([type(one) not in _SHARES for one, _ in self._parts])
        shares[is_other] *= 3 / max(shares[is_other].sum(), 1)
        self._shares = shares / shares.sum()

    def _plans(self) -> np.ndarray:
        """Ever more pipes enlarged, each with no added pump and with one at each station in turn."""
        own = [one.starting_designs(self._today) for one, _ in self._parts]
        x = np.concatenate([rows[0] for rows in own])
        plans = x[None].repeat(1 + len(_SLOPES), axis=0)
        for (one, part), rows in zip(self._parts, own, strict=True):
            if isinstance(one, PipeVariables):
                plans[1:, part] = [steepest_enlarged(one, self._today, slope) for slope in _SLOPES]
            elif isinstance(one, Valves):
                plans[1:, part] = rows[-1]
            elif isinstance(one, Triggers):
                plans[1:, part] = one.staggered()
        pumped = [plans]
        for part in (part for one, part in self._parts if one.added_pumps):
            pumped.append(plans[1:].copy())
            pumped[-1][:, part.start] = 1
        return np.vstack(pumped).astype(np.int16)

    def starts(self, effort: Effort) -> np.ndarray:
        """Designs that are good in the first objective."""
        return self.improve(self._plans(), np.eye(self._evaluator.n_obj)[:1], effort, afresh=True)

    def improve(self, X: np.ndarray, weights: np.ndarray, effort: Effort, afresh: bool = False) -> np.ndarray:
        """Designs that may beat the first of these by its weights."""
        rng, found = effort.rng, list[Measured]()
        X = X.astype(np.int16) if afresh else X[:1].astype(np.int16)
        steps = self._steps(X[0])
        value, price = np.inf, 0.0
        best: Measured | None = None
        while effort.take(len(X)):
            batch = self._evaluator.solve(X, give_up=best is not None)
            violation = self._evaluator.grading(batch).sum(axis=1)
            found.append(tried := Measured(X, batch.F, violation, np.empty((len(X), 0))))
            price = price or _PRICE * np.abs(tried.F @ weights[0]).min() + 1e-9
            plain = tried.F @ weights[0]
            plain += _RESTLESS * np.abs(plain) * batch.outcome.steps / self._today.outcome.steps[0]
            values = plain + price * violation
            order = np.argsort(values)
            better = order[values[order] < value]
            joined: list[np.ndarray] = []
            if len(better):
                if best is not None:
                    for row in better[1:3]:  # other gains may add to the best one
                        joined.append(np.where(X[row] != best.X[0], X[row], (joined or [X[better[0]]])[-1]))
                best, solved = tried.rows(better[:1]), batch.one(int(better[0]))
                lowest = plain[better[0]]
            assert best is not None
            if afresh and effort.progress > _FIRST and not best.violation[0]:
                break
            price *= _STERNER if best.violation[0] else _STERNER**-0.5
            value = lowest + price * best.violation[0]
            X = np.array([*joined, *best.X.repeat(LANES - len(joined), axis=0)])
            for x in X[len(joined) :]:
                while (x == best.X[0]).all() and effort.progress < 1 and rng.random() < 0.99:
                    at = rng.choice(len(steps), p=self._shares)
                    x[self._parts[at][1]] = steps[at](x[self._parts[at][1]], solved, rng)
        return best_designs(found)

    def _steps(self, x: np.ndarray) -> list[Step]:
        steps: list[Step] = []
        for (one, part), memory in zip(self._parts, self._memory, strict=True):
            held = Held(self._evaluator, one, part, x, x[None, part], memory)
            if isinstance(one, PipeVariables):
                steps.append(PipeSteps(one, held).step)
            elif isinstance(one, Valves):
                steps.append(ValveSearch(one, held).step)
            elif isinstance(one, Triggers):
                steps.append(one.shifted)
            else:
                steps.append(partial(_moved, SliceMoves([(one, part)])))
        return steps


def _moved(moves: SliceMoves, x: np.ndarray, solved: Batch, rng: np.random.Generator) -> np.ndarray:
    return moves.move(x[None], rng.integers(2**63, size=1, dtype=np.uint64))[0]
