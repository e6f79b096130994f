"""Mutations that know what a schedule is. They go by volumes alone, and solve no hydraulics."""

from typing import Any

import numpy as np
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem

from wdn_pymoo.problems._shortage._k_mend import Balance, Scratch, mend
from wdn_pymoo.problems._shortage._model import Model
from wdn_pymoo.problems._shortage._score import closures

_TRIES = 600  # moves that a repair draws, as a rule
_HOPELESS_TRIES = 60  # where even the lightest intervals take too much water
_LONG_TRIES = 20_000  # for a few, since the last hour of supply is often a tight fit
_MOST_KINDS = 16  # of consumer in a zone, for which a repair minds justice


class Mender:
    """Rearranges each zone's hours until the limits on volume, outage and closures hold."""

    def __init__(self, model: Model) -> None:
        stores, count, intervals = model.stores, model.n_switched, model.shape[1]
        demand = np.ascontiguousarray(model.zone_demand.T[:count]) / model.total
        live = model.zone_demand[:, count:].sum(axis=1) / model.total
        firsts = np.searchsorted(model.kinds.zone, np.arange(1, len(model.zones)))
        kinds = [_most_unlike(shapes) for shapes in np.split(model.kinds.shape, firsts)[:count]]
        longest = np.zeros(count, dtype=int) if model.longest_outage is None else model.longest_outage[:count]
        self.balance = Balance(
            demand=demand,
            inflow=model.pooled_inflow / model.total - live if model.has_storage else np.empty(0),
            initial=float(stores.initial.sum() / model.total) if model.has_storage else 0.0,
            capacity=float(stores.capacity.sum() / model.total),
            spill=bool(stores.spill[~stores.is_tank].any()),
            allowance=model.most_drawn / model.total - model.live_share,
            shape=np.vstack(kinds),
            shape_at=np.cumsum([0, *map(len, kinds)]),
            size=demand.sum(axis=1),
            owed=model.owed[:count],
            longest_outage=(longest % intervals).astype(np.int64),
            no_crew=np.flatnonzero([] if model.crew is None else ~model.crew),
            steps_held=float(model.steps_held),
        )
        self.load = model.timeline.by_interval(demand.T).T
        self.most_closures = np.full(count, intervals)
        if model.most_closures is not None:
            self.most_closures = np.minimum(model.most_closures[:count], intervals)
        self._lightest = np.pad(np.sort(self.load).cumsum(axis=1), [(0, 0), (1, 0)])
        self._water = model.available - model.live_share + 1e-9

    def __call__(
        self,
        rotas: np.ndarray,
        random: np.random.Generator,
        *,
        most: np.ndarray | None = None,
        tries: int | np.ndarray = _TRIES,
        stirs: int = 0,
    ) -> int:
        """Mend the switched zones of some rotas in place, and return how many trials that took.

        ``most`` caps the closures by schedule and zone, within the problem's own cap.
        """
        on = np.ascontiguousarray(rotas[:, : len(self.load)])
        count, zones, intervals = on.shape
        caps = np.full((count, zones), self.most_closures, dtype=np.int64)
        if most is not None:
            caps = np.minimum(caps, np.maximum(most, 1))
        effort = np.full(count, tries, dtype=np.int64)
        effort[self._lightest[np.arange(zones), on.sum(axis=2)].sum(axis=1) > self._water] = _HOPELESS_TRIES
        state, steps = random.integers(2**63, size=1, dtype=np.uint64), self.balance.demand.shape[1]
        scratch = Scratch(state, np.empty(steps), np.empty(zones), np.empty((2, intervals), dtype=bool))
        trials = mend(self.balance, on, caps, effort, stirs, scratch)
        rotas[:, :zones] = on
        return trials


def _most_unlike(shapes: np.ndarray) -> np.ndarray:
    return shapes[np.argsort(-np.abs(shapes - shapes.mean(axis=0)).sum(axis=1))[:_MOST_KINDS]]


class _Worker(Mutation):
    """Changes schedules, and then repairs them.

    Attributes
    ----------
    n_trials
        The schedules that its repairs have scored by volumes. They do not count as evaluations.
    """

    _stirs = 0
    _long_share = 0.003

    def __init__(self, mender: Mender, fewer_closures: bool) -> None:
        super().__init__()
        self.mender, self.fewer_closures, self.n_trials = mender, fewer_closures, 0

    def _do(
        self, problem: Problem, X: np.ndarray, *args: Any, random_state: Any = None, **kwargs: Any
    ) -> np.ndarray:
        zones, intervals = self.mender.load.shape
        rows = np.ascontiguousarray(X > 0.5).reshape(len(X), -1, intervals)
        on = rows[:, :zones]
        most = _caps_near(closures(on), random_state) if self.fewer_closures else None
        self._change(on, random_state)
        tries = np.where(random_state.random(len(on)) < self._long_share, _LONG_TRIES, _TRIES)
        self.n_trials += self.mender(on, random_state, most=most, tries=tries, stirs=self._stirs)
        return rows.reshape(X.shape).astype(X.dtype)

    def _change(self, on: np.ndarray, random: np.random.Generator) -> None:
        """Change booleans by schedule, zone and interval in place."""

    def _set_counts(self, on: np.ndarray, counts: np.ndarray, random: np.random.Generator) -> None:
        """Give each zone its count of intervals: light ones tend to be added, and heavy ones dropped."""
        rows, zones = np.nonzero(on.sum(axis=2) != counts)
        load = self.mender.load / self.mender.load.max(axis=1, keepdims=True)
        noise = random.random((len(on), 1))[rows] ** 3 * random.random((len(rows), on.shape[2]))
        place = (load[zones] + noise - 3 * on[rows, zones]).argsort(axis=1).argsort(axis=1)
        on[rows, zones] = place < counts[rows, zones][:, None]


