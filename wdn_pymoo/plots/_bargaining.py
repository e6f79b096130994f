"""Utility curves, and how a choice moves with a method's setting."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from wdn_pymoo.decision import Party, is_list, population
from wdn_pymoo.errors import InputError
from wdn_pymoo.plots._style import BELOW, Spec, amount, axis, caption, figure, inert, layout, series

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


def plot_utilities(
    utilities: Party | Mapping[str, Party] = (1, 2, 10), *, title: str | None = None
) -> "Figure":
    """Utility against share, for Young's bargaining.

    Parameters
    ----------
    utilities
        Powers, names or functions as :func:`~wdn_pymoo.decision.young` takes them: one, a list, or a mapping
        by party.
    title
        The figure's title.

    Returns
    -------
    plotly.graph_objects.Figure
        Shares run from 0 to 1.
    """
    by_party = utilities if isinstance(utilities, Mapping) else {"": utilities}
    share = np.linspace(0, 1, 201) ** 2  # the curves are steepest near 0
    data: list[Spec] = []
    for party, given in by_party.items():
        members = list(given) if is_list(given) else [given]
        for member, checked in zip(members, population(members, party or "a curve"), strict=True):
            if callable(member):
                values = np.array([member(z) for z in share.tolist()], dtype=float)
            else:
                values = (1 - (1 - share) ** checked.power) ** (1 / checked.power)
            color, _, dash = series(len(data))
            name = inert(f"{party}: {checked.name}" if party else caption(checked.name))
            line = {"color": color, "dash": dash, "width": 2.5}
            data.append({"type": "scatter", "x": share * 100, "y": values, "name": name, "line": line})
    frame = layout(title or "Utility curves", xaxis=axis("Share (%)"), yaxis=axis("Utility"))
    return figure({"data": data, "layout": frame | {"legend": BELOW, "showlegend": True}})


def plot_sweep(table: pd.DataFrame, *, title: str | None = None) -> "Figure":
    """Each party's share and the chosen row, for each setting of a sweep.

    Parameters
    ----------
    table
        What :func:`~wdn_pymoo.decision.sweep` returned.
    title
        The figure's title.

    Returns
    -------
    plotly.graph_objects.Figure
        Shares run from 0 to 1.
    """
    columns = [str(column) for column in table.columns] if isinstance(table, pd.DataFrame) else []
    swept = [
        column
        for column in columns
        if column.startswith(("utility:", "weight:", "budget:", "range:", "setting:"))
    ]
    parties = [column.removeprefix("share:") for column in columns if column.startswith("share:")]
    if not swept or not parties or not {"row", *parties} <= set(columns):
        raise InputError("This is no sweep. Give the table that wdn_pymoo.decision.sweep returned.")

    def shown(value: str | float) -> str:
        return amount(value) if isinstance(value, int | float) else inert(str(value))

    lines = table.to_dict("records")
    hover = [
        "<br>".join([f"Row {line['row']}", *(f"{inert(name)}: {shown(line[name])}" for name in parties)])
        for line in lines
    ]
    data = [
        {
            "type": "bar",
            "orientation": "h",
            "name": inert(caption(name)),
            "x": table[f"share:{name}"].to_numpy() * 100,
            "marker": {"color": series(index)[0], "line": {"color": "white", "width": 1}},
            "texttemplate": "%{x:.0f}%",
            "textposition": "inside",
            "insidetextanchor": "middle",
            "textangle": 0,
            "hovertext": hover,
            "hoverinfo": "text",
        }
        for index, name in enumerate(parties)
    ]
    rows = [
        {"x": 100, "y": at, "text": f" Row {line['row']}", "xanchor": "left", "showarrow": False}
        for at, line in enumerate(lines)
    ]
    setting = caption(swept[0].partition(":")[0]) + ": " + " / ".join(c.partition(":")[2] for c in swept)
    labels = [" / ".join(shown(line[column]) for column in swept) + " " for line in lines]
    frame = layout(
        title or "How the choice moves",
        barmode="stack",
        uniformtext={"minsize": 11, "mode": "hide"},
        height=max(350, 170 + 26 * len(lines)),
        margin={"l": 60, "r": 90, "t": 50, "b": 50},
        legend=BELOW | {"traceorder": "normal"},
        annotations=rows,
        xaxis=axis("Share (%)", range=[0, 100]),
        yaxis=axis(
            setting, tickvals=list(range(len(lines))), ticktext=labels, range=[len(lines) - 0.5, -0.5]
        ),
    )
    return figure({"data": data, "layout": frame})
