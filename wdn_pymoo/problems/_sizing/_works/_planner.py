"""The two halves of mending a plan: add jobs where the head is lost, and take away what is not needed."""

from bisect import bisect
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from wdn_pymoo.algorithms import Effort
from wdn_pymoo.modelling import SolvedFires
from wdn_pymoo.problems._sizing._works._fire_needs import RESERVE, Exposure, Watch, fire_stakes
from wdn_pymoo.problems._sizing._works._menu import Menu
from wdn_pymoo.problems._sizing._works._service import ServiceMargins
from wdn_pymoo.problems._sizing._works._sites import joined

_STRIDE = 0.7  # of the harm is left when the fires are solved again
_TIGHT = 1.5  # m of margin that make a fire 1/e as worth easing
_VENTURE_NOISE = 0.7  # on the log of what a fire, and a job, is worth
SOFT, HARD = 10.0, 1e3  # m, for a planner's softness
_FIRES_AT_ONCE, _LEADS = 64, 48  # failing fires, and variables, that one step weighs
_TRIALS, _SLOW_TRIALS = 64, 16  # designs that one step solves for the service
_STALLS, _FIRST_STALLS = 3, 7  # steps without progress that end a repair: with a goal, and with none
_DOUBT = 0.02  # the factor on the promise of a variable whose last trial made things worse
_BULGE = 2.0  # the factor on the cost of a main that would be larger than all that meet it
_ROUNDS, _FIRST_ROUNDS = 4, 12  # of fires and service in turn, which may undo each other; likewise
_NEARLY_AS_GOOD = 0.6  # of the best trial's value, from which another is taken with it


class Spent(Exception):
    """The effort is used up."""


