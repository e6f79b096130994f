"""How a network changes over time, as the tables that a period's kernels read."""

from collections.abc import Sequence

import numpy as np

from wdn_pymoo.hydraulics import _codes as en
from wdn_pymoo.hydraulics import _k_layout as at
from wdn_pymoo.hydraulics import _k_period_layout as on
from wdn_pymoo.hydraulics._devices import command, control_row
from wdn_pymoo.hydraulics._k_lanes import aligned
from wdn_pymoo.hydraulics._period import EMPTY, Designs, Levers
from wdn_pymoo.hydraulics._rules import Action, Premise
from wdn_pymoo.hydraulics._state import depends_on_design
from wdn_pymoo.hydraulics._system import FOOT, System

_MODES = {en.R_IS_OPEN: at.OPEN, en.R_IS_CLOSED: at.SHUT, en.R_IS_ACTIVE: at.ACTIVE}


def switched_links(system: System) -> set[int]:
    """Those that a control, a rule or a tank may shut, and those whose status or setting a rule asks for."""
    premises = [premise for rule in system.rules for premise in rule.premises]
    asked = {premise.place for premise in premises if premise.variable in (en.R_STATUS, en.R_SETTING)}
    at_tanks = np.flatnonzero(system.is_tank[system.start] | system.is_tank[system.end])
    return system.operated_links() | asked | set(at_tanks.tolist())


def timed_controls(system: System) -> list[int]:
    """The controls that act between solves, in the order of ``Operation.control``."""
    return [index for index, control in enumerate(system.controls) if not depends_on_design(system, control)]


def _table(rows: Sequence[Sequence[float]], width: int) -> np.ndarray:
    return np.array(rows, dtype=float).reshape(-1, width)


def _starts(runs: Sequence[np.ndarray]) -> np.ndarray:
    return np.cumsum([0, *map(len, runs)]).astype(np.int32)


def _tanks(system: System) -> tuple[np.ndarray, list[np.ndarray]]:
    """The table of tanks, and each one's volume curve."""
    rows, shapes, scale = [], [], system.cfs / FOOT**3
    for node in system.tanks.tolist():
        heads = system.elevation[node] + np.array([system.min_level, system.max_level])[:, node]
        shape = system.volume_curves.get(node, np.empty((0, 2))) * [1, scale] + [system.elevation[node], 0]
        area = 0 if len(shape) else system.tank_area[node] * scale
        volumes = np.interp(heads, *shape.T) if len(shape) else (heads - heads[0]) * area
        rows.append([node, area, *heads, *volumes, system.elevation[node]])
        shapes.append(shape)
    return _table(rows, on.BOTTOM + 1), shapes


def tank_sizes(system: System, plan: on.Operation, designs: Designs) -> np.ndarray:
    """The fields of each design's own tanks, on a new first axis."""
    size = plan.tank.T[:, None].repeat(len(designs.level), axis=1)
    size[on.BOTTOM] = designs.tank_elevation
    size[on.LOW_HEAD] = designs.tank_elevation + designs.min_level
    size[on.HIGH_HEAD] = designs.tank_elevation + designs.max_level
    size[on.AREA] *= (designs.tank_diameter / system.tank_diameter[system.tanks]) ** 2
    volume = (size[on.HIGH_HEAD] - size[on.LOW_HEAD]) * size[on.AREA]
    np.copyto(size[on.HIGH_VOLUME], volume, where=size[on.AREA] > 0)
    return size


def _controls(system: System, device: np.ndarray) -> np.ndarray:
    rows: list[list[float]] = []
    for control in (system.controls[index] for index in timed_controls(system)):
        if control.node < 0:
            when = on.AT_TIME if control.kind == en.TIMER else on.AT_CLOCK_TIME
        else:  # EPANET compares volumes, and a reservoir's never changes
            when = on.ON_LEVEL if system.is_tank[control.node] else on.ALWAYS
        rows.append(
            [*control_row(system, control, device), when, int(system.tanks.searchsorted(control.node))]
        )
    return _table(rows, on.WATCHED_TANK + 1)


def _premise(system: System, premise: Premise, device: np.ndarray) -> list[float]:
    variable, place, value, scale, datum = on.NEVER, premise.place, premise.value, 1.0, 0.0
    if premise.variable in (en.R_TIME, en.R_CLOCKTIME):
        variable = on.TIME if premise.variable == en.R_TIME else on.CLOCK_TIME
    elif premise.variable == en.R_STATUS and premise.status in _MODES:
        variable, place, value = on.STATUS, device[place], _MODES[premise.status]
    elif premise.variable == en.R_SETTING:
        variable, place, scale = on.SETTING, device[place], 1 / system.setting_unit[place]
    elif premise.variable in (en.R_DEMAND, en.R_FLOW):
        variable = on.FLOW if premise.variable == en.R_FLOW else on.TOTAL_DEMAND if place < 0 else on.DEMAND
        scale = 1 / system.flow_unit
    elif premise.variable in (en.R_HEAD, en.R_GRADE, en.R_LEVEL, en.R_PRESSURE):
        variable = on.HEAD
        scale = 1 / (system.pressure_unit if premise.variable == en.R_PRESSURE else system.length_unit)
        datum = system.elevation[place] if premise.variable in (en.R_LEVEL, en.R_PRESSURE) else 0.0
    elif premise.variable in (en.R_FILLTIME, en.R_DRAINTIME) and system.is_tank[place]:
        variable = on.FILL_TIME if premise.variable == en.R_FILLTIME else on.DRAIN_TIME
        place = int(system.tanks.searchsorted(place))
    return [premise.is_or, variable, place, premise.relation, value, scale, datum]


