"""The arrays that a period's kernels work on, and the names of their fields.

A volume is in seconds of 1 m³/s as EPANET counts them, whose rounded units make that a few millionths off.
"""

from typing import NamedTuple

import numpy as np

from wdn_pymoo._core.compiler import by_reference

# Operation.tank and Ledger.size. An AREA of 0 means a volume curve.
NODE, AREA, LOW_HEAD, HIGH_HEAD, LOW_VOLUME, HIGH_VOLUME, BOTTOM = range(7)
# Operation.control has the solver's fields of a control, where a time is the THRESHOLD, and these.
WHEN, WATCHED_TANK = 6, 7
ON_LEVEL, AT_TIME, AT_CLOCK_TIME, ALWAYS = range(4)
# Operation.pump
LINK, DEVICE, SPEED_PATTERN, PRICE, PRICE_PATTERN, EFFICIENCY, CURVE_END = range(7)
# Operation.rule: the rows of its premises, and of its actions if they hold and if not.
PREMISES, PREMISES_END, THEN, OTHERWISE, ACTIONS_END, PRIORITY = range(6)
# Operation.premise. SCALE gives the file's units, and PLACE is a node, link, device or tank.
IS_OR, VARIABLE, PLACE, RELATION, VALUE, SCALE, DATUM = range(7)
TIME, CLOCK_TIME, STATUS, TOTAL_DEMAND, DEMAND, HEAD, FLOW, SETTING, FILL_TIME, DRAIN_TIME, NEVER = range(11)
EQUAL, UNEQUAL, AT_MOST, AT_LEAST, BELOW, ABOVE = range(6)
# Operation.action has the first three fields of a control, and the least change of setting that counts.
# Its NEW_MODE is ACTIVE where it gives a setting.
LEAST_CHANGE = 3

# Ledger.clock. TOOK_STEP marks the lanes that were RUNNING at the last solve. With KEEP_FLOWS, a block starts
# from the flows of the block before. FAILED counts unbalanced steps in a row, and CHATTER the short steps
# after which a control on a level has changed the COMMANDS. The last eight are the last eight of an Outcome.
NOW, SPAN, NEXT_REPORT, PATTERN_STEP, RUNNING, DRAWN, SHORT, TOOK_STEP, KEEP_FLOWS = range(9)
FAILED, CHATTER, COMMANDS, LEAKING = range(9, 13)
PEAK_POWER, CONJURED, UNDELIVERED, LEAKED, CUT_OFF, UNBALANCED, REACHED, STEPS = range(13, 21)
# A period ends at so many FAILED steps, or so much CHATTER in steps under so many seconds.
MOST_FAILED, MOST_CHATTER, SHORT_STEP = 50, 1000, 30
FOR_DEMANDS = 1  # a second field of Ledger.factor: times the design's DEMAND_FACTOR
# Ledger.own and Ledger.extra
DEMAND_FACTOR, PATTERN_SHIFT, ELAPSED = range(3)
EXTRA_NODE, EXTRA_FLOW, EXTRA_FROM, EXTRA_UNTIL = range(4)
# Ledger.junction, Ledger.link, Ledger.tank, Ledger.trigger and Ledger.pump
LOWEST, HIGHEST, SUCTION, ASKED, EXTRA, CHANGE = range(6)
MOST_FLOW, IS_OPEN, CARRIED = range(3)
LEVEL_LOW, LEVEL_HIGH, LEVEL_END, EMPTY_AT, VOLUME, VOLUME_BEFORE = range(6)
TRIGGER_HEAD, TRIGGER_VOLUME = range(2)
ENERGY, COST, CARBON, STARTS, SHORTEST_RUN, SHORTEST_REST, LEAST_LIFT, PAST_CURVE = range(8)
POWER, RAN_FIRST, RAN_LAST, SINCE = range(8, 12)


@by_reference
class Operation(NamedTuple):
    """How the network changes over time. Times are in s. Each ``*_at`` says where runs of rows begin."""

    duration: int
    hydraulic_step: int
    pattern_step: int
    pattern_start: int
    report_step: int
    rule_step: int
    clock: int
    most_steps: int
    kilowatts: float  # for 1 m³/s lifted by 1 m, without losses
    empty: float  # m above its least level, below which a tank counts as empty
    carbon_pattern: int
    pattern_at: np.ndarray
    pattern: np.ndarray
    own_at: np.ndarray  # by pattern: where it begins in Ledger.pattern if designs set it, or -1
    demand_at: np.ndarray  # by junction
    demand_base: np.ndarray
    demand_pattern: np.ndarray
    link_at: np.ndarray  # by junction
    link: np.ndarray  # those that meet at each
    switched: np.ndarray  # the devices of System.switched
    reservoir: np.ndarray  # rows of a node, the pattern of its head, and the head that this multiplies
    tank: np.ndarray
    shape_at: np.ndarray  # by tank
    shape: np.ndarray  # rows of head and volume
    control: np.ndarray  # all but those on junctions
    pump: np.ndarray
    efficiency_at: np.ndarray  # by pump
    efficiency: np.ndarray  # rows of flow and percent
    rule: np.ndarray
    premise: np.ndarray
    action: np.ndarray


@by_reference
class Ledger(NamedTuple):
    """One thread's account of a block of periods. All but the last are field, index, lane."""

    clock: np.ndarray
    factor: np.ndarray  # each pattern's value now
    pattern: np.ndarray
    own: np.ndarray
    first_head: np.ndarray  # by tank
    size: np.ndarray  # likewise
    extra: np.ndarray  # by extra flow
    junction: np.ndarray
    link: np.ndarray
    tank: np.ndarray
    trigger: np.ndarray
    pump: np.ndarray
    chosen: np.ndarray  # by device: the action that the rules give it, or -1, and its priority


@by_reference
class Patience(NamedTuple):
    """A period is given up below these heads, when a tank that is marked runs empty, or after these steps."""

    head: np.ndarray  # by junction
    tank: np.ndarray
    steps: float


@by_reference
class Batch(NamedTuple):
    """The designs of one call. Arrays are by design, with fields before it as the comments say."""

    pipes: np.ndarray  # those that ``design`` sets
    controls: np.ndarray  # the rows of Operation.control that ``trigger`` sets
    design: np.ndarray  # the five design fields
    operation: np.ndarray  # MODE and SETTING
    pattern: np.ndarray
    trigger: np.ndarray
    own: np.ndarray
    first_head: np.ndarray
    size: np.ndarray  # the fields of a tank; none if the tanks are the file's
    extra: np.ndarray  # its four fields
    shut: np.ndarray  # links, or -1
    running: np.ndarray
    leak: np.ndarray  # by junction, or empty


@by_reference
class Steps(NamedTuple):
    """The arrays of a ``Trace``, by design and step. Steps beyond their length are not noted."""

    time: np.ndarray
    head: np.ndarray
    demand: np.ndarray
    connected: np.ndarray
    flow: np.ndarray
    is_open: np.ndarray
    closed: np.ndarray
    setting: np.ndarray
    power: np.ndarray
    balanced: np.ndarray


@by_reference
class Intervals(NamedTuple):
    """The least pressure and the m³ drawn at some nodes, by design, interval and node."""

    seconds: int
    watched: np.ndarray
    metered: np.ndarray
    lowest: np.ndarray
    drawn: np.ndarray


@by_reference
class Stretch(NamedTuple):
    """A part of the period: the designs' states ``before`` it, if it is not the first, and ``after`` it."""

    until: int
    before: np.ndarray
    after: np.ndarray
