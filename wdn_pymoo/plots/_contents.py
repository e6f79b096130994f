"""What the report shows of each design: its verdict, its map, its figures and its tables."""

from typing import NamedTuple

import numpy as np

from wdn_pymoo._io.shown_units import Units
from wdn_pymoo.hydraulics import System
from wdn_pymoo.plots import _time
from wdn_pymoo.plots._frames import Frame, frames
from wdn_pymoo.plots._network import Drawing
from wdn_pymoo.plots._packing import Packer
from wdn_pymoo.plots._style import Spec, caption
from wdn_pymoo.plots._supply import supply
from wdn_pymoo.plots._tables import page_table
from wdn_pymoo.plots._tree import tree
from wdn_pymoo.plots._verdict import verdict
from wdn_pymoo.problems import Supply, Tree, View

_MOST_SCENES = 40
Kind = tuple[float, str, float | None]  # a pipe's size, what is done to it, and the price of a unit length


class Sheet(NamedTuple):
    """One design's part of the page: what goes into it as JSON, and what is packed."""

    details: Spec
    frames: list[Frame]


class Contents:
    """Turns views into the page's data. ``first`` is the view that the page opens on."""

    def __init__(self, first: View, today: View | None, units: Units) -> None:
        self._units, self._today, self._zones, self._currency = units, today, first.zones, first.currency
        self._system: System = first.scenes[0].system
        self._scenes = len(first.scenes)
        self._today_frames = frames(today, self._system, units) if today else []

    def sheet(self, view: View) -> Sheet:
        """All that the page needs of a view, which may then be forgotten."""
        units, today = self._units, self._today.period if self._today else None
        over_time = [draw(view.period, today, units) for draw in _time.FIGURES] if view.period else []
        details = {
            "verdict": verdict(view, units),
            "time": [spec for spec in over_time if spec],
            "charts": [_chart(chart, units) for chart in view.charts],
            "tables": [page_table(name, table, units) for name, table in view.tables.items()],
            "purposes": []
            if view.works is None
            else [[a, units.text(b)] for a, b in view.works["without_it"].items()],
        }
        return Sheet(details, frames(view, self._system, units)[:_MOST_SCENES])

    def page(self, sheets: list[Sheet], packer: Packer) -> tuple[Spec, list[str]]:
        """The page's data on some designs, and sentences on how it was made."""
        every = [frame for sheet in sheets for frame in sheet.frames] + self._today_frames
        drawing = Drawing(self._system, every, self._zones, self._units)
        kinds: dict[Kind, int] = {}
        details = [
            sheet.details | {"scenes": [_packed(frame, kinds, packer) for frame in sheet.frames]}
            for sheet in sheets
        ]
        today = self._today and {
            "verdict": verdict(self._today, self._units),
            "scene": _packed(self._today_frames[0], kinds, packer),
        }
        notes = []
        if self._scenes > _MOST_SCENES:
            notes.append(f"Only the first {_MOST_SCENES} of the {self._scenes:,} tree nodes have a map.")
        if drawing.unplaced:
            notes.append(
                f"The file has no position for {drawing.unplaced:,} of the nodes, so the map makes them up."
            )
        return {"details": details, "today": today, "map": self._map(drawing, list(kinds))}, notes

    def _map(self, drawing: Drawing, kinds: list[Kind]) -> Spec:
        system, units = self._system, self._units
        return {
            "figure": drawing.empty(""),
            "nodes": system.node_ids,
            "links": system.link_ids,
            "pipes": np.flatnonzero(system.is_pipe).tolist(),
            "start": system.start.tolist(),
            "end": system.end.tolist(),
            "length": (system.length * units.of("m")[1]).round(6).tolist(),
            "xy": drawing.xy.tolist(),
            "paths": [path.tolist() for path in drawing.paths],
            "kinds": kinds,
            "trace": drawing.trace_of(np.array([kind[0] for kind in kinds])).tolist(),
            "classes": len(drawing.classes),
            "costTitle": caption("cost", self._currency),
            "units": {
                "size": units.of("mm")[0],
                "length": units.of("m")[0],
                "pressure": units.of("m", "pressure")[0],
                "velocity": units.of("m/s")[0],
            },
        }


def _chart(chart: Supply | Tree, units: Units) -> Spec:
    if isinstance(chart, Tree):
        return tree(chart) | {"picksScene": True}
    return supply(chart, units)


def _packed(frame: Frame, kinds: dict[Kind, int], packer: Packer) -> Spec:
    prices = [None if np.isnan(price) else price for price in frame.price.round(8).tolist()]
    pipes = zip(frame.size.tolist(), frame.action.tolist(), prices, strict=True)
    return {
        "name": frame.name,
        "steps": frame.steps,
        "times": frame.times,
        "marks": frame.marks,
        "kind": packer.add(np.array([[kinds.setdefault(pipe, len(kinds)) for pipe in pipes]]), 1),
        "pressure": packer.add(frame.pressure, 100),
        "velocity": packer.add(frame.velocity, 100),
    }