def _action(system: System, action: Action, device: np.ndarray) -> list[float]:
    link, kind = action.link, system.kind[action.link]
    if action.status in (en.R_IS_OPEN, en.R_IS_CLOSED):
        return [device[link], *command(system, link, action.status == en.R_IS_CLOSED), 0]
    own_unit = FOOT if kind in (en.PRV, en.PSV, en.PBV) else system.cfs if kind == en.FCV else 1.0
    least = np.inf if action.status == en.R_IS_ACTIVE else 1e-3 * own_unit  # "is active" does nothing
    return [device[link], at.ACTIVE, action.setting * system.setting_unit[link], least]


def _rules(system: System, device: np.ndarray) -> dict[str, np.ndarray]:
    rules: list[list[float]] = []
    premises: list[list[float]] = []
    actions: list[list[float]] = []
    for rule in system.rules:
        bounds = len(actions) + np.cumsum([0, len(rule.then), len(rule.otherwise)])
        rules.append([len(premises), len(premises) + len(rule.premises), *bounds, rule.priority])
        premises += [_premise(system, premise, device) for premise in rule.premises]
        actions += [_action(system, action, device) for action in (*rule.then, *rule.otherwise)]
    return {
        "rule": _table(rules, on.PRIORITY + 1),
        "premise": _table(premises, on.DATUM + 1),
        "action": _table(actions, on.LEAST_CHANGE + 1),
    }


def operation(system: System, physics: at.Physics, duration: int, levers: Levers) -> on.Operation:
    """The tables for a period of ``duration`` s, in which designs set the ``levers``."""
    device, pumps, own_patterns = physics.role[0], system.pumps, levers.patterns
    own_at = np.full(len(system.patterns), -1, dtype=np.int32)
    own_at[own_patterns] = _starts([system.patterns[pattern] for pattern in own_patterns])[:-1]
    drawing = system.demand_base != 0
    patterned = [node for node in np.flatnonzero(system.head_pattern) if node >= system.n_junctions]
    tanks, shapes = _tanks(system)
    by_pump = [pumps, device[pumps], system.speed_pattern[pumps], system.price, system.price_pattern]
    ends = np.concatenate([system.start, system.end])
    order = np.argsort(ends, kind="stable")
    return on.Operation(
        duration=duration,
        hydraulic_step=system.hydraulic_step,
        pattern_step=system.pattern_step,
        pattern_start=system.pattern_start,
        report_step=system.report_step,
        rule_step=max(system.rule_step, 1),
        clock=system.clock,
        most_steps=system.most_steps(duration),
        kilowatts=system.gravity * 0.7457 / (8.814 * FOOT * system.cfs),
        empty=EMPTY,
        carbon_pattern=int(levers.carbon_pattern),
        pattern_at=_starts(system.patterns),
        pattern=np.concatenate(system.patterns),
        own_at=own_at,
        demand_at=system.demand_node[drawing].searchsorted(range(system.n_junctions + 1)).astype(np.int32),
        demand_base=system.demand_base[drawing],
        demand_pattern=system.demand_pattern[drawing].astype(np.int32),
        link_at=ends[order].searchsorted(range(system.n_junctions + 1)).astype(np.int32),
        link=(order % len(system.start)).astype(np.int32),
        switched=device[system.switched],
        reservoir=_table(
            [[int(node), system.head_pattern[node], system.elevation[node]] for node in patterned], 3
        ),
        tank=tanks,
        shape_at=_starts(shapes),
        shape=np.concatenate([np.empty((0, 2)), *shapes]),
        control=_controls(system, device),
        pump=np.column_stack([*by_pump, np.full(len(pumps), system.efficiency), system.curve_end]),
        efficiency_at=_starts(system.efficiency_curves),
        efficiency=np.concatenate([np.empty((0, 2)), *system.efficiency_curves]),
        **_rules(system, device),
    )


def new_ledger(physics: at.Physics, plan: on.Operation) -> on.Ledger:
    """Memory for one thread, holding the file's own levels of tanks and controls."""
    ledger = on.Ledger(
        clock=aligned(1, on.STEPS + 1),
        factor=aligned(2, len(plan.own_at)),
        pattern=aligned(1, np.diff(plan.pattern_at)[plan.own_at >= 0].sum()),
        own=aligned(1, on.ELAPSED + 1),
        first_head=aligned(1, len(plan.tank)),
        size=aligned(on.BOTTOM + 1, len(plan.tank)),
        extra=aligned(on.EXTRA_UNTIL + 1, 0),
        junction=aligned(on.CHANGE + 1, len(plan.demand_at) - 1),
        link=aligned(on.CARRIED + 1, physics.n_links),
        tank=aligned(on.VOLUME_BEFORE + 1, len(plan.tank)),
        trigger=aligned(on.TRIGGER_VOLUME + 1, len(plan.control)),
        pump=aligned(on.SINCE + 1, len(plan.pump)),
        chosen=np.full((len(physics.device_link), 2), -1.0),
    )
    ledger.trigger[on.TRIGGER_HEAD] = plan.control[:, at.THRESHOLD, None]
    ledger.own[0, on.DEMAND_FACTOR] = 1
    ledger.size[:] = plan.tank.T[:, :, None]
    ledger.first_head[0] = physics.head[0, plan.tank[:, on.NODE].astype(int), None]
    return ledger
