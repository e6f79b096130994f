"""The cases by the names that studies and commands use."""

from collections.abc import Callable
from typing import NamedTuple

from wdn_pymoo.cases._hill_town import hill_town, hill_town_growth, hill_town_pumping
from wdn_pymoo.cases._shortage import tehran_like_shortage, two_loop_shortage
from wdn_pymoo.cases._sizing import hanoi, two_loop
from wdn_pymoo.cases._staged import staged_expansion
from wdn_pymoo.problems import WaterProblem


class Case(NamedTuple):
    """The name of a case's model, and what builds it from that model's keywords."""

    model: str
    build: Callable[..., WaterProblem]


CASES = {
    "two-loop": Case("sizing", two_loop),
    "hanoi": Case("sizing", hanoi),
    "hill-town": Case("sizing", hill_town),
    "hill-town-pumping": Case("pumping", hill_town_pumping),
    "hill-town-growth": Case("design", hill_town_growth),
    "two-loop-shortage": Case("shortage", two_loop_shortage),
    "tehran-like-shortage": Case("shortage", tehran_like_shortage),
    "staged-expansion": Case("staged", staged_expansion),
}
