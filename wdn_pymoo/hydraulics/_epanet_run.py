"""One EPANET project that takes a design and steps through the period."""

import ctypes
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wdn_pymoo.hydraulics import _codes as en
from wdn_pymoo.hydraulics._epanet import TRIALS, Session
from wdn_pymoo.hydraulics._k_period_layout import MOST_CHATTER, MOST_FAILED, SHORT_STEP
from wdn_pymoo.hydraulics._period import EMPTY, TANK_SIZES, Designs, GiveUp, Levers
from wdn_pymoo.hydraulics._system import System
from wdn_pymoo.network import EpanetError, SetControlLevel

UNBALANCED = 1  # the warning
_CONSTANT = b"~constant"  # the pattern of extra demands


class Step(NamedTuple):
    """A row of a :class:`Trace`, and what else an :class:`Outcome` and a :class:`Record` need."""

    time: int
    head: np.ndarray
    demand: np.ndarray
    connected: np.ndarray
    flow: np.ndarray
    is_open: np.ndarray
    closed: np.ndarray
    setting: np.ndarray
    power: np.ndarray
    balanced: bool
    warning: int
    trials: int
    cut_off: bool
    lacking: float  # m³/s of pressure-driven demand
    leaking: float  # m³/s that leave through emitters
    volume: np.ndarray  # m³ by tank
    speed: np.ndarray  # by pump
    state: np.ndarray  # EPANET's own code, by Run.watched


class _Extra(NamedTuple):
    junction: int
    category: int
    flow: float
    start: int
    end: int


