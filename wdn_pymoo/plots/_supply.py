"""A supply schedule: its timetable, the water in storage, and each junction's share."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from wdn_pymoo._io.shown_units import Units
from wdn_pymoo.errors import InputError
from wdn_pymoo.plots._design import DesignLike, Source, viewed
from wdn_pymoo.plots._style import BELOW, BLUE, GRID, RED, SKY, Spec, axis, figure, inert, layout, series
from wdn_pymoo.problems import Supply

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_MOST_LABELS = 24


def plot_supply(
    source: Source, design: DesignLike = None, *, units: str = "si", title: str | None = None
) -> "Figure":
    """A schedule's timetable as a heat map, above the storage and each junction's share of its demand.

    ``source``, ``design`` and ``units`` are as for :func:`plot_network`, on an :class:`IntermittentSupply`.

    Returns
    -------
    plotly.graph_objects.Figure
        By the clock, with the storage in m³ or US gallons.
    """
    seen = viewed(source, design, units)
    for chart in seen.view.charts:
        if isinstance(chart, Supply):
            return figure(supply(chart, seen.units, title))
    raise InputError(f"This design of {seen.name} has no timetable. Give an IntermittentSupply's design.")


def supply(chart: Supply, units: Units, title: str | None = None) -> Spec:
    """The figure of :func:`plot_supply`."""
    (on, held, fairness, least_share), (unit, factor) = chart, units.of("m³")
    hours = np.linspace(held.index[0], held.index[-1], on.shape[1] + 1).tolist()
    zones, clock = [inert(zone) for zone in on.index], [inert(time) for time in on.columns]
    data: list[Spec] = [
        {
            "type": "heatmap",
            "x": hours,
            "z": on.to_numpy().tolist(),
            "text": [[f"{zone} from {time}" for time in clock] for zone in zones],
            "hoverinfo": "text",
            "colorscale": [[0, GRID], [1, BLUE]],
            "zmin": 0,
            "zmax": 1,
            "showscale": False,
            "xgap": int(len(clock) <= 100),
            "ygap": int(len(zones) <= 80),
        }
    ]
    for name, color in (("Supplied", BLUE), ("Off", GRID)):
        key = {"mode": "markers", "marker": {"symbol": "square", "size": 12, "color": color}}
        data.append({"type": "scatter", "name": name, "x": [None], "y": [None]} | key)
    for index, name in enumerate(held):
        color, full = series(index + 1)[0], held.attrs["capacity"][name] * factor
        line = {"type": "scatter", "mode": "lines", "yaxis": "y2", "xaxis": "x2", "hoverinfo": "y+name"}
        volume = {"x": held.index.tolist(), "y": (held[name] * factor).round(1).tolist()}
        data.append(
            line | volume | {"name": f"Storage {inert(name)}", "line": {"color": color, "width": 2.5}}
        )
        if np.isfinite(full):
            top = {"x": [hours[0], hours[-1]], "y": [full] * 2, "line": {"color": color, "dash": "dot"}}
            data.append(line | top | {"name": "Capacity", "showlegend": not index})
    nodes, third = [inert(node) for node in fairness.index], {"xaxis": "x3", "yaxis": "y3"}
    bars = {"y": (fairness["share"] * 100).round(2).tolist(), "hovertext": nodes, "hoverinfo": "text+y"}
    data.append({"type": "bar", "marker": {"color": SKY}, "showlegend": False} | bars | third)
    owed = {"x": [-0.5, len(nodes) - 0.5], "y": [least_share * 100] * 2, "name": "Least fair share"}
    data.append({"type": "scatter", "mode": "lines", "line": {"color": RED, "dash": "dash"}} | owed | third)
    time = _ticks(hours[:-1], clock, 8) | {"range": [hours[0], hours[-1]]}
    frame = layout(
        title or "Supply timetable and fairness",
        height=820,
        legend=BELOW,
        xaxis=axis(anchor="y", showgrid=False, **time),
        yaxis=axis("Zone", domain=[0.54, 1], range=[len(zones) - 0.5, -0.5], showgrid=False)
        | _ticks(range(len(zones)), zones, 18),
        xaxis2=axis("Time", anchor="y2", matches="x", **time),
        yaxis2=axis(f"Storage ({unit})", domain=[0.29, 0.48], anchor="x2", rangemode="tozero"),
        xaxis3=axis("Junction", anchor="y3", showgrid=False, **_ticks(range(len(nodes)), nodes)),
        yaxis3=axis("Demand met (%)", domain=[0, 0.19], anchor="x3", range=[0, 102]),
    )
    if held.columns.empty:
        del frame["xaxis2"], frame["yaxis2"]
        frame["yaxis"]["domain"], frame["yaxis3"]["domain"], frame["height"] = [0.45, 1], [0, 0.3], 600
    return {"data": data, "layout": frame}


def _ticks(places: Iterable[float], labels: list[str], most: int = _MOST_LABELS) -> Spec:
    step = -(-len(labels) // most)
    return {"tickvals": list(places)[::step], "ticktext": labels[::step]}
