"""Study files: a problem, a search and a decision in TOML, for ``wdn-pymoo run``."""

from os import PathLike

from wdn_pymoo.errors import InputError, did_you_mean
from wdn_pymoo.problems import WaterProblem
from wdn_pymoo.study._check_study import check_study, only_problem
from wdn_pymoo.study._deadline import Deadline
from wdn_pymoo.study._defaults import Defaults
from wdn_pymoo.study._destination import Destination
from wdn_pymoo.study._flags import study_of_flags
from wdn_pymoo.study._read import Study, read_study
from wdn_pymoo.study._rehearsal import compiling_ahead
from wdn_pymoo.study._report import report_row
from wdn_pymoo.study._run_study import run_study
from wdn_pymoo.study._settings import Settings

__all__ = ["check_study", "load_problem"]


def load_problem(path: str | PathLike[str], name: str | None = None) -> WaterProblem:
    """The problem that a study file describes, as for ``Front.from_csv("out/front.csv", problem)``.

    Parameters
    ----------
    path
        The study file. All of it is checked.
    name
        Which of its ``[compare.problems]``, if it has them.

    Returns
    -------
    WaterProblem
        Of the study's model.
    """
    variants = read_study(path).variants
    if (name or "") not in variants:
        fault = "has several problems" if name is None else f"has no problem '{name}'"
        hint = did_you_mean(name or "", filter(None, variants)) or " Leave out the name."
        raise InputError(f"{path} {fault}.{hint}")
    return variants[name or ""].problem
