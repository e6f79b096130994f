"""Published case studies and one made-up town, as problems that are ready to run."""

from wdn_pymoo.cases._exeter._problem import EXETER, get_problem
from wdn_pymoo.cases._given import GIVEN
from wdn_pymoo.cases._hill_town import hill_town, hill_town_growth, hill_town_pumping
from wdn_pymoo.cases._registry import CASES
from wdn_pymoo.cases._shortage import tehran_like_shortage, two_loop_shortage
from wdn_pymoo.cases._sizing import hanoi, two_loop
from wdn_pymoo.cases._staged import staged_expansion

__all__ = [
    "EXETER",
    "get_problem",
    "hanoi",
    "hill_town",
    "hill_town_growth",
    "hill_town_pumping",
    "staged_expansion",
    "tehran_like_shortage",
    "two_loop",
    "two_loop_shortage",
]
