"""The models, each a pymoo ``Problem``."""

from typing import TYPE_CHECKING

from wdn_pymoo.hydraulics import Loading
from wdn_pymoo.problems._base import Criterion, WaterProblem
from wdn_pymoo.problems._decisions import Cleaning, Parallel, Replace, Size, Upgrade
from wdn_pymoo.problems._fire import (
    Fires,
    FireSolver,
    FlowsLike,
    HydrantsLike,
    fire_finding,
    fire_table,
    read_fires,
    weakest_first,
)
from wdn_pymoo.problems._holds import (
    CONJURED,
    SLACK,
    Service,
    Standard,
    assumed_period,
    by_link,
    drawing_junctions,
    durations,
)
from wdn_pymoo.problems._holds_findings import COLLAPSED, Finding, findings, named, sentences
from wdn_pymoo.problems._limits import idle_warnings, read_limits
from wdn_pymoo.problems._pumping import PumpScheduling
from wdn_pymoo.problems._registry import DEFAULT_MODEL, models
from wdn_pymoo.problems._shortage import IntermittentSupply, Storage
from wdn_pymoo.problems._sizing import Objective, PipeSizing, PressureBenefit, Resilience
from wdn_pymoo.problems._staged import (
    Branch,
    DemandCondition,
    Flexibility,
    RealOptionsDesign,
    ScenarioTree,
    StagedPlan,
)
from wdn_pymoo.problems._verdict import Verdict, judge
from wdn_pymoo.problems._views import Delivery, Headline, Judged, Period, Scene, Supply, Tree, View
from wdn_pymoo.problems._views_period import over_time, period_view

if TYPE_CHECKING:
    from wdn_pymoo.problems._keys import ModelKeys

__all__ = [
    "Branch",
    "Cleaning",
    "Criterion",
    "DemandCondition",
    "Flexibility",
    "IntermittentSupply",
    "Loading",
    "Objective",
    "Parallel",
    "PipeSizing",
    "PressureBenefit",
    "PumpScheduling",
    "RealOptionsDesign",
    "Replace",
    "Resilience",
    "ScenarioTree",
    "Size",
    "StagedPlan",
    "Storage",
    "Upgrade",
    "WaterProblem",
]
