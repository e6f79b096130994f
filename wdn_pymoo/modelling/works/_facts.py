"""All that a network's hydraulics follow, by name and in SI, so that two files can be compared."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from wdn_pymoo.hydraulics import DAY, System
from wdn_pymoo.hydraulics import codes as en

NEW, MISSING = "new", "missing"
OPERATION = ("status", "speed", "speed pattern", "controls", "rules")  # of a link

_SHARE = 1e-3  # of rounding, as other programs write a file in other units
_HEIGHT = 0.005  # m, likewise
_HEIGHTS = ("elevation", "head", "initial level", "minimum level", "maximum level")
_PLACEHOLDER = 1.001e-3  # m: no thinner pipe is built
_MOST_TIMES = 9000


class Facts(NamedTuple):
    """The ids of one kind of element, and each property's values in their order."""

    ids: Sequence[str]
    values: Mapping[str, Any]


def bores(system: System) -> np.ndarray:
    """m by link; 0 for a pipe that is a placeholder, or closed for good."""
    is_idle = system.closed & ~np.isin(np.arange(len(system.closed)), system.switched)
    return np.where(is_idle | (system.diameter < _PLACEHOLDER), 0, system.diameter)


def differences(given: System, design: System) -> Iterator[tuple[str, str, str]]:
    """The kind, the id and the property of all that differs, or else ``NEW`` or ``MISSING``."""
    step = math.gcd(given.pattern_step, design.pattern_step, given.pattern_start)
    cycles = (one.cycle_steps * one.pattern_step for one in (given, design))
    times = np.arange(0, max(given.period + 1, DAY, *cycles), step)[:_MOST_TIMES] + given.pattern_start
    before, after = _facts(given, times), _facts(design, times)
    for kind, old in before.items():
        new = after[kind]
        was, now = ({name: at for at, name in enumerate(one.ids)} for one in (old, new))
        if kind != "pattern":  # it may be renamed: what it multiplies tells
            yield from ((kind, name, MISSING) for name in was if name not in now)
            yield from ((kind, name, NEW) for name in now if name not in was)
        both = [name for name in was if name in now]
        rows, others = [was[name] for name in both], [now[name] for name in both]
        for what, values in old.values.items():
            if isinstance(values, np.ndarray):
                slack = (0.0, _HEIGHT) if what in _HEIGHTS else (_SHARE, 1e-9)
                close = np.isclose(values[rows], new.values[what][others], *slack, equal_nan=True)
                same = close.all(axis=tuple(range(1, close.ndim)))
            else:
                same = [_same(values[a], new.values[what][b]) for a, b in zip(rows, others, strict=True)]
            yield from ((kind, name, what) for name, is_same in zip(both, same, strict=True) if not is_same)


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, str) or isinstance(other, str):
        return bool(one == other)
    if isinstance(one, list | tuple | np.ndarray):
        return len(one) == len(other) and all(map(_same, one, other))
    return math.isclose(one, other, rel_tol=_SHARE, abs_tol=1e-9)


