"""Algorithms and their operators. They know nothing of hydraulics."""

from wdn_pymoo.algorithms._amosa import AMOSA, AnnealingAcceptance, AnnealingMove
from wdn_pymoo.algorithms._base import BaseAlgorithm
from wdn_pymoo.algorithms._guided import guided_starts, worked_out_starts
from wdn_pymoo.algorithms._hbmo import (
    HBMO,
    BroodCrossover,
    Creep,
    Differential,
    MatingFlight,
    Transfer,
    WorkerMutation,
)
from wdn_pymoo.algorithms._help import Help, help_of
from wdn_pymoo.algorithms._hints import Effort, Hints, hints_of
from wdn_pymoo.algorithms._mofmga import MOFMGA, CutAndSplice
from wdn_pymoo.algorithms._operators import StepMutation, first_population, integer_operators
from wdn_pymoo.algorithms._pareto_search import ParetoSearch
from wdn_pymoo.algorithms._registry import algorithm_name, make_algorithm
from wdn_pymoo.algorithms._state import get_state, held_designs, set_state

__all__ = [
    "AMOSA",
    "HBMO",
    "MOFMGA",
    "AnnealingAcceptance",
    "AnnealingMove",
    "BroodCrossover",
    "Creep",
    "CutAndSplice",
    "Differential",
    "Effort",
    "Help",
    "Hints",
    "MatingFlight",
    "ParetoSearch",
    "StepMutation",
    "Transfer",
    "WorkerMutation",
    "guided_starts",
    "help_of",
    "integer_operators",
]
