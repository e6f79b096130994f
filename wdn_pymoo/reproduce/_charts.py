"""The few figures that only a paper needs. The rest come from ``plots``."""

from collections.abc import Mapping, Sequence

import pandas as pd
from plotly.graph_objects import Figure

from wdn_pymoo.front import Front
from wdn_pymoo.plots import INK, RED, axis, figure, layout, plot_front, series
from wdn_pymoo.reproduce._parts import LABELS


def lines(
    curves: Mapping[str, pd.Series], across: str, up: str, limits: Sequence[float] = (), limit: str = ""
) -> Figure:
    """Curves by name, over a dashed line for each of ``limits``. Values by junction are not joined."""
    data = []
    for index, (name, curve) in enumerate(curves.items()):
        color, symbol, dash = series(index)
        is_time = pd.api.types.is_numeric_dtype(curve.index)
        look = {"line": {"color": color, "dash": dash}, "marker": {"color": color, "symbol": symbol}}
        points = {"x": curve.index.tolist(), "y": curve.tolist(), "mode": "lines" if is_time else "markers"}
        data.append({"type": "scatter", "name": name} | points | look)
    frame = layout("", height=420, xaxis=axis(across, type="linear" if is_time else "category"))
    drawn = figure({"data": data, "layout": frame | {"yaxis": axis(up, rangemode="tozero")}})
    for index, value in enumerate(limits):
        drawn.add_hline(
            value, line={"color": RED, "dash": "dash", "width": 1}, name=limit, showlegend=not index
        )
    return drawn


def fronts_and_paper(
    fronts: Mapping[str, Front], printed: pd.DataFrame, solved: pd.DataFrame | None = None
) -> Figure | None:
    """Our fronts, the paper's points by name, and its designs as EPANET scores them."""
    if not fronts:
        return None
    drawn = plot_front({LABELS[method]: front for method, front in fronts.items()}, present=False)
    drawn.data = drawn.data[::-1]  # or our denser front hides the published method's
    drawn.add_scatter(
        x=printed.iloc[:, 0],
        y=printed.iloc[:, 1],
        text=printed.index,
        name="Paper, as printed",
        mode="markers+text",
        textposition="middle right",
        marker={"color": INK, "symbol": "circle-open", "size": 10, "line": {"width": 2}},
    )
    if solved is not None:
        drawn.add_scatter(
            x=solved.iloc[:, 0],
            y=solved.iloc[:, 1],
            hovertext=solved.index,
            name="Paper's designs in EPANET",
            mode="markers",
            marker={"color": INK, "symbol": "x", "size": 7},
        )
    return drawn
