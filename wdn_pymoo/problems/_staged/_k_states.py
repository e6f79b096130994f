"""The work around each solve of a staged plan: naming it, recalling it, setting it up and summing it up.

A state is a row of plan, tree node and condition. ``rows`` is from `Choices.rows`.
"""

from typing import NamedTuple

import numpy as np

from wdn_pymoo._core.jit import inlined, kernel
from wdn_pymoo.hydraulics._kernels import SOLVED

# What is kept of one solve. The flow of each designed pump, in m³/s, follows.
VIOLATION, SHORTFALL, EXCESS, SPEEDING, FAILURE, POWER, FLOWS = range(7)
NO_FLOW = 1e-5  # m³/s; below it a pump stands still, and the rest is the solver's tolerance


class Names(NamedTuple):
    """The random numbers whose sum names a solve, and where each counts."""

    option: np.ndarray
    state: np.ndarray  # by tree node and condition
    parent: np.ndarray  # by tree node
    head_choice: np.ndarray


class Demands(NamedTuple):
    """The terms of `Conditions.demand`. The last axis of all but ``state`` is the network's node."""

    state: np.ndarray  # by tree node and condition: the row of ``scaled``
    scaled: np.ndarray
    extra: np.ndarray  # by condition
    factor: np.ndarray  # by tree node
    present: np.ndarray


class Gauges(NamedTuple):
    """What a solve is measured with. A limit is by condition, and NaN where there is none."""

    elevation: np.ndarray
    desirable: np.ndarray
    admissible: np.ndarray
    today: np.ndarray  # the pressure that is always enough, under no_worse; else infinite
    highest: np.ndarray
    fastest: np.ndarray  # by link; no links if none has a limit
    probability: np.ndarray  # by tree node
    pumps: np.ndarray  # link, start and end of every pump
    designed: np.ndarray  # links of the designed pumps
    weight: float  # of the water, N/m³


@kernel
def add_by_node(
    table: np.ndarray, rows: np.ndarray, choices: np.ndarray, starts: np.ndarray, out: np.ndarray
) -> None:
    """Add each tree node's run of ``choices`` to ``out``, which is by plan and tree node."""
    for plan in range(len(rows)):
        for node in range(out.shape[1]):
            total = out[plan, node]
            for place in range(starts[node], starts[node + 1]):
                total += table[rows[plan, choices[place]]]
            out[plan, node] = total


@kernel
def name_states(names: Names, rows: np.ndarray, built: np.ndarray, keys: np.ndarray) -> None:
    """Fill ``keys`` by state. ``built`` comes as the sum of the numbers of each tree node's own pipes."""
    for plan in range(len(rows)):
        for node in range(built.shape[1]):
            if node:
                built[plan, node] += built[plan, names.parent[node]]
            for condition in range(keys.shape[2]):
                key = built[plan, node] + names.state[node, condition]
                for pump in range(names.head_choice.shape[2]):
                    key += names.option[rows[plan, names.head_choice[node, condition, pump]]]
                keys[plan, node, condition] = key


@inlined
def _place(key: np.uint64, places: int) -> np.uint64:
    return ((key >> np.uint64(32)) * np.uint64(places)) >> np.uint64(32)


@kernel
def recall(
    keys: np.ndarray, known: np.ndarray, memory: np.ndarray, values: np.ndarray, new: np.ndarray
) -> int:
    """Fill ``values`` from the memory, list the keys that it lacks in ``new``, and count those.

    A new key takes its place at once, so that its copies are not listed. Until :func:`remember`, its first
    value is -1 less its position in ``new``; a real one is never negative.
    """
    count = 0
    for index in range(len(keys)):
        place = _place(keys[index], len(known))
        if known[place] != keys[index]:
            known[place], memory[place, 0], new[count] = keys[index], -1.0 - count, index
            count += 1
            values[index, 0] = -count
        else:
            for column in range(values.shape[1]):
                values[index, column] = memory[place, column]
    return count


