"""How the runs of a comparison improved."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from wdn_pymoo.errors import InputError, did_you_mean, some
from wdn_pymoo.plots._style import BELOW, Spec, axis, caption, figure, inert, layout, series

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_CLOCKS = {"evaluations": "Evaluations", "seconds": "Time (s)"}
_GAP = 0.22  # of a row of panels, for its axis labels
_LABELS = ["problem", "algorithm", "seed"]


def plot_convergence(
    comparison: Any, indicator: str | None = None, *, problem: str | None = None, title: str | None = None
) -> "Figure":
    """Each algorithm's median over evaluations and over time, in a band from its worst seed to its best.

    A line starts once every seed has a value, so that a late seed cannot flatter it.

    Parameters
    ----------
    comparison
        What :func:`~wdn_pymoo.compare.compare` returned, or its ``history``.
    indicator
        A column of the history. By default ``hypervolume``, or ``best`` for a single objective.
    problem
        The problem to draw. By default all, one below the other.
    title
        The figure's title.

    Returns
    -------
    plotly.graph_objects.Figure
        By evaluations, and by time in s.
    """
    history = getattr(comparison, "history", comparison)
    if not isinstance(history, pd.DataFrame) or not {*_LABELS, *_CLOCKS} <= set(history.columns):
        raise InputError("This is no comparison. Give what compare() returned, or its history.")
    if history.empty:
        raise InputError("No run has a history. The column 'error' of the comparison's table says why.")
    problems, known = list(history["problem"].unique()), history.columns.difference([*_LABELS, *_CLOCKS])
    if problem is not None and problem not in problems:
        raise InputError(f"The comparison has no problem '{problem}'.{did_you_mean(problem, problems)}")
    if indicator is not None and indicator not in known:
        raise InputError(f"There is no indicator '{indicator}'.{did_you_mean(indicator, known)}")
    problems = problems if problem is None else [problem]
    algorithms, height = list(history["algorithm"].unique()), 130 + 320 * len(problems)
    frame = layout(title or f"Convergence on {some(problems)}: median and range of the seeds", height=height)
    data: list[Spec] = []
    for row, name in enumerate(problems):
        runs = history[history["problem"] == name]
        shown = indicator or _usual(comparison, name, runs)
        pitch = 1 / (len(problems) - _GAP)
        top, floor = 1 - row * pitch, max(1 - (row + 1 - _GAP) * pitch, 0)
        for side, (clock, label) in enumerate(_CLOCKS.items()):
            x, y = (f"{key}{2 * row + side + 1}" for key in "xy")
            frame[f"xaxis{x[1:]}"] = axis(label, domain=[0.53 * side, 0.47 + 0.53 * side], anchor=y)
            upright = axis(f"{caption(shown)}: {name}" if len(problems) > 1 else caption(shown))
            if side:
                upright = axis(matches=f"y{2 * row + 1}", showticklabels=False)
            frame[f"yaxis{y[1:]}"] = upright | {"domain": [floor, top], "anchor": x}
            for algorithm, own in runs.groupby("algorithm", sort=False):
                band, line = _traces(own, clock, shown, algorithms.index(algorithm))
                common = {"xaxis": x, "yaxis": y, "name": inert(algorithm), "legendgroup": algorithm}
                listed = any(trace["legendgroup"] == algorithm for trace in data)
                data += [band | common | {"showlegend": False}, line | common | {"showlegend": not listed}]
    return figure({"data": data, "layout": frame | {"legend": BELOW, "showlegend": True}})


def _usual(comparison: Any, problem: str, runs: pd.DataFrame) -> str:
    single = getattr(getattr(comparison, "_problems", {}).get(problem), "n_obj", None) == 1
    return "best" if single or runs["hypervolume"].isna().all() else "hypervolume"


def _traces(runs: pd.DataFrame, clock: str, indicator: str, index: int) -> tuple[Spec, Spec]:
    """The band and the median. A run keeps its value from one mark to the next, and after its end."""
    marks = runs.drop_duplicates(["seed", clock], keep="last")
    values = marks.pivot(index=clock, columns="seed", values=indicator).astype(float).ffill().dropna()
    x, (color, _, dash) = values.index.to_numpy(), series(index)
    band = {
        "x": np.concatenate([x.repeat(2)[1:], x.repeat(2)[:0:-1]]),
        "y": np.concatenate(
            [values.max(axis=1).to_numpy().repeat(2)[:-1], values.min(axis=1).to_numpy().repeat(2)[-2::-1]]
        ),
        "fill": "toself",
        "fillcolor": color,
        "opacity": 0.18,
        "line": {"width": 0},
        "hoverinfo": "skip",
    }
    line = {"color": color, "dash": dash, "width": 2.5, "shape": "hv"}
    median = {"x": x, "y": values.median(axis=1).to_numpy(), "line": line}
    kind = {"type": "scatter", "mode": "lines"}
    return kind | band, kind | median | {
        "mode": "lines" if len(x) > 1 else "markers",
        "marker": {"color": color},
    }
