"""A network's hydraulic data as arrays in SI, read back from EPANET so that no file is parsed twice."""

import re
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wdn_pymoo._core.progress import doing
from wdn_pymoo.errors import InputError, did_you_mean, some
from wdn_pymoo.hydraulics import _codes as en
from wdn_pymoo.hydraulics._rules import read_rules
from wdn_pymoo.network import Network, Project

FOOT = 0.3048
DAY = 86400
ABSENT = 1e-5  # m: a thinner pipe is a placeholder for one that is not built
_CYCLE_STEPS = 9000  # at most, in a period that no file asked for
_CYCLE_CELLS = 5_000_000  # likewise, steps times links
_FEW_EMITTERS = 10
_SPARE_STEPS = 25_000  # that tanks and controls may add to a period

# For each of EPANET's flow units: its size in m³/s, and EPANET's rounded count of it in one ft³/s.
_FLOW_UNITS = [
    (FOOT**3, 1.0),
    (3.785411784e-3 / 60, 448.831),
    (3785.411784 / 86400, 0.64632),
    (4546.09 / 86400, 0.5382),
    (43560 * FOOT**3 / 86400, 1.9837),
    (1e-3, 28.317),
    (1e-3 / 60, 1699.0),
    (1e3 / 86400, 2.4466),
    (1 / 3600, 101.94),
    (1 / 86400, 2446.6),
]


class Control(NamedTuple):
    """A simple control. ``action`` is OPEN, CLOSED, ACTIVE or a setting in the file's units."""

    kind: int
    link: int
    action: str
    node: int
    level: float  # a tank level or a pressure in m, or a time in s


