"""EPANET, standing still at a moment of a period."""

import ctypes

import numpy as np

from wdn_pymoo.hydraulics import _codes as en
from wdn_pymoo.hydraulics._epanet import SteadySession
from wdn_pymoo.hydraulics._state import depends_on_design
from wdn_pymoo.hydraulics._system import System

_INSIDE = 1e-7  # m: the toolkit refuses a level that rounding has taken past a tank's limits


class MomentSessions:
    """One thread's sessions. No rule acts in them, and no control but those on a junction's pressure."""

    def __init__(self, system: System, pipes: np.ndarray) -> None:
        self._system = system
        self._pipes = pipes
        self._links = system.switched
        watching = [control.link for control in system.controls if depends_on_design(system, control)]
        self._is_standby = np.isin(self._links, np.intersect1d(watching, system.pumps))
        self._sessions: dict[bytes, SteadySession] = {}

    def at(self, head: np.ndarray, closed: np.ndarray, setting: np.ndarray) -> SteadySession:
        """A session at one step of :class:`Moments`. The caller then sets the pipes and the demands."""
        system = self._system
        # A pump that the file closes keeps its speed, which decides whether a control on pressure starts it.
        # The toolkit cannot set that state, so a session of its own leaves such pumps untouched.
        untouched = self._is_standby & closed & (setting > 0)
        if (session := self._sessions.get(untouched.tobytes())) is None:
            session = self._sessions[untouched.tobytes()] = self._open()
        session.operate(self._links[~untouched], closed[~untouched], setting[~untouched])
        for node, value in enumerate(head.tolist(), system.n_junctions):
            if system.is_tank[node]:
                level = min(value - system.elevation[node], system.max_level[node] - _INSIDE)
                value = max(level, system.min_level[node] + _INSIDE)
                if value >= system.max_level[node]:
                    continue  # its level cannot change
            session.project.call("setnodevalue", node + 1, en.TANKLEVEL, float(value / system.length_unit))
        return session

    def _open(self) -> SteadySession:
        system = self._system
        session = SteadySession(system, self._pipes, np.empty(0, dtype=int))
        project = session.project
        project.call("settimeparam", en.DURATION, ctypes.c_long(0))
        for index, control in reversed(list(enumerate(system.controls, 1))):
            if not depends_on_design(system, control):
                project.call("deletecontrol", index)
        for pump in system.pumps.tolist():
            project.call("setlinkvalue", pump + 1, en.LINKPATTERN, 0.0)
        for node in range(system.n_junctions, len(system.node_ids)):
            project.call("setnodevalue", node + 1, en.PATTERN, 0.0)
        session.free_demands()
        project.call("openH")
        return session
