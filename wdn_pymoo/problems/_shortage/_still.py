"""EPANET for a network in which next to nothing flows, as when everybody is switched off.

Its test of convergence divides the change in flow by the total flow, and both are then rounding noise.
"""

from wdn_pymoo.hydraulics._epanet import EpanetEngine, _Session
from wdn_pymoo.hydraulics._state import State

_HEAD_ERROR, _FLOW_CHANGE = 2, 3  # EPANET's codes for the largest of each in the last trial
_SETTLED_HEAD, _SETTLED_FLOW = 1e-4, 1e-5  # m, m³/s


class StillSession(_Session):
    """A session that takes a solve as converged when its absolute errors are negligible."""

    def run(self) -> tuple[int, bool]:
        time, converged = super().run()
        if time >= 0 and not converged:
            head, flow = (self.project.get("getstatistic", code) for code in (_HEAD_ERROR, _FLOW_CHANGE))
            converged = (
                head * self.system.length_unit < _SETTLED_HEAD
                and flow * self.system.flow_unit < _SETTLED_FLOW
            )
        return time, converged


class StillEngine(EpanetEngine):
    """The EPANET engine on such sessions, for demands that come with each batch."""

    def _open(self, state: State, own_demand: bool) -> _Session:
        session = StillSession(self._system, self._pipes, self._fixed_head)
        session.freeze(state)
        session.free_demands()
        session.project.call("openH")
        return session
