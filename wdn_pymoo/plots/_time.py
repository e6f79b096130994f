"""A design over its period, beside the network as it is today: tanks, the lowest pressure and pumps."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from wdn_pymoo._io.shown_units import Units
from wdn_pymoo.errors import InputError
from wdn_pymoo.hydraulics import clock
from wdn_pymoo.plots._design import DesignLike, Source, viewed
from wdn_pymoo.plots._style import BELOW, BLUE, GREY, INK, RED, Spec, axis, figure, inert, layout, series
from wdn_pymoo.problems import Period

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

Draw = Callable[[Period, Period | None, Units], Spec | None]
_COLLAPSED = -20.0  # m: the axis stops here, since lower pressures only say that no water arrives
_MOST_NAMED = 12  # tanks in a legend
_HOUR_STEPS = (0.25, 0.5, 1, 2, 3, 6, 12, 24, 48, 168)


def plot_tanks(
    source: Source, design: DesignLike = None, *, units: str = "si", title: str | None = None
) -> "Figure":
    """Each tank's level through the period in EPANET, with today's dotted.

    ``source``, ``design`` and ``units`` are as for :func:`plot_network`.

    Returns
    -------
    plotly.graph_objects.Figure
        In m or feet.
    """
    return _plot(tanks, "tank", source, design, units, title)


def plot_pressure(
    source: Source, design: DesignLike = None, *, units: str = "si", title: str | None = None
) -> "Figure":
    """The lowest pressure at a junction that is served, through the period. As :func:`plot_tanks`.

    Returns
    -------
    plotly.graph_objects.Figure
        In m or psi.
    """
    return _plot(pressure, "junction with demand", source, design, units, title)


def plot_pumps(
    source: Source, design: DesignLike = None, *, units: str = "si", title: str | None = None
) -> "Figure":
    """When each pump runs, over the tariff if there is one. As :func:`plot_tanks`.

    Returns
    -------
    plotly.graph_objects.Figure
        By time, with the price of a kWh.
    """
    return _plot(pumps, "pump", source, design, units, title)


def _plot(
    draw: Draw, needs: str, source: Source, design: DesignLike, units: str, title: str | None
) -> "Figure":
    seen = viewed(source, design, units)
    if seen.view.period is None:
        raise InputError(f"{seen.name} is solved in steady states, not over a period. Use plot_network.")
    spec = draw(seen.view.period, seen.today.period if seen.today else None, seen.units)
    if spec is None:
        raise InputError(f"{seen.name} has no {needs} to draw.")
    if title:
        spec["layout"]["title"]["text"] = inert(title)
    return figure(spec)


def tanks(period: Period, today: Period | None, units: Units) -> Spec | None:
    """The figure of :func:`plot_tanks`, if there are tanks."""
    levels, (unit, factor) = period.tank_levels, units.of("m")
    if levels.empty:
        return None
    data = []
    for index, tank in enumerate(levels):
        name, color = inert(tank if "tank" in tank.lower() else f"Tank {tank}"), series(index)[0]
        group = {"legendgroup": name, "showlegend": levels.shape[1] <= _MOST_NAMED}
        data.append(_line(name, levels[tank] * factor, {"color": color, "width": 2.5}) | group)
        if today is not None and tank in today.tank_levels:
            was = _line(f"{name} today", today.tank_levels[tank] * factor, _dotted(color))
            data.append(was | group | {"showlegend": False})
    if today is not None:
        data.append(_line("Today", levels.iloc[:1, 0] * np.nan, _dotted(INK)))
    return {
        "data": data,
        "layout": _frame("Tank levels", period, axis(f"Level ({unit})")),
    }


def pressure(period: Period, today: Period | None, units: Units) -> Spec | None:
    """The figure of :func:`plot_pressure`, if any junction is served."""
    lowest, (unit, factor) = period.lowest_pressure, units.of("m", "pressure")
    if lowest["pressure_m"].isna().all():
        return None
    drawn = [("Design" if today else "Lowest pressure", lowest, {"color": BLUE, "width": 2.5})]
    if today is not None:
        drawn.append(("Today", today.lowest_pressure, _dotted(INK)))
    data = [
        _line(name, table["pressure_m"] * factor, line | {"shape": "hv"})
        | {"text": [f"junction {inert(node)}" for node in table["junction"]], "hoverinfo": "x+y+text+name"}
        for name, table, line in drawn
    ]
    values = np.concatenate([table["pressure_m"].dropna() for _, table, _ in drawn])
    if period.min_pressure is not None:
        limit = pd.Series(period.min_pressure * factor, lowest.index[[0, -1]])
        data.append(_line("Minimum", limit, {"color": RED, "dash": "dash", "width": 1.5}))
        values = np.append(values, period.min_pressure)
    side = axis(f"Pressure ({unit})")
    if values.min() < _COLLAPSED:
        side["range"] = [_COLLAPSED * factor, float(max(values.max(), 0) + 5) * factor]
    return {"data": data, "layout": _frame("Lowest pressure", period, side)}


def leakage(period: Period, today: Period | None, units: Units) -> Spec | None:
    """The flow that the whole network loses, if it leaks."""
    if period.leakage is None:
        return None
    unit, factor = units.of("L/s")
    data = [_line("Design" if today else "Leakage", period.leakage * factor, {"color": BLUE, "width": 2.5})]
    if today is not None and today.leakage is not None:
        data.append(_line("Today", today.leakage * factor, _dotted(INK)))
    return {"data": data, "layout": _frame("Leakage", period, axis(f"Flow ({unit})", rangemode="tozero"))}


def pumps(period: Period, today: Period | None, units: Units) -> Spec | None:
    """The figure of :func:`plot_pumps`, if there are pumps."""
    power = period.pump_power
    if power.empty:
        return None
    names = list(power)
    data = [_spells("Running", power, names, {"width": 0.42, "offset": -0.32}, BLUE)]
    if today is not None:
        data.append(_spells("Today", today.pump_power, names, {"width": 0.14, "offset": 0.16}, GREY))
    rows = {"tickvals": list(range(len(names))), "ticktext": [inert(name) for name in names]}
    side = axis(
        "Pump" * all(name.isdigit() for name in names), range=[len(names) - 0.5, -0.5], showgrid=False, **rows
    )
    frame: Spec = _frame("Pumps", period, side) | {
        "barmode": "overlay",
        "height": 280 + 14 * min(len(names), 40),
    }
    if period.price is not None:
        price = period.price.reindex(period.price.index.union(power.index[-1:])).ffill()
        tariff = _line("Tariff", price, {"color": "#B8860B", "shape": "hv", "width": 1.5}, decimals=6)
        data.append(tariff | {"yaxis": "y2", "fill": "tozeroy", "fillcolor": "rgba(230, 159, 0, 0.2)"})
        frame["yaxis"]["domain"], frame["xaxis"]["anchor"] = [0.36, 1], "y2"
        frame["yaxis2"] = axis("Per kWh", domain=[0, 0.32], rangemode="tozero", nticks=4)
        frame["title"]["text"], frame["height"] = "Pumps over the tariff", frame["height"] + 60
    return {"data": data, "layout": frame}


def _spells(name: str, power: pd.DataFrame, pumps: list[str], place: Spec, color: str) -> Spec:
    """A bar for each spell of running."""
    hours, bars = power.index.to_numpy(), []
    for row, pump in enumerate(pumps):
        kw = power[pump].to_numpy()[:-1] if pump in power else np.zeros(0)
        edges = np.flatnonzero(np.diff(kw > 0, prepend=False, append=False))
        for on, off in edges.reshape(-1, 2):
            energy = kw[on:off] @ np.diff(hours[on : off + 1])
            text = f"Pump {inert(pump)}: {hours[on]:.2f} to {hours[off]:.2f} h, {energy:,.0f} kWh"
            bars.append((row, round(hours[on], 4), round(hours[off] - hours[on], 4), text))
    columns = {key: [bar[k] for bar in bars] for k, key in enumerate(("y", "base", "x", "hovertext"))}
    look = {"type": "bar", "orientation": "h", "name": name, "marker": {"color": color}, "hoverinfo": "text"}
    return look | place | columns


def _dotted(color: str) -> Spec:
    return {"color": color, "width": 1.3, "dash": "dot"}


def _line(name: str, values: pd.Series, line: Spec, decimals: int = 3) -> Spec:
    heights = [value if np.isfinite(value) else None for value in values.round(decimals).tolist()]
    places = {"x": values.index.to_numpy().round(4).tolist(), "y": heights}
    return {"type": "scatter", "mode": "lines", "name": name, "line": line} | places


def _frame(title: str, period: Period, side: Spec) -> Spec:
    end = float(period.tank_levels.index[-1]) or 1.0
    along = _clock_axis(period.start / 3600, end)
    margin = {"l": 55, "r": 15, "t": 40, "b": 80}
    return layout(title, xaxis=along, yaxis=side, legend=BELOW, showlegend=True, height=340, margin=margin)


def _clock_axis(start: float, end: float) -> Spec:
    """Values are hours from the start, and labels are times of day, or days where there are several."""
    step = next((step for step in _HOUR_STEPS if end / step <= 8), 168 * np.ceil(end / 168 / 8))
    times = np.arange(np.ceil(start / step) * step, start + end + 1e-6, step)
    labels = [f"day {time / 24 + 1:.0f}" if step >= 24 else clock(3600 * (time % 24)) for time in times]
    title = "Days, marked at midnight" if step >= 24 else "Time of day"
    title += f"; the simulation starts at {clock(3600 * start)}" if start else ""
    return axis(title, range=[0, end], tickvals=(times - start).tolist(), ticktext=labels)


def tables(period: Period, today: Period | None) -> dict[str, pd.DataFrame]:
    """The tanks' levels and the pumps' work, with today's."""

    def of_tanks(levels: pd.DataFrame) -> pd.DataFrame:
        ends = {"start_m": levels.iloc[0], "lowest_m": levels.min(), "highest_m": levels.max()}
        return pd.DataFrame(ends | {"end_m": levels.iloc[-1]}).round(4)

    def of_pumps(power: pd.DataFrame) -> pd.DataFrame:
        hours, kw = np.diff(power.index), power.iloc[:-1]
        return pd.DataFrame({"running_h": hours @ (kw > 0), "energy_kwh": hours @ kw}).round(1)

    found = {"Tanks": of_tanks(period.tank_levels), "Pumps": of_pumps(period.pump_power)}
    if today is not None:
        before = of_tanks(today.tank_levels)[["lowest_m", "end_m"]], of_pumps(today.pump_power)
        for name, was in zip(list(found), before, strict=True):
            found[name] = found[name].join(was.add_prefix("today's_"))
    return {name: one.rename_axis(name[:-1].lower()) for name, one in found.items() if len(one)}


FIGURES: tuple[Draw, ...] = (pressure, tanks, pumps, leakage)
