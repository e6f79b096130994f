"""How a choice moves with a method's main setting, or with the ranges."""

from collections.abc import Callable, Iterable, Mapping
from inspect import signature
from itertools import combinations, product
from math import comb, isfinite
from typing import Any, TypeAlias, cast

import numpy as np
import pandas as pd

from wdn_pymoo.decision._alternatives import (
    Alternatives,
    Columns,
    FrontLike,
    Numbers,
    Ranges,
    alternatives,
    is_list,
)
from wdn_pymoo.decision._bargaining import describe, parties
from wdn_pymoo.decision._choice import Choice
from wdn_pymoo.decision._methods import METHODS, choose, method_name, setting_names
from wdn_pymoo.decision._selection import budget_limits
from wdn_pymoo.decision._utility import Utilities
from wdn_pymoo.errors import InputError, did_you_mean

_Swept: TypeAlias = "Utilities | Numbers | Ranges"
_MAIN = ("utilities", "weights", "budget")
_STEPS = 10
_MOST_WEIGHTS = 2_000  # lines of a sweep without values
_STRETCHES = (0.5, 0.75, 1.5, 2.0, 3.0)  # of a range, from its best end


def sweep(
    front: FrontLike,
    method: str | Callable[..., Choice] = "young",
    values: Iterable[_Swept] | None = None,
    *,
    vary: str | None = None,
    minimize: Columns = (),
    maximize: Columns = (),
    **settings: object,
) -> pd.DataFrame:
    """The choice for each of several utilities, weights, budgets or ranges.

    Parameters
    ----------
    front, minimize, maximize
        As for :func:`young`.
    method
        ``young``, ``nash``, ``weighted_sum``, ``tchebycheff`` or ``within_budget``, or its name. Or your
        own function, which gets ``front`` and the settings as keywords, and returns a :class:`Choice`.
    values
        Values of its ``utilities``, ``weights`` or ``budget``. By default: the nine pairs of the powers
        1, 2 and 10; weights in tenths (coarser beyond three objectives); or 11 budgets across the front.
        Ranges are the present ones, then each in turn at 0.5, 0.75, 1.5, 2 and 3 times its length.
    vary
        The keyword that takes the values, such as ``"ranges"``. By default the method's main setting.
    **settings
        The method's other keywords, held fixed.

    Returns
    -------
    pandas.DataFrame
        A row for each value: ``utility:<objective>``, ``weight:<objective>``, ``budget:<objective>`` or
        ``range:<objective>``, then the chosen ``row``, its objectives, and ``share:<objective>``.
    """
    found = alternatives(front, minimize, maximize)
    is_own = callable(method) and method not in METHODS.values()
    swept = _varied(method, is_own, vary)
    if swept != "ranges" and settings.get(swept) is not None:
        raise InputError(f"The sweep varies '{swept}'. Leave it out, or in Python list it as 'values'.")
    if values is None:
        values = _usual(found.with_ranges(cast("Ranges | None", settings.get("ranges")), "sweep"), swept)
    values = list(values) if is_list(values) else []
    if not values:
        raise InputError(f"There is nothing to sweep. Give 'values' as a list, each entry one '{swept}'.")
    named = {key: names for key, names in (("minimize", minimize), ("maximize", maximize)) if names != ()}
    lines = []
    for value in values:
        given = settings | {swept: value}
        if is_own and callable(method):
            choice = method(front, **named, **given)
        else:
            choice = choose(found, method_name(method), given)
        if not isinstance(choice, Choice):
            raise InputError(f"The method returned {choice!r}. Return a Choice, as young(front) does.")
        shares = {f"share:{party}": share for party, share in choice.shares.items()}
        lines.append(_labels(found, swept, value) | {"row": choice.row} | choice.objectives | shares)
    return pd.DataFrame(lines)


