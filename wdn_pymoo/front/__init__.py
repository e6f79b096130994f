"""Fronts: the designs that none dominates, with their objectives."""

from wdn_pymoo.front._front import Front, constraints, total_violation
from wdn_pymoo.front._results import (
    NothingFeasible,
    nothing_feasible,
    require_writable,
    result_designs,
    stack,
    unwrapped,
)
from wdn_pymoo.front._table import Objectives, design_table, designs_from_table, numbers, table_objectives

__all__ = ["Front"]
