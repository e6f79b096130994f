"""The parts of a model: decisions, scenarios, constraints and objectives, and their evaluator."""

from wdn_pymoo.modelling._audit import Audit, audit
from wdn_pymoo.modelling._batch import Batch
from wdn_pymoo.modelling._descent import Descent, is_for_descent
from wdn_pymoo.modelling._evaluator import Evaluator, Grading
from wdn_pymoo.modelling._levers import LeverValues, Wiring
from wdn_pymoo.modelling.constraints._by_name import by_link, by_name
from wdn_pymoo.modelling.constraints._constraint import Constraint
from wdn_pymoo.modelling.constraints._failures import Failures
from wdn_pymoo.modelling.constraints._findings import (
    COLLAPSED,
    Bounds,
    Finding,
    amount,
    excusing,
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
    steady_misses,
)
from wdn_pymoo.modelling.constraints._margins import (
    MAX_PRESSURE,
    MAX_VELOCITY,
    MIN_PRESSURE,
    PUMP_FLOW,
    PUMP_LIFT,
    SLACK,
    SUCTION,
)
from wdn_pymoo.modelling.constraints._pressure_classes import strong_enough
from wdn_pymoo.modelling.constraints._repeats import later_runs
from wdn_pymoo.modelling.constraints._siphons import SIPHON, siphon_limits
from wdn_pymoo.modelling.constraints._standard import (
    FROM_EMPTY_TANKS,
    N_STANDARD,
    Service,
    Standard,
    assumed_period,
    drawing_junctions,
    durations,
    eased_notes,
)
from wdn_pymoo.modelling.constraints._tanks import NoFullTanks, Reserve, by_tank, read_levels
from wdn_pymoo.modelling.constraints._verdict import Verdict, verdict_of, written_verdict
from wdn_pymoo.modelling.objectives._criterion import Criterion
from wdn_pymoo.modelling.objectives._listed import ObjectiveLike, read_objectives
from wdn_pymoo.modelling.objectives._objective import Objective
from wdn_pymoo.modelling.objectives._priced import Priced
from wdn_pymoo.modelling.objectives._scorer import Scorer, require_carbon
from wdn_pymoo.modelling.objectives._sites import Sites
from wdn_pymoo.modelling.objectives._steady import (
    MISSING_FIRE_FLOW,
    SCORES,
    SHORT_JUNCTIONS,
    SITES,
    PressureBenefit,
    Resilience,
    ScoredObjectives,
)
from wdn_pymoo.modelling.objectives._tariff import DailyLike
from wdn_pymoo.modelling.objectives._tariff_hours import hh_mm
from wdn_pymoo.modelling.objectives._totals import YEAR, Total, annuity
from wdn_pymoo.modelling.objectives._water_age import WaterAge, mean_age
from wdn_pymoo.modelling.scenarios._at_peak import shared_case
from wdn_pymoo.modelling.scenarios._brief import PERIOD, Brief
from wdn_pymoo.modelling.scenarios._case import Case, Terms
from wdn_pymoo.modelling.scenarios._first_engine import engine_for_bursts, engine_for_fires
from wdn_pymoo.modelling.scenarios._judgement import SCENARIOS, Judgement
from wdn_pymoo.modelling.scenarios._later_periods import LaterPeriods
from wdn_pymoo.modelling.scenarios._loadings import SteadySimulation
from wdn_pymoo.modelling.scenarios._scenario import EACH, Scenario
from wdn_pymoo.modelling.scenarios._simulation import PeriodSimulation, Simulation
from wdn_pymoo.modelling.scenarios.failures._criticality import Bursts
from wdn_pymoo.modelling.scenarios.failures._cut_off import open_pipes
from wdn_pymoo.modelling.scenarios.failures._segments import Segments, read_valves
from wdn_pymoo.modelling.scenarios.failures._shutdowns import (
    OUTAGES,
    EachOutage,
    cut_off_finding,
    full_pressure,
)
from wdn_pymoo.modelling.scenarios.failures._undelivered import (
    UNDELIVERED_DEMAND,
    RatesLike,
    undelivered_objective,
)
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
    fast_water,
    fire_finding,
    fire_table,
    is_worth_bounding,
    missing_flow,
    read_fires,
    verdict,
    weakest_first,
    worst_moments,
)
from wdn_pymoo.modelling.scenarios.uncertain._simulation import RELIABILITY, Reliability
from wdn_pymoo.modelling.search._trim import without_idle_works
from wdn_pymoo.modelling.search._turns import Turns
from wdn_pymoo.modelling.works._decision import Decision
from wdn_pymoo.modelling.works._joined import Joined
from wdn_pymoo.modelling.works._leakage import Leakage, LeakyWorks
from wdn_pymoo.modelling.works._options import Options, option_indices
from wdn_pymoo.modelling.works._phasing import Phasing
from wdn_pymoo.modelling.works._projects import PROJECTS, projects_table, sites
from wdn_pymoo.modelling.works._table import WORKS, works_table
from wdn_pymoo.modelling.works._variables import Variables, Work
from wdn_pymoo.modelling.works.add_pump._decision import AddPump
from wdn_pymoo.modelling.works.enlarge_tank._decision import EnlargeTank
from wdn_pymoo.modelling.works.new_prv._decision import NewPRV
from wdn_pymoo.modelling.works.new_tank._decision import NewTank
from wdn_pymoo.modelling.works.pipes._decisions import (
    CatalogLike,
    Cleaning,
    Parallel,
    PipeDecision,
    Replace,
    Size,
    Upgrade,
)
from wdn_pymoo.modelling.works.pipes._listed import ListedWork, read_works
from wdn_pymoo.modelling.works.pipes._offers import NEW_PIPE, Offers
from wdn_pymoo.modelling.works.pipes._slots import Slot
from wdn_pymoo.modelling.works.pipes._upgrades import conveyance
from wdn_pymoo.modelling.works.pipes._variables import Pipes, PipeVariables
from wdn_pymoo.modelling.works.pump_levels._decision import PumpLevels
from wdn_pymoo.modelling.works.pump_timetable._bypass import bypasses
from wdn_pymoo.modelling.works.pump_timetable._decision import PumpTimetable
from wdn_pymoo.modelling.works.pumps._command import with_clock
from wdn_pymoo.modelling.works.pumps._stations import SpeedsLike, decided_pumps
from wdn_pymoo.modelling.works.pumps._switching import Switches
from wdn_pymoo.modelling.works.valve_settings._decision import ValveSettings

__all__ = ["Batch", "Constraint", "Decision", "LeverValues", "Objective", "Scenario"]
