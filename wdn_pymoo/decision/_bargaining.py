"""Bargaining solutions on a finite front."""

from collections.abc import Mapping

import numpy as np

from wdn_pymoo._core.keywords import checked_keywords
from wdn_pymoo.decision._alternatives import (
    Alternatives,
    Columns,
    FrontLike,
    Numbers,
    Ranges,
    alternatives,
    gains_between,
    highest,
    is_list,
    shares,
)
from wdn_pymoo.decision._choice import Choice
from wdn_pymoo.decision._utility import Utilities, Utility, population
from wdn_pymoo.errors import InputError, some


@checked_keywords
def young(
    front: FrontLike,
    utilities: Utilities = "linear",
    *,
    ranges: "Ranges | None" = None,
    minimize: Columns = (),
    maximize: Columns = (),
) -> Choice:
    """Young's bargaining between two parties: Eqs. 3 to 8 of Fallah-Mehdipour and others (2011).

    The design wins whose least ``U'(Z) / U(Z)``, over the members of both parties, is highest. ``Z`` is a
    party's share. The party with the more concave utility gets less.

    Parameters
    ----------
    front
        A :class:`~wdn_pymoo.Front`, a pymoo result, a DataFrame or the path of a table.
    utilities
        One utility for both parties, or one for each: a pair, or a mapping by objective in which a party
        that is left out is linear. A utility is a power ``p >= 1`` in ``(1 - (1 - Z)**p) ** (1 / p)``;
        ``"linear"`` or ``"u1"`` (1), ``"u2"`` (2) or ``"u3"`` (10); or an increasing, concave function of
        one share from 0 to 1. A list in the place of a party's utility is a population.
    ranges
        By objective, the two ends between which its gain runs from 0 to 1: ``{"cost": (4e5, 2e6)}``. By
        default they are the front's own, so one more extreme design can move the choice. A design beyond
        the worse end is out; one beyond the better end gains 1.
    minimize, maximize
        The objective columns, where they are not the front's own or the built-in ones.

    Returns
    -------
    Choice
        The winner's ``row``, its ``objectives`` in the front's units, and the ``reason``.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"cost": [10, 12, 15, 20], "resilience": [0.1, 0.3, 0.4, 0.5]})
    >>> young(table).row, young(table, {"cost": "u3"}).row
    (2, 3)
    """
    found = alternatives(front, minimize, maximize).with_ranges(ranges, "young")
    if len(found.names) == 1 and getattr(getattr(front, "problem", None), "n_obj", 1) == 2:
        # The other party was the violation in pymoo's ConstraintsAsObjective, which is not for bargaining.
        return found.choice("young", highest(found.gains[:, 0]), "is the best that meets the limits")
    members = parties(found, utilities)
    Z = shares(found.gains)
    winners = highest(np.min([u.log_boldness(Z[:, k]) for k in (0, 1) for u in members[k]], axis=0))
    split = " and ".join(
        f"{name} ({describe(party)}) gets {share:.1%}"
        for name, party, share in zip(found.names, members, Z[winners[0]], strict=True)
    )
    why = f"best balances the two claims in Young's bargaining: {split}"
    powers = np.array([party[0].power if len(party) == 1 else np.nan for party in members])
    return found.choice("young", winners, why, utilities=powers)


def parties(found: Alternatives, utilities: Utilities) -> list[list[Utility]]:
    """The members of each of Young's two parties."""
    if len(found.names) != 2:
        raise InputError(
            f"Young's method is for two objectives, and this front has {len(found.names)} "
            f"({some(found.names)}). Use nash, kalai-smorodinsky, weighted-sum, tchebycheff, knee or "
            "within-budget, which take any number."
        )
    given: Mapping[int, object] = dict.fromkeys((0, 1), utilities)
    if isinstance(utilities, Mapping) or is_list(utilities):
        given = found.by_objective("utilities", utilities)
    return [population(given.get(k, "linear"), name) for k, name in enumerate(found.names)]


def describe(party: list[Utility]) -> str:
    """The names of a party's utilities."""
    return ", ".join(member.name for member in party)


@checked_keywords
def nash(
    front: FrontLike,
    weights: "Numbers | None" = None,
    *,
    disagreement: "Numbers | None" = None,
    ranges: "Ranges | None" = None,
    minimize: Columns = (),
    maximize: Columns = (),
) -> Choice:
    """Nash's bargaining: the largest product of the parties' gains, for any number of objectives.

    If every design leaves some party with nothing, the fewest such parties win, then the others' product.

    Parameters
    ----------
    front, ranges, minimize, maximize
        As for :func:`young`.
    weights
        Each party's bargaining power, the exponent of its gain. By default equal.
    disagreement
        What each party has without a deal, in its objective's units. By default its worst on the front.

    Returns
    -------
    Choice
        The winner's ``row``, its ``objectives`` in the front's units, and the ``reason``.

    Raises
    ------
    InfeasibleError
        If no design is as good as ``disagreement`` for all parties.
    """
    found = alternatives(front, minimize, maximize).with_ranges(ranges, "nash")
    power = found.weights(weights)
    acceptable, gains = _gains_over(found, disagreement, "nash")
    gaining = gains > 0
    winners = highest(gaining @ power, np.log(np.where(gaining, gains, 1.0)) @ power)
    powers = "" if weights is None else f", with the powers {found.listed(power)}"
    why = f"has the largest product of the parties' gains ({found.listed(gains[winners[0]], '.1%')}){powers}"
    return found.choice("nash", acceptable[winners], why, weights=power)


@checked_keywords
def kalai_smorodinsky(
    front: FrontLike,
    *,
    disagreement: "Numbers | None" = None,
    ranges: "Ranges | None" = None,
    minimize: Columns = (),
    maximize: Columns = (),
) -> Choice:
    """Kalai and Smorodinsky's bargaining, for any number of objectives.

    Each party should get the same part of the most that it could gain. On a finite front that is the design
    whose least gain is highest; ties go to the next least. The arguments are those of :func:`nash`.

    Returns
    -------
    Choice
        The winner's ``row``, its ``objectives`` in the front's units, and the ``reason``.
    """
    found = alternatives(front, minimize, maximize).with_ranges(ranges, "kalai-smorodinsky")
    acceptable, gains = _gains_over(found, disagreement, "kalai-smorodinsky")
    winners = highest(*np.sort(gains, axis=1).T)
    why = f"does most for the party that gains least (gains: {found.listed(gains[winners[0]], '.1%')})"
    return found.choice("kalai-smorodinsky", acceptable[winners], why)


def _gains_over(
    found: Alternatives, disagreement: "Numbers | None", method: str
) -> tuple[np.ndarray, np.ndarray]:
    """The designs that all prefer to no deal, and their gains from 0 at no deal to 1 at the best of them."""
    F = found.F[found.rows]
    limits = found.limits("disagreement", {} if disagreement is None else disagreement)
    acceptable = found.within(limits, method, "disagreement point")
    no_deal = np.where(np.isfinite(limits), limits, found.ends[1])
    best = F[acceptable].min(axis=0)
    best[list(found.fixed)] = found.ends[0, list(found.fixed)]
    return acceptable, gains_between(F[acceptable], best, no_deal)
