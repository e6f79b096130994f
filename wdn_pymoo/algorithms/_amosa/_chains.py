"""The annealing itself, on arrays: chains that share one archive and one temperature."""

from dataclasses import dataclass, field

import numpy as np

from wdn_pymoo.algorithms._amosa._acceptance import CANDIDATE, STAY, judge, temperature_for
from wdn_pymoo.algorithms._amosa._archive import representatives, undominated
from wdn_pymoo.algorithms._amosa._space import Space

_LEVELS = 100  # of temperature, in one budget
_SAMPLE = 2_000  # the most recent uphill moves that a temperature is found from
_FEWEST = 20
_GRAFT = 0.15  # the share of moves that copy from the archive, where there are several chains
_PATIENCE = 0.02  # the rise in violation, as a share, that an infeasible chain takes with probability 1/e
_RESTART = 0.1


@dataclass(frozen=True)
class Settings:
    """The arguments of :class:`AMOSA` that the chains need."""

    hard_limit: int
    soft_limit: int
    initial_acceptance: float
    final_acceptance: float
    normalize: bool


@dataclass
class State:
    """All that changes. A design is one row: its variables, ``F``, ``G``, ``H`` and total violation."""

    current: np.ndarray
    archive: np.ndarray  # feasible and undominated; until there is such a design, the least infeasible
    ranges: np.ndarray
    uphill: np.ndarray = field(default_factory=lambda: np.empty(0))  # recent amounts of domination
    temperature: float = np.inf
    level: int = -1


class Chains:
    """Proposes a neighbour for each chain, and decides on it."""

    def __init__(self, space: Space, n_obj: int, settings: Settings, state: State) -> None:
        self._space, self._settings, self.state = space, settings, state
        self._x, self._f = slice(len(space.low)), slice(len(space.low), len(space.low) + n_obj)

    def propose(self, count: int, random: np.random.Generator) -> np.ndarray:
        """The variables of a candidate for each of the first chains."""
        state = self.state
        now = state.current[:count, self._x]
        X = self._space.neighbours(now, random)
        if len(state.current) > 1:
            rows = np.flatnonzero(random.random(count) < _GRAFT)
            donor, start, length = random.random((3, len(rows), 1))
            size = X.shape[1]
            run = (np.arange(size) - (start * size).astype(int)) % size < size**length
            grafted = np.where(
                run, state.archive[(donor[:, 0] * len(state.archive)).astype(int), self._x], now[rows]
            )
            differs = (grafted != now[rows]).any(axis=1)
            X[rows[differs]] = grafted[differs]
        return X

    def decide(self, candidates: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """Move the first chains, and return the candidates that the archive did not hold or dominate."""
        state, current = self.state, self.state.current[: len(candidates)]
        before, after, archive = current[:, -1], candidates[:, -1], state.archive
        goes, is_new = np.full(len(candidates), STAY), after == 0
        if len(lost := np.flatnonzero(before)):
            margin = 1 + _PATIENCE * random.standard_exponential(len(lost))
            goes[lost[after[lost] <= before[lost] * margin]] = CANDIDATE
        if len(rows := np.flatnonzero((before == 0) & is_new)):
            verdict = judge(
                current[rows, self._f], candidates[rows, self._f], archive[:, self._f], state.ranges
            )
            goes[rows], is_new[rows] = verdict.draw(state.temperature, random), verdict.is_new
            uphill = verdict.amount[(verdict.otherwise == STAY) & (verdict.amount > 0)]
            state.uphill = np.concatenate([state.uphill, uphill])[-_SAMPLE:]
        current[goes == CANDIDATE] = candidates[goes == CANDIDATE]
        current[goes >= 0] = archive[goes[goes >= 0]]
        self.offer(candidates if archive[0, -1] else candidates[is_new])
        return candidates[is_new]

    def offer(self, designs: np.ndarray) -> None:
        """Add to the archive, and cluster it down to the hard limit when it has passed the soft one."""
        if len(designs):
            both = np.concatenate([self.state.archive, designs])
            feasible = both[both[:, -1] == 0]
            kept = (
                feasible[undominated(feasible[:, self._f])] if len(feasible) else both[[both[:, -1].argmin()]]
            )
            self.state.archive = kept
            if len(kept) > self._settings.soft_limit:
                self.state.archive = self.best()

    def best(self) -> np.ndarray:
        """The archive, clustered down to the hard limit."""
        archive = self.state.archive
        return archive[representatives(archive[:, self._f], self._settings.hard_limit)]

    def cool(self, progress: float, random: np.random.Generator) -> None:
        """At each new level, find the temperature at which the planned share of uphill moves is accepted."""
        state, settings = self.state, self._settings
        level = int(progress * _LEVELS)
        if level == state.level or len(state.uphill) < _FEWEST:
            return
        first, last = settings.initial_acceptance, settings.final_acceptance
        state.temperature = temperature_for(state.uphill, first * (last / first) ** progress)
        state.level, state.uphill = level, state.uphill[:0]
        self.measure()
        if len(state.current) > 1:
            rows = np.flatnonzero((state.current[:, -1] > 0) | (random.random(len(state.current)) < _RESTART))
            state.current[rows] = state.archive[random.integers(len(state.archive), size=len(rows))]

    def measure(self) -> None:
        """Take each objective's range from the archive and the feasible chains."""
        state = self.state
        designs = np.concatenate([state.archive, state.current])
        F = designs[designs[:, -1] == 0, self._f]
        if self._settings.normalize and len(F) and F.shape[1] > 1:
            span = np.ptp(state.archive[:, self._f], axis=0)
            span = np.where(span > 0, span, np.ptp(F, axis=0))
            state.ranges = np.where(span > 0, span, state.ranges)
