"""A block of designs through a period. Each lane has its own clock, and each solve starts from its last.

A caller puts the designs into the work arrays and calls :func:`begin`. It then calls :func:`solve_step` and
:func:`pass_time` in turn, until that returns False, and last :func:`write_outcome`.
"""

import numpy as np

from wdn_pymoo._core.jit import inlined, subroutine
from wdn_pymoo.hydraulics import _k_layout as at
from wdn_pymoo.hydraulics import _k_period_layout as on
from wdn_pymoo.hydraulics._k_controls import (
    count_chatter,
    draw_extras,
    fill_tanks,
    follow_patterns,
    interpolate,
    longest_span,
    next_span,
    obey_controls,
    volume_at,
)
from wdn_pymoo.hydraulics._k_devices import reset_devices
from wdn_pymoo.hydraulics._k_lanes import (
    LANES,
    Lanes,
    exp2,
    floor,
    get,
    item,
    larger,
    log2,
    put,
    size,
    smaller,
    some,
    splat,
    where,
)
from wdn_pymoo.hydraulics._k_laws import COLD, WARM
from wdn_pymoo.hydraulics._k_layout import Physics, Work
from wdn_pymoo.hydraulics._k_leaks import add_leaks, guess_leaks
from wdn_pymoo.hydraulics._k_linear import with_subtree
from wdn_pymoo.hydraulics._k_period_layout import Ledger, Operation, Patience
from wdn_pymoo.hydraulics._k_rules import run_rules
from wdn_pymoo.hydraulics._k_solve import balance, fill_tree, is_open, keep_device_flows, mark_fed
from wdn_pymoo.hydraulics._k_unrolled import unrolled
from wdn_pymoo.hydraulics._loops import Graph

# Only where a pressure is beyond these, in m, is it worth asking whether a junction is cut off.
_LOW, _HIGH = -100.0, 1000.0
_HUGE = 1e30


@inlined
def _fill(array: np.ndarray, field: int, value: float) -> None:
    for index in range(array.shape[1]):
        put(array, field, index, value)


@subroutine
def begin(physics: Physics, plan: Operation, work: Work, ledger: Ledger) -> None:
    """Set the clocks. All that the designs give is in the ledger already."""
    kept = get(ledger.clock, 0, on.KEEP_FLOWS)
    if not some(kept):
        reset_devices(physics, 0, work)
        _fill(ledger.junction, on.ASKED, 0.0)
    _fill(ledger.clock, 0, 0.0)
    put(ledger.clock, 0, on.KEEP_FLOWS, kept)
    now = get(ledger.own, 0, on.ELAPSED)
    put(ledger.clock, 0, on.NOW, now)
    put(ledger.clock, 0, on.NEXT_REPORT, (floor(now / plan.report_step) + 1.0) * plan.report_step)
    put(ledger.clock, 0, on.PATTERN_STEP, -1.0)
    put(ledger.clock, 0, on.RUNNING, 1.0)
    for field, start in ((on.LOWEST, _HUGE), (on.HIGHEST, -_HUGE), (on.SUCTION, 0.0)):
        _fill(ledger.junction, field, start)
    if ledger.extra.shape[1]:
        _fill(ledger.junction, on.EXTRA, 0.0)
    _fill(ledger.link, on.MOST_FLOW, 0.0)
    for field, start in ((on.LEVEL_LOW, _HUGE), (on.LEVEL_HIGH, -_HUGE), (on.EMPTY_AT, np.inf)):
        _fill(ledger.tank, field, start)
    for field in range(len(ledger.pump)):
        _fill(ledger.pump, field, np.inf if on.SHORTEST_RUN <= field <= on.LEAST_LIFT else 0.0)
    for node in range(ledger.junction.shape[1], work.node.shape[1]):
        put(work.node, at.HEAD, node, physics.head[0, node])
        put(work.node, at.DEMAND, node, 0.0)
    for tank in range(len(plan.tank)):
        put(work.node, at.HEAD, int(plan.tank[tank, on.NODE]), get(ledger.first_head, 0, tank))
        put(ledger.tank, on.VOLUME, tank, volume_at(plan, ledger, tank, get(ledger.first_head, 0, tank)))
        top = get(ledger.size, on.HIGH_HEAD, tank) - plan.tank[tank, on.HIGH_HEAD]
        bottom = get(ledger.size, on.LOW_HEAD, tank) - plan.tank[tank, on.LOW_HEAD]
        for device in range(len(physics.device_link)):
            if physics.device_data[device, at.TANK] == plan.tank[tank, on.NODE]:
                put(work.device, at.TOP_RAISED, device, top)
                put(work.device, at.BOTTOM_RAISED, device, bottom)
    for row in range(len(plan.control)):
        if plan.control[row, on.WHEN] == on.ON_LEVEL:
            tank, head = int(plan.control[row, on.WATCHED_TANK]), get(ledger.trigger, on.TRIGGER_HEAD, row)
            put(ledger.trigger, on.TRIGGER_VOLUME, row, volume_at(plan, ledger, tank, head))