def robustness(found: Alternatives, choice: Choice, settings: Mapping[str, Any]) -> list[str]:
    """Sentences on how far Young's choice moves with the usual utilities, and with other ranges."""
    if choice.method != "young" or len(found.rows) < 2:
        return []
    name, lines = found.names[0], []
    for what, table in (
        ("the nine pairs of the utilities u1, u2 and u3", sweep(found, ranges=settings.get("ranges"))),
        ("each range from half to three times as long", sweep(found, vary="ranges", **settings)),
    ):
        low, high = table[name].min(), table[name].max()
        moves = f"the chosen {name} runs from {low:,.7g} to {high:,.7g}"
        lines.append(f"With {what}, {'the choice stays' if (table['row'] == choice.row).all() else moves}.")
    return lines


def _varied(method: str | Callable[..., Choice], is_own: bool, vary: str | None) -> str:
    """The keyword that a sweep varies."""
    if is_own and callable(method):
        name, known = getattr(method, "__name__", "own"), list(signature(method).parameters)
    else:
        name = method_name(method)
        known = setting_names(name)
        if vary is not None and vary not in known:
            raise InputError(f"The method '{name}' has no setting '{vary}'.{did_you_mean(vary, known)}")
    if swept := vary or next((key for key in known if key in _MAIN), None):
        return swept
    raise InputError(
        f"The method '{name}' has nothing to sweep by default. Name a setting, as in vary='ranges' "
        "(--vary ranges), or use young, nash, weighted-sum, tchebycheff or within-budget."
    )


def _usual(found: Alternatives, swept: str) -> list[_Swept]:
    count = len(found.names)
    if swept == "utilities":
        return list(product((1, 2, 10), repeat=2))
    if swept == "budget":
        spent = found.F[found.rows, budget_limits(found, 0).argmin()]
        return np.linspace(spent.min(), spent.max(), _STEPS + 1).tolist()
    if swept == "ranges":
        return _stretched(found)
    if swept != "weights":
        return []
    slots = (_STEPS if count <= 3 else 4) + count - 1  # stars and bars: every way to deal out the steps
    if comb(slots, count - 1) > _MOST_WEIGHTS:
        raise InputError(
            f"{count} objectives have {comb(slots, count - 1):,} sets of weights to try, and the limit is "
            f"{_MOST_WEIGHTS:,}. Name fewer objectives, or in Python list the weights as 'values'."
        )
    return [np.diff([-1, *bars, slots]) - 1.0 for bars in combinations(range(slots), count - 1)]


def _stretched(found: Alternatives) -> list[_Swept]:
    """The present ranges, then each with its worst end moved, as another extreme design would move it."""
    varying = np.flatnonzero(found.ends[1] > found.ends[0]).tolist()
    present = found.ranges(varying)
    stretched: list[_Swept] = [present]
    for k, stretch in product(varying, _STRETCHES):
        best, worst = found.objectives.flip(found.ends)[:, k].tolist()
        if stretch > 1 or found.gains[:, k].max() > 1 - stretch:  # some design must be left
            stretched.append(present | {found.names[k]: (best, best + stretch * (worst - best))})
    return stretched


def _labels(found: Alternatives, swept: str, value: Any) -> dict[str, object]:
    if swept == "ranges":
        ranges = found.with_ranges(value, "sweep").ranges(range(len(found.names)))
        return {f"range:{name}": f"{low:,.7g} to {high:,.7g}" for name, (low, high) in ranges.items()}
    if swept not in _MAIN:
        return {f"setting:{swept}": value}
    if swept == "utilities":
        return {f"utility:{n}": describe(p) for n, p in zip(found.names, parties(found, value), strict=True)}
    prefix = swept.removesuffix("s")
    given = cast(Numbers, value)
    numbers = (
        found.weights(given) if swept == "weights" else found.objectives.flip(budget_limits(found, given))
    )
    return {f"{prefix}:{name}": x for name, x in zip(found.names, numbers, strict=True) if isfinite(x)}
