"""Staged design under uncertainty, with real options (Marques, Cunha and Savić, 2015)."""

from wdn_pymoo.problems._staged._conditions import DemandCondition
from wdn_pymoo.problems._staged._flexibility import Flexibility
from wdn_pymoo.problems._staged._plan import StagedPlan
from wdn_pymoo.problems._staged._problem import RealOptionsDesign
from wdn_pymoo.problems._staged._tree import Branch, ScenarioTree

__all__ = ["Branch", "DemandCondition", "Flexibility", "RealOptionsDesign", "ScenarioTree", "StagedPlan"]