@unrolled
def _shift_demands(graph: Graph, plan: Operation, work: Work, ledger: Ledger, has_extra: bool) -> None:
    """Set each junction's DEMAND, and send the change down the tree, along each link's tangent."""
    links, junctions, factor = work.link, ledger.junction, get(ledger.own, 0, on.DEMAND_FACTOR)
    total = splat(0.0)
    for pattern in range(len(plan.own_at)):
        put(ledger.factor, on.FOR_DEMANDS, pattern, get(ledger.factor, 0, pattern) * factor)
    for place in range(len(graph.tree_node) - 1, -1, -1):
        node = item(graph.tree_node, place)
        asked = change = splat(0.0)
        first, end = item(plan.demand_at, node), item(plan.demand_at, node + 1)
        for row in range(first, end):
            part = get(ledger.factor, on.FOR_DEMANDS, item(plan.demand_pattern, row)) * item(
                plan.demand_base, row
            )
            asked += part
            if len(plan.rule):
                total += larger(part, 0.0)
        if has_extra:
            asked += get(junctions, on.EXTRA, node)
            total += larger(get(junctions, on.EXTRA, node), 0.0)
        if has_extra or first < end:
            change = asked - get(junctions, on.ASKED, node)
            put(junctions, on.ASKED, node, asked)
        put(work.node, at.DEMAND, node, asked)
        change = with_subtree(graph, junctions, on.CHANGE, node, change)
        if some(change):
            link = item(graph.up_link, node)
            change *= item(graph.up_sign, node)
            put(links, at.FLOW, link, get(links, at.FLOW, link) + change)
            if item(graph.segment, link) < len(graph.segment_at) - 2:  # the others' losses are found anew
                put(links, at.LOSS, link, get(links, at.LOSS, link) + get(links, at.SLOPE, link) * change)
    put(ledger.clock, 0, on.DRAWN, total)


@inlined
def watch_tanks(plan: Operation, work: Work, ledger: Ledger, until: Patience) -> Lanes:
    """Enter the tanks' levels in the ledger. Returns the lanes that an empty tank makes hopeless."""
    now, hopeless = get(ledger.clock, 0, on.NOW), splat(0.0)
    for tank in range(len(plan.tank)):
        head = get(work.node, at.HEAD, int(plan.tank[tank, on.NODE]))
        put(ledger.tank, on.LEVEL_LOW, tank, smaller(head, get(ledger.tank, on.LEVEL_LOW, tank)))
        put(ledger.tank, on.LEVEL_HIGH, tank, larger(head, get(ledger.tank, on.LEVEL_HIGH, tank)))
        put(ledger.tank, on.LEVEL_END, tank, head)
        empty = head < get(ledger.size, on.LOW_HEAD, tank) + plan.empty
        first = get(ledger.tank, on.EMPTY_AT, tank)
        put(ledger.tank, on.EMPTY_AT, tank, where(empty, smaller(now, first), first))
        hopeless = larger(hopeless, empty * until.tank[tank])
    return hopeless


@subroutine
def _watch_suction(physics: Physics, plan: Operation, work: Work, ledger: Ledger) -> None:
    """Enter the pressures under zero at junctions that water passes."""
    running = get(ledger.clock, 0, on.RUNNING)
    for node in range(ledger.junction.shape[1]):
        pressure = get(work.node, at.HEAD, node) - item(physics.elevation, node)
        lowest = get(ledger.junction, on.SUCTION, node)
        if some(pressure < lowest):
            passes = splat(0.0)
            for place in range(plan.link_at[node], plan.link_at[node + 1]):
                link = plan.link[place]
                passes += is_open(physics, 0, work, link) * (size(get(work.link, at.FLOW, link)) > at.PASSING)
            put(
                ledger.junction,
                on.SUCTION,
                node,
                where(running * passes * (pressure < lowest), pressure, lowest),
            )


