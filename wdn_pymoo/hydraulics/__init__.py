"""Two hydraulic engines, EPANET and a compiled one, for batches of steady states or of periods."""

from wdn_pymoo.hydraulics import _codes as codes
from wdn_pymoo.hydraulics._choose import open_engine, open_period
from wdn_pymoo.hydraulics._compiled import CompiledEngine
from wdn_pymoo.hydraulics._compiled_period import CompiledPeriod, as_tables
from wdn_pymoo.hydraulics._devices import starts
from wdn_pymoo.hydraulics._engine import Engine, Pool, Results, Status
from wdn_pymoo.hydraulics._epanet import TRIALS, SteadySession
from wdn_pymoo.hydraulics._epanet_period import EpanetPeriod, Record, record
from wdn_pymoo.hydraulics._k_batch import run_batch
from wdn_pymoo.hydraulics._k_layout import FLOWING, PASSING
from wdn_pymoo.hydraulics._loading import Loading, PressureLike, VelocityLike
from wdn_pymoo.hydraulics._loops import Graph, unreachable
from wdn_pymoo.hydraulics._moments import Moments, MomentSessions, moment_of, moments
from wdn_pymoo.hydraulics._notices import Notice
from wdn_pymoo.hydraulics._period import (
    EMPTY,
    TANK_SIZES,
    Designs,
    GiveUp,
    Levers,
    Outcome,
    PeriodEngine,
    Trace,
)
from wdn_pymoo.hydraulics._physics import design_fields
from wdn_pymoo.hydraulics._reference import is_solving_in_epanet, solving_in_epanet
from wdn_pymoo.hydraulics._state import State, depends_on_design, resolve
from wdn_pymoo.hydraulics._system import ABSENT, DAY, System, clock

__all__ = ["Engine", "Loading", "Results", "Status", "open_engine"]