def _caps_near(shut: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Caps on closures by schedule and zone: one zone's changes by one, or all get the same."""
    count, zones = shut.shape
    level = random.integers(1, shut.max(axis=1) + 2)
    caps = shut.copy()
    caps[np.arange(count), random.integers(zones, size=count)] += random.integers(-1, 2, count)
    return np.where(random.random((count, 1)) < 0.3, level[:, None], caps)


class ExchangeHours(_Worker):
    """Move one interval of one zone to another time."""

    def _change(self, on: np.ndarray, random: np.random.Generator) -> None:
        rows, zones = np.arange(len(on)), random.integers(on.shape[1], size=len(on))
        order = on[rows, zones] + random.random((len(on), on.shape[2]))
        a, b = order.argmin(axis=1), order.argmax(axis=1)
        on[rows, zones, a], on[rows, zones, b] = on[rows, zones, b], on[rows, zones, a]


class ShiftSupply(_Worker):
    """Give an interval to a zone that has few, take one from a zone that has many, or both."""

    def _change(self, on: np.ndarray, random: np.random.Generator) -> None:
        counts, rows = on.sum(axis=2), np.arange(len(on))
        order, kind = counts + 1.2 * random.random(counts.shape), random.random(len(on))
        counts[rows, order.argmin(axis=1)] += kind < 0.8
        counts[rows, order.argmax(axis=1)] -= kind > 0.5
        if self.fewer_closures:  # a zone that is never shut lies far from the fair schedules
            spared = np.flatnonzero(random.random(len(on)) < 0.2)
            paying = counts[spared] < on.shape[2]
            counts[spared] -= paying * random.integers(3, size=(len(spared), 1))
            counts[spared, random.integers(on.shape[1], size=len(spared))] = on.shape[2]
        self._set_counts(on, counts, random)


class LevelSupply(_Worker):
    """Give every zone about the mean count of intervals; a few of the thirstiest get one fewer.

    Equanimity puts a valley between equal counts and the next, which changes of one zone cannot cross.
    """

    _long_share = 0.1

    def _change(self, on: np.ndarray, random: np.random.Generator) -> None:
        count, zones, intervals = on.shape
        level = np.floor(on.sum(axis=(1, 2)) / zones + random.uniform(-0.2, 1.3, count)).astype(int)
        on[random.random(count) < 0.3] = False  # afresh, without the water that the parents waste
        thirst = self.mender.balance.size * random.uniform(0.7, 1, (count, zones))
        few = (zones * random.random((count, 1)) ** 2).astype(int)
        fewer = (-thirst).argsort(axis=1).argsort(axis=1) < few
        self._set_counts(on, np.clip(level[:, None] - fewer, 0, intervals), random)


class MoveSpells(_Worker):
    """Move a few spells of supply, or their ends, without adding a closure."""

    _stirs = 3


class ShareHours(_Worker):
    """Give some zones the hours of another, or shift them all. Zones that go off together share valves."""

    def _change(self, on: np.ndarray, random: np.random.Generator) -> None:
        for one in on:
            if random.random() < 0.3:
                one[:] = np.roll(
                    one, random.choice([-2, -1, 1, 2, int(random.integers(on.shape[2]))]), axis=1
                )
            else:
                one[random.random(len(one)) < random.random()] = one[random.integers(len(one))]


class MovePumpHours(Mutation):
    """Lengthen, shorten or shift runs of the decided pumps, whose rows follow the zones'."""

    def __init__(self, zones: int, intervals: int) -> None:
        super().__init__()
        self.zones = zones
        self.intervals = intervals

    def _do(
        self, problem: Problem, X: np.ndarray, *args: Any, random_state: Any = None, **kwargs: Any
    ) -> np.ndarray:
        rows = (X > 0.5).reshape(len(X), -1, self.intervals)
        for one in rows:
            for runs in (
                one[row] for row in random_state.integers(self.zones, len(one), random_state.integers(1, 4))
            ):
                edges = np.flatnonzero(runs != np.roll(runs, 1))
                if (kind := random_state.random()) < 0.2:
                    runs[:] = np.roll(runs, random_state.choice([-2, -1, 1, 2]))
                elif kind < 0.3 or not len(edges):
                    runs[random_state.integers(len(runs))] ^= True
                else:
                    runs[random_state.choice(edges) - random_state.integers(2)] ^= True
        return rows.reshape(X.shape).astype(X.dtype)


def workers(model: Model, mender: Mender, fewer_closures: bool) -> list[Mutation]:
    """The workers for one shortage. ``fewer_closures`` says that closures or valve turns are an objective."""
    kinds: list[type[_Worker]] = [ExchangeHours, ShiftSupply, LevelSupply]
    fewer_closures |= model.most_turns is not None
    if fewer_closures or model.crew is not None or model.most_closures is not None:
        kinds.append(MoveSpells)
    if model.valves is not None:
        kinds.append(ShareHours)
    pumping = [MovePumpHours(model.n_switched, model.shape[1])] if len(model.pumps) else []
    return [*(kind(mender, fewer_closures) for kind in kinds), *pumping]
