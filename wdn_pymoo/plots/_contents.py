"""What the report shows of each design: its verdict, its map, its figures and its tables."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wdn_pymoo._core.words import counted
from wdn_pymoo._io.shown_units import Units
from wdn_pymoo.plots import _time
from wdn_pymoo.plots._frames import Frame, frames
from wdn_pymoo.plots._map import Layout
from wdn_pymoo.plots._network import MOSTLY, Drawing
from wdn_pymoo.plots._packing import Packer
from wdn_pymoo.plots._style import Spec, caption
from wdn_pymoo.plots._supply import supply
from wdn_pymoo.plots._tables import page_table, works_table
from wdn_pymoo.plots._tree import tree
from wdn_pymoo.plots._verdict import advice, verdict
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
        self._first = first
        self._plan = Layout()
        self._plan.add(first.scenes[0].system)
        self._today_frames = frames(today, self._plan, units, _MOST_SCENES) if today else []

    def outline(self, view: View) -> Sheet:
        """What a design builds or sets."""
        units = self._units
        tables = [page_table(name, table, units, self._currency) for name, table in view.tables.items()]
        works = None if view.works is None else works_table(view.works, self._currency, units)
        for table in filter(None, [*tables, works]):
            table["caption"] = view.captions.get(table["name"], table.get("caption"))
        details = {"tables": tables, "works": works, "operation": [*map(units.text, view.operation)]}
        return Sheet(details, frames(view, self._plan, units, _MOST_SCENES))

    def sheet(self, view: View) -> Sheet:
        """All that the page needs of a view, which may then be forgotten."""
        units, today = self._units, self._today.period if self._today else None
        over_time = [draw(view.period, today, units) for draw in _time.FIGURES] if view.period else []
        if view.period and view.works is not None:
            view = replace(view, tables=_time.tables(view.period, today) | dict(view.tables))
        sheet = self.outline(view)
        sheet.details.update(
            verdict=verdict(view, units) | {"advice": advice(view, self._today, units)},
            time=[spec for spec in over_time if spec],
            charts=[_chart(chart, units) for chart in view.charts],
        )
        return sheet

    def page(self, sheets: list[Sheet], packer: Packer) -> tuple[Spec, list[str]]:
        """The page's data on some designs, and sentences on how it was made."""
        every = [frame for sheet in sheets for frame in sheet.frames] + self._today_frames[:1]
        drawing, first = Drawing(self._plan, every, self._zones, self._units), self._first
        kinds: dict[Kind, int] = {}

        def scenes(own: list[Frame]) -> Spec:
            return {"scenes": [_packed(frame.on(self._plan), kinds, packer) for frame in own]}

        details = [sheet.details | scenes(sheet.frames) for sheet in sheets]
        today = self._today and {"verdict": verdict(self._today, self._units)} | scenes(self._today_frames)
        notes = []
        if len(first.scenes) > _MOST_SCENES:
            which = counted(len(first.scenes), first.scene_kind.lower())
            notes.append(f"Only the first {_MOST_SCENES} of the {which} have a map.")
        if drawing.unplaced:
            notes.append(
                f"The file has no position for {drawing.unplaced:,} of the nodes, so the map makes them up."
            )
        data = {"details": details, "today": today, "map": self._map(drawing, list(kinds))}
        assumptions = [*map(self._units.text, first.assumptions)]
        return data | {"sceneKind": first.scene_kind, "assumptions": assumptions}, notes

    def _map(self, drawing: Drawing, kinds: list[Kind]) -> Spec:
        plan, units = self._plan, self._units
        return {
            "figure": drawing.empty(""),
            "nodes": drawing.node_ids,
            "links": drawing.link_ids,
            "ends": [ends for _, *ends in plan.links],
            "length": (np.array(plan.length) * units.of("m")[1]).round(6).tolist(),
            "mostly": MOSTLY,
            "zoneValves": [drawing.link_ids.index(pipe) for pipe in self._first.zone_valves],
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
        "start": frame.start,
        "devices": frame.devices,
        "marks": packer.add(frame.marks, 1),
        "kind": packer.add(np.array([[kinds.setdefault(pipe, len(kinds)) for pipe in pipes]]), 1),
        "pressure": packer.add(frame.pressure, 100),
        "velocity": packer.add(frame.velocity, 100),
    }