@inlined
def _watch(
    graph: Graph, physics: Physics, plan: Operation, work: Work, ledger: Ledger, until: Patience
) -> None:
    """Enter a solve in the ledger, and stop the lanes that are broken or hopeless."""
    nodes, clock, junctions = work.node, ledger.clock, ledger.junction
    running, now = get(clock, 0, on.RUNNING), get(clock, 0, on.NOW)
    least, most, spare = splat(0.0), splat(0.0), splat(_HUGE)
    for node in range(graph.n_junctions):
        head = get(nodes, at.HEAD, node)
        pressure = head - item(physics.elevation, node)
        least = smaller(pressure, least)
        most = larger(pressure, most)
        spare = smaller(head - item(until.head, node), spare)
        low, high = get(junctions, on.LOWEST, node), get(junctions, on.HIGHEST, node)
        put(junctions, on.LOWEST, node, where(running, smaller(head, low), low))
        put(junctions, on.HIGHEST, node, where(running, larger(head, high), high))
    if some(running * (least < 0.0)):
        _watch_suction(physics, plan, work, ledger)
    for link in range(physics.n_links):
        flow = size(get(work.link, at.FLOW, link)) * running
        put(ledger.link, on.MOST_FLOW, link, larger(flow, get(ledger.link, on.MOST_FLOW, link)))
    hopeless = larger(spare < 0.0, get(work.lane, 0, at.BROKEN))
    hopeless = larger(hopeless, watch_tanks(plan, work, ledger, until))
    short, dry, suspect = splat(0.0), splat(0.0), running * larger(least < _LOW, most > _HIGH)
    leaking = add_leaks(graph, work)
    for link in range(physics.n_links, len(graph.start)):
        device = physics.role[0, link]
        if physics.device_kind[device] == at.PRESSURE_DRIVEN:
            lacking = where(get(work.device, at.MODE, device), get(work.link, at.FLOW, link), 0.0)
            short += lacking
            # One that is cut off gets next to nothing, at no remarkable pressure.
            suspect = larger(suspect, running * (lacking > 0.99 * get(work.device, at.SETTING, device)))
        else:  # an emitter
            leaking += larger(0.0 - get(work.link, at.FLOW, link), 0.0)
    put(clock, 0, on.LEAKING, smaller(leaking, _HUGE))
    if len(physics.leak):  # which may flow back, and so feed one at no remarkable pressure
        suspect = larger(suspect, running * (least < 0.0))
    if some(suspect) and not mark_fed(graph, physics, 0, work):
        for node in range(graph.n_junctions):
            dry += (1.0 - get(nodes, at.FED, node)) * size(get(junctions, on.ASKED, node))
    put(clock, 0, on.SHORT, larger(short, 0.0))
    unbalanced = get(work.lane, 0, at.STATUS) > at.SOLVED
    for field, count in (
        (on.CUT_OFF, suspect * (dry > 0.0)),
        (on.UNBALANCED, unbalanced),
        (on.STEPS, running),
    ):
        put(clock, 0, field, get(clock, 0, field) + running * count)
    put(clock, 0, on.REACHED, now)
    put(clock, 0, on.FAILED, (get(clock, 0, on.FAILED) + 1.0) * unbalanced)
    running *= (get(clock, 0, on.FAILED) < on.MOST_FAILED) * (get(clock, 0, on.CHATTER) < on.MOST_CHATTER)
    running *= get(clock, 0, on.STEPS) < min(until.steps, plan.most_steps)
    put(clock, 0, on.RUNNING, running * (1.0 - hopeless))


@unrolled
def _pump_power(graph: Graph, plan: Operation, work: Work, ledger: Ledger) -> None:
    pumps, running = ledger.pump, get(ledger.clock, 0, on.RUNNING)
    for pump in range(len(plan.pump)):
        link, device = int(plan.pump[pump, on.LINK]), int(plan.pump[pump, on.DEVICE])
        flow, speed = size(get(work.link, at.FLOW, link)), get(work.device, at.SETTING, device)
        lift = get(work.node, at.HEAD, graph.end[link]) - get(work.node, at.HEAD, graph.start[link])
        percent, at_full_speed = splat(plan.pump[pump, on.EFFICIENCY]), flow / speed
        first, end = plan.efficiency_at[pump], plan.efficiency_at[pump + 1]
        if first < end:  # with Sarbu and Borza's correction
            percent = interpolate(plan.efficiency, first, end, 0, at_full_speed)
            percent = where(speed == 1.0, percent, 100.0 - (100.0 - percent) * exp2(-0.1 * log2(speed)))
        power = flow * size(lift) * (100 * plan.kilowatts) / smaller(larger(percent, 1.0), 100.0)
        is_on = get(work.device, at.MODE, device) < at.SHUT
        put(pumps, on.POWER, pump, where(running, where(is_on, power, 0.0), get(pumps, on.POWER, pump)))
        carries = running * is_on * (flow > at.FLOWING) * (flow < _HUGE)
        past = at_full_speed * (1 / plan.pump[pump, on.CURVE_END]) - 1.0
        least, most = get(pumps, on.LEAST_LIFT, pump), get(pumps, on.PAST_CURVE, pump)
        put(pumps, on.LEAST_LIFT, pump, where(carries, smaller(lift, least), least))
        put(pumps, on.PAST_CURVE, pump, where(carries, larger(past, most), most))


