"""A study's network, or a design for it, under the study's scenarios."""

from os import PathLike

from wdn_pymoo._check import CheckResult, check_problem
from wdn_pymoo._core.keywords import checked_keywords
from wdn_pymoo.errors import InputError, some
from wdn_pymoo.network import NetworkLike
from wdn_pymoo.problems import WaterProblem
from wdn_pymoo.study._read import Study, read_study


@checked_keywords
def check_study(
    study: str | PathLike[str] | WaterProblem, design: "NetworkLike | None" = None
) -> CheckResult:
    """Run each scenario of a study in EPANET, and say whether they all pass.

    Parameters
    ----------
    study
        A study file, or a problem such as a :class:`~wdn_pymoo.problems.NetworkDesign`.
    design
        An EPANET file or a WNTR model, from any source; by default the study's network as it stands. It is
        compared with that network by name. Its works are priced, and a change that is not on offer fails.

    Returns
    -------
    CheckResult
        With the ``scenarios``, and for a design its ``works`` and ``costs``. Figures are metric.

    Notes
    -----
    Elements are compared in SI, to 0.1%, and to 5 mm in heights. A pipe's size and roughness must be on offer
    to 0.2%. A parallel pipe may have any id, but has its twin's ends and length. A timetable may be a
    pattern, or controls or rules on time, and pump levels may be controls or rules. A new valve may stand in
    any allowed pipe. A decision of your own accepts the options whose ``edits`` give the file. A longer
    hydraulic step fails. Water quality, the map and the solver's options are not compared. A design that
    lacks an element which a scenario needs is bad input.
    """
    if isinstance(study, str | PathLike):
        study = only_problem(read_study(study, engine="epanet"))
    return check_problem(study, design)


def only_problem(study: Study) -> WaterProblem:
    """That of a study which compares no others with it."""
    first, *others = study.variants.values()
    if others:
        raise InputError(
            f"{study.path} has several problems: {some(study.variants)}. Check a study with one [problem]."
        )
    return first.problem
