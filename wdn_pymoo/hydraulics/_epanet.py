"""The reference engine: EPANET itself, opened for each thread and driven in memory."""

import ctypes
from collections.abc import Sequence

import numpy as np

from wdn_pymoo._core.jit import thread_count
from wdn_pymoo.hydraulics import _codes as en
from wdn_pymoo.hydraulics._engine import Batch, Choices, Engine, Pool, Status
from wdn_pymoo.hydraulics._k_toolkit import get_all, get_some, mark_fed, set_some
from wdn_pymoo.hydraulics._state import State, depends_on_design
from wdn_pymoo.hydraulics._system import ABSENT, System
from wdn_pymoo.network import EpanetError, Project

_FLAT_HEAD, _FLAT_DROOP = 100.0, 1e-4  # a fixed-head pump's curve: m, and m lost for each m³/s
_VANISHING = 1e-7  # m: the diameter of an absent pipe, which a control may open or which is a check valve
_MOST_SESSIONS = 48  # that an engine keeps: each holds files open, and macOS allows a process 256
TRIALS, _EXTRA_TRIALS = 200.0, 10.0


class Session:
    """One EPANET project that takes designs. ``content`` is by default the system's own file."""

    def __init__(self, system: System, pipes: np.ndarray, content: bytes | None = None) -> None:
        self.system, self.pipes = system, pipes
        self.project = project = Project(content or system.network.epanet_bytes())
        self.functions = {
            name: ctypes.cast(getattr(project.library, "EN_" + name), ctypes.c_void_p).value
            for name in ("getnodevalue", "getlinkvalue", "setnodevalue", "setlinkvalue")
        }
        project.call("setoption", en.UNBALANCED, _EXTRA_TRIALS)
        self.closed = system.closed.copy()
        self.lossy = pipes[system.minor_loss[pipes] > 0]
        self.is_open, self.part = np.empty(len(system.link_ids)), np.empty(len(system.node_ids), dtype=int)

    def _set(self, what: str, code: int, indices: np.ndarray, values: np.ndarray) -> None:
        set_some(self.functions[what], self.project.handle.value, code, indices, values)

    def get(self, getter: str, code: int, indices: np.ndarray) -> np.ndarray:
        """One property of some nodes or links, in the file's units."""
        values = np.empty(len(indices))
        get_some(self.functions[getter], self.project.handle.value, code, indices, values)
        return values

    def operate(self, links: np.ndarray, closed: np.ndarray, setting: np.ndarray) -> None:
        """Set how links start, before :meth:`build`. A setting is in SI, or NaN for none."""
        system, project = self.system, self.project
        for link, shut, value in zip(links.tolist(), closed.tolist(), setting.tolist(), strict=True):
            self.closed[link] = shut
            if system.kind[link] != en.CVPIPE:
                project.call("setlinkvalue", link + 1, en.INITSTATUS, float(not shut))
            if en.PUMP <= system.kind[link] != en.GPV and not shut and not np.isnan(value):
                value /= float(system.setting_unit[link])
                project.call("setlinkvalue", link + 1, en.INITSETTING, value)

    def build(self, diameter: np.ndarray, roughness: np.ndarray) -> None:
        system, pipes, built = self.system, self.pipes, diameter >= ABSENT
        # Rounded as a file holds them: where EPANET has two solutions, the last bit can decide between them.
        sizes = np.round(np.where(built, diameter, _VANISHING) / system.diameter_unit, 9)
        self._set("setlinkvalue", en.DIAMETER, pipes, sizes)
        self._set("setlinkvalue", en.ROUGHNESS, pipes, np.maximum(roughness / system.roughness_unit, 1e-12))
        # EPANET rescales a minor loss with each new diameter; setting it again keeps rounding from adding up.
        self._set("setlinkvalue", en.MINORLOSS, self.lossy, system.minor_loss[self.lossy])
        self._set("setlinkvalue", en.INITSTATUS, pipes, (built & ~self.closed[pipes]).astype(float))
        self.built = ~system.is_pipe | (system.diameter > 0)
        self.built[pipes] = built

    def fetch(self, head: np.ndarray, flow: np.ndarray, demand: np.ndarray, fed: np.ndarray) -> bool:
        """Read the present solution, and say whether it is finite."""
        system, handle = self.system, self.project.handle.value
        get_all(self.functions["getnodevalue"], handle, en.HEAD, system.length_unit, head)
        get_all(self.functions["getnodevalue"], handle, en.DEMAND, system.flow_unit, demand)
        get_all(self.functions["getlinkvalue"], handle, en.FLOW, system.flow_unit, flow)
        get_all(self.functions["getlinkvalue"], handle, en.STATUS, 1.0, self.is_open)
        self.is_open *= self.built
        self.is_open[system.pumps] *= self.get("getlinkvalue", en.SETTING, system.pumps) > 0  # it stands
        flow *= self.built
        mark_fed(system.start, system.end, self.is_open, system.n_junctions, self.part, fed)
        return bool(abs(head.sum() + flow.sum() + demand.sum()) < 1e30)


