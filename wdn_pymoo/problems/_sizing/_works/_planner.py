"""The two halves of mending a plan: add jobs where the head is lost, and take away what is not needed."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from wdn_pymoo.algorithms import Effort
from wdn_pymoo.modelling import SolvedFires
from wdn_pymoo.problems._sizing._works._fire_needs import RESERVE, Exposure, Watch, fire_stakes
from wdn_pymoo.problems._sizing._works._menu import Menu, changed
from wdn_pymoo.problems._sizing._works._service import ServiceMargins

_STRIDE = 0.7  # of the harm is left when the fires are solved again
_TIGHT = 1.5  # m of margin that make a fire 1/e as worth easing
_VENTURE_NOISE = 0.7  # on the log of what a fire, and a job, is worth
SOFT, HARD = 10.0, 1e3  # m, for a planner's softness
_FIRES_AT_ONCE, _LEADS = 64, 48  # failing fires, and variables, that one step weighs
_TRIALS, _SLOW_TRIALS = 64, 16  # designs that one step solves for the service
_STALLS = 3  # steps without progress before the service is given up
_ROUNDS = 6  # of fires and service in turn, which may undo each other


class Spent(Exception):
    """The effort is used up."""


@dataclass
class Planner:
    """One thread's means to mend plans.

    Attributes
    ----------
    bias
        By variable and option: a factor on the cost of choosing it. Infinity bars it.
    softness
        m. A shortfall beyond this counts ever less, which favours finishing the fires that nearly hold.
    ceiling, goal
        The costs above which a plan is given up: while it is repaired, and once it has been trimmed.
    trail
        Each design that was reached by adding a job.
    """

    menu: Menu
    service: ServiceMargins | None
    watch: Watch | None
    effort: Effort
    bias: np.ndarray | float = 1.0
    softness: float = HARD
    ceiling: float = np.inf
    goal: float = np.inf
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

    def first_plan(self, beginnings: Iterable[np.ndarray]) -> np.ndarray | None:
        """A plan that holds at every hydrant, from the first of some designs that leads to one in time."""
        with suppress(Spent):
            for x in beginnings:
                if (plan := self.complete(self.mend(x), self.mend)) is not None:
                    return plan
        return None

    def can_serve(self, x: np.ndarray) -> bool:
        """Whether adding jobs to a design makes it hold in time."""
        with suppress(Spent):
            return self.complete(self.repair(x), self.repair) is not None
        return False

    def complete(
        self, x: np.ndarray | None, again: Callable[[np.ndarray], np.ndarray | None], share: float = 0.2
    ) -> np.ndarray | None:
        """Mend or repair a plan ``again``, with a share more of the fires that fail it, until none does."""
        while x is not None and self.watch is not None:
            self._take(1)
            if not self.watch.admit(x, share):
                break
            x = again(x)
        return x

    def repair(self, x: np.ndarray) -> np.ndarray | None:
        """Add jobs until the service and the active fires hold. None if no job helps."""
        needed = np.zeros(len(x), dtype=bool)  # jobs that a fire asked for once the service held
        for turn in range(_ROUNDS):
            if (served := self._serve_fires(x)) is None:
                return None
            if turn:
                needed |= served != x
            if (both := self._serve(served, needed)) is None:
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
        bias = self.bias if isinstance(self.bias, float) else self.bias[variables]
        return np.where(menu.offered[variables], extra * bias, np.inf)

    def _harm(self, shortfall: np.ndarray) -> np.ndarray:
        return -1 / np.sqrt(1 + np.maximum(shortfall, 0) / self.softness)

    def _serve_fires(self, x: np.ndarray) -> np.ndarray | None:
        if (watch := self.watch) is None:
            return x
        solver, everyone = watch.solver, np.arange(len(watch.active))
        fires, solved, states = everyone, watch.sweep(x), watch.states(x)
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
            x[leads[top[place]]], left[top[place]] = option, False
            self.trail.append(x)
            if (self._harm(short) + 1).sum() < _STRIDE * (whole + 1).sum():
                break
        return None if x is start else x

    def _serve(self, x: np.ndarray, needed: np.ndarray) -> np.ndarray | None:
        if (service := self.service) is None:
            return x
        self._take(1)
        menu, miss, stalls, rng = self.menu, service.miss(x[None])[0], 0, self.effort.rng
        while miss > 0:
            variables, options = self._leads(service, x, stalls, needed)
            self._take(len(variables) + 1)
            X = changed(x, variables, options)
            misses = service.miss(X) if len(X) else np.empty(0)
            power = 1.0 if rng.random() < 0.5 else 0.5
            value = (miss**power - misses**power) / self._extra_cost(x, variables)[np.arange(len(X)), options]
            value[misses > miss * (1 - 1e-4)] = 0
            if value.max(initial=0) > 0:
                x, miss, stalls = X[value.argmax()], misses[value.argmax()], 0
                self.trail.append(x)
            else:
                stalls += 1
            if stalls >= _STALLS or menu.price(x) > self.ceiling:
                return None
        return x

    def _leads(
        self, service: ServiceMargins, x: np.ndarray, stalls: int, needed: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Changes that are worth a solve and shrink no ``needed`` job. After ``stalls``, less likely ones."""
        menu, rng = self.menu, self.effort.rng
        count = _SLOW_TRIALS if service.is_slow else _TRIALS
        stake, short = service.stake(x, controls=rng.random() < 0.5)
        size = np.abs(stake) + 1e-9 * stalls
        variables = np.flatnonzero(size > 1e-6 * size.max())
        gain = stake[variables, None] * menu.relief(x, variables, np.exp(rng.normal()))
        if stalls:  # controls make tanks answer in jumps, and against the slope
            gain = np.abs(gain) + 1e-9
        cost = np.maximum(self._extra_cost(x, variables), 0.02 * menu.cost[variables, x[variables], None])
        value = (
            np.minimum(gain, max(2 * short, 1e-3))
            / cost
            * np.exp((0.2 + stalls) * rng.normal(size=gain.shape))
        )
        value[np.arange(len(variables)), x[variables]] = 0
        value[(menu.capacity[variables] < menu.capacity[variables, :1]) & menu.optional[variables, None]] = 0
        value[
            needed[variables, None]
            & (menu.capacity[variables] < menu.capacity[variables, x[variables], None])
        ] = 0
        rank = np.argsort(np.argsort(-value, axis=1), axis=1)
        value *= 0.5**rank  # so that one pipe's sizes do not take all the trials
        best = np.argsort(-value, axis=None, kind="stable")[: min(count, (value > 0).sum())]
        places, options = np.unravel_index(best, value.shape)
        return variables[places], options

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
            if len(moves := fires.likely(moves, rng)):
                self._take(len(moves))
                moves = fires.sifted(moves)
        if self.service is not None and len(moves) > 1:
            self._take(len(moves))
            moves = moves[self.service.miss(changed(x, variables[moves], options[moves])) == 0]
        steps = [x]
        for move in moves:
            if steps[-1][variables[move]] == x[variables[move]]:
                y = changed(steps[-1], variables[[move]], options[move])[0]
                self._take(1)
                if fires is None or fires.allow(move, y):
                    steps.append(y)
        if self.service is not None and len(steps) > 1:
            self._take(len(steps) - 1)
            holding = np.flatnonzero(self.service.miss(np.array(steps[1:])) == 0)
            return steps[holding.max(initial=-1) + 1]
        return steps[-1]
