"""The arrays that kernels work on, and the names of their fields."""

from typing import NamedTuple

import numpy as np

SOLVED, CUT_OFF, UNCONVERGED = range(3)

# Work.link. The first five describe the design; a link with RESISTANCE 0 is absent.
RESISTANCE, DIAMETER, MINOR, ROUGH, REYNOLDS, FLOW, LOSS, SLOPE = range(8)
# Work.node. FED is 1 where open links join the node to a source.
DEMAND, HEAD, FED = range(3)
# Work.segment, Work.loop
SEGMENT_SLOPE, CORRECTION = range(2)
RESIDUAL, STEP, COLUMN, PIVOT = range(4)
# Work.device. HELD is a valve's throttling loss, the flow at which a constant-power pump is
# linearised, or a fixed-head pump's head.
MODE, HELD = range(2)
OPEN, ACTIVE, SHUT = 0.0, 1.0, 2.0
# Work.lane[0]
STATUS, LIVE, UNSETTLED, CHECKED = range(4)

# Physics.role, for a link that is no device; a device has its own index there.
PLAIN, CLOSED = -1, -2
# Physics.device_kind
ONE_WAY, POWER_LAW, PIECEWISE, CONSTANT_POWER, FIXED_HEAD, PRV, PSV, FCV, THROTTLE = range(9)
# Physics.device_data. WAY is +1 or -1 where flow may go only one way; A, B and C depend on the kind.
WAY, A, B, C, SHUTOFF, FIRST_FLOW = range(6)


class Physics(NamedTuple):
    """What is the same for every design. Where there is a leading axis of loadings, it is noted."""

    darcy: bool
    exponent: float
    has_minor: bool
    shut_slope: float  # m per m³/s: as in EPANET, a shut link is a very high linear resistance
    link: np.ndarray  # the design fields of the network as it stands
    elevation: np.ndarray
    demand: np.ndarray  # loading, node
    head: np.ndarray  # loading, node
    drive: np.ndarray  # loading, loop: the fall in source head around it
    role: np.ndarray  # loading, link
    device_link: np.ndarray
    device_kind: np.ndarray  # loading, device
    device_data: np.ndarray  # loading, device, field
    curve_at: np.ndarray  # by device
    curve: np.ndarray  # rows of flow and head
    regulator: np.ndarray  # the devices that are PRVs or PSVs


class Work(NamedTuple):
    """One thread's memory for one block of designs. Each array is field, index, lane."""

    link: np.ndarray
    node: np.ndarray
    segment: np.ndarray
    loop: np.ndarray
    matrix: np.ndarray
    device: np.ndarray
    coupling: np.ndarray  # the regulators' small dense system, with its right side as the last column
    lane: np.ndarray