class SteadySession(Session):
    """Solves more tightly than files ask, and can stand still at one moment."""

    def __init__(self, system: System, pipes: np.ndarray, fixed_head: np.ndarray) -> None:
        super().__init__(system, pipes)
        project, self.fixed_head = self.project, fixed_head
        self.accuracy = max(project.get("getoption", en.ACCURACY), 1e-3)
        self.trials = max(project.get("getoption", en.TRIALS), TRIALS)
        project.call("setoption", en.ACCURACY, 1e-5)
        project.call("setoption", en.TRIALS, self.trials)
        for link in map(int, fixed_head):
            self._flatten(link)

    def _flatten(self, link: int) -> None:
        """Give a pump a level curve, whose height its speed then sets."""
        project, system, name = self.project, self.system, f"~level{link}".encode()
        project.call("addcurve", name)
        curve, pair = project.get("getcurveindex", name, out="i"), ctypes.c_double * 2
        heads = np.array([_FLAT_HEAD, _FLAT_HEAD - _FLAT_DROOP]) / system.length_unit
        project.call("setcurve", curve, pair(0, 1 / system.flow_unit), pair(*heads), 2)
        project.call("setheadcurveindex", link + 1, curve)
        project.call("setlinkvalue", link + 1, en.LINKPATTERN, 0.0)

    def freeze(self, state: State) -> None:
        """Make time zero the given state. Links under time controls are set as those have left them."""
        project, system = self.project, self.system
        project.call("settimeparam", en.DURATION, ctypes.c_long(0))
        project.call("settimeparam", en.PATTERNSTART, ctypes.c_long(system.pattern_start + state.time))
        timed = {control.link for control in system.controls if control.node < 0 and state.time > 0}
        for index, control in reversed(list(enumerate(system.controls, 1))):
            if control.link in timed and not depends_on_design(system, control):
                project.call("deletecontrol", index)
        for link in timed:
            if system.kind[link] == en.PUMP:
                project.call("setlinkvalue", link + 1, en.LINKPATTERN, 0.0)
            if system.kind[link] in (en.PIPE, en.GPV) or state.closed[link] or np.isnan(state.setting[link]):
                project.call("setlinkvalue", link + 1, en.INITSTATUS, float(not state.closed[link]))
            else:
                project.call("setlinkvalue", link + 1, en.INITSETTING, float(state.setting[link]))
            self.closed[link] = state.closed[link]

    def free_demands(self) -> None:
        """Leave each junction one constant demand, for :meth:`set_demand` to set."""
        project = self.project
        project.call("setoption", en.DEMANDMULT, 1.0)
        project.call("addpattern", b"~constant")
        constant = project.get("getpatternindex", b"~constant", out="i")
        for node in range(1, self.system.n_junctions + 1):
            for category in range(project.get("getnumdemands", node, out="i"), 0, -1):
                project.call("deletedemand", node, category)
            project.call("adddemand", node, 0.0, b"~constant", b"")
            project.call("setdemandpattern", node, 1, constant)

    def set_demand(self, demand: np.ndarray) -> None:
        junctions = np.arange(self.system.n_junctions)
        self._set("setnodevalue", en.BASEDEMAND, junctions, demand[junctions] / self.system.flow_unit)

    def set_pump_heads(self, heads: np.ndarray) -> None:
        self._set("setlinkvalue", en.INITSETTING, self.fixed_head, np.sqrt(heads / _FLAT_HEAD))

    def run(self) -> tuple[int, bool]:
        """Solve the present time. Returns that time, and whether the solve converged."""
        try:
            time = self.project.get("runH", out="l")
        except EpanetError:
            return -1, False
        if 0 < self.project.get("getstatistic", en.ITERATIONS) - self.trials <= _EXTRA_TRIALS:
            return time, False  # links kept switching until EPANET froze them; other warnings can hide that
        if self.project.get("getstatistic", en.RELATIVEERROR) <= self.accuracy:
            return time, True
        # Where next to nothing flows, the relative error is rounding noise, and the absolute ones decide.
        head = self.project.get("getstatistic", en.MAXHEADERROR) * self.system.length_unit
        flow = self.project.get("getstatistic", en.MAXFLOWCHANGE) * self.system.flow_unit
        return time, head < 1e-4 and flow < 1e-5

    def read(
        self, converged: bool, head: np.ndarray, flow: np.ndarray, demand: np.ndarray, fed: np.ndarray
    ) -> Status:
        system = self.system
        if not self.fetch(head, flow, demand, fed) or not converged:
            converged = False  # what EPANET holds now may be left from the design before
            head[:], flow[:], demand[system.n_junctions :] = system.elevation, 0, 0
            np.nan_to_num(demand, copy=False, posinf=0, neginf=0)
        if not fed.all():
            head[~fed] = system.elevation[~fed]
        return Status.SOLVED if converged else Status.UNCONVERGED


