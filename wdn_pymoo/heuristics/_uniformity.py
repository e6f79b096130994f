"""Prasad and Park's uniformity: the mean over the largest diameter of the pipes at a junction."""

import numpy as np
from scipy import sparse

from wdn_pymoo.heuristics._k_blend import LARGEST_REGION, Junctions, anneal, find_losses
from wdn_pymoo.heuristics._size_scale import Slots
from wdn_pymoo.hydraulics import System

_SHARPNESS = 12  # the power of the diameters that stands in for the largest


class Uniformity:
    """Of every junction, for the pipes that ``slots`` set among the others."""

    def __init__(self, system: System, slots: Slots) -> None:
        self._system, self._slots, count = system, slots, system.n_junctions
        pipes = np.tile(np.flatnonzero(system.is_pipe), 2)
        nodes = np.r_[system.start[system.is_pipe], system.end[system.is_pipe]]
        order = np.argsort(nodes, kind="stable")[: np.count_nonzero(nodes < count)]
        self._thinnest = slots.diameter[slots.diameter > 0].min(initial=np.inf) * 0.999
        self._node, self._pipe = nodes[order], pipes[order]
        variable = np.full(len(system.link_ids), -1)
        first = len(slots.diameter) + np.arange(len(variable))
        variable[slots.link], first[slots.link] = slots.variable, slots.at
        sized = variable[self._pipe] >= 0
        pairs = variable[self._pipe][sized], self._node[sized]
        self._ends = sparse.csr_array((np.ones(sized.sum()), pairs), (slots.variable.max() + 1, count))
        self._junctions = Junctions(
            pipe_at=np.searchsorted(self._node, np.arange(count + 1)),
            pipe=self._pipe,
            variable=variable,
            first=first,
            diameter=np.r_[slots.diameter, system.diameter],
            end_at=self._ends.indptr.astype(int),
            end=self._ends.indices.astype(int),
        )

    def smoothed(self, diameter: np.ndarray, reward: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By junction; and by slot, how its sum weighted by ``reward`` answers to the diameter."""
        sizes, node, count = self._system.diameter.copy(), self._node, len(reward)
        sizes[self._slots.link] = np.where(diameter < self._thinnest, 0, diameter)  # not built yet
        size, weight = sizes[self._pipe], (sizes**_SHARPNESS)[self._pipe]
        weight /= np.maximum(np.bincount(node, weight, count), 1e-300)[node]
        widest = np.maximum(np.bincount(node, weight * size, count), 1e-9)
        even = widest * np.maximum(np.bincount(node, size > 0, count), 1)
        uniformity = np.bincount(node, size, count) / even
        slope = (reward / even)[node] - weight * (reward * uniformity / widest)[node]
        return uniformity, np.bincount(self._pipe, slope, len(sizes))[self._slots.link]

    def losses(
        self, x: np.ndarray, variables: np.ndarray, options: np.ndarray, reward: np.ndarray
    ) -> np.ndarray:
        """What each change of one variable takes from the sum of ``reward`` times the uniformity."""
        lost = np.empty(len(variables))
        find_losses(self._junctions, reward, x.astype(int), variables, options, lost)
        return lost

    def annealed(
        self,
        x: np.ndarray,
        price: np.ndarray,
        reward: np.ndarray,
        heat: float,
        sweeps: int,
        rng: np.random.Generator,
    ) -> np.ndarray:
        """A design with a low sum of ``price`` (variable, option) less ``reward`` times the uniformity.

        ``heat`` is the first temperature, as a share of the reward at a variable's junctions.
        """
        x, stream = x.astype(int), np.full(1 + LARGEST_REGION, rng.integers(2**63), np.uint64)
        anneal(self._junctions, price, reward, float(heat) * (self._ends @ reward), sweeps, stream, x)
        return x