@dataclass
class Planner:
    """One thread's means to mend plans.

    Attributes
    ----------
    bias
        By variable and option: a factor on the cost of choosing it. Infinity bars it.
    bulge
        Likewise for any main that would bulge.
    softness
        m. A shortfall beyond this counts ever less, which favours finishing the fires that nearly hold.
    ceiling, goal
        The costs above which a plan is given up: while it is repaired, and once it has been trimmed.
    origin
        A plan whose period stands in for that of the next design to be repaired, while fires fail in it.
    trail
        Each design that was reached by adding a job.
    """

    menu: Menu
    service: ServiceMargins | None
    watch: Watch | None
    effort: Effort
    bias: np.ndarray | float = 1.0
    bulge: float = _BULGE
    softness: float = HARD
    ceiling: float = np.inf
    goal: float = np.inf
    origin: np.ndarray | None = None
    trail: list[np.ndarray] = field(default_factory=list)

    def _take(self, designs: int) -> None:
        if not self.effort.take(designs):
            raise Spent

    def mend(self, x: np.ndarray, near: int | None = None, kept: int = -1) -> np.ndarray | None:
        """A plan from ``x`` that holds at the active hydrants and has nothing to spare; None if it is stuck.

        Where designs are slow to solve, only jobs ``near`` a variable are tried for savings. The job at
        ``kept`` is spared until the others have been.
        """
        best = None
        while (repaired := self.repair(x)) is not None:
            if (
                best is not None
                and repaired is not best
                and self.menu.price(repaired) >= self.menu.price(best)
            ):
                break
            best = repaired
            x = self.trim(best, near, kept)
            if self.menu.price(x) > self.goal:
                return None
            if x is best and kept < 0:
                break
            kept = -1
        return best

    def with_fewer_sites(self, x: np.ndarray | None, near: int | None = None) -> np.ndarray | None:
        """A mended plan, with its sites joined where that pays."""
        if x is None or not self.menu.site_cost or (longer := joined(self.menu, x)) is x:
            return x
        y = self.mend(longer, near)
        return x if y is None or self.menu.built_price(y) > self.menu.built_price(x) else y

    def first_plan(self, beginnings: Iterable[np.ndarray]) -> np.ndarray | None:
        """A plan that holds at every hydrant, from the first of some designs that leads to one in time."""
        with suppress(Spent):
            for x in beginnings:
                plan = self.complete(self.mend(x), self.mend)
                if (fewer := self.with_fewer_sites(plan)) is not plan:
                    plan = self.complete(fewer, self.mend)
                if plan is not None:
                    return plan
        return None

    def built(self, x: np.ndarray | None) -> np.ndarray | None:
        """A draft that holds at every hydrant as a plan that does, with its bulges carried on."""
        while x is not None and ((built := self.menu.mains.as_built(x)) != x).any():
            most = 1.1 * self.menu.price(built)
            own = replace(self, ceiling=most, goal=most)
            x = own.complete(own.repair(built), own.repair)
        return x

    def can_serve(self, x: np.ndarray) -> bool:
        """Whether adding jobs to a design makes it hold in time."""
        with suppress(Spent):
            return self.complete(self.repair(x), self.repair) is not None
        return False

    def complete(
        self, x: np.ndarray | None, again: Callable[[np.ndarray], np.ndarray | None], share: float = 0.2
    ) -> np.ndarray | None:
        """Mend or repair a plan ``again``, until all fires and periods hold. Each turn minds more of them."""
        while x is not None:
            self._take(1)
            if not ((self.watch and self.watch.admit(x, share)) or (self.service and self.service.admit(x))):
                break
            x = again(x)
        return x

    def repair(self, x: np.ndarray) -> np.ndarray | None:
        """Add jobs until the service and the active fires hold. None if no job helps."""
        needed = np.zeros(len(x), dtype=bool)  # jobs that a fire asked for once the service held
        for turn in range(_ROUNDS if self.goal < np.inf else _FIRST_ROUNDS):
            if (served := self._serve_fires(x)) is None:
                return None
            if turn:
                needed |= served != x
            # Rather than undo what the fires ask for again and again, first try to shrink nothing.
            both = self._serve(served, served > 0) if turn else None
            if both is None and (both := self._serve(served, needed)) is None:
                return None
            if both is served or self.watch is None:
                return both
            x = both
        return None

    def venture(self, x: np.ndarray) -> tuple[int, int] | None:
        """A job that nothing needs yet, but that eases many of the tightest fires for its cost."""
        menu, watch, rng = self.menu, self.watch, self.effort.rng
        if watch is None or not len(watch.active):
            return None
        self._take(1)
        worth = np.exp(
            -np.maximum(watch.sweep(x).margin, 0) / _TIGHT
            + _VENTURE_NOISE * rng.normal(size=len(watch.active))
        )
        stake = worth @ np.minimum(watch.stakes(menu, x), 10)
        value = stake[:, None] * np.maximum(menu.relief(x, menu.rows), 0) / self._extra_cost(x, menu.rows)
        value *= np.exp(_VENTURE_NOISE * rng.normal(size=(len(x), 1)))
        variable, option = np.unravel_index(value.argmax(), value.shape)
        return (int(variable), int(option)) if value[variable, option] > 0 else None

    def _extra_cost(self, x: np.ndarray, variables: np.ndarray) -> np.ndarray:
        """By variable and option, with the bias. Infinite for what is not on offer."""
        menu = self.menu
        extra = np.maximum(menu.cost[variables] - menu.cost[variables, x[variables], None], 1e-9)
        if menu.site_cost:
            begins = (x[variables] == 0) * (1 - menu.is_at_site(x, variables))
            extra = np.maximum(extra + menu.site_cost * np.maximum(begins, -0.3)[:, None], 0.3 * extra)
        if menu.mains.has_rules:
            extra = extra * np.where(menu.mains.would_bulge(x, variables), self.bulge, 1)
        bias = self.bias if isinstance(self.bias, float) else self.bias[variables]
        return np.where(menu.offered[variables], extra * bias, np.inf)

    def _harm(self, shortfall: np.ndarray) -> np.ndarray:
        return -1 / np.sqrt(1 + np.maximum(shortfall, 0) / self.softness)

    def _serve_fires(self, x: np.ndarray) -> np.ndarray | None:
        if (watch := self.watch) is None:
            return x
        solver, everyone = watch.solver, np.arange(len(watch.active))
        fires, origin, self.origin = everyone, self.origin, None
        if origin is not None:
            states, burning = watch.states(origin), solver.fires.only(watch.active)
            solved = solver.solve(x[None], 0, states, fires, burning.nodes, burning.flows, keep=True)
        if origin is None or (solved.margin >= RESERVE).all():
            solved, states = watch.sweep(x), watch.states(x)
        while len(rows := np.flatnonzero(solved.margin < RESERVE)):
            self._take(1)
            failing = fires[rows]
            if len(rows) > _FIRES_AT_ONCE:
                rows = self.effort.rng.choice(rows, _FIRES_AT_ONCE, replace=False)
            solved = SolvedFires(*(part[rows] for part in solved))
            stake = fire_stakes(solver, self.menu, x, watch.active[fires[rows]], states[fires[rows]], solved)
            better = self._add_jobs(x, stake, 2 * RESERVE - solved.margin)
            if better is None or self.menu.price(better) > self.ceiling:
                return None
            x, fires, burning = better, failing, solver.fires.only(watch.active[failing])
            solved = solver.solve(x[None], 0, states, fires, burning.nodes, burning.flows, keep=True)
            # A job can also draw water away from another fire, and changes the period and its states.
            if (solved.margin >= RESERVE).all():
                fires, solved, states = everyone, watch.sweep(x), watch.states(x)
        return x

    def _add_jobs(self, x: np.ndarray, stake: np.ndarray, short: np.ndarray) -> np.ndarray | None:
        """Add the jobs that promise most for their cost: one, or more while many fires are left."""
        menu, start, stake = self.menu, x, np.maximum(stake, 0)
        leads = np.flatnonzero((stake > 1e-3 * np.minimum(short, 10)[:, None]).any(axis=0))
        relief, cost = np.maximum(menu.relief(x, leads), 0), self._extra_cost(x, leads)
        stake, whole = stake[:, leads], self._harm(short)
        promise = (relief / cost).max(axis=1, initial=0)
        left = np.ones(len(leads), dtype=bool)
        for _ in range(1 + len(short) // 6):
            harm = self._harm(short)
            rough = (harm[:, None] - self._harm(short[:, None] - stake)).sum(axis=0) * promise * left
            top = np.argsort(-rough, kind="stable")[: min(_LEADS, (rough > 0).sum())]
            after = short[:, None, None] - stake[:, top, None] * relief[top]
            value = (harm[:, None, None] - self._harm(after)).sum(axis=0) / cost[top]
            if value.max(initial=0) <= 0:
                break
            place, option = np.unravel_index(value.argmax(), value.shape)
            x, short = x.copy(), after[:, place, option]
            x[leads[top[place]]] = option
            levelled = menu.mains.levelled(x)
            left &= (levelled == x)[leads]
            left[top[place]] = False
            x = levelled
            self.trail.append(x)
            if (self._harm(short) + 1).sum() < _STRIDE * (whole + 1).sum():
                break
        return None if x is start else x

    def _serve(self, x: np.ndarray, needed: np.ndarray) -> np.ndarray | None:
        """Add the job that does most for its cost, until the service holds.

        Controls make tanks answer in jumps: one that is spared a little may no longer call its pump in time.
        At such an edge the most promising jobs all do harm, so each stall looks further down the list.
        """
        if (service := self.service) is None:
            return x
        self._take(1)
        menu, miss, stalls, rng = self.menu, service.miss(x[None])[0], 0, self.effort.rng
        trust, most_stalls = np.ones(len(x)), _STALLS if self.goal < np.inf else _FIRST_STALLS
        while miss > 0:
            variables, options = self._leads(service, x, stalls, needed, trust)
            X = menu.with_each(x, variables, options)
            extra = self._extra_cost(x, variables)[np.arange(len(X)), options]
            if stalls > 1:
                leaps = self._leaps(x, variables, options)
                X = np.vstack([X, leaps])
                extra = np.r_[extra, [max(menu.price(y) - menu.price(x), 1e-9) for y in leaps]]
            extra = np.maximum(extra + 0.5 * (menu.rules_cost(X) - menu.rules_cost(x[None])), 0.3 * extra)
            self._take(len(X) + 1)
            misses = service.miss(X) if len(X) else np.empty(0)
            power = 1.0 if rng.random() < 0.5 else 0.5
            value = (miss**power - misses**power) / extra
            value[misses > miss * (1 - 1e-4)] = 0
            trust = trust**0.9
            trust[variables[misses[: len(variables)] >= miss]] *= _DOUBT
            if value.max(initial=0) > 0:
                if not stalls and menu.price(x) + 0.7 * miss**power / value.max() > self.ceiling:
                    return None  # later jobs will buy less for their cost
                x, miss = self._best_together(x, miss, X, misses, value)
                stalls = 0
                self.trail.append(x)
            else:
                stalls += 1
            if stalls >= most_stalls or menu.price(x) > self.ceiling:
                return None
        return x

    def _best_together(
        self, x: np.ndarray, miss: float, X: np.ndarray, misses: np.ndarray, value: np.ndarray
    ) -> tuple[np.ndarray, float]:
        """The best of some trials and its miss; with those that are nearly as good, if their gains add up."""
        assert self.service is not None
        best, *others = np.argsort(-value, kind="stable")[: (value >= _NEARLY_AS_GOOD * value.max()).sum()]
        y, hoped = X[best].copy(), misses[best]
        for row in others:
            if (y == x)[X[row] != x].all() and (left := hoped - (miss - misses[row])) > 0.3 * miss:
                y, hoped = np.where(X[row] != x, X[row], y), left
        if hoped < misses[best]:
            self._take(1)
            y = self.menu.mains.levelled(y)
            if (found := self.service.miss(y[None])[0]) < hoped + 0.3 * (misses[best] - hoped):
                return y, found
        return X[best], misses[best]

    def _leaps(self, x: np.ndarray, variables: np.ndarray, options: np.ndarray) -> np.ndarray:
        """Drafts with the first 2, 4, 8 and so on of some changes, which may get over an edge together."""
        counts = 2 ** np.arange(1, len(variables).bit_length())
        X = np.tile(x, (len(counts), 1))
        for y, count in zip(X, counts, strict=True):
            np.maximum.at(y, variables[:count], options[:count].astype(y.dtype))
        return self.menu.mains.levelled(X)

    def _leads(
        self, service: ServiceMargins, x: np.ndarray, stalls: int, needed: np.ndarray, trust: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Changes that are worth a solve and shrink no ``needed`` job. After ``stalls``, less likely ones."""
        menu, rng = self.menu, self.effort.rng
        count = (_SLOW_TRIALS if service.is_slow else _TRIALS) << max(stalls - _STALLS + 1, 0)
        stake, short = service.stake(x, controls=rng.random() < 0.5)
        size = np.abs(stake) + 1e-9 * stalls
        variables = np.flatnonzero(size > 1e-6 * size.max())
        gain = stake[variables, None] * menu.relief(x, variables, np.exp(rng.normal()))
        shrinks = menu.capacity[variables] < menu.capacity[variables, x[variables], None]
        cost = np.maximum(self._extra_cost(x, variables), 0.02 * menu.cost[variables, x[variables], None])
        if stalls:  # and against the slope, at the cost of making up for it
            cost = np.where(shrinks & (gain < 0), menu.cost[variables, x[variables], None] + 1e-9, cost)
            gain = np.where(gain > 0, gain, -0.1 * gain) + 1e-9
        value = np.minimum(gain, max(2 * short, 1e-3)) / cost * trust[variables, None]
        value *= np.exp((0.2 + 0.3 * stalls) * rng.normal(size=gain.shape))
        value[np.arange(len(variables)), x[variables]] = 0
        value[(menu.capacity[variables] < menu.capacity[variables, :1]) & menu.optional[variables, None]] = 0
        value[needed[variables, None] & shrinks] = 0
        rank = np.argsort(np.argsort(-value, axis=1), axis=1)
        value *= 0.5**rank  # so that one pipe's sizes do not take all the trials
        best = np.argsort(-value, axis=None, kind="stable")[: min(count, (value > 0).sum())]
        places, options = np.unravel_index(best, value.shape)
        return variables[places], options

    def _serves_fires(self, x: np.ndarray) -> bool:
        self._take(1)
        return self.watch is None or bool((self.watch.sweep(x).margin >= RESERVE).all())

    def trim(self, x: np.ndarray, near: int | None, kept: int = -1) -> np.ndarray:
        """Drop or shrink jobs of a plan that holds, each once. ``x`` itself if none can be."""
        menu, watch, rng = self.menu, self.watch, self.effort.rng
        jobs = menu.jobs(x)
        jobs = jobs[jobs != kept]
        if near is not None and self.service is not None and self.service.is_slow:
            jobs = menu.nearest(near, jobs)[:_SLOW_TRIALS]
        dropped = jobs[menu.optional[jobs] & (menu.lower[jobs, x[jobs]] > 0)]
        variables = np.concatenate([dropped, jobs])
        options = np.concatenate([0 * dropped, menu.lower[jobs, x[jobs]]])
        saving = menu.cost[variables, x[variables]] - menu.cost[variables, options]
        moves = np.argsort(-saving * np.exp(0.2 * rng.normal(size=len(saving))), kind="stable")
        fires = None
        if watch is not None and len(watch.active) and len(moves):
            self._take(1)
            fires = Exposure(watch, menu, x, variables, options)
            moves = fires.likely(moves, rng)
        X = menu.savings(x, variables[moves], options[moves])
        rows = np.array([row for row, y in enumerate(X) if menu.saves(x, y)], dtype=int)
        if fires is not None and len(rows):
            self._take(len(rows))
            rows = rows[fires.sifted(moves[rows], X[rows])]
        if self.service is not None and len(rows) > 1:
            self._take(len(rows))
            rows = rows[self.service.miss(X[rows]) == 0]
        steps, taken = [x], list[int]()
        for row in rows:
            shrunk = np.flatnonzero(X[row] != x)
            y = steps[-1].copy()
            y[shrunk] = X[row, shrunk]
            if (steps[-1][shrunk] == x[shrunk]).all() and menu.saves(steps[-1], y):
                self._take(1)
                if fires is None or fires.allow(int(moves[row]), y, shrunk):
                    steps.append(y)
                    taken.append(int(moves[row]))
        while fires is not None and len(steps) > 1 and not self._serves_fires(steps[-1]):
            # A saving has changed the period, which they were tried without.
            first = bisect(
                range(len(steps) - 1), False, lo=1, key=lambda at: not self._serves_fires(steps[at])
            )
            fires.distrust(taken.pop(first - 1))
            undone = steps[first] != steps[first - 1]
            steps = [*steps[:first], *(np.where(undone, x, y) for y in steps[first + 1 :])]
        if self.service is not None and len(steps) > 1:
            self._take(len(steps) - 1)
            holding = np.flatnonzero(self.service.miss(np.array(steps[1:])) == 0)
            return steps[holding.max(initial=-1) + 1]
        return steps[-1]
