"""Choices by one decision maker: weights, the knee and a budget."""

from collections.abc import Iterable

import numpy as np

from wdn_pymoo._core.keywords import checked_keywords
from wdn_pymoo.decision._alternatives import (
    TIE,
    Alternatives,
    Columns,
    FrontLike,
    Numbers,
    Ranges,
    alternatives,
    highest,
)
from wdn_pymoo.decision._choice import Choice
from wdn_pymoo.errors import InputError, some


@checked_keywords
def weighted_sum(
    front: FrontLike,
    weights: "Numbers | None" = None,
    *,
    ranges: "Ranges | None" = None,
    minimize: Columns = (),
    maximize: Columns = (),
) -> Choice:
    """The highest weighted sum of gains. It cannot reach a design in a hollow of the front.

    Parameters
    ----------
    front, ranges, minimize, maximize
        As for :func:`young`.
    weights
        A number of 0 or more for each objective, by name or in order. By default equal.

    Returns
    -------
    Choice
        The winner's ``row``, its ``objectives`` in the front's units, and the ``reason``.
    """
    found = alternatives(front, minimize, maximize).with_ranges(ranges, "weighted-sum")
    share = found.weights(weights)
    score = found.gains @ share
    why = f"has the highest weighted sum of gains, {score.max():.1%}, with the weights {found.listed(share)}"
    return found.choice("weighted-sum", highest(score), why, weights=share)


@checked_keywords
def tchebycheff(
    front: FrontLike,
    weights: "Numbers | None" = None,
    *,
    ranges: "Ranges | None" = None,
    minimize: Columns = (),
    maximize: Columns = (),
) -> Choice:
    """The least of the largest weighted shortfalls from the best values. It can reach any design.

    Ties go to the next largest shortfall. The arguments are those of :func:`weighted_sum`.

    Returns
    -------
    Choice
        The winner's ``row``, its ``objectives`` in the front's units, and the ``reason``.
    """
    found = alternatives(front, minimize, maximize).with_ranges(ranges, "tchebycheff")
    share = found.weights(weights)
    score = np.sort((found.gains - 1) * share, axis=1)
    why = (
        f"keeps the largest weighted shortfall from the best values lowest, at {abs(score[:, 0].max()):.1%}, "
        f"with the weights {found.listed(share)}"
    )
    return found.choice("tchebycheff", highest(*score.T), why, weights=share)


@checked_keywords
def knee(
    front: FrontLike, *, ranges: "Ranges | None" = None, minimize: Columns = (), maximize: Columns = ()
) -> Choice:
    """The design that bulges farthest beyond the line, or plane, through the best in each objective.

    Where those designs span no plane that faces the ideal point, all objectives count alike. A straight or
    hollow front has no knee: its ends tie, and the reason says so. The arguments are those of :func:`young`.

    Returns
    -------
    Choice
        The winner's ``row``, its ``objectives`` in the front's units, and the ``reason``.
    """
    found = alternatives(front, minimize, maximize).with_ranges(ranges, "knee")
    gains, count = found.gains, len(found.names)
    ends = gains[[highest(gains[:, k], gains.sum(axis=1), *gains.T)[0] for k in range(count)]]
    normal = np.ones(count)
    if np.linalg.matrix_rank(ends) == count and ((through := np.linalg.solve(ends, normal)) > TIE).all():
        normal = through
    height = (gains @ normal - (ends @ normal).min()) / np.linalg.norm(normal)
    chord = f"the {'line' if count == 2 else 'plane'} through the best design in each objective"
    why = f"is the knee: it lies farthest beyond {chord}, by {height.max():.2f} on scales from 0 to 1"
    if height.max() <= TIE:
        why = f"is no true knee, as no design lies beyond {chord}"
    return found.choice("knee", highest(height), why)


@checked_keywords
def within_budget(
    front: FrontLike,
    budget: "float | Numbers",
    *,
    best: str | None = None,
    ranges: "Ranges | None" = None,
    minimize: Columns = (),
    maximize: Columns = (),
) -> Choice:
    """The best design within a budget.

    Parameters
    ----------
    front, ranges, minimize, maximize
        As for :func:`young`.
    budget
        The most to spend on ``cost``, or on the only minimised objective. Or limits by objective: the most
        of a minimised one, the least of a maximised one.
    best
        The objective to make the most of; ties go to the sum of all gains. By default, the sum of the
        gains in the objectives that have no limit.

    Returns
    -------
    Choice
        The winner's ``row``, its ``objectives`` in the front's units, and the ``reason``.

    Raises
    ------
    InfeasibleError
        If no design is within the budget.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"cost": [10, 12, 15, 20], "resilience": [0.1, 0.3, 0.4, 0.5]})
    >>> within_budget(table, 14).row
    1
    """
    found = alternatives(front, minimize, maximize).with_ranges(ranges, "within-budget")
    limits = budget_limits(found, budget)
    free = np.isinf(limits)
    aims = np.flatnonzero(free | ~free.any()) if best is None else np.array([found.column(best, "best")])
    within = found.within(limits, "within-budget", "budget")
    gains = found.gains[within]
    winners = within[highest(gains[:, aims].sum(axis=1), gains.sum(axis=1))]
    aim = " and ".join(found.names[k] for k in aims)
    if len(aims) > 1:
        aim += " together"
    others = f"is best in {aim} of the {len(within):,} designs" if len(within) > 1 else "is the only design"
    why = f"{others} with {found.describe_limits(limits)}"
    return found.choice("within-budget", winners, why, budget=found.objectives.flip(limits))


def budget_limits(found: Alternatives, budget: "float | Numbers") -> np.ndarray:
    """A budget in any of its forms as a row of ``F``."""
    if isinstance(budget, str) or not isinstance(budget, Iterable):
        spent = [name for name, more in zip(found.names, found.objectives.maximize, strict=True) if not more]
        spent = [name for name in spent if name.lower() == "cost"] or spent
        if len(spent) != 1:
            raise InputError(
                f"Cannot tell which of {some(found.names)} the budget limits. Give it by objective's name."
            )
        budget = {spent[0]: budget}
    limits = found.limits("budget", budget)
    if np.isinf(limits).all():
        raise InputError("The budget is empty. Give a limit for at least one objective.")
    return limits
