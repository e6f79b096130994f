"""One design of an engine's batch, built into the user's file."""

import numpy as np

from wdn_pymoo.hydraulics import _codes as en
from wdn_pymoo.hydraulics._system import System
from wdn_pymoo.network import Network, SetPipe, SetStatus


def with_sizes(system: System, pipes: np.ndarray, diameter: np.ndarray, roughness: np.ndarray) -> Network:
    """The network with these pipes' diameters and roughness. A diameter of 0 closes the pipe."""
    changes = []
    for link, size, rough in zip(pipes, diameter.tolist(), roughness.tolist(), strict=True):
        if not size:
            changes.append(SetPipe(system.link_ids[link], closed=True))
        elif (size, rough) != (system.diameter[link], system.roughness[link]):
            changes.append(SetPipe(system.link_ids[link], size, rough))
    return system.network.edited(changes)


def with_statuses(
    network: Network, system: System, links: np.ndarray, closed: np.ndarray, setting: np.ndarray
) -> Network:
    """The network with a last word on each of these links in ``[STATUS]``."""
    edits = []
    for link, is_closed, value in zip(links, closed, setting, strict=True):
        name = system.link_ids[link]
        if is_closed:
            edits.append(SetStatus(name, "CLOSED"))
        elif np.isnan(value) or system.is_pipe[link] or system.kind[link] == en.GPV:
            edits.append(SetStatus(name, "OPEN"))
        else:
            edits.append(SetStatus(name, value))
    return network.edited(edits) if edits else network