def _facts(system: System, times: np.ndarray) -> dict[str, Facts]:
    """``times`` are s from the start of the patterns."""
    series = np.array([one.take(times // system.pattern_step, mode="wrap") for one in system.patterns])
    nodes, links = np.arange(len(system.node_ids)), np.arange(len(system.link_ids))
    demand = np.zeros((len(nodes), len(times)))
    bases = system.demand_base[:, None] / (system.multiplier or 1)
    np.add.at(demand, system.demand_node, bases * series[system.demand_pattern])
    ends = [[system.node_ids[a], system.node_ids[b]] for a, b in zip(system.start, system.end, strict=True)]
    ends = [sorted(pair) if kind == en.PIPE else pair for pair, kind in zip(ends, system.kind, strict=True)]
    efficiency = dict(zip(system.pumps.tolist(), system.efficiency_curves, strict=True))
    controls, rules = _commands(system)
    of_link = {
        "position": ends,
        "type": system.kind,
        "status": system.closed,
        "controls": [sorted(controls[link], key=lambda one: one[:3]) for link in links.tolist()],
        "rules": [rules[link] for link in links.tolist()],
    }
    of_bore = of_link | {"diameter": system.diameter, "minor loss": system.minor_loss}
    of_kind: dict[str, tuple[np.ndarray, dict[str, Any]]] = {
        "junction": (
            nodes[: system.n_junctions],
            {"elevation": system.elevation, "demand": demand, "emitter": system.emitter},
        ),
        "reservoir": (
            nodes[~system.is_tank][system.n_junctions :],
            {"head": (system.elevation + system.level)[:, None] * series[system.head_pattern]},
        ),
        "tank": (
            system.tanks,
            {
                "elevation": system.elevation,
                "initial level": system.level,
                "minimum level": system.min_level,
                "maximum level": system.max_level,
                "diameter": np.sqrt(system.tank_area),
                "volume curve": [system.volume_curves.get(node, ()) for node in nodes.tolist()],
                "overflow": system.overflows,
            },
        ),
        "pipe": (links[system.is_pipe], of_bore | {"length": system.length, "roughness": system.roughness}),
        "pump": (
            system.pumps,
            of_link
            | {
                "curve": [system.curves.get(link, ()) for link in links.tolist()],
                "power": system.power * system.power_unit,
                "efficiency": [
                    own if len(own := efficiency.get(link, ())) else [[system.efficiency]]
                    for link in links.tolist()
                ],
                "speed": np.where(system.closed | (system.speed_pattern > 0), 1, system.setting),
                "speed pattern": series[system.speed_pattern],
            },
        ),
        "valve": (
            links[system.kind > en.PUMP],
            of_bore
            | {
                "setting": np.where(system.kind == en.GPV, np.nan, system.si_setting),
                "curve": [system.loss_curves.get(link, ()) for link in links.tolist()],
            },
        ),
    }
    found = {}
    for kind, (rows, values) in of_kind.items():
        ids = system.link_ids if "position" in values else system.node_ids
        own = {
            what: column[rows] if isinstance(column, np.ndarray) else [column[row] for row in rows]
            for what, column in values.items()
        }
        found[kind] = Facts([ids[row] for row in rows], own)
    used = sorted({*system.demand_pattern[system.demand_base != 0], *system.head_pattern} - {0})
    names = list(system.network.patterns)
    found["pattern"] = Facts([names[at - 1] for at in used], {"shape": series[used]})
    found["file"] = Facts([""], {what: [value] for what, value in _options(system).items()})
    return found


def _options(system: System) -> dict[str, object]:
    return {
        "duration": str(system.duration),
        "pattern start": str(system.pattern_start),
        "start of the clock": str(system.clock),
        "head loss formula": system.formula,
        "viscosity": 1e6 * system.viscosity,
        "specific gravity": system.gravity,
        "demand multiplier": system.multiplier,
        "demand model": [*system.demand_pressures, system.demand_exponent] * system.pressure_driven,
        "emitter exponent": system.emitter_exponent * system.has_emitter.any(),
    }


def _commands(system: System) -> tuple[dict[int, list[Any]], dict[int, list[Any]]]:
    """By link: its controls, and what each rule does to it."""

    def order(link: int, status: str, setting: float) -> str | float:
        if system.kind[link] <= en.PUMP:  # a number is a speed, and opens a pipe
            return {"OPEN": 1.0, "CLOSED": 0.0}.get(status, setting)
        return status or setting * system.setting_unit[link]

    controls, rules = defaultdict(list), defaultdict(list)
    for kind, link, action, node, level in system.controls:
        status = next((word for word in ("OPEN", "CLOSED", "ACTIVE") if action.startswith(word)), "")
        told = order(link, status, 0.0 if status else float(action))
        controls[link].append((kind, system.node_ids[node] if node >= 0 else "", level, told))
    units = dict.fromkeys((en.R_HEAD, en.R_GRADE, en.R_LEVEL), system.length_unit)
    units |= {en.R_DEMAND: system.flow_unit, en.R_FLOW: system.flow_unit, en.R_PRESSURE: system.pressure_unit}
    statuses = {en.R_IS_OPEN: "OPEN", en.R_IS_CLOSED: "CLOSED", en.R_IS_ACTIVE: "ACTIVE"}
    for rule in system.rules:
        premises = []
        for is_or, place, variable, *test, value in rule.premises:
            ids = system.link_ids if en.R_FLOW <= variable <= en.R_POWER else system.node_ids
            unit = system.setting_unit[place] if variable == en.R_SETTING else units.get(variable, 1)
            premises.append((is_or, ids[place] if place >= 0 else "", variable, *test, value * unit))
        for branch, actions in enumerate((rule.then, rule.otherwise)):
            for link, code, setting in actions:
                told = order(link, statuses.get(code, ""), setting)
                rules[link].append((premises, branch, rule.priority, told))
    return controls, rules
