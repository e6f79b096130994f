"""The report's front: its objectives, the choice that it opens on, and the settings of its controls."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from wdn_pymoo._core import pareto
from wdn_pymoo._io.shown_units import Units
from wdn_pymoo.decision import Alternatives, Choice, alternatives, choose, knee
from wdn_pymoo.errors import InfeasibleError, InputError
from wdn_pymoo.front import Front
from wdn_pymoo.plots._design import DesignLike, natural, row_of
from wdn_pymoo.plots._front import FAILED, present_design
from wdn_pymoo.plots._style import BELOW, Spec, axis, caption, layout
from wdn_pymoo.problems import View, WaterProblem

_MOST_VALUES = 200_000  # designs times objectives, among which the page chooses


class Choosing:
    """A front and a choice from it."""

    def __init__(self, front: Front, choice: DesignLike) -> None:
        if choice is not None and not isinstance(choice, Choice):
            raise InputError(f"The choice is {choice!r}. Give what a method returns, such as young(front).")
        self._front, self._found = front, alternatives(front)
        if choice is not None and choice._ranges and set(choice._ranges) <= set(front.objectives):
            self._found = self._found.with_ranges(choice._ranges, choice.method)
        self._choice = choose(self._found) if choice is None else choice
        self._row, self._knee = row_of(front, self._choice), knee(self._found).row
        most = _MOST_VALUES // len(front.objectives)
        self._listed = np.arange(len(front))
        if len(front) > most:
            self._listed = np.union1d(pareto.spread(front.F, most), [self._row, self._knee])

    def by_priority(self, most: int) -> np.ndarray:
        """The chosen row, the knee, and then ever finer selections of the rest."""
        F = self._front.F[self._listed]
        spread = self._listed[pareto.farthest_first(F, min(most, len(F)))]
        return np.array(list(dict.fromkeys([self._row, self._knee, *spread.tolist()])))

    def data(self, detailed: np.ndarray, today: View | None, units: Units) -> Spec:
        """What the page needs to draw the front and to choose again."""
        front, found, listed = self._front, self._found, self._listed
        data, factors = _objectives(front.objectives, front.units, front.maximize, units)
        (best, worst), settings = found.ends, settings_of(self._choice, found, self._row)
        if settings and "budget" in settings:
            scale = dict(zip(front.objectives, factors.tolist(), strict=True))
            settings = {"budget": {name: limit * scale[name] for name, limit in settings["budget"].items()}}
        present = None
        if today is not None and today.objectives is not None:
            present = {"values": (today.objectives * factors).tolist(), "hidden": False}
        elif now := present_design(front):
            present = {"values": (now.values * factors).tolist(), "hidden": now.hidden}
        return data | {
            "total": len(front),
            "rows": listed.tolist(),
            "detailed": detailed.tolist(),
            "values": (natural(front)[listed] * factors).tolist(),
            "dominated": np.setdiff1d(listed, found.rows).tolist(),
            "best": (natural(front, best) * factors).tolist(),
            "worst": (natural(front, worst) * factors).tolist(),
            "present": present,
            "knee": self._knee,
            "choice": {"row": self._row, "method": self._choice.method, "settings": settings},
            "layout": layout("", xaxis=axis(), yaxis=axis(), legend=BELOW),
        }

    def remarks(self, detailed: int) -> list[str]:
        """How the choice was made, and what the page leaves out."""
        total, listed = len(self._front), len(self._listed)
        reason = self._choice.reason.replace(f"Row {self._choice.row} ", f"Row {self._row} ", 1)
        remarks = [f"The run's choice, with the front's rows counted from 0: {reason}"] if total > 1 else []
        if detailed < total:
            among = "all of them" if listed == total else f"{listed:,}"
            remarks.append(
                f"Of {total:,} designs, the page has {detailed:,} in full and chooses among {among}."
            )
        return remarks


def lone_design(problem: WaterProblem, x: np.ndarray, today: View | None, units: Units) -> Spec:
    """As :meth:`Choosing.data`, for a design that is on no front."""
    names, own, maximize = zip(*((one.name, one.unit, one.maximize) for one in problem.criteria), strict=True)
    data, factors = _objectives(names, own, maximize, units)
    values = problem.verify(x[None])[0][0] * np.where(maximize, -1, 1) * factors
    measured = None if today is None else today.objectives
    return data | {
        "values": [[value if abs(value) < FAILED else None for value in values.tolist()]],
        "present": None if measured is None else {"values": (measured * factors).tolist()},
    }


def _objectives(
    names: Sequence[str], own: Sequence[str], maximize: Sequence[bool], units: Units
) -> tuple[Spec, np.ndarray]:
    """Their captions, and the factors to the reader's units."""
    shown, factors = zip(*map(units.of, own, names), strict=True)
    return {"names": names, "titles": list(map(caption, names, shown)), "maximize": maximize}, np.array(
        factors
    )


def settings_of(choice: Choice, found: Alternatives, row: int) -> dict[str, dict[str, float]] | None:
    """A choice's settings, if they choose its row again; otherwise None.

    The page has no controls for a utility of the user's own, a population or a disagreement point.
    """
    settings = choice._settings
    if choice.method == "young" and len(settings["utilities"]) < 2:
        return None
    with suppress(InputError, InfeasibleError):
        if tuple(choice.objectives) == found.names and choose(found, choice.method, settings).row == row:
            return settings
    return None
