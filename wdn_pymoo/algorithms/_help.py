"""The help that a problem offers beyond evaluations, as an algorithm gets it."""

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair

from wdn_pymoo.algorithms._hints import Hints, hints_of


class Help:
    """All that a problem offers. A caller hands over less with a subclass, as ``setup(problem, help=...)``.

    Attributes
    ----------
    for_all
        Whether an algorithm is to take it even where its own settings do without.
    """

    for_all = False

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def hints(self) -> Hints:
        """What the problem tells of itself.

        Returns
        -------
        Hints
            Its ``hints()``, or empty ones.
        """
        return hints_of(self._problem)

    def starting_designs(self) -> list[np.ndarray]:
        """The problem's designs to begin from.

        Returns
        -------
        list of numpy.ndarray
            Rows of variables.
        """
        return list(self._problem.starting_designs()) if hasattr(self._problem, "starting_designs") else []

    def present_design(self) -> np.ndarray | None:
        """The network as it stands.

        Returns
        -------
        numpy.ndarray or None
            Its variables, if the problem has them.
        """
        return getattr(self._problem, "present_design", None)

    def workers(self) -> list[Mutation | Repair]:
        """The problem's own operators.

        Returns
        -------
        list
            pymoo ``Mutation`` or ``Repair`` objects.
        """
        return list(self._problem.workers()) if callable(getattr(self._problem, "workers", None)) else []

    def prepare(self) -> None:
        """Have the problem compile its kernels, before the clock of a time limit starts."""
        if hasattr(self._problem, "prepare"):
            self._problem.prepare()


def help_of(algorithm: Algorithm) -> Help:
    """The help that an algorithm's caller has handed it, or else all that its problem offers.

    An algorithm or operator that asks here, and not the problem, obeys ``compare``'s ``problem_help``.

    Returns
    -------
    Help
        With the methods ``hints``, ``starting_designs``, ``present_design`` and ``workers``.
    """
    return getattr(algorithm, "help", None) or Help(algorithm.problem)


def is_guided(algorithm: Algorithm, wanted: bool = True) -> bool:
    """Whether it takes the problem's guidance. ``wanted`` is the setting of the operator that asks."""
    return help_of(algorithm).for_all or (wanted and getattr(algorithm, "guided", True))
