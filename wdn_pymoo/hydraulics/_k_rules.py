"""Rules, one lane at a time and as in EPANET 2.2: they see the last solve, and the tanks as they fill."""

from wdn_pymoo._core.jit import inlined, subroutine
from wdn_pymoo.hydraulics import _k_layout as at
from wdn_pymoo.hydraulics import _k_period_layout as on
from wdn_pymoo.hydraulics._k_controls import DAY, NO_FLOW, fill_tanks, set_speed, status
from wdn_pymoo.hydraulics._k_lanes import LANES, floor, get, in_lane, lane_numbers, smaller, some, splat
from wdn_pymoo.hydraulics._k_layout import Physics, Work
from wdn_pymoo.hydraulics._k_period_layout import Ledger, Operation

_NEAR = 1e-3  # in the file's units


@inlined
def _on_time(relation: int, value: int, since: int, now: int) -> bool:
    if relation <= on.UNEQUAL:
        within = since <= value <= now if since <= now else value >= since or value <= now
        return within == (relation == on.EQUAL)
    if relation == on.AT_MOST or relation == on.BELOW:
        return now < value + (relation == on.AT_MOST)
    return now > value - (relation == on.AT_LEAST)


@inlined
def _compares(relation: int, excess: float) -> bool:
    """EPANET's tolerance makes "at most" the stricter of it and "below"."""
    if relation <= on.UNEQUAL:
        return abs(excess) <= _NEAR if relation == on.EQUAL else abs(excess) >= _NEAR
    if relation == on.AT_MOST or relation == on.BELOW:
        return excess <= (_NEAR if relation == on.BELOW else -_NEAR)
    return excess >= (-_NEAR if relation == on.ABOVE else _NEAR)


@inlined
def _is_true(plan: Operation, work: Work, ledger: Ledger, lane: int, row: int, since: int, now: int) -> bool:
    variable, place = int(plan.premise[row, on.VARIABLE]), int(plan.premise[row, on.PLACE])
    relation, value = int(plan.premise[row, on.RELATION]), plan.premise[row, on.VALUE]
    if variable == on.TIME:
        return _on_time(relation, int(value), since, now)
    if variable == on.CLOCK_TIME:
        return _on_time(relation, int(value), (since + plan.clock) % DAY, (now + plan.clock) % DAY)
    if variable == on.STATUS:
        same = min(in_lane(status(work.device, place), lane), at.SHUT) == value
        return relation <= on.UNEQUAL and same == (relation == on.EQUAL)
    if variable == on.TOTAL_DEMAND:
        found = ledger.clock[0, on.DRAWN, lane]
    elif variable == on.DEMAND or variable == on.HEAD:
        found = work.node[at.DEMAND if variable == on.DEMAND else at.HEAD, place, lane]
    elif variable == on.FLOW:
        found = abs(work.link[at.FLOW, place, lane])
    elif variable == on.SETTING and work.device[at.SETTING, place, lane] > at.FIXED:
        found = work.device[at.SETTING, place, lane]
    elif variable == on.FILL_TIME or variable == on.DRAIN_TIME:
        inflow, filling = work.node[at.DEMAND, int(plan.tank[place, on.NODE]), lane], variable == on.FILL_TIME
        if (inflow if filling else -inflow) <= NO_FLOW:
            return False
        goal = ledger.size[on.HIGH_VOLUME if filling else on.LOW_VOLUME, place, lane]
        found = (goal - ledger.tank[on.VOLUME, place, lane]) / inflow
    else:
        return False
    return _compares(relation, (found - plan.premise[row, on.DATUM]) * plan.premise[row, on.SCALE] - value)


@inlined
def _choose(plan: Operation, work: Work, ledger: Ledger, lane: int, since: int, now: int) -> None:
    """Give each device the action of the first rule with the highest priority."""
    rules = plan.rule
    for rule in range(len(rules)):
        holds = True
        for row in range(int(rules[rule, on.PREMISES]), int(rules[rule, on.PREMISES_END])):
            if holds != (plan.premise[row, on.IS_OR] > 0):
                holds = _is_true(plan, work, ledger, lane, row, since, now)
            elif not holds:
                break
        first = on.THEN if holds else on.OTHERWISE
        for row in range(int(rules[rule, first]), int(rules[rule, first + 1])):
            device = int(plan.action[row, at.DEVICE])
            if ledger.chosen[device, 0] < 0 or rules[rule, on.PRIORITY] > ledger.chosen[device, 1]:
                ledger.chosen[device, 0], ledger.chosen[device, 1] = row, rules[rule, on.PRIORITY]


@inlined
def _act(physics: Physics, plan: Operation, work: Work, lane: int, row: int) -> bool:
    """Returns whether it changed anything."""
    device, devices = int(plan.action[row, at.DEVICE]), work.device
    mode, setting = plan.action[row, at.NEW_MODE], plan.action[row, at.NEW_SETTING]
    closed, kind = in_lane(status(devices, device), lane) >= at.SHUT, physics.device_kind[device]
    if devices[at.LOCKED, device, lane]:
        return False
    if mode != at.ACTIVE:
        if closed == (mode == at.OFF):
            return False
        devices[at.MODE, device, lane], devices[at.SETTING, device, lane] = mode, setting
    elif abs(setting - devices[at.SETTING, device, lane]) <= plan.action[row, on.LEAST_CHANGE]:
        return False
    elif kind <= at.FIXED_HEAD:
        set_speed(devices, device, lane_numbers() == lane, splat(setting))
    else:
        if kind == at.FCV or devices[at.MODE, device, lane] == at.OFF:
            devices[at.MODE, device, lane] = at.ACTIVE if kind == at.FCV else at.OPEN
        devices[at.SETTING, device, lane] = setting
    return True


@subroutine
def run_rules(physics: Physics, plan: Operation, work: Work, ledger: Ledger) -> None:
    """Fill the tanks in the rules' short steps, until SPAN is over or one acts, which cuts it short."""
    start = now = get(ledger.clock, 0, on.NOW)
    while True:
        due = (floor(now / plan.rule_step) + 1.0) * plan.rule_step
        seconds = smaller(due, start + get(ledger.clock, 0, on.SPAN)) - now
        if not some(seconds > 0.0):
            return
        fill_tanks(plan, work, ledger, seconds)
        for lane in range(LANES):
            since, until = int(in_lane(now, lane)), int(in_lane(now + seconds, lane))
            if since < until:
                _choose(plan, work, ledger, lane, since + 1, until)
                for row in range(len(plan.action)):
                    device = int(plan.action[row, at.DEVICE])
                    if ledger.chosen[device, 0] == row:
                        ledger.chosen[device, 0] = -1
                        if _act(physics, plan, work, lane, row):
                            ledger.clock[0, on.SPAN, lane] = until - in_lane(start, lane)
        now += seconds
