"""The models, each a pymoo ``Problem``."""

from wdn_pymoo.hydraulics import Loading
from wdn_pymoo.problems._decisions import Cleaning, Parallel, Replace, Size
from wdn_pymoo.problems._objectives import Objective, PressureBenefit, Resilience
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

__all__ = [
    "Branch",
    "Cleaning",
    "DemandCondition",
    "Flexibility",
    "IntermittentSupply",
    "Loading",
    "Objective",
    "Parallel",
    "PipeSizing",
    "PressureBenefit",
    "RealOptionsDesign",
    "Replace",
    "Resilience",
    "ScenarioTree",
    "Size",
    "StagedPlan",
    "Storage",
]
