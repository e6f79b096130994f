"""Annealing on sizes, where each has a known price and junctions reward pipes that are alike."""

import math
from typing import NamedTuple

import numpy as np

from wdn_pymoo._core.compiler import by_reference
from wdn_pymoo._core.jit import inlined, kernel, subroutine

_REGION_SHARE = 0.15  # of the moves change a region of one size
LARGEST_REGION = 40


@by_reference
class Junctions(NamedTuple):
    """Which pipes meet where, and which variables set them. Each ``*_at`` says where runs begin."""

    pipe_at: np.ndarray  # by junction
    pipe: np.ndarray
    variable: np.ndarray  # by link, or -1
    first: np.ndarray  # by link: where its diameters begin, by option; a fixed pipe has one
    diameter: np.ndarray
    end_at: np.ndarray  # by variable: its junctions
    end: np.ndarray


@inlined
def _draw(stream: np.ndarray) -> float:
    stream[0] = stream[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(stream[0] >> np.uint64(11)) * 2.0**-53


@inlined
def _uniformity(junctions: Junctions, x: np.ndarray, node: int) -> float:
    total = widest = count = 0.0
    for at in range(junctions.pipe_at[node], junctions.pipe_at[node + 1]):
        link = junctions.pipe[at]
        variable = junctions.variable[link]
        size = junctions.diameter[junctions.first[link] + (x[variable] if variable >= 0 else 0)]
        total, widest, count = total + size, max(widest, size), count + (size > 0)
    return total / (count * widest) if count else 1.0


@subroutine
def _change(junctions: Junctions, reward: np.ndarray, x: np.ndarray, variable: int, option: int) -> float:
    """Set a variable, and return the reward that is lost."""
    lost, ends = 0.0, junctions.end[junctions.end_at[variable] : junctions.end_at[variable + 1]]
    for node in ends:
        lost += reward[node] * _uniformity(junctions, x, node)
    x[variable] = option
    for node in ends:
        lost -= reward[node] * _uniformity(junctions, x, node)
    return lost


@inlined
def _neighbour(junctions: Junctions, variable: int, stream: np.ndarray) -> int:
    first, count = junctions.end_at[variable], junctions.end_at[variable + 1] - junctions.end_at[variable]
    if not count:
        return -1
    node = junctions.end[first + int(_draw(stream) * count)]
    first, count = junctions.pipe_at[node], junctions.pipe_at[node + 1] - junctions.pipe_at[node]
    return junctions.variable[junctions.pipe[first + int(_draw(stream) * count)]]


@kernel
def anneal(
    junctions: Junctions,
    price: np.ndarray,
    reward: np.ndarray,
    heat: np.ndarray,
    sweeps: int,
    stream: np.ndarray,
    x: np.ndarray,
) -> None:
    """Lower the sum of ``price`` (variable, option) less ``reward`` times each junction's uniformity.

    ``heat`` is each variable's first temperature. ``stream`` is a seed, followed by room for a region.
    """
    region, options = stream[1:], price.shape[1]
    for sweep in range(sweeps):
        cooling = max(1 - 1.15 * sweep / sweeps, 0.0)
        for variable in range(len(x)):
            old, kind, other = x[variable], _draw(stream), _neighbour(junctions, variable, stream)
            new = old + 1 if _draw(stream) < 0.5 else old - 1
            if kind > 0.8:
                new = int(_draw(stream) * options)
            elif other >= 0 and x[other] != old and _draw(stream) < 0.5:
                new = x[other]
            if new == old or not 0 <= new < options or price[variable, new] == np.inf:
                continue
            rise = price[variable, new] - price[variable, old] + _change(junctions, reward, x, variable, new)
            region[0], size = variable, 1
            if kind < _REGION_SHARE:
                for _ in range(int(math.exp(_draw(stream) * math.log(4.0 * LARGEST_REGION))) + 2):
                    other = _neighbour(junctions, np.int64(region[int(_draw(stream) * size)]), stream)
                    if other >= 0 and x[other] == old and size < len(region) and price[other, new] < np.inf:
                        rise += (
                            price[other, new] - price[other, old] + _change(junctions, reward, x, other, new)
                        )
                        region[size], size = other, size + 1
            if rise > 0 and rise > -cooling * heat[variable] * math.log(1 - _draw(stream)):
                for at in range(size):
                    x[np.int64(region[at])] = old


@kernel
def find_losses(
    junctions: Junctions,
    reward: np.ndarray,
    x: np.ndarray,
    variables: np.ndarray,
    options: np.ndarray,
    lost: np.ndarray,
) -> None:
    """The reward that each change of one variable loses."""
    for move, variable in enumerate(variables):
        old = x[variable]
        lost[move] = _change(junctions, reward, x, variable, options[move])
        x[variable] = old
