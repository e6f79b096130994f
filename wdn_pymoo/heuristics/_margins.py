"""How far designs are from each of their limits, as a row of numbers. Below 0 a limit is broken."""

from dataclasses import dataclass, field

import numpy as np

from wdn_pymoo._core.margins import margin as left
from wdn_pymoo.heuristics._linear import Solved
from wdn_pymoo.hydraulics import EMPTY, Outcome, Results, System

_SOFTNESS = 0.3  # m: a step that is this much better than a junction's worst counts 1/e as much
_RESERVE = 0.02  # m of level that a tank keeps
_WORST = -200.0  # m; a junction that is cut off is millions under
_SPEED_BY_RESISTANCE = 0.4  # d ln(velocity) / d ln(resistance), at the same flow


def _nothing() -> np.ndarray:
    return np.empty(0)


@dataclass
class Margins:
    """The rows are floors, ceilings, velocities, tanks' last levels and their lowest ones.

    Attributes
    ----------
    floor, ceiling
        Pressures in m, by loading and junction. NaN is no limit. A period has one loading.
    fastest
        m/s, by loading and link.
    end_level, may_empty, reserve
        By tank, over a period. NaN is no reserve.
    """

    system: System
    floor: np.ndarray
    ceiling: np.ndarray
    fastest: np.ndarray
    end_level: np.ndarray = field(default_factory=_nothing)
    may_empty: np.ndarray = field(default_factory=_nothing)
    reserve: np.ndarray | float = np.nan

    def __post_init__(self) -> None:
        limits, elevation = (self.floor, self.ceiling, self.fastest), self.system.elevation
        self.low, self.high, self.fast = (np.flatnonzero(~np.isnan(one).all(axis=0)) for one in limits)
        self.kept = np.flatnonzero((self.may_empty == 0) | ~np.isnan(self.reserve))
        self._least = np.fmax(self.system.min_level[self.system.tanks] + _RESERVE, self.reserve)[self.kept]
        self._low = np.nan_to_num(self.floor[:, self.low] + elevation[self.low], nan=-1e6)
        self._high = np.nan_to_num(self.ceiling[:, self.high] + elevation[self.high], nan=1e6)
        self._fast = np.nan_to_num(self.fastest[:, self.fast], nan=1e6)
        edges = np.cumsum(
            [0, *map(len, (self.low, self.high, self.fast, self.end_level, self.kept))]
        ).tolist()
        self.floors, self.ceilings, self.speeds, self.refills, self.reserves = map(slice, edges, edges[1:])
        self.count = edges[-1]

    def of_results(self, results: Results) -> np.ndarray:
        """Each at its worst loading."""
        area = np.pi / 4 * results.diameter[:, None, self.fast] ** 2
        speed = np.abs(results.flow[..., self.fast]) / np.maximum(area, 1e-12)
        head = results.head
        parts = (
            left(head[..., self.low], self._low, False),
            left(head[..., self.high], self._high, True),
            left(speed, self._fast, True),
        )
        return np.maximum(np.concatenate(parts, axis=2).min(axis=1), _WORST)

    def of_outcome(self, outcome: Outcome) -> np.ndarray:
        """A tank that runs empty lacks more the sooner it does."""
        kept = self.kept
        reserve = left(outcome.level_low[:, kept], self._least, False)
        early = 1 - outcome.empty_at[:, kept] / np.maximum(outcome.reached[:, None], 1)
        parts = (
            left(outcome.lowest[:, self.low], self.floor[0, self.low], False),
            left(outcome.highest[:, self.high], self.ceiling[0, self.high], True),
            left(outcome.fastest[:, self.fast], self._fast, True),
            left(outcome.level_end, self.end_level, False),
            reserve - 3 * np.maximum(early, 0),
        )
        return np.maximum(np.hstack(parts), _WORST)

    def load(self, solved: Solved, worth: np.ndarray) -> np.ndarray:
        """What heads are worth by step and node, if each margin is ``worth`` so much where it is least."""
        system, head, load = self.system, solved.head, np.zeros(solved.head.shape)
        sound = len(head)
        if solved.time is not None:
            tanks = system.tanks[self.kept]
            level = head[:, tanks] - (system.elevation + system.min_level)[tanks]
            load[solved.ends, system.tanks] = worth[self.refills]
            load[np.maximum(level, EMPTY).argmin(axis=0), tanks] += worth[self.reserves]
            if (dry := (level[1:] <= EMPTY).any(axis=1)).any():  # pressures mean nothing from then on
                sound = int(dry.argmax()) + 1
        load[:sound, self.low] = worth[self.floors] * _at_least(head[:sound, self.low] - self._low)
        if len(self.high):
            load[:sound, self.high] -= worth[self.ceilings] * _at_least(self._high - head[:sound, self.high])
        return load

    def critical(self, margin: np.ndarray) -> np.ndarray:
        """The rows of pressures whose margin is less than at any junction next to them."""
        system, rows = self.system, []
        a, b = system.start[system.is_pipe], system.end[system.is_pipe]
        for junctions, part in ((self.low, self.floors), (self.high, self.ceilings)):
            by_node, beaten = np.full(len(system.node_ids), np.inf), np.zeros(len(system.node_ids), bool)
            by_node[junctions] = margin[part]
            beaten[a[by_node[b] < by_node[a]]] = beaten[b[by_node[a] < by_node[b]]] = True
            beaten[np.flatnonzero(np.bincount(np.r_[a, b]) == 1)] = False  # a dead end has its own pipe
            rows.append(part.start + np.flatnonzero(~beaten[junctions]))
        return np.concatenate(rows)

    def spare(self, margin: np.ndarray) -> np.ndarray:
        """By link: the most pressure that one of its ends has above its floor."""
        by_node = np.full(len(self.system.node_ids), np.inf)
        by_node[self.low] = np.maximum(margin[self.floors], 0)
        return np.maximum(by_node[self.system.start], by_node[self.system.end])

    def speed_prices(self, margins: np.ndarray, worth: np.ndarray) -> np.ndarray:
        """What the limits on velocity add to the price of each of the links in ``fast``."""
        speed = np.maximum(self._fast.min(axis=0) - margins[..., self.speeds], 0)
        return worth[..., self.speeds] * speed * _SPEED_BY_RESISTANCE

    def room(self, largest: np.ndarray) -> np.ndarray:
        """How much of each margin there is to use up, given those of the largest design."""
        room = np.full(self.count, 2.0)
        room[self.floors] = np.maximum(largest[self.floors], 2.0)
        room[self.ceilings], room[self.speeds] = 20.0, self._fast.min(axis=0) / 2
        return room


def _at_least(margin: np.ndarray) -> np.ndarray:
    """Weights by step that add up to 1, and lie where each column is least."""
    if len(margin) == 1:
        return np.ones(margin.shape)
    above = (margin - margin.min(axis=0)) / _SOFTNESS
    weight = np.exp(-above, where=above < 6, out=np.zeros(margin.shape))
    return weight / weight.sum(axis=0)
