"""Size by marginal cost: each pipe grows while the head that it saves is worth more than it costs.

Sizes are real positions on the scale. Each limit has a multiplier, which rises while it is broken, and one
adjoint solve turns all of them into a price on every pipe's loss. Flows follow the sizes, so that mains
emerge. Towards the end the dearest pipes are fixed at their nearest rungs, while the others make up for it.
"""

import numpy as np

from wdn_pymoo.algorithms import Effort
from wdn_pymoo.heuristics._sized_network import SizedNetwork, link_prices

_PACE, _PACE_WITH_TANKS = 0.4, 0.3  # of the way to the size that just pays, in one step
_MOST_PUSH = 1.5  # the log of the most by which a step counts as paying or not
_NOISE = 0.5  # in the same log, at first: it lets designs find different mains
_ROUNDING = 0.3  # the share of the steps in which pipes are fixed
_KICK = 0.5
_BARRIER = 0.03  # of a usual multiplier, at first: it warns of a limit before it is broken
_TANK_SHARE = 0.1  # of all the multipliers, for each tank at first
_TANK_DECAY = 0.1  # at most, in one step: a tank that is forgotten runs empty without warning
_COST_BY_RESISTANCE = 0.25  # about -d ln(cost) / d ln(resistance)


class _Multipliers:
    """What a unit of each margin is worth, by design."""

    def __init__(self, subject: SizedNetwork, room: np.ndarray, count: int) -> None:
        self._rows, self._room = subject.margins, room
        rows, stake = subject.margins, subject.scale.stake * _COST_BY_RESISTANCE
        self._tanks = slice(rows.refills.start, None)
        self._usual = stake / max(len(rows.low), 1) / room
        self._least, self._most = 1e-4 * self._usual, 1e3 * stake / room
        self._usual[rows.ceilings.start : rows.speeds.stop] *= 0.01
        self._usual[self._tanks] = _TANK_SHARE * stake / room[self._tanks]
        self._worth = np.tile(self._usual, (count, 1))

    def follow(self, margin: np.ndarray, done: float) -> np.ndarray:
        """Move the multipliers by the margins, and return them with a part that answers at once."""
        spare, floors = margin / self._room, self._rows.floors
        strain = np.clip(1 - spare, 0.4, 2.5)
        growth = strain.copy()
        growth[:, self._tanks] = np.maximum(strain[:, self._tanks], 1 - _TANK_DECAY)
        self._worth = worth = np.clip(self._worth * growth, self._least, self._most)
        # A junction that has long been safe would take many steps to be heard by growth alone.
        broken = np.maximum(strain[:, floors] - 1, 0)
        each = worth[:, floors].sum(axis=1) / (np.count_nonzero(broken, axis=1) + 30)
        worth[:, floors] += _KICK * broken * each[:, None]
        barrier = _BARRIER * 0.003**done * self._usual / (np.maximum(spare, 0) + 0.05)
        return worth * strain**2 + barrier


class _Relaxation:
    def __init__(
        self, subject: SizedNetwork, position: np.ndarray, service: np.ndarray, rng: np.random.Generator
    ) -> None:
        self.subject, self.service, self.rng = subject, service, rng
        self.position, self.free = position.astype(float), np.tile(subject.scale.top > 0, (len(position), 1))

    def gains(self, rung: np.ndarray, multipliers: _Multipliers, done: float) -> np.ndarray:
        """Solve, and return what the step from each variable's ``rung`` is worth."""
        subject, scale = self.subject, self.subject.scale
        diameter, roughness = scale.pipes(self.position)
        solved, margin = subject.observe(diameter, roughness)
        worth = multipliers.follow(margin, done)
        price, widening = np.empty((len(solved), scale.bundles.shape[1])), np.zeros(diameter.shape)
        for row, one in enumerate(solved):
            reward = None
            if self.service[row]:
                reward = subject.reward(one, diameter[row]).times(self.service[row])
                widening[row] = reward.widening
            price[row] = link_prices(subject, one, margin[row], worth[row], reward)
        gain = (scale.bundles @ price.T).T * scale.step_gain[scale.rows, rung]
        if self.service.any():
            gain += (scale.members @ (widening * scale.widening(rung)).T).T
        return gain

    def step(self, multipliers: _Multipliers, done: float) -> None:
        """Move every free pipe towards the size at which its last step just pays."""
        scale = self.subject.scale
        rung = scale.rung_below(self.position)
        pays = self.gains(rung, multipliers, done) / scale.step_cost[scale.rows, rung]
        push = np.minimum(np.log(np.maximum(pays, np.exp(-_MOST_PUSH))), _MOST_PUSH)
        if done < 0.5:
            push += _NOISE * (1 - 2 * done) * self.rng.uniform(-1.7, 1.7, push.shape)
        pace = _PACE_WITH_TANKS if len(self.subject.margins.end_level) else _PACE
        moved = self.position + pace * push / scale.step_gain[scale.rows, rung] * self.free
        self.position = np.clip(moved, np.maximum(rung - 0.5, 0), np.minimum(rung + 1.5, scale.top))

    def fix(self, share: float) -> None:
        """Fix this share of the pipes that are between rungs, the dearest first."""
        for position, free in zip(self.position, self.free, strict=True):
            between = np.flatnonzero(position > np.floor(position))
            stake = self.subject.scale.step_cost[between, position[between].astype(int)]
            count = int(share * len(between) + self.rng.random())
            chosen = between[np.argsort(-stake, kind="stable")[:count]]
            position[chosen], free[chosen] = np.rint(position[chosen]), False


def relax(
    subject: SizedNetwork,
    room: np.ndarray,
    position: np.ndarray,
    service: np.ndarray,
    steps: int,
    effort: Effort,
) -> np.ndarray:
    """Designs that nearly hold, one from each row of positions, in so many steps or as the effort allows.

    ``service`` is what a unit of the subject's reward is worth to each, in money.
    """
    state, done = _Relaxation(subject, position, service, effort.rng), 0.0
    multipliers = _Multipliers(subject, room, len(position))
    for step in range(1, steps + 1):
        if done >= 1 or not effort.take(len(position)):
            break
        state.step(multipliers, done)
        left, done = 1 - done, max(step / steps, effort.progress)
        if done > 1 - _ROUNDING:
            state.fix(1 - (1 - done) / left)
    return subject.scale.options(state.position)
