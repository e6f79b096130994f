"""The annealing itself, on arrays: chains that share one archive and one schedule."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from wdn_pymoo.algorithms._amosa._archive import representatives, successors, undominated
from wdn_pymoo.algorithms._amosa._scouts import Scouts
from wdn_pymoo.algorithms._amosa._space import Space
from wdn_pymoo.algorithms._amosa._verdict import CANDIDATE, STAY, Verdict, blank_verdict, judge, kernels

_LEVELS = 70  # of temperature, in one budget
_FEWEST, _SAMPLE = 20, 2_000  # uphill moves that a temperature is found from
_PATIENCE = 0.02  # the rise in violation, as a share, that an infeasible chain takes with probability 1/e
_PENALTY_RATE = 0.01  # by how much its logarithm shifts for each design, up to 20 in a step
# To focus: the weight that a variable's record keeps from level to level, the steps that its prior is worth,
# and the lots that the variables share, on average, beyond the one that each has.
_MEMORY, _PRIOR, _LOTS = 0.85, 3.0, 6
# The share of moves that copy a run of variables from another design, at the start and at the end. Early
# grafts draw all chains into one valley; late ones join the best parts of what is left.
_GRAFT = 0.05, 0.8
_RETURN = 0.3  # the share of chains that go back to the archive at each level
# A caller's acceptance rule. Given the chains' designs, their candidates and the archive as one array, the
# number of chains and the divisors of Eq. 13, it gives the row that each chain goes to.
Acceptance: TypeAlias = Callable[[np.ndarray, int, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Settings:
    """The arguments of :class:`AMOSA` that the chains need."""

    hard_limit: int
    soft_limit: int
    scouts: float
    initial_acceptance: float
    cooling: float
    normalize: bool
    grafts: bool
    regroup: bool
    adaptive: bool
    focus: bool
    crossing: float


@dataclass
class State:
    """All that changes. A design is one row: its variables, ``F``, ``G``, ``H`` and total violation."""

    current: np.ndarray  # by chain, the scouts first
    archive: np.ndarray  # feasible designs that none dominates; until there is one, the least infeasible
    ranges: np.ndarray  # by objective
    climbs: np.ndarray  # by party of scouts: its median uphill move, or 0 before the first
    uphill: np.ndarray = field(default_factory=lambda: np.empty(0))  # recent amounts of domination
    temperature: float = 0.0  # until it is found, chains only go downhill
    level: int = -1
    progress: float = 0.0
    # To focus, by variable: the steps that were taken and all steps; and the list that moves draw from.
    record: np.ndarray = field(default_factory=lambda: np.empty((2, 0)))
    lots: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    penalty: float = 0.0  # to cross: the share of each objective's range that a unit of violation adds to it
    rounds: np.ndarray = field(default_factory=lambda: np.empty(0))  # the fields of `Rounds`, if it is guided
    shown: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))  # the result, if it is kept steady


class Chains:
    """Proposes a neighbour for each chain, and decides on it."""

    def __init__(self, space: Space, n_obj: int, settings: Settings, state: State) -> None:
        self._space, self._settings, self.state = space, settings, state
        self._x, self._f = slice(len(space.low)), slice(len(space.low), len(space.low) + n_obj)
        self._scouts = Scouts(int(len(state.current) * settings.scouts), n_obj)
        self._verdict = blank_verdict(1)
        if not len(state.lots):
            state.record, state.lots = np.zeros((2, len(space.low))), space.free

    def propose(
        self, most: int, move: Callable[[np.ndarray], np.ndarray], random: np.random.Generator
    ) -> np.ndarray:
        """The variables of up to ``most`` candidates, for the first chains."""
        state = self.state
        now = state.current[:most, self._x].copy()
        X = move(now) if most else now
        if self._settings.grafts and len(state.current) > 1:
            share = _GRAFT[0] + (_GRAFT[1] - _GRAFT[0]) * state.progress**2
            rows = np.flatnonzero(random.random(len(X)) < share)
            draws, scouts = random.random((3, len(rows))), rows.searchsorted(self._scouts.count)
            donors = state.archive[(draws[2] * len(state.archive)).astype(int)]
            donors[:scouts] = state.current[self._scouts.peers(rows[:scouts], draws[2, :scouts])]
            kernels().graft_rows(now, rows, donors, draws, X)
        return X

    def take(self, designs: np.ndarray, rule: Acceptance | None, random: np.random.Generator) -> np.ndarray:
        """Move the chains, and return the feasible designs that the archive did not hold or dominate."""
        state, count = self.state, len(self.state.current)
        is_simple = rule is None and not (self._settings.focus or self._settings.crossing)
        if count == len(designs) == 1 and is_simple and len(state.archive) and not state.current[0, -1]:
            return self._take_one(designs, random)
        is_new = designs[:, -1] == 0
        if not len(state.archive):
            state.archive = self._joined(designs)
            order = random.permutation(np.resize(np.argsort(designs[:, -1], kind="stable"), count))
            state.current[:] = designs[order]
            self._measure()
            return designs[is_new]
        is_new[:count] = self._move(designs[:count], rule, random)
        if len(offered := designs if state.archive[0, -1] else designs[is_new]):
            state.archive = self._joined(np.concatenate([state.archive, offered]))
        return designs[is_new]

    def _take_one(self, design: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """The same step for a single feasible chain, without the arrays that cost more than an evaluation."""
        state, f = self.state, self._f
        if design[0, -1]:
            return design[:0]
        archive, verdict = state.archive[:, f].copy(), self._verdict
        kernels().judge_rows(state.current[:, f], design[:, f], archive, self._scale(), verdict)
        amount, then, otherwise, is_new = [values.item() for values in verdict]
        goes = then if amount <= state.temperature * random.standard_exponential() else otherwise
        if otherwise == STAY and amount > 0 and (self._settings.adaptive or not state.temperature):
            state.uphill = np.append(state.uphill, amount)[-_SAMPLE:]
        if goes != STAY:
            state.current[0] = design[0] if goes == CANDIDATE else state.archive[goes]
        if not is_new:
            return design[:0]
        kept = np.concatenate([state.archive[(archive < design[:, f]).any(axis=1)], design])
        state.archive = self._clustered(kept) if len(kept) > self._settings.soft_limit else kept
        return design

    def _scale(self) -> np.ndarray:
        """What Eq. 13's differences are divided by."""
        return self.state.ranges if self._settings.normalize else np.ones_like(self.state.ranges)

    def _move(
        self, candidates: np.ndarray, rule: Acceptance | None, random: np.random.Generator
    ) -> np.ndarray:
        """Take each chain to its next design, and tell which candidates are new to the archive."""
        state = self.state
        current = state.current[: len(candidates)]
        before, after = current[:, -1], candidates[:, -1]
        goes = np.full(len(candidates), STAY)
        is_new = after == 0
        places = state.archive  # what the rows in `goes` are rows of
        # The constraints come first. A feasible chain refuses what is not, and an infeasible one anneals its
        # violation. Chains that may cross are judged by penalised objectives, once the archive is feasible.
        crosses = bool(self._settings.crossing) and not state.archive[0, -1]
        judged = np.isfinite(before) if crosses else before == 0
        if len(infeasible := np.flatnonzero(~judged)):
            tolerance = 1 + _PATIENCE * random.standard_exponential(len(infeasible))
            is_tolerated = after[infeasible] / tolerance <= before[infeasible]
            goes[infeasible[is_tolerated]] = CANDIDATE
        if len(rows := np.flatnonzero(judged & (np.isfinite(after) if crosses else is_new))):
            now, then = self._objectives(current[rows], candidates[rows], crosses)
            # The three cases of dominance (Eqs. 13 to 16), and then Metropolis's criterion (Eqs. 17 and 18).
            verdict = judge(now, then, state.archive[:, self._f], self._scale())
            if rule is None:
                goes[rows] = verdict.draw(state.temperature, random)
            else:
                places = np.concatenate([current[rows], candidates[rows], state.archive])
                goes[rows] = self._ruled(rule, places, now, then)
            is_new[rows] &= verdict.is_new
            split = int(rows.searchsorted(self._scouts.count))
            self._note_uphill(verdict, then - now, split)
            if len(scouts := rows[:split]):
                rise = self._scouts.score(scouts, (then[:split] - now[:split]) / state.ranges, state.progress)
                accepted = self._scouts.accept(scouts, rise, state.climbs, self._heat(), random)
                goes[scouts] = np.where(accepted, CANDIDATE, STAY)
        if self._settings.focus:
            kernels().tally_moves(current, candidates, goes, state.ranges, state.record)
        np.copyto(current, candidates, where=(goes == CANDIDATE)[:, None])
        if len(back := np.flatnonzero(goes >= 0)):
            current[back] = places[goes[back]]
        return is_new

    def _objectives(
        self, current: np.ndarray, candidates: np.ndarray, penalised: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        now, then = current[:, self._f], candidates[:, self._f]
        if not penalised:
            return now, then
        weights = self._penalty(current[:, -1], candidates[:, -1]) * self.state.ranges
        return now + current[:, -1:] * weights, then + candidates[:, -1:] * weights

    def _ruled(self, rule: Acceptance, places: np.ndarray, now: np.ndarray, then: np.ndarray) -> np.ndarray:
        """Where a caller's rule sends each chain. It sees the objectives as they are judged."""
        shown, count = places.copy(), len(now)
        shown[: 2 * count, self._f] = np.concatenate([now, then])
        chosen = rule(shown, count, self._scale())
        return np.where(chosen == count + np.arange(count), CANDIDATE, chosen)

    def _note_uphill(self, verdict: Verdict, change: np.ndarray, n_scouts: int) -> None:
        """Keep the amounts of cases 1 and 2, from which the temperature is found."""
        counts = (verdict.otherwise == STAY) & (verdict.amount > 0)
        if self._settings.focus:
            counts &= (np.abs(change) > kernels().NEGLIGIBLE * self.state.ranges).any(axis=1)
        counts[:n_scouts] = False
        self.state.uphill = np.concatenate([self.state.uphill, verdict.amount[counts]])[-_SAMPLE:]

    def _penalty(self, before: np.ndarray, after: np.ndarray) -> float:
        """Raise the penalty while too many chains are infeasible, and lower it while few can become so."""
        state, outside = self.state, np.count_nonzero(before) / len(before)
        if not state.penalty and after.any():
            state.penalty = float(1 / after[after > 0].min())
        if outside > self._settings.crossing or after.any():
            shift = _PENALTY_RATE * min(len(before), 20) * (outside - self._settings.crossing)
            state.penalty = min(state.penalty * math.exp(shift), 1e100)
        return state.penalty

    def _joined(self, designs: np.ndarray) -> np.ndarray:
        """An archive of these designs. Past the soft limit it is clustered down to the hard one."""
        feasible = designs[designs[:, -1] == 0]
        if not len(feasible):
            return designs[[designs[:, -1].argmin()]]
        kept = feasible[undominated(feasible[:, self._f])]
        return self._clustered(kept) if len(kept) > self._settings.soft_limit else kept

    def _clustered(self, archive: np.ndarray) -> np.ndarray:
        return archive[representatives(archive[:, self._f], self._settings.hard_limit)]

    def best(self) -> np.ndarray:
        """The archive, clustered down to the hard limit."""
        return self.state.shown if len(self.state.shown) else self._clustered(self.state.archive)

    def steady(self) -> None:
        """Bring the result up to date with as few changes as will do, for a termination that watches it."""
        state = self.state
        fresh = self._clustered(state.archive)
        if len(state.shown) == len(fresh) > 1:
            pool = np.concatenate([state.shown, state.archive])
            pool = pool[undominated(pool[:, self._f])]
            rows = successors(state.shown[:, self._f], pool[:, self._f], fresh[:, self._f])
            fresh = fresh if rows is None else pool[rows]
        state.shown = fresh

    def _heat(self) -> float:
        """The temperature as a multiple of the median uphill move.

        Amounts of domination shrink by orders of magnitude as the front sharpens: no fixed scale would do.
        """
        settings = self._settings
        return float(settings.cooling**self.state.progress / -np.log(settings.initial_acceptance))

    def cool(self, progress: float, random: np.random.Generator) -> None:
        """Follow the schedule. ``progress`` is the share of the budget that is spent."""
        state, settings, level = self.state, self._settings, int(progress * _LEVELS)
        state.progress = float(progress)
        if level != state.level and not settings.adaptive:
            state.temperature *= settings.cooling ** ((level - state.level) / _LEVELS)
        is_due = not state.temperature or (level != state.level and settings.adaptive)
        if is_due and len(state.uphill) >= _FEWEST:
            state.temperature, state.uphill = float(np.median(state.uphill)) * self._heat(), state.uphill[:0]
        if level != state.level:
            state.level = level
            self._measure()
            if settings.focus:
                self._refocus()
            if settings.regroup and len(state.current) > 1:
                self._regroup(random)

    def _refocus(self) -> None:
        """Share the lots among the variables by how often their steps have lately been taken."""
        state, free = self.state, self._space.free
        taken, tried = state.record[:, free]
        if taken.any():
            rate = (taken + _PRIOR * taken.sum() / tried.sum()) / (tried + _PRIOR)
            state.lots = np.repeat(free, 1 + np.rint(_LOTS * rate / rate.mean()).astype(int))
        state.record *= _MEMORY

    def _regroup(self, random: np.random.Generator) -> None:
        """Bring back to the archive the chains that are infeasible, and some that are not scouts."""
        state = self.state
        chosen = random.random(len(state.current)) < _RETURN
        chosen[: self._scouts.count] = False
        if not self._settings.crossing:
            chosen |= (state.current[:, -1] > 0) & (state.archive[0, -1] == 0)
        state.current[chosen] = state.archive[random.integers(len(state.archive), size=chosen.sum())]

    def _measure(self) -> None:
        """Take each objective's range from the archive or, where it has none, from the feasible chains."""
        state = self.state
        designs = np.concatenate([state.archive, state.current])
        F = designs[designs[:, -1] == 0, self._f]
        if len(F) and F.shape[1] > 1:
            span = np.ptp(state.archive[:, self._f], axis=0)
            span = np.where(span > 0, span, np.ptp(F, axis=0))
            state.ranges = np.where(span > 0, span, state.ranges)
