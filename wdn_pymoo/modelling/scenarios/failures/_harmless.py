"""The bursts of a large network that need no solve: they break no limit, and leave the lowest pressure be.

That no limit is broken is proven: no head changes by more than the pipe's water would lose on a detour.
That the lowest pressure stays is estimated. A burst changes a junction's head by about the head across the
shut pipe, times the share of a further draw at that junction which would come through the pipe. The shares
are from the intact network, so those of all pipes that touch the burst one are added up.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from wdn_pymoo.hydraulics import System
from wdn_pymoo.modelling.scenarios._added_flow import free_pipes, head_loss, loss_terms
from wdn_pymoo.modelling.scenarios.failures._k_detour import find_detours

_NOTICED = 0.008  # m, as estimated. On ten networks the change itself was 6 mm at most
_LOWEST = 128  # junctions that are followed; the bound alone must keep the others above the lowest
_STIRRED = 0.2  # of the median flow, added to each: a stagnant pipe would seem to have no resistance


def harmless(
    system: System, head: np.ndarray, flow: np.ndarray, pressure: np.ndarray, spare: float
) -> np.ndarray:
    """By link, for a network that :func:`can_bound`.

    Parameters
    ----------
    head, flow
        Of the intact network, in SI.
    pressure
        Likewise, by junction; infinite where there is no limit.
    spare
        m that every junction may lose.
    """
    found = np.zeros(len(flow), dtype=bool)
    pipes = free_pipes(system, flow, system.tanks)
    if spare <= 0 or not len(pipes):
        return found
    bound = _detours(system, flow, pipes)
    order = np.argsort(pressure, kind="stable")
    above = np.append(pressure[order], np.inf) - pressure[order[0]]
    followed = order[: min(_LOWEST, np.isfinite(pressure).sum())]
    is_small = bound < min(spare, above[len(followed)])
    pipes, bound = pipes[is_small], bound[is_small, None]
    across = bound + np.abs(head[system.start] - head[system.end])[pipes, None]
    change = np.minimum(across * _shares_around(system, head, flow, followed)[pipes], bound)
    found[pipes] = (change - above[: len(followed)]).max(axis=1) < _NOTICED
    return found


def _ends(system: System) -> np.ndarray:
    """Of each link. All sources count as one node, the last."""
    return np.minimum([system.start, system.end], system.n_junctions).astype(np.int64)


def _detours(system: System, flow: np.ndarray, pipes: np.ndarray) -> np.ndarray:
    """For each of some pipes: m that no head changes by more than, if it is shut."""
    ends, own, count = _ends(system)[:, pipes], flow[pipes], system.n_junctions + 1
    resistance, minor, power = loss_terms(system, pipes, system.diameter, system.roughness)
    order = np.argsort(ends.ravel(), kind="stable")
    both_ways = (pipes, pipes), ends[::-1], (own, -own), (resistance, resistance), (minor, minor)
    arcs = tuple(np.concatenate(pair)[order] for pair in both_ways)
    first = np.searchsorted(ends.ravel()[order], np.arange(count + 1))
    asked = pipes, np.where(own > 0, *ends), np.where(own > 0, *ends[::-1]), np.abs(own)
    out = np.empty(len(pipes))
    find_detours(first, arcs, power, asked, (np.full(count, np.inf), np.empty(count, np.int64)), out)
    return out


def _shares_around(system: System, head: np.ndarray, flow: np.ndarray, junctions: np.ndarray) -> np.ndarray:
    """By link and junction: the shares of a further draw there that pass the link's two ends, added up."""
    count, links, pipes = (
        system.n_junctions,
        np.arange(len(flow)),
        np.flatnonzero(system.is_pipe & (flow != 0)),
    )
    conductance = np.abs(flow) / np.maximum(np.abs(head[system.start] - head[system.end]), 1e-6)
    stirred = np.abs(flow[pipes]) + _STIRRED * np.median(np.abs(flow[pipes]))
    conductance[pipes] = stirred / head_loss(
        stirred, *loss_terms(system, pipes, system.diameter, system.roughness)
    )
    signs = np.repeat([1.0, -1.0], len(links))
    joins = sparse.csr_array((signs, (np.tile(links, 2), _ends(system).ravel())), (len(links), count + 1))[
        :, :count
    ]
    passing = sparse.diags_array(conductance) @ joins
    matrix = joins.T @ passing + 1e-12 * sparse.eye_array(count)  # an island has no source
    draws = np.zeros((count, len(junctions)))
    draws[junctions, np.arange(len(junctions))] = 1
    shares = np.abs(passing @ splu(sparse.csc_matrix(matrix), "MMD_AT_PLUS_A").solve(draws))
    return abs(joins) @ (abs(joins).T @ shares) / 2