class Run:
    """:meth:`set` a design, then take its :meth:`steps`.

    Attributes
    ----------
    watched
        The pumps, the valves and the links that are switched.
    sizes
        The ``TANK_SIZES`` of the design that is set, by tank.
    stopped
        Why the last period was ended early: ``"chatter"``, ``"failing"``, ``"steps"``, or empty.
    """

    def __init__(self, system: System, levers: Levers, duration: int) -> None:
        self.system = system
        self.levers = levers
        self.duration = duration
        self.patterns = list(system.patterns)
        self.watched = np.union1d(system.switched, np.flatnonzero(~system.is_pipe))
        self.stopped = ""
        self._pumps = self.watched.searchsorted(system.pumps)
        self._switched = self.watched.searchsorted(system.switched)
        kind = system.kind[system.switched]
        self._is_pump = kind == en.PUMP
        self._is_valve = (kind > en.PUMP) & (kind != en.GPV)
        on_level = [one.link for one in system.controls if one.node >= 0 and system.is_tank[one.node]]
        self._on_level = np.flatnonzero(np.isin(system.switched, on_level))
        self._is_plain = system.kind == en.PIPE
        self._is_plain[system.switched] = False
        self._open({}, ())

    def _open(self, triggers: dict[int, float], held: tuple[int, ...]) -> None:
        """Open the file with these levels in its controls, and with nothing that acts on ``held`` links."""
        system, network = self.system, self.system.network
        if triggers:
            network = network.edited(SetControlLevel(index, level) for index, level in triggers.items())
        self.session = Session(system, self.levers.pipes, network.epanet_bytes())
        project = self.session.project
        project.call("setoption", en.TRIALS, TRIALS)
        project.call("addpattern", _CONSTANT)
        self._controls = list(range(len(system.controls)))
        for link in held:
            self._release(link)
        project.call("openH")
        self._opened_for = triggers, held
        self._operated = np.zeros(len(self.levers.links), dtype=bool)
        self._level = system.level[system.tanks]
        self.sizes = np.array([self.levers.standing(system)[name] for name in TANK_SIZES])
        self._emitter = system.emitter
        self._held = np.empty(0, dtype=int)
        self._extras: list[_Extra] = []

    def _release(self, link: int) -> None:
        """Take away a link's controls, rules' actions, speed pattern or check valve."""
        system, project = self.system, self.session.project
        for index in [index for index in self._controls if system.controls[index].link == link]:
            project.call("deletecontrol", self._controls.index(index) + 1)
            self._controls.remove(index)
        for number, rule in enumerate(system.rules, 1):
            for setter, actions in (("setthenaction", rule.then), ("setelseaction", rule.otherwise)):
                for place in (place for place, action in enumerate(actions, 1) if action.link == link):
                    project.call(setter, number, place, link + 1, en.R_IS_ACTIVE, en.MISSING)  # does nothing
        if system.kind[link] == en.PUMP:
            project.call("setlinkvalue", link + 1, en.LINKPATTERN, 0.0)
        elif system.kind[link] == en.CVPIPE:
            project.call("setlinktype", ctypes.byref(ctypes.c_int(link + 1)), en.PIPE, 0)

    def set(self, designs: Designs, row: int) -> None:
        """Build one design."""
        system, levers = self.system, self.levers
        levels = designs.trigger[row].tolist()
        triggers = dict(zip(levers.controls.tolist(), levels, strict=True))
        # The toolkit would turn a valve's OPEN or CLOSED into a setting, so the text is edited.
        in_text = any(system.kind[system.controls[index].link] > en.PUMP for index in triggers)
        running = [link for link in designs.running[row].tolist() if link >= 0]
        holds = {link: False for link in running if system.kind[link] != en.CVPIPE}
        holds |= {link: True for link in designs.shut[row].tolist() if link >= 0}
        wanted = triggers if in_text else {}, tuple(link for link in holds if not self._is_plain[link])
        as_in_file = system.as_in_file(levers.links, designs.closed[row], designs.setting[row])
        if wanted != self._opened_for or (as_in_file & self._operated).any():
            self.session.project.close()
            self._open(*wanted)
        self._operated = ~as_in_file
        if not in_text:
            self._set_triggers(triggers)
        self._set_links(designs.closed[row], designs.setting[row], holds)
        self.session.build(designs.diameter[row], designs.roughness[row])
        if levers.sizes_tanks:
            self._set_sizes(np.array([getattr(designs, name)[row] for name in TANK_SIZES]))
        self._set_levels(designs.level[row])
        self._set_patterns(designs.pattern[row], int(designs.pattern_start[row]))
        self._set_demands(designs, row)
        if levers.leaks:
            self._set_leaks(designs.leak[row])
        self._elapsed = int(designs.elapsed[row])
        self._set_time(en.DURATION, self._elapsed + self.duration)

    def _set_time(self, code: int, seconds: int) -> None:
        self.session.project.call("settimeparam", code, ctypes.c_long(seconds))

    def _set_triggers(self, triggers: dict[int, float]) -> None:
        project = self.session.project
        for number, index in enumerate(self._controls if triggers else [], 1):
            if index in triggers:
                kind, link, setting, node, _ = project.get("getcontrol", number, out="iidid")
                level = triggers[index] / (self.system.length_unit if node else 1)
                project.call("setcontrol", number, kind, link, setting, node, level)

    def _set_links(self, closed: np.ndarray, setting: np.ndarray, holds: dict[int, bool]) -> None:
        """``holds`` says of each held link whether it is shut."""
        system, session, operated = self.system, self.session, self._operated
        if len(self._held):
            session.operate(self._held, system.closed[self._held], system.si_setting[self._held])
        session.operate(self.levers.links[operated], closed[operated], setting[operated])
        for link, is_shut in holds.items():
            session.closed[link] = is_shut
            session.project.call("setlinkvalue", link + 1, en.INITSTATUS, float(not is_shut))
        self._held = np.array([link for link in holds if self._is_plain[link]], dtype=int)

    def _set_sizes(self, sizes: np.ndarray) -> None:
        """EPANET refuses a limit that passes the tank's level, so the range is first made wide."""
        system, project = self.system, self.session.project
        self._level = self._level.copy()
        for tank in np.flatnonzero((sizes != self.sizes).any(axis=0)):
            elevation, diameter, low, high = (sizes[:, tank] / system.length_unit).tolist()
            steps = [(en.TANKDIAM, diameter)]
            if (sizes[:, tank] != self.sizes[:, tank])[[0, 2, 3]].any():
                wide = high + self.sizes[3, tank] / system.length_unit
                steps += [(en.ELEVATION, elevation), (en.MINLEVEL, 0.0), (en.MAXLEVEL, wide)]
                steps += [(en.TANKLEVEL, (low + high) / 2), (en.MINLEVEL, low), (en.MAXLEVEL, high)]
            for code, value in steps:
                project.call("setnodevalue", int(system.tanks[tank]) + 1, code, float(value))
            self._level[tank] = np.nan
        self.sizes = sizes

    def _set_levels(self, levels: np.ndarray) -> None:
        system, project = self.system, self.session.project
        for tank in np.flatnonzero(levels != self._level):
            node, level = int(system.tanks[tank]), float(levels[tank] / system.length_unit)
            try:
                project.call("setnodevalue", node + 1, en.TANKLEVEL, level)
            except EpanetError:  # a change of units has put a full or empty tank just beyond its range
                inwards = 1e-10 if levels[tank] < self.sizes[3, tank] else -1e-10
                project.call("setnodevalue", node + 1, en.TANKLEVEL, level + inwards)
        self._level = levels

    def _set_leaks(self, leaks: np.ndarray) -> None:
        system = self.system
        unit = system.flow_unit / system.network.units.emitter_pressure**system.emitter_exponent
        for node in np.flatnonzero(leaks != self._emitter[: len(leaks)]).tolist():
            self.session.project.call("setnodevalue", node + 1, en.EMITTER, float(leaks[node] / unit))
        self._emitter = np.append(leaks, system.emitter[len(leaks) :])

    def _leaking(self, head: np.ndarray) -> float:
        if not self._emitter.any():
            return 0.0
        return self._emitter @ np.maximum(head - self.system.elevation, 0) ** self.system.emitter_exponent

    def _set_patterns(self, values: np.ndarray, shift: int) -> None:
        first = 0
        for pattern in self.levers.patterns.tolist():
            count = len(self.patterns[pattern])
            self.patterns[pattern] = own = values[first : first + count]
            self.session.project.call("setpattern", pattern, (ctypes.c_double * count)(*own), count)
            first += count
        self._pattern_start = self.system.pattern_start + shift
        self._set_time(en.PATTERNSTART, self._pattern_start)

    def _set_demands(self, designs: Designs, row: int) -> None:
        """Each extra demand is a category of its own, which :meth:`_solve` turns on and off."""
        project = self.session.project
        self._demand_factor = float(designs.demand_factor[row])
        self._multiplier = max(self.system.multiplier * self._demand_factor, 1e-30)
        project.call("setoption", en.DEMANDMULT, self._multiplier)
        while self._extras:
            extra = self._extras.pop()
            project.call("deletedemand", extra.junction + 1, extra.category)
        columns = designs.extra_at, designs.extra_flow, designs.extra_from, designs.extra_until
        for junction, flow, start, end in zip(*(column[row].tolist() for column in columns), strict=True):
            if junction >= 0:
                project.call("adddemand", junction + 1, 0.0, _CONSTANT, b"")
                category = project.get("getnumdemands", junction + 1, out="i")
                self._extras.append(_Extra(junction, category, flow, int(start), int(end)))

    def factor(self, pattern: int, time: np.ndarray | int) -> np.ndarray:
        """A pattern's values in this design."""
        values = self.patterns[pattern]
        return values[(time + self._pattern_start) // self.system.pattern_step % len(values)]

    def steps(self, give_up: GiveUp | None = None) -> Iterator[Step]:
        """The period of the design that is set. If EPANET halts, the last step is marked unbalanced."""
        system = self.system
        if give_up is not None:
            hopeless = np.full(len(system.node_ids), -np.inf)
            count, tanks = len(give_up.floor), system.tanks[give_up.tanks]
            hopeless[:count] = system.elevation[:count] + give_up.floor - give_up.depth
            hopeless[tanks] = (self.sizes[0] + self.sizes[2])[give_up.tanks] + EMPTY
        self._begin()
        step = self._solve(self._elapsed) or self._blank()
        failed = chatter = 0
        for taken in itertools.count(1):
            if give_up is not None and (taken >= give_up.steps or (step.head < hopeless).any()):
                break
            if not self.duration or not (span := self._pass_time(step.time)):
                break
            failed = 0 if step.balanced else failed + 1
            if why := self._why_stop(taken, failed, chatter):
                self.stopped = why
                break
            if (following := self._solve(step.time + span)) is None:
                step = step._replace(balanced=False, warning=UNBALANCED)
                break
            chatter += span < SHORT_STEP and bool(switches(step, following)[self._on_level].any())
            yield step
            step = following
        yield step

    def _why_stop(self, taken: int, failed: int, chatter: int) -> str:
        if chatter >= MOST_CHATTER:
            return "chatter"
        if failed >= MOST_FAILED:
            return "failing"
        return "steps" if taken >= self.system.most_steps(self.duration) else ""

    def _begin(self) -> None:
        """EPANET's first report is one reporting step from time 0, so that step is stretched for a moment."""
        every = self.system.report_step
        self._set_time(en.REPORTSTEP, (self._elapsed // every + 1) * every)
        self.session.project.call("initH", en.INITFLOW)
        self._set_time(en.REPORTSTEP, every)
        self._set_time(en.HTIME, self._elapsed)
        self.stopped = ""
        self._last_read: bytes | None = None

    def _pass_time(self, now: int) -> int:
        """Go to the next step, and return the seconds. One is taken where an extra demand starts or ends."""
        project, usual = self.session.project, self.system.hydraulic_step
        times = [time for extra in self._extras for time in (extra.start, extra.end)]
        if self._elapsed:
            times.append(self._elapsed + self.duration)
        if not (sooner := [time - now for time in times if 0 < time - now < usual]):
            return project.get("nextH", out="l")
        self._set_time(en.HYDSTEP, min(sooner))
        span = project.get("nextH", out="l")
        self._set_time(en.HYDSTEP, usual)
        return span

    def _solve(self, time: int) -> Step | None:
        system, session = self.system, self.session
        drawn = [extra.flow * (extra.start <= time < extra.end) for extra in self._extras]
        for extra, flow in zip(self._extras, drawn, strict=True):
            base = flow / system.flow_unit / self._multiplier
            session.project.call("setbasedemand", extra.junction + 1, extra.category, base)
        try:
            warning = session.project.call("runH", ctypes.byref(ctypes.c_long()))
        except EpanetError:
            return None
        state = session.get("getlinkvalue", en.STATE, self.watched)
        closed, setting, speed = self._commands(state, session.get("getlinkvalue", en.SETTING, self.watched))
        head, demand, flows = (np.empty(len(ids)) for ids in (system.node_ids,) * 2 + (system.link_ids,))
        connected = np.empty(len(head), dtype=bool)
        if not session.fetch(head, flows, demand, connected):
            return None
        cut_off, lacking = False, 0.0
        if system.pressure_driven:
            deficit = session.get("getnodevalue", en.DEMANDDEFICIT, np.arange(system.n_junctions))
            lacking = float(np.maximum(deficit, 0).sum()) * system.flow_unit
        if not connected.all():
            np.copyto(demand, self._asked(time, drawn), where=~connected)
            cut_off = bool(demand[~connected].any())
        # Later warnings overwrite the one that says that links kept switching, so the trials are counted.
        trials = int(session.project.get("getstatistic", en.ITERATIONS))
        return Step(
            time,
            head,
            demand,
            connected,
            flows,
            session.is_open > 0,
            closed,
            setting,
            session.get("getlinkvalue", en.ENERGY, system.pumps),
            trials <= TRIALS,
            warning,
            trials,
            cut_off,
            lacking,
            self._leaking(head),
            session.get("getnodevalue", en.TANKVOLUME, system.tanks) * system.length_unit**3,
            speed,
            state,
        )

    def _commands(self, state: np.ndarray, setting: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """``closed`` and ``setting`` of the switched links, and the pumps' speeds. Most steps change none."""
        if (read := state.tobytes() + setting.tobytes()) != self._last_read:
            system, speed = self.system, setting[self._pumps]
            self.session.built[system.pumps] = speed > 0  # EPANET can call a pump open that stands
            state, setting = state[self._switched], setting[self._switched]
            regulates = self._is_valve & ((setting > 0) | (state >= en.ACTIVE))  # a fixed valve's reads as 0
            setting = np.where(
                self._is_pump | regulates, setting * system.setting_unit[system.switched], np.nan
            )
            self._last_read = read
            self._last_commands = (state == en.CLOSED) & ~regulates, setting, speed
        return self._last_commands

    def _asked(self, time: int, drawn: list[float]) -> np.ndarray:
        """Each node's demand in m³/s, with what the extra demands draw."""
        system = self.system
        factors = np.array([self.factor(pattern, time) for pattern in range(len(self.patterns))])
        flows = system.demand_base * factors[system.demand_pattern] * self._demand_factor
        nodes = np.array([*system.demand_node, *(extra.junction for extra in self._extras)], dtype=int)
        return np.bincount(nodes, np.append(flows, drawn), len(system.node_ids))

    def _blank(self) -> Step:
        """In place of a first step that EPANET cannot solve."""
        system = self.system
        nodes, links = np.zeros(len(system.node_ids)), np.zeros(len(system.link_ids))
        head = system.elevation + system.level
        head[system.tanks] = system.elevation[system.tanks] + self._level
        return Step(
            time=self._elapsed,
            head=head,
            demand=nodes,
            connected=nodes == 0,
            flow=links,
            is_open=links > 0,
            closed=system.closed[system.switched],
            setting=np.where(self._is_pump | self._is_valve, system.si_setting[system.switched], np.nan),
            power=links[system.pumps],
            balanced=False,
            warning=UNBALANCED,
            trials=0,
            cut_off=False,
            lacking=0.0,
            leaking=0.0,
            volume=nodes[system.tanks],
            speed=links[system.pumps],
            state=np.full(len(self.watched), en.CLOSED),
        )


def switches(before: Step, after: Step) -> np.ndarray:
    """By switched link: whether a control, a rule or a speed pattern has changed it between two steps."""
    return (before.closed != after.closed) | (np.fmax(before.setting, -1) != np.fmax(after.setting, -1))