@subroutine
def solve_step(
    graph: Graph, physics: Physics, plan: Operation, work: Work, ledger: Ledger, until: Patience
) -> None:
    """Solve each RUNNING lane at its own time."""
    first = ledger.clock[0, on.STEPS, 0] + ledger.clock[0, on.KEEP_FLOWS, 0] == 0
    running = get(ledger.clock, 0, on.RUNNING)
    put(ledger.clock, 0, on.TOOK_STEP, running)
    new = follow_patterns(plan, work, ledger) or ledger.extra.shape[1] > 0
    for lane in range(LANES if ledger.extra.shape[1] else 0):
        if ledger.clock[0, on.RUNNING, lane]:
            draw_extras(ledger, lane)
    obey_controls(plan, work, ledger)
    count_chatter(plan, work, ledger)
    keep_device_flows(physics, work)
    if new or len(graph.start) > physics.n_links:  # outlets have changed the DEMAND
        _shift_demands(graph, plan, work, ledger, ledger.extra.shape[1] > 0)
    elif len(physics.leak):
        for node in range(graph.n_junctions):
            put(work.node, at.DEMAND, node, get(ledger.junction, on.ASKED, node))
    if first:
        fill_tree(graph, work)
        if len(physics.leak):
            guess_leaks(graph, physics, work)
    put(work.lane, 0, at.LIVE, running)
    balance(graph, physics, 0, COLD if first else WARM, work)
    _pump_power(graph, plan, work, ledger)
    _watch(graph, physics, plan, work, ledger, until)


@unrolled
def _count_starts(plan: Operation, work: Work, ledger: Ledger) -> None:
    now, running, pumps = get(ledger.clock, 0, on.NOW), get(ledger.clock, 0, on.RUNNING), ledger.pump
    first = get(ledger.clock, 0, on.STEPS) == 1.0
    for pump in range(len(plan.pump)):
        ran, since = get(pumps, on.RAN_LAST, pump), get(pumps, on.SINCE, pump)
        runs = where(running, get(work.device, at.MODE, int(plan.pump[pump, on.DEVICE])) < at.SHUT, ran)
        switched = where(first, 0.0, size(runs - ran))
        put(pumps, on.RAN_FIRST, pump, where(first, runs, get(pumps, on.RAN_FIRST, pump)))
        put(pumps, on.RAN_LAST, pump, runs)
        if some(switched):
            for spell, ended in ((on.SHORTEST_REST, runs), (on.SHORTEST_RUN, ran)):
                shortest = get(pumps, spell, pump)
                put(
                    pumps,
                    spell,
                    pump,
                    where(switched * ended * since, smaller(now - since, shortest), shortest),
                )
            put(pumps, on.STARTS, pump, get(pumps, on.STARTS, pump) + switched * runs)
            put(pumps, on.SINCE, pump, where(switched, now, since))


@unrolled
def _charge(plan: Operation, work: Work, ledger: Ledger) -> None:
    """Enter the energy and the water of each lane's SPAN."""
    clock, total = ledger.clock, splat(0.0)
    span = get(clock, 0, on.SPAN)
    for pump in range(len(plan.pump)):
        power = where(span, get(ledger.pump, on.POWER, pump), 0.0)
        price = get(ledger.factor, 0, int(plan.pump[pump, on.PRICE_PATTERN])) * plan.pump[pump, on.PRICE]
        energy, total = power * span * (1 / 3600), total + power
        put(ledger.pump, on.ENERGY, pump, get(ledger.pump, on.ENERGY, pump) + energy)
        put(ledger.pump, on.COST, pump, get(ledger.pump, on.COST, pump) + energy * price)
        carbon = energy * get(ledger.factor, 0, plan.carbon_pattern)
        put(ledger.pump, on.CARBON, pump, get(ledger.pump, on.CARBON, pump) + carbon)
    conjured = get(clock, 0, on.CONJURED)
    for tank in range(len(plan.tank)):  # beyond what rounding to seconds can explain
        inflow = get(work.node, at.DEMAND, int(plan.tank[tank, on.NODE]))
        gain = get(ledger.tank, on.VOLUME, tank) - get(ledger.tank, on.VOLUME_BEFORE, tank) - inflow * span
        conjured += where(span, larger(gain - size(inflow) * (1.5 + 1e-3 * span), 0.0), 0.0)
    put(clock, 0, on.CONJURED, conjured)
    put(clock, 0, on.PEAK_POWER, larger(total, get(clock, 0, on.PEAK_POWER)))
    put(clock, 0, on.UNDELIVERED, get(clock, 0, on.UNDELIVERED) + get(clock, 0, on.SHORT) * span)
    put(clock, 0, on.LEAKED, get(clock, 0, on.LEAKED) + get(clock, 0, on.LEAKING) * span)