@kernel
def remember(
    keys: np.ndarray, known: np.ndarray, memory: np.ndarray, values: np.ndarray, found: np.ndarray
) -> None:
    """Put the solves of the new keys where :func:`recall` left their positions."""
    for index in range(len(keys)):
        if values[index, 0] < 0:
            row, place = int(-1 - values[index, 0]), _place(keys[index], len(known))
            known[place] = keys[index]
            for column in range(values.shape[1]):
                values[index, column] = memory[place, column] = found[row, column]


@inlined
def _demand(demands: Demands, node: int, condition: int, junction: int) -> float:
    scaled = demands.scaled[demands.state[node, condition], junction] * demands.factor[node, junction]
    return scaled + demands.extra[condition, junction] * demands.present[node, junction]


@kernel
def set_up(
    states: np.ndarray,
    rows: np.ndarray,
    options: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    demands: Demands,
    out: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> None:
    """Fill the design fields, pump heads and demands that ``solve_batch`` takes."""
    pipe_choice, head_choice, fields, value = options
    design, heads, demand = out
    for row in range(len(states)):
        plan, node, condition = states[row, 0], states[row, 1], states[row, 2]
        for pipe in range(pipe_choice.shape[1]):
            option = rows[plan, pipe_choice[node, pipe]]
            for field in range(len(design)):
                design[field, row, pipe] = fields[option, field]
        for pump in range(head_choice.shape[2]):
            heads[row, 0, pump] = value[rows[plan, head_choice[node, condition, pump]]]
        for junction in range(demand.shape[2]):
            demand[row, 0, junction] = _demand(demands, node, condition, junction)


@inlined
def _above(value: float, limit: float) -> float:
    """0 if either is NaN."""
    return value - limit if value > limit else 0.0


@kernel
def sum_up(
    states: np.ndarray,
    solved: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    demands: Demands,
    gauges: Gauges,
    kept: np.ndarray,
) -> None:
    """Fill what is kept of each solve. Both engines' results pass through here."""
    head, flow, connected, status, diameter = solved
    for row in range(len(states)):
        node, condition = states[row, 1], states[row, 2]
        violation = shortfall = excess = speeding = power = failure = 0.0
        for at in range(head.shape[2]):
            if demands.present[node, at]:
                pressure, desirable = head[row, 0, at] - gauges.elevation[at], gauges.desirable[condition, at]
                slack = (1 - gauges.probability[node]) * (desirable - gauges.admissible[condition, at])
                violation += _above(desirable, pressure)
                today = gauges.today[condition, at]
                shortfall += _above(today if today < desirable - slack else desirable - slack, pressure)
                excess += _above(pressure, gauges.highest[condition, at])
        for link in range(gauges.fastest.shape[1]):
            if diameter[row, link] > 0:
                speed = abs(flow[row, 0, link]) / (np.pi / 4 * diameter[row, link] ** 2)
                speeding += _above(speed, gauges.fastest[condition, link])
        if status[row, 0] != SOLVED:
            wanted = lost = 0.0
            for at in range(head.shape[2]):
                demand = abs(_demand(demands, node, condition, at))
                wanted += demand
                lost += 0.0 if connected[row, 0, at] else demand
            failure = 1 + lost / max(wanted, 1e-30)
        for pump in range(len(gauges.pumps)):
            pumped = flow[row, 0, gauges.pumps[pump, 0]]
            if pumped > NO_FLOW:
                lift = head[row, 0, gauges.pumps[pump, 2]] - head[row, 0, gauges.pumps[pump, 1]]
                power += gauges.weight * abs(pumped * lift)
        kept[row, VIOLATION], kept[row, SHORTFALL], kept[row, EXCESS] = violation, shortfall, excess
        kept[row, SPEEDING], kept[row, FAILURE], kept[row, POWER] = speeding, failure, power
        for pump in range(len(gauges.designed)):
            pumped = flow[row, 0, gauges.designed[pump]]
            kept[row, FLOWS + pump] = pumped if pumped > NO_FLOW else 0.0


@kernel
def add_constraints(outcomes: np.ndarray, G: np.ndarray) -> None:
    """Fill ``G`` with each plan's sums over its solves, from ``SHORTFALL`` on."""
    for plan in range(len(G)):
        for column in range(G.shape[1]):
            total = 0.0
            for solve in range(outcomes.shape[1]):
                total += outcomes[plan, solve, SHORTFALL + column]
            G[plan, column] = total
