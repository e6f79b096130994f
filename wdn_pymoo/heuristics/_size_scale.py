"""Each variable's options in the order of rising capacity and cost, with pipes between the sizes."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from wdn_pymoo.heuristics._linear import flow_exponent
from wdn_pymoo.hydraulics import System
from wdn_pymoo.hydraulics import codes as en

_POWER = 2.63  # of the diameter in a pipe's capacity, nearly so in all three formulas


class Slots(NamedTuple):
    """The pipes that variables set. The last three arrays have the options of one after another."""

    link: np.ndarray
    variable: np.ndarray
    at: np.ndarray  # where its options begin
    diameter: np.ndarray
    roughness: np.ndarray
    cost: np.ndarray


def _capacity(system: System, links: np.ndarray, diameter: np.ndarray, roughness: np.ndarray) -> np.ndarray:
    """In proportion to the flow at 1 m of loss."""
    length = system.length[links]
    if system.formula == en.HAZEN_WILLIAMS:
        return roughness * diameter**2.63 / length**0.54
    if system.formula == en.CHEZY_MANNING:
        return diameter ** (8 / 3) / roughness / np.sqrt(length)
    bore = np.maximum(diameter, 1e-3)  # Swamee and Jain's friction, at 1 m/s
    return -np.log10(np.minimum(roughness / 3.7 / bore + 5.74 / (1e6 * bore) ** 0.9, 0.5)) * np.sqrt(
        diameter**5 / length
    )


def _bundles(system: System, slots: Slots, optional: np.ndarray, count: int) -> sparse.csr_array:
    """By variable and link: its own pipes, and the fixed ones that lie beside those that may be absent."""
    ends = [(min(pair), max(pair)) for pair in zip(system.start.tolist(), system.end.tolist(), strict=True)]
    fixed = system.is_pipe & ~system.closed & (system.diameter > 0)
    fixed[slots.link] = False
    beside: dict[tuple[int, int], list[int]] = {}
    for link in np.flatnonzero(fixed).tolist():
        beside.setdefault(ends[link], []).append(link)
    pairs = set(zip(slots.variable.tolist(), slots.link.tolist(), strict=True))
    for variable, link in zip(slots.variable[optional].tolist(), slots.link[optional].tolist(), strict=True):
        pairs |= {(variable, other) for other in beside.get(ends[link], ())}
    return sparse.csr_array((np.ones(len(pairs)), tuple(np.array(sorted(pairs)).T)), (count, len(ends)))


def _hull(cost: np.ndarray, resistance: np.ndarray) -> np.ndarray:
    """By variable: the options that buy most for their cost, from the cheapest on. The last one repeats."""
    rows, usable = np.arange(len(cost)), np.isfinite(resistance)
    least = np.where(usable, cost, np.inf).min(axis=1, keepdims=True)
    rungs = [np.where(usable & (cost <= least), resistance, np.inf).argmin(axis=1)]
    while True:
        now = rows, rungs[-1]
        better = resistance < resistance[now][:, None] * (1 - 1e-9)
        if len(rungs) > 1 and not better.any():
            return np.column_stack(rungs)
        with np.errstate(all="ignore"):
            slope = (cost - cost[now][:, None]) / (resistance[now][:, None] - resistance)
        rungs.append(np.where(better.any(axis=1), np.where(better, slope, np.inf).argmin(axis=1), rungs[-1]))


class SizeScale:
    """A position on it is a real number of rungs. The log of the resistance is linear between two.

    Attributes
    ----------
    cost, capacity
        By variable and option. The capacity takes in old pipes that lie beside new ones.
    bundles
        By variable and link: 1 for the pipes that make up that capacity.
    lead
        By variable: the first of them.
    option, top
        By variable: the option of each rung, and the last rung.
    step_cost, step_gain
        By variable and rung: what the next one adds to the cost, and takes from the log of the resistance.
    stake
        The cost of the second rungs, as a scale for money.
    """

    def __init__(self, system: System, slots: Slots, counts: np.ndarray) -> None:
        self.slots, self.counts, self.rows = slots, counts, np.arange(len(counts))
        cells = slots.at[:, None] + np.minimum(np.arange(counts.max()), counts[slots.variable, None] - 1)
        own = _capacity(system, slots.link[:, None], slots.diameter[cells], slots.roughness[cells])
        self.bundles = _bundles(system, slots, (own == 0).any(axis=1), len(counts))
        self.lead = self.bundles.indices[self.bundles.indptr[:-1]]
        self.members = sparse.csr_array((np.ones(len(own)), (slots.variable, np.arange(len(own)))))
        old, fixed = np.zeros(len(system.link_ids)), np.setdiff1d(self.bundles.indices, slots.link)
        old[fixed] = _capacity(system, fixed, system.diameter[fixed], system.roughness[fixed])
        self.is_optional = self.members @ (own[:, 0] == 0) > 0
        self.cost = self.members @ slots.cost[cells]
        self.capacity = self.members @ own + (self.bundles @ old)[:, None]
        self.exponent = flow_exponent(system)
        with np.errstate(divide="ignore"):
            self.option = _hull(self.cost, self.capacity**-self.exponent)
        self.top = (np.diff(self.option, axis=1) != 0).sum(axis=1)
        self._level = np.maximum(np.take_along_axis(self.capacity, self.option, axis=1), 1e-300)
        self.step_gain = np.maximum(self.exponent * np.diff(np.log(self._level), axis=1), 1e-9)
        self.step_cost = np.diff(np.take_along_axis(self.cost, self.option, axis=1), axis=1)
        self.step_cost = np.maximum(self.step_cost, 1e-9 * self.step_cost.max() + 1e-300)
        self.stake = max(float(self.cost[self.rows, self.option[:, 1]].sum()), 1e-9)
        self._cells = np.take_along_axis(cells, self.option[slots.variable], axis=1)
        self._own = np.take_along_axis(own, self.option[slots.variable], axis=1)

    def rung_below(self, position: np.ndarray) -> np.ndarray:
        """The rung from which the step that holds each position begins."""
        return np.minimum(position.astype(int), np.maximum(self.top - 1, 0))

    def pipes(self, position: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The diameter and roughness of every slot, for rows of positions."""
        slots, rung = self.slots, position.astype(int)
        cells = self._cells[np.arange(len(slots.link)), rung[:, slots.variable]]
        diameter, roughness = slots.diameter[cells], slots.roughness[cells]
        row, slot = np.nonzero((position > rung)[:, slots.variable])
        variable = slots.variable[slot]
        low = rung[row, variable]
        growth = self.step_gain[variable, low] / self.exponent
        mix = np.expm1(growth * (position[row, variable] - low)) / np.expm1(growth)
        share = mix + (1 - mix) * self._own[slot, low] / np.maximum(self._own[slot, low + 1], 1e-300)
        above = self._cells[slot, low + 1]
        diameter[row, slot] = slots.diameter[above] * share ** (1 / _POWER)
        roughness[row, slot] = slots.roughness[above]
        return diameter, roughness

    def pipes_of(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Likewise for designs."""
        cells = self.slots.at + X[:, self.slots.variable]
        return self.slots.diameter[cells], self.slots.roughness[cells]

    def widening(self, rung: np.ndarray) -> np.ndarray:
        """By slot: the m that the step from each variable's ``rung`` adds to its diameter, if it is built."""
        slot, low = np.arange(len(self._cells)), rung[..., self.slots.variable]
        thinner, wider = (self.slots.diameter[self._cells[slot, low + step]] for step in (0, 1))
        return (wider - thinner) * (thinner > 0)

    def options(self, position: np.ndarray) -> np.ndarray:
        """The designs at the nearest rungs."""
        return self.option[self.rows, np.rint(position).astype(int)]

    def positions(self, X: np.ndarray) -> np.ndarray:
        """Where designs stand, by their capacity."""
        capacity = np.maximum(self.capacity[self.rows, X], 1e-300)[..., None]
        climbed = self.exponent * np.log(capacity / self._level[:, :-1]) / self.step_gain
        return np.minimum(np.clip(climbed, 0, 1).sum(axis=-1).round(9), self.top)

    def moves(self, x: np.ndarray, reach: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """Variables and their new options: up to ``reach`` away, on a next rung, or no pipe."""
        position = self.positions(x)
        below, above = np.maximum(np.ceil(position) - 1, 0), np.minimum(np.floor(position) + 1, self.top)
        steps = [x + step for step in range(-reach, reach + 1)]
        lowest = np.where(self.is_optional, 0, x)
        targets = np.clip([*steps, self.options(below), self.options(above), lowest], 0, self.counts - 1)
        width = self.cost.shape[1]
        return np.divmod(np.unique((self.rows * width + targets)[targets != x]), width)
