"""The scenario tree, with a plan's costs."""

from typing import TYPE_CHECKING

import numpy as np

from wdn_pymoo.errors import InputError
from wdn_pymoo.plots._design import DesignLike, Source, viewed
from wdn_pymoo.plots._style import BLUE, GREY, INK, Spec, amount, axis, caption, figure, inert, layout
from wdn_pymoo.problems import ScenarioTree, Tree

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_MOST_LABELLED = 24  # scenarios; a larger tree shows its figures under the pointer only


def plot_tree(
    source: Source | ScenarioTree, design: DesignLike = None, *, title: str | None = None
) -> "Figure":
    """The scenario tree with a plan's cost at each tree node and over each scenario, brought to year 0.

    ``source`` and ``design`` are as for :func:`plot_network`, on a :class:`RealOptionsDesign`.
    A :class:`ScenarioTree` alone is drawn with its probabilities.

    Returns
    -------
    plotly.graph_objects.Figure
        Costs are in the price list's currency.
    """
    if isinstance(source, ScenarioTree):
        return figure(tree(Tree(source.nodes, source.scenarios), title))
    seen = viewed(source, design, "si")
    for chart in seen.view.charts:
        if isinstance(chart, Tree):
            return figure(tree(chart, title))
    raise InputError(f"This design of {seen.name} has no scenario tree. Give a RealOptionsDesign's plan.")


def tree(chart: Tree, title: str | None = None) -> Spec:
    """The figure of :func:`plot_tree`. Its second trace has a point for each tree node."""
    nodes, scenarios, currency = chart
    parents = nodes["parent"].to_dict()
    below: dict[str, list[int]] = {name: [] for name in parents}
    for place, name in enumerate(scenarios["node"]):
        while name:
            below[name].append(place)
            name = parents[name]
    y, x = {name: sum(rows) / len(rows) for name, rows in below.items()}, nodes["year"].to_dict()
    end, costed = float((nodes["year"] + nodes["years"]).max()), "cost" in nodes
    corners: list[tuple[float | None, float | None]] = []
    labels, hovers = [], []
    for name, node in nodes.to_dict("index").items():
        if parent := node["parent"]:
            corners += [(x[name], y[parent]), (x[name], y[name])]
        corners += [(x[name], y[name]), (x[name] + node["years"], y[name]), (None, None)]
        label = inert(node["label"][:27] + "…" if len(node["label"]) > 28 else node["label"])
        chance = f" · {node['branch_probability'] * 100:.3g}%" if parent else ""
        labels.append(f" {label}{chance}")
        figures = ["probability", "capital_cost", "energy_cost", "carbon_cost", "cost", "pressure_violation"]
        hovers.append(
            "<br>".join([inert(name), *(f"{caption(k)}: {amount(node[k])}" for k in figures if k in node)])
        )
    few = len(scenarios) <= _MOST_LABELLED
    marker = {"size": 12 if few else 5, "color": BLUE, "line": {"color": INK, "width": 1}}
    data: list[Spec] = [
        {"x": [c[0] for c in corners], "y": [c[1] for c in corners], "mode": "lines", "hoverinfo": "skip"}
        | {"line": {"color": GREY, "width": 1}},
        {"x": list(x.values()), "y": list(y.values()), "mode": "markers+text" if few else "markers"}
        | {"marker": marker, "text": labels, "textposition": "top right", "textfont": {"size": 12}}
        | {"hovertext": hovers, "hoverinfo": "text"},
    ]
    data = [trace | {"type": "scatter"} for trace in data]
    rows = {"range": [len(scenarios) - 0.4, -0.6], "showgrid": False, "showline": False}
    frame = layout(
        title or "Scenario tree",
        height=int(np.clip(130 + 50 * len(scenarios), 260, 130 + 50 * _MOST_LABELLED)),
        showlegend=False,
        xaxis=axis(
            "Year" + " (in bold: each node's discounted cost)" * costed,
            domain=[0, 0.68 if costed else 1],
            range=[-0.02 * end, end],
            showgrid=False,
        )
        | {"tickvals": sorted({*x.values(), end})},
        yaxis=rows | {"visible": False},
    )
    if costed:
        costs = [f" <b>{amount(cost)}</b>" for cost in nodes["cost"]]
        under = {"text": costs, "textposition": "bottom right", "hoverinfo": "skip", "visible": few}
        data.append(data[1] | under)
        expected = f"{amount(nodes['cost'] @ nodes['probability'])} {currency}".strip()
        frame["title"]["text"] = inert(title or f"Scenario tree: expected discounted cost {expected}")
        text = [f"{amount(c)} · {p * 100:.3g}%" for c, p in scenarios[["cost", "probability"]].to_numpy()]
        bars = {"x": scenarios["cost"].tolist(), "text": text, "textposition": "inside" if few else "none"}
        look = {"marker": {"color": BLUE}, "width": 0.6, "hoverinfo": "text", "hovertext": text}
        data.append({"type": "bar", "orientation": "h", "xaxis": "x2"} | bars | look)
        frame["xaxis2"] = axis(caption("discounted cost", currency), domain=[0.73, 1])
    return {"data": data, "layout": frame}
