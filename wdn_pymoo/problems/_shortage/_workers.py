"""Mutations that know what a schedule is. They go by volumes alone, and solve no hydraulics."""

from typing import Any

import numpy as np
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem

from wdn_pymoo.problems._shortage._k_mend import Balance, mend
from wdn_pymoo.problems._shortage._model import Model

_TRIES = 600  # exchanges that a repair draws at most


class _Worker(Mutation):
    """Changes schedules, and then repairs them by exchanging hours."""

    def __init__(self, balance: Balance) -> None:
        super().__init__()
        self.balance = balance

    def _do(
        self, problem: Problem, X: np.ndarray, *args: Any, random_state: Any = None, **kwargs: Any
    ) -> np.ndarray:
        zones, steps = self.balance.demand.shape
        on = np.ascontiguousarray(X > 0.5).reshape(len(X), zones, -1)
        self._change(on, random_state)
        state = random_state.integers(2**63, size=1, dtype=np.uint64)
        mend(self.balance, on, _TRIES, state, np.empty(steps), np.empty(zones))
        return on.reshape(X.shape).astype(X.dtype)

    def _change(self, on: np.ndarray, random: np.random.Generator) -> None:
        raise NotImplementedError

    def _set_counts(self, on: np.ndarray, counts: np.ndarray, random: np.random.Generator) -> None:
        """Give each zone its count of intervals: light ones tend to be added, and heavy ones dropped."""
        rows, zones = np.nonzero(on.sum(axis=2) != counts)
        load = self.balance.demand.reshape(*on.shape[1:], -1).sum(axis=2)
        load /= load.max(axis=1, keepdims=True)
        noise = random.random((len(on), 1))[rows] ** 3 * random.random((len(rows), on.shape[2]))
        place = (load[zones] + noise - 3 * on[rows, zones]).argsort(axis=1).argsort(axis=1)
        on[rows, zones] = place < counts[rows, zones][:, None]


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
        self._set_counts(on, counts, random)


class LevelSupply(_Worker):
    """Give every zone about the mean count of intervals; a few of the thirstiest get one fewer.

    Equanimity puts a valley between equal counts and the next, which changes of one zone cannot cross.
    """

    def _change(self, on: np.ndarray, random: np.random.Generator) -> None:
        count, zones, intervals = on.shape
        level = np.floor(on.sum(axis=(1, 2)) / zones + random.uniform(-0.2, 1.3, count)).astype(int)
        on[random.random(count) < 0.3] = False  # afresh, without the water that the parents waste
        thirst = self.balance.demand.sum(axis=1) * random.uniform(0.7, 1, (count, zones))
        fewer = (-thirst).argsort(axis=1).argsort(axis=1) < (zones * random.random((count, 1)) ** 2).astype(
            int
        )
        self._set_counts(on, np.clip(level[:, None] - fewer, 0, intervals), random)


def workers(model: Model) -> list[Mutation]:
    """The three workers, for one shortage."""
    stores, demand = model.stores, np.ascontiguousarray(model.zone_demand.T) / model.total
    balance = Balance(
        demand=demand,
        inflow=model.pooled_inflow / model.total,
        owed=model.least_share * demand.sum(axis=1),
        initial=float(stores.initial.sum() / model.total),
        capacity=float(stores.capacity.sum() / model.total),
        spill=bool(stores.spill[~stores.is_tank].any()),
        longest_outage=model.longest_outage or 0,
        tolerance=1e-12,
    )
    return [ExchangeHours(balance), ShiftSupply(balance), LevelSupply(balance)]