class System:
    """Nodes are junctions first, then reservoirs and tanks; links are in the order of the file."""

    @doing("Reading the network's hydraulic data")
    def __init__(self, network: Network) -> None:
        self.network = network
        project = Project(network.epanet_bytes())
        self._read_options(project)
        self._read_nodes(project)
        self._read_links(project)
        self._read_operation(project)
        self._read_energy(project)
        project.close()

    def _read_options(self, project: Project) -> None:
        code = project.get("getflowunits", out="i")
        metric = code >= en.LPS
        self.flow_unit, per_cfs = _FLOW_UNITS[code]
        self.cfs = self.flow_unit * per_cfs  # m³/s in what EPANET takes for one ft³/s
        self.length_unit = 1.0 if metric else FOOT
        self.diameter_unit = 1e-3 if metric else 0.0254
        self.formula = int(project.get("getoption", en.HEADLOSSFORM))
        self.roughness_unit = self.length_unit / 1000 if self.formula == en.DARCY_WEISBACH else 1.0
        self.viscosity = 1.1e-5 * project.get("getoption", en.SP_VISCOS)  # ft²/s
        self.gravity = project.get("getoption", en.SP_GRAVITY)
        self.pressure_unit = self.network.units.pressure
        self.power_unit = 1 / 0.7457 if metric else 1.0  # in horsepower
        self.multiplier = project.get("getoption", en.DEMANDMULT)
        model, least, required, self.demand_exponent = project.get("getdemandmodel", out="iddd")
        self.pressure_driven = model != 0
        self.demand_pressures = least * self.pressure_unit, required * self.pressure_unit
        self.trials = int(project.get("getoption", en.TRIALS))
        self.halts = project.get("getoption", en.UNBALANCED) < 0  # at a step that takes more
        self.emitter_exponent = project.get("getoption", en.EMITEXPON)
        self.report_step, self.rule_step = (
            project.get("gettimeparam", code, out="l") for code in (en.REPORTSTEP, en.RULESTEP)
        )
        self.duration, self.hydraulic_step, self.pattern_step, self.pattern_start, self.clock = (
            project.get("gettimeparam", code, out="l")
            for code in (en.DURATION, en.HYDSTEP, en.PATTERNSTEP, en.PATTERNSTART, en.STARTTIME)
        )

    def _ids(self, project: Project, getter: str, count: int) -> tuple[str, ...]:
        encoding = self.network.epanet_encoding
        return tuple(project.get(getter, i + 1, out="s").decode(encoding) for i in range(count))

    def _read_nodes(self, project: Project) -> None:
        count = project.get("getcount", en.NODECOUNT, out="i")
        self.n_junctions = count - project.get("getcount", en.TANKCOUNT, out="i")
        self.node_ids = self._ids(project, "getnodeid", count)

        def values(code: int) -> np.ndarray:
            return np.array([project.get("getnodevalue", i + 1, code) for i in range(count)])

        self.is_tank = np.array([project.get("getnodetype", i + 1, out="i") == en.TANK for i in range(count)])
        self.elevation = values(en.ELEVATION) * self.length_unit
        self.tanks = np.flatnonzero(self.is_tank)
        self.level = values(en.TANKLEVEL) * self.length_unit  # a tank of diameter 0 is a reservoir with one
        margin = 0.0005 * FOOT
        self.min_level = values(en.MINLEVEL) * self.length_unit
        self.max_level = values(en.MAXLEVEL) * self.length_unit
        self.is_empty = self.is_tank & (self.level <= self.min_level + margin)
        self.is_full = self.is_tank & (self.level >= self.max_level - margin)
        self.overflows = values(en.CANOVERFLOW) != 0
        self.is_full &= ~self.overflows
        self.tank_diameter = values(en.TANKDIAM) * self.length_unit
        self.tank_area = np.pi / 4 * self.tank_diameter**2
        self.volume_curves = {  # by node: rows of level and volume
            node: _curve(project, int(curve)) * [self.length_unit, self.length_unit**3]
            for node, curve in enumerate(values(en.VOLCURVE))
            if curve
        }
        unit_pressure = self.network.units.emitter_pressure
        self.emitter = values(en.EMITTER) * self.flow_unit / unit_pressure**self.emitter_exponent  # at 1 m
        self.has_emitter = self.emitter > 0
        # Then they are the pipes' leakage, and neither sprinklers nor hydrants.
        self.leaks_widely = bool(self.has_emitter.sum() > max(self.n_junctions / 2, _FEW_EMITTERS))
        self.head_pattern = values(en.PATTERN).astype(int) * ~self.is_tank
        demands = [
            (i, project.get("getbasedemand", i + 1, c), project.get("getdemandpattern", i + 1, c, out="i"))
            for i in range(self.n_junctions)
            for c in range(1, project.get("getnumdemands", i + 1, out="i") + 1)
        ]
        table = np.array(demands, dtype=float).reshape(-1, 3)
        self.demand_node, self.demand_pattern = table[:, 0].astype(int), table[:, 2].astype(int)
        self.demand_base = table[:, 1] * self.flow_unit * self.multiplier

    def _read_links(self, project: Project) -> None:
        count = project.get("getcount", en.LINKCOUNT, out="i")
        self.link_ids = self._ids(project, "getlinkid", count)

        def values(code: int) -> np.ndarray:
            return np.array([project.get("getlinkvalue", k + 1, code) for k in range(count)])

        self.kind = np.array([project.get("getlinktype", k + 1, out="i") for k in range(count)], dtype=int)
        ends = [project.get("getlinknodes", k + 1, out="ii") for k in range(count)]
        self.start, self.end = np.array(ends, dtype=int).reshape(-1, 2).T - 1
        self.is_pipe = self.kind <= en.PIPE
        self.pumps = np.flatnonzero(self.kind == en.PUMP)
        self.length = values(en.LENGTH) * self.length_unit
        self.diameter = values(en.DIAMETER) * self.diameter_unit
        self.diameter[self.is_pipe & (self.diameter < ABSENT)] = 0.0
        self.roughness = values(en.ROUGHNESS) * self.roughness_unit
        self.minor_loss = values(en.MINORLOSS)
        self.closed = values(en.INITSTATUS) == 0
        self.setting = values(en.INITSETTING)  # in the file's units
        self.setting[self._fixed_valves()] = np.nan
        self.setting_unit = np.ones(count)  # in SI
        self.setting_unit[np.isin(self.kind, [en.PRV, en.PSV, en.PBV])] = self.pressure_unit
        self.setting_unit[self.kind == en.FCV] = self.flow_unit
        self.si_setting = self.setting * self.setting_unit
        self.power = values(en.PUMP_POWER)
        self.speed_pattern = values(en.LINKPATTERN).astype(int)
        self.curves: dict[int, np.ndarray] = {}  # by link: rows of flow and head
        for k in map(int, self.pumps):
            if project.get("getpumptype", k + 1, out="i") != en.CONST_HP:
                curve = project.get("getheadcurveindex", k + 1, out="i")
                self.curves[k] = _curve(project, curve) * [self.flow_unit, self.length_unit]
        self.curve_end = np.array([_curve_end(self.curves.get(k)) for k in self.pumps.tolist()])  # m³/s
        self.loss_curves = {
            k: _curve(project, round(self.setting[k])) * [self.flow_unit, self.length_unit]
            for k in np.flatnonzero(self.kind == en.GPV).tolist()
        }

    def _fixed_valves(self) -> np.ndarray:
        """Those that [STATUS] holds open or closed. The toolkit gives them the setting 0."""
        valves = np.flatnonzero((self.kind > en.PUMP) & (self.kind != en.GPV)).tolist()
        fixed = dict.fromkeys((self.link_ids[k] for k in valves), False)
        for *ids, status in (row[:3] for row in self.network.rows("STATUS")):
            for name in fixed.keys() & ids if len(ids) == 1 else [n for n in fixed if _in_range(n, *ids)]:
                fixed[name] = status.upper().startswith(("OPEN", "CLOSED"))
        return np.array(valves, dtype=int)[list(fixed.values())]

    def _read_operation(self, project: Project) -> None:
        self.patterns = [np.ones(1)]
        for p in range(1, project.get("getcount", en.PATCOUNT, out="i") + 1):
            steps = range(1, project.get("getpatternlen", p, out="i") + 1)
            self.patterns.append(np.array([project.get("getpatternvalue", p, s) for s in steps] or [1.0]))
        self.controls = []
        for c, row in enumerate(self.network.rows("CONTROLS"), 1):  # the toolkit cannot tell OPEN from 1.0
            kind, link, _, node, level = project.get("getcontrol", c, out="iidid")
            if node:
                level *= self.length_unit if node > self.n_junctions else self.pressure_unit
            self.controls.append(Control(kind, link - 1, row[2].upper(), node - 1, level))
        self.rules = read_rules(project)
        self.n_rules = len(self.rules)

    def _read_energy(self, project: Project) -> None:
        """By pump: the price of a kWh, its pattern, and rows of flow and percent efficiency."""

        def values(code: int) -> np.ndarray:
            return np.array([project.get("getlinkvalue", k + 1, code) for k in self.pumps.tolist()])

        prices, patterns = values(en.PUMP_ECOST), values(en.PUMP_EPAT)
        self.price = np.where(prices > 0, prices, project.get("getoption", en.GLOBALPRICE))
        self.price_pattern = np.where(patterns, patterns, project.get("getoption", en.GLOBALPATTERN)).astype(
            int
        )
        self.demand_charge = project.get("getoption", en.DEMANDCHARGE)  # for each kW of the peak
        self.efficiency = project.get("getoption", en.GLOBALEFFIC)  # of a pump without a curve
        self.efficiency_curves = [
            _curve(project, int(curve)) * [self.flow_unit, 1] if curve else np.empty((0, 2))
            for curve in values(en.PUMP_ECURVE)
        ]

    @cached_property
    def _positions(self) -> dict[str, dict[str, int]]:
        nodes = {name: i for i, name in enumerate(self.node_ids)}
        links = {name: k for k, name in enumerate(self.link_ids)}
        return {
            "junction": {name: i for name, i in nodes.items() if i < self.n_junctions},
            "tank": {name: i for name, i in nodes.items() if self.is_tank[i]},
            "link": links,
            "pipe": {name: k for name, k in links.items() if self.is_pipe[k]},
            "pump": {name: k for name, k in links.items() if self.kind[k] == en.PUMP},
        }

    def find(self, what: str, ids: Iterable[object], where: str) -> np.ndarray:
        """Positions of junctions, tanks, links, pipes or pumps. ``where`` names the argument in an error."""
        known, names = self._positions[what], [str(name) for name in ids]
        if unknown := [name for name in names if name not in known]:
            raise InputError(
                f"{where}: {self.network.name} has no {what} {some(repr(name) for name in unknown)}."
                + did_you_mean(unknown[0], known)
            )
        return np.array([known[name] for name in names], dtype=int)

    def operated_links(self) -> set[int]:
        """The links that a control or a rule may open or close."""
        actions = [action for rule in self.rules for action in (*rule.then, *rule.otherwise)]
        return {control.link for control in self.controls} | {action.link for action in actions}

    @cached_property
    def switched(self) -> np.ndarray:
        """The links that a control, a rule or a speed pattern acts on."""
        patterned = self.pumps[self.speed_pattern[self.pumps] > 0]
        return np.array(sorted({*self.operated_links(), *patterned.tolist()}), dtype=int)

    @cached_property
    def _has_odd_start(self) -> np.ndarray:
        """By link: pumps that start open without a speed, or closed with one that a control can tell."""
        told = [control.link for control in self.controls if 0 <= control.node < self.n_junctions]
        for rule in self.rules:
            told += [action.link for action in (*rule.then, *rule.otherwise)]
            told += [one.place for one in rule.premises if one.variable in (en.R_STATUS, en.R_SETTING)]
        is_odd = (self.kind == en.PUMP) & (self.closed == (self.setting > 0))
        return is_odd & (~self.closed | np.isin(np.arange(len(is_odd)), told))

    def as_in_file(self, links: np.ndarray, closed: np.ndarray, setting: np.ndarray) -> np.ndarray:
        """Where a design leaves a pump as only a file can start it: closed with a speed, or open without."""
        return self._has_odd_start[links] & (closed == self.closed[links]) & (setting == self.setting[links])

    def most_steps(self, duration: int) -> int:
        """How many steps a period of ``duration`` s may take before it is stopped."""
        return 4 * duration // self.hydraulic_step + _SPARE_STEPS

    def factors(self, seconds: int) -> np.ndarray:
        """Every pattern's value at a time. Pattern 0 is the constant 1."""
        step = (seconds + self.pattern_start) // self.pattern_step
        return np.array([pattern[step % len(pattern)] for pattern in self.patterns])

    def demand(self, seconds: int) -> np.ndarray:
        """Each node's demand in m³/s at a time."""
        flows = self.demand_base * self.factors(seconds)[self.demand_pattern]
        return np.bincount(self.demand_node, flows, len(self.node_ids)).astype(float)

    @cached_property
    def cycle_steps(self) -> int:
        """The steps of the longest pattern of demand, head or speed that is not constant; else 0."""
        used = {*self.demand_pattern[self.demand_base != 0], *self.head_pattern[self.n_junctions :]}
        patterns = [self.patterns[p] for p in used | set(self.speed_pattern[self.pumps])]
        return max((len(pattern) for pattern in patterns if np.ptp(pattern) > 0), default=0)

    @cached_property
    def varies(self) -> bool:
        """Whether anything changes as time passes, so that one steady state does not tell all."""
        timed = any(control.node < 0 for control in self.controls)
        return bool(len(self.tanks) or self.cycle_steps or timed or self.n_rules)

    @cached_property
    def period(self) -> int:
        """The file's duration in s. Where that is 0 and something varies, a day or a whole pattern cycle.

        A cycle of more than 9,000 steps, or of more than 5 million steps times links, is cut to a day.
        A duration under a day that misses values of a demand pattern becomes a day.
        """
        if 0 < self.duration < DAY:
            first, last = ((time + self.pattern_start) // self.pattern_step for time in (0, self.duration))
            used = (self.patterns[p] for p in set(self.demand_pattern[self.demand_base != 0]))
            if any(not np.isin(one, one.take(range(first, last + 1), mode="wrap")).all() for one in used):
                return DAY
        if self.duration or not self.varies:
            return self.duration
        cycle = self.cycle_steps * self.pattern_step
        steps = min(_CYCLE_STEPS, _CYCLE_CELLS // max(len(self.link_ids), 1))
        return cycle if DAY < cycle <= steps * self.hydraulic_step else DAY

    @cached_property
    def peak_time(self) -> int | None:
        """The first time of the highest total demand, in s; None if the demand never changes."""
        first = self.pattern_step - self.pattern_start % self.pattern_step
        times = [0, *range(first, self.period + 1, self.pattern_step)]
        drawn = np.bincount(self.demand_pattern, np.maximum(self.demand_base, 0), len(self.patterns))
        totals = np.array([drawn @ self.factors(time) for time in times])
        return times[int(totals.argmax())] if np.ptp(totals) > 0 else None


def _curve(project: Project, index: int) -> np.ndarray:
    points = range(1, project.get("getcurvelen", index, out="i") + 1)
    return np.array([project.get("getcurvevalue", index, point, out="dd") for point in points])


def _curve_end(curve: np.ndarray | None) -> float:
    """The flow at a pump curve's last point. EPANET draws one of one or three points on to no head."""
    if curve is None:
        return np.inf
    if len(curve) == 1:
        return 2 * curve[0, 0]
    if len(curve) != 3 or curve[0, 0]:
        return curve[-1, 0]
    (_, shutoff), (q1, h1), (q2, h2) = curve
    return q1 * (shutoff / (shutoff - h1)) ** (np.log(q2 / q1) / np.log((shutoff - h2) / (shutoff - h1)))


def _in_range(name: str, first: str, last: str) -> bool:
    """As EPANET reads two ids on a line: by their leading numbers if both have one, or else as text."""
    number, low, high = (int((re.match(r"\d+", text) or [0])[0]) for text in (name, first, last))
    return low <= number <= high if low and high else first <= name <= last


def clock(seconds: float) -> str:
    """A time from the start of the period, as h:mm."""
    return f"{int(seconds // 3600)}:{int(seconds % 3600 // 60):02d}"