def _grade(status: np.ndarray, fed: np.ndarray, demand: np.ndarray, wanted: np.ndarray) -> None:
    """Give junctions that are cut off the demand that they asked for, and mark the solve if it is not 0."""
    np.copyto(demand, wanted, where=~fed)
    status[(~fed & (wanted != 0)).any(-1)] = Status.CUT_OFF


class EpanetEngine(Engine):
    """Solves each loading as a steady state."""

    name = "epanet"
    _links_per_task = 4_000

    def __init__(
        self, system: System, states: Sequence[State], choices: Choices, threads: int | None, reason: str
    ) -> None:
        super().__init__(system, states, choices, threads, reason)
        self._sessions: Pool[dict[tuple[int, bool], SteadySession]] = Pool()

    def _open(self, state: State, own_demand: bool) -> SteadySession:
        session = SteadySession(self.system, self.choices.pipes, self.choices.fixed_head)
        session.freeze(state)
        if own_demand:
            session.free_demands()
        session.project.call("openH")
        return session

    def _solve(self, batch: Batch, out: tuple[np.ndarray, ...]) -> None:
        head, flow, drawn, fed, status = out
        own_demand = batch.demand.shape[2] > 0
        with self._sessions.borrow(dict) as sessions:
            for place, loading in enumerate(batch.loadings):
                state = self.states[loading]
                key = state.time, own_demand or state.own_demand
                session = sessions.get(key) or self._open(state, key[1])
                if len(sessions) < max(1, _MOST_SESSIONS // thread_count(self.threads)):
                    sessions[key] = session
                if state.own_demand:
                    session.set_demand(state.demand)
                closed, setting = self._operation(batch, loading)
                for row in range(len(status)):
                    session.operate(self.choices.links, closed[row], setting[row])
                    session.build(batch.diameter[row], batch.roughness[row])
                    if own_demand:
                        session.set_demand(batch.demand[row, place])
                    views = [array[row, place] for array in (head, flow, drawn, fed)]
                    status[row, place] = self._balance(session, batch.pump_head[row, place], views)
        wanted = np.array([self.states[loading].demand for loading in batch.loadings])
        if own_demand:
            wanted = np.pad(batch.demand, [(0, 0), (0, 0), (0, head.shape[2] - batch.demand.shape[2])])
        _grade(status, fed, drawn, wanted)

    def _balance(self, session: SteadySession, heads: np.ndarray, views: list[np.ndarray]) -> Status:
        """Solve once. A level curve is too flat for EPANET to notice reverse flow, so that is shut here."""
        while True:
            if len(heads):
                session.set_pump_heads(heads)
            session.project.call("initH", en.INITFLOW)
            status = session.read(session.run()[1], *views)
            flows = np.where(heads > 0, views[1][self.choices.fixed_head], 0)
            if not len(heads) or flows.min() > -3e-6:
                return status
            heads[flows.argmin()] = 0
