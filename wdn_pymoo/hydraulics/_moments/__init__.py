"""The state that a design's own period has at each of its steps, and solving from such a state."""

from wdn_pymoo.hydraulics._moments._moments import Moments, moment_of, moments
from wdn_pymoo.hydraulics._moments._session import MomentSessions

__all__ = ["MomentSessions", "Moments", "moment_of", "moments"]
