"""A rota repeated for a week: what the sources give, and whether the pumps overfill the town."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from wdn_pymoo._io.shown_units import figure
from wdn_pymoo.modelling import Finding, Standard, later_runs
from wdn_pymoo.problems._shortage._hydraulics import Solved
from wdn_pymoo.problems._shortage._model import Model
from wdn_pymoo.problems._shortage._timeline import WEEK


class Week(NamedTuple):
    """By period: the m³ that each reservoir gives, and each junction's highest pressure in m."""

    given: np.ndarray
    highest: np.ndarray

    @classmethod
    def of(cls, model: Model, solved: Solved) -> "Week":
        if (first := solved.run) is None:
            return cls(solved.given[None], solved.pressure.max(axis=0)[None, : model.system.n_junctions])
        count = 1 if model.acceptance.periods == 1 else -(-WEEK // model.timeline.period)
        rows = [(solved.given, first.outcome.highest[0])]
        for run in later_runs(first.system, first.duration, first.outcome, count):
            rows.append((model.sources.given_in(run), run.outcome.highest[0]))
        rows += rows[-1:] * (count - len(rows))  # it has come to repeat itself
        return cls(*map(np.array, zip(*rows, strict=True)))

    def sources(self, model: Model) -> pd.DataFrame:
        """m³ by reservoir, in the first period and in the mean one."""
        sources = model.sources
        columns = {"given_m3": self.given[0], "repeated_m3": self.given.mean(axis=0)}
        table = pd.DataFrame(columns, pd.Index(sources.ids, name="source", dtype=str))
        if np.isfinite(sources.caps).any():
            table["cap_m3"] = np.where(np.isfinite(sources.caps), sources.caps, np.nan)
        if sources.fixed:
            table.loc["fixed inflows", list(columns)] = sources.fixed
        return table

    def overfilling(self, model: Model, standard: Standard) -> list[Finding]:
        """A remark, if pumps under the file's controls bring water that the zones no longer draw."""
        limits = standard.stated.max_pressure
        beyond = np.nan_to_num(self.highest - limits)
        if beyond[0].max() > 0 or beyond.max() <= 0:
            return []
        period, node = int((beyond > 0).any(axis=1).argmax()), int(beyond.max(axis=0).argmax())
        name, worst = model.system.node_ids[node], float(self.highest[:, node].max())
        words = (
            f"Warning: from period {period + 1} the pumps bring more than the town can take, and raise the "
            f"pressure at junction {name} to "
            + figure(worst, "pressure", ".0f")
            + ". Name them in pumps, to decide their hours too."
        )
        return [
            Finding("overfilling", True, float(limits[node]), worst, "m", (name,), None, words, noted=True)
        ]
