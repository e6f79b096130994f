"""The parts of a model: decisions, scenarios, constraints and objectives, and their evaluator."""

from wdn_pymoo.modelling.constraints._failures import Failures
from wdn_pymoo.modelling.constraints._findings import (
    COLLAPSED,
    Bounds,
    Finding,
    amount,
    excusing,
    findings,
    named,
    ranked,
    sentences,
)
from wdn_pymoo.modelling.constraints._limit_tables import with_tables_read
from wdn_pymoo.modelling.constraints._limits import (
    Limits,
    PressureLike,
    VelocityLike,
    check_supply,
    describe_violations,
    idle_warnings,
    limited_nodes,
    pressure_by_node,
    read_limits,
)
from wdn_pymoo.modelling.constraints._pressure_classes import strong_enough
from wdn_pymoo.modelling.constraints._repeats import Repeats, carried_links, restarting
from wdn_pymoo.modelling.constraints._standard import (
    CONJURED,
    SIPHON,
    SLACK,
    VELOCITY_SLACK,
    Service,
    Standard,
    assumed_period,
    by_link,
    drawing_junctions,
    durations,
)
from wdn_pymoo.modelling.constraints._tanks import N_CONSTRAINTS, PumpLimits, read_end_levels
from wdn_pymoo.modelling.constraints._verdict import (
    Verdict,
    judge,
    verdict_of,
    with_enough_trials,
    written_verdict,
)
from wdn_pymoo.modelling.objectives._criterion import Criterion
from wdn_pymoo.modelling.objectives._priced import (
    Priced,
    check_control,
    on_levels,
    on_timetable,
    read_interval,
)
from wdn_pymoo.modelling.objectives._tariff import DailyLike, hh_mm
from wdn_pymoo.modelling.objectives._totals import Objectives
from wdn_pymoo.modelling.scenarios._later_periods import LaterPeriods
from wdn_pymoo.modelling.scenarios.fires import (
    NO_WATER,
    TIME,
    Fires,
    FireSolver,
    FlowsLike,
    HydrantMargins,
    HydrantsLike,
    PipeOptions,
    SolvedFires,
    fire_finding,
    fire_table,
    missing_flow,
    read_fires,
    verdict,
    weakest_first,
    worst_moments,
)
from wdn_pymoo.modelling.works._options import Options, option_indices
from wdn_pymoo.modelling.works.pipes._decisions import (
    CatalogLike,
    Cleaning,
    Parallel,
    PipeDecision,
    Replace,
    Size,
    Upgrade,
)
from wdn_pymoo.modelling.works.pipes._edits import built
from wdn_pymoo.modelling.works.pipes._table import from_table, to_table
from wdn_pymoo.modelling.works.pipes._upgrades import conveyance
from wdn_pymoo.modelling.works.pipes._variables import PipeVariables, Slot
from wdn_pymoo.modelling.works.pump_levels._triggers import Triggers
from wdn_pymoo.modelling.works.pump_timetable._planner import Planner
from wdn_pymoo.modelling.works.pump_timetable._sweep import Sweeper
from wdn_pymoo.modelling.works.pump_timetable._timetable import Timetable
from wdn_pymoo.modelling.works.pumps._stations import SpeedsLike, decided_pumps
from wdn_pymoo.modelling.works.pumps._switching import Command, Switches, Switching
