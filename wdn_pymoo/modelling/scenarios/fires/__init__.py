"""Fire flow: one fire at a time, at the worst moment of the period."""

from wdn_pymoo.modelling.scenarios.fires._available import (
    fire_finding,
    fire_table,
    missing_flow,
    weakest_first,
)
from wdn_pymoo.modelling.scenarios.fires._bound import is_worth_bounding
from wdn_pymoo.modelling.scenarios.fires._hydrants import Fires, FlowsLike, HydrantsLike, read_fires
from wdn_pymoo.modelling.scenarios.fires._solver import NO_FIRE, NO_WATER, FireSolver, SolvedFires
from wdn_pymoo.modelling.scenarios.fires._states import TIME, PipeOptions
from wdn_pymoo.modelling.scenarios.fires._velocities import fast_water
from wdn_pymoo.modelling.scenarios.fires._worst import HydrantMargins, verdict, worst_moments

__all__ = [
    "NO_FIRE",
    "NO_WATER",
    "TIME",
    "FireSolver",
    "Fires",
    "FlowsLike",
    "HydrantsLike",
    "PipeOptions",
    "SolvedFires",
    "HydrantMargins",
    "is_worth_bounding",
    "fast_water",
    "fire_finding",
    "fire_table",
    "missing_flow",
    "read_fires",
    "verdict",
    "weakest_first",
    "worst_moments",
]
