"""The models, each a pymoo ``Problem``."""

from typing import TYPE_CHECKING

from wdn_pymoo.hydraulics import Loading
from wdn_pymoo.modelling import (
    COLLAPSED,
    AddPump,
    Cleaning,
    Constraint,
    Criterion,
    Decision,
    EnlargeTank,
    Finding,
    Fires,
    FireSolver,
    NewPRV,
    NewTank,
    Objective,
    Parallel,
    PressureBenefit,
    PumpLevels,
    PumpTimetable,
    Replace,
    Resilience,
    Scenario,
    Service,
    Size,
    Upgrade,
    ValveSettings,
    Verdict,
    by_link,
    drawing_junctions,
    fire_table,
    read_fires,
)
from wdn_pymoo.problems._base import WaterProblem
from wdn_pymoo.problems._causes import too_high
from wdn_pymoo.problems._design import NetworkDesign, judged_view, with_works
from wdn_pymoo.problems._of_parts import ModelOfParts
from wdn_pymoo.problems._plan import PLAN_TABLES, Plan
from wdn_pymoo.problems._pumping import PumpScheduling
from wdn_pymoo.problems._registry import DEFAULT_MODEL, models
from wdn_pymoo.problems._shortage import IntermittentSupply, Storage
from wdn_pymoo.problems._sizing import PipeSizing
from wdn_pymoo.problems._staged import (
    Branch,
    DemandCondition,
    Flexibility,
    RealOptionsDesign,
    ScenarioTree,
    StagedPlan,
)
from wdn_pymoo.problems._views import (
    Delivery,
    Headline,
    Judged,
    Period,
    Scene,
    Supply,
    Tree,
    View,
    judged,
    titled,
)
from wdn_pymoo.problems._views_period import over_time, period_view

if TYPE_CHECKING:
    from wdn_pymoo.problems._keys import ModelKeys

__all__ = [
    "AddPump",
    "Branch",
    "Cleaning",
    "Constraint",
    "Criterion",
    "Decision",
    "DemandCondition",
    "EnlargeTank",
    "Flexibility",
    "IntermittentSupply",
    "Loading",
    "NetworkDesign",
    "NewTank",
    "Objective",
    "Parallel",
    "PipeSizing",
    "Plan",
    "PressureBenefit",
    "PumpLevels",
    "NewPRV",
    "ValveSettings",
    "PumpScheduling",
    "PumpTimetable",
    "RealOptionsDesign",
    "Replace",
    "Resilience",
    "Scenario",
    "ScenarioTree",
    "Size",
    "StagedPlan",
    "Storage",
    "Upgrade",
    "WaterProblem",
]
