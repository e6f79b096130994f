"""The arrays that the solver's kernels work on, and the names of their fields."""

from typing import NamedTuple

import numpy as np

from wdn_pymoo._core.compiler import by_reference

SOLVED, CUT_OFF, UNCONVERGED = range(3)

# Work.link. The first five describe the design; a link with RESISTANCE 0 is absent.
RESISTANCE, DIAMETER, MINOR, ROUGH, REYNOLDS, FLOW, LOSS, SLOPE = range(8)
# Work.node. FED is 1 where open links join the node to a source.
DEMAND, HEAD, FED = range(3)
# Work.segment, Work.loop. DRIVE is the fall in source head around the loop.
SEGMENT_SLOPE, CORRECTION, LAST_CORRECTION, SEGMENT_LOSS = range(4)
RESIDUAL, STEP, COLUMN, PIVOT, DRIVE = range(5)
# Work.device. SETTING is a speed, a valve's setting in SI, or a pressure-driven junction's full demand.
# HELD is a valve's throttling loss, a fixed-head pump's head, or where a steep curve is linearised.
# LAST_FLOW is where a warm start takes its tangent. RELEASED is the head that one which has just opened
# was holding back. One that is LOCKED heeds no control, rule or speed pattern. The last two are the MODE and
# SETTING in which a design starts a device that it operates.
MODE, SETTING, HELD, BAR_FORWARD, BAR_BACKWARD, LAST_FLOW, RELEASED, LOCKED, OWN_MODE, OWN_SETTING = range(10)
TOP_RAISED, BOTTOM_RAISED = 10, 11  # m by which a design moves the FULL and EMPTY heads of the device's tank
# MODE. The flow shuts a device, and may open it again; the file, a control or a rule turns it OFF.
# An IDLE pump stands at speed 0, yet EPANET's controls and rules take it for open.
OPEN, ACTIVE, SHUT, OFF, IDLE = 0.0, 1.0, 2.0, 3.0, 4.0
FIXED = -1e30  # the SETTING of a pipe, or of a valve that does not regulate
# BAR_FORWARD and BAR_BACKWARD. As in EPANET, an empty tank shuts a link only once it loses some head.
FREE, BY_HEAD, BY_FLOW = 0.0, 1.0, 2.0
# Work.leak. A leak passes COEFFICIENT m³/s at 1 m. It is LEAKING at a PRESSURE that follows its junction's,
# which is PER_METRE of that. BEYOND is scratch.
COEFFICIENT, PRESSURE, LEAKING, PER_METRE, FEEDBACK, SHIFT, BEYOND = range(7)
# Work.lane[0]. A lane that is not LIVE keeps its flows, and one that is BROKEN has heads that are not finite.
# The last two mark where some device has just done so.
STATUS, LIVE, UNSETTLED, CHECKED, BROKEN, OPENED, SWITCHED = range(7)

# Physics.role, for a link that is no device; a device has its own index there.
PLAIN, CLOSED = -1, -2
# Physics.device_kind. An emitter is a POWER_LAW link from the ground.
PIPE, POWER_LAW, PIECEWISE, CONSTANT_POWER, FIXED_HEAD, PRV, PSV, FCV, TCV, PBV, GPV, PRESSURE_DRIVEN = range(
    12
)
# Physics.device_data. A, B and C depend on the kind. TANK is the node whose FULL and EMPTY heads bar the
# link, or -1, and OUTWARD is 1 if the link starts there. A pump's gain falls by about DROOP times q².
A, B, C, SHUTOFF, FIRST_FLOW, DROOP, ONE_WAY, TANK, OUTWARD, FULL, EMPTY = range(11)
# A row of controls. It acts where SENSE times the node's head is at least SENSE times the THRESHOLD.
DEVICE, NEW_MODE, NEW_SETTING, NODE, SENSE, THRESHOLD = range(6)


@by_reference
class Physics(NamedTuple):
    """What is the same for every design. Where there is a leading axis of loadings, it is noted.

    Emitters and pressure-driven demands are outlets: links after the network's own, which come from one
    more source, the ground. Where designs set the leaks, emitters are no outlets, but stand in Work.leak.
    """

    darcy: bool
    exponent: float
    has_minor: bool
    shut_slope: float  # m per m³/s: as in EPANET, a shut link is a very high linear resistance
    n_links: int  # without the outlets
    link: np.ndarray  # the design fields of the network as it stands
    elevation: np.ndarray
    demand: np.ndarray  # loading, node
    head: np.ndarray  # loading, node
    role: np.ndarray  # loading, link
    device_link: np.ndarray
    device_kind: np.ndarray
    device_data: np.ndarray  # device, field
    device_start: np.ndarray  # loading, device, MODE or SETTING
    operated: np.ndarray  # the devices that designs operate
    curve_at: np.ndarray  # by device
    curve: np.ndarray  # rows of flow and head
    regulator: np.ndarray  # the devices that are PRVs or PSVs
    upstream: (
        np.ndarray
    )  # by two of them: what the first one's node gains by the tree if the second loses 1 m
    followed: np.ndarray  # the junctions whose heads each step needs, for regulators and leaks; parents first
    pressure_control: np.ndarray  # the controls that watch a junction
    leak: np.ndarray  # by node: the file's own COEFFICIENT; empty unless designs set it
    leak_exponent: float


@by_reference
class Work(NamedTuple):
    """One thread's memory for one block of designs. Each array is field, index, lane."""

    link: np.ndarray
    node: np.ndarray
    segment: np.ndarray
    loop: np.ndarray
    matrix: np.ndarray
    device: np.ndarray
    coupling: np.ndarray  # the regulators' small dense system, with its right side as the last column
    active: np.ndarray  # no lanes: the places of the regulators in that system
    lane: np.ndarray
    leak: np.ndarray  # by node, or empty
    unrolled: np.ndarray  # no lanes: see _k_unrolled.py


FLOWING = 1e-6  # m³/s, above which a pump runs
PASSING = 1e-5  # m³/s, above which water passes a junction
