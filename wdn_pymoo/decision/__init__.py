"""Choose one design from a front.

Every method takes a :class:`~wdn_pymoo.Front`, a pymoo result, a DataFrame or the path of a table, and
returns a :class:`Choice`. Each objective is one party. ``minimize`` and ``maximize`` name the objective
columns of a table, or pick some of a front's. A setting by objective is a mapping by name, or a list in the
order of the columns. Dominated rows are never chosen and set no range; of rows that tie, the first wins.
Rows that fail in EPANET are passed over likewise. A constant objective has a gain of 1 everywhere. Values tie
within 1e-12. An objective that is empty, no number or beyond ±1e150, or more than 255 objectives, is refused.
"""

from wdn_pymoo.decision._alternatives import Alternatives, OutOfReach, alternatives, is_list
from wdn_pymoo.decision._bargaining import kalai_smorodinsky, nash, young
from wdn_pymoo.decision._choice import Choice
from wdn_pymoo.decision._methods import check_method, choose, method_name
from wdn_pymoo.decision._selection import knee, tchebycheff, weighted_sum, within_budget
from wdn_pymoo.decision._sweep import robustness, sweep
from wdn_pymoo.decision._text import choice_lines, number_style, read_flags
from wdn_pymoo.decision._utility import POWERS, Party, population

__all__ = [
    "Choice",
    "kalai_smorodinsky",
    "knee",
    "nash",
    "sweep",
    "tchebycheff",
    "weighted_sum",
    "within_budget",
    "young",
]
