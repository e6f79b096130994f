"""How a network stands as it is given, by EPANET itself."""

from wdn_pymoo._check._check import check
from wdn_pymoo._check._result import FILES, CheckResult
from wdn_pymoo._check._study import check_problem

__all__ = ["FILES", "CheckResult", "check", "check_problem"]
