"""Pipe works for a large network under families of scenarios, where solving every move would take too long.

Each limit that has come to bind, in one member and at one place, is a row. One factorisation of that member
tells what every move does to it. The best set of moves is solved, repaired, and kept if it is cheaper.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from wdn_pymoo.algorithms import Effort
from wdn_pymoo.heuristics import Effects, Exchange, Linearised, LocalSearch, SizeScale, Solved
from wdn_pymoo.modelling._evaluator import Evaluator
from wdn_pymoo.modelling.scenarios._family_simulation import FamilySimulation
from wdn_pymoo.modelling.search._held import Held, Stepped

_LEAST_EFFECT = 2e-3  # in a margin's unit
_RESERVE = 5e-3  # that a repair aims for
_PLACES = 6  # of a scenario that is no family, which become rows at a time
_ROWS_A_SOLVE = 32  # that count as one evaluation
_REPAIRS, _QUICK_REPAIRS = 12, 4  # steps: towards a first plan, and after a trade
_TRADES = 8  # between two checks of every member
_REBUILDS, _MOST_GONE = 8, 8  # likewise, and the works that each takes away
_STALLED = 0.99  # of the cost: trades that leave more are followed by rebuilding
_LATE = 0.9  # of the effort, after which what is left goes to the last check
_TRADE_NOISE, _REBUILD_NOISE = 0.03, 0.3  # on the log of prices
_IDLE = 6  # such checks without a saving, after which a plan is good enough
_BUDGETS = 0.02, 1.0  # of a plan's cost, that more generous ones add
_SPENDINGS = 3  # generous plans from one


class _Spent(Exception):
    """The effort is used up."""


class _Plan(NamedTuple):
    """A design under the members that are watched. ``margins`` is by scenario, then by run and limit."""

    x: np.ndarray
    cost: float
    miss: float
    margins: list[np.ndarray]
    fails_alone: bool  # in a scenario that is no family


class Planner:
    """One call's search. ``subject_of`` gives the local search that repairs what the rows do not foresee."""

    def __init__(
        self,
        held: Held,
        scale: SizeScale,
        linear: Sequence[Linearised],
        subject_of: Callable[[Held], Stepped],
        effort: Effort,
    ) -> None:
        self._scale = scale
        self._linear = linear
        self._subject_of = subject_of
        self._effort = effort
        self._rows: dict[tuple[int, int], set[int]] = {}  # the limits, by scenario and run
        self._held = held
        self._is_watching = False

    def _take(self, designs: int) -> None:
        if not self._effort.take(designs):
            raise _Spent

    def _widened(self, x: np.ndarray) -> bool:
        """Watch the members that fail a design too, and say whether there were any."""
        self._take(1)
        held, self._held = self._held, self._held.binding(x)
        return self._held is not held

    def _solved(self, x: np.ndarray) -> _Plan:
        self._take(1)
        x = self._held.variables.as_built(x[None])[0]
        batch, margins, miss, fails_alone = self._held.batch_of(x[None]), [], 0.0, False
        for index, simulation in enumerate(self._held.periods):
            miss += (own := simulation.violation(batch, False).sum())
            margins.append(by_run := batch.runs.get(simulation.name, simulation.margins_in(batch)))
            if isinstance(simulation, FamilySimulation):
                places = by_run.argmin(axis=1)[:, None].tolist()
            else:
                fails_alone |= own > 0
                critical = simulation.margins.critical(by_run[0])
                weakest = critical[np.argsort(by_run[0, critical])[:_PLACES]]
                places = [[*weakest.tolist(), *np.flatnonzero(by_run[0] < 0)[-_PLACES:].tolist()]]
            for run, limits in enumerate(places):
                self._rows.setdefault((index, run), set()).update(limits)
        return _Plan(x, float(self._held.variables.cost(x[None])[0]), miss, margins, fails_alone)

    # The linear model

    def _stakes(self, index: int, solved: Solved, margin: np.ndarray, limits: list[int]) -> list[np.ndarray]:
        """By limit and link: the margin that is lost as the log of the link's resistance rises."""
        margins, found = self._held.periods[index].margins, []
        for limit in limits:
            worth = np.zeros(len(margin))
            worth[limit] = 1
            found.append(price := self._linear[index].prices(solved, margins.load(solved, worth)))
            if len(margins.fast):
                price[margins.fast] += margins.speed_prices(margin, worth)
        return found

    def _effects(self, x: np.ndarray, stakes: np.ndarray, shares: np.ndarray) -> Effects:
        """Every move that saves something or matters. ``stakes`` and ``shares`` are by row and link."""
        scale = self._scale
        stake, share = (scale.bundles @ by_link.T for by_link in (stakes, shares))
        now = scale.capacity[scale.rows, x][:, None]
        ratio = np.divide(scale.capacity, now, np.ones(scale.capacity.shape), where=now > 0)
        cost = scale.cost - scale.cost[scale.rows, x][:, None]
        is_move = (np.arange(cost.shape[1]) < scale.counts[:, None]) & (now > 0)
        is_move &= (cost < 0) | (ratio > 1)
        most = np.maximum(ratio.min(axis=1, where=is_move, initial=1), 1e-3) ** -scale.exponent
        variable, row = np.nonzero(np.abs(stake) * most[:, None] > _LEAST_EFFECT)
        part = np.clip(share[variable, row], 1e-6, 1)[:, None]
        growth = (np.maximum(1 + part * (ratio[variable] - 1), 1e-3) ** -scale.exponent - 1) / part
        change = -stake[variable, row, None] * growth
        entry, option = np.nonzero(is_move[variable] & (np.abs(change) > _LEAST_EFFECT))
        is_kept = is_move & (cost < 0)
        is_kept[variable[entry], option] = True
        column = (np.cumsum(is_kept) - 1).reshape(is_kept.shape)[variable[entry], option]
        matrix = sparse.csc_array((change[entry, option], (row[entry], column)), (len(stakes), is_kept.sum()))
        variable, option = np.nonzero(is_kept)
        return Effects(variable, option, cost[is_kept], matrix)

    def _model(self, plan: _Plan, within: float = np.inf) -> tuple[Effects, list[tuple[int, int, int]]]:
        """What each move does to the rows whose margin is ``within`` so much, and which those are."""
        batch, stakes, shares, rows = self._held.batch_of(plan.x[None]), [], [], []
        for index, (simulation, margins) in enumerate(zip(self._held.periods, plan.margins, strict=True)):
            wanted = {
                run: limits
                for run, margin in enumerate(margins)
                if (limits := [one for one in sorted(self._rows[index, run]) if margin[one] < within])
            }
            if not wanted:
                continue
            self._take(1 + len(wanted) // _ROWS_A_SOLVE)
            if isinstance(simulation, FamilySimulation):
                solutions = simulation.solutions(batch, np.array(list(wanted)))
            else:
                solutions = [simulation.observe(batch)[0][0]]
            for solved, (run, limits) in zip(solutions, wanted.items(), strict=True):
                stakes += self._stakes(index, solved, margins[run], limits)
                shares += [self._linear[index].shares(solved, solved.busiest)[0]] * len(limits)
                rows += [(index, run, limit) for limit in limits]
        width = len(rows), self._scale.bundles.shape[1]
        return self._effects(plan.x, np.reshape(stakes, width), np.reshape(shares, width)), rows

    @staticmethod
    def _margins(plan: _Plan, rows: list[tuple[int, int, int]]) -> np.ndarray:
        return np.array([plan.margins[index][run, limit] for index, run, limit in rows], dtype=float)

    # Steps

    def _repaired(self, plan: _Plan, steps: int, ceiling: float = np.inf, noise: float = 0.0) -> _Plan:
        """Buy what does most for the broken limits, until the plan holds or costs more than ``ceiling``."""
        for step in range(steps):
            if not plan.miss or plan.cost > ceiling:
                break
            x = plan.x
            if not (plan.fails_alone and step % 2):
                effects, rows = self._model(plan, within=0 if step % 3 < 2 else 1)
                margin = self._margins(plan, rows)
                aim = margin * (1 + 0.1 * step * (margin < 0)) - _RESERVE * (margin < 0)
                x = self._exchange(plan, effects, noise).combined(x, aim) if rows else x
            if plan.fails_alone and (x == plan.x).all():
                x = self._mended_alone(x)
            plan = self._solved(x)
        return plan

    def _mended_alone(self, x: np.ndarray) -> np.ndarray:
        """Controls make tanks answer in jumps, so moves are solved for the scenarios that are no families."""
        old = self._held.evaluator
        single = [one for one in old.simulations if not isinstance(one, FamilySimulation)]
        held = replace(
            self._held, evaluator=Evaluator(old.variables, single, {}, 1, old.grading, old.threads)
        )
        subject = self._subject_of(held)
        return (
            LocalSearch(subject, np.zeros(1), []).mend(subject.measure(x[None]), self._effort.part(0.2)).X[0]
        )

    def _completed(self, plan: _Plan) -> _Plan:
        """Repaired until no member fails, if that can be done."""
        while not (plan := self._repaired(plan, _REPAIRS)).miss and self._widened(plan.x):
            plan = self._solved(plan.x)
        return plan

    def _traded(self, plan: _Plan, trades: int) -> _Plan:
        """The cheapest that some trades give, under the members that are watched."""
        rng, model = self._effort.rng, None
        for _ in range(trades):
            effects, rows = model = model or self._model(plan)
            exchange = self._exchange(plan, effects, _TRADE_NOISE)
            x = exchange.combined(plan.x, self._margins(plan, rows), rng.choice([0.3, 1.0]), 1.0)
            if (x == plan.x).all():
                break
            other = self._repaired(self._solved(x), _QUICK_REPAIRS, plan.cost)
            if not other.miss and other.cost < plan.cost:
                plan, model = other, None
        return plan

    def _exchange(self, plan: _Plan, effects: Effects, noise: float) -> Exchange:
        """With each variable's prices a little off, so that it does not always choose alike."""
        factor = np.exp(noise * self._effort.rng.standard_normal(len(plan.x)))[effects.variable]
        return Exchange(plan.x, effects._replace(cost=effects.cost * factor), self._effort.rng)

    def _rebuilt(self, plan: _Plan) -> _Plan:
        """Take away the works that serve one limit, and meet it afresh. The cheaper of the two plans."""
        rng, scale = self._effort.rng, self._scale
        effects, _ = self._model(plan)
        savings = np.flatnonzero((effects.cost < 0) & (effects.option == scale.option[effects.variable, 0]))
        harm = -effects.margins[:, savings].toarray().clip(max=0)
        if not harm.any():
            return plan
        first = rng.choice(len(savings), p=effects.cost[savings] / effects.cost[savings].sum())
        alike = (harm > 0).T @ (harm[:, first] / max(harm[:, first].sum(), 1e-12))
        gone = savings[
            np.argsort(-alike * rng.uniform(0.5, 1, len(alike)))[: rng.integers(1, _MOST_GONE + 1)]
        ]
        x = plan.x.copy()
        x[effects.variable[gone]] = effects.option[gone]
        other = self._repaired(self._solved(x), _QUICK_REPAIRS, noise=_REBUILD_NOISE)
        other = other if other.miss else self._traded(other, 2)
        return other if not other.miss and other.cost < plan.cost else plan

    def _begun(self, x: np.ndarray) -> _Plan:
        """The works are for the members that fail without them, so those are watched from the start."""
        if not self._is_watching:
            self._is_watching = self._widened(np.where(self._scale.cost[:, 0] == 0, 0, x).astype(x.dtype))
        return self._solved(x)

    def cheapest(self, x: np.ndarray) -> np.ndarray:
        """Rows: the two cheapest plans from ``x`` that hold under every member; or else the closest."""
        found, idle = [x], 0
        with suppress(_Spent):
            plan, least = self._completed(self._begun(x)), np.inf
            while idle < _IDLE:
                idle += 1
                if not plan.miss and plan.cost < least:
                    found, least, idle = [plan.x, *found[: int(least < np.inf)]], plan.cost, 0
                elif least == np.inf:
                    found = [plan.x]
                other = plan if plan.miss else self._traded(plan, _TRADES)
                for _ in range(_REBUILDS if not plan.miss and other.cost > _STALLED * plan.cost else 0):
                    other = other if self._effort.progress > _LATE else self._rebuilt(other)
                if other is not plan or plan.miss:
                    other = self._completed(other)
                    plan = other if plan.miss or not other.miss else plan
        return np.array(found)

    def generous(self, x: np.ndarray) -> np.ndarray:
        """Rows: plans that add to ``x`` what buys most pressure, on average and where it is least."""
        found, rng, scale = [], self._effort.rng, self._scale
        with suppress(_Spent):
            plan = self._begun(x)
            for budget in np.sort(np.geomspace(*_BUDGETS, 99)[rng.choice(99, _SPENDINGS)]):
                effects, rows = self._model(plan)
                worth = 1 / (np.maximum(self._margins(plan, rows), 0) + 3)
                gains = [(effects, worth / worth.sum()), (self._service(plan), np.ones(1))]
                merit = np.zeros(scale.cost.shape)
                for (own, weights), part in zip(gains, rng.dirichlet([0.5, 0.5]), strict=True):
                    gain = weights @ own.margins
                    gain *= part / max(gain.max(initial=0), 1e-12)
                    merit[own.variable, own.option] += np.where(
                        own.cost > 0, gain / (np.abs(own.cost) + 1e-9), 0
                    )
                order = np.argsort(-merit.max(axis=1))[: np.count_nonzero(merit.max(axis=1) > 0)]
                option = merit.argmax(axis=1)[order]
                spent = np.cumsum(scale.cost[order, option] - scale.cost[order, plan.x[order]])
                count = 1 + spent.searchsorted(budget * max(plan.cost, 0.01 * scale.stake))
                x = plan.x.copy()
                x[order[:count]] = option[:count]
                if not (other := self._repaired(self._solved(x), _QUICK_REPAIRS)).miss:
                    found.append((plan := other).x)
        return np.array(found, dtype=x.dtype).reshape(-1, len(x))

    def _service(self, plan: _Plan) -> Effects:
        """What each move does to the first scenario's mean pressure, by demand at its busiest step."""
        solved = self._held.periods[0].observe(self._held.batch_of(plan.x[None]))[0][0]
        step, linear = solved.busiest, self._linear[0]
        moment = Solved(solved.head[[step]], solved.flow[[step]], solved.demand[[step]])
        load = np.maximum(moment.demand, 0) * (linear.matrix.place >= 0)
        stakes = linear.prices(moment, 100 * load / max(load.sum(), 1e-12))
        return self._effects(plan.x, stakes[None], linear.shares(moment, 0)[0][None])
