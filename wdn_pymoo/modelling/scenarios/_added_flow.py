"""What bounds on fires and bursts share: the head that a pipe loses if more water is sent through it.

Where each link carries more for more head, water that is added between two places runs from one to the other
without circling, so no pipe carries more of it than was added. The head between the two then changes by no
more than it would if all that water took any one path, and no other head changes by more than that.
"""

from typing import Any

import numpy as np

from wdn_pymoo._core.jit import register_jitable
from wdn_pymoo.hydraulics import System, depends_on_design, design_fields
from wdn_pymoo.hydraulics import codes as en
from wdn_pymoo.hydraulics._kernels import layout as at


def has_one_solution(system: System) -> bool:
    """Whether every link carries more for more head, so that no order of switching changes a result.

    EPANET can also stall a constant-power pump when a check valve shuts.
    """
    regulates = np.isin(system.kind, [en.PRV, en.PSV, en.FCV, en.PBV, en.GPV]).any()
    may_stall = (system.kind == en.CVPIPE).any() and any(p not in system.curves for p in system.pumps)
    return not (regulates or may_stall or any(depends_on_design(system, one) for one in system.controls))


def can_bound(system: System) -> bool:
    """Whether the bounds hold for a network."""
    return system.formula != en.DARCY_WEISBACH and has_one_solution(system)


def free_pipes(system: System, flow: np.ndarray, barred: np.ndarray) -> np.ndarray:
    """Those that are open, and carry water either way: no check valves, and none at a ``barred`` tank."""
    is_open = (system.kind == en.PIPE) & (flow != 0)
    return np.flatnonzero(is_open & ~np.isin(system.start, barred) & ~np.isin(system.end, barred))


def loss_terms(
    system: System, pipes: np.ndarray, diameter: np.ndarray, roughness: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """What :func:`head_loss` takes of some pipes. ``diameter`` and ``roughness`` are by link."""
    fields = design_fields(system, pipes, diameter[pipes], roughness[pipes])
    return fields[at.RESISTANCE], fields[at.MINOR], 0.852 if system.formula == en.HAZEN_WILLIAMS else 1.0


@register_jitable
def head_loss(flow: Any, resistance: Any, minor: Any, power: float) -> Any:
    """m, with the sign of the flow in m³/s."""
    return flow * (resistance * abs(flow) ** power + minor * abs(flow))
