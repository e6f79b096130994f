"""Rationings side by side: water against demand, the envelope of pressures, and their means.

These are the views of Figs. 3, 6, 8 and 12 of Solgi and others (2015).
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from wdn_pymoo._io.shown_units import Units
from wdn_pymoo.errors import InputError
from wdn_pymoo.plots._design import DesignLike, Source, Viewed, viewed
from wdn_pymoo.plots._style import (
    BELOW,
    BLUE,
    GREY,
    GRID,
    INK,
    RED,
    Spec,
    axis,
    figure,
    inert,
    layout,
    series,
)
from wdn_pymoo.problems import Delivery

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

Scenarios: TypeAlias = Source | Mapping[object, Source | tuple[Source, DesignLike]]

_MOST_LABELS = 24
_MOST_JOINED = 100  # points that a line joins; more are drawn as small dots
_BAND = "rgba(0, 114, 178, 0.18)"


class _Scenario(NamedTuple):
    name: str
    delivery: Delivery
    seen: Viewed


def plot_delivery(
    source: Scenarios, design: DesignLike = None, *, units: str = "si", title: str | None = None
) -> "Figure":
    """The water supplied in each hydraulic interval, against the demand.

    Parameters
    ----------
    source, design
        One rationing, as for :func:`plot_network`. Or ``source`` is a mapping of several by name, each a
        choice, a front of one design or a pair such as ``(problem, x)``. Those that differ in their start or
        their demand get a panel each.
    units
        ``"si"``, ``"us"``, or ``"auto"`` for those of the file.

    Returns
    -------
    plotly.graph_objects.Figure
        In m³, or in US gallons.
    """
    scenarios = _scenarios(source, design, units)
    unit, factor = scenarios[0].seen.units.of("m³")
    panels: dict[bytes, list[int]] = {}
    for index, one in enumerate(scenarios):
        asked = one.delivery.by_interval["demand_m3"]
        panels.setdefault(np.round([asked.index, asked], 6).tobytes(), []).append(index)
    height = 140 + max(300, 240 * len(panels))
    data, frame = [], layout(title or "Water supplied and demanded", height=height, legend=BELOW)
    for panel, members in enumerate(panels.values()):
        first, suffix = scenarios[members[0]].delivery, str(panel + 1) if panel else ""
        axes, middles = {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}"}, _middles(first)
        bars = {"type": "bar", "x": middles, "width": 0.92 * first.step_hours} | axes
        demand = {
            "name": "Demand",
            "legendgroup": "demand",
            "showlegend": not panel,
            "marker": {"color": GRID},
        }
        data.append(bars | demand | {"y": _values(first.by_interval["demand_m3"], factor)})
        for index in members:
            name = scenarios[index].name if isinstance(source, Mapping) else "Supplied"
            supplied = scenarios[index].delivery.by_interval["delivered_m3"]
            if len(scenarios) == 1:
                data.append(bars | {"name": name, "y": _values(supplied, factor), "marker": {"color": BLUE}})
            else:
                data.append(_line(index, name, middles, _values(supplied, factor)) | axes)
        top, share = 1 - panel / len(panels), 1 / len(panels)
        last = panel == len(panels) - 1
        frame[f"xaxis{suffix}"] = _time_axis("Time" if last else "", first) | {"anchor": axes["yaxis"]}
        frame[f"yaxis{suffix}"] = axis(
            f"Volume in {first.step_hours:g} h ({unit})",
            domain=[0 if last else top - 0.8 * share, top],
            anchor=axes["xaxis"],
            rangemode="tozero",
        )
    return figure({"data": data, "layout": frame | {"barmode": "overlay"}})


def plot_pressure_envelope(
    source: Scenarios,
    design: DesignLike = None,
    *,
    by: str = "junction",
    units: str = "si",
    title: str | None = None,
) -> "Figure":
    """The lowest and highest pressure where there is demand, over all the rationings given, and the limits.

    ``by="junction"`` takes each junction's extremes over the period, and ``by="time"`` each interval's over
    the junctions. The other arguments are as for :func:`plot_delivery`.

    Returns
    -------
    plotly.graph_objects.Figure
        In m or psi.
    """
    if by not in ("junction", "time"):
        raise InputError(f"by is {by!r}. Give 'junction' or 'time'.")
    scenarios = _scenarios(source, design, units)
    (unit, factor), first = _pressure_unit(scenarios[0].seen.units), scenarios[0].delivery
    junctions = _envelope([one.delivery.by_junction for one in scenarios])
    if by == "junction":
        table = _in_order(junctions, "lowest_m")
        places, labels = list[float](range(len(table))), [inert(name) for name in table.index]
        across = _junction_axis(table.index, "lowest")
    else:
        if len({one.delivery.step_hours for one in scenarios}) > 1:
            raise InputError("The rationings differ in hydraulic_hours. Draw them apart, or by='junction'.")
        tables = [one.delivery.by_interval for one in scenarios]
        if len({table.index[0] for table in tables}) > 1:  # periods that start apart meet on the clock
            tables = [table.set_axis(table.index % 24) for table in tables]
        table = _envelope(tables).sort_index()
        first = first._replace(by_interval=table)
        table = table.assign(minimum_m=junctions["minimum_m"].min(), maximum_m=junctions["maximum_m"].max())
        places, labels, across = _middles(first), list(map(_clock, table.index)), _time_axis("Time", first)
    low, high = table["lowest_m"], table["highest_m"]
    data = [
        _line(0, "Lowest", places, _values(low, factor), labels),
        _line(4, "Highest", places, _values(high, factor), labels) | {"fill": "tonexty", "fillcolor": _BAND},
    ]
    for name, column, dash in (
        ("Minimum allowed", "minimum_m", "dash"),
        ("Maximum allowed", "maximum_m", "dot"),
    ):
        if table[column].notna().any():
            line = {"type": "scatter", "mode": "lines", "line": {"color": RED, "dash": dash, "shape": "hvh"}}
            far = table[column].min() > 3 * high.max()  # it would flatten the rest
            shown = {"name": name, "visible": "legendonly" if far else True}
            data.append(line | shown | {"x": places, "y": _values(table[column], factor)})
    frame = _frame(title or "Envelope of pressures", across, axis(f"Pressure ({unit})", rangemode="tozero"))
    return figure({"data": data, "layout": frame})


def plot_mean_pressure(
    source: Scenarios, design: DesignLike = None, *, units: str = "si", title: str | None = None
) -> "Figure":
    """The mean pressure over the period at each junction with demand, beside that with every zone on.

    The first rationing's network gives the normal operation. The arguments are as for :func:`plot_delivery`.

    Returns
    -------
    plotly.graph_objects.Figure
        In m or psi.
    """
    scenarios = _scenarios(source, design, units)
    (unit, factor), today = _pressure_unit(scenarios[0].seen.units), scenarios[0].seen.today
    normal = today.delivery if today is not None else None
    order = _in_order((normal or scenarios[0].delivery).by_junction, "mean_m").index
    places, labels = list(range(len(order))), [inert(name) for name in order]

    def means(delivery: Delivery) -> pd.Series:
        return delivery.by_junction["mean_m"].reindex(order)

    data = [
        _line(index, one.name, places, _values(means(one.delivery), factor), labels)
        for index, one in enumerate(scenarios)
    ]
    frame = _frame(title or "Mean pressure", _junction_axis(order, "mean"), axis(f"Mean pressure ({unit})"))
    if normal is not None:
        # The change is often small beside the range over the junctions, so it has a panel of its own.
        for index, one in enumerate(scenarios):
            rise = _values(means(one.delivery) - means(normal), factor)
            data.append(_line(index, one.name, places, rise, labels) | {"yaxis": "y2", "showlegend": False})
        look = {"mode": "lines", "line": {"color": INK, "width": 1.5}, "legendgroup": "normal"}
        data.append(_line(0, "Normal operation", places, _values(means(normal), factor), labels) | look)
        frame["yaxis"]["domain"], frame["xaxis"]["anchor"], frame["height"] = [0.42, 1], "y2", 600
        zero = {"zeroline": True, "zerolinecolor": GREY, "rangemode": "tozero"}
        frame["yaxis2"] = axis(f"Above normal ({unit})", domain=[0, 0.35], anchor="x", **zero)
    return figure({"data": data, "layout": frame})


def _scenarios(source: Scenarios, design: DesignLike, units: str) -> list[_Scenario]:
    if not isinstance(source, Mapping):
        named = {"Rationed": (source, design)}
    elif design is not None or not source:
        raise InputError("Give one rationing or more by name, such as {'70%': (problem, x)}, and no design.")
    else:
        named = {
            str(name): one if isinstance(one, tuple) and len(one) == 2 else (one, None)
            for name, one in source.items()
        }
    scenarios = []
    for name, pair in named.items():
        seen = viewed(*pair, units)
        if seen.view.delivery is None:
            raise InputError(
                f"This design of {seen.name} is no rationing. Give an IntermittentSupply's design."
            )
        scenarios.append(_Scenario(inert(name), seen.view.delivery, seen))
    return scenarios


def _envelope(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """The widest extremes and the narrowest limits at each place or time."""
    joined = pd.concat(tables)
    how = {"lowest_m": "min", "highest_m": "max", "minimum_m": "max", "maximum_m": "min"}
    return joined.groupby(level=0, sort=False).agg({name: how[name] for name in how if name in joined})


def _in_order(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """A few junctions keep the order of the file. Many are sorted, or their line would be noise."""
    return table if len(table) <= _MOST_JOINED else table.sort_values(column, kind="stable")


def _pressure_unit(units: Units) -> tuple[str, float]:
    return units.of("m", "pressure")


def _values(values: pd.Series, factor: float) -> list[float]:
    return (values * factor).round(3).tolist()


def _middles(delivery: Delivery) -> list[float]:
    return (delivery.by_interval.index + delivery.step_hours / 2).tolist()


def _clock(hour: float) -> str:
    minutes = round(hour * 60)
    return f"{minutes // 60 % 24:02d}:{minutes % 60:02d}"


def _line(
    index: int, name: str, x: list[float] | list[int], y: list[float], labels: list[str] | None = None
) -> Spec:
    color, symbol, _ = series(index)
    return {
        "type": "scatter",
        "mode": "lines+markers" if len(x) <= _MOST_JOINED else "markers",
        "name": name,
        "legendgroup": f"series {index}",
        "x": x,
        "y": y,
        "hovertext": labels,
        "hoverinfo": "text+y+name",
        "line": {"color": color, "width": 1.5},
        "marker": {"color": color, "symbol": symbol, "size": 6 if len(x) <= _MOST_JOINED else 3},
    }


def _time_axis(title: str, delivery: Delivery) -> Spec:
    starts = delivery.by_interval.index
    ticks = starts[:: -(-len(starts) // 12)].tolist()
    span = [starts[0], starts[-1] + delivery.step_hours]
    return axis(title, tickvals=ticks, ticktext=list(map(_clock, ticks)), range=span, showgrid=False)


def _junction_axis(names: pd.Index, sorted_by: str) -> Spec:
    if len(names) > _MOST_JOINED:
        return axis(f"Junctions, ranked by {sorted_by} pressure", showgrid=False)
    ticks = list(range(0, len(names), -(-len(names) // _MOST_LABELS)))
    return axis("Junction", tickvals=ticks, ticktext=[inert(names[at]) for at in ticks], showgrid=False)


def _frame(title: str, across: Spec, up: Spec) -> Spec:
    return layout(title, height=440, legend=BELOW, xaxis=across, yaxis=up)