@subroutine
def pass_time(physics: Physics, plan: Operation, work: Work, ledger: Ledger) -> bool:
    """Take each lane to its next solve, and leave the seconds in SPAN. Returns whether any is RUNNING."""
    clock = ledger.clock
    end = get(ledger.own, 0, on.ELAPSED) + plan.duration
    put(clock, 0, on.RUNNING, get(clock, 0, on.RUNNING) * (get(clock, 0, on.NOW) < end))
    span = next_span(plan, work, ledger, longest_span(plan, ledger))
    put(clock, 0, on.SPAN, where(get(clock, 0, on.RUNNING), span, 0.0))
    _count_starts(plan, work, ledger)
    for tank in range(len(plan.tank)):
        put(ledger.tank, on.VOLUME_BEFORE, tank, get(ledger.tank, on.VOLUME, tank))
    if len(plan.rule):
        run_rules(physics, plan, work, ledger)
    else:
        fill_tanks(plan, work, ledger, get(clock, 0, on.SPAN))
    now, report = get(clock, 0, on.NOW) + get(clock, 0, on.SPAN), get(clock, 0, on.NEXT_REPORT)
    put(clock, 0, on.NOW, now)
    put(
        clock,
        0,
        on.NEXT_REPORT,
        where(get(clock, 0, on.RUNNING) > (now < report), report + plan.report_step, report),
    )
    _charge(plan, work, ledger)
    return some(get(clock, 0, on.RUNNING))


@inlined
def write_commands(plan: Operation, work: Work, lane: int, closed: np.ndarray, setting: np.ndarray) -> None:
    """How the file, controls and rules have left the links that they switch."""
    for place in range(len(plan.switched)):
        value = work.device[at.SETTING, plan.switched[place], lane]
        closed[place] = work.device[at.MODE, plan.switched[place], lane] == at.OFF
        setting[place] = value if value > at.FIXED else np.nan


@subroutine
def write_outcome(
    physics: Physics, plan: Operation, work: Work, ledger: Ledger, first: int, out: tuple[np.ndarray, ...]
) -> None:
    """Fill the rows from ``first`` on of an outcome's arrays, of which each has two axes here."""
    for link in range(physics.n_links):
        diameter = get(work.link, at.DIAMETER, link)
        speed = get(ledger.link, on.MOST_FLOW, link) / (diameter * diameter * (np.pi / 4))
        put(ledger.link, on.MOST_FLOW, link, where(diameter, smaller(speed, _HUGE), 0.0))
    for pump in range(len(plan.pump)):
        around = get(ledger.pump, on.RAN_FIRST, pump) > get(ledger.pump, on.RAN_LAST, pump)
        put(ledger.pump, on.STARTS, pump, get(ledger.pump, on.STARTS, pump) + around)
    for lane in range(min(LANES, len(out[0]) - first)):
        row = first + lane
        for field in (on.LOWEST, on.HIGHEST):
            pressures = out[field][row]
            for node in range(len(pressures)):
                pressures[node] = ledger.junction[field, node, lane] - physics.elevation[node]
        suction = out[on.SUCTION][row]
        for node in range(len(suction)):
            suction[node] = ledger.junction[on.SUCTION, node, lane]
        speeds = out[3][row]
        for link in range(len(speeds)):
            speeds[link] = ledger.link[on.MOST_FLOW, link, lane]
        for tank in range(len(plan.tank)):
            bottom = ledger.size[on.BOTTOM, tank, lane]
            for field in range(on.EMPTY_AT + 1):
                out[4 + field][row, tank] = ledger.tank[field, tank, lane] - bottom * (field != on.EMPTY_AT)
        for pump in range(len(plan.pump)):
            for field in range(on.PAST_CURVE + 1):
                out[8 + field][row, pump] = ledger.pump[field, pump, lane]
        write_commands(plan, work, lane, out[16][row], out[17][row])
        for field in range(on.PEAK_POWER, on.STEPS + 1):
            out[18 + field - on.PEAK_POWER][row, 0] = ledger.clock[0, field, lane]
