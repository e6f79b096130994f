"""Fronts: points for up to three objectives, and parallel coordinates for more."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from wdn_pymoo._core.words import plural
from wdn_pymoo.decision import Choice
from wdn_pymoo.errors import InputError, did_you_mean, some
from wdn_pymoo.front import Front
from wdn_pymoo.plots._design import as_front, natural, row_of
from wdn_pymoo.plots._style import (
    BELOW,
    GREY,
    INK,
    RED,
    Spec,
    amount,
    axis,
    caption,
    figure,
    inert,
    layout,
    series,
)

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_MOST_SVG = 3000  # points; WebGL draws more
_MARKS = ("star", "diamond", "triangle-up", "square", "triangle-down", "pentagon", "hexagram")
_MARKS_3D = ("diamond", "square", "circle", "cross")
_NAMES = {"kalai-smorodinsky": "Kalai–Smorodinsky"}
FAILED = 1e50  # a design that cannot be solved scores beyond this


ChoicesLike = Choice | int | list[Choice | int] | tuple[Choice | int, ...] | Mapping[str, Choice | int] | None


class Mark(NamedTuple):
    """A design to point out. One that is ``hidden`` shows when its entry in the legend is clicked."""

    name: str
    values: np.ndarray
    broken: bool = False
    hidden: bool = False


def present_design(front: Front) -> Mark | None:
    """The network as it stands, solved by EPANET, if the problem's options can describe it."""
    x = getattr(front.problem, "present_design", None)
    if x is None:
        return None
    F, G = front.problem.verify(x[None])
    if not (np.abs(F) < FAILED).all():
        return None
    broken, span = bool((G > 0).any()), np.ptp(front.F, axis=0)
    far = (front.F.min(axis=0) - 2 * span > F) | (front.F.max(axis=0) + 2 * span < F)
    return Mark(
        "Present design (breaks limits)" if broken else "Present design",
        natural(front, F)[0],
        broken,
        broken and bool(far.any()),
    )


def titles(front: Front) -> list[str]:
    """Each objective's name and unit."""
    return [caption(name, unit) for name, unit in zip(front.objectives, front.units, strict=True)]


def plot_front(
    fronts: Front | list[Front] | tuple[Front, ...] | Mapping[str, Front],
    choices: ChoicesLike = (),
    *,
    objectives: Sequence[str] | None = None,
    present: bool = True,
    title: str | None = None,
) -> "Figure":
    """One front or several: points for up to three objectives, and parallel coordinates for more.

    Parameters
    ----------
    fronts
        A :class:`~wdn_pymoo.Front` or a pymoo result; or several, as a list or a mapping by name.
    choices
        What to mark: a choice or a row of the first front; or several, as a list or a mapping by name.
    objectives
        The objectives to draw, in order. By default all.
    present
        Mark the present design, where the problem has one.
    title
        The figure's title.

    Returns
    -------
    plotly.graph_objects.Figure
        Each objective in its own unit and natural sign.
    """
    if isinstance(fronts, list | tuple):
        fronts = {f"Front {i}": f for i, f in enumerate(fronts, 1)}
    elif not isinstance(fronts, Mapping):
        fronts = {"Designs": fronts}
    if not fronts:
        raise InputError("There is no front to draw. Give at least one.")
    named = {str(name): as_front(front) for name, front in fronts.items()}
    first = next(iter(named.values()))
    names = [objectives] if isinstance(objectives, str) else list(objectives or first.objectives)
    values = {name: natural(front)[:, _columns(front, names)] for name, front in named.items()}
    columns = _columns(first, names)
    marks = _choices(first, choices, names)
    now = present_design(first) if present else None
    now = now and now._replace(values=now.values[columns])
    labels, more = [titles(first)[k] for k in columns], [first.maximize[k] for k in columns]
    draw = _parallel if len(names) > 3 else _points
    data, frame = draw(values, marks, now, labels, more)
    usual = labels[0] if len(names) == 1 else plural(len(named), "Pareto front")
    return figure({"data": data, "layout": layout(title or usual, legend=BELOW, **frame)})


def _columns(front: Front, names: list[str]) -> list[int]:
    for name in names:
        if name not in front.objectives:
            raise InputError(f"A front has no objective '{name}'.{did_you_mean(name, front.objectives)}")
    return [front.objectives.index(name) for name in names]


def _choices(
    front: Front,
    choices: ChoicesLike,
    names: list[str],
) -> list[Mark]:
    """Choices of the same design share a mark, which would otherwise hide one another."""
    given: list[tuple[str | None, Choice | int]]
    if isinstance(choices, Mapping):
        given = list(choices.items())
    elif isinstance(choices, list | tuple | np.ndarray):
        given = [(None, one) for one in choices]
    else:
        given = [] if choices is None else [(None, choices)]
    places: dict[tuple[float, ...], list[str]] = {}
    for label, one in given:
        if isinstance(one, Choice) and all(name in one.objectives for name in names):
            place = [one.objectives[name] for name in names]
        else:
            place = natural(front)[row_of(front, one), _columns(front, names)].tolist()
        usual = (
            _NAMES.get(one.method, caption(one.method.replace("-", " ")))
            if isinstance(one, Choice)
            else f"Row {one}"
        )
        places.setdefault(tuple(place), []).append(usual if label is None else str(label))
    return [Mark(some(labels), np.array(place)) for place, labels in places.items()]


