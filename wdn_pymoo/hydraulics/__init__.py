"""Two hydraulic engines, EPANET and a compiled one, behind one batch interface."""

from wdn_pymoo.hydraulics._choose import open_engine
from wdn_pymoo.hydraulics._engine import Engine, Results, Status
from wdn_pymoo.hydraulics._loading import Loading

__all__ = ["Engine", "Loading", "Results", "Status", "open_engine"]
