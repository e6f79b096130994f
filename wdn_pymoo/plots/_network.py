"""The network, with pipes by diameter and junctions by pressure."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from wdn_pymoo._io.shown_units import Units
from wdn_pymoo.errors import InputError, did_you_mean
from wdn_pymoo.plots import _map
from wdn_pymoo.plots._design import DesignLike, Source, viewed
from wdn_pymoo.plots._frames import DEVICES, MARKS, Frame, frames
from wdn_pymoo.plots._style import GREEN, GREY, INK, Spec, figure, inert, layout, series

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_CLASSES = 7
_MOST_ZONES = 14
MOSTLY = 0.5  # of the pipes: where more change, their marks would hide the map, and wait in the legend
_THIN, _THICK = np.array([140, 190, 225]), np.array([8, 40, 100])  # pipes are blue, and junctions warm
_PRESSURE = [[0, "#67000D"], [0.3, "#D55E00"], [0.65, "#F5B335"], [1, "#FFF7C2"]]
_CHANGED = "#E03FD8"
_DEVICE_LOOKS = (("square", INK), ("pentagon", INK), ("triangle-right", GREEN), ("bowtie", GREEN))


class Drawing:
    """A network's geometry and scales, which hold for all of some frames, so that they can be compared."""

    def __init__(
        self, plan: _map.Layout, shown: Sequence[Frame], zones: Mapping[str, list[str]], units: Units
    ) -> None:
        self._zones = zones
        self._units = units
        self.node_ids = [node for node, _ in plan.nodes]
        self.link_ids = [link for link, _, _ in plan.links]
        xy, self.unplaced = _map.positions(plan)
        lines = _map.paths(plan, xy, bends=self.unplaced < len(xy))
        corner, side = xy.min(axis=0), np.ptp(xy, axis=0).max() or 1.0
        self.xy = ((xy - corner) / side).round(6)
        self.paths = [((line - corner) / side).round(6) for line in lines]
        self.middles = np.array([(p[len(p) // 2] + p[(len(p) - 1) // 2]) / 2 for p in self.paths]).round(6)
        used = np.unique(np.concatenate([frame.size for frame in shown]))
        used = used[used > 0]
        self.classes = np.array_split(used, min(len(used), _CLASSES)) if len(used) else []
        self._pressures = np.concatenate([frame.pressure[0] for frame in shown])
        self._scale = float(np.clip(9 / np.sqrt(len(self.xy)), 0.35, 1))

    def trace_of(self, sizes: np.ndarray) -> np.ndarray:
        """The trace that draws a pipe of each size. Trace 0 has those that are not built."""
        return np.searchsorted([own[0] for own in self.classes], sizes, side="right")

    def empty(self, title: str) -> Spec:
        """The figure without what changes by design.

        It starts with a trace for each class of pipe, and ends with the pipes' labels and the junctions.
        The others that are filled in have their part in ``meta``.
        """
        scale = self._scale
        changed = _lines("Changed", {"color": _CHANGED, "width": 6 + 8 * scale})
        mark = {"size": 7 + 11 * scale, "color": INK, "line": {"color": INK, "width": 0.8 + 1.4 * scale}}
        device = {"size": 13, "line": {"color": "white", "width": 1}}
        data = [
            *self._pipe_classes(),
            _lines("", {"color": GREY, "width": 1.5}) | {"showlegend": False, "meta": "others"},
            *self._zone_marks(),
            *(
                _points(self.xy[:0], device | {"symbol": symbol, "color": color})
                | {"name": name, "zorder": 1, "meta": "device"}
                for name, (symbol, color) in zip(DEVICES, _DEVICE_LOOKS, strict=True)
            ),
            changed | {"opacity": 0.4, "zorder": -1, "meta": "changed"},
            *(
                _points(self.xy[:0], mark | {"symbol": symbol})
                | {"name": name, "hoverinfo": "skip", "zorder": 2, "meta": "mark"}
                for name, symbol in MARKS.values()
            ),
            _points(self.middles, {}) | {"mode": "none", "showlegend": False},  # labels, and nothing to draw
            _points(self.xy[:0], self._junction_marker()) | {"showlegend": False},
        ]
        frame = layout(
            title,
            xaxis={"visible": False},
            yaxis={"visible": False, "scaleanchor": "x"},
            legend={"orientation": "h", "x": 0, "y": 0, "yanchor": "top", "font": {"size": 12}},
            margin={"l": 10, "r": 10, "t": 45, "b": 10},
        )
        return {"data": data, "layout": frame}

    def _pipe_classes(self) -> list[Spec]:
        data = [_lines("Not built", {"color": GREY, "width": 1, "dash": "dot"}) | {"legendrank": 2000}]
        for at, sizes in enumerate(self.classes):
            part = at / (len(self.classes) - 1) if len(self.classes) > 1 else 0.5
            color = "rgb({:.0f},{:.0f},{:.0f})".format(*_THIN + (_THICK - _THIN) * part)
            name = "–".join(dict.fromkeys(f"{round(size, 1):g}" for size in sizes[[0, -1]]))
            width = 1.2 + (0.3 + 6 * part) * max(self._scale, 0.55)
            data.append(_lines(f"{name} {self._units.of('mm')[0]}", {"color": color, "width": width}))
        return data

    def _zone_marks(self) -> list[Spec]:
        """A patch of colour behind each junction, unless the zones are too many or are single junctions."""
        if len(self._zones) > _MOST_ZONES or all(len(nodes) < 2 for nodes in self._zones.values()):
            return []
        data = []
        for index, (zone, nodes) in enumerate(self._zones.items()):
            symbol = ("circle", "square", "diamond")[index % 3]
            marker = {"color": series(index)[0], "symbol": symbol, "size": 8 + 16 * self._scale}
            name = zone if zone.lower().startswith(("zone", "always on")) else f"Zone {zone}"
            patches = _points(self.xy[np.isin(self.node_ids, nodes)], marker)
            data.append(patches | {"name": inert(name), "hoverinfo": "skip", "zorder": -1, "opacity": 0.45})
        return data

    def _junction_marker(self) -> Spec:
        known = np.maximum(self._pressures[np.isfinite(self._pressures)], 0)  # below 0, all is equally bad
        tail = 2 if len(self.xy) > 100 else 0  # per cent: those beside pumps would take the scale
        low, high = np.percentile(known, [tail, 100 - tail]).tolist() if len(known) else (0.0, 1.0)
        title = {"text": f"Pressure ({self._units.of('m', 'pressure')[0]})", "side": "right"}
        return {
            "size": 11 * self._scale,
            "line": {"color": INK, "width": 0.8 * self._scale**1.5},
            "colorscale": _PRESSURE,
            "cmin": low,
            "cmax": max(high, low + 1),
            "colorbar": {"title": title | {"font": {"size": 13}}, "thickness": 12, "outlinewidth": 0},
        }

    def filled(self, title: str, frame: Frame, today: Frame | None) -> Spec:
        """The figure of one frame at its worst, with the pipes marked that differ from today's."""
        units, spec, is_pipe = self._units, self.empty(title), frame.size >= 0
        for at in range(len(self.classes) + 1):
            spec["data"][at] |= self.joined(np.flatnonzero(is_pipe & (self.trace_of(frame.size) == at)))
        (others,), devices, (changed,), marks = (
            [trace for trace in spec["data"] if trace.get("meta") == part]
            for part in ("others", "device", "changed", "mark")
        )
        pipes, junctions = spec["data"][-2:]
        others |= self.joined(frame.devices[2] + frame.devices[3])
        for at, (trace, places) in enumerate(zip(devices, frame.devices, strict=True)):
            ids, xy = (self.node_ids, self.xy) if at < 2 else (self.link_ids, self.middles)
            text = [f"{trace['name']} {inert(ids[place])}" for place in places]
            trace |= {"x": xy[places, 0], "y": xy[places, 1], "text": text}
        differs = (frame.action != "") | (frame.size.clip(0) != (today or frame).size.clip(0))
        changed |= self.joined(np.flatnonzero(differs))
        changed["visible"] = "legendonly" if differs.sum() > MOSTLY * is_pipe.sum() else True
        for at, trace in enumerate(marks):
            nodes = np.flatnonzero(frame.marks[0] >> at & 1)
            trace |= {"x": self.xy[nodes, 0], "y": self.xy[nodes, 1]}
        size_unit, speed_unit, unit = units.of("mm")[0], units.of("m/s")[0], units.of("m", "pressure")[0]
        pipes["text"] = [""] * len(frame.size)
        for link in np.flatnonzero(is_pipe):
            size, speed = frame.size[link], frame.velocity[0, link]
            figures = f"{size:g} {size_unit}, {speed:.2f} {speed_unit}" if size else "not built"
            pipes["text"][link] = f"Pipe {inert(self.link_ids[link])}<br>{figures}"
        pressure = frame.pressure[0].astype(float)
        wet = np.flatnonzero(np.isfinite(pressure))
        junctions |= {"x": self.xy[wet, 0], "y": self.xy[wet, 1]}
        junctions["marker"]["color"] = pressure[wet]
        junctions["text"] = [
            f"Junction {inert(self.node_ids[at])}<br>{pressure[at]:.2f} {unit}" for at in wet
        ]
        if frame.steps:
            junctions["marker"]["colorbar"]["title"]["text"] = f"Lowest pressure ({unit})"
        return spec

    def joined(self, links: Iterable[int]) -> Spec:
        """The ``x`` and ``y`` that draw some links as one trace."""
        points = [p for link in links for p in (*self.paths[link].tolist(), (None, None))]
        return {"x": [p[0] for p in points], "y": [p[1] for p in points]}


def _lines(name: str, line: Spec) -> Spec:
    return {"type": "scatter", "mode": "lines", "name": name, "line": line, "hoverinfo": "skip"}


def _points(xy: np.ndarray, marker: Spec) -> Spec:
    places = {"x": xy[:, 0].tolist(), "y": xy[:, 1].tolist()}
    return {"type": "scatter", "mode": "markers", "marker": marker, "hoverinfo": "text"} | places


def plot_network(
    source: Source,
    design: DesignLike = None,
    *,
    node: str | None = None,
    units: str = "si",
    title: str | None = None,
) -> "Figure":
    """One design's network, with pipes by diameter and junctions by their lowest pressure in EPANET.

    It marks the pipes that change, the zones, and the places that fail. Nodes that the file does not place
    are laid out automatically.

    Parameters
    ----------
    source, design
        A :class:`~wdn_pymoo.Front` and a row or a choice; a choice alone; a problem and its variables; or
        what :func:`~wdn_pymoo.check` returns. A front of one design needs no row, and a problem alone is
        drawn with its present design.
    node
        The tree node or the scenario to draw. By default the first.
    units
        ``"si"``, ``"us"``, or ``"auto"`` to follow the file.
    title
        By default the network's name.

    Returns
    -------
    plotly.graph_objects.Figure
        Diameters in mm or inches, and pressures in m or psi.
    """
    seen = viewed(source, design, units)
    plan, names = _map.Layout(), [scene.name for scene in seen.view.scenes]
    if node is not None and not any(names):
        raise InputError("Only a plan with tree nodes or scenarios has several maps. Leave out 'node'.")
    if node is not None and node not in names:
        raise InputError(f"There is no {seen.view.scene_kind.lower()} '{node}'.{did_you_mean(node, names)}")
    frame = frames(seen.view, plan, seen.units)[0 if node is None else names.index(node)]
    today = frames(seen.today, plan, seen.units, 1)[0] if seen.today else None
    frame = frame.on(plan)
    drawing = Drawing(plan, [frame], seen.view.zones, seen.units)
    return figure(drawing.filled(title or seen.name + (f": {node}" if node else ""), frame, today))