def _points(
    fronts: dict[str, np.ndarray], marks: list[Mark], now: Mark | None, labels: list[str], more: list[bool]
) -> tuple[list[Spec], Spec]:
    solid, total = len(labels) == 3, sum(map(len, fronts.values()))
    kind = "scatter3d" if solid else "scattergl" if total > _MOST_SVG else "scatter"
    hover = "<br>".join(
        f"{inert(label)}: %{{{key}:,.7~r}}" for label, key in zip(labels, "xyz", strict=False)
    )

    def trace(name: str, values: np.ndarray, marker: Spec) -> Spec:
        places = {"y": [inert(name)] * len(values)} | dict(zip("xyz", values.T, strict=False))
        marker["size"] /= 2 if solid else 1
        shown = {"name": inert(name), "marker": marker, "hovertemplate": hover}
        return {"type": kind, "mode": "markers"} | shown | places

    data = []
    for index, (name, values) in enumerate(fronts.items()):
        color, symbol, _ = series(index)
        marker = {"color": color, "symbol": symbol, "size": 8 if total < 200 else 6 if total < 2000 else 4}
        rows = {"customdata": np.arange(len(values)), "hovertemplate": "Row %{customdata}<br>" + hover}
        data.append(trace(name, values, marker) | rows)
    for index, mark in enumerate(marks):
        symbols = _MARKS_3D if solid else _MARKS
        marker = {
            "symbol": symbols[index % len(symbols)],
            "size": 16,
            "color": RED if not index else "#F0E442",
        }
        data.append(trace(mark.name, mark.values[None], marker | {"line": {"color": INK, "width": 1.5}}))
    if now:
        cross = {"symbol": "x", "size": 8 if solid else 13, "color": INK}
        data.append(
            trace(now.name, now.values[None], cross) | {"visible": "legendonly" if now.hidden else True}
        )
    if solid:
        axes = {
            f"{key}axis": {"title": {"text": inert(label)}, "gridcolor": "#CBD2D9"}
            for key, label in zip("xyz", labels, strict=True)
        }
        view = {
            "aspectmode": "cube",
            "camera": {"eye": {"x": 1.6, "y": -1.6, "z": 0.7}, "center": {"z": -0.25}},
        }
        return data, {"scene": axes | view, "margin": {"l": 0, "r": 0, "t": 40, "b": 30}}
    sides = [
        axis(f"{label}, {'more' if up else 'less'} is better") for label, up in zip(labels, more, strict=True)
    ]
    rows = axis(type="category", range=[len(data) - 0.5, -0.5])  # of a single objective
    return data, {"xaxis": sides[0], "yaxis": sides[1] if len(sides) > 1 else rows}


def _parallel(
    fronts: dict[str, np.ndarray], marks: list[Mark], now: Mark | None, labels: list[str], more: list[bool]
) -> tuple[list[Spec], Spec]:
    """Lines in place of plotly's own parallel coordinates, which have neither a legend nor marks."""
    everything = np.vstack([*fronts.values(), *(m.values for m in [*marks, now] if m and not m.hidden)])
    best = np.where(more, everything.max(axis=0), everything.min(axis=0))
    worst = np.where(more, everything.min(axis=0), everything.max(axis=0))
    kind = "scattergl" if everything.size > _MOST_SVG else "scatter"

    def trace(name: str, values: np.ndarray, line: Spec) -> Spec:
        height = 1 - (best - values) / np.where(np.isclose(best, worst, 1e-5, 0), np.inf, best - worst)
        gap = np.full((len(values), 1), np.nan)
        x = np.tile([*range(len(labels)), np.nan], len(values))
        hover = {"customdata": np.hstack([values, gap]).ravel(), "hovertemplate": "%{customdata:,.7~r}"}
        places = {"x": x, "y": np.hstack([height, gap]).ravel()}
        return {"type": kind, "mode": "lines", "name": inert(name), "line": line} | places | hover

    data = []
    for index, (name, values) in enumerate(fronts.items()):
        line = {"color": series(index)[0], "width": 1}
        faint = {"opacity": float(np.clip(8 / np.sqrt(len(everything)), 0.1, 0.8)), "showlegend": False}
        data.append(trace(name, values, line) | faint | {"legendgroup": str(index)})
        data.append(trace(name, values[:1] * np.nan, line | {"width": 3}) | {"legendgroup": str(index)})
    for index, mark in enumerate(marks):
        data.append(trace(mark.name, mark.values[None], {"color": RED, "width": 4, "dash": series(index)[2]}))
    if now and not now.hidden:
        data.append(trace(now.name, now.values[None], {"color": INK, "width": 3, "dash": "dash"}))
    ends = [
        {"x": k, "y": y, "text": amount(value), "showarrow": False, "bgcolor": "white", "yshift": shift}
        for y, row, shift in ((1, best, 12), (0, worst, -12))
        for k, value in enumerate(row)
    ]
    ticks = {"tickvals": list(range(len(labels))), "ticktext": [inert(label) for label in labels]}
    return data, {
        "xaxis": axis(range=[-0.3, len(labels) - 0.7], gridcolor=GREY, showline=False, **ticks),
        "yaxis": axis(range=[-0.08, 1.08], tickvals=[0, 1], ticktext=["Worst", "Best"], showline=False),
        "annotations": ends,
    }
